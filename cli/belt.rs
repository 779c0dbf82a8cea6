//! Carries full buffers from one thread to another, and brings them back to be used again.

use std::mem;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, TrySendError, channel, sync_channel};
use std::time::Duration;

/// The loader waits once it is `ahead` buffers ahead.
pub fn belt<T>(ahead: usize) -> (Loader<T>, Unloader<T>) {
    let ((load, unload), (back, spent)) = (sync_channel(ahead), channel());
    (Loader { full: load, spent }, Unloader { full: unload, spent: back })
}

pub struct Loader<T> {
    full: SyncSender<T>,
    spent: Receiver<T>,
}

impl<T: Default> Loader<T> {
    /// A buffer as the other side left it, or a new one.
    pub fn spare(&self) -> T {
        self.spent.try_recv().unwrap_or_default()
    }

    /// False once the other side has stopped.
    pub fn send(&self, full: T) -> bool {
        self.full.send(full).is_ok()
    }

    /// The same, but where it would have to wait, it spends time on `help` for as long as that finds work.
    pub fn send_or_help(&self, mut full: T, mut help: impl FnMut(&mut T) -> bool) -> bool {
        loop {
            match self.full.try_send(full) {
                Err(TrySendError::Full(unsent)) => full = unsent,
                sent => return sent.is_ok(),
            }
            if !help(&mut full) {
                return self.send(full);
            }
        }
    }
}

pub struct Unloader<T> {
    full: Receiver<T>,
    spent: Sender<T>,
}

impl<T> Unloader<T> {
    /// Takes every buffer, until the loader is dropped or `unload` fails.
    pub fn each<E>(self, mut unload: impl FnMut(&mut T) -> Result<(), E>) -> Result<(), E> {
        self.full.iter().try_for_each(|mut buffer| unload(&mut buffer).map(|()| self.give_back(buffer)))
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
