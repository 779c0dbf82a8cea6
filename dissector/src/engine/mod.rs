//! Joins the stages.

mod paths;
mod pdus;
mod prefetch;
mod sink;
mod tracker;

use std::net::SocketAddr;

pub use pdus::Pdus;
pub use sink::{Effect, Seen, Sink};
use tracker::{Run, Tracker};

use crate::frame::{Frame, Stamp, Timestamp};
use crate::settings::Settings;
use crate::transport::{Carrier, Closure, Pdu, Receiver, Tally, Transport, Verdict};

/// Reads one capture, given in time order as frames or as signalling messages.
///
/// It does no I/O, and reads no clock.
pub struct Engine {
    transport: Transport,
    tracker: Tracker,
}

impl Default for Engine {
    fn default() -> Self {
        Self::new(Settings::default())
    }
}

impl Engine {
    /// An engine that has seen nothing.
    pub fn new(settings: Settings) -> Self {
        Self { transport: Transport::default(), tracker: Tracker::new(settings) }
    }

    /// Reads a captured frame, and says what became of it.
    #[inline]
    pub fn frame(&mut self, frame: &Frame<'_>, sink: &mut dyn Sink) -> Verdict {
        let mut run = Run { tracker: &mut self.tracker, sink };
        run.tick(frame.at.time);
        self.transport.frame(frame, &mut run)
    }

    /// Reads a message that the caller has taken out of its frames.
    pub fn pdu(&mut self, pdu: &Pdu<'_>, sink: &mut dyn Sink) {
        let mut run = Run { tracker: &mut self.tracker, sink };
        run.tick(pdu.at.time);
        run.pdu(pdu);
    }

    /// Reads those of the first `count` of `pdus` that no engine has read yet, as [`pdu`](Self::pdu) would, but sooner.
    pub fn pdus(&mut self, pdus: &mut Pdus, count: usize, sink: &mut dyn Sink) {
        let (unread, ahead) = pdus.take(count);
        let mut run = Run { tracker: &mut self.tracker, sink };
        if run.tracker.calls.has_many() {
            run.track_among_many(unread, ahead);
        } else {
            run.track_all(unread, ahead);
        }
    }

    /// For a caller that gives messages: some dozens that it is about to give. This changes no result, but saves time
    /// where thousands of calls are live. Otherwise `coming` is not read.
    #[inline]
    pub fn prefetch<'a>(&self, coming: impl Iterator<Item = Pdu<'a>>) {
        if self.tracker.calls.has_many() {
            self.tracker.prefetch(coming);
        }
    }

    /// For a caller that gives messages: sequence numbers show that something on `carrier` was missed.
    pub fn gap(&mut self, carrier: Carrier) {
        self.tracker.calls.gap(carrier);
    }

    /// For a caller that gives messages: a TCP connection has ended.
    pub fn closed(&mut self, carrier: Carrier, at: Stamp, closure: Closure, sink: &mut dyn Sink) {
        Run { tracker: &mut self.tracker, sink }.closed(carrier, at, closure);
    }

    /// For a caller that gives messages: the capture has reached this time, so earlier timers have run out.
    pub fn tick(&mut self, now: Timestamp, sink: &mut dyn Sink) {
        Run { tracker: &mut self.tracker, sink }.tick(now);
    }

    /// For a caller that gives messages: whether a call has announced either address for H.245.
    pub fn expects_h245(&self, source: SocketAddr, destination: SocketAddr) -> bool {
        self.tracker.calls.h245_call(source, destination).is_some()
    }

    /// The capture is over: writes every session, call and link that is still open.
    pub fn finish(&mut self, sink: &mut dyn Sink) {
        let mut run = Run { tracker: &mut self.tracker, sink };
        self.transport.finish(&mut run);
        run.finish();
    }

    /// What became of the frames so far.
    pub fn tally(&self) -> &Tally {
        self.transport.tally()
    }

    /// How often each limit on calls and sessions was reached, by name.
    pub fn limits_reached(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        let (dropped, book) = (self.tracker.calls.dropped, &self.tracker.services.book);
        [
            ("calls-expired", dropped.expired_calls),
            ("calls-evicted", dropped.evicted_calls),
            ("invokes-forgotten", dropped.invokes),
            ("sessions-evicted", book.evicted_sessions),
            ("session-items-omitted", book.items.omitted),
            ("pairings-given-up", book.unpaired_calls),
        ]
        .into_iter()
    }
}
