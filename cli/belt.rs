//! Carries full buffers from one thread to another, and brings them back to be used again.

use std::mem;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::Duration;

/// The loader waits once it is `ahead` buffers ahead.
pub fn belt<T>(ahead: usize) -> (Loader<T>, Unloader<T>) {
    let ((load, unload), (back, spent)) = (sync_channel(ahead), channel());
    (Loader { full: load, spent, spare: Vec::new(), backlog: 0 }, Unloader { full: unload, spent: back })
}

pub struct Loader<T> {
    full: SyncSender<T>,
    spent: Receiver<T>,
    /// The last is the likeliest to be in a cache.
    spare: Vec<T>,
    backlog: usize,
}

impl<T: Default> Loader<T> {
    /// Exchanges `full` for a buffer as the other side left it, or a new one. False once that side has stopped.
    pub fn send(&mut self, full: &mut T) -> bool {
        let is_sent = self.full.send(mem::take(full)).is_ok();
        self.backlog += 1;
        self.collect();
        self.spare.pop().into_iter().for_each(|spare| *full = spare);
        is_sent
    }
}

impl<T> Loader<T> {
    /// How many buffers the other side has not finished.
    pub fn backlog(&mut self) -> usize {
        self.collect();
        self.backlog
    }

    fn collect(&mut self) {
        for spent in self.spent.try_iter() {
            self.spare.push(spent);
            // `exchange` begins by giving back a buffer of its own.
            self.backlog = self.backlog.saturating_sub(1);
        }
    }

    /// Waits for the other side to finish one more. False if it has none, or has stopped.
    pub fn wait(&mut self) -> bool {
        let is_finished = self.backlog() > 0 && self.spent.recv().is_ok();
        self.backlog -= usize::from(is_finished);
        is_finished
    }
}

pub struct Unloader<T> {
    full: Receiver<T>,
    spent: Sender<T>,
}

impl<T> Unloader<T> {
    /// Takes every buffer, until the loader is dropped or `unload` fails. Where it would have to wait for one, it first
    /// spends time on `help`, for as long as that finds work.
    pub fn each<E>(
        self,
        mut unload: impl FnMut(&mut T) -> Result<(), E>,
        mut help: impl FnMut() -> bool,
    ) -> Result<(), E> {
        loop {
            let mut buffer = match self.full.try_recv() {
                Ok(buffer) => buffer,
                Err(_) if help() => continue,
                Err(_) => match self.full.recv() {
                    Ok(buffer) => buffer,
                    Err(_) => return Ok(()),
                },
            };
            unload(&mut buffer)?;
            self.give_back(buffer);
        }
    }

    /// Exchanges `spent` for the next buffer, if one comes within `wait`.
    pub fn exchange(&self, spent: &mut T, wait: Duration) -> Result<(), RecvTimeoutError> {
        self.full.recv_timeout(wait).map(|full| self.give_back(mem::replace(spent, full)))
    }

    fn give_back(&self, spent: T) {
        // A loader that has finished needs no more buffers.
        let _ = self.spent.send(spent);
    }
}
