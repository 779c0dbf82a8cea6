//! H.450.11: call intrusion.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::h225::common::CALL_IDENTIFIER;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "H.450.11";

pub(super) const OPERATIONS: &[&Operation] =
    &[&REQUEST, &GET_CIPL, &ISOLATE, &FORCED_RELEASE, &WAIT_ON_BUSY, &SILENT_MONITOR, &NOTIFICATION];

pub(crate) static NOT_BUSY: Error = error("notBusy", Local(1009));

// The two levels are INTEGERs whose every value has a name, which PER encodes as it does an ENUMERATED.
const CAPABILITY: Field = field(
    "ciCapabilityLevel",
    &enumerated(&[(1, "intrusionLowCap"), (2, "intrusionMediumCap"), (3, "intrusionHighCap")]),
);
const PROTECTION: Field = field(
    "ciProtectionLevel",
    &enumerated(&[
        (0, "lowProtection"),
        (1, "mediumProtection"),
        (2, "highProtection"),
        (3, "fullProtection"),
    ]),
);

static STATUS_INFORMATION: Type = open_choice(
    &[
        null("callIntrusionImpending"),
        null("callIntruded"),
        null("callIsolated"),
        null("callForceReleased"),
        null("callIntrusionComplete"),
        null("callIntrusionEnd"),
    ],
    &[],
);
const STATUS: Field = field("ciStatusInformation", &STATUS_INFORMATION);

const ARGUMENT_EXTENSION: Field = optional("argumentExtension", &MIXED_EXTENSIONS);
const RESULT_EXTENSION: Field = optional("resultExtension", &MIXED_EXTENSIONS);
static WITH_CAPABILITY: Type = open_sequence(&[CAPABILITY, ARGUMENT_EXTENSION], &[]);
static BARE_ARGUMENT: Type = open_sequence(&[ARGUMENT_EXTENSION], &[]);
static BARE_RESULT: Type = open_sequence(&[RESULT_EXTENSION], &[]);
const ARGUMENT: Field = optional("argument", &BARE_ARGUMENT);
const RESULT: Field = optional("result", &BARE_RESULT);

const REQUEST_ERRORS: &[&Error] = &[
    &NOT_AVAILABLE,
    &NOT_BUSY,
    &TEMPORARILY_UNAVAILABLE,
    &NOT_AUTHORIZED,
    &INTERACTION_NOT_ALLOWED,
    &UNDEFINED,
];
const OPTION_ERRORS: &[&Error] = &[&NOT_AVAILABLE, &INTERACTION_NOT_ALLOWED, &UNDEFINED];

pub(crate) static REQUEST: Operation = operation("callIntrusionRequest", Local(43), STANDARD)
    .takes(&WITH_CAPABILITY)
    .returns(&open_sequence(&[STATUS, RESULT_EXTENSION], &[]))
    .fails_with(REQUEST_ERRORS);

pub(crate) static GET_CIPL: Operation =
    operation("callIntrusionGetCIPL", Local(44), STANDARD).takes_field(ARGUMENT).returns(&open_sequence(
        &[PROTECTION, optional("silentMonitoringPermitted", &NULL), RESULT_EXTENSION],
        &[],
    ));

pub(crate) static ISOLATE: Operation = operation("callIntrusionIsolate", Local(45), STANDARD)
    .takes_field(ARGUMENT)
    .returns_field(RESULT)
    .fails_with(OPTION_ERRORS);

pub(crate) static FORCED_RELEASE: Operation = operation("callIntrusionForcedRelease", Local(46), STANDARD)
    .takes_field(optional("argument", &WITH_CAPABILITY))
    .returns_field(RESULT)
    .fails_with(REQUEST_ERRORS);

pub(crate) static WAIT_ON_BUSY: Operation = operation("callIntrusionWOBRequest", Local(47), STANDARD)
    .takes_field(ARGUMENT)
    .returns_field(RESULT)
    .fails_with(OPTION_ERRORS);

pub(crate) static SILENT_MONITOR: Operation = operation("callIntrusionSilentMonitor", Local(116), STANDARD)
    .takes(&open_sequence(&[CAPABILITY, optional("specificCall", &CALL_IDENTIFIER), ARGUMENT_EXTENSION], &[]))
    .returns_field(RESULT)
    .fails_with(REQUEST_ERRORS);

pub(crate) static NOTIFICATION: Operation = operation("callIntrusionNotification", Local(117), STANDARD)
    .takes(&open_sequence(&[STATUS, ARGUMENT_EXTENSION], &[]));
