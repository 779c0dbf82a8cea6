//! A pass in two halves: one takes the messages out of the frames, and the other tracks them, in batches.
//!
//! The tracker gets the same events in the same order with one thread or two, so the output is the same.

use std::mem;
use std::net::SocketAddr;
use std::thread;

use anyhow::Result;
use callstate_dissector::frame::{Frame, Stamp, Timestamp};
use callstate_dissector::transport::{Carrier, Closure, Pdu, Receiver, Route, Transport};

use super::batch::{Batch, Event};
use super::pass::Pass;
use super::tracker::Tracker;
use super::{Job, Observer, Summary};
use crate::input::{Consumer, Inputs, Origin, Report};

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
        let (batch, now, told) = Default::default();
        let courier = Courier { tracker, batch, now, told, has_h225: false };
        let mut front = Front { transport: Transport::default(), courier, precision: (0, 0) };
        let report = inputs.read(&mut front)?;
        let Front { mut transport, mut courier, .. } = front;
        transport.finish(&mut courier);
        courier.tell_time();
        courier.pass_on();
        courier.tracker.recall()?.finish(Some(transport.tally()))?;
        Ok(report)
    })
}

/// Takes what the transport finds to the tracker.
struct Courier<'scope, 'a, O> {
    tracker: Tracker<'scope, 'a, O>,
    batch: Batch,
    /// The time of the frame being read, and the last that the tracker was given.
    now: Timestamp,
    told: Timestamp,
    has_h225: bool,
}

impl<O: Observer> Courier<'_, '_, O> {
    #[cold]
    fn pass_on(&mut self) {
        self.tracker.take(&mut self.batch);
    }

    fn event(&mut self, event: Event) {
        self.batch.add_event(event);
        if self.batch.is_full_of_events() {
            self.pass_on();
        }
    }

    #[cold]
    fn tell_time(&mut self) {
        if mem::replace(&mut self.told, self.now) != self.now {
            self.event(Event::Clock(self.now));
        }
    }
}

impl<O: Observer> Receiver for Courier<'_, '_, O> {
    #[inline(always)]
    fn pdu(&mut self, pdu: &Pdu<'_>) {
        // A message moves the clock to its own time, which is earlier if it waited behind a hole.
        if pdu.at.time == self.now {
            self.told = self.now
        } else {
            self.tell_time()
        }
        self.has_h225 |= matches!(pdu.route, Route::H225 { .. });
        self.batch.messages.push(pdu);
        if self.batch.is_full_of_messages() {
            self.pass_on();
        }
    }

    fn gap(&mut self, carrier: Carrier, _: Stamp) {
        self.tell_time();
        self.event(Event::Gap(carrier));
    }

    fn closed(&mut self, carrier: Carrier, at: Stamp, closure: Closure) {
        self.tell_time();
        self.event(Event::Closed(carrier, at, closure));
    }

    /// Only the tracker knows. To wait for it at every such connection would cost more than its thread gains.
    fn expects_h245(&mut self, source: SocketAddr, destination: SocketAddr) -> bool {
        if !self.has_h225 {
            return false;
        }
        self.tracker.bring_here();
        self.pass_on();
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
        self.courier.event(Event::File(file, name.into()));
    }

    fn precision(&mut self, file: u32, digits: u8) {
        if mem::replace(&mut self.precision, (file, digits)) != (file, digits) {
            self.courier.event(Event::Precision(file, digits));
        }
    }

    #[inline(always)]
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
        self.courier.event(Event::Progress(bytes_read));
        self.courier.tracker.check()
    }

    fn idle(&mut self) -> Result<()> {
        self.courier.event(Event::Idle);
        self.courier.pass_on();
        self.courier.tracker.check()
    }
}
