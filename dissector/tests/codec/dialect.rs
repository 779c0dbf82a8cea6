//! The same code is another operation in each dialect, so a link's must be told from what it carries.

use callstate_dissector::message::Dialect;

use crate::quirks::{USER, exchange};

const BEGIN_3PTY: &str = "91 a106 020101 020104";
const ECT_LINK_ID_REQUEST: &str = "91 a10b 020102 0606040082710104";
const PATH_REPLACE_PROPOSE: &str = "a110 020103 020104 3008 120137 8003343131";
const QSIG_NAME: &str = "9f aa06 800100 820100 8b0100 a10b 020104 020100 8003416e6e";
const NI2_NAME: &str = "9f 8b0100 a10b 020105 020100 8003416e6e";
const INFORMATION_FOLLOWING: &str = "9f 8b0100 a10f 020106 06072a8648ce150004 0a0100";
const RLT_OPERATION_IND: &str = "11be a106 020101 020101";

/// The link's dialect after these Facility elements, and the operations in them.
fn read(contents: &[&str]) -> (Dialect, String) {
    let line = exchange(&contents.iter().map(|&contents| (USER, contents)).collect::<Vec<_>>());
    let operations: Vec<_> = line.components.iter().filter_map(|line| line.splitn(3, ' ').nth(2)).collect();
    (line.dialect.unwrap(), operations.join(", "))
}

#[test]
fn the_argument_outweighs_the_profile() {
    assert_eq!(read(&[&format!("91 {PATH_REPLACE_PROPOSE}")]), (Dialect::Qsig, "pathReplacePropose".into()));
    assert_eq!(read(&["9f a106 020101 020104"]), (Dialect::Etsi, "begin3PTY".into()));
}

#[test]
fn the_profile_decides_where_both_fit() {
    assert_eq!(read(&["91 a108 020101 020120 0500"]), (Dialect::Etsi, "aOCSSpecialArr".into()));
    assert_eq!(read(&["9f a108 020101 020120 0500"]), (Dialect::Qsig, "ccSuspend".into()));
    assert_eq!(read(&["9f a108 020101 020122 0500"]), (Dialect::Qsig, "callOfferRequest".into()));
}

#[test]
fn an_absent_argument_is_no_sign_of_qsig() {
    assert_eq!(read(&["91 a106 020101 020165"]), (Dialect::Etsi, "local:101".into()));
    let (dialect, operation) = read(&["91 a106 020101 020108"]);
    assert!(dialect == Dialect::Etsi && operation.starts_with("deactivationDiversion (argument is missing"));
}

#[test]
fn an_answer_can_be_the_first_sign() {
    let identified = "91 a212 020101 300d 020107 3008 120137 8003343131";
    assert_eq!(read(&[identified]), (Dialect::Qsig, "callTransferIdentify".into()));
}

#[test]
fn a_mistyped_argument_does_not_unsettle_a_link() {
    let (dialect, operations) = read(&[QSIG_NAME, "9f a106 020101 020104"]);
    assert!(dialect == Dialect::Qsig && operations.contains("pathReplacePropose (argument is missing"));
    let (dialect, operations) = read(&[BEGIN_3PTY, &format!("91 {PATH_REPLACE_PROPOSE}")]);
    assert!(
        dialect == Dialect::Etsi && operations.contains("begin3PTY (argument holds something unexpected")
    );
}

#[test]
fn qsig_names_among_etsi_operations() {
    assert_eq!(read(&[QSIG_NAME, BEGIN_3PTY]).1, "callingName, begin3PTY");
    assert_eq!(
        read(&[ECT_LINK_ID_REQUEST, QSIG_NAME, BEGIN_3PTY]),
        (Dialect::Etsi, "ectLinkIdRequest, callingName, begin3PTY".into())
    );
}

#[test]
fn early_qsig_has_global_codes() {
    assert_eq!(read(&["91 a10e 020101 06042b0c0901 8003416e6e"]), (Dialect::Qsig, "calledName".into()));
}

#[test]
fn north_american_links_keep_their_dialect_through_names() {
    assert_eq!(read(&[NI2_NAME]), (Dialect::Ni2, "callingName".into()));
    assert_eq!(read(&[NI2_NAME, QSIG_NAME]).0, Dialect::Qsig);
    assert_eq!(read(&[INFORMATION_FOLLOWING, QSIG_NAME]).0, Dialect::Ni2);
    assert_eq!(
        read(&[RLT_OPERATION_IND, NI2_NAME]),
        (Dialect::Dms100, "rltOperationInd, callingName".into())
    );
}
