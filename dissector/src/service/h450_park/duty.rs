//! What an endpoint must do next on a call, once an operation has turned out one way or the other.

use std::time::Duration;

use smallvec::SmallVec;

use super::is_whole;
use crate::call::{Call, CallKey, End};
use crate::frame::{Stamp, Timestamp};
use crate::message::operations::h450::park::STANDARD;
use crate::service::pending::OVERDUE;
use crate::service::{Breach, Entry, Rule, rules};

rules! { STANDARD;
    PARKED_CALL_KEPT: Error "park-abandoned-call-not-cleared" "7.2"
        "If the primary call is cleared before the park is confirmed, the parked endpoint clears the parked call.";
    OLD_CALL_KEPT: Error "pickup-old-call-not-released" "7.2"
        "Once pickExe is accepted, the call to the parked-to or alerting endpoint is released.";
    REFUSED_CALL_KEPT: Error "pickup-refused-call-not-released" "7.3"
        "An endpoint whose local pickup or pickExe is refused releases that call.";
    NOT_NOTIFIED: Error "pickup-not-notified" "7.9.1"
        "When a locally parked call is picked up, the parked endpoint is sent cpickupNotify.";
    CALLER_NOT_CONNECTED: Error "pickup-caller-not-connected" "9.2.2"
        "A gatekeeper that picks up a call for both its endpoints sends CONNECT to the caller.";
}

/// The standard sets no time. What an endpoint does by itself is not coming after this long.
pub const PATIENCE: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Deed {
    Release,
    Notify,
    Connect,
}

struct Duty {
    deed: Deed,
    call: CallKey,
    end: End,
    since: Stamp,
    breach: Breach,
}

#[derive(Default)]
pub struct Duties(SmallVec<[Duty; 2]>);

impl Duties {
    /// From the current frame on, one end of a call owes a deed.
    pub fn impose(
        &mut self,
        deed: Deed,
        (call, end): (CallKey, End),
        rule: &'static Rule,
        clause: &'static str,
        entry: &mut Entry<'_>,
    ) {
        let calls = entry.calls;
        let Some(live) = calls.get(call).filter(|call| call.ending.is_none()) else { return };
        entry.attach(live);
        let breach = rule.broken_by(calls[live.link].party(end, 0)).at(entry.now).under(clause);
        self.0.push(Duty { deed, call, end, since: entry.now, breach });
    }

    /// The capture leaves open whether they arose.
    pub fn doubt(&mut self) {
        self.0.iter_mut().for_each(|duty| duty.breach.proven = false);
    }

    pub fn has(&self, deed: Deed) -> bool {
        self.0.iter().any(|duty| duty.deed == deed)
    }

    pub fn done(&mut self, deed: Deed, call: CallKey) {
        self.0.retain(|duty| (duty.deed, duty.call) != (deed, call));
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.0.iter().map(|duty| duty.since.time.after(PATIENCE)).min()
    }

    pub fn call_ended(&mut self, call: &Call, entry: &mut Entry<'_>) {
        self.0.retain(|duty| {
            let is_done = duty.deed == Deed::Release && call.cleared_from.is_none_or(|end| end == duty.end);
            if duty.call == call.key && !is_done && call.last().time.since(duty.since.time) >= OVERDUE {
                duty.report(call, entry);
            }
            duty.call != call.key
        });
    }

    pub fn timeout(&mut self, entry: &mut Entry<'_>) {
        self.0.retain(|duty| {
            let has_time = entry.now.time < duty.since.time.after(PATIENCE);
            if let Some(call) = entry.calls.get(duty.call).filter(|_| !has_time) {
                duty.report(call, entry);
            }
            has_time
        });
    }
}

impl Duty {
    fn report(&self, call: &Call, entry: &mut Entry<'_>) {
        let deed = match self.deed {
            Deed::Release => "release",
            Deed::Notify => "send cpickupNotify on",
            Deed::Connect => "send CONNECT on",
        };
        let breach = self.breach.proven(is_whole(call, entry.calls));
        entry.report(breach, format_args!("did not {deed} {}", call.label()));
    }
}
