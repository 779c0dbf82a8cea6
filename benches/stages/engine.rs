//! The whole path, from frames or messages to sessions.

use std::fs;
use std::path::Path;

use callstate_dissector::frame::{Frame, Stamp, Timestamp};
use callstate_dissector::service::Session;
use callstate_dissector::transport::{Carrier, Pdu, Route};
use callstate_dissector::{Engine, Sink};
use criterion::{BenchmarkId, Criterion, Throughput};

#[derive(Default)]
struct Sessions(u64);

impl Sink for Sessions {
    fn session(&mut self, _: &Session) {
        self.0 += 1;
    }
}

fn frames(pcap: &[u8]) -> Option<Vec<Frame<'_>>> {
    let (_, capture) = pcap_parser::parse_pcap(pcap).ok()?;
    let frames = (1..).zip(capture.blocks).map(|(frame, block)| {
        let time = Timestamp(i64::from(block.ts_sec) * 1_000_000_000 + i64::from(block.ts_usec) * 1000);
        Frame::new(Stamp { file: 0, frame, time }, capture.header.network.0 as u32, block.data)
    });
    Some(frames.collect())
}

/// The cost per frame of each folder of samples, with a new engine for each file.
pub fn captures(criterion: &mut Criterion) {
    let inside = |folder: &Path| {
        let mut paths: Vec<_> =
            folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    };
    let mut group = criterion.benchmark_group("engine");
    for folder in inside(&Path::new(env!("CARGO_MANIFEST_DIR")).join("captures")) {
        let files: Vec<_> = inside(&folder).iter().filter_map(|path| fs::read(path).ok()).collect();
        let captures: Vec<_> = files.iter().filter_map(|file| frames(file)).collect();
        if captures.is_empty() {
            continue;
        }
        let read = |frames: &Vec<Frame<'_>>| {
            let (mut engine, mut sessions) = (Engine::default(), Sessions::default());
            frames.iter().for_each(|frame| _ = engine.frame(frame, &mut sessions));
            engine.finish(&mut sessions);
            sessions.0
        };
        group.throughput(Throughput::Elements(captures.iter().map(|frames| frames.len() as u64).sum()));
        group.bench_function(folder.file_name().unwrap().to_string_lossy(), |bencher| {
            bencher.iter(|| captures.iter().map(read).sum::<u64>())
        });
    }
}

/// An ISUP call that is held and retrieved. Each message has whether it goes forwards, and follows the circuit.
const CALL: [(bool, &[u8]); 7] = [
    (
        true,
        b"\x01\0\x60\x01\x0a\0\x02\x09\x07\x03\x90\x03\x53\x55\x10\x44\x0a\x07\x03\x13\x02\x52\x55\x10\x10\0",
    ),
    (false, b"\x06\x16\x14\0"),
    (false, b"\x09\0"),
    (true, b"\x2c\x02\x01\x2c\x01\xf9\0"),
    (true, b"\x2c\x02\x01\x2c\x01\xfa\0"),
    (true, b"\x0c\x02\0\x02\x80\x90"),
    (false, b"\x10\0"),
];

/// Circuits that all carry calls, and send their next message in an order that no cache foresees.
struct Trunks {
    engine: Engine,
    sessions: Sessions,
    /// For each circuit, its place in [`CALL`].
    steps: Vec<u8>,
    sent: u64,
    bytes: Vec<u8>,
}

impl Trunks {
    const CIRCUITS_PER_LINK: usize = 1000;

    fn new(circuits: usize) -> Self {
        let (engine, sessions) = (Engine::default(), Sessions::default());
        let mut trunks = Self { engine, sessions, steps: vec![0; circuits], sent: 0, bytes: Vec::new() };
        // Every stage of a call is then equally common.
        for circuit in 0..circuits {
            (0..CALL.len() + circuit % CALL.len()).for_each(|_| trunks.advance(circuit));
        }
        trunks
    }

    fn send(&mut self) {
        let scattered = self.sent.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        self.advance(scattered as usize % self.steps.len());
    }

    fn advance(&mut self, circuit: usize) {
        let (forwards, message) = CALL[usize::from(self.steps[circuit])];
        let (peer, code) =
            (2 + (circuit / Self::CIRCUITS_PER_LINK) as u32, circuit % Self::CIRCUITS_PER_LINK);
        let route =
            if forwards { Route::Isup { opc: 1, dpc: peer } } else { Route::Isup { opc: peer, dpc: 1 } };
        self.bytes.clear();
        self.bytes.extend((code as u16).to_le_bytes());
        self.bytes.extend(message);
        self.sent += 1;
        let at = Stamp { file: 0, frame: self.sent, time: Timestamp(self.sent as i64 * 10_000) };
        self.engine.pdu(&Pdu::new(at, Carrier(0), route, &self.bytes), &mut self.sessions);
        self.steps[circuit] = (self.steps[circuit] + 1) % CALL.len() as u8;
    }
}

/// The cost per message, which should hardly depend on how many calls are up.
pub fn live_calls(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("live-calls");
    group.throughput(Throughput::Elements(1));
    for calls in [1_000, 100_000] {
        let mut trunks = None;
        group.bench_function(BenchmarkId::from_parameter(calls), |bencher| {
            // A circuit is idle between its RLC and its next IAM.
            let trunks = trunks.get_or_insert_with(|| Trunks::new(calls * CALL.len() / (CALL.len() - 1)));
            bencher.iter(|| trunks.send());
            assert!(trunks.sessions.0 > 0, "the holds were not followed");
            assert_eq!(trunks.engine.limits_reached().find(|&(_, count)| count > 0), None);
        });
    }
}
