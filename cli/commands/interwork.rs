//! `callstate interwork`.

use crate::Status;
use crate::args::Listing;

pub fn run(_args: &Listing) -> anyhow::Result<Status> {
    anyhow::bail!("this command is not written yet")
}
