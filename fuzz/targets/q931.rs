//! Q.931, and ROSE in BER.

#![no_main]

use callstate_dissector::message::Layer;

libfuzzer_sys::fuzz_target!(|input: &[u8]| callstate_fuzz::decode(input, [Layer::Q931, Layer::Facility]));
