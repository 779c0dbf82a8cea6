//! Fills `corpus/` for every target from the pcap files that are given as arguments.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{env, fs, io};

use callstate_dissector::transport::Route;
use callstate_dissector::{Engine, Seen, Sink};
use callstate_fuzz::{frames, script};

#[derive(Default)]
struct Seeds {
    script: Vec<u8>,
    messages: Vec<(&'static str, Vec<u8>)>,
}

impl Sink for Seeds {
    fn message(&mut self, seen: &Seen<'_>) {
        let (target, bytes) = (seen.message.protocol().name(), seen.pdu.bytes);
        self.script.extend(script::record(seen.pdu));
        self.messages.push((target, [&[u8::from(seen.pdu.route == Route::Mtp3)], bytes].concat()));
        let components = seen.message.components().filter(|_| target == "q931");
        self.messages
            .extend(components.map(|component| (target, [&[1], &bytes[component.range()]].concat())));
    }
}

fn save(target: &str, seed: &[u8]) -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    seed.hash(&mut hasher);
    let folder = format!("{}/corpus/{target}", env!("CARGO_MANIFEST_DIR"));
    fs::create_dir_all(&folder)?;
    fs::write(format!("{folder}/{:016x}", hasher.finish()), seed)
}

fn main() -> io::Result<()> {
    for path in env::args_os().skip(1) {
        let file = fs::read(path)?;
        let (mut engine, mut seeds) = (Engine::default(), Seeds::default());
        for frame in frames(&file) {
            engine.frame(&frame, &mut seeds);
        }
        save("transport", &file)?;
        save("abi", &file)?;
        save("engine", &seeds.script)?;
        seeds.messages.iter().take(200).try_for_each(|(target, seed)| save(target, seed))?;
    }
    Ok(())
}
