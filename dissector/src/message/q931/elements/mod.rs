//! The layouts of information elements.

use super::codes::ElementId as Id;
use crate::message::codec::schema::{Field, IA5, OCTETS, field, null};

pub(crate) mod address;
pub(crate) mod bearer;
pub(crate) mod cause;
pub(crate) mod control;
#[cfg(test)]
mod tests;

pub(crate) use cause::CAUSES;

/// Codeset, identifier and declaration. The contents of a single-octet element are that octet.
#[rustfmt::skip]
pub(crate) static ELEMENTS: &[(u8, Id, Field)] = &[
    (0, Id::SEGMENTED_MESSAGE, field("segmentedMessage", &control::SEGMENTED_MESSAGE)),
    (0, Id::CHANGE_STATUS, field("changeStatus", &control::CHANGE_STATUS)),
    (0, Id::BEARER_CAPABILITY, field("bearerCapability", &bearer::BEARER_CAPABILITY)),
    (0, Id::CAUSE, field("cause", &cause::CAUSE)),
    (0, Id::CONNECTED_ADDRESS, field("connectedAddress", &address::PRESENTED_NUMBER)),
    (0, Id::EXTENDED_FACILITY, field("extendedFacility", &OCTETS)),
    (0, Id::CALL_IDENTITY, field("callIdentity", &OCTETS)),
    (0, Id::CALL_STATE, field("callState", &control::CALL_STATE)),
    (0, Id::CHANNEL_IDENTIFICATION, field("channelIdentification", &bearer::CHANNEL_IDENTIFICATION)),
    (0, Id::FACILITY, field("facility", &OCTETS)),
    (0, Id::PROGRESS_INDICATOR, field("progressIndicator", &control::PROGRESS_INDICATOR)),
    (0, Id::NETWORK_SPECIFIC_FACILITIES, field("networkSpecificFacilities", &address::NETWORK_SPECIFIC_FACILITIES)),
    (0, Id::TERMINAL_CAPABILITIES, field("terminalCapabilities", &OCTETS)),
    (0, Id::NOTIFICATION_INDICATOR, field("notificationIndicator", &control::NOTIFICATION)),
    (0, Id::DISPLAY, field("display", &control::DISPLAY)),
    (0, Id::DATE_TIME, field("dateTime", &control::DATE_TIME)),
    (0, Id::KEYPAD_FACILITY, field("keypadFacility", &control::KEYPAD_FACILITY)),
    (0, Id::INFORMATION_REQUEST, field("informationRequest", &control::INFORMATION_REQUEST)),
    (0, Id::SIGNAL, field("signal", &control::SIGNAL)),
    (0, Id::SWITCHHOOK, field("switchhook", &control::SWITCHHOOK)),
    (0, Id::FEATURE_ACTIVATION, field("featureActivation", &control::FEATURE_ACTIVATION)),
    (0, Id::FEATURE_INDICATION, field("featureIndication", &control::FEATURE_INDICATION)),
    (0, Id::SERVICE_PROFILE_IDENTIFICATION, field("serviceProfileIdentification", &IA5)),
    (0, Id::ENDPOINT_IDENTIFIER, field("endpointIdentifier", &control::ENDPOINT_IDENTIFIER)),
    (0, Id::INFORMATION_RATE, field("informationRate", &OCTETS)),
    (0, Id::END_TO_END_TRANSIT_DELAY, field("endToEndTransitDelay", &OCTETS)),
    (0, Id::TRANSIT_DELAY_SELECTION, field("transitDelaySelection", &OCTETS)),
    (0, Id::PACKET_LAYER_BINARY_PARAMETERS, field("packetLayerBinaryParameters", &OCTETS)),
    (0, Id::PACKET_LAYER_WINDOW_SIZE, field("packetLayerWindowSize", &OCTETS)),
    (0, Id::PACKET_SIZE, field("packetSize", &OCTETS)),
    (0, Id::CLOSED_USER_GROUP, field("closedUserGroup", &control::CLOSED_USER_GROUP)),
    (0, Id::REVERSE_CHARGING_INDICATION, field("reverseChargingIndication", &control::REVERSE_CHARGING)),
    (0, Id::CONNECTED_NUMBER, field("connectedNumber", &address::PRESENTED_NUMBER)),
    (0, Id::CONNECTED_SUBADDRESS, field("connectedSubaddress", &address::SUBADDRESS)),
    (0, Id::CALLING_PARTY_NUMBER, field("callingPartyNumber", &address::PRESENTED_NUMBER)),
    (0, Id::CALLING_PARTY_SUBADDRESS, field("callingPartySubaddress", &address::SUBADDRESS)),
    (0, Id::CALLED_PARTY_NUMBER, field("calledPartyNumber", &address::CALLED_NUMBER)),
    (0, Id::CALLED_PARTY_SUBADDRESS, field("calledPartySubaddress", &address::SUBADDRESS)),
    (0, Id::ORIGINAL_CALLED_NUMBER, field("originalCalledNumber", &address::REDIRECTING_NUMBER)),
    (0, Id::REDIRECTING_NUMBER, field("redirectingNumber", &address::REDIRECTING_NUMBER)),
    (0, Id::REDIRECTING_SUBADDRESS, field("redirectingSubaddress", &address::SUBADDRESS)),
    (0, Id::REDIRECTION_NUMBER, field("redirectionNumber", &address::REDIRECTING_NUMBER)),
    (0, Id::REDIRECTION_SUBADDRESS, field("redirectionSubaddress", &address::SUBADDRESS)),
    (0, Id::TRANSIT_NETWORK_SELECTION, field("transitNetworkSelection", &address::TRANSIT_NETWORK_SELECTION)),
    (0, Id::RESTART_INDICATOR, field("restartIndicator", &control::RESTART_INDICATOR)),
    (0, Id::LOW_LAYER_COMPATIBILITY, field("lowLayerCompatibility", &bearer::LOW_LAYER_COMPATIBILITY)),
    (0, Id::HIGH_LAYER_COMPATIBILITY, field("highLayerCompatibility", &bearer::HIGH_LAYER_COMPATIBILITY)),
    (0, Id::USER_USER, field("userUser", &control::USER_USER)),
    (0, Id::ESCAPE_FOR_EXTENSION, field("escapeForExtension", &OCTETS)),
    (0, Id::SHIFT, field("shift", &control::SHIFT)),
    (0, Id::MORE_DATA, null("moreData")),
    (0, Id::SENDING_COMPLETE, null("sendingComplete")),
    (0, Id::CONGESTION_LEVEL, field("congestionLevel", &control::CONGESTION_LEVEL)),
    (0, Id::REPEAT_INDICATOR, field("repeatIndicator", &control::REPEAT_INDICATOR)),
    // QSIG.
    (4, Id(0x31), field("transitCounter", &control::TRANSIT_COUNTER)),
    (5, Id(0x32), field("partyCategory", &control::PARTY_CATEGORY)),
    // North America.
    (5, Id(0x1d), field("operatorSystemAccess", &OCTETS)),
    (5, Id(0x2a), field("displayText", &control::DISPLAY_TEXT)),
    (6, Id(0x01), field("originatingLineInformation", &control::ORIGINATING_LINE)),
    (6, Id::FACILITY, field("facility", &OCTETS)),
    (6, Id::DISPLAY, field("display", &control::DISPLAY)),
    (6, Id(0x37), field("genericDigits", &address::GENERIC_DIGITS)),
    (6, Id(0x7b), field("callAppearance", &OCTETS)),
];
