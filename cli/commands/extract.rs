//! `callstate extract`: only the packets of the selected sessions or calls.

use callstate_dissector::call::{Call, Link};
use callstate_dissector::frame::Frame;
use callstate_dissector::service::{ServiceSet, Session};
use callstate_dissector::transport::Verdict;
use callstate_dissector::{Engine, Seen, Sink};

use crate::Status;
use crate::args::Rewrite;
use crate::input::Origin;
use crate::job::Observer;
use crate::notes::{counted, say};
use crate::output::Context;
use crate::packets::{self, Pcapng, Picks};
use crate::select::Selector;

pub fn run(args: &Rewrite) -> anyhow::Result<Status> {
    let (mut job, selector, destination) = packets::prepare(args, "extract")?;
    job.make_repeatable("extract")?;
    let (picks, writer) = (Picks::default(), Pcapng::new(destination));
    let mut extractor =
        Extractor { stage: Stage::Calls, selector, picks, writer, context: job.context()?, written: 0 };
    let mut summary = job.run(&mut extractor)?;
    if !extractor.picks.is_empty() {
        for stage in [Stage::Frames, Stage::Writing] {
            extractor.stage = stage;
            summary = job.run(&mut extractor)?;
        }
    }

    let Extractor { selector, picks, writer, written, .. } = extractor;
    writer.finish(!summary.interrupted)?;
    if !job.quiet && !summary.interrupted {
        if picks.is_empty() {
            summary.notes.explain_empty("sessions or calls", !selector.is_everything());
        } else {
            let (frames, calls) = (counted(summary.notes.frames, "frame"), counted(picks.calls(), "call"));
            say(format_args!(
                "wrote {written} of {frames}, for {} and {calls}",
                counted(picks.sessions, "session")
            ));
        }
    }
    Ok(job.conclude(&summary))
}

/// What a pass finds. A session is known only when it is over, long after the first frames of its calls.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Calls,
    Frames,
    Writing,
}

struct Extractor {
    stage: Stage,
    selector: Selector,
    picks: Picks,
    writer: Pcapng,
    context: Context,
    written: u64,
}

impl Sink for Extractor {
    fn wants_findings(&self) -> bool {
        false
    }

    fn message(&mut self, seen: &Seen<'_>) {
        if self.stage == Stage::Frames {
            self.picks.message(seen);
        }
    }

    fn session(&mut self, session: &Session) {
        if self.stage == Stage::Calls && self.selector.session(session) {
            self.picks.add_session(session);
        }
    }

    fn call(&mut self, call: &Call, _: &Link, _: ServiceSet) {
        if self.stage == Stage::Calls && !self.selector.is_by_session() && self.selector.call(call) {
            self.picks.add_call(call);
        }
    }
}

impl Observer for Extractor {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn frame(&mut self, frame: &Frame<'_>, origin: &Origin, verdict: Verdict) -> anyhow::Result<()> {
        if self.stage == Stage::Writing && self.picks.keeps(frame.at, verdict) {
            self.writer.packet(frame, origin, None);
            self.written += 1;
        }
        Ok(())
    }

    /// Names, statistics and secrets are about the whole capture, and stay behind.
    fn block(&mut self, origin: &Origin) -> anyhow::Result<()> {
        if self.stage == Stage::Writing {
            self.writer.describe(origin);
        }
        Ok(())
    }

    fn checkpoint(&mut self, idle: bool) -> anyhow::Result<()> {
        self.writer.checkpoint(idle)
    }

    fn finished(&mut self, _: &Engine) -> anyhow::Result<()> {
        self.writer.end_capture();
        Ok(())
    }
}
