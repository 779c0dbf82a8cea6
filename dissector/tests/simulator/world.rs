//! The clock and the event queue, on which a model plays a plan.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use callstate_dissector::call::Party;
use fastrand::Rng;

use crate::breach::Breach;
use crate::plan::Plan;
use crate::truth::{Session, SessionId, Truth};
use crate::wire::{self, Delivery, Label, LinkId, MS, Packet, SECOND, Side, Time, Wire};

pub trait Model {
    type Event;
    fn world(&mut self) -> &mut World<Self::Event>;
    fn handle(&mut self, event: Self::Event);

    /// Makes some traffic that has nothing to do with the services.
    fn carry_on(&mut self) {}
}

/// A name, a weight, and a function that acts or, where that is not possible now, changes nothing and gives `None`.
pub type Action<M> = (&'static str, u32, fn(&mut M) -> Option<()>);

/// The switch's values for ANSI call park, which the tracker is told.
#[derive(Clone, Copy)]
pub struct Provisioning {
    pub park: u8,
    pub retrieve: u8,
    pub code: &'static str,
    pub ring_back_seconds: Option<u64>,
}

/// All that went over the wire, and what it meant.
pub struct Run {
    pub packets: Vec<Packet>,
    pub truth: Truth,
    pub provisioning: Option<Provisioning>,
}

pub struct World<E> {
    pub now: Time,
    pub rng: Rng,
    pub wire: Wire,
    pub provisioning: Option<Provisioning>,
    truth: Truth,
    /// How many sessions have had their first message.
    begun: usize,
    breach: Option<&'static Breach>,
    queue: BTreeMap<(Time, u64), (Option<Delivery>, E)>,
    queued: u64,
    /// Silent links are polled. Otherwise that happens only at the end.
    polls: bool,
}

impl<E> World<E> {
    pub fn new(plan: &Plan) -> Self {
        let mut rng = Rng::with_seed(plan.seed);
        Self {
            now: 0,
            wire: Wire::new(&mut rng),
            rng,
            provisioning: None,
            truth: Truth::default(),
            begun: 0,
            breach: plan.breach,
            queue: BTreeMap::new(),
            queued: 0,
            polls: plan.breach.is_some() || plan.seed % 5 < 2,
        }
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    /// A refusal for a reason that the wire does not show. None follows a breach, whose effect it would hide.
    pub fn refuses(&mut self, percent: u8) -> bool {
        self.chance(percent) && self.truth.guilty.is_none()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn after(&mut self, milliseconds: RangeInclusive<i64>, event: E) {
        let at = self.now + self.rng.i64(milliseconds) * MS;
        self.enqueue(at, None, event);
    }

    /// Puts a message on a link. `event` happens when it arrives.
    pub fn send(&mut self, link: LinkId, from: Side, label: Label, message: &[u8], event: E) {
        let (arrival, delivery) = self.wire.send(self.now, link, from, label, message);
        for session in &mut self.truth.sessions[self.begun..] {
            session.first = self.wire.packets.len() - 1;
        }
        self.begun = self.truth.sessions.len();
        self.enqueue(arrival, Some(delivery), event);
    }

    /// Nothing happens until `time`.
    fn wait_until(&mut self, time: Time) {
        if self.polls {
            let times = (self.now + 10 * SECOND..time - SECOND).step_by(30 * SECOND as usize);
            times.for_each(|time| self.wire.poll(time));
        }
        self.now = time;
    }

    fn enqueue(&mut self, at: Time, delivery: Option<Delivery>, event: E) {
        self.queued += 1;
        self.queue.insert((at, self.queued), (delivery, event));
    }

    /// A session that begins with the next message that is sent.
    pub fn begin(&mut self, service: &'static str) -> SessionId {
        self.truth.sessions.push(Session {
            service,
            outcomes: vec!["unanswered".into()],
            ..Session::default()
        });
        self.truth.sessions.len() - 1
    }

    pub fn session(&mut self, id: SessionId) -> &mut Session {
        &mut self.truth.sessions[id]
    }

    pub fn end(&mut self, id: SessionId, ending: &'static str) {
        self.truth.sessions[id].end(self.now, ending);
    }

    /// Whether `party` is to commit `breach` now. That happens once in a run.
    pub fn commits(&mut self, breach: &'static Breach, party: Party) -> bool {
        let due = self.breach.take_if(|planned| std::ptr::eq(*planned, breach)).is_some();
        if due {
            self.truth.guilty = Some((breach.rule, wire::name(party)));
        }
        due
    }
}

/// Plays the steps, and then lets every procedure and timer run to its end. A breach ends the steps.
pub fn play<M: Model>(mut model: M, actions: &[&[Action<M>]], plan: &mut Plan) -> Run {
    let actions = actions.concat();
    for step in &mut plan.steps {
        run_until(&mut model, step.at);
        if model.world().truth.guilty.is_some() {
            break;
        }
        model.world().wait_until(step.at);
        let mut attempt = |action: &Action<M>, seed| {
            model.world().rng.seed(seed);
            action.2(&mut model).is_some()
        };
        let done = match step.action {
            Some(name) => actions
                .iter()
                .find(|action| action.0 == name)
                .is_some_and(|action| attempt(action, step.seed)),
            None => {
                let mut rng = Rng::with_seed(step.seed);
                let mut draws = (0..12).map(|_| (weighted(&actions, &mut rng), rng.u64(..)));
                let done = draws.find(|&(action, seed)| attempt(action, seed));
                (step.action, step.seed) =
                    done.map_or((Some("nothing"), step.seed), |(action, seed)| (Some(action.0), seed));
                done.is_some()
            }
        };
        // Attempts that came to nothing must not change what follows.
        if !done {
            model.world().rng.seed(step.seed);
        }
    }
    run_until(&mut model, Time::MAX);
    // After half of the breaches another call follows. After the others, only layer 2 shows that nothing was missed.
    if model.world().truth.guilty.is_some() && plan.seed.is_multiple_of(2) {
        let later = model.world().now + 70 * SECOND;
        model.world().wait_until(later);
        model.carry_on();
        run_until(&mut model, Time::MAX);
    }
    let world = model.world();
    [10, 70].into_iter().for_each(|seconds| world.wire.poll(world.now + seconds * SECOND));
    let (packets, truth) = (std::mem::take(&mut world.wire.packets), std::mem::take(&mut world.truth));
    Run { packets, truth, provisioning: world.provisioning }
}

fn weighted<'a, M>(actions: &'a [Action<M>], rng: &mut Rng) -> &'a Action<M> {
    let mut left = rng.u32(..actions.iter().map(|action| action.1).sum::<u32>());
    actions.iter().find(|action| left.checked_sub(action.1).map(|rest| left = rest).is_none()).unwrap()
}

fn run_until<M: Model>(model: &mut M, end: Time) {
    while let Some(entry) = model.world().queue.first_entry().filter(|entry| entry.key().0 <= end) {
        let ((now, _), (delivery, event)) = entry.remove_entry();
        model.world().wait_until(now);
        if let Some(delivery) = delivery {
            model.world().wire.deliver(now, delivery);
        }
        model.handle(event);
        if let Some(delivery) = delivery {
            model.world().wire.acknowledge(now, delivery);
        }
    }
}
