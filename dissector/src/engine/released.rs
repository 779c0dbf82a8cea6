//! H.225.0 calls that have ended, and whose record waits for a message that crossed their RELEASE COMPLETE.

use std::collections::VecDeque;
use std::time::Duration;

use foldhash::HashMap;

use crate::call::{Call, CallKey, LinkKey};
use crate::frame::Timestamp;
use crate::service::ServiceSet;

const WAIT: Duration = Duration::from_secs(2);
const MAX_WAITING: usize = 4096;
const MAX_EARLIER: usize = 16;

type Waiting = (Call, ServiceSet);

/// Most are taken when their connection closes, a few milliseconds later.
#[derive(Default)]
pub(super) struct Released {
    /// The latest of each connection.
    latest: HashMap<LinkKey, Waiting>,
    /// Those before it on a connection that carries several calls, oldest first.
    earlier: VecDeque<Waiting>,
    deadlines: VecDeque<(Timestamp, LinkKey, CallKey)>,
}

impl Released {
    /// Gives back a call for which there is no more room.
    pub fn add(&mut self, call: Call, services: ServiceSet) -> Option<Waiting> {
        self.deadlines.push_back((call.last().time.after(WAIT), call.link, call.key));
        self.earlier.push_back(self.latest.insert(call.link, (call, services))?);
        if self.earlier.len() > MAX_EARLIER { self.earlier.pop_front() } else { None }
    }

    /// The newest call of a connection that `is_it`.
    pub fn find(&mut self, link: LinkKey, is_it: impl Fn(&Call) -> bool) -> Option<&mut Call> {
        let all = self.latest.get_mut(&link).into_iter().chain(self.earlier.iter_mut().rev());
        all.map(|(call, _)| call).find(|call| call.link == link && is_it(call))
    }

    /// Takes the oldest call of a connection that `is_it`.
    pub fn take(&mut self, link: LinkKey, is_it: impl Fn(&Call) -> bool) -> Option<Waiting> {
        match self.earlier.iter().position(|(call, _)| call.link == link && is_it(call)) {
            Some(index) => self.earlier.remove(index),
            None if is_it(&self.latest.get(&link)?.0) => self.latest.remove(&link),
            None => None,
        }
    }

    #[inline]
    pub fn is_due(&self, now: Timestamp) -> bool {
        self.deadlines.front().is_some_and(|first| first.0 < now) || self.deadlines.len() > MAX_WAITING
    }

    /// Drops the first deadline, and gives its call if that still waits.
    pub fn take_first(&mut self) -> Option<Waiting> {
        let (_, link, key) = self.deadlines.pop_front()?;
        self.take(link, |call| call.key == key)
    }
}
