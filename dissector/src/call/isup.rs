//! Call states on ISUP circuits (Q.764 clause 2).

use std::time::Duration;

use super::address::{Address, End, Reference};
use super::copies::COPIED_WITHIN;
use super::timers::Phase;
use super::{Arrival, Call, CallKey, CallState, Calls, Ending};
use crate::message::isup::{self, MessageType as M, ParameterId};
use crate::message::{Message, Text};

/// Two IAMs that are further apart than this did not cross on the link.
const DUAL_SEIZURE_WITHIN: Duration = Duration::from_secs(2);

impl Calls {
    #[inline(never)]
    pub(super) fn follow_isup(
        &mut self,
        kind: M,
        message: &Message<'_>,
        arrival: &Arrival,
    ) -> Option<CallKey> {
        let circuit = message.reference().unwrap_or_default();
        let index = Reference::circuit(circuit);
        let known = self.links[arrival.link].call(index);
        let key = match (kind, known) {
            (M::IAM, _) => {
                let key = self.seize(known, index, message, arrival)?;
                self.calls[key].note(message, arrival);
                self.calls[key].wait(Phase::Setup, arrival);
                self.check_blocking(key, message, arrival);
                return Some(key);
            }
            (M::RSC | M::UCIC, _) => {
                if let Some(key) = known {
                    self.check_timers(key, message, arrival);
                }
                self.follow_circuits(kind, message, arrival);
                return known;
            }
            (M::RLC, None)
            | (
                M::GRS
                | M::GRA
                | M::BLO
                | M::BLA
                | M::UBL
                | M::UBA
                | M::CGB
                | M::CGBA
                | M::CGU
                | M::CGUA
                | M::CQM
                | M::CQR,
                _,
            ) => {
                self.follow_circuits(kind, message, arrival);
                return None;
            }
            (_, Some(key)) => key,
            (
                M::SAM
                | M::ACM
                | M::CPG
                | M::CON
                | M::ANM
                | M::SUS
                | M::RES
                | M::FAC
                | M::USR
                | M::REL
                | M::CCR,
                None,
            ) => {
                let key = self.open(index, message, arrival, false);
                self.calls[key].is_call = kind != M::CCR;
                key
            }
            _ => return None,
        };
        let call = &mut self.calls[key];
        if call.originals.as_mut().is_some_and(|originals| originals.is_copy(kind, message, arrival)) {
            return None;
        }
        let call = self.check_timers(key, message, arrival);
        call.note(message, arrival);
        call.step_isup(kind, message, arrival);
        if kind == M::RLC {
            // After crossed RELs, the second RLC can follow the next call's IAM.
            if call.state != CallState::Initiated {
                call.progress.wait = None;
                self.end(key, Ending::Released, None);
            }
            self.links[arrival.link].maintenance.settle("RSC", Some(circuit), arrival.from.other());
        }
        Some(key)
    }

    /// `None` for a copy.
    fn seize(
        &mut self,
        known: Option<CallKey>,
        index: Reference,
        iam: &Message<'_>,
        arrival: &Arrival,
    ) -> Option<CallKey> {
        let Some(earlier) = known else { return Some(self.open(index, iam, arrival, true)) };
        let call = &mut self.calls[earlier];
        let is_ss7 = matches!(self.links[arrival.link].address, Address::Ss7(_));
        if is_ss7 && call.began_with(iam, arrival) {
            call.originals.get_or_insert_default();
            return None;
        }
        let crossed = call.state == CallState::Initiated
            && call.originator == Some(arrival.from.other())
            && arrival.at.time.since(call.first.time) < DUAL_SEIZURE_WITHIN
            && is_ss7;
        // 2.9.1.4: the exchange with the higher point code controls the even circuits.
        let controller = End(iam.reference().unwrap_or_default().is_multiple_of(2));
        if crossed && arrival.from != controller {
            let loser = self.open(index, iam, arrival, true);
            self.end(loser, Ending::DualSeizure, None);
            self.links[arrival.link].calls.insert(index, earlier);
            return Some(loser);
        }
        self.end(earlier, if crossed { Ending::DualSeizure } else { Ending::Superseded }, None);
        Some(self.open(index, iam, arrival, true))
    }
}

impl Call {
    fn step_isup(&mut self, kind: M, message: &Message<'_>, arrival: &Arrival) {
        const SUBSCRIBER_FREE: u8 = 1;
        const ALERTING: u8 = 1;
        let time = arrival.at.time;
        if matches!(kind, M::ACM | M::CON | M::ANM) {
            self.originator.get_or_insert(arrival.from.other());
        }
        match (kind, message.body) {
            (M::SAM, _) if self.state == CallState::Initiated => {
                self.dial(message.dialled(), time);
                self.wait(Phase::Setup, arrival);
            }
            (M::INF, _) if self.calling.is_none() => self.calling = message.calling().map(Text::to_compact),
            (M::ACM, indicators) => {
                if indicators.first().is_some_and(|first| first >> 2 & 3 == SUBSCRIBER_FREE) {
                    self.alert(time);
                }
                if self.state < CallState::Delivered {
                    self.wait_for(arrival.from, Phase::Alerting, arrival);
                }
                self.advance(CallState::Delivered);
            }
            (M::CPG, [event, ..]) if event & 0x7f == ALERTING => self.alert(time),
            (M::CON | M::ANM, _) if self.state != CallState::Clearing => {
                self.answer(time);
                self.progress.wait = None;
                let number = message.parameter(ParameterId::CONNECTED_NUMBER);
                let digits =
                    number.and_then(|contents| isup::digits(ParameterId::CONNECTED_NUMBER, contents));
                self.progress.connected = digits.map(Text::to_compact);
            }
            (M::REL, _) => {
                self.clear(message, arrival);
                self.wait(Phase::Release, arrival);
            }
            _ => {}
        }
    }

    /// Whether `iam` is a copy of the one that began the call.
    fn began_with(&self, iam: &Message<'_>, arrival: &Arrival) -> bool {
        self.state == CallState::Initiated
            && self.originator == Some(arrival.from)
            && arrival.at.time.since(self.first.time) < COPIED_WITHIN
            && self.called == iam.called().map(Text::to_compact)
            && self.calling == iam.calling().map(Text::to_compact)
    }
}
