//! 9.2.1 to 9.2.3: a transfer at the access of user A.

use super::request::ANSWER_MISSING;
use super::states::{User, UserEvent};
use super::{STANDARD, linkage};
use crate::call::{Call, CallKey, CallState, End, HoldState};
use crate::message::q931::MessageType as M;
use crate::message::{Component, ComponentKind, Node};
use crate::service::pending::{AT_ONCE, ExpectedMessage, OVERDUE, Pending, begins_clearing};
use crate::service::{Breach, CorrelationKey, Detail, Machine, Role, SessionHandle, Step, rules};

rules! { STANDARD;
    CALL_NOT_CLEARED: Error Call "ect-call-not-cleared" "9.2.3.1"
        "Having accepted a transfer, the network shall clear both calls towards the served user.";
    CLEARED_ABNORMALLY: Error Coding "ect-call-cleared-without-disconnect" "9.2.3.1"
        "Having accepted a transfer, the network shall clear the idle call normally, which begins with a DISCONNECT.";
}

const USER: Role = Role { name: "user", idle: User::Idle.name() };
const TRANSFERRED: &str = "transferred";

/// Finds the transfers on the step's data link whose second call is not known.
pub(super) fn lacking_other_call(step: &Step<'_>) -> CorrelationKey {
    CorrelationKey::new("ect", (step.call.link, step.tei))
}

pub(super) struct Transfer {
    state: User,
    served: End,
    execution: Option<Execution>,
}

/// From the transfer request on.
struct Execution {
    request: Pending,
    other: Option<CallKey>,
    /// The capture shows that `other` is the call that the request meant.
    is_other_known: bool,
    /// While `other` is unknown: the latest call that the network began to clear.
    last_cleared: Option<CallKey>,
    /// Once the request is accepted, the network must clear both calls.
    clearing: Option<ExpectedMessage>,
    /// The network had received the request when it began to clear the held call, and did not answer.
    cleared_held: bool,
    cleared_other: bool,
    /// The network began to clear the other call with this message, and not with a DISCONNECT.
    abnormal_clearing: Option<(Breach, &'static str)>,
}

impl Transfer {
    pub fn new(served: End) -> Self {
        Self { state: User::Idle, served, execution: None }
    }

    pub fn has_link_id(&self) -> bool {
        self.state == User::LinkIdAssigned
    }

    fn apply(&mut self, event: UserEvent, trigger: Component<'_>, handle: &mut SessionHandle<'_>) {
        if let Some(state) = self.state.after(event) {
            self.state = state;
            handle.enter(USER, state.name(), trigger);
        }
    }

    pub fn link_id_asked(&mut self, invoke: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        handle.take(step, invoke);
        self.apply(UserEvent::LinkIdAsked, invoke, handle);
    }

    /// `linked` is the call that has the request's LinkId, and whether that is certain.
    pub fn transfer_asked(
        &mut self,
        request: Pending,
        linked: Option<(&Call, bool)>,
        invoke: Component<'_>,
        step: &Step<'_>,
        handle: &mut SessionHandle<'_>,
    ) {
        handle.take(step, invoke);
        let is_implicit = request.is(&super::ECT_EXECUTE);
        self.apply(
            if is_implicit { UserEvent::ImplicitAsked } else { UserEvent::ExplicitAsked },
            invoke,
            handle,
        );
        let linked = linked.filter(|(other, _)| other.key != step.call.key);
        // A user that asks the wrong way round does not change which party is held.
        if let Some((other, _)) =
            linked.filter(|(other, _)| (step.call.hold, other.hold) == (HoldState::Idle, HoldState::Held))
        {
            join("held", other, self.served, handle);
            join("other", step.call, self.served, handle);
        }
        join("held", step.call, self.served, handle);
        let execution = self.execution.insert(Execution {
            request,
            other: None,
            is_other_known: false,
            last_cleared: None,
            clearing: None,
            cleared_held: false,
            cleared_other: false,
            abnormal_clearing: None,
        });
        match linked {
            Some((other, is_known)) => execution.join_other(other, is_known, handle),
            None => execution.find_idle_call(handle),
        }
        if execution.other.is_none() {
            handle.index_under(lacking_other_call(step));
        }
    }

    pub fn answered(&mut self, answer: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let is_result = answer.kind() == ComponentKind::Result;
        self.apply(if is_result { UserEvent::Accepted } else { UserEvent::Refused }, answer, handle);
        match &mut self.execution {
            execution if !is_result => {
                if execution.is_none() {
                    join("other", step.call, self.served, handle);
                }
                handle.settle_by(answer);
                handle.close();
            }
            Some(execution) => execution.accepted(step, handle),
            None => {
                let value = answer.argument().and_then(Node::integer);
                value.into_iter().for_each(|value| handle.detail("link_id", Detail::Integer(value)));
            }
        }
    }

    /// The call that the network clears together with its result is the other one.
    pub fn call_cleared(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let Some(execution) = self.execution.as_mut().filter(|execution| execution.other.is_none()) else {
            return;
        };
        if step.from == self.served
            || step.call.key == execution.request.call
            || step.call.hold == HoldState::Held
        {
            return;
        }
        execution.last_cleared = Some(step.call.key);
        if execution.clearing.is_some() {
            execution.join_other(step.call, false, handle);
            execution.cleared(step, handle);
        }
    }
}

fn join(role: &'static str, call: &Call, served: End, handle: &mut SessionHandle<'_>) {
    handle.attach(call);
    handle.party("served", call.number_at(served));
    handle.party(role, call.number_at(served.other()));
}

impl Execution {
    fn join_other(&mut self, other: &Call, is_known: bool, handle: &mut SessionHandle<'_>) {
        (self.other, self.is_other_known) = (Some(other.key), is_known);
        join("other", other, self.request.expected.end.other(), handle);
    }

    fn find_idle_call(&mut self, handle: &mut SessionHandle<'_>) {
        let is_wanted = self.other.is_none() && self.request.is(&super::ECT_EXECUTE);
        let Some(held) = handle.calls.get(self.request.call).filter(|_| is_wanted) else { return };
        let idle = linkage::idle_calls(held, &self.request, true, handle.calls);
        if let Some(other) = idle.likeliest() {
            self.join_other(other, idle.is_current && idle.known.len() == 1, handle);
        }
    }

    /// 9.2.3.1.
    fn accepted(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        handle.succeed();
        self.find_idle_call(handle);
        if let Some(cleared) =
            self.last_cleared.filter(|_| self.other.is_none()).and_then(|call| handle.calls.get(call))
        {
            self.join_other(cleared, false, handle);
        }
        self.clearing = Some(ExpectedMessage::new(step, step.from));
        if self.other.is_none() && !handle.calls.has_every_call(step.call.link) {
            handle.wake_after(AT_ONCE);
        } else {
            self.end_if_cleared(handle);
        }
    }

    /// The step begins to clear one of the two calls.
    fn cleared(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let (calls, request, is_held) =
            (handle.calls, self.request.expected, step.call.key == self.request.call);
        handle.touch(step);
        if step.from == request.end && !request.is_older_than(OVERDUE, calls) {
            let has_answer = step.message.components().any(|answer| answer.kind() != ComponentKind::Invoke);
            self.cleared_held |= is_held && !has_answer && !calls.has_crossed(request.link);
            self.cleared_other |= !is_held;
            if !is_held && step.message.kind != M::DISCONNECT {
                let proven = self.is_other_known && calls.is_certain(step.call);
                let breach = CLEARED_ABNORMALLY.broken_by(step.sender()).at(step.at).proven(proven);
                self.abnormal_clearing = Some((breach, step.message.name()));
            }
        }
        if self.clearing.is_some() {
            self.report_uncleared(step.call, handle);
            self.end_if_cleared(handle);
        }
    }

    fn end_if_cleared(&mut self, handle: &mut SessionHandle<'_>) {
        if let Some((breach, message)) = self.abnormal_clearing.take() {
            handle.report(breach, format_args!("began to clear the idle call with {message}"));
        }
        let mut legs = handle.legs().iter().filter_map(|&leg| handle.calls.get(leg));
        if legs.all(|call| call.state == CallState::Clearing) {
            handle.end(TRANSFERRED);
        }
    }

    fn report_uncleared(&self, call: &Call, handle: &mut SessionHandle<'_>) {
        if let Some(clearing) = self.clearing.filter(|clearing| clearing.is_older_than(OVERDUE, handle.calls))
        {
            let proven = (self.is_other_known || call.key == self.request.call)
                && handle.calls.is_intact(call.link, call.opened);
            let seen = format_args!("accepted the transfer, and did not clear {}", call.label());
            handle
                .report(clearing.missing_on(call.tei, &CALL_NOT_CLEARED, handle.calls).proven(proven), seen);
        }
    }

    /// The held call has ended with no answer. Nothing but the transfer makes the network clear both calls.
    fn end_unanswered(&self, handle: &mut SessionHandle<'_>) {
        let request = self.request.expected;
        if self.cleared_held && self.cleared_other {
            let proven = handle.calls.is_intact(request.link, request.tick);
            let breach = ANSWER_MISSING.broken_by(request.sender).at(request.at).proven(proven);
            let name = self.request.exchange.operation.name;
            handle.report(breach, format_args!("cleared both calls, and never answered {name}"));
        }
        handle.close();
    }
}

impl Machine for Transfer {
    fn message(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let Some(execution) = self.execution.as_mut().filter(|_| begins_clearing(step)) else { return };
        execution.cleared(step, handle);
        if execution.clearing.is_none() && handle.calls.get(execution.request.call).is_none() {
            execution.end_unanswered(handle);
        }
    }

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        let Some(execution) = &self.execution else { return join("other", call, self.served, handle) };
        if execution.clearing.is_some() {
            if call.state != CallState::Clearing {
                if call.ending.is_some_and(|ending| !ending.is_shown()) {
                    execution.report_uncleared(call, handle);
                }
                handle.end(TRANSFERRED);
            }
        } else if call.key == execution.request.call {
            handle.give_up(call);
            if execution.cleared_held && !execution.cleared_other {
                handle.wake_after(AT_ONCE);
            } else {
                execution.end_unanswered(handle);
            }
        }
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        handle.end(TRANSFERRED);
    }

    fn capture_ended(&mut self, handle: &mut SessionHandle<'_>) {
        handle.end(TRANSFERRED);
    }
}
