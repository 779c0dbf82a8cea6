//! What is needed to write any record: the names of files, the precision of their clocks, and pseudonyms.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use callstate_dissector::frame::{Stamp, Timestamp};
use jiff::tz::Offset;

use super::redact::Redactor;

const SECOND: i64 = 1_000_000_000;

#[derive(Clone, Debug, Default)]
struct File {
    name: String,
    /// The decimal places of its timestamps.
    digits: u8,
}

#[derive(Clone, Debug)]
pub struct Context {
    files: Vec<File>,
    redactor: Option<Redactor>,
    /// The day that was printed last, as a number and as `2026-01-31T`.
    date: Cell<(i64, [u8; 11])>,
}

impl Context {
    pub fn new(redact: bool) -> anyhow::Result<Self> {
        let redactor = redact.then(Redactor::new).transpose()?;
        Ok(Self { files: Vec::new(), redactor, date: Cell::new((0, *b"1970-01-01T")) })
    }

    pub fn name_file(&mut self, file: u32, name: String) {
        self.files.resize_with(self.files.len().max(file as usize + 1), File::default);
        self.files[file as usize].name = name;
    }

    #[inline]
    pub fn note_precision(&mut self, file: u32, digits: u8) {
        if let Some(file) = self.files.get_mut(file as usize) {
            file.digits = file.digits.max(digits.min(9));
        }
    }

    pub fn forget_files(&mut self) {
        self.files.clear();
    }

    pub fn file_count(&self) -> u32 {
        self.files.len() as u32
    }

    #[inline]
    pub fn file(&self, file: u32) -> &str {
        self.files.get(file as usize).map_or("", |file| &file.name)
    }

    /// A frame's time, at the precision of its file.
    #[inline]
    pub fn time(&self, at: Stamp) -> Time<'_> {
        let digits = self.files.get(at.file as usize).map_or(6, |file| file.digits);
        Time { value: at.time, digits, date: &self.date }
    }

    pub fn is_redacting(&self) -> bool {
        self.redactor.is_some()
    }

    /// A number, name or address, or with `--redact` its pseudonym.
    #[inline]
    pub fn personal<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.redactor.as_ref().map_or(text.into(), |redactor| redactor.pseudonym(text).into())
    }

    /// A sentence of the engine's, or the name of a link or a party. With `--redact`, its addresses and what it
    /// has in double quotes become pseudonyms.
    pub fn sentence<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.redactor.as_ref().map_or(text.into(), |redactor| redactor.sentence(text).into())
    }
}

/// Prints as RFC 3339, in UTC.
#[derive(Clone, Copy, Debug)]
pub struct Time<'a> {
    pub value: Timestamp,
    digits: u8,
    date: &'a Cell<(i64, [u8; 11])>,
}

impl Time<'_> {
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        let (seconds, nanos) = (self.value.0.div_euclid(SECOND), self.value.0.rem_euclid(SECOND) as u32);
        let (day, second) = (seconds.div_euclid(86_400), seconds.rem_euclid(86_400) as u32);
        if self.date.get().0 != day {
            self.date.set((day, date_of(day)));
        }
        let mut text = *b"0000-00-00T00:00:00.0000000000";
        text[..11].copy_from_slice(&self.date.get().1);
        static PAIRS: [[u8; 2]; 100] = {
            let (mut pairs, mut pair) = ([[0; 2]; 100], 0);
            while pair < 100 {
                pairs[pair as usize] = [b'0' + pair / 10, b'0' + pair % 10];
                pair += 1;
            }
            pairs
        };
        let mut put = |at: usize, pair: u32| text[at..at + 2].copy_from_slice(&PAIRS[pair as usize % 100]);
        put(11, second / 3600);
        put(14, second / 60 % 60);
        put(17, second % 60);
        put(20, nanos / 10_000_000);
        put(22, nanos / 100_000);
        put(24, nanos / 1000);
        if self.digits > 6 {
            put(26, nanos / 10);
            put(28, nanos % 10 * 10);
        }
        let (end, start) = (if self.digits == 0 { 19 } else { 20 + usize::from(self.digits) }, out.len());
        text[end] = b'Z';
        // A copy of constant length is quicker.
        out.extend_from_slice(&text);
        out.truncate(start + end + 1);
    }

    /// `2026-01-31 09:30:00.123`, for people.
    pub fn brief(self) -> String {
        Self { digits: self.digits.min(3), ..self }.to_string().replace('T', " ").replace('Z', "")
    }
}

#[cold]
fn date_of(day: i64) -> [u8; 11] {
    let date = Offset::UTC.to_datetime(jiff::Timestamp::from_second(day * 86_400).unwrap_or_default()).date();
    format!("{date}T").into_bytes().try_into().unwrap_or(*b"0000-00-00T")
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
        let date = Cell::new((0, *b"1970-01-01T"));
        for nanos in [0, -1, 1_767_261_600_123_456_789, 951_782_399_999_999_999, i64::MAX, i64::MIN] {
            for digits in [0, 3, 6, 9] {
                let expected =
                    format!("{:.*}", digits.into(), jiff::Timestamp::from_nanosecond(nanos.into()).unwrap());
                assert_eq!(Time { value: Timestamp(nanos), digits, date: &date }.to_string(), expected);
            }
        }
    }
}
