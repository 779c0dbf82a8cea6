//! Call states on a D channel and on H.225.0 (Q.931 clause 5, ETS 300 196-1 clause 7).

use std::time::Duration;

use super::address::{BROADCAST, End, Reference};
use super::evidence::CLOCK_JITTER;
use super::incident::IncidentKind;
use super::timers::{Phase, Wait};
use super::{Arrival, Call, CallKey, CallState, Calls, Ending, HoldState, Remark};
use crate::message::codec::text::Encoding;
use crate::message::q931::{self, Channels, ElementId, MessageType as M};
use crate::message::{Message, Protocol, Text};

/// T303 runs twice, for 4 s each time, and T312 outlasts it by 2 s (Q.931 table 9-1).
const SETUP_REPEATS_WITHIN: Duration = Duration::from_secs(10);
/// After T312 the network may give the reference of a broadcast call to another.
const T312: Duration = Duration::from_secs(6);
/// Two SETUPs that are further apart than T303 did not cross on the link.
const GLARE_WITHIN: Duration = Duration::from_secs(4);

const INVALID_CALL_REFERENCE: u8 = 81;

/// How long after the end of a call a message with its reference is still taken for a straggler.
const STRAGGLERS_WITHIN: Duration = Duration::from_secs(30);

#[inline]
fn begins_call(kind: M) -> bool {
    matches!(kind, M::SETUP | M::REGISTER | M::RESUME)
}

fn accepts_call(kind: M) -> bool {
    matches!(kind, M::SETUP_ACKNOWLEDGE | M::CALL_PROCEEDING | M::ALERTING | M::CONNECT)
}

/// Q.931 5.1.1 and 5.1.3: a user may send the called number in a Keypad facility instead.
#[inline]
pub(super) fn called<'a>(message: &Message<'a>, arrival: &Arrival) -> Option<Text<'a>> {
    message.called().or_else(|| keypad(message, arrival))
}

fn keypad<'a>(message: &Message<'a>, arrival: &Arrival) -> Option<Text<'a>> {
    let is_user = message.protocol() == Protocol::Q931 && arrival.from == End::USER;
    let keys = message.element(ElementId::KEYPAD_FACILITY).filter(|keys| is_user && !keys.is_empty())?;
    Some(Text::new(keys, Encoding::Legacy))
}

impl Calls {
    #[inline(always)]
    pub(super) fn follow_q931(
        &mut self,
        kind: M,
        message: &Message<'_>,
        arrival: &Arrival,
    ) -> Option<CallKey> {
        let value = match message.reference() {
            None => return Some(self.dummy_call(message, arrival)),
            // Some H.323 endpoints give an ordinary call the value of the global reference.
            Some(0) if message.protocol() == Protocol::Q931 => {
                self.follow_global(kind, message, arrival);
                return None;
            }
            Some(value) => value,
        };
        let originator = arrival.from.originator(message.to_originator);
        let index = Reference::call(value, originator, arrival.tei);
        let key = match self.links[arrival.link].call(index) {
            Some(key) if !begins_call(kind) && !self.is_for_later_call(key, kind, arrival) => key,
            known => self.find_or_open(known, (value, originator), kind, message, arrival)?,
        };
        let mut call = self.check_timers(key, message, arrival);
        if call.tei == BROADCAST {
            call = self.note_response(key, kind, arrival);
        }
        call.originator = Some(originator);
        call.note(message, arrival);
        if message.protocol() == Protocol::H225 {
            self.follow_h225(key, message, arrival);
            call = &mut self.calls[key];
        } else if let Some(changed) = call.assign_channel(kind, message) {
            self.note_incident(changed, arrival.from, Some(key), arrival);
            call = &mut self.calls[key];
        }
        let ending = call.step(kind, message, arrival);
        if matches!(message.cause(), Some(6 | 34 | 44)) {
            self.look_for_glare(key);
        }
        if let Some(ending) = ending {
            self.end(key, ending, None);
        }
        Some(key)
    }

    /// Takes a message on a broadcast call that no terminal has won yet.
    #[inline(never)]
    fn note_response(&mut self, key: CallKey, kind: M, arrival: &Arrival) -> &mut Call {
        let (call, evidence) = (&mut self.calls[key], &mut self.links[arrival.link].evidence);
        if arrival.from == End::USER && !call.responders.contains(&arrival.tei) {
            evidence.last_response = arrival.at.time;
        }
        // Q.931 5.2.9: the terminals that have not won get RELEASE. So this one has, and its CONNECT was lost.
        if (kind, arrival.from) == (M::DISCONNECT, End::NETWORK) && evidence.last_gap >= call.opened {
            call.tei = arrival.tei;
        }
        call
    }

    /// Whether a terminal responds to a later broadcast SETUP with the reference of this call, which is over. Such a SETUP
    /// has no sequence number to show that it was lost or recorded late.
    #[inline(always)]
    fn is_for_later_call(&self, key: CallKey, kind: M, arrival: &Arrival) -> bool {
        arrival.from == End::USER && arrival.tei != BROADCAST && self.calls[key].is_over_before(kind, arrival)
    }

    #[inline(never)]
    fn find_or_open(
        &mut self,
        known: Option<CallKey>,
        (value, originator): (u32, End),
        kind: M,
        message: &Message<'_>,
        arrival: &Arrival,
    ) -> Option<CallKey> {
        let index = Reference::call(value, originator, arrival.tei);
        let broadcast = || self.links[arrival.link].call(Reference::call(value, originator, BROADCAST));
        Some(match known.or_else(broadcast) {
            Some(key) if kind == M::SETUP && self.calls[key].is_repeated_by(message, arrival) => key,
            earlier if begins_call(kind) => {
                let earlier = earlier.filter(|&earlier| self.calls[earlier].index == index);
                earlier.into_iter().for_each(|earlier| self.end(earlier, Ending::Superseded, None));
                let key = self.open(index, message, arrival, true);
                if arrival.tei == BROADCAST {
                    self.take_early_responses(key, earlier, arrival);
                }
                key
            }
            Some(key) if self.is_for_later_call(key, kind, arrival) => {
                let offered = broadcast().filter(|&offered| offered != key);
                self.end(key, Ending::Superseded, None);
                if kind == M::RELEASE_COMPLETE {
                    return None;
                }
                offered.unwrap_or_else(|| self.open(index, message, arrival, false))
            }
            Some(key) => key,
            None if self.has_just_ended(kind, value, originator, arrival) => return None,
            None if matches!(kind, M::RELEASE_COMPLETE | M::STATUS | M::STATUS_ENQUIRY) => {
                // A terminal refuses a call whose broadcast SETUP the capture lacks, and no sequence number shows that.
                if (kind, arrival.from, originator) == (M::RELEASE_COMPLETE, End::USER, End::NETWORK)
                    && arrival.tei != 0
                    && message.cause().is_some_and(|cause| cause != INVALID_CALL_REFERENCE)
                {
                    self.links[arrival.link].evidence.established = None;
                    self.last_gap_anywhere = arrival.tick;
                }
                return None;
            }
            None => self.open(index, message, arrival, false),
        })
    }

    /// A broadcast SETUP has no sequence number. So where the network's direction is recorded late, nothing puts it
    /// before the terminals' responses. Each has opened a call of its own, or has joined the `earlier` broadcast call.
    fn take_early_responses(&mut self, key: CallKey, earlier: Option<CallKey>, arrival: &Arrival) {
        let is_recent = |time| arrival.at.time.since(time) <= CLOCK_JITTER;
        let has_responded = |state| (CallState::Overlap..=CallState::Active).contains(&state);
        if let Some([call, earlier]) = earlier.and_then(|earlier| self.calls.get_disjoint_mut([key, earlier]))
            && (earlier.tei, earlier.state_before) == (BROADCAST, CallState::Initiated)
            && has_responded(earlier.state)
            && is_recent(earlier.last.time)
        {
            call.responders = std::mem::take(&mut earlier.responders);
            call.advance(earlier.state);
            call.progress.alerted = earlier.progress.alerted.take().map(|_| arrival.at.time);
        }
        let reference = self.calls[key].reference;
        let state = |early: &Call| early.clearing.map_or(early.state, |(_, before)| before);
        let responses = self.calls_where(arrival.link, |early| {
            (early.reference, early.originator) == (reference, Some(End::NETWORK))
                && !early.seen_from_start
                && has_responded(state(early))
                && is_recent(early.first.time)
        });
        for response in responses {
            let Some([call, early]) = self.calls.get_disjoint_mut([key, response]) else { continue };
            call.responders.push(early.tei);
            call.advance(state(early));
            call.progress.alerted = call.progress.alerted.or(early.progress.alerted.map(|_| arrival.at.time));
            if early.answered.is_some() && call.answered.is_none() {
                (call.tei, call.answered) = (early.tei, Some(arrival.at.time));
            }
            early.is_call = false;
            self.end(response, Ending::Superseded, None);
        }
    }

    #[inline(never)]
    fn dummy_call(&mut self, message: &Message<'_>, arrival: &Arrival) -> CallKey {
        let index = Reference::dummy(arrival.tei);
        let known = self.links[arrival.link].call(index);
        let key = known.unwrap_or_else(|| self.open(index, message, arrival, false));
        let call = &mut self.calls[key];
        (call.is_call, call.last) = (false, arrival.at);
        key
    }

    /// Whether a message on an unknown reference is a straggler of a call that has ended.
    fn has_just_ended(&self, kind: M, value: u32, originator: End, arrival: &Arrival) -> bool {
        let ours = |index| {
            [arrival.tei, BROADCAST].iter().any(|&tei| index == Reference::call(value, originator, tei))
        };
        // A terminal's response can be for the next broadcast SETUP, which the capture lacks or has later.
        let is_response = accepts_call(kind) && arrival.tei != 0 && arrival.from == End::USER;
        let within = if is_response { CLOCK_JITTER } else { STRAGGLERS_WITHIN };
        let mut ended = self.links[arrival.link].just_ended.iter().flatten();
        ended.any(|&(index, time)| ours(index) && arrival.at.time.since(time) < within)
    }

    /// Q.931 5.7: a call that is refused for its channel may have crossed a SETUP for the same one.
    #[inline(never)]
    fn look_for_glare(&mut self, key: CallKey) {
        let call = &self.calls[key];
        let Some(asked) = call.progress.asked_channel.filter(|_| !call.was_active()) else { return };
        let crossed = self.calls_where(call.link, |other| {
            other.originator != call.originator
                && other.progress.asked_channel.is_some_and(|theirs| theirs.overlaps(asked))
                && other.first.time.0.abs_diff(call.first.time.0) < GLARE_WITHIN.as_nanos() as u64
                && other.answered.is_none_or(|answered| answered > call.first.time)
        });
        for other in crossed {
            [key, other].iter().for_each(|&key| self.calls[key].progress.remark = Some(Remark::Glare));
        }
    }
}

impl Call {
    /// Whether a terminal's message comes too long after the last one to belong to this call.
    #[inline(always)]
    fn is_over_before(&self, kind: M, arrival: &Arrival) -> bool {
        let limit = match (self.state, self.tei) {
            // The network has given the broadcast call up.
            (CallState::Initiated, BROADCAST) if kind == M::RELEASE_COMPLETE => SETUP_REPEATS_WITHIN,
            _ if self.state != CallState::Clearing || !accepts_call(kind) => return false,
            (_, BROADCAST) => T312,
            // A terminal has answered and cleared it. Two RELEASEs that cross leave no message to end it.
            (_, 1..)
                if self.originator == Some(End::NETWORK)
                    && (self.answered.is_some() || !self.seen_from_start) =>
            {
                CLOCK_JITTER
            }
            _ => return false,
        };
        arrival.at.time.since(self.last.time) > limit
    }

    /// Gives an incident if the called side changes a channel that was asked for exclusively.
    #[inline(always)]
    fn assign_channel(&mut self, kind: M, message: &Message<'_>) -> Option<IncidentKind> {
        let given = Channels::parse(message.channel).filter(|given| !given.is_empty())?;
        let earlier = self.progress.channel.replace(given);
        if kind == M::SETUP {
            self.progress.asked_channel = Some(given);
        }
        let asked = earlier.filter(|_| self.state == CallState::Initiated && accepts_call(kind))?;
        (asked.is_exclusive && asked.first() != given.first())
            .then_some(IncidentKind::ChannelChanged(asked, given))
    }

    fn is_repeated_by(&self, setup: &Message<'_>, arrival: &Arrival) -> bool {
        let age = arrival.at.time.since(self.first.time);
        let is_offered = match self.state {
            CallState::Initiated => age < SETUP_REPEATS_WITHIN,
            // A terminal's response can cross the repeat, and its refusal does not stop it.
            _ => self.tei == BROADCAST && self.cleared_from != self.originator && age < T312,
        };
        self.seen_from_start
            && is_offered
            && self.called == called(setup, arrival).map(Text::to_compact)
            && self.calling == setup.calling().map(Text::to_compact)
    }

    #[inline(always)]
    fn step(&mut self, kind: M, message: &Message<'_>, arrival: &Arrival) -> Option<Ending> {
        if self.tei != arrival.tei && !self.heeds_terminal(kind, message, arrival) {
            return None;
        }
        if let Some(contents) = message.element(ElementId::CONNECTED_NUMBER) {
            self.progress.connected =
                q931::digits(contents).map(Text::to_compact).or(self.progress.connected.take());
        }
        let ending = self.move_on(kind, message, arrival);
        self.update_wait(kind, message, arrival);
        // It has outlived the outage of its data link.
        if matches!(self.progress.remark, Some(Remark::LinkDown(_) | Remark::LinkWasDown(_)))
            && kind != M::STATUS_ENQUIRY
            && ending != Some(Ending::NullState)
        {
            self.progress.remark = None;
        }
        ending
    }

    #[inline(always)]
    fn update_wait(&mut self, kind: M, message: &Message<'_>, arrival: &Arrival) {
        let (state, has_moved) = (self.state, self.state != self.state_before);
        let called_side = |call: &Self| call.originator.map_or(arrival.from, End::other);
        let is_awaited = |wait: Wait| (wait.phase, wait.for_end) == (Phase::Release, arrival.from);
        match kind {
            M::SETUP if state == CallState::Initiated && self.progress.wait.is_none() => {
                self.wait(Phase::Setup, arrival)
            }
            M::SETUP_ACKNOWLEDGE | M::INFORMATION if state == CallState::Overlap => {
                self.wait_for(called_side(self), Phase::Overlap, arrival)
            }
            M::CALL_PROCEEDING if has_moved => self.wait_for(called_side(self), Phase::Proceeding, arrival),
            M::ALERTING if has_moved => self.wait_for(called_side(self), Phase::Alerting, arrival),
            M::PROGRESS if (CallState::Initiated..=CallState::Proceeding).contains(&state) => {
                self.progress.wait = None
            }
            M::CONNECT if has_moved && self.protocol == Protocol::Q931 => self.wait(Phase::Connect, arrival),
            M::CONNECT | M::CONNECT_ACKNOWLEDGE if state == CallState::Active => self.progress.wait = None,
            // While tones play, the user need not respond: the timer is then T306.
            M::DISCONNECT if !message.has_element(ElementId::PROGRESS_INDICATOR) => {
                self.wait(Phase::Disconnect, arrival)
            }
            // Q.931 5.3.5: where two RELEASEs cross, neither is answered.
            M::RELEASE if self.progress.wait.is_some_and(is_awaited) => self.progress.wait = None,
            M::RELEASE => self.wait(Phase::Release, arrival),
            M::DISCONNECT | M::RELEASE_COMPLETE => self.progress.wait = None,
            _ => {}
        }
    }

    #[inline(always)]
    fn move_on(&mut self, kind: M, message: &Message<'_>, arrival: &Arrival) -> Option<Ending> {
        match kind {
            M::INFORMATION if !message.to_originator => {
                // Once the number is complete, keys are for something else.
                let is_dialling = self.state <= CallState::Overlap;
                self.dial(
                    if is_dialling { called(message, arrival) } else { message.called() },
                    arrival.at.time,
                );
            }
            M::SETUP_ACKNOWLEDGE => self.advance(CallState::Overlap),
            M::CALL_PROCEEDING => self.advance(CallState::Proceeding),
            M::ALERTING => {
                self.alert(arrival.at.time);
                self.advance(CallState::Delivered);
            }
            M::CONNECT => self.answer(arrival.at.time),
            M::CONNECT_ACKNOWLEDGE | M::RESUME_ACKNOWLEDGE | M::REGISTER => self.advance(CallState::Active),
            M::STATUS if matches!(message.element(ElementId::CALL_STATE), Some([state]) if state & 0x3f == 0) =>
            {
                self.progress.ended_from = Some(arrival.from);
                // A terminal that has lost a broadcast call speaks only for itself.
                return (self.tei == arrival.tei && self.protocol == Protocol::Q931)
                    .then_some(Ending::NullState);
            }
            M::HOLD if self.hold != HoldState::Held => self.hold = HoldState::HoldRequest,
            M::RETRIEVE if self.hold != HoldState::Idle => self.hold = HoldState::RetrieveRequest,
            M::HOLD_ACKNOWLEDGE => self.hold = HoldState::Held,
            M::RETRIEVE_REJECT if self.hold == HoldState::RetrieveRequest => self.hold = HoldState::Held,
            M::RETRIEVE_ACKNOWLEDGE => self.hold = HoldState::Idle,
            M::HOLD_REJECT if self.hold == HoldState::HoldRequest => self.hold = HoldState::Idle,
            M::DISCONNECT | M::RELEASE => self.clear(message, arrival),
            M::RELEASE_COMPLETE | M::RESUME_REJECT => {
                self.clear(message, arrival);
                return Some(Ending::Released);
            }
            M::SUSPEND_ACKNOWLEDGE => return Some(Ending::Suspended),
            _ => {}
        }
        None
    }

    /// Q.931 5.2.5 to 5.2.9: any terminal may respond to a broadcast SETUP, and the first to connect wins.
    /// Returns whether this terminal's message bears on the call as a whole.
    #[inline(never)]
    fn heeds_terminal(&mut self, kind: M, message: &Message<'_>, arrival: &Arrival) -> bool {
        if self.tei != BROADCAST {
            // Where two CONNECTs cross, the acknowledgement says which terminal has won.
            let has_won = kind == M::CONNECT_ACKNOWLEDGE && self.was_broadcast();
            self.tei = if has_won { arrival.tei } else { self.tei };
            return has_won;
        }
        let clears = matches!(kind, M::DISCONNECT | M::RELEASE | M::RELEASE_COMPLETE);
        // A response that crosses the network's clearing does not offer the call again. CONNECT ACKNOWLEDGE shows that
        // the network had released only another terminal, and that the capture hid this one's response.
        let is_cleared = self.cleared_from.is_some() && self.cleared_from == self.originator;
        if !clears && is_cleared && kind != M::CONNECT_ACKNOWLEDGE {
            return false;
        }
        self.responders.retain(|tei| *tei != arrival.tei);
        if !clears {
            self.responders.push(arrival.tei);
            // Until T312 runs out, a terminal can still respond after the others have refused.
            if self.state == CallState::Clearing {
                (self.state, self.cleared_from, self.clearing) = (CallState::Initiated, None, None);
                (self.progress.cause, self.progress.cleared, self.progress.cleared_on) = (None, None, None);
            }
            if matches!(kind, M::CONNECT | M::CONNECT_ACKNOWLEDGE) {
                self.tei = arrival.tei;
            }
        } else if self.responders.is_empty() {
            self.progress.cleared_on.get_or_insert(arrival.tei);
            self.progress.wait = None;
            self.clear(message, arrival);
        }
        !clears
    }
}
