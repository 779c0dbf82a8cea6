//! Decoded values with their byte ranges.
//!
//! A tree is one flat vector in pre-order. It holds offsets and no borrows, so one buffer serves every message.

use std::ops::Range;

use super::damage::{Damage, DecodeError};
use super::schema::Field;
use super::text::{Encoding, Text};

/// The most nodes in one tree. PER can announce thousands of values in no bits at all.
const MAX_NODES: usize = 1 << 16;

/// The deepest nesting that a walker follows.
pub(crate) const MAX_DEPTH: usize = 32;

/// A range of a message's bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// Where `part`, which was sliced from `whole`, lies in it.
    pub fn of(part: &[u8], whole: &[u8]) -> Self {
        let start = part.as_ptr().addr().wrapping_sub(whole.as_ptr().addr()).min(whole.len());
        Self::new(start, start + part.len())
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn slice(self, whole: &[u8]) -> &[u8] {
        whole.get(self.range()).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    Record,
    Choice,
    List,
    Null,
    Boolean(bool),
    Integer(i64),
    Bytes(Span),
    Text(Span, Encoding),
    /// Text that the decoder supplies, such as the name of an operation.
    Name(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoredNode {
    field: &'static Field,
    content: Content,
    span: Span,
    descendants: u32,
}

/// The decoded fields of a message.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    nodes: Vec<StoredNode>,
    damage: Option<Damage>,
}

/// A position in a [`Tree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mark(u32);

impl Tree {
    /// The top-level nodes. `bytes` is the message that was decoded.
    pub fn roots<'a>(&'a self, bytes: &'a [u8]) -> Nodes<'a> {
        Nodes { nodes: &self.nodes, bytes }
    }

    /// The first decode error that decoding met.
    pub fn damage(&self) -> Option<Damage> {
        self.damage
    }

    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.damage = None;
    }

    pub(crate) fn stored(&self) -> &[StoredNode] {
        &self.nodes
    }

    /// Gives an empty tree the nodes that another has [`stored`](Self::stored).
    pub(crate) fn restore(&mut self, nodes: &[StoredNode]) {
        self.nodes.extend_from_slice(nodes);
    }

    /// Where the next node will be.
    pub(crate) fn mark(&self) -> Mark {
        Mark(self.nodes.len() as u32)
    }

    /// The nodes that were added from `mark` on.
    pub(crate) fn since<'a>(&'a self, mark: Mark, bytes: &'a [u8]) -> Nodes<'a> {
        Nodes { nodes: self.nodes.get(mark.0 as usize..).unwrap_or_default(), bytes }
    }

    /// The position of a node of this tree.
    pub(crate) fn mark_of(&self, node: Node<'_>) -> Mark {
        Mark(self.nodes.element_offset(node.stored).unwrap_or(self.nodes.len()) as u32)
    }

    /// Adds a copy of a node from another tree of the same message, with all beneath it.
    pub(crate) fn graft(&mut self, node: Node<'_>) {
        self.nodes.push(*node.stored);
        self.nodes.extend_from_slice(node.below);
    }

    pub(crate) fn rewind(&mut self, mark: Mark) {
        self.nodes.truncate(mark.0 as usize);
    }

    #[cold]
    pub(crate) fn note(&mut self, damage: Damage) {
        self.damage.get_or_insert(damage);
    }

    #[inline]
    pub(crate) fn push(&mut self, field: &'static Field, content: Content, span: Span) -> Mark {
        let mark = self.mark();
        if self.nodes.len() < MAX_NODES {
            self.nodes.push(StoredNode { field, content, span, descendants: 0 });
        } else {
            self.note(Damage::new(DecodeError::Limit, field.name, span.start as usize));
        }
        mark
    }

    /// Makes every node after the one at `parent` its descendant, and ends its range at `end`.
    #[inline]
    pub(crate) fn close(&mut self, parent: Mark, end: usize) {
        let descendants = (self.nodes.len() as u32).saturating_sub(parent.0 + 1);
        if let Some(stored) = self.nodes.get_mut(parent.0 as usize) {
            stored.descendants = descendants;
            stored.span.end = stored.span.start.max(end as u32);
        }
    }

    /// Where the record at `parent`, which was added last, stops short of `end`, gives it the rest as `field`.
    #[inline]
    pub(crate) fn adopt_rest(&mut self, parent: Mark, field: &'static Field, end: u32) {
        if let Some(&StoredNode { content: Content::Record, span, .. }) = self.nodes.get(parent.0 as usize)
            && span.end < end
        {
            let rest = Span { start: span.end, end };
            self.push(field, Content::Bytes(rest), rest);
            self.close(parent, end as usize);
        }
    }

    /// Gives the text that was added last the character set that follows it on the wire.
    pub(crate) fn recode_last(&mut self, set: u8) {
        if let Some(StoredNode { content: Content::Text(_, encoding), .. }) = self.nodes.last_mut() {
            match encoding {
                Encoding::Legacy => *encoding = Encoding::CharacterSet(set),
                Encoding::Segments(unknown @ 0) => *unknown = set,
                _ => {}
            }
        }
    }
}

/// The value of a [`Node`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// Named children: a SEQUENCE, an element or a parameter.
    Record,
    /// One child, the chosen alternative.
    Choice,
    /// Children that are items of a list.
    List,
    /// Present, with nothing in it.
    Null,
    /// True or false.
    Boolean(bool),
    /// A number. [`Node::label`] gives its name, where it has one.
    Integer(i64),
    /// Bytes.
    Bytes(&'a [u8]),
    /// Text, digits or an object identifier.
    Text(Text<'a>),
}

/// One decoded field.
#[derive(Clone, Copy, Debug)]
pub struct Node<'a> {
    stored: &'a StoredNode,
    below: &'a [StoredNode],
    bytes: &'a [u8],
}

impl<'a> Node<'a> {
    /// Its declaration.
    pub fn field(self) -> &'static Field {
        self.stored.field
    }

    /// The name in its declaration.
    pub fn name(self) -> &'static str {
        self.stored.field.name
    }

    /// The bytes of the message that encode it.
    pub fn range(self) -> Range<usize> {
        self.stored.span.range()
    }

    pub(crate) fn span(self) -> Span {
        self.stored.span
    }

    /// What it holds.
    pub fn value(self) -> Value<'a> {
        match self.stored.content {
            Content::Record => Value::Record,
            Content::Choice => Value::Choice,
            Content::List => Value::List,
            Content::Null => Value::Null,
            Content::Boolean(value) => Value::Boolean(value),
            Content::Integer(value) => Value::Integer(value),
            Content::Bytes(span) => Value::Bytes(span.slice(self.bytes)),
            Content::Name(name) => Value::Text(Text::new(name.as_bytes(), Encoding::Legacy)),
            Content::Text(span, encoding) => Value::Text(Text::new(span.slice(self.bytes), encoding)),
        }
    }

    /// The name of its value: of an enumerated number, or of the chosen alternative.
    pub fn label(self) -> Option<&'static str> {
        match self.stored.content {
            Content::Integer(value) => {
                self.stored.field.ty.names().iter().find(|name| name.0 == value).map(|name| name.1)
            }
            Content::Choice => self.children().next().map(Node::name),
            _ => None,
        }
    }

    /// The nodes directly beneath it.
    pub fn children(self) -> Nodes<'a> {
        Nodes { nodes: self.below, bytes: self.bytes }
    }

    /// The first child with this name.
    pub fn child(self, name: &str) -> Option<Self> {
        self.children().named(name)
    }

    /// The first node with this name, at any depth.
    pub fn find(self, name: &str) -> Option<Self> {
        self.walk().find(|node| node.name() == name)
    }

    /// This node and then all beneath it, in the order of the wire.
    pub fn walk(self) -> impl Iterator<Item = Self> {
        let below = (0..self.below.len())
            .filter_map(move |at| Nodes { nodes: &self.below[at..], bytes: self.bytes }.next());
        std::iter::once(self).chain(below)
    }

    /// Its value, if that is a number.
    pub fn integer(self) -> Option<i64> {
        if let Value::Integer(value) = self.value() { Some(value) } else { None }
    }

    /// The first bytes in it, at any depth: the GUID of a call identifier, for one.
    pub fn bytes(self) -> Option<&'a [u8]> {
        self.walk().find_map(|node| if let Value::Bytes(bytes) = node.value() { Some(bytes) } else { None })
    }

    /// The first text in it, at any depth: the digits of a number, or the first alias of an address.
    pub fn text(self) -> Option<Text<'a>> {
        self.walk().find_map(|node| match node.value() {
            Value::Text(text) if text.encoding != Encoding::ObjectIdentifier => Some(text),
            _ => None,
        })
    }
}

/// Sibling nodes, in the order of the wire.
#[derive(Clone, Debug, Default)]
pub struct Nodes<'a> {
    nodes: &'a [StoredNode],
    bytes: &'a [u8],
}

impl<'a> Nodes<'a> {
    /// The first with this name.
    pub fn named(mut self, name: &str) -> Option<Node<'a>> {
        Iterator::find(&mut self, |node| node.name() == name)
    }
}

impl<'a> Iterator for Nodes<'a> {
    type Item = Node<'a>;

    #[inline]
    fn next(&mut self) -> Option<Node<'a>> {
        let (stored, rest) = self.nodes.split_first()?;
        let (below, siblings) = rest.split_at_checked(stored.descendants as usize)?;
        self.nodes = siblings;
        Some(Node { stored, below, bytes: self.bytes })
    }
}
