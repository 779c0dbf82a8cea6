//! ECMA-176: path replacement.

use super::common::*;
use super::transfer::{
    CALL_IDENTITY, ESTABLISHMENT_FAILURE, INVALID_REROUTEING_NUMBER, REROUTEING_NUMBER,
    UNRECOGNIZED_CALL_IDENTITY,
};
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "ECMA-176";

pub(super) const OPERATIONS: &[&Operation] = &[&INVITE, &PROPOSE, &SETUP, &RETAIN];

pub(crate) static COLLISION: Error = error("collision", Local(1001));
pub(crate) static PERMANENTLY_UNACHIEVABLE: Error = error("criteriaPermanentlyUnachievable", Local(1002));
pub(crate) static TEMPORARILY_UNACHIEVABLE: Error = error("criteriaTemporarilyUnachievable", Local(1003));

/// pathReplaceSetup lists the first six, and pathReplaceRetain the first nine.
const ERRORS: &[&Error] = &[
    &PERMANENTLY_UNACHIEVABLE,
    &TEMPORARILY_UNACHIEVABLE,
    &INVALID_REROUTEING_NUMBER,
    &UNRECOGNIZED_CALL_IDENTITY,
    &TEMPORARILY_UNAVAILABLE,
    &UNSPECIFIED,
    &NOT_AVAILABLE,
    &INTERACTION_NOT_ALLOWED,
    &ESTABLISHMENT_FAILURE,
    &COLLISION,
];

static PROPOSAL: Type = sequence(&[CALL_IDENTITY, REROUTEING_NUMBER, EXTENSIONS]);

pub(crate) static INVITE: Operation =
    operation("pathReplaceInvite", Local(86), STANDARD).takes_field(DUMMY_ARGUMENT).fails_with(ERRORS);

pub(crate) static PROPOSE: Operation =
    operation("pathReplacePropose", Local(4), STANDARD).takes(&PROPOSAL).fails_with(ERRORS);

pub(crate) static SETUP: Operation = operation("pathReplaceSetup", Local(5), STANDARD)
    .takes(&sequence(&[CALL_IDENTITY, EXTENSIONS]))
    .returns_field(DUMMY_RESULT)
    .fails_with(ERRORS.split_at(6).0);

pub(crate) static RETAIN: Operation = operation("pathReplaceRetain", Local(6), STANDARD)
    .takes(&PROPOSAL)
    .returns_field(DUMMY_RESULT)
    .fails_with(ERRORS.split_at(9).0);
