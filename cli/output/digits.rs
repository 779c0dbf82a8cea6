//! Numbers as text, several digits at a time. They are most of what a record holds.

use std::fmt::Write;

use callstate_dissector::call::Id;
use compact_str::CompactString;

const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

/// Appends the start of `block`. To copy all of it and take some back is quicker than a copy of varying length.
#[inline(always)]
pub fn append_start<const N: usize>(out: &mut Vec<u8>, block: [u8; N], length: usize) {
    let end = out.len() + length;
    out.extend_from_slice(&block);
    out.truncate(end);
}

/// The eight digits of a number below 10^8, one in each byte, the first lowest. Each step halves every lane.
#[inline]
fn spread(value: u32) -> u64 {
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    let hundreds = (fours * 5243) >> 19 & 0x7f_0000_007f;
    let twos = hundreds | (fours - hundreds * 100) << 16;
    let tens = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (twos - tens * 10) << 8
}

/// A number below 10^8, with leading zeros.
#[inline]
pub fn eight_digits(value: u32) -> [u8; 8] {
    (spread(value) | ZEROS).to_le_bytes()
}

/// Appends a number and a comma.
#[inline]
pub fn append_integer(out: &mut Vec<u8>, value: i64) {
    let Ok(small @ ..10_000_000) = u32::try_from(value) else { return append_large(out, value) };
    let digits = spread(small) >> 8;
    let padding = (digits | 1 << 48).trailing_zeros() & !7;
    let text = (digits | ZEROS >> 8 | u64::from(b',') << 56) >> padding;
    append_start(out, text.to_le_bytes(), 8 - padding as usize / 8);
}

#[inline(never)]
fn append_large(out: &mut Vec<u8>, value: i64) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
    out.push(b',');
}

#[inline]
pub fn id_digits(id: Id) -> [u8; 16] {
    static PAIRS: [[u8; 2]; 256] = {
        let (mut pairs, mut byte, digits) = ([[0; 2]; 256], 0, b"0123456789abcdef");
        while byte < 256 {
            pairs[byte] = [digits[byte >> 4], digits[byte & 15]];
            byte += 1;
        }
        pairs
    };
    let mut text = [0; 16];
    text.copy_from_slice(id.0.to_be_bytes().map(|byte| PAIRS[usize::from(byte)]).as_flattened());
    text
}

/// Two digits for each byte, with `between` between them.
pub fn hexadecimal(bytes: &[u8], between: &str) -> CompactString {
    let mut text = CompactString::default();
    for (index, byte) in bytes.iter().enumerate() {
        // Writing to a string cannot fail.
        let _ = write!(text, "{}{byte:02x}", if index == 0 { "" } else { between });
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_they_display() {
        let edges = (0..19).map(|power| 10i64.pow(power)).flat_map(|round| [round - 1, round, -round]);
        for value in (0..20_000).map(|low| low * 10_001).chain(0..1000).chain(edges).chain([i64::MIN]) {
            let mut out = b"[".to_vec();
            append_integer(&mut out, value);
            assert_eq!(out, format!("[{value},").as_bytes());
            if (0..100_000_000).contains(&value) {
                assert_eq!(eight_digits(value as u32), format!("{value:08}").as_bytes());
            }
        }
    }

    #[test]
    fn ids_are_written_as_they_display() {
        for id in [0, 0x0123_4567_89ab_cdef, 0xfa09_9a00_f0e1_d2c3, u64::MAX].map(Id) {
            assert_eq!(id_digits(id), id.to_string().as_bytes());
        }
    }
}
