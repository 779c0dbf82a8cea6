//! The invokes on D channels that await an answer. Each is kept until its own answer or the end of its own call,
//! whatever becomes of its session.

use std::fmt;
use std::time::Duration;

use foldhash::HashMap;

use super::{AT_ONCE, ExpectedMessage, OVERDUE, Situation, begins_clearing};
use crate::call::{Call, CallKey, CallState, Calls, LinkKey};
use crate::frame::Stamp;
use crate::message::q931::MessageType as M;
use crate::message::rose::Request;
use crate::message::{Component, ComponentKind, Name, Node, Operation};
use crate::service::{Breach, Rule, SessionContext, SessionKey, Step};

/// The most requests that one link keeps. Beyond it the oldest is given up.
const MAX_PER_LINK: usize = 64;

/// How a standard says that an operation shall be answered.
pub(in crate::service) struct Exchange {
    pub operation: &'static Operation,
    pub request_clause: &'static str,
    pub result_clause: &'static str,
    pub error_clause: &'static str,
    pub result_in: M,
    /// `None` where any message may carry an error.
    pub error_in: Option<M>,
    pub missing: &'static Rule,
    pub wrong_call: &'static Rule,
    pub wrong_message: &'static Rule,
}

#[derive(Clone, Copy)]
pub(in crate::service) struct Pending {
    pub exchange: &'static Exchange,
    pub call: CallKey,
    pub tei: u8,
    pub session: Option<SessionKey>,
    pub expected: ExpectedMessage,
    /// The type of the message that carried the invoke.
    pub sent_in: &'static str,
    /// Its argument, if that is an integer.
    pub argument: Option<i64>,
    pub situation: Situation,
    request: Option<Request>,
    id: Option<i64>,
    /// The other side has answered something that was asked later.
    is_overtaken: bool,
    /// How long it had waited when its call began to be cleared.
    cleared_after: Option<Duration>,
}

impl Pending {
    pub fn new(exchange: &'static Exchange, invoke: Component<'_>, step: &Step<'_>) -> Self {
        Self {
            exchange,
            call: step.call.key,
            tei: step.tei,
            session: None,
            expected: ExpectedMessage::new(step, step.from.other()),
            sent_in: step.message.name(),
            argument: invoke.argument().and_then(Node::integer),
            situation: Situation::Unknown,
            request: invoke.request(),
            id: invoke.invoke_id(),
            is_overtaken: false,
            cleared_after: (step.call.state == CallState::Clearing).then_some(Duration::ZERO),
        }
    }

    pub fn is(&self, operation: &Operation) -> bool {
        self.exchange.operation == operation
    }

    pub fn came_in_facility(&self) -> bool {
        Some(self.sent_in) == M::FACILITY.name()
    }

    /// Whether an answer is this request's for certain. After a loss it may be that of a later one with the same id.
    pub fn is_paired(&self, calls: &Calls) -> bool {
        calls.is_intact(self.expected.link, self.expected.tick)
    }

    /// Reports a breach in its session, unless that has been written.
    pub fn report(&self, breach: Breach, seen: fmt::Arguments<'_>, context: &mut SessionContext<'_>) {
        let breach = breach.proven(self.is_paired(context.calls));
        match self.session.filter(|&key| context.session(key).is_some()) {
            Some(key) => context.handle(key).report(breach, seen),
            None => context.report(breach, seen),
        }
    }

    fn follow(&mut self, step: &Step<'_>) {
        // The network reads the request before this clearing, and may move the call on until then.
        if step.from != self.expected.end
            && begins_clearing(step)
            && matches!(self.situation, Situation::Forbidden(obstacle) if obstacle.rests_on_call_states())
        {
            self.situation = Situation::Unknown;
        }
        if step.call.key == self.call && step.call.state == CallState::Clearing {
            self.cleared_after.get_or_insert(step.at.time.since(self.expected.at.time));
        } else if step.from == self.expected.end {
            let is_later = |asked: Stamp| asked.time > self.expected.at.time;
            self.is_overtaken |= step.message.components().filter_map(Component::invoked_at).any(is_later);
        }
    }

    /// An answer that pairs with nothing on its own call, but has this invoke's id. The call stage may have taken it
    /// for a second answer to an older invoke there, and given it that operation.
    fn is_answered_on_another_call(&self, answer: Component<'_>, step: &Step<'_>) -> bool {
        (step.from, step.tei, answer.invoke_id()) == (self.expected.end, self.tei, self.id)
            && answer.request().is_none()
            && answer.kind() != ComponentKind::Reject
            && (answer.record.pairing.anomaly.is_some()
                || answer.operation().is_none_or(|named| self.is(named)))
    }

    fn check_call_and_message(
        &self,
        answer: Component<'_>,
        step: &Step<'_>,
        context: &mut SessionContext<'_>,
    ) {
        let (exchange, name) = (self.exchange, self.exchange.operation.name);
        let (clause, expected) = match answer.kind() {
            ComponentKind::Result => (exchange.result_clause, Some(exchange.result_in)),
            ComponentKind::Error if self.came_in_facility() => (exchange.error_clause, exchange.error_in),
            _ => (exchange.error_clause, None),
        };
        if step.call.key != self.call {
            let seen = format_args!("answered {name} on {}, where it was not sent", step.call.label());
            self.report(exchange.wrong_call.broken_by(step.sender()).under(clause), seen, context);
        }
        // Once a call is being cleared, only the messages of the clearing are left to carry an answer.
        let was_clearing = step.call.state == CallState::Clearing && !begins_clearing(step);
        if expected.is_some_and(|expected| step.message.kind != expected) && !was_clearing {
            // A RELEASE can follow a DISCONNECT that the capture does not have.
            let proven = context.calls.is_certain(step.call)
                || step.message.kind != M::RELEASE && step.message.kind != M::RELEASE_COMPLETE;
            let breach = exchange.wrong_message.broken_by(step.sender()).under(clause).proven(proven);
            let seen = format_args!("sent the {} of {name} in {}", answer.kind().name(), step.message.name());
            self.report(breach, seen, context);
        }
    }

    /// No answer is to be expected any more. Reports that, if one was due before the call was cleared.
    fn give_up(&self, context: &mut SessionContext<'_>) {
        let timeout = if self.is_overtaken { AT_ONCE } else { OVERDUE };
        let was_due = match self.cleared_after {
            Some(waited) => waited >= timeout,
            None => self.expected.is_older_than(timeout, context.calls),
        };
        if was_due {
            let must_refuse = !self.came_in_facility() || matches!(self.situation, Situation::Forbidden(_));
            let clause = if must_refuse { self.exchange.error_clause } else { self.exchange.result_clause };
            let breach =
                self.expected.missing_on(self.tei, self.exchange.missing, context.calls).under(clause);
            self.report(breach, format_args!("never answered {}", self.exchange.operation.name), context);
        }
    }
}

/// Whether the answer is the error with this name.
pub(in crate::service) fn is_error(answer: Component<'_>, name: &'static str) -> bool {
    answer.kind() == ComponentKind::Error && answer.error() == Some(Name::Known(name))
}

/// Whether the component is neither a repeat of an invoke nor a second answer to one.
pub(in crate::service) fn is_new(component: Component<'_>) -> bool {
    !component.record.pairing.relayed
}

/// The open requests of each link, oldest first.
#[derive(Default)]
pub(in crate::service) struct Requests(HashMap<LinkKey, Vec<Pending>>);

impl Requests {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// An invoke id that is used again names the new request from then on.
    pub fn open(&mut self, pending: Pending, context: &mut SessionContext<'_>) {
        let open = self.0.entry(pending.expected.link).or_default();
        let name = |pending: &Pending| (pending.call, pending.expected.end, pending.id);
        let same = open.iter().position(|earlier| name(earlier) == name(&pending));
        if let Some(index) = same.or((open.len() == MAX_PER_LINK).then_some(0)) {
            open.remove(index).give_up(context);
        }
        open.push(pending);
    }

    /// The requests on the step's data link.
    pub fn beside(&mut self, step: &Step<'_>) -> impl Iterator<Item = &mut Pending> {
        let tei = step.tei;
        self.0.get_mut(&step.call.link).into_iter().flatten().filter(move |open| open.tei == tei)
    }

    /// Sees every message. `examine` says how the calls now stand to a request.
    pub fn follow(&mut self, step: &Step<'_>, examine: impl Fn(&Pending) -> Situation) {
        for pending in self.beside(step) {
            pending.follow(step);
            if pending.situation != Situation::Unknown {
                pending.situation = pending.situation.and_then(examine(pending));
            }
        }
    }

    /// Takes the request that a component answers, and checks where the answer came.
    pub fn answered_by(
        &mut self,
        answer: Component<'_>,
        step: &Step<'_>,
        context: &mut SessionContext<'_>,
    ) -> Option<Pending> {
        let is_certain = context.calls.is_certain(step.call);
        let pending = self.remove(step.call.link, |pending| {
            answer.request().is_some() && answer.request() == pending.request
                || is_certain && pending.is_answered_on_another_call(answer, step)
        })?;
        if let Some(key) = pending.session.filter(|&key| context.is_open(key)) {
            context.handle(key).take(step, answer);
        }
        pending.check_call_and_message(answer, step, context);
        Some(pending)
    }

    #[inline]
    pub fn call_ended(&mut self, call: &Call, context: &mut SessionContext<'_>) {
        if !self.is_empty() {
            self.give_up_on(call, context);
        }
    }

    fn give_up_on(&mut self, call: &Call, context: &mut SessionContext<'_>) {
        while let Some(pending) = self.remove(call.link, |pending| pending.call == call.key) {
            pending.give_up(context);
        }
    }

    fn remove(&mut self, link: LinkKey, is_it: impl Fn(&Pending) -> bool) -> Option<Pending> {
        let open = self.0.get_mut(&link)?;
        let pending = open.remove(open.iter().position(is_it)?);
        if open.is_empty() {
            self.0.remove(&link);
        }
        Some(pending)
    }
}
