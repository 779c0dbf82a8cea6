//! Elements that steer a call, or tell the user about it.

use super::cause::{CODING_STANDARD, CODING_STANDARDS, LOCATION};
use crate::message::codec::layout::Part::{Counted, Either, Extended, If, Needs, Number, Octet, Repeat};
use crate::message::codec::layout::Test::{Is, Next};
use crate::message::codec::layout::{bits, count, flag, named, rest_as_bytes, rest_as_text};
use crate::message::codec::schema::{INTEGER, Type, field, list};
use crate::message::codes::Notification;
use crate::message::q931::MessageType;

/// Q.931 4.5.7.
pub(super) static CALL_STATE: Type = Type::Layout(&[Octet(&[
    bits(0xc0, "codingStandard", &CODING_STANDARDS),
    bits(0x3f, "state", &CALL_STATES),
])]);

static CALL_STATES: Type = named![
    0 "null", 1 "call initiated", 2 "overlap sending", 3 "outgoing call proceeding", 4 "call delivered",
    6 "call present", 7 "call received", 8 "connect request", 9 "incoming call proceeding", 10 "active",
    11 "disconnect request", 12 "disconnect indication", 15 "suspend request", 17 "resume request",
    19 "release request", 22 "call abort", 25 "overlap receiving", 31 "call independent service",
    61 "restart request", 62 "restart",
];

/// Q.931 4.5.23.
pub(super) static PROGRESS_INDICATOR: Type = Type::Layout(&[
    Octet(&[CODING_STANDARD, LOCATION]),
    Needs("description"),
    Either(
        Is("codingStandard", 0),
        &[Octet(&[bits(0x7f, "description", &PROGRESS)])],
        &[Octet(&[count(0x7f, "description")])],
    ),
]);

static PROGRESS: Type = named![
    1 "call is not end-to-end ISDN",
    2 "destination address is non-ISDN",
    3 "origination address is non-ISDN",
    4 "call has returned to the ISDN",
    5 "interworking has changed the telecommunication service",
    8 "in-band information is now available",
];

/// Q.931 4.5.22 and Q.932 8.2.8.
pub(super) static NOTIFICATION: Type = Type::Layout(&[
    Octet(&[bits(0x7f, "description", &Type::Named(Notification::NAMES))]),
    rest_as_bytes("data"),
]);

/// Q.931 4.5.16. North American switches put a type before the text, with a value that starts no word in
/// ISO 8859-1 and no character in UTF-8.
pub(super) static DISPLAY: Type =
    Type::Layout(&[If(Next(0xc0, 0x80), &[Octet(&[count(0x7f, "displayType")])]), rest_as_text("text")]);

/// The display text of National ISDN: tagged pieces.
pub(super) static DISPLAY_TEXT: Type = Type::Layout(&[
    Octet(&[count(0x7f, "displayType")]),
    Repeat(field("items", &list(&field("item", &TAGGED)))),
]);

static TAGGED: Type = Type::Layout(&[Octet(&[count(0xff, "tag")]), Counted(&[rest_as_text("text")])]);

/// Q.931 4.5.15. The year has no century.
pub(super) static DATE_TIME: Type = Type::Layout(&[
    Octet(&[count(0xff, "year")]),
    Octet(&[count(0xff, "month")]),
    Octet(&[count(0xff, "day")]),
    Octet(&[count(0xff, "hour")]),
    Octet(&[count(0xff, "minute")]),
    Octet(&[count(0xff, "second")]),
]);

/// Q.931 4.5.18.
pub(super) static KEYPAD_FACILITY: Type = Type::Layout(&[rest_as_text("digits")]);

/// Q.931 4.5.28.
pub(super) static SIGNAL: Type = Type::Layout(&[Octet(&[bits(0xff, "value", &SIGNALS)])]);

static SIGNALS: Type = named![
    0x00 "dial tone", 0x01 "ring back tone", 0x02 "intercept tone", 0x03 "network congestion tone",
    0x04 "busy tone", 0x05 "confirmation tone", 0x06 "answer tone", 0x07 "call waiting tone",
    0x08 "off-hook warning tone", 0x09 "preemption tone", 0x3f "tones off", 0x40 "alerting pattern 0",
    0x41 "alerting pattern 1", 0x42 "alerting pattern 2", 0x43 "alerting pattern 3", 0x44 "alerting pattern 4",
    0x45 "alerting pattern 5", 0x46 "alerting pattern 6", 0x47 "alerting pattern 7", 0x4f "alerting off",
];

/// Q.932 8.2. What a feature number means is in the subscriber's profile.
pub(super) static FEATURE_ACTIVATION: Type = Type::Layout(&[Extended(field("feature", &INTEGER))]);

pub(super) static FEATURE_INDICATION: Type = Type::Layout(&[
    Extended(field("feature", &INTEGER)),
    Needs("status"),
    Octet(&[bits(0x0f, "status", &named![0 "idle", 1 "active", 2 "prompt", 3 "pending"])]),
]);

pub(super) static INFORMATION_REQUEST: Type = Type::Layout(&[Octet(&[
    bits(0x40, "request", &named![0 "completed", 1 "prompt for additional information"]),
    bits(0x3f, "typeOfInformation", &INFORMATION_TYPES),
])]);

static INFORMATION_TYPES: Type =
    named![0 "undefined", 1 "authorization code", 2 "address digits", 3 "terminal identification"];

pub(super) static ENDPOINT_IDENTIFIER: Type = Type::Layout(&[
    Octet(&[count(0x7f, "userServiceIdentifier")]),
    Octet(&[flag(0x40, "interpreter"), count(0x3f, "terminalIdentifier")]),
]);

pub(super) static SWITCHHOOK: Type = Type::Layout(&[Octet(&[flag(0x01, "offHook")])]);

/// Q.931 4.5.25.
pub(super) static RESTART_INDICATOR: Type = Type::Layout(&[Octet(&[bits(0x07, "class", &RESTART_CLASSES)])]);

static RESTART_CLASSES: Type = named![0 "indicated channels", 6 "single interface", 7 "all interfaces"];

/// Of the SERVICE messages of North American primary rate interfaces.
pub(super) static CHANGE_STATUS: Type = Type::Layout(&[Octet(&[
    bits(0x40, "preference", &named![0 "interface", 1 "channel"]),
    bits(0x07, "status", &named![0 "in service", 1 "maintenance", 2 "out of service"]),
])]);

/// Q.931 4.5.26.
pub(super) static SEGMENTED_MESSAGE: Type = Type::Layout(&[
    Octet(&[flag(0x80, "firstSegment"), count(0x7f, "segmentsRemaining")]),
    Octet(&[bits(0x7f, "messageType", &Type::Named(MessageType::NAMES))]),
]);

/// Q.931 4.5.30 and Q.763 3.61.
pub(crate) static USER_USER: Type = Type::Layout(&[
    Octet(&[bits(0xff, "protocolDiscriminator", &USER_PROTOCOLS)]),
    Either(Is("protocolDiscriminator", 4), &[rest_as_text("text")], &[rest_as_bytes("data")]),
]);

static USER_PROTOCOLS: Type = named![
    0 "user specific", 1 "OSI high layer protocols", 2 "X.244", 3 "system management", 4 "IA5 characters",
    5 "ASN.1", 7 "V.120", 8 "Q.931",
];

/// Q.931 4.5.3 and 4.5.4.
pub(super) static SHIFT: Type = Type::Layout(&[Octet(&[flag(0x08, "nonLocking"), count(0x07, "codeset")])]);

/// Q.931 4.5.14.
pub(super) static CONGESTION_LEVEL: Type =
    Type::Layout(&[Octet(&[bits(0x0f, "level", &named![0 "receiver ready", 15 "receiver not ready"])])]);

/// Q.931 4.5.24.
pub(super) static REPEAT_INDICATOR: Type =
    Type::Layout(&[Octet(&[bits(0x0f, "indication", &named![2 "prioritized list"])])]);

/// Q.931 4.6.
pub(super) static CLOSED_USER_GROUP: Type = Type::Layout(&[
    Octet(&[bits(0x07, "indication", &named![1 "selection", 2 "selection with outgoing access"])]),
    rest_as_text("indexCode"),
]);

pub(super) static REVERSE_CHARGING: Type =
    Type::Layout(&[Octet(&[bits(0x07, "indication", &named![1 "requested"])])]);

/// ECMA-225.
pub(super) static TRANSIT_COUNTER: Type = Type::Layout(&[Octet(&[count(0x1f, "count")])]);

/// ECMA-143.
pub(super) static PARTY_CATEGORY: Type = Type::Layout(&[Octet(&[bits(0x07, "category", &CATEGORIES)])]);

static CATEGORIES: Type = named![0 "unknown", 1 "extension", 2 "operator", 3 "emergency extension"];

/// The two information digits of North American numbering, in ANSI ISUP and in codeset 6.
pub(crate) static ORIGINATING_LINE: Type = Type::Layout(&[Number(1, field("lineType", &LINE_TYPES))]);

static LINE_TYPES: Type = named![
    0 "ordinary line", 1 "multiparty line", 2 "ANI failure", 6 "station level rating",
    7 "special operator handling", 20 "automatic identified outward dialling", 23 "coin status unknown",
    24 "toll-free call", 25 "toll-free call from a pay station", 27 "network-controlled coin line",
    29 "prison or inmate service", 30 "intercept, blank", 31 "intercept, trouble", 32 "intercept, regular",
    34 "operator-handled call", 52 "outward WATS", 60 "relay service", 61 "cellular, type 1",
    62 "cellular, type 2", 63 "cellular, roaming", 66 "relay service, hotel", 67 "relay service, restricted",
    70 "pay station", 93 "private virtual network",
];
