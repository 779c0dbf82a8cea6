//! What the pcapng form of a log says beside its frames, and how that is read back: the names of links, the lines of
//! frames, and the timers that ran out. Users keep converted files, so these texts must stay readable.

use std::ops::RangeInclusive;

use callstate_dissector::log::{Side, TimerExpiry};

use super::chunk::ByteOrder;
use super::pcapng::{STATISTICS, options};

/// The description of each interface.
pub const FROM_LOG: &str = "read from a log by callstate";

fn option(block: &[u8], start: usize, order: ByteOrder, code: u16) -> Option<&[u8]> {
    options(block, start, order).find(|option| option.0 == code).map(|option| option.1)
}

/// The name in an interface block, if it is from a log.
pub fn link_name(block: &[u8], order: ByteOrder) -> Option<&[u8]> {
    let is_from_log = option(block, 16, order, 3)? == FROM_LOG.as_bytes();
    is_from_log.then(|| option(block, 16, order, 2).unwrap_or_default())
}

/// A packet's first comment: `line 12`, or `line 12 to 19`.
pub fn write_lines(first: u64, last: u64, comment: &mut Vec<u8>) {
    comment.clear();
    for (words, line) in [("line ", first), (" to ", last)].into_iter().take(1 + usize::from(last > first)) {
        comment.extend_from_slice(words.as_bytes());
        comment.extend_from_slice(itoa::Buffer::new().format(line).as_bytes());
    }
}

/// The first and the last line of a packet block whose packet ends at `end`.
pub fn lines(block: &[u8], end: usize, order: ByteOrder) -> Option<RangeInclusive<u64>> {
    let comment = option(block, end.next_multiple_of(4), order, 1)?;
    let (first, rest) = number_after(b"line ", comment)?;
    Some(first..=number_after(b" to ", rest).map_or(first, |(last, _)| last))
}

/// The number that follows `words` at the start of `text`, and the rest.
fn number_after<'a>(words: &[u8], text: &'a [u8]) -> Option<(u64, &'a [u8])> {
    let text = text.strip_prefix(words)?;
    let (digits, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let append = |number: u64, digit: &u8| number.checked_mul(10)?.checked_add((digit - b'0').into());
    Some((digits.iter().try_fold(0, append).filter(|_| !digits.is_empty())?, rest))
}

/// `line 57: T303 ran out; side user; own call reference 1`, or `line 9: T7 ran out; circuit 5; peer 1002`.
pub fn write_timer(expiry: &TimerExpiry) -> String {
    let side =
        expiry.side.map(|side| if side == Side::Network { "side network" } else { "side user" }.into());
    let kind = match (expiry.side, expiry.is_originator) {
        (None, _) => "circuit",
        (_, true) => "own call reference",
        (_, false) => "peer's call reference",
    };
    let parts = [
        Some(format!("line {}: T{} ran out", expiry.line, expiry.timer)),
        side,
        expiry.reference.map(|reference| format!("{kind} {reference}")),
        expiry.peer.map(|peer| format!("peer {peer}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// The timer that a statistics block reports. Its interface and time are those of the block, and are not filled in.
pub fn timer(block: &[u8], order: ByteOrder) -> Option<TimerExpiry> {
    let comment = option(block, 20, order, 1).filter(|_| order.u32(block, 0) == STATISTICS)?;
    let mut parts = str::from_utf8(comment).ok()?.split("; ");
    let (line, timer) = parts.next()?.strip_prefix("line ")?.strip_suffix(" ran out")?.split_once(": T")?;
    let mut expiry = TimerExpiry::default();
    (expiry.line, expiry.timer) = (line.parse().ok()?, timer.parse().ok()?);
    for (name, value) in parts.filter_map(|part| part.rsplit_once(' ')) {
        match name {
            "side" => expiry.side = Some(if value == "network" { Side::Network } else { Side::User }),
            "peer" => expiry.peer = value.parse().ok(),
            "circuit" | "own call reference" | "peer's call reference" => {
                (expiry.reference, expiry.is_originator) = (value.parse().ok(), name.starts_with("own"));
            }
            _ => {}
        }
    }
    Some(expiry)
}
