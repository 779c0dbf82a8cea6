//! The Call Park request, up to the confirmation or the refusal (6.3.2.1 a, 6.3.2.2 a, 6.4.2).

use smallvec::SmallVec;

use super::access::{Access, on_link};
use super::dialogue::Dialogue;
use super::elements::{self, CONFIRMATION_TONE, InformationRequest, Status};
use super::refusal::{self, Denial, FACILITY_REJECTED, INCOMPATIBLE, NO_CHANNEL, Obstacle, VIOLATED};
use super::state::{Event, STANDARD, State};
use super::timers::{ANSWER_TIME, TOGETHER};
use crate::call::{BROADCAST, Call, CallState, Calls, End, HoldState, Party};
use crate::message::q931::{Cause, MessageType as M};
use crate::service::pending::begins_clearing;
use crate::service::{SessionHandle, Step, rules};

rules! {
    STANDARD;
    INCOMPLETE: Error Service "park-refusal-incomplete" "6.3.2.2"
        "A refusal for the DN or for lack of resources must set the Call Park indicator to idle, and one for the DN must complete any prompt.";
    NOT_RETAINED: Error Call "park-refused-call-cleared" "6.3.2.2"
        "The network must refuse Call Park in an INFORMATION message, and keep the call.";
}

/// The messages that change which calls are active and connected.
const STATE_CHANGES: [M; 11] = [
    M::CONNECT,
    M::CONNECT_ACKNOWLEDGE,
    M::HOLD,
    M::HOLD_ACKNOWLEDGE,
    M::HOLD_REJECT,
    M::RETRIEVE,
    M::RETRIEVE_ACKNOWLEDGE,
    M::RETRIEVE_REJECT,
    M::DISCONNECT,
    M::RELEASE,
    M::RELEASE_COMPLETE,
];

pub(super) struct Request {
    pub dialogue: Dialogue,
    obstacle: Option<Obstacle>,
    /// Two calls are active, so the refusal can name neither.
    is_ambiguous: bool,

    /// A call changed its state meanwhile, so the capture does not show which state the network found.
    is_crossed: bool,
    /// The latest message confirmed the park, or cleared a call that may have been parked.
    pub is_accepted: bool,
}

/// The calls that a request with the null call reference could mean.
pub(super) fn connected<'a>(step: &Step<'_>, access: &Access, calls: &'a Calls) -> SmallVec<[&'a Call; 8]> {
    let mut active = calls.beside(step.call);
    active.retain(|call| {
        matches!(call.state, CallState::Active | CallState::Unknown) && call.hold != HoldState::Held
    });
    let preferences: [&dyn Fn(&Call) -> bool; 2] =
        [&|call| access.is_voice(call) != Some(false), &|call| call.hold != HoldState::HoldRequest];
    for is_preferred in preferences {
        if active.iter().any(|call| is_preferred(call)) {
            active.retain(|call| is_preferred(call));
        }
    }
    active
}

fn obstacle_on(call: &Call, access: &Access, calls: &Calls) -> Option<Obstacle> {
    let is_certain = calls.is_certain(call);
    let state = match (call.state, call.hold) {
        (_, HoldState::Held) => Some(("for a held call", "6.4.2")),
        (CallState::Active | CallState::Unknown, _) => None,
        _ => Some(("for a call that is not active", "6.3.2.2")),
    };
    match (access.is_voice(call), state) {
        // With two reasons, either cause will do.
        (Some(false), _) => Some(Obstacle { is_only: state.is_none(), ..Obstacle::not_voice(is_certain) }),
        (_, Some((what, clause))) => {
            Some(Obstacle { clause, ..Obstacle::violation(what, Some(Denial::ShortTerm), is_certain) })
        }
        _ => None,
    }
}

fn obstacle_without_call(
    step: &Step<'_>,
    active: &[&Call],
    access: &Access,
    calls: &Calls,
) -> Option<Obstacle> {
    if !active.is_empty() {
        let is_plain = |call: &&Call| calls.is_certain(call) && access.is_voice(call) == Some(true);
        let what = "with the null call reference and several active calls";
        Some(Obstacle::violation(what, Some(Denial::ShortTerm), active.iter().all(is_plain)))
    } else if !calls.has_every_call(step.call.link) {
        // The terminal can have any number of calls from before the capture.
        None
    } else if calls.beside(step.call).is_empty() {
        // A call that rings at every terminal, or is being cleared, may count as in progress.
        let denial = access.occupying(calls, step.at.time).next().is_none().then_some(Denial::LongTerm);
        Some(Obstacle::violation("from a terminal with no call", denial, true))
    } else {
        Some(Obstacle::violation("from a terminal with no connected call", Some(Denial::ShortTerm), true))
    }
}

fn name_parties(call: &Call, access: &Access, handle: &mut SessionHandle<'_>) {
    handle.attach(call);
    handle.party("parking", call.number_at(End::USER));
    handle.party("parked", access.remote(call).number);
}

impl Request {
    pub fn begin(step: &Step<'_>, is_mixed: bool, access: &Access, handle: &mut SessionHandle<'_>) -> Self {
        let calls = handle.calls;
        let meant = if step.call.is_call {
            SmallVec::from_slice(&[step.call])
        } else {
            connected(step, access, calls)
        };
        let (call, obstacle) = match meant[..] {
            [call] => {
                // The null call reference may mean a call that the capture has not shown.
                let is_meant = step.call.is_call || calls.has_every_call(call.link);
                let obstacle = obstacle_on(call, access, calls);
                (
                    Some(call),
                    obstacle.map(|found| Obstacle { is_certain: found.is_certain && is_meant, ..found }),
                )
            }
            _ => (None, obstacle_without_call(step, &meant, access, calls)),
        };
        let if_every_call = (!step.call.is_call && meant.len() < 2).then_some(step.call.link);
        let obstacle = obstacle.map(|obstacle| Obstacle { if_every_call, ..obstacle });
        // With the null call reference, the network may take the request for another call than we do.
        let is_only = calls.has_every_call(step.call.link) && calls.beside(step.call).len() == 1;
        if let Some(call) = call.filter(|_| step.call.is_call || is_only) {
            name_parties(call, access, handle);
        }
        handle.index_under(on_link(step.call.link));
        let mut dialogue =
            Dialogue::new(step, call.map(|call| call.key), elements::feature_activation(step.message));
        dialogue.is_mixed = is_mixed;
        dialogue.state.on(Event::ParkRequest, "Feature activation", handle);
        dialogue.receive(step, handle);
        Self { dialogue, obstacle, is_ambiguous: meant.len() > 1, is_crossed: false, is_accepted: false }
    }

    /// Returns whether the message had a part in this request.
    pub fn receive(&mut self, step: &Step<'_>, access: &Access, handle: &mut SessionHandle<'_>) -> bool {
        let (message, call, from_network) = (step.message, step.call, step.from == End::NETWORK);
        // A call that is not yet answered can fail with any cause, for reasons of its own.
        let was_active = matches!(
            call.clearing.map_or(call.state, |(_, state)| state),
            CallState::Active | CallState::Unknown
        );
        let clears = from_network && was_active && begins_clearing(step);
        if self.dialogue.state == State::Idle {
            if clears && self.dialogue.concerns(step) {
                report_cleared(step, handle);
            } else if self.dialogue.concerns(step) && elements::feature_activation(message).is_some() {
                handle.close();
            }
            return false;
        }
        if self.dialogue.has_null_reference && from_network && call.is_call && step.tei == self.dialogue.tei {
            // The network shows which call it took the request for.
            let is_answer = elements::indication(message, self.dialogue.feature).is_some()
                || message.kind == M::INFORMATION && message.cause.is_some();
            let is_tone = elements::has_signal(message, CONFIRMATION_TONE)
                && self.dialogue.has_dn()
                && (self.dialogue.completed.is_some() || self.dialogue.call.is_none())
                && step.at.time.since(self.dialogue.last) < ANSWER_TIME;
            if is_tone || is_answer && self.dialogue.call.is_none() {
                self.is_crossed |= self.dialogue.call.is_some_and(|meant| meant != call.key);
                self.dialogue.change_call(Some(call));
            } else if (clears || was_active && (message.kind == M::DISCONNECT || message.kind == M::RELEASE))
                && self.dialogue.call == Some(call.key)
                && self.dialogue.is_unanswered()
                && (!handle.legs().contains(&call.key) || handle.calls.has_crossed(call.link))
            {
                handle.detach(call.key);
                self.dialogue.change_call(None);
                self.is_crossed = true;
            }
        }
        // The request can be for a call whose states the capture lacks, and it ends with that call.
        self.dialogue.is_mixed |= self.dialogue.has_null_reference
            && step.tei == self.dialogue.tei
            && self.dialogue.call != Some(call.key)
            && begins_clearing(step)
            && !handle.calls.is_certain(call);
        let concerns = self.dialogue.concerns(step);
        let has_part = concerns && self.dialogue.receive(step, handle);
        if has_part && self.dialogue.prompt == Some(step.at) {
            // A network that prompts has found one connected call, although it may have cleared another first.
            let request = (End::USER, self.dialogue.opened, handle.get().first().time);
            let found = handle.calls.on_data_link(step.call).filter(|call| {
                call.as_read(request)
                    .is_some_and(|(state, hold)| state == CallState::Active && hold != HoldState::Held)
            });
            if self.dialogue.call.is_none()
                && let [only] = found.collect::<SmallVec<[_; 2]>>()[..]
            {
                self.dialogue.change_call(Some(only));
                self.is_crossed = true;
            }
            // The request ends with its call.
            let call = self.dialogue.call.and_then(|key| handle.calls.get(key));
            call.into_iter().for_each(|call| handle.attach(call));
        }
        if has_part && from_network {
            self.receive_answer(step, clears, access, handle);
        }
        // The user may hang up before the tone. Once the network clears too, it has sent its last answer.
        let is_over = call.state == CallState::Clearing
            && (from_network && message.kind != M::INFORMATION || call.ending.is_some());
        self.is_accepted |=
            has_part && is_over && self.dialogue.state != State::Idle && self.may_have_parked(step, handle);
        self.is_crossed |= !self.is_accepted && self.is_changed_by(step);
        let is_answer = self.is_accepted
            || self.dialogue.state == State::Idle
            || handle.touched().any(|key| key == handle.key);
        concerns && self.dialogue.overlaps(step) || has_part && from_network && is_answer
    }

    fn receive_answer(
        &mut self,
        step: &Step<'_>,
        clears: bool,
        access: &Access,
        handle: &mut SessionHandle<'_>,
    ) {
        let message = step.message;
        let is_refusal = message.cause().is_some_and(refusal::is_refusal);
        match message.cause {
            Some(cause) if message.kind == M::INFORMATION => self.refuse(step, cause, access, handle),
            _ if is_refusal && clears => {
                name_parties(step.call, access, handle);
                self.dialogue.refuse(step, step.call.number_at(End::USER), handle);
                report_cleared(step, handle);
                handle.close();
            }
            _ if message.kind != M::PROGRESS => {}
            _ if is_refusal && step.call.state == CallState::Active => {
                self.dialogue.refuse(step, step.call.number_at(End::USER), handle);
                refusal::report_message("PROGRESS", "INFORMATION", self.dialogue.is_complete(handle), handle);
                handle.close();
            }
            _ => self.is_accepted = self.is_confirmed_by(step),
        }
    }

    /// For when the call is cleared with neither a confirmation nor a refusal.
    fn may_have_parked(&self, step: &Step<'_>, handle: &SessionHandle<'_>) -> bool {
        let dialogue = &self.dialogue;
        let is_indicated = dialogue.indicators.iter().any(|indicator| indicator.is_certain);
        // The answers to a request on a call are not mixed with those to a later one on the null call reference.
        if dialogue.is_complete(handle)
            || dialogue.leaves_null_reference && handle.calls.is_intact(dialogue.link, dialogue.opened)
        {
            // The confirmation tone can play for a while, although no PROGRESS has announced it.
            let is_after_tone =
                step.call.cleared_from == Some(End::NETWORK) && step.message.kind == M::DISCONNECT;
            dialogue.has_dn()
                && (self.was_just_completed(step)
                    || (is_indicated || is_after_tone) && dialogue.completed.is_some_and(|at| at != step.at))
        } else {
            self.was_just_completed(step) || is_indicated
        }
    }

    /// The network reads a terminal's messages in order, so a later one from it counts only after a prompt.
    fn is_changed_by(&self, step: &Step<'_>) -> bool {
        let dialogue = &self.dialogue;
        let is_involved = Some(step.call.key) == dialogue.call
            || self.dialogue.has_null_reference && [dialogue.tei, BROADCAST].contains(&step.tei);
        let is_change =
            step.message.kind == M::SETUP || STATE_CHANGES.iter().any(|&kind| step.message.kind == kind);
        is_involved && is_change && (step.from == End::NETWORK || dialogue.prompt.is_some())
    }

    /// What obliged the network to refuse. A call's bearer cannot change.
    fn obstacle(&self) -> Option<Obstacle> {
        self.obstacle
            .filter(|obstacle| {
                !self.is_crossed || obstacle.cause == INCOMPATIBLE && !self.dialogue.has_null_reference
            })
            .map(|obstacle| Obstacle { is_certain: obstacle.is_certain && !self.is_crossed, ..obstacle })
    }

    /// On a call that is not yet active, PROGRESS has other uses.
    fn is_confirmed_by(&self, step: &Step<'_>) -> bool {
        elements::has_signal(step.message, CONFIRMATION_TONE)
            || step.call.state == CallState::Active && self.dialogue.has_dn() && self.was_just_completed(step)
    }

    fn was_just_completed(&self, step: &Step<'_>) -> bool {
        // A DISCONNECT that itself ends the prompt is for a party who hung up during the dialling.
        let earlier = self.dialogue.completed.filter(|&at| at != step.at);
        earlier.is_some_and(|at| step.at.time.since(at.time) < ANSWER_TIME)
    }

    pub fn check_accepted(&self, handle: &mut SessionHandle<'_>) {
        self.dialogue.check_prompt(handle);
        self.dialogue.check_completion(true, handle);
        if let Some(obstacle) = self.obstacle() {
            obstacle.report_accepted(self.dialogue.is_complete(handle), handle);
        }
    }

    fn refuse(&mut self, step: &Step<'_>, cause: Cause<'_>, access: &Access, handle: &mut SessionHandle<'_>) {
        let call = self.dialogue.call.and_then(|call| handle.calls.get(call));
        call.into_iter().for_each(|call| name_parties(call, access, handle));
        self.dialogue.refuse(step, call.and_then(|call| call.number_at(End::USER)), handle);
        let (dialogue, is_complete) = (&self.dialogue, self.dialogue.is_complete(handle));
        dialogue.check_prompt(handle);
        refusal::check_coding(cause, handle);

        let is_voice =
            call.is_some_and(|call| access.is_voice(call) == Some(true) && handle.calls.is_certain(call));
        // A network that has prompted has found the call fit to park, so only the DN or a lack of resources is left.
        let is_for_dn = is_complete && dialogue.prompt.is_some() && dialogue.has_dn();
        let is_short_term = Denial::of(cause) == Some(Denial::ShortTerm);
        let was_connected =
            call.is_some_and(|call| handle.calls.is_certain(call) && call.hold == HoldState::Idle);
        match (self.obstacle(), cause.value) {
            (None, VIOLATED | INCOMPATIBLE) if self.is_crossed || dialogue.is_mixed => {}
            // The DN can be wrong as well, and the user may not subscribe at all.
            (Some(obstacle), value) => {
                let has_other_reason =
                    value == FACILITY_REJECTED && dialogue.has_dn() || value == refusal::NOT_SUBSCRIBED;
                obstacle.check_cause(cause, is_complete && !has_other_reason, handle);
            }
            (None, INCOMPATIBLE) if is_voice => {
                refusal::report_unfounded(
                    cause,
                    "on a speech or 3.1 kHz audio call",
                    is_complete && step.call.is_call,
                    handle,
                );
            }
            // 6.4.13: the call may be a conference, which only provisioned keys would show.
            (None, VIOLATED) if is_short_term && was_connected => {
                refusal::report_unfounded(cause, "for an active call", is_for_dn, handle);
            }
            (None, value) if !refusal::is_refusal(value) => {
                refusal::report_unfounded(cause, "to park", is_for_dn && dialogue.rules_out(value), handle);
            }
            _ => {}
        }
        if self.is_ambiguous && !self.is_crossed && step.call.is_call && cause.value == VIOLATED {
            let proven = is_complete && self.obstacle().is_some_and(|obstacle| obstacle.is_certain);
            let due = "INFORMATION with the null call reference";
            refusal::report_message("INFORMATION on one of the calls", due, proven, handle);
        }
        self.check_elements(step, cause.value, handle);
        // The session waits to see that the call is kept.
        if call.is_some() { handle.wake_after(TOGETHER) } else { handle.close() }
    }

    /// Where an earlier message had the element, the terminal has what it needs, and this is only a warning.
    fn check_elements(&self, step: &Step<'_>, cause: u8, handle: &mut SessionHandle<'_>) {
        let dialogue = &self.dialogue;
        let completes = elements::information_request(step.message) == Some(InformationRequest::Completed);
        let idles = elements::indication(step.message, dialogue.feature) == Some(Status::Idle);
        let (lacking, was_sent) = match cause {
            FACILITY_REJECTED if dialogue.prompt.is_some() && !completes => {
                ("completing the information request", dialogue.completed.is_some())
            }
            FACILITY_REJECTED | NO_CHANNEL if !idles => {
                ("setting the indicator to idle", dialogue.showed_idle)
            }
            _ => return,
        };
        let breach = INCOMPLETE.broken_by(Party::Network).proven(!was_sent && dialogue.is_complete(handle));
        handle.report(
            breach,
            format_args!("refused with {} without {lacking}", refusal::describe(cause, None)),
        );
    }
}

/// With an ordinary cause, the other party may have hung up at that moment.
fn report_cleared(step: &Step<'_>, handle: &mut SessionHandle<'_>) {
    handle.touch(step);
    // During a gap, the call reference may have passed to another call.
    let proven = step.message.cause().is_some_and(refusal::is_refusal)
        && !handle.calls.has_gap(step.call.link, handle.opened());
    let breach = NOT_RETAINED.broken_by(Party::Network).proven(proven);
    handle.report(breach, format_args!("refused to park {} and cleared it", step.call.label()));
}
