//! The call-signalling message bodies of H.225.0, versions 1 to 8.
//!
//! Every root component is declared, since PER cannot pass over one unread. Additions that say nothing
//! about a call's services are declared as `ANY`, and show as bytes.

use super::common::*;
use crate::message::codec::schema::*;

pub(crate) static USER_INFORMATION: Field = field(
    "h323-UserInformation",
    &open_sequence(&[field("h323-uu-pdu", &UU_PDU), optional("user-data", &USER_DATA).tracked()], &[]),
);

static USER_DATA: Type = open_sequence(
    &[field("protocol-discriminator", &OCTET), field("user-information", &octets(1, 131))],
    &[],
);

static UU_PDU: Type = open_sequence(
    &[field("h323-message-body", &BODY), optional("nonStandardData", &NON_STANDARD_PARAMETER)],
    &[
        field("h4501SupplementaryService", &OCTET_STRINGS).tracked(),
        field("h245Tunneling", &BOOLEAN),
        field("h245Control", &OCTET_STRINGS).tracked(),
        field("nonStandardControl", &list(&field("parameter", &NON_STANDARD_PARAMETER))),
        field(
            "callLinkage",
            &open_sequence(&[optional("globalCallId", &GUID), optional("threadId", &GUID)], &[]),
        ),
        field("tunnelledSignallingMessage", &ANY),
        null("provisionalRespToH245Tunneling"),
        field("stimulusControl", &ANY),
        field("genericData", &FEATURES).tracked(),
    ],
);

static BODY: Type = open_choice(
    &[
        field("setup", &SETUP),
        field("callProceeding", &CALL_PROCEEDING),
        field("connect", &CONNECT),
        field("alerting", &ALERTING),
        field("information", &INFORMATION),
        field("releaseComplete", &RELEASE_COMPLETE),
        field("facility", &FACILITY),
    ],
    &[
        field("progress", &PROGRESS),
        null("empty"),
        field("status", &STATUS),
        field("statusInquiry", &STATUS),
        field("setupAcknowledge", &STATUS),
        field("notify", &NOTIFY),
    ],
);

const PROTOCOL_IDENTIFIER: Field = field("protocolIdentifier", &OBJECT_IDENTIFIER);
const CALL_ID: Field = field("callIdentifier", &CALL_IDENTIFIER).tracked();
const CONFERENCE_ID: Field = field("conferenceID", &GUID).tracked();
const H245_ADDRESS: Field = optional("h245Address", &TRANSPORT_ADDRESS).tracked();
const DESTINATION_INFO: Field = field("destinationInfo", &ENDPOINT_TYPE);
const FAST_START: Field = optional("fastStart", &OCTET_STRINGS);
const MULTIPLE_CALLS: Field = field("multipleCalls", &BOOLEAN);
const MAINTAIN_CONNECTION: Field = field("maintainConnection", &BOOLEAN);
const FAST_CONNECT_REFUSED: Field = null("fastConnectRefused");
const PRESENTATION: Field = field("presentationIndicator", &PRESENTATION_INDICATOR).tracked();
const SCREENING: Field = field("screeningIndicator", &SCREENING_INDICATOR).tracked();
const LANGUAGE: Field = field("language", &list(&field("tag", &text(Charset::Ia5, 1, 32))));
const DISPLAY_NAME: Field = field("displayName", &DISPLAY_NAMES);
const FEATURE_SET: Field = field("featureSet", &FEATURE_LISTS);
const SERVICE_CONTROL: Field = field("serviceControl", &ANY);
const CAPACITY: Field = field("capacity", &ANY);
const CIRCUIT_INFO: Field = field("circuitInfo", &ANY);
const SECURITY_MODE: Field = field("h245SecurityMode", &ANY);
const TOKENS: Field = field("tokens", &ANY);
const CRYPTO_TOKENS: Field = field("cryptoTokens", &ANY);

static SETUP: Type = open_sequence(
    &[
        PROTOCOL_IDENTIFIER,
        H245_ADDRESS,
        optional("sourceAddress", &ALIASES).tracked(),
        field("sourceInfo", &ENDPOINT_TYPE),
        optional("destinationAddress", &ALIASES).tracked(),
        optional("destCallSignalAddress", &TRANSPORT_ADDRESS),
        optional("destExtraCallInfo", &ALIASES),
        optional("destExtraCRV", &list(&field("callReference", &WORD))),
        field("activeMC", &BOOLEAN),
        CONFERENCE_ID,
        field("conferenceGoal", &CONFERENCE_GOAL).tracked(),
        optional("callServices", &Q_SERIES_OPTIONS),
        field(
            "callType",
            &open_choice(&[null("pointToPoint"), null("oneToN"), null("nToOne"), null("nToN")], &[]),
        ),
    ],
    &[
        field("sourceCallSignalAddress", &TRANSPORT_ADDRESS),
        field("remoteExtensionAddress", &ALIAS_ADDRESS),
        CALL_ID,
        field("h245SecurityCapability", &ANY),
        TOKENS,
        CRYPTO_TOKENS,
        FAST_START,
        field("mediaWaitForConnect", &BOOLEAN),
        field("canOverlapSend", &BOOLEAN),
        field("endpointIdentifier", &text(Charset::Bmp, 1, 128)),
        MULTIPLE_CALLS,
        MAINTAIN_CONNECTION,
        field("connectionParameters", &ANY),
        LANGUAGE,
        PRESENTATION,
        SCREENING,
        SERVICE_CONTROL,
        null("symmetricOperationRequired"),
        CAPACITY,
        CIRCUIT_INFO,
        field("desiredProtocols", &PROTOCOLS),
        field("neededFeatures", &FEATURES),
        field("desiredFeatures", &FEATURES),
        field("supportedFeatures", &FEATURES),
        field("parallelH245Control", &OCTET_STRINGS),
        field("additionalSourceAddresses", &list(&field("extendedAlias", &EXTENDED_ALIAS_ADDRESS))).tracked(),
        field("hopCount", &integer(1, 31)),
        DISPLAY_NAME,
    ],
);

static CONFERENCE_GOAL: Type = open_choice(
    &[null("create"), null("join"), null("invite")],
    &[null("capability-negotiation"), null("callIndependentSupplementaryService")],
);

static Q_SERIES_OPTIONS: Type = open_sequence(
    &[
        field("q932Full", &BOOLEAN),
        field("q951Full", &BOOLEAN),
        field("q952Full", &BOOLEAN),
        field("q953Full", &BOOLEAN),
        field("q955Full", &BOOLEAN),
        field("q956Full", &BOOLEAN),
        field("q957Full", &BOOLEAN),
        field(
            "q954Info",
            &open_sequence(
                &[field("conferenceCalling", &BOOLEAN), field("threePartyService", &BOOLEAN)],
                &[],
            ),
        ),
    ],
    &[],
);

static CALL_PROCEEDING: Type = open_sequence(
    &[PROTOCOL_IDENTIFIER, DESTINATION_INFO, H245_ADDRESS],
    &[
        CALL_ID,
        SECURITY_MODE,
        TOKENS,
        CRYPTO_TOKENS,
        FAST_START,
        MULTIPLE_CALLS,
        MAINTAIN_CONNECTION,
        FAST_CONNECT_REFUSED,
        FEATURE_SET,
    ],
);

static ALERTING: Type = open_sequence(
    &[PROTOCOL_IDENTIFIER, DESTINATION_INFO, H245_ADDRESS],
    &[
        CALL_ID,
        SECURITY_MODE,
        TOKENS,
        CRYPTO_TOKENS,
        FAST_START,
        MULTIPLE_CALLS,
        MAINTAIN_CONNECTION,
        field("alertingAddress", &ALIASES).tracked(),
        PRESENTATION,
        SCREENING,
        FAST_CONNECT_REFUSED,
        SERVICE_CONTROL,
        CAPACITY,
        FEATURE_SET,
        DISPLAY_NAME,
    ],
);

static CONNECT: Type = open_sequence(
    &[PROTOCOL_IDENTIFIER, H245_ADDRESS, DESTINATION_INFO, CONFERENCE_ID],
    &[
        CALL_ID,
        SECURITY_MODE,
        TOKENS,
        CRYPTO_TOKENS,
        FAST_START,
        MULTIPLE_CALLS,
        MAINTAIN_CONNECTION,
        LANGUAGE,
        field("connectedAddress", &ALIASES).tracked(),
        PRESENTATION,
        SCREENING,
        FAST_CONNECT_REFUSED,
        SERVICE_CONTROL,
        CAPACITY,
        FEATURE_SET,
        DISPLAY_NAME,
    ],
);

static INFORMATION: Type = open_sequence(
    &[PROTOCOL_IDENTIFIER],
    &[CALL_ID, TOKENS, CRYPTO_TOKENS, FAST_START, FAST_CONNECT_REFUSED, CIRCUIT_INFO],
);

static RELEASE_COMPLETE: Type = open_sequence(
    &[PROTOCOL_IDENTIFIER, optional("releaseCompleteReason", &RELEASE_COMPLETE_REASON).tracked()],
    &[
        CALL_ID,
        TOKENS,
        CRYPTO_TOKENS,
        field("busyAddress", &ALIASES),
        PRESENTATION,
        SCREENING,
        CAPACITY,
        SERVICE_CONTROL,
        FEATURE_SET,
        DESTINATION_INFO,
        DISPLAY_NAME,
    ],
);

static RELEASE_COMPLETE_REASON: Type = open_choice(
    &[
        null("noBandwidth"),
        null("gatekeeperResources"),
        null("unreachableDestination"),
        null("destinationRejection"),
        null("invalidRevision"),
        null("noPermission"),
        null("unreachableGatekeeper"),
        null("gatewayResources"),
        null("badFormatAddress"),
        null("adaptiveBusy"),
        null("inConf"),
        null("undefinedReason"),
    ],
    &[
        null("facilityCallDeflection"),
        null("securityDenied"),
        null("calledPartyNotRegistered"),
        null("callerNotRegistered"),
        null("newConnectionNeeded"),
        field("nonStandardReason", &NON_STANDARD_PARAMETER),
        field("replaceWithConferenceInvite", &GUID),
        null("genericDataReason"),
        null("neededFeatureNotSupported"),
        null("tunnelledSignallingRejected"),
        null("invalidCID"),
        field("securityError", &ANY),
        null("hopCountExceeded"),
    ],
);

static FACILITY: Type = open_sequence(
    &[
        PROTOCOL_IDENTIFIER,
        optional("alternativeAddress", &TRANSPORT_ADDRESS),
        optional("alternativeAliasAddress", &ALIASES).tracked(),
        optional("conferenceID", &GUID),
        field("facilityReason", &FACILITY_REASON).tracked(),
    ],
    &[
        CALL_ID,
        field("destExtraCallInfo", &ALIASES),
        field("remoteExtensionAddress", &ALIAS_ADDRESS),
        TOKENS,
        CRYPTO_TOKENS,
        field("conferences", &ANY),
        H245_ADDRESS,
        FAST_START,
        MULTIPLE_CALLS,
        MAINTAIN_CONNECTION,
        FAST_CONNECT_REFUSED,
        SERVICE_CONTROL,
        CIRCUIT_INFO,
        FEATURE_SET,
        DESTINATION_INFO,
        SECURITY_MODE,
    ],
);

static FACILITY_REASON: Type = open_choice(
    &[null("routeCallToGatekeeper"), null("callForwarded"), null("routeCallToMC"), null("undefinedReason")],
    &[
        null("conferenceListChoice"),
        null("startH245"),
        null("noH245"),
        null("newTokens"),
        null("featureSetUpdate"),
        null("forwardedElements"),
        null("transportedInformation"),
    ],
);

static PROGRESS: Type = open_sequence(
    &[
        PROTOCOL_IDENTIFIER,
        DESTINATION_INFO,
        H245_ADDRESS,
        CALL_ID,
        optional("h245SecurityMode", &super::security::H245_SECURITY),
        super::security::TOKENS,
        super::security::CRYPTO_TOKENS,
        FAST_START,
    ],
    &[MULTIPLE_CALLS, MAINTAIN_CONNECTION, FAST_CONNECT_REFUSED],
);

const IDENTIFIED: &[Field] =
    &[PROTOCOL_IDENTIFIER, CALL_ID, super::security::TOKENS, super::security::CRYPTO_TOKENS];

static STATUS: Type = open_sequence(IDENTIFIED, &[]);

static NOTIFY: Type = open_sequence(
    IDENTIFIED,
    &[field("connectedAddress", &ALIASES).tracked(), PRESENTATION, SCREENING, DESTINATION_INFO, DISPLAY_NAME],
);
