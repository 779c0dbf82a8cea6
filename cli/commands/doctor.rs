//! `callstate doctor`.

use crate::Status;
use crate::args::Doctor;

pub fn run(_args: &Doctor) -> anyhow::Result<Status> {
    anyhow::bail!("this command is not written yet")
}
