//! The fields of one message, for `decode` and for the report.

use std::borrow::Cow;

use callstate_dissector::message::paste::{Outline, Row};

use crate::output::{Context, Encoder, Json, hexadecimal};

/// Text from the wire is in quotes. It is empty for a field that has no value.
pub fn value<'a>(row: &'a Row, context: &Context) -> Cow<'a, str> {
    let value = if row.is_personal { context.personal(&row.value) } else { row.value.as_str().into() };
    if row.is_text { format!("\"{value}\"").into() } else { value }
}

/// As the report's script reads it. The bytes hold numbers and names, so they are left out with `--redact`.
pub fn json(outline: &Outline, context: &Context) -> Vec<u8> {
    let mut out = Vec::new();
    Json::new(&mut out).object(|json| {
        json.key("title").text(&outline.title);
        json.key("line").optional(outline.line, Json::count);
        let bytes = (!context.is_redacting()).then(|| hexadecimal(&outline.bytes, ""));
        json.key("bytes").optional(bytes.as_deref(), Json::word);
        json.key("damage").optional(outline.damage.as_deref(), Json::text);
        // A list takes less room than an object.
        json.key("fields").list(&outline.rows, |json, row| {
            json.list([row], |json, row| {
                [row.depth, row.range.start, row.range.end].into_iter().for_each(|n| json.count(n as u64));
                json.text(row.name);
                json.text(&value(row, context));
            });
        });
    });
    out
}
