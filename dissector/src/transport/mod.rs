//! From frames to signalling messages: link layers, IP, TCP, SCTP, LAPD and MTP.

pub(crate) mod change;
mod delays;
mod exported;
mod flow;
mod fragments;
mod halves;
mod ip;
mod lapd;
mod link;
mod management;
mod mtp;
mod octets;
mod order;
mod out;
mod pdu;
mod sctp;
mod segments;
mod sequence;
mod sigtran;
mod sip;
mod table;
mod tally;
mod tcp;

pub use change::LinkChange;
pub use flow::FlowId;
use order::{Held, Mode, Queue, Step};
use out::{Out, Shared};
pub use pdu::{Closure, Pdu, Receiver, Route};
pub use tally::{Disposition, FrameStatus, Skip, Tally};

// The names of the first release.
pub use {Disposition as Fate, FlowId as Carrier, FrameStatus as Verdict};

use crate::frame::{Frame, Stamp, Timestamp};

/// Turns the frames of one capture into messages. An [`Engine`](crate::Engine) has one of its own; this is for a
/// caller that runs the two halves on two threads.
#[derive(Debug, Default)]
pub struct Transport {
    layers: Layers,
    shared: Shared,
    queue: Queue,
    last: Stamp,
}

/// The state of each protocol.
#[derive(Debug, Default)]
struct Layers {
    lapd: lapd::Lapd,
    segments: segments::Segments,
    mtp2: mtp::Mtp2,
    fragments: fragments::Fragments,
    tcp: tcp::Tcp,
    sctp: sctp::Sctp,
    sip: sip::Sip,
}

impl Transport {
    /// Hands `receiver` each message that this frame completes. The status of a frame that waits is an estimate.
    #[inline(always)]
    pub fn frame(&mut self, frame: &Frame<'_>, receiver: &mut impl Receiver) -> FrameStatus {
        self.last = frame.at;
        if !(self.queue.is_empty() && self.shared.delays.is_empty())
            && let Some(status) = self.behind_others(frame, receiver)
        {
            return status;
        }
        receiver.reached(frame.at.time);
        if link::is_plain_media(frame) && !self.layers.tcp.has_holes() {
            let fate = Skip::OtherUdp.into();
            *self.shared.tally.frames_mut(fate) += 1;
            return FrameStatus { fate, carrier: None };
        }
        let mode = if frame.may_wait { Mode::ReadOrWait } else { Mode::Read };
        let mut out = Out::new(frame, mode, &mut self.shared, receiver);
        let status = self.layers.frame(frame, &mut out);
        if out.is_held {
            self.block(Held::new(frame));
            self.release(Some(frame.at.time), receiver);
        }
        status
    }

    /// Queues a frame, unless it is of no interest. Nothing if no frame waits any more.
    #[inline(never)]
    fn behind_others(&mut self, frame: &Frame<'_>, receiver: &mut dyn Receiver) -> Option<FrameStatus> {
        let now = Some(frame.at.time).filter(|_| frame.may_wait);
        self.release(now, receiver);
        self.shared.delays.expire(frame.at.time);
        if self.queue.is_empty() && (self.shared.delays.is_empty() || now.is_none()) {
            return None;
        }
        let mut out = Out::new(frame, Mode::Locate, &mut self.shared, receiver);
        let status = self.layers.any_frame(frame, &mut out);
        if out.is_held {
            if self.queue.push(Held::new(frame), self.shared.position) {
                self.shared.note_skew(frame.at.time);
            }
            self.release(now, receiver);
        }
        Some(status)
    }

    fn block(&mut self, held: Held) {
        let wait =
            self.shared.wait.take().expect("a frame that is first in the queue says what it waits for");
        self.queue.block(held, self.shared.position, wait);
    }

    /// Reads the frames whose wait is over.
    #[inline(never)]
    fn release(&mut self, now: Option<Timestamp>, receiver: &mut dyn Receiver) {
        loop {
            if self.shared.delays.has_changed {
                self.sort(receiver);
            }
            let (held, mode) = match self.queue.step(now, !self.shared.delays.is_empty()) {
                Step::Stop => return,
                Step::Moved(time) => {
                    self.shared.note_skew(time);
                    continue;
                }
                Step::Read(held, mode) => (held, mode),
            };
            let joins = self.shared.tally.joined().len();
            receiver.reached(held.frame().at.time);
            if self.layers.replay(&held, mode, &mut self.shared, receiver) {
                self.block(held);
            }
            // The frames of a half that has just been joined belong to another flow now.
            if self.shared.tally.joined().len() != joins {
                self.locate_all(receiver);
            }
        }
    }

    /// A host's new delay can raise those of its peers, and so on through a gatekeeper.
    fn sort(&mut self, receiver: &mut dyn Receiver) {
        const MAX_PASSES: usize = 4;
        for _ in 0..MAX_PASSES {
            if std::mem::take(&mut self.shared.delays.has_changed) {
                self.locate_all(receiver);
            }
        }
        self.shared.delays.has_changed = false;
        self.queue.sort();
    }

    fn locate_all(&mut self, receiver: &mut dyn Receiver) {
        for held in self.queue.frames_mut() {
            self.layers.replay(held, Mode::Locate, &mut self.shared, receiver);
            held.position = self.shared.position;
        }
    }

    /// Hands on the messages that still wait, and counts those that will never be whole.
    pub fn finish(&mut self, receiver: &mut impl Receiver) {
        self.release(None, receiver);
        receiver.reached(self.last.time);
        let mut out = Out::new(&Frame::new(self.last, 0, &[]), Mode::Read, &mut self.shared, receiver);
        self.layers.tcp.finish(&mut out);
        self.layers.sctp.finish(&mut out);
        self.layers.segments.finish(&mut out);
    }

    /// What became of the frames so far.
    pub fn tally(&self) -> &Tally {
        &self.shared.tally
    }
}

impl Layers {
    #[inline(always)]
    fn frame(&mut self, frame: &Frame<'_>, out: &mut Out<'_>) -> FrameStatus {
        if self.tcp.has_holes() && out.mode != Mode::Locate {
            self.tcp.release(false, out);
        }
        let disposition = self.link(frame, out);
        *out.shared.tally.frames_mut(disposition) += u64::from(!out.is_held);
        FrameStatus { fate: disposition, carrier: out.flow }
    }

    /// A copy of [`frame`](Self::frame) for the paths that are seldom taken.
    #[inline(never)]
    fn any_frame(&mut self, frame: &Frame<'_>, out: &mut Out<'_>) -> FrameStatus {
        self.frame(frame, out)
    }

    /// True if the frame is held again.
    fn replay(&mut self, held: &Held, mode: Mode, shared: &mut Shared, receiver: &mut dyn Receiver) -> bool {
        let frame = held.frame();
        let mut out = Out { is_replay: true, ..Out::new(&frame, mode, shared, receiver) };
        self.any_frame(&frame, &mut out);
        out.is_held
    }
}

#[cfg(test)]
mod tests;
