//! Which legs are taken for one call.

use std::collections::HashSet;

use callstate_dissector::service::{Detail, Outcome, Severity};

use super::traffic::traffic;
use super::wire::*;
use super::{CALLED, CALLER, IN, OUT, detail, frames, incoming, outgoing, run};

#[test]
fn ten_thousand_calls_among_as_many_others_are_paired_and_none_wrongly() {
    const CALLS: u64 = 10_000;
    let (calls, messages): (Vec<_>, Vec<_>) = traffic(CALLS, 246).into_iter().unzip();
    let results = run(messages);
    let (mut paired, mut changes) = (HashSet::new(), Vec::new());
    for session in &results.sessions {
        let members: HashSet<_> = session.frames().iter().map(|at| calls[at.frame as usize - 1]).collect();
        assert_eq!(members.len(), 1, "a wrong pair: {session:?}");
        assert!(members.iter().all(|&call| call % 2 == 0 && paired.insert(call)), "{session:?}");
        changes.extend([(session.first().frame, 1), (session.last().frame, -1)]);
    }
    changes.sort();
    let at_once =
        changes.iter().scan(0, |live, change| Some(*live + change.1).inspect(|now| *live = *now)).max();
    println!("{} of {CALLS} paired, {at_once:?} at once", paired.len());
    assert!(at_once >= Some(500), "{at_once:?}");
    assert!(paired.len() as u64 * 1000 >= CALLS * 999, "{}", paired.len());
    assert_eq!(results.errors(), [] as [&_; 0]);
}

#[test]
fn one_side_alone_has_no_session() {
    for is_isup in [false, true] {
        let messages = traffic(200, 1).into_iter().map(|(_, sent)| sent);
        assert!(run(messages.filter(|sent| (sent.carrier.0 == 0) == is_isup)).sessions.is_empty());
    }
}

/// Two restricted callers ring one number. The gateway offers the calls in the other order.
fn twins() -> ([Circuit; 2], [Connection; 2], Vec<Sent>) {
    let (circuits, legs) =
        ([IN.0, Circuit { code: 2, ..IN.0 }], [1, 2].map(|it| Connection::new(it, [(1, true), (10, false)])));
    let callers = [Some(("2079460001", true)), Some(("2079460002", true))];
    let sent = vec![
        circuits[0].iam(0, callers[0], CALLED, &[]),
        circuits[1].iam(5, callers[1], CALLED, &[]),
        legs[1].setup(10, callers[1], CALLED),
        legs[0].setup(15, callers[0], CALLED),
    ];
    (circuits, legs, sent)
}

#[test]
fn later_events_tell_two_calls_with_the_same_numbers_apart() {
    let (circuits, legs, mut sent) = twins();
    sent.extend([legs[1].send(100, false, ALERTING, &[]), circuits[1].send(110, false, ACM_FREE)]);
    sent.push(legs[0].release(900, false, 17));
    sent.extend(circuits[0].release(910, false, 17));
    let results = run(sent);
    assert_eq!(frames(&results), [vec![1, 4, 7, 8, 9], vec![2, 3, 5, 6]]);
    assert_eq!(results.sessions[0].calls().len(), 2);
    assert_eq!(results.sessions[0].error(), Some("cause 17"));
}

#[test]
fn a_pair_that_nothing_tells_from_another_is_uncertain_and_gives_no_error() {
    let (circuits, legs, mut sent) = twins();
    sent.extend(legs.map(|leg| leg.release(100, false, 17)));
    sent.extend(circuits.iter().flat_map(|circuit| circuit.release(110, false, 16)));
    let results = run(sent);
    assert_eq!(results.sessions.len(), 2);
    assert!(results.sessions.iter().all(|session| detail(session, "confidence") == Detail::Word("low")));
    assert_eq!(
        results.findings.iter().map(|finding| finding.severity).collect::<Vec<_>>(),
        [Severity::Warning; 2]
    );
}

#[test]
fn calls_in_step_to_one_number_from_two_callers_are_not_a_pair() {
    let (mut sent, terminals) = (outgoing(), Connection::new(1, [(10, false), (1, false)]));
    sent[2] = OUT.0.iam(10, Some(("2079460999", false)), CALLED, &[]);
    for (index, kind) in [(1, CALL_PROCEEDING), (4, ALERTING), (6, CONNECT)] {
        sent[index] = terminals.send(sent[index].millisecond, false, kind, &[]);
    }
    assert!(run(sent).sessions.is_empty());
}

#[test]
fn a_gateway_that_supplies_the_calling_number_may_declare_itself_after_its_iam() {
    let mut sent = outgoing();
    sent[0] = OUT.1.setup(0, None, CALLED);
    let default = item(0x0a, &signals(&[0x13], "2079460000"));
    sent[2] = OUT.0.iam(10, None, CALLED, &default);
    sent.remove(1);
    let results = run(sent);
    assert_eq!(frames(&results), [Vec::from_iter(1..=9)]);
    assert_eq!(results.findings, []);
}

#[test]
fn a_repeat_attempt_belongs_to_the_same_session() {
    let first = Circuit { code: 3, ..OUT.0 };
    // The exchange has the higher point code, so it wins an even circuit.
    let seized = Circuit { code: 4, ..OUT.0 };
    let failures = [
        vec![first.iam(6, CALLER, CALLED, &[]), first.send(7, false, b"\x12"), first.send(8, true, RLC)],
        [&[first.iam(6, CALLER, CALLED, &[])][..], &first.release(12, true, 41)].concat(),
        vec![
            seized.iam(6, CALLER, CALLED, &[]),
            Circuit { ends: [2, 1], code: 4 }.iam(7, None, "2079460555", &[]),
        ],
    ];
    for failure in failures {
        let results = run([outgoing(), failure].concat());
        let [session] = &results.sessions[..] else { panic!("{}", results.transcript()) };
        assert_eq!((session.outcome(), session.calls().len()), (Outcome::Succeeded, 3));
        assert_eq!(detail(session, "attempts"), Detail::Integer(2));
        assert_eq!(results.findings, []);
    }
}

#[test]
fn two_gateways_in_a_row_give_two_sessions() {
    let (mut sent, far) = (outgoing(), Connection::new(2, [(2, true), (11, false)]));
    sent.extend([
        far.setup(20, CALLER, CALLED),
        far.send(490, false, ALERTING, &[]),
        far.send(2990, false, CONNECT, &[]),
    ]);
    sent.push(far.release(9020, true, 16));
    let results = run(sent);
    let directions: Vec<_> = results.sessions.iter().map(|session| detail(session, "direction")).collect();
    assert_eq!(directions, ["h225-to-isup", "isup-to-h225"].map(Detail::Word));
    assert_eq!(results.findings, []);
}

#[test]
fn only_the_isup_hop_next_to_the_gateway_is_paired() {
    let before = Circuit { ends: [3, 2], code: 9 };
    let results = run([vec![before.iam(-5, CALLER, CALLED, &[])], incoming()].concat());
    assert_eq!(frames(&results), [Vec::from_iter(2..=11)]);
}

#[test]
fn a_clock_that_is_ahead_or_behind_gives_a_note_and_no_error() {
    for (call, offset) in [(outgoing(), -200), (outgoing(), 200), (incoming(), -200), (incoming(), 200)] {
        let shift = |sent: Sent| Sent {
            millisecond: sent.millisecond + if sent.carrier.0 == 0 { offset } else { 0 },
            ..sent
        };
        let results = run(call.into_iter().map(shift));
        assert_eq!(detail(&results.sessions[0], "confidence"), Detail::Word("low"));
        assert_eq!(
            results.findings.iter().map(|finding| finding.rule.name).collect::<Vec<_>>(),
            ["interworking-order-reversed"]
        );
    }
}
