//! Takes a plain pcap apart, and writes its packets in other forms.

use std::fs;
use std::io::Write;
use std::path::Path;

pub const MICROSECONDS: u32 = 0xa1b2_c3d4;
pub const NANOSECONDS: u32 = 0xa1b2_3c4d;
pub const MODIFIED: u32 = 0xa1b2_cd34;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    pub micros: u64,
    pub data: Vec<u8>,
}

#[derive(Clone)]
pub struct Capture {
    pub link_type: u16,
    pub packets: Vec<Packet>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    pub fn number(self, value: u64, size: usize) -> Vec<u8> {
        match self {
            Self::Little => value.to_le_bytes()[..size].into(),
            Self::Big => value.to_be_bytes()[8 - size..].into(),
        }
    }

    pub fn words(self, words: &[u64]) -> Vec<u8> {
        words.iter().flat_map(|&word| self.number(word, 4)).collect()
    }

    pub fn block(self, kind: u64, parts: &[&[u8]]) -> Vec<u8> {
        let body = padded(&parts.concat());
        let length = body.len() as u64 + 12;
        [self.words(&[kind, length]), body, self.words(&[length])].concat()
    }

    pub fn option(self, code: u64, value: &[u8]) -> Vec<u8> {
        [self.number(code, 2), self.number(value.len() as u64, 2), padded(value)].concat()
    }

    pub fn section(self, options: &[u8]) -> Vec<u8> {
        self.block(
            0x0a0d_0d0a,
            &[&self.words(&[0x1a2b_3c4d]), &self.number(1, 2), &[0, 0], &[0xff; 8], options],
        )
    }

    pub fn interface(self, link_type: u16, options: &[u8]) -> Vec<u8> {
        self.block(1, &[&self.number(link_type.into(), 2), &[0; 6], options])
    }

    pub fn enhanced(self, interface: u64, ticks: u64, data: &[u8], options: &[u8]) -> Vec<u8> {
        let length = data.len() as u64;
        self.block(
            6,
            &[&self.words(&[interface, ticks >> 32, ticks, length, length]), &padded(data), options],
        )
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat()
}

impl Capture {
    /// Only a little-endian pcap in microseconds.
    pub fn read(path: &str) -> Option<Self> {
        let bytes = fs::read(path).unwrap();
        let word = |at: usize| u64::from(u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()));
        (word(0) == u64::from(MICROSECONDS)).then_some(())?;
        let (mut at, mut packets) = (24, Vec::new());
        while at < bytes.len() {
            let end = at + 16 + word(at + 8) as usize;
            packets.push(Packet {
                micros: word(at) * 1_000_000 + word(at + 4),
                data: bytes[at + 16..end].into(),
            });
            at = end;
        }
        Some(Self { link_type: word(20) as u16, packets })
    }

    pub fn with(&self, packets: &[Packet]) -> Self {
        Self { link_type: self.link_type, packets: packets.into() }
    }

    pub fn later(&self, micros: u64) -> Self {
        let mut moved = self.clone();
        moved.packets.iter_mut().for_each(|packet| packet.micros += micros);
        moved
    }

    /// The same traffic `count` times, an hour apart.
    pub fn repeated(&self, count: u64) -> Self {
        self.with(&(0..count).flat_map(|hour| self.later(hour * 3_600_000_000).packets).collect::<Vec<_>>())
    }

    pub fn pcap(&self) -> Vec<u8> {
        self.pcap_as(Order::Little, MICROSECONDS)
    }

    pub fn pcap_as(&self, order: Order, magic: u32) -> Vec<u8> {
        let version = [order.number(2, 2), order.number(4, 2)].concat();
        let mut out =
            [order.words(&[magic.into()]), version, order.words(&[0, 0, 65535, self.link_type.into()])]
                .concat();
        for Packet { micros, data } in &self.packets {
            let (fraction, length) =
                (micros % 1_000_000 * if magic == NANOSECONDS { 1000 } else { 1 }, data.len() as u64);
            out.extend(order.words(&[micros / 1_000_000, fraction, length, length]));
            out.extend(if magic == MODIFIED { &[0; 8][..] } else { &[] });
            out.extend(data);
        }
        out
    }

    pub fn blocks(&self, block: impl Fn(&Packet) -> Vec<u8>) -> Vec<u8> {
        self.packets.iter().flat_map(block).collect()
    }

    pub fn pcapng(&self, order: Order) -> Vec<u8> {
        let packets = self.blocks(|packet| order.enhanced(0, packet.micros, &packet.data, &[]));
        [order.section(&[]), order.interface(self.link_type, &[]), packets].concat()
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

pub fn lz4(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Writes a file, and gives its path.
pub fn save(folder: impl AsRef<Path>, name: &str, bytes: &[u8]) -> String {
    let path = folder.as_ref().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, bytes).unwrap();
    path.display().to_string()
}
