//! Writes sessions apart from their tracking, on whichever thread has time: their text takes a fifth as long.

use std::collections::VecDeque;
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use callstate_dissector::service::{Session, Sessions};

use super::{Context, Writer};
use crate::worker::Worker;

/// A batch is queued when its sessions have this many frames and transitions.
const BATCH_ITEMS: usize = 1024;
/// With more batches queued than this, the tracker writes them itself.
const MAX_QUEUED: usize = 12;

#[derive(Default)]
struct Batch {
    sessions: Sessions,
    /// As it was when they ended.
    context: Context,
    idle: bool,
}

fn print(writer: &mut Writer, batch: &mut Batch) -> Result<()> {
    batch.sessions.drain(|session| writer.write(session, &batch.context));
    writer.checkpoint(batch.idle)
}

#[derive(Default)]
struct Queue {
    full: VecDeque<Batch>,
    spare: Vec<Batch>,
    /// As in a `Writer`, the first error waits for `checkpoint`.
    error: Option<anyhow::Error>,
}

/// The side of a [`Printer`] that another thread can work.
pub struct Press {
    queue: Mutex<Queue>,
    /// Whoever has it takes the batches, so they stay in order.
    worker: Mutex<Worker<Writer, Batch>>,
}

/// A panic is passed on where its thread is joined.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Press {
    /// Writes the oldest batch. False if there is none, or if the other thread is writing.
    pub fn print_one(&self) -> bool {
        self.worker.try_lock().is_ok_and(|worker| self.print_with(worker))
    }

    fn print_with(&self, mut worker: MutexGuard<'_, Worker<Writer, Batch>>) -> bool {
        let Some(mut batch) = lock(&self.queue).full.pop_front() else { return false };
        let result = worker.send(&mut batch);
        let mut queue = lock(&self.queue);
        queue.spare.push(batch);
        queue.error = queue.error.take().or(result.err());
        true
    }
}

pub struct Printer {
    press: Arc<Press>,
    batch: Batch,
    items: usize,
    max_queued: usize,
}

impl Printer {
    /// Of two threads, neither is free for the text alone, so they share it. A third takes it all.
    pub fn new(writer: Writer, threads: usize) -> Self {
        let worker = Mutex::new(Worker::new(writer, print, threads.saturating_sub(1)));
        let press = Arc::new(Press { queue: Mutex::default(), worker });
        Self {
            press,
            batch: Batch::default(),
            items: 0,
            max_queued: if threads == 2 { MAX_QUEUED } else { 0 },
        }
    }

    pub fn press(&self) -> Arc<Press> {
        Arc::clone(&self.press)
    }

    pub fn write(&mut self, session: &Session, context: &Context) {
        if self.items >= BATCH_ITEMS || self.items > 0 && !context.has_same_files(&self.batch.context) {
            self.pass_on(self.max_queued);
        }
        if self.items == 0 {
            self.batch.context = context.clone();
        }
        self.items += session.frames().len() + session.transitions().len();
        self.batch.sessions.push(session);
    }

    #[inline(never)]
    fn pass_on(&mut self, max_queued: usize) {
        let mut queue = lock(&self.press.queue);
        let spare = Batch { idle: false, ..queue.spare.pop().unwrap_or_default() };
        queue.full.push_back(mem::replace(&mut self.batch, spare));
        let excess = queue.full.len().saturating_sub(max_queued);
        drop(queue);
        self.items = 0;
        (0..excess).for_each(|_| _ = self.press.print_with(lock(&self.press.worker)));
    }

    /// Like [`Writer::checkpoint`].
    pub fn checkpoint(&mut self, idle: bool) -> Result<()> {
        if idle {
            self.batch.idle = true;
            self.pass_on(0);
        }
        lock(&self.press.queue).error.take().map_or(Ok(()), Err)
    }

    /// Gives the writer back, once it has had every session.
    pub fn finish(mut self) -> Result<Writer> {
        self.pass_on(0);
        self.checkpoint(false)?;
        mem::replace(&mut *lock(&self.press.worker), Worker::Failed).finish()
    }
}
