//! The whole path, from frames to sessions.

use std::fs;
use std::path::Path;

use callstate_dissector::frame::{Frame, Stamp, Timestamp};
use callstate_dissector::service::Session;
use callstate_dissector::{Engine, Sink};
use criterion::{Criterion, Throughput};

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
