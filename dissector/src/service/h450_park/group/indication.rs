//! The session of one indication.
//!
//! A call has a limited number of sessions, and a group can be large. So an indication is not attached to the call
//! that it offers, nor to an idle connection. It is found by the call identifier instead.

use super::super::arguments::{Address, CallId, integer};
use super::super::exchange::{Exchange, Status, is_shown, status};
use super::super::history::History;
use super::super::park::Park;
use super::super::states::{CallType, Event, Op, Role, States};
use super::super::timers::{ACTION_TIMEOUT, LONGEST_WAIT, SHORTEST_TIMER};
use super::checks::{self, Offer};
use crate::call::{Call, CallKey, CallState, Party, Tick};
use crate::frame::{Stamp, Timestamp};
use crate::message::Component;
use crate::message::operations::h450::park::STANDARD;
use crate::service::{
    CorrelationKey, Detail, Machine, Service, SessionContext, SessionHandle, SessionKey, Step,
};

const MEMBER: &str = "h450.5 member";

/// The most indications of one call that are told what becomes of it.
const MAX_MEMBERS: usize = 1024;

/// How far a pickup of the call has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    None,
    UnderWay,
    Succeeded(Stamp),
}

struct Indication {
    states: States,
    on: Option<Exchange>,
    off: Option<Exchange>,
    member: Address,
    retrieve_address: Address,
    /// Where both users have parked a call, only this tells the two parked calls apart.
    party: Address,
    /// The served endpoint's hop of the parked or alerting call, for as long as it waits.
    call: Option<CallKey>,
    /// The same, also after that.
    offered: Option<CallKey>,
    /// The call had just stopped waiting somewhere, so it may be for that wait and not for the one that it follows.
    may_be_stale: bool,
    pickup: Progress,
    /// Until when it waits for groupIndicationOff, and how it ends without one.
    until: Timestamp,
    ended_by: Option<&'static str>,
}

fn group_key(id: CallId) -> CorrelationKey {
    CorrelationKey::new("h450.5 group", id.0)
}

fn group(id: CallId, context: &SessionContext<'_>) -> Vec<SessionKey> {
    context.under::<Indication>(group_key(id)).map(|(key, _)| key).collect()
}

/// The indications of a call to a member that have had no groupIndicationOff.
fn of_member<'a>(
    id: CallId,
    member: &'a Address,
    context: &'a SessionContext<'_>,
) -> impl Iterator<Item = (SessionKey, &'a Indication)> {
    let all = member.correlations(MEMBER, id.0).flat_map(|key| context.under::<Indication>(key));
    all.filter(|(_, indication)| indication.awaits_off())
}

/// groupIndicationOn.
pub fn on(invoke: Component<'_>, step: &Step<'_>, history: &History, context: &mut SessionContext<'_>) {
    let (offer, member) = (Offer::read(invoke), Address::read(invoke, "groupMemberUserNr"));
    // Each endpoint that a forked call alerts can indicate it.
    let is_repeated = |earlier: &Indication| {
        earlier.retrieve_address.meets(&offer.retrieve_address)
            && !(earlier.call.is_some() && earlier.party.differs(&offer.party))
    };
    let earlier =
        offer.id.and_then(|id| of_member(id, &member, context).find(|(_, earlier)| is_repeated(earlier)));
    if let Some(key) = earlier.map(|(key, _)| key) {
        context.with(key, |earlier: &mut Indication, handle| {
            (earlier.call, earlier.until, earlier.ended_by) = (None, step.at.time, Some("superseded"));
            earlier.update(handle);
        });
    }
    context.open(Service::GroupIndication, STANDARD, step, |handle| {
        let mut indication = Indication::new(member, step.at.time.after(LONGEST_WAIT));
        indication.states.call_type = offer.call_type;
        indication.on = Some(Exchange::open(Op::IndicationOn, invoke, step, handle));
        indication.states.apply(Event::Sent(Op::IndicationOn), invoke, handle);
        handle.party(Role::Served.name(offer.call_type), offer.retrieve_address.first());
        handle.party("member", indication.member.first());
        handle.party(Role::Retrieved.name(offer.call_type), offer.party.first());
        if let Some(position) = integer(invoke, "parkPosition") {
            handle.detail("position", Detail::Integer(position));
        }
        if let Some(id) = offer.id {
            handle.index_among(group_key(id), MAX_MEMBERS);
            indication.member.correlations(MEMBER, id.0).for_each(|key| handle.index_under(key));
            indication.may_be_stale = history.has_just_left(id, step.at);
            let (park, call) = checks::offer(&offer, id, step, history, handle);
            if let Some(park) = park.and_then(|key| handle.session(key)) {
                handle.detail("park", Detail::Session(park.id()));
            }
            if let Some(call) = call {
                handle.attach(call);
                handle.detach(call.key);
                (indication.call, indication.offered) = (Some(call.key), Some(call.key));
            }
            // Its connection can have taken longer to set up than the pickup.
            let is_parked =
                park.and_then(|key| handle.machine::<Park>(key)).is_some_and(|park| !park.is_unconfirmed());
            if let Some(taken) = history.pickup_at(id, step.sender(), step.at).filter(|_| !is_parked) {
                indication.pickup = Progress::Succeeded(taken.at);
                indication.stop_following(Some("picked-up"), handle);
            } else if offer.call_type == CallType::Alerting
                && call.is_some_and(|call| call.answered().is_some())
            {
                indication.stop_following(Some("answered"), handle);
            }
        }
        (indication.retrieve_address, indication.party) = (offer.retrieve_address, offer.party);
        indication.update(handle);
        indication
    });
}

/// groupIndicationOff. Where the capture lacks its groupIndicationOn, it is a session by itself.
pub fn off(invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let member = Address::read(invoke, "groupMemberUserNr");
    let begin = |indication: &mut Indication, handle: &mut SessionHandle<'_>| {
        indication.off = Some(Exchange::open(Op::IndicationOff, invoke, step, handle));
        indication.states.apply(Event::Sent(Op::IndicationOff), invoke, handle);
        handle.party("member", member.first());
        indication.update(handle);
    };
    let is_here = |indication: &Indication| indication.on.as_ref().is_some_and(|on| on.is_on(step.call.key));
    let found = CallId::named_by(invoke).and_then(|id| {
        let agreement = |indication: &Indication| {
            let is_over = indication.call.is_none() || indication.pickup != Progress::None;
            (is_here(indication), indication.served() == Some(step.sender()), is_over)
        };
        let by_member = of_member(id, &member, context).max_by_key(|(_, indication)| agreement(indication));
        // The member can be named by another of its aliases.
        let mut all = context.under::<Indication>(group_key(id));
        Some(by_member.or_else(|| all.find(|(_, other)| other.awaits_off() && is_here(other)))?.0)
    });
    if let Some(key) = found {
        context.with(key, begin);
    } else {
        context.open(Service::GroupIndication, STANDARD, step, |handle| {
            let mut indication = Indication::new(member.clone(), step.at.time);
            begin(&mut indication, handle);
            indication
        });
    }
}

/// What the indications say of a call.
pub fn call_type(id: CallId, context: &SessionContext<'_>) -> CallType {
    let newest = context.under::<Indication>(group_key(id)).next_back();
    newest.map(|(_, indication)| indication.states.call_type).unwrap_or_default()
}

/// A call has been answered or has ended.
pub fn call_changed(call: &Call, context: &mut SessionContext<'_>) {
    for key in CallId::of(call).map(|id| group(id, context)).unwrap_or_default() {
        context.with(key, |indication: &mut Indication, handle| {
            let is_gone = call.ending.is_some() || indication.states.call_type == CallType::Alerting;
            if indication.call == Some(call.key) && is_gone {
                let how = if call.ending.is_some() {
                    is_shown(call).then_some("cleared")
                } else {
                    Some("answered")
                };
                indication.stop_following(how, handle);
                indication.update(handle);
            }
        });
    }
}

/// A pickup of the call, which started at `began`, has moved on. `is_holder` says whether the call waits at a host.
pub fn pickup_changed(
    id: CallId,
    progress: Progress,
    began: Tick,
    is_holder: impl Fn(Party) -> bool,
    party: &Address,
    context: &mut SessionContext<'_>,
) {
    let is_named =
        context.under::<Indication>(group_key(id)).any(|(_, indication)| indication.party.meets(party));
    for key in group(id, context) {
        context.with(key, |indication: &mut Indication, handle| {
            // Another endpoint that a forked call alerts learns only that its own hop is cleared.
            let is_told =
                indication.served().is_some_and(&is_holder) && !(is_named && indication.party.differs(party));
            // The call can wait more than once, with the same identifier.
            let is_offered = indication.ended_by.is_none()
                || indication.pickup == Progress::UnderWay
                || indication.was_just_cleared(handle.now.time)
                || indication.on.as_ref().is_some_and(|on| on.first().tick > began);
            if !is_told || !is_offered || matches!(indication.pickup, Progress::Succeeded(_)) {
                return;
            }
            indication.may_be_stale |= indication.was_just_cleared(handle.now.time);
            indication.pickup = progress;
            if let Progress::Succeeded(_) = progress {
                indication.stop_following(Some("picked-up"), handle);
            }
            indication.update(handle);
        });
    }
}

impl Indication {
    fn new(member: Address, until: Timestamp) -> Self {
        Self {
            states: States::INDICATION,
            on: None,
            off: None,
            member,
            retrieve_address: Address::default(),
            party: Address::default(),
            call: None,
            offered: None,
            may_be_stale: false,
            pickup: Progress::None,
            until,
            ended_by: None,
        }
    }

    fn served(&self) -> Option<Party> {
        self.on.as_ref().map(|on| on.first().sender)
    }

    fn awaits_off(&self) -> bool {
        self.off.is_none() && self.ended_by != Some("superseded")
    }

    fn stop_following(&mut self, how: Option<&'static str>, handle: &SessionHandle<'_>) {
        if self.awaits_off() {
            (self.call, self.until, self.ended_by) = (None, handle.now.time.after(ACTION_TIMEOUT), how);
        }
    }

    /// A pickup can cross the clearing of its call.
    fn was_just_cleared(&self, now: Timestamp) -> bool {
        self.ended_by == Some("cleared") && now.after(ACTION_TIMEOUT) < self.until.after(SHORTEST_TIMER)
    }

    fn why_off(&self) -> &'static str {
        if self.pickup == Progress::None { "withdrawn" } else { "picked-up" }
    }

    /// Closes the session if nothing more is to come, and otherwise sets its timer.
    fn update(&self, handle: &mut SessionHandle<'_>) {
        let exchanges = || [&self.on, &self.off].into_iter().flatten();
        exchanges().take(1).for_each(|exchange| exchange.settle(handle));
        let now = handle.now.time;
        if exchanges().any(Exchange::is_waiting) {
            handle.wake_at(exchanges().filter_map(Exchange::deadline).min());
        } else if self.pickup == Progress::UnderWay || self.off.is_none() && self.call.is_some() {
            // The end of the pickup or of the call updates it.
            handle.wake_at(Some(now.after(LONGEST_WAIT)));
        } else if self.off.is_some() {
            handle.end(self.why_off());
        } else if now < self.until {
            handle.wake_at(Some(self.until));
        } else {
            if let (Progress::Succeeded(at), Some(on)) = (self.pickup, &self.on)
                && self.awaits_off()
                && status(&self.on) == Some(Status::Accepted)
            {
                // The served endpoint learns that a remote pickup has succeeded from the release of its call.
                let offered = self.offered.and_then(|call| handle.calls.get(call));
                let is_told = offered
                    .is_none_or(|call| call.state >= CallState::Active || call.state == CallState::Unknown);
                // An indication that follows the pickup can be for a new park, which the capture shows late or not at all.
                let is_due = is_told && !self.may_be_stale && on.first().at.time <= at.time;
                checks::off_missing(on.first().sender, &self.member, at, is_due, handle);
            }
            match self.ended_by {
                Some(how) => handle.end(how),
                None => handle.close(),
            }
        }
    }
}

impl Machine for Indication {
    fn message(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        for exchange in [&mut self.on, &mut self.off].into_iter().flatten() {
            exchange.message(step, &mut self.states, handle);
        }
        let is_idle = |on: &Exchange| !on.is_waiting() && on.first().call == step.call.key;
        if self.off.is_none()
            && self.on.as_ref().is_some_and(is_idle)
            && handle.touched().any(|key| key == handle.key)
        {
            self.on.iter().flat_map(Exchange::hops).for_each(|hop| handle.detach(hop.call));
        }
        self.update(handle);
    }

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        for exchange in [&mut self.on, &mut self.off].into_iter().flatten() {
            exchange.call_ended(call, &mut self.states, handle);
        }
        self.update(handle);
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        for exchange in [&mut self.on, &mut self.off].into_iter().flatten() {
            exchange.timeout(&mut self.states, handle);
        }
        self.call = self.call.filter(|&call| handle.calls.get(call).is_some());
        self.update(handle);
    }

    fn capture_ended(&mut self, handle: &mut SessionHandle<'_>) {
        if let Some(how) = self.off.as_ref().map(|_| self.why_off()).or(self.ended_by) {
            handle.end(how);
        }
    }
}
