//! Remembers what the engine said, so that any frame can be described later and in any order.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use callstate_dissector::call::{Call, Event, Id, Link};
use callstate_dissector::message::{Dialect, Layer, Message, Operation, Protocol, Ss7Variant, Tree};
use callstate_dissector::service::{Crossing, Finding, ServiceSet, Session};
use callstate_dissector::transport::Route;
use callstate_dissector::{Seen, Sink};
use foldhash::HashMap;

use crate::calls::KeptCall;
use crate::numbering::Numbering;

/// Frames are known here by their serials.
#[derive(Default)]
pub(crate) struct History {
    pub numbering: Numbering,
    /// The frame that is being read, and the addresses of its bytes.
    now: u64,
    frame_bytes: Range<usize>,
    /// In the order of their frames.
    messages: Vec<Kept>,
    bytes: Vec<u8>,
    /// The few frames of which there is more to say than their messages.
    notes: BTreeMap<u64, Vec<Note>>,
    /// In the order in which they were first seen.
    pub sessions: Vec<KeptSession>,
    session_indexes: HashMap<Id, usize>,
    /// The indexes of the withdrawn sessions that callers no longer see, in order.
    unlisted: Vec<usize>,
    pub findings: Vec<Finding>,
    /// In the order in which their clearing began.
    pub calls: Vec<KeptCall>,
    call_indexes: HashMap<Id, usize>,
    pub events: Vec<Event>,
    /// The dialect that each D channel has shown, by the caller's number for it.
    pub dialects: HashMap<u64, Dialect>,
}

pub(crate) struct KeptSession {
    pub session: Session,
    pub is_over: bool,
    /// It paired two legs of a gateway, and later frames showed that they are not one call.
    pub is_withdrawn: bool,
    /// The frame that settled its outcome, or in which it became known that nothing would.
    pub settled_in: Option<u64>,
}

/// A message. Most keep only their bytes, and are decoded again when they are shown.
pub(crate) struct Kept {
    frame: u64,
    /// Where its bytes begin in [`History::bytes`]. No other message has the same.
    pub start: usize,
    length: u32,
    pub in_frame: Option<u32>,
    pub call: Option<Id>,
    pub has_components: bool,
    /// All of its fields are routine, so it is seldom worth decoding again.
    pub is_routine: bool,
    pub name: &'static str,
    dialect: Option<Dialect>,
    reading: Reading,
    pub steps: Box<[Step]>,
}

enum Reading {
    Again(Layer, Option<Ss7Variant>),
    /// Its bytes alone would give another tree, as those of a result with no operation code would.
    Tree(Box<Tree>),
}

/// What a message did to a session.
pub(crate) struct Step {
    pub session: usize,
    pub before: Option<&'static str>,
    pub after: Option<&'static str>,
    /// A part of the session's transitions.
    pub transitions: Range<u32>,
    /// The message ended a successful use.
    pub ends: bool,
}

#[derive(PartialEq)]
pub(crate) enum Note {
    /// On an answer: the start of its message, and its index among the components.
    Invoked {
        message: usize,
        component: usize,
        frame: u64,
        wait: Duration,
    },
    /// On an invoke.
    Answered {
        call: Option<Id>,
        id: Option<i64>,
        operation: Option<&'static Operation>,
        frame: u64,
    },
    Counterpart(u64),
    /// The frame was found to belong to a session after it had been read.
    Member(usize),
    /// A session's outcome changed while the frame was read.
    Settled(usize),
    Finding(usize),
    /// The frame decided how a call went.
    Ended(usize),
    Event(usize),
    /// The frame led to a finding about an earlier one.
    Revealed(usize),
}

impl History {
    /// A frame, or a message, is about to be read.
    pub fn begin(&mut self, frame: u64, bytes: &[u8]) {
        let Range { start, end } = bytes.as_ptr_range();
        (self.now, self.frame_bytes) = (frame, start.addr()..end.addr());
    }

    /// Keeps only the sessions that are not over.
    pub fn forget(&mut self) {
        let Self { mut sessions, numbering, dialects, .. } = std::mem::take(self);
        (self.numbering, self.dialects) = (numbering, dialects);
        sessions.retain(|kept| !kept.is_over);
        self.session_indexes =
            sessions.iter().enumerate().map(|(index, kept)| (kept.session.id(), index)).collect();
        self.sessions = sessions;
    }

    pub fn messages(&self, frame: u64) -> &[Kept] {
        let rest = &self.messages[self.messages.partition_point(|message| message.frame < frame)..];
        &rest[..rest.iter().take_while(|message| message.frame == frame).count()]
    }

    /// Most frames of a capture with media are turned away here.
    #[inline]
    pub fn is_silent(&self, frame: u64) -> bool {
        self.messages.last().is_none_or(|last| last.frame < frame)
            && self.notes.last_key_value().is_none_or(|(&last, _)| last < frame)
    }

    /// The sessions that the command line would list.
    pub fn listed_sessions(&self) -> impl Iterator<Item = &Session> {
        self.sessions.iter().filter(|kept| !kept.is_withdrawn).map(|kept| &kept.session)
    }

    /// Takes the withdrawn sessions out of the caller's list. That changes its indexes, so it waits for the end.
    pub fn unlist_withdrawn(&mut self) {
        self.unlisted = (0..self.sessions.len()).filter(|&index| self.sessions[index].is_withdrawn).collect();
    }

    /// The caller's index for one of [`sessions`](Self::sessions).
    pub fn place_in_list(&self, index: usize) -> Option<usize> {
        self.unlisted.binary_search(&index).err().map(|before| index - before)
    }

    /// The session for a caller's index.
    pub fn session_at(&self, place: usize) -> Option<&KeptSession> {
        let mut index = place;
        for &unlisted in &self.unlisted {
            index = index.checked_add(usize::from(unlisted <= index))?;
        }
        self.sessions.get(index)
    }

    pub fn call(&self, id: Id) -> Option<&KeptCall> {
        self.call_indexes.get(&id).map(|&index| &self.calls[index])
    }

    pub fn notes(&self, frame: u64) -> &[Note] {
        self.notes.get(&frame).map_or(&[], Vec::as_slice)
    }

    /// The dialect of the link on which a frame's message was read.
    pub fn dialect(&self, frame: u64) -> Option<Dialect> {
        self.messages(frame).iter().find_map(|message| message.dialect)
    }

    pub fn bytes(&self, message: &Kept) -> &[u8] {
        &self.bytes[message.start..][..message.length as usize]
    }

    pub fn tree<'a>(&self, message: &'a Kept) -> Cow<'a, Tree> {
        match message.reading {
            Reading::Again(layer, ss7) => {
                Cow::Owned(Message::decode(self.bytes(message), layer, message.dialect, ss7).tree())
            }
            Reading::Tree(ref tree) => Cow::Borrowed(tree),
        }
    }

    fn note(&mut self, frame: u64, note: Note) {
        let notes = self.notes.entry(frame).or_default();
        if !notes.contains(&note) {
            notes.reserve_exact(1);
            notes.push(note);
        }
    }

    fn keep(&mut self, session: &Session, is_over: bool) -> usize {
        let index = *self.session_indexes.entry(session.id()).or_insert(self.sessions.len());
        let frame = if self.now == 0 { session.last().frame } else { self.now };
        let earlier = self.sessions.get(index).and_then(|earlier| earlier.settled_in);
        let settled_in = earlier.or((session.is_settled() || is_over).then_some(frame));
        let kept = KeptSession { session: session.clone(), is_over, is_withdrawn: false, settled_in };
        match self.sessions.get_mut(index) {
            Some(earlier) => *earlier = kept,
            None => self.sessions.push(kept),
        }
        index
    }

    fn keep_call(&mut self, call: &Call, link: &Link, is_over: bool) {
        let (index, kept) = (
            *self.call_indexes.entry(call.id()).or_insert(self.calls.len()),
            KeptCall::new(call, link, is_over),
        );
        match self.calls.get_mut(index) {
            Some(earlier) => *earlier = kept,
            None => {
                self.calls.push(kept);
                self.note(call.last().frame, Note::Ended(index));
            }
        }
    }
}

fn is_routine(message: &Message<'_>) -> bool {
    message.protocol() == Protocol::Isup
        && message.cause().is_none()
        && message.notifications().next().is_none()
        && message.damage().is_none()
}

fn reading(seen: &Seen<'_>) -> Reading {
    let message = seen.message;
    let layer = match seen.pdu.route {
        Route::DChannel { .. } => Some(Layer::Q931),
        Route::H225 { .. } => Some(Layer::H225),
        Route::Isup { .. } => Some(Layer::Isup),
        Route::Mtp3 => Some(Layer::Mtp3),
        _ => None,
    };
    let (dialect, ss7) = (seen.link.dialect().map(|(dialect, _)| dialect), message.ss7_variant());
    let reads_alike = |&layer: &Layer| {
        message.components().len() == 0 && message.damage().is_none() || {
            let again = Message::decode(message.bytes(), layer, dialect, ss7);
            again.damage() == message.damage()
                && again.components().zip(message.components()).all(|(again, first)| {
                    again.operation() == first.operation() && again.error() == first.error()
                })
        }
    };
    match layer.filter(reads_alike) {
        Some(layer) => Reading::Again(layer, ss7),
        None => Reading::Tree(Box::new(message.tree())),
    }
}

impl Sink for History {
    fn wants_crossings(&self) -> bool {
        true
    }

    fn message(&mut self, seen: &Seen<'_>) {
        let (bytes, frame, start) = (seen.message.bytes(), seen.at.frame, self.bytes.len());
        let call = seen.call.map(|call| call.id());
        self.bytes.extend_from_slice(bytes);
        if let Some(call) = seen.call.filter(|call| seen.link.cleared_from(call).is_some())
            && !self.call_indexes.contains_key(&call.id())
        {
            self.keep_call(call, seen.link, false);
        }
        if let (Route::DChannel { .. }, Some((dialect, _))) = (seen.pdu.route, seen.link.dialect()) {
            self.dialects.insert(seen.pdu.carrier.0, dialect);
        }
        for (index, component) in seen.message.components().enumerate() {
            let Some(invoke) = component.invoked_at() else { continue };
            let (id, operation, wait) =
                (component.invoke_id(), component.operation(), seen.at.time.since(invoke.time));
            self.note(frame, Note::Invoked { message: start, component: index, frame: invoke.frame, wait });
            self.note(invoke.frame, Note::Answered { call, id, operation, frame });
        }
        let steps = seen.effects().map(|effect| {
            let end = effect.session.transitions().len();
            let had_ended = self
                .session_indexes
                .get(&effect.session.id())
                .and_then(|&index| self.sessions[index].session.ended_by());
            Step {
                ends: had_ended.is_none() && effect.session.ended_by().is_some(),
                session: self.keep(effect.session, false),
                before: effect.state_before(),
                after: effect.session.state(),
                transitions: (end - effect.transitions.len()) as u32..end as u32,
            }
        });
        let steps = steps.collect();
        let address = bytes.as_ptr().addr();
        let is_in_frame = frame == self.now && self.frame_bytes.contains(&address);
        let kept = Kept {
            frame,
            start,
            length: bytes.len() as u32,
            in_frame: is_in_frame.then(|| (address - self.frame_bytes.start) as u32),
            call,
            has_components: seen.message.components().len() > 0,
            is_routine: is_routine(seen.message),
            name: seen.message.name(),
            dialect: seen.link.dialect().map(|(dialect, _)| dialect),
            reading: reading(seen),
            steps,
        };
        // A message that waited behind a hole in a TCP stream comes after those of later frames.
        let later = self.messages.iter().rev().take_while(|message| message.frame > frame).count();
        self.messages.insert(self.messages.len() - later, kept);
    }

    fn event(&mut self, event: &Event) {
        self.note(event.at.frame, Note::Event(self.events.len()));
        self.events.push(event.clone());
    }

    fn call(&mut self, call: &Call, link: &Link, _: ServiceSet) {
        self.keep_call(call, link, true);
    }

    fn crossing(&mut self, crossing: &Crossing) {
        if let (Some(input), Some(output)) = (crossing.input, crossing.output) {
            self.note(input.at.frame, Note::Counterpart(output.at.frame));
            self.note(output.at.frame, Note::Counterpart(input.at.frame));
        }
    }

    fn finding(&mut self, finding: &Finding) {
        let index = self.findings.len();
        self.findings.push(finding.clone());
        self.note(finding.at.frame, Note::Finding(index));
        if finding.at.frame < self.now {
            self.note(self.now, Note::Revealed(index));
        }
    }

    fn session_withdrawn(&mut self, id: Id) {
        if let Some(&index) = self.session_indexes.get(&id) {
            (self.sessions[index].is_over, self.sessions[index].is_withdrawn) = (true, true);
        }
    }

    fn session(&mut self, session: &Session) {
        let before =
            self.session_indexes.get(&session.id()).map(|&index| self.sessions[index].session.outcome());
        let index = self.keep(session, true);
        if before != Some(session.outcome()) && self.now > 0 {
            self.note(self.now, Note::Settled(index));
        }
        for stamp in session.frames() {
            let mut steps = self.messages(stamp.frame).iter().flat_map(|message| &message.steps);
            if !steps.any(|step| step.session == index) {
                self.note(stamp.frame, Note::Member(index));
            }
        }
    }
}
