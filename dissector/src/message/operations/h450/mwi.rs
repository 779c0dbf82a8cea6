//! H.450.7: message waiting indication.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "H.450.7";

pub(super) const OPERATIONS: &[&Operation] = &[&ACTIVATE, &DEACTIVATE, &INTERROGATE];

pub(crate) static NOT_ACTIVATED: Error = error("notActivated", Local(31));
pub(crate) static INVALID_MSG_CENTRE_ID: Error = error("invalidMsgCentreId", Local(1018));

/// QSIG has the same list. PER counts places in it, so the reserved values are needed too.
pub(crate) static SERVICES: Type = enumerated(&[
    (0, "allServices"),
    (1, "speech"),
    (2, "unrestrictedDigitalInformation"),
    (3, "audio3100Hz"),
    (32, "telephony"),
    (33, "teletex"),
    (34, "telefaxGroup4Class1"),
    (35, "videotexSyntaxBased"),
    (36, "videotelephony"),
    (37, "telefaxGroup2-3"),
    (38, "reservedNotUsed1"),
    (39, "reservedNotUsed2"),
    (40, "reservedNotUsed3"),
    (41, "reservedNotUsed4"),
    (42, "reservedNotUsed5"),
    (51, "email"),
    (52, "video"),
    (53, "fileTransfer"),
    (54, "shortMessageService"),
    (55, "speechAndVideo"),
    (56, "speechAndFax"),
    (57, "speechAndEmail"),
    (58, "videoAndFax"),
    (59, "videoAndEmail"),
    (60, "faxAndEmail"),
    (61, "speechVideoAndFax"),
    (62, "speechVideoAndEmail"),
    (63, "speechFaxAndEmail"),
    (64, "videoFaxAndEmail"),
    (65, "speechVideoFaxAndEmail"),
    (66, "multimediaUnknown"),
    (67, "serviceUnknown"),
    (68, "futureReserve1"),
    (69, "futureReserve2"),
    (70, "futureReserve3"),
    (71, "futureReserve4"),
    (72, "futureReserve5"),
    (73, "futureReserve6"),
    (74, "futureReserve7"),
    (75, "futureReserve8"),
]);

static CENTRE_ID: Type = choice(&[
    field("integer", &integer(0, 65535)),
    field("partyNumber", &ENDPOINT_ADDRESS),
    field("numericString", &text(Charset::Numeric, 1, 10)),
]);

const SERVED_USER: Field = field("servedUserNr", &ENDPOINT_ADDRESS);
const SERVICE: Field = field("basicService", &SERVICES);
const CENTRE: Field = optional("msgCentreId", &CENTRE_ID);
const COUNT: Field = optional("nbOfMessages", &integer(0, 65535));
const ORIGINATOR: Field = optional("originatingNr", &ENDPOINT_ADDRESS);
const TIMESTAMP: Field = optional("timestamp", &text(Charset::GeneralizedTime, 12, 19));
const PRIORITY: Field = optional("priority", &integer(0, 9));
const RESULT: Field = optional("result", &MIXED_EXTENSIONS);

static SELECTION: Type =
    open_sequence(&[SERVED_USER, SERVICE, CENTRE, optional("callbackReq", &BOOLEAN), EXTENSION_ARG], &[]);
static WAITING: Type =
    open_sequence(&[SERVICE, CENTRE, COUNT, ORIGINATOR, TIMESTAMP, PRIORITY, EXTENSION_ARG], &[]);

const ERRORS: &[&Error] =
    &[&USER_NOT_SUBSCRIBED, &INVALID_SERVED_USER_NUMBER, &BASIC_SERVICE_NOT_PROVIDED, &UNDEFINED];

pub(crate) static ACTIVATE: Operation = operation("mwiActivate", Local(80), STANDARD)
    .takes(&open_sequence(
        &[SERVED_USER, SERVICE, CENTRE, COUNT, ORIGINATOR, TIMESTAMP, PRIORITY, EXTENSION_ARG],
        &[],
    ))
    .returns_field(RESULT)
    .fails_with(ERRORS);

pub(crate) static DEACTIVATE: Operation = operation("mwiDeactivate", Local(81), STANDARD)
    .takes(&SELECTION)
    .returns_field(RESULT)
    .fails_with(ERRORS);

pub(crate) static INTERROGATE: Operation = operation("mwiInterrogate", Local(82), STANDARD)
    .takes(&SELECTION)
    .returns(&sized_list(&field("mwiInterrogateResElt", &WAITING), 1, 64))
    .fails_with(&[
        &USER_NOT_SUBSCRIBED,
        &INVALID_SERVED_USER_NUMBER,
        &NOT_ACTIVATED,
        &INVALID_MSG_CENTRE_ID,
        &UNDEFINED,
    ]);
