//! Duties that the gateway has not met yet, and the proof that it never did.

use std::time::Duration;

use super::{Lane, Transit};
use crate::call::Calls;
use crate::frame::Timestamp;
use crate::service::interworking::duties::{Clearing, Duties, Force, Owed};
use crate::service::interworking::mapping::Sheet;
use crate::service::interworking::rules::{MISSING, OPTION, RECOMMENDED};
use crate::service::interworking::signal::{Side, Signal};
use crate::service::pending::OVERDUE;
use crate::service::{Crossing, Entry};

/// A gateway need not pass on an event that a later one overtakes within this time.
pub(super) const GRACE: Duration = Duration::from_millis(250);
/// How long a message may still be the counterpart of one that did not require any.
const OPTIONAL_FOR: Duration = Duration::from_secs(2);
/// The same for the clearing that follows the end of a connection, which the gateway may try to restore.
const RESTORING_FOR: Duration = Duration::from_secs(30);
const MAX_DEBTS: usize = 32;

pub(super) struct Debt {
    pub input: Signal,
    pub to: Side,
    pub duties: Duties,
    /// A crossing has shown the input.
    pub is_shown: bool,
    /// The capture shows that the gateway carried on, and that nothing it sent is missing.
    pub is_witnessed: bool,
}

impl Debt {
    pub fn age(&self, now: Timestamp) -> Duration {
        now.since(self.input.at.time)
    }

    pub fn watch(&mut self, lane: &Lane, calls: &Calls) {
        let link = lane.place.link;
        self.is_witnessed |= calls.last_heard(link).is_some_and(|time| self.age(time) >= OVERDUE)
            && calls.has_spoken(link, lane.end, Default::default());
    }

    /// Makes some of its duties optional.
    pub fn excuse(&mut self, is_excused: impl Fn(Owed) -> bool) {
        let excused = self.duties.iter_mut().filter(|duty| duty.is_due() && is_excused(duty.owed));
        excused.for_each(|duty| duty.force = Force::May);
    }

    fn is_stale(&self, now: Timestamp) -> bool {
        self.duties.iter().all(|duty| {
            let patience =
                if duty.owed == Owed::Release(Clearing::Transport) { RESTORING_FOR } else { OPTIONAL_FOR };
            !duty.is_due() && self.age(now) > patience
        })
    }
}

impl Transit {
    pub(super) fn owe(&mut self, input: Signal, duties: Duties, is_shown: bool, entry: &mut Entry<'_>) {
        let is_reply = duties.iter().any(|duty| matches!(duty.owed, Owed::Reply(_)));
        let to = if is_reply { input.side } else { input.side.other() };
        let mut debt = Debt { input, to, duties, is_shown, is_witnessed: false };
        if self.lane(to).has_ended || self.history.on(to).is_released {
            debt.duties.clear();
        }
        if debt.duties.is_empty() {
            return self.write_off(debt, entry);
        }
        if self.debts.len() == MAX_DEBTS {
            let oldest = self.debts.remove(0);
            self.write_off(oldest, entry);
        }
        self.debts.push(debt);
    }

    /// Stops waiting for these debts, and reports what was due of them.
    pub(super) fn write_off_all(&mut self, is_over: impl Fn(&Debt) -> bool, entry: &mut Entry<'_>) {
        while let Some(index) = self.debts.iter().position(&is_over) {
            let debt = self.debts.remove(index);
            self.write_off(debt, entry);
        }
    }

    pub(super) fn drop_stale(&mut self, now: Timestamp, entry: &mut Entry<'_>) {
        self.write_off_all(|debt| debt.is_stale(now), entry);
    }

    /// `is_shown` says that the capture shows the end of the call.
    pub(super) fn close_debts(&mut self, is_shown: bool, entry: &mut Entry<'_>) {
        self.debts
            .iter_mut()
            .filter(|debt| !is_shown && !debt.is_witnessed)
            .for_each(|debt| debt.excuse(|_| true));
        self.write_off_all(|_| true, entry);
    }

    fn write_off(&mut self, Debt { input, to, duties, is_shown, is_witnessed }: Debt, entry: &mut Entry<'_>) {
        let mut sheet = Sheet::new(entry.book.wanted.crossings);
        for duty in duties.iter().filter(|duty| duty.is_due()) {
            let rule = match duty.force {
                Force::Should => &RECOMMENDED,
                Force::Depends => &OPTION,
                _ => &MISSING,
            };
            let (name, owed, table) = (input.name, duty.describe(to), duty.table);
            let breach = rule.broken_by(self.lane(to).gateway).at(input.at).under(table);
            let seen = format!("sent no {owed} after the {name}, where {table} gives one");
            self.verdicts.hold(breach.proven(is_witnessed && input.is_whole), seen, false);
            sheet.missing(table, owed);
        }
        if !is_shown || !sheet.rows.is_empty() {
            if sheet.rows.is_empty() {
                sheet.alone(&input, true);
            }
            let (session, passage) = (entry.get().id(), Some(input.passage()));
            let (input, output) =
                if self.history.is_input(&input) { (passage, None) } else { (None, passage) };
            entry.compare(|| Crossing { session, input, output, fields: sheet.rows });
        }
    }
}
