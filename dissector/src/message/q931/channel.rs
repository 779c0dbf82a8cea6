//! The B channels that a Channel identification element names (Q.931 4.5.13).

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Channels {
    /// The NFAS interface. That of the D channel itself, where none is named, counts as 0.
    pub interface: u8,
    pub is_exclusive: bool,
    /// A bit for each channel number below 64.
    numbers: u64,
}

impl Channels {
    /// An element that says "any channel" or "no channel" gives an empty set.
    #[inline(always)]
    pub fn parse(contents: &[u8]) -> Option<Self> {
        const INTERFACE_IDENTIFIED: u8 = 0x40;
        const PRIMARY_RATE: u8 = 0x20;
        const EXCLUSIVE: u8 = 0x08;
        const SLOT_MAP: u8 = 0x10;
        const B_CHANNEL_UNITS: u8 = 3;
        let (first, mut rest) = contents.split_first()?;
        let mut interface = 0;
        if first & INTERFACE_IDENTIFIED != 0 {
            let last = rest.iter().position(|octet| octet & 0x80 != 0)?;
            (interface, rest) = (rest[last] & 0x7f, &rest[last + 1..]);
        }
        let numbers = match (first & PRIMARY_RATE != 0, rest) {
            (false, _) => [0, 1 << 1, 1 << 2, 0][usize::from(first & 3)],
            (true, [form, numbers @ ..]) if form & SLOT_MAP == 0 => {
                numbers.iter().fold(0, |set, number| set | 1u64.unbounded_shl((number & 0x7f).into()))
            }
            // The last bit of the map is slot 1 at 1544 kbit/s, and slot 0 at 2048 kbit/s.
            (true, [form, map @ ..]) if form & 0x0f == B_CHANNEL_UNITS && matches!(map.len(), 3 | 4) => {
                map.iter().fold(0, |set, &octet| set << 8 | u64::from(octet)) << (4 - map.len())
            }
            (true, _) => 0,
        };
        Some(Self { interface, is_exclusive: first & EXCLUSIVE != 0, numbers })
    }

    pub fn is_empty(self) -> bool {
        self.numbers == 0
    }

    pub fn first(self) -> Option<u8> {
        (!self.is_empty()).then_some(self.numbers.trailing_zeros() as u8)
    }

    pub fn numbers(self) -> impl Iterator<Item = u8> {
        (0..64).filter(move |number| self.numbers >> number & 1 != 0)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.interface == other.interface && self.numbers & other.numbers != 0
    }
}

impl fmt::Display for Channels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.numbers.count_ones() == 1 { "channel" } else { "channels" })?;
        for (index, number) in self.numbers().enumerate() {
            write!(f, "{} {number}", if index == 0 { "" } else { "," })?;
        }
        if self.interface == 0 { Ok(()) } else { write!(f, " of interface {}", self.interface) }
    }
}

/// Whether the element says "no channel", and is not for a call on the D channel.
#[inline]
pub(crate) fn selects_no_channel(contents: &[u8]) -> bool {
    contents.first().is_some_and(|octet| octet & 0x07 == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_maps_and_interfaces_are_read() {
        let samples: [(&[u8], &str); 6] = [
            (b"\x8a", "channel 2"),
            (b"\xa9\x83\x91", "channel 17"),
            (b"\xe9\x81\x83\x05\x86", "channels 5, 6 of interface 1"),
            (b"\xa9\x93\x80\x00\x01", "channels 1, 24"),
            (b"\xa9\x93\x80\x00\x00\x02", "channels 1, 31"),
            (b"\xa3", "channels"),
        ];
        for (contents, words) in samples {
            assert_eq!(Channels::parse(contents).unwrap().to_string(), words);
        }
        assert_eq!(Channels::parse(b"\xe9\x01"), None);
    }
}
