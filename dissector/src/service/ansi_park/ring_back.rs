//! Ring-back after time-out: T-Rbt, T-Arb and the three attempts (6.2.3.2, 6.3.2.1 c, 6.4.11, 6.4.12).

use smallvec::smallvec;

use super::access::Access;
use super::parked::{Attempt, Offer, Parked, UNPARKED};
use super::refusal::TIMER_EXPIRY;
use super::state::{Event, STANDARD, State};
use super::timers::{ATTEMPTS, MAX_T_RBT, MIN_T_RBT, T_ARB, T312, TOLERANCE};
use crate::call::{BROADCAST, Call, CallState, End, Party};
use crate::frame::Timestamp;
use crate::message::q931::MessageType as M;
use crate::message::{ComponentKind, Name};
use crate::service::{Detail, SessionHandle, Step, rules};

rules! {
    STANDARD;
    WRONG_T_RBT: Error Service "park-ring-back-timer" "6.2.3.2"
        "A parked call must ring back when T-Rbt expires, which is after the provisioned time of 30 s to 6 min.";
    WRONG_T_ARB: Error Service "park-answer-timer" "6.2.3.2"
        "An unanswered ring-back must last for T-Arb, which is 30 s.";
    TOO_MANY: Error Service "park-ring-back-after-end" "6.3.2.1"
        "A call must not ring back once it has been retrieved or answered, or T-Rbt has expired three times.";
    MISSING: Warning Service "park-ring-back-missing" "6.3.2.1"
        "A call that is still parked when T-Rbt expires must be offered to an idle parking party.";
    INTERACTION: Error Service "park-ring-back-redirected" "6.4.12"
        "The network must refuse to transfer an unanswered ring-back with invalidCallState, and to deflect it with proceduralError.";
}

pub(super) const TIMED_OUT: &str = "timed-out";
const ANSWERED: &str = "ring-back-answered";

/// Q.850: the terminal is of another kind, so it is not the parking party.
const INCOMPATIBLE_DESTINATION: u8 = 88;
/// A bus has at most this many terminals.
const MAX_TERMINALS: usize = 8;

impl Parked {
    /// The attempt that is under way.
    pub fn ringing(&self) -> Option<&Attempt> {
        self.attempt.as_ref().filter(|_| self.state == State::RingBack)
    }

    pub fn is_ring_back(&self, call: &Call) -> bool {
        self.attempt.as_ref().is_some_and(|attempt| attempt.calls.contains(&call.key))
    }

    /// The step is the SETUP of a ring-back.
    pub fn ring(&mut self, step: &Step<'_>, access: &mut Access, handle: &mut SessionHandle<'_>) {
        let now = step.at.time;
        let is_copy = self.ringing().is_some_and(|attempt| {
            let is_other_terminal = |&key| handle.calls.get(key).is_none_or(|call| call.tei != step.tei);
            now.since(attempt.since) < TOLERANCE
                && step.tei != BROADCAST
                && attempt.calls.len() < MAX_TERMINALS
                && attempt.calls.iter().all(is_other_terminal)
        });
        if let Some(attempt) = self.attempt.as_mut().filter(|_| is_copy) {
            return attempt.calls.push(step.call.key);
        }
        // The capture did not show how the attempt before ended.
        self.state.on(Event::NoAnswer, "SETUP", handle);

        if self.is_timed(handle) {
            self.check_t_rbt(now, handle);
        }
        let counted = self.timer.expiries_by(now).filter(|_| self.is_timed(handle));
        self.timer.expiries = counted.unwrap_or(self.timer.expiries + 1);
        self.timer.restart(now, now.after(T_ARB));
        self.timer.is_busy = access.occupying(handle.calls, now).count() > 1;
        self.ring_backs += 1;
        self.attempt = Some(Attempt {
            calls: smallvec![step.call.key],
            since: now,
            last_setup: now,
            has_alerted: false,
            refused: None,
            offer: Offer::NoResponse,
        });
        self.state.on(Event::RbtExpiry, "T-Rbt expiry", handle);
        handle.detail("ring_backs", Detail::Integer(self.ring_backs.into()));
        handle.wake_after(T_ARB + TOLERANCE);
        if self.timer.expiries >= ATTEMPTS {
            self.remember("had had its three attempts", now, access);
        }
        if self.timer.expiries > ATTEMPTS {
            let breach = self.breach(&TOO_MANY, handle);
            handle.report(breach, format_args!("rang back at expiry {} of T-Rbt", self.timer.expiries));
        }
    }

    fn check_t_rbt(&self, now: Timestamp, handle: &mut SessionHandle<'_>) {
        let (timer, breach) = (&self.timer, self.breach(&WRONG_T_RBT, handle));
        let waited = now.since(timer.started);
        let seen = format_args!("rang back {} s after it parked the call", waited.as_secs());
        let was_idle = !timer.was_busy && handle.calls.has_every_call(self.link);
        if waited + TOLERANCE < MIN_T_RBT {
            handle.report(breach, seen);
        } else if !timer.was_busy && waited > MAX_T_RBT + timer.slack + TOLERANCE {
            handle.report(breach.proven(was_idle).if_every_call(self.link), seen);
        } else if let Some(period) = timer.period
            && timer.periods(now).is_none_or(|periods| periods > 1 && was_idle)
        {
            handle.report(
                breach.proven(false),
                format_args!("{seen}, with T-Rbt given as {} s", period.as_secs()),
            );
        }
    }

    /// A message on a call of the latest attempt. Q.931 5.2.5 lets every terminal on a bus respond.
    pub fn receive_ring_back(
        &mut self,
        step: &Step<'_>,
        access: &mut Access,
        handle: &mut SessionHandle<'_>,
    ) {
        let Step { message, call, from, at, .. } = *step;
        let is_connected = message.kind == M::CONNECT_ACKNOWLEDGE
            || call.answered().is_some_and(|answered| {
                at.time.since(answered) > TOLERANCE || handle.calls.has_gap(self.link, call.opened)
            });
        if message.kind == M::CONNECT || is_connected {
            let mut remote = self.parties.parked.clone();
            remote.number = remote.number.or(call.calling().map(Into::into));
            access.reconnect(call, remote);
            self.remember("had been answered", at.time, access);
        }
        if is_connected {
            handle.touch(step);
            self.check_not_too_long(call.answered().unwrap_or(at.time), handle);
            return self.leave(Event::Answer, message.name(), ANSWERED, handle);
        }
        let Some(attempt) = self.attempt.as_mut().filter(|_| self.state == State::RingBack) else { return };
        handle.touch(step);
        attempt.has_alerted |= call.state == CallState::Delivered;
        if message.kind == M::SETUP {
            attempt.last_setup = at.time;
        }
        let clears =
            [M::DISCONNECT, M::RELEASE, M::RELEASE_COMPLETE].iter().any(|&kind| message.kind == kind);
        if clears
            && from == End::USER
            && message.cause().is_some_and(|cause| cause != INCOMPATIBLE_DESTINATION)
        {
            // So late a first response can be for another SETUP, while an earlier one was recorded before this SETUP.
            let is_late = attempt.offer == Offer::NoResponse && at.time.since(attempt.last_setup) > TOLERANCE;
            attempt.refused.get_or_insert(if is_late && call.tei == BROADCAST {
                attempt.since
            } else {
                at.time
            });
        }
        let is_cleared = |&key| handle.calls.get(key).is_none_or(|call| call.state == CallState::Clearing);
        let (is_cleared, t312) = (attempt.calls.iter().all(is_cleared), attempt.last_setup.after(T312));
        let is_connecting = attempt.offer == Offer::Connecting;
        match from {
            End::USER if message.kind == M::CONNECT => attempt.offer = Offer::Connecting,
            End::USER if is_connecting => {}
            End::USER if !is_cleared => attempt.offer = Offer::Responded,
            End::USER => attempt.offer = Offer::Refused(message.name()),
            _ if is_cleared && clears && (is_connecting || !matches!(attempt.offer, Offer::Refused(_))) => {
                attempt.offer = Offer::Responded;
                return self.withdrawn(step, handle);
            }
            _ => {}
        }
        // Table 10 stops T-Arb when the parking party clears. A terminal that has not rung may be another's.
        let may_go_on = (!attempt.has_alerted || self.timer.expiries >= ATTEMPTS)
            && call.tei == BROADCAST
            && at.time < t312;
        match attempt.offer {
            Offer::Refused(_) if may_go_on => handle.wake_at(Some(t312)),
            Offer::Refused(name) => {
                self.check_not_too_long(at.time, handle);
                self.end_attempt(name, handle);
            }
            Offer::Responded | Offer::Connecting => handle.wake_at(Some(self.timer.deadline())),
            Offer::NoResponse => {}
        }
    }

    /// The network has cleared the ring-back. It also does so early when the parked party hangs up or is retrieved,
    /// but not with cause 102.
    fn withdrawn(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let Some(attempt) = &self.attempt else { return };
        let (now, rang) = (step.at.time, step.at.time.since(attempt.since));
        // A broadcast has no sequence number, so a SETUP that came once may be the repetition of one that was lost.
        let may_be_repetition = step.call.tei == BROADCAST && attempt.last_setup == attempt.since;
        let is_early = rang + if may_be_repetition { T312 } else { TOLERANCE } < T_ARB;
        let has_expired = step.message.cause() == Some(TIMER_EXPIRY);
        let is_cut_short =
            is_early && attempt.has_alerted && attempt.refused.is_none() && self.is_timed(handle);
        let breach = self.breach(&WRONG_T_ARB, handle).at(step.at);
        self.timer.restart(attempt.refused.unwrap_or(now), now.after(T_ARB.saturating_sub(rang)));
        self.check_not_too_long(now, handle);
        if is_cut_short && has_expired {
            handle.report(breach, format_args!("let the ring-back ring for {} s", rang.as_secs()));
        } else if is_cut_short {
            self.report_if_stayed(breach, format!("ended a ring-back after {} s", rang.as_secs()));
        }
        let trigger = if is_early { step.message.name() } else { "T-Arb expiry" };
        self.repark(trigger, !is_cut_short || has_expired, handle);
    }

    /// Ends an attempt for which the network sends no clearing message, or for which the capture has none.
    pub fn end_attempt(&mut self, trigger: &'static str, handle: &mut SessionHandle<'_>) {
        let Some(attempt) = self.ringing() else { return };
        match (attempt.offer, attempt.refused) {
            (Offer::Connecting, _) => self.leave(Event::Answer, "CONNECT", ANSWERED, handle),
            (Offer::Refused(name), refused) => {
                let latest = attempt.since.after(T_ARB).max(handle.now.time);
                self.timer.restart(refused.unwrap_or(attempt.since), latest);
                self.repark(name, true, handle);
            }
            _ => self.repark(trigger, true, handle),
        }
    }

    /// Table 10. An attempt that was not `is_complete` may have ended because the call left.
    fn repark(&mut self, trigger: &'static str, is_complete: bool, handle: &mut SessionHandle<'_>) {
        if self.timer.expiries >= ATTEMPTS && is_complete {
            self.leave(Event::LastNoAnswer, trigger, TIMED_OUT, handle);
        } else if self.is_gone {
            self.leave(Event::IndicatorIdle, trigger, UNPARKED, handle);
        } else {
            self.state.on(Event::NoAnswer, trigger, handle);
            handle.wake_at(Some(self.timer.deadline()));
        }
    }

    fn check_not_too_long(&self, until: Timestamp, handle: &mut SessionHandle<'_>) {
        let Some(rang) = self.ringing().map(|attempt| until.since(attempt.since)) else { return };
        if rang > T_ARB + TOLERANCE {
            let breach = self.breach(&WRONG_T_ARB, handle).proven(self.is_timed(handle));
            handle.report(breach, format_args!("let the ring-back ring for {} s", rang.as_secs()));
        }
    }

    pub fn check_interactions(&self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let is_unanswered = step.from == End::NETWORK && step.call.answered().is_none();
        for answer in step.message.components().filter(|_| is_unanswered) {
            let Some(Name::Known(operation)) = answer.operation_name() else { continue };
            let (clause, due) = match operation {
                "callDeflection" => ("6.4.11", "proceduralError"),
                "ectExecute" | "explicitEctExecute" | "enhancedExplicitEctExecute" => {
                    ("6.4.12", "invalidCallState")
                }
                _ => continue,
            };
            let breach = self.breach(&INTERACTION, handle).under(clause);
            match (answer.kind(), answer.error()) {
                (ComponentKind::Result, _) => {
                    handle.report(breach, format_args!("accepted {operation} on a ring-back"))
                }
                // The request may have had another fault as well.
                (ComponentKind::Error, Some(Name::Known(error))) if error != due => {
                    handle.report(
                        breach.proven(false),
                        format_args!("refused {operation} on a ring-back with {error}"),
                    );
                }
                _ => {}
            }
        }
    }

    /// Only an indicator suggests that the call stayed: its party may have hung up.
    pub fn check_rang_back(&self, handle: &mut SessionHandle<'_>) {
        let (timer, calls) = (&self.timer, handle.calls);
        let due = timer.started.after(timer.period.unwrap_or(MAX_T_RBT));
        if self.is_indicated()
            && !(self.is_displaced || timer.was_busy || timer.is_busy)
            && calls.last_heard(self.link).is_some_and(|heard| heard > due)
            && !calls.has_gap(self.link, self.opened)
        {
            handle.report(
                MISSING.broken_by(Party::Network),
                format_args!("neither rang back nor set the indicator to idle"),
            );
        }
    }
}
