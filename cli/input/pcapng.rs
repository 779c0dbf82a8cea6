//! The blocks of a pcapng file.

use callstate_dissector::frame::Direction;
use pcap_parser::{
    OptionCode, parse_interfacedescriptionblock_be, parse_interfacedescriptionblock_le,
    parse_sectionheaderblock,
};

use super::chunk::{ByteOrder, Halt, Kind, MAX_RECORD, Record, Records, Shape};

pub const SECTION: u32 = 0x0a0d_0d0a;
pub const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
pub const INTERFACE: u32 = 1;
pub const OBSOLETE_PACKET: u32 = 2;
pub const SIMPLE_PACKET: u32 = 3;
pub const STATISTICS: u32 = 5;
pub const ENHANCED_PACKET: u32 = 6;
/// The code that ends the options of a block.
pub const END: u16 = 0;
/// Journal entries, system call events and custom blocks, which Wireshark lists among the packets.
const NUMBERED: [u32; 6] = [9, 0x204, 0x216, 0x221, 0xbad, 0x4000_0bad];
/// The type, and the length before and after the body.
const FRAMING: usize = 12;
const NANOSECONDS: u64 = 1_000_000_000;

#[derive(Default)]
pub struct Pcapng {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    /// A simple packet block has no time, and takes that of the packet before it.
    latest: i64,
}

pub struct Interface {
    link_type: u16,
    snap_length: u32,
    ticks_per_second: u128,
    /// Nanoseconds, where that is a whole number.
    tick: Option<u64>,
    offset: i64,
    digits: u8,
}

impl Pcapng {
    /// A parser for the file that starts with `head`, if it is a pcapng.
    pub fn recognise(head: &[u8]) -> Option<Self> {
        (ByteOrder::Little.u32(head, 0) == SECTION).then(Self::default)
    }

    /// Takes the whole blocks from `bytes`, and returns what is left.
    #[inline(never)]
    pub fn split<'a>(&mut self, mut bytes: &'a [u8], records: &mut Records) -> (&'a [u8], Halt) {
        loop {
            match self.record(bytes) {
                Ok((shape, record)) => bytes = &bytes[records.of(shape).push_mut(record).length as usize..],
                Err(halt) => return (bytes, halt),
            }
        }
    }

    #[inline]
    fn record(&mut self, bytes: &[u8]) -> Result<(Shape, Record), Halt> {
        if bytes.len() < FRAMING {
            return Err(Halt::Needs(FRAMING));
        }
        let kind = self.order.u32(bytes, 0);
        if kind == SECTION {
            let little = ByteOrder::Little.u32(bytes, 8) == BYTE_ORDER_MAGIC;
            self.order = if little { ByteOrder::Little } else { ByteOrder::Big };
        }
        let claimed = self.order.u32(bytes, 4);
        if !(FRAMING..=MAX_RECORD).contains(&(claimed as usize)) {
            return Err(Halt::Corrupt(format!("a block claims {claimed} bytes")));
        }
        // Some writers leave the padding out of the length, and Wireshark reads their files.
        let length = (claimed as usize).next_multiple_of(4);
        let block = bytes.get(..length).ok_or(Halt::Needs(length))?;
        if self.order.u32(block, length - 4) != claimed {
            return Err(corrupt("a block's two lengths differ"));
        }
        match kind {
            ENHANCED_PACKET => self.packet(block, self.order.u32(block, 8)),
            OBSOLETE_PACKET => self.packet(block, self.order.u16(block, 8).into()),
            SIMPLE_PACKET => self.simple_packet(block),
            _ => self.other(kind, block),
        }
    }

    /// Read in place: pcap-parser would allocate for the options of each packet, and lacks the obsolete block.
    #[inline]
    fn packet(&mut self, block: &[u8], interface: u32) -> Result<(Shape, Record), Halt> {
        let field = |at| self.order.u32(block, at);
        let ticks = u64::from(field(12)) << 32 | u64::from(field(16));
        let (shape, mut record) = self.place(block, interface, 28, field(20), field(24))?;
        record.time = self.interfaces[interface as usize].time(ticks);
        self.latest = record.time;
        Ok((shape, record))
    }

    fn simple_packet(&self, block: &[u8]) -> Result<(Shape, Record), Halt> {
        let original = self.order.u32(block, 8);
        let snap_length = self.interfaces.first().map(|first| first.snap_length).filter(|&snap| snap > 0);
        self.place(block, 0, 12, original.min(snap_length.unwrap_or(u32::MAX)), original)
    }

    #[inline]
    fn place(
        &self,
        block: &[u8],
        id: u32,
        header: u8,
        captured: u32,
        original: u32,
    ) -> Result<(Shape, Record), Halt> {
        let Some(interface) = self.interfaces.get(id as usize) else {
            return Err(Halt::Corrupt(format!("a packet names interface {id}, which is not described")));
        };
        if u64::from(header) + u64::from(captured) + 4 > block.len() as u64 {
            return Err(corrupt("a packet is longer than its block"));
        }
        let Interface { link_type, digits, .. } = *interface;
        let shape =
            Shape { kind: Kind::Packet, order: self.order, link_type, interface: id as u16, digits, header };
        Ok((shape, Record { time: self.latest, length: block.len() as u32, captured, original }))
    }

    #[cold]
    fn other(&mut self, kind: u32, block: &[u8]) -> Result<(Shape, Record), Halt> {
        let (mut shape, mut record) =
            (Shape { order: self.order, ..Shape::default() }, Record::other(block.len()));
        match kind {
            SECTION => {
                let (_, section) =
                    parse_sectionheaderblock(block).map_err(|_| corrupt("bad section header"))?;
                if section.major_version != 1 {
                    return Err(Halt::Corrupt(format!("a section has version {}", section.major_version)));
                }
                self.interfaces.clear();
            }
            INTERFACE if self.interfaces.len() > usize::from(u16::MAX) => {
                return Err(corrupt("a section has more than 65,536 interfaces"));
            }
            INTERFACE => {
                (shape.kind, shape.interface) = (Kind::Interface, self.interfaces.len() as u16);
                let interface = Interface::parse(block, self.order);
                self.interfaces.push(interface.ok_or_else(|| corrupt("bad interface description"))?);
            }
            STATISTICS => {
                let field = |at| self.order.u32(block, at);
                shape.interface = field(8) as u16;
                // What a log says on a line has its place among the packets.
                if options(block, 20, self.order).next().is_some_and(|(_, text)| text.starts_with(b"line "))
                    && let Some(interface) = self.interfaces.get(usize::from(shape.interface))
                {
                    record.time = interface.time(u64::from(field(12)) << 32 | u64::from(field(16)));
                }
            }
            _ if NUMBERED.contains(&kind) => shape.kind = Kind::Numbered,
            _ => {}
        }
        Ok((shape, record))
    }
}

impl Interface {
    pub fn parse(block: &[u8], order: ByteOrder) -> Option<Self> {
        let (_, described) = match order {
            ByteOrder::Little => parse_interfacedescriptionblock_le(block).ok()?,
            ByteOrder::Big => parse_interfacedescriptionblock_be(block).ok()?,
        };
        // pcap-parser reads the offset as little-endian in every file, and refuses binary resolutions.
        let offset = described.options.iter().find(|option| option.code == OptionCode::IfTsoffset);
        let base: u128 = if described.if_tsresol & 0x80 == 0 { 10 } else { 2 };
        let ticks_per_second = base.checked_pow((described.if_tsresol & 0x7f).into())?;
        let whole = u128::from(NANOSECONDS).is_multiple_of(ticks_per_second);
        Some(Self {
            link_type: described.linktype.0 as u16,
            snap_length: described.snaplen,
            ticks_per_second,
            tick: whole.then(|| NANOSECONDS / ticks_per_second as u64),
            offset: offset
                .map_or(0, |option| order.i64(option.value(), 0))
                .saturating_mul(NANOSECONDS as i64),
            digits: (0..9).find(|&digits| 10u128.pow(digits) >= ticks_per_second).unwrap_or(9) as u8,
        })
    }

    #[inline]
    pub fn time(&self, ticks: u64) -> i64 {
        let nanoseconds = match self.tick {
            Some(tick) => u128::from(ticks) * u128::from(tick),
            None => u128::from(ticks) * u128::from(NANOSECONDS) / self.ticks_per_second,
        };
        i64::try_from(nanoseconds).unwrap_or(i64::MAX).saturating_add(self.offset)
    }
}

/// The direction in the flags of a packet block whose packet ends at `end`.
pub fn direction(block: &[u8], end: usize, order: ByteOrder) -> Option<Direction> {
    const FLAGS: u16 = 2;
    let (_, flags) = options(block, end.next_multiple_of(4), order).find(|&(code, _)| code == FLAGS)?;
    match order.u32(flags, 0) & 3 {
        1 => Some(Direction::Inbound),
        2 => Some(Direction::Outbound),
        _ => None,
    }
}

/// The options of `block`, which begin at `start`, as codes and values.
pub fn options(block: &[u8], start: usize, order: ByteOrder) -> impl Iterator<Item = (u16, &[u8])> {
    let mut rest = block.get(start..block.len() - 4).unwrap_or_default();
    std::iter::from_fn(move || {
        let (code, length) = (order.u16(rest, 0), usize::from(order.u16(rest, 2)));
        let value = rest.get(4..4 + length).filter(|_| code != END)?;
        rest = rest.get(4 + length.next_multiple_of(4)..).unwrap_or_default();
        Some((code, value))
    })
}

#[cold]
fn corrupt(why: &str) -> Halt {
    Halt::Corrupt(why.into())
}
