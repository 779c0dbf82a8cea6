//! Finds the link that a message arrived on, and keeps the evidence of loss.

use super::address::{Address, End, LinkId};
use super::{Arrival, Calls, Ending, Link, LinkKey};
use crate::frame::{Stamp, Timestamp};
use crate::message::isup::Framing;
use crate::message::rose::dialect::Guess;
use crate::message::{Message, Protocol, Ss7Guess, Ss7Variant};
use crate::transport::{FlowId, Pdu, Route};

/// The most SS7 flows whose variant is remembered. It is detected afresh for those that are forgotten.
const MAX_SS7_FLOWS: usize = 4096;
/// The most point codes that are known to be ANSI's. A finding prints any other as one number.
const MAX_ANSI_POINTS: usize = 1 << 16;

/// The two ends in ascending order, and which of them is the source.
fn ordered<T: Ord>(source: T, destination: T) -> ([T; 2], End) {
    if source <= destination {
        ([source, destination], End(false))
    } else {
        ([destination, source], End(true))
    }
}

/// The link, the sender and the TEI of a message. `label` has the point codes of its routing label.
#[inline(always)]
fn locate(pdu: &Pdu<'_>, label: Option<(u32, u32)>) -> (LinkId, End, u8) {
    let points = |(opc, dpc)| {
        let ([low, high], from) = ordered::<u32>(opc, dpc);
        (LinkId::Points(u64::from(low) << 32 | u64::from(high)), from, 0)
    };
    match pdu.route {
        Route::DChannel { tei, from_network } | Route::Maintenance { tei, from_network } => {
            (LinkId::DChannel(pdu.carrier), End(from_network), tei)
        }
        Route::H225 { source, destination } | Route::H245 { source, destination } => {
            (LinkId::Tcp(pdu.carrier), End(source > destination), 0)
        }
        Route::Mtp3 => points(label.unwrap_or_default()),
        Route::Isup { opc, dpc } | Route::Bicc { opc, dpc } => points((opc, dpc)),
        Route::Sip { source, destination, dialog } => (LinkId::Dialog(dialog), End(source > destination), 0),
    }
}

impl Calls {
    /// Decodes a message in the variant of its flow. It is filled in place, since it is large.
    #[inline]
    pub fn read_isup(&mut self, framing: Framing, flow: FlowId, message: &mut Message<'_>) {
        if self.ss7_flows.len() > MAX_SS7_FLOWS {
            self.ss7_flows.clear();
        }
        message
            .read_isup(framing, self.ss7_flows.entry(flow).or_insert(Ss7Guess::new(self.settings.all.ss7)));
    }

    /// Finds or creates the link of a message that has been decoded, and counts it there.
    #[inline(always)]
    pub fn arrive(&mut self, pdu: &Pdu<'_>, message: &Message<'_>) -> Arrival {
        let arrival = self.count(pdu, message.label, message.damage().is_some());
        if let Some(variant) = message.ss7_variant() {
            self.note_variant(arrival.link, variant);
        }
        arrival
    }

    #[inline]
    fn note_variant(&mut self, link: LinkKey, variant: Ss7Variant) {
        let link = &mut self.links[link];
        if link.variant.replace(variant) != Some(variant)
            && let Address::Ss7(points) = link.address
            && link.is_ansi()
            && self.ansi_points.len() < MAX_ANSI_POINTS
        {
            self.ansi_points.extend(points);
        }
    }

    #[inline(always)]
    pub(super) fn count(&mut self, pdu: &Pdu<'_>, label: Option<(u32, u32)>, is_damaged: bool) -> Arrival {
        let (id, from, tei) = locate(pdu, label);
        let link = self.link_index.get(&id).copied().unwrap_or_else(|| self.add_link(id, pdu));
        let arrival = Arrival { at: pdu.at, tick: self.tick.advance(), link, from, tei };
        self.links[link].evidence.count(pdu, &arrival, is_damaged);
        arrival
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

    pub fn gap(&mut self, flow: FlowId, time: Timestamp) {
        (self.last_gap_anywhere, self.last_gap_time) = (self.tick, time);
        let own = [LinkId::DChannel(flow), LinkId::Tcp(flow)].map(|id| self.link_index.get(&id).copied());
        for &key in own.iter().flatten() {
            self.links[key].evidence.gap(self.tick);
            // What was lost may have begun a new call with that reference.
            self.links[key].just_ended = Default::default();
        }
        // A flow that has shown no message yet could be one more link of a set.
        if own == [None; 2] || self.ss7_flows.contains_key(&flow) {
            self.last_ss7_gap = self.tick;
        }
    }

    /// A poll has shown that the capture has all that was sent on a data link or a connection up to `time`.
    pub fn confirmed(&mut self, flow: FlowId, tei: u8, time: Timestamp) {
        for id in [LinkId::DChannel(flow), LinkId::Tcp(flow)] {
            if let Some(&key) = self.link_index.get(&id) {
                self.links[key].evidence.confirm(tei, time);
            }
        }
    }

    pub fn closed(&mut self, flow: FlowId, at: Stamp) {
        if let Some(&key) = self.link_index.get(&LinkId::Tcp(flow)) {
            self.retire(key, Ending::TransportClosed, Some(at));
        }
    }

    /// Ends a link's calls, and takes it out of use.
    pub(super) fn retire(&mut self, key: LinkKey, ending: Ending, at: Option<Stamp>) {
        self.end_all(key, ending, at);
        self.check_requests(key);
        let id = self.links[key].id;
        self.link_index.remove(&id);
        self.retired.push(key);
    }
}
