//! What the capture proves about one link: whether it missed anything, and whether its clock can be trusted.

use std::hint::cold_path;
use std::time::Duration;

use super::address::BROADCAST;
use super::arrival::{Arrival, Tick};
use crate::frame::Timestamp;
use crate::transport::Pdu;

/// Two directions that are merged, or a message that waited for reassembly, can be out of order by this much.
pub(super) const CLOCK_JITTER: Duration = Duration::from_millis(500);

#[derive(Debug, Default)]
pub(super) struct Evidence {
    /// The last tick after which the capture is known to have missed something.
    pub last_gap: Tick,
    /// The last message before which a loss would not have shown.
    pub last_unsequenced: Tick,
    /// Its first message, if the capture has the establishment of every data link on it and no call from before.
    pub established: Option<Tick>,
    /// The last message from each end.
    pub last_from: [Tick; 2],
    pub first_time: Timestamp,
    pub last_time: Timestamp,
    /// The latest poll that showed nothing to be missing.
    pub last_poll: Timestamp,
    /// When each TEI but 0 was last heard.
    pub terminals: Vec<(u8, Timestamp)>,
    /// The latest first response of a terminal to a broadcast SETUP.
    pub last_response: Timestamp,
    /// As [`Pdu::crossed`], of the latest message.
    pub crossed: bool,
    pub messages: u64,
    pub gaps: u64,
    /// The last message at which the clock had stepped back.
    pub last_clock_step: Tick,
}

impl Evidence {
    /// Takes account of a message. The contents of a damaged one count as lost.
    #[inline(always)]
    pub fn count(&mut self, pdu: &Pdu<'_>, arrival: &Arrival, is_damaged: bool) {
        let Arrival { at, tick, from, tei, .. } = *arrival;
        if self.messages == 0 {
            cold_path();
            (self.first_time, self.established) = (at.time, Some(tick));
        } else if at.time.after(CLOCK_JITTER) < self.last_time {
            cold_path();
            (self.last_clock_step, self.last_poll) = (tick, at.time);
        }
        if !pdu.established && tei != BROADCAST {
            self.established = None;
        }
        self.messages += 1;
        self.crossed = pdu.crossed;
        (self.last_time, self.last_from[from.index()]) = (at.time, tick);
        // Broadcasts are never numbered, but no state that is relied on comes from one alone.
        if !pdu.sequenced && tei != BROADCAST || is_damaged {
            self.last_unsequenced = tick;
        }
        self.hear(tei, at.time);
    }

    pub fn confirm(&mut self, tei: u8, time: Timestamp) {
        self.last_poll = time;
        self.hear(tei, time);
    }

    #[inline]
    fn hear(&mut self, tei: u8, time: Timestamp) {
        if tei == 0 {
            return;
        }
        match self.terminals.iter_mut().find(|(own, _)| *own == tei) {
            Some((_, heard)) => *heard = time,
            None => self.terminals.push((tei, time)),
        }
    }

    pub fn gap(&mut self, tick: Tick) {
        (self.last_gap, self.gaps) = (tick, self.gaps + 1);
    }
}
