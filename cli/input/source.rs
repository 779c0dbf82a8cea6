//! A source yields the chunks of files that follow one another: a file, a ring, a pipe or a followed folder.

use std::cmp::Reverse;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use std::{iter, thread};

use crossbeam_channel::RecvTimeoutError;

use super::chunk::{Chunk, Kind, Trouble};
use super::follow::Ring;
use super::reader::{Fault, Reader};
use super::unpack::Bytes;
use super::{FileOptions, name_of, probes};
use crate::worker::{Buffer, Receiver, channel};

/// Large enough to make system calls cheap, and small enough to stay in the processor's cache.
pub const CHUNK: usize = 128 << 10;
pub const SMALL_CHUNK: usize = 8 << 10;
const CHUNKS_AHEAD: usize = 6;

/// A file that was found to be a capture.
pub struct InputFile {
    pub path: PathBuf,
    pub size: u64,
    /// The time of its first packet.
    pub start: Option<i64>,
    pub is_log: bool,
    is_compressed: bool,
    options: FileOptions,
}

impl InputFile {
    /// Damage is no error here: it is reported when the file is read.
    pub fn probe(path: &Path, options: FileOptions) -> Result<Self, Fault> {
        let file = File::open(path).map_err(Fault::Io)?;
        let size = file.metadata().map_err(Fault::Io)?.len();
        let (is_compressed, is_log, start) = match Reader::open(Box::new(file), &options) {
            Ok(reader) => (reader.is_compressed(), reader.notes.is_some(), first_time(reader)),
            Err(Fault::Damage { .. }) => (false, false, None),
            Err(fault) => return Err(fault),
        };
        Ok(Self { path: path.to_owned(), size, start, is_log, is_compressed, options })
    }

    pub fn empty(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            size: 0,
            start: None,
            is_log: false,
            is_compressed: false,
            options: FileOptions::default(),
        }
    }

    /// By time, then by name, with `ring9` before `ring10`.
    pub fn order(&self) -> (Option<i64>, usize, &Path) {
        (self.start, self.path.as_os_str().len(), &self.path)
    }
}

fn first_time(mut reader: Reader) -> Option<i64> {
    let mut chunk = Chunk::default();
    loop {
        let more = reader.fill(&mut chunk, SMALL_CHUNK).unwrap_or(false);
        let first = chunk.records.runs(0).find(|(shape, _)| shape.kind == Kind::Packet);
        if first.is_some() || !more {
            return first.map(|(_, run)| run[0].time);
        }
    }
}

/// A file that a source has just opened.
pub struct Opened {
    pub path: PathBuf,
    pub options: FileOptions,
    pub bytes: io::Result<Bytes>,
}

pub fn open(path: PathBuf, options: FileOptions) -> Opened {
    let bytes: io::Result<Bytes> = match path.to_str() {
        Some("-") => Ok(Box::new(io::stdin())),
        _ => File::open(&path).map(|file| Box::new(file) as Bytes),
    };
    Opened { path, options, bytes }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Nature {
    Files,
    Pipe,
    Followed,
}

pub struct Source {
    /// The name of its first file.
    pub name: String,
    /// The time of its first packet, where that is known.
    pub start: i64,
    pub size: u64,
    pub is_log: bool,
    pub is_compressed: bool,
    pub chunk_size: usize,
    nature: Nature,
    files: Box<dyn Iterator<Item = Opened> + Send>,
    current: Option<(String, Reader)>,
}

impl Source {
    fn new(path: &Path, nature: Nature, files: impl Iterator<Item = Opened> + Send + 'static) -> Self {
        let (name, files) = (name_of(path), Box::new(files));
        Self {
            name,
            start: i64::MIN,
            size: u64::MAX,
            is_log: false,
            is_compressed: false,
            chunk_size: CHUNK,
            nature,
            files,
            current: None,
        }
    }

    /// `entries` is not empty.
    pub fn files(mut entries: Vec<InputFile>) -> Self {
        entries.sort_by(|a, b| a.order().cmp(&b.order()));
        let first = entries[0].path.clone();
        // One without packets goes last, where it cannot take the line of a ring.
        let start = entries.iter().find_map(|entry| entry.start).unwrap_or(i64::MAX);
        let size: u64 = entries.iter().map(|entry| entry.size).sum();
        let is_compressed = entries.iter().any(|entry| entry.is_compressed);
        let is_log = entries.iter().any(|entry| entry.is_log);
        let files = entries.into_iter().map(|entry| open(entry.path, entry.options));
        let chunk_size = size.clamp(SMALL_CHUNK as u64, CHUNK as u64) as usize;
        Self { start, size, is_log, is_compressed, chunk_size, ..Self::new(&first, Nature::Files, files) }
    }

    /// It is opened on the first read, since opening a named pipe waits for its writer.
    pub fn pipe(path: PathBuf, options: FileOptions) -> Self {
        Self::new(&path.clone(), Nature::Pipe, iter::once_with(move || open(path, options)))
    }

    pub fn followed(shift: i64, folder: PathBuf, stop: Arc<AtomicBool>) -> Self {
        Self::new(&folder.clone(), Nature::Followed, Ring::new(folder, shift, stop))
    }

    pub fn is_live(&self) -> bool {
        self.nature != Nature::Files
    }

    /// Standard input cannot where it comes from a file.
    pub fn can_block(&self) -> bool {
        self.is_live() && !(self.name == "-" && Path::new("/dev/stdin").is_file())
    }

    /// Logs often have times that are equal, or none. Then `full.2` comes before `full.1`, and that before `full`.
    pub fn order(&self) -> (i64, Reverse<u32>, usize, &str) {
        let age = if self.is_log { probes::rotations_of(&self.name) } else { 0 };
        (self.start, Reverse(age), self.name.len(), &self.name)
    }

    /// Puts the next chunk in `chunk`. False at the end.
    fn fill(&mut self, chunk: &mut Chunk) -> bool {
        chunk.records.clear();
        (chunk.opens, chunk.trouble, chunk.cost) = (None, None, 0);
        if self.current.is_none() {
            let Some(Opened { path, options, bytes }) = self.files.next() else { return false };
            let name = name_of(&path);
            chunk.opens = Some((name.clone(), options.shift));
            match bytes.map_err(Fault::Io).and_then(|bytes| Reader::open(bytes, &options)) {
                Ok(reader) => (chunk.notes, self.current) = (reader.notes.clone(), Some((name, reader))),
                Err(fault) if self.nature == Nature::Pipe && !matches!(fault, Fault::Damage { .. }) => {
                    chunk.trouble = Some(Trouble::Unreadable(fault.line(&name)));
                }
                Err(fault) => chunk.trouble = Some(Trouble::Damage(fault.line(&name))),
            }
        }
        if let Some((name, reader)) = &mut self.current {
            match reader.fill(chunk, self.chunk_size) {
                Ok(true) => return true,
                Ok(false) => {}
                Err(fault) => chunk.trouble = Some(Trouble::Damage(fault.line(name))),
            }
            self.current = None;
        }
        true
    }
}

/// A source, read on the caller's thread or ahead of it.
pub enum Feed {
    Direct(Box<Source>),
    Ahead(Receiver<Chunk>),
}

#[derive(PartialEq, Eq)]
pub enum Fed {
    Chunk,
    Nothing,
    End,
}

impl Buffer for Chunk {}

impl Feed {
    /// The thread is not joined, as it may be blocked on a pipe. It ends when the feed is dropped.
    pub fn ahead(mut source: Source) -> io::Result<Self> {
        let (sender, chunks) = channel(CHUNKS_AHEAD);
        thread::Builder::new().name("reader".into()).spawn(move || {
            let mut chunk = Chunk::default();
            while source.fill(&mut chunk) && sender.send(&mut chunk).is_ok() {}
        })?;
        Ok(Self::Ahead(chunks))
    }

    /// Replaces `chunk` with the next, if one comes within `wait`.
    pub fn next(&mut self, chunk: &mut Chunk, wait: Duration) -> Fed {
        match self {
            Self::Direct(source) => match source.fill(chunk) {
                true => Fed::Chunk,
                false => Fed::End,
            },
            Self::Ahead(chunks) => match chunks.exchange(chunk, wait) {
                Ok(()) => Fed::Chunk,
                Err(RecvTimeoutError::Timeout) => Fed::Nothing,
                Err(RecvTimeoutError::Disconnected) => Fed::End,
            },
        }
    }
}
