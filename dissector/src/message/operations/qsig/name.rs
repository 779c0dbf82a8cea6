//! ECMA-164: name identification. NI-2 and DMS-100 use the same operations.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "ECMA-164";

pub(super) const OPERATIONS: &[&Operation] = &[&CALLING_NAME, &CALLED_NAME, &CONNECTED_NAME, &BUSY_NAME];

static NAME_DATA: Type = text(Charset::Legacy, 1, 50);
static NAME_SET: Type =
    sequence(&[field("nameData", &NAME_DATA), optional("characterSet", &Type::CharacterSet)]);

pub(super) static NAME: Type = choice(&[
    field("namePresentationAllowedSimple", &NAME_DATA).implicit(0),
    field("namePresentationAllowedExtended", &NAME_SET).implicit(1),
    field("namePresentationRestrictedSimple", &NAME_DATA).implicit(2),
    field("namePresentationRestrictedExtended", &NAME_SET).implicit(3),
    null("nameNotAvailable").implicit(4),
    null("namePresentationRestrictedNull").implicit(7),
]);

static ARGUMENT: Type = choice(&[
    field("name", &NAME),
    field(
        "nameSequence",
        &sequence(&[field("name", &NAME), optional("extension", &choice(&extension_at(5)))]),
    ),
]);

pub(crate) static CALLING_NAME: Operation = operation("callingName", Local(0), STANDARD).takes(&ARGUMENT);
pub(crate) static CALLED_NAME: Operation = operation("calledName", Local(1), STANDARD).takes(&ARGUMENT);
pub(crate) static CONNECTED_NAME: Operation = operation("connectedName", Local(2), STANDARD).takes(&ARGUMENT);
pub(crate) static BUSY_NAME: Operation = operation("busyName", Local(3), STANDARD).takes(&ARGUMENT);
