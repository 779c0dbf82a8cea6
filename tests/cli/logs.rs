//! Debug logs as input, and `convert`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::{command, records, run, sample};

const LOGS: [&str; 10] = [
    "libpri-on",
    "libpri-intense",
    "libpri-console",
    "fault-libpri-t303",
    "libss7",
    "cisco",
    "cisco-old",
    "yate",
    "freetdm",
    "hex",
];

fn path(name: &str) -> String {
    sample(&format!("logs/{name}.log"))
}

fn text(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap()
}

fn save(folder: &TempDir, name: &str, bytes: impl AsRef<[u8]>) -> String {
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    path.display().to_string()
}

fn fields(args: &[&str], names: &[&str]) -> Value {
    records(args)
        .iter()
        .map(|record| names.iter().map(|&name| record[name].clone()).collect::<Value>())
        .collect()
}

fn without_file(mut records: Vec<Value>) -> Vec<Value> {
    records.iter_mut().for_each(|record| record["file"] = Value::Null);
    records
}

#[test]
fn records_have_the_line_of_their_frame() {
    let log = path("cisco-old");
    assert_eq!(
        fields(
            &["messages", "--log-year", "2003", "--log-zone", "-05:00", &log],
            &["frame", "line", "message", "time"]
        ),
        json!([
            [1, 1, "SETUP", "2003-03-05T14:15:00.000Z"],
            [2, 5, "CALL PROCEEDING", "2003-03-05T14:15:00.116Z"],
            [3, 11, "DISCONNECT", "2003-03-05T14:15:00.600Z"],
            [4, 13, "RELEASE", "2003-03-05T14:15:00.620Z"],
            [5, 14, "RELEASE COMPLETE", "2003-03-05T14:15:00.700Z"],
        ])
    );
    let both = fields(
        &["calls", "--separate", "--threads", "2", &path("cisco"), &path("libpri-on")],
        &["line", "cause"],
    );
    assert_eq!(both, json!([[3, 1], [9, 28]]));
    assert_eq!(
        records(&["calls", &sample("ect/ect-implicit-refused.pcap")])[0].get("line"),
        Some(&Value::Null)
    );
}

#[test]
fn assumptions_are_said_with_their_flags() {
    let said = |flags: &[&str]| run(["calls", &path("cisco-old")].iter().chain(flags)).stderr;
    let flags = ["--log-year", "2003", "--log-zone", "UTC", "--log-side", "network"];
    assert!(flags.iter().step_by(2).all(|flag| said(&[]).contains(flag)), "{}", said(&[]));
    assert!(!said(&flags).contains("assumed"), "{}", said(&flags));
    let first = &records(&[&["messages", &path("cisco-old")], &flags[..]].concat())[0];
    assert_eq!(first["source"], "network");
}

#[test]
fn a_log_and_what_is_written_from_it_give_the_same_results() {
    let folder = tempdir().unwrap();
    for (log, writer) in LOGS
        .iter()
        .map(|name| (path(name), "convert"))
        .chain(["annotate", "extract"].map(|writer| (path("fault-libpri-t303"), writer)))
    {
        let written = folder.path().join("out.pcapng").display().to_string();
        assert_eq!(run([writer, "-o", &written, &log]).status, 0);
        for listing in ["messages", "calls", "sessions", "check", "events"] {
            let (from_log, from_file) =
                (records(&[listing, &log]), records(&[listing, "--threads", "1", &written]));
            assert_eq!(without_file(from_log), without_file(from_file), "{writer} and {listing} of {log}");
        }
    }
}

#[test]
fn tshark_reads_the_converted_file_to_the_same_messages() {
    if Command::new("tshark").arg("--version").output().is_err() {
        return eprintln!("skipped: tshark is not installed");
    }
    let script = format!("{}/scripts/check-logs", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new("python3")
        .args([&script, env!("CARGO_BIN_EXE_callstate")])
        .args(LOGS.map(path))
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "10 passed, 0 failed\n", "{output:?}");
}

#[test]
fn rotated_files_are_one_log() {
    let folder = tempdir().unwrap();
    // With no times, only the names give the order. The second file has its spans in another order.
    let log: String =
        text("libpri-on").lines().flat_map(|line| [line.split_once(".c: ").unwrap().1, "\n"]).collect();
    let (start, end) =
        log.split_at(log.find("PRI Span: 1 < Protocol Discriminator: Q.931 (8)  len=13").unwrap());
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(start.as_bytes()).unwrap();
    save(&folder, "full.2.gz", packed.finish().unwrap());
    let idle = save(&folder, "full.1", "Asterisk Ready.\n");
    save(&folder, "full", log.replace("Span: 1", "Span: 2").replace("82 9c", "82 91") + end);
    let all = ["full", "full.1", "full.2.gz"].map(|name| folder.path().join(name).display().to_string());
    for inputs in [&[folder.path().to_str().unwrap()][..], &[&all[0], &all[1], &all[2]]] {
        let calls = fields(&[&["calls"], inputs].concat(), &["called", "cause"]);
        assert_eq!(calls, json!([["2025550176", 17], ["2025550176", 28]]));
        assert!(run([&["calls"], inputs].concat()).stderr.contains(&idle));
    }
    assert!(run(["calls", &all[0], &all[2]]).stderr.contains("d-channel-0 is span 1"));
    assert_eq!(run(["calls", &idle]).status, 2);
}

#[test]
fn a_log_is_read_beside_a_capture_but_not_from_its_folder() {
    let (folder, capture) = (tempdir().unwrap(), sample("ect/ect-implicit-refused.pcap"));
    let alone = records(&["calls", &capture]).len();
    let inputs =
        [save(&folder, "a.pcap", fs::read(&capture).unwrap()), save(&folder, "b.log", text("libss7"))];
    assert_eq!(records(&["calls", &inputs[0], &inputs[1]]).len(), alone + 1);
    assert_eq!(records(&["calls", folder.path().to_str().unwrap()]).len(), alone);
}

#[test]
fn nobody_is_blamed_for_what_a_log_lacks() {
    let folder = tempdir().unwrap();
    for (name, part, loss) in [
        ("libpri-on", "[08 02 82 9c]", Some("log-message-incomplete")),
        ("libpri-on", "[04 03 80 90 a3]", Some("log-message-incomplete")),
        ("libpri-on", "Message Type: RELEASE (", Some("log-header-missing")),
        ("cisco-old", "RELEASE pd", None),
    ] {
        let kept: String =
            text(name).lines().filter(|line| !line.contains(part)).flat_map(|line| [line, "\n"]).collect();
        let log = save(&folder, "log", kept);
        let (findings, stats) = (records(&["check", &log]), records(&["stats", &log]));
        assert!(findings.iter().all(|finding| finding["severity"] != "error"), "{part}: {findings:?}");
        assert!(loss.is_none_or(|loss| stats.iter().any(|count| count["name"] == loss)), "{part}: {stats:?}");
    }
    let log = save(&folder, "log", text("cisco").replace("Bearer Capability", "Novelty"));
    let ran = run(["check", &log]);
    assert!(
        ran.status == 0 && ran.stderr.contains("line 5 (Novelty): an element's name is not known"),
        "{ran:?}"
    );
}

#[test]
fn with_no_times_only_the_word_of_the_log_shows_a_timer() {
    let folder = tempdir().unwrap();
    let timed = text("fault-libpri-t303");
    let untimed: String = timed.lines().flat_map(|line| [line.split_once(".c: ").unwrap().1, "\n"]).collect();
    for (log, expected) in [
        (timed, json!([["T303", "failed"]])),
        (untimed.replace("timed out", ""), json!([[null, "unknown"]])),
        (untimed, json!([["T303", "failed"]])),
    ] {
        let log = save(&folder, "log", log);
        for threads in ["1", "2"] {
            assert_eq!(fields(&["calls", "--threads", threads, &log], &["timer", "result"]), expected);
        }
        assert_eq!(records(&["check", &log]).len(), usize::from(expected[0][0] == "T303"));
    }
}

#[test]
fn a_live_log_gives_its_records_at_once() {
    for name in ["libpri-on", "cisco"] {
        let mut child = command(["calls", "-q", "--format", "jsonl", "-"]);
        let mut child = child.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(text(name).as_bytes()).unwrap();
        // The pipe is still open.
        let record = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        assert!(record.contains(r#""called":"2025550176""#), "{record}");
        drop(child.stdin.take());
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_shifted_log_keeps_its_timers_when_it_is_converted() {
    let (folder, log) = (tempdir().unwrap(), path("fault-libpri-t303"));
    let [plain, shifted] = ["plain", "shifted"].map(|name| folder.path().join(name).display().to_string());
    assert_eq!(run(["convert", "-o", &plain, &log]).status, 0);
    assert_eq!(run(["convert", "--time-shift", &format!("{log}=3600"), "-o", &shifted, &log]).status, 0);
    let timers = |path: &str| {
        let bytes = fs::read(path).unwrap();
        let word = |at: usize| u64::from(u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()));
        let blocks = std::iter::successors(Some(0), |&at| {
            Some(at + word(at + 4) as usize).filter(|&at| at < bytes.len())
        });
        blocks.filter(|&at| word(at) == 5).map(|at| word(at + 12) << 32 | word(at + 16)).collect::<Vec<_>>()
    };
    // The log has whole seconds, and a shifted file has nanoseconds.
    let expected: Vec<_> = timers(&plain).iter().map(|seconds| (seconds + 3600) * 1_000_000_000).collect();
    assert!(!expected.is_empty());
    assert_eq!(timers(&shifted), expected);
}
