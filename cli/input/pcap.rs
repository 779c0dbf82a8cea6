//! The records of a pcap file.

use pcap_parser::{LegacyPcapBlock, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_header};

use super::chunk::{ByteOrder, Halt, Kind, MAX_RECORD, Record, Records, Shape};

const FILE_HEADER: usize = 24;
const RECORD_HEADER: u8 = 16;
const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
const MODIFIED: u32 = 0xa1b2_cd34;
/// Some writers understate their snap length, so a packet up to libpcap's own limit is always believed.
const USUAL_SNAP_LENGTH: usize = 256 << 10;

pub struct Pcap {
    /// That of its packets.
    shape: Shape,
    tick: i64,
    largest: usize,
    started: bool,
}

impl Pcap {
    /// A parser for the file that starts with `head`, if it is a pcap.
    pub fn recognise(head: &[u8]) -> Option<Self> {
        [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| {
            let (digits, tick, header) = match order.u32(head, 0) {
                MICROSECONDS => (6, 1000, RECORD_HEADER),
                NANOSECONDS => (9, 1, RECORD_HEADER),
                MODIFIED => (6, 1000, RECORD_HEADER + 8),
                _ => return None,
            };
            let shape = Shape { kind: Kind::Packet, order, digits, header, ..Shape::default() };
            Some(Self { shape, tick, largest: 0, started: false })
        })
    }

    /// Takes the whole records from `bytes`, and returns what is left.
    pub fn split<'a>(&mut self, mut bytes: &'a [u8], records: &mut Records) -> (&'a [u8], Halt) {
        if !self.started {
            if let Err(halt) = self.header(bytes) {
                return (bytes, halt);
            }
            records.of(Shape { kind: Kind::Interface, ..self.shape }).push(Record::other(FILE_HEADER));
            bytes = &bytes[FILE_HEADER..];
        }
        let records = records.of(self.shape);
        let rest = match self.shape.order {
            ByteOrder::Little => self.packets(bytes, records, |rest| Some(parse_pcap_frame(rest).ok()?.1)),
            ByteOrder::Big => self.packets(bytes, records, |rest| Some(parse_pcap_frame_be(rest).ok()?.1)),
        };
        (rest, self.halt(rest))
    }

    #[inline(never)]
    fn packets<'a>(
        &self,
        mut bytes: &'a [u8],
        records: &mut Vec<Record>,
        parse: impl Fn(&[u8]) -> Option<LegacyPcapBlock<'_>>,
    ) -> &'a [u8] {
        while let Some(packet) = parse(bytes)
            && packet.data.len() <= self.largest
            && (packet.caplen != 0 || packet.ts_sec | packet.ts_usec | packet.origlen != 0)
            && let Some((record, rest)) =
                bytes.split_at_checked(usize::from(self.shape.header) + packet.data.len())
        {
            records.push(Record {
                time: i64::from(packet.ts_sec) * 1_000_000_000 + i64::from(packet.ts_usec) * self.tick,
                length: record.len() as u32,
                captured: packet.caplen,
                original: packet.origlen,
            });
            bytes = rest;
        }
        bytes
    }

    fn halt(&self, bytes: &[u8]) -> Halt {
        let claimed = self.shape.order.u32(bytes, 8) as usize;
        if claimed > self.largest {
            Halt::Corrupt(format!("a record claims {claimed} bytes"))
        } else if bytes.starts_with(&[0; RECORD_HEADER as usize]) {
            // What a crash leaves where the disk had reserved space.
            Halt::Corrupt("zeros stand in place of a record".into())
        } else {
            Halt::Needs(usize::from(self.shape.header) + claimed)
        }
    }

    #[cold]
    fn header(&mut self, bytes: &[u8]) -> Result<(), Halt> {
        let mut header = *bytes.first_chunk::<FILE_HEADER>().ok_or(Halt::Needs(FILE_HEADER))?;
        // pcap-parser does not know the modified format's magic in big-endian; the fields are the same.
        header[..4].copy_from_slice(&self.shape.order.arrange(MICROSECONDS.to_le_bytes()));
        let (_, header) = parse_pcap_header(&header).map_err(|_| Halt::Corrupt("bad file header".into()))?;
        // The upper half of the field describes a check sequence.
        self.shape.link_type = header.network.0 as u16;
        self.largest = (header.snaplen as usize).clamp(USUAL_SNAP_LENGTH, MAX_RECORD);
        self.started = true;
        Ok(())
    }
}
