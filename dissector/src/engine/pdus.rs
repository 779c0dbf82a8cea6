//! Copies of messages, end to end.
//!
//! Every byte that one core writes and another reads is dear, so a message names its path and does not repeat it.

use std::hint::black_box;
use std::mem::discriminant;

use crate::frame::{Stamp, Timestamp};
use crate::message::q931::Brief;
use crate::message::{Ahead, Decoded, Protocol};
use crate::transport::{Pdu, Route};

const HINTS: usize = 1024;

/// Copies of messages without their `parts`, for a caller that runs the transport on another thread than the
/// [`Engine`](crate::Engine). That thread can also do some of their decoding.
#[derive(Debug, Default)]
pub struct Pdus {
    entries: Vec<Entry>,
    bytes: Vec<u8>,
    /// All of a message but its frame, time and bytes.
    paths: Vec<Pdu<'static>>,
    /// By `hint`, the path that was last added.
    hints: Vec<u32>,
    ahead: Ahead,
    /// How many entries, and how many bytes, an engine has read.
    taken: (usize, usize),
}

/// Half a cache line.
#[derive(Debug)]
struct Entry {
    frame: u64,
    time: Timestamp,
    length: u32,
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
    pub fn of(pdu: &Pdu<'_>) -> Self {
        match pdu.route {
            Route::DChannel { .. } if !pdu.cut => Brief::read(pdu.bytes).map_or(Self::Unread, Self::Brief),
            _ => Self::Unread,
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
    entries: std::slice::Iter<'a, Entry>,
    bytes: &'a [u8],
    paths: &'a [Pdu<'a>],
}

impl Unread<'_> {
    pub fn is_empty(&self) -> bool {
        self.entries.len() == 0
    }
}

impl<'a> Iterator for Unread<'a> {
    type Item = Packed<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Packed<'a>> {
        let Entry { frame, time, length, path, reading } = self.entries.next()?;
        let (path, bytes) = (self.paths.get(*path as usize)?, self.bytes.split_off(..*length as usize)?);
        Some(Packed { path, at: Stamp { file: path.at.file, frame: *frame, time: *time }, bytes, reading })
    }
}

/// Tells most paths that are in use at one time apart.
#[inline(always)]
fn hint(pdu: &Pdu<'_>) -> usize {
    let ends = match pdu.route {
        Route::DChannel { tei, from_network } => u32::from(tei) << 1 | u32::from(from_network),
        Route::Isup { opc, dpc } | Route::Bicc { opc, dpc } => opc ^ dpc.rotate_left(16),
        Route::H225 { source, destination } => u32::from(source.port()) | u32::from(destination.port()) << 16,
        _ => 0,
    };
    ((u64::from(ends) ^ pdu.carrier.0 << 8).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HINTS.ilog2()))
        as usize
}

#[inline(always)]
fn is_same_path(one: &Pdu<'_>, other: &Pdu<'_>) -> bool {
    (one.carrier, one.at.file, one.cut) == (other.carrier, other.at.file, other.cut)
        && match (one.route, other.route) {
            // The commonest route is spared a call.
            (Route::DChannel { tei, from_network }, Route::DChannel { tei: its, from_network: side }) => {
                (tei, from_network) == (its, side)
            }
            _ => one.route == other.route,
        }
        && (one.sequenced, one.established) == (other.sequenced, other.established)
}

impl Pdus {
    /// Adds a copy.
    #[inline(always)]
    pub fn push(&mut self, pdu: &Pdu<'_>) {
        let hint = hint(pdu);
        let path = match self.hints.get(hint).and_then(|&path| Some((path, self.paths.get(path as usize)?))) {
            Some((path, known)) if is_same_path(known, pdu) => path,
            _ => self.add_path(pdu, hint),
        };
        let (Stamp { frame, time, .. }, length) = (pdu.at, pdu.bytes.len() as u32);
        self.entries.push(Entry { frame, time, length, path, reading: Reading::of(pdu) });
        self.bytes.extend_from_slice(&pdu.bytes[..length as usize]);
    }

    #[inline(never)]
    fn add_path(&mut self, pdu: &Pdu<'_>, hint: usize) -> u32 {
        self.hints.resize(HINTS, 0);
        self.hints[hint] = self.paths.len() as u32;
        self.paths.push(Pdu { bytes: &[], parts: &[], ..*pdu });
        self.hints[hint]
    }

    /// Does work that the engine would otherwise do, and changes no result. It is for a thread that would only wait.
    pub fn decode_ahead(&mut self) {
        let mut rest = &self.bytes[..];
        for entry in &mut self.entries {
            let (Some(bytes), Reading::Unread) = (rest.split_off(..entry.length as usize), entry.reading)
            else {
                continue;
            };
            let protocol = match self.paths[entry.path as usize].route {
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
        self.bytes.len()
    }

    /// Leaves none, and keeps the allocations.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.bytes.clear();
        self.paths.clear();
        self.ahead.clear();
        self.taken = (0, 0);
    }

    /// Reads each cache line in one go. One at a time, each would be a wait for the core that wrote it.
    #[inline(never)]
    fn fetch(&self) {
        self.entries.iter().step_by(2).for_each(|entry| _ = black_box(entry.length));
        self.bytes.iter().step_by(64).for_each(|&byte| _ = black_box(byte));
        self.paths
            .iter()
            .for_each(|path| _ = black_box((discriminant(&path.route), path.at.file, path.parts.len())));
    }

    /// Hands `read` those of the first `count` that it has not had before. It is to take them all.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize, read: impl FnOnce(&mut Unread<'_>, &Ahead)) {
        if self.taken.0 == 0 && count > 0 {
            self.fetch();
        }
        let entries = self.entries.get(self.taken.0..count.min(self.entries.len())).unwrap_or_default();
        let mut unread =
            Unread { entries: entries.iter(), bytes: &self.bytes[self.taken.1..], paths: &self.paths };
        read(&mut unread, &self.ahead);
        self.taken = (self.taken.0 + entries.len(), self.bytes.len() - unread.bytes.len());
    }
}
