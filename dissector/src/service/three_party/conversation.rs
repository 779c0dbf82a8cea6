//! 9.2: a three-way conversation at the served user's access.

use std::time::Duration;

use super::request::{self, ANSWER_MISSING, Situation};
use super::*;
use crate::call::{Call, CallKey, CallState, HoldState};
use crate::message::q931::MessageType as M;
use crate::message::{Component, Kind};
use crate::service::pending::{Debt, Pending, begins_clearing};
use crate::service::{Entry, Machine, Trigger, rules};

rules! { STANDARD;
    RETRIEVE_NOT_REJECTED: Error "3pty-retrieve-not-rejected" "9.2.1.2"
        "During a three-way conversation, RETRIEVE of the held call shall be rejected with cause 29.";
    RETRIEVE_OMITTED: Error "3pty-retrieve-omitted" "9.2.2.1"
        "When a conversation ends and the user stays with the held call, the user shall retrieve it.";
    HOLD_OMITTED: Error "3pty-hold-omitted" "9.2.4.1"
        "After the result of end3PTY on the held call, the user shall hold the other call.";
    NOT_COMPLETED: Error "3pty-hold-or-retrieve-refused" "9.2.2.1"
        "The network shall complete the HOLD and the RETRIEVE that follow the end of a conversation.";
}

const FACILITY_REJECTED: u8 = 29;

/// A terminal holds and retrieves by itself, but may wait for a call to be cleared first.
const USER_ACTS_WITHIN: Duration = Duration::from_secs(10);

enum Phase {
    Requested(Pending, Situation),
    /// With the end3PTY that awaits its answer.
    Active(Option<Pending>),
    /// The bridge is gone, and the calls have yet to be put right.
    Ending(Tidying),
}

struct Tidying {
    debt: Debt,
    clause: &'static str,
    ended_by: &'static str,
    hold: Duty,
    retrieve: Duty,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Duty {
    Owed,
    Asked,
    Done,
}

pub(super) struct Conversation {
    phase: Phase,
    served: End,
    held: CallKey,
    idle: Option<CallKey>,
}

impl Conversation {
    pub fn requested(invoke: Component<'_>, step: &Step<'_>, entry: &mut Entry<'_>) -> Self {
        entry.take(step, invoke);
        entry.enter(USER, BEGIN_REQUEST, invoke);
        entry.party("served", step.call.number_at(step.from));
        entry.party("held", step.call.number_at(step.from.other()));
        let (situation, idle) = Situation::of(step.call, entry);
        let phase = Phase::Requested(Pending::new(&BEGIN_3PTY, invoke, step), situation);
        let mut conversation = Self { phase, served: step.from, held: step.call.key, idle: None };
        conversation.join_idle(idle, entry);
        conversation
    }

    /// A result of end3PTY is all that the capture has of this conversation.
    pub fn ended(result: Component<'_>, step: &Step<'_>, entry: &mut Entry<'_>) -> Self {
        entry.take(step, result);
        result.invoked_at().into_iter().for_each(|invoke| entry.include(invoke));
        entry.succeed();
        entry.enter(Role { idle: END_REQUEST, ..USER }, IDLE, result);
        entry.end("private-communication");
        Self { phase: Phase::Active(None), served: step.from.other(), held: step.call.key, idle: None }
    }

    pub fn has_bridge(&self) -> bool {
        matches!(self.phase, Phase::Active(_))
    }

    /// The step's call is the Active-Idle one.
    pub fn adopt(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        entry.unfile(lacks_idle_call(step, self.served));
        self.join_idle(Some(step.call), entry);
        self.message(step, entry);
    }

    fn join_idle(&mut self, idle: Option<&Call>, entry: &mut Entry<'_>) {
        let Some(idle) = idle.filter(|_| self.idle.is_none()) else { return };
        self.idle = Some(idle.key);
        entry.attach(idle);
        entry.party("served", idle.number_at(self.served));
        entry.party("active", idle.number_at(self.served.other()));
    }

    /// 9.2.1.1 and 9.2.1.2.
    fn await_answer(
        &mut self,
        mut pending: Pending,
        before: Situation,
        step: &Step<'_>,
        entry: &mut Entry<'_>,
    ) {
        let Some(answer) = pending.take_answer(step, entry) else {
            let answers = |operation| {
                let mut components =
                    step.components().filter(|component| component.kind() != ComponentKind::Invoke);
                components.any(|answer| answer.is(operation) && step.call.key == self.held)
            };
            let shows_bridge = step.message.kind == M::RETRIEVE_REJECT
                && step.message.cause() == Some(FACILITY_REJECTED)
                || step
                    .components()
                    .any(|result| result.is(&END_3PTY) && result.kind() == ComponentKind::Result);
            if shows_bridge || answers(&BEGIN_3PTY) {
                step.components()
                    .filter(|answer| answer.is(&END_3PTY))
                    .for_each(|answer| entry.take(step, answer));
                pending.overtake();
                pending.abandon(&ANSWER_MISSING, "9.2.1.1", entry);
                entry.give_up(step.call);
                // The conversation goes on, although the user was never told.
                if step.message.kind == M::RETRIEVE_REJECT {
                    self.phase = Phase::Active(None)
                } else {
                    entry.close()
                }
            } else {
                self.phase = Phase::Requested(pending, before);
            }
            return;
        };
        let (after, idle) =
            entry.calls.get(self.held).map_or((Situation::Unknown, None), |held| Situation::of(held, entry));
        request::check_begin(
            &pending,
            if before == after { after } else { Situation::Unknown },
            answer,
            step,
            entry,
        );
        if !entry.settle_by(answer) {
            entry.enter(USER, IDLE, answer);
            return entry.close();
        }
        self.join_idle(idle, entry);
        if self.idle.is_none() {
            entry.file(lacks_idle_call(step, self.served));
        }
        entry.enter(NETWORK, ACTIVE, answer);
        entry.enter(USER, ACTIVE, answer);
        self.phase = Phase::Active(None);
    }

    fn converse(&mut self, mut ending: Option<Pending>, step: &Step<'_>, entry: &mut Entry<'_>) {
        let (on_held, name) = (step.call.key == self.held, step.message.name());
        if let Some(pending) = &mut ending
            && let Some(answer) = pending.take_answer(step, entry)
        {
            request::check_end(pending, answer, step, entry);
            if answer.kind() == ComponentKind::Result {
                return self.go_private(pending.call, answer, step, entry);
            }
            entry.enter(USER, ACTIVE, answer);
            ending = None;
        }
        if let Some(invoke) = step.invoke(&END_3PTY).filter(|_| step.from == self.served) {
            entry.take(step, invoke);
            entry.enter(USER, END_REQUEST, invoke);
            ending = Some(Pending::new(&END_3PTY, invoke, step));
        }
        self.phase = Phase::Active(ending);
        if begins_clearing(step) {
            ending.iter().for_each(|pending| pending.abandon(&ANSWER_MISSING, "9.2.4.1", entry));
            return self.lose_party(step, entry);
        }
        let Kind::Q931(kind @ (M::RETRIEVE | M::RETRIEVE_REJECT | M::RETRIEVE_ACKNOWLEDGE)) =
            step.message.kind
        else {
            return;
        };
        if !on_held {
            return;
        }
        entry.touch(step);
        // With the second call unknown, its clearing may have ended the conversation unnoticed.
        let proven = self.idle.is_some() && entry.calls.is_intact(step.call.link, entry.opened());
        let breach = RETRIEVE_NOT_REJECTED.broken_by(step.sender()).proven(proven);
        match (kind, step.message.cause()) {
            (M::RETRIEVE_REJECT, Some(cause)) if cause != FACILITY_REJECTED => {
                entry.report(
                    breach,
                    format_args!("rejected RETRIEVE on {} with cause {cause}", step.call.label()),
                );
            }
            (M::RETRIEVE_ACKNOWLEDGE, _) if self.idle.is_none() => Self::finish("retrieved", name, entry),
            (M::RETRIEVE_ACKNOWLEDGE, _) => {
                entry.report(breach, format_args!("acknowledged RETRIEVE on {}", step.call.label()));
            }
            _ => {}
        }
    }

    /// 9.2.2.1 and 9.2.5.1: one of the calls is being cleared.
    fn lose_party(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        let name = step.message.name();
        let is_held = |call: &Call| call.state != CallState::Clearing && call.hold != HoldState::Idle;
        // A user who has put the whole conversation on hold has no call to return to.
        if step.call.key == self.held
            || step.call.hold == HoldState::Held
            || !entry.calls.get(self.held).is_some_and(is_held)
        {
            return Self::finish("cleared", name, entry);
        }
        entry.enter(USER, IDLE, name);
        entry.enter(NETWORK, AWAIT_RETRIEVE, name);
        let clause = if step.from == self.served { "9.2.2.1" } else { "9.2.5.1" };
        let debt = Debt::new(step, self.served);
        self.phase = Phase::Ending(Tidying {
            debt,
            clause,
            ended_by: "cleared",
            hold: Duty::Done,
            retrieve: Duty::Owed,
        });
    }

    /// 9.2.4.1: end3PTY on `call` has its result.
    fn go_private(&mut self, call: CallKey, result: Component<'_>, step: &Step<'_>, entry: &mut Entry<'_>) {
        let ended_by = "private-communication";
        if call != self.held {
            return Self::finish(ended_by, result, entry);
        }
        entry.enter(USER, IDLE, result);
        entry.enter(NETWORK, AWAIT_HOLD_AND_RETRIEVE, result);
        let is_idle = |call: &Call| call.hold == HoldState::Idle;
        let hold = match self.idle.map(|idle| entry.calls.get(idle).is_some_and(is_idle)) {
            Some(true) => Duty::Owed,
            Some(false) | None => Duty::Done,
        };
        let debt = Debt::new(step, self.served);
        self.phase = Phase::Ending(Tidying { debt, clause: "9.2.4.1", ended_by, hold, retrieve: Duty::Owed });
    }

    fn finish(ended_by: &'static str, trigger: impl Into<Trigger> + Copy, entry: &mut Entry<'_>) {
        for role in [NETWORK, USER] {
            if entry.state(role) != IDLE {
                entry.enter(role, IDLE, trigger);
            }
        }
        entry.end(ended_by);
    }
}

impl Tidying {
    /// The HOLD and the RETRIEVE that follow the end of the bridge.
    fn follow(&mut self, on_held: bool, step: &Step<'_>, entry: &mut Entry<'_>) {
        let (Kind::Q931(kind), name) = (step.message.kind, step.message.name()) else { return };
        match (kind, on_held) {
            (M::RETRIEVE, true) => self.retrieve = Duty::Asked,
            (M::HOLD, false) if self.hold != Duty::Done => self.hold = Duty::Asked,
            (M::RETRIEVE_ACKNOWLEDGE, true) => self.retrieve = Duty::Done,
            (M::HOLD_ACKNOWLEDGE, false) => self.hold = Duty::Done,
            (M::RETRIEVE_REJECT, true) | (M::HOLD_REJECT, false) => {
                // Any other cause can be the want of a B channel (9.2.4.1, note 1).
                let proven = step.message.cause() == Some(FACILITY_REJECTED);
                let breach = NOT_COMPLETED.broken_by(step.sender()).under(self.clause);
                let cause = step.message.cause().map_or("no cause".into(), |cause| format!("cause {cause}"));
                let asked = if on_held { self.retrieve } else { self.hold } == Duty::Asked;
                entry.report(
                    breach.proven(proven && asked),
                    format_args!("sent {name} with {cause} on {}", step.call.label()),
                );
            }
            _ if begins_clearing(step) => {
                // 9.2.3.1: a user who clears both calls retrieves neither.
                let clears_both = step.from == self.debt.end && self.clause == "9.2.2.1";
                if !clears_both {
                    self.report_omissions(step.from != self.debt.end, entry);
                }
                self.hold = Duty::Done;
                if on_held {
                    self.retrieve = Duty::Done;
                }
            }
            _ => return,
        }
        entry.touch(step);
        match (self.hold == Duty::Done, self.retrieve == Duty::Done) {
            (true, true) => Conversation::finish(self.ended_by, name, entry),
            (true, false) if entry.state(NETWORK) != AWAIT_RETRIEVE => {
                entry.enter(NETWORK, AWAIT_RETRIEVE, name)
            }
            (false, true) if entry.state(NETWORK) != AWAIT_HOLD => entry.enter(NETWORK, AWAIT_HOLD, name),
            _ => {}
        }
    }

    /// It is not `certain` that the user meant to stay where the user is the one who clears.
    fn report_omissions(&mut self, certain: bool, entry: &mut Entry<'_>) {
        if !self.debt.is_older_than(USER_ACTS_WITHIN, entry.calls) {
            return;
        }
        for (duty, rule, message) in
            [(&mut self.hold, &HOLD_OMITTED, "HOLD"), (&mut self.retrieve, &RETRIEVE_OMITTED, "RETRIEVE")]
        {
            if *duty == Duty::Owed {
                *duty = Duty::Asked;
                let breach = self
                    .debt
                    .unpaid(rule, entry.calls)
                    .under(self.clause)
                    .proven(certain || self.clause == "9.2.4.1");
                entry.report(breach, format_args!("sent no {message} after the conversation ended"));
            }
        }
    }
}

impl Machine for Conversation {
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        match &mut self.phase {
            &mut Phase::Requested(pending, situation) => self.await_answer(pending, situation, step, entry),
            &mut Phase::Active(ending) => self.converse(ending, step, entry),
            Phase::Ending(tidying) if step.invoke(&BEGIN_3PTY).is_some() => entry.end(tidying.ended_by),
            Phase::Ending(tidying) => tidying.follow(step.call.key == self.held, step, entry),
        }
    }

    fn call_ended(&mut self, call: &Call, entry: &mut Entry<'_>) {
        let is_shown = call.ending.is_some_and(|ending| ending.is_shown());
        match &mut self.phase {
            Phase::Requested(pending, _) if call.key == self.held => {
                pending.abandon(&ANSWER_MISSING, "9.2.1.1", entry);
                entry.give_up(call);
                entry.close();
            }
            Phase::Requested(..) => self.idle = None,
            Phase::Active(ending) => {
                ending.iter().for_each(|pending| pending.abandon(&ANSWER_MISSING, "9.2.4.1", entry));
                if is_shown { entry.end("cleared") } else { entry.close() }
            }
            Phase::Ending(tidying) if call.key == self.held => {
                if !is_shown {
                    tidying.report_omissions(true, entry);
                }
                entry.end(tidying.ended_by);
            }
            Phase::Ending(_) => {}
        }
    }
}
