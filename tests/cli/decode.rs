//! `callstate decode`.

use std::io::Write;
use std::process::Stdio;

use crate::{Ran, command, records, run, sample};

const BEGIN_3PTY: &str = "08 01 01 62 1c 09 91 a1 06 02 01 01 02 01 04";
const CAPTURE: &str = "3pty/3pty-refused-invalid-call-state.pcap";

fn decode(args: &[&str]) -> Ran {
    run(["decode"].iter().chain(args))
}

fn decode_stdin(bytes: &[u8], args: &[&str]) -> String {
    let mut child =
        command(["decode"].iter().chain(args)).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(bytes).unwrap();
    String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
}

fn titles(ran: &Ran) -> Vec<&str> {
    ran.stdout.lines().filter(|line| line.starts_with(|c: char| c.is_ascii_lowercase())).collect()
}

#[test]
fn each_field_has_its_offsets_and_its_bytes() {
    let expected = "\
q931: FACILITY, 15 bytes
        2  01                 callReferenceFlag: false
        2  01                 callReference: 1
        3  62                 messageType: FACILITY (98)
     6-14                     supplementaryService
        6  91                   protocolProfile: remote operations (17)
     7-14                       component
        7  a1                     kind: invoke
     9-11  02 01 01               invokeId: 1
    12-14  02 01 04               localCode: 4
    12-14  02 01 04               operation: begin3PTY (ETS 300 188-1)
";
    assert_eq!(decode(&[BEGIN_3PTY]), Ran { status: 0, stdout: expected.into(), stderr: String::new() });
}

#[test]
fn the_layer_is_worked_out() {
    let cases = [
        ("00 81 04 06 08 01 01 24", "lapd I: HOLD, 8 bytes", "tei: 64"),
        ("02 ff 03 08 01 05 05", "lapd UI: SETUP, 7 bytes", "6  05                 messageType"),
        ("00 01 7f", "lapd SABME: 3 bytes", "pollFinal: 1"),
        ("91 a1 06 02 01 01 02 01 06", "facility: 9 bytes", "ectExecute"),
        (
            "1c 09 91 a3 06 02 01 01 02 01 03",
            "facility: 11 bytes",
            "8-10  02 01 03               error: notAvailable",
        ),
        ("a1 0b 02 01 01 02 01 00 80 03 41 6e 6e", "facility: 13 bytes", "\"Ann\""),
        ("00 01 00 00 07 00 01 67", "h450: 8 bytes", "remoteHold (H.450.4)"),
        ("08 02 00 01 62 7e 00 05 05 08 10 01 00", "h225: FACILITY, 13 bytes", "h323-message-body: empty"),
        ("03 00 00 09 08 02 80 01 01", "h225: ALERTING, 9 bytes", "8  01                 messageType"),
        ("01 00 0c 02 00 02 80 90", "isup: REL, variant itu, 8 bytes", "(16)"),
        ("85 02 40 00 10 01 00 2c 02 01 2c 01 f9 00", "mtp3: CPG, variant itu, 14 bytes", "remote hold"),
    ];
    for (hex, title, line) in cases {
        let ran = decode(&[hex]);
        assert_eq!((ran.status, titles(&ran), &*ran.stderr), (0, vec![title], ""), "{hex}");
        assert!(ran.stdout.contains(line), "{}", ran.stdout);
    }
}

#[test]
fn bytes_that_fit_two_layers_are_shown_as_both() {
    let ran = decode(&["00 01 09 00"]);
    assert_eq!(titles(&ran), ["lapd REJ: 4 bytes", "isup: ANM, variant itu, 4 bytes"]);
    assert!(ran.stderr.contains("could be lapd or isup"), "{}", ran.stderr);

    let ran = decode(&["--layer", "isup", "00 01 09 00"]);
    assert_eq!((titles(&ran), &*ran.stderr), (vec!["isup: ANM, variant itu, 4 bytes"], ""));
}

#[test]
fn an_operation_that_fits_two_dialects_says_so() {
    let contents = "91 a1 08 02 01 01 02 01 20 05 00";
    let ran = decode(&[contents]);
    assert!(
        ran.stdout.contains("aOCSSpecialArr")
            && ran.stderr.contains("--dialect qsig this would be ccSuspend")
    );
    let ran = decode(&["--dialect", "qsig", contents]);
    assert!(ran.stdout.contains("ccSuspend") && ran.stderr.is_empty());
}

#[test]
fn hex_comes_as_words_as_a_file_or_on_standard_input() {
    let expected = decode(&[BEGIN_3PTY]).stdout;
    assert_eq!(decode(&BEGIN_3PTY.split(' ').collect::<Vec<_>>()).stdout, expected);
    let lines = format!("\u{feff}{}\r\n", BEGIN_3PTY.to_uppercase().replace(" 91", "\r\n91"));
    assert_eq!(decode_stdin(lines.as_bytes(), &[]), expected);
    assert_eq!(decode_stdin(&[b"\xa0", BEGIN_3PTY.as_bytes()].concat(), &["-"]), expected);

    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&lines.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    assert_eq!(decode(&[file.path().to_str().unwrap()]).stdout, expected);
}

#[test]
fn damage_comes_after_what_was_decoded() {
    let ran = decode(&["00 01 00 00 08 01 01 05 70 03 81 31 32 6c 09 81"]);
    assert!(
        ran.stdout.contains("digits: \"12\"") && ran.stdout.contains("undecoded: 6c0981"),
        "{}",
        ran.stdout
    );
    assert_eq!(
        (ran.status, titles(&ran)[1]),
        (3, "damaged: callingPartyNumber runs past the end at offset 13")
    );
}

#[test]
fn what_cannot_be_used_gets_one_line() {
    let capture = sample(CAPTURE);
    let cases: [(&[&str], &str); 7] = [
        (&[&capture, "13"], "--frame N picks"),
        (&["08 01 0l 62"], "line 1: `0l` is not hex"),
        (&["ff ff ff ff"], "--layer reads them"),
        (&["missing.pcap"], "cannot read missing.pcap"),
        (&["--frame", "9999", &capture], "there is no frame 9999"),
        (&["--frame", "1", &capture, &capture], "one capture"),
        (&["--layer", "isup", &capture], "--layer is for hex"),
    ];
    for (args, words) in cases {
        let ran = decode(args);
        assert_eq!((ran.status, &*ran.stdout, ran.stderr.lines().count()), (2, "", 1), "{args:?}");
        assert!(ran.stderr.contains(words), "{}", ran.stderr);
    }
}

#[test]
fn a_frame_is_read_in_the_light_of_those_before_it() {
    let capture = sample(CAPTURE);
    let messages = records(&["messages", &capture]);
    let refusal = messages.iter().find(|message| message["components"][0]["kind"] == "error").unwrap();
    let frame = refusal["frame"].to_string();
    let ran = decode(&["--frame", &frame, &capture]);
    assert_eq!((ran.status, titles(&ran).len()), (0, 1));
    assert!(
        ran.stdout.starts_with(&format!("frame {frame}, from the network to the user")),
        "{}",
        ran.stdout
    );
    // The error itself does not say which operation it refuses.
    assert!(ran.stdout.contains("operation: begin3PTY") && ran.stdout.contains("error: invalidCallState"));
    assert_eq!(decode_stdin(&std::fs::read(&capture).unwrap(), &["--frame", &frame]), ran.stdout);

    let whole = decode(&[&capture]);
    assert!(titles(&whole).len() == messages.len() && whole.stdout.contains(&ran.stdout));
    assert_eq!(decode_stdin(&std::fs::read(&capture).unwrap(), &[]), whole.stdout);
}

#[test]
fn a_frame_without_a_message_says_what_it_holds() {
    let ran = decode(&["--frame", "1", &sample(CAPTURE)]);
    assert_eq!((ran.status, &*ran.stdout), (0, ""));
    assert!(ran.stderr.contains("frame 1 holds no call signalling: link control"), "{}", ran.stderr);
}

#[test]
fn text_from_the_wire_cannot_steer_a_terminal() {
    let ran = decode(&["08 01 01 05 28 07 4d fc 1b 5b 32 4a 0a"]);
    assert!(ran.stdout.contains("text: \"Mü\u{fffd}[2J\u{fffd}\"\n"), "{}", ran.stdout);
}

#[test]
fn redaction_leaves_neither_digits_nor_their_bytes() {
    let setup = format!("{BEGIN_3PTY} 70 05 81 35 35 35 37");
    let (plain, redacted) = (decode(&[&setup]).stdout, decode(&["--redact", &setup]).stdout);
    for secret in ["5557", "35 35 35 37"] {
        assert!(plain.contains(secret) && !redacted.contains(secret), "{redacted}");
    }
    assert!(redacted.contains("digits: \"x-") && redacted.contains("begin3PTY"), "{redacted}");
}
