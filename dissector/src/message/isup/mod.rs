//! ISUP and BICC messages, in the ITU and the ANSI form.

use nom::Parser;
use nom::number::complete::{le_u16, le_u24, le_u32, u8 as octet};

use super::codec::damage::{Damage, Parsed};
use super::codec::layout;
use super::codec::schema::{Field, INTEGER, OCTETS, Type, field};
use super::codec::text::{Encoding, Text};
use super::codec::tree::{Content, Span, Tree};

mod codes;
mod format;
pub(crate) mod parameters;

pub(crate) use codes::{MessageType, ParameterId};
pub(crate) use format::Parameter;

/// The form of the routing label and of the messages on an SS7 link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ss7Variant {
    /// 14-bit point codes.
    #[default]
    Itu,
    /// 24-bit point codes, and the messages of T1.113.
    Ansi,
    /// 24-bit point codes, and ITU messages.
    China,
    /// 16-bit point codes, and ITU messages.
    Japan,
}

impl Ss7Variant {
    /// Every variant, the commonest first.
    pub const ALL: &[Self] = &[Self::Itu, Self::Ansi, Self::China, Self::Japan];

    /// `itu`, `ansi`, `china` or `japan`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Itu => "itu",
            Self::Ansi => "ansi",
            Self::China => "china",
            Self::Japan => "japan",
        }
    }

    pub(crate) fn label_length(self) -> usize {
        match self {
            Self::Itu => 4,
            Self::Japan => 5,
            Self::Ansi | Self::China => 7,
        }
    }
}

/// What comes before the message type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    /// The service information octet, the routing label, and then a circuit or a call instance code.
    Mtp3,
    Circuit,
    CallInstance,
    Bare,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    /// The originating and the destination point code.
    pub label: Option<(u32, u32)>,
    pub circuit: Option<u32>,
    pub message_type: MessageType,
}

/// Leaves the parameters.
#[inline(always)]
pub(crate) fn header(input: &[u8], framing: Framing, variant: Ss7Variant) -> Parsed<'_, Header> {
    const BICC: u8 = 13;
    let (rest, label, framing) = match framing {
        Framing::Mtp3 => {
            let (rest, service) = octet(input)?;
            let (rest, label) = routing_label(rest, variant)?;
            (rest, Some(label), if service & 0x0f == BICC { Framing::CallInstance } else { Framing::Circuit })
        }
        _ => (input, None, framing),
    };
    let bits = match variant {
        Ss7Variant::Ansi => 14,
        Ss7Variant::Japan => 13,
        _ => 12,
    };
    let (rest, circuit) = match framing {
        Framing::Circuit => {
            le_u16.map(|code| Some(u32::from(code) & ((1 << bits) - 1))).parse_complete(rest)?
        }
        Framing::CallInstance => le_u32.map(Some).parse_complete(rest)?,
        _ => (rest, None),
    };
    octet.map(|code| Header { label, circuit, message_type: MessageType(code) }).parse_complete(rest)
}

/// Q.704 2.2 and its national forms. The destination comes first on the wire.
fn routing_label(input: &[u8], variant: Ss7Variant) -> Parsed<'_, (u32, u32)> {
    match variant {
        Ss7Variant::Itu => le_u32.map(|label| (label >> 14 & 0x3fff, label & 0x3fff)).parse_complete(input),
        Ss7Variant::Japan => {
            (le_u16, le_u16, octet).map(|(dpc, opc, _)| (opc.into(), dpc.into())).parse_complete(input)
        }
        _ => (le_u24, le_u24, octet).map(|(dpc, opc, _)| (opc, dpc)).parse_complete(input),
    }
}

/// How well a message suits the variant that it was read with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    Damaged,
    UnknownType,
    Loose,
    /// It is exact up to an optional parameter, within which it ends.
    Cut,
    Exact,
}

/// A message that could not be read to its end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Misfit {
    pub damage: Damage,
    pub fit: Fit,
}

impl From<Damage> for Misfit {
    fn from(damage: Damage) -> Self {
        Self { damage, fit: Fit::Damaged }
    }
}

/// Gives each parameter of `body`, which follows the message type in `message`, to `visit`.
/// Returns the fit, and what follows the last parameter.
#[inline]
pub(crate) fn read<'a>(
    message_type: MessageType,
    variant: Ss7Variant,
    body: &'a [u8],
    message: &[u8],
    mut visit: impl FnMut(Parameter<'a>),
) -> Result<(Fit, &'a [u8]), Misfit> {
    let ansi = variant == Ss7Variant::Ansi;
    let (format, body) = match (format::of(message_type, ansi), body) {
        (Some(format), _) => (format, body),
        // Q.763 table 43: a pass-along message holds another, from its type on.
        (None, [inner, rest @ ..]) if message_type == MessageType::PAM => {
            let Some(format) = format::of(MessageType(*inner), ansi) else {
                return Ok((Fit::UnknownType, body));
            };
            visit(Parameter { id: ParameterId::PASSED_ALONG, contents: &body[..1], whole: &body[..1] });
            (format, rest)
        }
        _ => return Ok((Fit::UnknownType, body)),
    };
    format.read(body, message, visit)
}

/// The address signals of a number parameter (Q.763 3.9, 3.10, 3.26 and 3.51).
#[inline]
pub(crate) fn digits(id: ParameterId, contents: &[u8]) -> Option<Text<'_>> {
    let (indicator, signals) = match (id, contents) {
        (ParameterId::SUBSEQUENT_NUMBER, [indicator, signals @ ..]) => (indicator, signals),
        (ParameterId::GENERIC_NUMBER, [_, indicator, _, signals @ ..]) => (indicator, signals),
        (_, [indicator, _, signals @ ..]) => (indicator, signals),
        _ => return None,
    };
    let starts_with_digit = signals.first()? & 0x0f != 0x0f;
    starts_with_digit.then(|| Text::new(signals, Encoding::Signals { odd: indicator & 0x80 != 0 }))
}

static UNKNOWN_PARTS: [Field; 2] = [field("code", &INTEGER), field("contents", &OCTETS)];
pub(crate) static UNKNOWN_PARAMETER: Field = field("unknownParameter", &Type::Set(&UNKNOWN_PARTS));

impl Parameter<'_> {
    /// Adds the parameter to the tree: by its layout, or else as bytes.
    pub fn describe(&self, variant: Ss7Variant, message: &[u8], tree: &mut Tree) {
        let national = if variant == Ss7Variant::Ansi { parameters::ANSI_PARAMETERS } else { &[] };
        let whole = Span::of(self.whole, message);
        if let Some((_, field)) =
            national.iter().chain(parameters::PARAMETERS).find(|entry| entry.0 == self.id)
        {
            if let Err(damage) = layout::decode(field, field.ty, self.contents, whole, message, tree) {
                tree.note(damage);
            }
            return;
        }
        let [code, contents] = &UNKNOWN_PARTS;
        let bytes = Span::of(self.contents, message);
        let parent = tree.push(&UNKNOWN_PARAMETER, Content::Record, whole);
        tree.push(code, Content::Integer(self.id.0.into()), Span { end: bytes.start, ..whole });
        tree.push(contents, Content::Bytes(bytes), bytes);
        tree.close(parent, whole.end as usize);
    }
}
