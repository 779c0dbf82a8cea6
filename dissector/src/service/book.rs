//! Where open sessions are kept, and how they are found: by call, by clue and by timer.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};
use std::hint::{black_box, cold_path};

use foldhash::HashMap;
use slotmap::{SecondaryMap, SlotMap};
use smallvec::SmallVec;

use super::session::{Head, Lists};
use super::{Crossing, Finding, Machine, ServiceSet, Session};
use crate::call::{CallKey, Coming, Tick};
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

slotmap::new_key_type! {
    pub(crate) struct SessionKey;
}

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
    pub(super) slots: SlotMap<SessionKey, Slot>,
    pub(super) attached: SecondaryMap<CallKey, Attached>,
    pub(super) clues: HashMap<Clue, SmallVec<[SessionKey; 2]>>,
    timers: BTreeSet<(Timestamp, u64, SessionKey)>,
    /// The first deadline in `timers`, since every frame asks for it.
    pub(super) next_deadline: Option<Timestamp>,
    #[expect(clippy::vec_box, reason = "each goes into a session as it is")]
    pub(super) spare: Vec<Box<Lists>>,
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

    /// Reads the sessions of these calls, as `Calls::prefetch` reads the calls.
    pub fn prefetch(&self, calls: &[CallKey]) {
        let mut keys = Coming::new();
        for attached in calls.iter().filter_map(|&call| self.attached.get(call)) {
            black_box((attached.services, attached.peer));
            keys.extend(attached.sessions.last().copied());
        }
        let slots = || keys.iter().filter_map(|&key| self.slots.get(key));
        for slot in slots() {
            black_box((slot.phase, slot.deadline, slot.legs.len(), slot.clues.len(), slot.session.head.id));
            black_box((slot.session.head.outcome, slot.requests.len(), slot.opened));
        }
        for Lists { frames, calls, parties, transitions, .. } in slots().map(|slot| &*slot.session.lists) {
            black_box((frames.last().map(|at| at.frame), calls.first().copied()));
            black_box((parties.last().map(|party| party.0), transitions.last().map(|last| last.to)));
        }
        for machine in slots().filter_map(|slot| slot.machine.as_ref()) {
            machine.prefetch();
        }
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
        for call in slot.legs.drain(..) {
            if let Some(attached) = self.attached.get_mut(call) {
                attached.sessions.retain(|other| *other != key);
            }
        }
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
        const MAX_SPARE: usize = 256;
        let Some(Slot { session: Session { mut lists, .. }, .. }) = self.slots.remove(key) else { return };
        let lengths = [lists.frames.len(), lists.transitions.len(), lists.calls.len()];
        let shared: usize = lengths.iter().map(|length| length.saturating_sub(OWN_ITEMS)).sum();
        self.items.shared -= shared;
        if shared == 0 && self.spare.len() < MAX_SPARE {
            lists.clear();
            self.spare.push(lists);
        }
    }

    /// Frees what was kept for a call that has ended, and gives the services that it used.
    pub fn remove_call(&mut self, call: CallKey) -> ServiceSet {
        self.attached.remove(call).map(|attached| attached.services).unwrap_or_default()
    }
}
