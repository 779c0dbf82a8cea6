//! H.450.5.

use callstate_dissector::service::{Detail, Outcome, Service, Session, Severity};

use crate::Fault;
use crate::capture::Results;
use crate::flow::{Flow, carrying};

const CONNECT: &str = "07";
const FACILITY: &str = "62";
const RELEASE_COMPLETE: &str = "5a";

fn sample(name: &str) -> Flow {
    Flow::of(&format!("h450-park/h4505-{name}"))
}

fn faulty(name: &str) -> Flow {
    Flow::of(&format!("h450-park/fault-h4505-{name}"))
}

/// cpRequest 12, cpSetup 17, their results 19 and 21; pickup 26, its result 28; the end 30.
fn directed() -> Flow {
    sample("directed-park-and-local-pickup")
}

/// pickrequ 13, pickup 17, their results 19 and 21; pickExe 31, its result 33; the ends 35 and 40.
fn alerting() -> Flow {
    sample("remote-pickup-of-alerting-call")
}

/// The park 12 to 21; groupIndicationOn 29, 36 and 43; the pickup 50 to 72; groupIndicationOff 77, 86 and 95.
fn group() -> Flow {
    sample("group-park-with-indications-and-remote-pickup")
}

/// cpNotify 12; pickrequ 17, its result 21; pickExe 31, its result 33; cpickupNotify 35.
fn local() -> Flow {
    sample("local-park-and-remote-pickup")
}

/// A return error for a one-octet invoke id.
fn error(id: &str, code: u16) -> String {
    format!("400001 80 01{id} 00 02{code:04x}")
}

/// Ends with a RELEASE COMPLETE from the sender of frame `like`, half a minute later. It shows that nothing was lost.
fn cleared_later(flow: Flow, like: u64) -> Flow {
    flow.insert(999, like).rewrite(999, RELEASE_COMPLETE).delay(999, 30)
}

const UNDEFINED: u16 = 2002;
const ALERTING_ID: &str = "bb98fc8e3ca9a4f0bc7badb895a2944f";
const PARK_RESULT: &str = "400001 60 0103 00016a 09 400101805336000320";
const PICKREQU_ERROR: &str = "400001 80 020393 00 0207d2";
const HOLD_NOTIFIC: &str = "600001 00 0070 000165";

pub fn faults() -> Vec<Fault> {
    let both = || sample("gatekeeper-acts-for-both-endpoints");
    let refuse_pickup = || directed().rewrite(28, &carrying(FACILITY, &error("54", UNDEFINED)));
    let name_the_picker = |bytes: &mut Vec<u8>| {
        let party = bytes.windows(2).rposition(|digits| digits == [0x53, 0x35]).unwrap();
        bytes[party + 1] = 0x37;
    };
    let second_member = sample("second-member-finds-call-already-picked-up");
    vec![
        ("park-nfe-destination", faulty("nfe-destination-not-endpoint")),
        ("park-wrong-interpretation", faulty("wrong-interpretation-on-cpsetup")),
        ("park-wrong-interpretation", local().replace(12, "600001", "601001")),
        ("park-apdu-in-wrong-message", faulty("cprequest-result-in-facility")),
        ("park-apdu-in-wrong-message", faulty("cpsetup-result-in-connect")),
        ("park-apdu-in-wrong-message", refuse_pickup()),
        ("park-apdu-in-wrong-message", alerting().replace(17, "f562", "f507")),
        ("pickup-answer-outside-facility", alerting().replace(21, "9362", "9307")),
        (
            "pickup-connection-not-call-independent",
            alerting()
                .insert(12, 4)
                .without(13..)
                .rewrite(12, &carrying(FACILITY, "400001 10 0393 00016e 0c 000101805337000101805336")),
        ),
        (
            "pickup-call-identifier-reused",
            alerting().replace(31, "d95991dcdff4a199d5469be1f668b517", ALERTING_ID),
        ),
        (
            "pickup-call-identifier-reused",
            alerting().replace(13, "c9da9c6fdf965cf02a6f77e16f2e51fe", ALERTING_ID),
        ),
        ("park-answer-missing", directed().rewrite(21, RELEASE_COMPLETE)),
        ("park-answer-missing", directed().without(28..=28)),
        ("park-answer-missing", alerting().without(19..=19)),
        ("park-answer-missing", sample("park-refused-with-each-error").without(32..=60)),
        (
            "park-altered-by-gatekeeper",
            sample("gatekeeper-routed-park-and-pickup").replace(25, "01805334", "01805335"),
        ),
        ("park-names-wrong-party", directed().replace(12, "01805334", "01805335")),
        ("park-names-wrong-party", directed().replace(12, "01805335", "01805334")),
        ("park-argument-changed", directed().replace(17, "53360003", "53360004")),
        ("park-result-changed", directed().replace(21, "5336000320", "5337000320")),
        ("pickup-names-wrong-party", alerting().edit(31, name_the_picker)),
        (
            "pickup-sent-to-other-destination",
            alerting().replace(17, "5337", "5338").replace(31, "4f00010180 5337", "4f00010180 5338"),
        ),
        ("pickup-refused-after-confirmation", alerting().rewrite(21, &carrying(FACILITY, PICKREQU_ERROR))),
        ("pickup-mismatched-id-accepted", alerting().rewrite(21, &carrying(FACILITY, PICKREQU_ERROR))),
        ("pickup-of-call-not-waiting", alerting().without(8..=8)),
        (
            "pickup-group-indication-wrong",
            group().replace(29, "01805335", "01805334").replace(29, "0062006f0062", "0062006f0063"),
        ),
        ("park-argument-changed", directed().replace(17, "53360003", "53370003")),
        ("park-sent-to-other-destination", directed().replace(12, "53360003", "53370003")),
        ("park-result-without-confirmation", directed().insert(22, 19).without(19..=19).delay(22, 1)),
        (
            "park-result-without-confirmation",
            directed().rewrite(19, &carrying(RELEASE_COMPLETE, &error("00", UNDEFINED))),
        ),
        (
            "park-refused-after-confirmation",
            directed().rewrite(21, &carrying(FACILITY, &error("03", UNDEFINED))).without(26..=28),
        ),
        ("park-error-not-relayed", faulty("error-value-not-relayed")),
        ("park-result-changed", directed().replace(21, "000320", "000420")),
        ("park-connected-without-pickup", directed().rewrite(26, CONNECT).without(28..)),
        ("park-call-identifier-changed", faulty("parked-call-has-new-call-identifier")),
        (
            "park-conference-id-reused",
            directed().replace(17, "33cc6c1dad27c8072c8fd75993d007ac", "e6e291a3c2731f9029b374cc4f8f88af"),
        ),
        (
            "park-abandoned-call-not-cleared",
            cleared_later(sample("primary-call-cleared-during-park").without(26..=26), 19),
        ),
        ("park-of-inactive-call", directed().without(10..=10)),
        ("park-of-held-call", faulty("park-of-held-call")),
        (
            "pickup-of-call-not-waiting",
            alerting()
                .insert(9, 8)
                .rewrite(9, CONNECT)
                .insert(10, 8)
                .rewrite(10, &carrying(FACILITY, HOLD_NOTIFIC)),
        ),
        ("pickup-id-not-of-the-call", directed().replace(26, "17002e10", "17002e11")),
        ("pickup-id-not-of-the-call", alerting().replace(21, "bb98", "bb99")),
        ("pickup-of-other-call", group().replace(50, "2ba2", "2ba3")),
        ("pickup-argument-changed", alerting().replace(17, "01805337", "01805338")),
        ("pickup-argument-changed", alerting().replace(31, "4f00010180 5337", "4f00010180 5338")),
        ("pickup-result-without-confirmation", alerting().insert(22, 19).without(19..=19).delay(22, 1)),
        (
            "pickup-result-without-confirmation",
            alerting().rewrite(19, &carrying(FACILITY, &error("44", UNDEFINED))).without(31..),
        ),
        ("pickup-not-executed", alerting().without(31..=35).delay(40, 1)),
        ("pickup-not-carried-out", local().without(31..=39)),
        ("pickup-not-carried-out", alerting().without(17..=19).without(31..=35)),
        ("pickup-mismatched-id-accepted", faulty("mismatched-pickup-id-accepted")),
        (
            "pickup-matching-id-refused",
            alerting().rewrite(33, &carrying(RELEASE_COMPLETE, &error("4e", 2000))),
        ),
        (
            "pickup-granted-twice",
            second_member.rewrite(
                67,
                &carrying(FACILITY, "400001 60 014f 00016e 11 00b0eb7f85d58a1dbefb892932c8eaee94"),
            ),
        ),
        ("pickup-old-call-not-released", cleared_later(alerting().without(35..=35), 8)),
        ("pickup-old-call-not-released", cleared_later(both().without(42..=42), 15)),
        ("pickup-refused-call-not-released", refuse_pickup()),
        ("pickup-not-notified", local().without(35..=35)),
        ("pickup-caller-not-connected", both().without(40..=40)),
        ("pickup-group-indication-wrong", group().replace(29, "2ba2", "2ba3")),
        ("pickup-group-indication-wrong", group().replace(29, "02bd", "02be")),
        ("pickup-group-indication-wrong", sample("group-indication-refused").replace(13, "c2f0", "c2f1")),
        ("pickup-group-indication-early", sample("group-indication-refused").without(8..=8)),
        ("pickup-group-indication-off-missing", faulty("group-indication-off-missing")),
    ]
}

fn the(service: Service, results: &Results) -> &Session {
    let mut sessions = results.sessions.iter().filter(|session| session.service() == service);
    let session = sessions.next().unwrap_or_else(|| panic!("{}", results.transcript()));
    assert!(sessions.next().is_none(), "{}", results.transcript());
    session
}

/// Runs a flow that has no error, and gives the outcome of its one session of the service and its last trigger.
fn fate(service: Service, flow: Flow) -> (Outcome, String) {
    let results = flow.run();
    assert!(results.errors().is_empty(), "{}", results.transcript());
    let session = the(service, &results);
    (session.outcome(), session.transitions().last().unwrap().trigger.to_string())
}

#[test]
fn a_pickup_and_its_park_name_each_other() {
    let only_at_the_parking_endpoint =
        group().without(17..=19).without(29..=45).without(54..=56).without(72..);
    for flow in [
        directed(),
        group(),
        local(),
        sample("gatekeeper-routed-park-and-pickup"),
        only_at_the_parking_endpoint,
    ] {
        let results = flow.run();
        let (park, pickup) = (the(Service::Park, &results), the(Service::Pickup, &results));
        assert!(park.details().contains(&("pickup", Detail::Session(pickup.id()))));
        assert!(pickup.details().contains(&("park", Detail::Session(park.id()))));
        assert_eq!(park.ended_by(), Some("picked-up"));
    }
}

#[test]
fn an_endpoint_that_stops_waiting_proves_no_fault() {
    let unanswered = |trigger: &str| (Outcome::Unanswered, trigger.to_owned());
    let t1 = sample("park-rejected-as-unrecognized").without(18..=18).delay(21, 60);
    assert_eq!(fate(Service::Park, t1), unanswered("T1 expiry"));
    let t2 = directed()
        .without(19..=19)
        .rewrite(21, &carrying(FACILITY, &error("03", UNDEFINED)))
        .delay(21, 10)
        .without(26..=28);
    assert_eq!(fate(Service::Park, t2), (Outcome::Failed, "cpRequest error".into()));
    let t4 = sample("group-indication-refused").without(13..=15).without(26..=36);
    assert_eq!(fate(Service::GroupIndication, t4), unanswered("T4 expiry"));
    let t6 = directed().without(28..).insert(27, 26).rewrite(27, RELEASE_COMPLETE).delay(27, 10);
    assert_eq!(fate(Service::Pickup, t6), unanswered("T6 expiry"));
    let t7 = alerting().without(17..=21).without(31..).delay(23, 10);
    assert_eq!(fate(Service::Pickup, t7), unanswered("T7 expiry"));
    let t8 = alerting().without(..=8).without(17..=19).without(31..=35);
    assert_eq!(fate(Service::Pickup, t8), unanswered("T8 expiry"));
    let t10 = alerting().without(33..=35);
    assert_eq!(fate(Service::Pickup, t10), unanswered("T10 expiry"));
}

#[test]
fn one_leg_of_a_pickup_is_enough() {
    let at_the_alerting_endpoint = alerting().without(31..=33).without(40..);
    let at_the_caller = alerting().without(13..=15).without(21..=23);
    let only_the_request = alerting().without(..=8).without(17..=19).without(31..);
    let after_cp_notify = local().without(..17);
    for flow in [at_the_alerting_endpoint, at_the_caller, only_the_request, after_cp_notify] {
        assert_eq!(fate(Service::Pickup, flow).0, Outcome::Succeeded);
    }
}

#[test]
fn pickexe_can_overtake_the_pickrequ_result() {
    let flow = alerting().insert(34, 21).without(21..=23);
    assert_eq!(fate(Service::Pickup, flow).0, Outcome::Succeeded);
}

#[test]
fn a_refused_pickexe_fails_the_pickup_and_leaves_the_call() {
    let flow = alerting().rewrite(33, &carrying(RELEASE_COMPLETE, &error("4e", UNDEFINED))).without(35..);
    assert_eq!(fate(Service::Pickup, flow), (Outcome::Failed, "pickExe error".into()));
}

#[test]
fn hops_are_joined_when_the_capture_begins_after_their_setup() {
    let routed = || sample("gatekeeper-routed-park-and-pickup");
    assert_eq!(fate(Service::Park, routed().without(..23)).0, Outcome::Succeeded);
    assert_eq!(fate(Service::Pickup, routed().without(..54)).0, Outcome::Succeeded);
}

#[test]
fn an_endpoint_is_not_blamed_for_what_a_gatekeeper_changed() {
    let routed = || sample("gatekeeper-routed-park-and-pickup");
    for flow in [routed().replace(37, "000c00", "000d00"), routed().replace(23, "01805334", "01805338")] {
        let rules: Vec<_> =
            flow.run().findings.iter().map(|found| (found.rule.name, found.severity)).collect();
        assert!(rules.contains(&("park-altered-by-gatekeeper", Severity::Warning)), "{rules:?}");
        assert!(rules.iter().all(|found| found.1 < Severity::Error), "{rules:?}");
    }
}

#[test]
fn a_transfer_puts_another_party_in_the_park() {
    let complete = carrying(FACILITY, "600001 10 0071 00010c 07 00000101805338");
    let results = directed().insert(22, 28).rewrite(22, &complete).run();
    let park = the(Service::Park, &results);
    assert!(
        park.parties().any(|party| party == ("parked-after-transfer", "2005")),
        "{}",
        results.transcript()
    );
}

#[test]
fn a_second_request_ends_the_wait_for_the_first() {
    let flow = directed().insert(11, 12).replace(11, "10 0003", "10 0002").delay(12, 10);
    let results = flow.rewrite(21, &carrying(RELEASE_COMPLETE, PARK_RESULT)).run();
    let parks = results.sessions.iter().filter(|session| session.service() == Service::Park);
    assert_eq!(parks.map(Session::outcome).collect::<Vec<_>>(), [Outcome::Unanswered, Outcome::Succeeded]);
}

#[test]
fn the_cpsetup_result_can_cross_the_expiry_of_t2() {
    let refusal = carrying(FACILITY, &error("03", UNDEFINED));
    let results = directed().delay(19, 10).rewrite(21, &refusal).without(26..=28).run();
    assert!(results.errors().is_empty(), "{}", results.transcript());
}

/// The call keeps its identifier through a park and a local pickup, of which the capture has neither.
#[test]
fn a_much_later_cpsetup_is_another_park_of_the_call() {
    let results = directed().insert(22, 17).insert(23, 19).without(17..=19).delay(22, 60).run();
    assert!(results.findings.is_empty(), "{}", results.transcript());
    let parks = results.sessions.iter().filter(|session| session.service() == Service::Park);
    assert_eq!(parks.map(Session::outcome).collect::<Vec<_>>(), [Outcome::Succeeded; 2]);
}

/// The last packets of the old call could have been lost, with its RELEASE COMPLETE.
#[test]
fn a_silent_connection_proves_no_omission() {
    let results = alerting().without(35..=35).run();
    let found: Vec<_> = results.findings.iter().map(|found| (found.rule.name, found.severity)).collect();
    assert_eq!(found, [("pickup-old-call-not-released", Severity::Warning)]);
}

#[test]
fn an_answer_after_the_timer_still_belongs_to_its_request() {
    let flow = sample("only-primary-call-visible").delay(14, 90);
    assert_eq!(fate(Service::Park, flow), (Outcome::Succeeded, "T1 expiry".into()));
}

#[test]
fn a_request_that_crosses_the_clearing_is_unanswered() {
    let flow =
        sample("only-primary-call-visible").insert(15, 12).rewrite(14, RELEASE_COMPLETE).without(12..=12);
    assert_eq!(fate(Service::Park, flow), (Outcome::Unanswered, "RELEASE COMPLETE".into()));
}

#[test]
fn a_parked_user_who_hangs_up_as_the_park_is_confirmed_breaks_no_rule() {
    let flow = directed().rewrite(21, RELEASE_COMPLETE).insert(22, 28).rewrite(22, RELEASE_COMPLETE);
    assert_eq!(fate(Service::Park, flow.without(26..)).0, Outcome::Unanswered);
}
