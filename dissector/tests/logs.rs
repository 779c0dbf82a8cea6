//! The readers of debug logs, on the samples and on what pasting makes of them.

use callstate_dissector::frame::{Direction, Timestamp, link_type};
use callstate_dissector::log::{
    Assumption, Item, MAX_LINE, Options, ProblemKind, Reader, Side, TimerExpiry, octets,
};
use proptest::prelude::*;

const SAMPLES: &[(&str, &str, usize)] = &[
    ("libpri-on", "libpri", 5),
    ("libpri-intense", "libpri", 4),
    ("libpri-console", "libpri", 13),
    ("fault-libpri-t303", "libpri", 2),
    ("libss7", "libss7", 4),
    ("cisco", "Cisco IOS", 6),
    ("cisco-old", "Cisco IOS", 5),
    ("yate", "Yate", 5),
    ("freetdm", "FreeTDM", 2),
    ("hex", "hex", 4),
];

#[derive(Clone, Debug, PartialEq)]
struct Found {
    link: String,
    direction: Option<Direction>,
    /// Without the pseudo-header of LAPD.
    octets: Vec<u8>,
    time: i64,
    is_cut: bool,
}

#[derive(Debug, Default, PartialEq)]
struct Read {
    frames: Vec<Found>,
    lines: Vec<(u64, u64)>,
    timers: Vec<TimerExpiry>,
    problems: Vec<(u64, ProblemKind, String)>,
    assumptions: Vec<Assumption>,
    formats: Vec<&'static str>,
}

impl Read {
    fn take(&mut self, item: Item<'_>) {
        match item {
            Item::Frame(logged) => {
                let frame = logged.frame;
                self.frames.push(Found {
                    link: logged.link.into(),
                    direction: frame.direction,
                    octets: frame.data[if frame.link_type == link_type::LINUX_LAPD { 16 } else { 0 }..]
                        .into(),
                    time: frame.at.time.0,
                    is_cut: frame.original_length as usize > frame.data.len(),
                });
                self.lines.push((logged.first_line, logged.last_line));
            }
            Item::Timer(timer) => self.timers.push(timer),
            Item::Problem(problem) => self.problems.push((problem.line, problem.kind, problem.name.into())),
            _ => unreachable!(),
        }
    }
}

fn read_with(options: Options, log: &[u8], piece: usize) -> Read {
    let (mut reader, mut read) = (Reader::new(options), Read::default());
    log.chunks(piece).for_each(|piece| reader.push(piece, &mut |item| read.take(item)));
    reader.finish(&mut |item| read.take(item));
    Read { assumptions: reader.assumptions(), formats: reader.formats().collect(), ..read }
}

fn read(log: impl AsRef<[u8]>) -> Read {
    read_with(Options::default(), log.as_ref(), usize::MAX)
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../captures/logs/{name}.log", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn each_line(log: &str, change: impl Fn(&str) -> String) -> String {
    log.lines().map(|line| change(line) + "\n").collect()
}

fn without(log: &str, part: &str) -> String {
    log.lines().filter(|line| !line.contains(part)).flat_map(|line| [line, "\n"]).collect()
}

/// As a mail program does it: at the last space that fits.
fn wrapped(line: &str, width: usize) -> String {
    match line
        .get(..width)
        .and_then(|start| start.trim_end().rfind(' '))
        .filter(|&at| !line[..at].trim().is_empty())
    {
        Some(at) if line.trim_end().len() > width => {
            format!("{}\n{}", &line[..at], wrapped(&line[at + 1..], width))
        }
        _ => line.into(),
    }
}

#[test]
fn each_sample_is_read_by_its_format() {
    for &(name, format, frames) in SAMPLES {
        let read = read(sample(name));
        assert_eq!(
            (&read.formats[..], read.frames.len(), &read.problems[..]),
            (&[format][..], frames, &[][..]),
            "{name}"
        );
        assert!(read.frames.iter().all(|frame| !frame.is_cut && frame.direction.is_some()), "{name}");
    }
}

#[test]
fn messages_are_rebuilt_exactly() {
    for (name, place, link, lines, frame) in [
        ("libpri-on", 1, "span 1", (30, 37), "02 01 03 08 02 80 01 02 18 03 a9 83 81"),
        ("libpri-intense", 2, "span 2", (64, 78), "02 01 00 02 08 02 80 01 02 18 03 a9 83 82"),
        (
            "libss7",
            2,
            "linkset 1 link 0 to 1002",
            (59, 79),
            "83 83 0d 85 e9 83 fa 50 05 00 0c 02 00 02 81 81",
        ),
        ("cisco", 1, "Se0/0/0:15", (17, 19), "02 01 03 08 02 80 a3 7d 08 03 82 e3 28 14 01 01"),
        ("cisco-old", 1, "BR0", (5, 6), "02 01 03 08 01 ac 02 18 01 89"),
        ("yate", 1, "link1", (13, 19), "02 01 03 08 02 80 01 5a 08 02 82 91"),
        ("yate", 3, "isup1", (25, 29), "85 e9 83 fa 50 05 00 0c 02 00 02 81 81"),
        ("freetdm", 1, "wp1", (11, 15), "02 01 00 02 08 02 80 01 5a 08 02 82 91"),
        ("hex", 2, "", (6, 6), "00 01 00 02 08 02 80 01 5a 08 02 80 91"),
    ] {
        let read = read(sample(name));
        let found = &read.frames[place];
        assert_eq!((&*found.link, &found.octets, read.lines[place]), (link, &octets(frame), lines), "{name}");
        assert_eq!(found.direction, Some(Direction::Inbound), "{name}");
    }
}

#[test]
fn the_size_of_the_pieces_makes_no_difference() {
    for &(name, ..) in SAMPLES {
        let log = sample(name);
        for piece in [1, 3, 100] {
            assert_eq!(
                read_with(Options::default(), log.as_bytes(), piece),
                read(&log),
                "{name} in {piece}s"
            );
        }
    }
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    for &(name, ..) in SAMPLES {
        let log = sample(name);
        let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
            mark.encode_utf16().chain(log.encode_utf16()).flat_map(order).collect()
        };
        let forms: [Vec<u8>; 5] = [
            log.replace('\n', "\r\n").into(),
            format!("\u{feff}{log}").into(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
        ];
        for form in forms {
            assert_eq!(read_with(Options::default(), &form, 7), read(&log), "{name}");
        }
        if !log.contains('\r') {
            assert_eq!(read(log.replace('\n', "\r")), read(&log), "{name}");
        }
    }
}

#[test]
fn pasting_makes_no_difference() {
    type Change = fn(&str) -> String;
    let forms: [(&str, Change); 12] = [
        ("quoted", |line| format!("> {line}")),
        ("quoted twice", |line| format!(">> {line}")),
        ("not indented", |line| line.split_whitespace().collect::<Vec<_>>().join(" ")),
        ("double spaced", |line| format!("{line}\n")),
        ("from a web page", |line| line.replace("  ", " \u{a0}")),
        ("as HTML", |line| line.replace('<', "&lt;").replace('>', "&gt;")),
        ("among other lines", |line| {
            format!("{line}\nMar  5 09:15:00.000: %SYS-5-CONFIG_I: Configured from console")
        }),
        ("wrapped at 60", |line| wrapped(line, 60)),
        ("wrapped at 72", |line| wrapped(line, 72)),
        ("wrapped at 80", |line| wrapped(line, 80)),
        ("wrapped at 100", |line| wrapped(line, 100)),
        ("wrapped and quoted", |line| format!("> {}", wrapped(line, 72).replace('\n', "\n> "))),
    ];
    let mut failures = Vec::new();
    for &(name, ..) in SAMPLES {
        let log = sample(name);
        for (form, change) in forms {
            // These continue a line on the next, so nothing can come between.
            let is_possible = form != "among other lines" || !["freetdm", "hex"].contains(&name);
            // What a console shows is pasted, and not its escapes.
            let shown = each_line(&log, |line| line.rsplit("\x1b[0K").next().unwrap().into());
            let pasted = read(each_line(&shown, change));
            if is_possible && (pasted.frames != read(&log).frames || !pasted.problems.is_empty()) {
                failures.push(format!("{name} {form}: {:?}", pasted.problems));
            }
        }
    }
    assert_eq!(failures, [""; 0]);
}

#[test]
fn a_log_may_begin_and_end_on_any_line() {
    for &(name, ..) in SAMPLES {
        let log = sample(name);
        let (whole, lines) = (read(&log), log.split_inclusive('\n').collect::<Vec<_>>());
        // The side may be unknown in a part, and the LAPD header may be missing.
        let is_known = |found: &Found| {
            let mut same = whole.frames.iter().filter(|frame| frame.octets.ends_with(&found.octets[3..]));
            same.any(|frame| found.direction.is_none() || frame.direction == found.direction)
        };
        for place in 0..lines.len() {
            for part in [&lines[place..], &lines[..place]] {
                let read = read(part.concat());
                // Cisco prints no length, so the loss of an optional element at the very end cannot be seen.
                let invented = read
                    .frames
                    .iter()
                    .rev()
                    .skip(usize::from(name.starts_with("cisco")))
                    .find(|found| !found.is_cut && !is_known(found));
                assert_eq!(invented, None, "{name}, parted at line {place}");
                assert!(read.frames.len() <= whole.frames.len(), "{name}, parted at line {place}");
                assert!(
                    read.frames.iter().all(|found| !found.is_cut) || !read.problems.is_empty(),
                    "{name} at {place}"
                );
            }
        }
    }
}

#[test]
fn interleaved_spans_are_kept_apart() {
    let one = sample("libpri-on");
    let both = read(each_line(&one, |line| format!("{line}\n{}", line.replace("Span: 1", "Span: 12"))));
    let on = |link: &str| {
        both.frames.iter().filter(|found| found.link == link).map(|found| &found.octets).collect::<Vec<_>>()
    };
    let alone = read(&one);
    assert_eq!(on("span 1"), alone.frames.iter().map(|found| &found.octets).collect::<Vec<_>>());
    assert_eq!(on("span 12"), on("span 1"));
}

#[test]
fn old_libpri_is_read() {
    let old = "< Protocol Discriminator: Q.931 (8)  len=9\n< Call Ref: len= 2 (reference 32770/0x8002) (Terminator)\n\
               < Message type: DISCONNECT (69)\n< [08 02 80 90]\n< Cause (len= 4) [ Ext: 1 ]\n";
    for (prefix, link) in [("", ""), ("2 ", "span 2"), ("[PRI Span: 1 D-Channel: 1] ", "span 1 D channel 1")]
    {
        let read = read(each_line(old, |line| format!("{prefix}{line}")));
        assert_eq!(
            (&*read.frames[0].link, &read.frames[0].octets),
            (link, &octets("02 01 03 08 02 80 02 45 08 02 80 90"))
        );
        assert_eq!(read.lines, [(1, 5)]);
        assert_eq!(read.assumptions, [Assumption::NoTimes, Assumption::UserSide(link.into())]);
    }
}

#[test]
fn lines_that_a_web_page_has_joined_are_read() {
    let log = each_line(&sample("libpri-on"), |line| line.split_once("chan_dahdi.c: ").unwrap().1.into());
    let message = |read: Read| read.frames.into_iter().map(|found| found.octets).collect::<Vec<_>>();
    assert_eq!(message(read(log.replace('\n', " "))), message(read(&log)));
}

#[test]
fn a_shortened_frame_is_taken_from_its_message() {
    let log = sample("libpri-intense");
    let shortened = log.replace("05 04 03 80 90 a3 18", "05 .... ]\n");
    assert_ne!(shortened, log);
    assert_eq!(read(shortened).frames, read(log).frames);
}

#[test]
fn what_is_missing_is_named_with_its_line() {
    let libpri = sample("libpri-on");
    for (log, line, kind, name, cut) in [
        (without(&libpri, "[08 02 82 9c]"), 42, ProblemKind::Incomplete, "", 1),
        (without(&libpri, "Message Type: CALL PROC"), 30, ProblemKind::NoHeader, "", 0),
        (libpri.lines().take(7).collect::<Vec<_>>().join("\n"), 4, ProblemKind::NotSent, "", 0),
        (
            sample("cisco").replace("Display i", "Fancy\x07Thing i"),
            12,
            ProblemKind::UnknownElement,
            "Fancy?Thing",
            1,
        ),
        (sample("cisco").replace("STATUS pd", "NOVELTY pd"), 17, ProblemKind::UnknownMessage, "NOVELTY", 0),
        (sample("cisco").lines().take(9).collect::<Vec<_>>().join("\n"), 3, ProblemKind::Incomplete, "", 1),
        (
            sample("yate").replace("   08 02 80 01 5a", "").replace("   08 02 82 91", ""),
            13,
            ProblemKind::NoOctets,
            "",
            0,
        ),
        (format!("{}\n{libpri}", "x".repeat(MAX_LINE + 1)), 1, ProblemKind::LongLine, "", 0),
    ] {
        let read = read_with(Options::default(), log.as_bytes(), 1000);
        assert_eq!(read.problems, [(line, kind, name.into())]);
        assert_eq!(read.frames.iter().filter(|found| found.is_cut).count(), cut, "{kind:?}");
    }
}

#[test]
fn the_side_comes_from_the_log_or_from_the_caller() {
    let is_network = |read: Read| {
        (
            read.frames[0].octets[0] == 2,
            read.assumptions.iter().any(|it| matches!(it, Assumption::UserSide(_))),
        )
    };
    let (libpri, cisco) = (sample("libpri-on"), sample("cisco"));
    assert_eq!(is_network(read(&libpri)), (false, false));
    assert_eq!(is_network(read(libpri.replace("CPE]", "NET]"))), (true, false));
    assert_eq!(is_network(read(cisco.replace("= User", "= Network"))), (true, false));
    assert_eq!(is_network(read(sample("cisco-old"))), (false, true));
    let mut options = Options::default();
    options.side = Some(Side::Network);
    assert_eq!(is_network(read_with(options, sample("cisco-old").as_bytes(), 64)), (true, false));
}

#[test]
fn times_are_read_in_many_forms() {
    /// 2024-03-05 09:15:00 UTC.
    const TIME: i64 = 1_709_630_100_000;
    let mut options = Options::default();
    options.written = Some(Timestamp((TIME + 86_400_000 * 340) * 1_000_000));
    let frame = |prefix: &str| format!("{prefix} ISDN BR0: TX -> RELEASE pd = 8 callref = 0x01\n");
    let times = |options, log: String| {
        read_with(options, log.as_bytes(), 64)
            .frames
            .iter()
            .map(|found| found.time / 1_000_000)
            .collect::<Vec<_>>()
    };
    for (prefix, time) in [
        ("[Mar  5 09:15:00]", TIME),
        ("126673: *Mar  5 10:15:00.307 CET:", TIME + 307),
        (".Mar 5 2024 09:15:00.5:", TIME + 500),
        ("2024-03-05T11:15:00.250+02:00 gw1 17:", TIME + 250),
        ("Jun  1 00:00:01 10.0.0.1 88: Mar  5 09:15:00.001:", TIME + 1),
        ("05.03.2024 09:15:00,020", TIME + 20),
        ("09:15:00:", 33_300_000),
        ("1w2d:", 0),
    ] {
        assert_eq!(times(options, frame(prefix)), [time], "{prefix}");
    }
    assert_eq!(times(options, frame("23:59:59:") + &frame("00:00:01:")), [86_399_000, 86_401_000]);
    let assumed = read_with(options, frame("Mar  5 09:15:00:").as_bytes(), 64).assumptions;
    assert_eq!(assumed[..2], [Assumption::Year(2024), Assumption::Utc]);
    (options.year, options.utc_offset) = (Some(1970), Some(3600));
    let new_year = times(options, frame("Dec 31 23:59:59:") + &frame("Jan  1 00:00:01:"));
    assert_eq!(new_year, [31_532_399_000, 31_532_401_000]);
}

#[test]
fn no_time_passes_in_a_log_that_begins_without_times() {
    let log = sample("libpri-console") + &"\n".repeat(1000) + &sample("libpri-on");
    let read = read(log);
    assert_eq!((read.frames.len(), read.assumptions), (18, vec![Assumption::NoTimes]));
    assert!(read.frames.iter().all(|found| found.time == 0));
}

#[test]
fn timers_that_ran_out_are_reported() {
    let said = |log: String| {
        read(log)
            .timers
            .iter()
            .map(|it| (it.timer, it.reference, it.is_originator, it.peer))
            .collect::<Vec<_>>()
    };
    assert_eq!(said(sample("fault-libpri-t303")), [(303, Some(1), true, None); 2]);
    let libpri = sample("libpri-on")
        + "PRI Span: 1 Timed out looking for release complete\nPRI Span: 1 T312 timed out.  cref:1\n";
    assert_eq!(said(libpri), [(308, None, false, None)]);
    assert_eq!(
        said(sample("libss7") + "[1] ISUP timer t7 expired on CIC 5 DPC 1002\n"),
        [(7, Some(5), false, Some(1002))]
    );
}

#[test]
fn frames_are_found_in_any_hex() {
    const SETUP: &str = "00 81 00 00 08 01 01 05 04 03 80 90 a3 70 05 81 35 35 35 30";
    const REL: &str = "83 83 0d 85 e9 83 fa 50 05 00 0c 02 00 02 81 81";
    let (first, rest) = SETUP.split_at(48);
    for (log, frames, direction) in [
        (
            format!("0000  {first}  ............p..\n0010  {rest}        5550\n0000  02 81 01 02\n"),
            vec![SETUP, "02 81 01 02"],
            None,
        ),
        (format!("{SETUP}\n{SETUP}\n"), vec![SETUP; 2], None),
        (format!("[DKANPROT-Debug 3] T02: {SETUP} FF 0A\n"), vec![SETUP], None),
        (
            format!("-----[ 3 ]---[ S ]---[ 31:45.46 ]---\ns[00]:{first}\n      {rest}\n"),
            vec![SETUP],
            Some(Direction::Outbound),
        ),
        (format!("17 RX {}\n", REL.replace(' ', "")), vec![REL], Some(Direction::Inbound)),
        ("Raw Hex Data 08 02 80 01 07\n".into(), vec!["02 01 03 08 02 80 01 07"], None),
        ("mac 00:01:01:02:aa:bb at 2024-03-05 08:02:00\nsum 12 34 00\n".into(), vec![], None),
    ] {
        let read = read(&log);
        let found: Vec<_> = read.frames.iter().map(|found| (found.octets.clone(), found.direction)).collect();
        assert_eq!(
            found,
            frames.into_iter().map(|frame| (octets(frame), direction)).collect::<Vec<_>>(),
            "{log}"
        );
    }
}

#[test]
fn octets_are_found_in_a_pasted_line() {
    for (line, expected) in [
        (
            "[2024-03-05 09:15:00] VERBOSE[2710] chan_dahdi.c: PRI Span: 1 < [ 02 01 01 02 ]",
            &[2, 1, 1, 2][..],
        ),
        ("< Facility (len=23, codeset=0) [ 0x91, 0xA1, '0', 0x0A, ''a', 0x00 ]", b"\x91\xa10\n'a\0"),
        ("[1] Len = 16 [ 83 83 00 ]", &[0x83, 0x83, 0]),
        ("Net Tx: Len=25 02 01", &[2, 1]),
        ("Cause i = 0x82E018 - Mandatory information element missing", &[0x82, 0xe0, 0x18]),
        ("9f 8b0100\n a1", &[0x9f, 0x8b, 1, 0, 0xa1]),
        ("08:02:80:01:07", &[8, 2, 0x80, 1, 7]),
        (r#"b"\x08\x02""#, &[8, 2]),
        ("no hex here", &[]),
    ] {
        assert_eq!(octets(line), expected, "{line}");
    }
}

#[test]
fn a_pause_gives_what_is_whole() {
    let (mut reader, mut read) = (Reader::new(Options::default()), Read::default());
    let log = sample("libpri-on");
    let (start, rest) = log.split_at(log.find("[08 02 82 9c]\n").unwrap() + 14);
    for (piece, frames) in [(start, 2), (rest, 5)] {
        reader.push(piece.as_bytes(), &mut |item| read.take(item));
        reader.pause(&mut |item| read.take(item));
        assert_eq!((read.frames.len(), read.problems.len()), (frames, 0));
    }
}

proptest! {
    #[test]
    fn damaged_logs_give_frames_in_order(
        which in 0..SAMPLES.len(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..40usize, "[ -~\n]{0,3}"), 1..30),
    ) {
        let mut log = sample(SAMPLES[which].0).into_bytes();
        for (place, length, text) in edits {
            let start = place.index(log.len() + 1);
            log.splice(start..(start + length).min(log.len()), text.bytes());
        }
        let read = read(&log);
        prop_assert!(read.lines.is_sorted_by_key(|lines| lines.0) && read.lines.iter().all(|lines| lines.0 <= lines.1));
        prop_assert_eq!(read_with(Options::default(), &log, 13), read);
    }
}
