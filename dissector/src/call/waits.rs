//! Follows what each call is waiting for, and notes the timers that run out.

use std::time::Duration;

use super::address::{Address, BROADCAST, End, LinkId, Reference};
use super::incident::{Incident, IncidentKind};
use super::maintenance::Request;
use super::timers::{Phase, Timer, Wait};
use super::{Arrival, Call, CallKey, CallState, Calls, Ending, Event, LinkKey, Remark};
use crate::frame::Stamp;
use crate::log::{Side, TimerExpiry};
use crate::message::{Message, Protocol};
use crate::transport::FlowId;

impl Call {
    /// Begins a wait for the other end than the sender.
    pub(super) fn wait(&mut self, phase: Phase, arrival: &Arrival) {
        self.wait_for(arrival.from.other(), phase, arrival);
    }

    pub(super) fn wait_for(&mut self, for_end: End, phase: Phase, arrival: &Arrival) {
        // A message that is sent again does not begin a new wait.
        let is_repeat =
            |wait: &Wait| phase == Phase::Release && (wait.phase, wait.for_end) == (phase, for_end);
        if !self.progress.wait.as_ref().is_some_and(is_repeat) {
            self.progress.wait =
                Some(Wait { phase, for_end, since: arrival.at, tick: arrival.tick, expired: None });
        }
    }
}

impl Calls {
    /// Runs before the message moves the call, and gives the call.
    #[inline(always)]
    pub(super) fn check_timers(
        &mut self,
        key: CallKey,
        message: &Message<'_>,
        arrival: &Arrival,
    ) -> &mut Call {
        if self.calls[key].progress.wait.as_ref().is_some_and(|wait| wait.may_have_expired(arrival)) {
            self.check_long_wait(key, message, arrival);
        }
        &mut self.calls[key]
    }

    #[inline(never)]
    fn check_long_wait(&mut self, key: CallKey, message: &Message<'_>, arrival: &Arrival) {
        let call = &self.calls[key];
        // On a shared bus, a message for one terminal says nothing of the wait for another.
        let Some(wait) = call.progress.wait.as_ref().filter(|_| call.tei == arrival.tei) else { return };
        let (is_awaited_end, waited) = (arrival.from == wait.for_end, arrival.at.time.since(wait.since.time));
        if let Some(timer) = wait.expired_by(message.kind, message.cause(), is_awaited_end, waited)
            && wait.expired != Some(timer)
            && !self.has_gap(call.link, wait.tick)
            && self.is_timed(call.link, wait.tick)
        {
            self.expire(key, timer, arrival.from.other(), arrival.at, Some(waited));
        }
    }

    /// Runs when a call is dropped from tracking. The link must have gone on with no loss, and with both ends heard.
    pub(super) fn check_silence(&mut self, key: CallKey) {
        let call = &self.calls[key];
        let Some(wait) = call.progress.wait.filter(|wait| wait.expired.is_none() && call.is_call) else {
            return;
        };
        let waited = self.links[call.link].evidence.last_time.since(wait.since.time);
        if let Some(timer) = wait.expired_in_silence(call.protocol() == Protocol::Isup, waited)
            && self.is_intact(call.link, wait.tick)
            && self.is_timed(call.link, wait.tick)
            && self.has_spoken(call.link, wait.for_end, wait.tick)
        {
            self.expire(key, timer, wait.for_end, wait.since, Some(waited));
        }
    }

    /// A log says that a timer of the machine that wrote it ran out. That needs no times and no sequence numbers.
    pub fn timer_reported(&mut self, at: Stamp, expiry: &TimerExpiry) {
        let Some(timer) = Timer::named(&format!("T{}", expiry.timer)) else { return };
        let d_channel = self.link_index.get(&LinkId::DChannel(FlowId(expiry.interface.into()))).copied();
        // Each call that the line may be about, with the end that it waits for.
        let mut named: Vec<(CallKey, End)> = match (expiry.side, d_channel, expiry.reference.zip(expiry.peer))
        {
            (Some(_), Some(link), _) if timer == Timer::T309 => return self.t309_reported(link, at),
            (Some(side), Some(link), _) => {
                let silent = End(side == Side::User);
                let originator = if expiry.is_originator { silent.other() } else { silent };
                let is_named = |call: &Call| {
                    expiry.reference.is_none()
                        || (call.reference(), call.originator) == (expiry.reference, Some(originator))
                };
                self.calls_where(link, is_named).into_iter().map(|key| (key, silent)).collect()
            }
            (None, _, Some((circuit, peer))) => (self.link_index.values())
                .filter_map(|&link| match self.links[link].address {
                    Address::Ss7(ends) if ends.contains(&peer) => {
                        Some((self.links[link].call(Reference::circuit(circuit))?, End(ends[1] == peer)))
                    }
                    _ => None,
                })
                .collect(),
            _ => return,
        };
        named.retain(|&(key, silent)| {
            self.calls[key]
                .progress
                .wait
                .is_some_and(|wait| (Some(wait.phase), wait.for_end) == (timer.phase(), silent))
        });
        if let [(key, silent)] = named[..]
            && let Some(wait) = self.calls[key].progress.wait
            && wait.expired != Some(timer)
            && self.calls[key].progress.timer != Some(timer)
        {
            let waited = Some(at.time.since(wait.since.time)).filter(|waited| !waited.is_zero());
            self.expire(key, timer, silent, Stamp { time: at.time, ..wait.since }, waited);
        }
    }

    /// Q.931 5.8.9: the active calls of a data link that stayed down are over. Only one with TEI 0 is known to be
    /// meant, unless the log also shows which went down.
    fn t309_reported(&mut self, link: LinkKey, at: Stamp) {
        let is_lost = |call: &Call| match call.progress.remark {
            Some(Remark::LinkDown(_)) => true,
            _ => call.is_call && call.tei == 0 && call.state == CallState::Active,
        };
        let lost = self.calls_where(link, is_lost);
        for &key in &lost {
            let progress = &mut self.calls[key].progress;
            progress.timer.get_or_insert(Timer::T309);
            progress.remark = Some(Remark::LinkDown(at.time));
        }
        // Nothing on the wire ended them, so they end as they do where a capture shows their reference in new use.
        let calls = self.end_each(lost, Ending::Superseded, at);
        if !calls.is_empty() {
            let event = Event::new(
                at,
                self.links[link].name(),
                "link-timeout",
                None,
                "the log says that T309 ran out",
            );
            self.events.push(Event { calls, is_outage: true, ..event });
        }
    }

    fn expire(&mut self, key: CallKey, timer: Timer, silent: End, at: Stamp, waited: Option<Duration>) {
        let call = &mut self.calls[key];
        call.progress.timer.get_or_insert(timer);
        call.progress.wait.iter_mut().for_each(|wait| wait.expired = Some(timer));
        // No terminal has to respond to a broadcast SETUP (Q.931 5.2.5.4).
        if call.tei != BROADCAST {
            let party = self.links[call.link].party(silent, call.tei);
            self.incidents.push(Incident {
                at,
                party,
                call: Some(call.id),
                kind: IncidentKind::Expired(timer, waited),
            });
        }
    }

    pub(super) fn note_incident(
        &mut self,
        kind: IncidentKind,
        end: End,
        call: Option<CallKey>,
        arrival: &Arrival,
    ) {
        let (party, call) =
            (self.links[arrival.link].party(end, arrival.tei), call.map(|key| self.calls[key].id));
        self.incidents.push(Incident { at: arrival.at, party, call, kind });
    }

    /// The other end did not acknowledge a request about channels or circuits.
    pub(super) fn note_unanswered(&mut self, link: LinkKey, request: Request) {
        let is_two_way = self.links[link].protocol() == Protocol::Q931
            || self.has_spoken(link, request.from.other(), Default::default());
        if is_two_way && !self.has_gap(link, request.tick) && self.is_timed(link, request.tick) {
            let kind = match self.links[link].protocol() {
                Protocol::Isup => IncidentKind::Unanswered(request.name, request.subject),
                _ => IncidentKind::Expired(Timer::T316, None),
            };
            let party = self.links[link].party(request.from.other(), 0);
            self.incidents.push(Incident { at: request.at, party, call: None, kind });
        }
    }

    /// Runs when a link is retired.
    pub(super) fn check_requests(&mut self, key: LinkKey) {
        let link = &self.links[key];
        let is_proven = |request: &Request| {
            self.is_intact(key, request.tick) && self.has_spoken(key, request.from.other(), request.tick)
        };
        let overdue: Vec<_> = link.maintenance.overdue(link.evidence.last_time).filter(is_proven).collect();
        overdue.into_iter().for_each(|request| self.note_unanswered(key, request));
    }
}
