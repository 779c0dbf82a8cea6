//! 9.2: a three-way conversation at the served user's access.

use super::request::{self, ANSWER_MISSING, Situation};
use super::tidying::{Occasion, Tidying};
use super::*;
use crate::call::{Call, CallKey, CallState, HoldState};
use crate::message::q931::MessageType as M;
use crate::message::{Component, Kind};
use crate::service::pending::{Pending, begins_clearing};
use crate::service::{Entry, Machine, rules};

rules! { STANDARD;
    RETRIEVE_NOT_REJECTED: Error "3pty-retrieve-not-rejected" "9.2.1.2"
        "During a three-way conversation, RETRIEVE of the held call shall be rejected with cause 29.";
}

enum Phase {
    Requested(Pending, Situation),
    /// With the end3PTY that awaits its answer.
    Active(Option<Pending>),
    /// The bridge is gone, and the calls have yet to be put right.
    Ending(Tidying),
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
        entry.end(PRIVATE);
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
            self.phase = Phase::Requested(pending, before);
            return self.notice_missing_answer(pending, step, entry);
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

    /// The network has dealt with begin3PTY if it acts as if the bridge were there, or answers a later begin3PTY.
    fn notice_missing_answer(&mut self, mut pending: Pending, step: &Step<'_>, entry: &mut Entry<'_>) {
        let answers = || step.components().filter(|component| component.kind() != ComponentKind::Invoke);
        let keeps_bridge =
            step.message.kind == M::RETRIEVE_REJECT && step.message.cause() == Some(FACILITY_REJECTED);
        let ends_bridge =
            answers().any(|answer| answer.is(&END_3PTY) && answer.kind() == ComponentKind::Result);
        let answers_retry = step.call.key == self.held && answers().any(|answer| answer.is(&BEGIN_3PTY));
        if !(keeps_bridge || ends_bridge || answers_retry) {
            return;
        }
        answers().filter(|answer| answer.is(&END_3PTY)).for_each(|answer| entry.take(step, answer));
        pending.overtake();
        pending.abandon(&ANSWER_MISSING, "9.2.1.1", entry);
        entry.give_up(step.call);
        if keeps_bridge { self.phase = Phase::Active(None) } else { entry.close() }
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
            if let Some(earlier) = ending.replace(Pending::new(&END_3PTY, invoke, step)) {
                earlier.abandon(&ANSWER_MISSING, "9.2.4.1", entry);
            }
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
        // A gap, or the clearing of a second call that is unknown, may have ended the conversation unnoticed.
        let may_be_over = self.idle.is_none() || entry.calls.has_gap(step.call.link, entry.opened());
        let proven = !may_be_over && entry.calls.is_intact(step.call.link, entry.opened());
        let breach = RETRIEVE_NOT_REJECTED.broken_by(step.sender()).proven(proven);
        match (kind, step.message.cause()) {
            (M::RETRIEVE_REJECT, cause) if cause != Some(FACILITY_REJECTED) => entry.report(
                breach.proven(cause.is_some() || step.message.damage().is_none()),
                format_args!("rejected RETRIEVE on {} with {}", step.call.label(), worded(cause)),
            ),
            (M::RETRIEVE_ACKNOWLEDGE, _) if may_be_over => finish("retrieved", name, entry),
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
            return finish(CLEARED, name, entry);
        }
        entry.enter(USER, IDLE, name);
        entry.enter(NETWORK, AWAIT_RETRIEVE, name);
        let occasion = if step.from == self.served { Occasion::UserCleared } else { Occasion::RemoteCleared };
        self.phase = Phase::Ending(Tidying::new(occasion, false, self.served, step));
    }

    /// 9.2.4.1: end3PTY on `call` has its result.
    fn go_private(&mut self, call: CallKey, result: Component<'_>, step: &Step<'_>, entry: &mut Entry<'_>) {
        if call != self.held {
            return finish(PRIVATE, result, entry);
        }
        entry.enter(USER, IDLE, result);
        entry.enter(NETWORK, AWAIT_HOLD_AND_RETRIEVE, result);
        let idle = self.idle.and_then(|idle| entry.calls.get(idle));
        let owes_hold = idle.is_some_and(|call| call.hold == HoldState::Idle);
        self.phase = Phase::Ending(Tidying::new(Occasion::Private, owes_hold, self.served, step));
    }
}

impl Machine for Conversation {
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        match &mut self.phase {
            &mut Phase::Requested(pending, situation) => self.await_answer(pending, situation, step, entry),
            &mut Phase::Active(ending) => self.converse(ending, step, entry),
            Phase::Ending(tidying) if step.invoke(&BEGIN_3PTY).is_some() => entry.end(tidying.ended_by()),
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
                if is_shown { entry.end(CLEARED) } else { entry.close() }
            }
            Phase::Ending(tidying) if call.key == self.held => {
                if !is_shown {
                    tidying.report_omissions(false, entry);
                }
                entry.end(tidying.ended_by());
            }
            Phase::Ending(_) => {}
        }
    }
}
