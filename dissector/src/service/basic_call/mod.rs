//! The rules of the basic call, on Q.931, H.225.0 and ISUP.
//!
//! They were taken from stacks that agree, and not from the standards' texts. So they cite a timer or an element in place of
//! a clause, and are never errors. docs/calls.md names the stacks.

mod complaints;
mod elements;
mod incidents;
mod states;

pub(super) use incidents::report;

use crate::call::{CallKey, Tick};
use crate::service::{Procedure, Rule, SessionContext, Step};

#[derive(Default)]
pub(super) struct BasicCall {
    /// The latest message that broke one of these rules. The other side's complaint about it is no second finding.
    last_breach: Option<(CallKey, Tick)>,
}

impl Procedure for BasicCall {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        let modules = [
            incidents::q931::RULES,
            incidents::isup::RULES,
            elements::RULES,
            states::q931::RULES,
            states::isup::RULES,
            complaints::q931::RULES,
            complaints::isup::RULES,
        ];
        modules.into_iter().flatten().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if context.table.wanted.findings && step.call.is_call && step.message.damage().is_none() {
            self.check(step, context);
        }
    }
}

impl BasicCall {
    #[inline(never)]
    fn check(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let previous = step.call.last_sent[step.from.other().index()].map(|(_, tick)| (step.call.key, tick));
        if previous.is_none() || previous != self.last_breach {
            complaints::check(step, context);
        }
        if elements::check(step, context) | states::check(step, context) {
            self.last_breach = Some((step.call.key, step.tick));
        }
    }
}
