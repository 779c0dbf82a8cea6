//! Numbers, subaddresses and network identifications.

use crate::message::codec::layout::Part::{self, Counted, Either, Group, If, Octet, Signals};
use crate::message::codec::layout::Test::{At, Is, Next};
use crate::message::codec::layout::{Bits, bits, count, flag, named, rest_as_bytes, rest_as_text};
use crate::message::codec::schema::{IA5, Type, field};

/// Q.931 4.5.8.
pub(super) static CALLED_NUMBER: Type = Type::Layout(&[Group(&[TYPE_AND_PLAN]), DIGITS]);

/// Q.931 4.5.10, which the connected number (Q.951) and the redirection number (Q.952) follow.
pub(super) static PRESENTED_NUMBER: Type = Type::Layout(&[Group(&[TYPE_AND_PLAN, PRESENTATION]), DIGITS]);

/// Q.931 4.6.7 and Q.952.
pub(super) static REDIRECTING_NUMBER: Type =
    Type::Layout(&[Group(&[TYPE_AND_PLAN, PRESENTATION, &[bits(0x0f, "reason", &REASONS)]]), DIGITS]);

const DIGITS: Part = rest_as_text("digits");

const TYPE_AND_PLAN: &[Bits] = &[bits(0x70, "typeOfNumber", &TYPES), bits(0x0f, "numberingPlan", &PLANS)];

static TYPES: Type = named![
    0 "unknown", 1 "international", 2 "national", 3 "network specific", 4 "subscriber", 6 "abbreviated",
];

static PLANS: Type = named![0 "unknown", 1 "E.164", 3 "X.121", 4 "F.69", 8 "national", 9 "private"];

const PRESENTATION: &[Bits] =
    &[bits(0x60, "presentation", &PRESENTATIONS), bits(0x03, "screening", &SCREENINGS)];

pub(crate) static PRESENTATIONS: Type = named![0 "allowed", 1 "restricted", 2 "not available"];

pub(crate) static SCREENINGS: Type = named![
    0 "user provided, not screened",
    1 "user provided, verified and passed",
    2 "user provided, verified and failed",
    3 "network provided",
];

static REASONS: Type = named![
    0 "unknown", 1 "call forwarding busy", 2 "call forwarding no reply", 4 "call deflection",
    9 "called DTE out of order", 10 "call deflection, or forwarding by the called DTE",
    15 "call forwarding unconditional",
];

/// The authority and format identifier of an NSAP address that is IA5 characters.
const LOCAL_IA5: u8 = 0x50;

/// Q.931 4.5.9 and 4.5.11.
pub(super) static SUBADDRESS: Type = Type::Layout(&[
    Octet(&[bits(0x70, "typeOfSubaddress", &named![0 "NSAP", 2 "user specified"]), flag(0x08, "odd")]),
    If(Is("typeOfSubaddress", 0), &[If(Next(0xff, LOCAL_IA5), &[Octet(&[count(0xff, "afi")]), DIGITS])]),
    rest_as_bytes("address"),
]);

const NETWORK: Part = Octet(&[
    bits(0x70, "typeOfNetwork", &named![0 "user specified", 2 "national", 3 "international"]),
    bits(0x0f, "networkPlan", &named![0 "unknown", 1 "carrier identification code", 3 "X.121"]),
]);

/// Q.931 4.5.29.
pub(super) static TRANSIT_NETWORK_SELECTION: Type = Type::Layout(&[NETWORK, DIGITS]);

/// Q.931 4.5.21.
pub(super) static NETWORK_SPECIFIC_FACILITIES: Type =
    Type::Layout(&[Counted(&[NETWORK, DIGITS]), rest_as_bytes("specification")]);

/// Q.763 3.24, and the element of codeset 6 that North American switches make of it.
pub(crate) static GENERIC_DIGITS: Type = Type::Layout(&[
    Octet(&[
        bits(0xe0, "encoding", &named![0 "BCD even", 1 "BCD odd", 2 "IA5", 3 "binary"]),
        bits(0x1f, "typeOfDigits", &named![0 "account code", 1 "authorization code"]),
    ]),
    If(At(0, 0xc0, 0), &[Signals(Is("encoding", 1), field("digits", &IA5))]),
    Either(Is("encoding", 2), &[DIGITS], &[rest_as_bytes("data")]),
]);
