//! A pass on two threads: this one reads frames and runs the transport, and the other tracks the messages.

use std::thread;

use anyhow::Result;
use callstate_dissector::Batch;
use callstate_dissector::frame::{Frame, Stamp};
use callstate_dissector::log::TimerExpiry;
use callstate_dissector::transport::Transport;

use super::pass::Pass;
use super::{Job, Observer, Summary};
use crate::input::{Consumer, Inputs, Origin, Report};
use crate::worker::{Buffer, Sender, channel};

/// A batch is sent once it has this many bytes, or once this many bytes of input have been read for it.
const BATCH_SIZE: usize = 256 << 10;
const BATCH_INPUT: u64 = 8 << 20;
const BATCHES_AHEAD: usize = 6;

impl Job {
    /// Like `run`, with the same results, for an observer that needs neither frames nor the `parts` of messages.
    pub fn run_pipelined(&self, observer: &mut (impl Observer + Send)) -> Result<Summary> {
        if self.options.threads < 2 { self.run(observer) } else { self.each_capture(observer, read) }
    }
}

fn read<O: Observer + Send>(inputs: Inputs, mut pass: Pass<'_, O>) -> Result<Report> {
    let (sender, receiver) = channel(BATCHES_AHEAD);
    let (report, transport) = thread::scope(|scope| {
        let tracker = scope.spawn(|| receiver.each(|work: &mut Work| work.track(&mut pass)));
        let mut batcher = Batcher {
            transport: Transport::default(),
            work: Work::default(),
            sender,
            precisions: Vec::new(),
            sent_at: 0,
        };
        let report = inputs.read(&mut batcher);
        let transport = batcher.finish();
        // The tracker's error comes first, since it also makes the reading fail.
        tracker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        anyhow::Ok((report?, transport))
    })?;
    pass.finish(Some(transport.tally())).map(|()| report)
}

/// A batch, and what the input said after it.
#[derive(Default)]
struct Work {
    batch: Batch,
    notice: Option<Notice>,
}

/// A call of a `Consumer`, other than for a frame.
enum Notice {
    File(u32, String),
    Precision(u32, u8),
    Timer(Stamp, TimerExpiry),
    Progress(u64),
    Idle,
}

impl Buffer for Work {
    fn reclaim(&mut self) {
        self.batch.reclaim();
    }
}

impl Work {
    fn track(&mut self, pass: &mut Pass<'_, impl Observer>) -> Result<()> {
        pass.engine.replay(&mut self.batch, &mut pass.sink);
        match self.notice.take() {
            Some(Notice::File(file, name)) => pass.file(file, &name),
            Some(Notice::Precision(file, digits)) => pass.precision(file, digits),
            Some(Notice::Progress(bytes)) => pass.progress(bytes)?,
            Some(Notice::Timer(at, expiry)) => pass.timer(at, &expiry),
            Some(Notice::Idle) => pass.idle()?,
            None => {}
        }
        Ok(())
    }
}

struct Batcher {
    transport: Transport,
    work: Work,
    sender: Sender<Work>,
    /// The last that was sent for each file.
    precisions: Vec<Option<u8>>,
    /// How much input had been read at the last notice of progress.
    sent_at: u64,
}

impl Batcher {
    fn send(&mut self, notice: Option<Notice>) -> Result<()> {
        self.work.notice = notice;
        self.sender.send(&mut self.work)
    }

    fn finish(mut self) -> Transport {
        self.transport.finish(&mut self.work.batch);
        // It fails only where the tracker has, and the tracker's thread returns that error.
        let _ = self.send(None);
        self.transport
    }
}

impl Consumer for Batcher {
    fn file(&mut self, file: u32, name: &str) {
        // A failure shows again at the next batch.
        let _ = self.send(Some(Notice::File(file, name.into())));
    }

    fn precision(&mut self, file: u32, digits: u8) {
        let file_index = file as usize;
        if self.precisions.len() <= file_index {
            self.precisions.resize(file_index + 1, None);
        }
        if self.precisions[file_index].replace(digits) != Some(digits) {
            let _ = self.send(Some(Notice::Precision(file, digits)));
        }
    }

    #[inline]
    fn frame(&mut self, frame: &Frame<'_>, _: &Origin) -> Result<()> {
        self.transport.frame(frame, &mut self.work.batch);
        if self.work.batch.size() >= BATCH_SIZE { self.send(None) } else { Ok(()) }
    }

    fn timer(&mut self, at: Stamp, expiry: &TimerExpiry) {
        let _ = self.send(Some(Notice::Timer(at, *expiry)));
    }

    fn progress(&mut self, bytes_read: u64) -> Result<()> {
        if bytes_read.abs_diff(self.sent_at) < BATCH_INPUT {
            return Ok(());
        }
        self.sent_at = bytes_read;
        self.send(Some(Notice::Progress(bytes_read)))
    }

    fn idle(&mut self) -> Result<()> {
        self.send(Some(Notice::Idle))
    }
}
