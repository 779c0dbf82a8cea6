//! What a report counts exactly, and which sessions and findings it keeps, in bounded memory.

use std::collections::BTreeMap;
use std::time::Duration;

use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Finding, Outcome, Rule, Service, Session, Severity};
use callstate_dissector::{Seen, Sink};

use crate::job::Observer;
use crate::output::Context;
use crate::select::Selector;

pub const MAX_LISTED: usize = 5000;
const MAX_FINDINGS: usize = 200;
/// An unknown error is named by its code, so there is no end to them.
const MAX_ERRORS: usize = 1000;
const MAX_BARS: i64 = 60;

/// By the place of each outcome in `Outcome::ALL`.
pub type ByOutcome = [u64; Outcome::ALL.len()];

pub struct Totals {
    selector: Selector,
    pub context: Context,
    pub services: BTreeMap<Service, ByOutcome>,
    pub errors: BTreeMap<(Service, String), u64>,
    pub rules: BTreeMap<(Severity, &'static str), (&'static Rule, u64)>,
    pub timeline: Timeline,
    pub responses: BTreeMap<&'static str, Responses>,
    pub extent: Option<[Stamp; 2]>,
    /// The first sessions of each degree of trouble, the worst first.
    sessions: [Vec<Session>; 4],
    /// The same for findings.
    findings: [Vec<Finding>; 3],
}

impl Totals {
    pub fn new(selector: Selector, context: Context) -> Self {
        let (services, errors, rules, responses, sessions, findings) = Default::default();
        let timeline = Timeline { seconds: 1, bars: BTreeMap::new() };
        Self {
            selector,
            context,
            services,
            errors,
            rules,
            timeline,
            responses,
            extent: None,
            sessions,
            findings,
        }
    }

    pub fn listed(&self) -> impl Iterator<Item = &Session> {
        self.sessions.iter().flatten().take(MAX_LISTED)
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().rev().flatten().take(MAX_FINDINGS)
    }

    pub fn is_selection(&self) -> bool {
        !self.selector.is_everything()
    }
}

impl Sink for Totals {
    fn message(&mut self, seen: &Seen<'_>) {
        if !self.selector.message(seen) {
            return;
        }
        // Separate files come in any order, and a clock can run backwards.
        let [first, last] = self.extent.get_or_insert([seen.at; 2]);
        if seen.at.time < first.time {
            *first = seen.at;
        } else if seen.at.time > last.time {
            *last = seen.at;
        }
        for answer in seen.message.components() {
            if let Some((operation, invoked)) = answer.operation().zip(answer.invoked_at()) {
                self.responses.entry(operation.name()).or_default().add(seen.at.time.since(invoked.time));
            }
        }
    }

    fn finding(&mut self, finding: &Finding) {
        if self.selector.finding(finding) {
            self.rules.entry((finding.severity, finding.rule.name)).or_insert((finding.rule, 0)).1 += 1;
            let kept = &mut self.findings[finding.severity as usize];
            kept.extend((kept.len() < MAX_FINDINGS).then(|| finding.clone()));
        }
    }

    fn session(&mut self, session: &Session) {
        if !self.selector.session(session) {
            return;
        }
        let outcome = Outcome::ALL.iter().position(|&outcome| outcome == session.outcome()).unwrap_or(0);
        self.services.entry(session.service()).or_default()[outcome] += 1;
        self.timeline.add(session.first().time.0.div_euclid(1_000_000_000), outcome);
        if let Some(error) = session.error() {
            let key = (session.service(), error.to_string());
            let has_room = self.errors.len() < MAX_ERRORS || self.errors.contains_key(&key);
            *self.errors.entry(if has_room { key } else { (key.0, "others".into()) }).or_default() += 1;
        }
        let trouble = match (session.outcome(), session.rules().iter().map(|rule| rule.severity).max()) {
            (Outcome::Failed, _) | (_, Some(Severity::Error)) => 0,
            (Outcome::Unanswered, _) | (_, Some(Severity::Warning)) => 1,
            (Outcome::Incomplete, _) => 2,
            _ => 3,
        };
        let kept = &mut self.sessions[trouble];
        kept.extend((kept.len() < MAX_LISTED).then(|| session.clone()));
    }
}

impl Observer for Totals {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }
}

/// Sessions by their start. The bars widen as the capture goes on.
pub struct Timeline {
    pub seconds: i64,
    /// By the second at which each begins.
    pub bars: BTreeMap<i64, ByOutcome>,
}

impl Timeline {
    fn add(&mut self, second: i64, outcome: usize) {
        self.bars.entry(second - second.rem_euclid(self.seconds)).or_default()[outcome] += 1;
        while self.span() / self.seconds >= MAX_BARS {
            // Each is a multiple of the one before, so bars merge exactly.
            let round = [5, 10, 30, 60, 300, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600];
            self.seconds = round.into_iter().find(|&wider| wider > self.seconds).unwrap_or(2 * self.seconds);
            for (start, counts) in std::mem::take(&mut self.bars) {
                let bar = self.bars.entry(start - start.rem_euclid(self.seconds)).or_default();
                bar.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
            }
        }
    }

    fn span(&self) -> i64 {
        self.bars.keys().next().zip(self.bars.keys().next_back()).map_or(0, |(first, last)| last - first)
    }
}

/// The response times of one operation, counted by their first two digits.
#[derive(Default)]
pub struct Responses {
    counts: BTreeMap<u64, u64>,
    pub longest: Duration,
}

impl Responses {
    fn add(&mut self, time: Duration) {
        let micros = time.as_micros() as u64;
        let unit = 10_u64.pow(micros.checked_ilog10().unwrap_or(0).saturating_sub(1));
        *self.counts.entry(micros - micros % unit).or_default() += 1;
        self.longest = self.longest.max(time);
    }

    pub fn count(&self) -> u64 {
        self.counts.values().sum()
    }

    pub fn percentile(&self, percent: u64) -> Duration {
        let (rank, mut seen) = ((self.count() * percent).div_ceil(100), 0);
        let reached = self.counts.iter().find(|(_, count)| {
            seen += **count;
            seen >= rank
        });
        Duration::from_micros(reached.map_or(0, |(micros, _)| *micros))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_widen_and_lose_no_count() {
        let mut timeline = Timeline { seconds: 1, bars: BTreeMap::new() };
        (0..7000).chain([-9_000_000_000, 9_000_000_000]).for_each(|second| timeline.add(second, 1));
        assert!(timeline.span() / timeline.seconds < MAX_BARS);
        assert_eq!(timeline.bars.values().map(|bar| bar[1]).sum::<u64>(), 7002);
    }

    #[test]
    fn percentiles_have_two_digits() {
        let mut responses = Responses::default();
        (1..=1000).for_each(|millis| responses.add(Duration::from_millis(millis)));
        assert_eq!([50, 95].map(|percent| responses.percentile(percent).as_millis()), [500, 950]);
    }
}
