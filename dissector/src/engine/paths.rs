//! The paths of a batch of messages: all of a message but its frame, time and bytes.
//!
//! Every byte that one core writes and another reads is dear, so a message names its path and does not repeat it.

use crate::cache;
use crate::transport::{Carrier, Pdu, Route};

const HINTS: usize = 512;

#[derive(Debug, Default)]
pub(super) struct Paths {
    pub all: Vec<Pdu<'static>>,
    /// Under each small hash, the path that was last added. There are none or `HINTS`.
    hints: Vec<Option<(Summary, u32)>>,
}

/// All of a path but its IP addresses, in a form that is quick to compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Summary {
    carrier: Carrier,
    ends: u64,
    /// The file, the kind of route and the marks.
    rest: u64,
}

impl Summary {
    /// Also says whether the route has addresses.
    #[inline(always)]
    fn of(pdu: &Pdu<'_>) -> (Self, bool) {
        const ADDRESSED: u64 = 4;
        let (kind, high, low): (u64, u32, u32) = match pdu.route {
            Route::DChannel { tei, from_network } => (0, tei.into(), from_network.into()),
            Route::Mtp3 => (1, 0, 0),
            Route::Isup { opc, dpc } => (2, opc, dpc),
            Route::Bicc { opc, dpc } => (3, opc, dpc),
            Route::H225 { source, destination }
            | Route::H245 { source, destination }
            | Route::Sip { source, destination, .. } => {
                (ADDRESSED, source.port().into(), destination.port().into())
            }
        };
        let marks = u64::from(pdu.cut) | u64::from(pdu.sequenced) << 1 | u64::from(pdu.established) << 2;
        let (ends, rest) =
            (u64::from(high) << 32 | u64::from(low), u64::from(pdu.at.file) << 8 | kind << 3 | marks);
        (Self { carrier: pdu.carrier, ends, rest }, kind == ADDRESSED)
    }

    #[inline(always)]
    fn hint(self) -> usize {
        cache::place_among(HINTS, self.ends ^ self.carrier.0 << 8)
    }
}

impl Paths {
    /// The place of a message's path, which is added if no hint leads to it.
    #[inline(always)]
    pub fn place_of(&mut self, pdu: &Pdu<'_>) -> u32 {
        let (summary, has_addresses) = Summary::of(pdu);
        match self.hints.get(summary.hint()) {
            Some(&Some((known, place)))
                if known == summary && (!has_addresses || self.all[place as usize].route == pdu.route) =>
            {
                place
            }
            _ => {
                std::hint::cold_path();
                self.add(summary, Pdu { bytes: &[], parts: &[], ..*pdu })
            }
        }
    }

    #[inline(never)]
    fn add(&mut self, summary: Summary, path: Pdu<'static>) -> u32 {
        let place = self.all.len() as u32;
        self.all.push(path);
        self.hints.resize(HINTS, None);
        self.hints[summary.hint()] = Some((summary, place));
        place
    }

    pub fn clear(&mut self) {
        for path in &self.all {
            self.hints[Summary::of(path).0.hint()] = None;
        }
        cache::hand_back(&mut self.all);
    }
}
