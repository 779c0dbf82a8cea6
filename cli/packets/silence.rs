//! Keeps the proof that a request went unanswered.
//!
//! That proof is an unbroken run of sequence numbers up to the end of the wait. Where leaving out other calls
//! would break it, the link is kept whole for that time. A trial on the picked frames shows where.

use callstate_dissector::Sink;
use callstate_dissector::call::Id;
use callstate_dissector::frame::{Frame, Stamp};
use callstate_dissector::service::{Outcome, Session};
use callstate_dissector::transport::{Carrier, Verdict};
use foldhash::HashMap;

#[derive(Default)]
pub struct Silences {
    /// Unanswered sessions that the trial has not reproduced.
    waits: HashMap<Id, Wait>,
    /// Those that end with the frame in hand.
    ending: Vec<Id>,
    /// The sessions that each frame belongs to.
    owners: HashMap<Stamp, Vec<Id>>,
}

struct Wait {
    first: Stamp,
    /// The frame whose arrival ended the session.
    last: Stamp,
    carriers: Vec<Carrier>,
}

impl Silences {
    pub fn is_empty(&self) -> bool {
        self.waits.is_empty()
    }

    /// In the first pass.
    pub fn add(&mut self, session: &Session) {
        if session.outcome() == Outcome::Unanswered {
            let (first, last) = (session.first(), session.last());
            self.waits.insert(session.id(), Wait { first, last, carriers: Vec::new() });
            self.ending.push(session.id());
            session.frames().iter().for_each(|&at| self.owners.entry(at).or_default().push(session.id()));
        }
    }

    /// In the first pass, after each frame and at the end of a capture.
    pub fn reached(&mut self, at: Stamp) {
        while let Some(id) = self.ending.pop() {
            self.waits.entry(id).and_modify(|wait| wait.last = at);
        }
    }

    /// In the trial, for each frame that is picked.
    pub fn picked(&mut self, frame: &Frame<'_>, verdict: Verdict) {
        for id in self.owners.get(&frame.at).into_iter().flatten() {
            if let Some((wait, carrier)) = self.waits.get_mut(id).zip(verdict.carrier)
                && !wait.carriers.contains(&carrier)
            {
                wait.carriers.push(carrier);
            }
        }
    }

    /// After the trial: each link to keep whole, with the first and the last frame of that time.
    pub fn unproven(&self) -> impl Iterator<Item = (Carrier, Stamp, Stamp)> {
        let waits = self.waits.values();
        waits.flat_map(|wait| wait.carriers.iter().map(|&carrier| (carrier, wait.first, wait.last)))
    }
}

/// Takes the results of the trial.
impl Sink for Silences {
    fn wants_findings(&self) -> bool {
        false
    }

    fn session(&mut self, session: &Session) {
        if session.outcome() == Outcome::Unanswered {
            self.waits.remove(&session.id());
        }
    }
}
