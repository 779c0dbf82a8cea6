//! Table 4, 9.2.1.2 and 9.2.2.2.2: which two calls a request names, and whether they may be transferred.

use super::link_ids::LinkIds;
use super::{ECT_EXECUTE, STANDARD};
use crate::call::{Call, CallState, Calls, End, HoldState, IdleCalls};
use crate::message::{Component, ComponentKind};
use crate::service::pending::Situation::{Allowed, Forbidden, Unknown};
use crate::service::pending::{Obstacle, Pending, Situation, is_error};
use crate::service::{SessionContext, Step, rules};

rules! { STANDARD;
    ACCEPTED_IN_WRONG_STATE: Error Service "ect-accepted-in-wrong-state" "9.2.1.2"
        "A transfer shall be refused with invalidCallState unless it is asked for on a held call, the other call is idle, one is active, and the other is active or an outgoing call that is alerting.";
    REFUSED_IN_RIGHT_STATE: Error Service "ect-refused-in-right-state" "9.2.1.2"
        "invalidCallState is for a transfer whose calls are not in the states of table 4.";
    LINK_ID_MISJUDGED: Error Service "ect-link-id-misjudged" "9.2.2.2.2"
        "explicitEctExecute shall be refused with linkIdNotAssignedByNetwork if, and only if, its LinkId is not assigned.";
}

/// The DISCONNECT that carries a result has already moved its call on.
fn state(call: &Call) -> CallState {
    call.clearing.map_or(call.state, |(_, before)| before)
}

/// Table 4 has active calls, and outgoing ones that are alerting.
fn is_excluded(call: &Call, served: End) -> bool {
    match state(call) {
        CallState::Active | CallState::Unknown => false,
        CallState::Delivered => call.originator != Some(served),
        _ => true,
    }
}

/// 9.2.1: the calls of which ectExecute means the only one. One that is still being offered does not count.
pub(super) fn idle_calls<'a>(
    held: &Call,
    pending: &Pending,
    as_read: bool,
    calls: &'a Calls,
) -> IdleCalls<'a> {
    let (served, sent) = (pending.expected.end.other(), pending.expected);
    let request = as_read.then_some((served, sent.tick, sent.at.time));
    calls.idle_beside(held, request, |call, state| {
        state == CallState::Active || call.originator == Some(served)
    })
}

/// How the calls stand to a transfer request.
pub(super) fn examine(pending: &Pending, link_ids: &LinkIds, calls: &Calls) -> Situation {
    let served = pending.expected.end.other();
    let Some(held) = calls.get(pending.call).filter(|held| calls.is_intact(held.link, held.opened)) else {
        return Unknown;
    };
    if held.hold == HoldState::Idle {
        return Forbidden(Obstacle::NotHeld);
    } else if is_excluded(held, served) {
        return Forbidden(Obstacle::CallIn(state(held)));
    }
    if pending.is(&ECT_EXECUTE) {
        let idle = idle_calls(held, pending, false, calls);
        match idle.known[..] {
            _ if !idle.is_current => Unknown,
            [] if idle.is_complete => Forbidden(Obstacle::NoIdleCall),
            [] => Unknown,
            // Where a call in doubt would be a second idle one, the request is forbidden all the same.
            [other] => match examine_pair(held, other, served) {
                Allowed if !(idle.is_complete && idle.are_all_active) => Unknown,
                situation => situation,
            },
            _ => Forbidden(Obstacle::IdleCalls(idle.known.len())),
        }
    } else {
        match link_ids.find(pending, calls) {
            None if calls.has_every_call(held.link) && pending.argument.is_some() => {
                Forbidden(Obstacle::LinkIdUnassigned)
            }
            Some((other, true)) if other.key == held.key => Forbidden(Obstacle::OwnLinkId),
            Some((other, true)) if calls.is_intact(other.link, other.opened) => {
                examine_pair(held, other, served)
            }
            _ => Unknown,
        }
    }
}

/// Table 4. To transfer a call that is alerting is a network option.
fn examine_pair(held: &Call, other: &Call, served: End) -> Situation {
    use CallState::{Active, Delivered};
    match (held.state, held.hold, other.state, other.hold) {
        (.., HoldState::Held) => Forbidden(Obstacle::OtherCallHeld),
        _ if is_excluded(other, served) => Forbidden(Obstacle::OtherCallIn(state(other))),
        _ if (state(held), state(other)) == (Delivered, Delivered) => Forbidden(Obstacle::BothAlerting),
        (Active, HoldState::Held, Active, HoldState::Idle) => Allowed,
        _ => Unknown,
    }
}

/// Holds the answer to a transfer request against the states of the calls.
pub(super) fn check(
    pending: &Pending,
    link_ids: &LinkIds,
    answer: Component<'_>,
    step: &Step<'_>,
    context: &mut SessionContext<'_>,
) {
    let calls = context.calls;
    let Some(held) = calls.get(pending.call) else { return };
    let (name, clause) = (pending.exchange.operation.name, pending.exchange.error_clause);
    let (network, label) = (step.sender(), held.label());
    match pending.situation {
        Forbidden(obstacle) if answer.kind() == ComponentKind::Result => {
            let rule = if obstacle == Obstacle::LinkIdUnassigned {
                &LINK_ID_MISJUDGED
            } else {
                &ACCEPTED_IN_WRONG_STATE
            };
            let breach = obstacle.qualify(rule.broken_by(network).under(clause), held.link);
            pending.report(breach, format_args!("accepted {name} on {label}, although {obstacle}"), context);
        }
        Allowed if is_error(answer, "invalidCallState") && pending.came_in_facility() => {
            let breach = REFUSED_IN_RIGHT_STATE.broken_by(network).under(clause);
            let breach = if pending.is(&ECT_EXECUTE) { breach.if_every_call(held.link) } else { breach };
            let seen = format_args!(
                "gave invalidCallState to {name} on {label}, although that call is active and held, and the other active and idle"
            );
            pending.report(breach, seen, context);
        }
        _ if is_error(answer, "linkIdNotAssignedByNetwork") => {
            if let Some((other, true)) = link_ids.find(pending, calls)
                && other.state != CallState::Clearing
            {
                let seen = format_args!("did not know the LinkId that it had given {}", other.label());
                pending.report(LINK_ID_MISJUDGED.broken_by(network), seen, context);
            }
        }
        _ => {}
    }
}
