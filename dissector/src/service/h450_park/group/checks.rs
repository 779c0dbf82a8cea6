//! 7.6: what the served endpoint says about a call.

use std::time::Duration;

use super::super::arguments::{Address, CallId, integer, position_phrase};
use super::super::history::History;
use super::super::park::{self, Park};
use super::super::states::CallType;
use super::super::timers::{LATE, LONGEST_TIMER, SHORTEST_TIMER};
use crate::call::{Call, CallState, Party};
use crate::frame::Stamp;
use crate::message::operations::h450::park::STANDARD;
use crate::message::{Component, Node};
use crate::service::{SessionHandle, SessionKey, Step, rules};

rules! { STANDARD;
    WRONG_CALL: Error Service "pickup-group-indication-wrong" "7.6"
        "groupIndicationOn has the CallIdentifier, the type, the parties and the position of the call that can be picked up.";
    TOO_EARLY: Warning Coding "pickup-group-indication-early" "7.6"
        "The members of a group are told of a call once it is parked or alerts.";
    OFF_MISSING: Error Service "pickup-group-indication-off-missing" "7.6"
        "When the call has been picked up, each member is sent groupIndicationOff.";
}

/// The argument of groupIndicationOn.
pub struct Offer {
    pub id: Option<CallId>,
    pub call_type: CallType,
    pub party: Address,
    pub retrieve_address: Address,
    position: Option<i64>,
}

impl Offer {
    pub fn read(invoke: Component<'_>) -> Self {
        Self {
            id: CallId::named_by(invoke),
            call_type: match invoke.field("retrieveCallType").and_then(Node::label) {
                Some("parkedCall") => CallType::Parked,
                Some("alertingCall") => CallType::Alerting,
                _ => CallType::Unknown,
            },
            party: Address::read(invoke, "partyToRetrieve"),
            retrieve_address: Address::read(invoke, "retrieveAddress"),
            position: integer(invoke, "parkPosition"),
        }
    }
}

/// Compares groupIndicationOn with the call that it names. Gives that call's park, and its hop at the served endpoint.
pub fn offer<'a>(
    offer: &Offer,
    id: CallId,
    step: &Step<'_>,
    history: &History,
    handle: &mut SessionHandle<'a>,
) -> (Option<SessionKey>, Option<&'a Call>) {
    let (served, calls) = (step.sender(), handle.calls);
    let is_there =
        |park: &Park| park.host() == Some(served) || park.argument.parked_to.meets(&offer.retrieve_address);
    let key = park::of_call(id, served, &offer.retrieve_address, handle);
    // A call keeps its identifier when it is parked elsewhere, which can be before this indication is seen.
    let has_left = offer.call_type == CallType::Alerting || history.pickup_at(id, served, step.at).is_some();
    let key = key.filter(|&key| !has_left || handle.machine(key).is_some_and(is_there));
    // The call can have been answered and parked locally while the connection for the indication was set up.
    let has_just_alerted = calls.with_identifier(id.0).any(|call| {
        call.has_alerted() && call.answered().is_some_and(|time| step.at.time.since(time) < SHORTEST_TIMER)
    });
    let is_local = |park: &Park| park.call_type() == CallType::ParkedLocally;
    let is_late = offer.call_type == CallType::Alerting && has_just_alerted;
    let key = key.filter(|&key| !(is_late && handle.machine(key).is_some_and(is_local)));
    let parked = key.and_then(|key| handle.machine::<Park>(key)?.call()).and_then(|call| calls.get(call));
    let hops = calls.with_identifier(id.0).filter(|call| call.key != step.call.key);
    let call = parked.or(hops.max_by_key(|call| calls.called_host(call) == Some(served)));
    let has_second_park =
        handle.under::<Park>(id.correlation()).filter(|(_, park)| is_there(park)).nth(1).is_some();
    match (key, call) {
        // Both users can have parked the call there, and this can be for the other park.
        (Some(_), _) if has_second_park || history.has_just_left(id, step.at) => {}
        (Some(key), _) => against_park(offer, key, step, handle),
        (None, Some(call)) => against_call(offer, call, served, handle),
        // A call that has only just ended can still be indicated.
        (None, None)
            if history.has_just_left(id, step.at)
                || history.offered.within(LONGEST_TIMER, step.at.time).any(|call| call.1 == Some(id)) => {}
        (None, None) => against_new_calls(offer, id, step, history, handle),
    }
    (key, call)
}

fn against_park(offer: &Offer, key: SessionKey, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    let (served, Some(park)) = (step.sender(), handle.machine::<Park>(key)) else { return };
    let (is_early, is_parked, position) =
        (park.is_unconfirmed(), park.parked.is_some(), park.result.position);
    let (party, parked_to) =
        (park.argument.parked.clone(), park.argument.parked_to.and(&park.result.parked_to));
    let others = parked_to.and(&park.argument.parking);
    // With a loss, the call can have been picked up and parked again.
    let is_own = park.host() == Some(served)
        && park
            .call()
            .and_then(|call| handle.calls.get(call))
            .is_some_and(|call| handle.calls.proves_cause(call.opened, call.first().time));
    let wrong = WRONG_CALL.broken_by(served).proven(is_own).if_no_loss();
    if is_early && is_own {
        handle.report(
            TOO_EARLY.broken_by(served),
            format_args!("sent groupIndicationOn before it answered cpSetup"),
        );
    }
    if is_parked && offer.call_type == CallType::Alerting {
        handle.report(wrong, format_args!("indicated a parked call as alertingCall"));
    } else if let Some(due) = position.filter(|_| offer.position != position) {
        let seen =
            format_args!("indicated {} for a call parked at position {due}", position_phrase(offer.position));
        handle.report(wrong, seen);
    }
    parties(offer, [&party, &parked_to, &others], served, is_own, handle);
}

fn against_call(offer: &Offer, call: &Call, served: Party, handle: &mut SessionHandle<'_>) {
    let calls = handle.calls;
    let hops = || calls.other_hops(call).into_iter().filter_map(|hop| calls.get(hop)).chain([call]);
    let is_certain = calls.called_host(call) == Some(served) && hops().all(|hop| calls.is_certain(hop));
    if offer.call_type == CallType::Parked && call.state == CallState::Delivered {
        let breach = WRONG_CALL.broken_by(served).proven(is_certain).if_no_loss();
        handle.report(breach, format_args!("indicated an alerting call as parkedCall"));
    } else if let (CallType::Alerting, Some(caller)) = (offer.call_type, call.originator) {
        if is_certain && hops().all(|hop| hop.state < CallState::Delivered) {
            handle
                .report(TOO_EARLY.broken_by(served), format_args!("sent groupIndicationOn before ALERTING"));
        }
        let (calling, called) = (Address::at(call, caller), Address::at(call, caller.other()));
        parties(offer, [&calling, &called, &called], served, is_certain, handle);
    }
}

/// `party` waits at `holder`, and `others` are the other users whom the call concerns.
fn parties(
    offer: &Offer,
    [party, holder, others]: [&Address; 3],
    served: Party,
    proven: bool,
    handle: &mut SessionHandle<'_>,
) {
    let wrong = WRONG_CALL.broken_by(served).proven(proven).if_no_loss();
    if !party.is_empty() && offer.party.names_instead(party, others) {
        handle.report(
            wrong,
            format_args!("indicated {} as partyToRetrieve for the call of {party}", offer.party),
        );
    } else if offer.retrieve_address.names_instead(holder, party) {
        let seen =
            format_args!("indicated the party to retrieve, {}, as retrieveAddress", offer.retrieve_address);
        handle.report(wrong, seen);
    }
}

/// No call has the identifier, but one of the same party may have just begun to wait at the served endpoint.
fn against_new_calls(
    offer: &Offer,
    id: CallId,
    step: &Step<'_>,
    history: &History,
    handle: &mut SessionHandle<'_>,
) {
    let (served, calls) = (step.sender(), handle.calls);
    let call = if offer.call_type == CallType::Parked {
        let mut parked = park::with_party(&offer.party, handle).filter_map(|(_, park)| park.parked);
        parked
            .find(|parked| parked.sender == served && step.at.time.since(parked.at.time) < LATE)
            .and_then(|parked| calls.get(parked.call))
    } else {
        history.offered.within(LATE, step.at.time).filter_map(|&(key, _)| calls.get(key)).find(|call| {
            call.state == CallState::Delivered
                && calls.called_host(call) == Some(served)
                && call.originator.is_some_and(|caller| Address::at(call, caller).meets(&offer.party))
        })
    };
    if let Some((call, due)) = call.and_then(|call| Some((call, CallId::of(call)?))) {
        // The party can have a second call there, which the capture missed, or joined after its SETUP.
        let proven = calls.proves_cause(call.opened, call.first().time)
            && !calls.has_unseen_start_within(Duration::MAX, step.at.time);
        let seen = format_args!("indicated the call {due} of {} with the callPickupId {id}", offer.party);
        handle.report(WRONG_CALL.broken_by(served).proven(proven).if_no_loss(), seen);
    }
}

/// `is_due` says that the served endpoint knew of the pickup, and that the indication was for that wait of the call.
pub fn off_missing(
    served: Party,
    member: &Address,
    picked_up: Stamp,
    is_due: bool,
    handle: &mut SessionHandle<'_>,
) {
    // It can come on a new connection, and a capture that lost that has a gap on none that is known.
    let proven = is_due && handle.proves_cause();
    let seen = format_args!("sent no groupIndicationOff to {member} after the call was picked up");
    handle.report(OFF_MISSING.broken_by(served).at(picked_up).proven(proven), seen);
}
