//! What the transport has found, packed for the tracker's thread.
//!
//! Every byte that one core writes and another reads is dear, so a message names its path and does not repeat it.

use anyhow::Result;
use callstate_dissector::frame::{Stamp, Timestamp};
use callstate_dissector::transport::{Carrier, Closure, Pdu};

use super::Observer;
use super::pass::Pass;
use crate::input::Consumer;

/// A batch is full at any of these. Progress is an event, so even a batch of media is not held for long.
const MAX_MESSAGES: usize = 8192;
const MAX_BYTES: usize = 256 << 10;
const MAX_EVENTS: usize = 256;
/// How many of the latest paths a message can share.
const RECENT_PATHS: usize = 4;

/// Anything but a message.
pub enum Event {
    Gap(Carrier),
    Closed(Carrier, Stamp, Closure),
    Clock(Timestamp),
    File(u32, String),
    Precision(u32, u8),
    Progress(u64),
    Idle,
}

impl Event {
    pub fn apply(self, pass: &mut Pass<'_, impl Observer>) -> Result<()> {
        match self {
            Self::Gap(carrier) => pass.engine.gap(carrier),
            Self::Closed(carrier, at, closure) => pass.engine.closed(carrier, at, closure, &mut pass.sink),
            Self::Clock(now) => pass.engine.tick(now, &mut pass.sink),
            Self::File(file, name) => pass.file(file, &name),
            Self::Precision(file, digits) => pass.note_precision(file, digits),
            Self::Progress(bytes) => pass.progress(bytes)?,
            Self::Idle => pass.idle()?,
        }
        Ok(())
    }
}

struct Message {
    frame: u64,
    time: Timestamp,
    length: u32,
    path: u32,
}

#[derive(Default)]
pub struct Batch {
    messages: Vec<Message>,
    bytes: Vec<u8>,
    /// All of a message but its frame, time and bytes.
    paths: Vec<Pdu<'static>>,
    /// Each after the number of messages before it.
    events: Vec<(usize, Event)>,
}

impl Batch {
    #[inline]
    pub fn add_message(&mut self, pdu: &Pdu<'_>) {
        let marks = |pdu: &Pdu<'_>| (pdu.carrier, pdu.at.file, pdu.cut, pdu.sequenced, pdu.established);
        let mut recent = self.paths.iter().enumerate().rev().take(RECENT_PATHS);
        let shared = recent.find(|(_, path)| path.route == pdu.route && marks(path) == marks(pdu));
        let path = shared.map(|(index, _)| index).unwrap_or_else(|| self.add_path(pdu)) as u32;
        let (Stamp { frame, time, .. }, length) = (pdu.at, pdu.bytes.len() as u32);
        self.messages.push(Message { frame, time, length, path });
        self.bytes.extend_from_slice(pdu.bytes);
    }

    fn add_path(&mut self, pdu: &Pdu<'_>) -> usize {
        let path = self.paths.push_mut(Pdu::new(pdu.at, pdu.carrier, pdu.route, &[]));
        (path.cut, path.sequenced, path.established) = (pdu.cut, pdu.sequenced, pdu.established);
        self.paths.len() - 1
    }

    pub fn add_event(&mut self, event: Event) {
        self.events.push((self.messages.len(), event));
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.messages.len() >= MAX_MESSAGES || self.bytes.len() >= MAX_BYTES || self.events.len() >= MAX_EVENTS
    }

    /// Gives everything to the tracker in its order, and leaves the batch empty.
    pub fn replay(&mut self, pass: &mut Pass<'_, impl Observer>) -> Result<()> {
        let mut paths: Vec<Pdu<'_>> = std::mem::take(&mut self.paths);
        let (mut bytes, mut done) = (&self.bytes[..], 0);
        let events = self.events.drain(..).map(|(before, event)| (before, Some(event)));
        for (before, event) in events.chain([(self.messages.len(), None)]) {
            for message in &self.messages[done..before] {
                let pdu = &mut paths[message.path as usize];
                (pdu.at.frame, pdu.at.time) = (message.frame, message.time);
                (pdu.bytes, bytes) = bytes.split_at(message.length as usize);
                pass.engine.pdu(pdu, &mut pass.sink);
            }
            done = before;
            event.map_or(Ok(()), |event| event.apply(pass))?;
        }
        self.messages.clear();
        self.bytes.clear();
        Ok(())
    }
}
