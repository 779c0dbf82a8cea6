//! `callstate flow`.

use crate::Status;
use crate::args::Flow;

pub fn run(_args: &Flow) -> anyhow::Result<Status> {
    anyhow::bail!("this command is not written yet")
}
