//! CSV (RFC 4180), one line for each record. A list or an object is JSON in its cell, and an empty one is empty.

use super::context::Time;
use super::{Column, Context, Encoder, Json, Record, printable};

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
    #[inline]
    fn cell(&mut self, bytes: &[u8]) {
        if bytes.iter().any(|byte| matches!(byte, b',' | b'"' | b';')) {
            self.out.push(b'"');
            for piece in bytes.split_inclusive(|&byte| byte == b'"') {
                self.out.extend_from_slice(piece);
                self.out.extend(piece.last().filter(|&&byte| byte == b'"'));
            }
            self.out.push(b'"');
        } else {
            self.out.extend_from_slice(bytes);
        }
        self.out.push(b',');
    }

    #[inline]
    fn nest(&mut self, brackets: &[u8; 2], inside: impl FnOnce(&mut Self)) {
        self.nested.push(brackets[0]);
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.nested.pop_if(|last| *last == b',');
        self.nested.push(brackets[1]);
        if self.depth > 0 { self.nested.push(b',') } else { self.end_nested() }
    }

    #[inline]
    fn end_nested(&mut self) {
        let mut nested = std::mem::take(self.nested);
        self.cell(if matches!(&nested[..], b"[]" | b"{}") { b"" } else { &nested });
        nested.clear();
        *self.nested = nested;
    }

    /// Writes a value into the JSON of the current cell, if that is where it belongs.
    #[inline]
    fn is_nested(&mut self, value: impl FnOnce(&mut Json<'_>)) -> bool {
        if self.depth > 0 {
            value(&mut Json::new(self.nested));
            self.nested.push(b',');
        }
        self.depth > 0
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
    #[inline]
    fn key(&mut self, name: &'static str) -> &mut Self {
        if self.depth > 0 {
            Json::new(self.nested).key(name);
        }
        self
    }

    #[inline]
    fn null(&mut self) {
        if !self.is_nested(|json| json.null()) {
            self.out.push(b',');
        }
    }

    #[inline]
    fn integer(&mut self, value: i64) {
        if !self.is_nested(|json| json.integer(value)) {
            self.out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
            self.out.push(b',');
        }
    }

    #[inline]
    fn words(&mut self, pieces: &[&str]) {
        match pieces {
            _ if self.is_nested(|json| json.words(pieces)) => {}
            [word] => self.cell(word.as_bytes()),
            _ => self.cell(pieces.concat().as_bytes()),
        }
    }

    #[inline]
    fn text(&mut self, text: &str) {
        if self.is_nested(|json| json.text(text)) {
        } else if is_formula(text) {
            self.cell(format!("'{}", printable(text)).as_bytes());
        } else {
            self.cell(printable(text).as_bytes());
        }
    }

    #[inline]
    fn time(&mut self, time: Time<'_>) {
        if !self.is_nested(|json| json.time(time)) {
            time.write(self.out);
            self.out.push(b',');
        }
    }

    #[inline]
    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, mut each: impl FnMut(&mut Self, T)) {
        self.nest(b"[]", |csv| items.into_iter().for_each(|item| each(csv, item)));
    }

    #[inline]
    fn object(&mut self, fields: impl FnOnce(&mut Self)) {
        self.nest(b"{}", fields);
    }

    fn json(&mut self, value: impl FnOnce(&mut Json<'_>)) {
        value(&mut Json::new(self.nested));
        if self.depth > 0 { self.nested.push(b',') } else { self.end_nested() }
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
