//! Hold, and every other service that has no module of its own: tables of rows, and one tracker that runs them.

mod asked;
mod bridge;
mod cue;
mod index;
mod place;
mod row;
mod tables;
mod tracker;

use bridge::Bridges;
use cue::Cue;
use index::Index;
use tracker::Tracker;

use crate::call::{Calls, LinkKey};
use crate::message::ComponentKind;
use crate::message::q931::MessageType;
use crate::service::{Ledger, Procedure, Rule, Step};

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

    #[inline(always)]
    fn wants_plain(&self, kind: MessageType, _: LinkKey, has_sessions: bool, _: &Calls) -> bool {
        self.index.has_plain_rows(kind, has_sessions)
    }

    /// Operations come first, since they name the standard most exactly.
    #[inline]
    fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        if step.has_signs {
            self.observe_components(step, ledger);
            self.observe_notifications(step, ledger);
        }
        for &line in self.index.message(step.message.kind) {
            if line.row.sign.is_in(step.message)
                && !(line.row.only_joins() && ledger.attached(step.call.key).is_empty())
            {
                place::heed(line, Cue { step, component: None }, ledger);
            }
        }
    }
}

impl Other {
    #[inline(never)]
    fn observe_components(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        for component in step.components() {
            let Some(operation) = component.operation() else { continue };
            let cue = Cue { step, component: Some(component) };
            if component.kind() != ComponentKind::Invoke {
                self.bridges.note_answer(component, step);
                Tracker::answer_broadcast(component, step, ledger);
            } else if let Some(key) =
                self.index.operation(operation).iter().find_map(|&line| place::heed(line, cue, ledger))
            {
                self.bridges.attach_second_call(component, step, &mut ledger.entry(key));
            }
        }
    }

    #[inline(never)]
    fn observe_notifications(&self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
        for &notification in step.message.notification_codes() {
            for &line in self.index.notification(notification) {
                if line.row.overhears() || step.notifies(notification) {
                    place::heed(line, Cue { step, component: None }, ledger);
                }
            }
        }
    }
}
