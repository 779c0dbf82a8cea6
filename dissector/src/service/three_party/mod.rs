//! ETS 300 188-1: three-party.

mod conversation;
mod remote;
mod request;

use conversation::Conversation;
use remote::Remote;
pub(super) use request::wrong_error;

use crate::call::End;
use crate::message::codes::Notification;
use crate::message::operations::etsi::three_party::{BEGIN_3PTY, END_3PTY, STANDARD};
use crate::message::{ComponentKind, Protocol};
use crate::service::rose::may_be_etsi;
use crate::service::{Clue, Ledger, Procedure, Role, Rule, Service, Step};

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

#[derive(Default)]
pub(super) struct ThreeParty;

impl Procedure for ThreeParty {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        [request::RULES, conversation::RULES, remote::RULES].into_iter().flatten().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        if step.has_signs && step.message.protocol() == Protocol::Q931 {
            observe_signs(step, ledger);
        }
    }
}

#[inline(never)]
fn observe_signs(step: &Step<'_>, ledger: &mut Ledger<'_>) {
    for component in step.components() {
        if component.invokes(&BEGIN_3PTY) {
            ledger.open(Service::ThreeParty, STANDARD, step, |entry| {
                Conversation::requested(component, step, entry)
            });
        } else if component.invokes(&END_3PTY) {
            // It shows which call is the second one, where the capture began too late to show that.
            let lacking = ledger.under::<Conversation>(lacks_idle_call(step, step.from)).next_back();
            if let Some(key) = lacking.map(|(key, _)| key) {
                ledger.with(key, |conversation: &mut Conversation, entry| conversation.adopt(step, entry));
            }
        } else if component.is(&END_3PTY)
            && component.kind() == ComponentKind::Result
            && !step.call.seen_from_start
        {
            ledger.open(Service::ThreeParty, STANDARD, step, |entry| {
                Conversation::ended(component, step, entry)
            });
        } else if component.is(&END_3PTY) {
            request::check_end_without_conversation(component, step, ledger);
        }
    }
    if step.notifies(Notification::CONFERENCE_ESTABLISHED) && may_be_etsi(step) {
        ledger.open(Service::ThreeParty, STANDARD, step, |entry| Remote::established(step, entry));
    }
}

fn lacks_idle_call(step: &Step<'_>, served: End) -> Clue {
    Clue::new("3pty", (step.call.link, step.tei, served))
}
