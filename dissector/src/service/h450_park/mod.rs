//! H.450.5: call park and call pickup.
//!
//! `states` has the transitions. Each operation is sent on another connection than the one before it, so an invoke
//! finds its session by the call identifier that it names or, where that is absent or wrong, by an alias.

mod arguments;
mod envelope;
mod exchange;
mod expected;
mod group;
mod history;
mod interactions;
mod park;
mod pickup;
mod states;
mod timers;

use arguments::CallId;
use history::{History, Released};

use crate::call::Call;
use crate::message::operations::h450::park::*;
use crate::message::q931::MessageType as M;
use crate::message::{Component, ComponentKind, Protocol};
use crate::service::{Procedure, Rule, SessionContext, Step};

#[derive(Default)]
pub(super) struct H450Park {
    history: History,
    /// Until the first group indication, no call needs to be looked up for one.
    has_indications: bool,
}

impl Procedure for H450Park {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        let all = [
            envelope::RULES,
            exchange::RULES,
            park::RULES,
            pickup::RULES,
            group::RULES,
            expected::RULES,
            interactions::RULES,
        ];
        all.into_iter().flatten().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if step.message.protocol() != Protocol::H225 {
            return;
        }
        if step.message.kind == M::SETUP || step.message.kind == M::ALERTING {
            self.history.offered.push(step.at.time, (step.call.key, CallId::of(step.call)));
        }
        if step.message.has_components() {
            self.observe_components(step, context);
        }
        if step.message.kind == M::CONNECT && self.has_indications {
            group::call_changed(step.call, context);
        }
    }

    fn call_ended(&mut self, call: &Call, context: &mut SessionContext<'_>) {
        if call.h225.is_some() {
            self.remember_parks(call, context);
        }
        if self.has_indications {
            group::call_changed(call, context);
        }
    }
}

impl H450Park {
    /// The call has ended.
    fn remember_parks(&mut self, call: &Call, context: &SessionContext<'_>) {
        let time = context.now.time;
        for (_, park) in context.on::<park::Park>(call.key).filter(|(_, park)| park.is_parked_on(call.key)) {
            if let (Some(id), Some(holder)) = (park.id, park.host()) {
                let (call_type, was_parked) = (park.call_type(), park.parked.is_some());
                self.history.released.push(time, Released { id, call_type, holder, was_parked, time });
            }
        }
    }

    fn observe_components(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let is_ours = |component: &Component<'_>| {
            !component.record.pairing.relayed
                && component.operation().is_some_and(|op| op.standard == STANDARD)
        };
        for component in step.message.components().filter(is_ours) {
            if component.kind() != ComponentKind::Invoke {
                pickup::check_granted_once(component, step, &self.history, context);
            } else if component.is(&CP_REQUEST) {
                park::cp_request(component, step, context);
            } else if component.is(&CP_SETUP) {
                park::cp_setup(component, step, context);
            } else if component.is(&CP_NOTIFY) {
                park::cp_notify(component, step, context);
                if step.call.ending.is_some() {
                    self.remember_parks(step.call, context);
                }
            } else if component.is(&GROUP_INDICATION_ON) {
                self.has_indications = true;
                group::on(component, step, &self.history, context);
            } else if component.is(&GROUP_INDICATION_OFF) {
                group::off(component, step, context);
            } else {
                pickup::invoked(component, step, &self.history, context);
            }
            envelope::check(component, step, context);
            pickup::remember(component, step, &mut self.history, context);
        }
    }
}
