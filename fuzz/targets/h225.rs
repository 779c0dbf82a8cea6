//! H.225.0 and H.450, in aligned PER.

#![no_main]

use callstate_dissector::message::Layer;

libfuzzer_sys::fuzz_target!(|input: &[u8]| callstate_fuzz::decode(input, [Layer::H225, Layer::H450]));
