use super::Operation;

pub(super) static NI2_OPERATIONS: &[&[&Operation]] = &[];
pub(super) static DMS100_OPERATIONS: &[&[&Operation]] = &[];
