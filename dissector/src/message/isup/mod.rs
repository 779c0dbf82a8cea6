mod codes;
pub(crate) mod parameters;

pub(crate) use codes::{MessageType, ParameterId};
