//! A call that is parked (6.3, 6.3.2.1 a).

use std::time::Duration;

use compact_str::CompactString;
use smallvec::SmallVec;

use super::access::{Access, Former, Parties, keep};
use super::dialogue::{Dialogue, MissingAnswer};
use super::elements::{Indicator, agree};
use super::request::Request;
use super::state::{Event, STANDARD, State};
use super::timers::{MIN_T_RBT, RingBackTimer, TOGETHER, TOLERANCE};
use crate::call::{CallKey, End, LinkKey, Party, Tick};
use crate::frame::{Stamp, Timestamp};
use crate::service::context::Keys;
use crate::service::{
    Breach, CorrelationKey, Rule, SessionContext, SessionHandle, SessionKey, Step, quoted, rules,
};

rules! {
    STANDARD;
    OCCUPIED: Error Service "park-dn-occupied" "6.3"
        "At most one call may be parked against a DN; a second request must be refused with cause 29 (facility rejected).";
    CONFIRMATION: Error Service "park-confirmation-missing" "6.3.2.1"
        "Before it clears a parked call, the network must send PROGRESS with progress indicator 8 and the confirmation tone.";
    NOT_CLEARED: Error Call "park-call-not-cleared" "6.3.2.1"
        "Once it has parked a call or refused a retrieve, the network must clear the user's call.";
}

/// How long the network has to set the indicators to idle, where no call shows that it has moved on.
pub(super) const INDICATORS_IDLE_WITHIN: Duration = Duration::from_secs(60);

/// The end of a park that only its indicator shows.
pub(super) const UNPARKED: &str = "unparked";

/// A `park` session.
pub(super) enum Park {
    Requested(Box<Request>),
    Parked(Box<Parked>),
}

impl Park {
    pub fn parked(&self) -> Option<&Parked> {
        if let Self::Parked(parked) = self { Some(parked) } else { None }
    }
}

/// One attempt to ring back.
pub(super) struct Attempt {
    /// Each terminal that shares the Parking DN may get a SETUP of its own.
    pub calls: SmallVec<[CallKey; 2]>,
    pub since: Timestamp,
    pub last_setup: Timestamp,
    pub has_alerted: bool,
    /// When a terminal that could have answered first refused.
    pub refused: Option<Timestamp>,
    pub offer: Offer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Offer {
    NoResponse,
    Responded,
    /// Each terminal that responded has refused, the last with this message. Another may still respond.
    Refused(&'static str),
    /// A terminal has sent CONNECT, which can cross the network's clearing.
    Connecting,
}

pub(super) struct Parked {
    /// That of the request, until something shows that the call was parked.
    pub state: State,
    pub link: LinkKey,
    /// The parking terminal.
    pub tei: u8,
    pub opened: Tick,
    pub at: Stamp,
    pub parties: Parties,
    /// It was inferred, or its numbers or one of its ring-backs may be another call's.
    pub is_uncertain: bool,
    pub timer: RingBackTimer,
    pub attempt: Option<Attempt>,
    pub ring_backs: u32,
    pub indicators: Vec<Indicator>,
    /// An indicator has shown that the call is gone.
    pub is_gone: bool,
    /// A later call was parked against the same DN, so this one should have left.
    pub is_displaced: bool,
    /// The parking party's leg, until it is being cleared.
    pub leg: Option<CallKey>,
    /// The capture had no gap up to the clearing of the leg.
    pub is_whole: bool,
    /// The network cleared the leg with no PROGRESS, which is a breach if it had parked the call.
    pub lacks_confirmation: Option<Breach>,
    /// If it had not, and took long to clear the leg, it left the request without an answer.
    pub lacks_answer: Option<MissingAnswer>,
    /// What is a breach only if the call was still parked, with the words for it.
    if_stayed: Vec<(Breach, String)>,
    /// How and when the call left.
    pub left: Option<(&'static str, Tick, Stamp)>,
}

/// A DN's forms agree in their last digits.
fn against(dn: &str) -> CorrelationKey {
    CorrelationKey::new("ansi-park-dn", &dn.as_bytes()[dn.len().saturating_sub(3)..])
}

/// The open parks against a DN, oldest first. Some may be over.
pub(super) fn parks_against<'a>(
    dn: &'a str,
    context: &'a SessionContext<'_>,
) -> impl DoubleEndedIterator<Item = (SessionKey, &'a Parked)> {
    let parks = context.under::<Park>(against(dn)).filter_map(|(key, park)| Some((key, park.parked()?)));
    parks.filter(move |(_, parked)| agree(parked.parties.dn.as_deref(), Some(dn)) == Some(true))
}

/// The calls that are known to be parked against a DN on one access, oldest first.
pub(super) fn parked_against(dn: &str, link: LinkKey, context: &SessionContext<'_>) -> Keys {
    let here = parks_against(dn, context).filter(|(_, parked)| parked.link == link && parked.is_confirmed());
    here.map(|(key, _)| key).collect()
}

/// Runs `act` on a session whose call is parked.
pub(super) fn with_parked(
    key: SessionKey,
    context: &mut SessionContext<'_>,
    act: impl FnOnce(&mut Parked, &mut SessionHandle<'_>),
) {
    context.with(key, |park: &mut Park, handle| {
        if let Park::Parked(parked) = park {
            act(parked, handle);
        }
    });
}

impl Parked {
    /// The step is the PROGRESS or a clearing message on the call that was to be parked.
    pub fn begin(
        step: &Step<'_>,
        dialogue: &Dialogue,
        access: &mut Access,
        handle: &mut SessionHandle<'_>,
    ) -> Self {
        let (call, settings) = (step.call, handle.calls.settings(step.link));
        let parties = Parties {
            dn: dialogue.parked_dn(call.number_at(End::USER)).map(CompactString::from),
            is_own_dn: dialogue.is_abbreviated(),
            parking: call.number_at(End::USER).map(CompactString::from),
            parked: access.remote(call),
        };
        handle.touch(step);
        handle.party("parking", parties.parking.as_deref());
        handle.party("parked", parties.parked.number.as_deref());
        handle.party("parked-dn", parties.dn.as_deref());
        parties.dn.iter().for_each(|dn| handle.index_under(against(dn)));
        access
            .former
            .retain(|former| agree(former.parties.dn.as_deref(), parties.dn.as_deref()) == Some(false));
        let timer = RingBackTimer::start(dialogue.completed.unwrap_or(step.at).time, settings.ringback_timer);
        handle.wake_at(Some(timer.deadline()));
        Self {
            state: dialogue.state,
            link: call.link,
            tei: dialogue.tei,
            opened: dialogue.opened,
            at: step.at,
            parties,
            // During a gap, the call reference may have passed to another call. A mixed request may not be the parked one.
            is_uncertain: settings.park_feature.is_none()
                || dialogue.is_mixed
                || handle.calls.has_gap(call.link, call.opened),
            timer,
            attempt: None,
            ring_backs: 0,
            indicators: dialogue.indicators.clone(),
            is_gone: false,
            is_displaced: false,
            leg: call.clearing.is_none().then_some(call.key),
            is_whole: !handle.calls.has_gap(call.link, dialogue.opened),
            lacks_confirmation: None,
            lacks_answer: None,
            if_stayed: Vec::new(),
            left: None,
        }
    }

    pub fn is_confirmed(&self) -> bool {
        matches!(self.state, State::Parked | State::RingBack)
    }

    pub fn is_indicated(&self) -> bool {
        self.indicators.iter().any(|indicator| indicator.is_active && indicator.is_certain)
    }

    /// A breach by the network, which is proven if this is known to be a park and the capture has all of it.
    pub fn breach(&self, rule: &'static Rule, context: &SessionContext<'_>) -> Breach {
        rule.broken_by(Party::Network)
            .proven(!self.is_uncertain && context.calls.is_intact(self.link, self.opened))
    }

    pub fn is_timed(&self, context: &SessionContext<'_>) -> bool {
        context.calls.is_timed(self.link, self.opened)
    }

    /// Something shows that the call was parked.
    pub fn confirm(&mut self, trigger: &'static str, handle: &mut SessionHandle<'_>) {
        if self.is_confirmed() || self.left.is_some() {
            return;
        }
        handle.succeed();
        self.lacks_answer = None;
        self.state.on(Event::Confirmation, trigger, handle);
        if let Some(breach) = self.lacks_confirmation.filter(|breach| breach.proven) {
            report_no_confirmation(breach, handle);
        }
    }

    /// The earlier call may have hung up or been retrieved on another access, so this alone proves nothing.
    pub fn check_dn_was_free(&self, handle: &mut SessionHandle<'_>) {
        let Some(dn) = &self.parties.dn else { return };
        let mut is_indicated = false;
        for key in parked_against(dn, self.link, handle) {
            with_parked(key, handle, |earlier, handle| {
                is_indicated |= earlier.is_indicated();
                if !std::mem::replace(&mut earlier.is_displaced, true) {
                    let seen = format!("parked a second call against {}", quoted(dn));
                    let breach =
                        earlier.breach(&OCCUPIED, handle).proven(self.breach(&OCCUPIED, handle).proven);
                    earlier.report_if_stayed(breach.at(self.at), seen);
                }
            });
        }
        if is_indicated && self.indicators.is_empty() {
            let breach = OCCUPIED.broken_by(Party::Network).proven(false);
            handle.report(
                breach,
                format_args!("parked a call against {}, whose indicator still showed another", quoted(dn)),
            );
        }
    }

    /// The parked party can hang up unseen, so some breaches are known only when the call rings back.
    pub fn report_if_stayed(&mut self, breach: Breach, seen: String) {
        keep(&mut self.if_stayed, (breach, seen));
    }

    /// The call rings back.
    pub fn prove_stayed(&mut self, is_same_call: bool, handle: &mut SessionHandle<'_>) {
        for (breach, seen) in std::mem::take(&mut self.if_stayed) {
            let breach = breach.proven(is_same_call && self.breach(breach.rule, handle).proven);
            handle.report(breach, format_args!("{seen}, and the parked call rang back later"));
        }
    }

    /// No clause limits the confirmation tone, but it cannot last until the call may ring back.
    pub fn check_cleared(&mut self, until: Timestamp, handle: &mut SessionHandle<'_>) {
        let waited = until.since(self.at.time);
        if self.leg.take().is_some() && waited > MIN_T_RBT + TOLERANCE {
            let is_heard = handle.calls.has_carried_on(self.link, self.tei, self.at.time.after(MIN_T_RBT));
            handle.report(
                self.breach(&NOT_CLEARED, handle).at(self.at).proven(is_heard && self.is_timed(handle)),
                format_args!("had not cleared the call {} s after it confirmed the park", waited.as_secs()),
            );
        }
    }

    /// Lets a ring-back that comes after the end of the session be recognised.
    pub fn remember(&self, how: &'static str, at: Timestamp, access: &mut Access) {
        let Self { opened, is_uncertain, .. } = *self;
        keep(&mut access.former, Former { parties: self.parties.clone(), how, at, opened, is_uncertain });
    }

    /// The call is no longer parked. The session lasts until its indicators are idle.
    pub fn leave(
        &mut self,
        event: Event,
        trigger: &'static str,
        ended_by: &'static str,
        handle: &mut SessionHandle<'_>,
    ) {
        self.state.on(event, trigger, handle);
        self.left = Some((ended_by, handle.calls.tick(), handle.now));
        self.check_cleared(handle.now.time, handle);
        match ended_by {
            // The CONNECT of a retrieve goes on another data link, and can come after the indication.
            UNPARKED => handle.wake_after(TOGETHER),
            _ if self.indicators.iter().any(|indicator| indicator.is_active) => {
                handle.wake_after(INDICATORS_IDLE_WITHIN)
            }
            _ => handle.end(ended_by),
        }
    }
}

pub(super) fn report_no_confirmation(breach: Breach, handle: &mut SessionHandle<'_>) {
    handle.report(breach, format_args!("took the Parked DN and cleared the call with no PROGRESS"));
}
