//! H.450.12: common information, by which endpoints tell each other what they support.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "H.450.12";

pub(super) const OPERATIONS: &[&Operation] = &[&REQUEST, &INFORM];

const fn flag(name: &'static str) -> Field {
    optional(name, &NULL)
}

static FEATURE_LIST: Type = open_sequence(
    &[
        flag("ssCFreRoutingSupported"),
        flag("ssCTreRoutingSupported"),
        flag("ssCCBSPossible"),
        flag("ssCCNRPossible"),
        flag("ssCOSupported"),
        flag("ssCIForcedReleaseSupported"),
        flag("ssCIIsolationSupported"),
        flag("ssCIWaitOnBusySupported"),
        flag("ssCISilentMonitoringSupported"),
        flag("ssCIConferenceSupported"),
        flag("ssCHFarHoldSupported"),
        flag("ssMWICallbackSupported"),
        flag("ssCPCallParkSupported"),
    ],
    &[],
);

static FEATURE_VALUES: Type = open_sequence(
    &[
        optional(
            "partyCategory",
            &open_enumerated(&[(0, "unknown"), (1, "extension"), (2, "attendant"), (3, "emergExt")]),
        ),
        optional("ssCIprotectionLevel", &integer(0, 3)),
    ],
    &[],
);

static FEATURE_CONTROL: Type = open_sequence(
    &[
        flag("ssCHDoNotHold"),
        flag("ssCTDoNotTransfer"),
        flag("ssMWICallbackCall"),
        flag("ssCISilentMonitorPermitted"),
    ],
    &[],
);

static INFORMATION: Type = open_sequence(
    &[
        optional("featureList", &FEATURE_LIST),
        optional("featureValues", &FEATURE_VALUES),
        optional("featureControl", &FEATURE_CONTROL),
        EXTENSIONS,
    ],
    &[],
);

pub(crate) static REQUEST: Operation = operation("cmnRequest", Local(84), STANDARD)
    .takes_field(optional("argument", &sequence(&[EXTENSION_ARG])))
    .returns(&INFORMATION)
    .fails_with(&[&UNDEFINED]);

pub(crate) static INFORM: Operation = operation("cmnInform", Local(85), STANDARD).takes(&INFORMATION);
