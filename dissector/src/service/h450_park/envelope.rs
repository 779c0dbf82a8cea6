//! How each APDU is sent: its envelope (6), its message (7) and its connection (7.6, 7.8, 8.3).

use std::fmt;

use smallvec::SmallVec;

use super::arguments::CallId;
use crate::call::Call;
use crate::message::ComponentKind::{self, Invoke};
use crate::message::operations::h450::park::*;
use crate::message::q931::MessageType as M;
use crate::message::{Component, Node};
use crate::service::{Breach, SessionContext, SessionKey, Step, Trigger, rules};

rules! { STANDARD;
    DESTINATION: Error Coding "park-nfe-destination" "6"
        "The network facility extension of each invoke has the destinationEntity 'endpoint'.";
    INTERPRETATION: Error Coding "park-wrong-interpretation" "6"
        "An endpoint that does not know the operation is told to clear the call for cpSetup and pickExe, to discard a notification, and to reject the others.";
    MESSAGE: Error Service "park-apdu-in-wrong-message" "7"
        "Each APDU travels in the message that its procedure names.";
    PICKREQU_ANSWER: Warning Service "pickup-answer-outside-facility" "7.8"
        "The picking-up endpoint looks for the answer to pickrequ in a FACILITY message.";
    CONNECTION: Error Coding "pickup-connection-not-call-independent" "7.8"
        "pickrequ and the group indications use a call independent signalling connection.";
    IDENTIFIER_REUSED: Error Coding "pickup-call-identifier-reused" "8.3"
        "Each SETUP but that of the parked call has a new CallIdentifier.";
    SAME_CONFERENCE: Warning Coding "park-conference-id-reused" "8.3"
        "Each SETUP of a park or a pickup has a new ConferenceIdentifier.";
}

const CLEAR: &str = "clearCallIfAnyInvokePduNotRecognized";
const DISCARD: &str = "discardAnyUnrecognizedInvokePdu";
const REJECT: &str = "rejectAnyUnrecognizedInvokePdu";

pub fn check(component: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    if component.kind() == Invoke {
        check_envelope(component, step, context);
        check_connection(component, step, context);
    }
    let (name, sent_in) = (Trigger::from(component), step.message.name());
    if let Some((clause, allowed)) = messages_for(component)
        && allowed.iter().all(|&kind| step.message.kind != kind)
    {
        let is_pickrequ_answer = component.is(&PICKREQU) && component.kind() != Invoke;
        let rule = if is_pickrequ_answer { &PICKREQU_ANSWER } else { &MESSAGE };
        let due = allowed.iter().filter_map(|kind| kind.name()).collect::<Vec<_>>().join(" or ");
        let seen = format_args!("sent {name} in {sent_in} instead of {due}");
        // After a loss, an answer can be that to a later invoke with the same id.
        let is_known = component.kind() == Invoke || !context.calls.has_gap(step.call.link, step.call.opened);
        report(rule.broken_by(step.sender()).under(clause).proven(is_known), seen, context);
    }
}

/// The clause that says which messages can carry an APDU, and those messages.
fn messages_for(component: Component<'_>) -> Option<(&'static str, &'static [M])> {
    use ComponentKind::Result;
    Some(match (component.operation()?.name, component.kind()) {
        ("cpRequest", Invoke) => ("7.1", &[M::FACILITY]),
        ("cpRequest", Result) => ("7.2", &[M::RELEASE_COMPLETE]),
        ("cpRequest", _) => ("7.2", &[M::FACILITY]),
        ("cpSetup", Invoke) => ("7.2", &[M::SETUP]),
        ("cpSetup", Result) => ("7.3", &[M::PROGRESS]),
        ("groupIndicationOn" | "groupIndicationOff", Invoke) => ("7.6", &[M::SETUP, M::FACILITY]),
        ("groupIndicationOn" | "groupIndicationOff", _) => {
            ("7.7", &[M::FACILITY, M::RELEASE_COMPLETE, M::CONNECT])
        }
        ("pickrequ", Invoke) => ("7.8", &[M::SETUP, M::FACILITY]),
        ("pickrequ", _) => ("7.8", &[M::FACILITY]),
        // Its answers depend on whether the pickup is local, which its session knows.
        ("pickup", Invoke) => ("7.3, 7.5", &[M::CONNECT, M::FACILITY]),
        ("pickExe", Invoke) => ("7.2, 7.4", &[M::SETUP]),
        ("pickExe", Result) => ("7.8", &[M::CONNECT]),
        ("pickExe", _) => ("7.8", &[M::RELEASE_COMPLETE]),
        ("cpNotify", Invoke) => ("7.9.1", &[M::FACILITY]),
        ("cpickupNotify", Invoke) => ("7.9.1, 9.2.2", &[M::FACILITY, M::CONNECT]),
        _ => return None,
    })
}

fn check_envelope(invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let (name, sender) = (Trigger::from(invoke), step.sender());
    // H.450.1 lets the extension be left out.
    let destination =
        invoke.facility_extension().and_then(|nfe| nfe.child("destinationEntity")).and_then(Node::label);
    if let Some(entity) = destination.filter(|&entity| entity != "endpoint") {
        report(
            DESTINATION.broken_by(sender),
            format_args!("sent {name} to the destinationEntity '{entity}'"),
            context,
        );
    }
    let due = if invoke.is(&CP_SETUP) || invoke.is(&PICK_EXE) {
        CLEAR
    } else if invoke.is(&CP_NOTIFY) || invoke.is(&CPICKUP_NOTIFY) {
        DISCARD
    } else {
        REJECT
    };
    if invoke.interpretation().unwrap_or(REJECT) != due {
        let sent = invoke.interpretation().unwrap_or("no interpretation APDU");
        report(
            INTERPRETATION.broken_by(sender),
            format_args!("sent {name} with {sent} instead of {due}"),
            context,
        );
    }
}

fn check_connection(invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let (name, sender, call) = (Trigger::from(invoke), step.sender(), step.call);
    let is_indication = invoke.is(&GROUP_INDICATION_ON) || invoke.is(&GROUP_INDICATION_OFF);
    let is_ordinary =
        call.h225.as_ref().is_some_and(|leg| leg.conference_id.is_some() && !leg.call_independent);
    if (is_indication || invoke.is(&PICKREQU)) && call.seen_from_start && is_ordinary {
        let breach = CONNECTION.broken_by(sender).under(if is_indication { "7.6" } else { "7.8" });
        let seen = format_args!("sent {name} on {}, which was set up as an ordinary call", call.label());
        report(breach.proven(context.calls.is_certain(call)), seen, context);
    }
    if step.message.kind != M::SETUP {
        return;
    }
    let earlier = earlier_calls(call, context);
    if let Some(id) = CallId::of(call).filter(|_| !invoke.is(&CP_SETUP))
        && (CallId::named_by(invoke) == Some(id) || earlier.iter().any(|other| CallId::of(other) == Some(id)))
    {
        let seen =
            format_args!("sent {name} in a SETUP with the CallIdentifier {id}, which an earlier call has");
        report(IDENTIFIER_REUSED.broken_by(sender), seen, context);
    }
    let conference = |call: &Call| call.h225.as_ref()?.conference_id.filter(|&guid| guid != [0; 16]);
    if let Some(other) =
        earlier.iter().find(|other| conference(call).is_some_and(|id| conference(other) == Some(id)))
    {
        let seen = format_args!("sent {name} in a SETUP with the ConferenceIdentifier of {}", other.label());
        report(SAME_CONFERENCE.broken_by(sender), seen, context);
    }
}

/// The live calls of the session that this new call belongs to, apart from its own hops.
fn earlier_calls<'a>(call: &Call, context: &mut SessionContext<'a>) -> SmallVec<[&'a Call; 4]> {
    let (calls, Some(key)) = (context.calls, session(context)) else { return SmallVec::new() };
    let hops = calls.other_hops(call);
    let handle = context.handle(key);
    let others = handle.legs().iter().filter(|&leg| *leg != call.key && !hops.contains(leg));
    others.filter_map(|&leg| calls.get(leg)).collect()
}

/// The session of this standard that the message was first given to.
fn session(context: &SessionContext<'_>) -> Option<SessionKey> {
    context.touched().find(|&key| context.session(key).is_some_and(|session| session.standard() == STANDARD))
}

fn report(breach: Breach, seen: fmt::Arguments<'_>, context: &mut SessionContext<'_>) {
    match session(context) {
        Some(key) => context.handle(key).report(breach, seen),
        None => context.report(breach, seen),
    }
}
