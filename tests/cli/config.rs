//! `--config`.

use crate::{Ran, run, sample};

const PROVISIONING: &str = "# Zürich\npark-feature = 12\nretrieve-feature = 13\nretrieve-code = \"*88\"\n";

fn sessions(flags: &[&str]) -> Ran {
    let capture = sample("ansi-park/park-own-dn-null-reference-keypad-retrieve.pcap");
    run(["sessions", "--format", "jsonl", &capture].iter().chain(flags))
}

fn with_file(contents: impl AsRef<[u8]>, flags: &[&str]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("switch.toml");
    std::fs::write(&path, contents).unwrap();
    sessions(&[&["--config", path.to_str().unwrap()], flags].concat())
}

fn by_flags() -> Ran {
    let ran = sessions(&["--park-feature", "12", "--retrieve-feature", "13", "--retrieve-code", "*88"]);
    assert_eq!(ran.stdout.lines().count(), 2);
    assert_ne!(ran.stdout, sessions(&[]).stdout);
    ran
}

#[test]
fn a_file_says_what_the_flags_say_however_it_was_saved() {
    let windows = format!("\u{feff}{}", PROVISIONING.replace('\n', "\r\n"));
    let forms: [Vec<u8>; 7] = [
        PROVISIONING.into(),
        PROVISIONING.replace(' ', "\u{a0}").into(),
        windows.clone().into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        PROVISIONING.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        PROVISIONING.chars().map(|latin1| latin1 as u8).collect(),
    ];
    let expected = by_flags();
    forms.iter().for_each(|form| assert_eq!(with_file(form, &[]), expected));
}

#[test]
fn a_link_inherits_from_the_top_level_and_flags_win() {
    let wrong = PROVISIONING.replace("= 12", "= 99");
    let expected = by_flags();
    assert_eq!(with_file(format!("{wrong}[link.d-channel-0]\npark-feature = 12"), &[]), expected);
    assert_ne!(with_file(format!("{wrong}[link.d-channel-1]\npark-feature = 12"), &[]), expected);
    assert_eq!(
        with_file(format!("{wrong}[link.d-channel-0]\npark-feature = 7"), &["--park-feature", "12"]),
        expected
    );
}

#[test]
fn a_table_for_a_link_that_is_not_there_is_pointed_out() {
    let stderr =
        with_file("[link.d-channel-0]\ndialect = 'etsi'\n[link.d-channel-7]\ndialect = 'qsig'", &[]).stderr;
    assert!(
        stderr.contains("[link.d-channel-7] were not used") && !stderr.contains("[link.d-channel-0]"),
        "{stderr}"
    );
}

#[test]
fn a_bad_file_gets_one_message_with_its_line_and_key() {
    let flaws = [
        ("\npark_feature = 1", "line 2: `park_feature` is not a setting"),
        ("park-feature = 70000", "line 1: `park-feature` takes a number"),
        ("\r\n\r\nretrieve-code = *88", "line 3: `retrieve-code`"),
        ("retrieve-code = 'abc'", "line 1: `retrieve-code` takes digits"),
        ("ringback-timer = -1", "line 1: `ringback-timer` takes"),
        ("ss7 = 'itu'\nss7 = 'ansi'", "line 2: `ss7`"),
        ("[link.d-channel-0]\ndialect = 'h450'", "line 2: `dialect` takes"),
        ("[link.d-channel-0]\nss7 = 'ansi'", "line 2: `ss7` belongs at the top level"),
        ("[link.lobby]", "line 1: `lobby` is not the name of a link"),
    ];
    for (contents, message) in flaws {
        let ran = with_file(contents, &[]);
        assert_eq!((ran.status, ran.stdout.as_str(), ran.stderr.lines().count()), (2, "", 1), "{ran:?}");
        assert!(ran.stderr.contains(&format!("switch.toml: {message}")), "{}", ran.stderr);
    }
}

#[test]
fn a_feature_number_has_the_same_range_as_a_flag() {
    let status = |flag, number| sessions(&[flag, number]).status;
    assert_eq!([status("--park-feature", "16383"), status("--park-feature", "16384")], [0, 2]);
    assert_eq!(status("--retrieve-feature", "16384"), 2);
}
