//! What a service can do with the open sessions: open one, find one, and report a breach.

use std::any::Any;
use std::fmt;
use std::hint::cold_path;

use smallvec::SmallVec;

use super::provisional::Provisional;
use super::table::{MAX_SESSIONS, Phase, SessionTable, Slot};
use super::{Breach, CorrelationKey, Crossing, Machine, Service, Session, SessionHandle, SessionKey, Step};
use crate::call::{Call, CallKey, Calls, Id};
use crate::frame::Stamp;

pub(super) type Keys = SmallVec<[SessionKey; 4]>;

/// The open sessions and the live calls, at one moment.
pub(crate) struct SessionContext<'a> {
    pub(super) table: &'a mut SessionTable,
    pub(super) provisional: &'a mut Provisional,
    pub calls: &'a Calls,
    /// The frame being read. When a call ends, its last frame; on a timer, the session's last frame with the
    /// time of the expiry.
    pub now: Stamp,
}

impl<'a> SessionContext<'a> {
    /// Opens a session on the step's call, with the step as its first frame, and hands it to `begin`.
    pub(super) fn open<M: Machine>(
        &mut self,
        service: Service,
        standard: &'static str,
        step: &Step<'_>,
        begin: impl FnOnce(&mut SessionHandle<'_>) -> M,
    ) -> SessionKey {
        self.open_on(service, standard, step.call, begin)
    }

    /// The same at the current frame, which need not hold a call-signalling message.
    pub(super) fn open_on<M: Machine>(
        &mut self,
        service: Service,
        standard: &'static str,
        call: &Call,
        begin: impl FnOnce(&mut SessionHandle<'_>) -> M,
    ) -> SessionKey {
        let key = self.insert(self.calls[call.link].next_id(self.now.time), service, standard);
        let mut handle = self.handle(key);
        handle.touch_call(call);
        let machine = begin(&mut handle);
        if self.table.slots[key].phase != Phase::Closed {
            self.table.slots[key].machine = Some(Box::new(machine));
        }
        key
    }

    /// Opens a session that has no frame and no call yet.
    pub(super) fn open_empty(
        &mut self,
        id: Id,
        service: Service,
        standard: &'static str,
        machine: impl Machine,
    ) -> SessionKey {
        let key = self.insert(id, service, standard);
        self.table.slots[key].machine = Some(Box::new(machine));
        key
    }

    #[inline]
    fn insert(&mut self, id: Id, service: Service, standard: &'static str) -> SessionKey {
        self.table.serial += 1;
        self.table.slots.insert(Slot {
            session: Session::new(id, service, standard, self.table.spare_lists.pop().unwrap_or_default()),
            machine: None,
            phase: Phase::Open,
            serial: self.table.serial,
            opened: self.calls.tick(),
            legs: SmallVec::new(),
            correlations: SmallVec::new(),
            requests: SmallVec::new(),
            deadline: None,
        })
    }

    pub(super) fn handle(&mut self, key: SessionKey) -> SessionHandle<'_> {
        SessionHandle::new(
            SessionContext {
                table: self.table,
                provisional: self.provisional,
                calls: self.calls,
                now: self.now,
            },
            key,
        )
    }

    /// Runs `act` on a session's machine, if that is an `M` and is not already running.
    pub(super) fn with<M: Machine, R>(
        &mut self,
        key: SessionKey,
        act: impl FnOnce(&mut M, &mut SessionHandle<'_>) -> R,
    ) -> Option<R> {
        self.run(key, |machine, handle| {
            (machine as &mut dyn Any).downcast_mut().map(|machine| act(machine, handle))
        })?
    }

    pub(super) fn run<R>(
        &mut self,
        key: SessionKey,
        act: impl FnOnce(&mut dyn Machine, &mut SessionHandle<'_>) -> R,
    ) -> Option<R> {
        let slot = self.table.slots.get_mut(key).filter(|slot| slot.phase != Phase::Closed)?;
        let mut machine = slot.machine.take()?;
        let result = act(&mut *machine, &mut self.handle(key));
        self.table.slots[key].machine = Some(machine);
        Some(result)
    }

    /// A session that has not been written yet.
    pub(super) fn session(&self, key: SessionKey) -> Option<&Session> {
        self.table.slots.get(key).map(|slot| &slot.session)
    }

    pub(super) fn is_open(&self, key: SessionKey) -> bool {
        self.table.slots.get(key).is_some_and(|slot| slot.phase == Phase::Open)
    }

    /// A session's machine, if that is an `M` and is not running.
    pub(super) fn machine<M: Machine>(&self, key: SessionKey) -> Option<&M> {
        (self.table.slots.get(key)?.machine.as_deref()? as &dyn Any).downcast_ref()
    }

    /// The sessions on a call, oldest first, with those that linger for a copy of their last message.
    #[inline]
    pub(super) fn attached(&self, call: CallKey) -> &[SessionKey] {
        self.table.sessions_on(call)
    }

    /// Whether the call has had a session of this service.
    pub(super) fn has_used(&self, call: CallKey, service: Service) -> bool {
        self.table.attached.get(call).is_some_and(|attached| attached.services.contains(service))
    }

    /// The open sessions on a call that an `M` runs, oldest first.
    pub(super) fn on<M: Machine>(&self, call: CallKey) -> impl DoubleEndedIterator<Item = (SessionKey, &M)> {
        self.run_by(self.attached(call))
    }

    /// The open sessions under a correlation key that an `M` runs, oldest first.
    pub(super) fn under<M: Machine>(
        &self,
        correlation: CorrelationKey,
    ) -> impl DoubleEndedIterator<Item = (SessionKey, &M)> {
        self.run_by(self.table.correlations.get(&correlation).map_or(&[], |indexed| indexed))
    }

    fn run_by<M: Machine>(&self, keys: &[SessionKey]) -> impl DoubleEndedIterator<Item = (SessionKey, &M)> {
        keys.iter().filter(|&&key| self.is_open(key)).filter_map(|&key| Some((key, self.machine(key)?)))
    }

    /// Says that two legs are one call through a gateway.
    pub(super) fn pair(&mut self, one: CallKey, other: CallKey) {
        for (call, peer) in [(one, other), (other, one)] {
            if let Some(entry) = self.calls.get(call).and_then(|_| self.table.attached.entry(call)) {
                entry.or_default().peer = Some(peer);
            }
        }
    }

    /// The live leg on the other side of a gateway.
    pub(super) fn peer(&self, call: CallKey) -> Option<&'a Call> {
        self.calls.get(self.table.attached.get(call)?.peer?)
    }

    /// Reports a breach that belongs to no session. `seen` continues a sentence whose subject is the party.
    pub(super) fn report(&mut self, breach: Breach, seen: fmt::Arguments<'_>) {
        self.record(breach, None, seen);
    }

    /// Reports a breach in the session that the current message was first given to, if there is one.
    pub(super) fn report_here(&mut self, breach: Breach, seen: fmt::Arguments<'_>) {
        match self.table.touched.first().map(|touch| touch.key) {
            Some(key) => self.handle(key).report(breach, seen),
            None => self.report(breach, seen),
        }
    }

    pub(super) fn record(&mut self, breach: Breach, session: Option<Id>, seen: fmt::Arguments<'_>) {
        if self.table.wanted.findings {
            let is_ansi = self.calls.is_ansi(breach.party);
            let word = |breach: Breach| breach.into_finding(self.now, session, is_ansi, seen);
            self.table.findings.extend(self.provisional.add(
                breach,
                (self.now.time, self.calls.tick()),
                word,
            ));
        }
    }

    /// The sessions that the current message belongs to so far.
    pub(super) fn touched(&self) -> impl Iterator<Item = SessionKey> {
        self.table.touched.iter().map(|touch| touch.key)
    }

    /// Passes on a comparison of the two sides of a gateway, which is made only if somebody will read it.
    pub(super) fn compare(&mut self, crossing: impl FnOnce() -> Crossing) {
        if self.table.wanted.crossings {
            self.table.crossings.push(crossing());
        }
    }

    pub(super) fn keep_bounded(&mut self) {
        if self.table.slots.len() > MAX_SESSIONS {
            cold_path();
            self.table.oldest_first().into_iter().take(MAX_SESSIONS / 4).for_each(|key| self.evict(key));
        }
    }

    #[cold]
    pub(super) fn evict(&mut self, key: SessionKey) {
        self.table.evicted_sessions += u64::from(self.is_open(key));
        self.table.retire(key);
    }
}
