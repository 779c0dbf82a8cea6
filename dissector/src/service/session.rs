//! One use of a supplementary service, as it is reported.

use std::fmt;
use std::time::Duration;

use compact_str::CompactString;

use super::Rule;
use crate::call::Id;
use crate::frame::Stamp;
use crate::message::{Component, ComponentKind, Name};

macro_rules! services {
    ($($variant:ident = $name:literal,)+) => {
        /// A supplementary service, whatever the protocol that carries it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Service {
            $(#[doc = concat!("`", $name, "`")] $variant,)+
        }

        impl Service {
            /// Every service.
            pub const ALL: &[Self] = &[$(Self::$variant,)+];

            /// Its name in the output.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }
    };
}

services! {
    Hold = "hold",
    ThreeParty = "3pty",
    Transfer = "transfer",
    Park = "park",
    Pickup = "pickup",
    GroupIndication = "group-indication",
    Interworking = "interworking",
    Diversion = "diversion",
    Waiting = "waiting",
    Suspend = "suspend",
    Conference = "conference",
    Completion = "completion",
    Mwi = "mwi",
    Aoc = "aoc",
    Mcid = "mcid",
    Name = "name",
    PathReplacement = "path-replacement",
    Intrusion = "intrusion",
    Offer = "offer",
    ClosedUserGroup = "closed-user-group",
    UserToUser = "user-to-user",
    StatusRequest = "status-request",
    CommonInformation = "common-information",
}

/// The services that a call has used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ServiceSet(u64);

impl ServiceSet {
    /// Whether it has this service.
    pub fn contains(self, service: Service) -> bool {
        self.0 >> service as u32 & 1 != 0
    }

    /// Its services, in the order of [`Service::ALL`].
    pub fn iter(self) -> impl Iterator<Item = Service> {
        Service::ALL.iter().copied().filter(move |&service| self.contains(service))
    }

    pub(super) fn insert(&mut self, service: Service) {
        self.0 |= 1 << service as u32;
    }

    pub(super) fn remove(&mut self, service: Service) {
        self.0 &= !(1 << service as u32);
    }
}

/// How a request turned out. A later step does not undo it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// It was accepted, or it needs no answer.
    Succeeded,
    /// By a return error, a reject or a cause.
    Failed,
    /// The call ended, or a timer ran out, before an answer.
    Unanswered,
    /// The capture ended first, or missed the answer.
    Incomplete,
}

impl Outcome {
    /// Every outcome.
    pub const ALL: &[Self] = &[Self::Succeeded, Self::Failed, Self::Unanswered, Self::Incomplete];

    /// Its name in the output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Unanswered => "unanswered",
            Self::Incomplete => "incomplete",
        }
    }
}

/// What caused a transition: `HOLD`, `begin3PTY`, `begin3PTY result`, `T1 expiry`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trigger {
    name: &'static str,
    kind: ComponentKind,
}

impl Trigger {
    /// Its text, in two pieces.
    pub fn pieces(self) -> [&'static str; 2] {
        let answer = match self.kind {
            ComponentKind::Invoke => "",
            ComponentKind::Result => " result",
            ComponentKind::Error => " error",
            ComponentKind::Reject => " reject",
        };
        [self.name, answer]
    }
}

impl From<&'static str> for Trigger {
    fn from(name: &'static str) -> Self {
        Self { name, kind: ComponentKind::Invoke }
    }
}

impl From<Component<'_>> for Trigger {
    fn from(component: Component<'_>) -> Self {
        let name = match component.operation_name() {
            Some(Name::Known(name)) => name,
            _ => "unknown operation",
        };
        Self { name, kind: component.kind() }
    }
}

impl fmt::Display for Trigger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pieces().iter().try_for_each(|piece| f.write_str(piece))
    }
}

/// A change in the state of one role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// The frame that shows it. For a timer, the session's latest frame with the time of the expiry.
    pub at: Stamp,
    /// Whose state it is.
    pub role: &'static str,
    /// The state before, as the standard prints it.
    pub from: &'static str,
    /// The state after.
    pub to: &'static str,
    /// What caused it.
    pub trigger: Trigger,
}

/// A fact that only some services have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// A word of the standard or of this library.
    Word(&'static str),
    /// Text from the wire, such as a number or a name. It can identify a person.
    Text(CompactString),
    /// A count or a code.
    Integer(i64),
    /// Yes or no.
    Flag(bool),
    /// A length of time.
    Duration(Duration),
    /// Another session.
    Session(Id),
    /// Several values.
    List(Vec<Detail>),
    /// Named values.
    Record(Vec<(&'static str, Detail)>),
}

/// One use of a supplementary service.
#[derive(Clone, Debug)]
pub struct Session {
    pub(super) head: Head,
    pub(super) lists: Lists,
}

/// All of a session but its lists.
#[derive(Clone, Debug)]
pub(super) struct Head {
    pub id: Id,
    pub service: Service,
    pub standard: &'static str,
    pub outcome: Option<Outcome>,
    pub error: Option<CompactString>,
    pub ended_by: Option<&'static str>,
    pub omitted: u64,
}

/// The lists of a session.
#[derive(Clone, Debug, Default)]
pub(super) struct Lists {
    /// Never empty.
    pub frames: Vec<Stamp>,
    pub calls: Vec<Id>,
    pub parties: Vec<(&'static str, CompactString)>,
    pub transitions: Vec<Transition>,
    pub details: Vec<(&'static str, Detail)>,
    pub rules: Vec<&'static Rule>,
}

impl Lists {
    pub fn clear(&mut self) {
        self.frames.clear();
        self.calls.clear();
        self.parties.clear();
        self.transitions.clear();
        self.details.clear();
        self.rules.clear();
    }
}

impl Session {
    /// `lists` are empty.
    pub(super) fn new(id: Id, service: Service, standard: &'static str, lists: Lists) -> Self {
        let head = Head { id, service, standard, outcome: None, error: None, ended_by: None, omitted: 0 };
        Self { head, lists }
    }

    /// Its identifier.
    pub fn id(&self) -> Id {
        self.head.id
    }

    /// The service that was used.
    pub fn service(&self) -> Service {
        self.head.service
    }

    /// The standard that governs it, such as `ETS 300 369-1`.
    pub fn standard(&self) -> &'static str {
        self.head.standard
    }

    /// How the request turned out. It is [`Outcome::Incomplete`] until something settles it.
    pub fn outcome(&self) -> Outcome {
        self.head.outcome.unwrap_or(Outcome::Incomplete)
    }

    /// Whether the outcome is final.
    pub fn is_settled(&self) -> bool {
        self.head.outcome.is_some()
    }

    /// Why it failed: the name of an error or a reject problem, or `cause N`.
    pub fn error(&self) -> Option<&str> {
        self.head.error.as_deref()
    }

    /// How a successful use ended, once it has.
    pub fn ended_by(&self) -> Option<&'static str> {
        self.head.ended_by
    }

    /// Its first frame.
    pub fn first(&self) -> Stamp {
        self.frames().first().copied().unwrap_or_default()
    }

    /// Its latest frame.
    pub fn last(&self) -> Stamp {
        self.frames().last().copied().unwrap_or_default()
    }

    /// Every frame in which one of its messages ends, on every leg.
    pub fn frames(&self) -> &[Stamp] {
        &self.lists.frames
    }

    /// Its call legs.
    pub fn calls(&self) -> &[Id] {
        &self.lists.calls
    }

    /// Numbers or aliases, each after its role.
    pub fn parties(&self) -> impl ExactSizeIterator<Item = (&'static str, &str)> {
        self.lists.parties.iter().map(|(role, number)| (*role, number.as_str()))
    }

    /// Its changes of state, in order.
    pub fn transitions(&self) -> &[Transition] {
        &self.lists.transitions
    }

    /// The state that was entered last, by any role.
    pub fn state(&self) -> Option<&'static str> {
        self.transitions().last().map(|transition| transition.to)
    }

    /// Facts that only some services have, each after its name.
    pub fn details(&self) -> &[(&'static str, Detail)] {
        &self.lists.details
    }

    /// The rules that it has findings under.
    pub fn rules(&self) -> &[&'static Rule] {
        &self.lists.rules
    }

    /// How many frames, transitions and calls were left out because it reached a limit.
    pub fn omitted(&self) -> u64 {
        self.head.omitted
    }
}
