//! ETS 300 188-1: three-party.

mod conversation;
mod remote;
mod request;
mod tidying;

use conversation::Conversation;
use remote::Remote;
pub(super) use request::wrong_error;

use crate::arena::Annex;
use crate::call::{CallKey, End};
use crate::message::codes::Notification;
use crate::message::operations::etsi::three_party::{BEGIN_3PTY, END_3PTY, STANDARD};
use crate::message::rose::Request;
use crate::message::{Component, ComponentKind, Protocol};
use crate::service::{Clue, Entry, Ledger, Procedure, Role, Rule, Service, Step, Trigger};

// Clause 8.
const USER: Role = Role { name: "user", idle: IDLE };
const NETWORK: Role = Role { name: "network", idle: IDLE };
const IDLE: &str = "3PTY Idle";
const ACTIVE: &str = "3PTY Active";
const BEGIN_REQUEST: &str = "Begin3PTY Request";
const END_REQUEST: &str = "End3PTY Request";
const AWAIT_RETRIEVE: &str = "3PTY Await Retrieve";
const AWAIT_HOLD_AND_RETRIEVE: &str = "3PTY Await Hold And Retrieve";
const AWAIT_HOLD: &str = "3PTY Await Hold";

const CLEARED: &str = "cleared";
const PRIVATE: &str = "private-communication";

const FACILITY_REJECTED: u8 = 29;

#[derive(Default)]
pub(super) struct ThreeParty {
    /// Each call's latest end3PTY that came in no conversation.
    stray_ends: Annex<CallKey, Option<Request>>,
}

impl Procedure for ThreeParty {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        [request::RULES, conversation::RULES, tidying::RULES, remote::RULES].into_iter().flatten().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        if step.message.protocol() == Protocol::Q931 && step.may_concern(STANDARD) {
            self.observe_signs(step, ledger);
        }
    }
}

impl ThreeParty {
    #[inline(never)]
    fn observe_signs(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        for component in step.components() {
            if component.invokes(&BEGIN_3PTY) {
                ledger.open(Service::ThreeParty, STANDARD, step, |entry| {
                    Conversation::requested(component, step, entry)
                });
            } else if component.is(&END_3PTY) {
                match component.kind() {
                    ComponentKind::Invoke => self.end_requested(component, step, ledger),
                    ComponentKind::Result => self.end_accepted(component, step, ledger),
                    ComponentKind::Error | ComponentKind::Reject => {}
                }
            }
        }
        if step.notifies(Notification::CONFERENCE_ESTABLISHED) && step.may_be_etsi() {
            ledger.open(Service::ThreeParty, STANDARD, step, |entry| Remote::established(step, entry));
        }
    }

    /// It shows which call is the second one, where the capture began too late to show that.
    fn end_requested(&mut self, invoke: Component<'_>, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        let lacking = ledger.under::<Conversation>(lacks_idle_call(step, step.from)).next_back();
        if let Some(key) = lacking.map(|(key, _)| key) {
            ledger.with(key, |conversation: &mut Conversation, entry| conversation.adopt(step, entry));
        } else if let Some(request) = invoke.request() {
            *self.stray_ends.entry(step.call.key) = Some(request);
        }
    }

    fn end_accepted(&self, result: Component<'_>, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        // It was asked for in a conversation, one of whose calls the user cleared before the result came.
        if result.request().is_some_and(|request| self.stray_ends.get(step.call.key) != Some(&Some(request)))
        {
            return;
        }
        if step.call.seen_from_start {
            request::report_end_without_conversation(step, ledger);
        } else {
            ledger
                .open(Service::ThreeParty, STANDARD, step, |entry| Conversation::ended(result, step, entry));
        }
    }
}

fn finish(ended_by: &'static str, trigger: impl Into<Trigger> + Copy, entry: &mut Entry<'_>) {
    for role in [NETWORK, USER] {
        if entry.state(role) != IDLE {
            entry.enter(role, IDLE, trigger);
        }
    }
    entry.end(ended_by);
}

fn worded(cause: Option<u8>) -> String {
    cause.map_or("no cause".into(), |cause| format!("cause {cause}"))
}

fn lacks_idle_call(step: &Step<'_>, served: End) -> Clue {
    Clue::new("3pty", (step.call.link, step.tei, served))
}
