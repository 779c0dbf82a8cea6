//! ECMA-186: call completion.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::h450::completion::{
    FAILURE_TO_MATCH, LONG_TERM_REJECTION, REMOTE_USER_BUSY_AGAIN, SHORT_TERM_REJECTION,
};
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "ECMA-186";

pub(super) const OPERATIONS: &[&Operation] =
    &[&CCBS_REQUEST, &CCNR_REQUEST, &CANCEL, &EXEC_POSSIBLE, &PATH_RESERVE, &RINGOUT, &SUSPEND, &RESUME];

pub(crate) static FAILED_DUE_TO_INTERWORKING: Error = error("failedDueToInterworking", Local(1014));

static CC_EXTENSION: Type = choice(&dummy_at(14));
const EXTENSION: Field = optional("extension", &CC_EXTENSION);
const ARGUMENT: Field = optional("argument", &CC_EXTENSION);
const NUMBER_B: Field = field("numberB", &PARTY_NUMBER);
const SERVICE: Field = field("service", &EMBEDDED_ELEMENTS);
const SUBADDRESS_A: Field = optional("subaddrA", &PARTY_SUBADDRESS).explicit(10);
const SUBADDRESS_B: Field = optional("subaddrB", &PARTY_SUBADDRESS).explicit(11);

static REQUEST: Type = sequence(&[
    field("numberA", &PRESENTED_NUMBER_UNSCREENED),
    NUMBER_B,
    SERVICE,
    SUBADDRESS_A,
    SUBADDRESS_B,
    optional("can-retain-service", &BOOLEAN).implicit(12),
    optional("retain-sig-connection", &BOOLEAN).implicit(13),
    EXTENSION,
]);
static ACCEPTANCE: Type = sequence(&[
    optional("no-path-reservation", &BOOLEAN).implicit(0),
    optional("retain-service", &BOOLEAN).implicit(1),
    EXTENSION,
]);
const REFUSALS: &[&Error] =
    &[&SHORT_TERM_REJECTION, &LONG_TERM_REJECTION, &INTERACTION_NOT_ALLOWED, &UNSPECIFIED];

static FULL: Type =
    sequence(&[field("numberA", &PARTY_NUMBER), NUMBER_B, SERVICE, SUBADDRESS_A, SUBADDRESS_B, EXTENSION]);
static FULL_OR_BARE: Type = choice(&[field("fullArg", &FULL).implicit(0), field("extArg", &CC_EXTENSION)]);

pub(crate) static CCBS_REQUEST: Operation =
    operation("ccbsRequest", Local(40), STANDARD).takes(&REQUEST).returns(&ACCEPTANCE).fails_with(REFUSALS);

pub(crate) static CCNR_REQUEST: Operation =
    operation("ccnrRequest", Local(27), STANDARD).takes(&REQUEST).returns(&ACCEPTANCE).fails_with(REFUSALS);

pub(crate) static CANCEL: Operation = operation("ccCancel", Local(28), STANDARD).takes(&FULL_OR_BARE);

pub(crate) static EXEC_POSSIBLE: Operation =
    operation("ccExecPossible", Local(29), STANDARD).takes(&FULL_OR_BARE);

pub(crate) static PATH_RESERVE: Operation = operation("ccPathReserve", Local(30), STANDARD)
    .takes_field(ARGUMENT)
    .returns_field(optional("result", &CC_EXTENSION))
    .fails_with(&[&REMOTE_USER_BUSY_AGAIN, &FAILURE_TO_MATCH, &FAILED_DUE_TO_INTERWORKING, &UNSPECIFIED]);

pub(crate) static RINGOUT: Operation = operation("ccRingout", Local(31), STANDARD)
    .takes_field(ARGUMENT)
    .fails_with(&[&REMOTE_USER_BUSY_AGAIN, &FAILURE_TO_MATCH, &UNSPECIFIED]);

pub(crate) static SUSPEND: Operation = operation("ccSuspend", Local(32), STANDARD).takes_field(ARGUMENT);
pub(crate) static RESUME: Operation = operation("ccResume", Local(33), STANDARD).takes_field(ARGUMENT);
