//! H.450.8: name identification.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "H.450.8";

pub(super) const OPERATIONS: &[&Operation] = &[&CALLING_NAME, &ALERTING_NAME, &CONNECTED_NAME, &BUSY_NAME];

const SIMPLE: Field = field("simpleName", &text(Charset::Legacy, 1, 50));
const EXTENDED: Field = field("extendedName", &text(Charset::Bmp, 1, 256));

static NAME: Type = open_choice(
    &[
        field("namePresentationAllowed", &open_choice(&[SIMPLE, EXTENDED], &[])),
        field("namePresentationRestricted", &open_choice(&[SIMPLE, EXTENDED, null("restrictedNull")], &[])),
        null("nameNotAvailable"),
    ],
    &[],
);

static ARGUMENT: Type = open_sequence(&[field("name", &NAME), EXTENSION_ARG], &[]);

pub(crate) static CALLING_NAME: Operation = operation("callingName", Local(0), STANDARD).takes(&ARGUMENT);
pub(crate) static ALERTING_NAME: Operation = operation("alertingName", Local(1), STANDARD).takes(&ARGUMENT);
pub(crate) static CONNECTED_NAME: Operation = operation("connectedName", Local(2), STANDARD).takes(&ARGUMENT);
pub(crate) static BUSY_NAME: Operation = operation("busyName", Local(3), STANDARD).takes(&ARGUMENT);
