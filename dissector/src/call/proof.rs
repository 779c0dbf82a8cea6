//! The questions that rules ask about what the capture proves. No rule keeps a guess of its own.

use std::time::Duration;

use super::evidence::CLOCK_JITTER;
use super::evidence::Evidence;
use super::{Address, Call, Calls, End, LinkKey, Tick};
use crate::frame::{Stamp, Timestamp};

/// A message has had its effect on the next connection within this time, even one that has to be set up first.
const RELAY_TIME: Duration = Duration::from_secs(1);

impl Calls {
    /// Whether sequence numbers show that the capture missed something on the link after `since`.
    pub fn has_gap(&self, link: LinkKey, since: Tick) -> bool {
        self.links.get(link).is_none_or(|link| {
            link.evidence.last_gap >= since
                || matches!(link.address, Address::Ss7(_)) && self.last_ss7_gap >= since
        })
    }

    /// The same for every flow in the capture, also those on which no message was read.
    pub fn has_gap_anywhere(&self, since: Tick) -> bool {
        self.last_gap_anywhere >= since
    }

    /// Whether sequence numbers show that the capture has all that each end sent on the link from `since` up to
    /// that end's latest message. To prove that an end left something out, it must also have spoken since.
    pub fn is_intact(&self, link: LinkKey, since: Tick) -> bool {
        !self.has_gap(link, since) && self.is_sequenced(link, since)
    }

    /// Whether each message on the link from `since` on had sequence numbers that put it in order.
    pub fn is_sequenced(&self, link: LinkKey, since: Tick) -> bool {
        self.links.get(link).is_some_and(|link| link.evidence.last_unsequenced < since)
    }

    /// Whether the capture seems to have only one direction of an SS7 link, which leaves no gap in its numbers.
    pub fn is_one_way(&self, link: LinkKey) -> bool {
        /// More than one call has before it gives up on a silent peer.
        const ENOUGH_MESSAGES: u64 = 8;
        self.links.get(link).is_some_and(|link| {
            link.evidence.messages > ENOUGH_MESSAGES
                && link.evidence.last_from.contains(&Tick::default())
                && matches!(link.address, Address::Ss7(_))
        })
    }

    /// The time of the link's latest message, or of a later poll that confirmed its sequence numbers.
    pub fn last_heard(&self, link: LinkKey) -> Option<Timestamp> {
        self.links.get(link).map(|link| link.evidence.last_time.max(link.evidence.last_poll))
    }

    /// Whether the data link of this terminal was heard at `time` or later. Each has its own sequence numbers, so
    /// only then can a loss on it have shown.
    pub fn has_carried_on(&self, link: LinkKey, tei: u8, time: Timestamp) -> bool {
        let terminals = self.links.get(link).into_iter().flat_map(|link| &link.evidence.terminals);
        terminals.filter(|(own, _)| *own == tei).all(|&(_, heard)| heard >= time)
    }

    /// Whether the link's latest message was sent before its sender had received all that the other end had sent.
    pub fn has_crossed(&self, link: LinkKey) -> bool {
        self.links.get(link).is_some_and(|link| link.evidence.crossed)
    }

    /// Whether a terminal responded to a broadcast SETUP so lately that the network may not have had the response.
    pub fn has_response_within(&self, link: LinkKey, wait: Duration) -> bool {
        self.links
            .get(link)
            .is_some_and(|link| link.evidence.last_time.since(link.evidence.last_response) < wait)
    }

    /// The end that sent the link's latest message.
    pub fn last_speaker(&self, link: LinkKey) -> Option<End> {
        self.links.get(link).map(|link| End(link.evidence.last_from[1] > link.evidence.last_from[0]))
    }

    pub fn has_spoken(&self, link: LinkKey, end: End, since: Tick) -> bool {
        self.links.get(link).is_some_and(|link| link.evidence.last_from[end.index()] > since)
    }

    /// Whether the capture has this end's direction of the link: it has a message from it, or an answered poll.
    pub fn has_direction(&self, link: LinkKey, end: End) -> bool {
        self.has_spoken(link, end, Tick::default())
            || self.links.get(link).is_some_and(|link| link.evidence.last_poll != Timestamp::default())
    }

    /// Whether the capture has all that was sent on a call's link since `since`, and has shown both its directions.
    pub fn has_every_message(&self, call: &Call, since: Tick) -> bool {
        // An end that has not spoken on a call from before the capture can have cleared it just before.
        let has_sent = |end: End| {
            call.last_sent[end.index()].is_some()
                || call.seen_from_start && self.has_spoken(call.link, end, Tick::default())
        };
        self.is_intact(call.link, since) && has_sent(End(false)) && has_sent(End(true))
    }

    /// Whether nothing suggests that the capture missed an H.225.0 message since `since`, even on a new connection.
    pub fn has_every_connection(&self, since: Tick) -> bool {
        !self.has_gap_anywhere(since) && self.last_unseen_start.is_none_or(|(tick, _)| tick <= since)
    }

    /// Whether an H.225.0 call has lately shown whose SETUP the capture lacks, so that its identifier may be unknown.
    pub fn has_unseen_start_within(&self, span: Duration, now: Timestamp) -> bool {
        self.last_unseen_start.is_some_and(|(_, time)| now.since(time) < span)
    }

    /// Whether an H.225.0 message can be traced to the one that caused it on another connection: since the message
    /// with this tick and time, the capture seems to have them all, and in order. A request that was lost just before
    /// can still have been on its way to its effect.
    pub fn proves_cause(&self, since: Tick, time: Timestamp) -> bool {
        // A message that waited behind a hole is read after its loss, with its own earlier time. A gap at the very
        // time of the message is the capture joining that connection.
        let follows_loss = self.last_gap_time != time && time.since(self.last_gap_time) < RELAY_TIME;
        self.has_every_connection(since) && !self.may_be_skewed && !follows_loss
    }

    /// Whether an H.225.0 message can be the cause of one that the capture has before it, on another connection.
    pub fn may_be_late_cause(&self, cause: Stamp, effect: Stamp) -> bool {
        self.may_be_skewed && cause.time.distance(effect.time) < CLOCK_JITTER
    }

    /// Until when a loss on the call would have shown. For a call that has not ended, later traffic on its link counts.
    pub fn observed_until(&self, call: &Call) -> Timestamp {
        let is_over = call.ending.is_some_and(|ending| ending.is_shown());
        self.last_heard(call.link)
            .filter(|_| !is_over)
            .map_or(call.last.time, |time| time.max(call.last.time))
    }

    /// Whether two messages on different links were sent in the order in which the capture has them. Two files can come
    /// from probes with different clocks.
    pub fn proves_order(&self, earlier: Stamp, later: Stamp) -> bool {
        /// One direction can be late by this much with no acknowledgement to show it.
        const UNSEEN_SKEW: Duration = Duration::from_millis(1);
        let has_one_clock = earlier.file == later.file && !self.may_be_skewed;
        later.time.since(earlier.time) >= if has_one_clock { UNSEEN_SKEW } else { CLOCK_JITTER }
    }

    /// Whether the capture has every message of the call, so that its state is beyond doubt.
    pub fn is_certain(&self, call: &Call) -> bool {
        call.seen_from_start && self.is_intact(call.link, call.opened)
    }

    /// Whether times on the link can be compared from `since` on: its clock has not stepped back, and is
    /// not a mere count of frames, as text2pcap writes it.
    pub fn is_timed(&self, link: LinkKey, since: Tick) -> bool {
        /// No D channel carries messages faster than this.
        const SHORTEST_MESSAGE: Duration = Duration::from_micros(100);
        self.links.get(link).is_some_and(|link| {
            let Evidence { first_time, last_time, last_clock_step, messages, .. } = link.evidence;
            let least = SHORTEST_MESSAGE * u32::try_from(messages.saturating_sub(1)).unwrap_or(u32::MAX);
            let is_counter = matches!(link.address, Address::DChannel(_))
                && last_clock_step == Tick::default()
                && last_time.since(first_time) < least;
            last_clock_step <= since && !is_counter
        })
    }
}
