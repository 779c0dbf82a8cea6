//! Frames of any link type, through every stage. Each frame must be accounted for.

#![no_main]

use callstate_dissector::Engine;
use callstate_fuzz::{Everything, frames};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let mut engine = Engine::default();
    let count = frames(file).map(|frame| engine.frame(&frame, &mut Everything)).count();
    engine.finish(&mut Everything);
    assert_eq!(engine.tally().frames(), count as u64);
});
