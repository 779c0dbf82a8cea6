//! H.450.9: call completion.

use super::common::*;
use super::mwi::SERVICES;
use crate::message::codec::schema::*;
use crate::message::h225::common::CALL_IDENTIFIER;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "H.450.9";

pub(super) const OPERATIONS: &[&Operation] =
    &[&CCBS_REQUEST, &CCNR_REQUEST, &CANCEL, &EXEC_POSSIBLE, &RINGOUT, &SUSPEND, &RESUME];

pub(crate) static SHORT_TERM_REJECTION: Error = error("shortTermRejection", Local(1010));
pub(crate) static LONG_TERM_REJECTION: Error = error("longTermRejection", Local(1011));
pub(crate) static REMOTE_USER_BUSY_AGAIN: Error = error("remoteUserBusyAgain", Local(1012));
pub(crate) static FAILURE_TO_MATCH: Error = error("failureToMatch", Local(1013));

const IDENTIFIER: Field = optional("ccIdentifier", &CALL_IDENTIFIER);

static REQUEST: Type = open_sequence(
    &[
        field("numberA", &ENDPOINT_ADDRESS),
        field("numberB", &ENDPOINT_ADDRESS),
        IDENTIFIER,
        field("service", &SERVICES),
        field("can-retain-service", &BOOLEAN),
        optional("retain-sig-connection", &BOOLEAN),
        EXTENSIONS,
    ],
    &[],
);
static ACCEPTANCE: Type = open_sequence(&[field("retain-service", &BOOLEAN), EXTENSIONS], &[]);
const REFUSALS: &[&Error] =
    &[&SHORT_TERM_REJECTION, &LONG_TERM_REJECTION, &INTERACTION_NOT_ALLOWED, &UNDEFINED];

static SHORT: Type = open_sequence(&[IDENTIFIER, EXTENSIONS], &[]);
static LONG: Type = open_sequence(
    &[
        optional("numberA", &ENDPOINT_ADDRESS),
        optional("numberB", &ENDPOINT_ADDRESS),
        IDENTIFIER,
        optional("service", &SERVICES),
        EXTENSIONS,
    ],
    &[],
);
static SHORT_OR_LONG: Type = open_choice(&[field("shortArg", &SHORT), field("longArg", &LONG)], &[]);

pub(crate) static CCBS_REQUEST: Operation =
    operation("ccbsRequest", Local(40), STANDARD).takes(&REQUEST).returns(&ACCEPTANCE).fails_with(REFUSALS);

pub(crate) static CCNR_REQUEST: Operation =
    operation("ccnrRequest", Local(27), STANDARD).takes(&REQUEST).returns(&ACCEPTANCE).fails_with(REFUSALS);

pub(crate) static CANCEL: Operation =
    operation("ccCancel", Local(28), STANDARD).takes_field(optional("argument", &SHORT_OR_LONG));

pub(crate) static EXEC_POSSIBLE: Operation =
    operation("ccExecPossible", Local(29), STANDARD).takes_field(optional("argument", &SHORT_OR_LONG));

pub(crate) static RINGOUT: Operation = operation("ccRingout", Local(31), STANDARD)
    .takes_field(optional("argument", &SHORT))
    .fails_with(&[&REMOTE_USER_BUSY_AGAIN, &FAILURE_TO_MATCH, &UNDEFINED]);

pub(crate) static SUSPEND: Operation =
    operation("ccSuspend", Local(32), STANDARD).takes_field(optional("argument", &SHORT));

pub(crate) static RESUME: Operation =
    operation("ccResume", Local(33), STANDARD).takes_field(optional("argument", &SHORT_OR_LONG));
