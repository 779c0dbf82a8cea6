//! Joins the stages.

mod batch;
mod deprecated;
mod released;
mod sink;
mod tracker;

pub use batch::Batch;
#[allow(deprecated)]
pub use deprecated::Pdus;
pub use sink::{Effect, Seen, Sink};
use tracker::{Run, Tracker};

use crate::frame::{Frame, Stamp, Timestamp};
use crate::log::TimerExpiry;
use crate::settings::Settings;
use crate::transport::{Closure, FlowId, FrameStatus, LinkChange, Pdu, Receiver, Tally, Transport};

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
    pub fn frame(&mut self, frame: &Frame<'_>, sink: &mut dyn Sink) -> FrameStatus {
        let mut run = Run { tracker: &mut self.tracker, sink };
        self.transport.frame(frame, &mut run)
    }

    /// Reads a message that the caller has taken out of its frames.
    pub fn pdu(&mut self, pdu: &Pdu<'_>, sink: &mut dyn Sink) {
        let mut run = Run { tracker: &mut self.tracker, sink };
        run.reached(pdu.at.time);
        run.pdu(pdu);
    }

    /// Reads what a [`Transport`] has put in a batch, and leaves it empty. The results are those of [`frame`](Self::frame).
    pub fn replay(&mut self, batch: &mut Batch, sink: &mut dyn Sink) {
        batch.drain(Run { tracker: &mut self.tracker, sink });
    }

    /// For a caller that gives messages: sequence numbers show that something on `flow` was missed.
    pub fn gap(&mut self, flow: FlowId) {
        self.tracker.calls.gap(flow, self.tracker.now);
    }

    /// For a caller that runs a [`Transport`] of its own.
    pub fn changed(&mut self, change: &LinkChange, sink: &mut dyn Sink) {
        Run { tracker: &mut self.tracker, sink }.changed(change);
    }

    /// For a caller that gives messages: a TCP connection has ended.
    pub fn closed(&mut self, flow: FlowId, at: Stamp, closure: Closure, sink: &mut dyn Sink) {
        Run { tracker: &mut self.tracker, sink }.closed(flow, at, closure);
    }

    /// For a caller that gives messages: the capture has reached this time, so earlier timers have run out.
    pub fn tick(&mut self, now: Timestamp, sink: &mut dyn Sink) {
        self.tracker.tick(now, sink);
    }

    /// A log says that a timer ran out. `at` has the frame before that line, and the time of the line.
    pub fn timer_expired(&mut self, at: Stamp, expiry: &TimerExpiry, sink: &mut dyn Sink) {
        self.tracker.timer_expired(at, expiry, sink);
    }

    /// The capture is over: writes every session, call and link that is still open.
    pub fn finish(&mut self, sink: &mut dyn Sink) {
        self.transport.finish(&mut Run { tracker: &mut self.tracker, sink });
        self.tracker.finish(sink);
    }

    /// What became of the frames so far.
    pub fn tally(&self) -> &Tally {
        self.transport.tally()
    }

    /// How often each limit on calls and sessions was reached, by name.
    pub fn limits_reached(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        let (dropped, table) = (self.tracker.calls.dropped, &self.tracker.services.table);
        [
            ("calls-expired", dropped.expired_calls),
            ("calls-evicted", dropped.evicted_calls),
            ("invokes-forgotten", dropped.invokes),
            ("sessions-evicted", table.evicted_sessions),
            ("session-items-omitted", table.items.omitted),
            ("pairings-given-up", table.unpaired_calls),
        ]
        .into_iter()
    }
}
