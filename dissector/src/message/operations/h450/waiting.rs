//! H.450.6: call waiting.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "H.450.6";

pub(super) const OPERATIONS: &[&Operation] = &[&CALL_WAITING];

pub(crate) static CALL_WAITING: Operation =
    operation("callWaiting", Local(105), STANDARD).takes_field(optional(
        "argument",
        &open_sequence(&[optional("nbOfAddWaitingCalls", &integer(0, 255)), EXTENSION_ARG], &[]),
    ));
