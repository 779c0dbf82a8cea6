//! ECMA-212: advice of charge.

use super::common::*;
use crate::message::codec::schema::*;
use crate::message::operations::etsi::aoc::{
    ASSOCIATION, FINAL_BILLING_ID, FREE, INTERIM_BILLING_ID, RATES, RECORDED_CURRENCY, UNAVAILABLE,
};
use crate::message::operations::{Code::Local, Error, Operation, error, operation};

pub(crate) const STANDARD: &str = "ECMA-212";

pub(super) const OPERATIONS: &[&Operation] =
    &[&CHARGE_REQUEST, &GET_FINAL_CHARGE, &FINAL, &INTERIM, &RATE, &COMPLETE, &DIVERSION_CHARGE];

pub(crate) static FREE_OF_CHARGE: Error = error("freeOfCharge", Local(1016));

const ADVICE_MODE: Field = field(
    "adviceModeCombination",
    &enumerated(&[
        (0, "rate"),
        (1, "rateInterim"),
        (2, "rateFinal"),
        (3, "interim"),
        (4, "final"),
        (5, "interimFinal"),
        (6, "rateInterimFinal"),
    ]),
);

static INTERIM_CHARGE: Type = choice(&[
    UNAVAILABLE.implicit(0),
    FREE,
    field(
        "specificCurrency",
        &sequence(&[RECORDED_CURRENCY, optional("interimBillingId", &INTERIM_BILLING_ID).implicit(2)]),
    ),
]);

static FINAL_CHARGE: Type = choice(&[
    UNAVAILABLE.implicit(0),
    FREE,
    field(
        "specificCurrency",
        &sequence(&[RECORDED_CURRENCY, optional("finalBillingId", &FINAL_BILLING_ID).implicit(2)]),
    ),
]);

static CHARGING_OPTION: Type =
    enumerated(&[(0, "aocFreeOfCharge"), (1, "aocContinueCharging"), (2, "aocStopCharging")]);
static DIVERSION_TYPE: Type = enumerated(&[
    (0, "callForwardingUnconditional"),
    (1, "callForwardingBusy"),
    (2, "callForwardingNoReply"),
    (3, "callDeflection"),
]);

pub(crate) static CHARGE_REQUEST: Operation = operation("chargeRequest", Local(59), STANDARD)
    .takes(&sequence(&[field("adviceModeCombinations", &sized_list(&ADVICE_MODE, 0, 7)), EXTENSIONS]))
    .returns(&sequence(&[ADVICE_MODE, EXTENSIONS]))
    .fails_with(&[&FREE_OF_CHARGE, &INTERACTION_NOT_ALLOWED, &NOT_AVAILABLE, &UNSPECIFIED]);

pub(crate) static GET_FINAL_CHARGE: Operation =
    operation("getFinalCharge", Local(60), STANDARD).takes_field(DUMMY_ARGUMENT);

pub(crate) static FINAL: Operation = operation("aocFinal", Local(61), STANDARD).takes(&sequence(&[
    field("finalCharge", &FINAL_CHARGE),
    ASSOCIATION,
    EXTENSIONS,
]));

pub(crate) static INTERIM: Operation = operation("aocInterim", Local(62), STANDARD)
    .takes(&sequence(&[field("interimCharge", &INTERIM_CHARGE), EXTENSIONS]));

pub(crate) static RATE: Operation = operation("aocRate", Local(63), STANDARD).takes(&sequence(&[
    field("aocRate", &choice(&[UNAVAILABLE, field("aocSCurrencyInfoList", &RATES)])),
    EXTENSIONS,
]));

pub(crate) static COMPLETE: Operation = operation("aocComplete", Local(64), STANDARD)
    .takes(&sequence(&[field("chargedUser", &PARTY_NUMBER), ASSOCIATION, EXTENSIONS]))
    .returns(&sequence(&[field("chargingOption", &CHARGING_OPTION), EXTENSIONS]))
    .fails_with(&[&INTERACTION_NOT_ALLOWED]);

pub(crate) static DIVERSION_CHARGE: Operation =
    operation("aocDivChargeReq", Local(65), STANDARD).takes(&sequence(&[
        field("divertingUser", &PARTY_NUMBER),
        ASSOCIATION,
        field("diversionType", &DIVERSION_TYPE),
        EXTENSIONS,
    ]));
