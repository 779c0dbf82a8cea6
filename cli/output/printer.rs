//! Writes sessions on a thread of its own, since their text takes a fifth of the time of tracking them.

use anyhow::Result;
use callstate_dissector::service::{Session, Sessions};

use super::{Context, Writer};
use crate::worker::Worker;

/// A batch is passed on when its sessions have this many frames and transitions.
const BATCH_ITEMS: usize = 4096;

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

pub struct Printer {
    worker: Worker<Writer, Batch>,
    batch: Batch,
    items: usize,
    /// As in a `Writer`, the first error waits for `checkpoint`.
    error: Option<anyhow::Error>,
}

impl Printer {
    pub fn new(writer: Writer, threads: usize) -> Self {
        Self { worker: Worker::new(writer, print, threads), batch: Batch::default(), items: 0, error: None }
    }

    pub fn write(&mut self, session: &Session, context: &Context) {
        if self.items >= BATCH_ITEMS || self.items > 0 && !context.has_same_files(&self.batch.context) {
            self.pass_on(false);
        }
        if self.items == 0 {
            self.batch.context = context.clone();
        }
        self.items += session.frames().len() + session.transitions().len();
        self.batch.sessions.push(session);
    }

    fn pass_on(&mut self, idle: bool) {
        (self.batch.idle, self.items) = (idle, 0);
        if let Err(error) = self.worker.send(&mut self.batch) {
            self.error.get_or_insert(error);
        }
    }

    /// Like [`Writer::checkpoint`].
    pub fn checkpoint(&mut self, idle: bool) -> Result<()> {
        if idle {
            self.pass_on(true);
        }
        self.error.take().map_or(Ok(()), Err)
    }

    /// Gives the writer back, once it has had every session.
    pub fn finish(mut self) -> Result<Writer> {
        self.pass_on(false);
        self.checkpoint(false)?;
        self.worker.finish()
    }
}
