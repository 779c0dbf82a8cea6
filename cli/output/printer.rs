//! Writes sessions on a thread of its own, since their text takes a fifth of the time of tracking them.

use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};
use callstate_dissector::service::Session;

use super::{Context, Writer};

/// A batch is passed on when its sessions have this many frames and transitions.
const BATCH_ITEMS: usize = 2048;
const BATCHES_AHEAD: usize = 4;
/// The allocations of a session with no more frames and transitions than this are used again.
const REUSED_ITEMS: usize = 32;

struct Batch {
    sessions: Vec<Session>,
    /// As it was when they ended.
    context: Context,
    idle: bool,
}

pub struct Printer {
    batch: Batch,
    items: usize,
    /// Sessions that have been written, and those of them that are at hand.
    spent: Receiver<Vec<Session>>,
    spare: Vec<Session>,
    /// Both are `None` once the thread has ended.
    batches: Option<SyncSender<Batch>>,
    thread: Option<JoinHandle<Result<Writer>>>,
}

fn items(session: &Session) -> usize {
    session.frames().len() + session.transitions().len()
}

impl Printer {
    pub fn new(mut writer: Writer, context: &Context) -> Self {
        let (sender, batches) = sync_channel::<Batch>(BATCHES_AHEAD);
        let (back, spent) = channel();
        let thread = thread::spawn(move || {
            for Batch { mut sessions, context, idle } in batches {
                sessions.iter().for_each(|session| writer.write(session, &context));
                writer.checkpoint(idle)?;
                sessions.retain(|session| items(session) <= REUSED_ITEMS);
                // The other side may have stopped taking them back.
                let _ = back.send(sessions);
            }
            Ok(writer)
        });
        let batch = Batch { sessions: Vec::new(), context: context.clone(), idle: false };
        Self { batch, items: 0, spent, spare: Vec::new(), batches: Some(sender), thread: Some(thread) }
    }

    pub fn write(&mut self, session: &Session, context: &Context) {
        if self.items >= BATCH_ITEMS || !context.has_same_files(&self.batch.context) {
            self.pass_on(false, context);
        }
        self.items += items(session);
        match self.spare.pop() {
            Some(spare) => self.batch.sessions.push_mut(spare).clone_from(session),
            None => self.batch.sessions.push(session.clone()),
        }
    }

    fn pass_on(&mut self, idle: bool, context: &Context) {
        let sessions = Vec::with_capacity(self.batch.sessions.len());
        let batch =
            std::mem::replace(&mut self.batch, Batch { sessions, context: context.clone(), idle: false });
        self.batches = self.batches.take().filter(|batches| batches.send(Batch { idle, ..batch }).is_ok());
        self.items = 0;
        self.spare.extend(self.spent.try_iter().flatten());
    }

    /// Like [`Writer::checkpoint`].
    pub fn checkpoint(&mut self, idle: bool, context: &Context) -> Result<()> {
        if idle {
            self.pass_on(true, context);
        }
        if self.batches.is_some() { Ok(()) } else { self.join().map(drop) }
    }

    /// Gives the writer back, once it has had every session.
    pub fn finish(mut self, context: &Context) -> Result<Writer> {
        self.pass_on(false, context);
        self.join()
    }

    fn join(&mut self) -> Result<Writer> {
        self.batches = None;
        let thread = self.thread.take().ok_or_else(|| anyhow!("the output has failed"))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// The writer must be dropped before the program ends, so that it removes an unfinished file.
impl Drop for Printer {
    fn drop(&mut self) {
        let _ = self.join();
    }
}
