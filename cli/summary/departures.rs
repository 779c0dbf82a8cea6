//! Findings that say the same on many calls, for the tables of `check` and `report`.

use std::cmp::Reverse;
use std::hash::{BuildHasher, Hasher};

use callstate_dissector::call::Party;
use callstate_dissector::service::{Finding, Impact, Severity};
use foldhash::fast::FixedState;

use super::groups::Groups;
use crate::records::Departure;

#[derive(Default)]
pub struct Departures(Groups<(&'static str, &'static str, Party, Severity, Impact, u64), Finding>);

impl Departures {
    /// False if there is no room for another kind of finding.
    pub fn add(&mut self, finding: &Finding) -> bool {
        let Finding { rule, clause, party, severity, impact, .. } = *finding;
        let key = (rule.name, clause, party, severity, impact, wording(&finding.message));
        self.0.add(key, impact == Impact::Privacy, || finding.clone()).is_some()
    }

    /// How many kinds of finding there are.
    pub fn kinds(&self) -> usize {
        self.0.iter().len()
    }

    /// By impact, then severity, then count. Notes come last.
    pub fn worst_first(&self) -> Vec<Departure<'_>> {
        let mut groups: Vec<_> = self.0.iter().collect();
        groups.sort_by_key(|group| {
            let Finding { severity, impact, .. } = group.example;
            Reverse((severity > Severity::Note, impact, severity, group.count))
        });
        let has_repeats = groups.iter().any(|group| group.count > 1);
        groups
            .iter()
            .map(|group| Departure { example: &group.example, count: has_repeats.then_some(group.count) })
            .collect()
    }
}

/// A hash of a message without what differs from call to call: digits, and the numbers and names in quotes.
fn wording(message: &str) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    let words = message.split('"').step_by(2).flat_map(|text| text.split(|c: char| c.is_ascii_digit()));
    words.filter(|words| !words.is_empty()).for_each(|words| hasher.write(words.as_bytes()));
    hasher.finish()
}
