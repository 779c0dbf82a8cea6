//! One pass over the captures.

use callstate_dissector::call::{Call, Event, Link};
use callstate_dissector::frame::{Frame, Stamp};
use callstate_dissector::log::TimerExpiry;
use callstate_dissector::service::{Crossing, Finding, ServiceSet, Session};
use callstate_dissector::transport::{FrameStatus, Tally};
use callstate_dissector::{Engine, Seen, Settings, Sink};

use super::progress::Progress;
use super::{Job, Summary};
use crate::input::{Consumer, Inputs, Origin, Report};
use crate::notes::Notes;
use crate::output::Context;

/// A sink that also follows the reading. A sink cannot fail, so it keeps an error for its next `checkpoint`.
pub trait Observer: Sink {
    /// The pass keeps it up to date with the files.
    fn context(&mut self) -> &mut Context;

    /// Runs after the engine has read the frame.
    #[inline]
    fn frame(&mut self, frame: &Frame<'_>, origin: &Origin, _status: FrameStatus) -> anyhow::Result<()> {
        self.packet(frame, origin)
    }

    /// The same, for an observer that needs no status.
    fn packet(&mut self, _frame: &Frame<'_>, _origin: &Origin) -> anyhow::Result<()> {
        Ok(())
    }

    /// Takes a part of a file that holds no packet.
    fn block(&mut self, _origin: &Origin) -> anyhow::Result<()> {
        Ok(())
    }

    /// Runs after each block of input. `idle` says that more may be long in coming.
    fn checkpoint(&mut self, _idle: bool) -> anyhow::Result<()> {
        Ok(())
    }

    /// Runs when a capture is over and its engine has written everything.
    fn finished(&mut self, _engine: &Engine) -> anyhow::Result<()> {
        Ok(())
    }

    /// Whether it is writing to standard output while the pass runs.
    fn streams_to_stdout(&self) -> bool {
        false
    }
}

impl Job {
    /// Reads every capture, each with a new engine. Files have the same numbers in every pass.
    pub fn run(&self, observer: &mut impl Observer) -> anyhow::Result<Summary> {
        self.each_capture(observer, |inputs, mut pass| {
            let report = inputs.read(&mut pass)?;
            pass.finish(None).map(|()| report)
        })
    }

    /// Like `run`, but the engine sees no frame. The observer gets only packets and blocks, and the summary has no notes.
    pub fn run_untracked(&self, observer: &mut impl Observer) -> anyhow::Result<Summary> {
        self.each_capture(observer, |inputs, mut pass| {
            let report = inputs.read(&mut Untracked(&mut pass))?;
            pass.finish(None).map(|()| report)
        })
    }

    pub(super) fn each_capture<O: Observer>(
        &self,
        observer: &mut O,
        read: impl Fn(Inputs, Pass<'_, O>) -> anyhow::Result<Report>,
    ) -> anyhow::Result<Summary> {
        let mut summary = Summary::default();
        observer.context().forget_files();
        for (index, paths) in self.captures.iter().enumerate() {
            let mut options = self.options.clone();
            if let Some(&(capture, steps)) = self.cut.get() {
                (options.stop, options.max_steps) = (Default::default(), (capture == index).then_some(steps));
            }
            let inputs = match Inputs::open(paths, &options) {
                Ok(inputs) => inputs.numbered_from(observer.context().file_count()),
                Err(error) if self.is_lenient => {
                    summary.unreadable.push(self.unspool(&format!("{error:#}")));
                    continue;
                }
                Err(error) => anyhow::bail!(self.unspool(&format!("{error:#}"))),
            };
            observer.context().has_several_files = self.captures.len() > 1 || inputs.has_several_files();
            let pass = Pass {
                job: self,
                engine: Engine::new(self.settings.clone()),
                progress: Progress::new(inputs.total_bytes(), self.quiet, observer.streams_to_stdout()),
                sink: Counting { observer, notes: &mut summary.notes, settings: &self.settings },
            };
            let report = read(inputs, pass)?;
            summary.damage.extend(report.damage.iter().map(|line| self.unspool(line)));
            summary.logs.extend(report.logs.into_iter().map(|(name, notes)| (self.unspool(&name), notes)));
            summary.interrupted = report.interrupted;
            if report.interrupted {
                self.cut.get_or_init(|| (index, report.steps));
                break;
            }
        }
        Ok(summary)
    }
}

pub(super) struct Pass<'a, O> {
    job: &'a Job,
    pub engine: Engine,
    progress: Progress,
    pub sink: Counting<'a, O>,
}

impl<O: Observer> Pass<'_, O> {
    /// `tally` is that of the transport, where the engine was given messages and not frames.
    pub fn finish(self, tally: Option<&Tally>) -> anyhow::Result<()> {
        let Self { mut engine, mut sink, .. } = self;
        engine.finish(&mut sink);
        sink.notes.count(tally.unwrap_or(engine.tally()), &engine);
        sink.observer.finished(&engine)
    }
}

impl<O: Observer> Consumer for Pass<'_, O> {
    fn file(&mut self, file: u32, name: &str) {
        self.sink.observer.context().name_file(file, self.job.unspool(name));
    }

    fn precision(&mut self, file: u32, digits: u8) {
        self.sink.observer.context().note_precision(file, digits);
    }

    #[inline]
    fn frame(&mut self, frame: &Frame<'_>, origin: &Origin) -> anyhow::Result<()> {
        let status = self.engine.frame(frame, &mut self.sink);
        self.sink.observer.frame(frame, origin, status)
    }

    fn timer(&mut self, at: Stamp, expiry: &TimerExpiry) {
        self.engine.timer_expired(at, expiry, &mut self.sink);
    }

    fn block(&mut self, origin: &Origin) -> anyhow::Result<()> {
        self.sink.observer.block(origin)
    }

    fn progress(&mut self, bytes_read: u64) -> anyhow::Result<()> {
        self.progress.update(bytes_read);
        self.sink.observer.checkpoint(false)
    }

    fn idle(&mut self) -> anyhow::Result<()> {
        self.sink.observer.checkpoint(true)
    }
}

struct Untracked<'a, 'b, O>(&'a mut Pass<'b, O>);

impl<O: Observer> Consumer for Untracked<'_, '_, O> {
    fn file(&mut self, file: u32, name: &str) {
        self.0.file(file, name);
    }

    #[inline]
    fn frame(&mut self, frame: &Frame<'_>, origin: &Origin) -> anyhow::Result<()> {
        self.0.sink.observer.packet(frame, origin)
    }

    fn block(&mut self, origin: &Origin) -> anyhow::Result<()> {
        self.0.block(origin)
    }

    fn progress(&mut self, bytes_read: u64) -> anyhow::Result<()> {
        self.0.progress(bytes_read)
    }

    fn idle(&mut self) -> anyhow::Result<()> {
        self.0.idle()
    }
}

/// Takes notes on the way to the observer.
pub(super) struct Counting<'a, O> {
    pub observer: &'a mut O,
    notes: &'a mut Notes,
    settings: &'a Settings,
}

impl<O: Observer> Sink for Counting<'_, O> {
    fn wants_messages(&self) -> bool {
        self.observer.wants_messages()
    }

    fn wants_findings(&self) -> bool {
        self.observer.wants_findings()
    }

    fn wants_crossings(&self) -> bool {
        self.observer.wants_crossings()
    }

    fn message(&mut self, seen: &Seen<'_>) {
        self.observer.message(seen);
    }

    fn event(&mut self, event: &Event) {
        self.observer.event(event);
    }

    fn crossing(&mut self, crossing: &Crossing) {
        self.observer.crossing(crossing);
    }

    fn finding(&mut self, finding: &Finding) {
        self.observer.finding(finding);
    }

    fn session(&mut self, session: &Session) {
        self.notes.sessions += 1;
        self.observer.session(session);
    }

    fn call(&mut self, call: &Call, link: &Link, services: ServiceSet) {
        self.notes.calls += 1;
        self.observer.call(call, link, services);
    }

    fn link(&mut self, link: &Link) {
        self.notes.link(link, self.settings);
        self.observer.link(link);
    }
}
