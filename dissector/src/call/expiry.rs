//! Keeps state proportional to live calls: idle ones expire, and at the limit those idle longest are dropped.

use std::time::Duration;

use super::{Address, Call, CallKey, CallState, Calls, Ending, LinkKey};
use crate::frame::Timestamp;

/// The most calls, and the most links, that are followed at once.
const MAX_CALLS: usize = 200_000;

const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

impl Call {
    /// Longer than any timer of Q.931 or Q.764 that runs in the state.
    fn timeout(&self) -> Duration {
        match self.state {
            CallState::Clearing => 6 * MINUTE,
            CallState::Initiated | CallState::Overlap | CallState::Proceeding | CallState::Delivered => {
                120 * MINUTE
            }
            CallState::Active | CallState::Unknown => DAY,
        }
    }
}

impl Calls {
    /// Runs after each message, and says whether it may have ended something. A sweep reads every slot, so it
    /// runs at most once a minute, and only after a quarter as many messages as there are slots.
    #[inline(always)]
    pub fn keep_bounded(&mut self, now: Timestamp) -> bool {
        let slots = || self.calls.capacity().max(self.links.capacity()) as u64;
        let is_due = now.0.abs_diff(self.last_sweep.1.0) > MINUTE.as_nanos() as u64
            && (self.tick.0 - self.last_sweep.0.0) * 4 >= slots();
        if is_due {
            self.end_lost_calls(now);
            self.sweep(now);
        }
        let is_full = self.calls.len().max(self.links.len()) > MAX_CALLS;
        if is_full {
            self.evict();
        }
        is_due | is_full
    }

    #[cold]
    fn end_lost_calls(&mut self, now: Timestamp) {
        let down: Vec<_> =
            self.links.iter().filter(|(_, link)| link.outage.is_some()).map(|(key, _)| key).collect();
        down.into_iter().for_each(|link| self.end_after_t309(link, now));
    }

    #[cold]
    fn sweep(&mut self, now: Timestamp) {
        self.last_sweep = (self.tick, now);
        let is_idle = |call: &&Call| call.ending.is_none() && now.since(call.last.time) > call.timeout();
        for key in oldest_first(self.calls.values().filter(is_idle)) {
            let call = &self.calls[key];
            self.dropped.expired_calls += u64::from(call.is_call && call.state != CallState::Clearing);
            self.end(key, Ending::Expired, None);
        }
        let unused = self.links.iter().filter(|(_, link)| {
            let lasting = matches!(link.address, Address::DChannel(_) | Address::Ss7(_));
            link.calls.is_empty()
                && now.since(link.evidence.last_time) > if lasting { 30 * DAY } else { MINUTE }
        });
        self.retire_all(unused.map(|(key, _)| key).collect(), Ending::Expired);
    }

    #[cold]
    fn evict(&mut self) {
        if self.calls.len() > MAX_CALLS * 3 / 4 {
            let mut live: Vec<_> =
                self.calls.values().map(|call| (call.last.time, call.opened, call.key)).collect();
            let (longest_idle, ..) = live.select_nth_unstable(MAX_CALLS / 4);
            for key in oldest_first(longest_idle.iter().map(|entry| &self.calls[entry.2])) {
                self.dropped.evicted_calls += 1;
                self.end(key, Ending::Evicted, None);
            }
        }
        if self.links.len() > MAX_CALLS {
            let unused = self.links.iter().filter(|(_, link)| link.calls.is_empty());
            self.retire_all(unused.map(|(key, _)| key).collect(), Ending::Evicted);
        }
    }

    /// The capture is over, at this time.
    pub fn finish(&mut self, now: Timestamp) {
        self.end_lost_calls(now);
        for key in oldest_first(self.calls.values()) {
            self.end(key, Ending::CaptureEnded, None);
        }
        self.retire_all(self.links.keys().collect(), Ending::CaptureEnded);
    }

    fn retire_all(&mut self, links: Vec<LinkKey>, ending: Ending) {
        links.into_iter().for_each(|key| self.retire(key, ending, None));
    }
}

fn oldest_first<'a>(calls: impl Iterator<Item = &'a Call>) -> Vec<CallKey> {
    let mut calls: Vec<_> = calls.map(|call| (call.opened, call.key)).collect();
    calls.sort_unstable();
    calls.into_iter().map(|(_, key)| key).collect()
}
