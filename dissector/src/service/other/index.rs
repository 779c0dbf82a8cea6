//! From a sign to its rows, in one lookup.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::row::{Line, Sign};
use super::tables::TABLES;
use crate::message::codes::Notification;
use crate::message::{Dialect, Kind, Operation, q931};

type ByCode = [Vec<Line>; 256];

/// Each list is in the order of the tables.
pub(super) struct Index {
    q931: ByCode,
    /// Whether any of those rows can apply to a plain message: on a call without sessions, and with some.
    plain: [[bool; 2]; 256],
    isup: ByCode,
    notifications: ByCode,
    /// By the address of the declaration.
    operations: HashMap<usize, Vec<Line>>,
}

fn address(operation: &'static Operation) -> usize {
    std::ptr::from_ref(operation).addr()
}

fn qsig(name: &str) -> Option<&'static Operation> {
    Dialect::Qsig.operations().find(|operation| operation.name == name)
}

impl Index {
    pub fn get() -> &'static Self {
        static INDEX: LazyLock<Box<Index>> = LazyLock::new(|| Box::new(Index::new()));
        &INDEX
    }

    fn new() -> Self {
        const EMPTY: ByCode = [const { Vec::new() }; 256];
        let mut index = Self {
            q931: EMPTY,
            plain: [[false; 2]; 256],
            isup: EMPTY,
            notifications: EMPTY,
            operations: HashMap::default(),
        };
        for line in TABLES.iter().flat_map(|&table| table.rows.iter().map(move |row| Line { table, row })) {
            let lines = match line.row.sign {
                Sign::Invoke(operation) => index.operations.entry(address(operation)).or_default(),
                Sign::Qsig(name) => {
                    let operation = qsig(name).expect("the tables name only declared operations");
                    index.operations.entry(address(operation)).or_default()
                }
                Sign::Notice(notification) => &mut index.notifications[usize::from(notification.0)],
                Sign::Q931(kind) | Sign::Element(kind, _) | Sign::NoChannel(kind) => {
                    &mut index.q931[usize::from(kind.0)]
                }
                Sign::Isup(kind) | Sign::Parameter(kind, _) => &mut index.isup[usize::from(kind.0)],
            };
            lines.push(line);
        }
        index.plain = index.q931.each_ref().map(|lines| {
            let rows = || lines.iter().map(|line| line.row).filter(|row| row.sign.can_be_plain());
            [rows().any(|row| !row.only_joins()), rows().next().is_some()]
        });
        index
    }

    #[inline]
    pub fn message(&self, kind: Kind) -> &[Line] {
        match kind {
            Kind::Q931(kind) => &self.q931[usize::from(kind.0)],
            Kind::Isup(kind) => &self.isup[usize::from(kind.0)],
            Kind::Absent => &[],
        }
    }

    /// Whether a row could apply to a plain message of this type.
    #[inline(always)]
    pub fn has_plain_rows(&self, kind: q931::MessageType, has_sessions: bool) -> bool {
        self.plain[usize::from(kind.0)][usize::from(has_sessions)]
    }

    pub fn notification(&self, notification: Notification) -> &[Line] {
        &self.notifications[usize::from(notification.0)]
    }

    pub fn operation(&self, operation: &'static Operation) -> &[Line] {
        self.operations.get(&address(operation)).map_or(&[], Vec::as_slice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::message::operations::{etsi, h450};

    #[test]
    fn every_typed_operation_has_a_row_or_a_reason() {
        let elsewhere = [etsi::three_party::STANDARD, etsi::ect::STANDARD, h450::park::STANDARD];
        let offers = ["callInfoRetain", "eraseCallLinkageID", "cCBS-T-Available", "rltOperationInd"];
        let untracked: Vec<_> = (Dialect::ALL.iter().flat_map(|dialect| dialect.operations()))
            .filter(|operation| operation.errors.is_some() && Index::get().operation(operation).is_empty())
            .filter(|operation| !elsewhere.contains(&operation.standard) && !offers.contains(&operation.name))
            .collect();
        assert!(untracked.is_empty(), "{untracked:?}");
    }
}
