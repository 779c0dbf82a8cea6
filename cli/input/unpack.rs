//! Undoes compression, which is told by content.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::{Decompress, FlushDecompress, Status};

pub type Bytes = Box<dyn Read + Send>;

const PACKED_BUFFER: usize = 64 << 10;

/// The plain bytes of an input.
pub struct Unpacked {
    pub bytes: Bytes,
    pub compressed: bool,
    taken: Arc<AtomicU64>,
}

impl Unpacked {
    pub fn new(raw: Bytes) -> io::Result<Self> {
        let taken = Arc::new(AtomicU64::new(0));
        let (magic, raw) = peek(Box::new(Counted(raw, taken.clone())), 4)?;
        let buffered = |raw| BufReader::with_capacity(PACKED_BUFFER, raw);
        let bytes: Bytes = match magic[..] {
            [0x1f, 0x8b, ..] => Box::new(GzipMembers { packed: buffered(raw), member: None, error: None }),
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                Box::new(zstd::Decoder::with_buffer(buffered(raw))?)
            }
            [0x04, 0x22, 0x4d, 0x18] | [0x02, 0x21, 0x4c, 0x18] => {
                Box::new(Lz4Frames(lz4_flex::frame::FrameDecoder::new(buffered(raw))))
            }
            _ => return Ok(Self { bytes: raw, compressed: false, taken }),
        };
        Ok(Self { bytes, compressed: true, taken })
    }

    /// The raw bytes that were read since the last call.
    pub fn take_cost(&self) -> u64 {
        self.taken.swap(0, Ordering::Relaxed)
    }
}

/// The first bytes of `input`, and all of it again.
fn peek(mut input: Bytes, count: u64) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    input.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

struct Counted(Bytes, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// flate2's own reader would drop what it had unpacked in the call that meets damage.
struct GzipMembers {
    packed: BufReader<Bytes>,
    member: Option<Decompress>,
    /// It waits until the bytes before it have been taken.
    error: Option<io::Error>,
}

impl Read for GzipMembers {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const WINDOW_BITS: u8 = 15;
        loop {
            self.error.take().map_or(Ok(()), Err)?;
            let packed = self.packed.fill_buf()?;
            let is_end = packed.is_empty();
            if buffer.is_empty() || is_end && self.member.is_none() {
                return Ok(0);
            }
            let member = self.member.get_or_insert_with(|| Decompress::new_gzip(WINDOW_BITS));
            let before = (member.total_in(), member.total_out());
            let status = member.decompress(packed, buffer, FlushDecompress::None);
            self.packed.consume((member.total_in() - before.0) as usize);
            let count = (member.total_out() - before.1) as usize;
            match status {
                Ok(Status::StreamEnd) => self.member = None,
                Ok(_) if is_end && count == 0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
                Err(error) => self.error = Some(io::Error::other(error)),
            }
            if count > 0 {
                return Ok(count);
            }
        }
    }
}

/// lz4_flex reports an end after each frame, but a file may hold several.
struct Lz4Frames(lz4_flex::frame::FrameDecoder<BufReader<Bytes>>);

impl Read for Lz4Frames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.0.read(buffer)?;
            if count > 0 || buffer.is_empty() || self.0.get_mut().fill_buf()?.is_empty() {
                return Ok(count);
            }
        }
    }
}
