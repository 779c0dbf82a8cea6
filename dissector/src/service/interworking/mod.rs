//! H.246 Annex C: a call through a gateway between H.225.0 and ISUP.

use crate::service::{Ledger, Procedure, Rule, Step};

pub(super) mod crossing;

#[derive(Default)]
pub(super) struct Interworking;

impl Procedure for Interworking {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
