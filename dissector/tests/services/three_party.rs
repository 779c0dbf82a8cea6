//! ETS 300 188-1.

use callstate_dissector::service::{Outcome, Service, Session};

use crate::Fault;
use crate::flow::Flow;

fn sample(name: &str) -> Flow {
    Flow::of(&format!("3pty/{name}"))
}

pub fn faults() -> Vec<Fault> {
    // begin3PTY in 24 and its result in 26; end3PTY in 30 and its result in 32; HOLD in 34; RETRIEVE in 38.
    let private = || sample("3pty-private-with-held-user");
    let remote = || sample("3pty-remote-view-of-held-user");
    let bridged = || sample("3pty-retrieve-and-second-bridge-refused");
    let accept = |id| format!("62 1c06 91 a203 0201{id}");
    vec![
        ("3pty-accepted-in-wrong-state", sample("fault-3pty-accepted-on-idle-call")),
        ("3pty-accepted-in-wrong-state", private().without(14..=22)),
        ("3pty-refused-in-right-state", private().rewrite(26, "62 1c0a 91 a307 0202ff7f 020107")),
        ("3pty-second-bridge", bridged().rewrite(50, &accept("12"))),
        ("3pty-request-outside-facility", private().replace(24, "a262", "a27b")),
        ("3pty-result-outside-facility", private().replace(26, "2262", "226e")),
        ("3pty-answer-on-wrong-call", sample("fault-3pty-result-on-wrong-call")),
        ("3pty-answer-missing", sample("fault-3pty-result-missing")),
        ("3pty-answer-missing", private().without(32..=40)),
        ("3pty-wrong-error", sample("fault-3pty-end-error-not-allowed")),
        (
            "3pty-end-accepted-without-conversation",
            sample("3pty-end-without-conversation").rewrite(29, &accept("24")),
        ),
        ("3pty-end-refused", private().rewrite(32, "62 1c09 91 a306 020180 020107")),
        ("3pty-retrieve-not-rejected", sample("fault-3pty-retrieve-acknowledged")),
        ("3pty-retrieve-not-rejected", bridged().replace(46, "829d", "82e5")),
        ("3pty-retrieve-omitted", sample("fault-3pty-user-omits-retrieve")),
        ("3pty-hold-omitted", private().without(34..=36)),
        ("3pty-hold-or-retrieve-refused", private().rewrite(40, "37 0802829d")),
        ("3pty-remote-retrieval-notified", remote().replace(24, "c3", "fa")),
        ("3pty-end-not-notified", remote().replace(24, "c3", "c2")),
    ]
}

fn conversation(flow: &Flow) -> Session {
    let results = flow.run();
    assert_eq!(results.errors(), [] as [&_; 0]);
    results.sessions.into_iter().find(|session| session.service() == Service::ThreeParty).unwrap()
}

#[test]
fn a_request_that_is_cleared_at_once_is_unanswered_and_nobody_is_at_fault() {
    let flow = sample("3pty-private-with-held-user").insert(25, 44).insert(27, 46).insert(29, 48);
    assert_eq!(conversation(&flow.without(26..27).without(30..)).outcome(), Outcome::Unanswered);
}

#[test]
fn retrieve_before_hold_passes_through_await_hold() {
    let flow = sample("3pty-private-with-held-user").insert(41, 34).insert(42, 36).without(34..=36);
    let session = conversation(&flow);
    let states: Vec<_> =
        session.transitions().iter().filter(|step| step.role == "network").map(|step| step.to).collect();
    assert_eq!(states, ["3PTY Active", "3PTY Await Hold And Retrieve", "3PTY Await Hold", "3PTY Idle"]);
}

#[test]
fn a_capture_that_begins_during_the_conversation_still_shows_its_end() {
    let session = conversation(&sample("3pty-private-with-held-user").without(..30));
    assert_eq!((session.first().frame, session.ended_by()), (30, Some("private-communication")));
}
