//! ECMA-165: the errors and types that QSIG services share.

use crate::message::codec::schema::*;
pub(super) use crate::message::operations::etsi::common::{
    ADDRESS, EMBEDDED_ELEMENTS, INVALID_SERVED_USER_NR, PARTY_NUMBER, PARTY_SUBADDRESS,
    PRESENTED_ADDRESS_SCREENED, PRESENTED_NUMBER_SCREENED, PRESENTED_NUMBER_UNSCREENED,
};
// H.450 took these errors over, with their names and their codes.
pub(crate) use crate::message::operations::h450::common::{
    BASIC_SERVICE_NOT_PROVIDED, CALL_FAILURE, INSUFFICIENT_INFORMATION, INTERACTION_NOT_ALLOWED,
    INVALID_CALL_STATE, NOT_AUTHORIZED, NOT_AVAILABLE, NOT_INCOMING_CALL, PROCEDURAL_ERROR,
    REJECTED_BY_NETWORK, REJECTED_BY_USER, RESOURCE_UNAVAILABLE, TEMPORARILY_UNAVAILABLE,
    USER_NOT_SUBSCRIBED,
};
use crate::message::operations::{Code::Local, Error, error};

pub(crate) static UNSPECIFIED: Error = error("unspecified", Local(1008)).with(&EXTENSION);

static EXTENSION: Type =
    sequence(&[field("extensionId", &OBJECT_IDENTIFIER), optional("extensionArgument", &ANY)]);
static EXTENSION_LIST: Type = list(&field("extension", &EXTENSION));

/// The alternatives of a manufacturer's extension: one under `tag`, or several under the next tag.
pub(super) const fn extension_at(tag: u32) -> [Field; 2] {
    [field("single", &EXTENSION).implicit(tag), field("multiple", &EXTENSION_LIST).implicit(tag + 1)]
}

/// The same, or nothing.
pub(super) const fn dummy_at(tag: u32) -> [Field; 3] {
    let [single, multiple] = extension_at(tag);
    [null("null"), single, multiple]
}

static USUAL_EXTENSION: Type = choice(&extension_at(1));
static DUMMY: Type = choice(&dummy_at(1));

pub(super) const EXTENSIONS: Field = optional("extension", &USUAL_EXTENSION);

// They say nothing, so equipment that leaves them out is understood.
pub(super) const DUMMY_ARGUMENT: Field = optional("argument", &DUMMY);
pub(super) const DUMMY_RESULT: Field = optional("result", &DUMMY);
