//! EN 300 185-1: add-on conference.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "EN 300 185-1";

pub(super) const OPERATIONS: &[&Operation] =
    &[&BEGIN, &ADD, &SPLIT, &DROP, &ISOLATE, &REATTACH, &PARTY_DISCONNECTED];

pub(crate) static ILL_CONFERENCE_ID: Error = error("illConferenceId", Local(28));
pub(crate) static ILL_PARTY_ID: Error = error("illPartyId", Local(29));
pub(crate) static PARTIES_EXCEEDED: Error = error("numberOfPartiesExceeded", Local(30));
pub(crate) static NOT_ACTIVE: Error = error("notActive", Local(31));
pub(crate) static NOT_ALLOWED: Error = error("notAllowed", Local(32));

static SMALL: Type = integer(0, 127);
const CONFERENCE_ID: Field = field("conferenceId", &SMALL);
const PARTY_ID: Field = field("partyId", &SMALL);
const PARTY_ERRORS: &[&Error] = &[&ILL_PARTY_ID, &NOT_ACTIVE];

pub(crate) static BEGIN: Operation = operation("beginCONF", Local(40), STANDARD)
    .takes_field(optional("confSize", &SMALL))
    .returns(&sequence(&[CONFERENCE_ID, optional("partyId", &SMALL)]))
    .fails_with(&[
        &NOT_SUBSCRIBED,
        &NOT_AVAILABLE,
        &RESOURCE_UNAVAILABLE,
        &INVALID_CALL_STATE,
        &PARTIES_EXCEEDED,
    ]);

pub(crate) static ADD: Operation =
    operation("addCONF", Local(41), STANDARD).takes_field(CONFERENCE_ID).returns_field(PARTY_ID).fails_with(
        &[&ILL_CONFERENCE_ID, &PARTIES_EXCEEDED, &NOT_ALLOWED, &INTERACTION_NOT_ALLOWED, &INVALID_CALL_STATE],
    );

pub(crate) static SPLIT: Operation = operation("splitCONF", Local(42), STANDARD)
    .takes(&sequence(&[CONFERENCE_ID, PARTY_ID]))
    .returns_nothing()
    .fails_with(&[&ILL_CONFERENCE_ID, &ILL_PARTY_ID]);

pub(crate) static DROP: Operation = operation("dropCONF", Local(43), STANDARD)
    .takes_field(PARTY_ID)
    .returns_nothing()
    .fails_with(PARTY_ERRORS);

pub(crate) static ISOLATE: Operation = operation("isolateCONF", Local(44), STANDARD)
    .takes_field(PARTY_ID)
    .returns_nothing()
    .fails_with(PARTY_ERRORS);

pub(crate) static REATTACH: Operation = operation("reattachCONF", Local(45), STANDARD)
    .takes_field(PARTY_ID)
    .returns_nothing()
    .fails_with(PARTY_ERRORS);

pub(crate) static PARTY_DISCONNECTED: Operation =
    operation("partyDISC", Local(46), STANDARD).takes_field(PARTY_ID);
