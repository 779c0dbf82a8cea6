//! EN 300 138-1: closed user group.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "EN 300 138-1";

pub(super) const OPERATIONS: &[&Operation] = &[&CALL];

pub(crate) static INVALID_INDEX: Error = error("invalidOrUnregisteredCUGIndex", Local(16));
pub(crate) static SERVICE_VIOLATES_CONSTRAINTS: Error =
    error("requestedBasicServiceViolatesCUGConstraints", Local(17));
pub(crate) static OUTGOING_BARRED: Error = error("outgoingCallsBarredWithinCUG", Local(18));
pub(crate) static INCOMING_BARRED: Error = error("incomingCallsBarredWithinCUG", Local(19));
pub(crate) static NOT_MEMBER: Error = error("userNotMemberOfCUG", Local(20));
pub(crate) static INCONSISTENCY: Error =
    error("inconsistencyInDesignatedFacilityAndSubscriberClass", Local(21));

pub(crate) static CALL: Operation = operation("cUGCall", Local(2), STANDARD)
    .takes(&sequence(&[
        optional("oARequested", &BOOLEAN).implicit(1),
        optional("cUGIndex", &integer(0, 32767)).implicit(2),
    ]))
    .fails_with(&[
        &INVALID_INDEX,
        &SERVICE_VIOLATES_CONSTRAINTS,
        &OUTGOING_BARRED,
        &INCOMING_BARRED,
        &NOT_MEMBER,
        &BASIC_SERVICE_NOT_PROVIDED,
        &INCONSISTENCY,
        &NOT_SUBSCRIBED,
    ]);
