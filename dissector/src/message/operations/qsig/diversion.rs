//! ECMA-174: call diversion.

use super::common::*;
use super::name::NAME;
use crate::message::codec::schema::*;
use crate::message::operations::etsi::diversion::{
    DIVERSION_REASON, DIVERSION_TO_SERVED_USER, DIVERSIONS_EXCEEDED, INVALID_DIVERTED_TO_NR, PROCEDURE,
    REASON, SPECIAL_SERVICE_NR, SUBSCRIPTION_OPTION,
};
use crate::message::operations::h450::mwi::SERVICES;
use crate::message::operations::{Code::Local, Error, Operation, operation};

pub(crate) const STANDARD: &str = "ECMA-174";

pub(super) const OPERATIONS: &[&Operation] = &[
    &ACTIVATE,
    &DEACTIVATE,
    &INTERROGATE,
    &CHECK_RESTRICTION,
    &CALL_REROUTEING,
    &DIVERTING_LEG_1,
    &DIVERTING_LEG_2,
    &DIVERTING_LEG_3,
    &DIVERTED_LEG_FAILED,
];

const BASIC_SERVICE: Field = field("basicService", &SERVICES);
const SERVED_USER: Field = field("servedUserNr", &PARTY_NUMBER);
const DIVERTED_TO: Field = field("divertedToAddress", &ADDRESS);
const COUNTER: Field = field("diversionCounter", &integer(1, 15));
const SUBSCRIPTION: Field = field("subscriptionOption", &SUBSCRIPTION_OPTION);
const ORIGINAL_CALLED: Field = optional("originalCalledNr", &PRESENTED_NUMBER_UNSCREENED);
const ORIGINAL_CALLED_NAME: Field = optional("originalCalledName", &NAME);
const REDIRECTING_NAME: Field = optional("redirectingName", &NAME);

const MANAGEMENT_ERRORS: &[&Error] = &[
    &USER_NOT_SUBSCRIBED,
    &NOT_AVAILABLE,
    &INVALID_SERVED_USER_NR,
    &TEMPORARILY_UNAVAILABLE,
    &NOT_AUTHORIZED,
    &UNSPECIFIED,
];

pub(crate) static ACTIVATE: Operation = operation("activateDiversionQ", Local(15), STANDARD)
    .takes(&sequence(&[
        PROCEDURE,
        BASIC_SERVICE,
        DIVERTED_TO,
        SERVED_USER,
        field("activatingUserNr", &PARTY_NUMBER),
        EXTENSIONS,
    ]))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &USER_NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &INVALID_SERVED_USER_NR,
        &BASIC_SERVICE_NOT_PROVIDED,
        &RESOURCE_UNAVAILABLE,
        &INVALID_DIVERTED_TO_NR,
        &SPECIAL_SERVICE_NR,
        &DIVERSION_TO_SERVED_USER,
        &TEMPORARILY_UNAVAILABLE,
        &NOT_AUTHORIZED,
        &UNSPECIFIED,
    ]);

pub(crate) static DEACTIVATE: Operation = operation("deactivateDiversionQ", Local(16), STANDARD)
    .takes(&sequence(&[
        PROCEDURE,
        BASIC_SERVICE,
        SERVED_USER,
        field("deactivatingUserNr", &PARTY_NUMBER),
        EXTENSIONS,
    ]))
    .returns_field(DUMMY_RESULT)
    .fails_with(MANAGEMENT_ERRORS);

static INTERROGATED: Type = sequence(&[
    SERVED_USER,
    BASIC_SERVICE,
    PROCEDURE,
    DIVERTED_TO,
    optional("remoteEnabled", &BOOLEAN),
    EXTENSIONS,
]);

pub(crate) static INTERROGATE: Operation = operation("interrogateDiversionQ", Local(17), STANDARD)
    .takes(&sequence(&[
        PROCEDURE,
        optional("basicService", &SERVICES),
        SERVED_USER,
        field("interrogatingUserNr", &PARTY_NUMBER),
        EXTENSIONS,
    ]))
    .returns(&Type::SetOf(&field("intResult", &INTERROGATED)))
    .fails_with(MANAGEMENT_ERRORS);

pub(crate) static CHECK_RESTRICTION: Operation = operation("checkRestriction", Local(18), STANDARD)
    .takes(&sequence(&[SERVED_USER, BASIC_SERVICE, field("divertedToNr", &PARTY_NUMBER), EXTENSIONS]))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_SERVED_USER_NR,
        &INVALID_DIVERTED_TO_NR,
        &SPECIAL_SERVICE_NR,
        &UNSPECIFIED,
    ]);

pub(crate) static CALL_REROUTEING: Operation = operation("callRerouteing", Local(19), STANDARD)
    .takes(&sequence(&[
        field("rerouteingReason", &REASON),
        optional("originalRerouteingReason", &REASON).implicit(0),
        field("calledAddress", &ADDRESS),
        COUNTER,
        field("pSS1InfoElement", &EMBEDDED_ELEMENTS),
        field("lastRerouteingNr", &PRESENTED_NUMBER_UNSCREENED).explicit(1),
        SUBSCRIPTION.implicit(2),
        optional("callingPartySubaddress", &PARTY_SUBADDRESS).explicit(3),
        field("callingNumber", &PRESENTED_NUMBER_SCREENED).explicit(4),
        optional("callingName", &NAME).explicit(5),
        ORIGINAL_CALLED.explicit(6),
        REDIRECTING_NAME.explicit(7),
        ORIGINAL_CALLED_NAME.explicit(8),
        optional("extension", &choice(&extension_at(9))),
    ]))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &USER_NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &RESOURCE_UNAVAILABLE,
        &INVALID_DIVERTED_TO_NR,
        &SPECIAL_SERVICE_NR,
        &DIVERSION_TO_SERVED_USER,
        &DIVERSIONS_EXCEEDED,
        &INTERACTION_NOT_ALLOWED,
        &UNSPECIFIED,
    ]);

pub(crate) static DIVERTING_LEG_1: Operation = operation("divertingLegInformation1", Local(20), STANDARD)
    .takes(&sequence(&[
        DIVERSION_REASON,
        SUBSCRIPTION,
        field("nominatedNr", &PARTY_NUMBER),
        optional("extension", &choice(&extension_at(9))),
    ]));

pub(crate) static DIVERTING_LEG_2: Operation = operation("divertingLegInformation2", Local(21), STANDARD)
    .takes(&sequence(&[
        COUNTER,
        DIVERSION_REASON,
        optional("originalDiversionReason", &REASON).implicit(0),
        optional("divertingNr", &PRESENTED_NUMBER_UNSCREENED).explicit(1),
        ORIGINAL_CALLED.explicit(2),
        REDIRECTING_NAME.explicit(3),
        ORIGINAL_CALLED_NAME.explicit(4),
        optional("extension", &choice(&extension_at(5))),
    ]));

pub(crate) static DIVERTING_LEG_3: Operation = operation("divertingLegInformation3", Local(22), STANDARD)
    .takes(&sequence(&[
        field("presentationAllowedIndicator", &BOOLEAN),
        optional("redirectionName", &NAME).explicit(0),
        EXTENSIONS,
    ]));

pub(crate) static DIVERTED_LEG_FAILED: Operation =
    operation("cfnrDivertedLegFailed", Local(23), STANDARD).takes_field(DUMMY_ARGUMENT);
