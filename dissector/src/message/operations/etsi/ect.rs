//! ETS 300 369-1 table 1: explicit call transfer.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, global, operation};

pub(crate) const STANDARD: &str = "ETS 300 369-1";

pub(super) const OPERATIONS: &[&Operation] = &[
    &ECT_EXECUTE,
    &EXPLICIT_ECT_EXECUTE,
    &REQUEST_SUBADDRESS,
    &SUBADDRESS_TRANSFER,
    &ECT_LINK_ID_REQUEST,
    &ECT_INFORM,
    &ECT_LOOP_TEST,
];

static LINK_ID: Type = integer(1, 127);
pub(crate) static LINK_ID_NOT_ASSIGNED: Error =
    error("linkIdNotAssignedByNetwork", global!(0, 4, 0, 369, 1, 21));

pub(crate) static ECT_EXECUTE: Operation = operation("ectExecute", Local(6), STANDARD)
    .returns_nothing()
    .fails_with(&[&NOT_AVAILABLE, &NOT_SUBSCRIBED, &INVALID_CALL_STATE, &INTERACTION_NOT_ALLOWED]);

pub(crate) static EXPLICIT_ECT_EXECUTE: Operation =
    operation("explicitEctExecute", global!(0, 4, 0, 369, 1, 1), STANDARD)
        .takes_field(field("linkId", &LINK_ID))
        .returns_nothing()
        .fails_with(&[
            &NOT_AVAILABLE,
            &NOT_SUBSCRIBED,
            &INVALID_CALL_STATE,
            &INTERACTION_NOT_ALLOWED,
            &LINK_ID_NOT_ASSIGNED,
        ]);

pub(crate) static REQUEST_SUBADDRESS: Operation =
    operation("requestSubaddress", global!(0, 4, 0, 369, 1, 2), STANDARD);

pub(crate) static SUBADDRESS_TRANSFER: Operation =
    operation("subaddressTransfer", global!(0, 4, 0, 369, 1, 3), STANDARD)
        .takes_field(field("transferredToSubaddress", &PARTY_SUBADDRESS));

pub(crate) static ECT_LINK_ID_REQUEST: Operation =
    operation("ectLinkIdRequest", global!(0, 4, 0, 369, 1, 4), STANDARD)
        .returns_field(field("linkId", &LINK_ID))
        .fails_with(&[&RESOURCE_UNAVAILABLE]);

pub(crate) static ECT_INFORM: Operation = operation("ectInform", global!(0, 4, 0, 369, 1, 5), STANDARD)
    .takes(&sequence(&[
        field("status", &enumerated(&[(0, "alerting"), (1, "active")])),
        optional("redirectionNumber", &PRESENTED_NUMBER_UNSCREENED),
    ]));

pub(crate) static ECT_LOOP_TEST: Operation = operation("ectLoopTest", global!(0, 4, 0, 369, 1, 6), STANDARD)
    .takes_field(field("callTransferIdentity", &integer(-128, 127)))
    .returns_field(field(
        "loopResult",
        &enumerated(&[(0, "insufficientInformation"), (1, "noLoopExists"), (2, "simultaneousTransfer")]),
    ))
    .fails_with(&[&NOT_AVAILABLE]);
