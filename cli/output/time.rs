//! Times as RFC 3339, in UTC.

use std::cell::Cell;
use std::fmt;

use callstate_dissector::frame::Timestamp;
use jiff::tz::Offset;

use super::digits::{append_start, eight_digits};

const MINUTE: i64 = 60_000_000_000;
const MINUTES_A_DAY: i64 = 24 * 60;

/// The minute that was written last, as a number and as `2026-01-31T09:30`.
#[derive(Clone, Debug)]
pub(super) struct Minute(Cell<(i64, [u8; 16])>);

impl Default for Minute {
    fn default() -> Self {
        Self(Cell::new((0, *b"1970-01-01T00:00")))
    }
}

impl Minute {
    #[inline]
    fn text(&self, minute: i64) -> [u8; 16] {
        if self.0.get().0 != minute {
            self.move_to(minute);
        }
        self.0.get().1
    }

    #[inline(never)]
    fn move_to(&self, minute: i64) {
        let (before, mut text) = self.0.get();
        let (day, of_day) = (minute.div_euclid(MINUTES_A_DAY), minute.rem_euclid(MINUTES_A_DAY) as u32);
        if day != before.div_euclid(MINUTES_A_DAY) {
            let midnight = jiff::Timestamp::from_second(day * 86_400).unwrap_or_default();
            let date = Offset::UTC.to_datetime(midnight).date().to_string();
            text.iter_mut().zip(date.bytes()).for_each(|(place, byte)| *place = byte);
        }
        let clock = eight_digits(of_day / 60 * 1000 + of_day % 60);
        text[11..].copy_from_slice(&clock[3..]);
        text[13] = b':';
        self.0.set((minute, text));
    }
}

/// A time, with the decimal places of its file.
#[derive(Clone, Copy, Debug)]
pub struct Time<'a> {
    pub value: Timestamp,
    pub(super) digits: u8,
    pub(super) latest: &'a Minute,
}

impl Time<'_> {
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        let (minute, nanos) = (self.value.0.div_euclid(MINUTE), self.value.0.rem_euclid(MINUTE) as u64);
        out.extend_from_slice(&self.latest.text(minute));
        let [tens, units, micros @ ..] = eight_digits((nanos / 1000) as u32);
        let mut rest = [b':', tens, units, b'.', 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        rest[4..10].copy_from_slice(&micros);
        if self.digits > 6 {
            rest[10..13].copy_from_slice(&eight_digits((nanos % 1000) as u32)[5..]);
        }
        append_start(out, rest, if self.digits == 0 { 3 } else { 4 + usize::from(self.digits) });
        out.push(b'Z');
    }

    /// `2026-01-31 09:30:00.123`, for people.
    pub fn brief(self) -> String {
        Self { digits: self.digits.min(3), ..self }.to_string().replace('T', " ").replace('Z', "")
    }
}

impl fmt::Display for Time<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.write(&mut text);
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_agree_with_jiff_at_every_precision() {
        let (latest, noon) = (&Minute::default(), 1_767_268_800_123_456_789);
        for nanos in [0, -1, noon, noon + 61 * MINUTE, noon, 951_782_399_999_999_999, i64::MAX, i64::MIN] {
            for digits in [0, 3, 6, 9] {
                let expected =
                    format!("{:.*}", digits.into(), jiff::Timestamp::from_nanosecond(nanos.into()).unwrap());
                assert_eq!(Time { value: Timestamp(nanos), digits, latest }.to_string(), expected);
            }
        }
    }
}
