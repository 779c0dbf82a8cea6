use proptest::prelude::*;

use super::*;
use crate::message::codec::layout::testing::{assert_ranges_nest, assert_well_named, read};

#[track_caller]
fn check(name: &str, contents: &[u8], expected: &str) {
    let field = ELEMENTS.iter().map(|entry| &entry.2).find(|field| field.name == name).unwrap();
    assert_eq!(read(field, contents).strip_prefix(name), Some(expected));
}

#[test]
fn each_element_is_declared_once_and_well_named() {
    for (index, (codeset, id, field)) in ELEMENTS.iter().enumerate() {
        assert!(ELEMENTS[..index].iter().all(|other| (other.0, other.1) != (*codeset, *id)), "{id:?}");
        assert_well_named(field);
    }
}

#[test]
fn a_cause_is_named_by_its_coding_standard() {
    check(
        "cause",
        b"\x80\xb5",
        "=(codingStandard=ITU-T, location=user, value=outgoing calls barred within CUG)",
    );
    check(
        "cause",
        b"\xc0\xb5\x81",
        "=(codingStandard=national, location=user, value=service operation violated, denial=long-term)",
    );
    check("cause", b"\xc0\x91\x01", "=(codingStandard=national, location=user, value=17, diagnostic=01)");
}

#[test]
fn a_cause_with_and_without_octet_3a() {
    check(
        "cause",
        b"\x00\x80\x91",
        "=(codingStandard=ITU-T, location=user, recommendation=Q.931, value=user busy)",
    );
    check("cause", b"\x00\x91", "=(codingStandard=ITU-T, location=user, value=user busy)");
    check("cause", b"\x80", "=(codingStandard=ITU-T, location=user) but value is missing at offset 1");
    check("cause", b"", "=()");
}

#[test]
fn bearers() {
    check(
        "bearerCapability",
        b"\x88\x98\x86\xc2\xe6",
        "=(codingStandard=ITU-T, transferCapability=unrestricted digital information, transferMode=circuit, \
         transferRate=multirate, rateMultiplier=6, layer2Protocol=Q.921, layer3Protocol=X.25 packet layer)",
    );
    check(
        "bearerCapability",
        b"\x90\x90\x21\x48\x40\x3b\xdc",
        "=(codingStandard=ITU-T, transferCapability=3.1 kHz audio, transferMode=circuit, \
         transferRate=64 kbit/s, layer1Protocol=V.110, I.460 and X.30, asynchronous, !inBandNegotiation, \
         userRate=9.6 kbit/s, intermediateRate=16 kbit/s, !independentClockOnTransmit, \
         !independentClockOnReceive, !flowControlOnTransmit, !flowControlOnReceive, stopBits=1 bit, \
         dataBits=8 bits, parity=none, fullDuplex, modemType=V.32)",
    );
}

#[test]
fn channels_on_basic_and_primary_interfaces() {
    check("channelIdentification", b"\x8a", "=(interfaceType=basic, exclusive, !dChannel, selection=B2)");
    check(
        "channelIdentification",
        b"\xe1\x82\x83\x01\x97",
        "=(interfaceType=primary, !exclusive, !dChannel, selection=as indicated, interfaceIdentifier=2, \
         codingStandard=ITU-T, indicatedBy=number, channelType=B, channels=(channel=1, channel=23))",
    );
}

#[test]
fn numbers_and_subaddresses() {
    check(
        "redirectingNumber",
        b"\x21\x23\x8f555",
        "=(typeOfNumber=national, numberingPlan=E.164, presentation=restricted, screening=network provided, \
         reason=call forwarding unconditional, digits='555')",
    );
    check(
        "calledPartyNumber",
        b"\x00\x81#1",
        "=(typeOfNumber=unknown, numberingPlan=unknown, surplus=81, digits='#1')",
    );
    check("calledPartySubaddress", b"\x80\x5012", "=(typeOfSubaddress=NSAP, !odd, afi=80, digits='12')");
    check("calledPartySubaddress", b"\xa8\x50\x10", "=(typeOfSubaddress=user specified, odd, address=5010)");
}

#[test]
fn feature_keys() {
    check("featureActivation", b"\x01\x82", "=(feature=130)");
    check("featureIndication", b"\xb9\x01", "=(feature=57, status=active)");
    check(
        "informationRequest",
        b"\xc2",
        "=(request=prompt for additional information, typeOfInformation=address digits)",
    );
    check("signal", b"\x42", "=(value=alerting pattern 2)");
}

#[test]
fn a_display_type_is_told_from_an_accented_letter() {
    check("display", b"\xb1Ann", "=(displayType=49, text='Ann')");
    check("display", b"\xc9mile", "=(text='Émile')");
    check("display", "Émile".as_bytes(), "=(text='Émile')");
}

#[test]
fn a_count_that_is_too_large_is_damage_and_keeps_the_bytes() {
    check("networkSpecificFacilities", b"\x00\xe6", "=(specification=e6)");
    check(
        "displayText",
        b"\x80\x8d\x02Al\x8c\x09\x31",
        "=(displayType=0, items=(item=(tag=141, text='Al'), item=(tag=140)), surplus=31) \
         but text runs past the end at offset 7",
    );
}

proptest! {
    #[test]
    fn any_contents_give_nested_ranges(contents in prop::collection::vec(any::<u8>(), 0..24)) {
        ELEMENTS.iter().for_each(|entry| assert_ranges_nest(&entry.2, &contents));
    }
}
