//! `callstate annotate`: the capture again, with states and findings as packet comments.
//!
//! A comment can arise long after its frame. So one pass tracks the calls and keeps the comments, and a second copies
//! the packets. A live capture cannot wait for that, and has one pass that does both.

use anyhow::Result;
use callstate_dissector::call::{Call, Event, Link};
use callstate_dissector::frame::Frame;
use callstate_dissector::service::{Finding, ServiceSet, Session};
use callstate_dissector::{Engine, Seen, Sink};

use crate::Status;
use crate::args::Rewrite;
use crate::input::Origin;
use crate::job::{Job, Observer, Summary};
use crate::output::Context;
use crate::packets::{self, Comments, Page, Pcapng, Spool, frame_id};
use crate::text::{counted, say};
use crate::worker::Worker;

/// A page of comments goes to the spool when it has this many bytes.
const PAGE: usize = 128 << 10;

pub fn run(args: &Rewrite) -> Result<Status> {
    let (mut job, mut selector, destination) = packets::prepare(args, "annotate")?;
    let is_live = job.options.follow || destination.is_stdout() && job.is_live();
    selector.prepare(&mut job)?;
    let (comments, spool) = (Comments::new(selector), Spool::new(destination.temporary_folder()));
    let writer = Pcapng::new(destination, job.options.threads);
    let mut output = Output { writer, on_frame: Page::default(), frames: 0, commented: 0 };
    let summary = if is_live {
        in_one_pass(&job, comments, &mut output)?
    } else {
        job.make_repeatable("annotate")?;
        in_two_passes(&job, comments, spool, &mut output)?
    };
    output.writer.finish(job.ending(&summary))?;
    if !job.quiet {
        say(format_args!("commented {} of {}", output.commented, counted(output.frames, "frame")));
    }
    Ok(job.conclude(&summary))
}

fn in_one_pass(job: &Job, comments: Comments, output: &mut Output) -> Result<Summary> {
    let mut annotator = Annotator { comments, outlet: Outlet::Live(output, 0), context: job.context()? };
    let summary = job.run(&mut annotator)?;
    if let Outlet::Live(_, lost @ 1..) = annotator.outlet {
        say(format_args!(
            "{} arose after the last frame, and could not be written",
            counted(lost, "comment")
        ));
    }
    Ok(summary)
}

fn in_two_passes(job: &Job, comments: Comments, spool: Spool, output: &mut Output) -> Result<Summary> {
    let mut worker = Worker::new(spool, Spool::add, job.options.threads);
    let mut annotator =
        Annotator { comments, outlet: Outlet::Spool(&mut worker, None), context: job.context()? };
    let Summary { notes, .. } = job.run_pipelined(&mut annotator)?;
    let copied =
        job.run_untracked(&mut Copier { spool: worker.finish()?, output, context: job.context()? })?;
    if output.frames > notes.frames {
        let added = counted(output.frames - notes.frames, "frame");
        say(format_args!("the input grew by {added} while it was read; those are copied with no comments"));
    }
    Ok(Summary { notes, ..copied })
}

struct Output {
    writer: Pcapng,
    /// The comments for the next packet.
    on_frame: Page,
    frames: u64,
    commented: u64,
}

impl Output {
    #[inline]
    fn packet(&mut self, frame: &Frame<'_>, origin: &Origin) {
        self.frames += 1;
        self.commented += u64::from(!self.on_frame.is_empty());
        self.writer.packet(frame, origin, Some(&self.on_frame));
        self.on_frame.clear();
    }
}

/// Where the comments go.
enum Outlet<'a> {
    /// With the first error, which waits for `checkpoint`.
    Spool(&'a mut Worker<Spool, Page>, Option<anyhow::Error>),
    /// With the number of comments that came too late for any frame.
    Live(&'a mut Output, u64),
}

/// The pass that tracks the calls.
struct Annotator<'a> {
    comments: Comments,
    outlet: Outlet<'a>,
    context: Context,
}

impl Annotator<'_> {
    /// Sends the comments to the spool, once they have `size` bytes.
    #[inline]
    fn pass_on(&mut self, size: usize) {
        if self.comments.fresh.size() >= size
            && let Outlet::Spool(worker, error) = &mut self.outlet
        {
            *error = error.take().or(worker.send(&mut self.comments.fresh).err());
        }
    }
}

impl Sink for Annotator<'_> {
    fn message(&mut self, seen: &Seen<'_>) {
        self.comments.message(seen);
        self.pass_on(PAGE);
    }

    fn finding(&mut self, finding: &Finding) {
        self.comments.finding(finding);
        self.pass_on(PAGE);
    }

    fn event(&mut self, event: &Event) {
        self.comments.event(event);
        self.pass_on(PAGE);
    }

    fn call(&mut self, call: &Call, link: &Link, _: ServiceSet) {
        self.comments.call(call, link);
        self.pass_on(PAGE);
    }

    fn session(&mut self, session: &Session) {
        self.comments.session(session);
        self.pass_on(PAGE);
    }
}

impl Observer for Annotator<'_> {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    #[inline]
    fn packet(&mut self, frame: &Frame<'_>, origin: &Origin) -> Result<()> {
        if let Outlet::Live(output, _) = &mut self.outlet {
            self.comments.move_to(frame.at, &mut output.on_frame);
            output.packet(frame, origin);
        }
        Ok(())
    }

    fn block(&mut self, origin: &Origin) -> Result<()> {
        if let Outlet::Live(output, _) = &mut self.outlet {
            output.writer.block(origin);
        }
        Ok(())
    }

    fn checkpoint(&mut self, idle: bool) -> Result<()> {
        match &mut self.outlet {
            Outlet::Spool(_, error) => error.take().map_or(Ok(()), Err),
            Outlet::Live(output, _) => output.writer.checkpoint(idle),
        }
    }

    fn finished(&mut self, _: &Engine) -> Result<()> {
        if let Outlet::Live(output, lost) = &mut self.outlet {
            output.writer.end_capture();
            *lost += self.comments.fresh.iter().len() as u64;
            self.comments.fresh.clear();
        }
        self.pass_on(1);
        self.checkpoint(false)
    }
}

/// The pass that copies the packets.
struct Copier<'a> {
    spool: Spool,
    output: &'a mut Output,
    context: Context,
}

impl Sink for Copier<'_> {}

impl Observer for Copier<'_> {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    #[inline]
    fn packet(&mut self, frame: &Frame<'_>, origin: &Origin) -> Result<()> {
        self.spool.take(frame_id(&frame.at), &mut self.output.on_frame)?;
        self.output.packet(frame, origin);
        Ok(())
    }

    fn block(&mut self, origin: &Origin) -> Result<()> {
        self.output.writer.block(origin);
        Ok(())
    }

    fn checkpoint(&mut self, idle: bool) -> Result<()> {
        self.output.writer.checkpoint(idle)
    }

    fn finished(&mut self, _: &Engine) -> Result<()> {
        self.output.writer.end_capture();
        Ok(())
    }
}
