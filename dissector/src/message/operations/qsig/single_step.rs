//! ECMA-300: single-step call transfer.

use super::common::*;
use super::name::NAME;
use super::transfer::{ESTABLISHMENT_FAILURE, INVALID_REROUTEING_NUMBER, REROUTEING_NUMBER};
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Operation, operation};

pub(crate) const STANDARD: &str = "ECMA-300";

pub(super) const OPERATIONS: &[&Operation] = &[&INITIATE, &SETUP, &POST_DIAL, &DIGIT_INFO];

const TRANSFERRING_ADDRESS: Field = optional("transferringAddress", &PRESENTED_ADDRESS_SCREENED);
const TRANSFERRING_NAME: Field = optional("transferringName", &NAME);

pub(crate) static INITIATE: Operation = operation("ssctInitiate", Local(99), STANDARD)
    .takes(&sequence(&[
        REROUTEING_NUMBER,
        field("transferredAddress", &PRESENTED_ADDRESS_SCREENED),
        field("awaitConnect", &BOOLEAN),
        optional("transferredName", &NAME).explicit(1),
        TRANSFERRING_ADDRESS.explicit(2),
        TRANSFERRING_NAME.explicit(3),
        optional("argumentExtension", &choice(&extension_at(4))),
    ]))
    .returns_field(DUMMY_RESULT)
    .fails_with(&[
        &NOT_AVAILABLE,
        &INVALID_CALL_STATE,
        &INVALID_REROUTEING_NUMBER,
        &ESTABLISHMENT_FAILURE,
        &INTERACTION_NOT_ALLOWED,
        &UNSPECIFIED,
    ]);

pub(crate) static SETUP: Operation = operation("ssctSetup", Local(100), STANDARD).takes(&sequence(&[
    TRANSFERRING_ADDRESS.explicit(1),
    TRANSFERRING_NAME.explicit(2),
    optional("argumentExtension", &choice(&extension_at(3))),
]));

pub(crate) static POST_DIAL: Operation =
    operation("ssctPostDial", Local(101), STANDARD).takes_field(DUMMY_ARGUMENT);

pub(crate) static DIGIT_INFO: Operation =
    operation("ssctDigitInfo", Local(102), STANDARD).takes(&sequence(&[
        optional("reroutingNumber", &PARTY_NUMBER).explicit(1),
        optional("sendingComplete", &NULL).implicit(2),
        optional("argumentExtension", &choice(&extension_at(3))),
    ]));
