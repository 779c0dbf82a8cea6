//! One call leg.

use callstate_dissector::call::{Call, Link};
use callstate_dissector::frame::Stamp;
use callstate_dissector::service::{Service, ServiceSet};
use compact_str::ToCompactString;

use super::file_cell;
use crate::output::Kind::{Integer, List, Text, Time};
use crate::output::{Cell, Column, Context, Encoder, Fit, Heading, Record, Row, Tone, column};

pub struct CallRecord<'a> {
    pub call: &'a Call,
    pub link: &'a Link,
    pub services: ServiceSet,
}

impl Record for CallRecord<'_> {
    const COLUMNS: &'static [Column] = &[
        column("id", Text, "The same for the same leg, in any run or extract."),
        column("protocol", Text, "q931, h225 or isup."),
        column("file", Text, "The file of its first frame."),
        column("first_frame", Integer, "Its first frame."),
        column("last_frame", Integer, "Its last frame, which can be in another file."),
        column("start", Time, "The time of its first frame."),
        column("answered", Time, "When it was answered.").or_null(),
        column("end", Time, "When it ended, if the capture shows that.").or_null(),
        column("calling", Text, "The calling number or, on H.323 without one, an alias.").or_null(),
        column("called", Text, "The called number, with digits sent in overlap, or an alias.").or_null(),
        column("cause", Integer, "The Q.850 value with which it was cleared.").or_null(),
        column("cleared_by", Text, "calling, called, restart, reset, suspend, dual-seizure or transport.")
            .or_null(),
        column("services", List(&Text), "The services that it used."),
        column("link", Text, "Its D channel, TCP connection, pair of point codes or SIP peers."),
        column("reference", Integer, "Its call reference value or circuit.").or_null(),
        column("first_seen", Text, "start, or mid-call where the capture lacks the message that began it."),
    ];

    const HEADINGS: &'static [Heading] = &[
        Heading("START (UTC)", Fit::Keep),
        Heading("PROTOCOL", Fit::Drop),
        Heading("CALLING", Fit::Wrap),
        Heading("CALLED", Fit::Wrap),
        Heading("TALK", Fit::Number),
        Heading("CAUSE", Fit::Number),
        Heading("CLEARED BY", Fit::Drop),
        Heading("SERVICES", Fit::Wrap),
        Heading("FILE", Fit::Wrap),
        Heading("FRAMES", Fit::Keep),
        Heading("ID", Fit::Drop),
    ];

    fn encode(&self, out: &mut impl Encoder, context: &Context) {
        let (call, first) = (self.call, self.call.first());
        let time = |time| context.time(Stamp { time, ..first });
        out.key("id").id(call.id());
        out.key("protocol").word(call.protocol().name());
        context.encode_file(first.file, out.key("file"));
        out.key("first_frame").count(first.frame);
        out.key("last_frame").count(call.last().frame);
        out.key("start").time(context.time(first));
        out.key("answered").optional(call.answered().map(time), Encoder::time);
        out.key("end").optional(call.end().map(time), Encoder::time);
        out.key("calling").optional(call.calling(), |out, number| out.text(&context.personal(number)));
        out.key("called").optional(call.called(), |out, number| out.text(&context.personal(number)));
        out.key("cause").optional(call.cause().map(i64::from), Encoder::integer);
        out.key("cleared_by").optional(call.cleared_by(), Encoder::word);
        out.key("services").list(self.services.iter().map(Service::name), Encoder::word);
        out.key("link").word(&context.sentence(&self.link.name().to_compact_string()));
        out.key("reference").optional(call.reference().map(i64::from), Encoder::integer);
        out.key("first_seen").word(if call.is_seen_from_start() { "start" } else { "mid-call" });
    }

    fn row(&self, context: &Context) -> Row {
        let call = self.call;
        let talk = call.answered().zip(call.end()).map(|(answered, end)| end.since(answered).as_secs_f64());
        let cells = vec![
            Cell::new(context.time(call.first()).brief()),
            Cell::new(call.protocol().name()),
            Cell::optional(call.calling().map(|number| context.personal(number))),
            Cell::optional(call.called().map(|number| context.personal(number))),
            Cell::optional(talk.map(|seconds| format!("{seconds:.1} s"))),
            Cell::optional(call.cause()),
            Cell::optional(call.cleared_by()),
            Cell::new(self.services.iter().map(Service::name).collect::<Vec<_>>().join(", ")),
            file_cell(call.first(), context),
            Cell::new(format_args!("{}..{}", call.first().frame, call.last().frame)),
            Tone::Faint.cell(call.id()),
        ];
        Row { order: call.first().time, cells }
    }
}
