//! Keeps the comments of a whole capture between two passes, and gives them back in the order of its frames.
//!
//! A comment can arise long after its frame. So each page is sorted and stored, and the pages are merged as they are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};
use tempfile::SpooledTempFile;

use super::frames::FrameId;
use crate::worker::Buffer;

/// More than this goes to a temporary file, where the system has such files.
const IN_MEMORY: usize = if cfg!(target_os = "wasi") { usize::MAX } else { 1 << 20 };
/// The reads of a run double in size, so one that only begins with a late comment takes little memory while it waits.
const READS: Range<usize> = 1 << 10..64 << 10;
/// Stands for the frame after the last comment of a run.
const END: u64 = u64::MAX;

/// Comments with their frames, in the order in which they were added.
#[derive(Default)]
pub struct Page {
    entries: Vec<(FrameId, Range<usize>)>,
    bytes: Vec<u8>,
}

impl Page {
    #[inline]
    pub fn push(&mut self, frame: FrameId, text: &[u8]) {
        self.entries.push((frame, self.bytes.len()..self.bytes.len() + text.len()));
        self.bytes.extend_from_slice(text);
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (FrameId, &[u8])> {
        self.entries.iter().map(|(frame, range)| (*frame, &self.bytes[range.clone()]))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The bytes of its text.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.entries.clear();
        self.bytes.clear();
    }
}

impl Buffer for Page {
    fn reclaim(&mut self) {
        self.entries.reclaim();
        self.bytes.reclaim();
    }
}

pub struct Spool {
    store: SpooledTempFile,
    folder: PathBuf,
    stored: u64,
    runs: Vec<Run>,
    /// For each input file: the frame of each run's next comment, with the index of the run.
    due: Vec<BinaryHeap<Reverse<(u64, usize)>>>,
    buffer: Vec<u8>,
}

/// The comments of one page on one input file. Each is stored as its length, its text, and the frame of the next.
#[derive(Default)]
struct Run {
    /// Its part of the store that has not been read.
    unread: Range<u64>,
    bytes: Vec<u8>,
    /// How many of `bytes` have been taken.
    taken: usize,
}

impl Spool {
    /// Its temporary file, if it needs one, is in `folder` and has no name.
    pub fn new(folder: PathBuf) -> Self {
        let store = SpooledTempFile::new_in(IN_MEMORY, &folder);
        Self { store, folder, stored: 0, runs: Vec::new(), due: Vec::new(), buffer: Vec::new() }
    }

    /// Leaves the page empty. No page may be added after the first `take`.
    pub fn add(&mut self, page: &mut Page) -> Result<()> {
        page.entries.sort_by_key(|entry| entry.0);
        self.buffer.clear();
        for entries in page.entries.chunk_by(|one, next| one.0.0 == next.0.0) {
            let ((file, first), start) = (entries[0].0, self.stored + self.buffer.len() as u64);
            let next_frames = entries[1..].iter().map(|entry| entry.0.1).chain([END]);
            for ((_, text), next) in entries.iter().zip(next_frames) {
                self.buffer.extend_from_slice(&(text.len() as u32).to_le_bytes());
                self.buffer.extend_from_slice(&page.bytes[text.clone()]);
                self.buffer.extend_from_slice(&next.to_le_bytes());
            }
            self.due.resize_with(self.due.len().max(file as usize + 1), BinaryHeap::new);
            self.due[file as usize].push(Reverse((first, self.runs.len())));
            self.runs.push(Run { unread: start..self.stored + self.buffer.len() as u64, ..Run::default() });
        }
        page.clear();
        self.stored += self.buffer.len() as u64;
        let failure = || format!("cannot write a temporary file in {}", self.folder.display());
        self.store.write_all(&self.buffer).with_context(failure)
    }

    /// Moves the comments on a frame to `page`, in the order in which they were added.
    #[inline]
    pub fn take(&mut self, (file, frame): FrameId, page: &mut Page) -> Result<()> {
        let Some(due) = self.due.get_mut(file as usize) else { return Ok(()) };
        while due.peek().is_some_and(|first| first.0.0 <= frame)
            && let Some(mut first) = due.peek_mut()
        {
            let run = &mut self.runs[first.0.1];
            let (text, next) = run.next(&mut self.store).context("cannot read a temporary file")?;
            page.push((file, frame), text);
            if next == END {
                *run = Run::default();
                PeekMut::pop(first);
            } else {
                first.0.0 = next;
            }
        }
        Ok(())
    }
}

impl Run {
    /// Its next comment, and the frame of the one after that.
    fn next(&mut self, store: &mut SpooledTempFile) -> io::Result<(&[u8], u64)> {
        fn first(bytes: &[u8]) -> Option<(usize, u64)> {
            let (length, rest) = bytes.split_first_chunk()?;
            let length = u32::from_le_bytes(*length) as usize;
            Some((length, u64::from_le_bytes(*rest.get(length..)?.first_chunk()?)))
        }
        loop {
            if let Some((length, next)) = first(&self.bytes[self.taken..]) {
                let start = self.taken + size_of::<u32>();
                self.taken = start + length + size_of::<u64>();
                return Ok((&self.bytes[start..start + length], next));
            }
            self.read_more(store)?;
        }
    }

    #[cold]
    fn read_more(&mut self, store: &mut SpooledTempFile) -> io::Result<()> {
        if self.unread.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let wanted = (2 * self.bytes.len()).clamp(READS.start, READS.end) as u64;
        let count = wanted.min(self.unread.end - self.unread.start);
        self.bytes.drain(..std::mem::take(&mut self.taken));
        let kept = self.bytes.len();
        self.bytes.resize(kept + count as usize, 0);
        store.seek(SeekFrom::Start(self.unread.start))?;
        self.unread.start += count;
        store.read_exact(&mut self.bytes[kept..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_come_back_on_their_frames_in_the_order_in_which_they_arose() {
        const FRAMES: u64 = 20_000;
        let (mut spool, mut page) = (Spool::new(std::env::temp_dir()), Page::default());
        let mut expected = Vec::new();
        for number in 0..2 * FRAMES {
            // Two files are read side by side. Every seventh comment is late, and a few are longer than a read.
            let frame = 1 + if number % 7 == 0 { number * 7919 % (1 + number / 2) } else { number / 2 };
            let width = if number % 9001 == 0 { READS.end + 9 } else { number as usize % 90 };
            let comment = (((number % 3 % 2) as u32, frame), format!("{number}{}", "x".repeat(width)));
            page.push(comment.0, comment.1.as_bytes());
            expected.push(comment);
            if number % 3000 == 0 {
                spool.add(&mut page).unwrap();
            }
        }
        spool.add(&mut page).unwrap();
        assert!(spool.store.is_rolled());
        for frame in 1..=FRAMES {
            (0..3).for_each(|file| spool.take((file, frame), &mut page).unwrap());
        }
        expected.sort_by_key(|&((file, frame), _)| (frame, file));
        assert!(page.iter().eq(expected.iter().map(|(frame, text)| (*frame, text.as_bytes()))));
    }
}
