//! Call Park Retrieve, by feature key or by access code (6.3.2.1 b), and its refusal (6.3.2.2 b).

use std::time::Duration;

use compact_str::CompactString;

use super::access::{Access, on_link};
use super::dialogue::Dialogue;
use super::elements::{self, CONGESTION_TONE, Indicator, Status, agree};
use super::parked::{NOT_CLEARED, parked_against, parks_against, with_parked};
use super::refusal::{
    self, Denial, FACILITY_REJECTED, INCOMPATIBLE, NO_CHANNEL, NOT_SUBSCRIBED, Obstacle, VIOLATED,
};
use super::retrieval;
use super::state::{Event, STANDARD, State};
use super::timers::TOGETHER;
use crate::call::{Call, CallState, End, Party, Tick};
use crate::frame::Stamp;
use crate::message::q931::{Cause, ElementId, MessageType as M};
use crate::service::pending::begins_clearing;
use crate::service::{
    Breach, Machine, Service, SessionContext, SessionHandle, SessionKey, Step, quoted, rules,
};

rules! {
    STANDARD;
    PROCEEDING: Error Coding "park-retrieve-proceeding-missing" "6.3.2.1"
        "CALL PROCEEDING must come before the CONNECT of a retrieve, and before a refusal on a call with no B channel.";
    INDICATION: Error Service "park-retrieve-indication" "6.3.2.1"
        "The network must tell a retrieving user whether a call remains parked against that user's own DN: active if so, else idle.";
    TONE: Error Service "park-retrieve-refusal-tone" "6.3.2.2"
        "The PROGRESS that refuses a retrieve must carry a cause, progress indicator 8 and the network congestion tone.";
}

/// No clause limits the tone after a refusal. Switches play it for less than this.
const LONGEST_TONE: Duration = Duration::from_secs(120);

/// A `pickup` session.
pub(super) struct Retrieve {
    dialogue: Dialogue,
    by_key: bool,
    obstacle: Option<Obstacle>,
    /// The Retrieving DN.
    own_dn: Option<CompactString>,
    /// The park that this terminal's indicator showed against that DN when the request came.
    shown: Option<SessionKey>,
    was_acknowledged: bool,
    /// The CALL PROCEEDING, and the status that it gave.
    proceeding: Option<(Stamp, Option<Status>)>,
    /// The PROGRESS that refused.
    refused: Option<Stamp>,
    /// The indication that goes with the refusal has not come.
    awaits_indication: bool,
    /// The refused call has been cleared, and only the null call reference can still bring the indication. Holds
    /// whether the capture was whole until then.
    cleared: Option<bool>,
    /// An indication by itself after the DN, which is that of a refusal if one follows.
    indicated: Option<(Stamp, Status)>,
}

/// Opens a session if the user's message has the feature key, or completes the access code.
pub(super) fn begin_if_requested(
    step: &Step<'_>,
    is_taken: bool,
    access: &mut Access,
    context: &mut SessionContext<'_>,
) {
    let (settings, key) = (context.calls.settings(step.link), elements::feature_activation(step.message));
    let dialled = match (key, settings.retrieve_code.as_deref()) {
        (Some(_), _) => {
            // Digits after a key are for that key's feature.
            access.call_mut(step.call.key).into_iter().for_each(|live| live.code = None);
            if key != settings.retrieve_feature {
                return;
            }
            None
        }
        (None, Some(code)) if !is_taken => match dial(step, code, access, context) {
            None => return,
            dialled => dialled,
        },
        _ => return,
    };
    context.open(Service::Pickup, STANDARD, step, |handle| {
        Retrieve::begin(step, dialled, is_taken, access, handle)
    });
}

/// Once the access code is whole, gives the digits after it and the earlier frames that had parts of it.
fn dial(
    step: &Step<'_>,
    code: &str,
    access: &mut Access,
    context: &SessionContext<'_>,
) -> Option<(CompactString, Vec<Stamp>)> {
    let mut keys = elements::keys(step.message).take(64).peekable();
    keys.peek()?;
    let (mut digits, mut frames) = match access.call_mut(step.call.key) {
        Some(live) => live.code.take().filter(|_| step.call.state <= CallState::Overlap)?,
        // With the null call reference, digits that a session has taken are a Parked DN.
        None => context.touched().next().is_none().then(Default::default)?,
    };
    digits.extend(keys);
    if let Some(rest) = digits.strip_prefix(code) {
        return Some((rest.into(), frames));
    }
    frames.push(step.at);
    access.call_mut(step.call.key)?.code = code.starts_with(digits.as_str()).then_some((digits, frames));
    None
}

impl Retrieve {
    fn begin(
        step: &Step<'_>,
        dialled: Option<(CompactString, Vec<Stamp>)>,
        is_mixed: bool,
        access: &Access,
        handle: &mut SessionHandle<'_>,
    ) -> Self {
        let calls = handle.calls;
        let is_dialling = |call: &&Call| {
            call.state <= CallState::Overlap && call.originator == Some(End::USER) && call.called().is_none()
        };
        let call = if step.call.is_call {
            Some(step.call)
        } else {
            calls.beside(step.call).into_iter().rfind(is_dialling)
        };
        let obstacle = match call {
            None => calls.has_every_call(step.call.link).then(|| {
                let is_certain = calls.beside(step.call).is_empty();
                let obstacle = Obstacle::violation("outside a call", Some(Denial::LongTerm), is_certain);
                Obstacle { if_every_call: Some(step.call.link), ..obstacle }
            }),
            // With the null call reference, the network may not take the request for that call.
            Some(_) => (access.is_voice(step.call) == Some(false)).then(|| Obstacle::not_voice(true)),
        };
        let own_dn = call.and_then(|call| call.number_at(End::USER)).map(CompactString::from);
        call.into_iter().for_each(|call| handle.attach(call));
        handle.party("retrieving", own_dn.as_deref());
        handle.index_under(on_link(step.call.link));

        let by_key = dialled.is_none();
        let mut dialogue =
            Dialogue::new(step, call.map(|call| call.key), calls.settings(step.link).retrieve_feature);
        // With the null call reference, a call from before the capture may be past its dialling.
        dialogue.is_mixed =
            is_mixed || !step.call.is_call && call.is_some_and(|call| call.state == CallState::Unknown);
        dialogue.state.on(
            Event::RetrieveRequest,
            if by_key { "Feature activation" } else { "access code" },
            handle,
        );
        dialogue.receive(step, handle);
        if let Some((digits, frames)) = dialled {
            frames.into_iter().for_each(|at| handle.include(at));
            dialogue.is_ended =
                digits.ends_with('#') || step.message.has_element(ElementId::SENDING_COMPLETE);
            // The network may wait for more digits in silence.
            (dialogue.digits, dialogue.awaited) =
                (digits, dialogue.awaited.filter(|_| step.message.kind == M::SETUP || dialogue.is_ended));
        }
        let shows =
            |indicator: &Indicator| indicator.tei == step.tei && indicator.is_active && indicator.is_certain;
        let mut parks = own_dn.iter().flat_map(|dn| parks_against(dn, handle));
        let shown = parks
            .rfind(|(_, parked)| parked.link == step.call.link && parked.indicators.iter().any(shows))
            .map(|(key, _)| key);
        drop(parks);
        let was_acknowledged = call.is_some_and(|call| call.state != CallState::Initiated);
        Self {
            dialogue,
            by_key,
            obstacle,
            own_dn,
            shown,
            was_acknowledged,
            proceeding: None,
            refused: None,
            awaits_indication: false,
            cleared: None,
            indicated: None,
        }
    }

    pub fn opened(&self) -> Tick {
        self.dialogue.opened
    }

    /// Returns whether the message had a part in this request.
    pub fn receive(&mut self, step: &Step<'_>, access: &mut Access, handle: &mut SessionHandle<'_>) -> bool {
        let (message, from_network) = (step.message, step.from == End::NETWORK);
        if !self.dialogue.concerns(step) {
            // With the null call reference, the network may have seen the calls in other states.
            let is_crossed = self.dialogue.call.is_none() && from_network && step.tei == self.dialogue.tei;
            self.obstacle = self.obstacle.filter(|_| !is_crossed);
            return false;
        }
        let status = elements::indication(message, self.dialogue.feature);
        if self.dialogue.state == State::Idle {
            return self.receive_after_refusal(step, status, handle);
        }
        let is_indicator = from_network
            && message.cause.is_none()
            && elements::information_request(message).is_none()
            && status != Some(Status::Prompt);
        if let Some(status) = status.filter(|_| is_indicator && message.kind == M::INFORMATION) {
            self.indicated = self.dialogue.has_dn().then_some((step.at, status));
        }
        if is_indicator && !step.call.is_call && (self.dialogue.call.is_some() || !self.dialogue.has_dn()) {
            return false;
        }
        if !self.dialogue.receive(step, handle) || !from_network {
            return self.dialogue.overlaps(step);
        }
        if message.kind == M::SETUP_ACKNOWLEDGE {
            (self.was_acknowledged, self.dialogue.awaited) = (true, None);
        } else if message.kind == M::CALL_PROCEEDING {
            handle.touch(step);
            self.proceeding = Some((step.at, status));
        } else if message.kind == M::CONNECT {
            self.connect(step, access, handle);
        } else if message.kind == M::PROGRESS && elements::has_signal(message, CONGESTION_TONE) {
            self.refuse(step, access, handle);
        } else if let Some(cause) = message.cause().filter(|_| message.kind != M::STATUS) {
            // A refusal can cross the user's own clearing.
            if refusal::is_refusal(cause)
                || cause != Cause::NORMAL_CLEARING && step.call.cleared_from != Some(End::USER)
            {
                self.refuse(step, access, handle);
            }
        }
        handle.touched().any(|key| key == handle.key) || message.kind == M::SETUP_ACKNOWLEDGE
    }

    /// 6.3.2.2 b: the indication, and the clearing after the tone.
    fn receive_after_refusal(
        &mut self,
        step: &Step<'_>,
        status: Option<Status>,
        handle: &mut SessionHandle<'_>,
    ) -> bool {
        let is_indication = self.awaits_indication && step.from == End::NETWORK && status.is_some();
        if is_indication {
            handle.touch(step);
            self.check_status(step.at, status, "6.3.2.2", handle);
            self.awaits_indication = false;
        }
        let hangs_up = step.from == End::USER && begins_clearing(step);
        if let Some(at) = self.refused.filter(|at| hangs_up && step.at.time.since(at.time) > LONGEST_TONE) {
            handle.report(
                NOT_CLEARED.broken_by(Party::Network).at(at).under("6.3.2.2").proven(false),
                format_args!(
                    "had not cleared the call {} s after it refused",
                    step.at.time.since(at.time).as_secs()
                ),
            );
        }
        if !self.awaits_indication && (step.call.state == CallState::Clearing || self.cleared.is_some()) {
            handle.close();
        }
        is_indication
    }

    fn parked_dn(&self) -> Option<&str> {
        self.dialogue.parked_dn(self.own_dn.as_deref())
    }

    fn connect(&mut self, step: &Step<'_>, access: &mut Access, handle: &mut SessionHandle<'_>) {
        let is_complete = self.dialogue.is_complete(handle);
        if self.by_key {
            self.dialogue.check_prompt(handle);
            // INFORMATION cannot be the first answer to a SETUP that has the whole DN.
            if self.dialogue.prompt.is_some() || self.was_acknowledged {
                self.dialogue.check_completion(self.dialogue.prompt.is_some(), handle);
            }
        }
        if let Some(obstacle) = self.obstacle {
            obstacle.report_accepted(is_complete, handle);
        }
        self.dialogue.state.on(Event::Retrieval, "CONNECT", handle);
        retrieval::connect(step, self.parked_dn(), is_complete, access, handle);
        match self.proceeding {
            Some((at, status)) => self.check_status(at, status, "6.3.2.1", handle),
            None => {
                let proven = is_complete && handle.calls.is_certain(step.call);
                let breach = PROCEEDING.broken_by(Party::Network).proven(proven);
                handle.report(breach, format_args!("connected the retrieving user with no CALL PROCEEDING"));
            }
        }
        handle.end("connected");
    }

    /// A call may have been parked against the user's DN from another access, so "active" is seldom wrong.
    fn check_status(
        &self,
        at: Stamp,
        status: Option<Status>,
        clause: &'static str,
        handle: &mut SessionHandle<'_>,
    ) {
        let Some(feature) = self.dialogue.feature else { return };
        let breach = INDICATION
            .broken_by(Party::Network)
            .at(at)
            .under(clause)
            .proven(self.dialogue.is_complete(handle));
        let Some(status) = status else { return report_no_indication(feature, breach, handle) };
        let own_dn = self.own_dn.as_deref();
        let took_own = handle.get().error().is_none()
            && (self.dialogue.is_abbreviated() || agree(self.parked_dn(), own_dn) == Some(true));
        let seen =
            |due| format!("set the retrieving user's indicator to {}, where {due} was due", status.name());
        match (status, self.shown) {
            (Status::Active, _) if took_own => handle.report(breach, format_args!("{}", seen("idle"))),
            (Status::Prompt | Status::Other, _) => {
                handle.report(breach, format_args!("{}", seen("idle or active")))
            }
            (Status::Idle, Some(key)) if !took_own => {
                // Had that call left, its indicator would have become idle, unless that showed the prompt.
                let is_certain = self.dialogue.prompt.is_none() && handle.get().error() != Some("cause 53");
                let mut proven = None;
                with_parked(key, handle, |parked, handle| {
                    if parked.is_confirmed() {
                        proven = Some(is_certain && parked.breach(&INDICATION, handle).proven);
                        if !is_certain {
                            parked.report_if_stayed(breach, seen("active"));
                        }
                    }
                });
                proven.into_iter().for_each(|proven| {
                    handle.report(breach.proven(proven), format_args!("{}", seen("active")))
                });
            }
            _ => {}
        }
    }

    fn refuse(&mut self, step: &Step<'_>, access: &Access, handle: &mut SessionHandle<'_>) {
        let message = step.message;
        self.dialogue.refuse(step, self.own_dn.as_deref(), handle);
        if self.by_key {
            self.dialogue.check_prompt(handle);
        }
        if let Some(cause) = message.cause {
            self.check_cause(step, cause, handle);
        }
        if message.kind != M::PROGRESS || self.obstacle.is_some() {
            return handle.close();
        }
        let is_complete = self.dialogue.is_complete(handle);
        let lacking = elements::lacks_for_tone(message, CONGESTION_TONE)
            .or(message.cause.is_none().then_some("a cause"));
        if let Some(lacking) = lacking {
            let breach = TONE.broken_by(Party::Network).proven(message.damage().is_none());
            handle.report(breach, format_args!("refused the retrieve in a PROGRESS without {lacking}"));
        }
        if access.call(step.call.key).is_some_and(|live| !live.has_channel) {
            let breach = PROCEEDING.broken_by(Party::Network).under("6.3.2.2");
            let proven = is_complete && handle.calls.is_certain(step.call);
            handle.report(
                breach.proven(proven),
                format_args!("announced a tone before it had named a B channel"),
            );
        }
        let has_status = elements::indication(message, self.dialogue.feature).is_some();
        self.refused = Some(step.at);
        self.awaits_indication =
            message.cause() != Some(NOT_SUBSCRIBED) && !has_status && self.dialogue.feature.is_some();
        // 6.3.2.2 b puts the indication in no order with the other messages.
        if let Some((at, status)) = self.indicated.filter(|_| self.awaits_indication) {
            handle.include(at);
            self.check_status(at, Some(status), "6.3.2.2", handle);
            self.awaits_indication = false;
        }
        handle.wake_at(None);
    }

    /// For when the indication is no longer awaited.
    fn check_indicated(&self, proven: bool, handle: &mut SessionHandle<'_>) {
        if let (Some(at), Some(_), Some(feature)) = (self.refused, self.cleared, self.dialogue.feature) {
            let breach = INDICATION.broken_by(Party::Network).at(at).under("6.3.2.2");
            report_no_indication(feature, breach.proven(proven), handle);
        }
    }

    fn check_cause(&self, step: &Step<'_>, cause: Cause<'_>, handle: &mut SessionHandle<'_>) {
        let (kind, is_complete) = (step.message.kind, self.dialogue.is_complete(handle));
        refusal::check_coding(cause, handle);
        // Basic call can fail for reasons of its own, such as having no channel.
        let is_basic =
            kind != M::PROGRESS && (!refusal::is_refusal(cause.value) || cause.value == NO_CHANNEL);
        let (due, name) = match self.obstacle {
            Some(obstacle) => {
                obstacle.check_cause(cause, is_complete && cause.value != NOT_SUBSCRIBED, handle);
                match obstacle.cause {
                    VIOLATED => (M::INFORMATION, "INFORMATION"),
                    _ if self.was_acknowledged || self.proceeding.is_some() => (M::DISCONNECT, "DISCONNECT"),
                    _ => (M::RELEASE_COMPLETE, "RELEASE COMPLETE"),
                }
            }
            None if is_basic || !step.call.is_call || step.call.answered().is_some() => return,
            None => {
                let is_certain = is_complete && handle.calls.is_certain(step.call);
                match cause.value {
                    VIOLATED => {
                        Obstacle::violation("within a call", Some(Denial::ShortTerm), is_certain)
                            .check_cause(cause, true, handle);
                        self.check_none_parked(step, is_certain, handle);
                    }
                    INCOMPATIBLE => refusal::report_unfounded(
                        cause,
                        "on a speech or 3.1 kHz audio call",
                        is_certain,
                        handle,
                    ),
                    FACILITY_REJECTED if self.dialogue.is_abbreviated() => {
                        refusal::report_unfounded(cause, "for the user's own DN", is_certain, handle)
                    }
                    value if !refusal::is_refusal(value) => {
                        let proven = is_certain && self.dialogue.rules_out(value);
                        refusal::report_unfounded(cause, "to retrieve", proven, handle)
                    }
                    _ => {}
                }
                (M::PROGRESS, "PROGRESS")
            }
        };
        if kind != due && step.call.cleared_from != Some(End::USER) {
            let is_certain = !step.call.is_call || handle.calls.is_certain(step.call);
            refusal::report_message(step.message.name(), name, is_complete && is_certain, handle);
        }
    }

    /// Cause 53 says that no call is parked against the DN.
    fn check_none_parked(&self, step: &Step<'_>, proven: bool, handle: &mut SessionHandle<'_>) {
        let Some(dn) = self.parked_dn() else { return };
        let breach = refusal::WRONG_CAUSE.broken_by(Party::Network).at(step.at).proven(proven);
        for key in parked_against(dn, step.call.link, handle) {
            let seen =
                format!("refused to retrieve from {} with {}", quoted(dn), refusal::describe(VIOLATED, None));
            with_parked(key, handle, |parked, _| parked.report_if_stayed(breach, seen));
        }
    }
}

fn report_no_indication(feature: u16, breach: Breach, handle: &mut SessionHandle<'_>) {
    handle.report(breach, format_args!("gave the retrieving user no indication for feature {feature}"));
}

impl Machine for Retrieve {
    fn message(&mut self, _step: &Step<'_>, _handle: &mut SessionHandle<'_>) {}

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        let is_overdue = self.awaits_indication
            && self.refused.is_some_and(|at| handle.now.time.since(at.time) >= TOGETHER);
        if is_overdue && call.ending.is_some_and(|ending| ending.is_shown()) {
            self.cleared = Some(self.dialogue.is_complete(handle));
            handle.wake_after(TOGETHER);
        } else if self.cleared.is_none() {
            self.dialogue.call_ended(call, handle);
        }
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        self.check_indicated(self.dialogue.is_complete(handle), handle);
        self.dialogue.timeout(handle);
    }

    fn capture_ended(&mut self, handle: &mut SessionHandle<'_>) {
        self.check_indicated(self.cleared == Some(true), handle);
    }
}
