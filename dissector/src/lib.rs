//! Decodes ISDN, H.323 and SS7 call signalling, and follows the supplementary services in it.

#![forbid(unsafe_code)]

pub mod call;
pub mod frame;
pub mod message;
mod settings;
pub mod transport;
