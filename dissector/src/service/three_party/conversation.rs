//! 9.2: a three-way conversation at the served user's access. It turns messages into the events of `states`.

use compact_str::CompactString;

use super::functions::{Functions, Removal, check_retrieve_refused};
use super::states::{Event, Leg, Network, User};
use crate::call::{Call, CallKey, CallState, Calls, End, HoldState, Id, LinkKey, Tick};
use crate::frame::Stamp;
use crate::message::q931::MessageType as M;
use crate::message::{Component, Kind};
use crate::service::pending::{ExpectedMessage, begins_clearing};
use crate::service::{CorrelationKey, Machine, Role, SessionHandle, Step, Trigger};

const USER: Role = Role { name: "user", idle: User::Idle.name() };
const NETWORK: Role = Role { name: "network", idle: Network::Idle.name() };

const CLEARED: &str = "cleared";
const PRIVATE: &str = "private-communication";

/// Finds the conversations on the step's data link whose Active-Idle call is not known, or not yet for certain.
pub(super) fn lacking_idle_call(step: &Step<'_>) -> CorrelationKey {
    CorrelationKey::new("3pty", (step.call.link, step.tei))
}

pub(super) struct Conversation {
    user: User,
    network: Network,
    served: End,
    link: LinkKey,
    held: CallKey,
    idle: Option<CallKey>,
    /// Its party, who is named only with the answer: until then another call can take its place.
    active_party: Option<CompactString>,
    /// From when the link must be intact for `network` to be the true state. `None` if nothing can show that.
    sure_since: Option<Tick>,
    /// The user cleared the Active-Idle call before the result of begin3PTY came.
    is_idle_call_cleared: bool,
    /// While `idle` is unknown: the latest clearing of a call that may be it.
    other_clearing: Option<(Stamp, Id)>,
    functions: Functions,
}

impl Conversation {
    fn new(served: End, held: &Call) -> Self {
        Self {
            user: User::Idle,
            network: Network::Idle,
            served,
            link: held.link,
            held: held.key,
            idle: None,
            active_party: None,
            sure_since: None,
            is_idle_call_cleared: false,
            other_clearing: None,
            functions: Functions::new(held.tei),
        }
    }

    pub fn requested(invoke: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) -> Self {
        let mut conversation = Self::new(step.from, step.call);
        handle.take(step, invoke);
        conversation.apply(Event::BeginSent, invoke, handle);
        handle.party("served", step.call.number_at(step.from));
        handle.party("held", step.call.number_at(step.from.other()));
        conversation.find_idle_call(handle);
        handle.index_under(lacking_idle_call(step));
        conversation
    }

    /// A result of end3PTY is all that the capture has of this conversation.
    pub fn ended(result: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) -> Self {
        handle.take(step, result);
        result.invoked_at().into_iter().for_each(|invoke| handle.include(invoke));
        handle.succeed();
        handle.enter(Role { idle: User::EndRequest.name(), ..USER }, USER.idle, result);
        handle.end(PRIVATE);
        Self::new(step.from.other(), step.call)
    }

    pub fn is_requested(&self) -> bool {
        self.user == User::BeginRequest
    }

    pub fn has_bridge(&self) -> bool {
        self.network == Network::Active
    }

    /// Whether the capture shows all that could have changed the network's state.
    pub fn is_sure(&self, calls: &Calls) -> bool {
        self.sure_since.is_some_and(|since| calls.is_intact(self.link, since))
    }

    pub fn leg(&self, call: CallKey) -> Option<Leg> {
        if call == self.held {
            Some(Leg::ActiveHeld)
        } else {
            (Some(call) == self.idle).then_some(Leg::ActiveIdle)
        }
    }

    pub fn calls(&self) -> impl Iterator<Item = CallKey> + use<> {
        [Some(self.held), self.idle].into_iter().flatten()
    }

    fn apply(&mut self, event: Event, trigger: impl Into<Trigger> + Copy, handle: &mut SessionHandle<'_>) {
        if let Some(state) = self.user.after(event) {
            self.user = state;
            handle.enter(USER, state.name(), trigger);
        }
        if let Some(state) = self.network.after(event) {
            self.network = state;
            handle.enter(NETWORK, state.name(), trigger);
            if state == Network::Idle {
                handle.end(self.ended_by());
            }
        }
    }

    fn ended_by(&self) -> &'static str {
        match self.functions.removal {
            Some(Removal::Private) => PRIVATE,
            Some(Removal::UserCleared | Removal::RemoteCleared) => CLEARED,
            None => "retrieved",
        }
    }

    /// 9.2.1.1, note: it is the only Active-Idle call of the data link.
    fn find_idle_call(&mut self, handle: &mut SessionHandle<'_>) {
        let Some(held) = handle.calls.get(self.held).filter(|_| self.idle.is_none()) else { return };
        let request = (self.served, handle.opened(), handle.get().first().time);
        let idle_calls = handle.calls.idle_beside(held, Some(request), |_, state| state == CallState::Active);
        let is_sure = self.other_clearing.is_none() && idle_calls.is_current;
        if let Some(idle) = idle_calls.likeliest() {
            self.join(idle, handle);
            self.is_idle_call_cleared = idle.state == CallState::Clearing;
            let is_sure = is_sure && idle_calls.known.len() == 1 && !self.is_idle_call_cleared;
            self.sure_since = is_sure.then_some(handle.opened());
        } else {
            // `message_on_other_call` then sees every message that can end the conversation.
            let are_older = idle_calls.known.is_empty()
                && idle_calls.possible.iter().all(|call| !call.seen_from_start)
                && !handle.calls.may_have_unseen_winner(self.link);
            self.sure_since = (is_sure && are_older).then_some(handle.opened());
        }
    }

    fn join(&mut self, idle: &Call, handle: &mut SessionHandle<'_>) {
        self.idle = Some(idle.key);
        handle.attach(idle);
        handle.party("served", idle.number_at(self.served));
        self.active_party = idle.number_at(self.served.other()).map(Into::into);
    }

    /// The request has had its result, so the Active-Idle call can no longer change.
    fn keep_idle_call(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        handle.party("active", self.active_party.take());
        if self.idle.is_some() {
            handle.remove_from_index(lacking_idle_call(step));
        }
    }

    /// A call of the data link whose start the capture lacks may be the Active-Idle one.
    pub fn message_on_other_call(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let awaits_hold = matches!(self.network, Network::AwaitHoldAndRetrieve | Network::AwaitHold);
        if self.leg(step.call.key).is_some() {
            return;
        }
        if self.idle.is_none() && begins_clearing(step) {
            (self.sure_since, self.other_clearing) = (None, Some((step.at, step.call.id())));
        } else if awaits_hold && step.message.kind == M::HOLD {
            self.join(step.call, handle);
            self.keep_idle_call(step, handle);
            self.message(step, handle);
        }
    }

    pub fn begin_answered(&mut self, answer: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        self.find_idle_call(handle);
        self.keep_idle_call(step, handle);
        if !handle.settle_by(answer) {
            self.apply(Event::BeginRefused, answer, handle);
            return handle.close();
        }
        self.apply(Event::BeginAccepted, answer, handle);
        // The result can cross the user's DISCONNECT.
        let clearing = handle.calls.get(self.held).and_then(|held| held.clearing);
        if clearing.is_some_and(|(began, _)| began >= handle.opened()) {
            self.cleared(Leg::ActiveHeld, self.served, step, handle);
        } else if self.is_idle_call_cleared {
            self.cleared(Leg::ActiveIdle, self.served, step, handle);
        }
    }

    pub fn end_sent(&mut self, invoke: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        handle.take(step, invoke);
        self.apply(Event::EndSent, invoke, handle);
    }

    pub fn end_refused(&mut self, answer: Component<'_>, call: CallKey, handle: &mut SessionHandle<'_>) {
        self.apply(Event::EndRefused, answer, handle);
        if self.leg(call).is_none() {
            handle.detach(call);
        }
    }

    /// `call` carried the request.
    pub fn end_accepted(
        &mut self,
        result: Component<'_>,
        call: &Call,
        step: &Step<'_>,
        handle: &mut SessionHandle<'_>,
    ) {
        handle.take(step, result);
        if self.leg(call.key).is_none() {
            self.join(call, handle);
            self.keep_idle_call(step, handle);
        }
        self.remove_bridge(Removal::Private, handle);
        let leg = if call.key == self.held { Leg::ActiveHeld } else { Leg::ActiveIdle };
        self.apply(Event::EndAccepted(leg), result, handle);
        if leg == Leg::ActiveHeld {
            let user = ExpectedMessage::new(step, self.served);
            self.functions.require(Leg::ActiveHeld, user);
            match self.idle.and_then(|idle| handle.calls.get(idle)).map(|idle| idle.hold) {
                Some(HoldState::Idle | HoldState::HoldRequest) => {
                    self.functions.require(Leg::ActiveIdle, user)
                }
                Some(HoldState::Held) => self.apply(Event::Held, result, handle),
                _ => {}
            }
        }
    }

    /// The user cleared a call behind its end3PTY. On the Active-Idle call, 9.2.4.1 b had by then ended it all.
    pub fn end_accepted_before_clearing(
        &mut self,
        result: Component<'_>,
        call: CallKey,
        handle: &mut SessionHandle<'_>,
    ) {
        if call != self.held {
            self.functions.removal = Some(Removal::Private);
            self.apply(Event::Over, result, handle);
        }
    }

    fn remove_bridge(&mut self, removal: Removal, handle: &mut SessionHandle<'_>) {
        self.report_overdue(false, handle);
        self.functions.removal = Some(removal);
    }

    fn report_overdue(&mut self, user_clears: bool, handle: &mut SessionHandle<'_>) {
        self.functions.report_overdue(user_clears, self.is_sure(handle.calls), handle);
    }

    /// The session is over, although its states have not run their course.
    pub fn abandon(&mut self, handle: &mut SessionHandle<'_>) {
        self.report_overdue(false, handle);
        if self.functions.removal.is_some() { handle.end(self.ended_by()) } else { handle.close() }
    }

    /// 9.2.2.1, 9.2.3.1 and 9.2.5.1.
    fn cleared(&mut self, leg: Leg, by: End, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let mut event = Event::Cleared(leg);
        if self.has_bridge() {
            let removal = if by == self.served { Removal::UserCleared } else { Removal::RemoteCleared };
            self.remove_bridge(removal, handle);
            self.functions.require(Leg::ActiveHeld, ExpectedMessage::new(step, self.served));
            // A user who has put the whole conversation on hold has no call to return to.
            let is = |call: Option<CallKey>, hold| handle.calls.get(call?).map(|call| call.hold == hold);
            if is(self.idle, HoldState::Held) == Some(true)
                || is(Some(self.held), HoldState::Idle) == Some(true)
            {
                event = Event::Over;
            }
        } else {
            self.report_overdue(by == self.served, handle);
        }
        self.functions.forget(leg);
        self.functions.can_retrieve_from(None);
        self.apply(event, step.message.name(), handle);
    }

    /// The network has answered RETRIEVE of the held call, and the bridge was last seen in place (9.2.1.2).
    fn retrieve_answered(&mut self, rejected: bool, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let (calls, is_sure) = (handle.calls, self.is_sure(handle.calls));
        let may_be_over = self.sure_since.is_none_or(|since| calls.has_gap(self.link, since));
        if rejected || !may_be_over {
            return check_retrieve_refused(rejected, is_sure, step, handle);
        }
        if let Some((at, call)) = self.other_clearing {
            handle.include(at);
            handle.include_call(call);
            self.functions.removal = Some(Removal::RemoteCleared);
        }
        self.apply(Event::Over, step.message.name(), handle);
    }

    /// A message of the Hold or Retrieve function that applies to its leg.
    fn follow_function(&mut self, kind: M, leg: Leg, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let is_removed = self.functions.removal.is_some();
        match kind {
            // A request that crosses the clearing of its call needs no answer.
            M::HOLD | M::RETRIEVE if step.call.state == CallState::Clearing => {}
            M::HOLD | M::RETRIEVE => self.functions.asked(leg, step),
            M::HOLD_REJECT | M::RETRIEVE_REJECT => {
                self.functions.rejected(leg, self.is_sure(handle.calls), step, handle)
            }
            _ => self.functions.forget(leg),
        }
        if is_removed || self.has_bridge() && leg == Leg::ActiveHeld {
            handle.touch(step);
        }
        match kind {
            M::RETRIEVE_ACKNOWLEDGE | M::RETRIEVE_REJECT if self.has_bridge() => {
                self.retrieve_answered(kind == M::RETRIEVE_REJECT, step, handle);
            }
            M::RETRIEVE_ACKNOWLEDGE => self.apply(Event::Retrieved, step.message.name(), handle),
            M::HOLD => self.functions.can_retrieve_from(None),
            M::HOLD_ACKNOWLEDGE => {
                self.functions.can_retrieve_from(Some(step.at.time));
                self.apply(Event::Held, step.message.name(), handle);
            }
            _ => {}
        }
    }
}

impl Machine for Conversation {
    fn message(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let (Kind::Q931(kind), Some(leg)) = (step.message.kind, self.leg(step.call.key)) else { return };
        match (kind, leg) {
            (M::HOLD | M::HOLD_ACKNOWLEDGE | M::HOLD_REJECT, Leg::ActiveIdle)
            | (M::RETRIEVE | M::RETRIEVE_ACKNOWLEDGE | M::RETRIEVE_REJECT, Leg::ActiveHeld) => {
                self.follow_function(kind, leg, step, handle);
            }
            _ if !begins_clearing(step) => {}
            _ if !self.is_requested() => self.cleared(leg, step.from, step, handle),
            (_, Leg::ActiveIdle) if step.from == self.served => self.is_idle_call_cleared = true,
            // The network cannot accept with this call.
            (_, Leg::ActiveIdle) => (self.idle, self.sure_since) = (None, None),
            (_, Leg::ActiveHeld) => {}
        }
        if leg == Leg::ActiveIdle && matches!(kind, M::RELEASE | M::RELEASE_COMPLETE) {
            self.functions.can_retrieve_from(Some(step.at.time));
        }
    }

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        let is_shown = call.ending.is_some_and(|ending| ending.is_shown());
        match (self.leg(call.key), self.network) {
            (Some(Leg::ActiveHeld), Network::Idle) => {
                handle.party("active", self.active_party.take());
                handle.give_up(call);
                handle.close();
            }
            (Some(_), Network::Active) if is_shown => {
                self.remove_bridge(Removal::RemoteCleared, handle);
                handle.end(CLEARED);
            }
            (Some(Leg::ActiveHeld), _) | (Some(_), Network::Active) => self.abandon(handle),
            // It ended with no clearing message, so what the user must do next is not defined.
            (Some(Leg::ActiveIdle), network) if call.clearing.is_none() && is_shown => {
                // Before the answer, another call can take its place.
                (self.idle, self.sure_since) = (self.idle.filter(|_| network != Network::Idle), None)
            }
            _ => {}
        }
    }
}
