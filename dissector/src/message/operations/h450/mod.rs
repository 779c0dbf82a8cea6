//! H.450, on H.225.0.

use super::{Error, Operation};

pub(crate) mod common;
pub(crate) mod hold;
pub(crate) mod park;

pub(super) static OPERATIONS: &[&[&Operation]] = &[hold::OPERATIONS, park::OPERATIONS];

/// The errors that no operation lists.
pub(super) static ERRORS: &[&Error] = &[
    &common::REJECTED_BY_NETWORK,
    &common::REJECTED_BY_USER,
    &common::INSUFFICIENT_INFORMATION,
    &common::NOT_INCOMING_CALL,
    &common::CALL_FAILURE,
    &common::PROCEDURAL_ERROR,
];
