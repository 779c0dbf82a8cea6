//! Remote operations (X.880): the components in a Facility element or an H.450.1 APDU.

use super::codec::ber;
use super::codec::damage::{Damage, DecodeError};
use super::codec::layout::SURPLUS;
use super::codec::per::{self, Keep};
use super::codec::schema::{ANY, Field, optional};
use super::codec::tree::{Mark, Span, Tree};
use super::operations::{Code, Dialect, Error, Operation, Reply};
use crate::frame::Stamp;

pub(super) mod apdu;
mod component;
pub(super) mod describe;
pub(crate) mod dialect;
pub(super) mod facility;

pub use component::{Component, Name};

/// The most components read from one message.
pub(crate) const MAX_COMPONENTS: usize = 64;

/// What a component is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ComponentKind {
    /// A request or a notification.
    Invoke,
    /// Success.
    Result,
    /// A refusal that the operation provides for.
    Error,
    /// A refusal of the component itself.
    Reject,
}

impl ComponentKind {
    /// `invoke`, `result`, `error` or `reject`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Invoke => "invoke",
            Self::Result => "result",
            Self::Error => "error",
            Self::Reject => "reject",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum WireCode {
    Local(i64),
    Global(Span),
}

impl WireCode {
    fn read(self, message: &[u8]) -> Code<'_> {
        match self {
            Self::Local(value) => Code::Local(value),
            Self::Global(span) => Code::Global(span.slice(message)),
        }
    }
}

/// The code of an operation that is not declared, kept beyond its message so that its answer can show it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum KeptCode {
    Local(i64),
    /// A buffer, and how much of it is used.
    Global([u8; 22], u8),
}

/// Why a component was rejected: which kind of component it was, from 0 for general, and a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Problem(u8, i64);

impl Problem {
    fn name(self) -> Option<&'static str> {
        let names: &[&str] = match self.0 {
            0 => &["unrecognizedComponent", "mistypedComponent", "badlyStructuredComponent"],
            1 => &[
                "duplicateInvocation",
                "unrecognizedOperation",
                "mistypedArgument",
                "resourceLimitation",
                "releaseInProgress",
                "unrecognizedLinkedId",
                "linkedResponseUnexpected",
                "unexpectedLinkedOperation",
            ],
            2 => &["unrecognizedInvocation", "resultResponseUnexpected", "mistypedResult"],
            _ => &[
                "unrecognizedInvocation",
                "errorResponseUnexpected",
                "unrecognizedError",
                "unexpectedError",
                "mistypedParameter",
            ],
        };
        names.get(usize::try_from(self.1).ok()?).copied()
    }
}

/// What precedes the components in their element or APDU.
#[derive(Clone, Copy, Debug, Default)]
struct Envelope {
    /// The whole element contents or APDU.
    span: Span,
    /// The protocol profile octet of a Facility element. An H.450.1 APDU, which is in PER, has none.
    profile: Option<u8>,
    extension: Option<Mark>,
    interpretation: Option<Mark>,
}

/// Names one invoke. Its answers, and the copies of both that a gatekeeper relays, share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Request(pub u64);

/// What the call stage learned by pairing invokes with answers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pairing {
    /// For an invoke its own, and for an answer that of its invoke, where the capture has it.
    pub request: Option<Request>,
    /// For an answer, where its invoke was.
    pub invoked_at: Option<Stamp>,
    /// The same component has been seen before: on another hop of the call, or in a SETUP that was repeated.
    pub relayed: bool,
    pub anomaly: Option<Anomaly>,
    /// For an answer, the code of an invoke whose operation is not declared.
    pub code: Option<KeptCode>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anomaly {
    /// The id is that of this earlier invoke, which still awaits its answer.
    DuplicateId(Stamp),
    /// A result that fits an invoke by its operation, although that invoke had this other id.
    WrongId(i64),
    /// A second answer to the invoke that was answered last. It counts as seen before.
    AnsweredTwice,
}

/// A component as it is stored: offsets only, so that one buffer serves every message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record {
    pub kind: ComponentKind,
    invoke_id: Option<(i64, Span)>,
    linked_id: Option<(i64, Span)>,
    /// Of the operation or, in an error, of the error.
    code: Option<(WireCode, Span)>,
    problem: Option<Problem>,
    /// The encoded argument, result or parameter.
    payload: Option<Span>,
    whole: Span,
    envelope: Envelope,
    /// Where it shows a dialect that need not be its link's.
    own_dialect: Option<Dialect>,
    operation: Option<&'static Operation>,
    /// The dialect in which its own code names that operation, where that is known.
    named_in: Option<Dialect>,
    error: Option<&'static Error>,
    argument: Option<Mark>,
    /// Why the payload is not what the operation declares.
    mistyped: Option<Damage>,
    pub pairing: Pairing,
}

static UNDECLARED: [Field; 3] =
    [optional("argument", &ANY), optional("result", &ANY), optional("parameter", &ANY)];

impl Record {
    /// The encoded argument, result or parameter, from the bytes of its message.
    pub fn payload<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        self.payload.and_then(|span| bytes.get(span.range())).unwrap_or_default()
    }

    fn new(kind: ComponentKind, whole: Span, envelope: Envelope) -> Self {
        Self {
            kind,
            invoke_id: None,
            linked_id: None,
            code: None,
            problem: None,
            payload: None,
            whole,
            envelope,
            own_dialect: None,
            operation: None,
            named_in: None,
            error: None,
            argument: None,
            mistyped: None,
            pairing: Pairing::default(),
        }
    }

    pub fn id(&self) -> Option<i64> {
        self.invoke_id.map(|(id, _)| id)
    }

    /// Whose codes it uses on a link where Facility elements use those of `link`.
    pub fn dialect(&self, link: Dialect) -> Dialect {
        if self.envelope.profile.is_some() { self.own_dialect.unwrap_or(link) } else { Dialect::H450 }
    }

    /// The operation that the component itself names.
    #[inline]
    pub fn named_operation(&self, dialect: Dialect, message: &[u8]) -> Option<&'static Operation> {
        if self.named_in == Some(dialect) { self.operation } else { self.look_up(dialect, message) }
    }

    #[inline(never)]
    fn look_up(&self, dialect: Dialect, message: &[u8]) -> Option<&'static Operation> {
        let (code, _) = self.code.filter(|_| self.kind != ComponentKind::Error)?;
        dialect.operation(code.read(message))
    }

    /// `None` also for an object identifier that is longer than any in use.
    #[cold]
    pub fn keep_code(&self, message: &[u8]) -> Option<KeptCode> {
        Some(match self.code?.0.read(message) {
            Code::Local(value) => KeptCode::Local(value),
            Code::Global(arcs) => {
                let mut buffer = [0; 22];
                buffer.get_mut(..arcs.len())?.copy_from_slice(arcs);
                KeptCode::Global(buffer, arcs.len() as u8)
            }
        })
    }

    /// Whether this rejects a result or an error, and so answers no invoke.
    pub fn rejects_answer(&self) -> bool {
        matches!(self.problem, Some(Problem(2.., _)))
    }

    /// Settles what the component means, and decodes its payload into the tree.
    #[inline]
    pub fn bind(
        &mut self,
        operation: Option<&'static Operation>,
        dialect: Dialect,
        message: &[u8],
        tree: &mut Tree,
    ) {
        if operation.is_none() || operation != self.operation {
            self.bind_afresh(operation, dialect, message, tree);
        }
    }

    #[inline(never)]
    fn bind_afresh(
        &mut self,
        operation: Option<&'static Operation>,
        dialect: Dialect,
        message: &[u8],
        tree: &mut Tree,
    ) {
        (self.operation, self.named_in) = (operation, None);
        if let (ComponentKind::Error, Some((code, _))) = (self.kind, self.code) {
            self.error = dialect.error(code.read(message), operation);
        }
        let typed = operation.filter(|operation| operation.errors.is_some());
        let declared = match self.kind {
            ComponentKind::Invoke => typed.map(|operation| operation.argument.as_ref()),
            ComponentKind::Result => typed.map(Operation::result_field),
            _ => self.error.and_then(|error| error.parameter.as_ref()).map(Some),
        };
        let fallback = &UNDECLARED[(self.kind as usize).min(2)];
        let at_end = |error, field: &Field| Damage::new(error, field.name, self.whole.end as usize);
        let Some(payload) = self.payload else {
            // X.880 lets a result go without its value, and real equipment does leave it out.
            let required =
                declared.flatten().filter(|field| !field.optional && self.kind == ComponentKind::Invoke);
            self.mistyped = required.map(|field| at_end(DecodeError::Missing, field));
            return;
        };
        let mark = tree.mark();
        self.mistyped = match declared {
            Some(Some(field)) => self.decode(field, payload, message, tree).err(),
            Some(None) if !self.is_placeholder(payload.slice(message)) => {
                Some(Damage::new(DecodeError::Unexpected, fallback.name, payload.start as usize))
            }
            _ => None,
        };
        if tree.mark() == mark {
            let _ = self.decode(fallback, payload, message, tree);
        }
        self.argument = Some(mark).filter(|&mark| tree.mark() != mark);
        if self.mistyped.is_none() {
            tree.adopt_rest(mark, &SURPLUS, payload.end);
        }
    }

    /// Whether a payload says nothing, as encoders write where they must write something.
    fn is_placeholder(&self, payload: &[u8]) -> bool {
        let confirms_only = matches!(self.operation.map(|operation| operation.result), Some(Reply::Empty));
        matches!(payload, [] | [0] | [5, 0]) || confirms_only && payload == [0x30, 0]
    }

    fn decode(
        &self,
        field: &'static Field,
        payload: Span,
        message: &[u8],
        tree: &mut Tree,
    ) -> Result<(), Damage> {
        if self.envelope.profile.is_none() {
            return per::decode_open(field, payload, message, Keep::All, tree);
        }
        let (_, value) = ber::tlv(payload.slice(message))
            .map_err(|error| Damage::new(error.into(), field.name, payload.start as usize))?;
        ber::decode(field, value, message, tree)
    }
}
