//! `callstate sessions`, `messages` and `calls`, and what they share with `check`.

use callstate_dissector::call::{Call, Link};
use callstate_dissector::service::{Finding, ServiceSet, Session, Severity};
use callstate_dissector::{Seen, Sink};

use crate::Status;
use crate::args::{Format, Listing};
use crate::job::{Job, Observer, Summary};
use crate::output::{Context, Record, Writer};
use crate::records::CallRecord;
use crate::select::Selector;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject<'a> {
    Sessions,
    Messages,
    Calls,
    Findings { allowed: &'a [&'static str] },
}

pub fn sessions(args: &Listing) -> anyhow::Result<Status> {
    Ok(list::<Session>(args, Subject::Sessions)?.0)
}

pub fn messages(args: &Listing) -> anyhow::Result<Status> {
    Ok(list::<Seen<'_>>(args, Subject::Messages)?.0)
}

pub fn calls(args: &Listing) -> anyhow::Result<Status> {
    Ok(list::<CallRecord<'_>>(args, Subject::Calls)?.0)
}

/// Also gives the severity of the worst finding that it wrote.
pub fn list<R: Record>(args: &Listing, subject: Subject<'_>) -> anyhow::Result<(Status, Option<Severity>)> {
    let (mut job, mut selector) = (Job::new(&args.source)?, Selector::new(&args.source.selection)?);
    let mut writer = Writer::new::<R>(&args.output, job.paths())?;
    if subject != Subject::Sessions {
        selector.prepare(&mut job)?;
    }
    let format = args.output.format;
    let list_to = |writer: Writer, job: &Job| {
        let (selector, context) = (selector.clone(), job.context()?);
        let mut lister = Lister { subject, selector, writer, context, worst: None };
        let summary = job.run_pipelined(&mut lister)?;
        anyhow::Ok((Listed { summary, records: lister.writer.records(), worst: lister.worst }, lister.writer))
    };
    let mut listed = Listed::default();
    if job.can_split() && matches!(format, Format::Jsonl | Format::Csv) {
        let work = |job: &Job, blocks| {
            let (part, writer) = list_to(Writer::relay(format, blocks), job)?;
            writer.finish(true).map(|()| part)
        };
        job.split(work, |block| writer.append(block))?.into_iter().for_each(|part| listed.merge(part));
    } else {
        (listed, writer) = list_to(writer, &job)?;
    }
    let Listed { summary, records, worst } = listed;
    // A ring buffer that is followed has no other end.
    writer.finish(!summary.interrupted || job.options.follow)?;
    if records == 0 && !job.quiet {
        let records = match subject {
            Subject::Sessions => "sessions",
            Subject::Messages => "messages",
            Subject::Calls => "calls",
            Subject::Findings { .. } => "findings",
        };
        summary.notes.explain_empty(records, !selector.is_everything());
    }
    Ok((job.conclude(&summary), worst))
}

#[derive(Default)]
struct Listed {
    summary: Summary,
    records: u64,
    worst: Option<Severity>,
}

impl Listed {
    fn merge(&mut self, later: Self) {
        self.summary.merge(later.summary);
        self.records += later.records;
        self.worst = self.worst.max(later.worst);
    }
}

struct Lister<'a> {
    subject: Subject<'a>,
    selector: Selector,
    writer: Writer,
    context: Context,
    worst: Option<Severity>,
}

impl Sink for Lister<'_> {
    fn wants_messages(&self) -> bool {
        self.subject == Subject::Messages || self.wants_findings() && !self.selector.is_everything()
    }

    fn wants_findings(&self) -> bool {
        matches!(self.subject, Subject::Findings { .. })
    }

    #[inline]
    fn message(&mut self, seen: &Seen<'_>) {
        if self.selector.message(seen) && matches!(self.subject, Subject::Messages) {
            self.writer.write(seen, &self.context);
        }
    }

    fn finding(&mut self, finding: &Finding) {
        if let Subject::Findings { allowed } = self.subject
            && !allowed.contains(&finding.rule.name)
            && self.selector.finding(finding)
        {
            self.worst = self.worst.max(Some(finding.severity));
            self.writer.write(finding, &self.context);
        }
    }

    fn session(&mut self, session: &Session) {
        if matches!(self.subject, Subject::Sessions) && self.selector.session(session) {
            self.writer.write(session, &self.context);
        }
    }

    fn call(&mut self, call: &Call, link: &Link, services: ServiceSet) {
        if matches!(self.subject, Subject::Calls) && self.selector.call(call) {
            self.writer.write(&CallRecord { call, link, services }, &self.context);
        }
    }
}

impl Observer for Lister<'_> {
    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn checkpoint(&mut self, idle: bool) -> anyhow::Result<()> {
        self.writer.checkpoint(idle)
    }

    fn streams_to_stdout(&self) -> bool {
        self.writer.streams_to_stdout()
    }
}
