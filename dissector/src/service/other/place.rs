//! Decides which session a sign belongs to: one on its call, one on another leg, one under a clue, or a new one.

use std::hint::cold_path;
use std::time::Duration;

use super::cue::Cue;
use super::row::{Effect, Line, Scope, Sign};
use super::tracker::Tracker;
use crate::message::{Protocol, Ss7Variant};
use crate::service::{Ledger, SessionKey};

/// An exchange that sends one operation on two calls does so at once.
const TWINS_WITHIN: Duration = Duration::from_secs(1);

enum Place {
    /// The sign is that session's next step.
    Next(SessionKey),
    /// The session has had the sign on another leg.
    Copy(SessionKey),
}

/// Applies a row, and returns the session that took the sign.
#[inline(never)]
pub(super) fn heed(line: Line, cue: Cue<'_>, ledger: &mut Ledger<'_>) -> Option<SessionKey> {
    if line.row.guard.is_some_and(|guard| !guard(cue, ledger)) {
        return None;
    }
    match on_legs(line, cue, ledger)
        .or_else(|| line.row.finds.first().and_then(|_| by_clue(line, cue, ledger)))
    {
        Some(Place::Next(key)) => {
            ledger.with(key, |tracker: &mut Tracker, entry| tracker.advance(line, cue, entry)).map(|()| key)
        }
        Some(Place::Copy(key)) => {
            cue.claim(line, &mut ledger.entry(key));
            Some(key)
        }
        None if line.row.only_joins() => None,
        None => {
            Some(ledger.open(line.table.service, standard(line, cue), cue.step, |entry| {
                Tracker::new(line, cue, entry)
            }))
        }
    }
}

fn standard(line: Line, cue: Cue<'_>) -> &'static str {
    let message = cue.step.message;
    match (cue.component.and_then(|invoke| invoke.operation()), message.protocol()) {
        (Some(operation), _) => operation.standard,
        (_, Protocol::Q931) if matches!(line.row.sign, Sign::Notice(_)) && !cue.step.may_be_etsi() => "Q.931",
        (_, Protocol::Q931) => line.table.standards[0],
        (_, Protocol::H225) => "H.225.0",
        _ if message.ss7_variant() == Some(Ss7Variant::Ansi) => "T1.113",
        _ => line.table.standards[1],
    }
}

fn is_in_state(line: Line, key: SessionKey, ledger: &Ledger<'_>) -> bool {
    let state = || ledger.session(key)?.state();
    line.row.from.is_empty() || state().is_some_and(|state| line.row.from.contains(&state))
}

/// The dummy call reference carries unrelated requests, so it joins nothing.
fn on_legs(line: Line, cue: Cue<'_>, ledger: &Ledger<'_>) -> Option<Place> {
    let (call, opens) = (cue.step.call, line.row.effect == Effect::Open);
    if !call.is_call || opens && line.table.scope != Scope::Side {
        return None;
    }
    let sessions = |leg| {
        ledger.attached(leg).iter().rev().copied().filter(|&key| {
            ledger.session(key).is_some_and(|session| session.service() == line.table.service)
                && ledger.machine::<Tracker>(key).is_some_and(|tracker| {
                    line.table.scope != Scope::Side || tracker.is_served_from(cue.step)
                })
        })
    };
    let continues = |key| !opens && ledger.is_open(key) && is_in_state(line, key, ledger);
    if let Some(key) = sessions(call.key).find(|&key| continues(key)) {
        return Some(Place::Next(key));
    }
    if call.protocol() == Protocol::Q931 || call.h225.is_none() && ledger.peer(call.key).is_none() {
        return None;
    }
    cold_path();
    let hops = ledger.calls.other_hops(call);
    let peers = hops.iter().chain([&call.key]).filter_map(|&hop| Some(ledger.peer(hop)?.key));
    hops.iter().copied().chain(peers).flat_map(sessions).find_map(|key| {
        let is_copy = if ledger.is_open(key) {
            opens && !ledger.attached(call.key).contains(&key)
        } else {
            !opens && line.row.ends.is_some()
        };
        if is_copy { Some(Place::Copy(key)) } else { continues(key).then_some(Place::Next(key)) }
    })
}

#[inline(never)]
fn by_clue(line: Line, cue: Cue<'_>, ledger: &mut Ledger<'_>) -> Option<Place> {
    let is_twin = |key| {
        !ledger.attached(cue.step.call.key).contains(&key)
            && ledger
                .session(key)
                .is_some_and(|first| ledger.now.time.since(first.first().time) <= TWINS_WITHIN)
    };
    let opens = line.row.effect == Effect::Open;
    let (clue, key, repeats) = line.row.finds.iter().filter_map(|key| key(cue)).find_map(|clue| {
        let mut fitting = ledger.under::<Tracker>(clue).filter_map(|(key, tracker)| {
            let repeats = opens && tracker.began_with(line);
            let fits = if repeats { is_twin(key) } else { is_in_state(line, key, ledger) };
            fits.then_some((clue, key, repeats))
        });
        // Awaited steps come in order, but a reference belongs to the last session that was given it.
        if opens { fitting.next() } else { fitting.next_back() }
    })?;
    if repeats {
        ledger.entry(key).unfile(clue);
        return Some(Place::Copy(key));
    }
    // The step that the clues were for has come, and no other may take its place.
    if opens {
        ledger.book.forget_clues(key);
    }
    Some(Place::Next(key))
}
