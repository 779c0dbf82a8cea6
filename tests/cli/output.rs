//! No command loses a user's file, or what came before a signal.

use std::fs::{self, File, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::{TempDir, tempdir};

use crate::input::build::Order::Little;
use crate::input::build::{Capture, Packet, gzip, save};
use crate::input::line;
use crate::{command, run};

const TEXT: &[&str] =
    &["summary", "events", "sessions", "messages", "calls", "check", "interwork", "stats", "flow", "report"];
const PACKETS: &[&str] = &["annotate", "extract"];
/// They write no records, so the output of a pipe that is stopped gets its own name.
const FOR_PEOPLE: &[&str] = &["summary", "flow", "report", "annotate", "extract"];

fn writers() -> impl Iterator<Item = &'static str> {
    TEXT.iter().chain(PACKETS).copied()
}

/// Runs a line of shell in `folder`, and gives its status and its standard error.
fn shell(folder: &TempDir, line: &str) -> (i32, String) {
    let script = format!("callstate() {{ \"$0\" \"$@\"; }}; {line}");
    let mut shell = Command::new("sh");
    let output =
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_callstate")]).current_dir(folder).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn read(folder: &TempDir, name: &str) -> Vec<u8> {
    fs::read(folder.path().join(name)).unwrap()
}

fn names(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = entries.collect();
    names.sort();
    names
}

#[test]
fn an_input_is_never_replaced_under_any_name() {
    let (folder, capture, settings) = (tempdir().unwrap(), line().pcapng(Little), b"dialect = 'etsi'");
    let path = save(&folder, "in", &capture);
    save(&folder, "settings", settings);
    fs::hard_link(&path, folder.path().join("hard")).unwrap();
    symlink("in", folder.path().join("soft")).unwrap();
    fs::create_dir(folder.path().join("empty")).unwrap();
    let ways = [
        "-o in in",
        "-o in - < in",
        "-o in /dev/stdin < in",
        "-o hard in",
        "-o soft in",
        "-o in soft",
        "-o in .",
        "-o in empty .",
        "-o settings --config settings in",
        "-o /dev/fd/3 in 3>> in",
        #[cfg(target_os = "linux")]
        "-o - in >> in",
    ];
    for (name, way) in writers().flat_map(|name| ways.map(|way| (name, way))) {
        let (status, said) = shell(&folder, &format!("callstate {name} {way}"));
        assert!(status == 2 && said.contains("is an input"), "{name} {way}: {said}");
        assert!(read(&folder, "in") == capture && read(&folder, "settings") == settings, "{name} {way}");
    }
    assert_eq!(names(folder.path()), ["empty", "hard", "in", "settings", "soft"]);
}

#[test]
fn text_never_replaces_a_capture() {
    let folder = tempdir().unwrap();
    save(&folder, "in", &line().pcap());
    for capture in
        [line().pcap(), line().pcapng(Little), gzip(&line().pcap()), b"snoop\0\0\0\0\0\0\x02".into()]
    {
        save(&folder, "other", &capture);
        for words in TEXT.iter().map(|name| format!("{name} in")).chain(["rules".into()]) {
            let (status, said) = shell(&folder, &format!("callstate {words} -o other"));
            assert!(status == 2 && said.contains("is a capture"), "{words}: {said}");
            assert_eq!(read(&folder, "other"), capture);
        }
    }
}

#[test]
fn text_can_be_appended_to_notes_that_quote_a_log() {
    let (folder, notes) = (tempdir().unwrap(), fs::read(crate::sample("logs/cisco.log")).unwrap());
    save(&folder, "in", &line().pcap());
    save(&folder, "notes", &notes);
    assert_eq!(shell(&folder, "callstate calls in -o notes").0, 2);
    assert_eq!(shell(&folder, "callstate calls in > calls && callstate calls in >> notes").0, 0);
    assert!(read(&folder, "notes") == [notes, read(&folder, "calls")].concat());
}

#[test]
fn a_pattern_after_o_does_not_cost_its_first_capture() {
    let folder = tempdir().unwrap();
    for name in ["a.pcap", "b.pcap"] {
        save(&folder, name, &line().pcap());
    }
    for name in writers() {
        assert_eq!(shell(&folder, &format!("callstate {name} -o *.pcap")).0, 2, "{name}");
        assert_eq!(read(&folder, "a.pcap"), line().pcap());
        let again = format!("callstate {name} b.pcap -o {name}.out");
        assert_eq!(shell(&folder, &format!("{again} && {again}")).0, 0, "{name} replaces its own output");
    }
}

#[test]
fn a_pcapng_is_replaced_only_if_it_cannot_be_the_first_of_a_pattern() {
    let folder = tempdir().unwrap();
    for (name, days) in [("a", 0), ("b", 1), ("c", 2)] {
        save(&folder, &format!("ring-{name}.pcapng"), &line().later(days * 86_400_000_000).pcapng(Little));
    }
    let status = |line: &str| shell(&folder, line).0;
    for name in ["annotate", "extract", "convert"] {
        assert_eq!(status(&format!("callstate {name} -o ring-*.pcapng")), 2, "{name}");
        assert_eq!(read(&folder, "ring-a.pcapng"), line().pcapng(Little));
        let again = format!("callstate {name} -o {name}.pcapng ring-b.pcapng");
        assert_eq!(status(&format!("{again} && {again}")), 0, "{name} replaces its own output");
    }
    assert_eq!(status("callstate annotate -o annotate.pcapng ring-c.pcapng"), 0);
    assert_eq!(status("callstate annotate -o annotated.pcapng ring-a.pcapng"), 0);
    assert_eq!(status("callstate extract -o annotate*.pcapng"), 2, "both are annotated");
}

#[test]
fn a_descriptor_is_written_where_it_stands() {
    let folder = tempdir().unwrap();
    save(&folder, "in", &line().pcap());
    for name in writers() {
        shell(&folder, &format!("callstate {name} in -o - > expected"));
        let expected = [b"before\n", &*read(&folder, "expected"), b"after\n"].concat();
        for script in [
            format!("echo before > log; callstate {name} in -o /dev/stdout >> log; echo after >> log"),
            format!("{{ echo before >&3; callstate {name} in -o /dev/fd/3; echo after >&3; }} 3> log"),
        ] {
            assert_eq!(shell(&folder, &script).0, 0);
            assert!(read(&folder, "log") == expected, "{script}");
        }
    }
}

#[test]
fn the_old_output_stays_when_no_input_can_be_read() {
    let folder = tempdir().unwrap();
    for (name, bytes) in [("out", &b"old"[..]), ("e1", b""), ("e2", b""), ("cut", &line().pcap()[..10])] {
        save(&folder, name, bytes);
    }
    for name in writers() {
        for inputs in ["missing", "--separate missing absent", "e1 e2", "cut", "- < e1"] {
            let (status, said) = shell(&folder, &format!("callstate {name} -o out {inputs}"));
            assert!(status >= 2 && read(&folder, "out") == b"old", "{name} {inputs}: {said}");
        }
    }
    assert_eq!(
        shell(&folder, "callstate calls --format csv --threads 2 -o out --separate missing absent").0,
        2
    );
    assert_eq!((read(&folder, "out"), names(folder.path()).len()), (b"old".into(), 4));
}

#[test]
fn a_replaced_file_keeps_its_mode_and_its_links() {
    let folder = tempdir().unwrap();
    save(&folder, "in", &line().pcap());
    symlink("out", folder.path().join("link")).unwrap();
    for (name, mode) in writers().flat_map(|name| [(name, 0o600), (name, 0o664)]) {
        let out = save(&folder, "out", b"old");
        fs::set_permissions(&out, Permissions::from_mode(mode)).unwrap();
        assert_eq!(shell(&folder, &format!("callstate {name} in -o link")).0, 0);
        assert_ne!(read(&folder, "out"), b"old");
        assert_eq!(fs::metadata(out).unwrap().permissions().mode() & 0o777, mode, "{name}");
    }
}

fn start(folder: &TempDir, args: &[&str]) -> Child {
    let mut command = command(args);
    command.current_dir(folder).env("TMPDIR", folder.path());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
}

/// More than a pipe holds, so the program is reading when the write returns.
fn long_capture() -> Vec<u8> {
    line().repeated(40).pcap()
}

fn interrupt(child: &Child) {
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
}

/// Sends the capture, and then a signal while the pipe stays open.
fn interrupt_on_a_pipe(folder: &TempDir, name: &str) {
    let mut child = start(folder, &[name, "-o", "out", "-"]);
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&long_capture()).unwrap();
    interrupt(&child);
    assert_eq!(child.wait().unwrap().code(), Some(130), "{name}");
}

#[test]
fn the_first_signal_ends_the_input_and_the_command_runs_on_what_came() {
    for name in writers() {
        let folder = tempdir().unwrap();
        let whole = command([name, "-o", "-", "-"])
            .stdin(File::open(save(&folder, "in", &long_capture())).unwrap())
            .output();
        interrupt_on_a_pipe(&folder, name);
        let out = if FOR_PEOPLE.contains(&name) { "out" } else { "out.partial" };
        assert_eq!(names(folder.path()), ["in", out], "{name}");
        if ["summary", "report"].contains(&name) {
            let (text, frames) = (String::from_utf8(read(&folder, out)).unwrap(), 40 * line().packets.len());
            let has_all =
                text.contains(&format!("{frames} frames")) || text.contains(&format!("\"frames\":{frames},"));
            assert!(has_all && text.contains("the reading was interrupted"), "{name}");
        } else {
            assert!(read(&folder, out) == whole.unwrap().stdout, "{name}");
        }
    }
}

#[test]
fn an_interrupted_run_replaces_neither_the_old_output_nor_a_capture() {
    let folder = tempdir().unwrap();
    save(&folder, "out", b"old");
    save(&folder, "out.partial", &line().pcap());
    interrupt_on_a_pipe(&folder, "report");
    assert_eq!((read(&folder, "out"), read(&folder, "out.partial")), (b"old".into(), line().pcap()));
    assert!(!read(&folder, "out.partial.partial").is_empty());
}

#[test]
fn a_second_signal_leaves_no_temporary_file() {
    let folder = tempdir().unwrap();
    let mut child = start(&folder, &["extract", "-o", "-", "-"]);
    child.stdin.take().unwrap().write_all(&line().repeated(100).pcap()).unwrap();
    // Nobody reads the rest of the output, so the program cannot end by itself.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(names(folder.path()).len(), 1);
    while child.try_wait().unwrap().is_none() {
        interrupt(&child);
        std::thread::sleep(Duration::from_millis(100));
    }
    assert_eq!((child.wait().unwrap().code(), names(folder.path())), (Some(130), Vec::new()));
}

#[test]
fn a_table_of_several_files_names_the_first_too() {
    let folder = tempdir().unwrap();
    let files = [("first", 0), ("second", 3_600_000_000)]
        .map(|(name, micros)| save(&folder, name, &line().later(micros).pcap()));
    for name in ["sessions", "messages", "calls"] {
        for flag in ["--quiet", "--separate"] {
            let table = run([name, flag, &files[0], &files[1]]).stdout;
            let rows = files.each_ref().map(|file| table.matches(file.as_str()).count());
            assert_eq!(rows, [(table.lines().count() - 1) / 2; 2], "{table}");
        }
    }
}

#[test]
fn marks_that_reorder_or_hide_text_do_not_reach_the_output() {
    const MARKS: [char; 7] =
        ['\u{200e}', '\u{200f}', '\u{61c}', '\u{202e}', '\u{200b}', '\u{feff}', '\u{e0041}'];
    let folder = tempdir().unwrap();
    let files = ["a", "b"].map(|name| {
        save(
            &folder,
            &MARKS.iter().chain(&['-']).fold(String::from(name), |name, mark| format!("{name}{mark}")),
            &line().pcap(),
        )
    });
    for name in ["sessions", "messages", "calls", "stats"] {
        for format in ["table", "jsonl", "csv"] {
            let text = run([name, "--format", format, &files[0], &files[1]]).stdout;
            assert!(
                text.contains(folder.path().to_str().unwrap()) && !text.contains(MARKS),
                "{name} {format}"
            );
        }
    }
}

#[test]
fn the_tunnel_limit_is_noted() {
    const RAW_IP: u16 = 101;
    let wrap = |inner: Vec<u8>, _| {
        let length = (20 + inner.len() as u16).to_be_bytes();
        [&[0x45, 0][..], &length, &[0, 0, 0, 0, 64, 4, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2], &inner].concat()
    };
    let packets = vec![Packet { micros: 1, data: (0..12).fold(Vec::new(), wrap) }];
    let folder = tempdir().unwrap();
    let ran = run(["sessions", &save(&folder, "in", &Capture { link_type: RAW_IP, packets }.pcap())]);
    assert!(ran.stderr.contains("may lack something (limit: tunnels nested too deeply: 1)"), "{ran:?}");
}
