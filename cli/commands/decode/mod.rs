//! `callstate decode`.

use crate::Status;
use crate::args::Decode;

pub fn run(_args: &Decode) -> anyhow::Result<Status> {
    anyhow::bail!("this command is not written yet")
}
