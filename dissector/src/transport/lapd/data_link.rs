//! One LAPD data link: whether a frame is repeated, late or missing.

use std::time::Duration;

use super::sides::Sides;
use super::status::{Change, REPETITION, Status};
use super::{Control, DISC, DM, Header, SABME, UA, is_q931};
use crate::frame::{Stamp, Timestamp};
use crate::transport::change::{Sender, Subject};
use crate::transport::ip::mix;
use crate::transport::octets::ends_in_check_sequence;
use crate::transport::order::{Mode, Position, Wait, is_near};
use crate::transport::out::Out;
use crate::transport::sequence::{Order, Sequence, fingerprint};
use crate::transport::table::Expiring;
use crate::transport::tally::Event;
use crate::transport::{Disposition, FlowId, Skip};

#[derive(Debug)]
pub(super) struct DataLink {
    pub flow: FlowId,
    tei: u8,
    /// Its D channel is known to have both directions.
    pub is_whole: bool,
    pub status: Status,
    /// The I frames of the user and of the network.
    sent: [Sequence<64>; 2],
    /// The same before the last establishment, and the frame of that. A merged capture may still bring copies of them.
    previous: Option<Box<([Sequence<64>; 2], Stamp)>>,
    /// Whether each side has sent an I frame that has not been acknowledged.
    unacknowledged: [bool; 2],
    pub sides: Sides,
    /// Which sides have sent a frame that shows its sender.
    heard: [bool; 2],
    /// The last SABME of each side, or the UA that showed it first.
    sabmes: [Option<Stamp>; 2],
    /// The time of the last SABME or DISC.
    command: Option<Timestamp>,
    /// The sender and the time of the last poll, if it acknowledged all that the capture has.
    poll: Option<(bool, Timestamp)>,
    /// It was established before any numbered frame.
    pub established: bool,
    has_numbered_frames: bool,
    pub has_q931: bool,
    pub has_other_protocol: bool,
    /// The capture keeps the two octets of the frame check sequence.
    has_check_sequence: Option<bool>,
}

impl DataLink {
    pub fn new(flow: FlowId, tei: u8, has_other_protocol: bool) -> Self {
        Self {
            flow,
            tei,
            is_whole: false,
            status: Status::default(),
            sent: [Sequence::new(7), Sequence::new(7)],
            previous: None,
            unacknowledged: [false; 2],
            sides: Sides::default(),
            heard: [false; 2],
            sabmes: [None; 2],
            command: None,
            poll: None,
            established: false,
            has_numbered_frames: false,
            has_q931: false,
            has_other_protocol,
            has_check_sequence: None,
        }
    }

    /// Takes over what the other half of its D channel has shown, if it has had no frame itself.
    pub fn join(&mut self, half: Self) {
        if self.heard == [false; 2] {
            *self = Self { flow: self.flow, ..half };
        }
    }

    /// Whether the frame is not to be read yet. `side` is its sender, which only a supervisory frame may not show.
    #[inline(always)]
    pub fn waits(&self, control: Control, side: Option<bool>, out: &mut Out<'_>) -> bool {
        match out.mode {
            Mode::Read => false,
            Mode::ReadOrWait => match side.and_then(|side| self.missing(control, side)) {
                None => false,
                missing => self.hold(control, side, missing, out),
            },
            Mode::Locate => self.hold(control, side, None, out),
        }
    }

    /// What a frame from `side` shows to be missing: whether that is a UA, and its numbers.
    #[inline(always)]
    fn missing(&self, control: Control, side: bool) -> Option<(bool, u32, u32)> {
        let (Control::Information { received, .. } | Control::Supervisory { received, .. }) = control else {
            return None;
        };
        match self.sent[usize::from(!side)].missing_before(received.into()) {
            // Nothing acknowledges a broadcast SETUP, but the UA that a terminal needs to answer it comes after it.
            None if matches!(control, Control::Information { .. }) && self.status.awaits_ua(side) => {
                Some((true, 0, 1))
            }
            due => due.map(|due| (false, due, received.into())),
        }
    }

    #[cold]
    fn hold(
        &self,
        control: Control,
        side: Option<bool>,
        missing: Option<(bool, u32, u32)>,
        out: &mut Out<'_>,
    ) -> bool {
        let Some(side) = side else { return out.locate(Position::default) };
        let direction = |side: bool| mix(mix(0, self.flow.0), side.into());
        // A UA is taken as number 0 of a count of its own, so that a frame can wait for it.
        let stream =
            |side: bool, is_ua: bool| mix(direction(side), u64::from(self.tei) << 1 | u64::from(is_ua));
        let position = || {
            let (is_ua, first, count) = match control {
                Control::Information { sent, .. } => (false, sent.into(), 1),
                Control::Unnumbered(UA) => (true, 0, 1),
                _ => (false, 0, 0),
            };
            Position { direction: direction(side), stream: stream(side, is_ua), first, count, delay: 0 }
        };
        let Some((is_ua, due, until)) = missing else { return out.locate(position) };
        out.wait(position(), Wait::Data { stream: stream(!side, is_ua), due, until, bits: 7 });
        true
    }

    /// The information field of `frame`, which is `rest` without a check sequence.
    #[inline]
    pub fn payload<'a>(&mut self, frame: &[u8], rest: &'a [u8], cut: bool) -> &'a [u8] {
        // Frames without a message show a check sequence by their length, but a data link may begin with a message,
        // and the broadcast one has nothing else.
        if !self.has_q931 && is_q931(rest) {
            self.has_q931 = true;
            self.has_check_sequence.get_or_insert_with(|| ends_in_check_sequence(frame));
        }
        &rest[..rest.len().saturating_sub(if self.has_check_sequence == Some(true) && !cut { 2 } else { 0 })]
    }

    #[inline]
    pub fn report(&self, change: Change, out: &mut Out<'_>) {
        if let Some((state, by, reason)) = change
            && (self.has_q931 || !self.has_other_protocol)
        {
            let by = by.map(|network| if network { Sender::Network } else { Sender::User });
            out.changed(self.flow, Subject::DataLink(self.tei), state, by, reason);
        }
    }

    #[inline(always)]
    fn traffic(&mut self, side: bool, out: &mut Out<'_>) {
        self.heard[usize::from(side)] = true;
        if let change @ Some(_) = self.status.traffic(side) {
            self.report(change, out);
        }
    }

    /// Takes an N(R) from `side`. True if the capture lacks something that it acknowledges.
    #[inline(always)]
    fn acknowledge(&mut self, side: bool, received: u8) -> bool {
        let other = usize::from(!side);
        let missed = self.sent[other].confirm(received.into());
        self.unacknowledged[other] &= !self.sent[other].is_due(received.into());
        missed
    }

    /// Whether the numbers of an I frame can be relied on, and whether it crossed one from the other side. Nothing for a
    /// repeat.
    #[inline(always)]
    pub fn information(
        &mut self,
        side: bool,
        sent: u8,
        received: u8,
        payload: &[u8],
        out: &mut Out<'_>,
    ) -> Option<(bool, bool)> {
        let (own, sent) = (usize::from(side), u32::from(sent));
        let print = fingerprint(sent, payload);
        if !self.sent[own].is_due(sent)
            && let Some((previous, since)) = self.previous.as_deref()
            && is_near(*since, out.at)
            && previous[own].order(sent, print) == Order::Repeat
        {
            return None;
        }
        let order = self.sent[own].accept(sent, print);
        if order == Order::Repeat {
            return None;
        }
        (self.has_numbered_frames, self.unacknowledged[own]) = (true, true);
        self.traffic(side, out);
        if self.acknowledge(side, received) | (order == Order::AfterGap) {
            out.gap(self.flow);
        }
        Some((!matches!(order, Order::Clash | Order::Late), !self.sent[1 - own].is_due(received.into())))
    }

    #[inline(always)]
    pub fn supervisory(
        &mut self,
        header: &Header<'_>,
        side: Option<bool>,
        received: u8,
        polls: bool,
        out: &mut Out<'_>,
    ) -> Disposition {
        (self.has_numbered_frames, self.has_check_sequence) = (true, Some(header.rest.len() == 2));
        if polls {
            let change = self.status.poll(header.command_bit, self.heard == [true; 2], out.at.time);
            self.report(change, out);
            self.confirm(header.command_bit, side, received, out);
        } else if let Some(side) = side {
            self.traffic(side, out);
        }
        // A poll or its answer is taken to acknowledge the side whose numbers are nearer.
        let side = side.or_else(|| match self.sent.each_ref().map(|sent| sent.lead(received.into())) {
            [Some(user), Some(network)] if user != network => Some(user.abs() <= network.abs()),
            [Some(user), Some(_)] if user > 0 => Some(true),
            _ => None,
        });
        if side.is_some_and(|side| self.acknowledge(side, received)) {
            out.gap(self.flow);
        }
        Skip::LinkControl.into()
    }

    /// Takes a poll or its answer. Both have the C/R bit of the side that polls.
    #[inline(never)]
    fn confirm(&mut self, poller: bool, side: Option<bool>, received: u8, out: &mut Out<'_>) {
        let (now, poll) = (out.at.time, self.poll.take());
        let is_prompt =
            poll.is_some_and(|(sender, time)| sender == poller && time.distance(now) < REPETITION.start);
        let is_answer = side.map_or(is_prompt, |side| side != poller);
        if !self.sent[usize::from(poller == is_answer)].is_due(received.into()) {
            return;
        }
        if !is_answer {
            self.poll = Some((poller, now));
        } else if is_prompt && self.has_q931 {
            out.receiver.confirmed(self.flow, self.tei, out.at);
        }
    }

    #[inline(never)]
    pub fn unnumbered(&mut self, kind: u8, side: bool, rest: &[u8], out: &mut Out<'_>) -> Disposition {
        let own = usize::from(side);
        self.heard[own] = true;
        if matches!(kind, SABME | UA) {
            self.has_check_sequence = Some(rest.len() == 2);
        }
        if matches!(kind, SABME | DISC) {
            self.command = Some(out.at.time);
        }
        let is_awaited = self.command.is_some_and(|time| time.distance(out.at.time) < REPETITION.end);
        let change = match kind {
            // A copy from the other end's capture, or the SABME of a direction that was recorded late.
            SABME if self.sabmes[own].is_some_and(|first| is_near(first, out.at)) => {
                self.status.late_sabme(side)
            }
            SABME => {
                self.establish(own, out);
                self.status.sabme(side, out.at.time)
            }
            UA if is_awaited => self.status.ua(out.at.time),
            // The capture lacks the SABME, or has it later.
            UA => {
                self.establish(1 - own, out);
                None
            }
            DISC | DM => {
                self.sabmes = [None; 2];
                self.status.released(side, if kind == DISC { "DISC" } else { "DM" })
            }
            _ => None,
        };
        self.report(change, out);
        Skip::LinkControl.into()
    }

    fn establish(&mut self, requester: usize, out: &mut Out<'_>) {
        // Calls outlive a reset of the data link (Q.931 5.8.8), but the frames that were under way may not.
        self.established |= !self.has_numbered_frames && !self.has_q931;
        if std::mem::take(&mut self.unacknowledged) != [false; 2] && self.has_q931 {
            out.warn(self.flow);
        }
        if self.sent.iter().any(Sequence::is_live) {
            self.previous = Some(Box::new((self.sent.clone(), out.at)));
        }
        self.sent.iter_mut().for_each(|sent| sent.restart(Some(0)));
        self.sabmes[requester] = Some(out.at);
    }
}

impl Expiring for DataLink {
    const LIMIT: usize = 4096;

    fn timeout(&self) -> Duration {
        Duration::MAX
    }

    fn matters(&self) -> bool {
        self.has_q931
    }

    fn forget(&mut self, _: bool, out: &mut Out<'_>) {
        if self.has_q931 {
            out.note(Event::DataLinks);
            out.warn(self.flow);
        }
    }
}
