//! A pass on two threads: one takes the messages out of the frames, and the other tracks them.
//!
//! The tracker gets the same events in the same order with one thread or two, so the output is the same.

use std::net::SocketAddr;
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, ScopedJoinHandle};

use anyhow::{Result, anyhow};
use callstate_dissector::frame::{Frame, Stamp, Timestamp};
use callstate_dissector::transport::{Carrier, Closure, Pdu, Receiver, Route, Transport};

use super::pass::Pass;
use super::{Job, Observer, Summary};
use crate::input::{Consumer, Inputs, Origin, Report};

/// A batch is passed on at either size, which keeps it within a core's cache.
const BATCH_EVENTS: usize = 2048;
const BATCH_BYTES: usize = 256 << 10;
const BATCHES_AHEAD: usize = 8;

/// Between messages, the tracker's clock moves in steps of this many nanoseconds.
const CLOCK_STEP: u64 = 1_000_000_000;

enum Event {
    /// With the length of its bytes in the batch.
    Message(Pdu<'static>, usize),
    Gap(Carrier),
    Closed(Carrier, Stamp, Closure),
    Clock(Timestamp),
    File(u32, String),
    Precision(u32, u8),
    Progress(u64),
    Idle,
}

#[derive(Default)]
struct Batch {
    events: Vec<Event>,
    bytes: Vec<u8>,
}

impl Batch {
    fn replay(&mut self, pass: &mut Pass<'_, impl Observer>) -> Result<()> {
        let mut rest = &self.bytes[..];
        for event in &self.events {
            match *event {
                Event::Message(pdu, length) => {
                    let mut pdu: Pdu<'_> = pdu;
                    (pdu.bytes, rest) = rest.split_at(length);
                    pass.engine.pdu(&pdu, &mut pass.sink);
                }
                Event::Gap(carrier) => pass.engine.gap(carrier),
                Event::Closed(carrier, at, closure) => {
                    pass.engine.closed(carrier, at, closure, &mut pass.sink)
                }
                Event::Clock(now) => pass.engine.tick(now, &mut pass.sink),
                Event::File(index, ref name) => pass.file(index, name),
                Event::Precision(file, digits) => pass.note_precision(file, digits),
                Event::Progress(bytes) => pass.progress(bytes)?,
                Event::Idle => pass.idle()?,
            }
        }
        self.events.clear();
        self.bytes.clear();
        Ok(())
    }
}

struct Worker<'scope, T> {
    full: SyncSender<Batch>,
    spent: mpsc::Receiver<Batch>,
    thread: ScopedJoinHandle<'scope, Result<T>>,
}

/// Takes the transport's events to the tracker, which is on a worker or else here.
struct Courier<'scope, 'a, O> {
    batch: Batch,
    /// The time of the frame being read, and the last that the tracker was given.
    now: Timestamp,
    told: Timestamp,
    worker: Option<Worker<'scope, Pass<'a, O>>>,
    /// An error while the worker has it.
    here: Result<Pass<'a, O>>,
    has_h225: bool,
}

impl<'a, O: Observer> Courier<'_, 'a, O> {
    fn tell_time(&mut self) {
        if std::mem::replace(&mut self.told, self.now) != self.now {
            self.batch.events.push(Event::Clock(self.now));
        }
    }

    fn pass_on(&mut self) {
        if let Some(worker) = &self.worker {
            let batch = std::mem::replace(&mut self.batch, worker.spent.try_recv().unwrap_or_default());
            if worker.full.send(batch).is_err() {
                self.recall();
            }
        } else if let Ok(pass) = &mut self.here
            && let Err(error) = self.batch.replay(pass)
        {
            self.here = Err(error);
        }
    }

    /// Lets the worker finish, and goes on without it.
    fn recall(&mut self) {
        if let Some(Worker { full, thread, .. }) = self.worker.take() {
            drop(full);
            self.here = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    }

    fn check(&mut self) -> Result<()> {
        if self.worker.is_some() || self.here.is_ok() {
            return Ok(());
        }
        std::mem::replace(&mut self.here, Err(anyhow!("the tracker has stopped"))).map(drop)
    }
}

impl<O: Observer> Receiver for Courier<'_, '_, O> {
    fn pdu(&mut self, pdu: &Pdu<'_>) {
        // A message moves the clock to its own time, which is earlier if it waited behind a hole.
        if pdu.at.time == self.now {
            self.told = self.now
        } else {
            self.tell_time()
        }
        self.has_h225 |= matches!(pdu.route, Route::H225 { .. });
        self.batch.bytes.extend_from_slice(pdu.bytes);
        self.batch.events.push(Event::Message(pdu.without_bytes(), pdu.bytes.len()));
    }

    fn gap(&mut self, carrier: Carrier, _: Stamp) {
        self.tell_time();
        self.batch.events.push(Event::Gap(carrier));
    }

    fn closed(&mut self, carrier: Carrier, at: Stamp, closure: Closure) {
        self.tell_time();
        self.batch.events.push(Event::Closed(carrier, at, closure));
    }

    /// Only the tracker knows. To wait for it at every such connection would cost more than its thread gains.
    fn expects_h245(&mut self, source: SocketAddr, destination: SocketAddr) -> bool {
        if self.has_h225 {
            self.pass_on();
            self.recall();
        }
        self.here.as_ref().is_ok_and(|pass| pass.engine.expects_h245(source, destination))
    }
}

struct Front<'scope, 'a, O> {
    transport: Transport,
    courier: Courier<'scope, 'a, O>,
    first_file: u32,
    /// The file and the precision of the last frame.
    precision: (u32, u8),
}

impl<O: Observer> Consumer for Front<'_, '_, O> {
    fn file(&mut self, index: u32, name: &str) {
        self.courier.batch.events.push(Event::File(index, name.into()));
    }

    #[inline]
    fn frame(&mut self, frame: &Frame<'_>, origin: &Origin) -> Result<()> {
        let (mut frame, courier) = (*frame, &mut self.courier);
        frame.at.file += self.first_file;
        if self.precision != (frame.at.file, origin.digits) {
            self.precision = (frame.at.file, origin.digits);
            courier.batch.events.push(Event::Precision(frame.at.file, origin.digits));
        }
        courier.now = frame.at.time;
        self.transport.frame(&frame, courier);
        if courier.now.0.abs_diff(courier.told.0) >= CLOCK_STEP {
            courier.tell_time();
        }
        if courier.batch.events.len() < BATCH_EVENTS && courier.batch.bytes.len() < BATCH_BYTES {
            return Ok(());
        }
        courier.pass_on();
        courier.check()
    }

    fn progress(&mut self, bytes_read: u64) -> Result<()> {
        /// A batch of media fills slowly, and the progress bar must not wait for it.
        const EVERY: u64 = 64 << 20;
        let is_behind =
            |first: &Event| matches!(*first, Event::Progress(before) if bytes_read - before > EVERY);
        if self
            .courier
            .batch
            .events
            .iter()
            .find(|event| matches!(event, Event::Progress(_)))
            .is_some_and(is_behind)
        {
            self.courier.pass_on();
        }
        self.courier.batch.events.push(Event::Progress(bytes_read));
        self.courier.check()
    }

    fn idle(&mut self) -> Result<()> {
        self.courier.batch.events.push(Event::Idle);
        self.courier.pass_on();
        self.courier.check()
    }
}

impl Job {
    /// Like `run`, for an observer that needs neither frames nor the `parts` of messages.
    pub fn run_pipelined(&self, observer: &mut (impl Observer + Send)) -> Result<Summary> {
        self.each_capture(observer, |inputs, pass| read(inputs, pass, self.options.threads > 1))
    }
}

fn read<O: Observer + Send>(inputs: Inputs, mut pass: Pass<'_, O>, on_two_threads: bool) -> Result<Report> {
    thread::scope(|scope| {
        let first_file = pass.first_file;
        let (worker, here) = if on_two_threads {
            let ((full, batches), (back, spent)) =
                (mpsc::sync_channel::<Batch>(BATCHES_AHEAD), mpsc::channel());
            let thread = scope.spawn(move || {
                for mut batch in batches {
                    batch.replay(&mut pass)?;
                    // The other side may have stopped taking them back.
                    let _ = back.send(batch);
                }
                Ok(pass)
            });
            (Some(Worker { full, spent, thread }), Err(anyhow!("the tracker is on its thread")))
        } else {
            (None, Ok(pass))
        };
        let (batch, now, told) = Default::default();
        let courier = Courier { batch, now, told, worker, here, has_h225: false };
        let mut front = Front { transport: Transport::default(), courier, first_file, precision: (0, 0) };
        let report = inputs.read(&mut front)?;
        let Front { mut transport, mut courier, .. } = front;
        transport.finish(&mut courier);
        courier.tell_time();
        courier.pass_on();
        courier.recall();
        courier.here?.finish(Some(transport.tally()))?;
        Ok(report)
    })
}
