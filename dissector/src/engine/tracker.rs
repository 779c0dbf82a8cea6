//! The way of one message through the message, call and service stages, and on to the sink.

use std::net::SocketAddr;

use super::batch::Timed;
use super::released::Released;
use super::{Seen, Sink};
use crate::call::{Call, Calls, Ending};
use crate::frame::{Stamp, Timestamp};
use crate::log::TimerExpiry;
use crate::message::{Buffers, Message, Protocol};
use crate::service::{ServiceSet, Services, Wanted};
use crate::settings::Settings;
use crate::transport::{Closure, FlowId, LinkChange, Pdu, Receiver, Route};

pub(super) struct Tracker {
    pub calls: Calls,
    pub services: Services,
    released: Released,
    /// The time of the latest frame.
    pub now: Timestamp,
    /// Reused by each message in turn.
    buffers: Option<Box<Buffers>>,
}

impl Tracker {
    pub fn new(settings: Settings) -> Self {
        Self {
            calls: Calls::new(settings),
            services: Services::default(),
            released: Released::default(),
            now: Timestamp::default(),
            buffers: None,
        }
    }
}

/// A tracker with somewhere to write.
pub(super) struct Run<'a> {
    pub tracker: &'a mut Tracker,
    pub sink: &'a mut dyn Sink,
}

impl Timed for Run<'_> {
    #[inline]
    fn tick(&mut self, now: Timestamp) {
        self.tracker.now = now;
        if self.tracker.services.is_due(now) || self.tracker.released.is_due(now) {
            self.run_timers(now);
        }
    }
}

impl Run<'_> {
    #[inline(never)]
    fn run_timers(&mut self, now: Timestamp) {
        while self.tracker.services.is_due(now) {
            self.tracker.services.expire(now, &self.tracker.calls);
            self.write_services();
        }
        while self.tracker.released.is_due(now) {
            let released = self.tracker.released.take_first();
            self.write_waiting(released);
        }
    }

    pub fn finish(&mut self) {
        self.tracker.calls.finish(self.tracker.now);
        self.end_calls();
        self.tracker.services.finish(&self.tracker.calls);
        self.write_services();
    }

    pub fn timer_expired(&mut self, at: Stamp, expiry: &TimerExpiry) {
        self.tick(at.time);
        self.tracker.calls.timer_reported(at, expiry);
        self.end_calls();
    }

    /// For what happens with no message that the services see.
    #[inline(never)]
    fn end_calls(&mut self) {
        self.tell_services();
        self.write_events();
        self.write_services();
        self.write_calls();
    }

    #[inline(always)]
    fn write_events(&mut self) {
        if self.tracker.calls.events.len() | self.tracker.calls.incidents.len() != 0 {
            self.drain_events();
        }
    }

    #[cold]
    fn drain_events(&mut self) {
        let Tracker { calls, services, .. } = &mut *self.tracker;
        calls.events.drain(..).for_each(|event| self.sink.event(&event));
        calls.incidents.iter().for_each(|incident| services.incident(incident, calls));
        calls.incidents.clear();
    }

    #[inline(never)]
    fn tell_services(&mut self) {
        let Tracker { calls, services, .. } = &mut *self.tracker;
        for call in calls.ended.iter().filter_map(|&key| calls.get(key)) {
            services.call_ended(call, calls);
        }
    }

    #[inline(always)]
    fn write_services(&mut self) {
        let table = &mut self.tracker.services.table;
        table.touched.clear();
        let late = table.held_records.released.len() | table.withdrawn.len();
        if table.closed.len() | table.findings.len() | table.crossings.len() | late != 0 {
            self.drain_table();
        }
    }

    #[inline(never)]
    fn drain_table(&mut self) {
        let table = &mut self.tracker.services.table;
        table.crossings.iter().for_each(|crossing| self.sink.crossing(crossing));
        table.crossings.clear();
        table.findings.iter().for_each(|finding| self.sink.finding(finding));
        table.findings.clear();
        for index in 0..table.closed.len() {
            table.remove(table.closed[index], |session| self.sink.session(session));
        }
        table.closed.clear();
        table.withdrawn.drain(..).for_each(|id| self.sink.session_withdrawn(id));
        for (call, link, services) in table.held_records.released.drain(..) {
            self.sink.call(&call, &link, services);
        }
    }

    #[inline(never)]
    fn write_calls(&mut self) {
        for index in 0..self.tracker.calls.ended.len() {
            let Tracker { calls, services, released, .. } = &mut *self.tracker;
            let key = calls.ended[index];
            let used = services.table.remove_call(key);
            let Some(call) = calls.unlink(key) else { continue };
            // A call is large, so it is moved only if its record must wait.
            if call.is_call && call.h225.is_some() && call.ending == Some(Ending::Released) {
                let oldest = calls.take(key).and_then(|call| released.add(call, used));
                self.write_waiting(oldest);
            } else if call.is_call && services.table.held_records.is_held(key) {
                let call = calls.take(key);
                self.write_waiting(call.map(|call| (call, used)));
            } else {
                if let Some(call) = calls.get(key).filter(|call| call.is_call) {
                    self.sink.call(call, &calls[call.link], services.table.held_records.pass(key, used));
                }
                calls.take(key);
            }
        }
        self.tracker.calls.ended.clear();
        for index in 0..self.tracker.calls.retired.len() {
            let key = self.tracker.calls.retired[index];
            while let released @ Some(_) = self.tracker.released.take(key, |_| true) {
                self.write_waiting(released);
            }
            self.tracker.calls.remove_link(key).iter().for_each(|link| self.sink.link(link));
        }
        self.tracker.calls.retired.clear();
    }

    fn write_waiting(&mut self, call: Option<(Call, ServiceSet)>) {
        let Some((call, services)) = call else { return };
        let link = &self.tracker.calls[call.link];
        let held_records = &mut self.tracker.services.table.held_records;
        if held_records.is_held(call.key) {
            held_records.keep(call, link, services);
        } else {
            let services = held_records.pass(call.key, services);
            self.sink.call(&call, link, services);
        }
    }

    #[cold]
    fn track_h245(&mut self, source: SocketAddr, destination: SocketAddr, pdu: &Pdu<'_>) {
        let Tracker { calls, services, .. } = &mut *self.tracker;
        if let Some((key, from)) = calls.h245_call(source, destination) {
            calls.follow_h245(key, from, pdu.bytes, pdu.at.time);
            services.h245(key, from, source, pdu, calls);
        }
        self.write_services();
    }

    /// Each protocol has a copy of it, without the branches of the others.
    #[inline(always)]
    fn track(&mut self, pdu: &Pdu<'_>, protocol: Protocol) {
        let Tracker { calls, services, released, buffers, .. } = &mut *self.tracker;
        let mut message = Message::new(pdu.bytes, protocol, buffers.take().unwrap_or_default());
        let arrival = calls.arrive(pdu, &mut message);
        let key = if protocol == Protocol::H225
            && message.has_components()
            && let Some((call, used)) =
                released.take(arrival.link, |call| calls.is_crossing(call, &message, &arrival))
        {
            let key = calls.follow_crossing(call, &mut message, &arrival);
            services.restore_call(key, used);
            Some(key)
        } else {
            calls.follow(&mut message, &arrival)
        };
        if let Some(call) = key.and_then(|key| calls.get(key)) {
            services.message(&message, call, &arrival, calls);
        }
        if !calls.ended.is_empty() {
            self.tell_services();
        }

        let Tracker { calls, services: Services { table, .. }, released, buffers, .. } = &mut *self.tracker;
        let is_second_release = |call: &Call| call.is_second_release(&message, &arrival);
        let may_be_late = key.is_none() && protocol == Protocol::H225;
        let mut ended = may_be_late.then(|| released.find(arrival.link, is_second_release)).flatten();
        ended.iter_mut().for_each(|call| call.extend_to(arrival.at));
        if table.wanted.messages {
            let link = &calls[arrival.link];
            self.sink.message(&Seen {
                at: pdu.at,
                pdu,
                message: &message,
                link,
                call: key.and_then(|key| calls.get(key)).filter(|call| call.is_call).or(ended.as_deref()),
                from: link.party(arrival.from, arrival.tei),
                to: link.party(arrival.from.other(), arrival.tei),
                table,
                touched: &table.touched,
            });
        }
        *buffers = Some(message.buffers);
        self.write_events();
        self.write_services();
        if !self.tracker.calls.ended.is_empty() {
            self.write_calls();
        }
        if self.tracker.calls.keep_bounded(pdu.at.time) {
            self.end_calls();
        }
    }
}

impl Receiver for Run<'_> {
    #[inline]
    fn reached(&mut self, now: Timestamp) {
        self.tick(now);
    }

    fn pdu(&mut self, pdu: &Pdu<'_>) {
        if self.tracker.calls.tick() == Default::default() {
            let sink = &self.sink;
            let (messages, findings, crossings) =
                (sink.wants_messages(), sink.wants_findings(), sink.wants_crossings());
            self.tracker.services.table.wanted = Wanted { messages, findings, crossings };
        }
        match pdu.route {
            Route::DChannel { .. } => self.track(pdu, Protocol::Q931),
            Route::Maintenance { .. } => {
                self.tracker.calls.follow_service(pdu);
                self.write_events();
            }
            Route::H225 { .. } => self.track(pdu, Protocol::H225),
            Route::H245 { source, destination } => self.track_h245(source, destination, pdu),
            Route::Mtp3 | Route::Isup { .. } | Route::Bicc { .. } | Route::Sip { .. } => {
                self.track(pdu, Protocol::Isup)
            }
        }
    }

    fn changed(&mut self, change: &LinkChange) {
        self.tracker.calls.changed(change);
        self.end_calls();
    }

    fn confirmed(&mut self, flow: FlowId, tei: u8, at: Stamp) {
        self.tracker.calls.confirmed(flow, tei, at.time);
    }

    fn gap(&mut self, flow: FlowId, at: Stamp) {
        self.tracker.calls.gap(flow, at.time);
    }

    fn closed(&mut self, flow: FlowId, at: Stamp, _: Closure) {
        self.tracker.calls.closed(flow, at);
        self.end_calls();
    }
}
