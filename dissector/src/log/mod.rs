//! From the text of a debug log to the frames that it describes.
//!
//! ```
//! use callstate_dissector::log::{Item, Options, Reader};
//!
//! let log = "ISDN Se0/0:15 Q931: RX <- DISCONNECT pd = 8  callref = 0x80A3\n  Cause i = 0x8491 - User busy\n";
//! let (mut reader, mut found) = (Reader::new(Options::default()), Vec::new());
//! let mut take = |item: Item<'_>| {
//!     if let Item::Frame(logged) = item {
//!         found.push((logged.link.to_owned(), logged.first_line, logged.last_line));
//!     }
//! };
//! reader.push(log.as_bytes(), &mut take);
//! reader.finish(&mut take);
//! assert_eq!(found, [("Se0/0:15".to_owned(), 1, 2)]);
//! ```
//!
//! Bytes become lines (`lines`). Each line is offered to the `formats`, which begin and add to `drafts`. A draft
//! waits for the lines that may still belong to it, and then becomes an [`Item`] (`release`).

mod clock;
mod drafts;
mod formats;
mod item;
mod lines;
mod octets;
mod release;
mod scan;
mod shape;

pub use item::{Assumption, Item, LoggedFrame, Options, Problem, ProblemKind, Side, TimerExpiry};
pub use lines::{Lines, MAX_LINE, is_text};
pub use octets::octets;

use drafts::Drafts;
use formats::Formats;
use release::Release;

/// Reads one log. It does no I/O, and its memory does not grow with the log.
pub struct Reader {
    lines: Lines,
    state: State,
}

struct State {
    formats: Formats,
    drafts: Drafts,
    release: Release,
}

impl State {
    /// `text` is nothing for a line that is too long.
    fn line(&mut self, number: u64, text: Option<&[u8]>, take: &mut dyn FnMut(Item<'_>)) {
        self.release.due(&mut self.drafts, number, take);
        match text {
            Some(text) => self.formats.read(number, text, &mut self.drafts),
            None => self.drafts.problem(number, ProblemKind::LongLine, b""),
        }
    }
}

impl Reader {
    /// A reader that has seen nothing.
    pub fn new(options: Options) -> Self {
        let state =
            State { formats: Formats::new(), drafts: Drafts::new(options), release: Release::new(options) };
        Self { lines: Lines::default(), state }
    }

    /// Reads the next bytes of the log. The items do not depend on how the log is divided into pieces.
    pub fn push(&mut self, bytes: &[u8], take: &mut dyn FnMut(Item<'_>)) {
        self.lines.push(bytes, &mut |number, text| self.state.line(number, text, take));
    }

    /// A live log has gone quiet: gives the frames that wait for further lines, unless one is known to lack some.
    pub fn pause(&mut self, take: &mut dyn FnMut(Item<'_>)) {
        let State { formats, drafts, release } = &mut self.state;
        if self.lines.is_between_lines() && formats.pause(drafts) {
            release.whole(drafts, take);
        }
    }

    /// The log is over: gives all that is left.
    pub fn finish(&mut self, take: &mut dyn FnMut(Item<'_>)) {
        self.lines.finish(&mut |number, text| self.state.line(number, text, take));
        let State { formats, drafts, release } = &mut self.state;
        formats.finish(drafts);
        release.all(drafts, take);
    }

    /// The names of the formats that have given frames so far.
    pub fn formats(&self) -> impl Iterator<Item = &'static str> {
        self.state.release.formats()
    }

    /// What the log has not said so far, and what was taken in its place.
    pub fn assumptions(&self) -> Vec<Assumption> {
        self.state.release.assumptions(&self.state.drafts)
    }
}
