//! EN 300 196-1: the status request procedure.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Operation, global, operation};

pub(crate) const STANDARD: &str = "EN 300 196-1";

pub(super) const OPERATIONS: &[&Operation] = &[&REQUEST];

pub(crate) static REQUEST: Operation = operation("statusRequest", global!(0, 4, 0, 196, 9, 1), STANDARD)
    .takes(&sequence(&[
        field("compatibilityMode", &enumerated(&[(0, "allBasicServices"), (1, "oneOrMoreBasicServices")])),
        Q931_ELEMENTS,
    ]))
    .returns_field(field(
        "statusResult",
        &enumerated(&[(0, "compatibleAndFree"), (1, "compatibleAndBusy"), (2, "incompatible")]),
    ));
