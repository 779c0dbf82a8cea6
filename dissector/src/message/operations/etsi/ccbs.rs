//! EN 300 359-1: completion of calls to a busy subscriber.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Error, Operation, error, global, operation};

pub(crate) const STANDARD: &str = "EN 300 359-1";

pub(super) const OPERATIONS: &[&Operation] = &[
    &CALL_INFO_RETAIN,
    &REQUEST,
    &DEACTIVATE,
    &INTERROGATE,
    &ERASE,
    &REMOTE_USER_FREE,
    &CALL,
    &STATUS_REQUEST,
    &B_FREE,
    &ERASE_CALL_LINKAGE_ID,
    &STOP_ALERTING,
    &T_REQUEST,
    &T_CALL,
    &T_SUSPEND,
    &T_RESUME,
    &T_REMOTE_USER_FREE,
    &T_AVAILABLE,
];

// At the coincident S and T reference point.

pub(crate) static INVALID_CALL_LINKAGE_ID: Error =
    error("invalidCallLinkageID", global!(0, 4, 0, 359, 1, 20));
pub(crate) static INVALID_REFERENCE: Error = error("invalidCCBSReference", global!(0, 4, 0, 359, 1, 21));
pub(crate) static LONG_TERM_DENIAL: Error = error("longTermDenial", global!(0, 4, 0, 359, 1, 22));
pub(crate) static SHORT_TERM_DENIAL: Error = error("shortTermDenial", global!(0, 4, 0, 359, 1, 23));
pub(crate) static ALREADY_ACTIVATED: Error = error("cCBSIsAlreadyActivated", global!(0, 4, 0, 359, 1, 24));
pub(crate) static ALREADY_ACCEPTED: Error = error("alreadyAccepted", global!(0, 4, 0, 359, 1, 25));
pub(crate) static QUEUE_FULL: Error = error("outgoingCCBSQueueFull", global!(0, 4, 0, 359, 1, 26));
pub(crate) static NOT_BUSY: Error = error("callFailureReasonNotBusy", global!(0, 4, 0, 359, 1, 27));
pub(crate) static NOT_READY_FOR_CALL: Error = error("notReadyForCall", global!(0, 4, 0, 359, 1, 28));

pub(super) const LINKAGE_ID: Field = field("callLinkageID", &integer(0, 127));
const REFERENCE: Field = field("cCBSReference", &integer(0, 127));
const RECALL_MODE: Field = field("recallMode", &enumerated(&[(0, "globalRecall"), (1, "specificRecall")]));
const ADDRESS_OF_B: Field = field("addressOfB", &ADDRESS);

pub(super) static ACCEPTANCE: Type = sequence(&[RECALL_MODE, REFERENCE]);
static RECALL: Type = sequence(&[RECALL_MODE, REFERENCE, ADDRESS_OF_B, Q931_ELEMENTS]);
static CALL_INFORMATION: Type =
    sequence(&[ADDRESS_OF_B, Q931_ELEMENTS, REFERENCE, optional("subAddressOfA", &PARTY_SUBADDRESS)]);

pub(super) static QUESTION: Type =
    sequence(&[optional("cCBSReference", &integer(0, 127)), optional("partyNumberOfA", &PARTY_NUMBER)]);
pub(super) static ACTIVE_REQUESTS: Type = sequence(&[
    RECALL_MODE,
    optional("callDetails", &sized_list(&field("callInformation", &CALL_INFORMATION), 1, 5)),
]);

pub(crate) static CALL_INFO_RETAIN: Operation =
    operation("callInfoRetain", global!(0, 4, 0, 359, 1, 1), STANDARD).takes_field(LINKAGE_ID);

pub(crate) static REQUEST: Operation = operation("cCBSRequest", global!(0, 4, 0, 359, 1, 2), STANDARD)
    .takes_field(LINKAGE_ID)
    .returns(&ACCEPTANCE)
    .fails_with(&[
        &NOT_SUBSCRIBED,
        &INVALID_CALL_LINKAGE_ID,
        &SHORT_TERM_DENIAL,
        &LONG_TERM_DENIAL,
        &ALREADY_ACTIVATED,
        &INTERACTION_NOT_ALLOWED,
        &QUEUE_FULL,
        &NOT_BUSY,
    ]);

pub(crate) static DEACTIVATE: Operation = operation("cCBSDeactivate", global!(0, 4, 0, 359, 1, 3), STANDARD)
    .takes_field(REFERENCE)
    .returns_nothing()
    .fails_with(&[&INVALID_REFERENCE]);

pub(crate) static INTERROGATE: Operation =
    operation("cCBSInterrogate", global!(0, 4, 0, 359, 1, 4), STANDARD)
        .takes(&QUESTION)
        .returns(&ACTIVE_REQUESTS)
        .fails_with(&[&INVALID_REFERENCE, &NOT_SUBSCRIBED]);

static ERASE_REASON: Type = enumerated(&[
    (0, "normal-unspecified"),
    (1, "t-CCBS2-timeout"),
    (2, "t-CCBS3-timeout"),
    (3, "basic-call-failed"),
]);

pub(crate) static ERASE: Operation =
    operation("cCBSErase", global!(0, 4, 0, 359, 1, 5), STANDARD).takes(&sequence(&[
        RECALL_MODE,
        REFERENCE,
        ADDRESS_OF_B,
        Q931_ELEMENTS,
        field("eraseReason", &ERASE_REASON),
    ]));

pub(crate) static REMOTE_USER_FREE: Operation =
    operation("cCBSRemoteUserFree", global!(0, 4, 0, 359, 1, 6), STANDARD).takes(&RECALL);

pub(crate) static CALL: Operation = operation("cCBSCall", global!(0, 4, 0, 359, 1, 7), STANDARD)
    .takes_field(REFERENCE)
    .fails_with(&[&INVALID_REFERENCE, &ALREADY_ACCEPTED, &NOT_READY_FOR_CALL]);

pub(crate) static STATUS_REQUEST: Operation =
    operation("cCBSStatusRequest", global!(0, 4, 0, 359, 1, 8), STANDARD)
        .takes(&sequence(&[RECALL_MODE, REFERENCE, Q931_ELEMENTS]))
        .returns_field(field("free", &BOOLEAN));

pub(crate) static B_FREE: Operation =
    operation("cCBSBFree", global!(0, 4, 0, 359, 1, 9), STANDARD).takes(&RECALL);

pub(crate) static ERASE_CALL_LINKAGE_ID: Operation =
    operation("eraseCallLinkageID", global!(0, 4, 0, 359, 1, 10), STANDARD).takes_field(LINKAGE_ID);

pub(crate) static STOP_ALERTING: Operation =
    operation("cCBSStopAlerting", global!(0, 4, 0, 359, 1, 11), STANDARD).takes_field(REFERENCE);

// At the T reference point, towards a private network.

pub(crate) static T_LONG_TERM_DENIAL: Error = error("longTermDenial", global!(0, 4, 0, 359, 2, 20));
pub(crate) static T_SHORT_TERM_DENIAL: Error = error("shortTermDenial", global!(0, 4, 0, 359, 2, 21));

pub(super) static T_ARGUMENT: Type = sequence(&[
    field("destinationAddress", &ADDRESS),
    Q931_ELEMENTS,
    optional("retentionSupported", &BOOLEAN).implicit(1),
    optional("presentationAllowedIndicator", &BOOLEAN).implicit(2),
    optional("originatingAddress", &ADDRESS),
]);
pub(super) const T_RESULT: Field = optional("retentionSupported", &BOOLEAN);
pub(super) const T_ERRORS: &[&Error] = &[&NOT_SUBSCRIBED, &T_SHORT_TERM_DENIAL, &T_LONG_TERM_DENIAL];

pub(crate) static T_REQUEST: Operation = operation("cCBS-T-Request", global!(0, 4, 0, 359, 2, 1), STANDARD)
    .takes(&T_ARGUMENT)
    .returns_field(T_RESULT)
    .fails_with(T_ERRORS);

pub(crate) static T_CALL: Operation = operation("cCBS-T-Call", global!(0, 4, 0, 359, 2, 2), STANDARD);
pub(crate) static T_SUSPEND: Operation = operation("cCBS-T-Suspend", global!(0, 4, 0, 359, 2, 3), STANDARD);
pub(crate) static T_RESUME: Operation = operation("cCBS-T-Resume", global!(0, 4, 0, 359, 2, 4), STANDARD);
pub(crate) static T_REMOTE_USER_FREE: Operation =
    operation("cCBS-T-RemoteUserFree", global!(0, 4, 0, 359, 2, 5), STANDARD);
pub(crate) static T_AVAILABLE: Operation =
    operation("cCBS-T-Available", global!(0, 4, 0, 359, 2, 6), STANDARD);
