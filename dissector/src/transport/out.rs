//! The way out of the stage, with what is known about the frame in hand.

use super::tally::Event;
use super::{Carrier, Fate, Pdu, Receiver, Route, Skip, Tally};
use crate::frame::Stamp;

/// What all protocols keep in common between frames.
#[derive(Debug, Default)]
pub(super) struct Ledger {
    pub tally: Tally,
    /// Bytes in the reassembly buffers of TCP and SCTP.
    pub held: usize,
    /// Connections with a hole that may yet be filled. The next stage is warned of them as soon as any
    /// other message overtakes what they hold back.
    pub suspects: Vec<Carrier>,
    /// The earlier IP fragments of the datagram in hand.
    pub fragments: Vec<Stamp>,
}

/// The most bytes in all reassembly buffers of TCP and SCTP together.
const MAX_HELD: usize = 8 << 20;

pub(super) struct Out<'a> {
    pub receiver: &'a mut dyn Receiver,
    pub ledger: &'a mut Ledger,
    pub at: Stamp,
    pub interface: u32,
    /// The snap length cut the frame.
    pub cut: bool,
    /// The carrier for the frame's verdict.
    pub carrier: Option<Carrier>,
}

impl Out<'_> {
    /// A message that ends in this frame.
    #[inline]
    pub fn message<'a>(&self, carrier: Carrier, route: Route, bytes: &'a [u8]) -> Pdu<'a> {
        Pdu::new(self.at, carrier, route, bytes)
    }

    #[inline(always)]
    pub fn deliver(&mut self, pdu: &Pdu<'_>) -> Fate {
        if self.ledger.suspects.is_empty() && self.ledger.fragments.is_empty() {
            self.receiver.pdu(pdu);
        } else {
            self.deliver_with_context(pdu);
        }
        Fate::Used
    }

    #[cold]
    fn deliver_with_context(&mut self, pdu: &Pdu<'_>) {
        for carrier in self.ledger.suspects.drain(..) {
            self.receiver.gap(carrier, self.at);
        }
        let fragments = if pdu.at == self.at { &self.ledger.fragments[..] } else { &[] };
        self.receiver.pdu(&Pdu { parts: &[pdu.parts, fragments].concat(), ..*pdu });
    }

    #[cold]
    pub fn gap(&mut self, carrier: Carrier) {
        self.note(Event::Gap);
        self.warn(carrier);
    }

    /// Tells the next stage that it may lack a message, for a reason that is counted elsewhere.
    pub fn warn(&mut self, carrier: Carrier) {
        self.receiver.gap(carrier, self.at);
    }

    pub fn note(&mut self, event: Event) {
        self.ledger.tally.note(event);
    }

    pub fn is_over_budget(&self) -> bool {
        self.ledger.held > MAX_HELD
    }

    /// The fate of a frame whose headers cannot be read.
    pub fn unreadable(&self) -> Fate {
        if self.cut { Skip::Cut } else { Skip::Malformed }.into()
    }
}
