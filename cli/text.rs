//! Text for people.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;

/// One line on standard error. There is nowhere to report that it failed.
pub fn say(line: impl fmt::Display) {
    let _ = writeln!(std::io::stderr(), "callstate: {}", printable(&line.to_string()));
}

/// `1 frame`, `2 frames`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Text from the wire, with nothing left in it that a terminal would act on.
pub fn printable(text: &str) -> Cow<'_, str> {
    if text.chars().any(is_unprintable) {
        text.chars().map(|c| if is_unprintable(c) { char::REPLACEMENT_CHARACTER } else { c }).collect()
    } else {
        text.into()
    }
}

/// Controls, line separators, and the marks that reorder text.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
