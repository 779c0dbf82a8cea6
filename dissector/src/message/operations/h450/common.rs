//! H.450.1: the general errors, the addressing types and manufacturer extensions.

use crate::message::codec::schema::*;
use crate::message::h225::common::{
    ALIAS_ADDRESS, ALIASES, NON_STANDARD_PARAMETER, PRESENTATION_INDICATOR, SCREENING_INDICATOR,
};
use crate::message::operations::{Code::Local, Error, error};

pub(crate) static USER_NOT_SUBSCRIBED: Error = error("userNotSubscribed", Local(0));
pub(crate) static REJECTED_BY_NETWORK: Error = error("rejectedByNetwork", Local(1));
pub(crate) static REJECTED_BY_USER: Error = error("rejectedByUser", Local(2));
pub(crate) static NOT_AVAILABLE: Error = error("notAvailable", Local(3));
pub(crate) static INSUFFICIENT_INFORMATION: Error = error("insufficientInformation", Local(5));
pub(crate) static INVALID_SERVED_USER_NUMBER: Error = error("invalidServedUserNumber", Local(6));
pub(crate) static INVALID_CALL_STATE: Error = error("invalidCallState", Local(7));
pub(crate) static BASIC_SERVICE_NOT_PROVIDED: Error = error("basicServiceNotProvided", Local(8));
pub(crate) static NOT_INCOMING_CALL: Error = error("notIncomingCall", Local(9));
pub(crate) static INTERACTION_NOT_ALLOWED: Error =
    error("supplementaryServiceInteractionNotAllowed", Local(10));
pub(crate) static RESOURCE_UNAVAILABLE: Error = error("resourceUnavailable", Local(11));
pub(crate) static CALL_FAILURE: Error = error("callFailure", Local(25));
pub(crate) static PROCEDURAL_ERROR: Error = error("proceduralError", Local(43));

// H.450.3 and H.450.11 declare these alike.
pub(crate) static TEMPORARILY_UNAVAILABLE: Error = error("temporarilyUnavailable", Local(1000));
pub(crate) static NOT_AUTHORIZED: Error = error("notAuthorized", Local(1007));

/// H.450.2 and H.450.3 declare it alike.
pub(crate) static UNSPECIFIED: Error = error("unspecified", Local(1008))
    .with(&choice(&[field("extension", &EXTENSION), field("nonStandard", &NON_STANDARD_PARAMETER)]));

/// H.450.4 and each later part declare it alike.
pub(crate) static UNDEFINED: Error = error("undefined", Local(2002)).with(&MIXED_EXTENSIONS);

pub(crate) static ENDPOINT_ADDRESS: Type = open_sequence(
    &[field("destinationAddress", &ALIASES), optional("remoteExtensionAddress", &ALIAS_ADDRESS)],
    &[
        optional("destinationAddressPresentationIndicator", &PRESENTATION_INDICATOR),
        optional("destinationAddressScreeningIndicator", &SCREENING_INDICATOR),
        optional("remoteExtensionAddressPresentationIndicator", &PRESENTATION_INDICATOR),
        optional("remoteExtensionAddressScreeningIndicator", &SCREENING_INDICATOR),
    ],
);

static EXTENSION: Type =
    sequence(&[field("extensionId", &OBJECT_IDENTIFIER), field("extensionArgument", &ANY)]);
const NON_STANDARD_DATA: Field = field("nonStandardData", &NON_STANDARD_PARAMETER);

static MIXED_EXTENSION: Type = choice(&[field("extension", &EXTENSION), NON_STANDARD_DATA]);
pub(super) static MIXED_EXTENSIONS: Type = sized_list(&field("mixedExtension", &MIXED_EXTENSION), 0, 255);

pub(super) const EXTENSION_ARG: Field = optional("extensionArg", &MIXED_EXTENSIONS);
pub(super) const EXTENSION_RES: Field = optional("extensionRes", &MIXED_EXTENSIONS);

/// An argument and a result with nothing in them but extensions.
pub(super) static PLAIN_ARGUMENT: Type = open_sequence(&[EXTENSION_ARG], &[]);
pub(super) static PLAIN_RESULT: Type = open_sequence(&[EXTENSION_RES], &[]);

pub(super) const EXTENSIONS: Field = optional("extension", &MIXED_EXTENSIONS);

/// How H.450.2 and H.450.3, which are older than MixedExtension, carry extensions.
pub(super) static EXTENSION_CHOICE: Type =
    choice(&[field("extensionSeq", &list(&field("extension", &EXTENSION))), NON_STANDARD_DATA]);
pub(super) const DUMMY_ARGUMENT: Field = optional("argument", &EXTENSION_CHOICE);
pub(super) const DUMMY_RESULT: Field = optional("result", &EXTENSION_CHOICE);

pub(super) static PARTY_SUBADDRESS: Type = open_choice(
    &[
        field(
            "userSpecifiedSubaddress",
            &open_sequence(
                &[field("subaddressInformation", &octets(1, 20)), optional("oddCountIndicator", &BOOLEAN)],
                &[],
            ),
        ),
        field("nsapSubaddress", &octets(1, 20)),
    ],
    &[],
);

/// A name or other text to show beside an address.
pub(super) static PARTY_INFO: Type = text(Charset::Bmp, 1, 128);
