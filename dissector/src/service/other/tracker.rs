//! Runs one session from the rows of the tables: pairs its requests with their answers, and settles its outcome.

use std::time::Duration;

use smallvec::SmallVec;

use super::occurrence::Occurrence;
use super::request::{Answer, OpenRequest, SHORT_TIMER};
use super::row::{Fact, Lasts, Needs, RowTrigger, Scope, TableRow};
use crate::call::{BROADCAST, Call, CallKey, CallState, End};
use crate::message::Component;
use crate::message::rose::Request;
use crate::service::{CorrelationKey, Machine, Outcome, SessionContext, SessionHandle, Step};

/// The most requests that one session waits for. The latest is replaced.
const MAX_REQUESTS: usize = 8;
/// How long a session waits for what follows up a change, or for a late answer that no call holds it open for.
const FOLLOW_UP: Duration = Duration::from_secs(30);
/// How long the network may take to notify every terminal of a new setting.
const NOTIFIED_WITHIN: Duration = Duration::from_secs(10);

pub(super) struct Tracker {
    first: TableRow,
    /// The call and the sender of the first trigger, and whether that was the calling side.
    origin: (CallKey, End, bool),
    requests: SmallVec<[OpenRequest; 2]>,
    /// The latest invoke that needs no answer, but can be rejected.
    unconfirmed: Option<Request>,
    /// What the session has shown so far, in case the answer that decides it is never seen.
    provisional: Option<Answer>,
}

fn is_from_caller(step: &Step<'_>) -> bool {
    step.call.originator == Some(step.from)
}

fn broadcast_correlation(request: Option<Request>) -> CorrelationKey {
    CorrelationKey::new("broadcast", request)
}

impl Tracker {
    pub fn new(row: TableRow, occurrence: Occurrence<'_>, handle: &mut SessionHandle<'_>) -> Self {
        let step = occurrence.step;
        if !row.facts.iter().any(|fact| matches!(fact, Fact::Ends(..))) {
            handle.party("calling", step.call.number(true).cloned());
            handle.party("called", step.call.number(false).cloned());
        }
        let origin = (step.call.key, step.from, is_from_caller(step));
        let mut tracker =
            Self { first: row, origin, requests: SmallVec::new(), unconfirmed: None, provisional: None };
        // The answer to a message that was sent a moment ago may still be on its way.
        let is_stale =
            |open: &OpenRequest| open.request.is_some() || step.at.time.since(open.time) >= SHORT_TIMER;
        tracker.supersede(|earlier| earlier.requests.iter().any(is_stale) && !earlier.awaits_end(), handle);
        tracker.advance(row, occurrence, handle);
        tracker
    }

    pub fn began_with(&self, row: TableRow) -> bool {
        std::ptr::eq(self.first.row, row.row)
    }

    /// Whether the step comes from the side that the first trigger came from.
    pub fn is_served_from(&self, step: &Step<'_>) -> bool {
        let (call, end, is_caller) = self.origin;
        if step.call.key == call { step.from == end } else { is_from_caller(step) == is_caller }
    }

    pub fn advance(&mut self, row: TableRow, occurrence: Occurrence<'_>, handle: &mut SessionHandle<'_>) {
        let step = occurrence.step;
        occurrence.claim(row, handle);
        // A gateway passes on a request before it answers it.
        if row.ends.is_some() && row.needs == Needs::Nothing && self.awaits_end() {
            return;
        }
        occurrence.record(row, handle);
        let before = handle.state(row.role());
        let state = match (row.states[0], row.trigger) {
            (Some(state), _) => state,
            (None, RowTrigger::Notice(notification)) => notification.name().unwrap_or(before),
            _ => before,
        };
        let is_recorded = |at| handle.get().transitions().last().is_some_and(|last| last.at == at);
        if occurrence.component.is_some() || state != before || !is_recorded(step.at) {
            handle.enter(row.role(), state, occurrence.trigger());
        }
        if row.needs != Needs::Nothing {
            return self.ask(row, occurrence, before, handle);
        }
        self.unconfirmed = occurrence.component.and_then(Component::request).or(self.unconfirmed);
        if !row.ignores_claims() && (!Self::decides(&self.requests) || row.table.scope == Scope::Call) {
            self.succeed(handle);
        } else if matches!(row.table.lasts, Lasts::UntilNotified(_)) {
            self.provisional = Some(Ok(()));
        }
        if let Some(ended_by) = row.ends {
            self.conclude(step.call, handle);
            handle.end(ended_by);
        }
    }

    fn ask(
        &mut self,
        row: TableRow,
        occurrence: Occurrence<'_>,
        mut before: &'static str,
        handle: &mut SessionHandle<'_>,
    ) {
        let Step { call, from, at, tick, .. } = *occurrence.step;
        let request = occurrence.component.and_then(Component::request);
        // A repeated message is answered in turn, unless the first has timed out. Each refusal leads to the same state.
        let is_same = |open: &OpenRequest| request.is_none() && std::ptr::eq(open.row.row, row.row);
        before = self.requests.iter().find(|open| is_same(open)).map_or(before, |open| open.before);
        self.requests.retain(|open| !is_same(open) || at.time.since(open.time) < SHORT_TIMER);
        self.requests.truncate(MAX_REQUESTS - 1);
        let began_call = call.seen_from_start && call.opened == tick;
        self.requests.push(OpenRequest {
            row,
            call: call.key,
            from,
            request,
            time: at.time,
            began_call,
            before,
        });
        if !handle.get().is_settled() {
            self.provisional = (row.needs == Needs::NoError).then_some(Ok(()));
            if !call.is_call {
                handle.wake_after(FOLLOW_UP);
                if call.tei == BROADCAST {
                    handle.index_under(broadcast_correlation(request));
                }
            }
        }
    }

    /// A terminal answers a broadcast invoke on its own data link, which the session has not been on.
    pub fn answer_broadcast(answer: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if !step.call.is_call {
            let key =
                context.under::<Self>(broadcast_correlation(answer.request())).next().map(|(key, _)| key);
            key.and_then(|key| context.with(key, |tracker: &mut Self, handle| tracker.message(step, handle)));
        }
    }

    fn decides(open: &[OpenRequest]) -> bool {
        open.iter().any(|open| open.row.needs == Needs::Answer)
    }

    pub fn awaits_end(&self) -> bool {
        self.requests.iter().any(|open| open.row.ends.is_some())
    }

    #[inline(never)]
    fn take_answers(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let mut index = 0;
        while index < self.requests.len() && handle.is_open(handle.key) {
            // A message has no id. It answers the oldest request, and the sessions on a call are told oldest first.
            let is_other = |key| {
                key != handle.key
                    && handle.session(key).is_some_and(|other| other.service() == self.first.table.service)
            };
            let is_taken = self.requests[index].request.is_none() && handle.touched().any(is_other);
            match self.requests[index].answer(step).filter(|_| !is_taken) {
                Some((answer, occurrence)) => {
                    self.answered(index, answer, occurrence, handle);
                    if occurrence.component.is_none() {
                        break;
                    }
                }
                None => index += 1,
            }
        }
    }

    fn answered(
        &mut self,
        index: usize,
        answer: Answer,
        occurrence: Occurrence<'_>,
        handle: &mut SessionHandle<'_>,
    ) {
        let OpenRequest { row, before, .. } = self.requests.remove(index);
        let role = row.role();
        let (follows_request, prepares) =
            (Self::decides(&self.requests[..index]), row.needs == Needs::Preparation);
        occurrence.claim(row, handle);
        let state = if answer.is_ok() { row.states[1].unwrap_or_else(|| handle.state(role)) } else { before };
        handle.enter(role, state, occurrence.trigger());
        if answer.is_ok() && occurrence.component.is_some_and(|result| result.argument().is_some()) {
            occurrence.record(row, handle);
        }
        if matches!(row.table.lasts, Lasts::Briefly(_)) && !follows_request && !(prepares && answer.is_ok()) {
            // The new call comes before the answer, so a later one is another transfer's.
            let key = handle.key;
            handle.table.forget_correlations(key);
        }
        match (answer, row.ends) {
            (Ok(()), Some(ended_by)) => {
                handle.succeed();
                handle.end(ended_by);
            }
            _ if handle.get().is_settled() || follows_request && (prepares || row.ends.is_some()) => {}
            (Ok(()), _) if !follows_request && !prepares => self.succeed(handle),
            (Err(error), _) if !follows_request => self.fail(&error, handle),
            (answer, _) => self.provisional = Some(answer),
        }
    }

    fn succeed(&mut self, handle: &mut SessionHandle<'_>) {
        if handle.get().is_settled() {
            return;
        }
        handle.succeed();
        self.supersede(|_| true, handle);
        match self.first.table.lasts {
            Lasts::AtMost(limit) => handle.wake_after(limit),
            Lasts::Briefly(_) => handle.wake_after(FOLLOW_UP),
            Lasts::UntilNotified(_) => handle.wake_after(NOTIFIED_WITHIN),
            Lasts::Call if handle.get().calls().is_empty() => {
                handle.end(self.first.row.ends.unwrap_or("completed"))
            }
            Lasts::Call => {}
        }
    }

    fn fail(&mut self, error: &str, handle: &mut SessionHandle<'_>) {
        handle.fail(error);
        if handle.legs().len() > 1 && matches!(self.first.table.lasts, Lasts::Briefly(_)) {
            // The other legs are about to be told.
            handle.wake_after(SHORT_TIMER);
        } else if self.first.table.scope != Scope::Call || handle.get().calls().is_empty() {
            handle.close();
        }
    }

    /// Closes the earlier sessions that this one replaces on its side of the call.
    fn supersede(&self, is_replaced: impl Fn(&Self) -> bool, handle: &mut SessionHandle<'_>) {
        let (table, (call, end, _)) = (self.first.table, self.origin);
        if table.scope != Scope::Side || handle.attached(call).len() < 2 {
            return;
        }
        let Some(call) = handle.calls.get(call) else { return };
        let is_earlier = |other: &Self| {
            other.first.table.service == table.service && (other.origin.0, other.origin.1) == (call.key, end)
        };
        let mut before = handle.attached(call.key).iter().copied().take_while(|&key| key != handle.key);
        let is_found = |&key: &_| {
            handle.is_open(key)
                && handle.machine(key).is_some_and(|other| is_earlier(other) && is_replaced(other))
        };
        if let Some(key) = before.find(is_found) {
            let mut earlier = handle.handle(key);
            earlier.give_up(call);
            earlier.end("superseded");
        }
    }

    /// Nothing more will decide the outcome.
    fn conclude(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        match self.provisional.take() {
            Some(Ok(())) => handle.succeed(),
            Some(Err(error)) => handle.fail(error),
            None => handle.give_up(call),
        }
    }
}

impl Machine for Tracker {
    fn message(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        if !self.requests.is_empty() {
            self.take_answers(step, handle);
        }
        if step.message.has_components()
            && let Some(reject) = step.answer(self.unconfirmed)
        {
            let role = self.first.role();
            handle.take(step, reject);
            handle.enter(role, handle.state(role), reject);
        }
    }

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        let dropped = self.requests.iter().find(|open| open.call == call.key).copied();
        self.requests.retain(|open| open.call != call.key);
        let is_last = handle.legs().len() == 1;
        if !handle.get().is_settled() && (is_last || dropped.is_some() && !Self::decides(&self.requests)) {
            match dropped {
                Some(open) if open.is_refused_by(call) => {
                    handle.enter(open.row.role(), open.before, "clearing");
                    handle.fail_with_cause(call.cause());
                }
                Some(open) if self.provisional.is_none() && open.has_timed_out(call, handle) => {
                    handle.settle(Outcome::Unanswered)
                }
                _ => self.conclude(call, handle),
            }
            if handle.get().outcome() != Outcome::Succeeded {
                return handle.close();
            }
        }
        if matches!(self.first.table.lasts, Lasts::UntilNotified(_)) && handle.get().is_settled() && is_last {
            // A notification on the dummy call reference can follow the end of the call.
            handle.wake_after(NOTIFIED_WITHIN);
        }
        if let Lasts::Briefly(ended_by) = self.first.table.lasts
            && (is_last || dropped.is_some() && handle.get().outcome() == Outcome::Succeeded)
        {
            if is_last { handle.end(ended_by) } else { handle.wake_after(FOLLOW_UP) }
        }
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        let calls = handle.calls;
        let rings = |&leg| calls.get(leg).is_some_and(|call| call.state == CallState::Delivered);
        if let Some(call) = calls.get(self.origin.0).filter(|_| !handle.get().is_settled()) {
            self.conclude(call, handle);
        }
        match self.first.table.lasts {
            Lasts::Briefly(_) if handle.get().error().is_none() && handle.legs().iter().any(rings) => {
                handle.wake_after(FOLLOW_UP)
            }
            Lasts::Briefly(ended_by) | Lasts::UntilNotified(ended_by) => handle.end(ended_by),
            Lasts::AtMost(_) => handle.end("expired"),
            Lasts::Call => handle.end("completed"),
        }
    }

    fn capture_ended(&mut self, handle: &mut SessionHandle<'_>) {
        if let Lasts::UntilNotified(ended_by) = self.first.table.lasts {
            handle.end(ended_by);
        }
    }
}
