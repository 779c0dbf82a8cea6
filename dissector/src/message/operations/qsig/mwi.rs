//! ECMA-242: message waiting indication. ECMA-347 gives the same codes and types other names.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::h450::mwi::{INVALID_MSG_CENTRE_ID, NOT_ACTIVATED, SERVICES};
use crate::message::operations::{Code::Local, Error, Operation, operation};

pub(crate) const STANDARD: &str = "ECMA-242";

pub(super) const OPERATIONS: &[&Operation] = &[&ACTIVATE, &DEACTIVATE, &INTERROGATE];

static CENTRE_ID: Type = choice(&[
    field("integer", &integer(0, 65535)).implicit(0),
    field("partyNumber", &PARTY_NUMBER).explicit(1),
    field("numericString", &text(Charset::Numeric, 1, 10)).implicit(2),
]);
static MESSAGE_EXTENSION: Type = choice(&extension_at(6));

const SERVED_USER: Field = field("servedUserNr", &PARTY_NUMBER);
const SERVICE: Field = field("basicService", &SERVICES);
const CENTRE: Field = optional("msgCentreId", &CENTRE_ID);
const COUNT: Field = optional("nbOfMessages", &integer(0, 65535)).implicit(3);
const ORIGINATOR: Field = optional("originatingNr", &PARTY_NUMBER).explicit(4);
const TIMESTAMP: Field = optional("timestamp", &text(Charset::GeneralizedTime, 12, 19));
const PRIORITY: Field = optional("priority", &integer(0, 9)).implicit(5);
const EXTENSION: Field = optional("argumentExt", &MESSAGE_EXTENSION);

static SELECTION: Type =
    sequence(&[SERVED_USER, SERVICE, CENTRE, optional("argumentExt", &choice(&extension_at(3)))]);
static WAITING: Type = sequence(&[SERVICE, CENTRE, COUNT, ORIGINATOR, TIMESTAMP, PRIORITY, EXTENSION]);

const ERRORS: &[&Error] =
    &[&USER_NOT_SUBSCRIBED, &INVALID_SERVED_USER_NR, &BASIC_SERVICE_NOT_PROVIDED, &UNSPECIFIED];

pub(crate) static ACTIVATE: Operation = operation("mwiActivate", Local(80), STANDARD)
    .takes(&sequence(&[SERVED_USER, SERVICE, CENTRE, COUNT, ORIGINATOR, TIMESTAMP, PRIORITY, EXTENSION]))
    .returns_field(DUMMY_RESULT)
    .fails_with(ERRORS);

pub(crate) static DEACTIVATE: Operation = operation("mwiDeactivate", Local(81), STANDARD)
    .takes(&SELECTION)
    .returns_field(DUMMY_RESULT)
    .fails_with(ERRORS);

pub(crate) static INTERROGATE: Operation = operation("mwiInterrogate", Local(82), STANDARD)
    .takes(&SELECTION)
    .returns(&sized_list(&field("mwiInterrogateResElt", &WAITING), 1, 10))
    .fails_with(&[
        &USER_NOT_SUBSCRIBED,
        &INVALID_SERVED_USER_NR,
        &BASIC_SERVICE_NOT_PROVIDED,
        &NOT_ACTIVATED,
        &INVALID_MSG_CENTRE_ID,
        &UNSPECIFIED,
    ]);
