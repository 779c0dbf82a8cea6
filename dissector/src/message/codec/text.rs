//! Digits, names and object identifiers, kept as the wire has them until someone wants a string.

use std::fmt::{self, Write};

use ascii::AsciiStr;
use compact_str::CompactString;
use encoding_rs as legacy;

/// CharacterSet of ISO/IEC 13868.
pub(crate) const CHARACTER_SETS: &[(i64, &str)] = &[
    (0, "unknown"),
    (1, "iso8859-1"),
    (3, "iso8859-2"),
    (4, "iso8859-3"),
    (5, "iso8859-4"),
    (6, "iso8859-5"),
    (7, "iso8859-7"),
    (8, "iso10646-BmpString"),
    (9, "iso10646-utf-8String"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// UTF-8 where the bytes are valid as that, and otherwise ISO 8859-1.
    Legacy,
    /// A value of [`CHARACTER_SETS`].
    CharacterSet(u8),
    Bmp,
    /// The segments of a constructed BER string, in a value of [`CHARACTER_SETS`].
    Segments(u8),
    /// PER's four-bit indexes into an alphabet, the first in the high half of its octet.
    Packed {
        alphabet: Alphabet,
        odd: bool,
    },
    /// ISUP address signals, the first in the low half of its octet (Q.763 3.9).
    Signals {
        odd: bool,
    },
    ObjectIdentifier,
}

/// The alphabets of at most 16 characters that strings are limited to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alphabet {
    Numeric,
    Dialled,
    Isup,
}

impl Alphabet {
    /// In ascending order, and then `?` for the indexes that stand for nothing.
    fn characters(self) -> &'static [u8; 16] {
        match self {
            Self::Numeric => b" 0123456789?????",
            Self::Dialled => b"#*,0123456789???",
            Self::Isup => b"0123456789ABCDE?",
        }
    }
}

/// Text borrowed from a message. Its `Display` gives UTF-8, whatever the wire used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) encoding: Encoding,
}

impl<'a> Text<'a> {
    pub(crate) fn new(bytes: &'a [u8], encoding: Encoding) -> Self {
        Self { bytes, encoding }
    }

    /// Short text, as nearly all numbers are, needs no allocation.
    #[inline]
    pub(crate) fn to_compact(self) -> CompactString {
        self.as_ascii().map_or_else(|| self.transcode(), CompactString::from)
    }

    /// For text that stays where it is written. To move a short string just after it was filled stalls the processor.
    #[inline]
    pub(crate) fn append_to(self, out: &mut CompactString) {
        match self.as_ascii() {
            Some(text) => out.push_str(text),
            None => out.push_str(&self.transcode()),
        }
    }

    /// To tell ASCII is much quicker than to check UTF-8.
    #[inline]
    fn as_ascii(self) -> Option<&'a str> {
        let is_literal = self.encoding == Encoding::Legacy && self.bytes.last() != Some(&0);
        is_literal.then(|| AsciiStr::from_ascii(self.bytes).ok())?.map(AsciiStr::as_str)
    }

    #[inline(never)]
    fn transcode(self) -> CompactString {
        let mut text = CompactString::default();
        // Writing to a string cannot fail.
        let _ = self.write_to(&mut text);
        text
    }

    /// Stacks that are written in C send the NUL that ends their strings.
    fn without_terminator(self) -> &'a [u8] {
        let nul: &[u8] = match self.encoding {
            Encoding::Bmp | Encoding::CharacterSet(8) => &[0, 0],
            Encoding::Legacy | Encoding::CharacterSet(_) => &[0],
            _ => return self.bytes,
        };
        let mut bytes = self.bytes;
        while let Some(shorter) = bytes.strip_suffix(nul) {
            bytes = shorter;
        }
        bytes
    }

    fn write_to(self, out: &mut impl Write) -> fmt::Result {
        let bytes = self.without_terminator();
        match self.encoding {
            Encoding::Legacy => match str::from_utf8(bytes) {
                Ok(text) => out.write_str(text),
                Err(_) => Self::new(bytes, Encoding::CharacterSet(1)).write_to(out),
            },
            Encoding::CharacterSet(1) => bytes.iter().try_for_each(|&byte| out.write_char(byte.into())),
            Encoding::CharacterSet(set) => {
                let set = match set {
                    3 => legacy::ISO_8859_2,
                    4 => legacy::ISO_8859_3,
                    5 => legacy::ISO_8859_4,
                    6 => legacy::ISO_8859_5,
                    7 => legacy::ISO_8859_7,
                    8 => legacy::UTF_16BE,
                    9 => legacy::UTF_8,
                    _ => return Self::new(bytes, Encoding::Legacy).write_to(out),
                };
                out.write_str(&set.decode_without_bom_handling(bytes).0)
            }
            Encoding::Segments(set) => {
                let joined = super::ber_tlv::joined_segments(bytes).unwrap_or_default();
                Text::new(&joined, Encoding::CharacterSet(set)).write_to(out)
            }
            Encoding::Bmp => {
                let units = bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair));
                char::decode_utf16(units)
                    .try_for_each(|c| out.write_char(c.unwrap_or(char::REPLACEMENT_CHARACTER)))
            }
            Encoding::Packed { alphabet, odd } => write_halves(bytes, odd, out, |byte| {
                [byte >> 4, byte & 15].map(|index| alphabet.characters()[usize::from(index)])
            }),
            // 15 is the end of pulsing, which is no digit.
            Encoding::Signals { odd } => write_halves(bytes, odd, out, |byte| {
                [byte & 15, byte >> 4].map(|signal| b"0123456789ABCDE\x7f"[usize::from(signal)])
            }),
            Encoding::ObjectIdentifier => write_arcs(bytes, out),
        }
    }
}

/// Stands for a half that has no character.
const NOTHING: u8 = 0x7f;

/// Writes the characters for the two halves of each octet, less the last half where their number is `odd`. It writes
/// in blocks, since a write for each digit would dominate the cost of a call.
#[inline]
fn write_halves(
    bytes: &[u8],
    odd: bool,
    out: &mut impl Write,
    halves: impl Fn(u8) -> [u8; 2],
) -> fmt::Result {
    let mut left = (2 * bytes.len()).saturating_sub(odd.into());
    for octets in bytes.chunks(16) {
        let mut block = [[0; 2]; 16];
        block.iter_mut().zip(octets).for_each(|(pair, &octet)| *pair = halves(octet));
        let all = block.as_flattened();
        let text = AsciiStr::from_ascii(all).map_or("", |text| text[..left.min(all.len())].as_str());
        left -= text.len();
        if all.iter().fold(false, |any, &character| any | (character == NOTHING)) {
            text.split(char::from(NOTHING)).try_for_each(|run| out.write_str(run))?;
        } else {
            out.write_str(text)?;
        }
    }
    Ok(())
}

/// X.690 8.19: arcs in base 128, the first two sharing one number.
fn write_arcs(bytes: &[u8], out: &mut impl Write) -> fmt::Result {
    for (index, octets) in bytes.split_inclusive(|byte| byte & 0x80 == 0).enumerate() {
        let arc = octets.iter().fold(0u128, |arc, byte| arc << 7 | u128::from(byte & 0x7f));
        match index {
            0 if arc < 80 => write!(out, "{}.{}", arc / 40, arc % 40)?,
            0 => write!(out, "2.{}", arc - 80)?,
            _ => write!(out, ".{arc}")?,
        }
    }
    Ok(())
}

impl From<Text<'_>> for CompactString {
    fn from(text: Text<'_>) -> Self {
        text.to_compact()
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_to(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8], encoding: Encoding) -> String {
        Text::new(bytes, encoding).to_string()
    }

    #[test]
    fn legacy_names_become_utf8() {
        assert_eq!(read(b"M\xfcller", Encoding::Legacy), "Müller");
        assert_eq!(read("Müller".as_bytes(), Encoding::Legacy), "Müller");
        assert_eq!(read(b"\xa3\xf3d\xbc", Encoding::CharacterSet(3)), "Łódź");
        assert_eq!(read(b"\xb8\xd2\xd0\xdd", Encoding::CharacterSet(6)), "Иван");
        assert_eq!(read(b"\x03\xa9\xd8\x00", Encoding::Bmp), "Ω\u{fffd}");
    }

    #[test]
    fn every_character_set_of_qsig_is_known() {
        let samples: [(u8, &[u8], &str); 7] = [
            (0, b"Ren\xe9e", "Renée"),
            (1, b"\xc3\xa9", "Ã©"),
            (4, b"\xa1amrun", "Ħamrun"),
            (5, b"R\xefga", "Rīga"),
            (7, b"\xc6\xf9\xde", "Ζωή"),
            (8, b"\x4e\x2d\x4e\x00", "中一"),
            (9, "Ωmega".as_bytes(), "Ωmega"),
        ];
        for (set, bytes, text) in samples {
            assert_eq!(read(bytes, Encoding::CharacterSet(set)), text);
        }
    }

    #[test]
    fn a_terminating_nul_is_not_text() {
        assert_eq!(read(b"alice\0\0", Encoding::Legacy), "alice");
        assert_eq!(read(b"\x4e\x00\0\0", Encoding::Bmp), "一");
    }

    #[test]
    fn address_signals_lose_filler_and_end_of_pulsing() {
        assert_eq!(read(&[0x21, 0x03], Encoding::Signals { odd: true }), "123");
        assert_eq!(read(&[0x21, 0xfb], Encoding::Signals { odd: false }), "12B");
        assert_eq!(read(&[0x21; 20], Encoding::Signals { odd: false }), "12".repeat(20));
        assert_eq!(read(&[], Encoding::Signals { odd: true }), "");
    }

    #[test]
    fn object_identifiers_are_dotted() {
        assert_eq!(read(&[4, 0, 0x82, 0x71, 1, 4], Encoding::ObjectIdentifier), "0.4.0.369.1.4");
        assert_eq!(read(&[0x88, 0x37, 3], Encoding::ObjectIdentifier), "2.999.3");
    }
}
