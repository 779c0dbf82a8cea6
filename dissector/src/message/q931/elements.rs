//! The layouts of information elements.

use super::codes::ElementId;
use crate::message::codec::schema::Field;

/// Codeset, identifier and declaration. The contents of a single-octet element are that octet.
pub(crate) static ELEMENTS: &[(u8, ElementId, Field)] = &[];
