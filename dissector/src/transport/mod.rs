//! From frames to signalling messages: link layers, IP, TCP, SCTP, LAPD and MTP.

mod pdu;

pub(crate) use pdu::Receiver;
pub use pdu::{Carrier, Closure, Pdu, Route};
