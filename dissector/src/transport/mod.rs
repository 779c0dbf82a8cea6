//! From frames to signalling messages: link layers, IP, TCP, SCTP, LAPD and MTP.

mod exported;
mod fragments;
mod ip;
mod lapd;
mod link;
mod mtp;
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

use out::{Ledger, Out};
pub use pdu::{Carrier, Closure, Pdu, Receiver, Route};
pub use tally::{Fate, Skip, Tally, Verdict};

use crate::frame::{Frame, Stamp};

/// Turns the frames of one capture into messages. An [`Engine`](crate::Engine) has one of its own; this is for a
/// caller that runs the two halves on two threads.
#[derive(Debug, Default)]
pub struct Transport {
    layers: Layers,
    ledger: Ledger,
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
    /// Hands `receiver` each message that this frame completes.
    #[inline(always)]
    pub fn frame(&mut self, frame: &Frame<'_>, receiver: &mut impl Receiver) -> Verdict {
        let short_cut = match frame.link_type {
            _ if self.layers.tcp.has_holes() => None,
            1 if link::is_media(frame.data) => Some(Verdict { fate: Skip::OtherUdp.into(), carrier: None }),
            177 => self.foreseen(frame, true, receiver),
            203 => self.foreseen(frame, false, receiver),
            _ => None,
        };
        let verdict = match short_cut {
            Some(verdict) => verdict,
            None => self.read(frame, receiver),
        };
        *self.ledger.tally.frames_mut(verdict.fate) += 1;
        verdict
    }

    #[inline(always)]
    fn foreseen(
        &mut self,
        frame: &Frame<'_>,
        is_cooked: bool,
        receiver: &mut impl Receiver,
    ) -> Option<Verdict> {
        if frame.original_length as usize > frame.data.len() {
            return None;
        }
        let fate = self.layers.lapd.foreseen(frame, is_cooked, receiver)?;
        Some(Verdict { fate, carrier: Some(Carrier(frame.interface.into())) })
    }

    #[inline(always)]
    fn read(&mut self, frame: &Frame<'_>, receiver: &mut dyn Receiver) -> Verdict {
        self.last = frame.at;
        let mut out = Out {
            receiver,
            ledger: &mut self.ledger,
            at: frame.at,
            interface: frame.interface,
            cut: frame.original_length as usize > frame.data.len(),
            carrier: None,
        };
        if self.layers.tcp.has_holes() {
            self.layers.tcp.release(false, &mut out);
        }
        let fate = self.layers.link(frame.link_type, frame.data, &mut out);
        Verdict { fate, carrier: out.carrier }
    }

    /// Hands on the messages that wait behind a hole, and counts those that will never be whole.
    pub fn finish(&mut self, receiver: &mut impl Receiver) {
        let ledger = &mut self.ledger;
        let mut out = Out { receiver, ledger, at: self.last, interface: 0, cut: false, carrier: None };
        self.layers.tcp.finish(&mut out);
        self.layers.sctp.finish(&mut out);
        self.layers.segments.finish(&mut out);
    }

    /// What became of the frames so far.
    pub fn tally(&self) -> &Tally {
        &self.ledger.tally
    }
}

#[cfg(test)]
mod tests;
