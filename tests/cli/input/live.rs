//! Pipes, followed folders and signals.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use serde_json::Value;
use tempfile::tempdir;

use super::build::Order::Little;
use super::build::{Capture, gzip, save};
use super::{GATEWAY, LINE, line, without};
use crate::{command, records, sample};

/// Only a test that fails waits this long.
const LONG: Duration = Duration::from_secs(30);

/// A process that is killed if a test fails.
struct Running(Child);

impl Running {
    fn signal(&mut self, name: &str) -> Option<i32> {
        let script = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
        // `wait` would close the input, and the signal must do without that.
        let _input = self.0.stdin.take();
        self.0.wait().unwrap().code()
    }

    fn send(&mut self, bytes: &[u8]) {
        self.0.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn lines(output: impl Read + Send + 'static) -> Receiver<String> {
    let (send, lines) = channel();
    thread::spawn(move || {
        BufReader::new(output).lines().map_while(Result::ok).try_for_each(|line| send.send(line))
    });
    lines
}

fn start(args: &[&str], input: impl Into<Stdio>) -> (Running, Receiver<String>) {
    let mut command = command(args.iter().chain(&["--format", "jsonl"]));
    let mut child = command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let lines = lines(child.stdout.take().unwrap());
    (Running(child), lines)
}

fn take(lines: &Receiver<String>, count: usize) -> Vec<Value> {
    let next = |_| serde_json::from_str(&lines.recv_timeout(LONG).unwrap()).unwrap();
    without((0..count).map(next).collect(), &["file"])
}

fn expected(command: &str, capture: &Capture) -> Vec<Value> {
    let folder = tempdir().unwrap();
    without(records(&[command, &save(&folder, "x", &capture.pcap())]), &["file"])
}

#[test]
fn each_message_is_written_before_the_next_arrives() {
    let (capture, (mut running, lines)) = (line(), start(&["messages", "-"], Stdio::piped()));
    let all = expected("messages", &capture);
    running.send(&capture.with(&[]).pcapng(Little));
    for (frame, packet) in (1..).zip(&capture.packets) {
        running.send(&Little.enhanced(0, packet.micros, &packet.data, &[]));
        let due: Vec<_> = all.iter().filter(|message| message["frame"] == frame).cloned().collect();
        assert_eq!(take(&lines, due.len()), due);
    }
    assert_eq!(running.0.wait().unwrap().code(), Some(0));
}

/// The sample up to the frame that ends a session while another is open, and how many have ended by then.
fn midway() -> (Capture, usize) {
    let all = records(&["sessions", &sample(LINE)]);
    let refused = all.iter().position(|session| session["outcome"] == "failed").unwrap();
    let accepted =
        all.iter().find(|session| session["service"] == "3pty" && session["outcome"] == "succeeded");
    let request = accepted.unwrap()["first_frame"].as_u64().unwrap() as usize;
    (line().with(&line().packets[..request]), refused + 1)
}

#[test]
fn a_signal_on_a_quiet_pipe_writes_the_open_sessions() {
    let (capture, ended) = midway();
    let all = expected("sessions", &capture);
    assert!(all[ended..].iter().any(|session| session["outcome"] == "incomplete"));
    for name in ["INT", "TERM"] {
        let (mut running, lines) = start(&["sessions", "-"], Stdio::piped());
        // One write, which a pipe hands over whole, so the first record shows that all has been read.
        running.send(&gzip(&capture.pcap()));
        assert_eq!(take(&lines, ended), all[..ended]);
        assert_eq!(running.signal(name), Some(130));
        assert_eq!(take(&lines, all.len() - ended), all[ended..]);
    }
}

#[test]
fn an_interrupted_file_does_not_look_whole() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("out.jsonl");
    let (mut running, _) = start(&["messages", "-", "-o", path.to_str().unwrap()], Stdio::piped());
    // More than a pipe holds, so the program is reading when this returns.
    running.send(&line().repeated(40).pcap());
    assert_eq!(running.signal("INT"), Some(130));
    let names: Vec<_> = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(names, ["out.jsonl.partial"]);
}

#[test]
fn a_silent_named_pipe_does_not_hold_back_another() {
    let folder = tempdir().unwrap();
    let [busy, silent] = ["busy", "silent"].map(|name| folder.path().join(name).display().to_string());
    assert!(Command::new("mkfifo").args([&busy, &silent]).status().unwrap().success());
    let (mut running, lines) = start(&["messages", &busy, &silent], Stdio::null());
    fs::write(&busy, line().pcap()).unwrap();
    let all = expected("messages", &line());
    assert_eq!(take(&lines, all.len()), all);
    assert_eq!(running.signal("TERM"), Some(130));
}

#[test]
fn a_followed_ring_is_read_as_it_grows() {
    let (folder, capture) = (tempdir().unwrap(), line());
    let (mut running, lines) =
        start(&["messages", "--follow", folder.path().to_str().unwrap()], Stdio::null());
    let all = without(expected("messages", &capture), &["frame"]);
    let mut found = Vec::new();
    for (n, part) in capture.packets.chunks(30).enumerate() {
        // As with tcpdump -W 2, the names are used again.
        let (name, bytes) = (format!("ring{}", n % 2), capture.with(part).pcap());
        let mut file = File::create(folder.path().join(&name)).unwrap();
        let (early, late) = bytes.split_at(bytes.len() * 2 / 3 + 1);
        file.write_all(early).unwrap();
        found.extend(take(&lines, 1));
        file.write_all(late).unwrap();
        save(&folder, &format!("{name}.gz"), &gzip(&bytes));
        let so_far = expected("messages", &capture.with(&capture.packets[..n * 30 + part.len()])).len();
        found.extend(take(&lines, so_far - found.len()));
    }
    assert_eq!(without(found, &["frame"]), all);
    assert_eq!(running.signal("INT"), Some(130));
    assert_eq!(lines.iter().count(), 0);
}

/// The first TCP segment of a sample that holds just one H.225.0 SETUP.
fn setup() -> Vec<u8> {
    let packets = Capture::read(&sample(GATEWAY)).unwrap().packets.into_iter();
    let mut payloads = packets.filter_map(|packet| {
        let tcp = packet.data.get(34..).filter(|_| packet.data[23] == 6)?;
        Some(tcp.get(usize::from(tcp.get(12)? >> 4) * 4..)?.to_vec())
    });
    let is_setup = |data: &Vec<u8>| match data[..] {
        [3, 0, high, low, 8, 2, _, _, 5, ..] => usize::from(u16::from_be_bytes([high, low])) == data.len(),
        _ => false,
    };
    payloads.find(is_setup).unwrap()
}

/// Captures only the test's own connection. None where this user cannot capture.
fn dumpcap(listener: &TcpListener, output: &[&str]) -> Option<Running> {
    let filter = format!("tcp and host 127.0.0.1 and port {}", listener.local_addr().unwrap().port());
    let mut command = Command::new("dumpcap");
    command
        .args(["-q", "-p", "-i", "lo", "-f", &filter])
        .args(output)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let running = command.spawn().ok().map(Running).and_then(|mut running| {
        let said = lines(running.0.stderr.take().unwrap());
        said.iter().find(|line| line.starts_with("File:"))?;
        // It goes on talking, and must not meet a closed pipe.
        thread::spawn(move || said.iter().count());
        Some(running)
    });
    if running.is_none() {
        eprintln!("skipped: dumpcap is missing, or may not capture on lo");
    }
    running
}

/// Makes calls, and waits for each to be reported before the next.
fn call(listener: &TcpListener, lines: &Receiver<String>, count: usize) -> Vec<Value> {
    let setup = setup();
    let call = |_| {
        let mut caller = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        caller.write_all(&setup).unwrap();
        listener.accept().unwrap().0.read_exact(&mut vec![0; setup.len()]).unwrap();
        let message: Value = serde_json::from_str(&lines.recv_timeout(LONG).unwrap()).unwrap();
        assert_eq!([&message["protocol"], &message["message"]], ["h225", "SETUP"]);
        message
    };
    (0..count).map(call).collect()
}

#[test]
fn dumpcap_feeds_standard_input() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let Some(mut dumpcap) = dumpcap(&listener, &["-w", "-"]) else { return };
    let (mut running, lines) = start(&["messages", "-"], dumpcap.0.stdout.take().unwrap());
    call(&listener, &lines, 2);
    dumpcap.signal("TERM");
    assert_eq!(running.0.wait().unwrap().code(), Some(0));
}

#[test]
fn the_ring_of_dumpcap_is_followed() {
    let (listener, folder) = (TcpListener::bind("127.0.0.1:0").unwrap(), tempdir().unwrap());
    let ring = folder.path().join("ring.pcapng").display().to_string();
    let Some(_dumpcap) = dumpcap(&listener, &["-b", "packets:5", "-b", "files:20", "-w", &ring]) else {
        return;
    };
    let (mut running, lines) =
        start(&["messages", "--follow", folder.path().to_str().unwrap()], Stdio::null());
    let messages = call(&listener, &lines, 3);
    assert_ne!(messages[0]["file"], messages[2]["file"]);
    assert_eq!(running.signal("INT"), Some(130));
}
