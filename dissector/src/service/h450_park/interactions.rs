//! Which calls can be parked and picked up: 7.1, 7.5, 7.9.1 and 8.2.2.

use super::exchange::Hop;
use super::timers::SHORTEST_TIMER;
use crate::call::{Call, CallState, End};
use crate::message::operations::h450::park::STANDARD;
use crate::service::{Outcome, Service, SessionContext, SessionHandle, Step, Trigger, rules};

rules! { STANDARD;
    NOT_ACTIVE: Error Service "park-of-inactive-call" "7.1"
        "A request to park a call that is not active is rejected locally.";
    HELD: Error Service "park-of-held-call" "8.2.2"
        "A request to park a held call is rejected locally.";
    NOT_WAITING: Error Service "pickup-of-call-not-waiting" "8.2.2"
        "Only a parked or an alerting call can be picked up, and not a held or an active one.";
}

/// For cpRequest or cpNotify, and the clause that allows it on an active call.
pub fn check_parkable(name: Trigger, clause: &'static str, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    let (call, calls) = (step.call, handle.calls);
    let proven = calls.has_every_message(call, call.opened);
    // Where the capture can lack the CONNECT, the request suggests that there was one.
    if proven && call.seen_from_start && call.state < CallState::Active {
        let seen = format_args!("sent {name} on {} in the state {}", call.label(), call.state.name());
        handle.report(NOT_ACTIVE.broken_by(step.sender()).under(clause), seen);
    } else if is_held(call, step.from, handle) {
        let seen = format_args!("sent {name} while {} was on hold", call.label());
        // The retrieval can have been lost on another hop, or be taken for that of a hold from before the capture.
        let proven = proven && call.seen_from_start && !calls.has_gap_anywhere(call.opened);
        handle.report(HELD.broken_by(step.sender()).proven(proven), seen);
    }
}

/// For a remote pickup on a call that no park is known for.
pub fn check_waiting(pickup: Hop, call: &Call, handle: &mut SessionHandle<'_>) {
    let (state, clause, proven) = match call.state {
        CallState::Active if is_held(call, pickup.from, handle) => ("on hold", "8.2.2", true),
        // A call can be parked locally without cpNotify.
        CallState::Active => ("active, and not parked", "8.2.2", false),
        CallState::Initiated | CallState::Proceeding if handle.calls.is_certain(call) => {
            ("not yet alerting", "7.5", true)
        }
        _ => return,
    };
    let proven =
        proven && handle.calls.is_certain(call) && handle.calls.proves_cause(call.opened, call.first().time);
    let breach = NOT_WAITING.broken_by(pickup.sender).at(pickup.at).under(clause).proven(proven);
    handle.report(breach, format_args!("had {} picked up while it was {state}", call.label()));
}

/// Whether one end knows that the call is held. A hold by the other end can have crossed its message.
fn is_held(call: &Call, end: End, context: &SessionContext<'_>) -> bool {
    let is_own = |(role, number)| role == "served" && call.number_at(end) == Some(number);
    let open = context.attached(call.key).iter().filter(|&&key| context.is_open(key));
    open.filter_map(|&key| context.session(key)).any(|session| {
        session.service() == Service::Hold
            && session.outcome() == Outcome::Succeeded
            && (session.parties().any(is_own)
                || context.now.time.since(session.first().time) >= SHORTEST_TIMER)
    })
}
