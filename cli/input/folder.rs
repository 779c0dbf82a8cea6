//! Finds the captures in a folder.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use super::name_of;
use super::reader::{Fault, Reader};

/// `paths`, with each folder replaced by the captures in it. A file that is named twice is read once.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let mut listed = list(path).map_err(|error| anyhow!(Fault::Io(error).line(&name_of(path))))?;
        listed.retain(|file| may_be_capture(file));
        if listed.is_empty() {
            bail!(
                "{}: this folder holds no pcap or pcapng file; folders within it are not read",
                path.display()
            );
        }
        files.extend(listed);
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(super::real_path(file)));
    Ok(files)
}

/// A note on what `expand` leaves out of `paths`.
pub fn left_out(paths: &[PathBuf]) -> Option<String> {
    let listed = paths.iter().filter_map(|path| list(path).ok()).flatten();
    let mut others = listed.filter(|file| !may_be_capture(file));
    let first = others.next()?;
    Some(match others.count() {
        0 => format!("{} is not a pcap or pcapng file, and is left out", first.display()),
        more => format!("{} and {more} more are not pcap or pcapng files, and are left out", first.display()),
    })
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
