//! ETS 300 196-1 Annex D: the general errors, and the types that services share. QSIG has the same addresses.

use crate::message::codec::layout::Part;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, error};
use crate::message::q931::describe_elements;

pub(crate) static NOT_SUBSCRIBED: Error = error("notSubscribed", Local(0));
pub(crate) static NOT_AVAILABLE: Error = error("notAvailable", Local(3));
pub(crate) static NOT_IMPLEMENTED: Error = error("notImplemented", Local(4));
pub(crate) static INVALID_SERVED_USER_NR: Error = error("invalidServedUserNr", Local(6));
pub(crate) static INVALID_CALL_STATE: Error = error("invalidCallState", Local(7));
pub(crate) static BASIC_SERVICE_NOT_PROVIDED: Error = error("basicServiceNotProvided", Local(8));
pub(crate) static NOT_INCOMING_CALL: Error = error("notIncomingCall", Local(9));
pub(crate) static INTERACTION_NOT_ALLOWED: Error =
    error("supplementaryServiceInteractionNotAllowed", Local(10));
pub(crate) static RESOURCE_UNAVAILABLE: Error = error("resourceUnavailable", Local(11));

static NUMBER_DIGITS: Type = text(Charset::Numeric, 1, 20);

static PUBLIC_TYPE_OF_NUMBER: Type = enumerated(&[
    (0, "unknown"),
    (1, "internationalNumber"),
    (2, "nationalNumber"),
    (3, "networkSpecificNumber"),
    (4, "subscriberNumber"),
    (6, "abbreviatedNumber"),
]);

static PRIVATE_TYPE_OF_NUMBER: Type = enumerated(&[
    (0, "unknown"),
    (1, "level2RegionalNumber"),
    (2, "level1RegionalNumber"),
    (3, "pTNSpecificNumber"),
    (4, "localNumber"),
    (6, "abbreviatedNumber"),
]);

static PUBLIC_PARTY_NUMBER: Type = sequence(&[
    field("publicTypeOfNumber", &PUBLIC_TYPE_OF_NUMBER),
    field("publicNumberDigits", &NUMBER_DIGITS),
]);

static PRIVATE_PARTY_NUMBER: Type = sequence(&[
    field("privateTypeOfNumber", &PRIVATE_TYPE_OF_NUMBER),
    field("privateNumberDigits", &NUMBER_DIGITS),
]);

pub(crate) static PARTY_NUMBER: Type = choice(&[
    field("unknownPartyNumber", &NUMBER_DIGITS).implicit(0),
    field("publicPartyNumber", &PUBLIC_PARTY_NUMBER).implicit(1),
    // The standard asks for 20 octets, but an NSAP address can be shorter, and is sent so.
    field("nsapEncodedNumber", &octets(1, 20)).implicit(2),
    field("dataPartyNumber", &NUMBER_DIGITS).implicit(3),
    field("telexPartyNumber", &NUMBER_DIGITS).implicit(4),
    field("privatePartyNumber", &PRIVATE_PARTY_NUMBER).implicit(5),
    field("nationalStandardPartyNumber", &NUMBER_DIGITS).implicit(8),
]);

const RESTRICTED: Field = null("presentationRestricted").implicit(1);
const INTERWORKING: Field = null("numberNotAvailableDueToInterworking").implicit(2);

pub(crate) static PRESENTED_NUMBER_UNSCREENED: Type = choice(&[
    field("presentationAllowedNumber", &PARTY_NUMBER).explicit(0),
    RESTRICTED,
    INTERWORKING,
    field("presentationRestrictedNumber", &PARTY_NUMBER).explicit(3),
]);

pub(crate) static PARTY_SUBADDRESS: Type = choice(&[
    field(
        "userSpecifiedSubaddress",
        &sequence(&[field("subaddressInformation", &octets(1, 20)), optional("oddCountIndicator", &BOOLEAN)]),
    ),
    field("nSAPSubaddress", &octets(1, 20)),
]);

const NUMBER: Field = field("partyNumber", &PARTY_NUMBER);
const SUBADDRESS: Field = optional("partySubaddress", &PARTY_SUBADDRESS);
const SCREENING: Field = field(
    "screeningIndicator",
    &enumerated(&[
        (0, "userProvidedNotScreened"),
        (1, "userProvidedVerifiedAndPassed"),
        (2, "userProvidedVerifiedAndFailed"),
        (3, "networkProvided"),
    ]),
);

pub(crate) static ADDRESS: Type = sequence(&[NUMBER, SUBADDRESS]);
static ADDRESS_SCREENED: Type = sequence(&[NUMBER, SCREENING, SUBADDRESS]);
static NUMBER_SCREENED: Type = sequence(&[NUMBER, SCREENING]);

pub(crate) static PRESENTED_ADDRESS_SCREENED: Type = choice(&[
    field("presentationAllowedAddress", &ADDRESS_SCREENED).implicit(0),
    RESTRICTED,
    INTERWORKING,
    field("presentationRestrictedAddress", &ADDRESS_SCREENED).implicit(3),
]);

pub(crate) static PRESENTED_NUMBER_SCREENED: Type = choice(&[
    field("presentationAllowedNumber", &NUMBER_SCREENED).implicit(0),
    RESTRICTED,
    INTERWORKING,
    field("presentationRestrictedNumber", &NUMBER_SCREENED).implicit(3),
]);

/// Q931InformationElement, which QSIG calls PSS1InformationElement.
pub(crate) static EMBEDDED_ELEMENTS: Type = Type::Application(
    0,
    &Type::Layout(&[Part::Nested(field("elements", &Type::Set(&[])), describe_elements)]),
);
pub(super) const Q931_ELEMENTS: Field = field("q931InfoElement", &EMBEDDED_ELEMENTS);

pub(super) static BASIC_SERVICES: Type = enumerated(&[
    (0, "allServices"),
    (1, "speech"),
    (2, "unrestrictedDigitalInformation"),
    (3, "audio3k1Hz"),
    (4, "unrestrictedDigitalInformationWithTonesAndAnnouncements"),
    (5, "multirate"),
    (32, "telephony3k1Hz"),
    (33, "teletex"),
    (34, "telefaxGroup4Class1"),
    (35, "videotexSyntaxBased"),
    (36, "videotelephony"),
    (37, "telefaxGroup2-3"),
    (38, "telephony7kHz"),
    (39, "euroFileTransfer"),
    (40, "fileTransferAndAccessManagement"),
    (41, "videoconference"),
    (42, "audioGraphicConference"),
]);
pub(super) const BASIC_SERVICE: Field = field("basicService", &BASIC_SERVICES);
