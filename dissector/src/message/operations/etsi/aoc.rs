//! EN 300 182-1: advice of charge. QSIG has the same rates and amounts.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "EN 300 182-1";

pub(super) const OPERATIONS: &[&Operation] = &[
    &CHARGING_REQUEST,
    &S_CURRENCY,
    &S_SPECIAL_ARRANGEMENT,
    &D_CURRENCY,
    &D_CHARGING_UNIT,
    &E_CURRENCY,
    &E_CHARGING_UNIT,
    &IDENTIFICATION_OF_CHARGE,
];

pub(crate) static NO_CHARGING_INFO: Error = error("noChargingInfoAvailable", Local(26));

/// In QSIG an empty name stands for the network's own currency.
static CURRENCY: Type = text(Charset::Ia5, 0, 10);
static QUANTITY: Type = integer(0, 16_777_215);

static AMOUNT: Type = sequence(&[
    field("currencyAmount", &QUANTITY).implicit(1),
    field(
        "multiplier",
        &enumerated(&[
            (0, "oneThousandth"),
            (1, "oneHundredth"),
            (2, "oneTenth"),
            (3, "one"),
            (4, "ten"),
            (5, "hundred"),
            (6, "thousand"),
        ]),
    )
    .implicit(2),
]);

static TIME: Type = sequence(&[
    field("lengthOfTimeUnit", &QUANTITY).implicit(1),
    field(
        "scale",
        &enumerated(&[
            (0, "oneHundredthSecond"),
            (1, "oneTenthSecond"),
            (2, "oneSecond"),
            (3, "tenSeconds"),
            (4, "oneMinute"),
            (5, "oneHour"),
            (6, "twentyFourHours"),
        ]),
    )
    .implicit(2),
]);

static DURATION_RATE: Type = sequence(&[
    field("dCurrency", &CURRENCY).implicit(1),
    field("dAmount", &AMOUNT).implicit(2),
    field("dChargingType", &enumerated(&[(0, "continuousCharging"), (1, "stepFunction")])).implicit(3),
    field("dTime", &TIME).implicit(4),
    optional("dGranularity", &TIME).implicit(5),
]);

static FLAT_RATE: Type =
    sequence(&[field("fRCurrency", &CURRENCY).implicit(1), field("fRAmount", &AMOUNT).implicit(2)]);

static VOLUME_RATE: Type = sequence(&[
    field("vRCurrency", &CURRENCY).implicit(1),
    field("vRAmount", &AMOUNT).implicit(2),
    field("vRVolumeUnit", &enumerated(&[(0, "octet"), (1, "segment"), (2, "message")])).implicit(3),
]);

static RATE_TYPE: Type = choice(&[
    field("durationCurrency", &DURATION_RATE).implicit(1),
    field("flatRateCurrency", &FLAT_RATE).implicit(2),
    field("volumeRateCurrency", &VOLUME_RATE).implicit(3),
    field("specialChargingCode", &integer(1, 10)),
    null("freeOfCharge").implicit(4),
    null("currencyInfoNotAvailable").implicit(5),
    // QSIG only.
    null("freeOfChargeFromBeginning").implicit(6),
]);

static CHARGED_ITEM: Type = enumerated(&[
    (0, "basicCommunication"),
    (1, "callAttempt"),
    (2, "callSetup"),
    (3, "userToUserInfo"),
    (4, "operationOfSupplementaryServ"),
]);

pub(crate) static RATES: Type = sized_list(
    &field(
        "aOCSCurrencyInfo",
        &sequence(&[field("chargedItem", &CHARGED_ITEM), field("rateType", &RATE_TYPE)]),
    ),
    1,
    10,
);

static MONEY: Type =
    sequence(&[field("rCurrency", &CURRENCY).implicit(1), field("rAmount", &AMOUNT).implicit(2)]);

static UNITS: Type = sized_list(
    &field(
        "recordedUnits",
        &sequence(&[
            field("units", &choice(&[field("recordedNumberOfUnits", &QUANTITY), null("notAvailable")])),
            optional("recordedTypeOfUnits", &integer(1, 16)),
        ]),
    ),
    1,
    32,
);

const BILLING_IDS: Names = &[
    (0, "normalCharging"),
    (1, "reverseCharging"),
    (2, "creditCardCharging"),
    (3, "callForwardingUnconditional"),
    (4, "callForwardingBusy"),
    (5, "callForwardingNoReply"),
    (6, "callDeflection"),
    (7, "callTransfer"),
];
pub(crate) static INTERIM_BILLING_ID: Type = enumerated(BILLING_IDS.split_at(3).0);
pub(crate) static FINAL_BILLING_ID: Type = enumerated(BILLING_IDS);

static ASSOCIATED_CHARGE: Type = choice(&[
    field("chargeNumber", &PARTY_NUMBER).explicit(0),
    field("chargeIdentifier", &integer(-32768, 32767)),
]);

pub(crate) const ASSOCIATION: Field = optional("chargingAssociation", &ASSOCIATED_CHARGE);
pub(crate) const RECORDED_CURRENCY: Field = field("recordedCurrency", &MONEY).implicit(1);
pub(crate) const FREE: Field = null("freeOfCharge").implicit(1);
pub(crate) const UNAVAILABLE: Field = null("chargeNotAvailable");
const RECORDED_UNITS: Field = field("recordedUnitsList", &UNITS).implicit(1);
const RATE_LIST: Field = field("aOCSCurrencyInfoList", &RATES);
const ARRANGEMENT: Field = field("aOCSSpecialArrInfo", &integer(1, 10));
const KIND: Field = field("typeOfChargingInfo", &enumerated(&[(0, "subTotal"), (1, "total")])).implicit(2);
const INTERIM_BILLING: Field = optional("aOCDBillingId", &INTERIM_BILLING_ID).implicit(3);
const FINAL_BILLING: Field = optional("aOCEBillingId", &FINAL_BILLING_ID).implicit(2);

pub(crate) static CHARGING_REQUEST: Operation = operation("chargingRequest", Local(30), STANDARD)
    .takes_field(field(
        "chargingCase",
        &enumerated(&[
            (0, "chargingInformationAtCallSetup"),
            (1, "chargingDuringACall"),
            (2, "chargingAtTheEndOfACall"),
        ]),
    ))
    .returns(&choice(&[RATE_LIST, ARRANGEMENT, null("chargingInfoFollows")]))
    .fails_with(&[&NOT_SUBSCRIBED, &NOT_AVAILABLE, &NOT_IMPLEMENTED, &INVALID_CALL_STATE, &NO_CHARGING_INFO]);

pub(crate) static S_CURRENCY: Operation =
    operation("aOCSCurrency", Local(31), STANDARD).takes(&choice(&[UNAVAILABLE, RATE_LIST]));

pub(crate) static S_SPECIAL_ARRANGEMENT: Operation =
    operation("aOCSSpecialArr", Local(32), STANDARD).takes(&choice(&[UNAVAILABLE, ARRANGEMENT]));

pub(crate) static D_CURRENCY: Operation = operation("aOCDCurrency", Local(33), STANDARD).takes(&choice(&[
    UNAVAILABLE,
    FREE,
    field("specificCurrency", &sequence(&[RECORDED_CURRENCY, KIND, INTERIM_BILLING])),
]));

pub(crate) static D_CHARGING_UNIT: Operation =
    operation("aOCDChargingUnit", Local(34), STANDARD).takes(&choice(&[
        UNAVAILABLE,
        FREE,
        field("specificChargingUnits", &sequence(&[RECORDED_UNITS, KIND, INTERIM_BILLING])),
    ]));

static FINAL_CURRENCY: Type =
    choice(&[FREE, field("specificCurrency", &sequence(&[RECORDED_CURRENCY, FINAL_BILLING]))]);
static FINAL_UNITS: Type =
    choice(&[FREE, field("specificChargingUnits", &sequence(&[RECORDED_UNITS, FINAL_BILLING]))]);

pub(crate) static E_CURRENCY: Operation = operation("aOCECurrency", Local(35), STANDARD).takes(&choice(&[
    UNAVAILABLE,
    field("aOCECurrencyInfo", &sequence(&[field("charge", &FINAL_CURRENCY), ASSOCIATION])),
]));

pub(crate) static E_CHARGING_UNIT: Operation =
    operation("aOCEChargingUnit", Local(36), STANDARD).takes(&choice(&[
        UNAVAILABLE,
        field("aOCEChargingUnitInfo", &sequence(&[field("charge", &FINAL_UNITS), ASSOCIATION])),
    ]));

pub(crate) static IDENTIFICATION_OF_CHARGE: Operation =
    operation("identificationOfCharge", Local(37), STANDARD).name_only();
