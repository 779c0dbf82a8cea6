//! Calls, sessions and their counts as text, for a window or for `tshark -z`.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::history::History;

/// The calls, each with its result and why it ended.
pub const CALLSTATE_LIST_CALLS: u32 = 1;
/// The sessions, each with its outcome and its reason.
pub const CALLSTATE_LIST_SESSIONS: u32 = 2;
/// How many sessions of each service had each outcome.
pub const CALLSTATE_LIST_COUNTS: u32 = 3;

pub(crate) fn text(history: &History, list: u32) -> Option<String> {
    match list {
        CALLSTATE_LIST_CALLS => Some(calls(history)),
        CALLSTATE_LIST_SESSIONS => Some(sessions(history)),
        CALLSTATE_LIST_COUNTS => Some(counts(history)),
        _ => None,
    }
}

fn frame(history: &History, serial: u64) -> String {
    history.numbering.number(serial).map_or("-".into(), |number| number.to_string())
}

/// Rows come in the order of their first frames. Text from the wire must not move a terminal's cursor.
fn table<const N: usize>(what: &str, headings: [&str; N], mut rows: Vec<(u64, [String; N])>) -> String {
    rows.sort_by_key(|row| row.0);
    let mut text = format!("Callstate: {} {what}\n", rows.len());
    let rows: Vec<_> =
        [headings.map(String::from)].into_iter().chain(rows.into_iter().map(|row| row.1)).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    for row in rows.iter().filter(|_| rows.len() > 1) {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}"));
        let line = cells.collect::<Vec<_>>().join("  ");
        text.extend(
            line.trim_end().chars().map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }),
        );
        text.push('\n');
    }
    text
}

fn calls(history: &History) -> String {
    let rows = history.calls.iter().map(|call| {
        let [calling, called] =
            [&call.calling, &call.called].map(|number| number.as_deref().unwrap_or("-").into());
        let cells = [
            frame(history, call.first.frame),
            call.id.to_string(),
            calling,
            called,
            call.result.name().into(),
            call.why.to_string(),
        ];
        (call.first.frame, cells)
    });
    table("calls", ["FRAME", "CALL", "CALLING", "CALLED", "RESULT", "WHY"], rows.collect())
}

fn sessions(history: &History) -> String {
    let rows = history.listed_sessions().map(|session| {
        let first = session.first().frame;
        let why = session.error_in_words().or(session.ended_by().map(|end| format!("ended: {end}")));
        let parties: Vec<_> = session.parties().map(|(role, number)| format!("{role} {number}")).collect();
        let (service, outcome) = (session.service().name().into(), session.outcome().name().into());
        (
            first,
            [
                frame(history, first),
                session.id().to_string(),
                service,
                outcome,
                why.unwrap_or("-".into()),
                parties.join(", "),
            ],
        )
    });
    table("sessions", ["FRAME", "SESSION", "SERVICE", "OUTCOME", "WHY", "PARTIES"], rows.collect())
}

fn counts(history: &History) -> String {
    let mut services = BTreeMap::<_, BTreeMap<_, u64>>::new();
    for session in history.listed_sessions() {
        *services
            .entry(session.service().name())
            .or_default()
            .entry(session.outcome().name())
            .or_default() += 1;
    }
    let mut text = format!("Callstate services\n{:24}{}\n", "Sessions", history.listed_sessions().count());
    // Writing to a string cannot fail.
    for (service, outcomes) in services {
        let _ = writeln!(text, " {service:23}{}", outcomes.values().sum::<u64>());
        outcomes.iter().for_each(|(outcome, count)| _ = writeln!(text, "  {outcome:22}{count}"));
    }
    text
}
