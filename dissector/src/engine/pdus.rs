//! Copies of messages, end to end.
//!
//! Every byte that one core writes and another reads is dear, so a message names its path and does not repeat it.

use std::ops::Range;

use super::tracker::brief_of;
use crate::frame::{Stamp, Timestamp};
use crate::message::q931::Brief;
use crate::message::{Ahead, Decoded, Protocol};
use crate::transport::{Pdu, Route};

const HINTS: usize = 128;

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
}

#[derive(Debug)]
struct Entry {
    frame: u64,
    time: Timestamp,
    /// Where its bytes end. They begin where those of the one before it end.
    end: usize,
    path: u32,
    brief: Option<Brief>,
    /// Its place in `Pdus::ahead`.
    ahead: Option<u16>,
}

/// A message that is not yet put together.
#[derive(Clone, Copy)]
pub(super) struct Packed<'a> {
    pub path: &'a Pdu<'a>,
    pub at: Stamp,
    pub bytes: &'a [u8],
    pub brief: Option<&'a Brief>,
    pub ahead: Option<u16>,
}

impl<'a> Packed<'a> {
    #[inline(always)]
    pub fn pdu(self) -> Pdu<'a> {
        Pdu { at: self.at, bytes: self.bytes, ..*self.path }
    }
}

/// Tells most paths that are in use at one time apart.
#[inline(always)]
fn hint(pdu: &Pdu<'_>) -> usize {
    let ends = match pdu.route {
        Route::DChannel { tei, from_network } => u32::from(tei) << 1 | u32::from(from_network),
        Route::Isup { opc, dpc } | Route::Bicc { opc, dpc } => opc.wrapping_mul(3) ^ dpc << 1,
        Route::H225 { source, destination } => u32::from(source.port()) ^ u32::from(destination.port()) << 1,
        _ => 0,
    };
    (ends as usize ^ (pdu.carrier.0 as usize) << 1) % HINTS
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
        self.bytes.extend_from_slice(pdu.bytes);
        let Stamp { frame, time, .. } = pdu.at;
        self.entries.push(Entry {
            frame,
            time,
            end: self.bytes.len(),
            path,
            brief: brief_of(pdu),
            ahead: None,
        });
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
        let mut start = 0;
        for entry in &mut self.entries {
            let start = std::mem::replace(&mut start, entry.end);
            if entry.brief.is_some() || entry.ahead.is_some() {
                continue;
            }
            let (bytes, protocol) = match self.paths[entry.path as usize].route {
                _ if self.ahead.is_full() => return,
                Route::DChannel { .. } => (&self.bytes[start..entry.end], Protocol::Q931),
                Route::H225 { .. } => (&self.bytes[start..entry.end], Protocol::H225),
                _ => continue,
            };
            entry.ahead = self.ahead.add(bytes, protocol);
        }
    }

    #[inline(always)]
    pub(super) fn decoded(&self, message: Packed<'_>) -> Option<Decoded<'_>> {
        message.ahead.map(|place| self.ahead.get(place))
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
    }

    #[inline(always)]
    pub(super) fn packed(&self, range: Range<usize>) -> impl Iterator<Item = Packed<'_>> {
        let mut start = self.entries[..range.start].last().map_or(0, |before| before.end);
        self.entries[range].iter().map(move |entry| {
            let path = &self.paths[entry.path as usize];
            let at = Stamp { file: path.at.file, frame: entry.frame, time: entry.time };
            let bytes = &self.bytes[std::mem::replace(&mut start, entry.end)..entry.end];
            Packed { path, at, bytes, brief: entry.brief.as_ref(), ahead: entry.ahead }
        })
    }
}
