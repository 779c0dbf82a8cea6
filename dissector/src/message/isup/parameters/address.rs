//! Numbers, names, networks and point codes.

use crate::message::codec::layout::Part::{self, Either, LowFirst, Number, Octet, Peek, Signals, Within};
use crate::message::codec::layout::Test::{At, Is, Never};
use crate::message::codec::layout::{Bits, bits, count, flag, named, rest_as_bytes, rest_as_text};
use crate::message::codec::schema::{Field, IA5, INTEGER, Type, field};
use crate::message::q931::elements::address::{PRESENTATIONS, SCREENINGS};

const DIGITS: Field = field("digits", &IA5);
const ODD: Bits = flag(0x80, "odd");
const NATURE: Part = Octet(&[ODD, bits(0x7f, "natureOfAddress", &NATURES)]);
const PLAN: Bits =
    bits(0x70, "numberingPlan", &named![0 "unknown", 1 "E.164", 3 "X.121", 4 "F.69", 5 "private"]);
const INCOMPLETE: Bits = flag(0x80, "incomplete");
const NO_INTERNAL_ROUTING: Bits = flag(0x80, "internalNumberNotAllowed");
const PRESENTATION: Bits = bits(0x0c, "presentation", &PRESENTATIONS);
const SCREENING: Bits = bits(0x03, "screening", &SCREENINGS);
const SIGNALS: Part = Signals(At(0, 0x80, 0x80), DIGITS);
const SIGNALS_AFTER_QUALIFIER: Part = Signals(At(1, 0x80, 0x80), DIGITS);

static NATURES: Type = named![
    1 "subscriber", 2 "unknown", 3 "national", 4 "international", 5 "network specific",
    6 "network routing number, national format", 7 "network routing number, network-specific format",
    8 "network routing number with the called directory number",
];

/// Q.763 3.9 and 3.46.
pub(super) static CALLED_NUMBER: Type = Type::Layout(&[NATURE, Octet(&[NO_INTERNAL_ROUTING, PLAN]), SIGNALS]);

/// Q.763 3.10.
pub(super) static CALLING_NUMBER: Type =
    Type::Layout(&[NATURE, Octet(&[INCOMPLETE, PLAN, PRESENTATION, SCREENING]), SIGNALS]);

/// Q.763 3.16 and 3.64.
pub(super) static CONNECTED_NUMBER: Type =
    Type::Layout(&[NATURE, Octet(&[PLAN, PRESENTATION, SCREENING]), SIGNALS]);

/// Q.763 3.39 and 3.44.
pub(super) static REDIRECTING_NUMBER: Type = Type::Layout(&[NATURE, Octet(&[PLAN, PRESENTATION]), SIGNALS]);

/// Q.763 3.30.
pub(super) static LOCATION_NUMBER: Type =
    Type::Layout(&[NATURE, Octet(&[NO_INTERNAL_ROUTING, PLAN, PRESENTATION, SCREENING]), SIGNALS]);

/// Q.763 3.51.
pub(super) static SUBSEQUENT_NUMBER: Type = Type::Layout(&[Octet(&[ODD]), SIGNALS]);

pub(super) static NETWORK_ROUTING_NUMBER: Type = Type::Layout(&[
    Octet(&[ODD, PLAN, bits(0x0f, "natureOfAddress", &named![1 "national", 2 "network specific"])]),
    SIGNALS,
]);

/// Q.763 3.26.
pub(super) static GENERIC_NUMBER: Type = Type::Layout(&[
    Octet(&[bits(0xff, "qualifier", &QUALIFIERS)]),
    NATURE,
    Octet(&[INCOMPLETE, PLAN, PRESENTATION, SCREENING]),
    SIGNALS_AFTER_QUALIFIER,
]);

static QUALIFIERS: Type = named![
    0 "dialled digits", 1 "additional called number", 5 "additional connected number",
    6 "additional calling party number", 7 "additional original called number",
    8 "additional redirecting number", 9 "additional redirection number",
];

/// T1.113's generic address.
pub(super) static ANSI_GENERIC_NUMBER: Type = Type::Layout(&[
    Octet(&[bits(0xff, "qualifier", &ANSI_QUALIFIERS)]),
    NATURE,
    Octet(&[PLAN, PRESENTATION]),
    SIGNALS_AFTER_QUALIFIER,
]);

static ANSI_QUALIFIERS: Type = named![
    0 "dialled number", 1 "destination number", 2 "supplemental calling address, failed screening",
    3 "supplemental calling address, not screened", 4 "completion number", 0xc0 "ported number",
];

pub(super) static CHARGE_NUMBER: Type =
    Type::Layout(&[Octet(&[ODD, bits(0x7f, "natureOfAddress", &CHARGE_NATURES)]), Octet(&[PLAN]), SIGNALS]);

static CHARGE_NATURES: Type = named![
    1 "calling party, subscriber", 2 "not available", 3 "calling party, national",
    5 "called party, subscriber", 6 "called party, no number", 7 "called party, national",
];

pub(super) static EVEN_DIGITS: Type = Type::Layout(&[Signals(Never, DIGITS)]);

pub(super) static GENERIC_NAME: Type = Type::Layout(&[
    Octet(&[
        bits(0xe0, "typeOfName", &named![1 "calling", 2 "original called", 3 "redirecting", 4 "connected"]),
        flag(0x10, "notAvailable"),
        bits(0x03, "presentation", &NAME_PRESENTATIONS),
    ]),
    rest_as_text("name"),
]);

static NAME_PRESENTATIONS: Type = named![0 "allowed", 1 "restricted", 2 "blocking toggle", 3 "no indication"];

const NETWORK_TYPE: Bits = bits(0x70, "typeOfNetwork", &named![0 "ITU-T standardized", 2 "national"]);

/// Q.763 3.53. What a plan means depends on the type, and mostly on the country.
pub(super) static TRANSIT_NETWORK_SELECTION: Type =
    Type::Layout(&[Octet(&[ODD, NETWORK_TYPE, count(0x0f, "networkPlan")]), SIGNALS]);

const CARRIER_PLAN: Part = Octet(&[
    NETWORK_TYPE,
    bits(0x0f, "networkPlan", &named![0 "unknown", 1 "3-digit carrier code", 2 "4-digit carrier code"]),
]);
const CARRIER: Part = Within(2, &[Signals(Is("networkPlan", 1), DIGITS)]);
const CIRCUIT_CODE: &[Bits] = &[count(0xf0, "circuitCode")];

pub(super) static CARRIER_IDENTIFICATION: Type = Type::Layout(&[CARRIER_PLAN, CARRIER]);

/// The circuit code takes the half octet that a 3-digit carrier code leaves, or else one of its own.
pub(super) static ANSI_TRANSIT_NETWORK_SELECTION: Type = Type::Layout(&[
    CARRIER_PLAN,
    Either(Is("networkPlan", 1), &[Peek(1, CIRCUIT_CODE), CARRIER], &[CARRIER, Octet(CIRCUIT_CODE)]),
]);

/// Q.763 3.15. The network identity is four digits in the order in which hex shows them.
pub(super) static INTERLOCK_CODE: Type =
    Type::Layout(&[NETWORK_IDENTITY, Number(2, field("code", &INTEGER))]);

pub(super) const NETWORK_IDENTITY: Part = Within(2, &[rest_as_bytes("networkIdentity")]);

const ITU_POINT: Part = LowFirst(14, field("pointCode", &INTEGER));
const ANSI_POINT: Part = LowFirst(24, field("pointCode", &INTEGER));
const CALL_IDENTITY: Part = Number(3, field("callIdentity", &INTEGER));
const LOCAL_REFERENCE: Part = Number(3, field("localReference", &INTEGER));
const PROTOCOL_CLASS: Part = Octet(&[count(0xff, "protocolClass")]);
const CREDIT: Part = Octet(&[count(0xff, "credit")]);

/// Q.763 3.40 and 3.50.
pub(super) static POINT_CODE: Type = Type::Layout(&[ITU_POINT]);

/// Q.763 3.8.
pub(super) static CALL_REFERENCE: Type = Type::Layout(&[CALL_IDENTITY, ITU_POINT]);
pub(super) static ANSI_CALL_REFERENCE: Type = Type::Layout(&[CALL_IDENTITY, ANSI_POINT]);

/// Q.763 3.17.
pub(super) static CONNECTION_REQUEST: Type =
    Type::Layout(&[LOCAL_REFERENCE, ITU_POINT, PROTOCOL_CLASS, CREDIT]);
pub(super) static ANSI_CONNECTION_REQUEST: Type =
    Type::Layout(&[LOCAL_REFERENCE, ANSI_POINT, PROTOCOL_CLASS, CREDIT]);
