//! Mappings that no sample capture shows.

use std::time::Duration;

use callstate_dissector::Engine;
use callstate_dissector::frame::{Stamp, Timestamp};
use callstate_dissector::service::{Detail, Outcome};
use callstate_dissector::transport::{Closure, Route};

use super::wire::*;
use super::{CALLED, CALLER, IN, OUT, detail, incoming, outgoing, run};
use crate::capture::Results;

/// The clause of each finding, which must be an error.
fn errors(results: &Results) -> Vec<&'static str> {
    assert_eq!(results.errors().len(), results.findings.len(), "{}", results.transcript());
    assert!(!results.sessions.is_empty());
    results.findings.iter().map(|finding| finding.clause).collect()
}

fn with(mut call: Vec<Sent>, index: usize, sent: Sent) -> Vec<Sent> {
    call[index] = sent;
    call
}

const NONE: [&str; 0] = [];

#[test]
fn a_session_has_its_post_dial_delay_and_that_of_each_message() {
    let results = run(outgoing());
    assert_eq!(errors(&results), NONE);
    assert_eq!(detail(&results.sessions[0], "post_dial_delay"), Detail::Duration(Duration::from_millis(510)));
    let Detail::List(delays) = detail(&results.sessions[0], "gateway_delays") else { panic!() };
    let alerting = [
        ("input", Detail::Word("ACM")),
        ("output", Detail::Word("ALERTING")),
        ("frame", Detail::Integer(5)),
        ("delay", Detail::Duration(Duration::from_millis(10))),
    ];
    assert_eq!((delays.len(), &delays[1]), (4, &Detail::Record(alerting.into())));
}

#[test]
fn a_reason_stands_for_its_cause() {
    for (reason, cause) in (0..).zip([34, 47, 3, 16, 88, 127, 38, 42, 28, 41, 17, 31]) {
        for (sent, expected) in [(cause, &NONE[..]), (21, &["Table C.52"])] {
            let extras = Extras { reason: Some(reason), ..Extras::default() };
            let refusal = IN.1.send_with(100, false, RELEASE_COMPLETE, &[], extras);
            assert_eq!(
                errors(&run([&incoming()[..3], &[refusal], &IN.0.release(110, false, sent)].concat())),
                expected
            );
        }
    }
}

#[test]
fn only_a_cause_that_one_side_lacks_may_become_that_of_its_class() {
    for (cause, sent, expected) in
        [(5, 31, &NONE[..]), (55, 63, &[]), (55, 31, &["Table C.14"]), (17, 31, &["Table C.14"])]
    {
        let call = [&outgoing()[..3], &OUT.0.release(100, false, cause), &[OUT.1.release(110, false, sent)]]
            .concat();
        assert_eq!(errors(&run(call)), expected);
    }
}

#[test]
fn a_second_progress_indicator_goes_by_h460_5() {
    // Not ISUP all the way, and in-band information.
    let call = with(outgoing(), 3, OUT.0.send(500, false, b"\x06\x16\x01\x01\x29\x01\x01\0"));
    for (repeated, expected) in [(&b"\x1e\x02\x81\x88"[..], &NONE[..]), (b"", &["Table C.9"])] {
        let alerting = OUT.1.send_with(
            510,
            false,
            ALERTING,
            b"\x1e\x02\x81\x81",
            Extras { repeated, ..Extras::default() },
        );
        assert_eq!(errors(&run(with(call.clone(), 4, alerting))), expected);
    }
}

#[test]
fn two_diversions_give_two_redirecting_numbers() {
    let numbers =
        [item(0x0b, &signals(&[0x10], "2079460200")), item(0x28, &signals(&[0x10], "2079460100"))].concat();
    // First unconditionally, and then on busy.
    let call =
        with(incoming(), 0, IN.0.iam(0, CALLER, CALLED, &[&numbers[..], b"\x13\x02\x33\x12"].concat()));
    let [first, last] = [&b"\x21\x00\x8f2079460100"[..], b"\x21\x00\x812079460200"].map(|it| item(0x74, it));
    let calling = item(0x6c, b"\x21\x812079460001");
    for (own, repeated, faults) in [(&first, &last, 0), (&last, &first, 4)] {
        let elements = [&item(0x04, b"\x80\x90\xa3")[..], &calling, &called_element(CALLED), own].concat();
        let setup = IN.1.send_with(10, true, SETUP, &elements, Extras { repeated, ..Extras::default() });
        assert_eq!(errors(&run(with(call.clone(), 1, setup))), vec!["Table C.70"; faults]);
    }
}

#[test]
fn a_parameter_may_come_in_a_segmentation_message() {
    let subaddress = item(0x71, b"\x80\x501");
    let elements = [
        &item(0x04, b"\x80\x90\xa3")[..],
        &item(0x6c, b"\x21\x812079460001"),
        &called_element(CALLED),
        &subaddress,
    ];
    let call = with(outgoing(), 0, OUT.1.send(0, true, SETUP, &elements.concat()));
    assert_eq!(errors(&run(call.clone())), ["C.6.2.5"]);
    let mut call = with(call, 2, OUT.0.iam(10, CALLER, CALLED, b"\x08\x01\x04"));
    call.push(OUT.0.send(11, true, &[b"\x38\x01", &item(0x03, &subaddress)[..], b"\0"].concat()));
    assert_eq!(errors(&run(call)), NONE);
}

#[test]
fn fallback_is_reported_in_the_first_backward_message() {
    let call = with(incoming(), 0, IN.0.iam(0, CALLER, CALLED, b"\x30\x02\x91\x90\x3e\x01\x00"));
    assert_eq!(errors(&run(call.clone())), ["Table C.47"; 3]);
    let acm =
        IN.0.send(510, false, b"\x06\x16\x14\x01\x35\x01\x00\x03\x09\x04\x03\x80\x90\xa3\x1e\x02\x82\x85\0");
    assert_eq!(errors(&run(with(call, 4, acm))), NONE);
}

#[test]
fn a_conference_indication_on_its_own_connection_becomes_a_notification() {
    let extras = Extras { h245_port: Some(3000), ..Extras::default() };
    let mut call = with(incoming(), 5, IN.1.send_with(3000, false, CONNECT, &[], extras));
    let (source, destination) = (([192, 0, 2, 10], 3000).into(), ([192, 0, 2, 1], 3001).into());
    let joined = b"\x70\x40\x03\x10\x01\x02".into();
    call.push(Sent {
        millisecond: 5000,
        route: Route::H245 { source, destination },
        bytes: joined,
        ..call[1].clone()
    });
    assert_eq!(errors(&run(call.clone())), ["Table C.79"]);
    call.push(IN.0.send(5010, false, b"\x2c\x02\x01\x2c\x01\xc4\0"));
    assert_eq!(errors(&run(call)), NONE);
}

#[test]
fn a_connection_that_fails_gives_cause_27() {
    for (cause, expected) in [(27, &NONE[..]), (16, &["Table C.17"])] {
        let (call, mut engine, mut results) = (outgoing(), Engine::default(), Results::default());
        play(&call[..5], &mut engine, &mut results);
        let at = Stamp { file: 0, frame: 6, time: Timestamp(1_000_000_000) };
        engine.closed(call[0].carrier, at, Closure::Reset, &mut results);
        play(&OUT.0.release(1010, true, cause), &mut engine, &mut results);
        assert_eq!(errors(&results), expected);
    }
}

#[test]
fn a_timer_gives_the_causes_of_its_state() {
    for (messages, causes, faults) in
        [(3, [102, 18], 0), (5, [102, 19], 0), (5, [102, 18], 1), (5, [19, 19], 1), (5, [41, 41], 0)]
    {
        let release =
            [&IN.0.release(60_000, false, causes[1])[..], &[IN.1.release(60_005, true, causes[0])]].concat();
        assert_eq!(errors(&run([&incoming()[..messages], &release].concat())), vec!["Table C.55"; faults]);
    }
}

#[test]
fn a_call_waits_for_its_continuity_check() {
    let mut call = incoming();
    call[0].bytes[3] = 0x04;
    assert_eq!(errors(&run(call.clone())), ["C.7.1.1"]);
    call.push(IN.0.send(5, true, b"\x05\x01"));
    assert_eq!(errors(&run(call)), NONE);
}

#[test]
fn alerting_that_an_answer_overtakes_need_not_be_passed_on() {
    let mut call = with(outgoing(), 3, OUT.0.send(2995, false, ACM_FREE));
    call.remove(4);
    assert_eq!(errors(&run(call)), NONE);
}

#[test]
fn a_release_that_is_not_passed_on_is_an_error_once_the_link_has_carried_on() {
    let call = [&outgoing()[..8], &OUT.0.release(30_000, false, 16)].concat();
    assert_eq!(errors(&run(call)), ["Table C.15"]);
    assert_eq!(errors(&run(outgoing()[..8].to_vec())), NONE);
}

const NOT_ISDN: &[u8] = b"\x1e\x02\x81\x82";
const ACM_NO_INDICATION: &[u8] = b"\x06\x12\x14\0";
const CPG_ALERTING: &[u8] = b"\x2c\x01\0";

#[test]
fn a_cpg_need_not_repeat_a_progress_indicator() {
    for (indicator, expected) in [(NOT_ISDN, &NONE[..]), (b"\x1e\x02\x81\x81", &["C.7.1.3.2.2"])] {
        let mut call = incoming();
        call[2] = IN.1.send(15, false, CALL_PROCEEDING, NOT_ISDN);
        call.push(IN.0.send(20, false, &[b"\x06\x12\x14\x01", &item(0x03, NOT_ISDN)[..], b"\0"].concat()));
        call[3] = IN.1.send(500, false, ALERTING, indicator);
        call[4] = IN.0.send(510, false, CPG_ALERTING);
        assert_eq!(errors(&run(call)), expected);
    }
}

#[test]
fn a_sam_is_passed_on_only_after_setup_acknowledge() {
    let mut call = with(incoming(), 2, IN.1.send(450, false, CALL_PROCEEDING, &[]));
    call.push(IN.0.sam(50, "7"));
    assert_eq!(errors(&run(call.clone())), NONE);
    call.extend([IN.1.send(20, false, SETUP_ACKNOWLEDGE, &[]), IN.0.send(455, false, ACM_NO_INDICATION)]);
    assert_eq!(errors(&run(with(call, 4, IN.0.send(510, false, CPG_ALERTING)))), ["C.7.1.2"]);
}

#[test]
fn a_progress_indicator_gives_no_acm_while_digits_may_follow() {
    let mut call = with(incoming(), 2, IN.1.send(100, false, PROGRESS, NOT_ISDN));
    assert_eq!(errors(&run(call.clone())), ["C.7.1.3.2"]);
    call.push(IN.1.send(15, false, SETUP_ACKNOWLEDGE, &[]));
    assert_eq!(errors(&run(call)), NONE);
}

#[test]
fn alerting_goes_in_an_acm_only_if_none_has_been_sent() {
    let early = IN.0.send(20, false, ACM_NO_INDICATION);
    let by_cpg = with(incoming(), 4, IN.0.send(510, false, CPG_ALERTING));
    assert_eq!(errors(&run([by_cpg.clone(), vec![early.clone()]].concat())), NONE);
    assert_eq!(errors(&run(by_cpg[..5].to_vec())), ["C.7.1.3.2"]);
    assert_eq!(errors(&run([incoming(), vec![early]].concat())), ["C.7.1.4.2"]);
}

#[test]
fn call_proceeding_is_sent_once() {
    let mut call = with(outgoing(), 3, OUT.0.send(500, false, CPG_ALERTING));
    call.push(OUT.0.send(100, false, ACM_NO_INDICATION));
    assert_eq!(errors(&run(call.clone())), NONE);
    call.push(OUT.1.send(110, false, CALL_PROCEEDING, &[]));
    assert_eq!(errors(&run(call)), ["Table C.8"]);
}

#[test]
fn a_caller_for_whom_the_connected_number_was_requested_is_given_it() {
    let answer = [b"\x09\x01", &item(0x21, &signals(&[0x11], CALLED))[..], b"\0"].concat();
    let call = with(outgoing(), 5, OUT.0.send(3000, false, &answer));
    assert_eq!(errors(&run(call.clone())), NONE);
    assert_eq!(errors(&run(with(call, 2, OUT.0.iam(10, CALLER, CALLED, b"\x08\x01\x80")))), ["Table C.25"]);
}

#[test]
fn a_redirecting_number_keeps_its_type() {
    let diverted = [&item(0x0b, &signals(&[0x10], "2079460200"))[..], b"\x13\x02\x03\x11"].concat();
    let call = with(incoming(), 0, IN.0.iam(0, CALLER, CALLED, &diverted));
    for (kind, expected) in [(0x21, &NONE[..]), (0x11, &["Table C.69"])] {
        let elements = [
            item(0x04, b"\x80\x90\xa3"),
            item(0x6c, b"\x21\x812079460001"),
            called_element(CALLED),
            item(0x74, &[&[kind], &b"\x00\x812079460200"[..]].concat()),
        ];
        assert_eq!(
            errors(&run(with(call.clone(), 1, IN.1.send(10, true, SETUP, &elements.concat())))),
            expected
        );
    }
}

#[test]
fn a_restricted_number_stays_so_when_an_inr_fetches_it() {
    for (indicators, expected) in [(0x15, &[][..]), (0x11, &["Table C.23"])] {
        let mut call = with(outgoing(), 0, OUT.1.setup(0, Some(("2079460001", true)), CALLED));
        call[2] = OUT.0.iam(10, None, CALLED, &[]);
        let number = item(0x0a, &signals(&[indicators], "2079460001"));
        call.push(OUT.0.send(50, false, b"\x03\x01\0\0"));
        call.push(OUT.0.send(60, true, &[b"\x04\x03\0\x01", &number[..], b"\0"].concat()));
        let results = run(call);
        assert_eq!(results.sessions.len(), 1);
        assert_eq!(Vec::from_iter(results.errors().iter().map(|error| error.clause)), expected);
    }
}

#[test]
fn a_call_has_succeeded_where_only_the_answer_that_left_was_captured() {
    let (call, mut engine, mut results) = (outgoing(), Engine::default(), Results::default());
    play(&call[..5], &mut engine, &mut results);
    engine.gap(call[5].carrier);
    play(&call[6..], &mut engine, &mut results);
    engine.finish(&mut results);
    assert_eq!((results.sessions[0].outcome(), results.errors().len()), (Outcome::Succeeded, 0));
}

#[test]
fn a_setup_that_is_sent_again_adds_no_digits() {
    let mut call = outgoing();
    call.push(OUT.1.setup(2, CALLER, CALLED));
    let results = run(call);
    assert_eq!(errors(&results), NONE);
    assert!(results.transcript().contains(&format!("called={CALLED}\n")), "{}", results.transcript());
}
