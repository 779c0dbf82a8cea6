//! JSON, written straight into a buffer.

use std::io::Write;
use std::marker::PhantomData;

use callstate_dissector::call::Id;

use super::digits::{append_integer, id_digits};
use super::time::Time;
use super::{Encoder, append_between, is_plain};
use crate::text::is_unprintable;

/// How a quotation mark is written, alone and with what often follows it.
pub trait Quoting {
    const MARK: &[u8];
    const WITH_COLON: &[u8];
    const WITH_COMMA: &[u8];
}

pub struct Single;

impl Quoting for Single {
    const MARK: &[u8] = br#"""#;
    const WITH_COLON: &[u8] = br#"":"#;
    const WITH_COMMA: &[u8] = br#"","#;
}

/// Within a quoted cell of CSV.
pub struct Doubled;

impl Quoting for Doubled {
    const MARK: &[u8] = br#""""#;
    const WITH_COLON: &[u8] = br#""":"#;
    const WITH_COMMA: &[u8] = br#""","#;
}

/// Each value is followed by a comma, which the closing bracket takes back. So there is no state to keep.
pub struct Json<'a, Q = Single> {
    pub(super) out: &'a mut Vec<u8>,
    quoting: PhantomData<Q>,
}

impl<'a> Json<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self::quoting(out)
    }
}

impl<'a, Q: Quoting> Json<'a, Q> {
    pub(super) fn quoting(out: &'a mut Vec<u8>) -> Self {
        Self { out, quoting: PhantomData }
    }

    pub fn flag(&mut self, value: bool) {
        self.out.extend_from_slice(if value { b"true," } else { b"false," });
    }

    /// A value that has been written before.
    pub fn encoded(&mut self, value: &[u8]) {
        self.out.extend_from_slice(value);
        self.out.push(b',');
    }

    pub fn seconds(&mut self, duration: std::time::Duration) {
        // Writing to a vector cannot fail.
        let _ = write!(self.out, "{},", duration.as_secs_f64());
    }

    #[inline]
    fn close(&mut self, bracket: u8) {
        self.out.pop_if(|last| *last == b',');
        self.out.extend_from_slice(&[bracket, b',']);
    }

    /// For text that is not plain. A sentence seldom has more than a comma, so this copies runs.
    #[inline(never)]
    fn escape(&mut self, mut text: &str) {
        let is_literal = |byte: &u8| matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\');
        loop {
            let (run, rest) = text.split_at(text.bytes().take_while(is_literal).count());
            self.out.extend_from_slice(run.as_bytes());
            let Some(c) = rest.chars().next() else { return };
            text = &rest[c.len_utf8()..];
            let _ = match c {
                '"' => self.out.write_all(&[b"\\", Q::MARK].concat()),
                '\\' => write!(self.out, "\\{c}"),
                c if is_unprintable(c) => {
                    c.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(self.out, "\\u{unit:04x}"))
                }
                c => write!(self.out, "{c}"),
            };
        }
    }
}

impl<Q> Drop for Json<'_, Q> {
    fn drop(&mut self) {
        self.out.pop_if(|last| *last == b',');
    }
}

impl<Q: Quoting> Encoder for Json<'_, Q> {
    type Inner = Self;
    type Quoting = Q;

    #[inline(always)]
    fn key(&mut self, name: &'static str) -> &mut Self {
        append_between(self.out, Q::MARK, name.as_bytes(), Q::WITH_COLON);
        self
    }

    #[inline]
    fn null(&mut self) {
        self.out.extend_from_slice(b"null,");
    }

    #[inline]
    fn integer(&mut self, value: i64) {
        append_integer(self.out, value);
    }

    /// Always with a fraction, so that a reader which infers types gives every record the same one.
    fn duration(&mut self, value: std::time::Duration) {
        let (mut seconds, mut fraction) = (itoa::Buffer::new(), itoa::Buffer::new());
        let fraction = &fraction.format(1_000_000_000 + value.subsec_nanos())[1..];
        let fraction = &fraction[..fraction.trim_end_matches('0').len().max(1)];
        for piece in [seconds.format(value.as_secs()), ".", fraction, ","] {
            self.out.extend_from_slice(piece.as_bytes());
        }
    }

    #[inline(always)]
    fn words(&mut self, pieces: &[&str]) {
        self.out.extend_from_slice(Q::MARK);
        pieces.iter().for_each(|piece| self.out.extend_from_slice(piece.as_bytes()));
        self.out.extend_from_slice(Q::WITH_COMMA);
    }

    #[inline]
    fn text(&mut self, text: &str) {
        if is_plain(text) {
            return self.word(text);
        }
        self.out.extend_from_slice(Q::MARK);
        self.escape(text);
        self.out.extend_from_slice(Q::WITH_COMMA);
    }

    #[inline]
    fn id(&mut self, id: Id) {
        append_between(self.out, Q::MARK, &id_digits(id), Q::WITH_COMMA);
    }

    #[inline]
    fn time(&mut self, time: Time<'_>) {
        self.out.extend_from_slice(Q::MARK);
        time.write(self.out);
        self.out.extend_from_slice(Q::WITH_COMMA);
    }

    #[inline]
    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, mut each: impl FnMut(&mut Self, T)) {
        self.out.push(b'[');
        items.into_iter().for_each(|item| each(self, item));
        self.close(b']');
    }

    #[inline]
    fn object(&mut self, fields: impl FnOnce(&mut Self)) {
        self.out.push(b'{');
        fields(self);
        self.close(b'}');
    }

    #[inline]
    fn json(&mut self, value: impl FnOnce(&mut Json<'_, Q>)) {
        value(self);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_survives_and_holds_no_control() {
        let text = "a\"b\\c,\n\x1b[2J\u{9b}\u{202e}\u{200f}\u{e0041}é😀,";
        let mut out = Vec::new();
        Json::new(&mut out).object(|json| json.key("list").list([text, ""], Json::text));
        let parsed: serde_json::Value = serde_json::from_slice(&out).unwrap();
        assert_eq!(parsed, serde_json::json!({"list": [text, ""]}));
        assert!(!str::from_utf8(&out).unwrap().chars().any(is_unprintable));
    }
}
