//! Copies of messages, end to end.

use super::paths::Paths;
use crate::cache;
use crate::frame::{Stamp, Timestamp};
use crate::message::q931::Brief;
use crate::message::{Ahead, Decoded, Protocol};
use crate::transport::{Pdu, Route};

/// Copies of messages without their `parts`, for a caller that runs the transport on another thread than the
/// [`Engine`](crate::Engine). That thread can also do some of their decoding.
#[derive(Debug, Default)]
pub struct Pdus {
    entries: Vec<Entry>,
    /// Only the first `size` are in use. To copy into a slice is quicker than to extend a vector.
    bytes: Vec<u8>,
    size: usize,
    paths: Paths,
    ahead: Ahead,
    /// How many entries an engine has read.
    taken: usize,
}

/// Half a cache line.
#[derive(Debug)]
struct Entry {
    frame: u64,
    time: Timestamp,
    /// Where its bytes end. They begin where those of the one before it end.
    end: u32,
    path: u32,
    reading: Reading,
}

/// How far a message has been decoded.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reading {
    Unread,
    Brief(Brief),
    /// Its place in `Pdus::ahead`.
    Ahead(u16),
}

impl Reading {
    #[inline(always)]
    pub fn try_brief(&mut self, pdu: &Pdu<'_>) {
        if let (Route::DChannel { .. }, false) = (pdu.route, pdu.cut)
            && let Some(brief) = Brief::read(pdu.bytes)
        {
            *self = Self::Brief(brief);
        }
    }

    #[inline(always)]
    pub fn decoded(self, ahead: &Ahead) -> Option<Decoded<'_>> {
        if let Self::Ahead(place) = self { Some(ahead.get(place)) } else { None }
    }
}

/// A message that is not yet put together.
#[derive(Clone, Copy)]
pub(super) struct Packed<'a> {
    pub path: &'a Pdu<'a>,
    pub at: Stamp,
    pub bytes: &'a [u8],
    pub reading: &'a Reading,
}

impl<'a> Packed<'a> {
    #[inline(always)]
    pub fn pdu(self) -> Pdu<'a> {
        Pdu { at: self.at, bytes: self.bytes, ..*self.path }
    }
}

/// The messages that an engine has yet to read.
#[derive(Clone)]
pub(super) struct Unread<'a> {
    entries: &'a [Entry],
    /// Where the first begins in `bytes`.
    start: u32,
    bytes: &'a [u8],
    paths: &'a [Pdu<'a>],
}

impl Unread<'_> {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Takes the first `count`, or as many as there are.
    #[inline(always)]
    pub fn split_off(&mut self, count: usize) -> Self {
        let (entries, rest) = self.entries.split_at(count.min(self.entries.len()));
        let first = Self { entries, ..*self };
        (self.entries, self.start) = (rest, entries.last().map_or(self.start, |last| last.end));
        first
    }
}

impl<'a> Iterator for Unread<'a> {
    type Item = Packed<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Packed<'a>> {
        let Entry { frame, time, end, path, reading } = self.entries.split_off_first()?;
        let start = std::mem::replace(&mut self.start, *end);
        let (path, bytes) = (self.paths.get(*path as usize)?, self.bytes.get(start as usize..*end as usize)?);
        Some(Packed { path, at: Stamp { file: path.at.file, frame: *frame, time: *time }, bytes, reading })
    }
}

impl Pdus {
    /// Adds a copy.
    #[inline(always)]
    pub fn push(&mut self, pdu: &Pdu<'_>) {
        let (Stamp { frame, time, .. }, path) = (pdu.at, self.paths.place_of(pdu));
        let range = self.size..self.size + pdu.bytes.len();
        self.size = range.end;
        match self.bytes.get_mut(range) {
            Some(room) => room.copy_from_slice(pdu.bytes),
            None => self.grow_for(pdu.bytes),
        }
        let entry = Entry { frame, time, end: self.size as u32, path, reading: Reading::Unread };
        self.entries.push_mut(entry).reading.try_brief(pdu);
    }

    #[cold]
    fn grow_for(&mut self, last: &[u8]) {
        self.bytes.truncate(self.size - last.len());
        self.bytes.extend_from_slice(last);
        self.bytes.resize(self.size + 4096, 0);
    }

    /// Does work that the engine would otherwise do, and changes no result. It is for a thread that would only wait.
    pub fn decode_ahead(&mut self) {
        let mut start = 0;
        for entry in &mut self.entries {
            let range = std::mem::replace(&mut start, entry.end as usize)..entry.end as usize;
            let Reading::Unread = entry.reading else { continue };
            let bytes = self.bytes.get(range).unwrap_or_default();
            let protocol = match self.paths.all[entry.path as usize].route {
                Route::DChannel { .. } => Protocol::Q931,
                Route::H225 { .. } => Protocol::H225,
                _ => continue,
            };
            entry.reading = self.ahead.add(bytes, protocol).map_or(Reading::Unread, Reading::Ahead);
        }
    }

    /// How many messages it has.
    #[inline]
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// How many bytes they have together.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    /// Leaves none, and keeps the allocations.
    pub fn clear(&mut self) {
        cache::hand_back(&mut self.entries);
        // Overwritten for the same reason.
        self.bytes[..std::mem::take(&mut self.size)].fill(0);
        self.paths.clear();
        self.ahead.clear();
        self.taken = 0;
    }

    /// Those of the first `count` that it has not given before.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> (Unread<'_>, &Ahead) {
        // One at a time, each line would be a wait for the core that wrote it.
        if self.taken == 0 && count > 0 {
            cache::fetch(&self.entries[..]);
            cache::fetch(&self.bytes[..self.size]);
            cache::fetch(&self.paths.all[..]);
            self.ahead.fetch();
        }
        let entries = self.entries.get(self.taken..count.min(self.entries.len())).unwrap_or_default();
        let start = self.entries[..self.taken].last().map_or(0, |last| last.end);
        self.taken += entries.len();
        (Unread { entries, start, bytes: &self.bytes, paths: &self.paths.all }, &self.ahead)
    }
}
