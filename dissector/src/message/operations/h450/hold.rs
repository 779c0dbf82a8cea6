//! H.450.4: call hold.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "H.450.4";

pub(super) const OPERATIONS: &[&Operation] =
    &[&HOLD_NOTIFIC, &RETRIEVE_NOTIFIC, &REMOTE_HOLD, &REMOTE_RETRIEVE];

const ARGUMENT: Field = optional("argument", &PLAIN_ARGUMENT);
const RESULT: Field = optional("result", &PLAIN_RESULT);

pub(crate) static HOLD_NOTIFIC: Operation =
    operation("holdNotific", Local(101), STANDARD).takes_field(ARGUMENT);

pub(crate) static RETRIEVE_NOTIFIC: Operation =
    operation("retrieveNotific", Local(102), STANDARD).takes_field(ARGUMENT);

pub(crate) static REMOTE_HOLD: Operation =
    operation("remoteHold", Local(103), STANDARD).takes_field(ARGUMENT).returns_field(RESULT).fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &RESOURCE_UNAVAILABLE,
        &INTERACTION_NOT_ALLOWED,
        &UNDEFINED,
    ]);

pub(crate) static REMOTE_RETRIEVE: Operation = operation("remoteRetrieve", Local(104), STANDARD)
    .takes_field(ARGUMENT)
    .returns_field(RESULT)
    .fails_with(&[&INVALID_CALL_STATE, &UNDEFINED]);
