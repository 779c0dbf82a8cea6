//! Decodes ISDN, H.323 and SS7 call signalling, and follows the supplementary services in it.
//!
//! Give an [`Engine`] frames or messages, and it tells a [`Sink`] what they did:
//!
//! ```
//! use callstate_dissector::frame::Stamp;
//! use callstate_dissector::service::Session;
//! use callstate_dissector::transport::{FlowId, Pdu, Route};
//! use callstate_dissector::{Engine, Sink};
//!
//! struct Outcomes(Vec<String>);
//!
//! impl Sink for Outcomes {
//!     fn session(&mut self, session: &Session) {
//!         let (service, outcome) = (session.service().name(), session.outcome().name());
//!         self.0.push(format!("{service} {outcome}: {}", session.error().unwrap_or_default()));
//!     }
//! }
//!
//! // A terminal sends begin3PTY, and the network returns an error.
//! let messages: [(bool, &[u8]); 2] = [
//!     (false, b"\x08\x01\x01\x62\x1c\x09\x91\xa1\x06\x02\x01\x01\x02\x01\x04"),
//!     (true, b"\x08\x01\x81\x62\x1c\x09\x91\xa3\x06\x02\x01\x01\x02\x01\x00"),
//! ];
//! let (mut engine, mut outcomes) = (Engine::default(), Outcomes(Vec::new()));
//! for (frame, (from_network, bytes)) in (1..).zip(messages) {
//!     let (at, route) = (Stamp { frame, ..Stamp::default() }, Route::DChannel { tei: 0, from_network });
//!     engine.pdu(&Pdu::new(at, FlowId(0), route, bytes), &mut outcomes);
//! }
//! engine.finish(&mut outcomes);
//! assert_eq!(outcomes.0, ["3pty failed: notSubscribed"]);
//! ```
//!
//! Each module is one stage, and imports only from those before it: [`frame`], [`log`], [`transport`], [`message`],
//! [`call`], [`service`].

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod call;
mod engine;
pub mod explain;
pub mod frame;
pub mod log;
pub mod message;
pub mod service;
mod settings;
pub mod transport;

#[allow(deprecated)]
pub use engine::Pdus;
pub use engine::{Batch, Effect, Engine, Seen, Sink};
pub use settings::{LinkSettings, Settings, SettingsError};
