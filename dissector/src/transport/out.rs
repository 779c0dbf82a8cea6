//! The way out of the stage, with what is known about the frame in hand.

use std::time::Duration;

use foldhash::HashMap;

use super::change::{LinkChange, Sender, State, Subject};
use super::delays::Delays;
use super::order::{Mode, Position, Wait};
use super::tally::Event;
use super::{Disposition, FlowId, Pdu, Receiver, Route, Skip, Tally};
use crate::frame::{Frame, Stamp, Timestamp};

/// What all protocols keep in common between frames.
#[derive(Debug, Default)]
pub(super) struct Shared {
    pub tally: Tally,
    /// Bytes in the reassembly buffers of TCP and SCTP.
    pub held: usize,
    /// Connections with a hole that may yet be filled. The next stage is warned of them as soon as any
    /// other message overtakes what they hold back.
    pub suspects: Vec<FlowId>,
    /// The earlier IP fragments of the datagram in hand.
    pub fragments: Vec<Stamp>,
    /// What management messages last said of each subject.
    pub states: HashMap<(FlowId, Subject), State>,
    /// Of the frame that was last held.
    pub position: Position,
    pub wait: Option<Wait>,
    pub delays: Delays,
    /// Until when the order of messages on different connections is not trusted.
    skewed_until: Option<Timestamp>,
}

impl Shared {
    /// An acknowledgement shows only how late its data was at least, so the order among connections may still be wrong.
    /// One late frame may be chance, but many show a tap that stays skewed while the links are idle.
    pub fn note_skew(&mut self, now: Timestamp) {
        const EACH: Duration = Duration::from_secs(60);
        const MOST: Duration = Duration::from_secs(3600);
        self.tally.reorder();
        self.skewed_until =
            Some(self.skewed_until.map_or(now, |until| until.max(now)).after(EACH).min(now.after(MOST)));
    }
}

const MAX_STATES: usize = 16_384;

/// The most bytes in all reassembly buffers of TCP and SCTP together.
const MAX_HELD: usize = 8 << 20;

pub(super) struct Out<'a> {
    pub receiver: &'a mut dyn Receiver,
    pub shared: &'a mut Shared,
    pub at: Stamp,
    pub interface: u32,
    /// The snap length cut the frame.
    pub cut: bool,
    /// The flow for the frame's status.
    pub flow: Option<FlowId>,
    pub mode: Mode,
    /// The frame has waited, so the protocols have been shown it before.
    pub is_replay: bool,
    /// The frame has not been read. `Shared::position` and `Shared::wait` say more.
    pub is_held: bool,
}

impl<'o> Out<'o> {
    #[inline]
    pub fn new(
        frame: &Frame<'_>,
        mode: Mode,
        shared: &'o mut Shared,
        receiver: &'o mut dyn Receiver,
    ) -> Self {
        let (at, interface, cut) =
            (frame.at, frame.interface, frame.original_length as usize > frame.data.len());
        Self { receiver, shared, at, interface, cut, flow: None, mode, is_replay: false, is_held: false }
    }

    /// True if the frame is not to be read, because others wait before it. Each protocol asks before it changes anything.
    #[inline]
    pub fn locate(&mut self, position: impl FnOnce() -> Position) -> bool {
        if self.mode == Mode::Locate {
            (self.shared.position, self.is_held) = (position(), true);
        }
        self.mode == Mode::Locate
    }

    /// Leaves the frame unread until the wait is over. The mode must allow that.
    pub fn wait(&mut self, position: Position, wait: Wait) {
        (self.shared.position, self.shared.wait, self.is_held) = (position, Some(wait), true);
    }

    /// A message that ends in this frame.
    #[inline]
    pub fn message<'a>(&self, flow: FlowId, route: Route, bytes: &'a [u8]) -> Pdu<'a> {
        Pdu::new(self.at, flow, route, bytes)
    }

    #[inline(always)]
    pub fn deliver(&mut self, pdu: &Pdu<'_>) -> Disposition {
        if self.shared.suspects.is_empty()
            && self.shared.fragments.is_empty()
            && self.shared.skewed_until.is_none()
        {
            self.receiver.pdu(pdu);
        } else {
            self.deliver_with_context(pdu);
        }
        Disposition::Used
    }

    #[cold]
    fn deliver_with_context(&mut self, pdu: &Pdu<'_>) {
        for flow in self.shared.suspects.drain(..) {
            self.receiver.gap(flow, self.at);
        }
        let fragments = if pdu.at == self.at { &self.shared.fragments[..] } else { &[] };
        self.shared.skewed_until.take_if(|until| *until < self.at.time);
        // The numbers of LAPD give the whole order of a D channel.
        let is_ordered = self.shared.skewed_until.is_none() || matches!(pdu.route, Route::DChannel { .. });
        let sequenced = pdu.sequenced && is_ordered;
        self.receiver.pdu(&Pdu { parts: &[pdu.parts, fragments].concat(), sequenced, ..*pdu });
    }

    #[cold]
    pub fn gap(&mut self, flow: FlowId) {
        self.note(Event::Gap);
        self.warn(flow);
    }

    /// Tells the next stage that it may lack a message, for a reason that is counted elsewhere.
    pub fn warn(&mut self, flow: FlowId) {
        self.receiver.gap(flow, self.at);
    }

    pub fn changed(
        &mut self,
        flow: FlowId,
        subject: Subject,
        state: State,
        by: Option<Sender>,
        reason: &'static str,
    ) {
        self.receiver.changed(&LinkChange { at: self.at, flow, subject, state, by, reason });
    }

    /// Reports the state that a management message gives, unless the last one gave the same.
    pub fn announced(
        &mut self,
        flow: FlowId,
        subject: Subject,
        state: State,
        by: Option<Sender>,
        reason: &'static str,
    ) {
        if self.shared.states.len() >= MAX_STATES {
            self.shared.states.clear();
            self.note(Event::States);
        }
        if self.shared.states.insert((flow, subject), state) != Some(state) {
            self.changed(flow, subject, state, by, reason);
        }
    }

    pub fn note(&mut self, event: Event) {
        self.shared.tally.note(event);
    }

    pub fn is_over_budget(&self) -> bool {
        self.shared.held > MAX_HELD
    }

    /// The disposition of a frame whose headers cannot be read.
    pub fn unreadable(&self) -> Disposition {
        if self.cut { Skip::Cut } else { Skip::Malformed }.into()
    }
}
