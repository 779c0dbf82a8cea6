//! What the commands that write packets share.

mod block;
mod comments;
mod family;
mod frames;
mod picks;
mod signalling;
mod spool;
mod trial;
mod writer;

use anyhow::bail;

pub use comments::Comments;
pub use family::Family;
pub use frames::frame_id;
pub use picks::Picks;
pub use signalling::Signalling;
pub use spool::{Page, Spool};
pub use trial::Trial;
pub use writer::Pcapng;

use crate::args::Rewrite;
use crate::job::Job;
use crate::output::{Content, Destination};
use crate::select::Selector;

/// Checks the arguments of `command`, before anything is read.
pub fn prepare(args: &Rewrite, command: &str) -> anyhow::Result<(Job, Selector, Destination)> {
    if args.source.redact {
        bail!(
            "{command} cannot --redact: it copies packets byte for byte, with their numbers, names and \
             addresses; `callstate flow --redact` and `callstate report --redact` make something to share"
        );
    }
    let (mut job, mut selector) = (Job::new(&args.source)?, Selector::new(&args.source.selection)?);
    let destination = Destination::new(Some(&args.output), job.paths(), Content::Pcapng)?;
    destination.refuse_terminal("a capture")?;
    if selector.is_by_verdict() {
        selector.look_ahead(&mut job)?;
    }
    Ok((job, selector, destination))
}
