//! Writes sessions on a thread of their own, since their text takes a fifth as long as their tracking.

use anyhow::Result;
use callstate_dissector::service::{Session, Sessions};

use super::{Context, Writer};
use crate::worker::{Buffer, Worker};

/// A batch is sent when its sessions have this many frames and transitions.
const BATCH_ITEMS: usize = 2048;

#[derive(Default)]
struct Batch {
    sessions: Sessions,
    /// As it was when they ended.
    context: Context,
    idle: bool,
}

impl Buffer for Batch {
    fn reclaim(&mut self) {
        self.sessions.reclaim();
    }
}

fn print(writer: &mut Writer, batch: &mut Batch) -> Result<()> {
    batch.sessions.drain(|session| writer.write(session, &batch.context));
    writer.checkpoint(batch.idle)
}

pub struct SessionWriter {
    worker: Worker<Writer, Batch>,
    batch: Batch,
    items: usize,
    /// As in a `Writer`, the first error waits for `checkpoint`.
    error: Option<anyhow::Error>,
}

impl SessionWriter {
    pub fn new(writer: Writer, threads: usize) -> Self {
        Self { worker: Worker::new(writer, print, threads), batch: Batch::default(), items: 0, error: None }
    }

    pub fn write(&mut self, session: &Session, context: &Context) {
        if self.items >= BATCH_ITEMS || self.items > 0 && !context.has_same_files(&self.batch.context) {
            self.send(false);
        }
        if self.items == 0 {
            self.batch.context = context.clone();
        }
        self.items += session.frames().len() + session.transitions().len();
        self.batch.sessions.push(session);
    }

    fn send(&mut self, idle: bool) {
        (self.batch.idle, self.items) = (idle, 0);
        let result = self.worker.send(&mut self.batch);
        self.error = self.error.take().or(result.err());
    }

    /// Like [`Writer::checkpoint`].
    pub fn checkpoint(&mut self, idle: bool) -> Result<()> {
        if idle {
            self.send(true);
        }
        self.error.take().map_or(Ok(()), Err)
    }

    /// Gives the writer back, once it has had every session.
    pub fn finish(mut self) -> Result<Writer> {
        self.send(false);
        self.checkpoint(false)?;
        self.worker.finish()
    }
}
