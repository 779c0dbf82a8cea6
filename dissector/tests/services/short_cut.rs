//! The engine has quicker ways for a sink that wants no messages, and for messages that come in `Pdus`. Neither may
//! change a result.

use std::fmt::Write;
use std::net::SocketAddr;

use callstate_dissector::call::{Call, Link};
use callstate_dissector::frame::Stamp;
use callstate_dissector::message::{Dialect, Node};
use callstate_dissector::service::{Finding, ServiceSet, Session};
use callstate_dissector::transport::{Carrier, Closure, Pdu, Receiver, Route, Transport};
use callstate_dissector::{Engine, Pdus, Seen, Sink};

use crate::capture::{Capture, folders};

/// All that the engine says, with the private state of calls and links.
#[derive(Default)]
struct Everything {
    wants_messages: bool,
    messages: String,
    text: String,
}

impl Sink for Everything {
    fn wants_messages(&self) -> bool {
        self.wants_messages
    }

    fn message(&mut self, seen: &Seen<'_>) {
        let Pdu { at, carrier, route, bytes, cut, sequenced, established, .. } = seen.pdu;
        let path = (at, carrier, route, bytes, cut, sequenced, established);
        writeln!(self.messages, "{path:?} {:?}", seen.message.damage()).unwrap();
        for component in seen.message.components() {
            let nodes = component.argument().into_iter().flat_map(Node::walk);
            let argument: Vec<_> = nodes.map(|node| (node.name(), node.value(), node.range())).collect();
            let head = (component.operation_name(), component.error(), component.damage());
            writeln!(self.messages, "{head:?} {argument:?}").unwrap();
        }
    }

    fn finding(&mut self, finding: &Finding) {
        writeln!(self.text, "{finding:?}").unwrap();
    }

    fn session(&mut self, session: &Session) {
        writeln!(self.text, "{session:?}").unwrap();
    }

    fn call(&mut self, call: &Call, link: &Link, services: ServiceSet) {
        writeln!(self.text, "{call:?} {} {services:?}", link.messages()).unwrap();
    }

    fn link(&mut self, link: &Link) {
        writeln!(self.text, "{link:?}").unwrap();
    }
}

/// Gives an engine each message at once or, where it has `pdus`, as late as it can.
struct Courier {
    engine: Engine,
    sink: Everything,
    pdus: Option<Pdus>,
}

impl Courier {
    fn catch_up(&mut self) {
        let Some(pdus) = &mut self.pdus else { return };
        self.engine.pdus(pdus, pdus.count() / 4, &mut self.sink);
        pdus.decode_ahead();
        self.engine.pdus(pdus, usize::MAX, &mut self.sink);
        if pdus.count() % 2 == 0 {
            pdus.clear();
        }
    }
}

impl Receiver for Courier {
    fn pdu(&mut self, pdu: &Pdu<'_>) {
        match &mut self.pdus {
            Some(pdus) => pdus.push(pdu),
            None => self.engine.pdu(pdu, &mut self.sink),
        }
    }

    fn gap(&mut self, carrier: Carrier, _: Stamp) {
        self.catch_up();
        self.engine.gap(carrier);
    }

    fn closed(&mut self, carrier: Carrier, at: Stamp, closure: Closure) {
        self.catch_up();
        self.engine.closed(carrier, at, closure, &mut self.sink);
    }

    fn expects_h245(&mut self, source: SocketAddr, destination: SocketAddr) -> bool {
        self.catch_up();
        self.engine.expects_h245(source, destination)
    }
}

fn assert_same(capture: &Capture, keep: impl Fn(u64) -> bool, case: &str) {
    let read = |wants_messages, pdus| {
        let sink = Everything { wants_messages, ..Everything::default() };
        let mut courier = Courier { engine: Engine::new(capture.settings.clone()), sink, pdus };
        let mut transport = Transport::default();
        capture.kept(&keep).for_each(|frame| _ = transport.frame(&frame, &mut courier));
        transport.finish(&mut courier);
        courier.catch_up();
        courier.engine.finish(&mut courier.sink);
        courier.sink
    };
    let (plain, batched) = (read(true, None), read(true, Some(Pdus::default())));
    assert_eq!((&plain.messages, &plain.text), (&batched.messages, &batched.text), "{case}");
    if capture.is_d_channel() {
        assert_eq!(plain.text, read(false, None).text, "{case}");
        assert_eq!(plain.text, read(false, Some(Pdus::default())).text, "{case}");
    }
}

fn samples() -> impl Iterator<Item = String> {
    folders().into_iter().flat_map(|(_, samples)| samples)
}

#[test]
fn with_any_frame_of_a_d_channel_lost() {
    let captures = samples().map(|path| (Capture::read(&path), path));
    let lines: Vec<_> = captures.filter(|(capture, _)| capture.is_d_channel()).collect();
    assert!(lines.len() > 20, "{}", lines.len());
    for (capture, path) in lines {
        for at in 1..=capture.frames() {
            assert_same(&capture, |frame| frame != at, &format!("{path} without frame {at}"));
        }
    }
}

#[test]
fn with_octets_changed() {
    for path in samples() {
        for from_end in (1..=6).chain([13, 14, 19, 27]) {
            for mask in [0x01, 0x14, 0x80] {
                let changed = Capture::read(&path).with_flips(from_end, mask);
                assert_same(
                    &changed,
                    |_| true,
                    &format!("{path} with {mask:#x} flipped {from_end} from the end"),
                );
            }
        }
    }
}

#[test]
fn with_thousands_of_live_calls() {
    const CALLS: u16 = 5000;
    let held_call = [(false, 0x05), (true, 0x07), (false, 0x24), (true, 0x28), (true, 0x5a)];
    let mut messages = Vec::new();
    for (from_network, kind) in held_call {
        for call in 0..CALLS {
            let [high, low] = ((1 + call / 20) | u16::from(from_network) << 15).to_be_bytes();
            messages.push((Carrier((call % 20).into()), from_network, [8, 2, high, low, kind]));
        }
    }
    let pdus = (1..).zip(&messages).map(|(frame, &(carrier, from_network, ref bytes))| {
        Pdu::new(
            Stamp { frame, ..Stamp::default() },
            carrier,
            Route::DChannel { tei: 0, from_network },
            bytes,
        )
    });
    let read = |batch, prefetches| {
        let mut courier = Courier { engine: Engine::default(), sink: Everything::default(), pdus: batch };
        for group in pdus.clone().collect::<Vec<_>>().chunks(101) {
            courier.engine.prefetch(group.iter().copied().filter(|_| prefetches));
            group.iter().for_each(|pdu| courier.pdu(pdu));
            courier.catch_up();
        }
        courier.sink.text
    };
    let plain = read(None, false);
    assert_eq!(plain.matches("service: Hold").count(), usize::from(CALLS));
    assert!(plain == read(None, true) && plain == read(Some(Pdus::default()), false));
}

/// What is decoded ahead rests on a guess of the dialect, which a setting can prove wrong.
#[test]
fn in_any_dialect() {
    for path in samples() {
        for dialect in [None, Some(Dialect::Etsi), Some(Dialect::Qsig), Some(Dialect::Ni2)] {
            let mut capture = Capture::read(&path);
            capture.settings.all.dialect = dialect;
            assert_same(&capture, |_| true, &format!("{path} as {dialect:?}"));
        }
    }
}
