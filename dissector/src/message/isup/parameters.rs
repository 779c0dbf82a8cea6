//! The layouts of parameters.

use super::codes::ParameterId;
use crate::message::codec::schema::Field;

/// Q.763 clause 3.
pub(crate) static PARAMETERS: &[(ParameterId, Field)] = &[];

/// Where T1.113 adds a parameter or lays one out differently.
pub(crate) static ANSI_PARAMETERS: &[(ParameterId, Field)] = &[];
