use super::{Error, Operation};

pub(super) static OPERATIONS: &[&[&Operation]] = &[];

/// The errors that no operation lists.
pub(super) static ERRORS: &[&Error] = &[];
