//! Where open sessions are kept, and how they are found: by call, by clue and by timer.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};
use std::hint::cold_path;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::session::{Head, Lists};
use super::{Crossing, Finding, Machine, ServiceSet, Session};
use crate::arena::{Annex, Arena, key_type};
use crate::cache;
use crate::call::{CallKey, Tick};
use crate::frame::Timestamp;
use crate::message::rose::Request;

/// The most sessions that are open at once. The oldest quarter gives way.
pub(super) const MAX_SESSIONS: usize = 1 << 17;
/// The most open sessions on one call, or under one clue. The oldest gives way.
pub(super) const MAX_SESSIONS_PER_KEY: usize = 64;
/// The most frames, and the most transitions, that one session lists. The latest is always among them.
const MAX_ITEMS: usize = 10_000;
/// Sessions share this many items beyond the first `OWN_ITEMS` of each list.
const SHARED_ITEMS: usize = 1 << 19;
const OWN_ITEMS: usize = 16;

key_type!(SessionKey);

/// Something by which a later message on another call finds a session, such as a link id or an alias.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Clue(u64);

impl Clue {
    /// `kind` keeps the clues of different services apart.
    pub fn new(kind: &'static str, value: impl Hash) -> Self {
        Self(foldhash::quality::FixedState::default().hash_one((kind, value)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Open,
    /// It is over, but copies of its last message may yet be seen on another leg.
    Lingering,
    Closed,
}

/// A session leaves it with no machine, legs, clues, requests or deadline, and with empty lists.
pub(super) struct Slot {
    pub session: Session,
    /// Taken out while it runs.
    pub machine: Option<Box<dyn Machine>>,
    pub phase: Phase,
    /// Orders sessions by age.
    pub serial: u64,
    pub opened: Tick,
    /// Its calls that have not ended.
    pub legs: SmallVec<[CallKey; 4]>,
    pub clues: SmallVec<[Clue; 2]>,
    /// Its latest H.450 requests, by which relayed copies find it.
    pub requests: SmallVec<[Request; 4]>,
    pub deadline: Option<Timestamp>,
}

impl Slot {
    pub fn blank() -> Self {
        Self {
            session: Session::blank(),
            machine: None,
            phase: Phase::Closed,
            serial: 0,
            opened: Tick::default(),
            legs: SmallVec::new(),
            clues: SmallVec::new(),
            requests: SmallVec::new(),
            deadline: None,
        }
    }
}

/// What the services know of a call.
#[derive(Debug, Default)]
pub(super) struct Attached {
    pub sessions: SmallVec<[SessionKey; 4]>,
    pub services: ServiceSet,
    /// The leg on the other side of a gateway.
    pub peer: Option<CallKey>,
}

/// A session that the current message belongs to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    pub key: SessionKey,
    /// How many transitions it had before.
    pub transitions_before: usize,
}

/// Which costly results somebody will read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wanted {
    pub messages: bool,
    pub findings: bool,
    pub crossings: bool,
}

/// The frames, transitions and calls that all sessions list.
#[derive(Debug, Default)]
pub(crate) struct Items {
    shared: usize,
    pub omitted: u64,
}

impl Items {
    /// Appends to a list of a session or, at a limit, replaces its last item.
    #[inline(always)]
    pub(super) fn append<T>(&mut self, list: &mut Vec<T>, item: T, head: &mut Head) {
        if list.len() >= OWN_ITEMS {
            cold_path();
            if list.len() >= MAX_ITEMS || self.shared >= SHARED_ITEMS {
                list.pop();
                head.omitted += 1;
                self.omitted += 1;
            } else {
                self.shared += 1;
            }
        }
        list.push(item);
    }
}

#[derive(Default)]
pub(crate) struct Book {
    pub(super) slots: Arena<SessionKey, Slot>,
    pub(super) attached: Annex<CallKey, Attached>,
    pub(super) clues: HashMap<Clue, SmallVec<[SessionKey; 2]>>,
    timers: BTreeSet<(Timestamp, u64, SessionKey)>,
    /// The first deadline in `timers`, since every frame asks for it.
    pub(super) next_deadline: Option<Timestamp>,
    pub(super) serial: u64,
    pub items: Items,
    pub wanted: Wanted,
    /// These four wait for the engine to pass them on.
    pub touched: Vec<Touch>,
    pub closed: Vec<SessionKey>,
    pub findings: Vec<Finding>,
    pub crossings: Vec<Crossing>,
    pub evicted_sessions: u64,
    /// Legs that a limit kept from being paired across a gateway.
    pub unpaired_calls: u64,
}

impl Book {
    pub fn session(&self, key: SessionKey) -> &Session {
        &self.slots[key].session
    }

    #[inline]
    pub(super) fn sessions_on(&self, call: CallKey) -> &[SessionKey] {
        self.attached.get(call).map_or(&[], |attached| &attached.sessions)
    }

    /// The first of three steps from a call to all of its newest session.
    #[inline(always)]
    pub fn prefetch_attached(&self, call: CallKey) {
        self.attached.prefetch(call);
    }

    #[inline(always)]
    pub fn prefetch_session(&self, call: CallKey) {
        self.sessions_on(call).last().into_iter().for_each(|&key| self.slots.prefetch(key));
    }

    #[inline(always)]
    pub fn prefetch_lists(&self, call: CallKey) {
        let Some(slot) = self.sessions_on(call).last().and_then(|&key| self.slots.get(key)) else { return };
        let Lists { frames, calls, parties, transitions, .. } = &slot.session.lists;
        calls.first().into_iter().for_each(cache::fetch_start);
        parties.first_chunk::<2>().into_iter().for_each(cache::fetch);
        cache::fetch_tail(frames);
        cache::fetch_tail(transitions);
        slot.machine.as_deref().into_iter().for_each(cache::fetch);
    }

    pub(super) fn set_deadline(&mut self, key: SessionKey, deadline: Option<Timestamp>) {
        let slot = &mut self.slots[key];
        if slot.deadline == deadline {
            return;
        }
        if let Some(earlier) = std::mem::replace(&mut slot.deadline, deadline) {
            self.timers.remove(&(earlier, slot.serial, key));
        }
        self.timers.extend(deadline.map(|deadline| (deadline, slot.serial, key)));
        self.next_deadline = self.timers.first().map(|timer| timer.0);
    }

    pub(super) fn take_due(&mut self, now: Timestamp) -> Option<(SessionKey, Timestamp)> {
        let &(deadline, _, key) = self.timers.first().filter(|timer| timer.0 < now)?;
        self.set_deadline(key, None);
        Some((key, deadline))
    }

    /// Takes a session out of every index, and queues it to be written.
    pub(super) fn retire(&mut self, key: SessionKey) {
        if self.slots[key].phase == Phase::Closed {
            return;
        }
        self.set_deadline(key, None);
        self.forget_clues(key);
        let slot = &mut self.slots[key];
        slot.phase = Phase::Closed;
        for &call in &slot.legs {
            if let Some(attached) = self.attached.get_mut(call) {
                attached.sessions.retain(|other| *other != key);
            }
        }
        slot.legs.clear();
        self.closed.push(key);
    }

    pub(super) fn forget_clues(&mut self, key: SessionKey) {
        while let Some(clue) = self.slots[key].clues.pop() {
            self.unfile(clue, key);
        }
    }

    #[inline(never)]
    pub(super) fn unfile(&mut self, clue: Clue, key: SessionKey) {
        if let Some(filed) = self.clues.get_mut(&clue) {
            filed.retain(|other| *other != key);
            if filed.is_empty() {
                self.clues.remove(&clue);
            }
        }
    }

    pub(super) fn oldest_first(&self) -> Vec<SessionKey> {
        let mut keys: Vec<_> = self.slots.iter().map(|(key, slot)| (slot.serial, key)).collect();
        keys.sort_unstable();
        keys.into_iter().map(|(_, key)| key).collect()
    }

    /// Frees a session that has been written.
    pub fn remove(&mut self, key: SessionKey) {
        let Some(Slot { session: Session { lists, .. }, machine, requests, .. }) = self.slots.vacate(key)
        else {
            return;
        };
        *machine = None;
        requests.clear();
        let lengths = [lists.frames.len(), lists.transitions.len(), lists.calls.len()];
        let shared: usize = lengths.iter().map(|length| length.saturating_sub(OWN_ITEMS)).sum();
        self.items.shared -= shared;
        if shared == 0 { lists.clear() } else { *lists = Lists::default() }
    }

    /// Forgets a call that has ended, and gives the services that it used.
    #[inline]
    pub fn remove_call(&mut self, call: CallKey) -> ServiceSet {
        self.attached.get_mut(call).map(std::mem::take).map(|attached| attached.services).unwrap_or_default()
    }
}
