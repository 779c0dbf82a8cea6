//! The H.225.0 types that message bodies and H.450 arguments share: addresses, endpoints and features.

use crate::message::codec::schema::*;

pub(super) static OCTET: Type = integer(0, 255);
pub(super) static WORD: Type = integer(0, 65535);
pub(super) static GUID: Type = octets(16, 16);
pub(super) static OCTET_STRINGS: Type = list(&field("octets", &OCTETS));
pub(crate) static CALL_IDENTIFIER: Type = open_sequence(&[field("guid", &GUID)], &[]);

pub(crate) static NON_STANDARD_PARAMETER: Type = sequence(&[
    field(
        "nonStandardIdentifier",
        &open_choice(
            &[field("object", &OBJECT_IDENTIFIER), field("h221NonStandard", &H221_NON_STANDARD)],
            &[],
        ),
    ),
    field("data", &OCTETS),
]);

static H221_NON_STANDARD: Type = open_sequence(
    &[field("t35CountryCode", &OCTET), field("t35Extension", &OCTET), field("manufacturerCode", &WORD)],
    &[],
);

const IP4: Field = field("ip", &octets(4, 4));
const PORT: Field = field("port", &WORD);

pub(super) static TRANSPORT_ADDRESS: Type = open_choice(
    &[
        field("ipAddress", &sequence(&[IP4, PORT])),
        field(
            "ipSourceRoute",
            &open_sequence(
                &[
                    IP4,
                    PORT,
                    field("route", &list(&IP4)),
                    field("routing", &open_choice(&[null("strict"), null("loose")], &[])),
                ],
                &[],
            ),
        ),
        field(
            "ipxAddress",
            &sequence(&[
                field("node", &octets(6, 6)),
                field("netnum", &octets(4, 4)),
                field("socket", &octets(2, 2)),
            ]),
        ),
        field("ip6Address", &open_sequence(&[field("ip", &octets(16, 16)), PORT], &[])),
        field("netBios", &octets(16, 16)),
        field("nsap", &octets(1, 20)),
        field("nonStandardAddress", &NON_STANDARD_PARAMETER),
    ],
    &[],
);

pub(crate) static ALIAS_ADDRESS: Type = open_choice(
    &[field("dialedDigits", &NUMBER_DIGITS), field("h323-ID", &text(Charset::Bmp, 1, 256))],
    &[
        field("url-ID", &text(Charset::Ia5, 1, 512)),
        field("transportID", &TRANSPORT_ADDRESS),
        field("email-ID", &text(Charset::Ia5, 1, 512)),
        field("partyNumber", &PARTY_NUMBER),
        field("mobileUIM", &ANY),
        field("isupNumber", &ISUP_NUMBER),
    ],
);

pub(crate) static ALIASES: Type = list(&field("alias", &ALIAS_ADDRESS));

pub(super) static EXTENDED_ALIAS_ADDRESS: Type = open_sequence(
    &[
        field("address", &ALIAS_ADDRESS),
        optional("presentationIndicator", &PRESENTATION_INDICATOR),
        optional("screeningIndicator", &SCREENING_INDICATOR),
    ],
    &[],
);

static NUMBER_DIGITS: Type = text(Charset::Alphabet(Alphabet::Dialled), 1, 128);
static ISUP_DIGITS: Type = text(Charset::Alphabet(Alphabet::Isup), 1, 128);

pub(crate) static PARTY_NUMBER: Type = open_choice(
    &[
        field(
            "e164Number",
            &sequence(&[
                field("publicTypeOfNumber", &PUBLIC_TYPE),
                field("publicNumberDigits", &NUMBER_DIGITS),
            ]),
        ),
        field("dataPartyNumber", &NUMBER_DIGITS),
        field("telexPartyNumber", &NUMBER_DIGITS),
        field(
            "privateNumber",
            &sequence(&[
                field("privateTypeOfNumber", &PRIVATE_TYPE),
                field("privateNumberDigits", &NUMBER_DIGITS),
            ]),
        ),
        field("nationalStandardPartyNumber", &NUMBER_DIGITS),
    ],
    &[],
);

static PUBLIC_TYPE: Type = open_choice(
    &[
        null("unknown"),
        null("internationalNumber"),
        null("nationalNumber"),
        null("networkSpecificNumber"),
        null("subscriberNumber"),
        null("abbreviatedNumber"),
    ],
    &[],
);

static PRIVATE_TYPE: Type = open_choice(
    &[
        null("unknown"),
        null("level2RegionalNumber"),
        null("level1RegionalNumber"),
        null("pISNSpecificNumber"),
        null("localNumber"),
        null("abbreviatedNumber"),
    ],
    &[],
);

static ISUP_NUMBER: Type = open_choice(
    &[
        field(
            "e164Number",
            &open_sequence(
                &[field("natureOfAddress", &NATURE_OF_ADDRESS), field("address", &ISUP_DIGITS)],
                &[],
            ),
        ),
        field("dataPartyNumber", &ISUP_DIGITS),
        field("telexPartyNumber", &ISUP_DIGITS),
        field(
            "privateNumber",
            &open_sequence(
                &[field("privateTypeOfNumber", &PRIVATE_TYPE), field("address", &ISUP_DIGITS)],
                &[],
            ),
        ),
        field("nationalStandardPartyNumber", &ISUP_DIGITS),
    ],
    &[],
);

static NATURE_OF_ADDRESS: Type = open_choice(
    &[
        null("unknown"),
        null("subscriberNumber"),
        null("nationalNumber"),
        null("internationalNumber"),
        null("networkSpecificNumber"),
        null("routingNumberNationalFormat"),
        null("routingNumberNetworkSpecificFormat"),
        null("routingNumberWithCalledDirectoryNumber"),
    ],
    &[],
);

pub(crate) static PRESENTATION_INDICATOR: Type = open_choice(
    &[null("presentationAllowed"), null("presentationRestricted"), null("addressNotAvailable")],
    &[],
);

pub(crate) static SCREENING_INDICATOR: Type = open_enumerated(&[
    (0, "userProvidedNotScreened"),
    (1, "userProvidedVerifiedAndPassed"),
    (2, "userProvidedVerifiedAndFailed"),
    (3, "networkProvided"),
]);

pub(super) static DISPLAY_NAMES: Type = list(&field(
    "entry",
    &sequence(&[optional("language", &IA5), field("name", &text(Charset::Bmp, 1, 80))]),
));

const NON_STANDARD_DATA: Field = optional("nonStandardData", &NON_STANDARD_PARAMETER);

pub(super) static ENDPOINT_TYPE: Type = open_sequence(
    &[
        NON_STANDARD_DATA,
        optional("vendor", &VENDOR_IDENTIFIER),
        optional("gatekeeper", &CAPABILITY).tracked(),
        optional("gateway", &open_sequence(&[optional("protocol", &PROTOCOLS), NON_STANDARD_DATA], &[]))
            .tracked(),
        optional("mcu", &CAPABILITY),
        optional("terminal", &CAPABILITY),
        field("mc", &BOOLEAN),
        field("undefinedNode", &BOOLEAN),
    ],
    &[field("set", &ANY), field("supportedTunnelledProtocols", &ANY)],
);

static VENDOR_IDENTIFIER: Type = open_sequence(
    &[
        field("vendor", &H221_NON_STANDARD),
        optional("productId", &text(Charset::Legacy, 1, 256)),
        optional("versionId", &text(Charset::Legacy, 1, 256)),
    ],
    &[field("enterpriseNumber", &OBJECT_IDENTIFIER)],
);

/// The root that the descriptions of a node and of each of its protocols have in common.
static CAPABILITY: Type = open_sequence(&[NON_STANDARD_DATA], &[]);

pub(super) static PROTOCOLS: Type = list(&field(
    "supportedProtocol",
    &open_choice(
        &[
            field("nonStandardData", &NON_STANDARD_PARAMETER),
            field("h310", &CAPABILITY),
            field("h320", &CAPABILITY),
            field("h321", &CAPABILITY),
            field("h322", &CAPABILITY),
            field("h323", &CAPABILITY),
            field("h324", &CAPABILITY),
            field("voice", &CAPABILITY),
            field("t120-only", &CAPABILITY),
        ],
        &[field("nonStandardProtocol", &ANY), field("t38FaxAnnexbOnly", &ANY), field("sip", &ANY)],
    ),
));

pub(super) static FEATURE_LISTS: Type = open_sequence(
    &[
        field("replacementFeatureSet", &BOOLEAN),
        optional("neededFeatures", &FEATURES),
        optional("desiredFeatures", &FEATURES),
        optional("supportedFeatures", &FEATURES),
    ],
    &[],
);

pub(super) static FEATURES: Type = list(&FEATURE);
static FEATURE: Field = field(
    "feature",
    &open_sequence(&[field("id", &GENERIC_IDENTIFIER), optional("parameters", &PARAMETERS)], &[]),
);

static PARAMETERS: Type = sized_list(
    &field(
        "parameter",
        &open_sequence(&[field("id", &GENERIC_IDENTIFIER), optional("content", &CONTENT)], &[]),
    ),
    1,
    512,
);

static GENERIC_IDENTIFIER: Type = open_choice(
    &[
        field("standard", &Type::OpenInteger(Bounds(0, 16383))),
        field("oid", &OBJECT_IDENTIFIER),
        field("nonStandard", &GUID),
    ],
    &[],
);

static CONTENT: Type = open_choice(
    &[
        field("raw", &OCTETS),
        field("text", &IA5),
        field("unicode", &Type::Text(Charset::Bmp, Bounds::ANY_SIZE)),
        field("bool", &BOOLEAN),
        field("number8", &OCTET),
        field("number16", &WORD),
        field("number32", &integer(0, u32::MAX as i64)),
        field("id", &GENERIC_IDENTIFIER),
        field("alias", &ALIAS_ADDRESS),
        field("transport", &TRANSPORT_ADDRESS),
        field("compound", &PARAMETERS),
        field("nested", &sized_list(&FEATURE, 1, 16)),
    ],
    &[],
);
