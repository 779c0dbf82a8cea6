//! A sink that wants no messages lets the engine skip most of their decoding. That must change no result.

use std::fmt::Write;

use callstate_dissector::Sink;
use callstate_dissector::call::{Call, Link};
use callstate_dissector::service::{Finding, ServiceSet, Session};

use crate::capture::{Capture, folders};

/// All that the engine says, with the private state of calls and links.
struct Everything {
    wants_messages: bool,
    text: String,
}

impl Sink for Everything {
    fn wants_messages(&self) -> bool {
        self.wants_messages
    }

    fn finding(&mut self, finding: &Finding) {
        writeln!(self.text, "{finding:?}").unwrap();
    }

    fn session(&mut self, session: &Session) {
        writeln!(self.text, "{session:?}").unwrap();
    }

    fn call(&mut self, call: &Call, link: &Link, services: ServiceSet) {
        writeln!(self.text, "{call:?} {} {services:?}", link.messages()).unwrap();
    }

    fn link(&mut self, link: &Link) {
        writeln!(self.text, "{link:?}").unwrap();
    }
}

fn assert_same(capture: &Capture, keep: impl Fn(u64) -> bool, case: &str) {
    let [whole, short] = [true, false].map(|wants_messages| {
        let mut sink = Everything { wants_messages, text: String::new() };
        capture.feed(&keep, &mut sink);
        sink.text
    });
    assert_eq!(whole, short, "{case}");
}

#[test]
fn with_any_frame_lost_or_any_octet_changed() {
    let mut lines = 0;
    for path in folders().into_iter().flat_map(|(_, samples)| samples) {
        let capture = Capture::read(&path);
        if !capture.is_d_channel() {
            continue;
        }
        lines += 1;
        for at in 0..=capture.frames() {
            assert_same(&capture, |frame| frame != at, &format!("{path} without frame {at}"));
        }
        for (from_end, mask) in (1..=6).flat_map(|from_end| [0x01, 0x14, 0x80].map(|mask| (from_end, mask))) {
            let changed = Capture::read(&path).with_flips(from_end, mask);
            assert_same(
                &changed,
                |_| true,
                &format!("{path} with {mask:#x} flipped {from_end} from the end"),
            );
        }
    }
    assert!(lines > 20, "{lines}");
}
