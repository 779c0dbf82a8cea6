//! EN 300 207-1: call forwarding and call deflection.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "EN 300 207-1";

pub(super) const OPERATIONS: &[&Operation] = &[
    &ACTIVATE,
    &DEACTIVATE,
    &ACTIVATION_STATUS,
    &DEACTIVATION_STATUS,
    &INTERROGATE,
    &INTERROGATE_NUMBERS,
    &DIVERSION_INFORMATION,
    &CALL_DEFLECTION,
    &CALL_REROUTEING,
    &DIVERTING_LEG_1,
    &DIVERTING_LEG_2,
    &DIVERTING_LEG_3,
];

pub(crate) static INVALID_DIVERTED_TO_NR: Error = error("invalidDivertedToNr", Local(12));
pub(crate) static SPECIAL_SERVICE_NR: Error = error("specialServiceNr", Local(14));
pub(crate) static DIVERSION_TO_SERVED_USER: Error = error("diversionToServedUserNr", Local(15));
pub(crate) static INCOMING_CALL_ACCEPTED: Error = error("incomingCallAccepted", Local(23));
pub(crate) static DIVERSIONS_EXCEEDED: Error = error("numberOfDiversionsExceeded", Local(24));
pub(crate) static NOT_ACTIVATED: Error = error("notActivated", Local(46));
pub(crate) static REQUEST_ALREADY_ACCEPTED: Error = error("requestAlreadyAccepted", Local(48));

pub(crate) static REASON: Type =
    enumerated(&[(0, "unknown"), (1, "cfu"), (2, "cfb"), (3, "cfnr"), (4, "cdAlerting"), (5, "cdImmediate")]);
pub(crate) static SUBSCRIPTION_OPTION: Type = enumerated(&[
    (0, "noNotification"),
    (1, "notificationWithoutDivertedToNr"),
    (2, "notificationWithDivertedToNr"),
]);
static COUNTER: Type = integer(1, 5);
static SERVED_USER_NR: Type = choice(&[field("individualNumber", &PARTY_NUMBER), null("allNumbers")]);

pub(crate) const PROCEDURE: Field = field("procedure", &enumerated(&[(0, "cfu"), (1, "cfb"), (2, "cfnr")]));
pub(crate) const DIVERSION_REASON: Field = field("diversionReason", &REASON);
const SERVED_USER: Field = field("servedUserNr", &SERVED_USER_NR);
const FORWARDED_TO: Field = field("forwardedToAddress", &ADDRESS);

static ACTIVATED: Type = sequence(&[
    PROCEDURE,
    BASIC_SERVICE,
    FORWARDED_TO,
    SERVED_USER,
    optional("noReplyTimer", &integer(1, 180)),
]);
static DEACTIVATED: Type = sequence(&[PROCEDURE, BASIC_SERVICE, SERVED_USER]);
static INTERROGATED: Type = sequence(&[SERVED_USER, BASIC_SERVICE, PROCEDURE, FORWARDED_TO]);

pub(crate) static ACTIVATE: Operation =
    operation("activationDiversion", Local(7), STANDARD).takes(&ACTIVATED).returns_nothing().fails_with(&[
        &NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &INVALID_SERVED_USER_NR,
        &INTERACTION_NOT_ALLOWED,
        &BASIC_SERVICE_NOT_PROVIDED,
        &RESOURCE_UNAVAILABLE,
        &INVALID_DIVERTED_TO_NR,
        &SPECIAL_SERVICE_NR,
        &DIVERSION_TO_SERVED_USER,
    ]);

pub(crate) static DEACTIVATE: Operation = operation("deactivationDiversion", Local(8), STANDARD)
    .takes(&DEACTIVATED)
    .returns_nothing()
    .fails_with(&[&NOT_SUBSCRIBED, &NOT_AVAILABLE, &INVALID_SERVED_USER_NR, &NOT_ACTIVATED]);

pub(crate) static ACTIVATION_STATUS: Operation =
    operation("activationStatusNotificationDiv", Local(9), STANDARD).takes(&ACTIVATED);

pub(crate) static DEACTIVATION_STATUS: Operation =
    operation("deactivationStatusNotificationDiv", Local(10), STANDARD).takes(&DEACTIVATED);

pub(crate) static INTERROGATE: Operation = operation("interrogationDiversion", Local(11), STANDARD)
    .takes(&sequence(&[PROCEDURE, optional("basicService", &BASIC_SERVICES), SERVED_USER]))
    .returns(&Type::SetOf(&field("intResult", &INTERROGATED)))
    .fails_with(&[&NOT_SUBSCRIBED, &NOT_AVAILABLE, &INVALID_SERVED_USER_NR]);

pub(crate) static INTERROGATE_NUMBERS: Operation =
    operation("interrogateServedUserNumbers", Local(17), STANDARD)
        .returns(&Type::SetOf(&field("partyNumber", &PARTY_NUMBER)))
        .fails_with(&[&NOT_SUBSCRIBED, &NOT_AVAILABLE]);

pub(crate) static DIVERSION_INFORMATION: Operation = operation("diversionInformation", Local(12), STANDARD)
    .takes(&sequence(&[
        DIVERSION_REASON,
        BASIC_SERVICE,
        optional("servedUserSubaddress", &PARTY_SUBADDRESS),
        optional("callingAddress", &PRESENTED_ADDRESS_SCREENED).explicit(0),
        optional("originalCalledNr", &PRESENTED_NUMBER_UNSCREENED).explicit(1),
        optional("lastDivertingNr", &PRESENTED_NUMBER_UNSCREENED).explicit(2),
        optional("lastDivertingReason", &REASON).explicit(3),
        optional("userInfo", &EMBEDDED_ELEMENTS),
    ]));

pub(crate) static CALL_DEFLECTION: Operation = operation("callDeflection", Local(13), STANDARD)
    .takes(&sequence(&[
        field("deflectionAddress", &ADDRESS),
        optional("presentationAllowedDivertedToUser", &BOOLEAN),
    ]))
    .returns_nothing()
    .fails_with(&[
        &NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &INVALID_DIVERTED_TO_NR,
        &SPECIAL_SERVICE_NR,
        &DIVERSION_TO_SERVED_USER,
        &INCOMING_CALL_ACCEPTED,
        &DIVERSIONS_EXCEEDED,
        &INTERACTION_NOT_ALLOWED,
        &REQUEST_ALREADY_ACCEPTED,
    ]);

pub(crate) static CALL_REROUTEING: Operation = operation("callRerouteing", Local(14), STANDARD)
    .takes(&sequence(&[
        field("rerouteingReason", &REASON),
        field("calledAddress", &ADDRESS),
        field("rerouteingCounter", &COUNTER),
        Q931_ELEMENTS,
        field("lastRerouteingNr", &PRESENTED_NUMBER_UNSCREENED).explicit(1),
        optional("subscriptionOption", &SUBSCRIPTION_OPTION).explicit(2),
        optional("callingPartySubaddress", &PARTY_SUBADDRESS).explicit(3),
    ]))
    .returns_nothing()
    .fails_with(&[
        &NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &INTERACTION_NOT_ALLOWED,
        &RESOURCE_UNAVAILABLE,
        &INVALID_DIVERTED_TO_NR,
        &SPECIAL_SERVICE_NR,
        &DIVERSION_TO_SERVED_USER,
        &DIVERSIONS_EXCEEDED,
    ]);

pub(crate) static DIVERTING_LEG_1: Operation = operation("divertingLegInformation1", Local(18), STANDARD)
    .takes(&sequence(&[
        DIVERSION_REASON,
        field("subscriptionOption", &SUBSCRIPTION_OPTION),
        optional("divertedToNumber", &PRESENTED_NUMBER_UNSCREENED),
    ]));

pub(crate) static DIVERTING_LEG_2: Operation = operation("divertingLegInformation2", Local(15), STANDARD)
    .takes(&sequence(&[
        field("diversionCounter", &COUNTER),
        DIVERSION_REASON,
        optional("divertingNr", &PRESENTED_NUMBER_UNSCREENED).explicit(1),
        optional("originalCalledNr", &PRESENTED_NUMBER_UNSCREENED).explicit(2),
    ]));

pub(crate) static DIVERTING_LEG_3: Operation = operation("divertingLegInformation3", Local(19), STANDARD)
    .takes_field(field("presentationAllowedIndicator", &BOOLEAN));
