//! The output does not depend on the number of threads.

use tempfile::tempdir;

use crate::input::build::Order::{Big, Little};
use crate::input::build::{Capture, Packet, gzip, save};
use crate::input::{LINE, line};
use crate::{records, run, sample};

/// The lines that `command` writes, which are the same on one thread, on two and on many.
fn lines(command: &str, files: &[&str]) -> usize {
    let with = |threads| run([command, "--format", "jsonl", "--threads", threads].iter().chain(files));
    let alone = with("1");
    assert!(with("2") == alone && with("16") == alone, "{command}");
    alone.stdout.lines().count()
}

#[test]
fn plain_and_packed_files_merged() {
    let (folder, capture) = (tempdir().unwrap(), line().repeated(120));
    let plain = save(&folder, "a", &capture.pcap());
    let packed =
        save(&folder, "b", &[gzip(&capture.pcapng(Little)), gzip(&capture.with(&[]).pcapng(Big))].concat());
    for command in ["messages", "calls", "sessions"] {
        assert_eq!(lines(command, &[&plain, &packed]), 2 * 120 * records(&[command, &sample(LINE)]).len());
    }
}

/// Enough for many batches, and for the comments of `annotate` to need a temporary file.
#[test]
fn thousands_of_live_calls() {
    const MTP3: u16 = 141;
    const CALLS: u32 = 6000;
    let held_call: [(bool, &[u8]); 6] = [
        (true, b"\x01\0\x60\x01\x0a\0\x02\0\x04\x03\x90\x21\x43"),
        (false, b"\x09\0"),
        (true, b"\x2c\x02\x01\x2c\x01\xf9\0"),
        (true, b"\x2c\x02\x01\x2c\x01\xfa\0"),
        (true, b"\x0c\x02\0\x02\x80\x90"),
        (false, b"\x10\0"),
    ];
    let frames = held_call.iter().flat_map(|&(forwards, message)| {
        (0..CALLS).map(move |call| {
            let (far, circuit) = (2 + call % 200, (call / 200) as u16);
            let label = if forwards { 1 << 14 | far } else { far << 14 | 1 };
            [&[0x85][..], &label.to_le_bytes(), &circuit.to_le_bytes(), message].concat()
        })
    });
    let packets = (1..).zip(frames).map(|(micros, data)| Packet { micros, data }).collect();
    let (folder, bytes) = (tempdir().unwrap(), Capture { link_type: MTP3, packets }.pcap());
    let path = save(&folder, "trunks", &bytes);
    assert_eq!(lines("sessions", &[&path]), CALLS as usize);
    assert_eq!(lines("messages", &[&path]), CALLS as usize * held_call.len());

    let annotated = |threads| {
        let output = folder.path().join(threads).display().to_string();
        let ran = run(["annotate", "--threads", threads, "-o", &output, &path]);
        assert!(ran.stderr.contains("commented 18000 of 36000 frames"), "{}", ran.stderr);
        std::fs::read(output).unwrap()
    };
    assert!(annotated("1") == annotated("2"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
}
