//! Brings messages, ends of calls and timers to the sessions and the procedures.

use std::net::SocketAddr;
use std::time::Duration;

use super::context::Keys;
use super::provisional::Provisional;
use super::step::Claims;
use super::table::{Attached, Phase};
use super::{
    Outcome, Procedure, Procedures, ServiceSet, SessionContext, SessionKey, SessionTable, Step, basic_call,
};
use crate::call::{Arrival, Call, CallKey, Calls, End, Incident};
use crate::frame::{Stamp, Timestamp};
use crate::message::{Component, Message};
use crate::transport::Pdu;

/// How far behind the clock a timer may be set again and still run before the next frame. One that repeats
/// would otherwise step through years where the clock jumps.
const MAX_CATCH_UP: Duration = Duration::from_secs(3600);

/// The service stage.
#[derive(Default)]
pub(crate) struct Services {
    pub table: SessionTable,
    procedures: Procedures,
    provisional: Provisional,
}

impl Services {
    /// The open sessions on the call see the message first, and the procedures see what they leave.
    #[inline(never)]
    pub fn message(&mut self, message: &Message<'_>, call: &Call, arrival: &Arrival, calls: &Calls) {
        let claims = Claims::default();
        let step = &Step::new(message, call, arrival, calls, &claims);
        let mut context = SessionContext {
            table: &mut self.table,
            provisional: &mut self.provisional,
            calls,
            now: step.at,
        };
        if step.has_service_data {
            join_originals(step, &mut context);
        }
        match *context.attached(step.call.key) {
            [] => {}
            [only] => tell(only, step, &mut context),
            _ => tell_each(step, &mut context),
        }
        self.procedures.observe(step, &mut context);
        context.keep_bounded();
        if !self.provisional.is_empty() {
            self.provisional.review(call.link, step.at.time, calls, &mut self.table.findings);
        }
    }

    pub fn h245(&mut self, call: CallKey, from: End, source: SocketAddr, pdu: &Pdu<'_>, calls: &Calls) {
        let Some(call) = calls.get(call) else { return };
        let mut context =
            SessionContext { table: &mut self.table, provisional: &mut self.provisional, calls, now: pdu.at };
        for key in Keys::from_slice(context.attached(call.key)) {
            if context.is_open(key) {
                context.run(key, |machine, handle| machine.h245(source, pdu.bytes, handle));
            }
        }
        self.procedures.h245(call, from, pdu.bytes, &mut context);
    }

    pub fn incident(&mut self, incident: &Incident, calls: &Calls) {
        basic_call::report(
            incident,
            &mut SessionContext {
                table: &mut self.table,
                provisional: &mut self.provisional,
                calls,
                now: incident.at,
            },
        );
    }

    /// Takes back a call that had ended, with the services that it used.
    pub fn restore_call(&mut self, call: CallKey, services: ServiceSet) {
        self.table.attached.insert(call, Attached { services, ..Attached::default() });
    }

    pub fn call_ended(&mut self, call: &Call, calls: &Calls) {
        let mut context = SessionContext {
            table: &mut self.table,
            provisional: &mut self.provisional,
            calls,
            now: call.last(),
        };
        if !call.h225.as_ref().is_some_and(|leg| leg.has_ended_before) {
            self.procedures.call_ended(call, &mut context);
        }
        while let Some(&key) = context.attached(call.key).first() {
            if context.is_open(key) {
                context.run(key, |machine, handle| machine.call_ended(call, handle));
            }
            let mut handle = context.handle(key);
            handle.detach(call.key);
            let slot = &handle.table.slots[key];
            match slot.phase {
                _ if !slot.legs.is_empty() => {}
                Phase::Open if slot.deadline.is_none() => {
                    handle.give_up(call);
                    if call.ending.is_some_and(|ending| ending.is_shown()) {
                        handle.end("cleared")
                    } else {
                        handle.close()
                    }
                }
                Phase::Lingering if handle.peer(call.key).is_none() && calls.other_hops(call).is_empty() => {
                    handle.table.retire(key);
                }
                _ => {}
            }
        }
    }

    #[inline]
    pub fn is_due(&self, now: Timestamp) -> bool {
        self.table.next_deadline.is_some_and(|deadline| deadline < now)
    }

    /// Runs the first timer that expired before `now`.
    pub fn expire(&mut self, now: Timestamp, calls: &Calls) {
        let Some((key, time)) = self.table.take_due(now) else {
            let at = Stamp { time: now, ..Stamp::default() };
            let mut context =
                SessionContext { table: &mut self.table, provisional: &mut self.provisional, calls, now: at };
            return self.procedures.interworking.expire(Some(now), &mut context);
        };
        let at = Stamp { time, ..self.table.session(key).last() };
        let steps = self.table.session(key).transitions().len();
        let mut context =
            SessionContext { table: &mut self.table, provisional: &mut self.provisional, calls, now: at };
        if !context.is_open(key) {
            return context.table.retire(key);
        }
        context.run(key, |machine, handle| machine.timeout(handle));
        let is_unchanged = context.is_open(key) && context.table.session(key).transitions().len() == steps;
        match context.table.slots[key].deadline {
            // A timer that does not move on would fire for ever.
            Some(again) if again <= time => context.table.set_deadline(key, None),
            Some(again) if is_unchanged && now.since(again) > MAX_CATCH_UP => {
                context.table.set_deadline(key, Some(now))
            }
            _ => {}
        }
        let slot = &context.table.slots[key];
        if slot.legs.is_empty() && slot.deadline.is_none() {
            context.handle(key).settle(Outcome::Unanswered);
            context.table.retire(key);
        }
    }

    /// The capture is over, and every call has ended.
    pub fn finish(&mut self, calls: &Calls) {
        let mut context = SessionContext {
            table: &mut self.table,
            provisional: &mut self.provisional,
            calls,
            now: Stamp::default(),
        };
        self.procedures.interworking.expire(None, &mut context);
        self.provisional.finish(calls, &mut self.table.findings);
        for key in self.table.oldest_first() {
            let mut context = SessionContext {
                now: self.table.session(key).last(),
                table: &mut self.table,
                provisional: &mut self.provisional,
                calls,
            };
            if context.is_open(key) {
                context.run(key, |machine, handle| machine.capture_ended(handle));
            }
            self.table.retire(key);
        }
    }
}

#[inline(never)]
fn tell(key: SessionKey, step: &Step<'_>, context: &mut SessionContext<'_>) {
    if context.is_open(key) {
        context.run(key, |machine, handle| machine.message(step, handle));
    }
}

#[inline(never)]
fn tell_each(step: &Step<'_>, context: &mut SessionContext<'_>) {
    Keys::from_slice(context.attached(step.call.key)).iter().for_each(|&key| tell(key, step, context));
}

#[inline(never)]
fn join_originals(step: &Step<'_>, context: &mut SessionContext<'_>) {
    for copy in step.message.components().filter(|component| component.record.pairing.relayed) {
        join_original(copy, step, context);
    }
}

/// A service that is seen on both hops of a gatekeeper is one session.
#[cold]
fn join_original(copy: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let Some(request) = copy.request() else { return };
    let hops = std::iter::once(step.call.key).chain(context.calls.other_hops(step.call));
    let mut sessions = hops.flat_map(|hop| context.attached(hop)).copied();
    if let Some(key) = sessions.find(|&key| context.table.slots[key].requests.contains(&request)) {
        context.handle(key).touch(step);
    }
}
