//! `callstate convert`: a log, or any other input, as pcapng.

use anyhow::bail;
use callstate_dissector::frame::Frame;
use callstate_dissector::{Engine, Sink};

use crate::Status;
use crate::args::Rewrite;
use crate::input::Origin;
use crate::job::Observer;
use crate::output::Context;
use crate::packets::{self, Pcapng};
use crate::text::{counted, say};

pub fn run(args: &Rewrite) -> anyhow::Result<Status> {
    let (job, selector, destination) = packets::prepare(args, "convert")?;
    if !selector.is_everything() {
        bail!("convert writes every frame; `callstate extract` takes a selection, and reads logs too");
    }
    let mut copier =
        Copier { writer: Pcapng::new(destination, job.options.threads), context: job.context()? };
    let summary = job.run(&mut copier)?;
    copier.writer.finish(job.ending(&summary))?;
    if !job.quiet {
        say(format_args!("wrote {}", counted(summary.notes.frames, "frame")));
    }
    Ok(job.conclude(&summary))
}

struct Copier {
    writer: Pcapng,
    context: Context,
}

impl Sink for Copier {}

impl Observer for Copier {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn packet(&mut self, frame: &Frame<'_>, origin: &Origin) -> anyhow::Result<()> {
        self.writer.packet(frame, origin, None);
        Ok(())
    }

    fn block(&mut self, origin: &Origin) -> anyhow::Result<()> {
        self.writer.block(origin);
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
