//! Describes a frame from the history.

use std::borrow::Cow;

use callstate_dissector::service::Finding;

use crate::buffer::callstate_buffer;
use crate::fields::{CATALOGUE, Tracked};
use crate::history::{History, Kept, KeptSession, Note, Step};
use crate::items::{Component, Writer, callstate_description};

/// Messages, sessions and findings, with no decoded fields.
pub const CALLSTATE_DETAIL_BRIEF: u32 = 0;
/// Also operations, the elements of Q.931, and the causes and notifications of ISUP.
pub const CALLSTATE_DETAIL_SERVICES: u32 = 1;
/// Also the rest of ISUP, and the user information of H.225.0.
pub const CALLSTATE_DETAIL_ALL: u32 = 2;

pub(crate) fn frame(
    history: &History,
    frame: u64,
    detail: u32,
    buffer: &mut callstate_buffer,
) -> callstate_description {
    let (messages, notes) = (history.messages(frame), history.notes(frame));
    let out = &mut Writer::new(buffer);
    let (mut sessions, mut settled) = (Vec::new(), Vec::new());
    for kept in messages {
        message(out, history, kept, notes, detail);
        for step in &kept.steps {
            if !sessions.contains(&step.session) {
                sessions.push(step.session);
            }
        }
    }
    for note in notes {
        match *note {
            Note::Member(place) => {
                session(out, &history.sessions[place], None);
                sessions.push(place);
            }
            Note::Counterpart(other) => out.number(Tracked::Counterpart, other),
            Note::Finding(place) => finding(out, &history.findings[place]),
            Note::Revealed(place) => {
                let Finding { rule, at, .. } = history.findings[place];
                out.word(Tracked::EarlierRule, rule.name);
                out.beneath(|out| out.number(Tracked::EarlierFrame, at.frame));
                out.summarise(format!("{} in frame {}", rule.name, at.frame));
            }
            Note::Settled(place) => settled.push(place),
            Note::Invoked { .. } | Note::Answered { .. } => {}
        }
    }
    settled.retain(|place| !sessions.contains(place));
    out.finish(&sessions, &settled)
}

fn message(out: &mut Writer<'_>, history: &History, kept: &Kept, notes: &[Note], detail: u32) {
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
                links(out, kept, &components, place, notes)
            });
        }
        if let Some(call) = kept.call {
            out.text(Tracked::Call, call);
        }
        kept.steps.iter().for_each(|step| session(out, &history.sessions[step.session], Some(step)));
    });
}

/// Links the component at `place` to its invoke or to its answers.
fn links(out: &mut Writer<'_>, kept: &Kept, components: &[Component<'_>], place: usize, notes: &[Note]) {
    for note in notes {
        match *note {
            Note::Invoked { message, component, frame, wait }
                if (message, component) == (kept.start, place) =>
            {
                out.number(Tracked::InvokeIn, frame);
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
                    out.number(Tracked::AnswerIn, frame);
                }
            }
            _ => {}
        }
    }
}

fn session(out: &mut Writer<'_>, kept: &KeptSession, step: Option<&Step>) {
    let session = &kept.session;
    // `incomplete` says that the capture ended first, which is not known before it has.
    let outcome = (session.is_settled() || kept.is_over).then(|| session.outcome().name());
    let verdict = match (outcome, session.error()) {
        (Some(outcome), Some(error)) => [outcome, ": ", error].concat(),
        _ => outcome.unwrap_or("requested").into(),
    };
    let is_said =
        session.error().is_some_and(|error| out.summary.iter().any(|phrase| phrase.ends_with(error)));
    out.summarise([session.service().name(), " ", outcome.filter(|_| is_said).unwrap_or(&verdict)].concat());
    out.word(Tracked::Service, session.service().name());
    out.remark(&verdict);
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
        out.number(Tracked::FirstFrame, session.first().frame);
        if kept.is_over {
            out.number(Tracked::LastFrame, session.last().frame);
        }
    });
}

fn finding(out: &mut Writer<'_>, finding: &Finding) {
    let Finding { rule, clause, severity, message, .. } = finding;
    out.summarise(format!("{}: {}", severity.name(), rule.name));
    out.word(Tracked::Rule, rule.name);
    out.beneath(|out| {
        if let Some(field) = CATALOGUE.finding(rule, *severity) {
            out.item(field, 0..0).text =
                out.buffer.text(format_args!("{} {clause}: {message}", rule.standard));
        }
        out.word(Tracked::Severity, severity.name());
        out.text(Tracked::Clause, format_args!("{} {clause}", rule.standard));
    });
}
