//! What has lately happened to calls that have no open session.

use std::collections::VecDeque;
use std::time::Duration;

use super::arguments::CallId;
use super::states::CallType;
use super::timers::{LATE, SHORTEST_TIMER};
use crate::call::{CallKey, Party};
use crate::frame::{Stamp, Timestamp};

#[derive(Default)]
pub struct History {
    /// The calls with a SETUP or an ALERTING. A group indication must name an alerting call rightly.
    pub offered: Recent<(CallKey, Option<CallId>)>,
    /// A group indication can be seen only after the pickup, and a second request for the call must be refused.
    pub picked_up: Recent<PickedUp>,
    /// The parked calls that have ended. A pickExe can cross the clearing.
    pub released: Recent<Released>,
}

pub struct Released {
    pub id: CallId,
    pub call_type: CallType,
    /// The parked-to endpoint.
    pub holder: Party,
    /// It had accepted the call.
    pub was_parked: bool,
    pub time: Timestamp,
}

impl History {
    /// The pickup that has just taken a call from a host, unless the call has been parked there again.
    pub fn pickup_at(&self, id: CallId, holder: Party, now: Stamp) -> Option<&PickedUp> {
        let taken =
            self.picked_up.within(LATE, now.time).find(|taken| (taken.id, taken.holder) == (id, holder))?;
        let is_later = |call: &Released| {
            (call.id, call.holder) == (id, holder) && call.was_parked && call.time > taken.at.time
        };
        (!self.released.within(LATE, now.time).any(is_later)).then_some(taken)
    }

    /// Whether a wait of the call has ended so lately that its indications can still be on their way.
    pub fn has_just_left(&self, id: CallId, now: Stamp) -> bool {
        self.released.within(SHORTEST_TIMER, now.time).any(|call| call.id == id)
            || self.picked_up.within(SHORTEST_TIMER, now.time).any(|taken| taken.id == id)
    }

    /// How a call that has just ended was parked.
    pub fn call_type(&self, id: Option<CallId>, now: Stamp) -> Option<CallType> {
        let found = self.released.within(LATE, now.time).find(|call| Some(call.id) == id);
        found.map(|call| call.call_type)
    }
}

pub struct PickedUp {
    pub id: CallId,
    /// The parked-to or alerting endpoint.
    pub holder: Party,
    /// Where a new call has replaced it, so that its identifier is out of use: the clause for the holder.
    pub replaced_under: Option<&'static str>,
    pub at: Stamp,
}

const MAX_EVENTS: usize = 64;

/// The last few events of a kind.
pub struct Recent<T>(VecDeque<(Timestamp, T)>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Recent<T> {
    pub fn push(&mut self, time: Timestamp, event: T) {
        if self.0.len() == MAX_EVENTS {
            self.0.pop_front();
        }
        self.0.push_back((time, event));
    }

    /// Those of the last `span`, newest first.
    pub fn within(&self, span: Duration, now: Timestamp) -> impl Iterator<Item = &T> {
        self.0.iter().rev().take_while(move |(time, _)| now.since(*time) < span).map(|(_, event)| event)
    }
}
