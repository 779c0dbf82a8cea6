//! Divides bytes into numbered lines, whatever their encoding and line ends, and takes a terminal's escapes out.

use memchr::{memchr2, memchr3_iter};

/// The most bytes in a line. A longer one is counted, and not read.
pub const MAX_LINE: usize = 64 << 10;

const ESCAPE: u8 = 0x1b;

/// Takes a line's number, and its text unless it is too long.
type Take<'a> = dyn FnMut(u64, Option<&[u8]>) + 'a;

/// Whether a file that starts with `head` may be a log.
pub fn is_text(head: &[u8]) -> bool {
    // A terminal's record has bells and backspaces, and a serial console adds a stray byte now and then.
    let is_binary = |byte: &&u8| matches!(byte, 0..=6 | 0x0e..=0x1a | 0x1c..=0x1f);
    Encoding::of(head) != Encoding::Bytes || head.iter().filter(is_binary).count() * 32 <= head.len()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    /// ASCII, UTF-8 or any code page.
    Bytes,
    Utf16Little,
    Utf16Big,
}

impl Encoding {
    fn of(head: &[u8]) -> Self {
        match head {
            [0xff, 0xfe, ..] | [9..=0x7e, 0, 9..=0x7e, 0, ..] => Self::Utf16Little,
            [0xfe, 0xff, ..] | [0, 9..=0x7e, 0, 9..=0x7e, ..] => Self::Utf16Big,
            _ => Self::Bytes,
        }
    }
}

/// Divides a log into lines as [`Reader`](super::Reader) does, so that the lines of a frame can be quoted.
#[derive(Default)]
pub struct Lines {
    encoding: Option<Encoding>,
    /// The first bytes, until they show the encoding. Then half of a UTF-16 unit.
    undecoded: Vec<u8>,
    splitter: Splitter,
}

impl Lines {
    /// Reads the next bytes. `take` gets each line that is not empty: its number, and its text unless it is too long.
    pub fn push(&mut self, bytes: &[u8], take: &mut Take<'_>) {
        const TELLING: usize = 4;
        match self.encoding {
            Some(Encoding::Bytes) => self.splitter.push(bytes, take),
            Some(encoding) => bytes.chunks(MAX_LINE).for_each(|piece| self.utf16(encoding, piece, take)),
            None => {
                let (head, rest) = bytes.split_at(bytes.len().min(TELLING - self.undecoded.len()));
                self.undecoded.extend_from_slice(head);
                if self.undecoded.len() == TELLING {
                    self.begin(take);
                    self.push(rest, take);
                }
            }
        }
    }

    fn begin(&mut self, take: &mut Take<'_>) {
        let head = std::mem::take(&mut self.undecoded);
        self.encoding = Some(Encoding::of(&head));
        self.push(&head, take);
    }

    fn utf16(&mut self, encoding: Encoding, bytes: &[u8], take: &mut Take<'_>) {
        self.undecoded.extend_from_slice(bytes);
        let unit = if encoding == Encoding::Utf16Big { u16::from_be_bytes } else { u16::from_le_bytes };
        let units = self.undecoded.as_chunks().0.iter().map(|&pair| unit(pair));
        let text: String = units.map(|unit| char::from_u32(unit.into()).unwrap_or('?')).collect();
        self.undecoded.drain(..self.undecoded.len() & !1);
        self.splitter.push(text.as_bytes(), take);
    }

    pub(super) fn is_between_lines(&self) -> bool {
        self.splitter.partial.is_empty()
    }

    /// The log is over: gives its last line.
    pub fn finish(&mut self, take: &mut Take<'_>) {
        if self.encoding.is_none() {
            self.begin(take);
        }
        self.splitter.end_line(b"", take);
    }
}

#[derive(Default)]
struct Splitter {
    /// How many lines have ended.
    ended: u64,
    /// The start of a line that the last piece did not hold whole.
    partial: Vec<u8>,
    is_too_long: bool,
    has_escape: bool,
    /// The piece in hand may have a byte order mark or a space of a web page.
    has_marks: bool,
    /// Once there has been a line feed, a carriage return only starts the same line again, as on a console.
    has_line_feeds: bool,
    /// A carriage return has ended text, and no line feed has followed yet.
    has_returned: bool,
    cleaned: Vec<u8>,
}

impl Splitter {
    fn push(&mut self, bytes: &[u8], take: &mut Take<'_>) {
        let mut start = 0;
        self.has_marks = memchr2(0xc2, 0xef, bytes).is_some();
        for end in memchr3_iter(b'\n', b'\r', ESCAPE, bytes) {
            if bytes[end] == ESCAPE {
                self.has_escape = true;
                continue;
            }
            let had_text = self.end_line(&bytes[start..end], take);
            start = end + 1;
            if bytes[end] == b'\n' {
                (self.ended, self.has_line_feeds, self.has_returned) = (self.ended + 1, true, false);
            } else {
                self.ended += u64::from(self.has_returned && !had_text && self.is_ended_by_returns());
                self.has_returned = true;
            }
        }
        self.keep(&bytes[start..]);
    }

    /// Whether the file has shown that a carriage return alone ends its lines.
    fn is_ended_by_returns(&self) -> bool {
        !self.has_line_feeds && self.ended > 0
    }

    fn keep(&mut self, bytes: &[u8]) {
        self.is_too_long |= self.partial.len() + bytes.len() > MAX_LINE;
        if !self.is_too_long {
            self.partial.extend_from_slice(bytes);
        }
    }

    /// Gives the line that ends with `last`. False if it is empty.
    fn end_line(&mut self, last: &[u8], take: &mut Take<'_>) -> bool {
        let mut text = last;
        if !self.partial.is_empty() || last.len() > MAX_LINE {
            self.keep(last);
            text = &self.partial;
        }
        if text.is_empty() && !self.is_too_long {
            return false;
        }
        self.ended += u64::from(self.has_returned && !self.has_line_feeds && !self.has_escape);
        if self.has_escape || (self.has_marks || !self.partial.is_empty()) && !text.is_ascii() {
            clean(text, &mut self.cleaned);
            text = &self.cleaned;
        }
        take(self.ended + 1, (!self.is_too_long).then_some(text.trim_ascii_end()));
        self.partial.clear();
        (self.is_too_long, self.has_escape) = (false, false);
        true
    }
}

/// Copies `text` without escapes and byte order marks, and with plain spaces for those of web pages.
fn clean(mut text: &[u8], out: &mut Vec<u8>) {
    out.clear();
    while let Some(at) = text.iter().position(|byte| matches!(*byte, ESCAPE | 0xc2 | 0xef)) {
        out.extend_from_slice(&text[..at]);
        text = match &text[at..] {
            [ESCAPE, b'[', rest @ ..] => {
                rest.iter().position(|byte| (0x40..=0x7e).contains(byte)).map_or(&[], |end| &rest[end + 1..])
            }
            [0xef, 0xbb, 0xbf, rest @ ..] | [ESCAPE, rest @ ..] => rest,
            [0xc2, 0xa0, rest @ ..] => {
                out.push(b' ');
                rest
            }
            other => {
                out.push(other[0]);
                &other[1..]
            }
        };
    }
    out.extend_from_slice(text);
}
