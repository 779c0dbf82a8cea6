//! `flow`, and `--redact` in every text output. tests/report/ has the report's tests in a browser.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{records, run, sample, samples};

#[test]
fn each_form_of_ladder_has_the_messages_the_states_and_the_finding() {
    let fault = sample("ect/fault-ect-result-in-facility.pcap");
    for format in ["text", "svg", "mermaid"] {
        let ladder = run(["flow", "--format", format, "--service", "transfer", &fault]).stdout;
        for part in [
            "served 5550155",
            "FACILITY (CR 76)",
            "ectExecute result",
            "user: ECT Implicit Request",
            "9.2.3.1",
        ] {
            assert!(ladder.contains(part), "no {part} in\n{ladder}");
        }
    }
}

#[test]
fn a_call_is_drawn_with_the_states_of_all_its_sessions() {
    let capture = sample("3pty/3pty-disconnect-one-user.pcap");
    let calls = records(&["calls", "--service", "3pty", &capture]);
    let held = calls.iter().find(|call| call["services"].as_array().unwrap().len() == 2).unwrap();
    let ladder = run(["flow", "--call", held["id"].as_str().unwrap(), &capture]).stdout;
    assert!(
        ladder.starts_with("call ") && ladder.contains("3pty user: 3PTY Active") && ladder.contains("hold "),
        "{ladder}"
    );
}

#[test]
fn a_call_through_two_gateways_is_one_ladder() {
    let chain = sample("chain/fault-asterisk-yate-two-gateways.pcapng");
    let busy = records(&["sessions", "--service", "interworking", "--outcome", "failed", &chain]);
    let ids: Vec<_> = busy.iter().map(|session| session["id"].as_str().unwrap()).collect();
    assert_eq!(ids.len(), 2);
    let ladder = run(["flow", "--format", "mermaid", "--session", &ids.join(","), &chain]).stdout;
    assert_eq!(ladder.matches("sequenceDiagram").count(), 1, "{ladder}");
    assert_eq!(ladder.matches("participant").count(), 4, "{ladder}");
    for (arrow, message) in [("P0->>P1", "SETUP"), ("P1->>P2", "IAM"), ("P2->>P3", "SETUP")] {
        let rungs = ladder.lines().filter(|line| line.contains(arrow) && line.contains(message));
        assert_eq!(rungs.count(), 1, "{ladder}");
    }
    let alone = run(["flow", "--format", "mermaid", "--session", ids[0], &chain]).stdout;
    assert_eq!(alone.matches("participant").count(), 3, "{alone}");
}

fn texts<'a>(value: &'a Value, found: &mut BTreeSet<&'a str>) {
    match value {
        Value::String(text) => drop(found.insert(text)),
        Value::Array(items) => items.iter().for_each(|item| texts(item, found)),
        Value::Object(members) => members.values().for_each(|member| texts(member, found)),
        _ => {}
    }
}

#[test]
fn no_number_or_address_survives_redaction() {
    let samples = samples();
    let with = |words: &[&'static str]| -> Vec<&str> {
        words.iter().copied().chain(["--separate"]).chain(samples.iter().map(String::as_str)).collect()
    };
    let (messages, sessions) = (records(&with(&["messages"])), records(&with(&["sessions"])));
    let mut secrets = BTreeSet::new();
    for name in ["calling", "called", "source", "destination", "components"] {
        messages.iter().for_each(|message| texts(&message[name], &mut secrets));
    }
    sessions.iter().for_each(|session| texts(&session["parties"], &mut secrets));
    // Shorter runs of digits occur by chance, in times and ids.
    secrets.retain(|text| text.len() >= 7 && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'));
    assert!(secrets.len() > 200);

    let listings = ["summary", "sessions", "messages", "calls", "check", "interwork", "stats"];
    let listings = listings
        .into_iter()
        .flat_map(|command| ["table", "jsonl", "csv"].map(|format| vec![command, "--format", format]));
    let pictures = ["text", "svg", "mermaid"].map(|format| vec!["flow", "--format", format]);
    for mut words in listings.chain(pictures).chain([vec!["report", "-o", "-"]]) {
        words.push("--redact");
        let ran = run(with(&words));
        assert!(ran.status <= 1 && ran.stdout.contains("x-"), "{words:?}: {}", ran.stderr);
        let output = ran.stdout + &ran.stderr;
        let runs: BTreeSet<_> =
            output.split(|c: char| !c.is_ascii_digit() && c != '.').filter(|run| run.len() >= 7).collect();
        let leak = runs.iter().find(|run| {
            (0..run.len() - 6).any(|at| (at + 7..=run.len()).any(|end| secrets.contains(&run[at..end])))
        });
        assert_eq!(leak, None, "{words:?}");
    }
}

#[test]
fn one_party_has_one_pseudonym_in_every_command() {
    let capture = sample("ect/ect-implicit-after-answer.pcap");
    let served =
        &records(&["sessions", "--redact", "--service", "transfer", &capture])[0]["parties"]["served"];
    assert!(records(&["calls", "--redact", &capture]).iter().any(|call| call["calling"] == *served));
    assert!(run(["flow", "--redact", &capture]).stdout.contains(served.as_str().unwrap()));
}
