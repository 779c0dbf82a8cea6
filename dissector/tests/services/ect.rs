//! ETS 300 369-1.

use callstate_dissector::service::{Outcome, Service};

use crate::Fault;
use crate::flow::Flow;

fn sample(name: &str) -> Flow {
    Flow::of(&format!("ect/{name}"))
}

/// LinkId 0x17 is given in 29, 33 and, on another call, 53. explicitEctExecute is in 55, and its result in 57.
fn explicit() -> Flow {
    sample("ect-link-id-asked-twice-and-released")
}

pub fn faults() -> Vec<Fault> {
    let refuse =
        |error: &str| explicit().rewrite(57, &format!("62 1c09 91 a306 020121 0201{error}")).without(59..);
    let remote = || sample("ect-remote-both-calls-active");
    let idle_call_first = sample("ect-implicit-after-answer").insert(25, 28).without(28..=28).without(38..);
    vec![
        ("ect-request-outside-facility", explicit().replace(55, "2662", "267b")),
        ("ect-answer-in-wrong-message", sample("fault-ect-result-in-facility")),
        ("ect-answer-on-wrong-call", explicit().replace(57, "a645", "a845").replace(59, "a845", "a645")),
        ("ect-answer-missing", explicit().rewrite(57, "45 08028290")),
        ("ect-wrong-error", refuse("0b")),
        ("ect-call-not-cleared", sample("fault-ect-other-call-not-cleared")),
        ("ect-accepted-in-wrong-state", sample("fault-ect-accepted-before-alerting")),
        ("ect-accepted-in-wrong-state", sample("ect-implicit-after-answer").without(10..=12)),
        ("ect-accepted-in-wrong-state", idle_call_first.without(18..=22)),
        // The LinkId is that of the held call itself.
        ("ect-accepted-in-wrong-state", explicit().replace(51, "2862", "2662").replace(53, "a862", "a662")),
        ("ect-refused-in-right-state", refuse("07")),
        ("ect-link-id-misjudged", explicit().replace(55, "020117", "020118")),
        ("ect-link-id-misjudged", explicit().rewrite(57, "62 1c0e 91 a30b 020121 0606040082710115")),
        ("ect-link-id-not-unique", sample("fault-ect-duplicate-link-id")),
        ("ect-link-id-changed", explicit().replace(33, "020117", "020118")),
        ("ect-link-id-invalid", sample("fault-ect-link-id-out-of-range")),
        ("ect-redirection-number-missing", sample("fault-ect-inform-active-without-number")),
        ("ect-redirection-number-missing", remote().replace(36, "760200a0", "")),
        ("ect-restricted-number-shown", remote().replace(10, "2180", "21a0")),
        ("ect-subaddress-not-requested", remote().rewrite(36, "6e 2701ea 760200a0")),
        ("ect-notification-missing", remote().replace(36, "2701ea", "")),
        ("ect-report-in-wrong-message", sample("ect-private-isdn-serves").replace(17, "d662", "d66e")),
        ("ect-terminal-not-notified", sample("ect-remote-c-two-terminals-alert").without(12..13)),
        ("ect-loop-test-unanswered", sample("ect-private-isdn-serves").without(15..16)),
    ]
}

fn transfers(flow: &Flow) -> Vec<(u64, Outcome)> {
    let results = flow.run();
    assert_eq!(results.errors(), [] as [&_; 0]);
    let transfers = results.sessions.iter().filter(|session| session.service() == Service::Transfer);
    transfers.map(|session| (session.first().frame, session.outcome())).collect()
}

#[test]
fn a_retry_with_the_same_link_id_is_a_session_of_its_own() {
    let flow = explicit().insert(54, 55).insert(55, 57).rewrite(55, "62 1c09 91 a306 020121 020103");
    assert_eq!(
        transfers(&flow),
        [(27, Outcome::Unanswered), (51, Outcome::Failed), (55, Outcome::Succeeded)]
    );
}

#[test]
fn the_network_may_clear_the_idle_call_first() {
    assert_eq!(transfers(&explicit().insert(56, 59).without(59..60))[1], (51, Outcome::Succeeded));
}
