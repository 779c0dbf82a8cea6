//! From calls to sessions and findings: the state machines and the rules of each standard.
//!
//! A standard is a module with two halves. Its `Procedure` watches the messages, and opens sessions. Each session
//! has a `Machine`, which sees the messages on that session's calls. To add a service, write both and name the
//! procedure in the list below.

mod book;
mod dispatch;
mod entry;
mod finding;
mod ledger;
mod pending;
mod session;
mod sessions;
mod step;

mod ansi_park;
mod ect;
mod h450_park;
mod interworking;
mod malformed;
mod other;
mod rose;
mod three_party;

use std::any::Any;
use std::net::SocketAddr;

pub(crate) use book::{Book, Touch, Wanted};
use book::{Clue, SessionKey};
pub(crate) use dispatch::Services;
use entry::{Entry, Role};
use finding::{Breach, quoted, rules};
pub use finding::{Finding, Rule, Severity};
pub use interworking::crossing::*;
use ledger::Ledger;
pub use session::{Detail, Outcome, Service, ServiceSet, Session, Transition, Trigger};
pub use sessions::Sessions;
use step::Step;

use crate::call::{Call, Calls, LinkKey};
use crate::message::q931::MessageType;

/// Watches every message for the start of a service, and for messages that join a session from another call.
trait Procedure: Default {
    fn rules() -> impl Iterator<Item = &'static Rule>;

    /// Whether it must see a plain message (see `Message::plain_type`) of this type.
    fn wants_plain(&self, _kind: MessageType, _link: LinkKey, _has_sessions: bool, _calls: &Calls) -> bool {
        false
    }

    /// Sees every other message, and the plain ones that anyone wants. It turns away what is not its own at once.
    fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>);

    /// Runs before the call's sessions are told.
    fn call_ended(&mut self, _call: &Call, _ledger: &mut Ledger<'_>) {}
}

/// The state of one session.
trait Machine: Any + Send {
    /// Any message on one of its calls. Only those that it takes or touches become its frames.
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>);

    /// Saying no spares it the plain messages that nobody else wants.
    fn wants_plain(&self) -> bool {
        true
    }

    /// One of its calls has ended, or is lost from sight (see `Ending::is_shown`).
    fn call_ended(&mut self, _call: &Call, _entry: &mut Entry<'_>) {}

    /// Its timer ran out.
    fn timeout(&mut self, _entry: &mut Entry<'_>) {}

    /// The capture is over, and only its timer keeps the session open.
    fn capture_ended(&mut self, _entry: &mut Entry<'_>) {}

    /// A message on the separate H.245 connection of one of its calls.
    fn h245(&mut self, _source: SocketAddr, _bytes: &[u8], _entry: &mut Entry<'_>) {}
}

macro_rules! procedures {
    ($($module:ident::$procedure:ident,)+) => {
        #[derive(Default)]
        struct Procedures {
            $($module: $module::$procedure,)+
        }

        impl Procedure for Procedures {
            fn rules() -> impl Iterator<Item = &'static Rule> {
                std::iter::empty()$(.chain($module::$procedure::rules()))+
            }

            #[inline(always)]
            fn wants_plain(&self, kind: MessageType, link: LinkKey, has_sessions: bool, calls: &Calls) -> bool {
                $(self.$module.wants_plain(kind, link, has_sessions, calls))||+
            }

            #[inline]
            fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger<'_>) {
                $(self.$module.observe(step, ledger);)+
            }

            fn call_ended(&mut self, call: &Call, ledger: &mut Ledger<'_>) {
                $(self.$module.call_ended(call, ledger);)+
            }
        }
    };
}

// In the order in which they may claim a component or a notification.
procedures! {
    interworking::Interworking,
    three_party::ThreeParty,
    ect::Ect,
    h450_park::H450Park,
    ansi_park::AnsiPark,
    other::Other,
    malformed::Malformed,
    rose::Rose,
}

impl Rule {
    /// Every rule that is checked.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        Procedures::rules()
    }
}
