//! ETS 300 369-1: explicit call transfer.

mod link_ids;
mod linkage;
mod remote;
mod served;

use link_ids::LinkIds;
pub(super) use link_ids::lacks_link_id;
use remote::Remote;
use served::Transfer;
pub(super) use served::wrong_error;

use crate::call::Call;
use crate::message::operations::etsi::ect::*;
use crate::message::{Component, ComponentKind, Protocol};
use crate::service::{Ledger, Procedure, Rule, Service, Step};

#[derive(Default)]
pub(super) struct Ect {
    link_ids: LinkIds,
}

impl Procedure for Ect {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        [served::RULES, linkage::RULES, link_ids::RULES, remote::RULES].into_iter().flatten().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        if step.message.protocol() == Protocol::Q931 && step.may_concern(STANDARD) {
            self.observe_signs(step, ledger);
        }
    }

    fn call_ended(&mut self, call: &Call, _: &mut Ledger<'_>) {
        self.link_ids.release(call.key);
    }
}

impl Ect {
    #[inline(never)]
    fn observe_signs(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        for result in step.message.components().filter(|component| component.kind() == ComponentKind::Result)
        {
            if result.is(&ECT_LINK_ID_REQUEST) {
                self.link_ids.assign(result, step, ledger);
            }
        }
        for invoke in step.components().filter(|component| component.kind() == ComponentKind::Invoke) {
            if invoke.is(&ECT_LINK_ID_REQUEST) {
                ledger.open(Service::Transfer, STANDARD, step, |entry| {
                    Transfer::ask_link_id(invoke, step, entry)
                });
            } else if invoke.is(&ECT_EXECUTE) {
                ledger
                    .open(Service::Transfer, STANDARD, step, |entry| Transfer::implicit(invoke, step, entry));
            } else if invoke.is(&EXPLICIT_ECT_EXECUTE) {
                self.execute_explicitly(invoke, step, ledger);
            } else if invoke.is(&REQUEST_SUBADDRESS) && !Remote::begins(step) {
                remote::report_no_notification(step, ledger);
            }
        }
        if Remote::begins(step) {
            ledger.open(Service::Transfer, STANDARD, step, |entry| Remote::new(step, entry));
        }
    }

    /// It belongs to the session that asked for its LinkId, if that is still waiting.
    fn execute_explicitly(&mut self, invoke: Component<'_>, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        let linked = self.link_ids.spend(invoke, step, ledger.calls);
        let waiting = linked
            .call()
            .and_then(|call| ledger.on::<Transfer>(call).rfind(|(_, transfer)| transfer.has_link_id()));
        match waiting.map(|(key, _)| key) {
            Some(key) => {
                ledger.with(key, |transfer: &mut Transfer, entry| {
                    *transfer = Transfer::explicit(invoke, linked, step, entry)
                });
            }
            None => {
                ledger.open(Service::Transfer, STANDARD, step, |entry| {
                    Transfer::explicit(invoke, linked, step, entry)
                });
            }
        }
    }
}
