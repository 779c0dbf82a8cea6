//! Finds the pickup that an invoke continues.

use super::super::arguments::{Address, CallId, conflict};
use super::super::exchange::{Exchange, Status, status};
use super::super::states::Op;
use super::session::Pickup;
use crate::call::Party;
use crate::service::{CorrelationKey, SessionContext, SessionKey, Step};

pub fn picker_keys(picker: &Address) -> impl Iterator<Item = CorrelationKey> {
    picker.correlations("h450.5 picking-up", ())
}

/// The key of the pickups whose pickrequ a host has received.
pub fn receiver_key(host: Party) -> CorrelationKey {
    CorrelationKey::new("h450.5 asked", host)
}

/// How well an invoke agrees with a pickup. The fields are in the order of their weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Agreement {
    /// Members who ask for the same call are told apart by their aliases.
    same_picker: bool,
    /// It is a pickup from a host that has yet to answer the pickrequ, and not for another call.
    is_awaited: bool,
    same_call: bool,
    /// It comes from the host that received the pickup's latest request.
    from_receiver: bool,
}

/// The pickup that agrees best, and whether another one agrees as well.
pub fn find(
    op: Op,
    id: Option<CallId>,
    picker: &Address,
    step: &Step<'_>,
    context: &SessionContext<'_>,
) -> Option<(SessionKey, bool)> {
    let keys = id
        .map(CallId::correlation)
        .into_iter()
        .chain(picker_keys(picker))
        .chain([receiver_key(step.sender())]);
    let candidates =
        keys.flat_map(|key| context.under::<Pickup>(key)).chain(context.on::<Pickup>(step.call.key));
    let rated = candidates.filter_map(|(key, pickup)| {
        let latest = pickup.pickup.as_ref().or(pickup.request.as_ref()).or(pickup.execution.as_ref())?;
        let same_call =
            id.is_some() && [pickup.ids.best(), pickup.ids.pickup, pickup.ids.result].contains(&id);
        let other_call = !same_call && conflict(id, pickup.ids.best()).is_some();
        let from_receiver = latest.hops().any(|hop| hop.receiver == step.sender());
        let is_awaited = op == Op::RemotePickup && latest.is_waiting() && from_receiver && !other_call;
        let agreement =
            Agreement { same_picker: pickup.picker.meets(picker), is_awaited, same_call, from_receiver };
        let is_late = agreement.same_picker && !other_call && is_late_cause(pickup, op, step, context);
        (is_late || continues(pickup, op, agreement, other_call))
            .then(|| (agreement, latest.precedence(step.at), key, is_late))
    });
    let rated: Vec<_> = rated.collect();
    let &(best, _, key, is_late) =
        rated.iter().max_by_key(|(agreement, precedence, ..)| (*agreement, *precedence))?;
    Some((
        key,
        is_late || rated.iter().any(|other| other.2 != key && other.0.same_picker == best.same_picker),
    ))
}

/// Whether the pickup lacks this invoke, and has one that follows from it, since the tap has recorded this one late.
fn is_late_cause(pickup: &Pickup, op: Op, step: &Step<'_>, context: &SessionContext<'_>) -> bool {
    let effect = match op {
        Op::Pickrequ if pickup.request.is_none() && !pickup.is_local() => pickup.exchanges().next(),
        Op::RemotePickup if pickup.pickup.is_none() => pickup.execution.as_ref(),
        _ => None,
    };
    effect.is_some_and(|effect| context.calls.may_be_late_cause(step.at, effect.first().at))
}

/// An invoke with one wrong value still continues the pickup, so that the rules can report that value.
fn continues(pickup: &Pickup, op: Op, agreement: Agreement, other_call: bool) -> bool {
    let Agreement { same_picker, same_call, from_receiver, .. } = agreement;
    let is_pending = pickup.request.as_ref().is_some_and(Exchange::is_waiting);
    let only_requested = pickup.pickup.is_none()
        && pickup.execution.is_none()
        && status(&pickup.request) != Some(Status::Refused);
    match op {
        Op::RemotePickup if other_call => only_requested && is_pending && same_picker && from_receiver,
        Op::RemotePickup => only_requested && (same_picker || (same_call || is_pending) && from_receiver),
        // A user at the endpoint itself can take the call while a request from elsewhere is pending.
        Op::LocalPickup => only_requested && is_pending && same_picker && from_receiver && !other_call,
        Op::PickExe if pickup.execution.is_some() || pickup.is_local() => false,
        Op::PickExe if status(&pickup.pickup) == Some(Status::Refused) => false,
        Op::PickExe if other_call => same_picker && pickup.is_granted(),
        Op::PickExe => same_picker || pickup.is_granted() || pickup.pickup.is_some(),
        Op::CpickupNotify if pickup.pickup.is_some() || other_call => false,
        Op::CpickupNotify if pickup.request.is_some() && !from_receiver => false,
        Op::CpickupNotify => match status(&pickup.execution) {
            Some(Status::Accepted) => pickup.until.is_some() || same_picker,
            Some(Status::Refused | Status::Unanswered) => false,
            _ => same_picker && pickup.is_granted(),
        },
        _ => false,
    }
}
