//! Where open sessions are kept, and how they are found: by call, by correlation key and by timer.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash};
use std::hint::cold_path;

use foldhash::HashMap;
use slotmap::{SecondaryMap, SlotMap};
use smallvec::SmallVec;

use super::held_records::HeldRecords;
use super::session::{Head, Lists};
use super::{Crossing, Finding, Machine, ServiceSet, Session};
use crate::call::{CallKey, Id, Tick};
use crate::frame::Timestamp;
use crate::message::rose::Request;

/// The most sessions that are open at once. The oldest quarter is dropped.
pub(super) const MAX_SESSIONS: usize = 1 << 17;
/// The most open sessions on one call, or under one correlation key. The oldest is dropped.
pub(super) const MAX_SESSIONS_PER_KEY: usize = 64;
/// The most frames, and the most transitions, that one session lists. The latest is always among them.
const MAX_ITEMS: usize = 10_000;
/// Sessions share this many items beyond the first `OWN_ITEMS` of each list.
const SHARED_ITEMS: usize = 1 << 19;
const OWN_ITEMS: usize = 16;
/// The most sessions whose lists are kept for later ones. Long lists are not kept.
const MAX_SPARE: usize = 64;

slotmap::new_key_type! { pub(crate) struct SessionKey; }

/// Something by which a later message on another call finds a session, such as a link id or an alias.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CorrelationKey(u64);

impl CorrelationKey {
    /// `kind` keeps the keys of different services apart.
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

/// An open session, with its machine and its places in the indexes.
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
    pub correlations: SmallVec<[CorrelationKey; 2]>,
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
pub(crate) struct SessionTable {
    pub(super) slots: SlotMap<SessionKey, Slot>,
    pub(super) attached: SecondaryMap<CallKey, Attached>,
    pub(super) correlations: HashMap<CorrelationKey, SmallVec<[SessionKey; 2]>>,
    timers: BTreeSet<(Timestamp, u64, SessionKey)>,
    /// When the pairing of gateway legs next has something to decide.
    pub(super) pairing_deadline: Option<Timestamp>,
    /// The first of those deadlines, since every frame asks for it.
    pub(super) next_deadline: Option<Timestamp>,
    pub(super) serial: u64,
    pub items: Items,
    /// Emptied, and with their allocations.
    pub(super) spare_lists: Vec<Lists>,
    pub wanted: Wanted,
    /// These five wait for the engine to pass them on.
    pub touched: Vec<Touch>,
    pub closed: Vec<SessionKey>,
    pub withdrawn: Vec<Id>,
    pub findings: Vec<Finding>,
    pub crossings: Vec<Crossing>,
    pub held_records: HeldRecords,
    pub evicted_sessions: u64,
    /// Legs that a limit kept from being paired across a gateway.
    pub unpaired_calls: u64,
}

impl SessionTable {
    pub fn session(&self, key: SessionKey) -> &Session {
        &self.slots[key].session
    }

    #[inline]
    pub(super) fn sessions_on(&self, call: CallKey) -> &[SessionKey] {
        self.attached.get(call).map_or(&[], |attached| &attached.sessions)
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
        self.set_pairing_deadline(self.pairing_deadline);
    }

    pub(super) fn set_pairing_deadline(&mut self, deadline: Option<Timestamp>) {
        self.pairing_deadline = deadline;
        self.next_deadline = self.timers.first().map(|timer| timer.0).into_iter().chain(deadline).min();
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
        self.forget_correlations(key);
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

    /// Drops a session that turned out not to be one. It is never written.
    pub(super) fn withdraw(&mut self, key: SessionKey) {
        let (service, legs) = (self.session(key).service(), self.slots[key].legs.clone());
        self.retire(key);
        self.closed.retain(|other| *other != key);
        self.touched.retain(|touch| touch.key != key);
        self.withdrawn.push(self.session(key).id());
        self.remove(key, |_| {});
        for call in legs {
            let Some(attached) = self.attached.get_mut(call) else { continue };
            if attached.sessions.iter().all(|&other| self.slots[other].session.service() != service) {
                attached.services.remove(service);
                attached.peer = None;
            }
        }
    }

    pub(super) fn forget_correlations(&mut self, key: SessionKey) {
        while let Some(correlation) = self.slots[key].correlations.pop() {
            self.remove_from_index(correlation, key);
        }
    }

    #[inline(never)]
    pub(super) fn remove_from_index(&mut self, correlation: CorrelationKey, key: SessionKey) {
        if let Some(indexed) = self.correlations.get_mut(&correlation) {
            indexed.retain(|other| *other != key);
            if indexed.is_empty() {
                self.correlations.remove(&correlation);
            }
        }
    }

    pub(super) fn oldest_first(&self) -> Vec<SessionKey> {
        let mut keys: Vec<_> = self.slots.iter().map(|(key, slot)| (slot.serial, key)).collect();
        keys.sort_unstable();
        keys.into_iter().map(|(_, key)| key).collect()
    }

    /// Shows a session that has been retired to `write`, and takes it out.
    pub fn remove(&mut self, key: SessionKey, write: impl FnOnce(&Session)) {
        let Some(Slot { session, .. }) = self.slots.get_mut(key) else { return };
        write(session);
        let lengths = [session.frames().len(), session.transitions().len(), session.calls().len()];
        self.items.shared -= lengths.iter().map(|length| length.saturating_sub(OWN_ITEMS)).sum::<usize>();
        if self.spare_lists.len() < MAX_SPARE && lengths.iter().all(|&length| length <= OWN_ITEMS / 2) {
            session.lists.clear();
            self.spare_lists.push(std::mem::take(&mut session.lists));
        }
        self.slots.remove(key);
    }

    /// Forgets a call that has ended, and gives the services that it used.
    pub fn remove_call(&mut self, call: CallKey) -> ServiceSet {
        self.attached.remove(call).map(|attached| attached.services).unwrap_or_default()
    }
}
