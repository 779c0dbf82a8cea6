//! `annotate` and `extract`, with tshark as the judge where it is installed.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::{TempDir, tempdir};

use crate::input::build::Order::{Big, Little};
use crate::input::build::{NANOSECONDS, save};
use crate::input::{GATEWAY, LINE, line, sessions, without};
use crate::{command, records, run, sample, samples};

/// Runs `args` with an output called `name`, and gives its path.
fn write(folder: &TempDir, name: &str, args: &[&str]) -> String {
    let path = folder.path().join(name).display().to_string();
    let ran = run(args.iter().chain(&["-o", &path]));
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    path
}

/// For each frame, its `fields`. None without tshark.
fn tshark(path: &str, fields: &[&str]) -> Option<Vec<Vec<String>>> {
    let mut tshark = Command::new("tshark");
    tshark.args([
        "-n",
        "-o",
        "frame.generate_md5_hash:TRUE",
        "-T",
        "fields",
        "-E",
        "aggregator=|",
        "-r",
        path,
    ]);
    let output = tshark.args(fields.iter().flat_map(|field| ["-e", field])).output();
    let output = output.inspect_err(|_| eprintln!("skipped: tshark is missing")).ok()?;
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    Some(text.lines().map(|line| line.split('\t').map(String::from).collect()).collect())
}

const PACKET: [&str; 4] = ["frame.md5_hash", "frame.time_epoch", "frame.len", "frame.encap_type"];

fn holds(path: &str, text: &str) -> bool {
    fs::read(path).unwrap().windows(text.len()).any(|window| window == text.as_bytes())
}

#[test]
fn tshark_shows_each_state_and_finding_on_its_frame() {
    let (folder, input) = (tempdir().unwrap(), sample("3pty/fault-3pty-result-missing.pcap"));
    let output = write(&folder, "out", &["annotate", &input]);
    let Some(mut frames) = tshark(&output, &[&PACKET[..], &["frame.comment"]].concat()) else { return };
    let comments: Vec<_> = frames.iter_mut().map(|fields| fields.pop().unwrap()).collect();
    assert_eq!(Some(frames), tshark(&input, &PACKET));

    let mut expected = Vec::new();
    for message in records(&["messages", &input]) {
        for state in message["states"].as_array().unwrap() {
            expected.extend(["session", "state"].map(|key| (message["frame"].clone(), state[key].clone())));
        }
    }
    let findings = records(&["check", &input]);
    assert!(!findings.is_empty() && !expected.is_empty());
    expected.extend(findings.iter().map(|finding| (finding["frame"].clone(), finding["message"].clone())));
    let ended = records(&["calls", &input]).into_iter().filter(|call| !call["end"].is_null());
    expected.extend(ended.map(|call| (call["last_frame"].clone(), call["why"].clone())));
    for (frame, comment) in (1..).zip(comments) {
        let mut due = expected.iter().filter(|(at, _)| *at == frame).map(|(_, text)| text.as_str().unwrap());
        assert_eq!(due.clone().count() == 0, comment.is_empty(), "frame {frame}: {comment}");
        assert!(due.all(|text| comment.contains(text)), "frame {frame}: {comment}");
    }
}

#[test]
fn every_finding_is_on_its_own_frame_and_annotating_again_changes_nothing() {
    let (folder, paths) = (tempdir().unwrap(), samples());
    let args: Vec<_> = ["--separate"].into_iter().chain(paths.iter().map(String::as_str)).collect();
    let all = write(&folder, "all", &[&["annotate"], &args[..]].concat());
    let text = String::from_utf8_lossy(&fs::read(&all).unwrap()).into_owned();
    let count = |severity| text.matches(&format!("callstate: {severity} ")).count();
    assert_eq!(
        count("error") + count("warning") + count("note"),
        records(&[&["check"], &args[..]].concat()).len()
    );
    assert!(!text.contains("about frame"));

    let once = write(&folder, "once", &["annotate", &sample("3pty/fault-3pty-result-missing.pcap")]);
    assert_eq!(fs::read(write(&folder, "twice", &["annotate", &once])).unwrap(), fs::read(once).unwrap());
}

/// Two sections, with comments, names, flags and statistics.
fn rich_pcapng() -> Vec<u8> {
    let (capture, end) = (line(), [0; 4]);
    let options = |options: &[Vec<u8>]| [&options.concat()[..], &end].concat();
    let section = |packets, comment: &[u8]| {
        let flags = options(&[Big.option(1, b"seen by Support"), Big.option(2, &Big.words(&[1]))]);
        let blocks = [
            Big.section(&options(&[Big.option(1, comment)])),
            Big.interface(1, &options(&[Big.option(2, b"eth0")])),
            Big.interface(capture.link_type, &options(&[Big.option(2, b"span1"), Big.option(9, &[9])])),
            Big.block(4, &[&end]),
            capture
                .with(packets)
                .blocks(|packet| Big.enhanced(1, packet.micros * 1000 + 7, &packet.data, &flags)),
            Big.block(5, &[&Big.words(&[1, 0, 0])]),
        ];
        blocks.concat()
    };
    [section(&capture.packets[..60], b"before lunch"), section(&capture.packets[60..], b"after lunch")]
        .concat()
}

#[test]
fn a_pcapng_with_nothing_to_say_is_copied_byte_for_byte() {
    let folder = tempdir().unwrap();
    let input = save(&folder, "in", &rich_pcapng());
    let annotated = write(&folder, "annotated", &["annotate", &input]);
    assert!(holds(&annotated, "callstate: 3pty"));
    let cleared = write(&folder, "cleared", &["annotate", "--service", "park", &annotated]);
    assert_eq!(fs::read(cleared).unwrap(), rich_pcapng());
}

#[test]
fn inputs_of_different_forms_merge_and_keep_their_ids() {
    let folder = tempdir().unwrap();
    let first = save(&folder, "a", &line().pcap_as(Little, NANOSECONDS));
    let second = save(&folder, "b", &rich_pcapng());
    let shift = format!("{second}=0.25");
    let inputs = ["--time-shift", &shift, &first, &second];
    let output = write(&folder, "out", &[&["annotate"], &inputs[..]].concat());
    assert_eq!(sessions(&[&output]), sessions(&inputs));
    assert!(holds(&output, "before lunch") && holds(&output, "after lunch"));
    let Some(frames) = tshark(&output, &["frame.packet_flags", "frame.comment"]) else { return };
    let kept =
        frames.iter().filter(|fields| fields[0] == "0x00000001" && fields[1].starts_with("seen by Support"));
    assert_eq!((frames.len(), kept.count()), (2 * line().packets.len(), line().packets.len()));
}

#[test]
fn standard_input_gives_the_same_file() {
    let folder = tempdir().unwrap();
    for name in ["annotate", "extract"] {
        let expected = fs::read(write(&folder, "out", &[name, &sample(LINE)])).unwrap();
        let output =
            command([name, "-", "-o", "-"]).stdin(File::open(sample(LINE)).unwrap()).output().unwrap();
        assert_eq!(output.stdout, expected, "{name}");
    }
}

#[test]
fn redaction_and_overwriting_an_input_are_refused() {
    let folder = tempdir().unwrap();
    let input = save(&folder, "in", &line().pcap());
    for name in ["annotate", "extract"] {
        let ran = run([name, "--redact", &input, "-o", &format!("{input}.out")]);
        assert!(ran.status == 2 && ran.stderr.contains("byte for byte"), "{ran:?}");
        let ran = run([name, folder.path().to_str().unwrap(), "-o", &input]);
        assert!(ran.status == 2 && ran.stderr.contains("is an input"), "{ran:?}");
    }
    assert_eq!((fs::read(input).unwrap(), folder.path().read_dir().unwrap().count()), (line().pcap(), 1));
}

#[test]
fn an_extract_gives_the_same_session_as_its_source() {
    let folder = tempdir().unwrap();
    for input in samples() {
        let Some(mut session) = sessions(&[&input]).pop() else { continue };
        // Only the earlier park, which is not in the extract, shows who is on the retrieved call.
        if input.ends_with("park-retrieved-call-is-parked-again.pcap") {
            session["parties"].as_object_mut().unwrap().remove("parked");
        }
        // What other calls taught about a gateway is not in the extract either.
        if let Some(evidence) = session.pointer_mut("/details/evidence").and_then(|it| it.as_array_mut()) {
            evidence.retain(|line| line != "other calls crossed this gateway");
        }
        let id = session["id"].as_str().unwrap();
        let output = write(&folder, "out", &["extract", "--session", id, &input]);
        assert_eq!(sessions(&["--session", id, &output]), std::slice::from_ref(&session), "{input}");
    }
}

#[test]
fn an_extract_holds_only_the_chosen_call() {
    let (folder, input) = (tempdir().unwrap(), sample("ect/ect-explicit-among-idle-calls.pcap"));
    let calls = |path: &str| without(records(&["calls", path]), &["file", "first_frame", "last_frame"]);
    let idle =
        calls(&input).into_iter().find(|call| call["services"].as_array().unwrap().is_empty()).unwrap();
    let output = write(&folder, "out", &["extract", "--call", idle["id"].as_str().unwrap(), &input]);
    assert_eq!(calls(&output), [idle]);

    let ran = run(["extract", "--service", "park", &input, "-o", &output]);
    assert!(ran.status == 0 && ran.stderr.contains("no sessions or calls match"), "{ran:?}");
    assert!(calls(&output).is_empty());
}

#[test]
fn tshark_decodes_an_extract_from_tcp_and_sctp() {
    let folder = tempdir().unwrap();
    let output = write(&folder, "out", &["extract", &sample(GATEWAY)]);
    let fields = ["q931.message_type", "isup.message_type", "tcp.flags.syn", "tcp.analysis.lost_segment"];
    let Some(frames) = tshark(&output, &fields) else { return };
    let count = |field: usize| frames.iter().flat_map(|frame| frame[field].split_terminator('|')).count();
    let messages = records(&["messages", &output]);
    let ours = |protocol| messages.iter().filter(|message| message["protocol"] == protocol).count();
    assert!(ours("h225") > 0 && ours("isup") > 0);
    assert_eq!([count(0), count(1), count(3)], [ours("h225"), ours("isup"), 0]);
    assert!(frames.iter().any(|frame| ["1", "True"].contains(&frame[2].as_str())));
}

#[test]
fn an_extract_with_no_selection_gives_all_that_its_source_gives() {
    let folder = tempdir().unwrap();
    for input in samples() {
        let output = write(&folder, "out", &["extract", &input]);
        assert_eq!(sessions(&[&output]), sessions(&[&input]), "{input}");
    }
}

#[test]
fn in_one_pass_a_late_comment_names_its_frame() {
    let capture = fs::read(sample("3pty/fault-3pty-result-missing.pcap")).unwrap();
    let mut live = command(["annotate", "--quiet", "-o", "-", "-"]);
    let mut child = live.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&capture).unwrap();
    let output = child.wait_with_output().unwrap().stdout;
    assert!(
        String::from_utf8_lossy(&output).contains("callstate: about frame 27: error 3pty-answer-missing")
    );
}
