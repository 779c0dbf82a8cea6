//! ATIS-1000653: ISDN call park.

use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct AnsiPark;

impl Procedure for AnsiPark {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
