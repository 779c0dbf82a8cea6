//! ETS 300 188-1: three-party.

mod conversation;
mod functions;
mod remote;
mod request;
mod states;

use slotmap::SecondaryMap;
use smallvec::SmallVec;

use conversation::{Conversation, lacking_idle_call};
use remote::Remote;
use request::{BEGIN, END, END_REFUSED, END_WITHOUT_CONVERSATION, INVALID_CALL_STATE};

use crate::call::{Call, CallKey, Tick};
use crate::message::codes::Notification;
use crate::message::operations::etsi::three_party::{BEGIN_3PTY, END_3PTY, STANDARD};
use crate::message::{Component, ComponentKind, Protocol};
use crate::service::pending::{Obstacle, Pending, Requests, Situation, is_error, is_new};
use crate::service::{Breach, Procedure, Rule, Service, SessionContext, SessionKey, Step};

#[derive(Default)]
pub(super) struct ThreeParty {
    requests: Requests,
    /// The latest result that began or ended a conversation on each call. Its earlier ones no longer matter.
    /// `None` on all calls of a data link where the capture does not prove which two are in a conversation.
    last_result: SecondaryMap<CallKey, Option<Tick>>,
}

impl Procedure for ThreeParty {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        [request::RULES, functions::RULES, remote::RULES].into_iter().flatten().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if step.message.protocol() == Protocol::Q931
            && (step.may_concern(STANDARD) || !self.requests.is_empty() || !step.call.seen_from_start)
        {
            self.follow(step, context);
        }
    }

    fn unlisted_error(error: Component<'_>, step: &Step<'_>) -> Option<Breach> {
        request::wrong_error(error, step)
    }

    fn call_ended(&mut self, call: &Call, context: &mut SessionContext<'_>) {
        self.requests.call_ended(call, context);
    }
}

impl ThreeParty {
    #[inline(never)]
    fn follow(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let calls = context.calls;
        self.requests.follow(step, |pending| match calls.get(pending.call) {
            Some(_) if pending.is(&BEGIN_3PTY) && request::connects_cleared_call(step) => Situation::Unknown,
            Some(held) if pending.is(&BEGIN_3PTY) => request::examine(held, calls),
            _ => pending.situation,
        });
        if !step.call.seen_from_start {
            let lacking = context.under::<Conversation>(lacking_idle_call(step)).map(|(key, _)| key);
            for key in lacking.collect::<SmallVec<[_; 2]>>() {
                context.with(key, |conversation: &mut Conversation, handle| {
                    conversation.message_on_other_call(step, handle)
                });
            }
        }
        for component in step.message.components() {
            if component.kind() != ComponentKind::Invoke {
                self.answered(component, step, context);
            } else if component.is(&BEGIN_3PTY) && is_new(component) {
                self.begin_sent(component, step, context);
            } else if component.is(&END_3PTY) && is_new(component) {
                self.end_sent(component, step, context);
            }
        }
        if step.notifies(Notification::CONFERENCE_ESTABLISHED) && step.may_be_etsi() {
            context.open(Service::ThreeParty, STANDARD, step, |handle| Remote::established(step, handle));
        }
    }

    fn begin_sent(&mut self, invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let mut pending = Pending::new(&BEGIN, invoke, step);
        pending.situation = request::examine(step.call, context.calls);
        pending.session = Some(context.open(Service::ThreeParty, STANDARD, step, |handle| {
            Conversation::requested(invoke, step, handle)
        }));
        self.requests.open(pending, context);
    }

    /// An end3PTY outside a conversation opens no session.
    fn end_sent(&mut self, invoke: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let mut pending = Pending::new(&END, invoke, step);
        pending.situation = Situation::Forbidden(Obstacle::NoConversation);
        if let Some((key, conversation)) = conversation_of(step.call.key, step, context) {
            if conversation.has_bridge() || conversation.is_requested() {
                pending.situation = Situation::Allowed;
            }
            pending.session = Some(key);
            context.with(key, |conversation: &mut Conversation, handle| {
                conversation.end_sent(invoke, step, handle)
            });
        }
        self.requests.open(pending, context);
    }

    fn answered(&mut self, answer: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let is_result = answer.kind() == ComponentKind::Result;
        let Some(pending) = self.requests.answered_by(answer, step, context) else {
            // The capture has missed the request.
            if is_result && answer.is(&END_3PTY) && is_new(answer) && !context.calls.is_certain(step.call) {
                self.end_accepted(None, answer, step, context);
            }
            return;
        };
        request::check_outside_facility(&pending, answer, step, context);
        match (pending.is(&BEGIN_3PTY), is_result) {
            (true, _) => self.begin_answered(&pending, answer, step, context),
            (false, true) => self.end_accepted(Some(&pending), answer, step, context),
            (false, false) => end_refused(&pending, answer, step, context),
        }
    }

    fn begin_answered(
        &mut self,
        pending: &Pending,
        answer: Component<'_>,
        step: &Step<'_>,
        context: &mut SessionContext<'_>,
    ) {
        let Some(key) = pending.session else { return };
        let answered = context.with(key, |conversation: &mut Conversation, handle| {
            conversation.begin_answered(answer, step, handle);
            (conversation.calls(), conversation.is_sure(handle.calls))
        });
        let is_sure = answered.as_ref().is_some_and(|answered| answered.1);
        let calls: SmallVec<[_; 2]> = answered.into_iter().flat_map(|answered| answered.0).collect();
        let on_calls = calls.iter().flat_map(|&call| context.on::<Conversation>(call));
        let earlier = on_calls.filter(|(other, conversation)| *other != key && !conversation.is_requested());
        let earlier: SmallVec<[_; 2]> =
            earlier.map(|(key, other)| (key, other.has_bridge(), other.is_sure(context.calls))).collect();
        let is_bridged = match earlier.iter().find(|(_, has_bridge, _)| *has_bridge) {
            Some(&(.., is_sure)) => is_sure.then_some(true),
            // Until the user has held and retrieved, the network is not back in 3PTY Idle.
            None => earlier.is_empty().then_some(false),
        };
        request::check_begin(pending, is_bridged, answer, step, context);
        if answer.kind() == ComponentKind::Result {
            if is_sure {
                self.last_result.extend(calls.into_iter().map(|call| (call, Some(step.tick))));
            } else {
                self.last_result.extend(context.calls.on_data_link(step.call).map(|call| (call.key, None)));
            }
            for (key, ..) in earlier {
                context.with(key, |conversation: &mut Conversation, handle| conversation.abandon(handle));
            }
        }
    }

    /// 9.2.4.1 and 9.2.4.2.
    fn end_accepted(
        &mut self,
        pending: Option<&Pending>,
        result: Component<'_>,
        step: &Step<'_>,
        context: &mut SessionContext<'_>,
    ) {
        let calls = context.calls;
        let call = pending.and_then(|pending| calls.get(pending.call)).unwrap_or(step.call);
        let last_result = self.last_result.insert(call.key, Some(step.tick));
        // The user may clear a call while its request is on the way, but only one request removes the bridge.
        let was_in_conversation = pending.is_some_and(|pending| pending.situation == Situation::Allowed);
        for other in self.requests.beside(step).filter(|other| other.is(&END_3PTY)) {
            if pending.is_some_and(|pending| pending.session == other.session) {
                other.situation = Situation::Forbidden(Obstacle::NoConversation);
            }
        }
        let found = conversation_of(call.key, step, context);
        let asked = pending.and_then(|pending| pending.session).filter(|&key| context.is_open(key));
        let asked = asked.and_then(|key| Some((key, context.machine::<Conversation>(key)?)));
        match found.filter(|(_, conversation)| conversation.has_bridge()).or(asked).or(found) {
            Some((key, conversation)) if conversation.has_bridge() => {
                self.last_result.extend(conversation.calls().map(|call| (call, Some(step.tick))));
                context.with(key, |conversation: &mut Conversation, handle| {
                    conversation.end_accepted(result, call, step, handle)
                });
            }
            Some((_, conversation)) if conversation.is_requested() => {}
            Some((key, _)) if was_in_conversation => {
                context.with(key, |conversation: &mut Conversation, handle| {
                    conversation.end_accepted_before_clearing(result, call.key, handle)
                });
            }
            None if was_in_conversation => {}
            _ => match last_result.unwrap_or(call.seen_from_start.then_some(call.opened)) {
                Some(since) if !calls.has_gap(call.link, since) => {
                    let breach = END_WITHOUT_CONVERSATION.broken_by(step.sender());
                    let seen =
                        format_args!("accepted end3PTY on {}, which is in no conversation", call.label());
                    context.report_here(breach.proven(calls.is_intact(call.link, since)), seen);
                }
                _ => {
                    context.open(Service::ThreeParty, STANDARD, step, |handle| {
                        Conversation::ended(result, step, handle)
                    });
                }
            },
        }
    }
}

/// 9.2.4.1 and 9.2.4.2.
fn end_refused(pending: &Pending, answer: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let Some(key) = pending.session else { return };
    context.with(key, |conversation: &mut Conversation, handle| {
        if conversation.has_bridge()
            && conversation.leg(pending.call).is_some()
            && conversation.is_sure(handle.calls)
            && pending.came_in_facility()
            && is_error(answer, INVALID_CALL_STATE)
        {
            let seen = format_args!("refused end3PTY on {} during the conversation", step.call.label());
            handle.report(END_REFUSED.broken_by(step.sender()), seen);
        }
        conversation.end_refused(answer, pending.call, handle);
    });
}

/// The conversation that an end3PTY on the call is about: one that has the bridge, or else the latest.
fn conversation_of<'a>(
    call: CallKey,
    step: &Step<'_>,
    context: &'a SessionContext<'_>,
) -> Option<(SessionKey, &'a Conversation)> {
    let lacking = context.under::<Conversation>(lacking_idle_call(step));
    let lacking = lacking.filter(|(_, conversation)| {
        conversation.calls().count() == 1 && (conversation.has_bridge() || conversation.is_requested())
    });
    lacking
        .chain(context.on(call))
        .max_by_key(|(_, conversation)| (conversation.has_bridge(), conversation.is_requested()))
}
