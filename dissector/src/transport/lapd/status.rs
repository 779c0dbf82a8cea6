//! Whether a LAPD data link is up. Only what a party does is evidence: a tap may lose any frame, or a whole
//! direction, but a party repeats a command only if it had no answer.

use std::ops::Range;
use std::time::Duration;

use crate::frame::Timestamp;
use crate::transport::change::State;

/// The time between a command and its repetition. T200 is 1 s by default, and the idle poll's T203 is 10 s.
pub(super) const REPETITION: Range<Duration> = Duration::from_millis(400)..Duration::from_millis(2500);
/// A poll and its N200 repetitions.
const POLLS: u8 = 4;
const SABMES: u8 = 3;

/// The new state, whether the network caused it, and what showed it.
pub(super) type Change = Option<(State, Option<bool>, &'static str)>;

#[derive(Debug, Default)]
pub(super) struct Status {
    /// `Reset` lasts until the next numbered frame.
    state: Option<State>,
    /// It is up, and no command waits for an answer.
    is_settled: bool,
    /// The side whose next numbered frame shows that the link is up. The other may not have noticed the failure.
    witness: Option<bool>,
    /// The sender of the first SABME that has no answer yet.
    requester: Option<bool>,
    /// The SABMEs of each side since then.
    sabmes: [Repeats; 2],
    /// Frames with the P/F bit, by their C/R bit. A poll and its answer have the same one.
    polls: [Repeats; 2],
    established_at: Timestamp,
}

#[derive(Clone, Copy, Debug, Default)]
struct Repeats {
    count: u8,
    last: Timestamp,
}

impl Status {
    /// A numbered frame that is not a poll, the answer to one, or a repeat.
    #[inline]
    pub fn traffic(&mut self, from_network: bool) -> Change {
        if self.is_settled { None } else { self.first_traffic(from_network) }
    }

    #[cold]
    fn first_traffic(&mut self, from_network: bool) -> Change {
        if self.witness == Some(!from_network) {
            return None;
        }
        let change = match (self.requester, self.state) {
            (Some(_), _) => self.established(),
            (_, Some(State::Down | State::Removed)) => Some((State::Up, None, "numbered frames resumed")),
            _ => None,
        };
        *self = Self { state: Some(State::Up), is_settled: true, ..Self::default() };
        change
    }

    /// A supervisory frame with the P/F bit. `both_heard` says that the capture has both directions.
    #[inline(never)]
    pub fn poll(&mut self, command_bit: bool, both_heard: bool, now: Timestamp) -> Change {
        let polls = &mut self.polls[usize::from(command_bit)];
        let wait = now.distance(std::mem::replace(&mut polls.last, now));
        if polls.count > 0 && wait < REPETITION.start {
            // The answer, or a second copy of the poll.
            polls.count = 0;
            let is_awaited = self.witness == Some(!command_bit) && self.requester.is_none();
            return if is_awaited || self.state.is_none() { self.first_traffic(!command_bit) } else { None };
        }
        polls.count = if REPETITION.contains(&wait) { polls.count.saturating_add(1) } else { 1 };
        self.is_settled = false;
        if polls.count != POLLS || !both_heard {
            return None;
        }
        self.down(State::Down, !command_bit, Some(!command_bit), "four polls had no answer")
    }

    pub fn sabme(&mut self, from_network: bool, now: Timestamp) -> Change {
        self.is_settled = false;
        let requester = *self.requester.get_or_insert(from_network);
        self.witness = Some(requester);
        let sabmes = &mut self.sabmes[usize::from(from_network)];
        if sabmes.count > 0 && now.distance(sabmes.last) < REPETITION.start {
            return None;
        }
        *sabmes = Repeats { count: sabmes.count.saturating_add(1), last: now };
        if sabmes.count != SABMES {
            return None;
        }
        self.down(State::Down, from_network, Some(!from_network), "three SABMEs had no answer")
    }

    #[inline]
    pub fn awaits_ua(&self, from_network: bool) -> bool {
        !self.is_settled && self.requester == Some(from_network)
    }

    /// A SABME that has been counted already, or whose UA the capture shows first.
    pub fn late_sabme(&mut self, from_network: bool) -> Change {
        if self.requester.is_some() || matches!(self.state, Some(State::Up | State::Reset)) {
            return None;
        }
        *self = Self { state: Some(State::Up), ..Self::default() };
        Some((State::Up, Some(from_network), "SABME"))
    }

    /// A UA with no SABME before it may answer a DISC that the capture lacks.
    pub fn ua(&mut self, now: Timestamp) -> Change {
        self.requester?;
        // Each side may establish the link, one just after the other.
        let is_second = self.state == Some(State::Up) && now.distance(self.established_at) < REPETITION.start;
        let change = self.established().filter(|_| !is_second);
        let state = change.map(|(state, ..)| state).or(self.state);
        *self = Self { state, established_at: now, ..Self::default() };
        change
    }

    fn established(&self) -> Change {
        match self.state {
            Some(State::Reset) => None,
            Some(State::Up) => Some((State::Reset, self.requester, "SABME")),
            _ => Some((State::Up, self.requester, "SABME")),
        }
    }

    /// DISC or DM.
    pub fn released(&mut self, from_network: bool, reason: &'static str) -> Change {
        (self.requester, self.sabmes) = Default::default();
        self.down(State::Down, from_network, Some(from_network), reason)
    }

    pub fn removed(&mut self) -> Change {
        let state = self.state.filter(|&state| state == State::Removed);
        *self = Self { state, ..Self::default() };
        self.down(State::Removed, true, Some(true), "TEI identity remove")
    }

    pub fn assigned(&mut self) {
        if self.state == Some(State::Removed) {
            self.state = Some(State::Down);
        }
    }

    fn down(&mut self, state: State, witness: bool, by: Option<bool>, reason: &'static str) -> Change {
        (self.is_settled, self.witness) = (false, Some(witness));
        if self.state == Some(state) || self.state == Some(State::Removed) {
            return None;
        }
        self.state = Some(state);
        Some((state, by, reason))
    }
}
