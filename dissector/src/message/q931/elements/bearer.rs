//! What a call carries, and on which channel. ISUP has the same layouts under other names.

use super::cause::CODING_STANDARD;
use crate::message::codec::layout::Part::{self, Each, Either, Extended, Group, If, Needs, Octet};
use crate::message::codec::layout::Test::{At, Is, Next};
use crate::message::codec::layout::{Bits, bits, count, flag, named, rest_as_bytes};
use crate::message::codec::schema::{INTEGER, Type, field, list};

/// Q.931 4.5.5.
pub(crate) static BEARER_CAPABILITY: Type =
    Type::Layout(&[Group(&[CAPABILITY]), Needs("transferRate"), RATE, MULTIPLIER, LAYER_1, LAYER_2, LAYER_3]);

/// Q.931 4.5.19.
pub(super) static LOW_LAYER_COMPATIBILITY: Type = Type::Layout(&[
    Group(&[CAPABILITY, &[flag(0x40, "outBandNegotiation")]]),
    RATE,
    MULTIPLIER,
    LAYER_1,
    LAYER_2,
    LAYER_3,
]);

const CAPABILITY: &[Bits] = &[CODING_STANDARD, bits(0x1f, "transferCapability", &CAPABILITIES)];

static CAPABILITIES: Type = named![
    0x00 "speech",
    0x08 "unrestricted digital information",
    0x09 "restricted digital information",
    0x10 "3.1 kHz audio",
    0x11 "unrestricted digital information with tones/announcements",
    0x18 "video",
];

/// Octets 4a and 4b are those of the 1988 edition, which national variants still send.
const RATE: Part = Group(&[
    &[bits(0x60, "transferMode", &named![0 "circuit", 2 "packet"]), bits(0x1f, "transferRate", &RATES)],
    &[bits(0x70, "structure", &STRUCTURES), count(0x0c, "configuration"), count(0x03, "establishment")],
    &[count(0x60, "symmetry"), bits(0x1f, "backwardTransferRate", &RATES)],
]);

static RATES: Type = named![
    0x00 "packet mode", 0x10 "64 kbit/s", 0x11 "2 x 64 kbit/s", 0x13 "384 kbit/s", 0x15 "1536 kbit/s",
    0x17 "1920 kbit/s", 0x18 "multirate",
];

static STRUCTURES: Type =
    named![0 "default", 1 "8 kHz integrity", 4 "service data unit integrity", 7 "unstructured"];

const MULTIPLIER: Part = If(Is("transferRate", 0x18), &[Octet(&[count(0x7f, "rateMultiplier")])]);

const LAYER_1: Part = If(
    Next(0x60, 0x20),
    &[Either(
        Next(0x1f, 0x08),
        &[Group(&[PROTOCOL_1, USER_RATE, V120, CHARACTER_FORMAT, MODEM])],
        &[Group(&[PROTOCOL_1, USER_RATE, V110, CHARACTER_FORMAT, MODEM])],
    )],
);

const PROTOCOL_1: &[Bits] = &[bits(0x1f, "layer1Protocol", &LAYER_1_PROTOCOLS)];

static LAYER_1_PROTOCOLS: Type = named![
    1 "V.110, I.460 and X.30", 2 "G.711 mu-law", 3 "G.711 A-law", 4 "G.721 ADPCM", 5 "H.221 and H.242",
    6 "H.223 and H.245", 7 "non-ITU-T rate adaption", 8 "V.120", 9 "X.31 flag stuffing", 10 "G.728", 11 "G.729",
];

const USER_RATE: &[Bits] =
    &[flag(0x40, "asynchronous"), flag(0x20, "inBandNegotiation"), bits(0x1f, "userRate", &USER_RATES)];

static USER_RATES: Type = named![
    0 "given by E-bits or negotiated in band", 1 "0.6 kbit/s", 2 "1.2 kbit/s", 3 "2.4 kbit/s", 4 "3.6 kbit/s",
    5 "4.8 kbit/s", 6 "7.2 kbit/s", 7 "8 kbit/s", 8 "9.6 kbit/s", 9 "14.4 kbit/s", 10 "16 kbit/s",
    11 "19.2 kbit/s", 12 "32 kbit/s", 13 "38.4 kbit/s", 14 "48 kbit/s", 15 "56 kbit/s", 16 "64 kbit/s",
    18 "57.6 kbit/s", 19 "28.8 kbit/s", 20 "24 kbit/s", 21 "0.1345 kbit/s", 22 "0.1 kbit/s",
    23 "0.075/1.2 kbit/s", 24 "1.2/0.075 kbit/s", 25 "0.05 kbit/s", 26 "0.075 kbit/s", 27 "0.11 kbit/s",
    28 "0.15 kbit/s", 29 "0.2 kbit/s", 30 "0.3 kbit/s", 31 "12 kbit/s",
];

const V110: &[Bits] = &[
    bits(0x60, "intermediateRate", &named![0 "not used", 1 "8 kbit/s", 2 "16 kbit/s", 3 "32 kbit/s"]),
    flag(0x10, "independentClockOnTransmit"),
    flag(0x08, "independentClockOnReceive"),
    flag(0x04, "flowControlOnTransmit"),
    flag(0x02, "flowControlOnReceive"),
];

const V120: &[Bits] = &[
    flag(0x40, "rateAdaptionHeader"),
    flag(0x20, "multipleFrames"),
    flag(0x10, "protocolSensitive"),
    flag(0x08, "logicalLinkNegotiation"),
    flag(0x04, "assignorOnly"),
    flag(0x02, "negotiationOnLinkZero"),
];

const CHARACTER_FORMAT: &[Bits] = &[
    bits(0x60, "stopBits", &named![0 "not used", 1 "1 bit", 2 "1.5 bits", 3 "2 bits"]),
    bits(0x18, "dataBits", &named![0 "not used", 1 "5 bits", 2 "7 bits", 3 "8 bits"]),
    bits(0x07, "parity", &named![0 "odd", 2 "even", 3 "none", 4 "forced to 0", 5 "forced to 1"]),
];

const MODEM: &[Bits] = &[flag(0x40, "fullDuplex"), bits(0x3f, "modemType", &MODEMS)];

static MODEMS: Type = named![
    0x11 "V.21", 0x12 "V.22", 0x13 "V.22 bis", 0x14 "V.23", 0x15 "V.26", 0x16 "V.26 bis", 0x17 "V.26 ter",
    0x18 "V.27", 0x19 "V.27 bis", 0x1a "V.27 ter", 0x1b "V.29", 0x1c "V.32", 0x1e "V.34",
];

const LAYER_2: Part = If(
    Next(0x60, 0x40),
    &[Group(&[
        &[bits(0x1f, "layer2Protocol", &LAYER_2_PROTOCOLS)],
        &[count(0x7f, "layer2Information")],
        &[count(0x7f, "layer2WindowSize")],
    ])],
);

static LAYER_2_PROTOCOLS: Type = named![
    1 "ISO 1745 basic mode", 2 "Q.921", 6 "X.25 link layer", 7 "X.25 multilink", 8 "T.71 extended LAPB",
    9 "HDLC ARM", 10 "HDLC NRM", 11 "HDLC ABM", 12 "ISO/IEC 8802-2 LLC", 13 "X.75 single link", 14 "Q.922",
    15 "Q.922 core", 16 "user specified", 17 "ISO/IEC 7776",
];

/// What octets 7a to 7c mean depends on the protocol; they stay bytes.
const LAYER_3: Part = If(
    Next(0x60, 0x60),
    &[Octet(&[bits(0x1f, "layer3Protocol", &LAYER_3_PROTOCOLS)]), rest_as_bytes("layer3Information")],
);

static LAYER_3_PROTOCOLS: Type = named![
    2 "Q.931", 6 "X.25 packet layer", 7 "ISO/IEC 8208", 8 "X.223", 9 "ISO/IEC 8473", 10 "T.70",
    11 "ISO/IEC TR 9577", 16 "user specified",
];

/// Q.931 4.5.17.
pub(crate) static HIGH_LAYER_COMPATIBILITY: Type = Type::Layout(&[
    Octet(&[
        CODING_STANDARD,
        bits(0x1c, "interpretation", &named![4 "first characteristics to be used"]),
        bits(0x03, "presentationMethod", &named![1 "high layer protocol profile"]),
    ]),
    Group(&[&[bits(0x7f, "characteristics", &TELESERVICES)], &[count(0x7f, "extendedCharacteristics")]]),
]);

static TELESERVICES: Type = named![
    0x01 "telephony", 0x04 "facsimile group 2/3", 0x21 "facsimile group 4 class I",
    0x24 "facsimile group 4 classes II and III", 0x28 "teletex, processable mode", 0x31 "teletex, basic mode",
    0x32 "syntax-based videotex", 0x33 "international videotex interworking", 0x35 "telex",
    0x38 "message handling systems", 0x41 "OSI application", 0x42 "FTAM application", 0x5e "maintenance",
    0x5f "management", 0x60 "videotelephony", 0x61 "videoconferencing", 0x62 "audiographic conferencing",
    0x68 "multimedia services",
];

/// Q.931 4.5.13.
pub(super) static CHANNEL_IDENTIFICATION: Type = Type::Layout(&[
    Either(
        Next(0x20, 0x20),
        &[Octet(&[INTERFACE_TYPE, EXCLUSIVE, D_CHANNEL, bits(0x03, "selection", &PRIMARY_SELECTIONS)])],
        &[Octet(&[INTERFACE_TYPE, EXCLUSIVE, D_CHANNEL, bits(0x03, "selection", &BASIC_SELECTIONS)])],
    ),
    If(At(0, 0x40, 0x40), &[Extended(field("interfaceIdentifier", &INTEGER))]),
    Octet(&[
        CODING_STANDARD,
        bits(0x10, "indicatedBy", &named![0 "number", 1 "slot map"]),
        bits(0x0f, "channelType", &named![3 "B", 6 "H0", 8 "H11", 9 "H12"]),
    ]),
    Either(
        Is("indicatedBy", 0),
        &[Each(0x7f, field("channels", &list(&field("channel", &INTEGER))))],
        &[rest_as_bytes("slotMap")],
    ),
]);

const INTERFACE_TYPE: Bits = bits(0x20, "interfaceType", &named![0 "basic", 1 "primary"]);
const EXCLUSIVE: Bits = flag(0x08, "exclusive");
const D_CHANNEL: Bits = flag(0x04, "dChannel");

static BASIC_SELECTIONS: Type = named![0 "no channel", 1 "B1", 2 "B2", 3 "any channel"];
static PRIMARY_SELECTIONS: Type = named![0 "no channel", 1 "as indicated", 3 "any channel"];
