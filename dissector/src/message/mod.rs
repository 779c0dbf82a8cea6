//! From bytes to fields: Q.931, H.225.0, ISUP, and the remote operations that they carry.
//!
//! A [`Message`] holds the few fields that tracking needs, borrowed from the packet. [`Message::tree`] gives
//! all of them, each with its byte range.

pub(crate) mod codec;
pub(crate) mod codes;
mod describe;
pub(crate) mod diagnostic;
pub(crate) mod h225;
pub(crate) mod h245;
pub(crate) mod isup;
pub(crate) mod operations;
mod outline;
pub mod paste;
pub(crate) mod q931;
mod read;
pub(crate) mod rose;
mod stored;

use smallvec::SmallVec;

pub use codec::damage::{Damage, DecodeError};
// The name of the first release.
pub use codec::damage::DecodeError as Flaw;
pub use codec::schema::{Field, Shape};
pub use codec::text::Text;
pub use codec::tree::{Node, Nodes, Tree, Value};
use codes::{CodeSet, Notification};
pub use describe::declarations;
pub use isup::Ss7Variant;
use isup::{Parameter, ParameterId};
pub use operations::{Dialect, Operation};
pub use q931::cause_name;
use q931::{Cause, ElementId, Elements};
pub use read::Layer;
pub(crate) use read::Ss7Guess;
pub use rose::{Component, ComponentKind, Name};
pub(crate) use stored::{StoredMessages, write_over};

/// The protocol of a message or a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// Q.931 on a D channel: DSS1, QSIG or NI-2.
    Q931,
    /// H.225.0 call signalling.
    H225,
    /// ISUP or BICC.
    Isup,
}

impl Protocol {
    /// `q931`, `h225` or `isup`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Q931 => "q931",
            Self::H225 => "h225",
            Self::Isup => "isup",
        }
    }
}

/// A message type. H.225.0 uses those of Q.931.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Q931(q931::MessageType),
    Isup(isup::MessageType),
    /// The header is damaged, or the bytes are components alone.
    Absent,
}

impl PartialEq<q931::MessageType> for Kind {
    fn eq(&self, other: &q931::MessageType) -> bool {
        *self == Self::Q931(*other)
    }
}

impl PartialEq<isup::MessageType> for Kind {
    fn eq(&self, other: &isup::MessageType) -> bool {
        *self == Self::Isup(*other)
    }
}

/// The allocations of a message, which the engine passes on to the next one.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    /// The tracked fields of H.225.0, and the arguments of components.
    pub tree: Tree,
    pub components: Vec<rose::Record>,
    pub notifications: Vec<Notification>,
}

impl Buffers {
    #[inline]
    fn clear(&mut self) {
        self.tree.clear();
        self.components.clear();
        self.notifications.clear();
    }

    #[inline]
    fn is_empty(&self) -> bool {
        self.tree.stored().len() | self.components.len() | self.notifications.len() == 0
    }

    /// Q.763 3.25: each octet is a notification of its own.
    fn note_all(&mut self, contents: &[u8]) {
        self.notifications.extend(contents.iter().map(|octet| Notification(octet & 0x7f)));
    }

    /// For the components of Facility elements. It saves the call stage that work, unless it finds another dialect.
    #[inline]
    fn bind_as_shown(&mut self, bytes: &[u8]) {
        self.components.iter_mut().for_each(|record| record.bind_as_shown(bytes, &mut self.tree));
    }
}

/// A decoded signalling message. A damaged one holds what came before the damage.
#[derive(Debug)]
pub struct Message<'a> {
    bytes: &'a [u8],
    protocol: Protocol,
    variant: Ss7Variant,
    pub(crate) kind: Kind,
    /// The call reference value or the circuit.
    reference: Option<u32>,
    /// The call reference flag.
    pub(crate) to_originator: bool,
    /// The originating and the destination point code, where the bytes begin with a routing label.
    pub(crate) label: Option<(u32, u32)>,
    /// What follows the message type.
    pub(crate) body: &'a [u8],
    /// The elements of codeset 0, or the parameters, that it has.
    present: CodeSet,
    calling: Option<Text<'a>>,
    called: Option<Text<'a>>,
    pub(crate) cause: Option<Cause<'a>>,
    /// The contents of the Channel identification element.
    pub(crate) channel: &'a [u8],
    damage: Option<Damage>,
    pub(crate) buffers: Box<Buffers>,
}

impl<'a> Message<'a> {
    /// The bytes that every range refers to.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Its protocol.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// The variant that an ISUP message was read with.
    pub fn ss7_variant(&self) -> Option<Ss7Variant> {
        (self.protocol == Protocol::Isup).then_some(self.variant)
    }

    /// The message type octet.
    pub fn message_type(&self) -> Option<u8> {
        match self.kind {
            Kind::Q931(q931::MessageType(code)) | Kind::Isup(isup::MessageType(code)) => Some(code),
            Kind::Absent => None,
        }
    }

    /// `SETUP`, `IAM` and so on, or `UNKNOWN`.
    pub fn name(&self) -> &'static str {
        let name = match self.kind {
            Kind::Q931(message_type) => message_type.name(),
            Kind::Isup(message_type) => message_type.name(),
            Kind::Absent => None,
        };
        name.unwrap_or("UNKNOWN")
    }

    /// The call reference without its flag, or the circuit. The dummy call reference has none.
    pub fn reference(&self) -> Option<u32> {
        self.reference
    }

    /// The digits of the calling party number.
    pub fn calling(&self) -> Option<Text<'a>> {
        self.calling
    }

    /// The digits of the called party number.
    pub fn called(&self) -> Option<Text<'a>> {
        self.called.filter(|_| self.kind != isup::MessageType::SAM)
    }

    /// The same, or in a SAM those of the subsequent number.
    pub(crate) fn dialled(&self) -> Option<Text<'a>> {
        self.called
    }

    /// The value of its first cause.
    pub fn cause(&self) -> Option<u8> {
        self.cause.map(|cause| cause.value)
    }

    /// That cause in words, with what its diagnostic names: `cause 17 (user busy)`.
    pub fn cause_in_words(&self) -> Option<impl std::fmt::Display> {
        self.cause.map(|cause| diagnostic::described(cause, self.protocol))
    }

    /// H.225.0's releaseCompleteReason, by its ASN.1 name.
    pub fn release_reason(&self) -> Option<&'static str> {
        self.h225_fields().named("releaseCompleteReason")?.label()
    }

    /// The names of the H.245 messages that it tunnels.
    #[inline]
    pub fn h245(&self) -> impl Iterator<Item = &'static str> {
        self.h245_messages().map(h245::name)
    }

    #[inline]
    pub(crate) fn h245_messages(&self) -> impl Iterator<Item = &[u8]> {
        self.h225_fields()
            .named("h245Control")
            .map(Node::children)
            .unwrap_or_default()
            .filter_map(Node::bytes)
    }

    /// Its notifications, each as a value and, where that is a standard one, a name.
    pub fn notifications(&self) -> impl Iterator<Item = (u8, Option<&'static str>)> {
        self.notification_codes().iter().map(|notification| (notification.0, notification.name()))
    }

    /// Its ROSE components, in order.
    pub fn components(&self) -> impl ExactSizeIterator<Item = Component<'_>> + Clone {
        self.buffers.components.iter().enumerate().map(|(index, record)| Component {
            record,
            index,
            message: self,
        })
    }

    /// The first decode error in its structure. A decode error within an argument is its [`Component::damage`].
    pub fn damage(&self) -> Option<Damage> {
        self.damage
    }

    /// Whether its structure accounts for each of its bytes, once. Bytes of another layer seldom manage that.
    pub fn is_exact(&self) -> bool {
        self.damage.is_none()
            && match self.kind {
                Kind::Q931(_) => true,
                Kind::Isup(message_type) => {
                    let read = isup::read(message_type, self.variant, self.body, self.bytes, |_| {});
                    matches!(read, Ok((isup::Fit::Exact, _)))
                }
                Kind::Absent => {
                    self.components().last().is_some_and(|last| last.range().end == self.bytes.len())
                }
            }
    }

    pub(crate) fn notification_codes(&self) -> &[Notification] {
        &self.buffers.notifications
    }

    /// Whether it has a component or a notification. Most have neither.
    pub(crate) fn has_service_data(&self) -> bool {
        self.buffers.components.len() | self.buffers.notifications.len() != 0
    }

    pub(crate) fn has_components(&self) -> bool {
        !self.buffers.components.is_empty()
    }

    pub(crate) fn has_element(&self, id: ElementId) -> bool {
        self.protocol != Protocol::Isup && self.present.contains(id.0)
    }

    pub(crate) fn has_parameter(&self, id: ParameterId) -> bool {
        self.protocol == Protocol::Isup && self.present.contains(id.0)
    }

    /// The elements of a Q.931 or H.225.0 message.
    pub(crate) fn elements(&self) -> Elements<'a> {
        Elements::new(
            if matches!(self.kind, Kind::Q931(_)) { self.body } else { &[] },
            self.protocol == Protocol::H225,
        )
    }

    /// The contents of the first such element of codeset 0.
    #[inline(always)]
    pub(crate) fn element(&self, id: ElementId) -> Option<&'a [u8]> {
        self.has_element(id).then(|| self.find_element(id))?
    }

    #[inline(never)]
    fn find_element(&self, id: ElementId) -> Option<&'a [u8]> {
        self.elements().with_id(id).next()
    }

    /// The parameters of an ISUP message.
    pub(crate) fn parameters(&self) -> SmallVec<[Parameter<'a>; 12]> {
        let mut parameters = SmallVec::new();
        if let Kind::Isup(message_type) = self.kind {
            // Any damage is already in `self.damage`.
            let _ = isup::read(message_type, self.variant, self.body, self.bytes, |parameter| {
                parameters.push(parameter)
            });
        }
        parameters
    }

    /// The contents of the first such parameter.
    pub(crate) fn parameter(&self, id: ParameterId) -> Option<&'a [u8]> {
        let (Kind::Isup(message_type), true) = (self.kind, self.has_parameter(id)) else { return None };
        let mut found = None;
        // Any damage is already in `self.damage`.
        let _ = isup::read(message_type, self.variant, self.body, self.bytes, |parameter| {
            found = found.or((parameter.id == id).then_some(parameter.contents));
        });
        found
    }

    /// The fields of the H.225.0 user information that are declared as tracked.
    #[inline]
    pub(crate) fn h225_fields(&self) -> Nodes<'_> {
        if self.protocol == Protocol::H225 { self.buffers.tree.roots(self.bytes) } else { Nodes::default() }
    }
}
