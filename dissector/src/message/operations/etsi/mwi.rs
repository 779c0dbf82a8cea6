//! EN 300 745-1: message waiting indication.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Error, Operation, error, global, operation};

pub(crate) const STANDARD: &str = "EN 300 745-1";

pub(super) const OPERATIONS: &[&Operation] = &[&ACTIVATE, &DEACTIVATE, &INDICATE];

pub(crate) static INVALID_RECEIVING_USER: Error =
    error("invalidReceivingUserNr", global!(0, 4, 0, 745, 1, 10));
pub(crate) static RECEIVING_USER_NOT_SUBSCRIBED: Error =
    error("receivingUserNotSubscribed", global!(0, 4, 0, 745, 1, 11));
pub(crate) static CONTROLLING_USER_NOT_REGISTERED: Error =
    error("controllingUserNotRegistered", global!(0, 4, 0, 745, 1, 12));
pub(crate) static NOT_DELIVERED: Error = error("indicationNotDelivered", global!(0, 4, 0, 745, 1, 13));
pub(crate) static TOO_MANY_CONTROLLING_USERS: Error =
    error("maxNumOfControllingUsersReached", global!(0, 4, 0, 745, 1, 14));
pub(crate) static TOO_MANY_INSTANCES: Error =
    error("maxNumOfActiveInstancesReached", global!(0, 4, 0, 745, 1, 15));

static MESSAGE: Type = sequence(&[
    field("messageRef", &integer(0, 65535)),
    field("status", &enumerated(&[(0, "addedMessage"), (1, "removedMessage")])),
]);

const RECEIVING_USER: Field = field("receivingUserNr", &PARTY_NUMBER);
const CONTROLLING_USER: Field = optional("controllingUserNr", &PARTY_NUMBER);
const COUNT: Field = optional("numberOfMessages", &integer(0, 65535));
const PROVIDED_NUMBER: Field = optional("controllingUserProvidedNr", &PARTY_NUMBER);
const TIME: Field = optional("time", &Type::Text(Charset::GeneralizedTime, Bounds::ANY_SIZE));
const MESSAGE_ID: Field = optional("messageId", &MESSAGE);
const MODE: Field = optional("mode", &enumerated(&[(0, "deferred"), (1, "immediate"), (2, "combined")]));

const ERRORS: &[&Error] = &[
    &NOT_SUBSCRIBED,
    &INTERACTION_NOT_ALLOWED,
    &RESOURCE_UNAVAILABLE,
    &INVALID_RECEIVING_USER,
    &INVALID_SERVED_USER_NR,
    &RECEIVING_USER_NOT_SUBSCRIBED,
    &CONTROLLING_USER_NOT_REGISTERED,
    &NOT_DELIVERED,
    // These two refuse an activation only.
    &TOO_MANY_CONTROLLING_USERS,
    &TOO_MANY_INSTANCES,
];

pub(crate) static ACTIVATE: Operation = operation("mWIActivate", global!(0, 4, 0, 745, 1, 1), STANDARD)
    .takes(&sequence(&[
        RECEIVING_USER,
        BASIC_SERVICE,
        CONTROLLING_USER.explicit(1),
        COUNT.explicit(2),
        PROVIDED_NUMBER.explicit(3),
        TIME.explicit(4),
        MESSAGE_ID.explicit(5),
        MODE.explicit(6),
    ]))
    .returns_nothing()
    .fails_with(ERRORS);

pub(crate) static DEACTIVATE: Operation = operation("mWIDeactivate", global!(0, 4, 0, 745, 1, 2), STANDARD)
    .takes(&sequence(&[RECEIVING_USER, BASIC_SERVICE, CONTROLLING_USER, MODE]))
    .returns_nothing()
    .fails_with(ERRORS.split_at(ERRORS.len() - 2).0);

pub(crate) static INDICATE: Operation = operation("mWIIndicate", global!(0, 4, 0, 745, 1, 3), STANDARD)
    .takes(&sequence(&[
        CONTROLLING_USER.explicit(1),
        optional("basicService", &BASIC_SERVICES).explicit(2),
        COUNT.explicit(3),
        PROVIDED_NUMBER.explicit(4),
        TIME.explicit(5),
        MESSAGE_ID.explicit(6),
    ]));
