//! One use of a supplementary service.

use std::fmt::Write;

use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Outcome, Session, Severity};

use super::{file_cell, value};
use crate::output::Kind::{Integer, Json, List, Map, Object, Text, Time};
use crate::output::{Cell, Column, Context, Encoder, Fit, Heading, Record, Row, Tone, column};

const SPAN: &[Column] =
    &[column("file", Text, "The file."), column("frames", List(&Integer), "The frames in it.")];

const TRANSITION: &[Column] = &[
    column("frame", Integer, "The frame that shows it; for a timer, the session's latest frame."),
    column("role", Text, "Whose state it is."),
    column("from", Text, "The state before, as the standard prints it."),
    column("to", Text, "The state after."),
    column("trigger", Text, "The message, operation, notification or timer."),
];

impl Record for Session {
    const COLUMNS: &[Column] = &[
        column("id", Text, "The same for the same session, in any run or extract."),
        column("service", Text, "hold, 3pty, transfer, park, pickup and so on."),
        column("standard", Text, "The standard that governs it."),
        column("outcome", Text, "How the request turned out: succeeded, failed, unanswered or incomplete."),
        column("error", Text, "Why it failed: an error, a reject problem, or `cause N`.").or_null(),
        column("ended_by", Text, "How a successful use ended; null while it lasts.").or_null(),
        column("file", Text, "The file of its first frame."),
        column("first_frame", Integer, "Its first frame."),
        column("last_frame", Integer, "Its last frame, which can be in another file."),
        column("start", Time, "The time of its first frame."),
        column("end", Time, "The time of its last frame."),
        column("frames", List(&Integer), "Every frame in which one of its messages ends, on every leg."),
        column("spans", List(&Object(SPAN)), "Its frames by file, where it crosses files.").or_null(),
        column("calls", List(&Text), "The ids of its call legs."),
        column("parties", Map, "Numbers or aliases, by role."),
        column("transitions", List(&Object(TRANSITION)), "Its changes of state, in order."),
        column("rules", List(&Text), "The rules under which `check` has findings for it."),
        column("details", Json, "Facts that only some services have. Durations are in seconds.").or_null(),
        column("omitted", Integer, "How many frames, transitions and calls were left out at a limit."),
        column("line", Integer, "In a log, the line on which its first frame begins.").or_null(),
    ];

    const HEADINGS: &[Heading] = &[
        Heading("START (UTC)", Fit::Keep),
        Heading("SERVICE", Fit::Keep),
        Heading("PARTIES", Fit::Wrap),
        Heading("OUTCOME", Fit::Keep),
        Heading("WHY", Fit::Wrap),
        Heading("FILE", Fit::Wrap),
        Heading("FRAMES", Fit::Wrap),
        Heading("ID", Fit::Drop),
    ];

    fn encode(&self, out: &mut impl Encoder, context: &Context) {
        let (first, last) = (self.first(), self.last());
        out.key("id").id(self.id());
        out.key("service").word(self.service().name());
        out.key("standard").word(self.standard());
        out.key("outcome").word(self.outcome().name());
        out.key("error").optional(self.error(), Encoder::text);
        out.key("ended_by").optional(self.ended_by(), Encoder::word);
        context.encode_file(first.file, out.key("file"));
        out.key("first_frame").count(first.frame);
        out.key("last_frame").count(last.frame);
        out.key("start").time(context.time(first));
        out.key("end").time(context.time(last));
        out.key("frames").list(self.frames(), |out, at| out.count(at.frame));
        out.key("spans").optional(files_crossed(self.frames()), |out, files| {
            out.list(files, |out, file| {
                out.object(|out| {
                    context.encode_file(file, out.key("file"));
                    let frames = self.frames().iter().filter(|at| at.file == file);
                    out.key("frames").list(frames, |out, at| out.count(at.frame));
                });
            });
        });
        out.key("calls").list(self.calls(), |out, id| out.id(*id));
        out.key("parties").object(|out| {
            self.parties().for_each(|(role, number)| out.key(role).text(&context.personal(number)));
        });
        out.key("transitions").list(self.transitions(), |out, transition| {
            out.object(|out| {
                out.key("frame").count(transition.at.frame);
                out.key("role").word(transition.role);
                out.key("from").word(transition.from);
                out.key("to").word(transition.to);
                out.key("trigger").words(&transition.trigger.pieces());
            });
        });
        out.key("rules").list(self.rules(), |out, rule| out.word(rule.name));
        out.key("details").optional(
            Some(self.details()).filter(|details| !details.is_empty()),
            |out, details| {
                out.json(|json| value::details(json, details, context));
            },
        );
        out.key("omitted").count(self.omitted());
        out.key("line").optional(context.line(first), Encoder::count);
    }

    fn row(&self, context: &Context) -> Row {
        let parties = self.parties().map(|(role, number)| format!("{role} {}", context.personal(number)));
        let broken = self.rules().iter().filter(|rule| rule.severity > Severity::Note);
        let why = self
            .error_in_words()
            .into_iter()
            .chain(self.ended_by().map(|ended_by| format!("ended: {ended_by}")))
            .chain(broken.map(|rule| format!("see check: {}", rule.name)));
        let tone = match self.outcome() {
            Outcome::Succeeded => Tone::Good,
            Outcome::Failed => Tone::Bad,
            _ => Tone::Doubtful,
        };
        let cells = vec![
            Cell::new(context.time(self.first()).brief()),
            Cell::new(self.service().name()),
            Cell::new(parties.collect::<Vec<_>>().join(", ")),
            tone.cell(self.outcome().name()),
            Cell::new(why.collect::<Vec<_>>().join("; ")),
            file_cell(self.first(), context),
            Cell::new(frame_ranges(self.frames())),
            Tone::Faint.cell(self.id()),
        ];
        Row { order: self.first().time, cells }
    }
}

/// The files of a session that has more than one, in the order in which it reaches them.
#[inline]
fn files_crossed(frames: &[Stamp]) -> Option<Vec<u32>> {
    let first = frames.first()?.file;
    frames.iter().any(|at| at.file != first).then(|| {
        frames.iter().fold(Vec::new(), |mut files, at| {
            files.extend(Some(at.file).filter(|file| !files.contains(file)));
            files
        })
    })
}

/// `3,5,9`, or for a long session `3..81 (14)`.
fn frame_ranges(frames: &[Stamp]) -> String {
    const MOST: usize = 6;
    match frames {
        [first, .., last] if frames.len() > MOST => {
            format!("{}..{} ({})", first.frame, last.frame, frames.len())
        }
        _ => frames.iter().fold(String::new(), |mut text, at| {
            // Writing to a string cannot fail.
            let _ = write!(text, "{}{}", if text.is_empty() { "" } else { "," }, at.frame);
            text
        }),
    }
}
