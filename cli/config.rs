//! The settings file.

use std::path::Path;

use anyhow::bail;
use callstate_dissector::Settings;

pub fn load(path: &Path) -> anyhow::Result<Settings> {
    bail!("{}: settings files are not read yet", path.display())
}
