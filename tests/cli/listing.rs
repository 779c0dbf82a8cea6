//! `sessions`, `messages`, `calls`, `check` and `rules`: usage, formats, selection and status.

use serde_json::{Value, json};

use crate::{records, run, sample, samples};

fn refusals() -> String {
    sample("ect/ect-implicit-refused.pcap")
}

fn column(records: &[Value], name: &str) -> Value {
    records.iter().map(|record| record[name].clone()).collect()
}

#[test]
fn the_default_is_a_plain_table_of_sessions_with_what_was_assumed() {
    let ran = run([refusals()]);
    assert_eq!(ran, run(["sessions", &refusals()]));
    assert!(ran.stdout.starts_with("START (UTC)") && !ran.stdout.contains('\x1b'));
    assert!(ran.stdout.lines().any(|row| {
        ["transfer", "5550148", "failed", "notSubscribed", "27,29"].iter().all(|cell| row.contains(cell))
    }));
    assert!(ran.stderr.contains("d-channel-0: dialect etsi"));
    assert_eq!(run(["-q", &refusals()]).stderr, "");
}

#[test]
fn bad_usage_gets_one_line_and_status_2() {
    for (flag, value) in
        [("--service", "juggling"), ("--since", "noon"), ("--session", "12"), ("--time-shift", "3")]
    {
        let ran = run([flag, value, &refusals()]);
        assert_eq!(
            (ran.status, ran.stdout.as_str(), ran.stderr.lines().count()),
            (2, "", 1),
            "{}",
            ran.stderr
        );
        assert!(ran.stderr.contains(flag) && ran.stderr.contains(value));
    }
    assert!(run(["sesions", &refusals()]).stderr.contains("'sessions'"));
}

#[test]
fn likely_mistakes_are_pointed_out() {
    let cases: [(&[&str], &str); 3] = [
        (&["-q", "check"], "the command comes first: callstate check"),
        (&["check", "--since", "2025-01-01", "--until", "2024-01-01"], "--since must be before --until"),
        (&["check", "--number", ""], "--number takes a number"),
    ];
    for (args, words) in cases {
        let ran = run([args, &[&refusals()]].concat());
        assert!(ran.status == 2 && ran.stderr.contains(words), "{ran:?}");
    }

    let folder = tempfile::tempdir().unwrap();
    for (command, format) in [("calls", "csv"), ("flow", "svg")] {
        let path = folder.path().join(format!("out.{format}")).display().to_string();
        let notes = |flags: &[&str]| run([&[command, "-o", &path, &refusals()], flags].concat()).stderr;
        assert!(notes(&[]).contains(&format!("you may want --format {format}")));
        assert!(!notes(&["--format", format]).contains("--format"));
    }
}

#[test]
fn findings_go_with_their_session_whichever_message_was_read_last() {
    for name in ["ect/fault-ect-other-call-not-cleared.pcap", "gateway/fault-h246-alerting-not-sent.pcap"] {
        let capture = sample(name);
        let check = |flags: &[&str]| records(&[&["check", &capture], flags].concat());
        let all = check(&[]);
        let session = &records(&["sessions", "--session", all[0]["session"].as_str().unwrap(), &capture])[0];
        for call in session["calls"].as_array().unwrap() {
            assert_eq!(check(&["--call", call.as_str().unwrap()]), all, "{name}");
        }
        let start = session["start"].as_str().unwrap();
        let just_after = start.replace('Z', "001Z");
        assert_eq!(check(&["--since", start, "--until", &just_after]), all, "{name}");
        assert!(
            check(&["--since", &just_after]).is_empty() && check(&["--until", start]).is_empty(),
            "{name}"
        );
    }
}

#[test]
fn an_empty_result_says_what_the_capture_holds() {
    let ran = run(["--service", "park", &refusals()]);
    assert_eq!((ran.status, ran.stdout.as_str()), (0, ""));
    assert!(
        ran.stderr.contains("no sessions match the selection") && ran.stderr.contains("4 calls"),
        "{}",
        ran.stderr
    );
}

#[test]
fn csv_has_the_fields_and_the_rows_of_the_json_lines() {
    for command in ["sessions", "messages", "calls"] {
        let (json, csv) =
            (records(&[command, &refusals()]), run([command, "--format", "csv", &refusals()]).stdout);
        let names: Vec<_> = json[0].as_object().unwrap().keys().map(String::as_str).collect();
        assert_eq!(csv.lines().next(), Some(&*names.join(",")));
        assert_eq!(csv.lines().count(), json.len() + 1);
        let cells = |row: &str| {
            row.split('"').step_by(2).map(|outside| outside.matches(',').count()).sum::<usize>() + 1
        };
        assert!(csv.lines().all(|row| cells(row) == names.len()));
    }
}

#[test]
fn a_selection_reaches_every_command() {
    let select =
        |command| records(&[command, "--outcome", "failed", "--number", "+1 (312) 555-0122", &refusals()]);
    let sessions = select("sessions");
    assert_eq!(column(&sessions, "error"), json!(["notSubscribed"]));
    assert_eq!(column(&select("messages"), "frame"), sessions[0]["frames"]);
    let calls = select("calls");
    assert!(
        calls.len() == 2
            && calls.iter().all(|call| sessions[0]["calls"].as_array().unwrap().contains(&call["id"]))
    );

    let call = &calls[0];
    let messages = records(&["messages", "--call", call["id"].as_str().unwrap(), &refusals()]);
    assert_eq!(
        [&messages[0]["frame"], &messages.last().unwrap()["frame"]],
        [&call["first_frame"], &call["last_frame"]]
    );
}

#[test]
fn time_bounds_select_by_start_and_keep_a_session_whole() {
    let all = records(&["sessions", "--service", "3pty", &refusals()]);
    let start = all[0]["start"].as_str().unwrap();
    assert_eq!(records(&["sessions", "--since", start, "--until", "2024-03-10 14:37:55", &refusals()]), all);
    assert_eq!(records(&["sessions", "--service", "3pty", "--until", start, &refusals()]), [] as [Value; 0]);
}

#[test]
fn check_fails_at_the_chosen_level_and_allows_rules() {
    let (fault, doubt) =
        (sample("ect/fault-ect-result-in-facility.pcap"), sample("3pty/3pty-result-missed-by-capture.pcap"));
    let status = |args: &[&str]| run(["check"].iter().chain(args)).status;
    assert_eq!([status(&[&fault]), status(&[&doubt]), status(&["--fail-on", "warning", &doubt])], [1, 0, 1]);
    assert_eq!(
        [status(&["--fail-on", "never", &fault]), status(&["--allow", "no-such-rule", &fault])],
        [0, 2]
    );
    assert_eq!(records(&["check", "--allow", "ect-answer-in-wrong-message", &fault]), [] as [Value; 0]);
    let finding = &records(&["check", "--service", "transfer", &fault])[0];
    assert!(
        records(&["rules"])
            .iter()
            .any(|rule| rule["rule"] == finding["rule"] && rule["clause"] == finding["clause"])
    );
}

#[test]
fn separate_files_give_what_each_gives_alone_at_any_thread_count() {
    let samples = samples();
    let chosen: Vec<_> = samples.iter().step_by(9).map(String::as_str).collect();
    for command in ["sessions", "messages", "check"] {
        let listing = |flags: &[&str], files: &[&str]| {
            run([command, "--format", "jsonl"].iter().chain(flags).chain(files))
        };
        let alone: String = chosen.iter().map(|file| listing(&[], &[file]).stdout).collect();
        let runs = ["1", "2", "5"].map(|threads| listing(&["--separate", "--threads", threads], &chosen));
        assert!(runs.iter().all(|ran| ran.stdout == alone && *ran == runs[0]), "{command}");
    }
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let help = run(["--help"]).stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(commands.len() > 12);
    for command in commands.into_iter().filter(|command| !["", "help"].contains(command)) {
        assert!(run([command, "--help"]).stdout.contains(&format!("\n  callstate {command}")), "{command}");
    }
}

#[test]
fn an_empty_key_for_pseudonyms_counts_as_none() {
    let with_new_home = || {
        let home = tempfile::tempdir().unwrap();
        let mut call = crate::command(["calls", "--redact", &sample(crate::input::LINE)]);
        call.env("CALLSTATE_REDACT_KEY", "").env("XDG_STATE_HOME", home.path());
        let output = call.output().unwrap();
        assert!(output.status.success());
        output.stdout
    };
    assert_ne!(with_new_home(), with_new_home());
}
