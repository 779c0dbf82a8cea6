//! The H.235 tokens. They are root components of PROGRESS, NOTIFY and STATUS, so they must be read to get past them.

use super::common::{ALIAS_ADDRESS, NON_STANDARD_PARAMETER};
use crate::message::codec::schema::*;

pub(super) const TOKENS: Field = optional("tokens", &CLEAR_TOKENS);
pub(super) const CRYPTO_TOKENS: Field = optional("cryptoTokens", &CRYPTO_H323_TOKENS);
static CLEAR_TOKENS: Type = list(&field("token", &CLEAR_TOKEN));
static CRYPTO_H323_TOKENS: Type = list(&field("cryptoToken", &CRYPTO_H323_TOKEN));

pub(super) static H245_SECURITY: Type = open_choice(
    &[
        field("nonStandard", &NON_STANDARD_PARAMETER),
        null("noSecurity"),
        field("tls", &CAPABILITIES),
        field("ipsec", &CAPABILITIES),
    ],
    &[],
);

static CAPABILITIES: Type = open_sequence(
    &[
        optional("nonStandard", &NON_STANDARD_PARAMETER),
        field("encryption", &SERVICE_MODE),
        field("authentication", &SERVICE_MODE),
        field("integrity", &SERVICE_MODE),
    ],
    &[],
);

static SERVICE_MODE: Type =
    open_choice(&[field("nonStandard", &NON_STANDARD_PARAMETER), null("none"), null("default")], &[]);

static TIME_STAMP: Type = integer(1, u32::MAX as i64);
static IDENTIFIER: Type = text(Charset::Bmp, 1, 128);
static KEY: Type = Type::Bits(Bounds(0, 2048));
static BITS: Type = Type::Bits(Bounds::ANY_SIZE);
const TOKEN_OID: Field = field("tokenOID", &OBJECT_IDENTIFIER);
const ALGORITHM: Field = field("algorithmOID", &OBJECT_IDENTIFIER);
const PARAMS: Field = field("paramS", &PARAMETERS);
static PARAMETERS: Type = open_sequence(&[optional("ranInt", &ANY), optional("iv8", &octets(8, 8))], &[]);

static CLEAR_TOKEN: Type = open_sequence(
    &[
        TOKEN_OID,
        optional("timeStamp", &TIME_STAMP),
        optional("password", &IDENTIFIER),
        optional(
            "dhkey",
            &open_sequence(&[field("halfkey", &KEY), field("modSize", &KEY), field("generator", &KEY)], &[]),
        ),
        optional("challenge", &octets(8, 128)),
        optional("random", &ANY),
        optional(
            "certificate",
            &open_sequence(&[field("type", &OBJECT_IDENTIFIER), field("certificate", &OCTETS)], &[]),
        ),
        optional("generalID", &IDENTIFIER),
        optional(
            "nonStandard",
            &sequence(&[field("nonStandardIdentifier", &OBJECT_IDENTIFIER), field("data", &OCTETS)]),
        ),
    ],
    &[],
);

static HASHED: Type = sequence(&[ALGORITHM, PARAMS, field("hash", &BITS)]);
static ENCRYPTED: Type = sequence(&[ALGORITHM, PARAMS, field("encryptedData", &OCTETS)]);
static SIGNED: Type = sequence(&[field("toBeSigned", &ANY), ALGORITHM, PARAMS, field("signature", &BITS)]);

static CRYPTO_H323_TOKEN: Type = open_choice(
    &[
        field(
            "cryptoEPPwdHash",
            &sequence(&[
                field("alias", &ALIAS_ADDRESS),
                field("timeStamp", &TIME_STAMP),
                field("token", &HASHED),
            ]),
        ),
        field(
            "cryptoGKPwdHash",
            &sequence(&[
                field("gatekeeperId", &IDENTIFIER),
                field("timeStamp", &TIME_STAMP),
                field("token", &HASHED),
            ]),
        ),
        field("cryptoEPPwdEncr", &ENCRYPTED),
        field("cryptoGKPwdEncr", &ENCRYPTED),
        field("cryptoEPCert", &SIGNED),
        field("cryptoGKCert", &SIGNED),
        field("cryptoFastStart", &SIGNED),
        field("nestedcryptoToken", &CRYPTO_TOKEN),
    ],
    &[],
);

static CRYPTO_TOKEN: Type = open_choice(
    &[
        field("cryptoEncryptedToken", &sequence(&[TOKEN_OID, field("token", &ENCRYPTED)])),
        field("cryptoSignedToken", &sequence(&[TOKEN_OID, field("token", &SIGNED)])),
        field(
            "cryptoHashedToken",
            &sequence(&[TOKEN_OID, field("hashedVals", &CLEAR_TOKEN), field("token", &HASHED)]),
        ),
        field("cryptoPwdEncr", &ENCRYPTED),
    ],
    &[],
);
