//! The rules of remote operations that hold in every dialect.

use crate::service::{Ledger, Procedure, Rule, Step};

#[derive(Default)]
pub(super) struct Rose;

impl Procedure for Rose {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    fn observe(&mut self, _step: &Step<'_>, _ledger: &mut Ledger<'_>) {}
}
