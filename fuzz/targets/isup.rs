//! ISUP in each variant, with and without a routing label.

#![no_main]

use callstate_dissector::message::Layer;

libfuzzer_sys::fuzz_target!(|input: &[u8]| callstate_fuzz::decode(input, [Layer::Isup, Layer::Mtp3]));
