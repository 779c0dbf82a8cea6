//! 7.1 to 7.3 and 8.3: what the parking endpoint asks for, and what the parked endpoint passes on in each direction.

use super::super::arguments::{Address, CallId, conflict, position_phrase};
use super::super::exchange::{Status, error_of};
use super::session::{Park, ParkArgument, ParkResult};
use crate::message::operations::h450::park::{PICKUP, STANDARD};
use crate::message::q931::MessageType as M;
use crate::message::{Component, ComponentKind};
use crate::service::{SessionHandle, Step, Trigger, rules};

rules! { STANDARD;
    WRONG_PARTY: Error Service "park-names-wrong-party" "7.1"
        "The parkingNumber is that of the user who parks the call, and the parkedNumber that of the other user.";
    ARGUMENT_CHANGED: Error Service "park-argument-changed" "7.2"
        "cpSetup has the numbers and the position that cpRequest gave.";
    OTHER_DESTINATION: Warning Service "park-sent-to-other-destination" "7.2"
        "The parked call is set up to the parkedToNumber, unless a gatekeeper translates it.";
    NOT_CONFIRMED: Error Call "park-result-without-confirmation" "7.2"
        "The cpRequest result is sent only once the cpSetup result has been received.";
    CONFIRMED_REFUSED: Error Service "park-refused-after-confirmation" "7.2"
        "Once it has the cpSetup result, the parked endpoint returns the cpRequest result.";
    ERROR_NOT_RELAYED: Error Coding "park-error-not-relayed" "7.2"
        "The error that refuses cpSetup is returned for cpRequest too.";
    RESULT_CHANGED: Error Service "park-result-changed" "7.1"
        "The cpRequest result tells where, and in what condition, the call was parked.";
    CONNECTED: Warning Service "park-connected-without-pickup" "7.3"
        "The CONNECT of a parked call is a local pickup, and carries the pickup invoke.";
    NEW_IDENTIFIER: Error Coding "park-call-identifier-changed" "8.3"
        "The parked call has the CallIdentifier of the primary call.";
}

/// Compares cpRequest or cpNotify with the SETUP of its call.
pub fn parties(
    sent: &ParkArgument,
    name: Trigger,
    clause: &'static str,
    step: &Step<'_>,
    handle: &mut SessionHandle<'_>,
) {
    let (own, peer) = (Address::at(step.call, step.from), Address::at(step.call, step.from.other()));
    let breach = WRONG_PARTY.broken_by(step.sender()).under(clause);
    if sent.parking.names_instead(&own, &peer) {
        handle.report(
            breach,
            format_args!("sent {name} with the other user {} as parkingNumber", sent.parking),
        );
    } else if sent.parked.names_instead(&peer, &own) {
        handle.report(breach, format_args!("sent {name} with its own user {} as parkedNumber", sent.parked));
    }
}

/// Compares cpSetup with cpRequest.
pub fn setup(park: &Park, sent: &ParkArgument, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    let Some(request) = &park.request else { return };
    let (sender, asked, received) = (step.sender(), &park.argument, request.last());
    // With a loss, it could follow from a request that the capture missed.
    let follows = sender == received.receiver && !park.is_ambiguous && handle.proves_cause();
    let changed = ARGUMENT_CHANGED.broken_by(sender).proven(follows && !request.is_altered).if_no_loss();
    // The parked endpoint can know more aliases of the two users than the request has.
    let primary = handle.calls.get(received.call);
    let known = |end| primary.map(|call| Address::at(call, end)).unwrap_or_default();
    let (parking, parked) =
        (asked.parking.and(&known(received.from)), asked.parked.and(&known(received.from.other())));
    let numbers = [
        ("parkingNumber", &sent.parking, &parking, true),
        ("parkedNumber", &sent.parked, &parked, sent.parked.meets(&parking.and(&asked.parked_to))),
        ("parkedToNumber", &sent.parked_to, &asked.parked_to, true),
    ];
    for (name, sent, due, proven) in numbers.into_iter().filter(|(_, sent, due, _)| sent.differs(due)) {
        handle.report(
            changed.proven(proven),
            format_args!("sent cpSetup with the {name} {sent} instead of {due}"),
        );
    }
    if !sent.parked_to.is_empty() && !asked.parked_to.is_empty() && sent.position != asked.position {
        let (seen, due) = (position_phrase(sent.position), position_phrase(asked.position));
        let breach = changed.proven(asked.position.is_some());
        handle.report(breach, format_args!("sent cpSetup with {seen}, and cpRequest had {due}"));
    }
    let called = Address::at(step.call, step.from.other());
    if called.differs(&asked.parked_to) {
        let seen = format_args!("called {called} to park a call at {}", asked.parked_to);
        handle.report(OTHER_DESTINATION.broken_by(sender), seen);
    }
    if let Some((new, old)) = conflict(CallId::of(step.call), primary.map_or(park.id, CallId::of)) {
        let seen = format_args!("set up the parked call with the CallIdentifier {new} instead of {old}");
        handle.report(NEW_IDENTIFIER.broken_by(sender).proven(follows).if_no_loss(), seen);
    }
}

/// For any message after the cpSetup result.
pub fn connect(park: &Park, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    if step.message.kind == M::CONNECT
        && park.setup.is_some()
        && park.parked.is_some_and(|parked| parked.call == step.call.key)
        && !step.message.components().any(|component| component.invokes(&PICKUP))
    {
        handle.touch(step);
        handle.report(
            CONNECTED.broken_by(step.sender()),
            format_args!("connected the parked call without pickup"),
        );
    }
}

/// Runs when cpSetup stops waiting. Only that shows that an earlier cpRequest result did not follow a lost answer.
pub fn not_confirmed_early(park: &Park, handle: &mut SessionHandle<'_>) {
    if let (Some(request), Some(setup)) = (&park.request, &park.setup)
        && let (Status::Accepted, Some(at)) = (request.status, request.closed)
        && setup.status != Status::Unknown
    {
        let proven = follows(park, handle) && handle.calls.proves_order(at, handle.now);
        let breach = NOT_CONFIRMED.broken_by(request.last().receiver).at(at).proven(proven);
        handle.report(breach, format_args!("accepted cpRequest before cpSetup was answered"));
    }
}

/// Compares the answer to cpRequest with that to cpSetup.
pub fn answer(park: &Park, answer: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    let Some(setup) = &park.setup else { return };
    let (sender, is_result) = (step.sender(), answer.kind() == ComponentKind::Result);
    let proven = follows(park, handle) && sender == setup.first().sender && !setup.is_altered;
    // After T2, the parked endpoint refuses with an error of its own choice.
    let had_answer = proven && !setup.may_have_crossed_expiry(step.at);
    match (is_result, setup.status) {
        (true, Status::Refused | Status::Unanswered) => {
            let seen = format_args!("accepted cpRequest although cpSetup had failed");
            handle.report(NOT_CONFIRMED.broken_by(sender).proven(proven), seen);
        }
        (true, Status::Accepted) => {
            let (breach, sent) = (RESULT_CHANGED.broken_by(sender).proven(proven), ParkResult::read(answer));
            let (due, parked_to) = (&park.result, park.result.parked_to.and(&park.argument.parked_to));
            if sent.parked_to.differs(&parked_to) {
                handle.report(
                    breach,
                    format_args!("reported {} for a call parked at {parked_to}", sent.parked_to),
                );
            }
            if let Some((sent, due)) = conflict(sent.position, due.position) {
                handle.report(
                    breach,
                    format_args!("reported position {sent} for a call parked at position {due}"),
                );
            }
            if let Some((sent, due)) =
                conflict(sent.condition.filter(|&sent| sent != "unspecified"), due.condition)
            {
                handle.report(breach, format_args!("reported {sent}, and the cpSetup result had {due}"));
            }
        }
        (false, Status::Accepted) if park.released.is_none() => {
            let seen =
                format_args!("refused cpRequest with {} although cpSetup was accepted", error_of(answer));
            handle.report(CONFIRMED_REFUSED.broken_by(sender).proven(had_answer), seen);
        }
        (false, Status::Refused) if park.has_error_value => {
            if let Some((sent, due)) = conflict(Some(&error_of(answer)), setup.error.as_ref()) {
                let seen = format_args!("refused cpRequest with {sent} after cpSetup failed with {due}");
                handle.report(ERROR_NOT_RELAYED.broken_by(sender).proven(had_answer), seen);
            }
        }
        _ => {}
    }
}

/// Whether the capture proves that the receiver of this cpRequest sent this cpSetup for it. A gatekeeper that acts for
/// the parked endpoint (9.3) is bound in the same way.
fn follows(park: &Park, handle: &SessionHandle<'_>) -> bool {
    let (Some(request), Some(setup)) = (&park.request, &park.setup) else { return false };
    setup.first().sender == request.last().receiver && !park.is_ambiguous && handle.proves_cause()
}
