//! CSV (RFC 4180), one line for each record. A list or an object is JSON in its cell, and an empty one is empty.

use callstate_dissector::call::Id;

use super::digits::{append_integer, id_digits};
use super::json::Doubled;
use super::time::Time;
use super::{Column, Context, Encoder, Json, Record, is_plain};
use crate::text::printable;

pub fn header(columns: &[Column], out: &mut Vec<u8>) {
    let names: Vec<_> = columns.iter().map(|column| column.name).collect();
    out.extend_from_slice(names.join(",").as_bytes());
    out.push(b'\n');
}

#[inline]
pub fn row(record: &impl Record, context: &Context, out: &mut Vec<u8>) {
    record.encode(&mut Csv(Json::quoting(out)), context);
    out.push(b'\n');
}

/// As in the JSON that it wraps, each value is followed by a comma, and the last is taken back.
struct Csv<'a>(Json<'a, Doubled>);

impl<'a> Csv<'a> {
    /// Writes a cell that needs no quotes.
    #[inline(always)]
    fn unquoted(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(self.0.out);
        self.0.out.push(b',');
    }

    #[inline(never)]
    fn cell(&mut self, text: &str) {
        if !text.bytes().any(|byte| matches!(byte, b',' | b'"' | b';')) {
            return self.unquoted(|out| out.extend_from_slice(text.as_bytes()));
        }
        self.unquoted(|out| {
            for piece in text.split('"') {
                [b"\"", piece.as_bytes(), b"\""].iter().for_each(|bytes| out.extend_from_slice(bytes));
            }
        });
    }

    #[inline]
    fn nest(&mut self, value: impl FnOnce(&mut Json<'a, Doubled>)) {
        self.0.out.push(b'"');
        value(&mut self.0);
        self.0.out.pop();
        self.0.out.extend_from_slice(b"\",");
    }
}

/// Whether a spreadsheet would compute it. `+1555...` is only a number.
fn is_formula(text: &str) -> bool {
    match text.as_bytes() {
        [b'0'..=b'9' | b'A'..=b'z' | b'/', ..] => false,
        _ if text.starts_with(char::is_whitespace) => is_formula(text.trim_start()),
        [b'+' | b'-', rest @ ..] => !rest.iter().all(u8::is_ascii_digit),
        bytes => matches!(bytes.first(), Some(b'=' | b'@')),
    }
}

/// Whether text can stand as it is in a cell.
pub fn is_bare(text: &str) -> bool {
    is_plain(text) && !is_formula(text)
}

impl<'a> Encoder for Csv<'a> {
    type Inner = Json<'a, Doubled>;
    type Quoting = Doubled;

    #[inline(always)]
    fn key(&mut self, _: &'static str) -> &mut Self {
        self
    }

    #[inline(always)]
    fn null(&mut self) {
        self.0.out.push(b',');
    }

    #[inline]
    fn integer(&mut self, value: i64) {
        append_integer(self.0.out, value);
    }

    fn duration(&mut self, value: std::time::Duration) {
        self.0.duration(value);
    }

    fn words(&mut self, pieces: &[&str]) {
        if pieces.iter().any(|piece| piece.bytes().any(|byte| byte == b',')) {
            return self.cell(&pieces.concat());
        }
        self.unquoted(|out| pieces.iter().for_each(|piece| out.extend_from_slice(piece.as_bytes())));
    }

    #[inline(always)]
    fn bare(&mut self, word: &str) {
        debug_assert!(is_bare(word), "{word}");
        self.unquoted(|out| out.extend_from_slice(word.as_bytes()));
    }

    fn text(&mut self, text: &str) {
        match text {
            _ if is_formula(text) => self.cell(&format!("'{}", printable(text))),
            _ if is_plain(text) => self.bare(text),
            _ => self.cell(&printable(text)),
        }
    }

    #[inline(always)]
    fn id(&mut self, id: Id) {
        self.unquoted(|out| out.extend_from_slice(&id_digits(id)));
    }

    #[inline]
    fn time(&mut self, time: Time<'_>) {
        self.unquoted(|out| time.write(out));
    }

    #[inline]
    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, each: impl FnMut(&mut Self::Inner, T)) {
        let mut items = items.into_iter().peekable();
        if items.peek().is_none() { self.null() } else { self.nest(|json| json.list(items, each)) }
    }

    fn object(&mut self, fields: impl FnOnce(&mut Self::Inner)) {
        const EMPTY: &[u8] = b"\"{}\",";
        let start = self.0.out.len();
        self.nest(|json| json.object(fields));
        if self.0.out[start..] == *EMPTY {
            self.0.out.truncate(start);
            self.null();
        }
    }

    fn json(&mut self, value: impl FnOnce(&mut Json<'_, Doubled>)) {
        self.nest(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cell(write: impl FnOnce(&mut Csv<'_>)) -> String {
        let mut out = Vec::new();
        write(&mut Csv(Json::quoting(&mut out)));
        String::from_utf8(out).unwrap() + ","
    }

    #[test]
    fn text_from_the_wire_is_no_formula_and_breaks_no_row() {
        assert_eq!(cell(|csv| csv.text("+15550100")), "+15550100,");
        assert_eq!(cell(|csv| csv.text(" =1+2")), "' =1+2,");
        assert_eq!(cell(|csv| csv.text("-2+3")), "'-2+3,");
        assert_eq!(cell(|csv| csv.text("a,\"b\"\r\n")), "\"a,\"\"b\"\"\u{fffd}\u{fffd}\",");
    }

    #[test]
    fn nested_values_are_json() {
        let objects =
            |csv: &mut Csv<'_>| csv.list([1, 2], |csv, n| csv.object(|csv| csv.key("n").integer(n)));
        assert_eq!(cell(objects), r#""[{""n"":1},{""n"":2}]","#);
        assert_eq!(cell(|csv| csv.list(["=a", "\",\n"], Json::text)), r#""[""=a"",""\"",\u000a""]","#);
        assert_eq!(cell(|csv| csv.object(|_| {})), ",");
    }
}
