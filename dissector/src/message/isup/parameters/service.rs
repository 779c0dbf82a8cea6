//! The indicators of supplementary services.

use super::address::NETWORK_IDENTITY;
use crate::message::codec::layout::Part::{self, Each, Either, Number, Octet};
use crate::message::codec::layout::Test::Next;
use crate::message::codec::layout::{Bits, bits, count, flag, named, rest_as_bytes};
use crate::message::codec::schema::{INTEGER, Type, field, list};
use crate::message::codes::Notification;

/// Q.763 3.25: each octet is a notification of its own.
pub(super) static NOTIFICATION: Type = Type::Layout(&[Each(
    0x7f,
    field("descriptions", &list(&field("description", &Type::Named(Notification::NAMES)))),
)]);

/// Q.763 3.45.
pub(super) static REDIRECTION: Type = Type::Layout(&[
    Octet(&[bits(0x07, "indicator", &REDIRECTIONS), bits(0xf0, "originalReason", &REASONS)]),
    Octet(&[count(0x07, "counter"), bits(0xf0, "reason", &REASONS)]),
]);

pub(super) static ANSI_REDIRECTION: Type = Type::Layout(&[
    Octet(&[bits(0xf0, "originalReason", &ANSI_REASONS)]),
    Octet(&[count(0x0f, "counter"), bits(0xf0, "reason", &ANSI_REASONS)]),
]);

static REDIRECTIONS: Type = named![
    0 "no redirection",
    1 "call rerouted",
    2 "call rerouted, all redirection information restricted",
    3 "call diverted",
    4 "call diverted, all redirection information restricted",
    5 "call rerouted, redirection number restricted",
    6 "call diverted, redirection number restricted",
];

static REASONS: Type = named![
    0 "unknown", 1 "user busy", 2 "no reply", 3 "unconditional", 4 "deflection during alerting",
    5 "deflection immediate response", 6 "mobile subscriber not reachable",
];

static ANSI_REASONS: Type =
    named![0 "unknown", 1 "user busy", 2 "no reply", 3 "unconditional", 4 "deflection"];

/// Q.763 3.6.
pub(super) static DIVERSION: Type =
    Type::Layout(&[Octet(&[bits(0x07, "notificationOption", &OPTIONS), bits(0x78, "reason", &REASONS)])]);

static OPTIONS: Type = named![
    0 "unknown",
    1 "presentation not allowed",
    2 "presentation allowed with redirection number",
    3 "presentation allowed without redirection number",
];

/// Q.763 3.47.
pub(super) static NUMBER_RESTRICTION: Type =
    Type::Layout(&[Octet(&[bits(0x03, "presentation", &named![0 "allowed", 1 "restricted"])])]);

/// Q.763 3.52.
pub(super) static SUSPEND_RESUME: Type =
    Type::Layout(&[Octet(&[bits(0x01, "initiatedBy", &named![0 "ISDN subscriber", 1 "network"])])]);

/// Q.763 3.22.
pub(super) static FACILITY: Type =
    Type::Layout(&[Octet(&[bits(0xff, "facility", &named![2 "user-to-user service"])])]);

const TYPE: Bits = bits(0x01, "type", &named![0 "request", 1 "response"]);

/// Q.763 3.60.
pub(super) static USER_TO_USER: Type = Type::Layout(&[Either(
    Next(0x01, 0),
    &[Octet(&[
        TYPE,
        bits(0x06, "service1", &REQUESTS),
        bits(0x18, "service2", &REQUESTS),
        bits(0x60, "service3", &REQUESTS),
    ])],
    &[Octet(&[
        TYPE,
        bits(0x06, "service1", &RESPONSES),
        bits(0x18, "service2", &RESPONSES),
        bits(0x60, "service3", &RESPONSES),
        flag(0x80, "discardedByNetwork"),
    ])],
)]);

static REQUESTS: Type = named![0 "no information", 2 "requested, not essential", 3 "requested, essential"];
static RESPONSES: Type = named![0 "no information", 1 "not provided", 2 "provided"];

/// Q.763 3.48.
pub(super) static REMOTE_OPERATIONS: Type = Type::Layout(&[
    Octet(&[bits(0x1f, "protocolProfile", &named![0x11 "remote operations"])]),
    rest_as_bytes("components"),
]);

/// Q.763 3.49.
pub(super) static ACTIVATION: Type =
    Type::Layout(&[Each(0xff, field("features", &list(&field("feature", &named![1 "call transfer"]))))]);

pub(super) static ANSI_ACTIVATION: Type =
    Type::Layout(&[Each(0xff, field("features", &list(&field("feature", &INTEGER))))]);

/// Q.763 3.65.
pub(super) static TRANSFER_REFERENCE: Type = Type::Layout(&[Octet(&[count(0xff, "identity")])]);

/// Q.763 3.67.
pub(super) static LOOP_PREVENTION: Type = Type::Layout(&[Either(
    Next(0x01, 0),
    &[Octet(&[TYPE])],
    &[Octet(&[TYPE, bits(0x06, "response", &LOOP_RESPONSES)])],
)]);

static LOOP_RESPONSES: Type =
    named![0 "insufficient information", 1 "no loop exists", 2 "simultaneous transfer"];

/// Q.763 3.31 and 3.32.
pub(super) static MCID_REQUEST: Type =
    Type::Layout(&[Octet(&[flag(0x01, "mcidRequested"), flag(0x02, "holdingRequested")])]);
pub(super) static MCID_RESPONSE: Type =
    Type::Layout(&[Octet(&[flag(0x01, "mcidIncluded"), flag(0x02, "holdProvided")])]);

const PRECEDENCE: Part = Octet(&[
    bits(0x60, "lookAheadForBusy", &named![0 "allowed", 1 "path reserved", 2 "not allowed"]),
    bits(0x0f, "level", &named![0 "flash override", 1 "flash", 2 "immediate", 3 "priority", 4 "routine"]),
]);

/// Q.763 3.34.
pub(super) static MLPP_PRECEDENCE: Type =
    Type::Layout(&[PRECEDENCE, NETWORK_IDENTITY, Number(3, field("serviceDomain", &INTEGER))]);

pub(super) static CCSS: Type = Type::Layout(&[Octet(&[flag(0x01, "ccssCall")])]);
pub(super) static CCNR_POSSIBLE: Type = Type::Layout(&[Octet(&[flag(0x01, "possible")])]);
pub(super) static COLLECT_CALL: Type = Type::Layout(&[Octet(&[flag(0x01, "requested")])]);

pub(super) static DIVERSION_TREATMENT: Type = Type::Layout(&[Octet(&[bits(
    0x03,
    "diversion",
    &named![0 "no indication", 1 "allowed", 2 "not allowed"],
)])]);

pub(super) static OFFERING_TREATMENT: Type = Type::Layout(&[Octet(&[bits(
    0x03,
    "offering",
    &named![0 "no indication", 1 "not allowed", 2 "allowed"],
)])]);

pub(super) static CONFERENCE_TREATMENT: Type =
    Type::Layout(&[Octet(&[bits(0x03, "acceptance", &named![0 "no indication", 1 "accept", 2 "reject"])])]);
