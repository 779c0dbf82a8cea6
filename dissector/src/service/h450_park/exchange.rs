//! One invoke and its answer, over every hop that a gatekeeper relays them on (9.1).
//!
//! It is open until its own answer comes, or until all its hops have ended. The timers have no values, so an invoker
//! that stops waiting proves nothing against its peer. A missing answer is an error only where it was due.

use compact_str::{CompactString, format_compact};
use smallvec::{SmallVec, smallvec};

use super::states::{Event, Op, Reply, States};
use super::timers::{LATE, LONGEST_TIMER, SHORTEST_TIMER};
use crate::call::{Call, CallKey, CallState, End, Party, Tick};
use crate::frame::{Stamp, Timestamp};
use crate::message::operations::h450::park::STANDARD;
use crate::message::q931::MessageType as M;
use crate::message::rose::Request;
use crate::message::{Component, ComponentKind};
use crate::service::{CorrelationKey, Outcome, SessionHandle, Step, Trigger, rules};

rules! { STANDARD;
    ANSWER_MISSING: Error Service "park-answer-missing" "7"
        "Each request is answered with a result, an error or a reject.";
    ALTERED: Warning Service "park-altered-by-gatekeeper" "9.1"
        "A gatekeeper should pass the operations on unchanged.";
}

const MAX_HOPS: usize = 8;

/// A message on one hop of a call.
#[derive(Clone, Copy)]
pub struct Hop {
    pub call: CallKey,
    pub call_state: CallState,
    pub from: End,
    /// It went from the calling towards the called party. Unlike `from`, this is the same on every hop.
    pub is_forward: bool,
    pub sender: Party,
    pub receiver: Party,
    pub at: Stamp,
    pub tick: Tick,
}

impl Hop {
    pub fn of(step: &Step<'_>) -> Self {
        let Step { call, from, at, tick, .. } = *step;
        let is_forward = call.originator == Some(from);
        Self {
            call: call.key,
            call_state: call.state,
            from,
            is_forward,
            sender: step.sender(),
            receiver: step.receiver(),
            at,
            tick,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Waiting,
    Accepted,
    /// By an error, a reject, or the cause that cleared its SETUP.
    Refused,
    /// Its calls ended, and the capture would have shown an answer.
    Unanswered,
    /// The capture ended first, or can have missed the answer.
    Unknown,
}

/// When the receiver has to answer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Due {
    Unknown,
    /// It waits for the answer to a request of its own.
    Blocked,
    By(Timestamp),
    /// It has done what only follows its answer, on another call.
    Skipped(Timestamp),
}

pub struct Exchange {
    pub op: Op,
    name: Trigger,
    request: Option<Request>,
    /// The invoke on each hop, and whether that hop is still live.
    hops: SmallVec<[(Hop, bool); 2]>,
    is_in_setup: bool,
    pub status: Status,
    /// When it stopped waiting.
    pub closed: Option<Stamp>,
    pub error: Option<CompactString>,
    due: Due,
    has_expired: bool,
    /// How the invoker's hop ended, if the capture shows that.
    clearing: Option<Trigger>,
    has_gap: bool,
    /// The receiver cleared its hop before the answer was late.
    pub was_cleared_early_by_receiver: bool,
    argument: CorrelationKey,
    answer: Option<CorrelationKey>,
    /// A gatekeeper changed the argument or the answer, so one endpoint did not get what the other sent.
    pub is_altered: bool,
}

impl Exchange {
    /// Takes the invoke into the session.
    pub fn open(op: Op, invoke: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) -> Self {
        handle.take(step, invoke);
        Self {
            op,
            name: invoke.into(),
            request: invoke.request(),
            hops: smallvec![(Hop::of(step), true)],
            is_in_setup: step.message.kind == M::SETUP,
            status: Status::Waiting,
            closed: None,
            error: None,
            due: Due::Unknown,
            has_expired: false,
            clearing: None,
            has_gap: false,
            was_cleared_early_by_receiver: false,
            argument: fingerprint(invoke, step),
            answer: None,
            is_altered: false,
        }
    }

    /// The hop next to the endpoint that asks.
    pub fn first(&self) -> Hop {
        self.hops[0].0
    }

    /// The hop next to the endpoint that answers.
    pub fn last(&self) -> Hop {
        self.hops[self.hops.len() - 1].0
    }

    pub fn hops(&self) -> impl Iterator<Item = &Hop> {
        self.hops.iter().map(|(hop, _)| hop)
    }

    pub fn is_on(&self, call: CallKey) -> bool {
        self.hops().any(|hop| hop.call == call)
    }

    pub fn is_waiting(&self) -> bool {
        self.status == Status::Waiting
    }

    /// Orders requests by which one their receiver acts on next: the oldest of those just sent, or else the newest.
    pub fn precedence(&self, now: Stamp) -> (bool, i128) {
        let age = now.time.since(self.first().at.time);
        let (is_new, nanos) = (self.is_waiting() && age < SHORTEST_TIMER, age.as_nanos() as i128);
        (is_new, if is_new { nanos } else { -nanos })
    }

    /// Whether the invoker's timer can have expired while the answer was on its way to it.
    pub fn may_have_crossed_expiry(&self, now: Stamp) -> bool {
        now.time.since(self.first().at.time) >= SHORTEST_TIMER
            && self.closed.is_none_or(|at| now.time.since(at.time) < LATE)
    }

    /// The receiver has made a request of its own, and cannot answer before that is answered.
    pub fn block(&mut self) {
        self.due = Due::Blocked;
    }

    /// The receiver has what it waited for.
    pub fn unblock(&mut self, now: Stamp) {
        self.due = Due::By(now.time.after(LATE));
    }

    /// The receiver has done what only follows its answer.
    pub fn mark_skipped(&mut self, now: Stamp) {
        self.due = Due::Skipped(now.time.after(LATE));
    }

    /// Follows a message, and gives the answer when it is first seen.
    pub fn message<'a>(
        &mut self,
        step: &Step<'a>,
        states: &mut States,
        handle: &mut SessionHandle<'_>,
    ) -> Option<Component<'a>> {
        let request = Some(self.request?);
        let Some(component) = step.message.components().find(|found| found.request() == request) else {
            self.watch_receiver(step);
            return None;
        };
        handle.take(step, component);
        let print = fingerprint(component, step);
        if component.kind() == ComponentKind::Invoke {
            if self.hops.len() < MAX_HOPS && !self.is_on(step.call.key) {
                self.hops.push((Hop::of(step), true));
                self.check_copy(print != self.argument, "with another argument", step, handle);
            }
            return None;
        }
        if !self.is_waiting() {
            let differs = self.hops.len() > 1 && self.answer.is_some_and(|answer| answer != print);
            self.check_copy(differs, "with another answer than it received", step, handle);
            return None;
        }
        let is_result = component.kind() == ComponentKind::Result;
        self.status = if is_result { Status::Accepted } else { Status::Refused };
        self.error = (!is_result).then(|| error_of(component));
        (self.closed, self.answer) = (Some(step.at), Some(print));
        let reply = if is_result { Reply::Accepted } else { Reply::Refused };
        states.apply(Event::Ended(self.op, reply), component, handle);
        Some(component)
    }

    fn check_copy(&mut self, differs: bool, how: &str, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        if differs && !std::mem::replace(&mut self.is_altered, true) {
            handle.report(ALTERED.broken_by(step.sender()), format_args!("relayed {} {how}", self.name));
        }
    }

    /// Notes a message that the receiver would send only after its answer.
    fn watch_receiver(&mut self, step: &Step<'_>) {
        let last = self.last();
        let is_after_answer = match self.op {
            Op::CpSetup | Op::PickExe => step.message.kind == M::CONNECT,
            // These can wait for an answer on another connection, which the capture may not have.
            Op::CpRequest | Op::Pickrequ => false,
            _ => step.at.time.since(last.at.time) >= LATE,
        };
        if is_after_answer && (step.call.key, step.from) == (last.call, last.from.other()) {
            self.due = Due::By(step.at.time);
        }
    }

    /// Follows the end of a call. Returns whether that ends the wait.
    pub fn call_ended(&mut self, call: &Call, states: &mut States, handle: &mut SessionHandle<'_>) -> bool {
        let Some(index) = self.hops().position(|hop| hop.call == call.key).filter(|_| self.is_waiting())
        else {
            return false;
        };
        let hop = self.hops[index].0;
        self.hops[index].1 = false;
        let has_gap = handle.calls.has_gap(call.link, hop.tick);
        let is_by_receiver = call.cleared_from == Some(hop.from.other());
        // To clear a new call is how an endpoint refuses what it does not know.
        let is_refusal = is_by_receiver && self.is_in_setup && call.answered().is_none();
        self.has_gap |= has_gap;
        if index + 1 == self.hops.len() && !has_gap && !is_refusal {
            self.was_cleared_early_by_receiver = !self.report_missing(call, states, handle) && is_by_receiver;
        }
        if index == 0 && is_shown(call) {
            const NORMAL_CLEARING: u8 = 16;
            let cause = call.cause().filter(|&cause| is_refusal && !has_gap && cause != NORMAL_CLEARING);
            self.error = cause.map(|cause| format_compact!("cause {cause}"));
            // The primary call continues after T1, and a call that is cleared after T2 shows in the cpRequest error.
            let is_expiry = call.cleared_from == Some(hop.from)
                && call.last().time.since(hop.at.time) >= SHORTEST_TIMER
                && !matches!(self.op, Op::CpRequest | Op::CpSetup);
            let (_, expiry) = self.op.clause_and_expiry(states.call_type);
            self.clearing = Some(if is_expiry { expiry.into() } else { clearing(call) });
        }
        if self.hops.iter().any(|&(_, is_live)| is_live) {
            return false;
        }
        self.closed = Some(handle.now);
        self.status = match (&self.error, self.clearing.is_some() || self.has_expired) {
            (Some(_), _) => Status::Refused,
            (None, true) if !self.has_gap => Status::Unanswered,
            (None, _) => Status::Unknown,
        };
        if let Some(trigger) = self.clearing {
            states.apply(Event::Ended(self.op, Reply::Cleared), trigger, handle);
        }
        true
    }

    /// The receiver's hop has ended. Returns whether the answer was late by then.
    fn report_missing(&self, call: &Call, states: &States, handle: &mut SessionHandle<'_>) -> bool {
        let (hop, end) = (self.last(), handle.calls.observed_until(call));
        let was_due = match self.due {
            Due::Blocked => return false,
            // These can wait for an answer that the capture does not have, or for the user.
            Due::Unknown if matches!(self.op, Op::CpRequest | Op::Pickrequ | Op::PickExe) => false,
            Due::Unknown => end.since(hop.at.time) >= LONGEST_TIMER,
            Due::By(time) => end >= time,
            Due::Skipped(time) => end >= time || call.cleared_from == Some(hop.from.other()),
        };
        let is_late =
            was_due || self.due == Due::Unknown && (self.has_expired || end.since(hop.at.time) >= LATE);
        if is_late {
            let (clause, _) = self.op.clause_and_expiry(states.call_type);
            // A message that was lost before the request can have cleared the call, and crossed the request.
            let proven = was_due && handle.calls.has_every_message(call, call.opened);
            let breach = ANSWER_MISSING.broken_by(hop.receiver).at(hop.at).under(clause).proven(proven);
            handle.report(breach, format_args!("never answered {}", self.name));
        }
        is_late
    }

    /// When the invoker's timer is taken to expire.
    pub fn deadline(&self) -> Option<Timestamp> {
        (self.is_waiting() && !self.has_expired).then(|| self.first().at.time.after(LONGEST_TIMER))
    }

    pub fn timeout(&mut self, states: &mut States, handle: &mut SessionHandle<'_>) {
        if self.deadline().is_some_and(|deadline| deadline <= handle.now.time) {
            self.expire(states, handle);
        }
    }

    /// The invoker has stopped waiting. An answer that still comes belongs to the request.
    pub fn expire(&mut self, states: &mut States, handle: &mut SessionHandle<'_>) {
        self.has_expired = true;
        let (hop, calls) = (self.first(), handle.calls);
        if calls.get(hop.call).is_some_and(|call| !calls.has_gap(call.link, hop.tick)) {
            let (_, expiry) = self.op.clause_and_expiry(states.call_type);
            states.apply(Event::Ended(self.op, Reply::Expired), expiry, handle);
        }
    }

    /// Gives the session this request's outcome, unless it has one.
    pub fn settle(&self, handle: &mut SessionHandle<'_>) {
        match self.status {
            Status::Waiting => {}
            Status::Accepted => handle.succeed(),
            Status::Refused => handle.fail(self.error.as_deref().unwrap_or_default()),
            Status::Unanswered => handle.settle(Outcome::Unanswered),
            Status::Unknown => handle.settle(Outcome::Incomplete),
        }
    }
}

/// The status of an exchange that the capture may not have.
pub fn status(exchange: &Option<Exchange>) -> Option<Status> {
    exchange.as_ref().map(|exchange| exchange.status)
}

pub fn error_of(refusal: Component<'_>) -> CompactString {
    refusal.error().map_or("unknown".into(), |error| format_compact!("{error}"))
}

/// Whether the capture shows the end of the call.
pub fn is_shown(call: &Call) -> bool {
    call.ending.is_some_and(|ending| ending.is_shown())
}

/// What ended a call, as the trigger of a transition.
pub fn clearing(call: &Call) -> Trigger {
    if call.cleared_from.is_some() { "RELEASE COMPLETE" } else { "end of the connection" }.into()
}

/// What a component says, apart from its invoke id. A result with nothing in it can be left out.
fn fingerprint(component: Component<'_>, step: &Step<'_>) -> CorrelationKey {
    let value = component.argument().filter(|value| value.children().next().is_some());
    let bytes = value.and_then(|value| step.message.bytes().get(value.range()));
    CorrelationKey::new(component.kind().name(), (bytes, component.error().map(|_| error_of(component))))
}
