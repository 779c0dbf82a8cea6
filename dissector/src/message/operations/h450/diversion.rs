//! H.450.3: call diversion.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "H.450.3";

pub(super) const OPERATIONS: &[&Operation] = &[
    &ACTIVATE,
    &DEACTIVATE,
    &INTERROGATE,
    &CHECK_RESTRICTION,
    &CALL_REROUTING,
    &DIVERTING_LEG_1,
    &DIVERTING_LEG_2,
    &DIVERTING_LEG_3,
    &DIVERTING_LEG_4,
    &DIVERTED_LEG_FAILED,
];

pub(crate) static INVALID_DIVERTED_NUMBER: Error = error("invalidDivertedNumber", Local(12));
pub(crate) static SPECIAL_SERVICE_NUMBER: Error = error("specialServiceNumber", Local(14));
pub(crate) static DIVERSION_TO_SERVED_USER: Error = error("diversionToServedUserNumber", Local(15));
pub(crate) static DIVERSIONS_EXCEEDED: Error = error("numberOfDiversionsExceeded", Local(24));

static REASON: Type = open_enumerated(&[(0, "unknown"), (1, "cfu"), (2, "cfb"), (3, "cfnr")]);
static SERVICES: Type = open_enumerated(&[(0, "allServices")]);
const PROCEDURE: Field = field("procedure", &open_enumerated(&[(0, "cfu"), (1, "cfb"), (2, "cfnr")]));
const SUBSCRIPTION_OPTION: Field = field(
    "subscriptionOption",
    &open_enumerated(&[
        (0, "noNotification"),
        (1, "notificationWithoutDivertedToNr"),
        (2, "notificationWithDivertedToNr"),
    ]),
);
const BASIC_SERVICE: Field = field("basicService", &SERVICES);
const DIVERSION_REASON: Field = field("diversionReason", &REASON);
const COUNTER: Field = field("diversionCounter", &integer(1, 15));
const SERVED_USER: Field = field("servedUserNr", &ENDPOINT_ADDRESS);
const DIVERTED_TO: Field = field("divertedToAddress", &ENDPOINT_ADDRESS);
const NOMINATED: Field = field("nominatedNr", &ENDPOINT_ADDRESS);
const NOMINATED_INFO: Field = optional("nominatedInfo", &PARTY_INFO);
const ORIGINAL_CALLED: Field = optional("originalCalledNr", &ENDPOINT_ADDRESS);
const ORIGINAL_CALLED_INFO: Field = optional("originalCalledInfo", &PARTY_INFO);
const CALLING_INFO: Field = optional("callingInfo", &PARTY_INFO);
const REDIRECTING_INFO: Field = optional("redirectingInfo", &PARTY_INFO);
const EXTENSION: Field = optional("extension", &EXTENSION_CHOICE);

const MANAGEMENT_ERRORS: &[&Error] = &[
    &USER_NOT_SUBSCRIBED,
    &NOT_AVAILABLE,
    &INVALID_SERVED_USER_NUMBER,
    &TEMPORARILY_UNAVAILABLE,
    &NOT_AUTHORIZED,
    &UNSPECIFIED,
];

pub(crate) static ACTIVATE: Operation = operation("activateDiversionQ", Local(15), STANDARD)
    .takes(&open_sequence(
        &[
            PROCEDURE,
            BASIC_SERVICE,
            DIVERTED_TO,
            SERVED_USER,
            field("activatingUserNr", &ENDPOINT_ADDRESS),
            EXTENSION,
        ],
        &[],
    ))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &USER_NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &INVALID_SERVED_USER_NUMBER,
        &BASIC_SERVICE_NOT_PROVIDED,
        &RESOURCE_UNAVAILABLE,
        &INVALID_DIVERTED_NUMBER,
        &SPECIAL_SERVICE_NUMBER,
        &DIVERSION_TO_SERVED_USER,
        &TEMPORARILY_UNAVAILABLE,
        &NOT_AUTHORIZED,
        &UNSPECIFIED,
    ]);

pub(crate) static DEACTIVATE: Operation = operation("deactivateDiversionQ", Local(16), STANDARD)
    .takes(&open_sequence(
        &[PROCEDURE, BASIC_SERVICE, SERVED_USER, field("deactivatingUserNr", &ENDPOINT_ADDRESS), EXTENSION],
        &[],
    ))
    .returns_field(DUMMY_RESULT)
    .fails_with(MANAGEMENT_ERRORS);

static INTERROGATION_RESULT: Type = open_sequence(
    &[SERVED_USER, BASIC_SERVICE, PROCEDURE, DIVERTED_TO, optional("remoteEnabled", &BOOLEAN), EXTENSION],
    &[],
);

pub(crate) static INTERROGATE: Operation = operation("interrogateDiversionQ", Local(17), STANDARD)
    .takes(&open_sequence(
        &[
            PROCEDURE,
            optional("basicService", &SERVICES),
            SERVED_USER,
            field("interrogatingUserNr", &ENDPOINT_ADDRESS),
            EXTENSION,
        ],
        &[],
    ))
    .returns(&sized_list(&field("intResult", &INTERROGATION_RESULT), 0, 29))
    .fails_with(MANAGEMENT_ERRORS);

pub(crate) static CHECK_RESTRICTION: Operation = operation("checkRestriction", Local(18), STANDARD)
    .takes(&open_sequence(
        &[SERVED_USER, BASIC_SERVICE, field("divertedToNr", &ENDPOINT_ADDRESS), EXTENSION],
        &[],
    ))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_SERVED_USER_NUMBER,
        &INVALID_DIVERTED_NUMBER,
        &SPECIAL_SERVICE_NUMBER,
        &UNSPECIFIED,
    ]);

pub(crate) static CALL_REROUTING: Operation = operation("callRerouting", Local(19), STANDARD)
    .takes(&open_sequence(
        &[
            field("reroutingReason", &REASON),
            optional("originalReroutingReason", &REASON),
            field("calledAddress", &ENDPOINT_ADDRESS),
            COUNTER,
            field("h225InfoElement", &OCTETS),
            field("lastReroutingNr", &ENDPOINT_ADDRESS),
            SUBSCRIPTION_OPTION,
            optional("callingPartySubaddress", &PARTY_SUBADDRESS),
            field("callingNumber", &ENDPOINT_ADDRESS),
            CALLING_INFO,
            ORIGINAL_CALLED,
            REDIRECTING_INFO,
            ORIGINAL_CALLED_INFO,
            EXTENSION,
        ],
        &[],
    ))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &USER_NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &RESOURCE_UNAVAILABLE,
        &INVALID_DIVERTED_NUMBER,
        &SPECIAL_SERVICE_NUMBER,
        &DIVERSION_TO_SERVED_USER,
        &DIVERSIONS_EXCEEDED,
        &INTERACTION_NOT_ALLOWED,
        &UNSPECIFIED,
    ]);

pub(crate) static DIVERTING_LEG_1: Operation = operation("divertingLegInformation1", Local(20), STANDARD)
    .takes(&open_sequence(
        &[
            DIVERSION_REASON,
            SUBSCRIPTION_OPTION,
            NOMINATED,
            NOMINATED_INFO,
            optional("redirectingNr", &ENDPOINT_ADDRESS),
            REDIRECTING_INFO,
            EXTENSION,
        ],
        &[],
    ));

pub(crate) static DIVERTING_LEG_2: Operation = operation("divertingLegInformation2", Local(21), STANDARD)
    .takes(&open_sequence(
        &[
            COUNTER,
            DIVERSION_REASON,
            optional("originalDiversionReason", &REASON),
            optional("divertingNr", &ENDPOINT_ADDRESS),
            ORIGINAL_CALLED,
            REDIRECTING_INFO,
            ORIGINAL_CALLED_INFO,
            EXTENSION,
        ],
        &[],
    ));

pub(crate) static DIVERTING_LEG_3: Operation = operation("divertingLegInformation3", Local(22), STANDARD)
    .takes(&open_sequence(
        &[
            field("presentationAllowedIndicator", &BOOLEAN),
            optional("redirectionNr", &ENDPOINT_ADDRESS),
            optional("redirectionInfo", &PARTY_INFO),
            EXTENSION,
        ],
        &[],
    ));

pub(crate) static DIVERTING_LEG_4: Operation = operation("divertingLegInformation4", Local(100), STANDARD)
    .takes(&open_sequence(
        &[
            DIVERSION_REASON,
            SUBSCRIPTION_OPTION,
            field("callingNr", &ENDPOINT_ADDRESS),
            CALLING_INFO,
            NOMINATED,
            NOMINATED_INFO,
            EXTENSION,
        ],
        &[],
    ));

pub(crate) static DIVERTED_LEG_FAILED: Operation =
    operation("cfnrDivertedLegFailed", Local(23), STANDARD).takes_field(DUMMY_ARGUMENT);
