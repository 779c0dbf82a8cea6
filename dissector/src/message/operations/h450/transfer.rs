//! H.450.2: call transfer.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "H.450.2";

pub(super) const OPERATIONS: &[&Operation] =
    &[&IDENTIFY, &ABANDON, &INITIATE, &SETUP, &ACTIVE, &COMPLETE, &UPDATE, &SUBADDRESS_TRANSFER];

pub(crate) static INVALID_REROUTING_NUMBER: Error = error("invalidReroutingNumber", Local(1004));
pub(crate) static UNRECOGNIZED_CALL_IDENTITY: Error = error("unrecognizedCallIdentity", Local(1005));
pub(crate) static ESTABLISHMENT_FAILURE: Error = error("establishmentFailure", Local(1006));

/// Empty where there was no consultation.
const CALL_IDENTITY: Field = field("callIdentity", &text(Charset::Numeric, 0, 4));
const REROUTING_NUMBER: Field = field("reroutingNumber", &ENDPOINT_ADDRESS);
const REDIRECTION_NUMBER: Field = field("redirectionNumber", &ENDPOINT_ADDRESS);
const REDIRECTION_INFO: Field = optional("redirectionInfo", &PARTY_INFO);
const BASIC_CALL_ELEMENTS: Field = optional("basicCallInfoElements", &OCTETS);
const ARGUMENT_EXTENSION: Field = optional("argumentExtension", &EXTENSION_CHOICE);

pub(crate) static IDENTIFY: Operation = operation("callTransferIdentify", Local(7), STANDARD)
    .takes_field(DUMMY_ARGUMENT)
    .returns(&open_sequence(
        &[CALL_IDENTITY, REROUTING_NUMBER, optional("resultExtension", &EXTENSION_CHOICE)],
        &[],
    ))
    .fails_with(&[&NOT_AVAILABLE, &INVALID_CALL_STATE, &INTERACTION_NOT_ALLOWED, &UNSPECIFIED]);

pub(crate) static ABANDON: Operation =
    operation("callTransferAbandon", Local(8), STANDARD).takes_field(DUMMY_ARGUMENT);

pub(crate) static INITIATE: Operation = operation("callTransferInitiate", Local(9), STANDARD)
    .takes(&open_sequence(&[CALL_IDENTITY, REROUTING_NUMBER, ARGUMENT_EXTENSION], &[]))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &INVALID_REROUTING_NUMBER,
        &UNRECOGNIZED_CALL_IDENTITY,
        &ESTABLISHMENT_FAILURE,
        &INTERACTION_NOT_ALLOWED,
        &UNSPECIFIED,
    ]);

pub(crate) static SETUP: Operation = operation("callTransferSetup", Local(10), STANDARD)
    .takes(&open_sequence(
        &[CALL_IDENTITY, optional("transferringNumber", &ENDPOINT_ADDRESS), ARGUMENT_EXTENSION],
        &[],
    ))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &INVALID_REROUTING_NUMBER,
        &UNRECOGNIZED_CALL_IDENTITY,
        &INTERACTION_NOT_ALLOWED,
        &UNSPECIFIED,
    ]);

pub(crate) static ACTIVE: Operation =
    operation("callTransferActive", Local(11), STANDARD).takes(&open_sequence(
        &[
            field("connectedAddress", &ENDPOINT_ADDRESS),
            BASIC_CALL_ELEMENTS,
            optional("connectedInfo", &PARTY_INFO),
            ARGUMENT_EXTENSION,
        ],
        &[],
    ));

pub(crate) static COMPLETE: Operation =
    operation("callTransferComplete", Local(12), STANDARD).takes(&open_sequence(
        &[
            field("endDesignation", &open_enumerated(&[(0, "primaryEnd"), (1, "secondaryEnd")])),
            REDIRECTION_NUMBER,
            BASIC_CALL_ELEMENTS,
            REDIRECTION_INFO,
            optional("callStatus", &open_enumerated(&[(0, "answered"), (1, "alerting")])),
            ARGUMENT_EXTENSION,
        ],
        &[],
    ));

pub(crate) static UPDATE: Operation = operation("callTransferUpdate", Local(13), STANDARD).takes(
    &open_sequence(&[REDIRECTION_NUMBER, REDIRECTION_INFO, BASIC_CALL_ELEMENTS, ARGUMENT_EXTENSION], &[]),
);

pub(crate) static SUBADDRESS_TRANSFER: Operation = operation("subaddressTransfer", Local(14), STANDARD)
    .takes(&open_sequence(&[field("redirectionSubaddress", &PARTY_SUBADDRESS), ARGUMENT_EXTENSION], &[]));
