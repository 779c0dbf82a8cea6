//! Finds the link that a message arrived on, and keeps the evidence of loss.

use super::link::{Address, End, Link};
use super::{Calls, Ending, LinkKey, Tick};
use crate::cache;
use crate::frame::Stamp;
use crate::message::isup::Framing;
use crate::message::rose::dialect::Guess;
use crate::message::{Decoded, Message, Protocol, Ss7Guess};
use crate::transport::{Carrier, Pdu, Route};

/// The most SS7 carriers whose variant is remembered. It is detected afresh for those that are forgotten.
const MAX_SS7_CARRIERS: usize = 4096;
const RECENT_LINKS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum LinkId {
    DChannel(Carrier),
    Tcp(Carrier),
    /// The lower point code in the high half. With one word in each variant, an id stays in registers.
    Points(u64),
    Dialog(u64),
}

impl LinkId {
    /// In `RecentLinks`.
    #[inline(always)]
    fn place(self) -> usize {
        let (Self::DChannel(Carrier(bits))
        | Self::Tcp(Carrier(bits))
        | Self::Points(bits)
        | Self::Dialog(bits)) = self;
        cache::place_among(RECENT_LINKS, bits)
    }
}

/// The link that was last found under each small hash. It spares most messages a lookup.
#[derive(Debug)]
pub(super) struct RecentLinks([Option<(LinkId, LinkKey)>; RECENT_LINKS]);

impl RecentLinks {
    #[inline(always)]
    fn get(&self, id: LinkId) -> Option<LinkKey> {
        self.0[id.place()].filter(|&(recent, _)| recent == id).map(|(_, key)| key)
    }
}

impl Default for RecentLinks {
    fn default() -> Self {
        Self([None; RECENT_LINKS])
    }
}

/// Where a message came from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival {
    pub at: Stamp,
    pub tick: Tick,
    pub link: LinkKey,
    pub from: End,
    /// 0 on anything but a D channel.
    pub tei: u8,
}

/// The two ends in ascending order, and which of them is the source.
fn ordered<T: Ord>(source: T, destination: T) -> ([T; 2], End) {
    if source <= destination {
        ([source, destination], End(false))
    } else {
        ([destination, source], End(true))
    }
}

/// What comes before the type of an ISUP message, or nothing for Q.931 and H.225.0.
#[inline(always)]
pub(super) fn framing(pdu: &Pdu<'_>) -> Option<Framing> {
    match pdu.route {
        Route::DChannel { .. } | Route::H225 { .. } | Route::H245 { .. } => None,
        Route::Mtp3 => Some(Framing::Mtp3),
        Route::Isup { .. } => Some(Framing::Circuit),
        Route::Bicc { .. } => Some(Framing::CallInstance),
        Route::Sip { .. } => Some(Framing::Bare),
    }
}

/// The link, the sender and the TEI of a message. `label` has the point codes of its routing label.
#[inline(always)]
pub(super) fn locate(pdu: &Pdu<'_>, label: Option<(u32, u32)>) -> (LinkId, End, u8) {
    let points = |(opc, dpc)| {
        let ([low, high], from) = ordered::<u32>(opc, dpc);
        (LinkId::Points(u64::from(low) << 32 | u64::from(high)), from, 0)
    };
    match pdu.route {
        Route::DChannel { tei, from_network } => (LinkId::DChannel(pdu.carrier), End(from_network), tei),
        Route::H225 { source, destination } | Route::H245 { source, destination } => {
            (LinkId::Tcp(pdu.carrier), End(source > destination), 0)
        }
        Route::Mtp3 => points(label.unwrap_or_default()),
        Route::Isup { opc, dpc } | Route::Bicc { opc, dpc } => points((opc, dpc)),
        Route::Sip { source, destination, dialog } => (LinkId::Dialog(dialog), End(source > destination), 0),
    }
}

impl Calls {
    #[inline]
    fn read_isup(&mut self, framing: Framing, carrier: Carrier, message: &mut Message<'_>) {
        let mut guess = match self.recent_ss7 {
            Some((recent, guess)) if recent == carrier => guess,
            _ => self.find_ss7_guess(carrier),
        };
        let before = guess.variant;
        message.read_isup(framing, &mut guess);
        if guess.variant != before {
            self.ss7_carriers.insert(carrier, guess);
            self.recent_ss7 = None;
        }
    }

    #[inline(never)]
    fn find_ss7_guess(&mut self, carrier: Carrier) -> Ss7Guess {
        if self.ss7_carriers.len() > MAX_SS7_CARRIERS {
            self.ss7_carriers.clear();
        }
        let guess = *self.ss7_carriers.entry(carrier).or_insert(Ss7Guess::new(self.settings.all.ss7));
        self.recent_ss7 = Some((carrier, guess));
        guess
    }

    /// Decodes a message, finds or creates its link, and counts it there. It is filled in place, since it is large.
    /// Of `path`, the frame, the time and the bytes are not read.
    #[inline(always)]
    pub fn arrive(
        &mut self,
        path: &Pdu<'_>,
        at: Stamp,
        decoded: Option<Decoded<'_>>,
        message: &mut Message<'_>,
    ) -> Arrival {
        match framing(path) {
            None => message.read_q931(decoded),
            Some(framing) => self.read_isup(framing, path.carrier, message),
        }
        let (id, from, tei) = locate(path, message.label);
        if path.cut {
            message.mark_cut();
        }
        let link = self.known_link(id).unwrap_or_else(|| self.add_link(id, path));
        let arrival = Arrival { at, tick: self.tick.advance(), link, from, tei };
        let link = &mut self.links[link];
        link.count(path, &arrival);
        link.variant = message.ss7_variant();
        // What a damaged message said is as good as lost.
        if message.damage().is_some() {
            link.last_unsequenced = self.tick;
        }
        arrival
    }

    #[inline(always)]
    pub(super) fn known_link(&mut self, id: LinkId) -> Option<LinkKey> {
        self.recent_links.get(id).or_else(|| self.find_link(id))
    }

    #[inline(never)]
    fn find_link(&mut self, id: LinkId) -> Option<LinkKey> {
        let key = *self.link_index.get(&id)?;
        self.recent_links.0[id.place()] = Some((id, key));
        Some(key)
    }

    /// The same, for a reader.
    #[inline(always)]
    pub(super) fn peek_link(&self, id: LinkId) -> Option<LinkKey> {
        self.recent_links.get(id).or_else(|| self.link_index.get(&id).copied())
    }

    #[cold]
    fn add_link(&mut self, id: LinkId, pdu: &Pdu<'_>) -> LinkKey {
        let address = match (id, pdu.route) {
            (LinkId::Points(ends), _) => Address::Ss7([(ends >> 32) as u32, ends as u32]),
            (_, Route::H225 { source, destination }) => Address::Tcp(ordered(source, destination).0),
            (_, Route::Sip { source, destination, dialog }) => {
                Address::Sip(ordered(source.ip(), destination.ip()).0, dialog)
            }
            _ => Address::DChannel(pdu.carrier),
        };
        let mut link = Link::new(id, address);
        if link.protocol() == Protocol::Q931 {
            link.settings = self.settings.links.iter().position(|(name, _)| *name == link.name().to_string());
            link.dialect = Guess::new(self.settings(&link).dialect);
        }
        let key = self.links.insert(link);
        self.link_index.insert(id, key);
        key
    }

    pub fn gap(&mut self, carrier: Carrier) {
        self.last_gap_anywhere = self.tick;
        let own =
            [LinkId::DChannel(carrier), LinkId::Tcp(carrier)].map(|id| self.link_index.get(&id).copied());
        for &key in own.iter().flatten() {
            let link = &mut self.links[key];
            (link.last_gap, link.gaps) = (self.tick, link.gaps + 1);
        }
        // A carrier that has shown no message yet could be one more link of a set.
        if own == [None; 2] || self.ss7_carriers.contains_key(&carrier) {
            self.last_ss7_gap = self.tick;
        }
    }

    pub fn closed(&mut self, carrier: Carrier, at: Stamp) {
        if let Some(&key) = self.link_index.get(&LinkId::Tcp(carrier)) {
            self.retire(key, Ending::TransportClosed, Some(at));
        }
    }

    /// Ends a link's calls, and takes it out of use.
    pub(super) fn retire(&mut self, key: LinkKey, ending: Ending, at: Option<Stamp>) {
        self.end_all(key, ending, at);
        let id = self.links[key].id;
        self.link_index.remove(&id);
        self.recent_links.0[id.place()] = None;
        self.retired.push(key);
    }
}
