//! What is known of one park, how others find it, and how it ends.

use super::super::arguments::{Address, CallId, integer};
use super::super::exchange::{Exchange, Hop, Status, status};
use super::super::expected::ExpectedActions;
use super::super::states::{CallType, Event, Role, States};
use super::super::timers::{LATE, LONGEST_WAIT};
use crate::call::{CallKey, Party};
use crate::frame::{Stamp, Timestamp};
use crate::message::{Component, Node};
use crate::service::{Detail, Outcome, SessionContext, SessionHandle, SessionKey, Step, Trigger};

const PARKED_PARTY: &str = "h450.5 parked";
const POSITION: &str = "h450.5 position";

/// The argument of cpRequest or cpSetup.
#[derive(Default)]
pub struct ParkArgument {
    pub parking: Address,
    pub parked: Address,
    pub parked_to: Address,
    pub position: Option<i64>,
}

impl ParkArgument {
    pub fn read(invoke: Component<'_>) -> Self {
        Self {
            parking: Address::read(invoke, "parkingNumber"),
            parked: Address::read(invoke, "parkedNumber"),
            parked_to: Address::read(invoke, "parkedToNumber"),
            position: integer(invoke, "parkedToPosition"),
        }
    }
}

/// The result of either.
#[derive(Default)]
pub struct ParkResult {
    pub parked_to: Address,
    pub position: Option<i64>,
    pub condition: Option<&'static str>,
}

impl ParkResult {
    pub fn read(result: Component<'_>) -> Self {
        Self {
            parked_to: Address::read(result, "parkedToNumber"),
            position: integer(result, "parkedToPosition"),
            condition: result.field("parkCondition").and_then(Node::label),
        }
    }
}

pub struct Park {
    pub(super) states: States,
    pub(super) request: Option<Exchange>,
    pub(super) setup: Option<Exchange>,
    /// cpSetup can follow from another cpRequest than this one.
    pub(super) is_ambiguous: bool,
    /// cpSetup was refused by a return error, whose value the cpRequest error must repeat.
    pub(super) has_error_value: bool,
    pub(super) expected: ExpectedActions,
    pub argument: ParkArgument,
    pub result: ParkResult,
    /// The identifier that a pickup will name.
    pub id: Option<CallId>,
    /// The cpSetup result or the cpNotify. Its sender is the parked-to endpoint, and its call waits for a pickup.
    pub parked: Option<Hop>,
    /// When that call ended.
    pub(super) released: Option<Stamp>,
    /// The parked-to endpoint ended it, on T3.
    pub(super) has_timed_out: bool,
    /// The pickups under way.
    pub pickups: u32,
}

impl Park {
    pub(super) fn new(argument: ParkArgument) -> Self {
        Self {
            states: States::PARK,
            request: None,
            setup: None,
            is_ambiguous: false,
            has_error_value: false,
            expected: ExpectedActions::default(),
            argument,
            result: ParkResult::default(),
            id: None,
            parked: None,
            released: None,
            has_timed_out: false,
            pickups: 0,
        }
    }

    pub fn call_type(&self) -> CallType {
        if self.request.is_none() && self.setup.is_none() {
            CallType::ParkedLocally
        } else {
            CallType::Parked
        }
    }

    /// The host that the call is parked at.
    pub fn host(&self) -> Option<Party> {
        self.parked.map(|parked| parked.sender).or(self.setup.as_ref().map(|setup| setup.last().receiver))
    }

    /// Whether the message comes from the parked-to endpoint, on any hop of the parked call.
    pub fn is_source_of(&self, message: Hop) -> bool {
        match &self.setup {
            Some(setup) => setup.is_on(message.call) && !message.is_forward,
            None => self.parked.is_some_and(|parked| parked.is_forward == message.is_forward),
        }
    }

    /// Whether this is a hop of the parked call.
    pub fn is_parked_on(&self, call: CallKey) -> bool {
        self.setup.as_ref().map_or(self.parked.is_some(), |setup| setup.is_on(call))
    }

    /// The hop of the parked call that is next to the parked-to endpoint.
    pub fn call(&self) -> Option<CallKey> {
        self.parked.or(self.setup.as_ref().map(Exchange::last)).map(|hop| hop.call)
    }

    /// Whether the parked-to endpoint has yet to accept the call.
    pub fn is_unconfirmed(&self) -> bool {
        status(&self.setup) == Some(Status::Waiting)
    }

    /// Names the parties, and lets later operations find the park by this call's identifier and by its party.
    pub(super) fn index(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let ParkArgument { parking, parked, parked_to, .. } = &self.argument;
        for (role, address) in [(Role::Parking, parking), (Role::Parked, parked), (Role::ParkedTo, parked_to)]
        {
            handle.party(role.name(CallType::Parked), address.first());
        }
        self.id = CallId::of(step.call).or(self.id);
        let keys = self.id.map(CallId::correlation).into_iter().chain(parked.correlations(PARKED_PARTY, ()));
        keys.for_each(|key| handle.index_under(key));
    }

    /// Takes the position and the condition from a result. The first result is that of the parked-to endpoint.
    pub(super) fn record(&mut self, result: ParkResult, handle: &mut SessionHandle<'_>) {
        if self.result.condition.is_some() {
            return;
        }
        if let Some(position) = result.position {
            handle.detail("position", Detail::Integer(position));
            let parked_to = result.parked_to.and(&self.argument.parked_to);
            parked_to.correlations(POSITION, position).for_each(|key| handle.index_under(key));
        }
        if let Some(condition) = result.condition {
            handle.detail("condition", Detail::Word(condition));
        }
        self.result = result;
    }

    pub fn picked_up(&mut self, trigger: Trigger, handle: &mut SessionHandle<'_>) {
        self.expected.judge(handle);
        // A pickup proves the park, also where the capture missed its result.
        handle.succeed();
        self.states.apply(Event::ParkEnded, trigger, handle);
        self.end("picked-up", handle);
    }

    fn end(&self, ended_by: &'static str, handle: &mut SessionHandle<'_>) {
        self.settle(handle);
        if let Some(parked) = self.parked {
            let until = self.released.unwrap_or(handle.now);
            handle.detail("parked_for", Detail::Duration(until.time.since(parked.at.time)));
        }
        handle.end(ended_by);
    }

    /// The outcome is that of cpRequest. Where that has no answer, it is that of cpSetup.
    pub(super) fn settle(&self, handle: &mut SessionHandle<'_>) {
        // 7.2: the parked endpoint gives up the parked call when the primary call is cleared.
        let cleared = self.request.as_ref().filter(|request| request.status == Status::Unanswered);
        if let Some((cleared, released)) = cleared.and_then(|request| request.closed).zip(self.released)
            && released.time.since(cleared.time) < LATE
        {
            handle.settle(Outcome::Unanswered);
        }
        let exchanges = || [&self.request, &self.setup].into_iter().flatten();
        let answered =
            exchanges().filter(|exchange| matches!(exchange.status, Status::Accepted | Status::Refused));
        answered.chain(exchanges()).for_each(|exchange| exchange.settle(handle));
    }

    /// Until when it waits for an operation on a call that it does not follow.
    fn waits_until(&self) -> Option<Timestamp> {
        let request = self.request.as_ref()?;
        let wait = match (request.status, status(&self.setup)) {
            // For a pickup that names a parked call which is not in the capture.
            (Status::Accepted, None | Some(Status::Unknown)) => LONGEST_WAIT,
            // For a cpSetup that crossed the clearing of the primary call.
            (Status::Unanswered | Status::Unknown, None) => LATE,
            _ => return None,
        };
        Some(request.closed?.time.after(wait))
    }

    /// Closes the session if nothing more is to come, and otherwise sets its timer.
    pub fn update(&self, handle: &mut SessionHandle<'_>) {
        let exchanges = || [&self.request, &self.setup].into_iter().flatten();
        let is_parked = self.parked.is_some() && self.released.is_none();
        let is_open = is_parked || exchanges().any(Exchange::is_waiting) || !self.expected.is_empty();
        // A pickup that is under way updates the park when it ends.
        let for_pickups = (self.pickups > 0 && !is_open).then(|| handle.now.time.after(LONGEST_WAIT));
        let until = self.waits_until().filter(|&until| until > handle.now.time);
        let others = [self.expected.deadline(), until, for_pickups].into_iter().flatten();
        let deadline = exchanges().filter_map(Exchange::deadline).chain(others).min();
        if is_open || deadline.is_some() {
            handle.wake_at(deadline);
        } else if self.released.is_some() {
            self.end(if self.has_timed_out { "timed-out" } else { "cleared" }, handle);
        } else {
            self.settle(handle);
            handle.close();
        }
    }
}

/// The newest park at a position of a parked-to endpoint.
pub fn at_position(parked_to: &Address, position: i64, context: &SessionContext<'_>) -> Option<SessionKey> {
    parked_to.correlations(POSITION, position).find_map(|key| Some(context.under::<Park>(key).next_back()?.0))
}

/// The parks of a parked party.
pub fn with_party<'a>(
    parked: &'a Address,
    context: &'a SessionContext<'_>,
) -> impl Iterator<Item = (SessionKey, &'a Park)> {
    parked.correlations(PARKED_PARTY, ()).flat_map(|key| context.under::<Park>(key))
}

/// The newest park of a call. Where both users have parked it, the one at this host or with this parked-to address.
pub fn of_call(
    id: CallId,
    host: Party,
    parked_to: &Address,
    context: &SessionContext<'_>,
) -> Option<SessionKey> {
    let parks = context.under::<Park>(id.correlation());
    let agreement = |park: &Park| {
        (park.parked.is_some(), park.host() == Some(host), park.argument.parked_to.meets(parked_to))
    };
    // A request that has led to no parked call is for another wait of the call, unless it names this place.
    let may_be_it = |park: &Park| {
        agreement(park) != (false, false, false)
            || status(&park.request).is_none_or(|it| it == Status::Accepted)
    };
    parks.filter(|(_, park)| may_be_it(park)).max_by_key(|(_, park)| agreement(park)).map(|(key, _)| key)
}
