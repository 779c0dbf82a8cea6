//! The second half of a pipeline, on a thread of its own or on that of the first.
//!
//! Two threads share the work that either can do: the text of sessions, and the decoding of components and H.225.0.

use std::mem;
use std::sync::Arc;
use std::thread::{Scope, ScopedJoinHandle};

use anyhow::{Result, anyhow};

use super::Observer;
use super::batch::Batch;
use super::pass::Pass;
use crate::belt::{Loader, belt};
use crate::output::Press;

/// Enough to keep one half at work while the host of a virtual machine has the other waiting.
const BATCHES_AHEAD: usize = 16;
/// Once the tracker is this many batches behind, the first half takes over its text, and then its decoding. Text comes
/// first, since it is the same work on either thread, and decoding ahead adds a copy.
const PRINT_FROM: usize = 2;
const DECODE_FROM: usize = 4;

/// Where the tracker is.
pub(super) enum Tracker<'scope, 'a, O> {
    Here(Box<Pass<'a, O>>),
    Away {
        belt: Loader<Batch>,
        press: Option<Arc<Press>>,
        thread: ScopedJoinHandle<'scope, Result<Box<Pass<'a, O>>>>,
    },
    /// With the reason, until that has been reported.
    Stopped(Option<anyhow::Error>),
}

fn print_one(press: Option<&Arc<Press>>) -> bool {
    press.is_some_and(|press| press.print_one())
}

impl<'scope, 'a: 'scope, O: Observer + Send> Tracker<'scope, 'a, O> {
    pub fn spawn(mut pass: Box<Pass<'a, O>>, scope: &'scope Scope<'scope, '_>) -> Self {
        let (belt, batches) = belt::<Batch>(BATCHES_AHEAD);
        let (press, shared) = (pass.sink.observer.press(), pass.sink.observer.press());
        let thread = scope.spawn(move || {
            batches.each(|batch| batch.replay(&mut pass), || print_one(shared.as_ref())).map(|()| pass)
        });
        Self::Away { belt, press, thread }
    }
}

impl<'a, O: Observer> Tracker<'_, 'a, O> {
    /// Leaves the batch empty.
    pub fn take(&mut self, batch: &mut Batch) {
        match self {
            Self::Here(pass) => {
                if let Err(error) = batch.replay(pass) {
                    *self = Self::Stopped(Some(error));
                }
            }
            Self::Away { belt, press, .. } => {
                if belt.backlog() >= DECODE_FROM {
                    batch.messages.decode_ahead();
                }
                if !belt.send(batch) {
                    return self.bring_here();
                }
                while belt.backlog() >= PRINT_FROM && print_one(press.as_ref()) {}
            }
            Self::Stopped(_) => *batch = Batch::default(),
        }
    }

    pub fn bring_here(&mut self) {
        *self = self.recall().map_or_else(|error| Self::Stopped(Some(error)), Self::Here);
    }

    /// Lets it finish what it has been given.
    pub fn recall(&mut self) -> Result<Box<Pass<'a, O>>> {
        match mem::replace(self, Self::Stopped(None)) {
            Self::Here(pass) => Ok(pass),
            Self::Away { mut belt, press, thread } => {
                while print_one(press.as_ref()) || belt.backlog() > 1 && belt.wait() {}
                drop(belt);
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
            Self::Stopped(error) => Err(error.unwrap_or_else(|| anyhow!("the tracker has stopped"))),
        }
    }

    pub fn check(&mut self) -> Result<()> {
        if matches!(self, Self::Stopped(_)) { self.recall().map(drop) } else { Ok(()) }
    }
}
