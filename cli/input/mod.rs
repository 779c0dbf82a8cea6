//! Reads captures, in whatever form they come, as one run of frames in time order.
//!
//! Bytes are unpacked (`unpack`), made pcapng if they are a log or an analyser's file (`convert`, `analyser`), and
//! read into chunks (`reader`), which are split into records where they lie (`pcap`, `pcapng`). A `source` yields
//! the chunks of files that follow one another, and `merge` interleaves the sources.

mod analyser;
mod chunk;
mod convert;
pub mod excerpt;
mod folder;
mod follow;
mod foreign;
mod lines;
mod marks;
mod merge;
mod pcap;
pub mod pcapng;
pub mod pipe;
mod probes;
mod reader;
mod source;
#[cfg(test)]
mod tests;
mod unpack;

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::SystemTime;

use anyhow::{Result, anyhow, bail};
use callstate_dissector::frame::{Frame, Stamp, Timestamp};
use callstate_dissector::log::{self, TimerExpiry};

pub use chunk::{ByteOrder, Format};
pub use convert::LogNotes;
pub use folder::{expand, left_out};
pub use lines::Lines;
use reader::{Fault, Reader};
use source::{InputFile, Source};

/// How to read.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// With more than one, large compressed files are unpacked on a thread of their own; with more than two, all
    /// large files are read on one.
    pub threads: usize,
    /// Folders are ring buffers that are still being written.
    pub follow: bool,
    /// Nanoseconds to add to the clock of a file, or of every file in a folder.
    pub shifts: Vec<(PathBuf, i64)>,
    /// Ends the read when it is set.
    pub stop: Arc<AtomicBool>,
    /// Ends the read where an earlier one of the same files was interrupted: see [`Report::steps`].
    pub max_steps: Option<u64>,
    /// What the user says about logs.
    pub log: log::Options,
    /// Takes the lines of frames.
    pub lines: Lines,
}

/// How to read one file.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileOptions {
    /// Nanoseconds to add to its clock.
    shift: i64,
    /// Without them, text is not read.
    log: Option<log::Options>,
    is_pipe: bool,
}

impl FileOptions {
    fn of(path: &Path, options: &Options) -> Self {
        let (is_pipe, mut log) = (is_stream(path), options.log);
        let changed = fs::metadata(path).and_then(|file| file.modified()).ok().filter(|_| !is_pipe);
        let since_1970 = changed.unwrap_or_else(SystemTime::now).duration_since(SystemTime::UNIX_EPOCH);
        log.written = since_1970.ok().map(|age| Timestamp(0).after(age));
        Self { shift: shift_of(path, options), log: Some(log), is_pipe }
    }
}

/// It begins each comment that `annotate` writes.
pub const MARK: &str = "callstate: ";

/// How a frame or block stood in its file.
#[derive(Clone, Copy, Debug)]
pub struct Origin<'a> {
    /// The decimal places of its timestamp.
    pub digits: u8,
    /// Whether another file of the capture was opened before its own.
    pub follows_file: bool,
    pub format: Format,
    pub order: ByteOrder,
    /// As in `Frame`. Interfaces are numbered from 0, in the order in which they are first described.
    pub interface: u32,
    /// The nanoseconds that were added to its time.
    pub shift: i64,
    /// The whole record or block.
    pub bytes: &'a [u8],
}

impl Origin<'_> {
    /// Whether it is a block in which a log says that a timer ran out.
    pub fn is_timer(&self) -> bool {
        self.format == Format::Pcapng && marks::timer(self.bytes, self.order).is_some()
    }
}

/// Takes what is read.
pub trait Consumer {
    /// Precedes a file's first frame. Files are numbered in the order in which they are opened.
    fn file(&mut self, _file: u32, _name: &str) {}

    /// Precedes a run of frames whose times have this many decimal places.
    fn precision(&mut self, _file: u32, _digits: u8) {}

    fn frame(&mut self, frame: &Frame, origin: &Origin) -> Result<()>;

    /// A log says that a timer ran out. `at` has the frame before.
    fn timer(&mut self, _at: Stamp, _expiry: &TimerExpiry) {}

    /// A pcap file header, or a pcapng block that holds no packet.
    fn block(&mut self, _origin: &Origin) -> Result<()> {
        Ok(())
    }

    /// Comes once per chunk, with the bytes read from all inputs so far, before unpacking.
    fn progress(&mut self, _bytes_read: u64) -> Result<()> {
        Ok(())
    }

    /// Precedes a wait for live input: the time to flush output.
    fn idle(&mut self) -> Result<()> {
        Ok(())
    }
}

/// How a read ended.
#[derive(Debug, Default)]
pub struct Report {
    /// One line for each file that was not read to its end.
    pub damage: Vec<String>,
    pub interrupted: bool,
    /// How many runs of records were handed over. The same files always give the same runs.
    pub steps: u64,
    /// Each log, by its name.
    pub logs: Vec<(String, LogNotes)>,
}

/// Captures that are ready to be read.
pub struct Inputs {
    /// In the order of their first frames.
    sources: Vec<Source>,
    total_bytes: Option<u64>,
    has_several_files: bool,
    /// Logs that hold no frame.
    idle_logs: Vec<String>,
    first_file: u32,
    options: Options,
}

impl Inputs {
    /// Checks that each file is a capture, and finds when it starts. No file stays open.
    pub fn open(paths: &[PathBuf], options: &Options) -> Result<Self> {
        let (followed, others): (Vec<_>, Vec<_>) =
            paths.iter().cloned().partition(|path| options.follow && path.is_dir());
        if let Some(path) = others.first().filter(|_| options.follow && followed.is_empty()) {
            bail!("--follow takes the folder of a ring buffer, and {} is not a folder", path.display());
        }
        let mut sources: Vec<_> = followed
            .into_iter()
            .map(|path| Source::followed(shift_of(&path, options), path, options.stop.clone()))
            .collect();

        let others = expand(&others)?;
        let mut rings = BTreeMap::<String, Vec<InputFile>>::new();
        let (mut size, mut without_frames) = (0, Vec::new());
        for path in &others {
            let file_options = FileOptions::of(path, options);
            if file_options.is_pipe {
                sources.push(Source::pipe(path.clone(), file_options));
                continue;
            }
            let entry = match InputFile::probe(path, file_options) {
                // The newest file of a ring can be empty, and must not keep the others from being read.
                Err(Fault::Empty) if others.len() > 1 => InputFile::empty(path),
                Err(fault @ Fault::NoFrames(_)) => {
                    without_frames.push((name_of(path), fault));
                    continue;
                }
                entry => entry.map_err(|fault| anyhow!(fault.line(&name_of(path))))?,
            };
            size += entry.size;
            match probes::ring_of(&name_of(path)) {
                Some(ring) => rings.entry(ring.to_owned()).or_default().push(entry),
                None => sources.push(Source::files(vec![entry])),
            }
        }
        sources.extend(rings.into_values().map(Source::files));
        // Nothing may have been logged in one of several rotated files.
        if let Some((name, fault)) =
            without_frames.first().filter(|_| !sources.iter().any(|source| source.is_log))
        {
            bail!(fault.line(name));
        }
        let idle_logs = without_frames.into_iter().map(|(name, _)| name).collect();
        put_undated_last(&mut sources);
        sources.sort_by(|a, b| a.order().cmp(&b.order()));
        let total_bytes = sources.iter().all(|source| !source.is_live()).then_some(size);
        let has_several_files = others.len() > 1 || options.follow;
        Ok(Self {
            sources,
            total_bytes,
            has_several_files,
            idle_logs,
            first_file: 0,
            options: options.clone(),
        })
    }

    /// With `--separate`, the files of each capture are numbered on from those of the one before.
    pub fn numbered_from(self, first_file: u32) -> Self {
        Self { first_file, ..self }
    }

    /// The size of all inputs, unless one is a pipe or a followed folder.
    pub fn total_bytes(&self) -> Option<u64> {
        self.total_bytes
    }

    pub fn has_several_files(&self) -> bool {
        self.has_several_files
    }

    /// Gives every frame to `consumer`, in time order.
    pub fn read(self, consumer: &mut impl Consumer) -> Result<Report> {
        let mut report = merge::run(self.sources, self.first_file, &self.options, consumer)?;
        report.logs.extend(self.idle_logs.into_iter().map(|name| (name, LogNotes::default())));
        Ok(report)
    }
}

/// A log with no dates is put in 1970. If files with dates came after it, every timer of its open calls would run out.
fn put_undated_last(sources: &mut [Source]) {
    const YEAR_1971: i64 = 365 * 86_400 * 1_000_000_000;
    if sources.iter().any(|source| (YEAR_1971..i64::MAX).contains(&source.start)) {
        let undated = sources.iter_mut().filter(|source| source.is_log && source.start < YEAR_1971);
        undated.for_each(|source| source.start += i64::MAX - YEAR_1971);
    }
}

/// Whether `path` is standard input or a pipe, which can be read only once.
pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-") || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

pub enum CaptureKind {
    /// Not compressed, as callstate writes it.
    Pcapng,
    Log,
    Other,
}

/// What kind of capture a file holds, if any. It can be damaged, or in a format that is not read.
pub fn capture_kind(path: &Path) -> Option<CaptureKind> {
    /// Earlier results are text too, and can be large.
    const SEARCHED: u64 = 4 << 20;
    let options = FileOptions { log: Some(log::Options::default()), ..FileOptions::default() };
    match Reader::open(Box::new(fs::File::open(path).ok()?.take(SEARCHED)), &options) {
        // They can also quote frames in hex.
        Ok(reader) if reader.notes.as_ref().is_some_and(|notes| notes.get().formats == ["hex"]) => None,
        Ok(reader) if reader.notes.is_some() => Some(CaptureKind::Log),
        Ok(reader) if reader.is_pcapng() && !reader.is_compressed() && !reader.is_converted() => {
            Some(CaptureKind::Pcapng)
        }
        Ok(_) | Err(Fault::Damage { .. }) => Some(CaptureKind::Other),
        Err(Fault::Foreign(head)) => foreign::may_be_capture(&head).then_some(CaptureKind::Other),
        Err(Fault::Io(_) | Fault::Empty | Fault::NoFrames(_)) => None,
    }
}

fn name_of(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

/// `path` with its links followed, or as it is where that fails.
pub fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Whether `path` is `outer`, or lies in that folder.
fn is_within(path: &Path, outer: &Path) -> bool {
    real_path(path).starts_with(real_path(outer))
}

/// Refuses a shift that would move none of `paths`.
pub fn check_shifts(paths: &[PathBuf], options: &Options) -> Result<()> {
    for (shifted, _) in &options.shifts {
        let moves = |path: &PathBuf| is_within(path, shifted) || shifted.exists() && is_within(shifted, path);
        if !paths.iter().any(moves) {
            bail!("--time-shift names {}, which is not an input", shifted.display());
        }
    }
    Ok(())
}

fn shift_of(path: &Path, options: &Options) -> i64 {
    let matching = options.shifts.iter().filter(|(shifted, _)| is_within(path, shifted));
    matching.fold(0, |sum, (_, shift)| sum.saturating_add(*shift))
}
