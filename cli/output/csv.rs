//! CSV (RFC 4180), one line for each record. A list or an object is JSON in its cell, and an empty one is empty.

use callstate_dissector::call::Id;

use super::context::Time;
use super::record::hexadecimal;
use super::{Column, Context, Encoder, Json, Record, is_plain, printable};

pub fn header(columns: &[Column], out: &mut Vec<u8>) {
    let names: Vec<_> = columns.iter().map(|column| column.name).collect();
    out.extend_from_slice(names.join(",").as_bytes());
    out.push(b'\n');
}

#[inline]
pub fn row(record: &impl Record, context: &Context, out: &mut Vec<u8>, nested: &mut Vec<u8>) {
    record.encode(&mut Csv { out, nested, depth: 0 }, context);
    out.pop();
    out.push(b'\n');
}

/// Each cell is followed by a comma.
struct Csv<'a> {
    out: &'a mut Vec<u8>,
    /// The JSON of the current cell, while `depth` is above 0.
    nested: &'a mut Vec<u8>,
    depth: u32,
}

impl Csv<'_> {
    #[inline(always)]
    fn plain(&mut self, bytes: &[u8]) {
        self.out.extend_from_slice(bytes);
        self.out.push(b',');
    }

    fn cell(&mut self, bytes: &[u8]) {
        if !bytes.iter().any(|byte| matches!(byte, b',' | b'"' | b';')) {
            return self.plain(bytes);
        }
        let start = self.out.len() + 1;
        self.out.resize(start + 2 * bytes.len(), b'"');
        // The room is full of quotes, so to double one is to step over the next.
        let (room, mut end) = (&mut self.out[start..], 0);
        for &byte in bytes {
            room[end] = byte;
            end += 1 + usize::from(byte == b'"');
        }
        self.out.truncate(start + end);
        self.out.extend_from_slice(b"\",");
    }

    #[inline]
    fn nest(&mut self, brackets: &[u8; 2], inside: impl FnOnce(&mut Self)) {
        self.nested.push(brackets[0]);
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.nested.pop_if(|last| *last == b',');
        self.nested.push(brackets[1]);
        self.end_value();
    }

    fn end_value(&mut self) {
        if self.depth > 0 {
            return self.nested.push(b',');
        }
        let mut nested = std::mem::take(self.nested);
        self.cell(if nested == b"{}" { b"" } else { &nested });
        nested.clear();
        *self.nested = nested;
    }

    /// Writes a value into the JSON of the current cell. It is kept apart so that plain cells stay quick.
    #[inline(never)]
    fn inside(&mut self, value: impl FnOnce(&mut Json<'_>)) {
        value(&mut Json::new(self.nested));
        self.nested.push(b',');
    }
}

/// Whether a spreadsheet would compute it. `+1555...` is only a number.
fn is_formula(text: &str) -> bool {
    match text.trim_start().as_bytes() {
        [b'+' | b'-', rest @ ..] => !rest.iter().all(u8::is_ascii_digit),
        bytes => matches!(bytes.first(), Some(b'=' | b'@')),
    }
}

impl Encoder for Csv<'_> {
    #[inline(always)]
    fn key(&mut self, name: &'static str) -> &mut Self {
        if self.depth > 0 {
            Json::new(self.nested).key(name);
        }
        self
    }

    #[inline(always)]
    fn null(&mut self) {
        if self.depth > 0 { self.inside(|json| json.null()) } else { self.out.push(b',') }
    }

    #[inline]
    fn integer(&mut self, value: i64) {
        if self.depth > 0 {
            self.inside(|json| json.integer(value))
        } else {
            self.plain(itoa::Buffer::new().format(value).as_bytes())
        }
    }

    #[inline]
    fn words(&mut self, pieces: &[&str]) {
        match pieces {
            _ if self.depth > 0 => self.inside(|json| json.words(pieces)),
            [word] if is_plain(word) => self.plain(word.as_bytes()),
            _ => self.cell(pieces.concat().as_bytes()),
        }
    }

    fn text(&mut self, text: &str) {
        match text {
            _ if self.depth > 0 => self.inside(|json| json.text(text)),
            _ if is_formula(text) => self.cell(format!("'{}", printable(text)).as_bytes()),
            _ if is_plain(text) => self.plain(text.as_bytes()),
            _ => self.cell(printable(text).as_bytes()),
        }
    }

    #[inline]
    fn id(&mut self, id: Id) {
        if self.depth > 0 { self.inside(|json| json.id(id)) } else { self.plain(&hexadecimal(id)) }
    }

    #[inline]
    fn time(&mut self, time: Time<'_>) {
        if self.depth > 0 {
            return self.inside(|json| json.time(time));
        }
        time.write(self.out);
        self.out.push(b',');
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
        value(&mut Json::new(self.nested));
        self.end_value();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cell(write: impl FnOnce(&mut Csv<'_>)) -> String {
        let (mut out, mut nested) = (Vec::new(), Vec::new());
        write(&mut Csv { out: &mut out, nested: &mut nested, depth: 0 });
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
    }
}
