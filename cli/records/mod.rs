//! The records of the listing commands: their fields, and their rows in a table.

mod call;
mod event;
mod finding;
mod message;
pub mod outline;
mod session;
mod value;
mod words;

pub use call::CallRecord;
pub use event::ranges;
pub use finding::Departure;
pub use message::{address, address_cell, summary};
pub use words::{CallVerdict, circuit, finding_in_words, is_failure, link_without_ports, message_in_words};

use callstate_dissector::call::point_code;
use callstate_dissector::frame::Stamp;

use crate::output::{Cell, Context};

/// A table names files only where there are several.
fn file_cell(at: Stamp, context: &Context) -> Cell {
    Cell::optional(context.has_several_files.then(|| context.file(at.file)))
}

/// A link's name for a table: `ss7 245-1-1 245-1-2` where its point codes are ANSI's.
pub fn link_for_people(name: &str, is_ansi: bool, context: &Context) -> String {
    match name.strip_prefix("ss7-").filter(|_| is_ansi && !context.is_redacting()) {
        Some(codes) => (codes.split('-').filter_map(|code| code.parse().ok()))
            .fold("ss7".into(), |name, code| format!("{name} {}", point_code(code, true))),
        None => context.sentence(name).into(),
    }
}
