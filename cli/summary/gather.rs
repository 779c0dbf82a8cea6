//! Counts what the summary tells. It formats only the first of each group.

use std::collections::BTreeMap;
use std::time::Duration;

use callstate_dissector::call::{Call, CallResult, Event, Id, Link, Party};
use callstate_dissector::explain::has_moved;
use callstate_dissector::frame::{Stamp, Timestamp};
use callstate_dissector::service::{Finding, Impact, Outcome, Service, ServiceSet, Session, Severity};
use compact_str::CompactString;
use foldhash::HashMap;

use super::clusters::{Attempt, Clusters};
use super::groups::Groups;
use super::links::{Links, is_network_failure};
use crate::output::Context;
use crate::records::{CallVerdict, is_failure};

/// A capture with no more calls, or sessions, than this has a line for each.
pub const FEW: usize = 3;

/// Events that take a link out of use, each with the one that brings it back.
const OUTAGES: [(&str, &str); 3] = [
    ("link-down", "link-up"),
    ("asp-inactive", "asp-active"),
    ("destination-unavailable", "destination-available"),
];

pub struct SessionExample {
    pub id: Id,
    pub at: Stamp,
    pub service: Service,
    pub outcome: Outcome,
    pub error: Option<String>,
    pub error_in_words: Option<String>,
    pub parties: String,
    pub ended_by: Option<&'static str>,
    pub is_inferred: bool,
}

impl SessionExample {
    fn new(session: &Session, context: &Context) -> Self {
        let parties = session.parties().map(|(role, number)| format!("{role} {}", context.personal(number)));
        Self {
            id: session.id(),
            at: session.first(),
            service: session.service(),
            outcome: session.outcome(),
            error: session.error().map(Into::into),
            error_in_words: session.error_in_words(),
            parties: parties.collect::<Vec<_>>().join(", "),
            ended_by: session.ended_by(),
            is_inferred: session.details().iter().any(|(name, _)| *name == "inferred"),
        }
    }
}

/// Calls with one result, cause and side.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CallKey {
    pub result: CallResult,
    pub cause: Option<u8>,
    reason: Option<&'static str>,
    /// `calling`, `called`, `restart` and so on.
    pub cleared_by: Option<&'static str>,
    pub timer: Option<&'static str>,
}

pub struct FailedCalls {
    pub key: CallKey,
    pub verdict: CallVerdict,
    pub is_network_failure: bool,
    /// Those that cleared them, up to one more than `FEW`, and whether each is ANSI's.
    pub parties: Vec<(Party, bool)>,
    /// These two are kept only while all the calls agree on them.
    pub link: Option<u32>,
    pub location: Option<&'static str>,
}

type EventKey = (u32, String, &'static str);

pub struct Events {
    pub first: Event,
    pub calls_ended: u64,
    /// Of the outages that the capture shows to have ended.
    pub downtime: Option<Duration>,
    /// The start of an outage that has not ended.
    pub down_since: Option<Timestamp>,
}

/// Takes the records that are selected.
#[derive(Default)]
pub struct Gatherer {
    pub(super) findings: Groups<(&'static str, Party, Severity, Impact), Finding>,
    pub(super) services: Groups<(Service, Outcome, Option<CompactString>), SessionExample>,
    pub(super) calls: Groups<CallKey, FailedCalls>,
    pub(super) events: Groups<EventKey, Events>,
    pub(super) links: Links,
    pub(super) clusters: Clusters,
    pub(super) first_calls: Vec<CallVerdict>,
    /// One more than `FEW`, to show that there are more.
    pub(super) first_sessions: Vec<SessionExample>,
    pub(super) results: BTreeMap<CallResult, u64>,
    pub(super) sessions: HashMap<(Service, Outcome), u64>,
    pub(super) event_names: BTreeMap<&'static str, u64>,
    pub(super) severities: BTreeMap<Severity, u64>,
    /// The earliest and the latest frame of anything.
    pub(super) extent: Option<[Stamp; 2]>,
    /// How many captures have ended. There are several with `--separate`.
    pub(super) captures: u32,
}

impl Gatherer {
    pub fn finding(&mut self, finding: &Finding) {
        *self.severities.entry(finding.severity).or_default() += 1;
        if finding.severity > Severity::Note {
            let key = (finding.rule.name, finding.party, finding.severity, finding.impact);
            self.findings.add(key, finding.impact == Impact::Privacy, || finding.clone());
        }
    }

    pub fn session(&mut self, session: &Session, context: &Context) {
        let (service, outcome) = (session.service(), session.outcome());
        self.extend(session.first(), session.last());
        *self.sessions.entry((service, outcome)).or_default() += 1;
        // A gateway's session fails with its calls, which are counted as calls.
        if service == Service::Interworking {
            return;
        }
        let example = || SessionExample::new(session, context);
        self.first_sessions.extend((self.first_sessions.len() <= FEW).then(example));
        if matches!(outcome, Outcome::Failed | Outcome::Unanswered) {
            self.services.add((service, outcome, session.error().map(Into::into)), false, example);
        }
    }

    pub fn call(&mut self, call: &Call, link: &Link, services: ServiceSet, context: &Context) {
        if call.is_signalling_only() {
            return;
        }
        let (result, index) = (call.result(), self.links.find(link, call.first().file));
        let has_failed = is_failure(result) && !has_moved(result, call.cause(), services.iter());
        let is_network_failure = is_network_failure(call, result);
        self.extend(call.first(), call.last());
        *self.results.entry(result).or_default() += 1;
        if self.first_calls.len() < FEW {
            self.first_calls.push(CallVerdict::new(call, link, context));
        }
        let traffic = &mut self.links.all[index as usize];
        if traffic.add(call, result) && traffic.name.is_some() {
            let (id, circuit, called) = (call.id(), crate::records::circuit(call), call.called());
            self.clusters.add(&Attempt { id, link: index, circuit, called, has_failed, is_network_failure });
        }
        if !has_failed {
            return;
        }
        let (cause, party, location) = (call.cause(), link.cleared_from(call), call.cause_location_name());
        let reason = call.reason().filter(|_| cause.is_none());
        let key = CallKey { result, cause, reason, cleared_by: call.cleared_by(), timer: call.timer() };
        let group = self.calls.add(key, false, || {
            let verdict = CallVerdict::new(call, link, context);
            FailedCalls { key, verdict, is_network_failure, parties: Vec::new(), link: Some(index), location }
        });
        if let Some(calls) = group.map(|group| &mut group.example) {
            calls.link.take_if(|first| *first != index);
            let party = party.map(|party| (party, link.is_ansi()));
            let is_new =
                calls.parties.len() <= FEW && party.is_some_and(|party| !calls.parties.contains(&party));
            calls.parties.extend(party.filter(|_| is_new));
            calls.location.take_if(|first| Some(*first) != location);
        }
    }

    pub fn event(&mut self, event: &Event) {
        self.extend(event.at, event.at);
        *self.event_names.entry(event.name).or_default() += 1;
        let key = |name| (self.captures, event.link.clone(), name);
        if let Some(&(down, _)) = OUTAGES.iter().find(|(_, up)| *up == event.name)
            && let Some(outages) = self.events.get_mut(&key(down)).map(|group| &mut group.example)
            && let Some(since) = outages.down_since.take()
        {
            outages.downtime =
                Some(outages.downtime.unwrap_or_default().saturating_add(event.at.time.since(since)));
        }
        if event.is_outage || !event.calls.is_empty() {
            let first = || Events { first: event.clone(), calls_ended: 0, downtime: None, down_since: None };
            if let Some(events) =
                self.events.add(key(event.name), false, first).map(|group| &mut group.example)
            {
                events.calls_ended += event.calls.len() as u64;
                if OUTAGES.iter().any(|(down, _)| *down == event.name) {
                    events.down_since.get_or_insert(event.at.time);
                }
            }
        }
    }

    pub fn end_capture(&mut self) {
        self.captures += 1;
        self.links.end_capture();
    }

    fn extend(&mut self, first: Stamp, last: Stamp) {
        let [earliest, latest] = self.extent.get_or_insert([first, last]);
        if first.time < earliest.time {
            *earliest = first;
        }
        if last.time > latest.time {
            *latest = last;
        }
    }
}
