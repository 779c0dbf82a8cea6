//! Hold and transfer on equipment that has no H.450. No message names them, so their sessions are marked as inferred.

use std::time::Duration;

use compact_str::CompactString;
use slotmap::SecondaryMap;

use crate::call::{Call, CallKey, CallState, End};
use crate::frame::Timestamp;
use crate::message::q931::ElementId;
use crate::message::{Protocol, h245};
use crate::service::{
    Detail, Machine, Procedure, Role, Rule, Service, SessionContext, SessionHandle, SessionKey, Step,
};

const IDLE: &str = "Idle";
const SERVED: Role = Role { name: "served", idle: IDLE };
const REMOTE: Role = Role { name: "remote", idle: IDLE };

/// What follows within this time was done by a machine, and not by a person.
const AT_ONCE: Duration = Duration::from_secs(1);

/// Transfer, hold, park and intrusion. Each explains a pause or a new number by itself.
const SIGNALLED: [&str; 4] = ["H.450.2", "H.450.4", "H.450.5", "H.450.11"];

#[derive(Default)]
pub(super) struct Inferred {
    /// The connected number of each call, as it has been since the answer.
    connected: SecondaryMap<CallKey, CompactString>,
    /// The calls that have had an operation of `SIGNALLED`.
    signalled: SecondaryMap<CallKey, ()>,
}

impl Procedure for Inferred {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        std::iter::empty()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if step.message.protocol() == Protocol::H225 {
            self.follow(step, context);
        }
    }

    /// H.323 8.4.6: an empty capability set makes the receiver stop sending, until it gets one that is not empty.
    fn h245(&mut self, call: &Call, from: End, bytes: &[u8], context: &mut SessionContext<'_>) {
        let Some(is_empty) = h245::is_empty_capability_set(bytes).filter(|_| call.state == CallState::Active)
        else {
            return;
        };
        let is_calling = call.originator == Some(from);
        let is_own =
            |&key: &SessionKey| context.machine::<Hold>(key).is_some_and(|hold| hold.by_caller == is_calling);
        let own = sessions_of(call, Service::Hold, context).into_iter().find(is_own);
        if let Some(key) = own {
            context.with(key, |hold: &mut Hold, handle| hold.capabilities(call, is_empty, handle));
        } else if is_empty && !self.signalled.contains_key(call.key) {
            context.open_on(Service::Hold, "H.323", call, |handle| {
                handle.detail("inferred", Detail::Flag(true));
                handle.party(SERVED.name, call.number_at(from));
                handle.party(REMOTE.name, call.number_at(from.other()));
                handle.enter(SERVED, "Paused", "empty terminalCapabilitySet");
                handle.succeed();
                Hold {
                    by_caller: is_calling,
                    call: call.key,
                    paused: Some(handle.now.time),
                    has_music: false,
                }
            });
        }
    }

    fn call_ended(&mut self, call: &Call, _: &mut SessionContext<'_>) {
        self.connected.remove(call.key);
    }
}

/// The sessions of a service on any hop of a call, with those that wait for a relayed copy.
fn sessions_of(call: &Call, service: Service, context: &SessionContext<'_>) -> Vec<SessionKey> {
    let hops = std::iter::once(call.key).chain(context.calls.other_hops(call));
    let is_of = |key: &SessionKey| context.session(*key).is_some_and(|session| session.service() == service);
    hops.flat_map(|hop| context.attached(hop)).copied().filter(is_of).collect()
}

impl Inferred {
    #[inline(never)]
    fn follow(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let mut operations = step.message.components().filter_map(|component| component.operation());
        if operations.any(|operation| SIGNALLED.contains(&operation.standard)) {
            self.signalled.insert(step.call.key, ());
        }
        if step.call.state != CallState::Active {
            return;
        }
        for bytes in step.message.h245_messages() {
            self.h245(step.call, step.from, bytes, context);
        }
        if step.message.has_element(ElementId::CONNECTED_NUMBER) {
            self.compare_connected(step, context);
        }
    }

    fn compare_connected(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let (call, Some(number)) = (step.call, step.call.connected()) else { return };
        let Some(earlier) = self.connected.insert(call.key, number.into()) else { return };
        let is_same = |one: &str, other: &str| one.ends_with(other.trim_start_matches(['+', '0']));
        let follows_answer = call.answered().is_some_and(|answered| step.at.time.since(answered) < AT_ONCE);
        if is_same(&earlier, number)
            || is_same(number, &earlier)
            || follows_answer
            || self.signalled.contains_key(call.key)
        {
            return;
        }
        let is_copy =
            |&key: &SessionKey| context.machine::<Transfer>(key).is_some_and(|transfer| transfer.0 == number);
        if let Some(key) = sessions_of(call, Service::Transfer, context).into_iter().find(is_copy) {
            return context.handle(key).touch(step);
        }
        for key in sessions_of(call, Service::Hold, context) {
            context.with(key, |_: &mut Hold, handle| handle.end("transferred"));
        }
        context.open(Service::Transfer, "H.225.0", step, |handle| {
            handle.detail("inferred", Detail::Flag(true));
            handle.party("served", Some(earlier));
            handle.party("remote", call.number_at(step.from.other()));
            handle.party("other", Some(number));
            handle.enter(REMOTE, "Transferred", "changed Connected number");
            handle.succeed();
            handle.end("transferred");
            Transfer(number.into())
        });
    }
}

/// With the new connected number.
struct Transfer(CompactString);

impl Machine for Transfer {
    fn message(&mut self, _: &Step<'_>, _: &mut SessionHandle<'_>) {}
}

struct Hold {
    by_caller: bool,
    /// The hop that moves it. The same capability sets on another hop are copies.
    call: CallKey,
    /// Since when the other side has been paused.
    paused: Option<Timestamp>,
    has_music: bool,
}

impl Machine for Hold {
    fn message(&mut self, _: &Step<'_>, _: &mut SessionHandle<'_>) {}
}

impl Hold {
    /// Some equipment ends the pause at once, to play music. It then pauses again before it retrieves the call.
    fn capabilities(&mut self, call: &Call, is_empty: bool, handle: &mut SessionHandle<'_>) {
        const TRIGGER: &str = "terminalCapabilitySet";
        if call.key != self.call || !handle.is_open(handle.key) {
            return handle.touch_call(call);
        }
        match (is_empty, self.paused) {
            (true, None) => {
                self.paused = Some(handle.now.time);
                handle.enter(SERVED, "Paused", "empty terminalCapabilitySet");
            }
            (false, Some(since)) if !self.has_music && handle.now.time.since(since) < AT_ONCE => {
                (self.paused, self.has_music) = (None, true);
                handle.enter(SERVED, "Media Redirected", TRIGGER);
            }
            (false, Some(_)) => {
                handle.enter(SERVED, IDLE, TRIGGER);
                handle.end("retrieved");
            }
            (true, Some(_)) | (false, None) => {}
        }
    }
}
