//! Text for people, and from them.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;
use std::time::Duration;

/// One line on standard error. There is nowhere to report that it failed.
pub fn say(line: impl fmt::Display) {
    let _ = writeln!(std::io::stderr(), "callstate: {}", printable(&line.to_string()));
}

/// `1 frame`, `2 frames`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {}", plural(count, noun))
}

/// `frame` or `frames`.
pub fn plural(count: u64, noun: &str) -> String {
    format!("{noun}{}", if count == 1 { "" } else { "s" })
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect()
}

/// `62.5%`. Only all is 100%, and only none is 0%.
pub fn percent(ratio: f64) -> String {
    let ratio = if ratio > 0.0 && ratio < 1.0 { ratio.clamp(0.001, 0.999) } else { ratio };
    format!("{}%", (ratio * 1000.0).round() / 10.0)
}

/// `40 ms`, `3.5 s`, `2 min 5 s` or `3 h 20 min`.
pub fn period(time: Duration) -> String {
    match time.as_secs() {
        0 => format!("{} ms", time.as_millis()),
        1..60 => format!("{:.1} s", time.as_secs_f64()),
        seconds @ 60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds @ 3600..172_800 => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
        seconds => counted(seconds / 86_400, "day"),
    }
}

/// `word` as a shell takes it.
pub fn quoted(word: &str) -> String {
    let plain = if cfg!(windows) { r"/._-+:,=\" } else { "/._-+:,@=" };
    if word.chars().all(|letter| letter.is_alphanumeric() || plain.contains(letter)) {
        word.to_owned()
    } else if cfg!(windows) {
        // A backslash before the closing quote would escape it.
        let backslashes = &word[word.trim_end_matches('\\').len()..];
        format!("\"{}{backslashes}\"", word.replace('"', "\"\""))
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// Text from the wire, with nothing left in it that a terminal would act on.
pub fn printable(text: &str) -> Cow<'_, str> {
    // With no early exit, the test for plain ASCII becomes vector instructions.
    let is_ascii = text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'));
    if !is_ascii && text.chars().any(is_unprintable) {
        text.chars().map(|c| if is_unprintable(c) { char::REPLACEMENT_CHARACTER } else { c }).collect()
    } else {
        text.into()
    }
}

/// Controls, line separators, the marks that reorder text, and those that hide in it. The two joiners (U+200C and
/// U+200D) stay, since Persian and Indic names need them.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}')
        || matches!(c, '\u{fff9}'..='\u{fffb}' | '\u{e0000}'..='\u{e007f}')
}

/// Text as an editor or a log saved it. UTF-16 shows by its mark or its zeros, and what is not UTF-8 is taken for
/// ISO 8859-1.
pub fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => str::from_utf8(bytes)
            .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), String::from),
    }
}
