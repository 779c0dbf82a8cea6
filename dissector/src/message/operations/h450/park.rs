//! H.450.5 clause 11: call park and call pickup.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::h225::common::CALL_IDENTIFIER;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "H.450.5";

pub(super) const OPERATIONS: &[&Operation] = &[
    &CP_REQUEST,
    &CP_SETUP,
    &GROUP_INDICATION_ON,
    &GROUP_INDICATION_OFF,
    &PICKREQU,
    &PICKUP,
    &PICK_EXE,
    &CP_NOTIFY,
    &CPICKUP_NOTIFY,
];

pub(crate) static CALL_PICKUP_ID_INVALID: Error = error("callPickupIdInvalid", Local(2000));
pub(crate) static CALL_ALREADY_PICKED_UP: Error = error("callAlreadyPickedUp", Local(2001));

static POSITION: Type = integer(0, 65535);
const CALL_PICKUP_ID: Field = field("callPickupId", &CALL_IDENTIFIER);
const PICKING_UP_NUMBER: Field = field("picking-upNumber", &ENDPOINT_ADDRESS);
const GROUP_MEMBER: Field = field("groupMemberUserNr", &ENDPOINT_ADDRESS);

static PARK_ARGUMENT: Type = open_sequence(
    &[
        field("parkingNumber", &ENDPOINT_ADDRESS),
        field("parkedNumber", &ENDPOINT_ADDRESS),
        field("parkedToNumber", &ENDPOINT_ADDRESS),
        optional("parkedToPosition", &POSITION),
        EXTENSION_ARG,
    ],
    &[],
);

static PARK_RESULT: Type = open_sequence(
    &[
        field("parkedToNumber", &ENDPOINT_ADDRESS),
        optional("parkedToPosition", &POSITION),
        field(
            "parkCondition",
            &open_enumerated(&[
                (0, "unspecified"),
                (1, "parkedToUserIdle"),
                (2, "parkedToUserBusy"),
                (3, "parkedToGroup"),
            ]),
        ),
        EXTENSION_RES,
    ],
    &[],
);

const PARK_ERRORS: &[&Error] =
    &[&NOT_AVAILABLE, &INVALID_CALL_STATE, &RESOURCE_UNAVAILABLE, &INTERACTION_NOT_ALLOWED, &UNDEFINED];

pub(crate) static CP_REQUEST: Operation = operation("cpRequest", Local(106), STANDARD)
    .takes(&PARK_ARGUMENT)
    .returns(&PARK_RESULT)
    .fails_with(PARK_ERRORS);

pub(crate) static CP_SETUP: Operation = operation("cpSetup", Local(107), STANDARD)
    .takes(&PARK_ARGUMENT)
    .returns(&PARK_RESULT)
    .fails_with(PARK_ERRORS);

pub(crate) static GROUP_INDICATION_ON: Operation = operation("groupIndicationOn", Local(108), STANDARD)
    .takes(&open_sequence(
        &[
            CALL_PICKUP_ID,
            GROUP_MEMBER,
            field("retrieveCallType", &open_enumerated(&[(0, "parkedCall"), (1, "alertingCall")])),
            field("partyToRetrieve", &ENDPOINT_ADDRESS),
            field("retrieveAddress", &ENDPOINT_ADDRESS),
            optional("parkPosition", &POSITION),
            EXTENSION_ARG,
        ],
        &[],
    ))
    .returns(&PLAIN_RESULT)
    .fails_with(&[&UNDEFINED]);

pub(crate) static GROUP_INDICATION_OFF: Operation = operation("groupIndicationOff", Local(109), STANDARD)
    .takes(&open_sequence(&[CALL_PICKUP_ID, GROUP_MEMBER, EXTENSION_ARG], &[]))
    .returns(&PLAIN_RESULT)
    .fails_with(&[&INVALID_CALL_STATE, &UNDEFINED]);

pub(crate) static PICKREQU: Operation = operation("pickrequ", Local(110), STANDARD)
    .takes(&open_sequence(
        &[
            PICKING_UP_NUMBER,
            optional("callPickupId", &CALL_IDENTIFIER),
            optional("partyToRetrieve", &ENDPOINT_ADDRESS),
            field("retrieveAddress", &ENDPOINT_ADDRESS),
            optional("parkPosition", &POSITION),
            EXTENSION_ARG,
        ],
        &[],
    ))
    .returns(&open_sequence(&[CALL_PICKUP_ID, EXTENSION_RES], &[]))
    .fails_with(&[&UNDEFINED, &CALL_ALREADY_PICKED_UP]);

pub(crate) static PICKUP: Operation = operation("pickup", Local(111), STANDARD)
    .takes(&open_sequence(&[CALL_PICKUP_ID, PICKING_UP_NUMBER, EXTENSION_ARG], &[]))
    .returns(&PLAIN_RESULT)
    .fails_with(&[&UNDEFINED, &CALL_ALREADY_PICKED_UP]);

pub(crate) static PICK_EXE: Operation = operation("pickExe", Local(112), STANDARD)
    .takes(&open_sequence(
        &[CALL_PICKUP_ID, PICKING_UP_NUMBER, field("partyToRetrieve", &ENDPOINT_ADDRESS), EXTENSION_ARG],
        &[],
    ))
    .returns(&PLAIN_RESULT)
    .fails_with(&[&UNDEFINED, &CALL_PICKUP_ID_INVALID]);

pub(crate) static CP_NOTIFY: Operation = operation("cpNotify", Local(113), STANDARD).takes_field(optional(
    "argument",
    &open_sequence(&[optional("parkingNumber", &ENDPOINT_ADDRESS), EXTENSION_ARG], &[]),
));

pub(crate) static CPICKUP_NOTIFY: Operation =
    operation("cpickupNotify", Local(114), STANDARD).takes_field(optional(
        "argument",
        &open_sequence(&[optional("picking-upNumber", &ENDPOINT_ADDRESS), EXTENSION_ARG], &[]),
    ));
