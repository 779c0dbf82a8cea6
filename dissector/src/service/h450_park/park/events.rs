//! The events of a park: its invokes, their answers, the ends of its calls, and its timers.

use super::super::arguments::{Address, CallId};
use super::super::exchange::{ANSWER_MISSING, Exchange, Hop, Status, clearing, is_shown};
use super::super::expected::{Action, PARKED_CALL_KEPT};
use super::super::interactions::check_parkable;
use super::super::states::{CallType, Event, Op};
use super::super::timers::{CROSSING, LATE, SHORTEST_TIMER};
use super::checks;
use super::session::{Park, ParkArgument, ParkResult, with_party};
use crate::call::Call;
use crate::frame::Stamp;
use crate::message::operations::h450::park::{CP_REQUEST, STANDARD};
use crate::message::operations::h450::transfer;
use crate::message::{Component, ComponentKind};
use crate::service::{Detail, Machine, Service, SessionContext, SessionHandle, SessionKey, Step};

fn open(
    argument: ParkArgument,
    step: &Step<'_>,
    context: &mut SessionContext<'_>,
    begin: impl FnOnce(&mut Park, &mut SessionHandle<'_>),
) {
    context.open(Service::Park, STANDARD, step, |handle| {
        let mut park = Park::new(argument);
        begin(&mut park, handle);
        park
    });
}

/// 7.1.
pub fn cp_request(invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let argument = ParkArgument::read(invoke);
    let begin = |park: &mut Park, handle: &mut SessionHandle<'_>| {
        park.request = Some(Exchange::open(Op::CpRequest, invoke, step, handle));
        park.states.apply(Event::Sent(Op::CpRequest), invoke, handle);
        check_parkable(invoke.into(), "7.1", step, handle);
        checks::parties(&park.argument, invoke.into(), "7.1", step, handle);
        park.index(step, handle);
        park.update(handle);
    };
    if let Some(key) = find_early_setup(&argument, step, context) {
        context.with(key, |park: &mut Park, handle| {
            park.is_ambiguous = true;
            begin(park, handle);
        });
    } else {
        open(argument, step, context, begin);
    }
}

/// The park whose cpSetup follows from this cpRequest, where the tap has recorded the request late.
fn find_early_setup(
    asked: &ParkArgument,
    step: &Step<'_>,
    context: &SessionContext<'_>,
) -> Option<SessionKey> {
    let is_it = |park: &Park| {
        let is_near = |setup: &Exchange| context.calls.may_be_late_cause(step.at, setup.first().at);
        park.request.is_none()
            && park.setup.as_ref().is_some_and(is_near)
            && park.argument.parking.meets(&asked.parking)
    };
    let mut parks = context.under::<Park>(CallId::of(step.call)?.correlation());
    parks.find(|(_, park)| is_it(park)).map(|(key, _)| key)
}

/// 7.2.
pub fn cp_setup(invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let argument = ParkArgument::read(invoke);
    let begin = |park: &mut Park, handle: &mut SessionHandle<'_>| {
        park.setup = Some(Exchange::open(Op::CpSetup, invoke, step, handle));
        park.states.apply(Event::Sent(Op::CpSetup), invoke, handle);
        park.request.iter_mut().for_each(Exchange::block);
        park.index(step, handle);
        park.expect_release(handle);
        park.update(handle);
    };
    if let Some((key, is_ambiguous)) = find_request(&argument, step, context) {
        context.with(key, |park: &mut Park, handle| {
            park.is_ambiguous = is_ambiguous;
            checks::setup(park, &argument, step, handle);
            park.argument.parked = park.argument.parked.and(&argument.parked);
            begin(park, handle);
        });
    } else {
        open(argument, step, context, begin);
    }
}

/// The park whose cpRequest a cpSetup follows from, and whether there are several that it could follow from. It has
/// the identifier of the primary call (8.3), or else shows its park by the aliases.
fn find_request(
    sent: &ParkArgument,
    step: &Step<'_>,
    context: &SessionContext<'_>,
) -> Option<(SessionKey, bool)> {
    let id = CallId::of(step.call);
    let by_id = id.into_iter().flat_map(|id| context.under::<Park>(id.correlation()));
    let rated = by_id.chain(with_party(&sent.parked, context)).filter_map(|(key, park)| {
        let (request, asked) = (park.request.as_ref().filter(|_| park.setup.is_none())?, &park.argument);
        // A SETUP waits for its connection, so it can come just after the end of the request.
        let is_current = request.closed.is_none_or(|at| step.at.time.since(at.time) < LATE);
        let (same_call, same_parking) = (id.is_some() && id == park.id, asked.parking.meets(&sent.parking));
        let agreement = (
            same_call,
            request.last().receiver == step.sender(),
            same_parking,
            asked.parked_to.meets(&sent.parked_to),
            asked.position == sent.position,
        );
        let fits = is_current && (same_call || same_parking && request.status != Status::Accepted);
        fits.then_some((agreement, request.precedence(step.at), key))
    });
    let rated: Vec<_> = rated.collect();
    let &(best, _, key) = rated.iter().max_by_key(|(agreement, precedence, _)| (*agreement, *precedence))?;
    let has_rival = rated.iter().any(|other| other.2 != key && (other.0.0, other.0.1) == (best.0, best.1));
    // The capture began during the primary call, and so perhaps just after a request on another call.
    let primary = context.calls.get(context.machine::<Park>(key)?.request.as_ref()?.last().call);
    Some((key, has_rival || !best.0 && primary.is_none_or(|call| !call.seen_from_start)))
}

/// 7.9.1. Each of the two users can park the call.
pub fn cp_notify(invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let hop = Hop::of(step);
    let is_earlier = |park: &Park| park.call_type() == CallType::ParkedLocally && park.is_source_of(hop);
    let earlier = context.on::<Park>(hop.call).find(|(_, park)| is_earlier(park)).map(|(key, _)| key);
    if let Some(key) = earlier {
        context.handle(key).end("superseded");
    }
    context.open(Service::Park, STANDARD, step, |handle| {
        let sent = ParkArgument::read(invoke);
        let parking = sent.parking.and(&Address::at(step.call, step.from));
        let parked = Address::at(step.call, step.from.other());
        let mut park =
            Park::new(ParkArgument { parked_to: parking.clone(), parking, parked, position: None });
        park.parked = Some(hop);
        handle.take(step, invoke);
        handle.succeed();
        handle.detail("local", Detail::Flag(true));
        park.states.apply(Event::Sent(Op::CpNotify), invoke, handle);
        check_parkable(invoke.into(), "7.9.1", step, handle);
        checks::parties(&sent, invoke.into(), "7.9.1, 10.2.1.3", step, handle);
        park.index(step, handle);
        park
    });
}

impl Machine for Park {
    fn message(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        checks::connect(self, step, handle);
        if let Some(answer) =
            self.setup.as_mut().and_then(|setup| setup.message(step, &mut self.states, handle))
        {
            self.setup_ended(handle);
            self.has_error_value = answer.kind() == ComponentKind::Error;
            if answer.kind() == ComponentKind::Result {
                self.confirmed(answer, step, handle);
            }
        }
        if let Some(request) = &mut self.request {
            let first = request.first();
            if let Some(answer) = request.message(step, &mut self.states, handle) {
                request.settle(handle);
                checks::answer(self, answer, step, handle);
                self.record(ParkResult::read(answer), handle);
            } else if request.deadline().is_some()
                && (step.call.key, step.from) == (first.call, first.from)
                && step.at.time.since(first.at.time) >= SHORTEST_TIMER
                && step.invoke(&CP_REQUEST).is_some()
            {
                // 7.1: the parking endpoint asks again only when it has stopped waiting.
                request.expire(&mut self.states, handle);
            }
        }
        // 8.2.5: the parked endpoint has put another party in its place.
        if self.parked.is_some_and(|parked| (step.call.key, step.from) == (parked.call, parked.from.other()))
            && let Some(complete) = step.message.components().find(|found| found.invokes(&transfer::COMPLETE))
        {
            handle.touch(step);
            self.argument.parked = Address::read(complete, "redirectionNumber").and(&self.argument.parked);
            handle.party("parked-after-transfer", self.argument.parked.first());
        }
        self.update(handle);
    }

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        self.expected.call_ended(call, handle);
        if self.request.as_mut().is_some_and(|request| request.call_ended(call, &mut self.states, handle)) {
            self.expect_release(handle);
        }
        if self.setup.as_mut().is_some_and(|setup| setup.call_ended(call, &mut self.states, handle)) {
            self.setup_ended(handle);
        }
        if let Some(parked) = self.parked.filter(|parked| parked.call == call.key) {
            self.parked_call_ended(parked, call, handle);
        }
        self.update(handle);
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        self.expected.timeout(handle.now.time);
        for exchange in [&mut self.request, &mut self.setup].into_iter().flatten() {
            exchange.timeout(&mut self.states, handle);
        }
        self.update(handle);
    }

    fn capture_ended(&mut self, handle: &mut SessionHandle<'_>) {
        self.settle(handle);
    }
}

impl Park {
    fn setup_ended(&mut self, handle: &mut SessionHandle<'_>) {
        checks::not_confirmed_early(self, handle);
        if let Some(request) = self.request.as_mut().filter(|_| !self.is_ambiguous) {
            request.unblock(handle.now);
        }
    }

    /// 7.3: the parked-to endpoint accepts cpSetup.
    fn confirmed(&mut self, result: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        self.parked = Some(Hop::of(step));
        self.record(ParkResult::read(result), handle);
        match &self.request {
            None => handle.succeed(),
            Some(request) => {
                // The parked endpoint may have had the result before it had the clearing, unless even cpSetup came later.
                let asked = self.setup.as_ref().map(|setup| setup.first().at.time);
                let may_have_crossed = |cleared: Stamp| {
                    step.at.time.since(cleared.time) < CROSSING
                        && (asked < Some(cleared.time) || !handle.proves_cause())
                };
                if request.closed.is_some_and(may_have_crossed) {
                    self.expected.mark_unproven();
                }
            }
        }
    }

    /// 7.2: where the primary call has ended with no answer to cpRequest, the parked call must end too.
    fn expect_release(&mut self, handle: &mut SessionHandle<'_>) {
        let (Some(request), Some(setup)) = (&self.request, &self.setup) else { return };
        let rule = match (request.status, setup.status) {
            _ if self.is_ambiguous => return,
            (Status::Unanswered, Status::Waiting) => &PARKED_CALL_KEPT,
            // Its user hung up before it had the cpSetup result, or else it left out its own result.
            (Status::Unanswered, Status::Accepted) if request.was_cleared_early_by_receiver => {
                &ANSWER_MISSING
            }
            _ => return,
        };
        let first = setup.first();
        self.expected.add(Action::Release, (first.call, first.from), (rule, "7.2"), handle);
    }

    fn parked_call_ended(&mut self, parked: Hop, call: &Call, handle: &mut SessionHandle<'_>) {
        if !is_shown(call) {
            self.parked = None;
            return self.settle(handle);
        }
        self.released = Some(handle.now);
        // 7.3 gives the parked-to endpoint no other reason to release a call that nobody is picking up.
        self.has_timed_out = self.call_type() == CallType::Parked
            && self.pickups == 0
            && call.cleared_from == Some(parked.from);
        self.states.apply(
            Event::ParkEnded,
            if self.has_timed_out { "T3 expiry".into() } else { clearing(call) },
            handle,
        );
    }
}
