//! H.450, on H.225.0.

use super::{Error, Operation};

pub(crate) mod common;
pub(crate) mod completion;
pub(crate) mod diversion;
pub(crate) mod hold;
pub(crate) mod information;
pub(crate) mod intrusion;
pub(crate) mod mwi;
pub(crate) mod name;
pub(crate) mod offer;
pub(crate) mod park;
pub(crate) mod transfer;
pub(crate) mod waiting;

pub(super) static OPERATIONS: &[&[&Operation]] = &[
    transfer::OPERATIONS,
    diversion::OPERATIONS,
    hold::OPERATIONS,
    park::OPERATIONS,
    waiting::OPERATIONS,
    mwi::OPERATIONS,
    name::OPERATIONS,
    completion::OPERATIONS,
    offer::OPERATIONS,
    intrusion::OPERATIONS,
    information::OPERATIONS,
];

/// The errors that no operation lists.
pub(super) static ERRORS: &[&Error] = &[
    &common::REJECTED_BY_NETWORK,
    &common::REJECTED_BY_USER,
    &common::INSUFFICIENT_INFORMATION,
    &common::NOT_INCOMING_CALL,
    &common::CALL_FAILURE,
    &common::PROCEDURAL_ERROR,
];
