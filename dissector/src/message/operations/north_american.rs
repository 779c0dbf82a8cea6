use super::{Error, Operation};

pub(super) static NI2_OPERATIONS: &[&[&Operation]] = &[];
pub(super) static DMS100_OPERATIONS: &[&[&Operation]] = &[];
pub(super) static NI2_ERRORS: &[&Error] = &[];
pub(super) static DMS100_ERRORS: &[&Error] = &[];
