//! The lines of a log that a frame was read from.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use callstate_dissector::frame::Frame;
use callstate_dissector::log::{self, Lines};

use super::unpack::Unpacked;
use super::{Origin, foreign, marks};

/// The most lines of one frame, and the most bytes of one line, that are quoted.
const MAX_LINES: usize = 150;
const MAX_LENGTH: usize = 1000;

/// For a frame that came from a log.
pub fn lines_of(frame: &Frame<'_>, origin: &Origin<'_>) -> Option<RangeInclusive<u64>> {
    const PACKET_HEADER: usize = 28;
    marks::lines(origin.bytes, PACKET_HEADER + frame.data.len(), origin.order)
}

/// The text of the `wanted` lines by their numbers, for as long as there are bytes left in `room`. A file that is not
/// text, such as the output of `convert`, has none. A read error ends them, and is reported by the pass that met it first.
pub fn read(
    path: &Path,
    wanted: impl Iterator<Item = RangeInclusive<u64>>,
    room: &mut usize,
) -> BTreeMap<u64, String> {
    let mut found = BTreeMap::new();
    let mut wanted: Vec<_> = wanted.flat_map(|lines| lines.take(MAX_LINES)).collect();
    wanted.sort_unstable_by(|a, b| b.cmp(a));
    let Ok(mut input) = File::open(path).and_then(|file| Unpacked::new(Box::new(file))) else { return found };
    let (mut lines, mut piece, mut is_first) = (Lines::default(), vec![0; 64 << 10], true);
    while !wanted.is_empty() && *room > 0 {
        let count = input.bytes.read(&mut piece).unwrap_or(0);
        let head = &piece[..count.min(foreign::HEAD)];
        if std::mem::take(&mut is_first) && (!log::is_text(head) || foreign::may_be_capture(head)) {
            break;
        }
        let mut take = |number, text: Option<&[u8]>| {
            while let Some(due) = wanted.pop_if(|due| *due <= number) {
                if let Some(text) = text.filter(|_| due == number && *room > 0) {
                    let cut = if text.len() > MAX_LENGTH { " ..." } else { "" };
                    let text = String::from_utf8_lossy(&text[..text.len().min(MAX_LENGTH)]) + cut;
                    *room = room.saturating_sub(text.len());
                    found.insert(number, text.into_owned());
                }
            }
        };
        if count == 0 {
            lines.finish(&mut take);
            break;
        }
        lines.push(&piece[..count], &mut take);
    }
    found
}
