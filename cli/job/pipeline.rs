//! A pass on two threads: one takes the messages out of the frames, and the other tracks them.
//! Where the first would wait for the second, it takes work from it.
//!
//! The tracker gets the same events in the same order with one thread or two, so the output is the same.

use std::mem;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::{self, Scope, ScopedJoinHandle};

use anyhow::{Result, anyhow};
use callstate_dissector::frame::{Frame, Stamp, Timestamp};
use callstate_dissector::transport::{Carrier, Closure, Pdu, Receiver, Route, Transport};

use super::batch::{Batch, Event};
use super::pass::Pass;
use super::{Job, Observer, Summary};
use crate::belt::{Loader, belt};
use crate::input::{Consumer, Inputs, Origin, Report};
use crate::output::Press;

const BATCHES_AHEAD: usize = 4;

/// Between messages, the tracker's clock moves in steps of this many nanoseconds.
const CLOCK_STEP: u64 = 1_000_000_000;

impl Job {
    /// Like `run`, for an observer that needs neither frames nor the `parts` of messages.
    pub fn run_pipelined(&self, observer: &mut (impl Observer + Send)) -> Result<Summary> {
        self.each_capture(observer, |inputs, pass| read(inputs, pass, self.options.threads > 1))
    }
}

fn read<O: Observer + Send>(inputs: Inputs, pass: Pass<'_, O>, on_two_threads: bool) -> Result<Report> {
    thread::scope(|scope| {
        let pass = Box::new(pass);
        let tracker = if on_two_threads { Tracker::spawn(pass, scope) } else { Tracker::Here(pass) };
        let (now, told) = Default::default();
        let courier = Courier { tracker, now, told, has_h225: false };
        let mut front = Front { transport: Transport::default(), courier, precision: (0, 0) };
        let report = inputs.read(&mut front)?;
        let Front { mut transport, mut courier, .. } = front;
        transport.finish(&mut courier);
        courier.tell_time();
        courier.tracker.recall()?.finish(Some(transport.tally()))?;
        Ok(report)
    })
}

/// Where the tracker is.
enum Tracker<'scope, 'a, O> {
    Here(Box<Pass<'a, O>>),
    Away {
        batch: Box<Batch>,
        belt: Loader<Box<Batch>>,
        press: Option<Arc<Press>>,
        thread: ScopedJoinHandle<'scope, Result<Box<Pass<'a, O>>>>,
    },
    /// With the reason, until that has been reported.
    Stopped(Option<anyhow::Error>),
}

impl<'scope, 'a: 'scope, O: Observer + Send> Tracker<'scope, 'a, O> {
    fn spawn(mut pass: Box<Pass<'a, O>>, scope: &'scope Scope<'scope, '_>) -> Self {
        let (belt, batches) = belt::<Box<Batch>>(BATCHES_AHEAD);
        let press = pass.sink.observer.press();
        let thread = scope.spawn(move || batches.each(|batch| batch.replay(&mut pass)).map(|()| pass));
        Self::Away { batch: Box::default(), belt, press, thread }
    }
}

impl<'a, O: Observer> Tracker<'_, 'a, O> {
    #[inline]
    fn message(&mut self, pdu: &Pdu<'_>) {
        match self {
            Self::Here(pass) => pass.engine.pdu(pdu, &mut pass.sink),
            Self::Away { batch, .. } => {
                batch.messages.push(pdu);
                if batch.is_full() {
                    self.pass_on();
                }
            }
            Self::Stopped(_) => {}
        }
    }

    fn event(&mut self, event: Event) {
        match self {
            Self::Here(pass) => {
                if let Err(error) = event.apply(pass) {
                    *self = Self::Stopped(Some(error));
                }
            }
            Self::Away { batch, .. } => {
                batch.add_event(event);
                if batch.is_full() {
                    self.pass_on();
                }
            }
            Self::Stopped(_) => {}
        }
    }

    fn pass_on(&mut self) {
        let Self::Away { batch, belt, press, .. } = self else { return };
        // Text comes first, since it is the same work on either thread, and decoding ahead adds a copy.
        let help = |full: &mut Box<Batch>| {
            let has_printed = press.as_deref().is_some_and(Press::print_one);
            if !has_printed {
                full.messages.decode_ahead();
            }
            has_printed
        };
        if !belt.send_or_help(mem::replace(batch, belt.spare()), help) {
            self.bring_here();
        }
    }

    fn bring_here(&mut self) {
        *self = self.recall().map_or_else(|error| Self::Stopped(Some(error)), Self::Here);
    }

    /// Lets it finish what it has been given.
    fn recall(&mut self) -> Result<Box<Pass<'a, O>>> {
        match mem::replace(self, Self::Stopped(None)) {
            Self::Here(pass) => Ok(pass),
            Self::Away { batch, belt, press, thread } => {
                belt.send(batch);
                drop(belt);
                while press.as_deref().is_some_and(Press::print_one) {}
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
            Self::Stopped(error) => Err(error.unwrap_or_else(|| anyhow!("the tracker has stopped"))),
        }
    }

    fn check(&mut self) -> Result<()> {
        if matches!(self, Self::Stopped(_)) { self.recall().map(drop) } else { Ok(()) }
    }
}

/// Takes what the transport finds to the tracker.
struct Courier<'scope, 'a, O> {
    tracker: Tracker<'scope, 'a, O>,
    /// The time of the frame being read, and the last that the tracker was given.
    now: Timestamp,
    told: Timestamp,
    has_h225: bool,
}

impl<O: Observer> Courier<'_, '_, O> {
    fn tell_time(&mut self) {
        if mem::replace(&mut self.told, self.now) != self.now {
            self.tracker.event(Event::Clock(self.now));
        }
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
        self.tracker.message(pdu);
    }

    fn gap(&mut self, carrier: Carrier, _: Stamp) {
        self.tell_time();
        self.tracker.event(Event::Gap(carrier));
    }

    fn closed(&mut self, carrier: Carrier, at: Stamp, closure: Closure) {
        self.tell_time();
        self.tracker.event(Event::Closed(carrier, at, closure));
    }

    /// Only the tracker knows. To wait for it at every such connection would cost more than its thread gains.
    fn expects_h245(&mut self, source: SocketAddr, destination: SocketAddr) -> bool {
        if self.has_h225 {
            self.tracker.bring_here();
        }
        matches!(&self.tracker, Tracker::Here(pass) if pass.engine.expects_h245(source, destination))
    }
}

struct Front<'scope, 'a, O> {
    transport: Transport,
    courier: Courier<'scope, 'a, O>,
    /// The file and the precision of the last frame.
    precision: (u32, u8),
}

impl<O: Observer> Consumer for Front<'_, '_, O> {
    fn file(&mut self, file: u32, name: &str) {
        self.courier.tracker.event(Event::File(file, name.into()));
    }

    fn precision(&mut self, file: u32, digits: u8) {
        if mem::replace(&mut self.precision, (file, digits)) != (file, digits) {
            self.courier.tracker.event(Event::Precision(file, digits));
        }
    }

    #[inline]
    fn frame(&mut self, frame: &Frame<'_>, _: &Origin) -> Result<()> {
        let courier = &mut self.courier;
        courier.now = frame.at.time;
        self.transport.frame(frame, courier);
        if courier.now.0.abs_diff(courier.told.0) >= CLOCK_STEP {
            courier.tell_time();
        }
        Ok(())
    }

    fn progress(&mut self, bytes_read: u64) -> Result<()> {
        self.courier.tracker.event(Event::Progress(bytes_read));
        self.courier.tracker.check()
    }

    fn idle(&mut self) -> Result<()> {
        self.courier.tracker.event(Event::Idle);
        self.courier.tracker.pass_on();
        self.courier.tracker.check()
    }
}
