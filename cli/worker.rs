//! Work on buffers that is done on a thread of its own, where threads are allowed.

use std::mem;
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

use crate::belt::{Loader, belt};

const BUFFERS_AHEAD: usize = 3;

/// Empties a buffer into the state.
type Work<S, B> = fn(&mut S, &mut B) -> Result<()>;

pub enum Worker<S, B> {
    Here(S, Work<S, B>),
    Away(Loader<B>, Running<S>),
    Failed,
}

/// It is joined when it is dropped, so that a state which holds an unfinished file removes that before the program ends.
pub struct Running<S>(Option<JoinHandle<Result<S>>>);

impl<S> Drop for Running<S> {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}

fn failed() -> anyhow::Error {
    anyhow!("the output has failed")
}

impl<S: Send + 'static, B: Default + Send + 'static> Worker<S, B> {
    pub fn new(mut state: S, work: Work<S, B>, threads: usize) -> Self {
        if threads < 2 {
            return Self::Here(state, work);
        }
        let (loader, buffers) = belt(BUFFERS_AHEAD);
        let thread =
            thread::spawn(move || buffers.each(|buffer| work(&mut state, buffer), || false).map(|()| state));
        Self::Away(loader, Running(Some(thread)))
    }

    /// Leaves an empty buffer. The error can be that of an earlier one.
    pub fn send(&mut self, buffer: &mut B) -> Result<()> {
        match self {
            Self::Here(state, work) => work(state, buffer),
            Self::Away(loader, _) => {
                if loader.send(buffer) {
                    Ok(())
                } else {
                    mem::replace(self, Self::Failed).finish().map(drop)
                }
            }
            Self::Failed => Err(failed()),
        }
    }

    /// Gives the state back, once it has had every buffer.
    pub fn finish(self) -> Result<S> {
        let thread = match self {
            Self::Here(state, _) => return Ok(state),
            Self::Away(_loader, mut running) => running.0.take(),
            Self::Failed => None,
        };
        let thread = thread.ok_or_else(failed)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
