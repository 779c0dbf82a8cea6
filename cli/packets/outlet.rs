//! Takes blocks to their destination. With a thread, the kernel copies one block while the next is made.

use std::io::Write;
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

use crate::belt::{Loader, belt};
use crate::output::Destination;

const BLOCKS_AHEAD: usize = 2;

struct Worker {
    belt: Loader<Vec<u8>>,
    thread: JoinHandle<Result<Destination>>,
}

/// The destination is here or with the worker, until writing fails.
pub struct Outlet {
    here: Option<Destination>,
    worker: Option<Worker>,
}

fn write(destination: &mut Destination, buffer: &mut Vec<u8>, length: usize) -> Result<()> {
    destination.write_all(&buffer[..length])?;
    buffer.drain(..length);
    Ok(destination.flush()?)
}

impl Outlet {
    pub fn new(mut destination: Destination, threads: usize) -> Self {
        if threads < 2 {
            return Self { here: Some(destination), worker: None };
        }
        let (belt, blocks) = belt::<Vec<u8>>(BLOCKS_AHEAD);
        let thread = thread::spawn(move || {
            blocks.each(|block| write(&mut destination, block, block.len())).map(|()| destination)
        });
        Self { here: None, worker: Some(Worker { belt, thread }) }
    }

    /// Writes the first `length` bytes of `buffer`, and leaves the rest in it.
    pub fn send(&mut self, buffer: &mut Vec<u8>, length: usize) -> Result<()> {
        if let Some(destination) = &mut self.here {
            return write(destination, buffer, length);
        }
        let is_sent = self.worker.as_ref().is_some_and(|worker| {
            let mut block = std::mem::replace(buffer, worker.belt.spare());
            buffer.extend_from_slice(&block[length..]);
            block.truncate(length);
            worker.belt.send(block)
        });
        if is_sent { Ok(()) } else { self.recall().map(drop) }
    }

    pub fn finish(mut self, whole: bool) -> Result<()> {
        self.recall()?.finish(whole)
    }

    fn recall(&mut self) -> Result<Destination> {
        let Some(Worker { belt, thread }) = self.worker.take() else {
            return self.here.take().ok_or_else(|| anyhow!("the output has failed"));
        };
        drop(belt);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// The destination must be dropped before the program ends, so that it removes an unfinished file.
impl Drop for Outlet {
    fn drop(&mut self) {
        let _ = self.recall();
    }
}
