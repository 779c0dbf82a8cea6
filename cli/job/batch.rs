//! What the transport has found, packed for the tracker's thread.
//!
//! Every byte that one core writes and another reads is dear, so a message names its path and does not repeat it.

use anyhow::Result;
use callstate_dissector::frame::{Stamp, Timestamp};
use callstate_dissector::transport::{Carrier, Closure, Pdu, Route};

use super::Observer;
use super::pass::Pass;
use crate::input::Consumer;

/// A batch is full at any of these. Progress is an event, so even a batch of media is not held for long.
const MAX_MESSAGES: usize = 8192;
const MAX_BYTES: usize = 256 << 10;
const MAX_EVENTS: usize = 256;
const PATH_HINTS: usize = 128;
/// How many messages the engine is told of at once.
const GROUP: usize = 64;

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

impl Message {
    /// Completes its path in place, with the first of `bytes`.
    #[inline(always)]
    fn unpack<'a, 'b>(&self, paths: &'a mut [Pdu<'b>], bytes: &mut &'b [u8]) -> &'a Pdu<'b> {
        let pdu = &mut paths[self.path as usize];
        (pdu.at.frame, pdu.at.time) = (self.frame, self.time);
        (pdu.bytes, *bytes) = bytes.split_at(self.length as usize);
        pdu
    }
}

#[derive(Default)]
pub struct Batch {
    messages: Vec<Message>,
    bytes: Vec<u8>,
    /// All of a message but its frame, time and bytes.
    paths: Vec<Pdu<'static>>,
    /// By `hint`, the path that was last added.
    hints: Vec<u32>,
    /// Each after the number of messages before it.
    events: Vec<(usize, Event)>,
}

/// Tells most paths that are in use at one time apart.
#[inline]
fn hint(pdu: &Pdu<'_>) -> usize {
    let ends = match pdu.route {
        Route::DChannel { tei, from_network } => u32::from(tei) << 1 | u32::from(from_network),
        Route::Isup { opc, dpc } | Route::Bicc { opc, dpc } => opc.wrapping_mul(3) ^ dpc << 1,
        Route::H225 { source, destination } => u32::from(source.port()) ^ u32::from(destination.port()) << 1,
        _ => 0,
    };
    (ends as usize ^ (pdu.carrier.0 as usize) << 1) % PATH_HINTS
}

impl Batch {
    #[inline(always)]
    pub fn add_message(&mut self, pdu: &Pdu<'_>) {
        let hint = hint(pdu);
        let is_same = |path: &Pdu<'_>| {
            (path.carrier, path.at.file, path.cut) == (pdu.carrier, pdu.at.file, pdu.cut)
                && path.route == pdu.route
                && (path.sequenced, path.established) == (pdu.sequenced, pdu.established)
        };
        let path = match self.hints.get(hint) {
            Some(&path) if self.paths.get(path as usize).is_some_and(is_same) => path,
            _ => self.add_path(pdu, hint),
        };
        let (Stamp { frame, time, .. }, length) = (pdu.at, pdu.bytes.len() as u32);
        self.messages.push(Message { frame, time, length, path });
        self.bytes.extend_from_slice(pdu.bytes);
    }

    #[inline(never)]
    fn add_path(&mut self, pdu: &Pdu<'_>, hint: usize) -> u32 {
        self.hints.resize(PATH_HINTS, 0);
        self.hints[hint] = self.paths.len() as u32;
        let path = self.paths.push_mut(Pdu::new(pdu.at, pdu.carrier, pdu.route, &[]));
        (path.cut, path.sequenced, path.established) = (pdu.cut, pdu.sequenced, pdu.established);
        self.hints[hint]
    }

    pub fn add_event(&mut self, event: Event) {
        self.events.push((self.messages.len(), event));
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.messages.len() >= MAX_MESSAGES
            || self.bytes.len() >= MAX_BYTES
            || self.events.len() >= MAX_EVENTS
    }

    /// Gives everything to the tracker in its order, and leaves the batch empty.
    pub fn replay(&mut self, pass: &mut Pass<'_, impl Observer>) -> Result<()> {
        let mut paths: Vec<Pdu<'_>> = std::mem::take(&mut self.paths);
        let (mut bytes, mut done) = (&self.bytes[..], 0);
        let events = self.events.drain(..).map(|(before, event)| (before, Some(event)));
        for (before, event) in events.chain([(self.messages.len(), None)]) {
            for group in self.messages[done..before].chunks(GROUP) {
                let mut ahead = bytes;
                pass.engine.prefetch(group.iter().map(|message| *message.unpack(&mut paths, &mut ahead)));
                for message in group {
                    pass.engine.pdu(message.unpack(&mut paths, &mut bytes), &mut pass.sink);
                }
            }
            done = before;
            event.map_or(Ok(()), |event| event.apply(pass))?;
        }
        self.messages.clear();
        self.bytes.clear();
        Ok(())
    }
}
