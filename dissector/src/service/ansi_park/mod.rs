//! ATIS-1000653: ISDN call park.
//!
//! | clause | file |
//! |---|---|
//! | 6.1, codings | `elements` |
//! | 6.2.3, states and timers | `state`, `timers` |
//! | 6.3.2.1 a and b, the prompt for the Parked DN | `dialogue` |
//! | 6.3.2.1 a, Call Park request | `request` |
//! | 6.3, the parked call | `parked` |
//! | 6.3.2.1, the Call Park Retrieve indicators | `indicator` |
//! | 6.3.2.1 b, 6.3.2.2 b, Call Park Retrieve | `retrieve`, `retrieval` |
//! | 6.3.2.1 c, 6.4, ring-back | `ring_back`, `offer` |
//! | 6.3.2.2, 6.4.2, the causes of refusals | `refusal` |
//!
//! The null call reference, the indicators and the ring-back all lie outside the call that is parked. So the
//! procedure hands every message of an access to that access's sessions, and their machines take none themselves.

mod access;
mod dialogue;
mod elements;
mod indicator;
mod inference;
mod offer;
mod parked;
mod refusal;
mod request;
mod retrieval;
mod retrieve;
mod ring_back;
mod state;
mod timers;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::call::{Call, Calls, End, LinkKey, Party, Tick};
use crate::message::Protocol;
use crate::message::q931::{ElementId, MessageType as M};
use crate::service::context::Keys;
use crate::service::{
    Machine, Outcome, Procedure, Rule, Service, SessionContext, SessionHandle, SessionKey, Step,
};
use access::{Access, on_link};
use inference::Candidate;
use parked::{CONFIRMATION, INDICATORS_IDLE_WITHIN, Offer, Park, Parked, UNPARKED, with_parked};
use request::Request;
use retrieve::Retrieve;
use state::STANDARD;
use timers::{ANSWER_TIME, PROOF_WITHIN};

#[derive(Default)]
pub(super) struct AnsiPark {
    /// The D channels that are provisioned, or on which a feature key has been pressed.
    accesses: HashMap<LinkKey, (Access, Vec<Candidate>)>,
}

impl Procedure for AnsiPark {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        let requests = [dialogue::RULES, request::RULES, refusal::RULES];
        let parked = [parked::RULES, indicator::RULES, offer::RULES, ring_back::RULES, retrieve::RULES];
        requests.into_iter().chain(parked).flatten().copied()
    }

    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if step.message.protocol() == Protocol::Q931
            && (self.watches(step.call.link, context.calls)
                || step.message.has_element(ElementId::FEATURE_ACTIVATION))
        {
            self.follow(step, context);
        }
    }

    fn call_ended(&mut self, call: &Call, _context: &mut SessionContext<'_>) {
        if let Some((access, candidates)) = self.accesses.get_mut(&call.link) {
            access.forget(call.key);
            candidates.retain(|candidate| candidate.dialogue.call != Some(call.key));
        }
    }
}

impl AnsiPark {
    fn watches(&self, link: LinkKey, calls: &Calls) -> bool {
        calls.any_provisions_park() && calls.settings(&calls[link]).provisions_park()
            || self.accesses.contains_key(&link)
    }

    fn follow(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if self.accesses.len() == self.accesses.capacity() && !self.accesses.contains_key(&step.call.link) {
            self.accesses.retain(|&link, _| context.calls.last_heard(link).is_some());
        }
        let (access, candidates) = self.accesses.entry(step.call.link).or_default();
        access.note(step);

        let (is_taken, is_retrieving) = hand_to_sessions(step, access, context);

        let from_user = step.from == End::USER;
        let key = elements::feature_activation(step.message);
        if from_user && key.is_some() && key == context.calls.settings(step.link).park_feature {
            context.open(Service::Park, STANDARD, step, |handle| {
                Park::Requested(Box::new(Request::begin(step, is_taken, access, handle)))
            });
        } else if from_user {
            retrieve::begin_if_requested(step, is_taken, access, context);
        } else if step.message.kind == M::SETUP && step.call.opened == step.tick {
            offer::recognise(step, access, context);
        } else if !is_retrieving {
            indicator::assign(step, access, context);
        }
        inference::follow(step, candidates, access, context);
    }
}

/// Returns whether the message had a part in a request, and whether that was a retrieve.
fn hand_to_sessions(step: &Step<'_>, access: &mut Access, context: &mut SessionContext<'_>) -> (bool, bool) {
    let correlation = on_link(step.call.link);
    let mut requests: SmallVec<[(Tick, SessionKey); 4]> =
        context.under::<Retrieve>(correlation).map(|(key, retrieve)| (retrieve.opened(), key)).collect();
    let mut parked = Keys::new();
    for (key, park) in context.under::<Park>(correlation) {
        match park {
            Park::Requested(request) => requests.push((request.dialogue.opened, key)),
            Park::Parked(_) => parked.push(key),
        }
    }
    // The network answers requests in order, so its message is for the oldest that takes it.
    requests.sort_unstable();
    let (mut is_taken, mut is_retrieving) = (false, false);
    for (_, key) in requests {
        let may_take = step.from == End::USER || !is_taken;
        context.with(key, |retrieve: &mut Retrieve, handle| {
            is_retrieving |= may_take && retrieve.receive(step, access, handle);
        });
        context.with(key, |park: &mut Park, handle| match park {
            Park::Requested(request) if may_take => {
                is_taken |= request.receive(step, access, handle);
                if request.is_accepted {
                    *park = Park::Parked(Box::new(accept(request, step, access, handle)));
                }
            }
            // The message can have been for this request.
            Park::Requested(request) => request.dialogue.is_mixed |= request.dialogue.concerns(step),
            Park::Parked(_) => {}
        });
        is_taken |= is_retrieving;
    }
    for key in parked {
        with_parked(key, context, |parked, handle| parked.receive(step, is_retrieving, access, handle));
    }
    (is_taken, is_retrieving)
}

/// The step is the PROGRESS that confirms a park, or the clearing of a call that the network may have parked.
fn accept(request: &Request, step: &Step<'_>, access: &mut Access, handle: &mut SessionHandle<'_>) -> Parked {
    let (dialogue, message) = (&request.dialogue, step.message);
    let mut parked = Parked::begin(step, dialogue, access, handle);
    let breach = CONFIRMATION.broken_by(Party::Network).at(step.at);
    if message.kind == M::PROGRESS {
        if let Some(lacking) = elements::lacks_for_tone(message, elements::CONFIRMATION_TONE) {
            // During a gap, the call reference may have passed to a retrieve.
            let breach = breach.proven(message.damage().is_none() && parked.is_whole);
            handle.report(breach, format_args!("sent PROGRESS without {lacking}"));
        }
    } else if message.kind == M::DISCONNECT && step.call.cleared_from == Some(End::NETWORK) {
        parked.lacks_confirmation = Some(breach.proven(dialogue.is_complete(handle)));
    }
    if message.kind == M::PROGRESS || parked.is_indicated() {
        request.check_accepted(handle);
        parked.confirm(message.name(), handle);
        parked.check_dn_was_free(handle);
    } else if parked.lacks_confirmation.is_some() {
        parked.lacks_answer = dialogue.missing_answer(handle);
        if parked.lacks_answer.is_none() {
            // The other party may have hung up just then.
            parked::report_no_confirmation(breach.proven(false), handle);
        }
    }
    parked
}

impl Parked {
    fn receive(
        &mut self,
        step: &Step<'_>,
        is_retrieving: bool,
        access: &mut Access,
        handle: &mut SessionHandle<'_>,
    ) {
        let is_busy = access.occupying(handle.calls, step.at.time).any(|call| !self.is_ring_back(call));
        self.timer.note_calls(step.at.time, is_busy);
        self.timer.may_have_rung |=
            step.call.is_call && step.call.opened == step.tick && !step.call.seen_from_start;
        if Some(step.call.key) == self.leg && step.call.clearing.is_some() {
            handle.touch(step);
            if step.from == End::USER {
                self.check_cleared(step.at.time, handle);
            }
            self.leg = None;
        }
        if self.is_confirmed() && self.is_ring_back(step.call) {
            self.check_interactions(step, handle);
            self.receive_ring_back(step, access, handle);
        }
        if step.from == End::NETWORK && step.message.has_element(ElementId::FEATURE_INDICATION) {
            self.receive_indication(step, is_retrieving, handle);
        }
    }

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        let is_live = |&key| handle.calls.get(key).is_some_and(|call| call.ending.is_none());
        if let Some(attempt) = self.ringing().filter(|_| self.is_ring_back(call))
            && !attempt.calls.iter().any(is_live)
            && (call.ending.is_some_and(|ending| ending.is_shown()) || attempt.offer == Offer::Connecting)
        {
            self.end_attempt("clearing", handle);
        }
        let heard = handle.calls.last_heard(self.link).unwrap_or(handle.now.time);
        let is_shown = call.ending.is_some_and(|ending| ending.is_shown());
        if self.leg == Some(call.key) {
            self.check_cleared(if is_shown { handle.now.time } else { heard }, handle);
        }
        if self.left.is_some_and(|(.., at)| heard.since(at.time) >= ANSWER_TIME)
            && (!is_shown || self.has_heard_terminals(handle))
        {
            self.finish(handle);
        }
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        if let Some((ended_by, _, at)) = self.left {
            let waits = !self.has_heard_terminals(handle) && handle.now.time.since(at.time) < PROOF_WITHIN;
            if waits && ended_by != UNPARKED {
                handle.wake_after(INDICATORS_IDLE_WITHIN)
            } else {
                self.finish(handle)
            }
        } else if self.ringing().is_some_and(|attempt| attempt.offer != Offer::Responded) {
            self.end_attempt("T-Arb expiry", handle);
        } else {
            self.check_cleared(handle.now.time, handle);
            self.check_rang_back(handle);
            self.lacks_answer.take().into_iter().for_each(|missing| missing.report(handle));
            if !handle.calls.has_gap(self.link, self.opened) {
                handle.settle(Outcome::Unanswered);
            }
            handle.close();
        }
    }
}

impl Machine for Park {
    fn message(&mut self, _step: &Step<'_>, _handle: &mut SessionHandle<'_>) {}

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        match self {
            Self::Requested(request) => request.dialogue.call_ended(call, handle),
            Self::Parked(parked) => parked.call_ended(call, handle),
        }
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        match self {
            Self::Requested(request) => request.dialogue.timeout(handle),
            Self::Parked(parked) => parked.timeout(handle),
        }
    }

    fn capture_ended(&mut self, handle: &mut SessionHandle<'_>) {
        if let Self::Parked(parked) = self {
            parked.lacks_answer.take().into_iter().for_each(|missing| missing.report(handle));
        }
        match self.parked().map(|parked| (parked.left, parked.is_whole)) {
            Some((Some((ended_by, ..)), _)) => handle.end(ended_by),
            // Nothing has shown that the call was parked before it was cleared.
            Some((None, true)) => handle.settle(Outcome::Unanswered),
            _ => {}
        }
    }
}
