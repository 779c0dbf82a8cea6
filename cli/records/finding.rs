//! One departure from a standard, and one rule.

use callstate_dissector::frame::Timestamp;
use callstate_dissector::service::{Finding, Rule, Severity};

use super::file_cell;
use super::message::address;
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
    ];

    const HEADINGS: &[Heading] = &[
        Heading("FILE", Fit::Wrap),
        Heading("FRAME", Fit::Number),
        Heading("SEVERITY", Fit::Keep),
        Heading("CLAUSE", Fit::Keep),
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
    }

    fn row(&self, context: &Context) -> Row {
        let cells = vec![
            file_cell(self.at, context),
            Cell::new(self.at.frame),
            severity_cell(self.severity),
            Cell::new(format_args!("{} {}", self.rule.standard, self.clause)),
            Cell::new(self.rule.name),
            Cell::new(context.sentence(&self.message)),
        ];
        Row { order: self.at.time, cells }
    }
}

impl Record for Rule {
    const COLUMNS: &[Column] = &[
        column("rule", Text, "Its stable name."),
        column("severity", Text, "The severity of a proven breach."),
        column("standard", Text, "The standard."),
        column("clause", Text, "Its clause or table."),
        column("expects", Text, "What the standard expects."),
    ];

    const HEADINGS: &[Heading] = &[
        Heading("RULE", Fit::Keep),
        Heading("SEVERITY", Fit::Keep),
        Heading("CLAUSE", Fit::Wrap),
        Heading("EXPECTS", Fit::Wrap),
    ];

    fn encode(&self, out: &mut impl Encoder, _: &Context) {
        out.key("rule").word(self.name);
        out.key("severity").word(self.severity.name());
        out.key("standard").word(self.standard);
        out.key("clause").word(self.clause);
        out.key("expects").text(self.expects);
    }

    fn row(&self, _: &Context) -> Row {
        let clause = Cell::new(format_args!("{} {}", self.standard, self.clause));
        let cells = vec![Cell::new(self.name), severity_cell(self.severity), clause, Cell::new(self.expects)];
        Row { order: Timestamp::default(), cells }
    }
}
