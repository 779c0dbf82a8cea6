//! The records of a pcap file.

use pcap_parser::{parse_pcap_frame, parse_pcap_frame_be, parse_pcap_header};

use super::chunk::{ByteOrder, Halt, Kind, MAX_RECORD, Record};

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;
const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
const MODIFIED: u32 = 0xa1b2_cd34;
/// Some writers understate their snap length, so a packet up to libpcap's own limit is always believed.
const USUAL_SNAP_LENGTH: usize = 256 << 10;

pub struct Pcap {
    order: ByteOrder,
    digits: u8,
    tick: i64,
    record_header: usize,
    link_type: u16,
    largest: usize,
    started: bool,
}

impl Pcap {
    /// A parser for the file that starts with `head`, if it is a pcap.
    pub fn recognise(head: &[u8]) -> Option<Self> {
        [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| {
            let (digits, tick, record_header) = match order.u32(head, 0) {
                MICROSECONDS => (6, 1000, RECORD_HEADER),
                NANOSECONDS => (9, 1, RECORD_HEADER),
                MODIFIED => (6, 1000, RECORD_HEADER + 8),
                _ => return None,
            };
            Some(Self { order, digits, tick, record_header, link_type: 0, largest: 0, started: false })
        })
    }

    #[inline]
    pub fn record(&mut self, bytes: &[u8]) -> Result<Record, Halt> {
        if !self.started {
            return self.header(bytes);
        }
        let parsed = match self.order {
            ByteOrder::Little => parse_pcap_frame(bytes),
            ByteOrder::Big => parse_pcap_frame_be(bytes),
        };
        let Ok((_, packet)) = parsed else { return Err(self.halt(bytes)) };
        let length = self.record_header + packet.data.len();
        let blank = packet.ts_sec | packet.ts_usec | packet.caplen | packet.origlen == 0;
        if length > bytes.len() || packet.data.len() > self.largest || blank {
            return Err(self.halt(bytes));
        }
        Ok(Record {
            time: i64::from(packet.ts_sec) * 1_000_000_000 + i64::from(packet.ts_usec) * self.tick,
            length: length as u32,
            data: self.record_header as u32..length as u32,
            original_length: packet.origlen,
            link_type: self.link_type,
            interface: 0,
            digits: self.digits,
            kind: Kind::Packet,
            order: self.order,
        })
    }

    #[cold]
    fn halt(&self, bytes: &[u8]) -> Halt {
        let claimed = self.order.u32(bytes, 8) as usize;
        if claimed > self.largest {
            Halt::Corrupt(format!("a record claims {claimed} bytes"))
        } else if bytes.starts_with(&[0; RECORD_HEADER]) {
            // What a crash leaves where the disk had reserved space.
            Halt::Corrupt("zeros stand in place of a record".into())
        } else {
            Halt::Needs(self.record_header + claimed)
        }
    }

    #[cold]
    fn header(&mut self, bytes: &[u8]) -> Result<Record, Halt> {
        let mut header = *bytes.first_chunk::<FILE_HEADER>().ok_or(Halt::Needs(FILE_HEADER))?;
        // pcap-parser does not know the modified format's magic in big-endian; the fields are the same.
        header[..4].copy_from_slice(&self.order.arrange(MICROSECONDS.to_le_bytes()));
        let (_, header) = parse_pcap_header(&header).map_err(|_| Halt::Corrupt("bad file header".into()))?;
        // The upper half of the field describes a check sequence.
        self.link_type = header.network.0 as u16;
        self.largest = (header.snaplen as usize).clamp(USUAL_SNAP_LENGTH, MAX_RECORD);
        self.started = true;
        Ok(Record { digits: self.digits, kind: Kind::Interface, ..Record::other(FILE_HEADER, self.order) })
    }
}
