//! Hold, and every other service that has no module of its own: tables of rows, and one tracker that runs them.

mod assign;
mod bridge;
mod index;
mod occurrence;
mod request;
mod row;
mod tables;
mod tracker;

use bridge::Bridges;
use index::Index;
use occurrence::Occurrence;
use tracker::Tracker;

use crate::message::ComponentKind;
use crate::service::{Procedure, Rule, SessionContext, Step};

pub(super) struct Other {
    index: &'static Index,
    bridges: Bridges,
}

impl Default for Other {
    fn default() -> Self {
        Self { index: Index::get(), bridges: Bridges::default() }
    }
}

impl Procedure for Other {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    /// Operations come first, since they name the standard most exactly.
    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if step.has_service_data {
            self.observe_components(step, context);
            self.observe_notifications(step, context);
        }
        for &row in self.index.message(step.message.kind) {
            if row.trigger.is_in(step.message)
                && !(row.only_joins() && context.attached(step.call.key).is_empty())
            {
                assign::apply(row, Occurrence { step, component: None }, context);
            }
        }
    }
}

impl Other {
    #[inline(never)]
    fn observe_components(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        for component in step.components() {
            let Some(operation) = component.operation() else { continue };
            let occurrence = Occurrence { step, component: Some(component) };
            if component.kind() != ComponentKind::Invoke {
                self.bridges.note_answer(component, step);
                Tracker::answer_broadcast(component, step, context);
            } else if let Some(key) = self
                .index
                .operation(operation)
                .iter()
                .find_map(|&row| assign::apply(row, occurrence, context))
            {
                self.bridges.attach_second_call(component, step, &mut context.handle(key));
            }
        }
    }

    #[inline(never)]
    fn observe_notifications(&self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        for &notification in step.message.notification_codes() {
            for &row in self.index.notification(notification) {
                if row.ignores_claims() || step.notifies(notification) {
                    assign::apply(row, Occurrence { step, component: None }, context);
                }
            }
        }
    }
}
