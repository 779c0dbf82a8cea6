//! 9.2.1 and 9.2.4.2: which requests the network must accept, and how it must answer.

use super::{BEGIN_3PTY, END_3PTY, STANDARD};
use crate::call::{Call, CallState, Calls, HoldState};
use crate::message::q931::MessageType as M;
use crate::message::{Component, ComponentKind};
use crate::service::pending::{Exchange, Obstacle, Pending, Situation, is_error};
use crate::service::{Breach, SessionContext, Step, rules};

rules! { STANDARD;
    ACCEPTED_IN_WRONG_STATE: Error Service "3pty-accepted-in-wrong-state" "9.2.1.2"
        "begin3PTY shall be refused with invalidCallState unless it is sent on an active, held call and exactly one other call is active and not held.";
    REFUSED_IN_RIGHT_STATE: Error Service "3pty-refused-in-right-state" "9.2.1.2"
        "invalidCallState is for a begin3PTY that is not on an active, held call, or has not exactly one active, idle call beside it.";
    SECOND_BRIDGE: Error Service "3pty-second-bridge" "9.2.1.2"
        "begin3PTY shall be refused with supplementaryServiceInteractionNotAllowed where one of the calls is already in the user's three-way conversation.";
    REQUEST_OUTSIDE_FACILITY: Error Service "3pty-request-outside-facility" "9.2.1.2"
        "A begin3PTY or end3PTY that does not come in a FACILITY message shall be refused with invalidCallState.";
    RESULT_OUTSIDE_FACILITY: Error Service "3pty-result-outside-facility" "9.2.1.1"
        "The result of begin3PTY or end3PTY shall be sent in a FACILITY message.";
    ANSWER_ON_WRONG_CALL: Error Service "3pty-answer-on-wrong-call" "9.2.1.1"
        "begin3PTY and end3PTY shall be answered on the call reference on which they were sent.";
    ANSWER_MISSING: Error Service "3pty-answer-missing" "9.2.1.1"
        "begin3PTY and end3PTY shall be answered with a result or an error.";
    WRONG_ERROR: Error Service "3pty-wrong-error" "9.2.1.2"
        "begin3PTY shall be refused with notSubscribed, invalidCallState, resourceUnavailable or supplementaryServiceInteractionNotAllowed, and end3PTY with invalidCallState.";
    END_WITHOUT_CONVERSATION: Error Service "3pty-end-accepted-without-conversation" "9.2.4.2"
        "end3PTY shall be refused with invalidCallState where no three-way conversation exists.";
    END_REFUSED: Error Service "3pty-end-refused" "9.2.4.1"
        "On end3PTY in a FACILITY message during a three-way conversation, the network shall remove the bridge and return a result.";
}

pub(super) static BEGIN: Exchange = Exchange {
    operation: &BEGIN_3PTY,
    request_clause: "9.2.1.1",
    result_clause: "9.2.1.1",
    error_clause: "9.2.1.2",
    result_in: M::FACILITY,
    error_in: None,
    missing: &ANSWER_MISSING,
    wrong_call: &ANSWER_ON_WRONG_CALL,
    wrong_message: &RESULT_OUTSIDE_FACILITY,
};

pub(super) static END: Exchange = Exchange {
    operation: &END_3PTY,
    request_clause: "9.2.4.1",
    result_clause: "9.2.4.1",
    error_clause: "9.2.4.2",
    ..BEGIN
};

pub(super) const INVALID_CALL_STATE: &str = "invalidCallState";

/// 9.2.1.1: how the calls stand to a begin3PTY on `held`.
pub(super) fn examine(held: &Call, calls: &Calls) -> Situation {
    use CallState::*;
    let idle = calls.idle_beside(held, None, |_, state| state == Active);
    match (held.state, held.hold, idle.known.len()) {
        _ if !calls.is_intact(held.link, held.opened) => Situation::Unknown,
        (Initiated | Overlap | Proceeding | Delivered, ..) => {
            Situation::Forbidden(Obstacle::CallIn(held.state))
        }
        (_, HoldState::Idle, _) => Situation::Forbidden(Obstacle::NotHeld),
        (.., count @ 2..) if idle.is_current => Situation::Forbidden(Obstacle::IdleCalls(count)),
        _ if !idle.is_complete => Situation::Unknown,
        (.., 0) => Situation::Forbidden(Obstacle::NoIdleCall),
        (Active, HoldState::Held, _) => Situation::Allowed,
        _ => Situation::Unknown,
    }
}

/// The network counts that call as active until it has the user's clearing, which can be after the request.
pub(super) fn connects_cleared_call(step: &Step<'_>) -> bool {
    step.message.kind == M::CONNECT && step.call.state == CallState::Clearing
}

/// 9.2.1.2. `is_bridged` is whether one of the calls is in a conversation of this user, if that is known.
pub(super) fn check_begin(
    pending: &Pending,
    is_bridged: Option<bool>,
    answer: Component<'_>,
    step: &Step<'_>,
    context: &mut SessionContext<'_>,
) {
    let Some(call) = context.calls.get(pending.call).filter(|_| pending.came_in_facility()) else { return };
    let (network, label) = (step.sender(), call.label());
    let verb = match answer.kind() {
        ComponentKind::Result => "accepted begin3PTY",
        _ if is_error(answer, INVALID_CALL_STATE) && pending.situation == Situation::Allowed => {
            "gave invalidCallState to begin3PTY"
        }
        _ => return,
    };
    let (breach, reason): (_, &dyn std::fmt::Display) = match (&pending.situation, is_bridged) {
        (_, Some(true)) => {
            (SECOND_BRIDGE.broken_by(network), &"one of the calls is in a three-way conversation")
        }
        (Situation::Forbidden(obstacle), _) => {
            (obstacle.qualify(ACCEPTED_IN_WRONG_STATE.broken_by(network), call.link), obstacle)
        }
        (Situation::Allowed, Some(false)) if answer.kind() == ComponentKind::Error => (
            REFUSED_IN_RIGHT_STATE.broken_by(network).if_every_call(call.link),
            &"that call is active and held, and one other is active and idle",
        ),
        _ => return,
    };
    pending.report(breach, format_args!("{verb} on {label}, although {reason}"), context);
}

/// 9.2.1.2 and 9.2.4.2: a request in another message than FACILITY gets invalidCallState.
pub(super) fn check_outside_facility(
    pending: &Pending,
    answer: Component<'_>,
    step: &Step<'_>,
    context: &mut SessionContext<'_>,
) {
    let (name, sent_in) = (pending.exchange.operation.name, pending.sent_in);
    let breach = REQUEST_OUTSIDE_FACILITY.broken_by(step.sender()).under(pending.exchange.error_clause);
    match (answer.kind(), answer.error()) {
        _ if pending.came_in_facility() || is_error(answer, INVALID_CALL_STATE) => {}
        (ComponentKind::Result, _) => {
            pending.report(breach, format_args!("accepted {name} that came in {sent_in}"), context);
        }
        (ComponentKind::Error, Some(error)) => {
            pending.report(
                breach,
                format_args!("refused {name} that came in {sent_in} with {error}"),
                context,
            );
        }
        _ => {}
    }
}

/// What an error that table 1 does not list breaks. The table has notAvailable, although no procedure gives it.
pub(super) fn wrong_error(error: Component<'_>, step: &Step<'_>) -> Option<Breach> {
    let exchange = [&BEGIN, &END].into_iter().find(|exchange| error.is(exchange.operation))?;
    Some(WRONG_ERROR.broken_by(step.sender()).under(exchange.error_clause))
}
