//! ETSI DSS1.

use super::{Error, Operation};

pub(crate) mod aoc;
pub(crate) mod ccbs;
pub(crate) mod ccnr;
pub(crate) mod common;
pub(crate) mod conference;
pub(crate) mod cug;
pub(crate) mod diversion;
pub(crate) mod ect;
pub(crate) mod mcid;
pub(crate) mod mwi;
pub(crate) mod named;
pub(crate) mod status;
pub(crate) mod three_party;
pub(crate) mod user_to_user;

pub(super) static OPERATIONS: &[&[&Operation]] = &[
    three_party::OPERATIONS,
    ect::OPERATIONS,
    diversion::OPERATIONS,
    aoc::OPERATIONS,
    ccbs::OPERATIONS,
    ccnr::OPERATIONS,
    mwi::OPERATIONS,
    mcid::OPERATIONS,
    conference::OPERATIONS,
    cug::OPERATIONS,
    user_to_user::OPERATIONS,
    status::OPERATIONS,
    named::OPERATIONS,
];

/// The errors that no operation lists.
pub(super) static ERRORS: &[&Error] = named::ERRORS;
