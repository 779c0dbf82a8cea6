//! EN 300 130-1: malicious call identification.

use super::common::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "EN 300 130-1";

pub(super) const OPERATIONS: &[&Operation] = &[&REQUEST];

pub(crate) static REQUEST: Operation =
    operation("mCIDRequest", Local(3), STANDARD).returns_nothing().fails_with(&[
        &NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &NOT_INCOMING_CALL,
        &INTERACTION_NOT_ALLOWED,
    ]);
