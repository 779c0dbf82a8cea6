//! EN 301 065-1: completion of calls on no reply. After the request it uses the operations of CCBS.

use super::ccbs::*;
use super::common::*;
use crate::message::operations::{Operation, global, operation};

pub(crate) const STANDARD: &str = "EN 301 065-1";

pub(super) const OPERATIONS: &[&Operation] = &[&REQUEST, &INTERROGATE, &T_REQUEST];

pub(crate) static REQUEST: Operation = operation("cCNRRequest", global!(0, 4, 0, 1065, 1, 1), STANDARD)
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
    ]);

pub(crate) static INTERROGATE: Operation =
    operation("cCNRInterrogate", global!(0, 4, 0, 1065, 1, 2), STANDARD)
        .takes(&QUESTION)
        .returns(&ACTIVE_REQUESTS)
        .fails_with(&[&INVALID_REFERENCE, &NOT_SUBSCRIBED]);

pub(crate) static T_REQUEST: Operation = operation("cCNR-T-Request", global!(0, 4, 0, 1065, 2, 1), STANDARD)
    .takes(&T_ARGUMENT)
    .returns_field(T_RESULT)
    .fails_with(T_ERRORS);
