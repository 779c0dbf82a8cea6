//! The packet comments of `annotate`: their wording, and the frames that they go on.

use std::fmt::Write;

use callstate_dissector::call::{Call, Event, Id, Link};
use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Finding, Outcome, Session, Transition};
use callstate_dissector::{Effect, Seen};
use foldhash::{HashMap, HashSet};

use crate::input::MARK;
use crate::output::Context;
use crate::records::{is_failure, message_in_words};
use crate::select::Selector;
use crate::text::printable;

/// The most comments on earlier frames that a first pass holds.
const MAX_LATE: usize = 100_000;

/// Comments that arise only after their frame has gone by, such as when a timer runs out.
#[derive(Default)]
pub struct Late {
    by_frame: HashMap<(u32, u64), Vec<String>>,
    count: usize,
}

/// Turns the engine's results into comments.
pub struct Comments {
    selector: Selector,
    /// Those that arose while the frame in hand was read.
    fresh: Vec<(Stamp, String)>,
    late: Late,
    on_frame: Vec<String>,
    /// The calls whose verdict is written, and whose record has not come yet.
    judged: HashSet<Id>,
}

impl Comments {
    /// `late` is from a first pass, if there was one.
    pub fn new(selector: Selector, late: Late) -> Self {
        Self { selector, fresh: Vec::new(), late, on_frame: Vec::new(), judged: HashSet::default() }
    }

    pub fn message(&mut self, seen: &Seen<'_>) {
        if self.selector.message(seen) {
            let effects = seen.effects().filter(|effect| self.selector.has_session(effect.session.id()));
            self.fresh.extend(effects.map(|effect| (seen.at, state(&effect))));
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
        self.fresh.push((at, format!("call {} [{}]: {}", call.id(), call.result().name(), link.why(call))));
    }

    pub fn event(&mut self, event: &Event) {
        if (event.is_outage || !event.calls.is_empty()) && self.selector.event(event) {
            self.fresh.push((event.at, format!("event {}: {}", event.name, event.detail)));
        }
    }

    pub fn finding(&mut self, finding: &Finding) {
        if self.selector.finding(finding) {
            let (Finding { severity, rule, clause, .. }, message) =
                (finding, message_in_words(finding, &Context::default()));
            let text = format!("{} {} ({} {clause}): {message}", severity.name(), rule.name, rule.standard);
            self.fresh.push((finding.at, text));
        }
    }

    /// No message tells of a timer that ran out or an answer that never came, so the last frame does.
    pub fn session(&mut self, session: &Session) {
        let last = session.last();
        let by_timer = |transition: &&Transition| {
            (transition.at.file, transition.at.frame) == (last.file, last.frame)
                && transition.at.time > last.time
        };
        let count = session.transitions().iter().rev().take_while(by_timer).count();
        let is_open = matches!(session.outcome(), Outcome::Unanswered | Outcome::Incomplete);
        if (is_open || count > 0) && self.selector.session(session) {
            let mut text = format!("{} afterwards:", title(session));
            write_transitions(&mut text, &session.transitions()[session.transitions().len() - count..]);
            self.fresh.push((last, format!("{text} {}", outcome(session))));
        }
    }

    /// In a first pass: keeps what is not for the frame `at`.
    #[inline]
    pub fn remember(&mut self, at: Option<Stamp>) {
        if self.fresh.is_empty() {
            return;
        }
        for (place, text) in self.fresh.drain(..).filter(|fresh| at.is_none_or(|at| key(at) != key(fresh.0)))
        {
            if self.late.count < MAX_LATE {
                self.late.count += 1;
                self.late.by_frame.entry(key(place)).or_default().push(marked(&text));
            }
        }
    }

    pub fn into_late(self) -> Late {
        self.late
    }

    /// The comments to write on the frame `at`. A late one that no first pass holds comes here, and names its frame.
    #[inline]
    pub fn on(&mut self, at: Stamp) -> &[String] {
        self.on_frame.clear();
        if !self.fresh.is_empty() {
            for (place, text) in self.fresh.drain(..) {
                if key(place) == key(at) {
                    self.on_frame.push(marked(&text));
                } else if self.late.count > 0 {
                    self.late.count -= 1;
                } else {
                    self.on_frame.push(marked(&format!("about frame {}: {text}", place.frame)));
                }
            }
        }
        if !self.late.by_frame.is_empty()
            && let Some(late) = self.late.by_frame.remove(&key(at))
        {
            self.on_frame.extend(late);
        }
        &self.on_frame
    }

    /// At the end of a capture: how many comments came too late for any frame.
    pub fn lost(&mut self) -> u64 {
        let (fresh, held) = (self.fresh.drain(..).count(), self.late.count);
        self.late.count = held.saturating_sub(fresh);
        fresh.saturating_sub(held) as u64
    }
}

fn key(at: Stamp) -> (u32, u64) {
    (at.file, at.frame)
}

fn marked(text: &str) -> String {
    [MARK, &printable(text)].concat()
}

fn title(session: &Session) -> String {
    format!("{} {}", session.service().name(), session.id())
}

fn outcome(session: &Session) -> String {
    let error = session.error_in_words().map(|error| format!(": {error}"));
    let end = session.ended_by().map(|end| format!(", {end}"));
    format!("[{}{}{}]", session.outcome().name(), error.unwrap_or_default(), end.unwrap_or_default())
}

/// `3pty 5f0c2b1e9a7d3c44: user Idle -> Await on begin3PTY`, and the outcome once there is one.
fn state(effect: &Effect<'_>) -> String {
    let session = effect.session;
    let mut text = title(session) + ":";
    write_transitions(&mut text, effect.transitions);
    if let ([], Some(state)) = (effect.transitions, session.state()) {
        text.extend([" ", state]);
    }
    if session.is_settled() {
        text.extend([" ", &outcome(session)]);
    }
    text
}

fn write_transitions(text: &mut String, transitions: &[Transition]) {
    for (index, Transition { role, from, to, trigger, .. }) in transitions.iter().enumerate() {
        let separator = if index == 0 { "" } else { ";" };
        let _ = write!(text, "{separator} {role} {from} -> {to} on {trigger}");
    }
}
