//! Where thousands of calls are live, asks for the state of each message while those before it are tracked.
//!
//! A message leads to an entry in a directory, that to a call, that to a session, and that to its lists. Each step needs
//! what the one before has asked for.

use super::pdus::Unread;
use super::tracker::{Run, Tracker};
use crate::arena::Key;
use crate::call::{CallKey, Likely, STRIDE};
use crate::message::Ahead;
use crate::transport::Pdu;

/// The messages that have taken one, two and three steps.
struct Lookahead {
    places: [Likely; STRIDE],
    calls: [[CallKey; STRIDE]; 2],
}

impl Lookahead {
    const STEPS: usize = 4;

    fn new() -> Self {
        Self { places: [Likely::NOWHERE; STRIDE], calls: [[CallKey::NONE; STRIDE]; 2] }
    }

    /// Moves every message one step on, and takes in the next ones.
    #[inline(always)]
    fn step(&mut self, tracker: &Tracker, mut foresee: impl FnMut() -> Option<Likely>) {
        let (calls, book, [newer, older]) = (&tracker.calls, &tracker.services.book, self.calls);
        for (call, place) in self.calls[0].iter_mut().zip(&mut self.places) {
            *call = calls.call_at(*place);
            calls.prefetch(*call);
            book.prefetch_attached(*call);
            *place = foresee().unwrap_or(Likely::NOWHERE);
        }
        newer.into_iter().for_each(|call| book.prefetch_session(call));
        older.into_iter().for_each(|call| book.prefetch_lists(call));
        self.calls[1] = newer;
    }
}

impl Tracker {
    /// One of the calls that have ended. Thousands can end at once, so it also asks for a later one.
    #[inline(always)]
    pub fn ended(&self, index: usize) -> CallKey {
        if let Some(&later) = self.calls.ended.get(index + STRIDE) {
            self.calls.prefetch(later);
            self.services.book.prefetch_attached(later);
        }
        self.calls.ended[index]
    }

    /// For messages that are not at hand later.
    pub fn prefetch<'a>(&self, coming: impl Iterator<Item = Pdu<'a>>) {
        let (mut coming, mut lookahead) = (coming.peekable(), Lookahead::new());
        while coming.peek().is_some() {
            lookahead.step(self, || coming.next().and_then(|pdu| self.calls.foresee(&pdu, pdu.bytes)));
        }
        (1..Lookahead::STEPS).for_each(|_| lookahead.step(self, || None));
    }
}

impl Run<'_> {
    #[inline(never)]
    pub fn track_among_many(&mut self, mut unread: Unread<'_>, ahead: &Ahead) {
        let (mut coming, mut lookahead) = (unread.clone(), Lookahead::new());
        for round in 0.. {
            let tracker = &*self.tracker;
            lookahead.step(
                tracker,
                #[inline(always)]
                || coming.next().and_then(|next| tracker.calls.foresee(next.path, next.bytes)),
            );
            if unread.is_empty() {
                break;
            } else if round >= Lookahead::STEPS {
                self.track_all(unread.split_off(STRIDE), ahead);
            }
        }
    }
}
