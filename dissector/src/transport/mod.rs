//! From frames to signalling messages: link layers, IP, TCP, SCTP, LAPD and MTP.

mod lapd;
mod out;
mod pdu;
mod segments;
mod sequence;
mod table;
mod tally;

use out::{Ledger, Out};
pub(crate) use pdu::Receiver;
pub use pdu::{Carrier, Closure, Pdu, Route};
pub use tally::{Fate, Skip, Tally, Verdict};

use crate::frame::{Frame, Stamp};

/// Turns the frames of one capture into messages.
#[derive(Debug, Default)]
pub(crate) struct Transport {
    layers: Layers,
    ledger: Ledger,
    last: Stamp,
}

/// The state of each protocol.
#[derive(Debug, Default)]
struct Layers {
    lapd: lapd::Lapd,
    segments: segments::Segments,
}

impl Transport {
    /// Hands `receiver` each message that this frame completes.
    #[inline]
    pub fn frame(&mut self, frame: &Frame<'_>, receiver: &mut impl Receiver) -> Verdict {
        self.last = frame.at;
        let mut out = Out {
            receiver,
            ledger: &mut self.ledger,
            at: frame.at,
            interface: frame.interface,
            cut: frame.original_length as usize > frame.data.len(),
            carrier: None,
        };
        let fate = match frame.link_type {
            177 => self.layers.lapd.cooked(frame.data, &mut self.layers.segments, &mut out),
            203 => self.layers.lapd.frame(frame.data, None, &mut self.layers.segments, &mut out),
            _ => Skip::UnknownLinkType.into(),
        };
        *out.ledger.tally.frames_mut(fate) += 1;
        Verdict { fate, carrier: out.carrier }
    }

    /// Hands on the messages that wait behind a hole, and counts those that will never be whole.
    pub fn finish(&mut self, receiver: &mut impl Receiver) {
        let ledger = &mut self.ledger;
        let mut out = Out { receiver, ledger, at: self.last, interface: 0, cut: false, carrier: None };
        self.layers.segments.finish(&mut out);
    }

    pub fn tally(&self) -> &Tally {
        &self.ledger.tally
    }
}
