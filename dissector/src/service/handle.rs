//! What a service can do with one session.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use compact_str::{CompactString, format_compact};

use super::table::{MAX_SESSIONS_PER_KEY, Phase, Slot, Touch};
use super::{
    Breach, CorrelationKey, Detail, Outcome, Session, SessionContext, SessionKey, Step, Transition, Trigger,
};
use crate::call::{Call, CallKey, CallState, Id, Tick};
use crate::frame::{Stamp, Timestamp};
use crate::message::codes::Notification;
use crate::message::{Component, ComponentKind, Protocol};

/// How long a finished session waits for its last message to be relayed by a gatekeeper or a gateway.
const LINGER: Duration = Duration::from_secs(2);

/// Someone whose state a standard describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Role {
    pub name: &'static str,
    /// Its state before the session.
    pub idle: &'static str,
}

impl Role {
    #[inline]
    fn state_after(self, transitions: &[Transition]) -> &'static str {
        let latest = transitions.iter().rfind(|transition| is_same_word(transition.role, self.name));
        latest.map_or(self.idle, |transition| transition.to)
    }
}

/// Words that are equal mostly come from one declaration, and those that differ mostly do so at once.
#[inline(always)]
fn is_same_word(one: &'static str, other: &'static str) -> bool {
    std::ptr::eq(one, other) || one.as_bytes().first() == other.as_bytes().first() && one == other
}

/// The error of a request that was refused with this cause.
pub(super) fn by_cause(cause: Option<u8>) -> CompactString {
    cause.map_or("unknown".into(), |cause| format_compact!("cause {cause}"))
}

/// One open session. It lasts until it is ended, or has neither a live call nor a timer.
pub(crate) struct SessionHandle<'a> {
    context: SessionContext<'a>,
    pub key: SessionKey,
    /// The current frame is known to be among its frames.
    is_touched: bool,
}

impl<'a> Deref for SessionHandle<'a> {
    type Target = SessionContext<'a>;

    fn deref(&self) -> &Self::Target {
        &self.context
    }
}

impl DerefMut for SessionHandle<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.context
    }
}

impl<'a> SessionHandle<'a> {
    pub(super) fn new(context: SessionContext<'a>, key: SessionKey) -> Self {
        Self { context, key, is_touched: false }
    }

    fn slot(&mut self) -> &mut Slot {
        &mut self.context.table.slots[self.key]
    }

    pub(super) fn get(&self) -> &Session {
        self.table.session(self.key)
    }

    /// The tick of its first message.
    pub(super) fn opened(&self) -> Tick {
        self.table.slots[self.key].opened
    }

    /// [`crate::call::Calls::proves_cause`], from its first message on.
    pub(super) fn proves_cause(&self) -> bool {
        self.calls.proves_cause(self.opened(), self.get().first().time)
    }

    /// Its calls that have not ended.
    pub(super) fn legs(&self) -> &[CallKey] {
        &self.table.slots[self.key].legs
    }

    /// Makes the step's frame and call part of the session.
    pub(super) fn touch(&mut self, step: &Step<'_>) {
        self.touch_call(step.call);
    }

    /// Makes the current frame and a call part of the session.
    pub(super) fn touch_call(&mut self, call: &Call) {
        self.attach(call);
        self.touch_frame();
    }

    #[inline]
    fn touch_frame(&mut self) {
        if !std::mem::replace(&mut self.is_touched, true) {
            self.add_frame();
        }
    }

    fn add_frame(&mut self) {
        let (key, now, table) = (self.key, self.context.now, &mut *self.context.table);
        if table.touched.iter().rev().take(MAX_SESSIONS_PER_KEY).any(|touch| touch.key == key) {
            return;
        }
        let Session { head, lists } = &mut table.slots[key].session;
        table.touched.push(Touch { key, transitions_before: lists.transitions.len() });
        let latest = &lists.frames[lists.frames.len().saturating_sub(8)..];
        if latest.iter().all(|at| at.frame != now.frame || at.file != now.file) {
            table.items.append(&mut lists.frames, now, head);
        }
    }

    /// Adds an earlier frame, which may become the first.
    pub(super) fn include(&mut self, earlier: Stamp) {
        if !self.get().frames().contains(&earlier) {
            let table = &mut *self.context.table;
            let Session { head, lists } = &mut table.slots[self.key].session;
            let frames = &mut lists.frames;
            table.items.append(frames, earlier, head);
            let is_later = |at: &Stamp| {
                if at.file == earlier.file { at.frame > earlier.frame } else { at.time >= earlier.time }
            };
            let place = frames.iter().position(is_later).unwrap_or(frames.len() - 1);
            frames[place..].rotate_right(1);
        }
    }

    /// Adds a call that has ended.
    pub(super) fn include_call(&mut self, id: Id) {
        let table = &mut *self.context.table;
        let Session { head, lists } = &mut table.slots[self.key].session;
        table.items.append(&mut lists.calls, id, head);
    }

    /// Makes a call part of the session: the machine is told of its messages and of its end.
    #[inline]
    pub(super) fn attach(&mut self, call: &Call) {
        if self.legs().iter().all(|&leg| leg != call.key) {
            self.add_leg(call);
        }
    }

    #[inline(never)]
    fn add_leg(&mut self, call: &Call) {
        let (key, table) = (self.key, &mut *self.context.table);
        let slot = &mut table.slots[key];
        let Some(attached) = table.attached.entry(call.key).map(|entry| entry.or_default()) else { return };
        attached.services.insert(slot.session.head.service);
        if slot.phase != Phase::Closed && slot.legs.len() < MAX_SESSIONS_PER_KEY {
            slot.legs.push(call.key);
            attached.sessions.push(key);
        }
        let excess = (attached.sessions.len() > MAX_SESSIONS_PER_KEY).then(|| attached.sessions[0]);
        if call.is_call && !slot.session.calls().contains(&call.id()) {
            table.items.append(&mut slot.session.lists.calls, call.id(), &mut slot.session.head);
        }
        excess.into_iter().for_each(|oldest| self.evict(oldest));
    }

    /// Stops following a call. It stays among the session's calls.
    pub(super) fn detach(&mut self, call: CallKey) {
        let key = self.key;
        self.slot().legs.retain(|leg| *leg != call);
        if let Some(attached) = self.table.attached.get_mut(call) {
            attached.sessions.retain(|other| *other != key);
        }
    }

    /// Claims a component for this session.
    pub(super) fn take(&mut self, step: &Step<'_>, component: Component<'_>) {
        const REMEMBERED: usize = 8;
        step.claim_component(component);
        self.touch(step);
        let relayable = step.call.protocol() == Protocol::H225 || step.call.state == CallState::Initiated;
        let requests = &mut self.slot().requests;
        if let Some(request) = component.request().filter(|request| relayable && !requests.contains(request))
        {
            requests.insert(0, request);
            requests.truncate(REMEMBERED);
        }
    }

    /// Claims a notification for this session, if the message has it unclaimed.
    pub(super) fn take_notification(&mut self, step: &Step<'_>, notification: Notification) -> bool {
        let found = step.claim_notification(notification);
        if found {
            self.touch(step);
        }
        found
    }

    /// The state of a role.
    pub(super) fn state(&self, role: Role) -> &'static str {
        role.state_after(self.get().transitions())
    }

    /// Records a transition at the current frame, also one that leads back to the same state.
    pub(super) fn enter(&mut self, role: Role, to: &'static str, trigger: impl Into<Trigger>) {
        self.touch_frame();
        self.enter_at(role, to, trigger, self.now);
    }

    /// Records a transition at a frame that the session already has.
    #[inline]
    pub(super) fn enter_at(&mut self, role: Role, to: &'static str, trigger: impl Into<Trigger>, at: Stamp) {
        let table = &mut *self.context.table;
        let Session { head, lists } = &mut table.slots[self.key].session;
        let from = role.state_after(&lists.transitions);
        let transition = Transition { at, role: role.name, from, to, trigger: trigger.into() };
        table.items.append(&mut lists.transitions, transition, head);
    }

    /// Names the party in a role, unless it has a name already or none is known.
    pub(super) fn party(&mut self, role: &'static str, number: Option<impl Into<CompactString>>) {
        let parties = &mut self.slot().session.lists.parties;
        if let Some(number) = number.filter(|_| parties.iter().all(|party| !is_same_word(party.0, role))) {
            parties.push((role, number.into()));
        }
    }

    /// Sets or replaces a detail.
    pub(super) fn detail(&mut self, name: &'static str, value: Detail) {
        let details = &mut self.slot().session.lists.details;
        match details.iter_mut().find(|detail| is_same_word(detail.0, name)) {
            Some(detail) => detail.1 = value,
            None => details.push((name, value)),
        }
    }

    /// Settles the outcome. Only the first call counts.
    pub(super) fn settle(&mut self, outcome: Outcome) {
        self.slot().session.head.outcome.get_or_insert(outcome);
    }

    pub(super) fn succeed(&mut self) {
        self.settle(Outcome::Succeeded);
    }

    pub(super) fn fail(&mut self, error: impl fmt::Display) {
        let session = &mut self.slot().session;
        if session.head.outcome.is_none() {
            (session.head.outcome, session.head.error) =
                (Some(Outcome::Failed), Some(format_compact!("{error}")));
        }
    }

    pub(super) fn fail_with_cause(&mut self, cause: Option<u8>) {
        self.fail(by_cause(cause));
    }

    /// Settles the outcome by a result, an error or a reject. Returns whether it is a result.
    pub(super) fn settle_by(&mut self, answer: Component<'_>) -> bool {
        match (answer.kind(), answer.error()) {
            (ComponentKind::Result, _) => self.succeed(),
            (_, Some(error)) => self.fail(error),
            (_, None) => self.fail("unknown"),
        }
        answer.kind() == ComponentKind::Result
    }

    /// No answer will come on this call: it is unanswered, unless the capture could have missed the answer.
    #[inline(never)]
    pub(super) fn give_up(&mut self, call: &Call) {
        let untracked = call.ending.is_some_and(|ending| !ending.is_shown());
        let missed = untracked || self.calls.has_gap(call.link, self.opened());
        self.settle(if missed { Outcome::Incomplete } else { Outcome::Unanswered });
    }

    /// Reports a breach in this session. `seen` continues a sentence whose subject is the party.
    pub(super) fn report(&mut self, breach: Breach, seen: fmt::Arguments<'_>) {
        let session = &mut self.slot().session;
        if !session.lists.rules.iter().any(|rule| std::ptr::eq(*rule, breach.rule)) {
            session.lists.rules.push(breach.rule);
        }
        let id = session.head.id;
        self.record(breach, Some(id), seen);
    }

    /// Lets [`SessionContext::under`] find the session while it is open.
    #[inline(never)]
    pub(super) fn index_under(&mut self, correlation: CorrelationKey) {
        self.index_among(correlation, MAX_SESSIONS_PER_KEY);
    }

    /// The same for a key that up to `limit` sessions can share.
    pub(super) fn index_among(&mut self, correlation: CorrelationKey, limit: usize) {
        let (key, slot) = (self.key, self.slot());
        if slot.phase == Phase::Open
            && slot.correlations.len() < MAX_SESSIONS_PER_KEY
            && !slot.correlations.contains(&correlation)
        {
            slot.correlations.push(correlation);
            let indexed = self.table.correlations.entry(correlation).or_default();
            if indexed.len() == limit {
                indexed.remove(0);
            }
            indexed.push(key);
        }
    }

    pub(super) fn remove_from_index(&mut self, correlation: CorrelationKey) {
        self.slot().correlations.retain(|own| *own != correlation);
        self.context.table.remove_from_index(correlation, self.key);
    }

    /// Sets or clears the session's one timer, which also keeps it open once its calls have ended.
    pub(super) fn wake_at(&mut self, deadline: Option<Timestamp>) {
        if self.is_open(self.key) {
            self.context.table.set_deadline(self.key, deadline);
        }
    }

    pub(super) fn wake_after(&mut self, wait: Duration) {
        self.wake_at(Some(self.now.time.after(wait)));
    }

    /// Closes the session, and says how the use ended if it was a successful one.
    pub(super) fn end(&mut self, ended_by: &'static str) {
        let session = &mut self.slot().session;
        if session.head.outcome == Some(Outcome::Succeeded) {
            session.head.ended_by.get_or_insert(ended_by);
        }
        self.close();
    }

    /// Closes the session. One that is not settled is incomplete.
    pub(super) fn close(&mut self) {
        if !self.is_open(self.key) {
            return;
        }
        let may_be_relayed = |&leg: &CallKey| {
            let has_hops =
                |call: &Call| call.state == CallState::Initiated || !self.calls.other_hops(call).is_empty();
            self.peer(leg).is_some()
                || self.calls.get(leg).is_some_and(|call| call.h225.is_some() && has_hops(call))
        };
        let (key, lingers) = (self.key, self.legs().iter().any(may_be_relayed));
        if lingers {
            self.wake_after(LINGER);
            self.table.forget_correlations(key);
            self.slot().phase = Phase::Lingering;
        } else {
            self.table.retire(key);
        }
    }
}
