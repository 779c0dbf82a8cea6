//! ETSI DSS1.

use super::{Error, Operation};

pub(crate) mod common;
pub(crate) mod ect;
pub(crate) mod three_party;

pub(super) static OPERATIONS: &[&[&Operation]] = &[three_party::OPERATIONS, ect::OPERATIONS];

/// The errors that no operation lists.
pub(super) static ERRORS: &[&Error] = &[];
