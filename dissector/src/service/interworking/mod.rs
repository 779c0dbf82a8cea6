//! H.246 Annex C: a call through a gateway between H.225.0 and ISUP.
//!
//! `pairing` finds the two legs. A `Transit` then follows both: each message that enters the gateway gives it
//! `duties`, each that leaves meets some, and `mapping` compares the two field by field.

pub(super) mod crossing;
mod duties;
mod history;
mod mapping;
mod number;
mod pairing;
mod rules;
mod signal;
mod tables;
mod transit;
mod user_information;
mod verdicts;

use pairing::{Backlog, Lobby, WINDOW};
use signal::{Side, Signal};
use transit::Transit;

use crate::call::Call;
use crate::frame::Timestamp;
use crate::message::{Kind, isup, q931};
use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct Interworking {
    /// The time of the latest message on each side.
    heard: [Option<Timestamp>; 2],
    backlog: Backlog,
    lobby: Lobby,
}

impl Procedure for Interworking {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        rules::RULES.iter().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        let Some(side) = Side::of(step.message.protocol()) else { return };
        self.heard[side as usize] = Some(step.at.time);
        let kind = step.message.kind;
        if self.lobby.has(step.call.key) {
            self.follow(step, side, ledger);
        } else if matches!(kind, Kind::Q931(q931::MessageType::SETUP) | Kind::Isup(isup::MessageType::IAM)) {
            match self.heard[side.other() as usize] {
                Some(heard) if step.at.time.since(heard) <= WINDOW => self.begin(step, side, ledger),
                _ => self.backlog.push(step),
            }
        } else if self.backlog.wants(kind) {
            self.backlog.push(step);
        }
    }

    #[inline]
    fn call_ended(&mut self, call: &Call, ledger: &mut Ledger<'_>) {
        if self.lobby.has(call.key) {
            self.lobby.end(call, ledger.calls);
        }
    }
}

impl Interworking {
    #[inline(never)]
    fn begin(&mut self, step: &Step<'_>, side: Side, ledger: &mut Ledger<'_>) {
        let calls = ledger.calls;
        self.backlog.drain(calls, step.at.time, |call, signal| self.lobby.note(call, signal, calls));
        if step.call.opened == step.tick {
            self.lobby.note(step.call, Signal::of(step, side), calls);
            self.lobby.find_inputs(step.call, calls);
            if !self.decide(step, ledger)
                && let Some(output) = self.lobby.leg(step.call.key)
                && let Some(input) =
                    Transit::repeat(output, self.lobby.is_sought(step.call.key), step, ledger)
            {
                self.lobby.mark_as_output(step.call.key, input);
            }
        }
        ledger.book.unpaired_calls += std::mem::take(&mut self.lobby.given_up);
    }

    #[inline(never)]
    fn follow(&mut self, step: &Step<'_>, side: Side, ledger: &mut Ledger<'_>) {
        self.lobby.note(step.call, Signal::of(step, side), ledger.calls);
        self.decide(step, ledger);
        self.lobby.tidy(step.call.key);
        ledger.book.unpaired_calls += std::mem::take(&mut self.lobby.given_up);
    }

    fn decide(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) -> bool {
        self.lobby.decide(step.call.key).map(|pair| Transit::open(pair, step, ledger)).is_some()
    }
}
