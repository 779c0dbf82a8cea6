//! The way of one message through the message, call and service stages, and on to the sink.

use std::hint::cold_path;
use std::net::SocketAddr;

use super::released::Released;
use super::{Seen, Sink};
use crate::call::{Call, Calls, Ending};
use crate::frame::{Stamp, Timestamp};
use crate::log::TimerExpiry;
use crate::message::isup::Framing;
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

    #[inline]
    pub fn tick(&mut self, now: Timestamp, sink: &mut dyn Sink) {
        self.now = now;
        if self.services.is_due(now) || self.released.is_due(now) {
            self.run_timers(now, sink);
        }
    }

    #[inline(never)]
    fn run_timers(&mut self, now: Timestamp, sink: &mut dyn Sink) {
        while self.services.is_due(now) {
            self.services.expire(now, &self.calls);
            self.write_services(sink);
        }
        while self.released.is_due(now) {
            let released = self.released.take_first();
            self.write_waiting(released, sink);
        }
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) {
        self.calls.finish(self.now);
        self.end_calls(sink);
        self.services.finish(&self.calls);
        self.write_services(sink);
    }

    pub fn timer_expired(&mut self, at: Stamp, expiry: &TimerExpiry, sink: &mut dyn Sink) {
        self.tick(at.time, sink);
        self.calls.timer_reported(at, expiry);
        self.end_calls(sink);
    }

    /// For what happens with no message that the services see.
    #[inline(never)]
    fn end_calls(&mut self, sink: &mut dyn Sink) {
        self.tell_services();
        self.write_events(sink);
        self.write_services(sink);
        self.write_calls(sink);
    }

    #[inline(always)]
    fn write_events(&mut self, sink: &mut dyn Sink) {
        if self.calls.events.len() | self.calls.incidents.len() != 0 {
            self.drain_events(sink);
        }
    }

    #[cold]
    fn drain_events(&mut self, sink: &mut dyn Sink) {
        let Self { calls, services, .. } = self;
        calls.events.drain(..).for_each(|event| sink.event(&event));
        calls.incidents.iter().for_each(|incident| services.incident(incident, calls));
        calls.incidents.clear();
    }

    #[inline(never)]
    fn tell_services(&mut self) {
        let Self { calls, services, .. } = self;
        for call in calls.ended.iter().filter_map(|&key| calls.get(key)) {
            services.call_ended(call, calls);
        }
    }

    #[inline(always)]
    fn write_services(&mut self, sink: &mut dyn Sink) {
        let table = &mut self.services.table;
        table.touched.clear();
        let late = table.held_records.released.len() | table.withdrawn.len();
        if table.closed.len() | table.findings.len() | table.crossings.len() | late != 0 {
            self.drain_table(sink);
        }
    }

    #[inline(never)]
    fn drain_table(&mut self, sink: &mut dyn Sink) {
        let table = &mut self.services.table;
        table.crossings.iter().for_each(|crossing| sink.crossing(crossing));
        table.crossings.clear();
        table.findings.iter().for_each(|finding| sink.finding(finding));
        table.findings.clear();
        for index in 0..table.closed.len() {
            table.remove(table.closed[index], |session| sink.session(session));
        }
        table.closed.clear();
        table.withdrawn.drain(..).for_each(|id| sink.session_withdrawn(id));
        for (call, link, services) in table.held_records.released.drain(..) {
            sink.call(&call, &link, services);
        }
    }

    #[inline(never)]
    fn write_calls(&mut self, sink: &mut dyn Sink) {
        for index in 0..self.calls.ended.len() {
            let Self { calls, services, released, .. } = self;
            let key = calls.ended[index];
            let used = services.table.remove_call(key);
            let Some(call) = calls.unlink(key) else { continue };
            // A call is large, so it is moved only if its record must wait.
            if call.is_call && call.h225.is_some() && call.ending == Some(Ending::Released) {
                let oldest = calls.take(key).and_then(|call| released.add(call, used));
                self.write_waiting(oldest, sink);
            } else if call.is_call && services.table.held_records.is_held(key) {
                let call = calls.take(key);
                self.write_waiting(call.map(|call| (call, used)), sink);
            } else {
                if let Some(call) = calls.get(key).filter(|call| call.is_call) {
                    sink.call(call, &calls[call.link], services.table.held_records.pass(key, used));
                }
                calls.take(key);
            }
        }
        self.calls.ended.clear();
        for index in 0..self.calls.retired.len() {
            let key = self.calls.retired[index];
            while let released @ Some(_) = self.released.take(key, |_| true) {
                self.write_waiting(released, sink);
            }
            self.calls.remove_link(key).iter().for_each(|link| sink.link(link));
        }
        self.calls.retired.clear();
    }

    fn write_waiting(&mut self, call: Option<(Call, ServiceSet)>, sink: &mut dyn Sink) {
        let Some((call, services)) = call else { return };
        let link = &self.calls[call.link];
        let held_records = &mut self.services.table.held_records;
        if held_records.is_held(call.key) {
            held_records.keep(call, link, services);
        } else {
            let services = held_records.pass(call.key, services);
            sink.call(&call, link, services);
        }
    }

    #[cold]
    fn track_h245(
        &mut self,
        source: SocketAddr,
        destination: SocketAddr,
        pdu: &Pdu<'_>,
        sink: &mut dyn Sink,
    ) {
        let Self { calls, services, .. } = self;
        if let Some((key, from)) = calls.h245_call(source, destination) {
            calls.follow_h245(key, from, pdu.bytes, pdu.at.time);
            services.h245(key, from, source, pdu, calls);
        }
        self.write_services(sink);
    }

    #[inline(always)]
    fn ask_at_first_message(&mut self, sink: &dyn Sink) {
        if self.calls.tick() == Default::default() {
            cold_path();
            let (messages, findings, crossings) =
                (sink.wants_messages(), sink.wants_findings(), sink.wants_crossings());
            self.services.table.wanted = Wanted { messages, findings, crossings };
        }
    }

    #[inline]
    fn pdu(&mut self, pdu: &Pdu<'_>, sink: &mut dyn Sink) {
        let framing = match pdu.route {
            Route::DChannel { .. } => {
                return self.track(pdu, Protocol::Q931, sink, |message, _| message.read_d_channel());
            }
            Route::Maintenance { .. } => {
                self.ask_at_first_message(sink);
                self.calls.follow_service(pdu);
                return self.write_events(sink);
            }
            Route::H225 { .. } => {
                return self.track(pdu, Protocol::H225, sink, |message, _| message.read_q931());
            }
            Route::H245 { source, destination } => return self.track_h245(source, destination, pdu, sink),
            Route::Mtp3 => Framing::Mtp3,
            Route::Isup { .. } => Framing::Circuit,
            Route::Bicc { .. } => Framing::CallInstance,
            Route::Sip { .. } => Framing::Bare,
        };
        self.track(pdu, Protocol::Isup, sink, |message, calls| {
            calls.read_isup(framing, pdu.carrier, message)
        });
    }

    /// `read` fills in the message.
    #[inline(never)]
    pub fn track(
        &mut self,
        pdu: &Pdu<'_>,
        protocol: Protocol,
        sink: &mut dyn Sink,
        read: impl FnOnce(&mut Message<'_>, &mut Calls),
    ) {
        self.ask_at_first_message(sink);
        let Self { calls, services, released, buffers, .. } = self;
        let mut message = Message::new(pdu.bytes, protocol, buffers.take().unwrap_or_default());
        read(&mut message, calls);
        if pdu.cut {
            message.mark_cut();
        }
        let arrival = calls.arrive(pdu, &message);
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

        let Self { calls, services: Services { table, .. }, released, buffers, .. } = self;
        let is_second_release = |call: &Call| call.is_second_release(&message, &arrival);
        let may_be_late = key.is_none() && protocol == Protocol::H225;
        let mut ended = may_be_late.then(|| released.find(arrival.link, is_second_release)).flatten();
        ended.iter_mut().for_each(|call| call.extend_to(arrival.at));
        if table.wanted.messages {
            let link = &calls[arrival.link];
            sink.message(&Seen {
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
        self.write_events(sink);
        self.write_services(sink);
        if !self.calls.ended.is_empty() {
            self.write_calls(sink);
        }
        if self.calls.keep_bounded(pdu.at.time) {
            self.end_calls(sink);
        }
    }
}

/// A tracker with somewhere to write.
pub(super) struct Run<'a> {
    pub tracker: &'a mut Tracker,
    pub sink: &'a mut dyn Sink,
}

impl Receiver for Run<'_> {
    #[inline]
    fn reached(&mut self, now: Timestamp) {
        self.tracker.tick(now, self.sink);
    }

    fn pdu(&mut self, pdu: &Pdu<'_>) {
        self.tracker.pdu(pdu, self.sink);
    }

    fn changed(&mut self, change: &LinkChange) {
        self.tracker.calls.changed(change);
        self.tracker.end_calls(self.sink);
    }

    fn confirmed(&mut self, flow: FlowId, tei: u8, at: Stamp) {
        self.tracker.calls.confirmed(flow, tei, at.time);
    }

    fn gap(&mut self, flow: FlowId, at: Stamp) {
        self.tracker.calls.gap(flow, at.time);
    }

    fn closed(&mut self, flow: FlowId, at: Stamp, _: Closure) {
        self.tracker.calls.closed(flow, at);
        self.tracker.end_calls(self.sink);
    }
}
