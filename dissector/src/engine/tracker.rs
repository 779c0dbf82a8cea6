//! The way of one message through the message, call and service stages, and on to the sink.

use std::net::SocketAddr;

use super::pdus::{Packed, Reading, Unread};
use super::{Seen, Sink};
use crate::call::Calls;
use crate::frame::{Stamp, Timestamp};
use crate::message::{Ahead, Buffers, Decoded, Message, Protocol};
use crate::service::{Services, Wanted};
use crate::settings::Settings;
use crate::transport::{Carrier, Closure, Pdu, Receiver, Route};

pub(super) struct Tracker {
    pub calls: Calls,
    pub services: Services,
    /// Lent to each message in turn.
    buffers: Option<Box<Buffers>>,
}

impl Tracker {
    pub fn new(settings: Settings) -> Self {
        Self { calls: Calls::new(settings), services: Services::default(), buffers: None }
    }
}

/// A tracker with somewhere to write.
pub(super) struct Run<'a> {
    pub tracker: &'a mut Tracker,
    pub sink: &'a mut dyn Sink,
}

impl Run<'_> {
    #[inline]
    pub fn tick(&mut self, now: Timestamp) {
        if self.tracker.services.is_due(now) {
            self.run_timers(now);
        }
    }

    #[inline(never)]
    fn run_timers(&mut self, now: Timestamp) {
        while self.tracker.services.is_due(now) {
            self.tracker.services.expire(now, &self.tracker.calls);
            self.write_services();
        }
    }

    pub fn finish(&mut self) {
        self.tracker.calls.finish();
        self.end_calls();
        self.tracker.services.finish(&self.tracker.calls);
        self.write_services();
    }

    /// For calls that end with no message that the services see.
    fn end_calls(&mut self) {
        self.tell_services();
        self.write_services();
        self.write_calls();
    }

    #[inline]
    fn tell_services(&mut self) {
        for index in 0..self.tracker.calls.ended.len() {
            let key = self.tracker.ended(index);
            let Tracker { calls, services, .. } = &mut *self.tracker;
            calls.get(key).into_iter().for_each(|call| services.call_ended(call, calls));
        }
    }

    #[inline(always)]
    fn write_services(&mut self) {
        let book = &mut self.tracker.services.book;
        book.touched.clear();
        if book.closed.len() | book.findings.len() | book.crossings.len() != 0 {
            self.drain_book();
        }
    }

    fn drain_book(&mut self) {
        let book = &mut self.tracker.services.book;
        book.crossings.iter().for_each(|crossing| self.sink.crossing(crossing));
        book.crossings.clear();
        book.findings.iter().for_each(|finding| self.sink.finding(finding));
        book.findings.clear();
        for index in 0..book.closed.len() {
            self.sink.session(book.session(book.closed[index]));
            book.remove(book.closed[index]);
        }
        book.closed.clear();
    }

    fn write_calls(&mut self) {
        for index in 0..self.tracker.calls.ended.len() {
            let key = self.tracker.ended(index);
            let Tracker { calls, services, .. } = &mut *self.tracker;
            let used = services.book.remove_call(key);
            if let Some(call) = calls.get(key).filter(|call| call.is_call) {
                self.sink.call(call, &calls[call.link], used);
            }
            calls.remove(key);
        }
        let calls = &mut self.tracker.calls;
        calls.ended.clear();
        for index in 0..calls.retired.len() {
            calls.remove_link(calls.retired[index]).into_iter().for_each(|link| self.sink.link(link));
        }
        calls.retired.clear();
    }

    fn has_ended_calls(&self) -> bool {
        !self.tracker.calls.ended.is_empty() || !self.tracker.calls.retired.is_empty()
    }

    #[cold]
    fn track_h245(&mut self, source: SocketAddr, destination: SocketAddr, pdu: &Pdu<'_>) {
        let Tracker { calls, services, .. } = &mut *self.tracker;
        if let Some(call) = calls.h245_call(source, destination) {
            services.h245(call, source, pdu.bytes, pdu.at, calls);
        }
        self.write_services();
    }

    #[inline(never)]
    pub fn track_all(&mut self, unread: Unread<'_>, ahead: &Ahead) {
        for message in unread {
            self.tick(message.at.time);
            if self.track_brief(message).is_none() {
                self.track_whole(message, Some(ahead));
            }
        }
    }

    /// A short cut, for a message that only moves its call along and that nobody wants to see.
    #[inline(always)]
    fn track_brief(&mut self, Packed { path, at, bytes, reading }: Packed<'_>) -> Option<()> {
        let Tracker { calls, services, .. } = &mut *self.tracker;
        let (Reading::Brief(brief), false) = (reading, services.book.wanted.messages) else { return None };
        let place = calls.place(brief, path)?;
        if services.wants_plain(brief.kind, place.link, place.call, calls) {
            return None;
        }
        match place.call {
            Some(_) => calls.follow_brief(place, brief, path, at)?,
            None => calls.open_brief(place, brief, path, at, bytes)?,
        }
        if !calls.ended.is_empty() {
            self.end_calls();
        }
        // With no new call, only time can have made a difference.
        if place.call.is_none() || self.tracker.calls.may_sweep(at.time) {
            self.keep_bounded(at.time);
        }
        Some(())
    }

    /// Each protocol gets a copy of `track` that has lost the branches of the others.
    #[inline(never)]
    fn track_whole(&mut self, packed: Packed<'_>, ahead: Option<&Ahead>) {
        let decoded = ahead.and_then(|ahead| packed.reading.decoded(ahead));
        match packed.path.route {
            Route::DChannel { .. } => self.track(packed, Protocol::Q931, decoded),
            Route::H225 { .. } => self.track(packed, Protocol::H225, decoded),
            Route::H245 { source, destination } => self.track_h245(source, destination, &packed.pdu()),
            _ => self.track(packed, Protocol::Isup, None),
        }
    }

    #[inline(always)]
    fn keep_bounded(&mut self, now: Timestamp) {
        if self.tracker.calls.keep_bounded(now) {
            self.end_calls();
        }
    }

    #[inline(always)]
    fn track(&mut self, packed: Packed<'_>, protocol: Protocol, decoded: Option<Decoded<'_>>) {
        let Tracker { calls, services, buffers } = &mut *self.tracker;
        if calls.tick() == Default::default() {
            let sink = &self.sink;
            services.book.wanted = Wanted {
                messages: sink.wants_messages(),
                findings: sink.wants_findings(),
                crossings: sink.wants_crossings(),
            };
        }
        let mut message = Message::new(packed.bytes, protocol, buffers.take().unwrap_or_default());
        let arrival = calls.arrive(packed.path, packed.at, decoded, &mut message);
        let key = calls.follow(&mut message, &arrival);
        if let Some(call) = key.and_then(|key| calls.get(key)) {
            services.message(&message, call, &arrival, calls);
        }
        if !calls.ended.is_empty() {
            self.tell_services();
        }

        let Tracker { calls, services: Services { book, .. }, buffers } = &mut *self.tracker;
        if book.wanted.messages {
            let link = &calls[arrival.link];
            self.sink.message(&Seen {
                at: packed.at,
                pdu: &packed.pdu(),
                message: &message,
                link,
                call: key.and_then(|key| calls.get(key)).filter(|call| call.is_call),
                from: link.party(arrival.from, arrival.tei),
                to: link.party(arrival.from.other(), arrival.tei),
                book,
                touched: &book.touched,
            });
        }
        *buffers = Some(message.buffers);
        self.write_services();
        if self.has_ended_calls() {
            self.write_calls();
        }
        self.keep_bounded(packed.at.time);
    }
}

impl Receiver for Run<'_> {
    fn pdu(&mut self, pdu: &Pdu<'_>) {
        let mut reading = Reading::Unread;
        if !self.tracker.services.book.wanted.messages {
            reading.try_brief(pdu);
        }
        let message = Packed { path: pdu, at: pdu.at, bytes: pdu.bytes, reading: &reading };
        self.track_brief(message).unwrap_or_else(|| self.track_whole(message, None));
    }

    fn gap(&mut self, carrier: Carrier, _: Stamp) {
        self.tracker.calls.gap(carrier);
    }

    fn closed(&mut self, carrier: Carrier, at: Stamp, _: Closure) {
        self.tracker.calls.closed(carrier, at);
        self.end_calls();
    }

    fn expects_h245(&mut self, source: SocketAddr, destination: SocketAddr) -> bool {
        self.tracker.calls.h245_call(source, destination).is_some()
    }
}
