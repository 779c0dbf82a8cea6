//! Finds the captures in a folder.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use super::name_of;
use super::reader::{Fault, Reader};

/// `paths`, with each folder replaced by the captures in it. What else a folder holds is noted and left out.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let listed = list(path).map_err(|error| anyhow!(Fault::Io(error).line(&name_of(path))))?;
        let (captures, others): (Vec<_>, Vec<_>) = listed.into_iter().partition(|file| may_be_capture(file));
        if captures.is_empty() {
            bail!("{}: this folder holds no pcap or pcapng file", path.display());
        }
        if let Some(first) = others.first() {
            let more =
                if others.len() > 1 { format!(" and {} more", others.len() - 1) } else { String::new() };
            writeln!(io::stderr(), "callstate: left out {}{more}: not pcap or pcapng", first.display()).ok();
        }
        files.extend(captures);
    }
    Ok(files)
}

/// What is in `folder` and not hidden, by name.
pub fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

/// A file that cannot be opened may be one, and its error must be seen.
fn may_be_capture(path: &Path) -> bool {
    let foreign = |file| matches!(Reader::open(Box::new(file), 0), Err(Fault::Foreign(_) | Fault::Empty));
    path.is_file() && !File::open(path).is_ok_and(foreign)
}
