//! 7.6 and 7.7: what one member of a pickup group is told about one call.

mod checks;

use std::time::Duration;

pub(in crate::service) use checks::RULES;
use checks::{OFF_MISSING, check_call};

use super::arguments::{Address, CallId, integer};
use super::duty::PATIENCE;
use super::exchange::{Exchange, Status, status, waiting};
use super::park::Park;
use super::recent::Recent;
use super::states::*;
use crate::call::{Call, CallKey, CallState};
use crate::frame::{Stamp, Timestamp};
use crate::message::operations::h450::park::{GROUP_INDICATION_OFF, GROUP_INDICATION_ON, STANDARD};
use crate::message::{Component, Node};
use crate::service::pending::OVERDUE;
use crate::service::{Detail, Entry, Ledger, Machine, Outcome, Service, SessionKey, Step, Trigger, quoted};

const MEMBER: &str = "h450.5 member";

/// How long an indication whose call is out of sight waits for groupIndicationOff.
const UNSEEN_CALL: Duration = Duration::from_secs(10 * 60);

#[derive(Default)]
struct Indication {
    on: Option<Exchange>,
    off: Option<Exchange>,
    kind: Option<Waiting>,
    /// The parked or alerting call, for as long as it waits.
    call: Option<CallKey>,
    picked_up: Option<Stamp>,
    /// When groupIndicationOff is no longer looked for, and how the indication has then ended.
    lapse: Option<(Timestamp, Option<&'static str>)>,
}

/// groupIndicationOn.
pub fn on(invoke: Component<'_>, step: &Step<'_>, alerted: &Recent<CallKey>, ledger: &mut Ledger<'_>) {
    let (id, member) = (CallId::named_by(invoke), Address::read(invoke, "groupMemberUserNr"));
    if let Some(key) = id.and_then(|id| find(id, &member, ledger)) {
        ledger.with(key, |earlier: &mut Indication, entry| {
            earlier.expire(entry);
            entry.end("superseded");
        });
    }
    ledger.open(Service::GroupIndication, STANDARD, step, |entry| {
        let kind = match invoke.field("retrieveCallType").and_then(Node::label) {
            Some("parkedCall") => Waiting::Parked,
            Some("alertingCall") => Waiting::Alerting,
            _ => Waiting::Unknown,
        };
        let on = Some(Exchange::new(&GROUP_INDICATION_ON, "7.7", invoke, step, entry));
        entry.enter(SERVED, GP_NOTIFY_ON_REQU, invoke);
        entry.party(SERVED.name, Address::read(invoke, "retrieveAddress").first());
        entry.party("member", member.first());
        entry.party(kind.retrieved().name, Address::read(invoke, "partyToRetrieve").first());
        if let Some(position) = integer(invoke, "parkPosition") {
            entry.detail("position", Detail::Integer(position));
        }
        let mut indication = Indication { on, kind: Some(kind), ..Indication::default() };
        if let Some(id) = id {
            member.clues(MEMBER, id.0).chain([id.clue()]).for_each(|clue| entry.file(clue));
            let park = entry.under::<Park>(id.clue()).next_back().map(|(key, _)| key);
            check_call(id, kind, park, invoke, step, alerted, entry);
            indication.follow(id, park, entry);
        }
        if indication.call.is_none() {
            indication.lapse = Some((step.at.time.after(UNSEEN_CALL), None));
        }
        indication.review(entry);
        indication
    });
}

/// groupIndicationOff. Where the capture lacks its groupIndicationOn, it is a session by itself.
pub fn off(invoke: Component<'_>, step: &Step<'_>, ledger: &mut Ledger<'_>) {
    let member = Address::read(invoke, "groupMemberUserNr");
    let act = |indication: &mut Indication, entry: &mut Entry<'_>| {
        indication.off = Some(Exchange::new(&GROUP_INDICATION_OFF, "7.7", invoke, step, entry));
        entry.enter(SERVED, GP_NOTIFY_OFF_REQU, invoke);
        entry.party("member", member.first());
        indication.review(entry);
    };
    // The member can be named by another of its aliases.
    let on_connection = |id: CallId| {
        let is_here = |indication: &Indication| {
            indication.off.is_none() && indication.on.as_ref().is_some_and(|on| on.is_on(step.call.key))
        };
        Some(ledger.under::<Indication>(id.clue()).find(|(_, indication)| is_here(indication))?.0)
    };
    if let Some(key) =
        CallId::named_by(invoke).and_then(|id| find(id, &member, ledger).or_else(|| on_connection(id)))
    {
        ledger.with(key, act);
    } else {
        ledger.open(Service::GroupIndication, STANDARD, step, |entry| {
            let mut indication = Indication::default();
            act(&mut indication, entry);
            indication
        });
    }
}

fn find(id: CallId, member: &Address, ledger: &Ledger<'_>) -> Option<SessionKey> {
    let mut filed = member.clues(MEMBER, id.0).flat_map(|clue| ledger.under::<Indication>(clue));
    filed.find(|(_, indication)| indication.off.is_none()).map(|(key, _)| key)
}

/// What the indications say of a call.
pub fn kind_of(id: CallId, ledger: &Ledger<'_>) -> Waiting {
    ledger
        .under::<Indication>(id.clue())
        .find_map(|(_, indication)| indication.kind)
        .unwrap_or(Waiting::Unknown)
}

/// The call has been picked up in the current frame.
pub fn picked_up(id: CallId, ledger: &mut Ledger<'_>) {
    let keys: Vec<_> = ledger.under::<Indication>(id.clue()).map(|(key, _)| key).collect();
    for key in keys {
        ledger.with(key, |indication: &mut Indication, entry| {
            indication.picked_up = Some(entry.now);
            indication.call_gone("picked-up", entry);
            indication.review(entry);
        });
    }
}

impl Indication {
    /// Follows the call that is offered, to see when it no longer waits.
    fn follow(&mut self, id: CallId, park: Option<SessionKey>, entry: &mut Entry<'_>) {
        // A large group must not crowd the other sessions off the call.
        const MAX_FOLLOWERS: usize = 32;
        if let Some(park) = park.and_then(|key| entry.session(key)) {
            entry.detail("park", Detail::Session(park.id()));
        }
        let call = entry.calls.with_identifier(id.0).filter(|call| !entry.legs().contains(&call.key));
        if let Some(call) = call.filter(|call| entry.attached(call.key).len() < MAX_FOLLOWERS) {
            entry.attach(call);
            self.call = Some(call.key);
        }
    }

    fn call_gone(&mut self, how: &'static str, entry: &mut Entry<'_>) {
        self.call = None;
        self.lapse = Some((entry.now.time.after(PATIENCE), Some(how)));
    }

    /// T4 or T5 has run out.
    fn expire(&mut self, entry: &mut Entry<'_>) {
        for (exchange, timer) in [(&mut self.on, "T4 expiry"), (&mut self.off, "T5 expiry")] {
            if let Some(exchange) = waiting(exchange) {
                let outcome =
                    exchange.abandon(entry.now.time.since(exchange.asked.at.time) >= OVERDUE, entry);
                give_up(outcome, timer.into(), entry);
            }
        }
    }

    /// Closes the session if nothing more is to come, and otherwise sets its timer.
    fn review(&self, entry: &mut Entry<'_>) {
        let answers = [&self.on, &self.off].into_iter().flatten().filter_map(Exchange::deadline).min();
        if self.off.is_some() && answers.is_none() {
            entry.end(if self.picked_up.is_some() { "picked-up" } else { "withdrawn" });
        } else {
            entry.wake_at(answers.or(self.lapse.map(|(time, _)| time.max(entry.now.time))));
        }
    }
}

impl Machine for Indication {
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        for exchange in [&mut self.on, &mut self.off].into_iter().flatten() {
            if let Some(answer) = exchange.hear(step, entry) {
                entry.settle_by(answer);
                entry.enter(SERVED, GP_IDLE, answer);
            }
        }
        let is_answered = self.kind == Some(Waiting::Alerting) && step.call.state == CallState::Active;
        if is_answered && self.call == Some(step.call.key) {
            self.call_gone("answered", entry);
        }
        self.review(entry);
    }

    fn call_ended(&mut self, call: &Call, entry: &mut Entry<'_>) {
        for (exchange, timer) in [(&mut self.on, "T4 expiry"), (&mut self.off, "T5 expiry")] {
            let Some(exchange) = exchange else { continue };
            if let Some(outcome) = exchange.call_ended(call, entry) {
                give_up(outcome, exchange.ending(call, timer), entry);
            }
        }
        if self.call == Some(call.key) {
            self.call_gone("cleared", entry);
            if call.ending.is_some_and(|ending| !ending.is_shown()) {
                self.lapse = Some((entry.now.time, None));
            }
        }
        self.review(entry);
    }

    fn timeout(&mut self, entry: &mut Entry<'_>) {
        self.expire(entry);
        let Some((_, how)) = self.lapse.filter(|&(time, _)| time <= entry.now.time && self.off.is_none())
        else {
            return self.review(entry);
        };
        if let (Some(at), Some(on)) = (self.picked_up, &self.on)
            && status(&self.on) == Some(Status::Accepted)
        {
            // It can come on a new connection, and a capture that lost that has a gap on none that is known.
            let proven = !entry.calls.has_gap_anywhere(entry.opened());
            let member =
                entry.get().parties().find(|party| party.0 == "member").map(|party| party.1.to_owned());
            let member = quoted(member.unwrap_or_default());
            let seen = format_args!("sent no groupIndicationOff to {member} after the call was picked up");
            entry.report(OFF_MISSING.broken_by(on.asker).at(at).proven(proven), seen);
        }
        match how {
            Some(how) => entry.end(how),
            None => entry.close(),
        }
    }
}

fn give_up(outcome: Outcome, trigger: Trigger, entry: &mut Entry<'_>) {
    entry.settle(outcome);
    if outcome == Outcome::Unanswered {
        entry.enter(SERVED, GP_IDLE, trigger);
    }
}
