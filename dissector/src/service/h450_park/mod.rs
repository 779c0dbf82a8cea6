//! H.450.5: call park and call pickup.

use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct H450Park;

impl Procedure for H450Park {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
