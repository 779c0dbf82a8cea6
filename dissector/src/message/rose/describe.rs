//! Components in a message's full tree, the same whether they came in BER or in PER.

use super::{Component, ComponentKind, Name, UNDECLARED, WireCode, apdu, facility};
use crate::message::Message;
use crate::message::codec::schema::*;
use crate::message::codec::text::Encoding;
use crate::message::codec::tree::{Content, Span, Tree};

static PARTS: [Field; 8] = [
    field("kind", &IA5),
    field("invokeId", &INTEGER),
    field("linkedId", &INTEGER),
    field("localCode", &INTEGER),
    field("globalCode", &OBJECT_IDENTIFIER),
    field("operation", &IA5),
    field("error", &IA5),
    field("problemCode", &INTEGER),
];
static COMPONENT: Field = field("component", &Type::Set(&PARTS));
static PROFILE: Field =
    field("protocolProfile", &Type::Named(&[(0x11, "remote operations"), (0x1f, "networking extensions")]));
static SERVICE: Field = field("supplementaryService", &Type::Set(&[]));

/// The fields that [`add`] places, apart from the arguments that operations declare.
pub(crate) fn declarations() -> impl Iterator<Item = &'static Field> {
    let envelopes = [&SERVICE, &PROFILE, &facility::EXTENSION, &facility::INTERPRETATION, &COMPONENT];
    envelopes.into_iter().chain(&apdu::MEMBERS[..2]).chain(&UNDECLARED)
}

/// Adds a node for each Facility element or APDU within `range` that has components. Returns whether one had.
pub(crate) fn add(message: &Message<'_>, range: Span, tree: &mut Tree) -> bool {
    let records = &message.buffers.components;
    let mut found = false;
    for group in records.chunk_by(|one, next| one.envelope.span == next.envelope.span) {
        let envelope = group[0].envelope;
        if !range.range().contains(&(envelope.span.start as usize)) {
            continue;
        }
        found = true;
        let parent = tree.push(&SERVICE, Content::Record, envelope.span);
        if let Some(profile) = envelope.profile.filter(|&profile| profile != facility::NO_PROFILE) {
            let first = Span { end: envelope.span.start + 1, ..envelope.span };
            tree.push(&PROFILE, Content::Integer((profile & 0x1f).into()), first);
        }
        let components =
            || message.components().filter(|component| component.record.envelope.span == envelope.span);
        for mark in [envelope.extension, envelope.interpretation] {
            components().take(1).filter_map(|first| first.node(mark)).for_each(|node| tree.graft(node));
        }
        components().for_each(|component| component.describe(tree));
        tree.close(parent, envelope.span.end as usize);
    }
    found
}

impl Component<'_> {
    fn describe(self, tree: &mut Tree) {
        let [kind, invoke_id, linked_id, local, global, operation, error, problem] = &PARTS;
        let (record, whole) = (self.record, self.record.whole);
        let code_span = record.code.map_or(whole, |(_, span)| span);
        let parent = tree.push(&COMPONENT, Content::Record, whole);
        tree.push(kind, Content::Name(record.kind.name()), Span { end: whole.start + 1, ..whole });
        for (field, id) in [(invoke_id, record.invoke_id), (linked_id, record.linked_id)] {
            if let Some((id, span)) = id {
                tree.push(field, Content::Integer(id), span);
            }
        }
        match record.code {
            Some((WireCode::Local(code), _)) => _ = tree.push(local, Content::Integer(code), code_span),
            Some((WireCode::Global(span), _)) => {
                tree.push(global, Content::Text(span, Encoding::ObjectIdentifier), code_span);
            }
            None => {}
        }
        if let Some(known) = record.operation {
            let span = if record.kind == ComponentKind::Error { whole } else { code_span };
            tree.push(operation, Content::Name(known.name), span);
        }
        if let Some(Name::Known(name)) = self.error() {
            tree.push(error, Content::Name(name), code_span);
        }
        if let Some(rejected) = record.problem {
            tree.push(problem, Content::Integer(rejected.1), whole);
        }
        if let Some(argument) = self.argument() {
            tree.graft(argument);
        }
        tree.close(parent, whole.end as usize);
    }
}
