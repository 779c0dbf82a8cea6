//! `callstate extract`.

use crate::Status;
use crate::args::Rewrite;

pub fn run(_args: &Rewrite) -> anyhow::Result<Status> {
    anyhow::bail!("this command is not written yet")
}
