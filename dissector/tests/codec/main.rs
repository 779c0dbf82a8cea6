//! rasn, an independent codec, encodes random values of types that are declared here a second time. The
//! decoders must read the same values.

#![recursion_limit = "256"]

mod ber;
mod h225;
mod h450;
mod sample;
