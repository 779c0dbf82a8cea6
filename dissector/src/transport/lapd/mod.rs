//! LAPD (Q.921): finds the data link of a frame, and hands on its message.

mod data_link;
mod sides;
mod status;

use data_link::DataLink;
use foldhash::HashSet;

use super::halves::{Halves, Number, Sighting};
use super::order::Position;
use super::out::Out;
use super::segments::Segments;
use super::table::{Expiring, Table};
use super::{Disposition, FlowId, Pdu, Route, Skip};

const CALL_CONTROL_SAPI: u8 = 0;
/// Only GSM Abis uses it, for operation and maintenance.
const ABIS_SAPI: u8 = 62;
const MANAGEMENT_SAPI: u8 = 63;
const BROADCAST_TEI: u8 = 127;

// Unnumbered frames, without the P/F bit.
const UI: u8 = 0x03;
const SABME: u8 = 0x6f;
const UA: u8 = 0x63;
const DISC: u8 = 0x43;
const DM: u8 = 0x0f;

/// Q.931's discriminator and a possible call reference length. GSM Abis also has the discriminator 8, but
/// follows it with a message type above 0x20.
#[inline]
pub(super) fn is_q931(bytes: &[u8]) -> bool {
    matches!(bytes, [8, 0..=15, ..])
}

/// SERVICE or SERVICE ACKNOWLEDGE, on the dummy or the global call reference. Abis also has the discriminator 3.
pub(super) fn is_maintenance(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [3 | 0x43, 0, 7 | 15, ..]
            | [3 | 0x43, 1, 0 | 0x80, 7 | 15, ..]
            | [3 | 0x43, 2, 0 | 0x80, 0, 7 | 15, ..]
    )
}

#[derive(Clone, Copy, Debug)]
enum Control {
    /// With N(S) and N(R).
    Information {
        sent: u8,
        received: u8,
    },
    /// With N(R) and the P/F bit.
    Supervisory {
        received: u8,
        polls: bool,
    },
    Unnumbered(u8),
}

/// A frame's address and control fields, and what follows them.
#[derive(Clone, Copy, Debug)]
struct Header<'a> {
    sapi: u8,
    tei: u8,
    command_bit: bool,
    control: Control,
    rest: &'a [u8],
}

impl<'a> Header<'a> {
    #[inline(always)]
    fn read(data: &'a [u8]) -> Option<Self> {
        let (&[high, low, first], rest) = data.split_first_chunk()?;
        let (control, rest) = match (first & 3, rest) {
            (3, _) => (Control::Unnumbered(first & !0x10), rest),
            (1, [second, rest @ ..]) => {
                (Control::Supervisory { received: second >> 1, polls: second & 1 != 0 }, rest)
            }
            (_, [second, rest @ ..]) => {
                (Control::Information { sent: first >> 1, received: second >> 1 }, rest)
            }
            (_, []) => return None,
        };
        Some(Self { sapi: high >> 2, tei: low >> 1, command_bit: high & 2 != 0, control, rest })
    }

    #[inline(always)]
    fn has_message(&self) -> bool {
        self.sapi == CALL_CONTROL_SAPI
            && matches!(self.control, Control::Information { .. } | Control::Unnumbered(UI))
            && (is_q931(self.rest) || is_maintenance(self.rest))
    }

    /// What the frame is taken for while it waits.
    #[inline(always)]
    fn likely_disposition(&self) -> Disposition {
        if self.has_message() { Disposition::Used } else { Skip::LinkControl.into() }
    }

    fn sighting(&self) -> Sighting {
        let (tei, bit) = (self.tei, self.command_bit);
        let sequence = |number: u8| Some(Number::Sequence(tei, (number & 0x7f).into()));
        let (side, sent, confirmed) = match self.control {
            _ if self.sapi != CALL_CONTROL_SAPI => (None, None, None),
            Control::Information { sent, received } => (Some(bit), sequence(sent + 1), sequence(received)),
            Control::Supervisory { received, polls } => ((!polls).then_some(!bit), None, sequence(received)),
            Control::Unnumbered(SABME) => (Some(bit), Some(Number::Establishment(tei)), None),
            Control::Unnumbered(UA) => (Some(!bit), None, Some(Number::Establishment(tei))),
            Control::Unnumbered(UI) => (Some(bit), None, None),
            Control::Unnumbered(_) => (None, None, None),
        };
        let has_message = self.has_message();
        let (reference, kind) = match *self.rest {
            [8, 1, low, kind, ..] if has_message => (u16::from(low & 0x7f), kind),
            [8, 2, high, low, kind, ..] if has_message => (u16::from_be_bytes([high & 0x7f, low]), kind),
            _ => (0, 0),
        };
        // SETUP; CALL PROCEEDING and SETUP ACKNOWLEDGE.
        let reference = |kinds: &[u8]| kinds.contains(&kind).then_some(Number::CallReference(reference));
        Sighting {
            side,
            sent: [sent, reference(&[0x05])],
            confirmed: [confirmed, reference(&[0x02, 0x0d])],
            is_prompt: matches!(self.control, Control::Supervisory { polls: false, .. }),
            has_message,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Lapd {
    /// The data links of all D channels, by TEI.
    links: Table<(FlowId, u8), DataLink>,
    halves: Halves,
    /// The channels that carry GSM Abis.
    abis: HashSet<FlowId>,
}

impl Lapd {
    /// `LINKTYPE_LINUX_LAPD`, whose header says whether the frame was sent, and on which side it was captured.
    #[inline]
    pub fn with_linux_header(
        &mut self,
        data: &[u8],
        segments: &mut Segments,
        out: &mut Out<'_>,
    ) -> Disposition {
        const OUTGOING: u8 = 4;
        let Some((header, frame)) = data.split_first_chunk::<16>() else { return out.unreadable() };
        // Some tools write the packet type in their own byte order.
        let (is_outgoing, is_network) = (header[0] | header[1] == OUTGOING, header[6] == 1);
        self.frame(FlowId(out.interface.into()), frame, Some(is_outgoing == is_network), segments, out)
    }

    /// Reads a frame that was recorded on the channel `own`. `flag` is whether the network sent it, according to the
    /// capture.
    #[inline(always)]
    pub fn frame(
        &mut self,
        own: FlowId,
        data: &[u8],
        flag: Option<bool>,
        segments: &mut Segments,
        out: &mut Out<'_>,
    ) -> Disposition {
        out.flow = Some(own);
        let Some(header) = Header::read(data) else { return out.unreadable() };
        let tei = header.tei;
        let link = match self.links.position(&(own, tei), |link| link.is_whole) {
            Some(position) if header.sapi == CALL_CONTROL_SAPI => self.links.touch(position, out.at.time),
            _ => match self.find_link(own, data, out) {
                Ok(link) => link,
                Err(disposition) => return disposition,
            },
        };
        let (flow, bit) = (link.flow, header.command_bit);
        let (from_network, payload, sequenced, crossed) = match header.control {
            Control::Information { sent, received } => {
                let side = link.sides.of_command(bit, flag);
                if link.waits(header.control, Some(side), out) {
                    return header.likely_disposition();
                }
                let payload = link.payload(data, header.rest, out.cut);
                let Some((sequenced, crossed)) = link.information(side, sent, received, payload, out) else {
                    return Disposition::Repeated;
                };
                (side, payload, sequenced, crossed)
            }
            Control::Supervisory { received, polls } => {
                let side = link.sides.of_supervisory(bit, flag, polls);
                if link.waits(header.control, side, out) {
                    return header.likely_disposition();
                }
                return link.supervisory(&header, side, received, polls, out);
            }
            Control::Unnumbered(kind) => {
                let side = match kind {
                    UI => link.sides.of_command(bit, flag),
                    _ => link.sides.of_unnumbered(bit == matches!(kind, SABME | DISC), flag),
                };
                if link.waits(header.control, Some(side), out) {
                    return header.likely_disposition();
                }
                if kind != UI {
                    return link.unnumbered(kind, side, header.rest, out);
                }
                (side, link.payload(data, header.rest, out.cut), false, false)
            }
        };
        let mut message = out.message(flow, Route::DChannel { tei, from_network }, payload);
        (message.cut, message.sequenced, message.crossed) = (out.cut, sequenced, crossed);
        message.established = link.established;
        // Once a link has shown Q.931, a bad header is damage for the decoder to report.
        if link.has_q931 && payload.first() == Some(&8) {
            segments.deliver(&message, out)
        } else if is_maintenance(payload) {
            out.deliver(&Pdu { route: Route::Maintenance { tei, from_network }, ..message })
        } else if out.cut && payload.len() < 2 {
            out.warn(flow);
            Skip::Cut.into()
        } else {
            link.has_other_protocol = true;
            Skip::OtherLapd.into()
        }
    }

    /// The data link of a frame that is not known to be on a whole one, or else what became of the frame.
    #[inline(never)]
    fn find_link(
        &mut self,
        own: FlowId,
        data: &[u8],
        out: &mut Out<'_>,
    ) -> Result<&mut DataLink, Disposition> {
        // It is read again, so that the caller's can stay in registers.
        let header = Header::read(data).ok_or_else(|| out.unreadable())?;
        let flow = self.flow(own, &header, out).ok_or_else(|| header.likely_disposition())?;
        out.flow = Some(flow);
        if header.sapi != CALL_CONTROL_SAPI {
            return Err(self.other_sapi(&header, flow, out));
        }
        let is_whole = self.halves.is_whole(flow);
        let link = self.link(flow, header.tei, out);
        link.is_whole = is_whole;
        Ok(link)
    }

    /// The flow of a frame on a channel that may have one direction only, or nothing if the frame is to wait.
    fn flow(&mut self, own: FlowId, header: &Header<'_>, out: &mut Out<'_>) -> Option<FlowId> {
        let flow = self.halves.flow(own, &header.sighting(), out);
        if let Some([kept, joined]) = self.halves.take_join() {
            for tei in 0..=BROADCAST_TEI {
                self.links
                    .remove(&(joined, tei))
                    .into_iter()
                    .for_each(|half| self.link(kept, tei, out).join(half));
            }
        }
        flow
    }

    #[inline]
    fn link(&mut self, flow: FlowId, tei: u8, out: &mut Out<'_>) -> &mut DataLink {
        self.links.get_or_insert((flow, tei), out, || DataLink::new(flow, tei, self.abis.contains(&flow)))
    }

    fn other_sapi(&mut self, header: &Header<'_>, flow: FlowId, out: &mut Out<'_>) -> Disposition {
        const ASSIGNED: u8 = 2;
        const REMOVE: u8 = 6;
        if header.sapi == ABIS_SAPI && self.abis.len() < DataLink::LIMIT {
            self.abis.insert(flow);
        }
        if header.sapi != MANAGEMENT_SAPI {
            return Skip::OtherLapd.into();
        }
        // TEI management: the entity, a reference number, the message type and the TEI.
        let &[0x0f, _, _, kind @ (ASSIGNED | REMOVE), tei, ..] = header.rest else {
            return Skip::LinkControl.into();
        };
        match (kind, tei >> 1) {
            _ if out.locate(Position::default) => {}
            (ASSIGNED, tei) => {
                [tei, BROADCAST_TEI].into_iter().for_each(|tei| self.link(flow, tei, out).status.assigned())
            }
            (_, tei) => self.remove(flow, tei, out),
        }
        Skip::LinkControl.into()
    }

    fn remove(&mut self, flow: FlowId, tei: u8, out: &mut Out<'_>) {
        let link = self.link(flow, tei, out);
        let change = link.status.removed();
        link.report(change, out);
        if tei == BROADCAST_TEI && change.is_some() {
            for tei in 0..BROADCAST_TEI {
                self.links.get(&(flow, tei), out.at.time).map(|link| link.status.removed());
            }
        }
    }
}
