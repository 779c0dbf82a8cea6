//! Brings messages, ends of calls and timers to the sessions and the procedures.

use std::net::SocketAddr;
use std::time::Duration;

use super::book::Phase;
use super::ledger::Keys;
use super::{Book, Ledger, Outcome, Procedure, Procedures, SessionKey, Step};
use crate::call::{Arrival, Call, CallKey, Calls, LinkKey};
use crate::frame::{Stamp, Timestamp};
use crate::message::q931::MessageType;
use crate::message::{Component, Message};

/// How far behind the clock a timer may be set again and still run before the next frame. One that repeats
/// would otherwise step through years where the clock jumps.
const MAX_CATCH_UP: Duration = Duration::from_secs(3600);

/// The service stage.
#[derive(Default)]
pub(crate) struct Services {
    pub book: Book,
    procedures: Procedures,
}

impl Services {
    #[inline(always)]
    pub fn message(&mut self, message: &Message<'_>, call: &Call, arrival: &Arrival, calls: &Calls) {
        let is_wanted = match message.plain_type() {
            Some(kind) => self.wants_plain(kind, call.link, Some(call.key), calls),
            None => true,
        };
        if is_wanted {
            self.step(&Step::new(message, call, arrival, calls), calls);
        }
    }

    /// Whether a plain message of this type on the call, or on a new one, could matter to any service. Most do not.
    #[inline(always)]
    pub fn wants_plain(
        &self,
        kind: MessageType,
        link: LinkKey,
        call: Option<CallKey>,
        calls: &Calls,
    ) -> bool {
        let sessions = call.map_or(&[][..], |call| self.book.sessions_on(call));
        self.procedures.wants_plain(kind, link, !sessions.is_empty(), calls)
            || !sessions.is_empty() && self.any_wants_plain(sessions)
    }

    #[inline(never)]
    fn any_wants_plain(&self, sessions: &[SessionKey]) -> bool {
        sessions
            .iter()
            .filter_map(|&key| self.book.slots[key].machine.as_ref())
            .any(|machine| machine.wants_plain())
    }

    /// The open sessions on the call see the message first, and the procedures see what they leave.
    #[inline(never)]
    fn step(&mut self, step: &Step<'_>, calls: &Calls) {
        let mut ledger = Ledger { book: &mut self.book, calls, now: step.at };
        if step.has_signs {
            join_originals(step, &mut ledger);
        }
        match *ledger.attached(step.call.key) {
            [] => {}
            [only] => tell(only, step, &mut ledger),
            ref several => Keys::from_slice(several).iter().for_each(|&key| tell(key, step, &mut ledger)),
        }
        self.procedures.observe(step, &mut ledger);
        ledger.keep_bounded();
    }

    pub fn h245(&mut self, call: &Call, source: SocketAddr, bytes: &[u8], at: Stamp, calls: &Calls) {
        let mut ledger = Ledger { book: &mut self.book, calls, now: at };
        for key in Keys::from_slice(ledger.attached(call.key)) {
            if ledger.is_open(key) {
                ledger.run(key, |machine, entry| machine.h245(source, bytes, entry));
            }
        }
    }

    pub fn call_ended(&mut self, call: &Call, calls: &Calls) {
        let mut ledger = Ledger { book: &mut self.book, calls, now: call.last() };
        self.procedures.call_ended(call, &mut ledger);
        while let Some(&key) = ledger.attached(call.key).first() {
            if ledger.is_open(key) {
                ledger.run(key, |machine, entry| machine.call_ended(call, entry));
            }
            let mut entry = ledger.entry(key);
            entry.detach(call.key);
            let slot = &entry.book.slots[key];
            match slot.phase {
                _ if !slot.legs.is_empty() => {}
                Phase::Open if slot.deadline.is_none() => {
                    entry.give_up(call);
                    if call.ending.is_some_and(|ending| ending.is_shown()) {
                        entry.end("cleared")
                    } else {
                        entry.close()
                    }
                }
                Phase::Lingering if entry.peer(call.key).is_none() && calls.other_hops(call).is_empty() => {
                    entry.book.retire(key);
                }
                _ => {}
            }
        }
    }

    #[inline]
    pub fn is_due(&self, now: Timestamp) -> bool {
        self.book.next_deadline.is_some_and(|deadline| deadline < now)
    }

    /// Runs the first timer that expired before `now`.
    pub fn expire(&mut self, now: Timestamp, calls: &Calls) {
        let Some((key, time)) = self.book.take_due(now) else { return };
        let at = Stamp { time, ..self.book.session(key).last() };
        let steps = self.book.session(key).transitions().len();
        let mut ledger = Ledger { book: &mut self.book, calls, now: at };
        if !ledger.is_open(key) {
            return ledger.book.retire(key);
        }
        ledger.run(key, |machine, entry| machine.timeout(entry));
        let is_unchanged = ledger.is_open(key) && ledger.book.session(key).transitions().len() == steps;
        match ledger.book.slots[key].deadline {
            // A timer that does not move on would fire for ever.
            Some(again) if again <= time => ledger.book.set_deadline(key, None),
            Some(again) if is_unchanged && now.since(again) > MAX_CATCH_UP => {
                ledger.book.set_deadline(key, Some(now))
            }
            _ => {}
        }
        let slot = &ledger.book.slots[key];
        if slot.legs.is_empty() && slot.deadline.is_none() {
            ledger.entry(key).settle(Outcome::Unanswered);
            ledger.book.retire(key);
        }
    }

    /// The capture is over, and every call has ended.
    pub fn finish(&mut self, calls: &Calls) {
        for key in self.book.oldest_first() {
            let mut ledger = Ledger { now: self.book.session(key).last(), book: &mut self.book, calls };
            if ledger.is_open(key) {
                ledger.run(key, |machine, entry| machine.capture_ended(entry));
            }
            self.book.retire(key);
        }
    }
}

#[inline(never)]
fn tell(key: SessionKey, step: &Step<'_>, ledger: &mut Ledger<'_>) {
    if ledger.is_open(key) {
        ledger.run(key, |machine, entry| machine.message(step, entry));
    }
}

#[inline(never)]
fn join_originals(step: &Step<'_>, ledger: &mut Ledger<'_>) {
    for copy in step.message.components().filter(|component| component.record.pairing.relayed) {
        join_original(copy, step, ledger);
    }
}

/// A service that is seen on both hops of a gatekeeper is one session.
#[cold]
fn join_original(copy: Component<'_>, step: &Step<'_>, ledger: &mut Ledger<'_>) {
    let Some(request) = copy.request() else { return };
    let hops = std::iter::once(step.call.key).chain(ledger.calls.other_hops(step.call));
    let mut sessions = hops.flat_map(|hop| ledger.attached(hop)).copied();
    if let Some(key) = sessions.find(|&key| ledger.book.slots[key].requests.contains(&request)) {
        ledger.entry(key).touch(step);
    }
}
