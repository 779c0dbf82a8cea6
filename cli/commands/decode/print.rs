//! An outline as text: one field a line, with its offsets and its bytes.

use callstate_dissector::message::paste::{Outline, Row};

use crate::output::{Context, hexadecimal};
use crate::records::outline;
use crate::text::printable;

/// The most bytes that are shown beside a field.
const BYTES_SHOWN: usize = 6;

pub fn page(outline: &Outline, context: &Context) -> String {
    let place = outline.line.map(|line| format!("line {line}, ")).unwrap_or_default();
    let mut page = format!("{place}{}\n", outline.title);
    page.extend(outline.rows.iter().map(|row| line(row, &outline.bytes, context)));
    page.extend(outline.damage.iter().map(|damage| format!("damaged: {damage}\n")));
    page
}

fn line(row: &Row, bytes: &[u8], context: &Context) -> String {
    let place = match row.range.len() {
        0 | 1 => row.range.start.to_string(),
        _ => format!("{}-{}", row.range.start, row.range.end - 1),
    };
    let bytes = bytes.get(row.range.clone()).filter(|_| !row.is_group).unwrap_or_default();
    let shown = match bytes.len() {
        _ if context.is_redacting() => String::new(),
        ..=BYTES_SHOWN => format!("{:<19}", hexadecimal(bytes, " ")),
        _ => format!("{:<19}", hexadecimal(&bytes[..BYTES_SHOWN - 1], " ") + " .."),
    };
    let value = outline::value(row, context);
    let value = if value.is_empty() { value } else { format!(": {value}").into() };
    format!("{place:>9}  {shown}{}{}{}\n", "  ".repeat(row.depth), row.name, printable(&value))
}
