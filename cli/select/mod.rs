//! Selection, which is the same on every command.
//!
//! A session is selected by all the filters. With `--service`, `--outcome` or `--session`, other records are
//! selected through their sessions; without, through their calls.

mod filters;

use std::sync::Arc;

use callstate_dissector::call::{Call, Id, Link};
use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Finding, ServiceSet, Session};
use callstate_dissector::{Seen, Sink};
use foldhash::HashSet;

use filters::Filters;

use crate::args::Selection;
use crate::job::{Job, Observer};
use crate::output::Context;

#[derive(Clone, Debug)]
pub struct Selector {
    filters: Filters,
    is_everything: bool,
    ahead: Option<Arc<Chosen>>,
    /// The frame of the latest selected message.
    latest: Option<Stamp>,
}

/// What a first pass found.
#[derive(Debug, Default)]
struct Chosen {
    sessions: HashSet<Id>,
    calls: HashSet<Id>,
}

impl Selector {
    /// Enough to select finished sessions.
    pub fn new(flags: &Selection) -> anyhow::Result<Self> {
        let filters = Filters::parse(flags)?;
        Ok(Self { is_everything: filters.is_empty(), filters, ahead: None, latest: None })
    }

    pub fn is_everything(&self) -> bool {
        self.is_everything
    }

    /// Whether `--service`, `--outcome` or `--session` was given.
    pub fn is_by_session(&self) -> bool {
        self.filters.is_by_session()
    }

    /// Prepares to select messages, calls and findings. That takes a first pass where it depends on how a
    /// session or a call turns out.
    pub fn prepare(&mut self, job: &mut Job) -> anyhow::Result<()> {
        if self.is_by_session() || !self.filters.numbers.is_empty() { self.look_ahead(job) } else { Ok(()) }
    }

    /// Makes that first pass, after which `has_session` and `has_call` can be asked.
    pub fn look_ahead(&mut self, job: &mut Job) -> anyhow::Result<()> {
        if self.is_everything || self.ahead.is_some() {
            return Ok(());
        }
        job.make_repeatable("this selection")?;
        let mut scout =
            Scout { filters: &self.filters, chosen: Chosen::default(), context: Context::new(false)? };
        job.run(&mut scout)?;
        self.ahead = Some(Arc::new(scout.chosen));
        Ok(())
    }

    pub fn has_session(&self, id: Id) -> bool {
        self.ahead.as_ref().is_none_or(|chosen| chosen.sessions.contains(&id))
    }

    pub fn has_call(&self, id: Id) -> bool {
        self.ahead.as_ref().is_none_or(|chosen| chosen.calls.contains(&id))
    }

    #[inline]
    pub fn session(&self, session: &Session) -> bool {
        self.is_everything
            || if self.ahead.is_some() {
                self.has_session(session.id())
            } else {
                self.filters.match_session(session)
            }
    }

    #[inline]
    pub fn call(&self, call: &Call) -> bool {
        self.is_everything
            || if self.ahead.is_some() { self.has_call(call.id()) } else { self.filters.match_call(call) }
    }

    /// Must see every message, if `finding` is to be asked.
    #[inline]
    pub fn message(&mut self, seen: &Seen<'_>) -> bool {
        if self.is_everything {
            return true;
        }
        let filters = &self.filters;
        let selected = match seen.call {
            _ if self.is_by_session() => seen.effects().any(|effect| self.session(effect.session)),
            Some(call) => self.call(call),
            None => {
                filters.calls.is_empty() && filters.numbers.is_empty() && filters.match_time(seen.at.time)
            }
        };
        self.latest = selected.then_some(seen.at);
        selected
    }

    /// A finding with no session goes with the message that led to it.
    pub fn finding(&self, finding: &Finding) -> bool {
        match finding.session {
            _ if self.is_everything => true,
            Some(id) if self.ahead.is_some() => self.has_session(id),
            _ => self.latest.is_some(),
        }
    }
}

struct Scout<'a> {
    filters: &'a Filters,
    chosen: Chosen,
    context: Context,
}

impl Sink for Scout<'_> {
    fn wants_findings(&self) -> bool {
        false
    }

    fn session(&mut self, session: &Session) {
        if self.filters.match_session(session) {
            self.chosen.sessions.insert(session.id());
            if self.filters.is_by_session() {
                self.chosen.calls.extend(session.calls());
            }
        }
    }

    fn call(&mut self, call: &Call, _: &Link, _: ServiceSet) {
        if !self.filters.is_by_session() && self.filters.match_call(call) {
            self.chosen.calls.insert(call.id());
        }
    }
}

impl Observer for Scout<'_> {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }
}
