//! `callstate report`: one pass counts everything and chooses what to show, and a second gathers the detail.

mod data;
mod messages;
mod totals;

use std::io::Write;

use callstate_dissector::message::Message;
use callstate_dissector::message::paste::Outline;
use foldhash::HashMap;
use messages::Messages;
use totals::Totals;

use crate::Status;
use crate::args::Rewrite;
use crate::job::Job;
use crate::ladder::{self, Subject};
use crate::output::{Content, Context, Destination};
use crate::records::outline;
use crate::select::Selector;
use crate::summary::Line;

/// The most sessions and calls that have a ladder and decoded messages.
const MAX_SESSION_LADDERS: usize = 400;
const MAX_CALL_LADDERS: usize = 200;
/// The most findings and events that have a ladder though they have no call.
const MAX_FRAME_LADDERS: usize = 200;

const STYLE: &str = include_str!("page/report.css");
const SCRIPT: &str = concat!(
    include_str!("page/dom.js"),
    include_str!("page/overview.js"),
    include_str!("page/lists.js"),
    include_str!("page/detail.js"),
    include_str!("page/message.js"),
    include_str!("page/report.js"),
);

pub fn run(args: &Rewrite) -> anyhow::Result<Status> {
    let (mut job, mut selector) = (Job::new(&args.source)?, Selector::new(&args.source.selection)?);
    let mut destination = Destination::new(Some(&args.output), job.paths(), Content::Other)?;
    destination.refuse_terminal("a report")?;
    job.make_repeatable("a report")?;
    selector.look_ahead(&mut job)?;
    let mut totals = Totals::new(selector, job.context()?);
    let summary = job.run(&mut totals)?;
    let scope = super::summary::scope(&args.source, &job, &summary);
    let lines = crate::summary::lines(&totals.summary, &scope, &totals.context);
    let subjects = subjects(&totals, &lines);
    let fields = |message: &Message<'_>, context: &Context| outline::json(&Outline::of(message), context);
    let stories = ladder::gather(&job, subjects, Some(fields))?;
    let messages = Messages::new(&stories, &job, &totals.context);

    let data = data::encode(&totals, &scope, &lines, &stories, &messages);
    // In a script element, only `<` can end the data early.
    let data = String::from_utf8(data)?.replace('<', "\\u003c");
    let page = include_str!("page/report.html")
        .replace("/* style */", &[STYLE, ladder::svg::STYLE].concat())
        .replace("/* script */", SCRIPT);
    destination.write_all(page.replace("\"data goes here\"", &data).as_bytes())?;
    destination.finish(job.ending(&summary))?;
    Ok(job.conclude(&summary))
}

/// What gets a ladder.
fn subjects(totals: &Totals, lines: &[Line]) -> Vec<Subject> {
    let (findings, events) = (totals.findings(), totals.events());
    let findings = findings.iter().map(|departure| departure.example);
    let examples = (lines.iter().take(data::MAX_LINES).map(|line| line.example))
        .chain(findings.clone().map(|finding| finding.session.or(finding.call)))
        .chain(events.iter().map(|event| event.calls.first().copied()));
    let mut ranks = HashMap::default();
    for (rank, id) in examples.flatten().enumerate() {
        ranks.entry(id).or_insert(rank);
    }
    let rank = |id| ranks.get(&id).copied().unwrap_or(usize::MAX);
    let sessions = first(totals.sessions(), |session| rank(session.id()), MAX_SESSION_LADDERS);
    let calls = first(totals.calls(), |call| rank(call.verdict.id), MAX_CALL_LADDERS);

    let of_events = events.iter().filter(|event| event.calls.is_empty());
    let of_findings = findings.filter(|finding| finding.session.or(finding.call).is_none());
    let mut frames: Vec<_> = (of_findings.map(|finding| (finding.at, None)))
        .chain(of_events.map(|event| (event.at, Some((*event).clone()))))
        .take(MAX_FRAME_LADDERS)
        .collect();
    // A frame has one ladder, and that of an event shows more.
    frames.sort_by_key(|(at, event)| (at.file, at.frame, event.is_none()));
    frames.dedup_by_key(|(at, _)| *at);

    (sessions.map(|session| Subject::Sessions(vec![session.clone()])))
        .chain(calls.map(|call| Subject::Call(call.verdict.clone())))
        .chain(frames.into_iter().map(|(at, event)| Subject::Frame { at, event }))
        .collect()
}

/// Those of the lowest rank. Equals keep their order.
fn first<T>(
    listed: impl Iterator<Item = T>,
    rank: impl Fn(&T) -> usize,
    most: usize,
) -> impl Iterator<Item = T> {
    let mut listed: Vec<_> = listed.collect();
    listed.sort_by_key(rank);
    listed.into_iter().take(most)
}
