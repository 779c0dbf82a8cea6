//! CSV (RFC 4180), one line for each record. A list or an object is JSON in its cell, and an empty one is empty.

use callstate_dissector::call::Id;

use super::digits::{append_integer, id_digits};
use super::time::Time;
use super::{Column, Context, Encoder, Json, Record, append_between, is_plain, printable};

pub fn header(columns: &[Column], out: &mut Vec<u8>) {
    let names: Vec<_> = columns.iter().map(|column| column.name).collect();
    out.extend_from_slice(names.join(",").as_bytes());
    out.push(b'\n');
}

#[inline]
pub fn row(record: &impl Record, context: &Context, out: &mut Vec<u8>, scratch: &mut Vec<u8>) {
    record.encode(&mut Csv { out, scratch, depth: 0 }, context);
    out.pop();
    out.push(b'\n');
}

/// Each value is followed by a comma.
struct Csv<'a> {
    out: &'a mut Vec<u8>,
    /// For JSON whose quotes have yet to be doubled.
    scratch: &'a mut Vec<u8>,
    /// Above 0, values go into the JSON of a quoted cell.
    depth: u32,
}

/// Appends text as it stands within a quoted cell.
fn double_quotes(bytes: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + 2 * bytes.len(), b'"');
    // The room is full of quotes, so to double one is to step over the next.
    let (room, mut end) = (&mut out[start..], 0);
    for &byte in bytes {
        room[end] = byte;
        end += 1 + usize::from(byte == b'"');
    }
    out.truncate(start + end);
}

impl Csv<'_> {
    /// Writes a value that needs no escaping. Within JSON, it is a string.
    #[inline(always)]
    fn string(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        if self.depth > 0 {
            self.out.extend_from_slice(b"\"\"");
        }
        write(self.out);
        if self.depth > 0 { self.out.extend_from_slice(b"\"\",") } else { self.out.push(b',') }
    }

    fn cell(&mut self, text: &str) {
        let quote = text.contains([',', '"', ';']).then_some(b'"');
        self.out.extend(quote);
        double_quotes(text.as_bytes(), self.out);
        self.out.extend(quote);
        self.out.push(b',');
    }

    #[inline]
    fn nest(&mut self, brackets: &[u8; 2], inside: impl FnOnce(&mut Self)) {
        let start = self.out.len();
        self.out.extend((self.depth == 0).then_some(b'"'));
        self.out.push(brackets[0]);
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        let is_empty = self.out.pop_if(|last| *last == b',').is_none();
        match self.depth {
            0 if is_empty => self.out.truncate(start),
            0 => self.out.extend_from_slice(&[brackets[1], b'"']),
            _ => self.out.push(brackets[1]),
        }
        self.out.push(b',');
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

impl Encoder for Csv<'_> {
    #[inline(always)]
    fn key(&mut self, name: &'static str) -> &mut Self {
        if self.depth > 0 {
            append_between(self.out, b"\"\"", name.as_bytes(), b"\"\":");
        }
        self
    }

    #[inline(always)]
    fn null(&mut self) {
        if self.depth > 0 { self.out.extend_from_slice(b"null,") } else { self.out.push(b',') }
    }

    #[inline]
    fn integer(&mut self, value: i64) {
        append_integer(self.out, value);
    }

    #[inline(always)]
    fn words(&mut self, pieces: &[&str]) {
        if self.depth == 0 && pieces.iter().any(|piece| piece.bytes().any(|byte| byte == b',')) {
            return self.cell(&pieces.concat());
        }
        self.string(|out| pieces.iter().for_each(|piece| out.extend_from_slice(piece.as_bytes())));
    }

    #[inline(always)]
    fn bare(&mut self, word: &str) {
        debug_assert!(is_bare(word), "{word}");
        self.string(|out| out.extend_from_slice(word.as_bytes()));
    }

    fn text(&mut self, text: &str) {
        match text {
            _ if self.depth == 0 && is_formula(text) => self.cell(&format!("'{}", printable(text))),
            _ if is_plain(text) => self.string(|out| out.extend_from_slice(text.as_bytes())),
            _ if self.depth > 0 => self.json(|json| json.text(text)),
            _ => self.cell(&printable(text)),
        }
    }

    #[inline]
    fn id(&mut self, id: Id) {
        self.string(|out| out.extend_from_slice(&id_digits(id)));
    }

    #[inline]
    fn time(&mut self, time: Time<'_>) {
        self.string(|out| time.write(out));
    }

    #[inline]
    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, mut each: impl FnMut(&mut Self, T)) {
        let mut items = items.into_iter().peekable();
        if self.depth == 0 && items.peek().is_none() {
            return self.null();
        }
        self.nest(b"[]", |csv| items.for_each(|item| each(csv, item)));
    }

    #[inline]
    fn object(&mut self, fields: impl FnOnce(&mut Self)) {
        self.nest(b"{}", fields);
    }

    fn json(&mut self, value: impl FnOnce(&mut Json<'_>)) {
        self.scratch.clear();
        value(&mut Json::new(self.scratch));
        let quote = (self.depth == 0).then_some(b'"');
        self.out.extend(quote);
        double_quotes(self.scratch, self.out);
        self.out.extend(quote);
        self.out.push(b',');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cell(write: impl FnOnce(&mut Csv<'_>)) -> String {
        let (mut out, mut scratch) = (Vec::new(), Vec::new());
        write(&mut Csv { out: &mut out, scratch: &mut scratch, depth: 0 });
        String::from_utf8(out).unwrap()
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
        assert_eq!(cell(|csv| csv.list(["=a", "\",\n"], Csv::text)), r#""[""=a"",""\"",\u000a""]","#);
        assert_eq!(cell(|csv| csv.object(|_| {})), ",");
    }
}
