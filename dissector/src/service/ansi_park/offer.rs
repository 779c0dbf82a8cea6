//! The SETUP of a ring-back: how it is told from other calls, and how it is coded (6.3.2.1 c, 6.4.1, 6.4.6 to 6.4.10).

use compact_str::CompactString;

use super::access::{Access, Parties, on_link};
use super::elements::{self, ALERTING_PATTERN_2, CALL_WAITING_TONE, agree};
use super::parked::{Park, Parked, with_parked};
use super::ring_back::TOO_MANY;
use super::state::STANDARD;
use super::timers::{MAX_T_RBT, T_ARB, T312};
use crate::call::{End, Party};
use crate::message::Text;
use crate::message::q931::{self, ElementId};
use crate::service::{SessionContext, SessionHandle, Step, quoted, rules};

rules! {
    STANDARD;
    SIGNAL: Error Service "park-ring-back-signal" "6.3.2.1"
        "A ring-back to an idle parking party must carry the Signal 'alerting pattern 2'.";
    NUMBER: Error Service "park-ring-back-number" "6.3.2.1"
        "A ring-back must name the parked party as calling, the Parking DN as called and the Parked DN as redirecting number.";
    RESTRICTED: Error Privacy "park-restricted-number-shown" "6.4.7"
        "A number that was restricted when the call was set up must stay restricted in a ring-back or a retrieve.";
    NAME: Warning Service "park-name-not-redelivered" "6.4.10"
        "A calling name that was delivered with the call must be delivered again in a ring-back.";
}

/// A shorter number may be an extension, which need not be the end of the DN.
const FULL_DN: usize = 7;

/// How a SETUP compares with the ring-back of one call. `None` is where the capture cannot tell.
#[derive(Clone, Copy)]
struct Comparison {
    pattern: bool,
    waiting: bool,
    redirecting: Option<bool>,
    calling: Option<bool>,
    called: Option<bool>,
}

fn redirecting(step: &Step<'_>) -> Option<CompactString> {
    step.message.element(ElementId::REDIRECTING_NUMBER).and_then(q931::digits).map(Text::to_compact)
}

impl Comparison {
    fn of(step: &Step<'_>, parties: &Parties) -> Self {
        let dn = parties.dn.as_deref().or(step.call.called().filter(|_| parties.is_own_dn));
        Self {
            pattern: elements::has_signal(step.message, ALERTING_PATTERN_2),
            waiting: elements::has_signal(step.message, CALL_WAITING_TONE),
            redirecting: agree(redirecting(step).as_deref(), dn),
            calling: agree(step.call.calling(), parties.parked.number.as_deref())
                .filter(|&same| same || parties.parked.is_delivered),
            called: agree(step.call.called(), parties.parking.as_deref()),
        }
    }

    /// How many of the three things that tell a ring-back from other calls it has.
    fn marks(self) -> u8 {
        u8::from(self.pattern)
            + u8::from(self.redirecting == Some(true))
            + u8::from(self.calling == Some(true))
    }

    fn is_full(self) -> bool {
        self.redirecting == Some(true)
            && (self.pattern || self.waiting)
            && self.calling != Some(false)
            && self.called != Some(false)
    }

    /// The parked party can call again, the Parked DN can forward calls, and other calls ring with pattern 2. So
    /// a SETUP that departs from the coding must come just as T-Rbt expires, and have more for it than against.
    fn weight(self, is_on_time: bool) -> Option<u8> {
        let marks = self.marks();
        let against =
            [self.redirecting, self.calling, self.called].iter().filter(|&&same| same == Some(false)).count();
        let is_waiting = self.waiting && self.calling == Some(true);
        let is_near = marks >= 2 && against <= 1
            || against == 0 && (self.pattern || self.redirecting == Some(true) || is_waiting);
        (self.is_full() || is_on_time && is_near).then(|| 4 * u8::from(self.is_full()) + marks)
    }
}

/// Gives a SETUP from the network to the park that it rings back, if there is one.
pub(super) fn recognise(step: &Step<'_>, access: &mut Access, context: &mut SessionContext<'_>) {
    let parks = context.under::<Park>(on_link(step.call.link)).filter_map(|(key, park)| {
        let parked = park.parked().filter(|parked| parked.left.is_none())?;
        let is_on_time = parked.timer.periods(step.at.time).is_some();
        let weight = Comparison::of(step, &parked.parties).weight(is_on_time)?;
        Some((
            (weight, is_on_time, parked.is_confirmed(), !parked.is_displaced, parked.parties.dn.is_some()),
            key,
        ))
    });
    match parks.rev().max_by_key(|(rank, _)| *rank) {
        Some((_, key)) => with_parked(key, context, |parked, handle| {
            handle.touch(step);
            parked.check_offer(step, access, handle);
            parked.ring(step, access, handle);
        }),
        None => check_not_former(step, access, context),
    }
}

fn check_not_former(step: &Step<'_>, access: &mut Access, context: &mut SessionContext<'_>) {
    access.former.retain(|former| step.at.time.since(former.at) < MAX_T_RBT + 2 * T_ARB);
    let mut alike = access.former.iter().map(|former| (former, Comparison::of(step, &former.parties)));
    if let Some((former, comparison)) = alike.rfind(|(_, comparison)| comparison.is_full()) {
        let is_same = comparison.pattern && comparison.calling.or(comparison.called) == Some(true);
        // It may be the repetition of a broadcast SETUP that the capture lost.
        let is_later = step.at.time.since(former.at) > T312;
        let proven = is_same
            && is_later
            && !former.is_uncertain
            && context.calls.is_intact(step.call.link, former.opened);
        // A broadcast SETUP has no sequence number, so the loss of a second park shows only later.
        let breach = TOO_MANY.broken_by(Party::Network).proven(proven).if_no_loss();
        context.report(breach, format_args!("rang back with a call that {}", former.how));
    }
}

impl Parked {
    fn check_offer(&mut self, step: &Step<'_>, access: &Access, handle: &mut SessionHandle<'_>) {
        let (message, comparison) = (step.message, Comparison::of(step, &self.parties));
        let is_provisioned = self.timer.period.is_some();
        let is_sure = comparison.marks() >= 2 || is_provisioned;
        // With no number to go by or with another DN, it may be the ring-back of a call that was parked before the capture.
        let is_identified = (self.parties.dn.is_some() || comparison.calling == Some(true))
            && comparison.redirecting != Some(false);
        self.is_uncertain |= !is_identified && !handle.calls.has_every_call(self.link);
        self.confirm("SETUP", handle);
        self.prove_stayed(comparison.calling.unwrap_or(is_provisioned), handle);

        let mut others = access
            .occupying(handle.calls, step.at.time)
            .filter(|call| call.key != step.call.key && !self.is_ring_back(call));
        let is_busy = others.any(|call| {
            call.tei == self.tei
                || agree(call.number_at(End::USER), self.parties.parking.as_deref()) != Some(false)
        });
        // 6.4.1 leaves the Signal of a waiting call to that service.
        if !comparison.pattern && !is_busy {
            let is_idle = !comparison.waiting || handle.calls.has_every_call(self.link);
            let breach = self.breach(&SIGNAL, handle).proven(is_sure && is_idle);
            let breach = if comparison.waiting { breach.if_every_call(self.link) } else { breach };
            match elements::signals(message).next() {
                Some(signal) => handle.report(breach, format_args!("rang back with Signal {signal:#04x}")),
                None => handle.report(breach, format_args!("rang back with no Signal")),
            }
        }

        let (parties, redirecting) = (&self.parties, redirecting(step));
        let caller = parties.parked.number.as_deref().filter(|_| parties.parked.is_delivered);
        let numbers = [
            (
                "Redirecting",
                ElementId::REDIRECTING_NUMBER,
                redirecting.as_deref(),
                parties.dn.as_deref(),
                true,
            ),
            (
                "Called party",
                ElementId::CALLED_PARTY_NUMBER,
                step.call.called(),
                parties.parking.as_deref(),
                true,
            ),
            ("Calling party", ElementId::CALLING_PARTY_NUMBER, step.call.calling(), caller, caller.is_some()),
        ];
        for (name, id, sent, due, is_required) in numbers {
            let breach = self.breach(&NUMBER, handle).proven(is_sure).under(if comparison.waiting {
                "6.4.1"
            } else {
                NUMBER.clause
            });
            match (sent, due) {
                (None, _) if is_required && !message.element(id).is_some_and(elements::is_restricted) => {
                    handle.report(breach, format_args!("rang back with no {name} number"));
                }
                (Some(sent), Some(due)) if !elements::is_same_number(sent, due) => handle.report(
                    breach.proven(sent.len().min(due.len()) >= FULL_DN),
                    format_args!(
                        "rang back with {name} number {}, where {} was due",
                        quoted(sent),
                        quoted(due)
                    ),
                ),
                _ => {}
            }
        }

        self.check_restriction(step, ElementId::CALLING_PARTY_NUMBER, is_sure, handle);
        if self.parties.parked.has_name && !elements::has_calling_name(message) {
            handle.report(
                NAME.broken_by(Party::Network),
                format_args!("rang back with no calling name in the SETUP"),
            );
        }
    }

    pub fn check_restriction(
        &self,
        step: &Step<'_>,
        number: ElementId,
        proven: bool,
        handle: &mut SessionHandle<'_>,
    ) {
        if let Some(digits) =
            step.message.element(number).and_then(q931::digits).filter(|_| self.parties.parked.is_restricted)
        {
            let breach = self.breach(&RESTRICTED, handle).proven(proven);
            handle.report(
                breach,
                format_args!("showed {} in {}", quoted(digits.to_compact()), step.message.name()),
            );
        }
    }
}
