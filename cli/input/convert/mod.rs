//! Turns formats other than pcap and pcapng into pcapng as they are read, so that all that follows sees one form.
//!
//! To add a format, write a [`Converter`], and name its `recognise` in [`FORMATS`].

mod blocks;
mod log;

use std::io::{self, ErrorKind, Read};
use std::thread;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;

use super::FileOptions;
use super::unpack::Bytes;
use crate::worker::{Buffer, Receiver, channel};
pub use blocks::Blocks;
pub use log::{LogNotes, SharedNotes};

/// Reads one format. It does no I/O.
pub trait Converter: Send {
    /// Takes the file's next bytes, in pieces of any size. An error says how the file is damaged, and ends it.
    fn push(&mut self, bytes: &[u8], out: &mut Blocks) -> Result<(), String>;

    /// A pipe has gone quiet.
    fn pause(&mut self, _out: &mut Blocks) {}

    /// The file is over.
    fn finish(&mut self, out: &mut Blocks) -> Result<(), String>;

    /// For a log: what there is to say about it. The converter keeps that up to date.
    fn notes(&self) -> Option<SharedNotes> {
        None
    }
}

/// Gives a converter for a file that starts with these bytes, of which a pipe may have sent only a few.
type Recognise = fn(&[u8], &FileOptions) -> Option<Box<dyn Converter>>;

/// The first that knows a file reads it. Any text may be a log, so that comes last.
const FORMATS: [Recognise; 1] = [log::recognise];

const PIECE: usize = 64 << 10;
/// A pipe that is silent for this long has gone quiet.
const QUIET: Duration = Duration::from_millis(250);

pub fn recognise(head: &[u8], options: &FileOptions) -> Option<Box<dyn Converter>> {
    FORMATS.iter().find_map(|recognise| recognise(head, options))
}

enum Input {
    File(Bytes),
    /// Read on a thread of its own, so that a silence can be noticed.
    Pipe(Receiver<Piece>),
}

/// The pcapng form of a file.
pub struct Converted {
    converter: Box<dyn Converter>,
    /// None after its end.
    input: Option<Input>,
    piece: Piece,
    blocks: Blocks,
    /// How much of `blocks` has been read.
    taken: usize,
    /// It waits until the blocks before it have been read.
    error: Option<io::Error>,
}

impl Converted {
    pub fn new(converter: Box<dyn Converter>, bytes: Bytes, is_pipe: bool) -> io::Result<Self> {
        let input = Some(if is_pipe { Input::Pipe(read_ahead(bytes)?) } else { Input::File(bytes) });
        Ok(Self {
            converter,
            input,
            piece: Piece::default(),
            blocks: Blocks::default(),
            taken: 0,
            error: None,
        })
    }

    /// Reads on until there is a block or an error. False if the file ends first.
    pub fn has_more(&mut self) -> bool {
        while self.taken == self.blocks.bytes().len() && self.input.is_some() {
            self.blocks.clear();
            self.taken = 0;
            let error = match self.next_piece() {
                Ok(None) => {
                    self.converter.pause(&mut self.blocks);
                    continue;
                }
                Ok(Some(0)) => self.converter.finish(&mut self.blocks).err().map(io::Error::other),
                Ok(Some(count)) => match self.converter.push(&self.piece.bytes[..count], &mut self.blocks) {
                    Ok(()) => continue,
                    Err(why) => Some(io::Error::other(why)),
                },
                // What came before the damage is still used, and the first fault is the one to report.
                Err(error) => {
                    let _ = self.converter.finish(&mut self.blocks);
                    Some(error)
                }
            };
            (self.input, self.error) = (None, error);
        }
        self.taken < self.blocks.bytes().len() || self.error.is_some()
    }

    /// How many bytes it has put in `piece`, or nothing if a pipe is quiet.
    fn next_piece(&mut self) -> io::Result<Option<usize>> {
        match &mut self.input {
            Some(Input::File(bytes)) => self.piece.fill(bytes),
            Some(Input::Pipe(pieces)) => match pieces.exchange(&mut self.piece, QUIET) {
                Err(RecvTimeoutError::Timeout) => return Ok(None),
                Ok(()) | Err(RecvTimeoutError::Disconnected) => {}
            },
            None => {}
        }
        self.piece.count.take().unwrap_or(Ok(0)).map(Some)
    }
}

impl Read for Converted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.has_more();
        let count = (&self.blocks.bytes()[self.taken..]).read(buffer)?;
        self.taken += count;
        self.error.take_if(|_| count == 0).map_or(Ok(count), Err)
    }
}

#[derive(Default)]
struct Piece {
    bytes: Vec<u8>,
    /// How the read into `bytes` went.
    count: Option<io::Result<usize>>,
}

impl Buffer for Piece {}

impl Piece {
    fn fill(&mut self, input: &mut Bytes) {
        self.bytes.resize(PIECE, 0);
        let mut reads = std::iter::repeat_with(|| input.read(&mut self.bytes));
        self.count =
            reads.find(|read| !read.as_ref().is_err_and(|error| error.kind() == ErrorKind::Interrupted));
    }
}

/// The thread is not joined, as it may be blocked on the pipe.
fn read_ahead(mut bytes: Bytes) -> io::Result<Receiver<Piece>> {
    let (sender, pieces) = channel::<Piece>(4);
    thread::Builder::new().name("reader".into()).spawn(move || {
        let mut piece = Piece::default();
        loop {
            piece.fill(&mut bytes);
            let is_last = !matches!(piece.count, Some(Ok(1..)));
            if sender.send(&mut piece).is_err() || is_last {
                break;
            }
        }
    })?;
    Ok(pieces)
}
