//! Keeps state proportional to live calls: silent ones expire, and the most silent give way at the limit.

use std::time::Duration;

use super::{Address, Call, CallKey, CallState, Calls, Ending, LinkKey, STRIDE};
use crate::frame::Timestamp;

/// The most calls, and the most links, that are followed at once.
const MAX_CALLS: usize = 200_000;

const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

impl Call {
    /// Longer than any timer of Q.931 or Q.764 that runs in the state.
    fn patience(&self) -> Duration {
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
    /// Runs after each message, and says whether it may have ended something. A sweep waits for enough messages to
    /// pay for it.
    #[inline(always)]
    pub fn keep_bounded(&mut self, now: Timestamp) -> bool {
        let slots = || self.calls.capacity().max(self.links.capacity()) as u64;
        let is_due = self.may_sweep(now) && (self.tick.0 - self.last_sweep.0.0) * 4 >= slots();
        if is_due {
            self.sweep(now);
        }
        let is_crowded = self.calls.len().max(self.links.len()) > MAX_CALLS;
        if is_crowded {
            self.evict();
        }
        is_due | is_crowded
    }

    #[inline(always)]
    pub fn may_sweep(&self, now: Timestamp) -> bool {
        now.0.abs_diff(self.last_sweep.1.0) > MINUTE.as_nanos() as u64
    }

    #[cold]
    fn sweep(&mut self, now: Timestamp) {
        self.last_sweep = (self.tick, now);
        let silent = |call: &&Call| call.ending.is_none() && now.since(call.last.time) > call.patience();
        for key in oldest_first(self.calls.values().filter(silent)) {
            let call = &self.calls[key];
            self.dropped.expired_calls += u64::from(call.is_call && call.state != CallState::Clearing);
            self.end(key, Ending::Expired, None);
        }
        let unused = self.links.iter().filter(|(_, link)| {
            let lasting = matches!(link.address, Address::DChannel(_) | Address::Ss7(_));
            link.calls.is_empty() && now.since(link.last_time) > if lasting { 30 * DAY } else { MINUTE }
        });
        self.retire_all(unused.map(|(key, _)| key).collect(), Ending::Expired);
    }

    #[cold]
    fn evict(&mut self) {
        if self.calls.len() > MAX_CALLS * 3 / 4 {
            let mut live: Vec<_> =
                self.calls.values().map(|call| (call.last.time, call.opened, call.key)).collect();
            let (most_silent, ..) = live.select_nth_unstable(MAX_CALLS / 4);
            for key in oldest_first(most_silent.iter().map(|entry| &self.calls[entry.2])) {
                self.dropped.evicted_calls += 1;
                self.end(key, Ending::Evicted, None);
            }
        }
        if self.links.len() > MAX_CALLS {
            let unused = self.links.iter().filter(|(_, link)| link.calls.is_empty());
            self.retire_all(unused.map(|(key, _)| key).collect(), Ending::Evicted);
        }
    }

    /// The capture is over.
    pub fn finish(&mut self) {
        let keys = oldest_first(self.calls.values());
        // All of them go, so to take each from its directory would be wasted.
        self.links.values_mut().for_each(|link| link.calls = Default::default());
        for (index, &key) in keys.iter().enumerate() {
            keys.get(index + STRIDE).into_iter().for_each(|&later| self.prefetch(later));
            self.end(key, Ending::CaptureEnded, None);
        }
        self.retire_all(self.links.iter().map(|(key, _)| key).collect(), Ending::CaptureEnded);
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
