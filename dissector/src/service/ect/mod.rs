//! ETS 300 369-1: explicit call transfer.

use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct Ect;

impl Procedure for Ect {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
