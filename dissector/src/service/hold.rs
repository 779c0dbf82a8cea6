//! Call hold.

use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct Hold;

impl Procedure for Hold {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
