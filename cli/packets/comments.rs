//! The wording of the packet comments of `annotate`.

use std::fmt::Write;

use callstate_dissector::call::{Call, Event, Id, Link};
use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Finding, Outcome, Session, Transition};
use callstate_dissector::{Effect, Seen};
use foldhash::HashSet;

use super::frames::frame_id;
use super::spool::Page;
use crate::input::MARK;
use crate::output::{Context, id_digits};
use crate::records::{is_failure, message_in_words};
use crate::select::Selector;
use crate::text::printable;

/// Turns the engine's results into comments.
pub struct Comments {
    selector: Selector,
    /// Those that have not been passed on.
    pub fresh: Page,
    /// The calls whose verdict is written, and whose record has not come yet.
    judged: HashSet<Id>,
    /// Reused by each comment in turn.
    text: String,
}

impl Comments {
    pub fn new(selector: Selector) -> Self {
        Self { selector, fresh: Page::default(), judged: HashSet::default(), text: String::new() }
    }

    fn add(&mut self, at: Stamp, word: impl FnOnce(&mut String)) {
        self.text.clear();
        self.text.push_str(MARK);
        word(&mut self.text);
        self.fresh.push(frame_id(&at), printable(&self.text).as_bytes());
    }

    pub fn message(&mut self, seen: &Seen<'_>) {
        if self.selector.message(seen) {
            for effect in seen.effects() {
                if self.selector.has_session(effect.session.id()) {
                    self.add(seen.at, |text| write_state(text, &effect));
                }
            }
            // The record of a call can come some frames after its last message.
            if let Some(call) = seen.call.filter(|call| call.end().is_some() && self.judged.insert(call.id()))
            {
                self.verdict(seen.at, call, seen.link);
            }
        }
    }

    /// For a call that no message has ended. One that is merely still up needs no comment.
    pub fn call(&mut self, call: &Call, link: &Link) {
        if !self.judged.remove(&call.id())
            && (call.end().is_some() || is_failure(call.result()))
            && self.selector.call_on(call, link)
        {
            self.verdict(call.last(), call, link);
        }
    }

    fn verdict(&mut self, at: Stamp, call: &Call, link: &Link) {
        self.add(at, |text| {
            write_title(text, "call", call.id());
            append(text, [" [", call.result().name(), "]: "]);
            // Writing to a string cannot fail.
            let _ = write!(text, "{}", link.why(call));
        });
    }

    pub fn event(&mut self, event: &Event) {
        if (event.is_outage || !event.calls.is_empty()) && self.selector.event(event) {
            self.add(event.at, |text| append(text, ["event ", event.name, ": ", &event.detail]));
        }
    }

    pub fn finding(&mut self, finding: &Finding) {
        if self.selector.finding(finding) {
            let (Finding { severity, rule, clause, .. }, message) =
                (finding, message_in_words(finding, &Context::default()));
            self.add(finding.at, |text| {
                append(
                    text,
                    [severity.name(), " ", rule.name, " (", rule.standard, " ", clause, "): ", &message],
                )
            });
        }
    }

    /// No message tells of a timer that ran out or an answer that never came, so the last frame does.
    pub fn session(&mut self, session: &Session) {
        let last = session.last();
        let by_timer = |transition: &&Transition| {
            frame_id(&transition.at) == frame_id(&last) && transition.at.time > last.time
        };
        let count = session.transitions().iter().rev().take_while(by_timer).count();
        let is_open = matches!(session.outcome(), Outcome::Unanswered | Outcome::Incomplete);
        if (is_open || count > 0) && self.selector.session(session) {
            self.add(last, |text| {
                write_title(text, session.service().name(), session.id());
                text.push_str(" afterwards:");
                write_transitions(text, &session.transitions()[session.transitions().len() - count..]);
                write_outcome(text, session);
            });
        }
    }

    /// With only one pass: moves all comments to the frame `at`. A late one names its own frame.
    pub fn move_to(&mut self, at: Stamp, page: &mut Page) {
        for (frame, text) in self.fresh.iter() {
            if frame == frame_id(&at) {
                page.push(frame, text);
            } else {
                let about = format!("{MARK}about frame {}: ", frame.1);
                page.push(frame_id(&at), &[about.as_bytes(), &text[MARK.len()..]].concat());
            }
        }
        self.fresh.clear();
    }
}

/// Unrolled, so that a piece of constant length is copied with no call.
#[inline(always)]
fn append<const N: usize>(text: &mut String, pieces: [&str; N]) {
    for piece in &pieces {
        text.push_str(piece);
    }
}

fn write_title(text: &mut String, noun: &str, id: Id) {
    append(text, [noun, " ", str::from_utf8(&id_digits(id)).unwrap_or_default()]);
}

fn write_outcome(text: &mut String, session: &Session) {
    append(text, [" [", session.outcome().name()]);
    session.error_in_words().iter().for_each(|error| append(text, [": ", error]));
    session.ended_by().iter().for_each(|end| append(text, [", ", end]));
    text.push(']');
}

/// `3pty 5f0c2b1e9a7d3c44: user Idle -> Await on begin3PTY`, and the outcome once there is one.
fn write_state(text: &mut String, effect: &Effect<'_>) {
    let session = effect.session;
    write_title(text, session.service().name(), session.id());
    text.push(':');
    write_transitions(text, effect.transitions);
    if let ([], Some(state)) = (effect.transitions, session.state()) {
        append(text, [" ", state]);
    }
    if session.is_settled() {
        write_outcome(text, session);
    }
}

fn write_transitions(text: &mut String, transitions: &[Transition]) {
    for (index, Transition { role, from, to, trigger, .. }) in transitions.iter().enumerate() {
        if index > 0 {
            text.push(';');
        }
        let [name, answer] = trigger.pieces();
        append(text, [" ", role, " ", from, " -> ", to, " on ", name, answer]);
    }
}
