use proptest::prelude::*;

use super::*;
use crate::message::codec::layout::testing::{assert_ranges_nest, assert_well_named, read};

#[track_caller]
fn check(table: &'static [(Id, Field)], id: Id, contents: &[u8], expected: &str) {
    let field = &table.iter().find(|entry| entry.0 == id).unwrap().1;
    assert_eq!(read(field, contents).strip_prefix(field.name), Some(expected));
}

#[test]
fn each_parameter_is_declared_once_and_well_named() {
    for table in [PARAMETERS, ANSI_PARAMETERS] {
        assert!(table.is_sorted_by(|a, b| a.0.0 < b.0.0));
        table.iter().for_each(|entry| assert_well_named(&entry.1));
    }
}

#[test]
fn numbers_lose_their_filler() {
    check(
        PARAMETERS,
        Id::CALLED_PARTY_NUMBER,
        b"\x83\x90\x21\x03",
        "=(odd, natureOfAddress=national, internalNumberNotAllowed, numberingPlan=E.164, digits='123')",
    );
    check(
        PARAMETERS,
        Id::GENERIC_NUMBER,
        b"\x06\x84\x14\x94\x01",
        "=(qualifier=additional calling party number, odd, natureOfAddress=international, !incomplete, \
         numberingPlan=E.164, presentation=restricted, screening=user provided, not screened, digits='491')",
    );
    check(
        PARAMETERS,
        Id::GENERIC_DIGITS,
        b"\x20\x21\x03",
        "=(encoding=BCD odd, typeOfDigits=account code, digits='123')",
    );
    check(PARAMETERS, Id::GENERIC_DIGITS, b"\x65\x21", "=(encoding=binary, typeOfDigits=5, data=21)");
}

#[test]
fn point_codes_come_low_octet_first() {
    check(PARAMETERS, Id::CALL_REFERENCE, b"\0\x01\x02\x01\xc2", "=(callIdentity=258, pointCode=513)");
    check(ANSI_PARAMETERS, Id::CALL_REFERENCE, b"\0\0\x01\x01\0\x01", "=(callIdentity=1, pointCode=65537)");
    check(
        PARAMETERS,
        Id::SIGNALLING_POINT_CODE,
        b"\x01",
        "=(surplus=01) but pointCode runs past the end at offset 0",
    );
}

#[test]
fn ansi_carriers_of_three_and_four_digits() {
    check(
        ANSI_PARAMETERS,
        Id::TRANSIT_NETWORK_SELECTION,
        b"\x21\x82\x18",
        "=(typeOfNetwork=national, networkPlan=3-digit carrier code, circuitCode=1, digits='288')",
    );
    check(
        ANSI_PARAMETERS,
        Id::TRANSIT_NETWORK_SELECTION,
        b"\x22\x20\x88\x20",
        "=(typeOfNetwork=national, networkPlan=4-digit carrier code, digits='0288', circuitCode=2)",
    );
}

#[test]
fn diversion() {
    check(
        PARAMETERS,
        Id::REDIRECTION_INFORMATION,
        b"\x13\x22",
        "=(indicator=call diverted, originalReason=user busy, counter=2, reason=no reply)",
    );
    check(
        PARAMETERS,
        Id::CALL_DIVERSION_INFORMATION,
        b"\x19",
        "=(notificationOption=presentation not allowed, reason=unconditional)",
    );
    check(
        PARAMETERS,
        Id::GENERIC_NOTIFICATION,
        b"\x7b\xf9",
        "=(descriptions=(description=call is diverting, description=remote hold))",
    );
}

#[test]
fn a_response_is_read_differently_from_a_request() {
    check(PARAMETERS, Id::LOOP_PREVENTION, b"\x00", "=(type=request)");
    check(PARAMETERS, Id::LOOP_PREVENTION, b"\x03", "=(type=response, response=no loop exists)");
}

#[test]
fn lists() {
    check(
        PARAMETERS,
        Id::CIRCUIT_STATE,
        b"\x03\x0e",
        "=(circuits=(circuit=(condition=unequipped), \
         circuit=(maintenanceBlocking=remote, callProcessing=idle, hardwareBlocking=none)))",
    );
    check(
        PARAMETERS,
        Id::ACCESS_TRANSPORT,
        b"\x1e\x02\x80\x83\xa1",
        "=(elements=(progressIndicator=(codingStandard=ITU-T, location=user, \
         description=origination address is non-ISDN), sendingComplete))",
    );
}

proptest! {
    #[test]
    fn any_contents_give_nested_ranges(contents in prop::collection::vec(any::<u8>(), 0..24)) {
        PARAMETERS.iter().chain(ANSI_PARAMETERS).for_each(|entry| assert_ranges_nest(&entry.1, &contents));
    }
}
