//! ECMA-178: call transfer.

use super::common::*;
use super::name::NAME;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "ECMA-178";

pub(super) const OPERATIONS: &[&Operation] =
    &[&IDENTIFY, &ABANDON, &INITIATE, &SETUP, &ACTIVE, &COMPLETE, &UPDATE, &SUBADDRESS_TRANSFER];

pub(crate) static INVALID_REROUTEING_NUMBER: Error = error("invalidRerouteingNumber", Local(1004));
pub(crate) static UNRECOGNIZED_CALL_IDENTITY: Error = error("unrecognizedCallIdentity", Local(1005));
pub(crate) static ESTABLISHMENT_FAILURE: Error = error("establishmentFailure", Local(1006));

pub(super) const CALL_IDENTITY: Field = field("callIdentity", &text(Charset::Numeric, 1, 4));
pub(super) const REROUTEING_NUMBER: Field = field("rerouteingNumber", &PARTY_NUMBER);
const REDIRECTION_NUMBER: Field = field("redirectionNumber", &PRESENTED_NUMBER_SCREENED);
const REDIRECTION_NAME: Field = optional("redirectionName", &NAME);
const BASIC_CALL_ELEMENTS: Field = optional("basicCallInfoElements", &EMBEDDED_ELEMENTS);

pub(crate) static IDENTIFY: Operation = operation("callTransferIdentify", Local(7), STANDARD)
    .takes_field(DUMMY_ARGUMENT)
    .returns(&sequence(&[
        CALL_IDENTITY,
        REROUTEING_NUMBER,
        optional("resultExtension", &choice(&extension_at(6))),
    ]))
    .fails_with(&[&NOT_AVAILABLE, &INVALID_CALL_STATE, &INTERACTION_NOT_ALLOWED, &UNSPECIFIED]);

pub(crate) static ABANDON: Operation =
    operation("callTransferAbandon", Local(8), STANDARD).takes_field(DUMMY_ARGUMENT);

pub(crate) static INITIATE: Operation = operation("callTransferInitiate", Local(9), STANDARD)
    .takes(&sequence(&[
        CALL_IDENTITY,
        REROUTEING_NUMBER,
        optional("argumentExtension", &choice(&extension_at(6))),
    ]))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &INVALID_REROUTEING_NUMBER,
        &UNRECOGNIZED_CALL_IDENTITY,
        &ESTABLISHMENT_FAILURE,
        &INTERACTION_NOT_ALLOWED,
        &UNSPECIFIED,
    ]);

pub(crate) static SETUP: Operation = operation("callTransferSetup", Local(10), STANDARD)
    .takes(&sequence(&[CALL_IDENTITY, optional("argumentExtension", &choice(&extension_at(0)))]))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &INVALID_REROUTEING_NUMBER,
        &UNRECOGNIZED_CALL_IDENTITY,
        &INTERACTION_NOT_ALLOWED,
        &UNSPECIFIED,
    ]);

pub(crate) static ACTIVE: Operation =
    operation("callTransferActive", Local(11), STANDARD).takes(&sequence(&[
        field("connectedAddress", &PRESENTED_ADDRESS_SCREENED),
        BASIC_CALL_ELEMENTS,
        optional("connectedName", &NAME),
        optional("argumentExtension", &choice(&extension_at(9))),
    ]));

pub(crate) static COMPLETE: Operation =
    operation("callTransferComplete", Local(12), STANDARD).takes(&sequence(&[
        field("endDesignation", &enumerated(&[(0, "primaryEnd"), (1, "secondaryEnd")])),
        REDIRECTION_NUMBER,
        BASIC_CALL_ELEMENTS,
        REDIRECTION_NAME,
        optional("callStatus", &enumerated(&[(0, "answered"), (1, "alerting")])),
        optional("argumentExtension", &choice(&extension_at(9))),
    ]));

pub(crate) static UPDATE: Operation =
    operation("callTransferUpdate", Local(13), STANDARD).takes(&sequence(&[
        REDIRECTION_NUMBER,
        REDIRECTION_NAME,
        BASIC_CALL_ELEMENTS,
        optional("argumentExtension", &choice(&extension_at(9))),
    ]));

pub(crate) static SUBADDRESS_TRANSFER: Operation = operation("subaddressTransfer", Local(14), STANDARD)
    .takes(&sequence(&[
        field("redirectionSubaddress", &PARTY_SUBADDRESS),
        optional("argumentExtension", &choice(&extension_at(0))),
    ]));
