//! Ladder diagrams: who sent what to whom, with states and findings beside the arrows.

mod columns;
mod gather;
pub mod mermaid;
mod story;
pub mod svg;
pub mod text;

use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Finding, Session, Severity, Transition};

use columns::Columns;
pub use gather::gather;
pub use story::{MessageRow, Story, Subject, join_gateways};

use crate::output::Context;
use crate::records::{is_failure, message_in_words};
use crate::text::printable;

/// All text in it is printable, and redacted if that was asked for.
pub struct Ladder {
    pub title: String,
    pub subtitle: String,
    pub columns: Vec<Column>,
    pub rungs: Vec<Rung>,
    /// Why its call ended. For a session, only those of its calls that failed or were dropped.
    pub verdicts: Vec<(Severity, String)>,
}

pub struct Column {
    pub name: String,
    /// Its roles and its number, as far as they are known.
    pub role: String,
}

pub struct Rung {
    pub frame: String,
    /// Seconds since the first rung.
    pub time: String,
    /// From and to. A timer has no arrow.
    pub arrow: Option<(usize, usize)>,
    /// The place of its message in the story.
    pub row: Option<usize>,
    pub label: String,
    pub contents: Vec<String>,
    /// It belongs to a call of the session, but not to the session.
    pub is_context: bool,
    /// It carries the error with which the session failed, or the cause with which the call did.
    pub is_refusal: bool,
    pub states: Vec<String>,
    pub findings: Vec<(Severity, String)>,
}

impl Ladder {
    pub fn new(story: &Story, context: &Context) -> Self {
        let columns = Columns::new(story);
        let session = story.session();
        let start = story.rows.first().map(|line| line.at).unwrap_or_default();
        let start =
            story.events.iter().map(|event| event.at).find(|at| at.time < start.time).unwrap_or(start);
        let has_files = story.rows.iter().any(|line| line.at.file != start.file);
        let rung = |at: Stamp, arrow, label| Rung {
            frame: if has_files { format!("{}:{}", at.file + 1, at.frame) } else { at.frame.to_string() },
            time: format!("{:.3}", at.time.since(start.time).as_secs_f64()),
            arrow,
            row: None,
            label,
            contents: Vec::new(),
            is_context: false,
            is_refusal: false,
            states: Vec::new(),
            findings: Vec::new(),
        };
        let error = session.and_then(Session::error).map(|error| error.to_string());
        let cause = match &story.subject {
            Subject::Call(call) if is_failure(call.result) => call.cause.as_deref(),
            _ => None,
        };
        // A cause is followed by its name.
        let is_refusal = |phrase: &String| {
            let bare = phrase.split(" (").next().unwrap_or_default();
            error.as_ref().is_some_and(|error| bare.ends_with(error))
                || cause.is_some_and(|cause| cause.split(" (").next() == Some(bare))
        };
        let mut rungs = Vec::new();
        for (index, line) in story.rows.iter().enumerate() {
            let label = match &line.reference {
                Some(reference) if columns.is_shared(line) => format!("{} ({reference})", line.name),
                _ => line.name.into(),
            };
            let steps =
                line.transitions.iter().filter(|(id, ..)| session.is_none() || story.has_session(*id));
            let states = steps.map(|(_, service, step)| match session {
                Some(_) => state(step),
                None => format!("{} {}", service.name(), state(step)),
            });
            let is_context = session.is_some() && !story.is_own(line);
            let rung = Rung {
                row: Some(index),
                contents: line.contents.iter().map(|phrase| printable(phrase).into()).collect(),
                is_context,
                is_refusal: !is_context && line.contents.iter().any(is_refusal),
                states: states.collect(),
                ..rung(line.at, Some(columns.arrow(line)), label)
            };
            rungs.push((line.at, rung));
        }
        // What a timer or the end of a connection caused has no message.
        for step in session.map_or(&[][..], Session::transitions) {
            if !story.rows.iter().flat_map(|line| &line.transitions).any(|(.., shown)| shown == step) {
                let place = rungs.partition_point(|(at, _)| at.time <= step.at.time);
                rungs.insert(
                    place,
                    (
                        step.at,
                        Rung { states: vec![state(step)], ..rung(step.at, None, step.trigger.to_string()) },
                    ),
                );
            }
        }
        for event in &story.events {
            let is_refusal = event.is_outage || !matches!(story.subject, Subject::Frame { .. });
            if let Some((_, rung)) = rungs.iter_mut().rfind(|(at, _)| *at == event.at) {
                rung.is_refusal = is_refusal;
                continue;
            }
            let contents = vec![printable(&context.sentence(&event.detail)).into()];
            let place = rungs.partition_point(|(at, _)| at.time <= event.at.time);
            rungs.insert(
                place,
                (event.at, Rung { contents, is_refusal, ..rung(event.at, None, event.name.into()) }),
            );
        }
        for finding in &story.findings {
            let is_there =
                |(at, _): &(Stamp, Rung)| (at.file, at.frame) == (finding.at.file, finding.at.frame);
            let place = rungs
                .iter()
                .rposition(is_there)
                .or(rungs.iter().rposition(|(at, _)| at.time <= finding.at.time));
            if let Some((_, rung)) = rungs.get_mut(place.unwrap_or(0)) {
                rung.findings.push((finding.severity, words(finding, context)));
            }
        }
        let (title, mut subtitle) = headings(story, context);
        if has_files {
            let mut files: Vec<_> = story.rows.iter().map(|line| line.at.file).collect();
            files.sort_unstable();
            files.dedup();
            subtitle.extend(
                files.iter().map(|&file| format!("; {}: {}", file + 1, printable(context.file(file)))),
            );
        }
        if story.omitted > 0 {
            subtitle += &format!("; {} later messages are left out", story.omitted);
        }
        Self {
            title,
            subtitle,
            verdicts: verdicts(story),
            columns: columns.describe(context),
            rungs: rungs.into_iter().map(|(_, rung)| rung).collect(),
        }
    }
}

fn state(step: &Transition) -> String {
    format!("{}: {}", step.role, step.to)
}

fn words(finding: &Finding, context: &Context) -> String {
    let (rule, message) = (finding.rule, message_in_words(finding, context));
    printable(&format!("{}, {} {}: {message}", finding.severity.name(), rule.standard, finding.clause)).into()
}

fn verdicts(story: &Story) -> Vec<(Severity, String)> {
    let shown = story.verdicts.iter().filter(|call| story.session().is_none() || is_failure(call.result));
    let verdicts = shown.map(|call| {
        let severity = if is_failure(call.result) { Severity::Warning } else { Severity::Note };
        let which = story.session().map(|_| format!("The call from frame {}: ", call.first.frame));
        (severity, printable(&(which.unwrap_or_default() + &call.why)).into())
    });
    verdicts.collect()
}

fn headings(story: &Story, context: &Context) -> (String, String) {
    let start = story.rows.first().map(|line| context.time(line.at).brief()).unwrap_or_default();
    match &story.subject {
        Subject::Call(call) => {
            let cause =
                call.cause.as_ref().filter(|_| is_failure(call.result)).map(|cause| format!(": {cause}"));
            let title = format!("call {}{}", call.result.name(), cause.unwrap_or_default());
            (title, format!("call {}; from {start} UTC", call.id))
        }
        Subject::Frame { at, .. } => (format!("frame {}", at.frame), format!("from {start} UTC")),
        Subject::Sessions(sessions) => {
            let session = &sessions[0];
            let ids: Vec<_> = sessions.iter().map(|session| session.id().to_string()).collect();
            let why = session.error_in_words().map(|error| format!(": {error}"));
            let why =
                why.or(session.ended_by().map(|ended_by| format!(", ended: {ended_by}"))).unwrap_or_default();
            let title = format!("{} {}{why}", session.service().name(), session.outcome().name());
            (title, format!("{}; session {}; from {start} UTC", session.standard(), ids.join(", ")))
        }
    }
}
