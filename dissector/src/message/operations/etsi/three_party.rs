//! ETS 300 188-1 table 1: three-party.

use super::common::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "ETS 300 188-1";

pub(super) const OPERATIONS: &[&Operation] = &[&BEGIN_3PTY, &END_3PTY];

pub(crate) static BEGIN_3PTY: Operation =
    operation("begin3PTY", Local(4), STANDARD).returns_nothing().fails_with(&[
        &NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &RESOURCE_UNAVAILABLE,
        &INTERACTION_NOT_ALLOWED,
    ]);

pub(crate) static END_3PTY: Operation =
    operation("end3PTY", Local(5), STANDARD).returns_nothing().fails_with(&[&INVALID_CALL_STATE]);
