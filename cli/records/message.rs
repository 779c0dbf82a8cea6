//! One call-signalling message.

use callstate_dissector::Seen;
use callstate_dissector::call::{Party, point_code};
use callstate_dissector::frame::Timestamp;
use callstate_dissector::message::{
    Component, ComponentKind, Damage, Message, Name, Protocol, Text as WireText,
};
use compact_str::{CompactString, ToCompactString};

use super::{file_cell, value};
use crate::output::Kind::{Integer, Json, List, Object, Text, Time};
use crate::output::{Cell, Column, Context, Encoder, Fit, Heading, Record, Row, Tone, column};

const COMPONENT: &[Column] = &[
    column("kind", Text, "invoke, result, error or reject."),
    column("invoke_id", Integer, "Pairs an invoke with its answer.").or_null(),
    column(
        "operation",
        Text,
        "Its ASN.1 name, or `local:N` or `global:OID`; for an answer, that of its invoke.",
    )
    .or_null(),
    column("error", Text, "The error, or the problem of a reject.").or_null(),
    column("argument", Json, "The decoded argument, result or error parameter. Bytes are in hexadecimal.")
        .or_null(),
];

const STATE: &[Column] = &[
    column("session", Text, "The session's id."),
    column("service", Text, "Its service."),
    column("state", Text, "Its state after the message.").or_null(),
];

impl Record for Seen<'_> {
    const COLUMNS: &'static [Column] = &[
        column("file", Text, "The file in which the message ends."),
        column("frame", Integer, "The frame in which it ends."),
        column("time", Time, "The time of that frame."),
        column("protocol", Text, "q931, h225 or isup."),
        column("message_type", Integer, "The message type octet.").or_null(),
        column("message", Text, "SETUP, IAM and so on."),
        column(
            "call_ref",
            Integer,
            "The call reference without its flag; null for the dummy one, and on ISUP.",
        )
        .or_null(),
        column("cic", Integer, "The circuit, on ISUP.").or_null(),
        column("calling", Text, "The digits of the calling party number.").or_null(),
        column("called", Text, "The digits of the called party number.").or_null(),
        column("cause", Integer, "The Q.850 value.").or_null(),
        column("components", List(&Object(COMPONENT)), "Its ROSE components, in order."),
        column("states", List(&Object(STATE)), "One for each session that it belongs to."),
        column("notifications", List(&Text), "Its notifications, by name or else by number."),
        column("call", Text, "The id of its call leg.").or_null(),
        column("source", Text, "The sender: user, user:TEI, network, an IP address or a point code."),
        column("destination", Text, "The receiver."),
        column("damage", Text, "The first decode error in it, with its offset.").or_null(),
        column("h245", List(&Text), "The names of the H.245 messages that it tunnels."),
        column("line", Integer, "In a log, the line on which its frame begins.").or_null(),
    ];

    const HEADINGS: &'static [Heading] = &[
        Heading("FILE", Fit::Wrap),
        Heading("FRAME", Fit::Number),
        Heading("TIME (UTC)", Fit::Drop),
        Heading("FROM", Fit::Keep),
        Heading("TO", Fit::Drop),
        Heading("REF", Fit::Number),
        Heading("MESSAGE", Fit::Wrap),
        Heading("CONTENTS", Fit::Wrap),
        Heading("STATES", Fit::Wrap),
    ];

    fn encode(&self, out: &mut impl Encoder, context: &Context) {
        let message = self.message;
        let (reference, is_isup) = (message.reference().map(i64::from), message.protocol() == Protocol::Isup);
        context.encode_file(self.at.file, out.key("file"));
        out.key("frame").count(self.at.frame);
        out.key("time").time(context.time(self.at));
        out.key("protocol").bare(message.protocol().name());
        out.key("message_type").optional(message.message_type().map(i64::from), Encoder::integer);
        out.key("message").bare(message.name());
        out.key("call_ref").optional(reference.filter(|_| !is_isup), Encoder::integer);
        out.key("cic").optional(reference.filter(|_| is_isup), Encoder::integer);
        out.key("calling").optional(message.calling(), |out, digits| number(out, digits, context));
        out.key("called").optional(message.called(), |out, digits| number(out, digits, context));
        out.key("cause").optional(message.cause().map(i64::from), Encoder::integer);
        out.key("components")
            .list(message.components(), |out, item| out.object(|out| component(out, item, context)));
        out.key("states").list(self.effects(), |out, effect| {
            out.object(|out| {
                out.key("session").id(effect.session.id());
                out.key("service").word(effect.session.service().name());
                out.key("state").optional(effect.session.state(), Encoder::word);
            });
        });
        out.key("notifications").list(message.notifications(), |out, (code, name)| match name {
            Some(name) => out.word(name),
            None => out.display(code),
        });
        out.key("call").optional(self.call.map(|call| call.id()), Encoder::id);
        party(out.key("source"), self.from, context);
        party(out.key("destination"), self.to, context);
        out.key("damage").optional(damage(message), Encoder::display);
        out.key("h245").list(message.h245(), Encoder::word);
        out.key("line").optional(context.line(self.at), Encoder::count);
    }

    fn row(&self, context: &Context) -> Row {
        let states = self.effects().map(|effect| {
            format!("{}: {}", effect.session.service().name(), effect.session.state().unwrap_or("unknown"))
        });
        let tone = if damage(self.message).is_some() { Tone::Doubtful } else { Tone::Plain };
        let cells = vec![
            file_cell(self.at, context),
            Cell::new(self.at.frame),
            Cell::new(context.time(self.at).brief()),
            Cell::new(address_cell(self.from, self.link.is_ansi(), context)),
            Cell::new(address_cell(self.to, self.link.is_ansi(), context)),
            Cell::optional(self.message.reference()),
            Cell::new(self.message.name()),
            tone.cell(summary(self.message, context).join("; ")),
            Cell::new(states.collect::<Vec<_>>().join("; ")),
        ];
        Row { order: Timestamp::default(), cells }
    }
}

fn number(out: &mut impl Encoder, digits: WireText<'_>, context: &Context) {
    out.text(&context.personal(&CompactString::from(digits)));
}

fn component(out: &mut impl Encoder, component: Component<'_>, context: &Context) {
    fn name(out: &mut impl Encoder, name: Name<'_>) {
        if let Name::Known(name) = name { out.word(name) } else { out.display(name) }
    }
    out.key("kind").word(component.kind().name());
    out.key("invoke_id").optional(component.invoke_id(), Encoder::integer);
    out.key("operation").optional(component.operation_name(), name);
    out.key("error").optional(component.error(), name);
    out.key("argument")
        .optional(component.argument(), |out, node| out.json(|json| value::node(json, node, context)));
}

#[inline]
fn damage(message: &Message<'_>) -> Option<Damage> {
    message.damage().or_else(|| message.components().find_map(Component::damage))
}

#[inline(always)]
fn party(out: &mut impl Encoder, party: Party, context: &Context) {
    if context.is_redacting() { out.bare(&address(party, context)) } else { out.bare(&party.address()) }
}

pub fn address(party: Party, context: &Context) -> CompactString {
    let address = party.address();
    match party {
        Party::Network | Party::User(_) => (*address).into(),
        _ => context.personal(&address).into(),
    }
}

/// The same for people, who write an ANSI point code as network-cluster-member.
pub fn address_cell(party: Party, is_ansi: bool, context: &Context) -> CompactString {
    match party {
        Party::PointCode(code) if !context.is_redacting() => point_code(code, is_ansi).to_compact_string(),
        _ => address(party, context),
    }
}

/// What a message says, as short phrases for people.
pub fn summary(message: &Message<'_>, context: &Context) -> Vec<String> {
    let number = |role, digits: WireText<'_>| format!("{role} {}", context.personal(&digits.to_string()));
    let components = message.components().map(|component| {
        let operation =
            component.operation_name().map_or("unknown operation".into(), |name| name.to_string());
        match (component.kind(), component.error()) {
            (ComponentKind::Invoke, _) => operation,
            (kind, None) => format!("{operation} {}", kind.name()),
            (kind, Some(error)) => format!("{operation} {} {error}", kind.name()),
        }
    });
    let notifications = message
        .notifications()
        .map(|(code, name)| name.map_or_else(|| format!("notification {code}"), String::from));
    (message.calling().map(|digits| number("from", digits)).into_iter())
        .chain(message.called().map(|digits| number("to", digits)))
        .chain(message.cause_in_words().map(|cause| cause.to_string()))
        .chain(message.release_reason().map(|reason| format!("reason {reason}")))
        .chain(components)
        .chain(notifications)
        .chain(message.h245().map(String::from))
        .chain(damage(message).map(|damage| damage.to_string()))
        .collect()
}
