//! Hold, the services that tables declare, and the faults of any remote operation.

use callstate_dissector::message::Dialect;
use callstate_dissector::service::{Service, Severity};

use crate::Fault;
use crate::flow::{Flow, hex};

fn sample(name: &str) -> Flow {
    Flow::of(&format!("stacks/{name}"))
}

/// A call from the network. The user asks in 15 and is answered in 16; clearing begins in 18.
fn mcid() -> Flow {
    sample("libpri-etsi-mcid").without(24..)
}

/// A call from the user, who sends 15, 19 and 22 (DISCONNECT); the network sends 17 and 20.
fn dialogue() -> Flow {
    sample("libpri-etsi-hold-rejected")
}

/// A value whose length is filled in.
fn tlv(tag: &str, contents: &str) -> String {
    format!("{tag} {:02x} {contents}", hex(contents).len())
}

/// A FACILITY message with one component.
fn facility(tag: &str, contents: &str) -> String {
    format!("62 {}", tlv("1c", &format!("91 {}", tlv(tag, contents))))
}

/// Each session as its service, outcome, ending and frames.
#[track_caller]
fn assert_sessions(flow: Flow, expected: &[&str]) {
    let transcript = flow.run().transcript();
    let heads = transcript.lines().filter(|line| !line.starts_with([' ', '!']));
    let found: Vec<_> = heads.filter_map(|line| line.split_inclusive(']').next()).collect();
    assert_eq!(found, expected, "\n{transcript}");
}

/// callDeflection with an integer for its argument.
fn mistyped_request() -> Flow {
    mcid().rewrite(15, &facility("a1", "020101 02010d 020100"))
}

pub fn faults() -> Vec<Fault> {
    let answer = |tag, contents| mcid().rewrite(16, &facility(tag, contents));
    let cut = |bytes: &mut Vec<u8>| bytes.truncate(bytes.len() - 4);
    vec![
        ("rose-duplicate-invoke-id", mcid().without(16..=16).insert(16, 15)),
        ("rose-mistyped-value", answer("a1", "020107 020113 3000")),
        ("rose-mistyped-request", mistyped_request()),
        ("rose-mistyped-request-accepted", mistyped_request()),
        ("rose-answer-to-nothing", answer("a2", "020109")),
        ("rose-answer-to-nothing", sample("fault-h323plus-mwi-answered-twice")),
        ("rose-wrong-invoke-id", sample("fault-h323plus-intrusion-wrong-invoke-id")),
        ("rose-unexpected-result", mcid().rewrite(15, &facility("a1", "020101 020113 0101ff"))),
        ("rose-unlisted-error", answer("a3", "020101 02010b")),
        ("rose-rejected", answer("a4", "020101 810101")),
        ("q931-malformed", mcid().edit(6, cut)),
        ("h225-malformed", sample("h323plus-transfer-blind").edit(4, cut)),
        ("isup-malformed", sample("libss7-itu-redirected").edit(14, cut)),
    ]
}

#[test]
fn a_mistyped_request_that_is_rejected_is_no_error() {
    let flow = mistyped_request().rewrite(16, &facility("a4", "020101 810102"));
    assert!(flow.run().errors().is_empty());
    assert_sessions(flow, &["diversion failed (mistypedArgument) [15, 16]"]);
}

#[test]
fn an_answer_to_an_invoke_from_before_the_capture_is_no_error() {
    let severities: Vec<_> = mcid().without(..16).run().findings.iter().map(|found| found.severity).collect();
    assert_eq!(severities, [Severity::Warning]);
}

#[test]
fn silence_is_unanswered_once_the_call_or_the_timer_has_ended() {
    assert_sessions(mcid().without(16..=16), &["mcid unanswered (-) [15]"]);
    assert_sessions(mcid().without(16..), &["mcid incomplete (-) [15]"]);
    let enquiry = dialogue().without(17..=17).rewrite(19, "75").without(20..);
    assert_sessions(enquiry, &["hold unanswered (-) [15]"]);
    let on_dummy = sample("libpri-bri-ccbs").without(21..=39).delay(40, 60);
    assert_sessions(on_dummy, &["completion unanswered (-) [19]"]);
}

#[test]
fn a_repeated_hold_is_a_new_request() {
    let flow = dialogue().without(17..=17).rewrite(20, "28");
    assert_sessions(flow, &["hold unanswered (-) [15]", "hold succeeded (cleared) [19, 20]"]);
}

#[test]
fn a_refusal_leaves_a_held_call_held() {
    let held = || dialogue().rewrite(17, "28");
    assert_sessions(held(), &["hold succeeded (cleared) [15, 17]", "hold failed (cause 69) [19, 20]"]);
    let retrieval = held().rewrite(19, "31").rewrite(20, "37 080281a2");
    assert_eq!(retrieval.run().sessions[0].state(), Some("Call Held"));
    assert_sessions(retrieval, &["hold succeeded (cleared) [15, 17, 19, 20]"]);
}

#[test]
fn each_side_of_a_call_has_its_own_hold() {
    let flow = dialogue().rewrite(17, "28").without(19..=19).rewrite(20, "6e 2701fa");
    assert_sessions(flow, &["hold succeeded (cleared) [15, 17]"]);
}

#[test]
fn a_call_is_resumed_by_its_identity() {
    let resume = |identity: &str, reply: &str| {
        (dialogue().rewrite(15, "25 1002 3132").rewrite(17, "2d").without(22..))
            .edit(19, |bytes| *bytes = hex(&format!("08020007 26 1002 {identity}")))
            .edit(20, |bytes| *bytes = hex(&format!("08028007 {reply}")))
    };
    assert_sessions(resume("3132", "2e"), &["suspend succeeded (resumed) [15, 17, 19, 20]"]);
    let wrong = resume("3939", "22 080281d3");
    assert_sessions(wrong, &["suspend succeeded (-) [15, 17]", "suspend failed (cause 83) [19, 20]"]);
}

#[test]
fn a_transfer_is_decided_by_the_legs_that_the_capture_has() {
    let without = |frames: &[u64]| {
        let flow = sample("h323plus-transfer-consultation").without(12..=12).without(28..=28);
        frames.iter().fold(flow, |flow, &frame| flow.without(frame..=frame))
    };
    assert_sessions(without(&[]), &["transfer succeeded (transferred) [25, 26, 30, 35, 41, 44]"]);
    assert_sessions(without(&[30, 44]), &["transfer succeeded (transferred) [25, 26, 35, 41]"]);
    assert_sessions(without(&[25, 26]), &["transfer succeeded (transferred) [30, 35, 41, 44]"]);
    assert_sessions(without(&[44]), &["transfer succeeded (transferred) [25, 26, 30, 35, 41]"]);
    assert_sessions(without(&[35, 41, 44]), &["transfer unanswered (-) [25, 26, 30]"]);
}

#[test]
fn a_path_is_replaced_by_a_new_call_with_its_identity() {
    let element = |tag, contents| tlv("1c", &format!("9f aa06800100820100 {}", tlv(tag, contents)));
    let setup = format!("08020009 05 {}", element("a1", "020105 020105 3006 120430303432"));
    let connect = format!("08028009 07 {}", element("a2", "020105"));
    let flow = (sample("libpri-qsig-path-replacement").without(24..=25).without(29..=29))
        .insert(29, 22)
        .edit(29, |bytes| *bytes = hex(&setup))
        .insert(30, 21)
        .edit(30, |bytes| *bytes = hex(&connect));
    assert_sessions(flow, &["path-replacement succeeded (replaced) [28, 29, 30]"]);
}

#[test]
fn a_completion_request_can_be_taken_back() {
    let flow = (sample("libpri-bri-ccbs").without(22..=28).without(31..))
        .rewrite(29, &facility("a1", "020107 0606040082670103 020101"))
        .insert(31, 21)
        .rewrite(31, &facility("a2", "020107"));
    assert_sessions(flow, &["completion succeeded (cancelled) [19, 21, 29, 31]"]);
}

#[test]
fn a_refused_step_does_not_undo_a_conference() {
    let flow = (dialogue().rewrite(15, &facility("a1", "020101 020128")))
        .rewrite(17, &facility("a2", "020101 3008 020128 3003 020105"))
        .rewrite(19, &facility("a1", "020102 02012b 020109"))
        .rewrite(20, &facility("a3", "020102 02011d"));
    assert_sessions(flow, &["conference succeeded (cleared) [15, 17, 19, 20]"]);
}

#[test]
fn isup_notifications_make_sessions() {
    let notify = |values: [&str; 4]| {
        let flow = sample("libss7-itu-suspend-resume").without(38..=38);
        [26, 29, 32, 35].into_iter().zip(values).fold(flow, |flow, (frame, value)| {
            let progress = hex(&format!("2c 02 01 2c01{value} 00"));
            flow.edit(frame, |bytes| drop(bytes.splice(bytes.len() - 3.., progress)))
        })
    };
    let (hold, transfer) =
        ("hold succeeded (transferred) [26, 29]", "transfer succeeded (transferred) [29, 32]");
    assert_sessions(notify(["f9", "e9", "ea", "fa"]), &[hold, transfer]);
    let three_party = "3pty succeeded (conference-disconnected) [26, 29, 35]";
    let conference = "conference succeeded (conference-disconnected) [32, 35]";
    assert_sessions(notify(["c2", "f9", "c4", "c3"]), &[three_party, conference]);
}

#[test]
fn a_notification_outside_etsi_does_not_name_an_etsi_standard() {
    let samples = [
        ("3pty/3pty-remote-view-of-held-user", Service::ThreeParty),
        ("ect/ect-remote-c-two-terminals-alert", Service::Transfer),
    ];
    for (path, service) in samples {
        for dialect in [Dialect::Etsi, Dialect::Qsig, Dialect::Ni2] {
            let mut flow = Flow::of(path);
            flow.settings.all.dialect = Some(dialect);
            let session =
                flow.run().sessions.into_iter().find(|session| session.service() == service).unwrap();
            assert_eq!(
                session.standard().starts_with("ETS"),
                dialect == Dialect::Etsi,
                "{path} as {dialect:?}"
            );
        }
    }
}
