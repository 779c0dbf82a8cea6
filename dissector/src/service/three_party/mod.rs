//! ETS 300 188-1: three-party.

use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct ThreeParty;

impl Procedure for ThreeParty {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
