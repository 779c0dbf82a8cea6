//! The services that are tracked from tables.

use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct Other;

impl Procedure for Other {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
