//! What is known of one pickup, the call that it is for, and how it ends.

use super::super::arguments::{Address, CallId, conflict};
use super::super::exchange::{Exchange, Hop, Status, status};
use super::super::expected::ExpectedActions;
use super::super::group::{self, Progress};
use super::super::park::{self, Park};
use super::super::states::{CallType, Op, Role, States};
use crate::call::{CallState, Party};
use crate::frame::{Stamp, Timestamp};
use crate::message::q931::MessageType as M;
use crate::service::{Detail, Outcome, Service, SessionHandle, SessionKey, Step, Trigger};

/// The callPickupId of each APDU.
#[derive(Default)]
pub struct Ids {
    pub request: Option<CallId>,
    pub pickup: Option<CallId>,
    pub result: Option<CallId>,
    pub execution: Option<CallId>,
    /// The identifier that the call itself has.
    pub call: Option<CallId>,
}

impl Ids {
    /// The call that is being picked up, by the best evidence.
    pub fn best(&self) -> Option<CallId> {
        self.call.or(self.pickup).or(self.result).or(self.request).or(self.execution)
    }
}

pub struct Pickup {
    pub states: States,
    /// pickrequ, from the picking-up endpoint to the one at which the call waits.
    pub request: Option<Exchange>,
    /// pickup, from there to the endpoint that is picked up.
    pub pickup: Option<Exchange>,
    /// pickExe, from there to the picking-up endpoint.
    pub execution: Option<Exchange>,
    /// An invoke can follow from another request than this one.
    pub is_ambiguous: bool,
    pub expected: ExpectedActions,
    pub ids: Ids,
    /// The pickup or cpickupNotify that shows which call is picked up.
    pub located: Option<Hop>,
    pub picker: Address,
    pub holder: Address,
    pub retrieved: Address,
    pub park: Option<SessionKey>,
    /// Until when it waits for its next invoke.
    pub until: Option<Timestamp>,
    /// When the endpoint that accepted pickup released the old call.
    pub released: Option<Stamp>,
    /// What the group has been told.
    pub progress: Progress,
}

impl Pickup {
    pub fn new(picker: Address) -> Self {
        Self {
            states: States::PICKUP,
            request: None,
            pickup: None,
            execution: None,
            is_ambiguous: false,
            expected: ExpectedActions::default(),
            ids: Ids::default(),
            located: None,
            picker,
            holder: Address::default(),
            retrieved: Address::default(),
            park: None,
            until: None,
            released: None,
            progress: Progress::None,
        }
    }

    pub fn exchanges(&self) -> impl DoubleEndedIterator<Item = &Exchange> {
        [&self.request, &self.pickup, &self.execution].into_iter().flatten()
    }

    pub fn is_local(&self) -> bool {
        self.pickup.as_ref().is_some_and(|pickup| pickup.op == Op::LocalPickup)
    }

    /// Whether pickrequ or pickup has been accepted, so that pickExe should follow.
    pub fn is_granted(&self) -> bool {
        !self.is_local() && [status(&self.request), status(&self.pickup)].contains(&Some(Status::Accepted))
    }

    pub fn has_succeeded(&self) -> bool {
        matches!(self.progress, Progress::Succeeded(_))
    }

    /// The step comes from the parked-to or alerting endpoint, on the call that is picked up.
    pub fn locate_on(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let (call, hop) = (step.call, Hop::of(step));
        (self.ids.call, self.located) = (CallId::of(call), Some(hop));
        let park = handle.on::<Park>(call.key).rfind(|(_, park)| park.is_source_of(hop)).map(|(key, _)| key);
        match park {
            Some(_) => self.link(park, handle),
            None => self.locate(hop.sender, handle),
        }
        self.index(handle);
        let is_whole = call.seen_from_start && !handle.calls.has_gap(call.link, call.opened);
        if self.states.call_type == CallType::Unknown && is_whole {
            // A parked call is not answered before its pickup, and does not alert.
            let is_unanswered = step.message.kind == M::CONNECT || call.answered().is_none();
            self.states.call_type = match (is_unanswered, call.has_alerted()) {
                (true, true) => CallType::Alerting,
                // Its ALERTING can have crossed the clearing too.
                (true, false) if call.ending.is_some() && !handle.has_used(call.key, Service::Park) => {
                    CallType::Alerting
                }
                (true, false) if step.message.kind == M::CONNECT || call.ending.is_some() => CallType::Parked,
                _ => CallType::Unknown,
            };
        }
        self.holder = self.holder.and(&Address::at(call, step.from));
        self.retrieved = Address::at(call, step.from.other()).and(&self.retrieved);
        if self.states.call_type != CallType::Unknown {
            self.name_parties(handle);
        }
    }

    /// Finds the park or the alerting call that the callPickupId names, at a host.
    pub fn locate(&mut self, host: Party, handle: &mut SessionHandle<'_>) {
        let Some(id) = self.ids.best() else { return };
        self.index(handle);
        let linked = self.park.and_then(|key| handle.machine::<Park>(key));
        // Both users can have parked the call, and a request to a gatekeeper does not show which park it is for.
        let is_guess = |park: &Park| {
            self.pickup.is_none() && (conflict(park.id, Some(id)).is_some() || park.host() != Some(host))
        };
        if !self.has_succeeded() && linked.is_none_or(is_guess) {
            self.link(park::of_call(id, host, &self.holder, handle), handle);
        }
        if self.states.call_type == CallType::Unknown {
            let is_alerting =
                handle.calls.with_identifier(id.0).any(|call| call.state == CallState::Delivered);
            self.states.call_type =
                if is_alerting { CallType::Alerting } else { group::call_type(id, handle) };
        }
    }

    fn index(&self, handle: &mut SessionHandle<'_>) {
        let ids = [self.ids.best(), self.ids.pickup, self.ids.result];
        ids.into_iter().flatten().for_each(|id| handle.index_under(id.correlation()));
    }

    pub fn link(&mut self, park: Option<SessionKey>, handle: &mut SessionHandle<'_>) {
        let Some(key) = park.filter(|_| park != self.park) else { return };
        self.unlink(handle);
        let linked = handle.with(key, |park: &mut Park, handle| {
            park.pickups += 1;
            (park.call_type(), park.call(), handle.get().id())
        });
        let Some((call_type, call, id)) = linked else { return };
        (self.park, self.states.call_type) = (park, call_type);
        handle.detail("park", Detail::Session(id));
        if let Some(call) = call.and_then(|call| handle.calls.get(call)).filter(|call| call.ending.is_none())
        {
            handle.attach(call);
        }
    }

    fn unlink(&mut self, handle: &mut SessionHandle<'_>) {
        let Some(key) = self.park.take() else { return };
        handle.with(key, |park: &mut Park, handle| {
            park.pickups -= 1;
            park.update(handle);
        });
    }

    /// Their roles depend on the kind of call, which may show only late.
    fn name_parties(&self, handle: &mut SessionHandle<'_>) {
        handle.party(Role::Holder.name(self.states.call_type), self.holder.first());
        handle.party(Role::Retrieved.name(self.states.call_type), self.retrieved.first());
    }

    /// 7.6: the members of the group must be told when the call has been picked up.
    pub fn tell_group(&mut self, progress: Progress, handle: &mut SessionHandle<'_>) {
        if self.has_succeeded() || self.progress == progress {
            return;
        }
        self.progress = progress;
        // A gatekeeper on the way can serve the group in place of the endpoint (9.2.3).
        let is_holder = |host| {
            self.located.is_some_and(|hop| hop.sender == host)
                || self.request.iter().flat_map(Exchange::hops).any(|hop| hop.receiver == host)
                || self.pickup.iter().flat_map(Exchange::hops).any(|hop| hop.sender == host)
        };
        if let Some(id) = self.ids.best() {
            group::pickup_changed(id, progress, handle.opened(), is_holder, &self.retrieved, handle);
        }
    }

    /// The call has been picked up in the current frame, which ends its park.
    pub fn succeed(&mut self, trigger: Trigger, handle: &mut SessionHandle<'_>) {
        handle.succeed();
        let own = Detail::Session(handle.get().id());
        // The result of a local pickup can cross the release of its call.
        if self.is_local() && self.located.is_some_and(|hop| handle.calls.get(hop.call).is_none()) {
            return self.unlink(handle);
        }
        if let Some(key) = self.park.take() {
            handle.with(key, |park: &mut Park, handle| {
                handle.detail("pickup", own);
                park.picked_up(trigger, handle);
            });
        }
        self.tell_group(Progress::Succeeded(handle.now), handle);
    }

    /// Closes the session if nothing more is to come, and otherwise sets its timer.
    pub fn update(&mut self, handle: &mut SessionHandle<'_>) {
        let others = [self.expected.deadline(), self.until].into_iter().flatten();
        let deadline = self.exchanges().filter_map(Exchange::deadline).chain(others).min();
        if deadline.is_some() || self.exchanges().any(Exchange::is_waiting) || !self.expected.is_empty() {
            handle.wake_at(deadline);
        } else {
            self.end(handle);
        }
    }

    pub fn end(&mut self, handle: &mut SessionHandle<'_>) {
        // The release is all that the parked-to or alerting endpoint sees of a pickExe that was accepted.
        let is_unseen = status(&self.execution).is_none_or(|status| status == Status::Unknown);
        if let Some(released) = self.released.filter(|_| is_unseen && !handle.get().is_settled()) {
            let now = std::mem::replace(&mut handle.now, released);
            handle.include(released);
            self.succeed("RELEASE COMPLETE".into(), handle);
            handle.now = now;
        }
        // Otherwise the outcome is that of a refusal on the way, or of the last request that had no answer.
        let refused = self.exchanges().filter(|exchange| exchange.status == Status::Refused);
        let unanswered = self.exchanges().rev().filter(|exchange| exchange.status != Status::Accepted);
        refused.chain(unanswered).for_each(|exchange| exchange.settle(handle));
        handle.settle(Outcome::Incomplete);
        self.name_parties(handle);
        self.unlink(handle);
        self.tell_group(Progress::None, handle);
        handle.end("connected");
    }
}
