//! The ETSI operations that are only named.

use crate::message::operations::{Code::Local, Error, Operation, error, global, operation};

pub(super) static OPERATIONS: &[&Operation] = &[
    // Channel reservation.
    &operation("explicitReservationCreationControl", Local(20), "EN 300 196-1").name_only(),
    &operation("explicitReservationManagement", Local(21), "EN 300 196-1").name_only(),
    &operation("explicitReservationCancel", Local(22), "EN 300 196-1").name_only(),
    // Precedence and preemption.
    &operation("mLPPLFBQuery", Local(24), "Q.955.3").name_only(),
    &operation("mLPPCallRequest", Local(25), "Q.955.3").name_only(),
    &operation("mLPPCallPreemption", Local(26), "Q.955.3").name_only(),
    // Freephone.
    &operation("callFPH", global!(0, 4, 0, 210, 1, 1), "EN 300 210-1").name_only(),
    &operation("monitor-T-FPH", global!(0, 4, 0, 210, 1, 2), "EN 300 210-1").name_only(),
    &operation("free-T-FPH", global!(0, 4, 0, 210, 1, 3), "EN 300 210-1").name_only(),
    &operation("call-T-FPH", global!(0, 4, 0, 210, 1, 4), "EN 300 210-1").name_only(),
    // Outgoing call barring.
    &operation("activationOcb", global!(0, 4, 0, 1001, 1, 1), "EN 301 001-1").name_only(),
    &operation("deactivationOcb", global!(0, 4, 0, 1001, 1, 2), "EN 301 001-1").name_only(),
    &operation("activationStatusNotificationOcb", global!(0, 4, 0, 1001, 1, 3), "EN 301 001-1").name_only(),
    &operation("deactivationStatusNotificationOcb", global!(0, 4, 0, 1001, 1, 4), "EN 301 001-1").name_only(),
    &operation("interrogationOcb", global!(0, 4, 0, 1001, 1, 5), "EN 301 001-1").name_only(),
    &operation("disableOcb", global!(0, 4, 0, 1001, 1, 6), "EN 301 001-1").name_only(),
    &operation("ocbInvoked", global!(0, 4, 0, 1001, 1, 7), "EN 301 001-1").name_only(),
    // Security tools.
    &operation("modifyPin", global!(0, 4, 0, 1002, 1, 1), "EN 301 002-1").name_only(),
    &operation("possibleFraudulentPinUse", global!(0, 4, 0, 1002, 1, 2), "EN 301 002-1").name_only(),
    &operation("possibleFraudulentTanUse", global!(0, 4, 0, 1002, 1, 3), "EN 301 002-1").name_only(),
];

/// The errors of those operations.
pub(super) static ERRORS: &[&Error] = &[
    &error("maximumNumberOfReservationsReached", Local(33)),
    &error("noExplicitReservationExistsOrInvalidReservationIndicator", Local(34)),
    &error("unwantedReservationCreated", Local(35)),
    &error("implicitReservationUsed", Local(36)),
    &error("unauthorizedPrecedenceLevel", Local(44)),
    &error("invalidBarringProgram", global!(0, 4, 0, 1001, 1, 10)),
    &error("noBarringProgram", global!(0, 4, 0, 1001, 1, 11)),
    &error("invalidPin", global!(0, 4, 0, 1002, 1, 10)),
    &error("pinNotProvided", global!(0, 4, 0, 1002, 1, 11)),
    &error("invalidNewPin", global!(0, 4, 0, 1002, 1, 12)),
    &error("userControlBlocked", global!(0, 4, 0, 1002, 1, 13)),
    &error("changeOfPinRequired", global!(0, 4, 0, 1002, 1, 14)),
    &error("primitivePin", global!(0, 4, 0, 1002, 1, 15)),
    &error("newPinIsOldPin", global!(0, 4, 0, 1002, 1, 16)),
    &error("invalidTan", global!(0, 4, 0, 1002, 1, 17)),
];
