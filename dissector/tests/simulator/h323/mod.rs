//! H.323 endpoints, each with its own view of every call, and a gatekeeper that may route the calls.

mod call;
mod group;
mod hold;
mod park;
mod pickup;
mod route;

use std::net::Ipv4Addr;

use callstate_dissector::call::Party;

pub use call::CALLS;
pub use park::PARK;
pub use pickup::PICKUP;

use crate::breach::{self, Breach};
use crate::encode::h225::Identity;
use crate::encode::h450::{self, Entity, Envelope, Interpretation, Value};
use crate::encode::q931::{self, Type};
use crate::encode::rose::{Code, Component, InvokeIds, Kind};
use crate::plan::Plan;
use crate::truth::{Number, SessionId};
use crate::wire::{MS, NodeId, Side, Time};
use crate::world::{Model, World};

/// Endpoints come first among the nodes. The gatekeeper is the last.
type Endpoint = NodeId;

fn alias(endpoint: Endpoint) -> Number {
    2001 + endpoint as Number
}

fn endpoint(alias: Number) -> Endpoint {
    (alias - 2001) as Endpoint
}

/// One end of a call. Side 0 is the caller's.
#[derive(Clone, Copy, PartialEq)]
pub struct At {
    call: usize,
    side: Side,
}

impl At {
    fn peer(self) -> Self {
        Self { side: 1 - self.side, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Default)]
enum State {
    /// From SETUP until alerting or answer. A parked call stays here.
    #[default]
    Calling,
    Alerting,
    Active,
    Released,
}

#[derive(Clone, Copy)]
pub struct Message {
    kind: Type,
    apdu: Option<(Component<Value>, Envelope)>,
    /// Not on the wire: the session that it is for.
    session: Option<SessionId>,
}

impl Message {
    fn new(kind: Type) -> Self {
        Self { kind, apdu: None, session: None }
    }
}

/// A component that an endpoint has received.
#[derive(Clone, Copy)]
pub struct Received {
    at: At,
    component: Component<Value>,
    session: SessionId,
}

/// What one endpoint knows of a call.
#[derive(Default)]
struct End {
    endpoint: Endpoint,
    state: State,
    invokes: InvokeIds,
    /// The sessions of the cpRequest and pickup invokes that await an answer.
    asked: Vec<SessionId>,
    /// This endpoint holds the call.
    holding: Option<SessionId>,
    /// The peer holds the call, or has parked it locally.
    held: bool,
    /// The call can be picked up here.
    waiting: Option<pickup::Waiting>,
    /// The request that is to be answered when this end's own invoke has its answer.
    serves: Option<Received>,
    /// The call that is being set up to take the place of this one.
    successor: Option<At>,
    /// The call whose place this one is to take.
    predecessor: Option<At>,
    indications: Vec<group::Indication>,
    /// A local park was picked up elsewhere, and this endpoint now only relays.
    relays: bool,
}

impl End {
    /// Active, and in no procedure.
    fn is_plain(&self) -> bool {
        self.state == State::Active
            && self.invokes.open.is_empty()
            && !(self.held
                || self.relays
                || self.holding.is_some()
                || self.waiting.is_some()
                || self.successor.is_some())
    }
}

struct Call {
    identity: Identity,
    ends: [End; 2],
    hops: Vec<route::Hop>,
    /// The sessions that end when it is cleared.
    sessions: Vec<SessionId>,
    /// A remote pickup of it that has not yet succeeded or failed.
    pickup: Option<SessionId>,
    /// It was released, since the call that pickExe set up has taken its place.
    was_replaced: bool,
}

pub enum Event {
    /// A message has reached the end of a hop, on its way to this end of the call.
    Arrival(At, usize, Message),
    Answers(At),
    /// A pickExe that overtook the result of pickrequ is looked at again.
    Execution(Received),
    Withdrawal(At, group::Indication),
}

pub struct Zone {
    w: World<Event>,
    endpoints: usize,
    gatekeeper: Option<NodeId>,
    calls: Vec<Call>,
    identifiers: u32,
    /// The pickups that endpoints have asked for.
    wishes: Vec<pickup::Wish>,
    /// The groupIndicationOn invokes that await an answer, by session.
    unconfirmed: Vec<SessionId>,
    /// The CallIdentifier, the time and the session of each indication that was withdrawn.
    withdrawn: Vec<(u32, Time, SessionId)>,
    has_group: bool,
    reuses_ids: bool,
    /// Call independent signalling connections are kept for later operations.
    retains: bool,
    /// Two hosts have all their calls on one TCP connection.
    maintains: bool,
}

impl Zone {
    pub fn new(plan: &Plan) -> Self {
        let mut w = World::new(plan);
        let endpoints = if w.rng.u16(..500) == 0 { 38 } else { w.rng.usize(4..6) };
        let mut nodes = (0..=endpoints).map(|index| {
            let address = Ipv4Addr::new(192, 0, 2, if index == endpoints { 1 } else { 11 + index as u8 });
            w.wire.node(Party::Host(address.into()), w.rng.i64(MS / 2..20 * MS))
        });
        let gatekeeper = nodes.nth(endpoints).filter(|_| w.chance(35));
        let (has_group, reuses_ids, retains, maintains) =
            (w.chance(40), w.chance(50), w.chance(40), w.chance(15));
        let (calls, wishes, unconfirmed) = (Vec::new(), Vec::new(), Vec::new());
        Self {
            w,
            endpoints,
            gatekeeper,
            calls,
            identifiers: 0,
            wishes,
            unconfirmed,
            withdrawn: Vec::new(),
            has_group,
            reuses_ids,
            retains,
            maintains,
        }
    }

    fn end(&mut self, at: At) -> &mut End {
        &mut self.calls[at.call].ends[at.side]
    }

    fn view(&self, at: At) -> &End {
        &self.calls[at.call].ends[at.side]
    }

    fn alias(&self, at: At) -> Number {
        alias(self.view(at).endpoint)
    }

    fn id(&self, at: At) -> u32 {
        self.calls[at.call].identity.call
    }

    /// The ends that have not been released.
    fn find(&self, wanted: impl Fn(At, &End) -> bool) -> Vec<At> {
        let ends = (0..self.calls.len() * 2).map(|index| At { call: index / 2, side: index % 2 });
        ends.filter(|&at| self.view(at).state != State::Released && wanted(at, self.view(at))).collect()
    }

    /// An end of a call between users.
    fn choose(&mut self, wanted: impl Fn(&Self, At, &End) -> bool) -> Option<At> {
        let ends = self.find(|at, end| !self.calls[at.call].identity.independent && wanted(self, at, end));
        self.w.rng.choice(ends)
    }

    /// An endpoint that is not in this call.
    fn outsider(&mut self, at: At) -> Endpoint {
        let parties = [at, at.peer()].map(|at| self.view(at).endpoint);
        let others: Vec<_> = (0..self.endpoints.min(5)).filter(|other| !parties.contains(other)).collect();
        self.w.pick(&others)
    }

    fn commits(&mut self, breach: &'static Breach, at: At) -> bool {
        self.w.commits(breach, self.w.wire.party(self.view(at).endpoint))
    }

    /// Sends an invoke, with the envelope of clause 6.
    fn invoke(&mut self, at: At, kind: Type, operation: Code, value: Value, session: SessionId) {
        let interpretation = match operation {
            _ if h450::is_notification(operation) => Some(Interpretation::Discard),
            h450::CP_SETUP | h450::PICK_EXE if self.commits(&breach::WRONG_INTERPRETATION, at) => {
                Some(Interpretation::Discard)
            }
            h450::CP_SETUP | h450::PICK_EXE => Some(Interpretation::ClearCall),
            _ => self.w.rng.bool().then_some(Interpretation::Reject),
        };
        let wrong = !h450::is_notification(operation) && self.commits(&breach::WRONG_DESTINATION, at);
        let envelope =
            Envelope { destination: if wrong { Entity::Any } else { Entity::Endpoint }, interpretation };
        let id = self.calls[at.call].ends[at.side]
            .invokes
            .next(self.reuses_ids, !h450::is_notification(operation));
        self.end(at).asked.extend(matches!(operation, h450::CP_REQUEST | h450::PICKUP).then_some(session));
        let component = Component { id, operation, kind: Kind::Invoke, value: Some(value) };
        self.send(at, Message { kind, apdu: Some((component, envelope)), session: Some(session) });
    }

    fn answer(&mut self, request: Received, kind: Type, answer: Kind, value: Option<Value>) {
        let envelope = Envelope { destination: Entity::Endpoint, interpretation: None };
        let apdu = Some((request.component.answer(answer, value), envelope));
        self.send(request.at, Message { kind, apdu, session: Some(request.session) });
    }

    fn receive_component(&mut self, received: Received) {
        let Received { at, component, session } = received;
        if component.kind != Kind::Invoke {
            self.end(at).invokes.close(component.id);
            self.end(at).asked.retain(|&other| other != session);
        }
        match (component.operation, component.kind) {
            (h450::HOLD_NOTIFIC | h450::CP_NOTIFY, _) => self.end(at).held = true,
            (h450::RETRIEVE_NOTIFIC | h450::CPICKUP_NOTIFY, _) => self.end(at).held = false,
            (h450::CP_REQUEST, Kind::Invoke) => self.on_park_request(received),
            (h450::CP_SETUP, Kind::Invoke) => self.on_parked_call(received),
            (h450::CP_SETUP, _) => self.on_parked_call_answer(received),
            (h450::PICKREQU, Kind::Invoke) => self.on_pickup_request(received),
            (h450::PICKREQU, _) => self.on_pickup_request_answer(received),
            (h450::PICKUP, Kind::Invoke) => self.on_pickup(received),
            (h450::PICKUP, _) => self.on_pickup_answer(received),
            (h450::PICK_EXE, Kind::Invoke) => self.on_execution(received),
            (h450::PICK_EXE, _) => self.on_execution_answer(received),
            (h450::GROUP_INDICATION_ON | h450::GROUP_INDICATION_OFF, Kind::Invoke) => {
                self.on_indication(received)
            }
            (h450::GROUP_INDICATION_ON | h450::GROUP_INDICATION_OFF, _) => {
                self.on_indication_answer(received)
            }
            _ => {}
        }
    }

    /// Sends an invoke on a call independent signalling connection, new or retained.
    fn invoke_independently(
        &mut self,
        from: Endpoint,
        to: Endpoint,
        operation: Code,
        value: Value,
        session: SessionId,
    ) {
        let retained = self.find(|at, end| {
            let is_open =
                self.retains && self.calls[at.call].identity.independent && end.state == State::Active;
            is_open && end.endpoint == from && self.view(at.peer()).endpoint == to
        });
        if let Some(&at) = retained.first() {
            return self.invoke(at, q931::FACILITY, operation, value, session);
        }
        let independent = !self.w.commits(&breach::NOT_CALL_INDEPENDENT, self.w.wire.party(from));
        let at = self.add_call(from, to, independent, None);
        self.invoke(at, q931::SETUP, operation, value, session);
    }

    /// The endpoint that opened a call independent signalling connection clears or retains it (7.6, 7.8).
    fn finish_independent(&mut self, at: At) {
        if !self.retains {
            self.release(at);
        }
    }
}

impl Model for Zone {
    type Event = Event;

    fn world(&mut self) -> &mut World<Event> {
        &mut self.w
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Arrival(at, hop, message) => self.arrive(at, hop, message),
            Event::Answers(at) => _ = self.answers(at),
            Event::Execution(received) => self.on_execution(received),
            Event::Withdrawal(at, indication) => self.withdraw_indication(at, indication),
        }
    }
}
