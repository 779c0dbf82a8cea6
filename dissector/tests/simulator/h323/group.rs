//! H.450.5: notification of the members of a pickup group (7.6 and 7.7).

use super::pickup::{Place, Waiting};
use super::{At, Endpoint, Event, Message, Received, State, Zone, alias};
use crate::breach;
use crate::encode::h450::{self, Value};
use crate::encode::q931;
use crate::encode::rose::Kind;
use crate::truth::{ANY, SessionId};
use crate::wire::SECOND;

#[derive(Clone, Copy)]
pub struct Indication {
    member: Endpoint,
    session: SessionId,
}

impl Zone {
    /// Every endpoint that is not in the call is a member. A call is not indicated again while the last
    /// groupIndicationOff for it may be on its way, since that could arrive later. No observer can then tell which
    /// wait the earlier indications were for.
    pub(super) fn indicate(&mut self, at: At, Waiting { place, position, .. }: Waiting) {
        let is_recent = |&&(id, time, _): &&_| id == self.id(at) && self.w.now < time + SECOND;
        let recent: Vec<_> = self.withdrawn.iter().filter(is_recent).map(|&(.., session)| session).collect();
        if !recent.is_empty() {
            return recent.into_iter().for_each(|session| self.w.session(session).endings.push(ANY));
        }
        let [served, peer] = [at, at.peer()].map(|at| self.view(at).endpoint);
        for member in (0..self.endpoints).filter(|member| ![served, peer].contains(member)) {
            let (session, role) = (
                self.w.begin("group-indication"),
                if place == Place::Alerting { "calling" } else { "parked" },
            );
            self.w
                .session(session)
                .party("served", alias(served))
                .party("member", alias(member))
                .party(role, alias(peer));
            let alerting = (place == Place::Alerting) != self.commits(&breach::INDICATION_OF_WRONG_TYPE, at);
            let argument = Value::IndicationOn {
                id: self.id(at),
                member: alias(member),
                alerting,
                party: alias(peer),
                at: alias(served),
                position,
            };
            self.invoke_independently(served, member, h450::GROUP_INDICATION_ON, argument, session);
            self.end(at).indications.push(Indication { member, session });
            self.unconfirmed.push(session);
        }
    }

    /// groupIndicationOff is required after a pickup. The text is silent on other endings, so endpoints differ, but
    /// all send it where a pickup was under way.
    pub(super) fn withdraw_indications(&mut self, at: At, picked_up: bool) {
        let was_asked_for = self.calls[at.call].pickup.is_some() || !self.view(at).invokes.open.is_empty();
        let withdraws = picked_up || was_asked_for || self.w.chance(60);
        for indication in std::mem::take(&mut self.end(at).indications) {
            self.withdrawn.push((self.id(at), self.w.now, indication.session));
            self.w.end(indication.session, if picked_up { "picked-up" } else { ANY });
            let provable = picked_up && self.is_confirmed(indication);
            if withdraws && !(provable && self.commits(&breach::INDICATION_OFF_MISSING, at)) {
                self.withdraw_indication(at, indication);
            }
        }
    }

    fn is_confirmed(&mut self, Indication { session, .. }: Indication) -> bool {
        !self.unconfirmed.contains(&session) && self.w.session(session).outcomes == ["succeeded"]
    }

    /// Waits for the answer to groupIndicationOn, which another connection could otherwise overtake.
    pub(super) fn withdraw_indication(&mut self, at: At, indication: Indication) {
        let Indication { member, session } = indication;
        if self.unconfirmed.contains(&session) {
            self.w.after(50..=50, Event::Withdrawal(at, indication));
        } else if self.is_confirmed(indication) {
            let argument = Value::Call { id: self.id(at), user: alias(member) };
            self.invoke_independently(
                self.view(at).endpoint,
                member,
                h450::GROUP_INDICATION_OFF,
                argument,
                session,
            );
        }
    }

    /// 7.7: the answer is in FACILITY, RELEASE COMPLETE or CONNECT.
    pub(super) fn on_indication(&mut self, request: Received) {
        let is_on = request.component.operation == h450::GROUP_INDICATION_ON;
        let answer = if is_on && self.w.chance(10) {
            self.w.pick(&[Kind::Error(h450::UNDEFINED), Kind::Reject])
        } else {
            Kind::Result
        };
        if is_on {
            self.w.session(request.session).settle(answer.outcome());
        }
        let mut kind = q931::FACILITY;
        if self.view(request.at).state == State::Calling {
            kind = self.w.pick(&[q931::FACILITY, q931::RELEASE_COMPLETE, q931::CONNECT]);
            if kind == q931::FACILITY {
                self.send(request.at, Message::new(q931::CONNECT));
            }
        }
        let result = (answer == Kind::Result && self.w.chance(50)).then_some(Value::Empty);
        self.answer(request, kind, answer, result);
    }

    pub(super) fn on_indication_answer(&mut self, Received { at, session, .. }: Received) {
        self.unconfirmed.retain(|&other| other != session);
        self.finish_independent(at);
    }
}
