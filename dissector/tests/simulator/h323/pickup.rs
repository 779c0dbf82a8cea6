//! H.450.5: SS-PICKUP of a parked or an alerting call (7.2 to 7.5, 7.8 and 7.9.1).

use super::{At, Call, Endpoint, Event, Message, Received, State, Zone, alias, endpoint};
use crate::breach;
use crate::encode::h450::{self, Value};
use crate::encode::q931;
use crate::encode::rose::Kind;
use crate::truth::{ANY, SessionId};
use crate::world::Action;

pub const PICKUP: &[Action<Zone>] = &[
    ("pick up locally", 6, Zone::picks_up_locally),
    ("pick up", 14, Zone::picks_up),
    ("pick up too late", 2, Zone::picks_up_too_late),
];

const REFUSALS: &[Kind] = &[Kind::Error(h450::UNDEFINED), Kind::Error(h450::UNDEFINED), Kind::Reject];

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Alerting,
    Parked,
    /// Parked at the parking endpoint.
    Local,
}

#[derive(Clone, Copy)]
pub struct Waiting {
    pub place: Place,
    pub position: Option<u16>,
    pub park: Option<SessionId>,
    /// A pickup is under way, or was accepted.
    pub is_taken: bool,
    /// The pickup has succeeded, and the call is about to be released.
    pub is_gone: bool,
}

impl Waiting {
    pub fn new(place: Place, position: Option<u16>, park: Option<SessionId>) -> Self {
        Self { place, position, park, is_taken: false, is_gone: false }
    }
}

/// A pickup, as the picking-up endpoint sees it.
pub struct Wish {
    by: Endpoint,
    session: SessionId,
    /// The callPickupId of the result of pickrequ.
    granted: Option<u32>,
}

impl Zone {
    pub(super) fn start_waiting(&mut self, at: At, waiting: Waiting, tells_group: bool) {
        self.end(at).waiting = Some(waiting);
        if tells_group && self.has_group {
            self.indicate(at, waiting);
        }
    }

    pub(super) fn stop_waiting(&mut self, at: At, picked_up: bool) {
        self.end(at).waiting = None;
        self.withdraw_indications(at, picked_up);
    }

    fn name_parties(&mut self, session: SessionId, at: At, place: Place) {
        let roles = if place == Place::Alerting { ["alerting", "calling"] } else { ["parked-to", "parked"] };
        let (here, peer) = (self.alias(at), self.alias(at.peer()));
        self.w.session(session).party(roles[0], here).party(roles[1], peer);
    }

    /// The pickup of this call has succeeded.
    fn succeed(&mut self, session: SessionId, at: At) {
        self.w.session(session).settle("succeeded");
        self.w.end(session, "connected");
        self.calls[at.call].pickup = None;
        let waiting = self.calls[at.call].ends.iter_mut().find_map(|end| end.waiting.as_mut());
        if let Some(park) = waiting.and_then(|waiting| {
            waiting.is_gone = true;
            waiting.park
        }) {
            self.w.end(park, "picked-up");
            self.calls[at.call].sessions.retain(|&other| other != park);
        }
    }

    /// 7.3, 7.5 and 7.9.1.
    fn picks_up_locally(&mut self) -> Option<()> {
        let at = self.choose(|_, _, end| end.waiting.is_some_and(|waiting| !waiting.is_taken))?;
        let (session, by, waiting) = (self.w.begin("pickup"), self.alias(at), self.view(at).waiting?);
        self.name_parties(session, at, waiting.place);
        self.w.session(session).party("picking-up", by);
        if waiting.place == Place::Local {
            self.invoke(at, q931::FACILITY, h450::CPICKUP_NOTIFY, Value::Notify(by), session);
            self.succeed(session, at);
            // The parked user can hang up before the notification arrives, and that can pass the tap first.
            self.calls[at.call].sessions.extend(waiting.park);
            self.stop_waiting(at, true);
        } else {
            self.end(at).waiting = Some(Waiting { is_taken: true, ..waiting });
            let id = self.id(at) + 1000 * u32::from(self.commits(&breach::ID_NOT_OF_THE_CALL, at));
            self.invoke(at, q931::CONNECT, h450::PICKUP, Value::Call { id, user: by }, session);
        }
        Some(())
    }

    /// 7.8. Some requests name no call, and some come too late.
    fn picks_up(&mut self) -> Option<()> {
        let is_late = self.w.chance(12);
        let at = self.choose(|_, at, end| if is_late { at.side == 1 } else { end.waiting.is_some() })?;
        self.asks_for(at)
    }

    /// 5.2: a request for a call that another user has picked up.
    fn picks_up_too_late(&mut self) -> Option<()> {
        let replaced: Vec<_> = (0..self.calls.len()).filter(|&call| self.calls[call].was_replaced).collect();
        let call = self.w.rng.choice(replaced)?;
        self.asks_for(At { call, side: 1 })
    }

    fn asks_for(&mut self, at: At) -> Option<()> {
        let (by, holder) = (self.outsider(at), self.view(at).endpoint);
        if self.wishes.iter().any(|wish| wish.by == by) {
            return None;
        }
        let (session, id) = (self.w.begin("pickup"), self.w.chance(70).then(|| self.id(at)));
        self.w.session(session).party("picking-up", alias(by));
        self.wishes.push(Wish { by, session, granted: None });
        self.invoke_independently(
            by,
            holder,
            h450::PICKREQU,
            Value::Request { by: alias(by), id, at: alias(holder) },
            session,
        );
        Some(())
    }

    fn refuse_pickup(&mut self, request: Received, kind: q931::Type, refusal: Kind) {
        self.w.session(request.session).settle(refusal.outcome());
        self.answer(request, kind, refusal, None);
    }

    /// 7.3, 7.5 and 7.9.1.
    pub(super) fn on_pickup_request(&mut self, request: Received) {
        let (Received { at: connection, session, .. }, Some(Value::Request { by, id, .. })) =
            (request, request.component.value)
        else {
            return;
        };
        if self.view(connection).state == State::Calling {
            self.send(connection, Message::new(q931::CONNECT));
        }
        let here = self.view(connection).endpoint;
        let mut calls =
            self.find(|at, end| end.endpoint == here && end.waiting.is_some() && self.alias(at.peer()) != by);
        calls.retain(|&at| self.view(at).waiting.is_some_and(|waiting| !waiting.is_taken));
        let named = calls.iter().copied().find(|&at| id.is_none_or(|id| id == self.id(at)));
        let other = calls.iter().copied().find(|&at| id.is_some_and(|id| id != self.id(at)));
        let Some(at) = other
            .filter(|_| named.is_some() && self.commits(&breach::OTHER_CALL_PICKED_UP, connection))
            .or(named)
        else {
            let was_picked_up = |call: &Call| {
                Some(call.identity.call) == id && call.was_replaced && call.ends[1].endpoint == here
            };
            if let Some(id) = id.filter(|_| self.calls.iter().any(was_picked_up))
                && self.commits(&breach::GRANTED_TWICE, connection)
            {
                return self.answer(request, q931::FACILITY, Kind::Result, Some(Value::Granted { id }));
            }
            let held =
                self.find(|at, end| end.endpoint == here && end.holding.is_some() && id == Some(self.id(at)));
            if let Some(&at) = held.first()
                && self.commits(&breach::HELD_CALL_PICKED_UP, at)
            {
                self.end(at).serves = Some(request);
                return self.invoke(
                    at,
                    q931::FACILITY,
                    h450::PICKUP,
                    Value::Call { id: self.id(at), user: by },
                    session,
                );
            }
            let error = if id.is_some() { h450::CALL_ALREADY_PICKED_UP } else { h450::UNDEFINED };
            return self.refuse_pickup(request, q931::FACILITY, Kind::Error(error));
        };
        let (waiting, id) = (self.view(at).waiting.unwrap(), self.id(at));
        self.name_parties(session, at, waiting.place);
        self.end(at).waiting = Some(Waiting { is_taken: true, ..waiting });
        self.calls[at.call].pickup = Some(session);
        if self.commits(&breach::PICKUP_NOT_CARRIED_OUT, at) {
            self.answer(request, q931::FACILITY, Kind::Result, Some(Value::Granted { id }));
        } else if waiting.place == Place::Local {
            self.answer(request, q931::FACILITY, Kind::Result, Some(Value::Granted { id }));
            self.execute(at, Value::Execute { id, by, party: self.alias(at.peer()) }, session);
        } else {
            let user =
                if self.commits(&breach::PICKING_UP_NUMBER_CHANGED, at) { alias(self.endpoints) } else { by };
            self.invoke(at, q931::FACILITY, h450::PICKUP, Value::Call { id, user }, session);
            if self.commits(&breach::GRANTED_WITHOUT_CONFIRMATION, at) {
                self.answer(request, q931::FACILITY, Kind::Result, Some(Value::Granted { id }));
            } else {
                self.end(at).serves = Some(request);
            }
        }
    }

    /// 7.2 and 7.4. A pickup that came in CONNECT is local.
    pub(super) fn on_pickup(&mut self, request: Received) {
        let (Received { at, session, .. }, Some(Value::Call { id, user })) =
            (request, request.component.value)
        else {
            return;
        };
        let is_local = self.view(at).state == State::Active && self.view(at.peer()).serves.is_none();
        if self.w.refuses(12) || endpoint(user) >= self.endpoints {
            let refusal = self.w.pick(REFUSALS);
            self.calls[at.call].pickup = None;
            return self.refuse_pickup(
                request,
                if is_local { q931::RELEASE_COMPLETE } else { q931::FACILITY },
                refusal,
            );
        }
        let result = self.w.rng.bool().then_some(Value::Empty);
        self.answer(request, q931::FACILITY, Kind::Result, result);
        if is_local {
            self.succeed(session, at);
        } else {
            self.execute(at, Value::Execute { id, by: user, party: self.alias(at) }, session);
        }
    }

    fn execute(&mut self, old: At, argument: Value, session: SessionId) {
        let Value::Execute { by, .. } = argument else { return };
        let id = self.commits(&breach::CALL_IDENTIFIER_REUSED, old).then(|| self.id(old));
        let new = self.add_call(self.view(old).endpoint, endpoint(by), false, id);
        (self.end(new).predecessor, self.end(old).successor) = (Some(old), Some(new));
        self.invoke(new, q931::SETUP, h450::PICK_EXE, argument, session);
    }

    /// 7.3 and 7.5.
    pub(super) fn on_pickup_answer(&mut self, Received { at, component, .. }: Received) {
        let Some(request) = self.end(at).serves.take() else {
            if component.kind == Kind::Result && self.view(at).state == State::Active {
                self.stop_waiting(at, true);
            }
            return;
        };
        if component.kind == Kind::Result {
            return self.answer(
                request,
                q931::FACILITY,
                Kind::Result,
                Some(Value::Granted { id: self.id(at) }),
            );
        }
        self.end(at).waiting.iter_mut().for_each(|waiting| waiting.is_taken = false);
        self.refuse_pickup(request, q931::FACILITY, Kind::Error(h450::UNDEFINED));
    }

    /// 7.8.
    pub(super) fn on_pickup_request_answer(&mut self, Received { at, component, session }: Received) {
        match component.value {
            Some(Value::Granted { id }) => self
                .wishes
                .iter_mut()
                .filter(|wish| wish.session == session)
                .for_each(|wish| wish.granted = Some(id)),
            _ => self.wishes.retain(|wish| wish.session != session),
        }
        self.finish_independent(at);
    }

    /// 7.8. The pickExe has come by another path than the result of pickrequ, and may have to wait for it.
    pub(super) fn on_execution(&mut self, request: Received) {
        let Received { at, session, .. } = request;
        let wish = self.wishes.iter().position(|wish| wish.session == session);
        if wish.is_some_and(|wish| self.wishes[wish].granted.is_none()) {
            return self.w.after(20..=20, Event::Execution(request));
        }
        let granted = wish.and_then(|wish| self.wishes.remove(wish).granted);
        let old = self.view(at.peer()).predecessor.unwrap();
        let matches =
            matches!(request.component.value, Some(Value::Execute { id, .. }) if granted == Some(id));
        if !matches || self.w.refuses(8) {
            self.calls[old.call].pickup = None;
            let error = if matches { h450::UNDEFINED } else { h450::CALL_PICKUP_ID_INVALID };
            return self.refuse_pickup(request, q931::RELEASE_COMPLETE, Kind::Error(error));
        }
        let result = self.w.rng.bool().then_some(Value::Empty);
        self.answer(request, q931::CONNECT, Kind::Result, result);
        self.succeed(session, old);
    }

    /// 7.2, 7.4 and 7.9.1.
    pub(super) fn on_execution_answer(&mut self, Received { at, component, session }: Received) {
        let Some(old) = self.end(at).predecessor.take() else { return };
        self.end(old).successor = None;
        match (component.kind, self.view(old).waiting) {
            (Kind::Result, Some(_)) => {
                (self.end(old).relays, self.end(at).relays) = (true, true);
                if !self.commits(&breach::PICKUP_NOT_NOTIFIED, at) {
                    self.invoke(
                        old,
                        q931::FACILITY,
                        h450::CPICKUP_NOTIFY,
                        Value::Notify(self.alias(at.peer())),
                        session,
                    );
                }
                self.stop_waiting(old, true);
            }
            (Kind::Result, None)
                if self.view(old).state != State::Released
                    && self.commits(&breach::OLD_CALL_NOT_RELEASED, at) => {}
            (Kind::Result, None) => {
                self.calls[old.call].was_replaced = true;
                self.release(old);
            }
            (_, Some(waiting)) => self.end(old).waiting = Some(Waiting { is_taken: false, ..waiting }),
            (_, None) => {}
        }
    }

    /// A call is cleared. If a pickup of it is under way, the standard does not say what becomes of that.
    pub(super) fn abandon_pickup(&mut self, at: At) {
        if let Some(session) = self.calls[at.call].pickup {
            self.w.session(session).leave_open();
            self.calls[at.call].sessions.iter().for_each(|&park| self.w.session(park).endings.push(ANY));
        }
        if self.view(at).waiting.is_some() {
            if let Some(request) = self.end(at).serves.take() {
                self.w.session(request.session).leave_open();
                self.answer(request, q931::FACILITY, Kind::Error(h450::UNDEFINED), None);
            }
            self.stop_waiting(at, self.view(at).waiting.is_some_and(|waiting| waiting.is_gone));
        }
    }
}
