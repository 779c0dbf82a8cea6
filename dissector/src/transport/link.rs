//! Peels link layers, IP and tunnels off a frame, and picks the protocol that reads the rest.

use super::ip::{self, Datagram, Fragment};
use super::octets::be16;
use super::order::{Mode, Position};
use super::out::Out;
use super::{Disposition, FlowId, Layers, Skip};
use crate::frame::{Frame, link_type as L};

/// The most tunnels around a packet.
const MAX_TUNNELS: u8 = 8;

// EtherTypes, which also name what GRE and the cooked headers hold.
pub(super) const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
pub(super) const ETHERNET: u16 = 0x6558;
const MPLS: u16 = 0x8847;
const PPP: u16 = 0x880b;
const ERSPAN_2: u16 = 0x88be;
const ERSPAN_3: u16 = 0x22eb;

const GSMTAP_PORT: u16 = 4729;
const TZSP_PORT: u16 = 37008;

/// Bytes, and the EtherType that says what they are.
type Typed<'a> = (u16, &'a [u8]);

/// The payload behind a header of `length` octets that has an EtherType at `at`.
#[inline]
fn typed(data: &[u8], at: usize, length: usize) -> Option<Typed<'_>> {
    Some((be16(data, at)?, data.get(length..)?))
}

/// An IP packet of either version: its first octet tells.
fn ip_after(data: &[u8], length: usize) -> Option<Typed<'_>> {
    Some((IPV4, data.get(length..)?))
}

/// Whether [`Layers::link`] would turn the frame away as media. It knows only the commonest form of that.
#[inline(always)]
pub(super) fn is_plain_media(frame: &Frame<'_>) -> bool {
    frame.link_type == L::ETHERNET
        && matches!(typed(frame.data, 12, 14), Some((IPV4, data)) if ip::is_media(data))
}

impl Layers {
    #[inline]
    pub(super) fn link(&mut self, frame: &Frame<'_>, out: &mut Out<'_>) -> Disposition {
        let data = frame.data;
        let packet = match frame.link_type {
            L::ETHERNET => typed(data, 12, 14),
            L::LINUX_LAPD => return self.lapd.with_linux_header(data, &mut self.segments, out),
            L::LAPD => {
                let channel = FlowId(frame.interface.into());
                return self.lapd.frame(channel, data, frame.is_received(), &mut self.segments, out);
            }
            L::MTP2_WITH_PHDR => return self.mtp2.with_pseudo_header(data, out),
            L::MTP2 => return self.mtp2.plain(data, out),
            L::MTP3 => return super::mtp::bare_mtp3(data, out),
            L::SCCP => return Skip::OtherSs7.into(),
            L::SCTP => return self.sctp_packet(&Datagram::unaddressed(ip::SCTP, data), out),
            L::WIRESHARK_UPPER_PDU => return self.exported(data, frame.is_received(), out),
            L::NULL | L::LOOP => ip_after(data, 4),
            L::DLT_RAW | L::DLT_RAW_OPENBSD | L::RAW | L::IPV4 | L::IPV6 => ip_after(data, 0),
            L::PPP | L::PPP_HDLC => Some((PPP, data)),
            L::C_HDLC => typed(data, 2, 4),
            L::LINUX_SLL => typed(data, 14, 16),
            L::LINUX_SLL2 => typed(data, 0, 20),
            L::NFLOG => nflog(data),
            _ => return Skip::UnknownLinkType.into(),
        };
        self.network(packet, 0, out)
    }

    #[inline]
    fn sctp_packet(&mut self, datagram: &Datagram<'_>, out: &mut Out<'_>) -> Disposition {
        self.sctp.packet(datagram, &mut self.segments, out)
    }

    /// Reads on from an EtherType, inside `depth` tunnels.
    #[inline(never)]
    pub(super) fn network(
        &mut self,
        mut packet: Option<Typed<'_>>,
        depth: u8,
        out: &mut Out<'_>,
    ) -> Disposition {
        loop {
            packet = match packet {
                Some((IPV4 | IPV6, data)) => return self.ip(data, depth, out),
                Some((kind, data)) => match peel(kind, data) {
                    Ok(inner) => inner,
                    Err(reason) => return reason.into(),
                },
                None => return out.unreadable(),
            }
        }
    }

    #[inline]
    fn ip(&mut self, data: &[u8], depth: u8, out: &mut Out<'_>) -> Disposition {
        if ip::is_media(data) {
            return Skip::OtherUdp.into();
        }
        self.any_ip(data, depth, out)
    }

    #[inline(never)]
    fn any_ip(&mut self, data: &[u8], depth: u8, out: &mut Out<'_>) -> Disposition {
        // Each version has its own copy of what follows, so that the datagram is not moved on the way.
        match data.first().map(|first| first >> 4) {
            Some(6) => self.whole_or_part(ip::read_v6(data, out.cut), depth, out),
            _ => self.whole_or_part(ip::read_v4(data, out.cut), depth, out),
        }
    }

    #[inline(always)]
    fn whole_or_part(
        &mut self,
        packet: Option<(Datagram<'_>, Option<Fragment>)>,
        depth: u8,
        out: &mut Out<'_>,
    ) -> Disposition {
        match packet {
            Some((datagram, None)) => self.datagram(&datagram, depth, out),
            Some((datagram, Some(fragment))) => self.fragment(&datagram, fragment, depth, out),
            None => out.unreadable(),
        }
    }

    #[cold]
    fn fragment(
        &mut self,
        datagram: &Datagram<'_>,
        fragment: Fragment,
        depth: u8,
        out: &mut Out<'_>,
    ) -> Disposition {
        if out.locate(Position::default) {
            return Skip::Fragment.into();
        }
        // A datagram that has been put together cannot be read again later.
        out.mode = Mode::Read;
        let (payload, earlier) = match self.fragments.add(datagram, fragment, out) {
            Ok(whole) => whole,
            Err(disposition) => return disposition,
        };
        out.shared.fragments.extend_from_slice(&earlier);
        let disposition = self.datagram(&Datagram { payload: &payload, ..*datagram }, depth, out);
        out.shared.fragments.clear();
        out.shared.tally.reassign(Skip::Fragment.into(), disposition, earlier.len() as u64);
        disposition
    }

    #[inline]
    fn datagram(&mut self, datagram: &Datagram<'_>, depth: u8, out: &mut Out<'_>) -> Disposition {
        // The snap length may have cut nothing but a trailer.
        out.cut = datagram.missing > 0;
        let inner = match datagram.protocol {
            ip::TCP => return self.tcp.segment(datagram, out),
            ip::SCTP => return self.sctp_packet(datagram, out),
            ip::UDP => {
                let Some((sockets, side, payload)) = datagram.udp() else { return out.unreadable() };
                match (sockets.ports[side], sockets.ports[1 - side]) {
                    _ if super::sip::starts(payload) => {
                        if out.locate(Position::default) {
                            return Disposition::Used;
                        }
                        return self.sip.datagram(&sockets, side, payload, out);
                    }
                    // VXLAN, on its own port and on Linux's.
                    (_, 4789 | 8472) if payload.first().is_some_and(|flags| flags & 8 != 0) => {
                        typed(payload, 20, 22)
                    }
                    // RFC 6951.
                    (9899, _) | (_, 9899) => {
                        return self.sctp_packet(&Datagram { payload, ..*datagram }, out);
                    }
                    (_, GSMTAP_PORT) => return self.gsmtap(datagram, payload, out),
                    (_, TZSP_PORT) if matches!(payload, [1, 0 | 1, 0, 1, ..]) => tzsp(payload),
                    _ => return Skip::OtherUdp.into(),
                }
            }
            ip::GRE => gre(datagram.payload),
            ip::IP_IN_IP | ip::IPV6_IN_IP => ip_after(datagram.payload, 0),
            _ => return Skip::OtherIp.into(),
        };
        if depth == MAX_TUNNELS {
            return Skip::TooDeep.into();
        }
        self.network(inner, depth + 1, out)
    }

    /// Osmocom's header, of version 2, with the type for E1 and T1 lines and the subtype for LAPD.
    #[inline(never)]
    fn gsmtap(&mut self, datagram: &Datagram<'_>, data: &[u8], out: &mut Out<'_>) -> Disposition {
        const UPLINK: u8 = 0x40;
        let &[2, words @ 4..=255, 0x13, timeslot, flags, line, _, _, _, _, _, _, 1, _, subslot, ..] = data
        else {
            return Skip::OtherUdp.into();
        };
        let Some(frame) = data.get(4 * usize::from(words)..) else { return out.unreadable() };
        let carrier = FlowId(ip::mix(
            ip::mix(0, datagram.source.number().into()),
            u16::from_be_bytes([flags & 0x3f, line]).into(),
        ));
        let channel = FlowId::of_remote_d_channel(carrier, 1000 * u64::from(subslot) + u64::from(timeslot));
        self.lapd.frame(channel, frame, Some(flags & UPLINK == 0), &mut self.segments, out)
    }
}

/// Takes off one header, which is never empty. `None` says that it is too short.
fn peel(kind: u16, data: &[u8]) -> Result<Option<Typed<'_>>, Skip> {
    Ok(match kind {
        ETHERNET => typed(data, 12, 14),
        // VLAN tags: 802.1Q, 802.1ad and its forerunners.
        0x8100 | 0x88a8 | 0x9100 | 0x9200 => typed(data, 2, 4),
        MPLS | 0x8848 => mpls(data),
        // A PPPoE session.
        0x8864 => data.get(6..).map(|rest| (PPP, rest)),
        PPP => match data.strip_prefix(&[0xff, 3]).unwrap_or(data) {
            [0, 0x21 | 0x57, rest @ ..] | [0x21 | 0x57, rest @ ..] => Some((IPV4, rest)),
            [2, 0x81, rest @ ..] => Some((MPLS, rest)),
            _ => return Err(Skip::NotIp),
        },
        ERSPAN_2 => typed(data, 20, 22),
        ERSPAN_3 => be16(data, 10).and_then(|flags| {
            let length = if flags & 1 == 0 { 12 } else { 20 };
            Some((if flags >> 10 & 0x1f == 2 { IPV4 } else { ETHERNET }, data.get(length..)?))
        }),
        // An 802.3 length, then LLC and SNAP.
        ..=1500 if data.starts_with(&[0xaa, 0xaa, 3, 0, 0, 0]) => typed(data, 6, 8),
        _ => return Err(Skip::NotIp),
    })
}

/// MPLS does not say what it holds, so the first four bits after the stack decide (RFC 4385).
fn mpls(data: &[u8]) -> Option<Typed<'_>> {
    let (label, rest) = data.split_first_chunk::<4>()?;
    if label[2] & 1 == 0 {
        return Some((MPLS, rest));
    }
    match rest.first()? >> 4 {
        4 | 6 => Some((IPV4, rest)),
        0 => Some((ETHERNET, rest.get(4..)?)),
        _ => Some((ETHERNET, rest)),
    }
}

fn gre(data: &[u8]) -> Option<Typed<'_>> {
    const SEQUENCE: u16 = 0x1000;
    // The checksum, key, sequence and acknowledgement fields are each four octets.
    let flags = be16(data, 0)?;
    let (kind, rest) = typed(data, 2, 4 + 4 * (flags & 0xb080).count_ones() as usize)?;
    // ERSPAN type I has no sequence number and no header.
    Some((if kind == ERSPAN_2 && flags & SEQUENCE == 0 { ETHERNET } else { kind }, rest))
}

/// An Ethernet frame, after the header and the tags of TZSP.
fn tzsp(data: &[u8]) -> Option<Typed<'_>> {
    const PADDING: u8 = 0;
    const END: u8 = 1;
    let mut rest = data.get(4..)?;
    loop {
        rest = match rest {
            [PADDING, rest @ ..] => rest,
            [END, frame @ ..] => return Some((ETHERNET, frame)),
            [_, length, rest @ ..] => rest.get(usize::from(*length)..)?,
            _ => return None,
        }
    }
}

/// The payload attribute. Lengths and types are in the byte order of the host that captured.
fn nflog(data: &[u8]) -> Option<Typed<'_>> {
    const PAYLOAD: u16 = 9;
    let mut rest = data.get(4..)?;
    loop {
        let (length, kind) = (be16(rest, 0)?, be16(rest, 2)?);
        let (length, kind) =
            if kind & 0x3f00 == 0 { (length, kind) } else { (length.swap_bytes(), kind.swap_bytes()) };
        if kind == PAYLOAD {
            return ip_after(rest, 4);
        }
        rest = rest.get(usize::from(length).max(4).next_multiple_of(4)..)?;
    }
}
