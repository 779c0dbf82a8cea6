//! The exchange in which a user gives the Parked DN. 6.3.2.1 a and b word it alike.

use std::time::Duration;

use compact_str::CompactString;

use super::elements::{self, Indicator, InformationRequest, Status};
use super::refusal::TIMER_EXPIRY;
use super::state::{Event, STANDARD, State};
use super::timers::{ANSWER_TIME, PROOF_WITHIN, TOGETHER};
use crate::call::{Call, CallKey, CallState, End, LinkKey, Party, Tick};
use crate::frame::{Stamp, Timestamp};
use crate::message::q931::{ElementId, MessageType as M};
use crate::service::{Breach, Outcome, SessionContext, SessionHandle, Step, rules};

rules! {
    STANDARD;
    UNANSWERED: Error Service "park-request-unanswered" "6.3.2"
        "The network must prompt for the Parked DN, carry the request out, or refuse it with a cause.";
    PROMPT: Error Service "park-prompt-without-indication" "6.3.2.1"
        "A prompt for the Parked DN must come with a Feature indication of status 'prompt'.";
    COMPLETION: Error Service "park-dialling-not-completed" "6.3.2.1"
        "The network must answer the Parked DN with 'information request completed' and a Feature indication of status 'idle'.";
}

/// No clause limits the wait for a digit or for an answer. This outlasts T302 and any switch's digit timer.
const DIALOGUE_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_DIGITS: usize = 40;

pub(super) struct Dialogue {
    pub state: State,
    pub link: LinkKey,
    pub tei: u8,
    /// `None` where the null call reference names no one call.
    pub call: Option<CallKey>,
    pub feature: Option<u16>,
    pub opened: Tick,
    pub digits: CompactString,
    /// The user has signalled the end of dialling.
    pub is_ended: bool,
    pub prompt: Option<Stamp>,
    showed_prompt: bool,
    pub completed: Option<Stamp>,
    pub showed_idle: bool,
    pub indicators: Vec<Indicator>,
    /// The time of its latest message.
    pub last: Timestamp,
    /// When the clearing of its call began.
    cleared: Option<Timestamp>,
    /// The terminal has made another request as well, and the network may be answering that one.
    pub is_mixed: bool,
    /// That request came later.
    is_followed: bool,
    pub has_null_reference: bool,
    /// Only the later request has the null call reference, so messages with it are for that one.
    pub leaves_null_reference: bool,
    /// Since when an answer from the network is awaited.
    pub awaited: Option<Stamp>,
}

impl Dialogue {
    pub fn new(step: &Step<'_>, call: Option<CallKey>, feature: Option<u16>) -> Self {
        Self {
            state: State::Idle,
            link: step.call.link,
            tei: step.tei,
            call,
            feature,
            opened: step.tick,
            digits: CompactString::default(),
            is_ended: false,
            prompt: None,
            showed_prompt: false,
            completed: None,
            showed_idle: false,
            indicators: Vec::new(),
            last: step.at.time,
            cleared: None,
            is_mixed: false,
            is_followed: false,
            has_null_reference: !step.call.is_call,
            leaves_null_reference: false,
            awaited: Some(step.at),
        }
    }

    /// The network has taken a request with the null call reference for another call than the one that was meant.
    pub fn change_call(&mut self, call: Option<&Call>) {
        if self.call != call.map(|call| call.key) {
            self.call = call.map(|call| call.key);
            self.cleared = call.filter(|call| call.state == CallState::Clearing).map(|call| call.last().time);
        }
    }

    /// Whether the message is on its call or on its terminal's null call reference. Without a call, any key counts too.
    pub fn concerns(&self, step: &Step<'_>) -> bool {
        let is_key = self.call.is_none() && step.message.has_element(ElementId::FEATURE_ACTIVATION);
        let is_null = !step.call.is_call && !self.leaves_null_reference;
        step.tei == self.tei && (Some(step.call.key) == self.call || is_null || is_key)
    }

    /// Reads a message that concerns it, and returns whether that had a part in the exchange.
    pub fn read(&mut self, step: &Step<'_>) -> bool {
        let message = step.message;
        if step.call.is_call && step.call.state == CallState::Clearing {
            self.cleared.get_or_insert(step.at.time);
        }
        if step.from == End::USER {
            self.is_mixed |= step.tick != self.opened && message.has_element(ElementId::FEATURE_ACTIVATION);
            if self.completed.is_some()
                || self.cleared.is_some() && step.tick != self.opened
                || message.kind != M::SETUP && message.kind != M::INFORMATION
            {
                return false;
            }
            let room = MAX_DIGITS.saturating_sub(self.digits.len());
            let before = (self.digits.len(), self.is_ended);
            self.digits.extend(elements::keys(message).take(room));
            self.is_ended |= self.digits.ends_with('#') || message.has_element(ElementId::SENDING_COMPLETE);
            if self.is_ended && !before.1 {
                self.awaited.get_or_insert(step.at);
            }
            return before != (self.digits.len(), self.is_ended);
        }
        let (request, status) =
            (elements::information_request(message), elements::indication(message, self.feature));
        self.showed_prompt |= status == Some(Status::Prompt);
        self.showed_idle |= status == Some(Status::Idle);
        if request.is_some() || status.is_some() {
            self.awaited = None;
        }
        match request {
            Some(InformationRequest::Prompt) => (self.prompt, self.completed) = (Some(step.at), None),
            Some(InformationRequest::Completed) => {
                self.completed = Some(step.at);
                self.awaited = self.has_dn().then_some(step.at);
            }
            None => {}
        }
        request.is_some() || status.is_some()
    }

    /// The same, for a session. Returns whether the message is for this request, and not for a later one.
    pub fn receive(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) -> bool {
        let settings = handle.calls.settings(step.link);
        let key = elements::feature_activation(step.message).filter(|_| step.tick != self.opened);
        if key.is_some() && [settings.park_feature, settings.retrieve_feature].contains(&key) {
            // The answer to this request may still be on its way.
            self.is_followed = step.at.time.since(self.last) < ANSWER_TIME;
            self.is_mixed |= self.is_followed;
            self.leaves_null_reference = !self.has_null_reference && !step.call.is_call;
            if !self.is_followed || self.awaited.is_none() && !self.has_dn() {
                self.give_up(handle);
            }
            return false;
        }
        let is_prompt = elements::information_request(step.message) == Some(InformationRequest::Prompt);
        let is_released =
            step.from == End::NETWORK && step.message.kind == M::RELEASE && self.completed.is_none();
        let is_dropped = is_released && self.cleared.is_some() && (self.is_followed || self.prompt.is_some());
        if is_dropped || self.is_followed && is_prompt && self.prompt.is_some() {
            self.give_up(handle);
            return false;
        }
        if self.read(step) || step.tick == self.opened {
            handle.touch(step);
            handle.wake_after(DIALOGUE_TIMEOUT);
            self.last = step.at.time;
            if is_prompt && step.from == End::NETWORK {
                self.state.on(Event::Prompt, step.message.name(), handle);
            }
        }
        true
    }

    /// Whether a new request with this message can be confused with this one.
    pub fn overlaps(&self, step: &Step<'_>) -> bool {
        step.from == End::USER
            && (self.is_followed || !step.message.has_element(ElementId::FEATURE_ACTIVATION))
    }

    pub fn refuse(&mut self, step: &Step<'_>, own_dn: Option<&str>, handle: &mut SessionHandle<'_>) {
        handle.touch(step);
        handle.party("parked-dn", self.parked_dn(own_dn));
        handle.fail_with_cause(step.message.cause());
        self.state.on(Event::Refusal, step.message.name(), handle);
    }

    pub fn is_unanswered(&self) -> bool {
        self.prompt.is_none() && self.completed.is_none()
    }

    pub fn has_dn(&self) -> bool {
        self.is_ended || !self.digits.is_empty()
    }

    /// Whether a cause that 6.3.2.2 does not name is wrong. No clause gives one for a user who stops dialling.
    pub fn rules_out(&self, cause: u8) -> bool {
        self.has_dn() && cause != TIMER_EXPIRY
    }

    pub fn is_abbreviated(&self) -> bool {
        self.is_ended && self.digits.trim_end_matches('#').is_empty()
    }

    /// The end of dialling before any digit stands for the user's own DN.
    pub fn parked_dn<'a>(&'a self, own: Option<&'a str>) -> Option<&'a str> {
        let dialled = Some(self.digits.trim_end_matches('#')).filter(|digits| !digits.is_empty());
        if self.is_abbreviated() { own } else { dialled }
    }

    /// Whether the capture has the whole exchange, and nothing else is mixed into it.
    pub fn is_complete(&self, context: &SessionContext<'_>) -> bool {
        !self.is_mixed && context.calls.is_intact(self.link, self.opened)
    }

    /// For when the exchange is over.
    pub fn check_prompt(&self, handle: &mut SessionHandle<'_>) {
        if let Some(at) = self.prompt.filter(|_| !self.showed_prompt) {
            let breach = PROMPT.broken_by(Party::Network).at(at).proven(self.is_complete(handle));
            handle.report(
                breach,
                format_args!("prompted for digits and did not set the feature's indicator to prompt"),
            );
        }
    }

    /// For when the network has carried the request out.
    pub fn check_completion(&self, proven: bool, handle: &mut SessionHandle<'_>) {
        let lacking = match (self.completed, self.showed_idle) {
            (Some(_), true) => return,
            (Some(_), false) => "setting the feature's indicator to idle",
            (None, _) => "completing the information request",
        };
        let breach = COMPLETION.broken_by(Party::Network).at(self.completed.unwrap_or(handle.now));
        let breach = breach.proven(proven && self.is_complete(handle));
        handle.report(breach, format_args!("carried out the request without {lacking}"));
    }

    pub fn call_ended(&self, call: &Call, handle: &mut SessionHandle<'_>) {
        if Some(call.key) == self.call || !call.is_call {
            // The capture may end after the request has timed out.
            let heard = handle.calls.last_heard(self.link).unwrap_or(handle.now.time);
            if self.cleared.is_none() && heard.since(self.last) > DIALOGUE_TIMEOUT {
                handle.now.time = heard;
                return self.give_up(handle);
            }
            handle.give_up(call);
            self.check_answered(handle);
            handle.close();
        }
    }

    pub fn timeout(&self, handle: &mut SessionHandle<'_>) {
        let is_unheard =
            |at: Stamp| !self.is_heard_after(at, handle) && handle.now.time.since(at.time) < PROOF_WITHIN;
        if self.state != State::Idle && self.awaited.is_some_and(is_unheard) {
            handle.wake_after(DIALOGUE_TIMEOUT)
        } else {
            self.give_up(handle)
        }
    }

    /// Whether a lost answer would have shown by now.
    fn is_heard_after(&self, at: Stamp, context: &SessionContext<'_>) -> bool {
        context.calls.has_carried_on(self.link, self.tei, at.time.after(TOGETHER))
    }

    pub fn give_up(&self, handle: &mut SessionHandle<'_>) {
        let missed = handle.calls.has_gap(self.link, self.opened);
        handle.settle(if missed { Outcome::Incomplete } else { Outcome::Unanswered });
        self.check_answered(handle);
        handle.close();
    }

    fn check_answered(&self, handle: &mut SessionHandle<'_>) {
        if handle.get().outcome() == Outcome::Unanswered {
            self.missing_answer(handle).into_iter().for_each(|missing| missing.report(handle));
        }
    }

    /// The answer that is overdue, if there is one.
    pub fn missing_answer(&self, handle: &SessionHandle<'_>) -> Option<MissingAnswer> {
        let (at, calls) = (self.awaited.filter(|_| !self.is_mixed)?, handle.calls);
        // Tones can play for a long time once the clearing has begun, and no answer is due then.
        let waited = self.cleared.unwrap_or(handle.now.time).since(at.time);
        let proven = self.is_complete(handle)
            && calls.is_timed(self.link, self.opened)
            && calls.has_direction(self.link, End::NETWORK)
            && self.is_heard_after(at, handle);
        let breach = UNANSWERED.broken_by(Party::Network).at(at).proven(proven);
        (waited >= ANSWER_TIME).then_some(MissingAnswer { breach, waited })
    }
}

pub(super) struct MissingAnswer {
    breach: Breach,
    waited: Duration,
}

impl MissingAnswer {
    pub fn report(self, handle: &mut SessionHandle<'_>) {
        let seconds = self.waited.as_secs();
        handle.report(self.breach, format_args!("left the request without an answer for {seconds} s"));
    }
}
