//! The basic call of H.225.0.

use super::pickup::{Place, Waiting};
use super::{At, Call, End, Endpoint, Event, Message, Received, State, Zone, alias};
use crate::encode::h225::Identity;
use crate::encode::q931;
use crate::world::Action;

pub const CALLS: &[Action<Zone>] = &[
    ("call", 10, |zone| {
        if zone.find(|at, _| !zone.calls[at.call].identity.independent).len() >= 6 {
            return None;
        }
        let from = zone.w.rng.usize(..4);
        let to = (from + zone.w.rng.usize(1..4)) % 4;
        let at = zone.add_call(from, to, false, None);
        zone.send(at, Message::new(q931::SETUP));
        Some(())
    }),
    ("answer", 3, |zone| {
        zone.choose(|_, at, end| at.side == 1 && end.state == State::Alerting).and_then(|at| zone.answers(at))
    }),
    ("hang up", 4, Zone::hangs_up),
    ("hold", 2, Zone::holds),
    ("retrieve", 8, Zone::retrieves),
];

impl Zone {
    /// Gives the caller's end. The call has a new CallIdentifier unless `id` gives one (H.450.5, 8.3).
    pub(super) fn add_call(
        &mut self,
        from: Endpoint,
        to: Endpoint,
        independent: bool,
        id: Option<u32>,
    ) -> At {
        self.identifiers += 2;
        let identity = Identity {
            call: id.unwrap_or(self.identifiers),
            conference: self.identifiers + 1,
            calling: alias(from),
            called: alias(to),
            independent,
            maintained: self.maintains,
        };
        let ends = [from, to].map(|endpoint| End { endpoint, ..End::default() });
        self.calls.push(Call {
            identity,
            ends,
            hops: Vec::new(),
            sessions: Vec::new(),
            pickup: None,
            was_replaced: false,
        });
        At { call: self.calls.len() - 1, side: 0 }
    }

    fn is_handing_over(&self, at: At) -> bool {
        self.view(at).waiting.is_some_and(|waiting| waiting.is_gone || self.calls[at.call].pickup.is_some())
    }

    /// The user answers, unless somebody else is picking the call up.
    pub(super) fn answers(&mut self, at: At) -> Option<()> {
        (self.view(at).state == State::Alerting && !self.is_handing_over(at)).then(|| {
            self.send(at, Message::new(q931::CONNECT));
            self.stop_waiting(at, false);
        })
    }

    /// At the parked-to endpoint this is also the expiry of T3. A call that an endpoint makes for a procedure, or is
    /// handing over, is not the user's to clear.
    fn hangs_up(&mut self) -> Option<()> {
        let at = self.choose(|zone, at, end| {
            let is_offered = at.side == 0 || end.state != State::Calling || end.waiting.is_some();
            is_offered && !zone.is_handing_over(at) && end.predecessor.is_none() && end.serves.is_none()
        })?;
        if let Some(Waiting { park: Some(park), is_taken, .. }) = self.view(at).waiting {
            self.w.end(park, "timed-out");
            // The result of a local pickup can be on its way, and pass the tap first.
            if is_taken {
                self.w.end(park, "picked-up");
            }
        }
        self.release(at);
        Some(())
    }

    pub(super) fn release(&mut self, at: At) {
        self.send(at, Message::new(q931::RELEASE_COMPLETE));
    }

    pub(super) fn send(&mut self, at: At, message: Message) {
        if self.view(at).state != State::Released {
            self.transmit(at, message);
            self.advance(at, message);
            if message.kind == q931::RELEASE_COMPLETE {
                self.released(at);
            }
        }
    }

    fn advance(&mut self, at: At, message: Message) {
        self.end(at).state = match message.kind {
            q931::ALERTING => State::Alerting,
            q931::CONNECT => State::Active,
            q931::RELEASE_COMPLETE => State::Released,
            _ => return,
        };
    }

    pub(super) fn receive(&mut self, at: At, message: Message) {
        self.advance(at, message);
        if message.kind == q931::SETUP && self.w.chance(40) {
            self.send(at, Message::new(q931::CALL_PROCEEDING));
        }
        if let Some(((component, _), session)) = message.apdu.zip(message.session) {
            self.receive_component(Received { at, component, session });
        } else if message.kind == q931::SETUP {
            self.send(at, Message::new(q931::ALERTING));
            let is_answered = self.w.chance(65);
            self.start_waiting(at, Waiting::new(Place::Alerting, None, None), !is_answered);
            if is_answered {
                self.w.after(20..=700, Event::Answers(at));
            }
        }
        if message.kind == q931::RELEASE_COMPLETE {
            self.released(at);
        }
    }

    /// This end has sent or received RELEASE COMPLETE.
    fn released(&mut self, at: At) {
        self.calls[at.call].sessions.iter().for_each(|&session| self.w.end(session, "cleared"));
        for session in std::mem::take(&mut self.end(at).asked) {
            self.w.session(session).abandon();
        }
        self.abandon_park(at);
        self.abandon_pickup(at);
    }
}
