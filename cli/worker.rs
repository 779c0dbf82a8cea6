//! Passes buffers to another thread, and takes them back to be used again.

use std::mem::{self, MaybeUninit};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::{self as crossbeam, RecvTimeoutError};

/// What goes to another thread and comes back empty.
pub trait Buffer: Default {
    /// Writes over its memory in one go. The other core has read that memory, so each of many small writes would wait for
    /// it in turn.
    fn reclaim(&mut self) {}
}

impl<T> Buffer for Vec<T> {
    fn reclaim(&mut self) {
        self.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
    }
}

/// The sender waits once it is `ahead` buffers ahead.
pub fn channel<B>(ahead: usize) -> (Sender<B>, Receiver<B>) {
    let (full, spent) = (crossbeam::bounded(ahead), crossbeam::bounded(ahead + 2));
    (Sender { full: full.0, spent: spent.1 }, Receiver { full: full.1, spent: spent.0 })
}

pub struct Sender<B> {
    full: crossbeam::Sender<B>,
    spent: crossbeam::Receiver<B>,
}

fn stopped() -> anyhow::Error {
    anyhow!("a thread has stopped")
}

impl<B: Buffer> Sender<B> {
    /// Exchanges `buffer` for one as the receiver left it, or a new one. It fails once the receiver is gone.
    pub fn send(&self, buffer: &mut B) -> Result<()> {
        let next = self.spent.try_recv().unwrap_or_default();
        self.full.send(mem::replace(buffer, next)).map_err(|_| stopped())?;
        buffer.reclaim();
        Ok(())
    }
}

pub struct Receiver<B> {
    full: crossbeam::Receiver<B>,
    spent: crossbeam::Sender<B>,
}

impl<B> Receiver<B> {
    /// Takes every buffer, until the sender is dropped or `work` fails.
    pub fn each(self, mut work: impl FnMut(&mut B) -> Result<()>) -> Result<()> {
        self.full.iter().try_for_each(|mut buffer| work(&mut buffer).map(|()| self.give_back(buffer)))
    }

    /// Exchanges `spent` for the next buffer, if one comes within `wait`.
    pub fn exchange(&self, spent: &mut B, wait: Duration) -> Result<(), RecvTimeoutError> {
        self.full.recv_timeout(wait).map(|full| self.give_back(mem::replace(spent, full)))
    }

    fn give_back(&self, spent: B) {
        // A buffer that the sender does not need is freed.
        let _ = self.spent.try_send(spent);
    }
}

const BUFFERS_AHEAD: usize = 3;

/// Empties a buffer into the state.
type Work<S, B> = fn(&mut S, &mut B) -> Result<()>;

/// Does work on buffers: on a thread of its own, where threads are allowed.
pub enum Worker<S, B> {
    Inline(S, Work<S, B>),
    Threaded(Sender<B>, Running<S>),
    Failed,
}

/// It is joined when it is dropped, so that a state which holds an unfinished file removes that before the program ends.
pub struct Running<S>(Option<JoinHandle<Result<S>>>);

impl<S> Drop for Running<S> {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}

impl<S: Send + 'static, B: Buffer + Send + 'static> Worker<S, B> {
    pub fn new(mut state: S, work: Work<S, B>, threads: usize) -> Self {
        if threads < 2 {
            return Self::Inline(state, work);
        }
        let (sender, buffers) = channel(BUFFERS_AHEAD);
        let thread = thread::spawn(move || buffers.each(|buffer| work(&mut state, buffer)).map(|()| state));
        Self::Threaded(sender, Running(Some(thread)))
    }

    /// Leaves an empty buffer. The error can be that of an earlier one.
    pub fn send(&mut self, buffer: &mut B) -> Result<()> {
        match self {
            Self::Inline(state, work) => work(state, buffer),
            Self::Threaded(sender, _) => {
                sender.send(buffer).or_else(|_| mem::replace(self, Self::Failed).finish().map(drop))
            }
            Self::Failed => Err(stopped()),
        }
    }

    /// Gives the state back, once it has had every buffer.
    pub fn finish(self) -> Result<S> {
        let thread = match self {
            Self::Inline(state, _) => return Ok(state),
            Self::Threaded(_sender, mut running) => running.0.take(),
            Self::Failed => None,
        };
        let thread = thread.ok_or_else(stopped)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
