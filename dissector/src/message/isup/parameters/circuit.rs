//! The supervision of circuits and of the network.

use crate::message::codec::layout::Part::{Either, Octet, Repeat};
use crate::message::codec::layout::Test::Next;
use crate::message::codec::layout::{bits, count, flag, named, rest_as_bytes};
use crate::message::codec::schema::{Type, field, list};

/// Q.763 3.13.
pub(super) static SUPERVISION_TYPE: Type =
    Type::Layout(&[Octet(&[bits(0x03, "type", &named![0 "maintenance", 1 "hardware failure"])])]);

pub(super) static ANSI_SUPERVISION_TYPE: Type = Type::Layout(&[Octet(&[bits(0x03, "type", &ANSI_TYPES)])]);

static ANSI_TYPES: Type = named![0 "block without release", 1 "block with immediate release"];

/// Q.763 3.43. The message is about `range` + 1 circuits.
pub(super) static RANGE_AND_STATUS: Type =
    Type::Layout(&[Octet(&[count(0xff, "range")]), rest_as_bytes("status")]);

/// Q.763 3.14.
pub(super) static STATES: Type = Type::Layout(&[Repeat(field("circuits", &list(&field("circuit", &STATE))))]);

static STATE: Type = Type::Layout(&[Either(
    Next(0x0c, 0),
    &[Octet(&[bits(0x03, "condition", &named![0 "transient", 3 "unequipped"])])],
    &[Octet(&[
        bits(0x03, "maintenanceBlocking", &BLOCKING),
        bits(0x0c, "callProcessing", &named![1 "incoming busy", 2 "outgoing busy", 3 "idle"]),
        bits(0x30, "hardwareBlocking", &BLOCKING),
    ])],
)]);

static BLOCKING: Type = named![0 "none", 1 "local", 2 "remote", 3 "local and remote"];

pub(super) static ASSIGNMENT_MAP: Type = Type::Layout(&[
    Octet(&[bits(0x3f, "mapType", &named![1 "1544 kbit/s", 2 "2048 kbit/s"])]),
    rest_as_bytes("map"),
]);

/// Q.763 3.4.
pub(super) static CONGESTION_LEVEL: Type = Type::Layout(&[Octet(&[count(0xff, "level")])]);

pub(super) static MANAGEMENT_CONTROLS: Type =
    Type::Layout(&[Octet(&[flag(0x01, "temporaryAlternativeRouting")])]);

pub(super) static GROUP_CHARACTERISTICS: Type = Type::Layout(&[Octet(&[
    bits(0x03, "carrier", &named![0 "unknown", 1 "analog", 2 "digital", 3 "digital and analog"]),
    bits(
        0x0c,
        "doubleSeizingControl",
        &named![0 "none", 1 "odd circuits", 2 "even circuits", 3 "all circuits"],
    ),
    bits(0x30, "alarmCarrier", &named![0 "unknown", 1 "software", 2 "hardware"]),
    bits(0xc0, "continuityCheck", &named![0 "unknown", 1 "none", 2 "statistical", 3 "per call"]),
])]);

pub(super) static VALIDATION_RESPONSE: Type = Type::Layout(&[Octet(&[count(0x03, "response")])]);
