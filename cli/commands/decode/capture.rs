//! The messages of one frame. The frames before it are read too, since they give its dialect and its invokes.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::bail;
use callstate_dissector::frame::{Frame, Stamp};
use callstate_dissector::message::paste::Outline;
use callstate_dissector::transport::{
    Closure, Disposition, FlowId, FrameStatus, Pdu, Receiver, Route, Skip, Transport,
};
use callstate_dissector::{Seen, Sink};

use crate::Status;
use crate::args::{Decode, Overrides, Source};
use crate::input::Origin;
use crate::job::{Job, Observer};
use crate::output::Context;
use crate::text::{counted, say};

pub fn run(path: PathBuf, args: &Decode) -> anyhow::Result<Status> {
    if args.frame.is_some() && path.is_dir() {
        bail!("each file numbers its frames from 1, so --frame takes a file and not a folder");
    }
    let job = Job::new(&Source {
        captures: vec![path],
        redact: args.redact,
        quiet: true,
        selection: Default::default(),
        reading: Default::default(),
        overrides: Overrides { dialect: args.overrides.dialect.clone(), ss7: args.overrides.ss7.clone() },
        provisioning: Default::default(),
    })?;
    let mut printer = Printer {
        wanted: args.frame,
        context: job.context()?,
        pages: String::new(),
        printed: 0,
        transport: Transport::default(),
        status: None,
        has_message: false,
    };
    let summary = match job.run(&mut printer) {
        Err(error) if error.is::<Found>() => return Ok(Status::Done),
        summary => summary?,
    };
    printer.checkpoint(true)?;
    let (status, frames) = (job.conclude(&summary), summary.notes.frames);
    match args.frame {
        _ if printer.printed > 0 || status != Status::Done => {}
        Some(frame) if (1..=frames).contains(&frame) => {
            let what = match printer.status.map(|status| status.fate) {
                _ if printer.has_message => "holds no message that is read",
                Some(Disposition::Skipped(Skip::Fragment)) => {
                    "is an IP fragment that belongs to no call-signalling message in the capture"
                }
                _ => "holds only part of a message, and the capture lacks the rest",
            };
            say(format_args!("frame {frame} {what}"));
        }
        Some(frame) => bail!("there is no frame {frame}; the capture has {}", counted(frames, "frame")),
        None => summary.notes.explain_empty("messages", false),
    }
    Ok(status)
}

/// Ends the reading once the frame has been dealt with.
#[derive(Debug)]
struct Found;

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the frame was found")
    }
}

impl std::error::Error for Found {}

struct Printer {
    /// `None` stands for every frame.
    wanted: Option<u64>,
    context: Context,
    pages: String,
    printed: u64,
    /// It shows what a frame holds besides the messages that the engine hands to a sink.
    transport: Transport,
    /// What that transport made of the wanted frame.
    status: Option<FrameStatus>,
    /// It found a whole message with a part in the wanted frame.
    has_message: bool,
}

impl Printer {
    fn add(&mut self, page: &str) {
        self.pages += if self.printed > 0 { "\n" } else { "" };
        self.pages += page;
        self.printed += 1;
    }
}

fn has_part_in(pdu: &Pdu<'_>, frame: u64) -> bool {
    pdu.parts.iter().chain([&pdu.at]).any(|at| at.frame == frame)
}

/// Takes the H.245 and maintenance messages of the wanted frame.
struct Others<'a> {
    wanted: u64,
    context: &'a Context,
    pages: Vec<String>,
    has_message: bool,
}

impl Receiver for Others<'_> {
    fn pdu(&mut self, pdu: &Pdu<'_>) {
        if !has_part_in(pdu, self.wanted) {
            return;
        }
        self.has_message = true;
        let Some(outline) = Outline::of_pdu(pdu) else { return };
        let route = match pdu.route {
            Route::H245 { source, destination } => format!("from {source} to {destination}"),
            Route::Maintenance { from_network: true, .. } => "from the network to the user".into(),
            _ => "from the user to the network".into(),
        };
        let (route, page) = (self.context.sentence(&route), super::print::page(&outline, self.context));
        self.pages.push(format!("frame {}, {route}, {page}", pdu.at.frame));
    }

    fn gap(&mut self, _: FlowId, _: Stamp) {}

    fn closed(&mut self, _: FlowId, _: Stamp, _: Closure) {}
}

impl Sink for Printer {
    fn wants_findings(&self) -> bool {
        false
    }

    fn message(&mut self, seen: &Seen<'_>) {
        if self.wanted.is_some_and(|wanted| !has_part_in(seen.pdu, wanted)) {
            return;
        }
        let route = format!("from {} to {}", seen.from, seen.to);
        let route = self.context.sentence(&route);
        let outline = super::print::page(&Outline::of(seen.message), &self.context);
        self.add(&format!("frame {}, {route}, {outline}", seen.at.frame));
    }
}

impl Observer for Printer {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn frame(&mut self, frame: &Frame<'_>, _: &Origin, _: FrameStatus) -> anyhow::Result<()> {
        let Some(wanted) = self.wanted else { return Ok(()) };
        let mut frame = *frame;
        frame.may_wait = false;
        let mut others = Others { wanted, context: &self.context, pages: Vec::new(), has_message: false };
        let own = self.transport.frame(&frame, &mut others);
        let Others { pages, has_message, .. } = others;
        pages.iter().for_each(|page| self.add(page));
        if frame.at.frame == wanted {
            self.status = Some(own);
        }
        self.has_message |= has_message;
        match (self.status.map(|status| status.fate), own.fate) {
            _ if self.printed > 0 => self.checkpoint(true)?,
            (None, _) => return Ok(()),
            // The engine may hold a message back for some frames.
            _ if self.has_message => return Ok(()),
            (Some(Disposition::Used), Disposition::Skipped(Skip::PlainSip))
                if self.status.is_some_and(|wanted| wanted.carrier == own.carrier) =>
            {
                say(format_args!(
                    "frame {wanted} holds no call signalling: part of {}",
                    Skip::PlainSip.name()
                ));
            }
            // Its message ends in a later frame.
            (Some(Disposition::Used | Disposition::Skipped(Skip::Fragment)), _) => return Ok(()),
            (Some(Disposition::Skipped(reason)), _) => {
                say(format_args!("frame {wanted} holds no call signalling: {}", reason.name()))
            }
            (Some(Disposition::Repeated), _) => {
                say(format_args!("frame {wanted} repeats an earlier one, which has its message"))
            }
        }
        Err(Found.into())
    }

    fn checkpoint(&mut self, _idle: bool) -> anyhow::Result<()> {
        Ok(io::stdout().write_all(std::mem::take(&mut self.pages).as_bytes())?)
    }
}
