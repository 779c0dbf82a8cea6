//! The indicators of a basic call.

use crate::message::codec::layout::Part::{Extended, Group, Nested, Number, Octet, Repeat};
use crate::message::codec::layout::{Bits, bits, count, flag, named, rest_as_bytes};
use crate::message::codec::schema::{INTEGER, Type, field, list};
use crate::message::isup::MessageType;
use crate::message::q931::describe_elements;

/// Q.763 3.3: elements of Q.931, whose declarations are that protocol's.
pub(super) static ACCESS_TRANSPORT: Type =
    Type::Layout(&[Nested(field("elements", &Type::Set(&[])), describe_elements)]);

/// Q.763 3.35.
pub(super) static NATURE_OF_CONNECTION: Type = Type::Layout(&[Octet(&[
    count(0x03, "satelliteCircuits"),
    bits(
        0x0c,
        "continuityCheck",
        &named![0 "not required", 1 "required", 2 "performed on a previous circuit"],
    ),
    flag(0x10, "echoControlDevice"),
])]);

/// Q.763 3.23, with the two bits of number portability.
pub(super) static FORWARD: Type = Type::Layout(&[
    Octet(&[
        flag(0x01, "international"),
        bits(0x06, "endToEndMethod", &END_TO_END_METHODS),
        flag(0x08, "interworking"),
        flag(0x10, "endToEndInformation"),
        flag(0x20, "isupAllTheWay"),
        bits(0xc0, "isupPreference", &named![0 "preferred", 1 "not required", 2 "required"]),
    ]),
    Octet(&[
        flag(0x01, "isdnAccess"),
        bits(0x06, "sccpMethod", &SCCP_METHODS),
        flag(0x10, "numberTranslated"),
        flag(0x20, "queryOnReleaseAttempt"),
    ]),
]);

/// Q.763 3.5.
pub(super) static BACKWARD: Type = Type::Layout(&[
    Octet(&[
        bits(0x03, "charge", &named![0 "no indication", 1 "no charge", 2 "charge"]),
        bits(
            0x0c,
            "calledPartyStatus",
            &named![0 "no indication", 1 "subscriber free", 2 "connect when free"],
        ),
        bits(0x30, "calledPartyCategory", &named![0 "no indication", 1 "ordinary subscriber", 2 "payphone"]),
        bits(0xc0, "endToEndMethod", &END_TO_END_METHODS),
    ]),
    Octet(&[
        flag(0x01, "interworking"),
        flag(0x02, "endToEndInformation"),
        flag(0x04, "isupAllTheWay"),
        flag(0x08, "holdingRequested"),
        flag(0x10, "isdnAccess"),
        flag(0x20, "echoControlDevice"),
        bits(0xc0, "sccpMethod", &SCCP_METHODS),
    ]),
]);

static END_TO_END_METHODS: Type = named![0 "none", 1 "pass-along", 2 "SCCP", 3 "pass-along and SCCP"];

static SCCP_METHODS: Type = named![
    0 "no indication", 1 "connectionless", 2 "connection oriented", 3 "connectionless and connection oriented",
];

/// Q.763 3.38.
pub(super) static OPTIONAL_FORWARD: Type = Type::Layout(&[Octet(&[
    bits(
        0x03,
        "closedUserGroup",
        &named![0 "none", 2 "outgoing access allowed", 3 "outgoing access not allowed"],
    ),
    SEGMENTATION,
    flag(0x80, "connectedLineIdentityRequested"),
])]);

const IN_BAND: Bits = flag(0x01, "inBandInformation");
const DIVERSION: Bits = flag(0x02, "callDiversionMayOccur");
const SEGMENTATION: Bits = flag(0x04, "simpleSegmentation");

/// Q.763 3.37.
pub(super) static OPTIONAL_BACKWARD: Type =
    Type::Layout(&[Octet(&[IN_BAND, DIVERSION, SEGMENTATION, flag(0x08, "mlppUser")])]);

pub(super) static ANSI_OPTIONAL_BACKWARD: Type = Type::Layout(&[Octet(&[
    IN_BAND,
    DIVERSION,
    flag(0x40, "networkExcessiveDelay"),
    flag(0x80, "userNetworkInteraction"),
])]);

/// Q.763 3.11.
pub(super) static CATEGORY: Type = Type::Layout(&[Octet(&[bits(0xff, "category", &CATEGORIES)])]);

static CATEGORIES: Type = named![
    0 "unknown", 1 "operator, French", 2 "operator, English", 3 "operator, German", 4 "operator, Russian",
    5 "operator, Spanish", 9 "national operator", 10 "ordinary subscriber", 11 "subscriber with priority",
    12 "data call", 13 "test call", 14 "IEPS call", 15 "payphone", 16 "mobile terminal in its home network",
    17 "mobile terminal in a visited network",
];

/// Q.763 3.54 to 3.56.
pub(super) static TRANSMISSION_MEDIUM: Type = Type::Layout(&[Octet(&[bits(0xff, "medium", &MEDIA)])]);

static MEDIA: Type = named![
    0 "speech", 2 "64 kbit/s unrestricted", 3 "3.1 kHz audio", 6 "64 kbit/s preferred", 7 "2 x 64 kbit/s",
    8 "384 kbit/s", 9 "1536 kbit/s", 10 "1920 kbit/s", 16 "3 x 64 kbit/s", 17 "4 x 64 kbit/s",
    18 "5 x 64 kbit/s", 20 "7 x 64 kbit/s", 21 "8 x 64 kbit/s", 22 "9 x 64 kbit/s", 23 "10 x 64 kbit/s",
    24 "11 x 64 kbit/s", 25 "12 x 64 kbit/s", 26 "13 x 64 kbit/s", 27 "14 x 64 kbit/s", 28 "15 x 64 kbit/s",
    29 "16 x 64 kbit/s", 30 "17 x 64 kbit/s", 31 "18 x 64 kbit/s", 32 "19 x 64 kbit/s", 33 "20 x 64 kbit/s",
    34 "21 x 64 kbit/s", 35 "22 x 64 kbit/s", 36 "23 x 64 kbit/s", 38 "25 x 64 kbit/s", 39 "26 x 64 kbit/s",
    40 "27 x 64 kbit/s", 41 "28 x 64 kbit/s", 42 "29 x 64 kbit/s",
];

/// Q.763 3.21.
pub(super) static EVENT: Type =
    Type::Layout(&[Octet(&[bits(0x7f, "event", &EVENTS), flag(0x80, "presentationRestricted")])]);

static EVENTS: Type = named![
    1 "alerting", 2 "progress", 3 "in-band information is now available", 4 "call forwarded on busy",
    5 "call forwarded on no reply", 6 "call forwarded unconditional",
];

/// Q.763 3.29.
pub(super) static INFORMATION_REQUEST: Type = Type::Layout(&[
    Octet(&[
        flag(0x01, "callingPartyAddress"),
        flag(0x02, "holding"),
        flag(0x08, "callingPartyCategory"),
        flag(0x10, "chargeInformation"),
        flag(0x80, "maliciousCallIdentification"),
    ]),
    Octet(&[]),
]);

/// Q.763 3.28.
pub(super) static INFORMATION: Type = Type::Layout(&[
    Octet(&[
        bits(0x03, "callingPartyAddress", &named![0 "not included", 1 "not available", 3 "included"]),
        flag(0x04, "holdProvided"),
        flag(0x20, "callingPartyCategory"),
        flag(0x40, "chargeInformation"),
        flag(0x80, "unsolicited"),
    ]),
    Octet(&[]),
]);

/// Q.763 3.18.
pub(super) static CONTINUITY: Type = Type::Layout(&[Octet(&[flag(0x01, "successful")])]);

/// Q.763 3.2.
pub(super) static ACCESS_DELIVERY: Type = Type::Layout(&[Octet(&[flag(0x01, "noSetupGenerated")])]);

/// Q.763 3.7 and 3.42.
pub(super) static DELAY: Type = Type::Layout(&[Number(2, field("milliseconds", &INTEGER))]);

pub(super) static COUNTER: Type = Type::Layout(&[Octet(&[count(0x1f, "count")])]);

/// Q.763 3.19.
pub(super) static ECHO_CONTROL: Type = Type::Layout(&[Octet(&[
    bits(0x03, "outgoingDevice", &ECHO_DEVICES),
    bits(0x0c, "incomingDevice", &ECHO_DEVICES),
    bits(0x30, "outgoingRequest", &ECHO_REQUESTS),
    bits(0xc0, "incomingRequest", &ECHO_REQUESTS),
])]);

static ECHO_DEVICES: Type = named![0 "no information", 1 "not included and not available", 2 "included", 3 "not included but available"];
static ECHO_REQUESTS: Type = named![0 "no information", 1 "activation", 2 "deactivation"];

const END_NODE: Bits = flag(0x01, "endNodeInterpretation");
const RELEASE: Bits = flag(0x02, "releaseCall");
const NOTIFY: Bits = flag(0x04, "sendNotification");
const DISCARD_MESSAGE: Bits = flag(0x08, "discardMessage");

/// Q.763 3.33.
pub(super) static MESSAGE_COMPATIBILITY: Type = Type::Layout(&[Group(&[&[
    END_NODE,
    RELEASE,
    NOTIFY,
    DISCARD_MESSAGE,
    bits(0x10, "passOnNotPossible", &named![0 "release call", 1 "discard information"]),
    bits(0x60, "broadbandInterworking", &named![0 "pass on", 1 "discard message", 2 "release call"]),
]])]);

/// Q.763 3.41.
pub(super) static PARAMETER_COMPATIBILITY: Type =
    Type::Layout(&[Repeat(field("instructions", &list(&field("instruction", &INSTRUCTION))))]);

static INSTRUCTION: Type = Type::Layout(&[
    Octet(&[count(0xff, "parameter")]),
    Group(&[
        &[
            END_NODE,
            RELEASE,
            NOTIFY,
            DISCARD_MESSAGE,
            flag(0x10, "discardParameter"),
            bits(
                0x60,
                "passOnNotPossible",
                &named![0 "release call", 1 "discard message", 2 "discard parameter"],
            ),
        ],
        &[bits(0x03, "broadbandInterworking", &BROADBAND_ACTIONS)],
    ]),
]);

static BROADBAND_ACTIONS: Type =
    named![0 "pass on", 1 "discard message", 2 "release call", 3 "discard parameter"];

/// Q.763 3.82.
pub(super) static APPLICATION_TRANSPORT: Type = Type::Layout(&[
    Extended(field("context", &CONTEXTS)),
    Group(&[&[flag(0x01, "releaseCall"), flag(0x02, "sendNotification")]]),
    Group(&[
        &[flag(0x40, "newSequence"), count(0x3f, "segmentsRemaining")],
        &[count(0x7f, "localReference")],
    ]),
    rest_as_bytes("data"),
]);

static CONTEXTS: Type = named![
    0 "unidentified context and error handling", 1 "PSS1", 3 "charging", 4 "GAT", 5 "BAT",
    6 "enhanced unidentified context and error handling",
];

pub(super) static CARRIER_SELECTION: Type = Type::Layout(&[Octet(&[bits(0xff, "selection", &SELECTIONS)])]);

static SELECTIONS: Type = named![
    0 "no indication", 1 "presubscribed, not dialled", 2 "presubscribed and dialled",
    3 "presubscribed, unknown whether dialled", 4 "dialled, not presubscribed",
];

/// Q.763 table 43.
pub(super) static PASSED_ALONG: Type =
    Type::Layout(&[Octet(&[bits(0xff, "messageType", &Type::Named(MessageType::NAMES))])]);
