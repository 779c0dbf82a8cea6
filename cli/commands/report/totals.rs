//! What a report counts exactly, and which records it keeps, in bounded memory.

use std::collections::BTreeMap;
use std::time::Duration;

use callstate_dissector::call::{Call, CallResult, Event, Id, Link};
use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Finding, Outcome, Service, ServiceSet, Session, Severity};
use callstate_dissector::{Engine, Seen, Sink};
use foldhash::HashSet;

use crate::job::Observer;
use crate::output::Context;
use crate::records::{CallVerdict, Departure, link_for_people, link_without_ports};
use crate::select::Selector;
use crate::summary::{Departures, Gatherer};

pub const MAX_LISTED: usize = 5000;
const MAX_FINDINGS: usize = 200;
const MAX_EVENTS: usize = 500;
/// The most sessions and calls that are listed beyond `MAX_LISTED`, because a finding or an event leads to them.
const MAX_EXAMPLES: usize = 1000;
const MAX_BARS: i64 = 60;

/// By the place of each outcome in `Outcome::ALL`.
pub type ByOutcome = [u64; Outcome::ALL.len()];

pub struct ListedCall {
    pub verdict: CallVerdict,
    pub link: String,
    pub talk: Option<Duration>,
}

pub struct Totals {
    selector: Selector,
    pub context: Context,
    pub summary: Gatherer,
    departures: Departures,
    pub services: BTreeMap<Service, ByOutcome>,
    pub results: BTreeMap<CallResult, u64>,
    pub severities: BTreeMap<Severity, u64>,
    pub event_count: u64,
    /// Of sessions, and of calls.
    pub timelines: [Timeline; 2],
    pub responses: BTreeMap<&'static str, Responses>,
    pub extent: Option<[Stamp; 2]>,
    examples: HashSet<Id>,
    /// The first of each degree of trouble, the worst first.
    sessions: [Vec<Session>; 6],
    calls: [Vec<ListedCall>; 3],
    events: [Vec<Event>; 2],
}

impl Totals {
    pub fn new(selector: Selector, context: Context) -> Self {
        let (summary, departures, services, results, severities, responses, sessions, calls, events) =
            Default::default();
        let timelines = [(); 2].map(|()| Timeline { seconds: 1, bars: BTreeMap::new() });
        Self {
            selector,
            context,
            summary,
            departures,
            services,
            results,
            severities,
            event_count: 0,
            timelines,
            responses,
            extent: None,
            examples: HashSet::default(),
            sessions,
            calls,
            events,
        }
    }

    pub fn sessions(&self) -> impl Iterator<Item = &Session> {
        self.listed(&self.sessions, Session::id)
    }

    pub fn calls(&self) -> impl Iterator<Item = &ListedCall> {
        self.listed(&self.calls, |call| call.verdict.id)
    }

    fn listed<'a, T>(&'a self, kept: &'a [Vec<T>], id: fn(&T) -> Id) -> impl Iterator<Item = &'a T> {
        let is_listed =
            move |(place, item): &(_, &T)| *place < MAX_LISTED || self.examples.contains(&id(item));
        kept.iter().flatten().enumerate().filter(is_listed).map(|(_, item)| item)
    }

    fn keep_example(&mut self, id: Option<Id>) {
        self.examples.extend(id.filter(|_| self.examples.len() < MAX_EXAMPLES));
    }

    /// In the order of time. Where there are too many, outages are kept first.
    pub fn events(&self) -> Vec<&Event> {
        let mut events: Vec<_> = self.events.iter().flatten().take(MAX_EVENTS).collect();
        events.sort_by_key(|event| event.at.time);
        events
    }

    /// The kinds of finding that are shown, the worst first.
    pub fn findings(&self) -> Vec<Departure<'_>> {
        self.departures.worst_first().into_iter().take(MAX_FINDINGS).collect()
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
            self.summary.finding(finding);
            let kinds = self.departures.kinds();
            self.departures.add(finding);
            self.keep_example(finding.session.or(finding.call).filter(|_| self.departures.kinds() > kinds));
            *self.severities.entry(finding.severity).or_default() += 1;
        }
    }

    fn event(&mut self, event: &Event) {
        if self.selector.event(event) {
            self.summary.event(event);
            self.event_count += 1;
            let kept = &mut self.events[usize::from(!event.is_outage && event.calls.is_empty())];
            if kept.len() < MAX_EVENTS {
                kept.push(event.clone());
                self.keep_example(event.calls.first().copied());
            }
        }
    }

    fn session(&mut self, session: &Session) {
        if !self.selector.session(session) {
            return;
        }
        self.summary.session(session, &self.context);
        self.services.entry(session.service()).or_default()[place(session.outcome())] += 1;
        self.timelines[0].add(second(session.first()), place(session.outcome()));
        let trouble = match (session.outcome(), session.rules().iter().map(|rule| rule.severity).max()) {
            (Outcome::Failed, _) => 0,
            (Outcome::Unanswered, _) => 1,
            (_, Some(Severity::Error)) => 2,
            (_, Some(Severity::Warning)) => 3,
            (Outcome::Incomplete, _) => 4,
            _ => 5,
        };
        let kept = &mut self.sessions[trouble];
        let is_kept = kept.len() < MAX_LISTED || self.examples.contains(&session.id());
        kept.extend(is_kept.then(|| session.clone()));
    }

    fn call(&mut self, call: &Call, link: &Link, services: ServiceSet) {
        if !self.selector.call_on(call, link) || call.is_signalling_only() {
            return;
        }
        self.summary.call(call, link, services, &self.context);
        *self.results.entry(call.result()).or_default() += 1;
        // The chart of calls has the colours of that of sessions.
        let (trouble, colour) = match call.result() {
            CallResult::Dropped => (0, Outcome::Unanswered),
            CallResult::Failed => (1, Outcome::Failed),
            _ => (2, Outcome::Succeeded),
        };
        self.timelines[1].add(second(call.first()), place(colour));
        let kept = &mut self.calls[trouble];
        let is_kept = kept.len() < MAX_LISTED || self.examples.contains(&call.id());
        kept.extend(is_kept.then(|| ListedCall {
            verdict: CallVerdict::new(call, link, &self.context),
            link: link_for_people(&link_without_ports(link), link.is_ansi(), &self.context),
            talk: call.talk(),
        }));
    }
}

fn place(outcome: Outcome) -> usize {
    Outcome::ALL.iter().position(|&other| other == outcome).unwrap_or(0)
}

fn second(at: Stamp) -> i64 {
    at.time.0.div_euclid(1_000_000_000)
}

impl Observer for Totals {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn finished(&mut self, _: &Engine) -> anyhow::Result<()> {
        self.summary.end_capture();
        Ok(())
    }
}

/// Sessions or calls by their start. The bars widen as the capture goes on.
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
