//! Each message that enters the gateway gives it duties, and so does a leg that breaks off.

use smallvec::smallvec;

use super::attempts::attempt_clue;
use super::debts::GRACE;
use super::{CALL, Clearer, Transit};
use crate::call::{Call, CallState, Ending};
use crate::message::codes::Notification;
use crate::message::isup::MessageType as Isup;
use crate::message::q931::MessageType as Q931;
use crate::service::Entry;
use crate::service::interworking::duties::{Clearing, Duty, Force, Owed};
use crate::service::interworking::signal::{Side, Signal, Stage};
use crate::service::interworking::tables;
use crate::service::pending::OVERDUE;

impl Transit {
    pub(super) fn receive(&mut self, input: Signal, entry: &mut Entry<'_>) {
        let (stage, time) = (input.stage(), input.at.time);
        if input.is_setup() {
            entry.enter(CALL, CallState::Initiated.name(), input.name);
            self.history.note(&input);
            self.history.setup = input;
            return;
        }
        let mut duties = self.history.duties(&input);
        let is_late = self.has_left_already(&input);
        if is_late {
            duties.clear();
        }
        if duties.iter().any(|duty| matches!(duty.owed, Owed::Digits(_)) && duty.is_due()) {
            self.last_digit = time;
        }
        let completes = input.kind == Isup::ACM || input.kind == Q931::CALL_PROCEEDING;
        for debt in &mut self.debts {
            // What need not or must not be sent for an earlier message gives way to this one.
            if debt.input.side == input.side {
                debt.duties.retain(|old| old.is_due() || duties.iter().all(|new| new.owed != old.owed));
            }
            if debt.age(time) < GRACE && completes {
                debt.excuse(|owed| matches!(owed, Owed::Digits(_)));
            }
        }
        match stage {
            Some(Stage::Release) => {
                // The side that clears is owed nothing more, and what has only just come need not be passed on.
                let young = self.debts.iter_mut().filter(|debt| debt.age(time) < GRACE);
                young.for_each(|debt| debt.excuse(|_| true));
                self.clearer = self.clearer.filter(|_| !is_late);
                self.begin_clearing(
                    if input.forward { Clearer::Caller } else { Clearer::Called },
                    &input,
                    entry,
                );
            }
            Some(stage) => self.advance(stage, &input, entry),
            None => {}
        }
        self.history.note(&input);
        self.owe(input, duties, false, entry);
        if stage == Some(Stage::Answer) && self.history.setup.uuie.invites && !self.history.in_conference {
            let table = self.history.table(tables::CONFERENCE_FROM_H225);
            let duty = Duty::new(Owed::Notice(Notification::CONFERENCE_ESTABLISHED), Force::Depends, table);
            self.owe(self.history.setup.clone(), smallvec![duty], true, entry);
        }
    }

    /// Whether the counterpart of an input came before it, as it does where the clocks of two probes differ.
    fn has_left_already(&mut self, input: &Signal) -> bool {
        let is_alike = |stray: &mut Box<Signal>| {
            let notifies_alike = input.notices.iter().any(|notice| stray.notice(notice.what).is_some());
            let is_same = match input.stage() {
                Some(Stage::Progress) if input.notices.is_empty() => {
                    stray.stage() == input.stage() && stray.kind != Isup::ACM
                }
                Some(Stage::Progress) | None => notifies_alike,
                stage => stray.stage() == stage,
            };
            stray.side != input.side && is_same && input.at.time.since(stray.at.time) < OVERDUE
        };
        let Some(stray) = self.stray.take_if(is_alike) else { return false };
        let is_close = input.at.time.since(stray.at.time) < GRACE;
        if is_close {
            self.verdicts.withdraw(stray.at);
        }
        let is_telling =
            !input.forward && matches!(input.stage(), Some(Stage::Alerting | Stage::Answer | Stage::Release));
        self.evidence.reversed = self.evidence.reversed.saturating_add(is_telling.into());
        is_close || is_telling
    }

    fn advance(&mut self, stage: Stage, signal: &Signal, entry: &mut Entry<'_>) {
        let state = match stage {
            Stage::Alerting if entry.state(CALL) == CallState::Initiated.name() => CallState::Delivered,
            Stage::Answer if entry.state(CALL) != CallState::Active.name() => CallState::Active,
            _ => return,
        };
        entry.enter(CALL, state.name(), signal.name);
        if state == CallState::Active {
            entry.succeed();
            entry.unfile(attempt_clue(self.lane(self.history.setup.side.other()).place, &self.attempt.0));
        }
    }

    /// A leg has ended with no REL or RELEASE COMPLETE (C.6.1.9, C.6.1.10, C.7.1.9, C.7.1.10).
    pub(super) fn fail(&mut self, side: Side, call: &Call, entry: &mut Entry<'_>) {
        let history = &self.history;
        let is_own = entry.calls.last_speaker(call.link) == Some(self.lane(side).end);
        let (name, clearing, table) = match call.ending {
            Some(Ending::Reset(kind)) if is_own => (kind.name(), Clearing::Own, tables::OWN_RELEASE),
            Some(Ending::Reset(kind)) => (kind.name(), Clearing::Reset, tables::RESET),
            Some(Ending::DualSeizure) if history.is_outgoing() => {
                (Some("dual seizure"), Clearing::Reset, tables::OWN_RELEASE)
            }
            Some(Ending::TransportClosed) => {
                (Some("end of connection"), Clearing::Transport, tables::TRANSPORT_FAILURE)
            }
            _ => return,
        };
        // An active call can outlive its signalling connection (H.323 7.3.1).
        let goes_on =
            clearing == Clearing::Transport && (history.on(side).is_answered || history.may_end_alone);
        let duty = Duty::new(
            Owed::Release(clearing),
            if goes_on { Force::May } else { Force::Shall },
            history.table(table),
        );
        let forward = (side == history.setup.side) != (clearing == Clearing::Own);
        let event = Signal::event(name.unwrap_or_default(), side, forward, call.last(), entry.calls.tick());
        self.break_off(event, duty, entry);
    }

    /// A leg has ended by a reset, or with its connection.
    fn break_off(&mut self, event: Signal, duty: Duty, entry: &mut Entry<'_>) {
        for debt in &mut self.debts {
            // A connection that ends in good order shows all that was sent on it.
            let is_closed = debt.to == event.side && duty.owed == Owed::Release(Clearing::Transport);
            debt.is_witnessed |= is_closed;
            if debt.age(event.at.time) < GRACE {
                debt.excuse(|owed| !(is_closed && matches!(owed, Owed::Release(_))));
            }
        }
        entry.include(event.at);
        if duty.is_due() {
            self.begin_clearing(Clearer::Called, &event, entry);
        }
        self.history.sides[event.side as usize].is_released = true;
        self.owe(event, smallvec![duty], false, entry);
    }
}
