//! One departure from a standard, and one rule.

use callstate_dissector::explain::with_cause_names;
use callstate_dissector::frame::Timestamp;
use callstate_dissector::service::{Finding, Rule, Severity};

use super::message::address;
use super::{file_cell, message_in_words};
use crate::output::Kind::{Integer, Text, Time};
use crate::output::{Cell, Column, Context, Encoder, Fit, Heading, Record, Row, Tone, column};

fn severity_cell(severity: Severity) -> Cell {
    Tone::of(severity).cell(severity.name())
}

impl Record for Finding {
    const COLUMNS: &[Column] = &[
        column("file", Text, "The file that shows it."),
        column("frame", Integer, "The frame that shows it."),
        column(
            "severity",
            Text,
            "error where the capture proves that a `shall` was broken; else warning or note.",
        ),
        column("rule", Text, "The rule's stable name."),
        column("standard", Text, "The standard."),
        column("clause", Text, "Its clause or table."),
        column("message", Text, "Who did what, and what was expected."),
        column("session", Text, "The id of its session.").or_null(),
        column("time", Time, "The time of the frame, or at which a timer ran out."),
        column("party", Text, "The side at fault: user, user:TEI, network, an IP address or a point code."),
        column(
            "impact",
            Text,
            "What a telephone user would notice: privacy, call, service, or coding for nothing.",
        ),
        column("call", Text, "The id of its call leg, for a rule of the basic call.").or_null(),
        column("line", Integer, "In a log, the line on which its frame begins.").or_null(),
    ];

    const HEADINGS: &[Heading] = &[
        Heading("FILE", Fit::Wrap),
        Heading("FRAME", Fit::Number),
        Heading("COUNT", Fit::Number),
        Heading("SEVERITY", Fit::Keep),
        Heading("IMPACT", Fit::Keep),
        Heading("CLAUSE", Fit::Wrap),
        Heading("RULE", Fit::Wrap),
        Heading("FINDING", Fit::Wrap),
    ];

    fn encode(&self, out: &mut impl Encoder, context: &Context) {
        context.encode_file(self.at.file, out.key("file"));
        out.key("frame").count(self.at.frame);
        out.key("severity").word(self.severity.name());
        out.key("rule").word(self.rule.name);
        out.key("standard").word(self.rule.standard);
        out.key("clause").word(self.clause);
        out.key("message").text(&context.sentence(&self.message));
        out.key("session").optional(self.session, Encoder::id);
        out.key("time").time(context.time(self.at));
        out.key("party").word(&address(self.party, context));
        out.key("impact").word(self.impact.name());
        out.key("call").optional(self.call, Encoder::id);
        out.key("line").optional(context.line(self.at), Encoder::count);
    }

    fn row(&self, context: &Context) -> Row {
        Row { order: self.at.time, ..Departure { example: self, count: None }.row(context) }
    }
}

/// The findings that say the same, as one row of a table. Rows stay in the order in which they are written.
pub struct Departure<'a> {
    pub example: &'a Finding,
    pub count: Option<u64>,
}

impl Record for Departure<'_> {
    const COLUMNS: &'static [Column] = Finding::COLUMNS;
    const HEADINGS: &'static [Heading] = Finding::HEADINGS;

    fn encode(&self, out: &mut impl Encoder, context: &Context) {
        self.example.encode(out, context);
    }

    fn row(&self, context: &Context) -> Row {
        let finding = self.example;
        let cells = vec![
            file_cell(finding.at, context),
            Cell::new(finding.at.frame),
            Cell::optional(self.count),
            severity_cell(finding.severity),
            Cell::new(finding.impact.name()),
            Cell::new(format_args!("{} {}", finding.rule.standard, finding.clause)),
            Cell::new(finding.rule.name),
            Cell::new(message_in_words(finding, context)),
        ];
        Row { order: Timestamp::default(), cells }
    }
}

impl Record for Rule {
    const COLUMNS: &[Column] = &[
        column("rule", Text, "Its stable name."),
        column("severity", Text, "The severity of a proven breach."),
        column("standard", Text, "The standard."),
        column("clause", Text, "Its clause or table."),
        column("expects", Text, "What the standard expects."),
        column("impact", Text, "What a telephone user would usually notice of a breach."),
    ];

    const HEADINGS: &[Heading] = &[
        Heading("RULE", Fit::Keep),
        Heading("SEVERITY", Fit::Keep),
        Heading("IMPACT", Fit::Keep),
        Heading("CLAUSE", Fit::Wrap),
        Heading("EXPECTS", Fit::Wrap),
    ];

    fn encode(&self, out: &mut impl Encoder, _: &Context) {
        out.key("rule").word(self.name);
        out.key("severity").word(self.severity.name());
        out.key("standard").word(self.standard);
        out.key("clause").word(self.clause);
        out.key("expects").text(self.expects);
        out.key("impact").word(self.impact.name());
    }

    fn row(&self, _: &Context) -> Row {
        let clause = Cell::new(format_args!("{} {}", self.standard, self.clause));
        let cells = vec![
            Cell::new(self.name),
            severity_cell(self.severity),
            Cell::new(self.impact.name()),
            clause,
            Cell::new(with_cause_names(self.expects, self.standard)),
        ];
        Row { order: Timestamp::default(), cells }
    }
}
