//! ETS 300 196-1 Annex D: the general errors and the addressing types.

use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, error};

pub(crate) static NOT_SUBSCRIBED: Error = error("notSubscribed", Local(0));
pub(crate) static NOT_AVAILABLE: Error = error("notAvailable", Local(3));
pub(crate) static INVALID_CALL_STATE: Error = error("invalidCallState", Local(7));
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
    field("nsapEncodedNumber", &octets(20, 20)).implicit(2),
    field("dataPartyNumber", &NUMBER_DIGITS).implicit(3),
    field("telexPartyNumber", &NUMBER_DIGITS).implicit(4),
    field("privatePartyNumber", &PRIVATE_PARTY_NUMBER).implicit(5),
    field("nationalStandardPartyNumber", &NUMBER_DIGITS).implicit(8),
]);

pub(crate) static PRESENTED_NUMBER_UNSCREENED: Type = choice(&[
    field("presentationAllowedNumber", &PARTY_NUMBER).explicit(0),
    null("presentationRestricted").implicit(1),
    null("numberNotAvailableDueToInterworking").implicit(2),
    field("presentationRestrictedNumber", &PARTY_NUMBER).explicit(3),
]);

pub(crate) static PARTY_SUBADDRESS: Type = choice(&[
    field(
        "userSpecifiedSubaddress",
        &sequence(&[field("subaddressInformation", &octets(1, 20)), optional("oddCountIndicator", &BOOLEAN)]),
    ),
    field("nSAPSubaddress", &octets(1, 20)),
]);
