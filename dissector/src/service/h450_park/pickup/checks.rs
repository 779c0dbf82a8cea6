//! What each endpoint of a pickup must pass on, and what it must refuse.

use super::super::arguments::{Address, CallId, conflict};
use super::super::envelope::{IDENTIFIER_REUSED, MESSAGE};
use super::super::exchange::{Exchange, Status, error_of, status};
use super::super::history::History;
use super::super::interactions::check_waiting;
use super::super::park::Park;
use super::super::states::CallType;
use super::super::timers::{LATE, LONGEST_WAIT};
use super::session::Pickup;
use crate::call::{Call, CallState, Party};
use crate::message::operations::h450::park::{PICKREQU, STANDARD};
use crate::message::q931::MessageType as M;
use crate::message::{Component, ComponentKind};
use crate::service::{SessionContext, SessionHandle, Step, Trigger, rules};

rules! { STANDARD;
    WRONG_ID: Error Service "pickup-id-not-of-the-call" "11"
        "The callPickupId is the CallIdentifier of the parked or alerting call that is picked up.";
    OTHER_CALL: Error Service "pickup-of-other-call" "11"
        "A pickrequ that names a call is for that call.";
    WRONG_PARTY: Error Service "pickup-names-wrong-party" "11"
        "The picking-upNumber is that of the user who picks up, and the partyToRetrieve is the parked or calling user.";
    ARGUMENT_CHANGED: Error Service "pickup-argument-changed" "7.2"
        "The callPickupId and the picking-upNumber are passed on as they were received.";
    OTHER_DESTINATION: Warning Service "pickup-sent-to-other-destination" "7.2"
        "The new call is set up to the picking-upNumber, unless a gatekeeper translates it.";
    NOT_CONFIRMED: Error Service "pickup-result-without-confirmation" "7.3"
        "The pickrequ result is sent only once the pickup result has been received.";
    CONFIRMED_REFUSED: Error Service "pickup-refused-after-confirmation" "7.3"
        "Once it has the pickup result, the parked-to or alerting endpoint returns the pickrequ result.";
    NOT_EXECUTED: Warning Service "pickup-not-executed" "7.2"
        "An endpoint that accepts a remote pickup calls the picking-up endpoint with pickExe.";
    NOT_CARRIED_OUT: Error Service "pickup-not-carried-out" "7.3"
        "An endpoint that accepts pickrequ sends pickup or, from a local park or as a gatekeeper, pickExe.";
    MISMATCH_ACCEPTED: Error Service "pickup-mismatched-id-accepted" "7.8"
        "pickExe is accepted only if it has the callPickupId of the pickrequ result.";
    MATCH_REFUSED: Warning Service "pickup-matching-id-refused" "7.8"
        "callPickupIdInvalid is for a pickExe that matches no pending request.";
    GRANTED_TWICE: Error Service "pickup-granted-twice" "7.3"
        "A request for a call that has already been picked up is refused.";
}

/// Whether the capture proves that `host` acts on this request: it received it as it was sent, and no other.
fn acts_on(request: &Exchange, host: Party, session: &Pickup, handle: &SessionHandle<'_>) -> bool {
    request.last().receiver == host && !request.is_altered && !session.is_ambiguous && handle.proves_cause()
}

/// Compares pickrequ with the SETUP that carries it.
pub fn pickrequ(session: &Pickup, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    let own = Address::at(step.call, step.from);
    if step.message.kind == M::SETUP
        && !own.is_empty()
        && session.picker.names_instead(&own, &session.retrieved)
    {
        let seen =
            format_args!("sent pickrequ with the party to retrieve, {}, as picking-upNumber", session.picker);
        handle.report(WRONG_PARTY.broken_by(step.sender()), seen);
    }
}

/// Compares pickup with its call, and with pickrequ.
pub fn pickup(session: &Pickup, picker: &Address, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    let (sender, ids, clause) = (step.sender(), &session.ids, session.states.call_type.holder_clause());
    if let Some((sent, due)) = conflict(ids.pickup, ids.call) {
        let seen = format_args!("sent pickup with the callPickupId {sent} on the call {due}");
        handle.report(WRONG_ID.broken_by(sender), seen);
    }
    let Some(request) = &session.request else {
        let (own, peer) = (Address::at(step.call, step.from), Address::at(step.call, step.from.other()));
        if session.is_local() && picker.names_instead(&own, &peer) {
            let seen = format_args!("sent pickup with the party to retrieve, {picker}, as picking-upNumber");
            handle.report(WRONG_PARTY.broken_by(sender), seen);
        }
        return;
    };
    // For a call that is older than the capture, it could follow from a request that is older too.
    let proven = acts_on(request, sender, session, handle) && step.call.seen_from_start;
    if let Some((sent, due)) = conflict(ids.pickup, ids.request).filter(|&(_, due)| Some(due) != ids.call) {
        let seen = format_args!("sent pickup for the call {sent} when asked for the call {due}");
        handle.report(OTHER_CALL.broken_by(sender).proven(proven).if_no_loss(), seen);
    }
    if picker.differs(&session.picker) {
        let seen =
            format_args!("sent pickup with the picking-upNumber {picker} instead of {}", session.picker);
        handle.report(ARGUMENT_CHANGED.broken_by(sender).under(clause).proven(proven).if_no_loss(), seen);
    }
    let first = request.first();
    let connection = handle.calls.get(first.call).filter(|call| call.key != step.call.key);
    if let Some(id) =
        connection.and_then(CallId::of).filter(|&id| ids.call == Some(id) && ids.request.is_none())
    {
        let seen = format_args!(
            "sent pickrequ on a connection with the CallIdentifier {id} of the call that it picks up"
        );
        handle.report(IDENTIFIER_REUSED.broken_by(first.sender).at(first.at), seen);
    }
    if session.is_local() {
        let seen = format_args!("sent pickup for a remote user in CONNECT instead of FACILITY");
        handle.report(MESSAGE.broken_by(sender).under(clause).proven(proven), seen);
    }
}

pub fn pickup_answer(
    session: &Pickup,
    answer: Component<'_>,
    step: &Step<'_>,
    handle: &mut SessionHandle<'_>,
) {
    let (call_type, Some(pickup)) = (session.states.call_type, &session.pickup) else { return };
    let is_result = answer.kind() == ComponentKind::Result;
    let due = if is_result { M::FACILITY } else { M::RELEASE_COMPLETE };
    if session.is_local() && step.message.kind != due {
        let (name, sent_in, due) =
            (Trigger::from(answer), step.message.name(), due.name().unwrap_or_default());
        // After a loss, it can be the answer to a later invoke with the same id.
        let is_paired = !handle.calls.has_gap(step.call.link, pickup.first().tick);
        let breach = MESSAGE.broken_by(step.sender()).under(call_type.retrieved_clause()).proven(is_paired);
        handle.report(breach, format_args!("sent {name} for a local pickup in {sent_in} instead of {due}"));
    }
    if is_result
        && !session.is_local()
        && session.park.is_none()
        && pickup.first().call_state == step.call.state
    {
        check_waiting(pickup.first(), step.call, handle);
    }
    // Only now is it clear that the capture did not miss an earlier answer.
    if let Some(request) = &session.request
        && let (Status::Accepted, Some(at)) = (request.status, request.closed)
    {
        let holder = request.last().receiver;
        let proven = acts_on(request, pickup.first().sender, session, handle)
            && handle.calls.proves_order(at, step.at);
        let breach = NOT_CONFIRMED.broken_by(holder).under(call_type.holder_clause()).at(at).proven(proven);
        handle.report(breach, format_args!("accepted pickrequ before pickup was answered"));
    }
}

/// Compares the answer to pickrequ with pickrequ and with pickup.
pub fn pickrequ_answer(
    session: &Pickup,
    answer: Component<'_>,
    step: &Step<'_>,
    handle: &mut SessionHandle<'_>,
) {
    let (sender, ids, clause) = (step.sender(), &session.ids, session.states.call_type.holder_clause());
    let (is_result, Some(request)) = (answer.kind() == ComponentKind::Result, &session.request) else {
        return;
    };
    if status(&session.execution) == Some(Status::Accepted) {
        ids_match(session, handle);
    }
    let Some(pickup) = &session.pickup else {
        if let Some((sent, due)) = conflict(ids.result, ids.request) {
            // After a loss, it can be the answer to a later invoke with the same id.
            let is_paired = !handle.calls.has_gap(step.call.link, request.first().tick);
            let seen = format_args!("granted the call {sent} when asked for the call {due}");
            handle.report(OTHER_CALL.broken_by(sender).proven(!request.is_altered && is_paired), seen);
        }
        return;
    };
    let first = pickup.first();
    let proven = acts_on(request, sender, session, handle) && sender == first.sender && !pickup.is_altered;
    if is_result && pickup.status == Status::Refused {
        let breach = NOT_CONFIRMED.broken_by(sender).under(clause).proven(proven);
        handle.report(breach, format_args!("accepted pickrequ although pickup had been refused"));
    }
    // It has nothing left to grant if the call was answered or cleared meanwhile.
    let still_waits = handle.calls.get(first.call).is_some_and(|call| call.state == first.call_state);
    if !is_result && pickup.status == Status::Accepted && still_waits {
        let breach = CONFIRMED_REFUSED.broken_by(sender).under(clause);
        let seen = format_args!("refused pickrequ with {} although pickup was accepted", error_of(answer));
        handle.report(breach.proven(proven && !pickup.may_have_crossed_expiry(step.at)), seen);
    }
    if let Some((sent, due)) = conflict(ids.result, ids.call.or(ids.pickup)) {
        let seen = format_args!("returned the callPickupId {sent} for the call {due}");
        handle.report(WRONG_ID.broken_by(sender).proven(proven), seen);
    }
}

/// Compares pickExe with pickup or, where one endpoint does both, with the pickrequ result.
pub fn pick_exe(
    session: &Pickup,
    picker: &Address,
    party: &Address,
    step: &Step<'_>,
    handle: &mut SessionHandle<'_>,
) {
    let (sender, ids, call_type) = (step.sender(), &session.ids, session.states.call_type);
    let (source, id, clause) = match &session.pickup {
        Some(_) => (&session.pickup, ids.pickup, call_type.retrieved_clause()),
        None => (&session.request, ids.result, call_type.holder_clause()),
    };
    let Some(source) = source.as_ref().filter(|source| source.last().receiver == sender) else { return };
    // A gatekeeper is the sender also of what it only relays.
    let is_own = session.pickup.is_some() || call_type == CallType::ParkedLocally;
    let proven = is_own && acts_on(source, sender, session, handle);
    let breach = ARGUMENT_CHANGED.broken_by(sender).under(clause).proven(proven).if_no_loss();
    if let Some((sent, due)) = conflict(ids.execution, id) {
        handle.report(breach, format_args!("sent pickExe with the callPickupId {sent} instead of {due}"));
    }
    let called = Address::at(step.call, step.from.other());
    if picker.differs(&session.picker) {
        let seen =
            format_args!("sent pickExe with the picking-upNumber {picker} instead of {}", session.picker);
        handle.report(breach, seen);
    } else if is_own && called.differs(&session.picker.and(picker)) {
        let seen = format_args!("called {called} for a pickup by {picker}");
        handle.report(OTHER_DESTINATION.broken_by(sender).under(clause), seen);
    }
    // Where the capture lacks a cpSetup or a cpNotify, the park that it shows can be that of the call's other user.
    let park = session.park.and_then(|key| handle.machine::<Park>(key));
    let parked = park.and_then(Park::call).and_then(|call| handle.calls.get(call));
    let proven = proven
        && handle.calls.get(source.last().call).is_some_and(|call| call.seen_from_start)
        && parked.is_none_or(|call| !handle.calls.has_gap(call.link, call.opened));
    let park = park.map(|park| &park.argument);
    let due = park.map_or(session.retrieved.clone(), |park| session.retrieved.and(&park.parked));
    let others = park.map_or(session.holder.clone(), |park| session.holder.and(&park.parking)).and(picker);
    if !due.is_empty() && party.names_instead(&due, &others) {
        let seen = format_args!("sent pickExe with {party} as partyToRetrieve for the call of {due}");
        handle.report(WRONG_PARTY.broken_by(sender).under(clause).proven(proven).if_no_loss(), seen);
    }
}

/// 7.8.
pub fn pick_exe_answer(
    session: &Pickup,
    answer: Component<'_>,
    step: &Step<'_>,
    handle: &mut SessionHandle<'_>,
) {
    if answer.kind() == ComponentKind::Result {
        return ids_match(session, handle);
    }
    // Later, T8 may have expired.
    let granted = session.request.as_ref().and_then(|request| request.closed);
    if granted.is_some_and(|at| step.at.time.since(at.time) < LATE)
        && let Some(id) = session.ids.result.filter(|&id| session.ids.execution == Some(id))
        && error_of(answer) == "callPickupIdInvalid"
    {
        let seen = format_args!("refused pickExe for the call {id}, which it had been granted");
        handle.report(MATCH_REFUSED.broken_by(step.sender()), seen);
    }
}

/// 7.8: pickExe has been accepted.
fn ids_match(session: &Pickup, handle: &mut SessionHandle<'_>) {
    let (Some(request), Some(execution)) = (&session.request, &session.execution) else { return };
    let picker = execution.last().receiver;
    let proven = acts_on(execution, request.first().sender, session, handle) && !request.is_altered;
    let breach = MISMATCH_ACCEPTED.broken_by(picker).proven(proven);
    if let Some((sent, due)) = conflict(session.ids.execution, session.ids.result) {
        handle.report(
            breach,
            format_args!("accepted pickExe for the call {sent} while it waited for the call {due}"),
        );
    } else if let (Status::Refused, Some(refused)) = (request.status, request.closed)
        && refused.time <= execution.first().at.time
    {
        // The refusal can have been on its way still, unless the picking-up endpoint has cleared its connection.
        let has_it =
            handle.calls.get(request.first().call).is_none() || handle.now.time.since(refused.time) >= LATE;
        handle.report(
            breach.proven(has_it),
            format_args!("accepted pickExe although its pickrequ had been refused"),
        );
    }
}

/// A request was accepted, and no pickExe has followed.
pub fn execution_missing(session: &Pickup, handle: &mut SessionHandle<'_>) {
    let (calls, call_type) = (handle.calls, session.states.call_type);
    if let Some(pickup) = &session.pickup {
        let last = pickup.last();
        if pickup.status == Status::Accepted && calls.get(last.call).is_some() {
            let breach =
                NOT_EXECUTED.broken_by(last.receiver).under(call_type.retrieved_clause()).at(last.at);
            handle.report(
                breach,
                format_args!("accepted pickup, but kept its call and was not seen to send pickExe"),
            );
        }
        return;
    }
    // Neither has pickup. Both would have taken paths that the capture shows.
    let (Some(request), Some(id)) = (&session.request, session.ids.best()) else { return };
    let holder = request.last().receiver;
    let waits_there = |call: &&Call| {
        let is_at = |end| calls[call.link].party(end, 0) == holder;
        call.originator.is_some_and(|caller| {
            is_at(caller.other()) || call_type == CallType::ParkedLocally && is_at(caller)
        })
    };
    if let (Some(call), Some(at)) = (calls.with_identifier(id.0).find(waits_there), request.closed) {
        let proven = calls.has_every_message(call, call.opened)
            && handle.proves_cause()
            && (session.park.is_some() || call.state == CallState::Delivered);
        let breach = NOT_CARRIED_OUT.broken_by(holder).under(call_type.holder_clause()).at(at).proven(proven);
        handle.report(
            breach.if_no_loss(),
            format_args!("accepted pickrequ, and then did not act on {}", call.label()),
        );
    }
}

/// Runs for each answer, after its session has seen it.
pub fn check_granted_once(
    answer: Component<'_>,
    step: &Step<'_>,
    history: &History,
    context: &mut SessionContext<'_>,
) {
    let is_of_no_park = |&key: &_| context.machine::<Pickup>(key).is_some_and(|own| own.park.is_none());
    let session = context.touched().find(is_of_no_park);
    if let (true, Some(id), Some(asked)) =
        (answer.is(&PICKREQU), CallId::named_by(answer), answer.invoked_at())
        && let Some(key) = session
        && let Some(taken) = history.picked_up.within(LONGEST_WAIT, step.at.time).find(|taken| taken.id == id)
        && let Some(clause) =
            taken.replaced_under.filter(|_| taken.holder == step.sender() && taken.at.time < asked.time)
    {
        let proven = context.calls.proves_order(taken.at, asked);
        let breach = GRANTED_TWICE.broken_by(step.sender()).under(clause).proven(proven);
        let seen = format_args!(
            "accepted pickrequ for the call {id}, which was picked up in frame {}",
            taken.at.frame
        );
        context.handle(key).report(breach, seen);
    }
}
