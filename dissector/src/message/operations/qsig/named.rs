//! The QSIG operations that are only named.

use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(super) static OPERATIONS: &[&Operation] = &[
    // Call offer, and the path retention that it shares with the next two.
    &operation("callOfferRequest", Local(34), "ECMA-192").name_only(),
    &operation("pathRetain", Local(41), "ECMA-192").name_only(),
    &operation("serviceAvailable", Local(42), "ECMA-192").name_only(),
    &operation("cfbOverride", Local(49), "ECMA-192").name_only(),
    // Do not disturb.
    &operation("doNotDisturbActivateQ", Local(35), "ECMA-194").name_only(),
    &operation("doNotDisturbDeactivateQ", Local(36), "ECMA-194").name_only(),
    &operation("doNotDisturbInterrogateQ", Local(37), "ECMA-194").name_only(),
    &operation("doNotDisturbOverrideQ", Local(38), "ECMA-194").name_only(),
    &operation("doNotDisturbOvrExecuteQ", Local(39), "ECMA-194").name_only(),
    // Call intrusion.
    &operation("callIntrusionRequest", Local(43), "ECMA-203").name_only(),
    &operation("callIntrusionGetCIPL", Local(44), "ECMA-203").name_only(),
    &operation("callIntrusionIsolate", Local(45), "ECMA-203").name_only(),
    &operation("callIntrusionForcedRelease", Local(46), "ECMA-203").name_only(),
    &operation("callIntrusionWOBRequest", Local(47), "ECMA-203").name_only(),
    &operation("callIntrusionCompleted", Local(48), "ECMA-203").name_only(),
    // Recall.
    &operation("recallAlerting", Local(57), "ECMA-214").name_only(),
    &operation("recallAnswered", Local(58), "ECMA-214").name_only(),
    // Call interception.
    &operation("cintLegInformation1", Local(66), "ECMA-221").name_only(),
    &operation("cintLegInformation2", Local(67), "ECMA-221").name_only(),
    &operation("cintCondition", Local(68), "ECMA-221").name_only(),
    &operation("cintDisable", Local(69), "ECMA-221").name_only(),
    &operation("cintEnable", Local(70), "ECMA-221").name_only(),
    // Synchronization.
    &operation("synchronizationRequest", Local(78), "ISO/IEC 11573").name_only(),
    &operation("synchronizationInfo", Local(79), "ISO/IEC 11573").name_only(),
    // Common information.
    &operation("cmnRequest", Local(84), "ECMA-251").name_only(),
    &operation("cmnInform", Local(85), "ECMA-251").name_only(),
    // Priority interruption.
    &operation("callInterruptionRequest", Local(87), "ECMA-264").name_only(),
    &operation("callProtectionRequest", Local(88), "ECMA-264").name_only(),
    // User mobility: registration.
    &operation("pumRegistr", Local(89), "ECMA-282").name_only(),
    &operation("pumDelReg", Local(90), "ECMA-282").name_only(),
    &operation("pumDe-reg", Local(91), "ECMA-282").name_only(),
    &operation("pumInterrog", Local(92), "ECMA-282").name_only(),
    // User mobility: calls.
    &operation("pumiEnquiry", Local(93), "ECMA-284").name_only(),
    &operation("pumiDivert", Local(94), "ECMA-284").name_only(),
    &operation("pumiInform", Local(95), "ECMA-284").name_only(),
    &operation("pumoCall", Local(96), "ECMA-284").name_only(),
    // Wireless terminals: location.
    &operation("locUpdate", Local(50), "ECMA-302").name_only(),
    &operation("locDelete", Local(51), "ECMA-302").name_only(),
    &operation("locDeReg", Local(52), "ECMA-302").name_only(),
    &operation("pisnEnquiry", Local(53), "ECMA-302").name_only(),
    &operation("getRRCInf", Local(97), "ECMA-302").name_only(),
    &operation("locInfoCheck", Local(98), "ECMA-302").name_only(),
    // Wireless terminals: calls.
    &operation("wtmiEnquiry", Local(54), "ECMA-304").name_only(),
    &operation("wtmiDivert", Local(55), "ECMA-304").name_only(),
    &operation("wtmiInform", Local(56), "ECMA-304").name_only(),
    &operation("wtmoCall", Local(71), "ECMA-304").name_only(),
    // Wireless terminals: authentication.
    &operation("authWtmUser", Local(72), "ECMA-306").name_only(),
    &operation("getWtatParam", Local(73), "ECMA-306").name_only(),
    &operation("wtatParamEnq", Local(74), "ECMA-306").name_only(),
    &operation("getWtanParam", Local(75), "ECMA-306").name_only(),
    &operation("wtanParamEnq", Local(76), "ECMA-306").name_only(),
    &operation("transferAuthParam", Local(77), "ECMA-306").name_only(),
    // Simple dialog.
    &operation("display", Local(103), "ECMA-311").name_only(),
    &operation("keypad", Local(104), "ECMA-311").name_only(),
    // Call identification and linkage.
    &operation("callIdentificationAssign", Local(105), "ECMA-314").name_only(),
    &operation("callIdentificationUpdate", Local(106), "ECMA-314").name_only(),
    // Short messages.
    &operation("smsSubmit", Local(107), "ECMA-325").name_only(),
    &operation("smsDeliver", Local(108), "ECMA-325").name_only(),
    &operation("smsStatusReport", Local(109), "ECMA-325").name_only(),
    &operation("smsCommand", Local(110), "ECMA-325").name_only(),
    &operation("scAlert", Local(111), "ECMA-325").name_only(),
    // Make call request.
    &operation("mCRequest", Local(112), "ECMA-344").name_only(),
    &operation("mCInform", Local(113), "ECMA-344").name_only(),
    &operation("mCAlerting", Local(114), "ECMA-344").name_only(),
    // Message centre monitoring and mailbox identification.
    &operation("mCMUpdate", Local(115), "ECMA-347").name_only(),
    &operation("mCMService", Local(116), "ECMA-347").name_only(),
    &operation("mCMInterrogate", Local(117), "ECMA-347").name_only(),
    &operation("mCMailboxFull", Local(118), "ECMA-347").name_only(),
    &operation("mIDMailboxAuth", Local(119), "ECMA-347").name_only(),
    &operation("mIDMailboxID", Local(120), "ECMA-347").name_only(),
];

/// The errors of those operations, and the general errors that no declared operation lists.
pub(super) static ERRORS: &[&Error] = &[
    &super::common::REJECTED_BY_NETWORK,
    &super::common::REJECTED_BY_USER,
    &super::common::INSUFFICIENT_INFORMATION,
    &super::common::NOT_INCOMING_CALL,
    &super::common::CALL_FAILURE,
    &super::common::PROCEDURAL_ERROR,
    &error("notBusy", Local(1009)),
    &error("locationNotKnown", Local(1015)),
    &error("paramNotAvailable", Local(1017)),
    &error("pumUserNotSubscribedToThisServiceOpt", Local(1019)),
    &error("pumUserFailedAuthentication", Local(1020)),
    &error("hostingAddrInvalid", Local(1021)),
    &error("pumUserNotRegistered", Local(1022)),
    &error("noDisplayAvailable", Local(1023)),
    &error("displayTemporarilyNotAvailable", Local(1024)),
    &error("notPresentable", Local(1025)),
    &error("smsDeliverError", Local(1026)),
    &error("smsSubmitError", Local(1027)),
    &error("smsStatusReportError", Local(1028)),
    &error("smsCommandError", Local(1029)),
    &error("invalidDestinationNumber", Local(1030)),
    &error("invalidCooperationNumber", Local(1031)),
    &error("mCRequestNotAllowed", Local(1032)),
    &error("mCExecutionNotAllowed", Local(1033)),
    &error("mCDestUserBusy", Local(1034)),
    &error("mCCoopUserBusy", Local(1035)),
    &error("mCCoopUserRejected", Local(1036)),
    &error("mCMModeNotProvided", Local(1037)),
    &error("invalidMailbox", Local(1039)),
    &error("authorizationFailed", Local(1040)),
];
