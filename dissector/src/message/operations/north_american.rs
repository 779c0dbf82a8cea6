//! National ISDN-2 and Nortel DMS-100, as switches in the field encode them. Both take names from QSIG.

use super::etsi::common::INVALID_SERVED_USER_NR;
use super::qsig::common::*;
use super::{Code::Local, Error, Operation, error, global, operation};
use crate::message::codec::schema::*;

pub(crate) const CALLING_NAME_STANDARD: &str = "GR-1367";
pub(crate) const TBCT_STANDARD: &str = "GR-2865";
pub(crate) const RLT_STANDARD: &str = "NIS-A211-1";

pub(super) static NI2_OPERATIONS: &[&[&Operation]] = &[&[&INFORMATION_FOLLOWING, &TWO_B_CHANNEL_TRANSFER]];
pub(super) static DMS100_OPERATIONS: &[&[&Operation]] = &[&[&RLT_OPERATION_IND, &RLT_THIRD_PARTY]];

/// The general errors of Q.950.
const GENERAL_ERRORS: &[&Error] = &[
    &USER_NOT_SUBSCRIBED,
    &REJECTED_BY_NETWORK,
    &REJECTED_BY_USER,
    &NOT_AVAILABLE,
    &INSUFFICIENT_INFORMATION,
    &INVALID_SERVED_USER_NR,
    &INVALID_CALL_STATE,
    &BASIC_SERVICE_NOT_PROVIDED,
    &NOT_INCOMING_CALL,
    &INTERACTION_NOT_ALLOWED,
    &RESOURCE_UNAVAILABLE,
    &CALL_FAILURE,
    &PROCEDURAL_ERROR,
];

/// The name comes later, in a FACILITY.
pub(crate) static INFORMATION_FOLLOWING: Operation =
    operation("informationFollowing", global!(1, 2, 840, 10005, 0, 4), CALLING_NAME_STANDARD)
        .takes_field(field("informationType", &open_enumerated(&[(0, "name")])));

/// The link id is the other call's reference value, and its top bit that reference's flag. Any general error is allowed.
pub(crate) static TWO_B_CHANNEL_TRANSFER: Operation =
    operation("enhancedExplicitEctExecute", global!(1, 2, 840, 10005, 0, 8), TBCT_STANDARD)
        .takes(&sequence(&[field("linkId", &INTEGER)]))
        .returns_field(optional("result", &ANY))
        .fails_with(GENERAL_ERRORS);

static RLT_ERRORS: [&Error; 4] = [
    &error("rltBridgeFail", Local(0x10)),
    &error("rltCallIdNotFound", Local(0x11)),
    &error("rltNotAllowed", Local(0x12)),
    &error("rltSwitchEquipCongs", Local(0x13)),
];

const CALL_ID: Field = field("callId", &INTEGER).implicit(0);

/// Asks, in the SETUP of the second call, for the id by which the first call can name it.
pub(crate) static RLT_OPERATION_IND: Operation =
    operation("rltOperationInd", Local(1), RLT_STANDARD).returns_field(CALL_ID).fails_with(&RLT_ERRORS);

pub(crate) static RLT_THIRD_PARTY: Operation = operation("rltThirdParty", Local(2), RLT_STANDARD)
    .takes(&sequence(&[CALL_ID, field("reason", &INTEGER).implicit(1)]))
    .returns_nothing()
    .fails_with(&RLT_ERRORS);
