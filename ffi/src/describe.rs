//! Describes a frame from the history.

use std::borrow::Cow;

use callstate_dissector::call::{CallResult, Event};
use callstate_dissector::explain::has_moved;
use callstate_dissector::service::{Finding, Outcome, Service};

use crate::buffer::callstate_buffer;
use crate::calls::KeptCall;
use crate::fields::{CATALOGUE, Tracked};
use crate::history::{History, Kept, KeptSession, Note, Step};
use crate::items::{Component, Writer, callstate_description};

/// Messages, sessions and findings, with no decoded fields.
pub const CALLSTATE_DETAIL_BRIEF: u32 = 0;
/// Also operations, the elements of Q.931, and the causes and notifications of ISUP.
pub const CALLSTATE_DETAIL_SERVICES: u32 = 1;
/// Also the rest of ISUP, and the user information of H.225.0.
pub const CALLSTATE_DETAIL_ALL: u32 = 2;

/// `frame` is a serial.
pub(crate) fn frame(
    history: &History,
    frame: u64,
    detail: u32,
    buffer: &mut callstate_buffer,
) -> callstate_description {
    let (messages, notes) = (history.messages(frame), history.notes(frame));
    let out = &mut Writer::new(buffer);
    let (mut sessions, mut settled) = (Vec::new(), Vec::new());
    let steps = messages.iter().flat_map(|kept| &kept.steps).map(|step| step.session);
    let members =
        notes.iter().filter_map(|note| if let Note::Member(index) = *note { Some(index) } else { None });
    for index in steps.chain(members) {
        if !sessions.contains(&index) && !history.sessions[index].is_withdrawn {
            sessions.push(index);
        }
    }
    verdict(out, history, frame, &sessions);
    messages.iter().for_each(|kept| message(out, history, frame, kept, notes, detail));
    for note in notes {
        match *note {
            Note::Member(index) => session(out, history, frame, index, None),
            Note::Counterpart(other) => link(out, history, Tracked::Counterpart, other),
            Note::Finding(index) => finding(out, &history.findings[index]),
            Note::Revealed(index) => {
                let Finding { rule, at, .. } = history.findings[index];
                out.word(Tracked::EarlierRule, rule.name);
                out.beneath(|out| link(out, history, Tracked::EarlierFrame, at.frame));
                let number = history.numbering.number(at.frame);
                out.summarise(
                    number.map_or(rule.name.into(), |number| format!("{} in frame {number}", rule.name)),
                );
            }
            Note::Ended(index) => ending(out, history, &history.calls[index], &sessions),
            Note::Event(index) => event(out, &history.events[index]),
            Note::Settled(index) => settled.push(index),
            Note::Invoked { .. } | Note::Answered { .. } => {}
        }
    }
    settled.retain(|index| !sessions.contains(index));
    for indexes in [&mut sessions, &mut settled] {
        indexes.retain_mut(|index| history.place_in_list(*index).map(|place| *index = place).is_some());
    }
    out.finish(&sessions, &settled)
}

/// A frame that a read filter has dropped has no number to link to.
fn link(out: &mut Writer<'_>, history: &History, field: Tracked, serial: u64) {
    history.numbering.number(serial).into_iter().for_each(|number| out.number(field, number));
}

/// "failed: notSubscribed".
fn outcome_in_words(kept: &KeptSession) -> String {
    match (kept.settled_in.map(|_| kept.session.outcome().name()), kept.session.error_in_words()) {
        (Some(outcome), Some(error)) => format!("{outcome}: {error}"),
        (outcome, _) => outcome.unwrap_or("requested").into(),
    }
}

/// The first lines: how the frame's sessions and calls turned out. A failure is an expert item in the frame that shows it.
fn verdict(out: &mut Writer<'_>, history: &History, frame: u64, sessions: &[usize]) {
    for kept in sessions.iter().map(|&index| &history.sessions[index]) {
        let words = format!("{} {}", kept.session.service().name(), outcome_in_words(kept));
        out.text(Tracked::Verdict, &words);
        let has_failed = matches!(kept.session.outcome(), Outcome::Failed | Outcome::Unanswered);
        // A session that a timer or the end of its call settled shows that in its last frame.
        let settled_in = kept.settled_in.map(|settled| settled.min(kept.session.last().frame));
        // The failure of a call through a gateway is that of its legs.
        if has_failed && settled_in == Some(frame) && kept.session.service() != Service::Interworking {
            out.beneath(|out| out.text(Tracked::ServiceFailed, &words));
        }
    }
    let mut calls: Vec<_> =
        history.messages(frame).iter().filter_map(|message| history.call(message.call?)).collect();
    calls.dedup_by_key(|call| call.id);
    for call in calls {
        out.text(Tracked::Verdict, format_args!("call {}: {}", call.result.name(), call.why));
    }
}

fn ending(out: &mut Writer<'_>, history: &History, call: &KeptCall, sessions: &[usize]) {
    let services = sessions.iter().map(|&index| history.sessions[index].session.service());
    if has_moved(call.result, call.cause.map(|cause| cause.0), services) {
        return;
    }
    let expert = match call.result {
        CallResult::Failed => Some(Tracked::CallFailed),
        CallResult::Dropped => Some(Tracked::CallDropped),
        _ => None,
    };
    expert
        .into_iter()
        .for_each(|field| out.text(field, format_args!("Call {}: {}", call.result.name(), call.why)));
    if !matches!(call.result, CallResult::Answered | CallResult::Unknown) {
        out.summarise(match call.cause.filter(|_| expert.is_some()) {
            Some((_, cause)) => format!("call {}: {cause}", call.result.name()),
            None => format!("call {}", call.result.name()),
        });
    }
}

fn call(out: &mut Writer<'_>, call: &KeptCall) {
    out.word(Tracked::Result, call.result.name());
    out.word(Tracked::Why, &call.why);
    let words = [
        (Tracked::CauseName, call.cause.map(|cause| cause.1)),
        (Tracked::Reason, call.reason),
        (Tracked::Timer, call.timer),
    ];
    for (field, word) in words {
        word.into_iter().for_each(|word| out.word(field, word));
    }
    call.cleared_from.into_iter().for_each(|party| out.word(Tracked::ClearedFrom, &party.address()));
    call.channel.into_iter().for_each(|channel| out.number(Tracked::Channel, channel.into()));
    call.connected.iter().for_each(|number| out.text(Tracked::Connected, number));
    for (field, time) in [(Tracked::PostDialDelay, call.post_dial_delay), (Tracked::Talk, call.talk)] {
        time.into_iter().for_each(|time| out.number(field, time.as_nanos() as u64));
    }
}

fn event(out: &mut Writer<'_>, event: &Event) {
    out.summarise(event.name.into());
    out.word(Tracked::Event, event.name);
    out.remark(&event.detail);
    if event.is_outage {
        out.beneath(|out| {
            out.text(Tracked::Outage, format_args!("{} on {}: {}", event.name, event.link, event.detail))
        });
    }
}

fn message(out: &mut Writer<'_>, history: &History, frame: u64, kept: &Kept, notes: &[Note], detail: u32) {
    let bytes = history.bytes(kept);
    let with_routine = detail == CALLSTATE_DETAIL_ALL;
    let with_fields = with_routine || detail == CALLSTATE_DETAIL_SERVICES && !kept.is_routine;
    let tree = if with_fields || kept.has_components { history.tree(kept) } else { Cow::default() };
    let components = if kept.has_components { Component::all(&tree, bytes) } else { Vec::new() };
    components.iter().for_each(|component| out.summarise(component.phrase()));
    out.message(kept.name, bytes, kept.in_frame);
    out.beneath(|out| {
        if with_fields {
            out.tree(&tree, bytes, &components, with_routine, &mut |out, place| {
                links(out, history, kept, &components, place, notes)
            });
        }
        if let Some(id) = kept.call {
            out.text(Tracked::Call, id);
            history.call(id).into_iter().for_each(|kept| out.beneath(|out| call(out, kept)));
        }
        let steps = kept.steps.iter().filter(|step| !history.sessions[step.session].is_withdrawn);
        steps.for_each(|step| session(out, history, frame, step.session, Some(step)));
    });
}

/// Links the component at `place` to its invoke or to its answers.
fn links(
    out: &mut Writer<'_>,
    history: &History,
    kept: &Kept,
    components: &[Component<'_>],
    place: usize,
    notes: &[Note],
) {
    for note in notes {
        match *note {
            Note::Invoked { message, component, frame, wait }
                if (message, component) == (kept.start, place) =>
            {
                link(out, history, Tracked::InvokeIn, frame);
                out.number(Tracked::ResponseTime, wait.as_nanos() as u64);
            }
            // An answer that comes after its call has ended has no call.
            Note::Answered { call, id, operation, frame } if call.is_none() || call == kept.call => {
                let invoke = |is: &dyn Fn(&Component<'_>) -> bool| {
                    components.iter().position(|component| component.kind == "invoke" && is(component))
                };
                // Some equipment answers with the wrong id.
                let answered = invoke(&|invoke| invoke.invoke_id == id).or_else(|| {
                    invoke(&|invoke| invoke.operation.as_deref() == operation.map(|known| known.name()))
                });
                if answered == Some(place) {
                    link(out, history, Tracked::AnswerIn, frame);
                }
            }
            _ => {}
        }
    }
}

/// What a frame did to a session, for the Info column.
fn change(kept: &KeptSession, frame: u64, step: Option<&Step>, said: &[String]) -> String {
    let (session, service) = (&kept.session, kept.session.service().name());
    let transitions = step.and_then(|step| {
        session.transitions().get(step.transitions.start as usize..step.transitions.end as usize)
    });
    let refusal = transitions.unwrap_or_default().iter().find_map(|change| match change.trigger.pieces() {
        [request, " error" | " reject"] => Some(request),
        [message, _] => message.strip_suffix(" REJECT"),
    });
    if kept.settled_in == Some(frame) {
        let is_said = session.error().is_some_and(|error| said.iter().any(|phrase| phrase.ends_with(error)));
        format!(
            "{service} {}",
            if is_said { session.outcome().name().into() } else { outcome_in_words(kept) }
        )
    } else if let Some(request) = refusal {
        format!("{service}: {request} refused")
    } else if let Some(ended_by) = session.ended_by().filter(|_| step.is_some_and(|step| step.ends)) {
        format!("{service} ended: {ended_by}")
    } else if session.first().frame == frame {
        format!("{service} requested")
    } else {
        let state = transitions.and_then(|transitions| transitions.last());
        state.map_or(service.into(), |change| format!("{service}: {}", change.to))
    }
}

fn session(out: &mut Writer<'_>, history: &History, frame: u64, index: usize, step: Option<&Step>) {
    let kept = &history.sessions[index];
    let session = &kept.session;
    // `incomplete` says that the capture ended first, which is not known before it has.
    let outcome = kept.settled_in.map(|_| session.outcome().name());
    out.summarise(change(kept, frame, step, &out.summary));
    out.word(Tracked::Service, session.service().name());
    out.remark(outcome_in_words(kept));
    out.beneath(|out| {
        out.text(Tracked::Session, session.id());
        out.word(Tracked::Standard, session.standard());
        if let Some(step) = step {
            step.before.into_iter().for_each(|state| out.word(Tracked::StateBefore, state));
            step.after.into_iter().for_each(|state| out.word(Tracked::State, state));
            let range = step.transitions.start as usize..step.transitions.end as usize;
            for change in session.transitions().get(range).unwrap_or_default() {
                out.text(
                    Tracked::Transition,
                    format_args!("{}: {} -> {}", change.role, change.from, change.to),
                );
                out.remark(change.trigger);
            }
        }
        outcome.into_iter().for_each(|outcome| out.word(Tracked::Outcome, outcome));
        session.error().into_iter().for_each(|error| out.word(Tracked::SessionError, error));
        session.ended_by().into_iter().for_each(|end| out.word(Tracked::EndedBy, end));
        for (role, party) in session.parties() {
            out.text(Tracked::Party, party);
            out.remark(role);
        }
        link(out, history, Tracked::FirstFrame, session.first().frame);
        if kept.is_over {
            link(out, history, Tracked::LastFrame, session.last().frame);
        }
    });
}

fn finding(out: &mut Writer<'_>, finding: &Finding) {
    let Finding { rule, clause, severity, message, impact, party, .. } = finding;
    out.summarise(format!("{}: {}", severity.name(), rule.name));
    out.word(Tracked::Rule, rule.name);
    out.beneath(|out| {
        if let Some(field) = CATALOGUE.finding(rule, *severity) {
            out.item(field, 0..0).text =
                out.buffer.text(format_args!("{} {clause}: {message}", rule.standard));
        }
        out.word(Tracked::Severity, severity.name());
        out.word(Tracked::Impact, impact.name());
        out.word(Tracked::AtFault, &party.address());
        out.text(Tracked::Clause, format_args!("{} {clause}", rule.standard));
    });
}
