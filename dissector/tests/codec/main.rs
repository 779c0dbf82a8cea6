//! The message stage. In `ber`, `h225` and `h450`, rasn, an independent codec, encodes random values of types
//! that are declared here a second time, and the decoders must read the same values.

#![recursion_limit = "256"]
#![allow(clippy::enum_variant_names, reason = "the names are those of the ASN.1")]

mod ber;
mod damage;
mod dialect;
mod h225;
mod h450;
mod quirks;
mod sample;
