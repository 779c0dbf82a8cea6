//! EN 300 286-1: user-to-user signalling.

use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "EN 300 286-1";

pub(super) const OPERATIONS: &[&Operation] = &[&SERVICE];

pub(crate) static REJECTED_BY_NETWORK: Error = error("rejectedByNetwork", Local(1));
pub(crate) static REJECTED_BY_USER: Error = error("rejectedByUser", Local(2));

pub(crate) static SERVICE: Operation = operation("userUserService", Local(1), STANDARD)
    .takes(&sequence(&[
        field("service", &Type::Named(&[(1, "service1"), (2, "service2"), (3, "service3")])).implicit(1),
        field("preferred", &BOOLEAN).implicit(2),
    ]))
    .returns_nothing()
    .fails_with(&[&REJECTED_BY_USER, &REJECTED_BY_NETWORK]);
