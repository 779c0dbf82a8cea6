//! Gathers the messages and findings of chosen sessions, calls or frames, in a pass of its own.

use std::rc::Rc;
use std::time::Duration;

use callstate_dissector::call::{Call, Event, Id, Link};
use callstate_dissector::frame::{Frame, Timestamp};
use callstate_dissector::message::Message;
use callstate_dissector::service::{Crossing, Finding, ServiceSet};
use callstate_dissector::{Seen, Sink};
use foldhash::HashMap;

use super::story::{MessageRow, Story, Subject};
use crate::input::{Origin, excerpt};
use crate::job::{Job, Observer};
use crate::output::Context;
use crate::records::CallVerdict;

/// The most messages, findings and crossings in one story.
const MAX_LINES: usize = 300;
/// The most bytes of decoded messages that are kept, for all stories together.
const MAX_OUTLINES: usize = 12 << 20;
/// How far from an event, and how many of them, the other messages of its link are shown.
const NEAR: Duration = Duration::from_secs(30);
const MAX_NEAR: usize = 12;

/// Encodes every field of a message.
type Outline = fn(&Message<'_>, &Context) -> Vec<u8>;

pub fn gather(job: &Job, subjects: Vec<Subject>, outline: Option<Outline>) -> anyhow::Result<Vec<Story>> {
    let mut readers = HashMap::<Id, Vec<usize>>::default();
    let mut frames = Vec::new();
    for (index, subject) in subjects.iter().enumerate() {
        let ids = match subject {
            Subject::Sessions(sessions) => {
                let mut ids: Vec<_> =
                    sessions.iter().flat_map(|it| it.calls().iter().copied().chain([it.id()])).collect();
                ids.sort_unstable();
                ids.dedup();
                ids
            }
            Subject::Call(call) => vec![call.id],
            Subject::Frame { at, .. } => {
                frames.push((at.time, index));
                continue;
            }
        };
        ids.into_iter().for_each(|id| readers.entry(id).or_default().push(index));
    }
    let story = |subject| Story {
        events: match &subject {
            Subject::Frame { event: Some(event), .. } => vec![event.clone()],
            _ => Vec::new(),
        },
        subject,
        rows: Vec::new(),
        omitted: 0,
        findings: Vec::new(),
        crossings: Vec::new(),
        verdicts: Vec::new(),
    };
    let stories = subjects.into_iter().map(story).collect();
    frames.sort_unstable();
    let mut gatherer = Gatherer {
        stories,
        readers,
        frames,
        current: Vec::new(),
        latest: Vec::new(),
        outline,
        room: MAX_OUTLINES,
        context: job.context()?,
    };
    if !gatherer.stories.is_empty() {
        job.run(&mut gatherer)?;
    }
    Ok(gatherer.stories)
}

struct Gatherer {
    stories: Vec<Story>,
    /// The stories that each call and each session is part of.
    readers: HashMap<Id, Vec<usize>>,
    /// The stories whose subject is a frame, by its time.
    frames: Vec<(Timestamp, usize)>,
    /// The stories of the latest message.
    current: Vec<usize>,
    /// The rows that were made while the latest frame was read.
    latest: Vec<Rc<MessageRow>>,
    outline: Option<Outline>,
    room: usize,
    context: Context,
}

impl Gatherer {
    /// Adds the stories of frames that show this message to the current ones.
    fn add_frame_stories(&mut self, seen: &Seen<'_>) {
        let now = seen.at.time;
        let first = self.frames.partition_point(|(time, _)| time.after(NEAR) < now);
        for &(_, index) in self.frames[first..].iter().take_while(|(time, _)| *time <= now.after(NEAR)) {
            let Story { subject: Subject::Frame { at, event }, rows, .. } = &mut self.stories[index] else {
                continue;
            };
            // Calls would crowd out the answer to a restart or a blocking, but an outage bears on them.
            let is_related = |event: &Event| {
                (seen.call.is_none() || event.name.starts_with("link-"))
                    && event.link == seen.link.name().to_string()
            };
            if *at != seen.at && (rows.len() >= MAX_NEAR || !event.as_ref().is_some_and(is_related)) {
                continue;
            }
            // Of the messages before the event, the latest are kept. They get half of the room.
            if now < at.time && rows.len() >= MAX_NEAR / 2 {
                self.room +=
                    Rc::into_inner(rows.remove(0)).and_then(|row| row.outline).map_or(0, |it| it.len());
            }
            self.current.push(index);
        }
    }
}

impl Sink for Gatherer {
    fn wants_crossings(&self) -> bool {
        true
    }

    fn message(&mut self, seen: &Seen<'_>) {
        let ids = seen
            .call
            .map(|call| call.id())
            .into_iter()
            .chain(seen.effects().map(|effect| effect.session.id()));
        self.current.clear();
        self.current.extend(ids.filter_map(|id| self.readers.get(&id)).flatten());
        self.add_frame_stories(seen);
        self.current.sort_unstable();
        self.current.dedup();
        let mut row = None;
        for &index in &self.current {
            let story = &mut self.stories[index];
            // The messages of a long call must leave room for the session's own.
            let is_own = story.session().is_none()
                || seen.effects().any(|effect| story.has_session(effect.session.id()));
            if story.rows.len() >= if is_own { MAX_LINES } else { MAX_LINES / 2 } {
                story.omitted += 1;
                continue;
            }
            let row = row.get_or_insert_with(|| {
                let outline = self
                    .outline
                    .filter(|_| self.room > 0)
                    .map(|outline| outline(seen.message, &self.context));
                self.room = self.room.saturating_sub(outline.as_ref().map_or(0, Vec::len));
                Rc::new(MessageRow { outline, ..MessageRow::new(seen, &self.context) })
            });
            story.rows.push(Rc::clone(row));
        }
        self.latest.extend(row);
    }

    fn finding(&mut self, finding: &Finding) {
        let owners = finding
            .session
            .or(finding.call)
            .and_then(|id| self.readers.get(&id))
            .map_or(&[][..], Vec::as_slice);
        for &index in owners.iter().chain(self.current.iter().filter(|index| !owners.contains(index))) {
            let story = &mut self.stories[index];
            let is_shown = || story.rows.iter().any(|row| row.at == finding.at);
            let is_anothers = finding.session.map_or(finding.call.is_some(), |_| story.session().is_some());
            if story.findings.len() < MAX_LINES && (owners.contains(&index) || !is_anothers && is_shown()) {
                story.findings.push(finding.clone());
            }
        }
    }

    fn event(&mut self, event: &Event) {
        let mut owners: Vec<_> = event.calls.iter().filter_map(|id| self.readers.get(id)).flatten().collect();
        owners.sort_unstable();
        owners.dedup();
        for &index in owners {
            let mut event = event.clone();
            (event.calls, event.circuits) = Default::default();
            self.stories[index].events.push(event);
        }
    }

    fn call(&mut self, call: &Call, link: &Link, _: ServiceSet) {
        for &index in self.readers.get(&call.id()).into_iter().flatten() {
            self.stories[index].verdicts.push(CallVerdict::new(call, link, &self.context));
        }
    }

    fn crossing(&mut self, crossing: &Crossing) {
        let of_session = self.readers.get(&crossing.session).map_or(&[][..], Vec::as_slice);
        for &index in of_session.iter().chain(self.current.iter().filter(|index| !of_session.contains(index)))
        {
            let story = &mut self.stories[index];
            let sides = || crossing.input.iter().chain(&crossing.output);
            let is_shown = sides().all(|side| story.rows.iter().any(|row| row.at == side.at));
            if story.crossings.len() < MAX_LINES && (is_shown || of_session.contains(&index)) {
                story.crossings.push(crossing.clone());
            }
        }
    }
}

impl Observer for Gatherer {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn packet(&mut self, frame: &Frame<'_>, origin: &Origin) -> anyhow::Result<()> {
        while let Some(row) = self.latest.pop() {
            if row.at == frame.at
                && self.context.line(row.at).is_some()
                && let Some(lines) = excerpt::lines_of(frame, origin)
            {
                row.lines.get_or_init(|| lines);
            }
        }
        Ok(())
    }
}
