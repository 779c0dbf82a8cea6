//! Runs one session from the rows of the tables: pairs its requests with their answers, and settles its outcome.

use std::time::Duration;

use smallvec::SmallVec;

use super::asked::{Asked, SHORT_TIMER, Verdict};
use super::cue::Cue;
use super::row::{Fact, Lasts, Line, Needs, Scope, Sign};
use crate::call::{BROADCAST, Call, CallKey, CallState, End};
use crate::message::Component;
use crate::message::rose::Request;
use crate::service::{Clue, Entry, Ledger, Machine, Outcome, Step};

/// The most requests that one session waits for. The latest gives way.
const MAX_ASKED: usize = 8;
/// How long a session waits for what follows up a change, or for a late answer that no call holds it open for.
const FOLLOW_UP: Duration = Duration::from_secs(30);

pub(super) struct Tracker {
    first: Line,
    /// The call and the sender of the first sign, and whether that was the calling side.
    origin: (CallKey, End, bool),
    asked: SmallVec<[Asked; 2]>,
    /// The latest invoke that needs no answer, but can be rejected.
    told: Option<Request>,
    /// What the session has shown so far, in case the answer that decides it is never seen.
    provisional: Option<Verdict>,
}

fn is_from_caller(step: &Step<'_>) -> bool {
    step.call.originator == Some(step.from)
}

fn broadcast_clue(request: Option<Request>) -> Clue {
    Clue::new("broadcast", request)
}

impl Tracker {
    pub fn new(line: Line, cue: Cue<'_>, entry: &mut Entry<'_>) -> Self {
        let step = cue.step;
        if !line.row.facts.iter().any(|fact| matches!(fact, Fact::Ends(..))) {
            entry.party("calling", step.call.number(true).cloned());
            entry.party("called", step.call.number(false).cloned());
        }
        let origin = (step.call.key, step.from, is_from_caller(step));
        let mut tracker = Self { first: line, origin, asked: SmallVec::new(), told: None, provisional: None };
        tracker.supersede(|earlier| !earlier.asked.is_empty() && !earlier.awaits_end(), entry);
        tracker.advance(line, cue, entry);
        tracker
    }

    pub fn began_with(&self, line: Line) -> bool {
        self.first.is(line)
    }

    /// Whether the step comes from the side that the first sign came from.
    pub fn is_served_from(&self, step: &Step<'_>) -> bool {
        let (call, end, is_caller) = self.origin;
        if step.call.key == call { step.from == end } else { is_from_caller(step) == is_caller }
    }

    pub fn advance(&mut self, line: Line, cue: Cue<'_>, entry: &mut Entry<'_>) {
        let (row, step) = (line.row, cue.step);
        cue.claim(line, entry);
        // A gateway passes on a request before it answers it.
        if row.ends.is_some() && row.needs == Needs::Nothing && self.awaits_end() {
            return;
        }
        cue.record(line, entry);
        let before = entry.state(line.role());
        let state = match (row.states[0], row.sign) {
            (Some(state), _) => state,
            (None, Sign::Notice(notification)) => notification.name().unwrap_or(before),
            _ => before,
        };
        let is_said = |at| entry.get().transitions().last().is_some_and(|last| last.at == at);
        if cue.component.is_some() || state != before || !is_said(step.at) {
            entry.enter(line.role(), state, cue.trigger());
        }
        if row.needs != Needs::Nothing {
            return self.ask(line, cue, before, entry);
        }
        self.told = cue.component.and_then(Component::request).or(self.told);
        if !row.overhears() && (!Self::decides(&self.asked) || line.table.scope == Scope::Call) {
            self.succeed(entry);
        }
        if let Some(ended_by) = row.ends {
            self.conclude(step.call, entry);
            entry.end(ended_by);
        }
    }

    fn ask(&mut self, line: Line, cue: Cue<'_>, mut before: &'static str, entry: &mut Entry<'_>) {
        let Step { call, from, at, tick, .. } = *cue.step;
        let request = cue.component.and_then(Component::request);
        // A message has no id, so its answer can only be for the latest of its kind.
        if let Some(earlier) = self.asked.iter().position(|asked| request.is_none() && asked.line.is(line)) {
            before = self.asked.remove(earlier).before;
        }
        self.asked.truncate(MAX_ASKED - 1);
        let began_call = call.seen_from_start && call.opened == tick;
        self.asked.push(Asked { line, call: call.key, from, request, time: at.time, began_call, before });
        if !entry.get().is_settled() {
            self.provisional = (line.row.needs == Needs::Silence).then_some(Ok(()));
            if !call.is_call {
                entry.wake_after(FOLLOW_UP);
                if call.tei == BROADCAST {
                    entry.file(broadcast_clue(request));
                }
            }
        }
    }

    /// A terminal answers a broadcast invoke on its own data link, which the session has not been on.
    pub fn answer_broadcast(answer: Component<'_>, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        if !step.call.is_call {
            let key = ledger.under::<Self>(broadcast_clue(answer.request())).next().map(|(key, _)| key);
            key.and_then(|key| ledger.with(key, |tracker: &mut Self, entry| tracker.message(step, entry)));
        }
    }

    fn decides(asked: &[Asked]) -> bool {
        asked.iter().any(|asked| asked.line.row.needs == Needs::Answer)
    }

    fn awaits_end(&self) -> bool {
        self.asked.iter().any(|asked| asked.line.row.ends.is_some())
    }

    fn answered(&mut self, index: usize, verdict: Verdict, cue: Cue<'_>, entry: &mut Entry<'_>) {
        let Asked { line, before, .. } = self.asked.remove(index);
        let (row, role) = (line.row, line.role());
        let (outranked, prepares) = (Self::decides(&self.asked[..index]), row.needs == Needs::Consent);
        cue.claim(line, entry);
        let state = if verdict.is_ok() { row.states[1].unwrap_or_else(|| entry.state(role)) } else { before };
        entry.enter(role, state, cue.trigger());
        if verdict.is_ok() && cue.component.is_some_and(|result| result.argument().is_some()) {
            cue.record(line, entry);
        }
        if matches!(line.table.lasts, Lasts::Briefly(_)) && !outranked && !(prepares && verdict.is_ok()) {
            // The new call comes before the answer, so a later one is another transfer's.
            let key = entry.key;
            entry.book.forget_clues(key);
        }
        match (verdict, row.ends) {
            (Ok(()), Some(ended_by)) => {
                entry.succeed();
                entry.end(ended_by);
            }
            _ if entry.get().is_settled() || outranked && (prepares || row.ends.is_some()) => {}
            (Ok(()), _) if !outranked && !prepares => self.succeed(entry),
            (Err(error), _) if !outranked => self.fail(&error, entry),
            (verdict, _) => self.provisional = Some(verdict),
        }
    }

    fn succeed(&mut self, entry: &mut Entry<'_>) {
        if entry.get().is_settled() {
            return;
        }
        entry.succeed();
        self.supersede(|_| true, entry);
        match self.first.table.lasts {
            Lasts::AtMost(limit) => entry.wake_after(limit),
            Lasts::Briefly(_) => entry.wake_after(FOLLOW_UP),
            Lasts::Call if entry.get().calls().is_empty() => {
                entry.end(self.first.row.ends.unwrap_or("completed"))
            }
            Lasts::Call => {}
        }
    }

    #[inline(never)]
    fn fail(&mut self, error: &str, entry: &mut Entry<'_>) {
        entry.fail(error);
        if entry.legs().len() > 1 && matches!(self.first.table.lasts, Lasts::Briefly(_)) {
            // The other legs are about to be told.
            entry.wake_after(SHORT_TIMER);
        } else if self.first.table.scope != Scope::Call || entry.get().calls().is_empty() {
            entry.close();
        }
    }

    /// Closes the earlier sessions that this one replaces on its side of the call.
    fn supersede(&self, is_replaced: fn(&Self) -> bool, entry: &mut Entry<'_>) {
        let (table, (call, end, _)) = (self.first.table, self.origin);
        if table.scope != Scope::Side || entry.attached(call).len() < 2 {
            return;
        }
        let Some(call) = entry.calls.get(call) else { return };
        let is_earlier = |other: &Self| {
            other.first.table.service == table.service && (other.origin.0, other.origin.1) == (call.key, end)
        };
        let earlier = entry.on::<Self>(call.key).find(|(_, other)| is_earlier(other) && is_replaced(other));
        if let Some(key) = earlier.map(|(key, _)| key) {
            let mut earlier = entry.entry(key);
            earlier.give_up(call);
            earlier.end("superseded");
        }
    }

    /// Nothing more will decide the outcome.
    #[inline(never)]
    fn conclude(&mut self, call: &Call, entry: &mut Entry<'_>) {
        match self.provisional.take() {
            Some(Ok(())) => entry.succeed(),
            Some(Err(error)) => entry.fail(error),
            None => entry.give_up(call),
        }
    }
}

impl Machine for Tracker {
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        let mut index = 0;
        while index < self.asked.len() && entry.is_open(entry.key) {
            match self.asked[index].answer(step) {
                Some((verdict, cue)) => self.answered(index, verdict, cue, entry),
                None => index += 1,
            }
        }
        if step.message.has_components()
            && let Some(reject) = step.answer(self.told)
        {
            let role = self.first.role();
            entry.take(step, reject);
            entry.enter(role, entry.state(role), reject);
        }
    }

    fn wants_plain(&self) -> bool {
        !self.asked.is_empty()
    }

    fn call_ended(&mut self, call: &Call, entry: &mut Entry<'_>) {
        let dropped = self.asked.iter().find(|asked| asked.call == call.key).copied();
        self.asked.retain(|asked| asked.call != call.key);
        let is_last = entry.legs().len() == 1;
        if !entry.get().is_settled() && (is_last || dropped.is_some() && !Self::decides(&self.asked)) {
            match dropped {
                Some(asked) if asked.is_refused_by(call) => {
                    entry.enter(asked.line.role(), asked.before, "clearing");
                    entry.fail_with_cause(call.cause());
                }
                Some(asked) if self.provisional.is_none() && asked.has_timed_out(call, entry) => {
                    entry.settle(Outcome::Unanswered)
                }
                _ => self.conclude(call, entry),
            }
            if entry.get().outcome() != Outcome::Succeeded {
                return entry.close();
            }
        }
        if let Lasts::Briefly(ended_by) = self.first.table.lasts
            && (is_last || dropped.is_some() && entry.get().outcome() == Outcome::Succeeded)
        {
            if is_last { entry.end(ended_by) } else { entry.wake_after(FOLLOW_UP) }
        }
    }

    fn timeout(&mut self, entry: &mut Entry<'_>) {
        let calls = entry.calls;
        let rings = |&leg| calls.get(leg).is_some_and(|call| call.state == CallState::Delivered);
        if let Some(call) = calls.get(self.origin.0).filter(|_| !entry.get().is_settled()) {
            self.conclude(call, entry);
        }
        match self.first.table.lasts {
            Lasts::Briefly(_) if entry.get().error().is_none() && entry.legs().iter().any(rings) => {
                entry.wake_after(FOLLOW_UP)
            }
            Lasts::Briefly(ended_by) => entry.end(ended_by),
            Lasts::AtMost(_) => entry.end("expired"),
            Lasts::Call => entry.end("completed"),
        }
    }
}
