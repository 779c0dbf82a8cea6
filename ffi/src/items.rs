//! Descriptions, and the decoded fields in them.

use std::ffi::c_char;
use std::fmt::Display;
use std::ops::Range;
use std::ptr::null;

use callstate_dissector::message::{Name, Node, Tree, Value};

use crate::buffer::callstate_buffer;
use crate::fields::callstate_type::CALLSTATE_TYPE_BYTES;
use crate::fields::{CATALOGUE, FieldId, Scope, Tracked};

/// One line of a description. The type of its field says which members hold the value.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct callstate_item {
    /// The index for `callstate_field_get`.
    pub field: u32,
    /// 0 at the top. An item lies beneath the last one before it that has a lower depth.
    pub depth: u32,
    /// The bytes of the message that encode it. A computed item has none.
    pub offset: usize,
    pub length: usize,
    pub integer: i64,
    pub text: *const c_char,
    pub bytes: *const u8,
    /// A few words to show after the value, or null.
    pub remark: *const c_char,
}

/// All that is known about a frame or a message.
#[repr(C)]
pub struct callstate_description {
    pub items: *const callstate_item,
    pub item_count: usize,
    /// Its operations, outcomes and broken rules in a few words. It can be empty.
    pub summary: *const c_char,
    /// The sessions that it belongs to, as indexes for `callstate_engine_get_session`.
    pub sessions: *const usize,
    pub session_count: usize,
    /// Other sessions whose outcome changed as it was read, as when a timer ran out.
    pub settled: *const usize,
    pub settled_count: usize,
}

/// A ROSE component, as its node in the tree shows it.
pub(crate) struct Component<'a> {
    pub kind: String,
    pub invoke_id: Option<i64>,
    pub operation: Option<String>,
    pub error: Option<String>,
    node: Node<'a>,
}

impl<'a> Component<'a> {
    fn read(node: Node<'a>) -> Self {
        let text = |name| node.child(name)?.text().map(|text| text.to_string());
        let integer = |name| node.child(name)?.integer();
        let global = node.child("globalCode").and_then(|code| match code.value() {
            Value::Text(identifier) => Some(Name::Global(identifier)),
            _ => None,
        });
        let code = integer("localCode").map(Name::Local).or(global);
        let kind = text("kind").unwrap_or_default();
        let (operation, error) = match kind.as_str() {
            "error" => (None, code),
            _ => (code, integer("problemCode").map(Name::Local)),
        };
        Self {
            kind,
            invoke_id: integer("invokeId"),
            operation: text("operation").or(operation.map(|code| code.to_string())),
            error: text("error").or(error.map(|code| code.to_string())),
            node,
        }
    }

    /// Those of a message, in order.
    pub fn all(tree: &'a Tree, bytes: &'a [u8]) -> Vec<Self> {
        let envelopes = tree.roots(bytes).filter(|root| root.name() == "supplementaryService");
        envelopes.flat_map(Node::children).filter(|node| node.name() == "component").map(Self::read).collect()
    }

    /// `begin3PTY`, or `begin3PTY error notSubscribed`.
    pub fn phrase(&self) -> String {
        let kind = (self.kind != "invoke").then_some(self.kind.as_str());
        let words = [self.operation.as_deref(), kind, self.error.as_deref()];
        words.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

/// Appends items to a buffer.
pub(crate) struct Writer<'a> {
    pub buffer: &'a mut callstate_buffer,
    pub depth: u32,
    pub summary: Vec<String>,
}

impl<'a> Writer<'a> {
    pub fn new(buffer: &'a mut callstate_buffer) -> Self {
        buffer.clear();
        Self { buffer, depth: 0, summary: Vec::new() }
    }

    pub fn finish(&self, sessions: &[usize], settled: &[usize]) -> callstate_description {
        callstate_description {
            items: self.buffer.items.as_ptr(),
            item_count: self.buffer.items.len(),
            summary: self.buffer.word(&self.summary.join(", ")),
            sessions: self.buffer.array(sessions),
            session_count: sessions.len(),
            settled: self.buffer.array(settled),
            settled_count: settled.len(),
        }
    }

    pub fn summarise(&mut self, phrase: String) {
        if !phrase.is_empty() && !self.summary.contains(&phrase) {
            self.summary.push(phrase);
        }
    }

    pub fn item(&mut self, field: FieldId, range: Range<usize>) -> &mut callstate_item {
        let (depth, offset, length) = (self.depth, range.start, range.len());
        let (text, bytes, remark) = (null(), null(), null());
        self.buffer.items.push_mut(callstate_item {
            field,
            depth,
            offset,
            length,
            integer: 0,
            text,
            bytes,
            remark,
        })
    }

    pub fn word(&mut self, field: Tracked, word: &str) {
        self.item(field as FieldId, 0..0).text = self.buffer.word(word);
    }

    pub fn text(&mut self, field: Tracked, text: impl Display) {
        self.item(field as FieldId, 0..0).text = self.buffer.text(text);
    }

    pub fn number(&mut self, field: Tracked, number: u64) {
        self.item(field as FieldId, 0..0).integer = number.try_into().unwrap_or(i64::MAX);
    }

    /// Adds to the last item.
    pub fn remark(&mut self, remark: impl Display) {
        let remark = self.buffer.text(remark);
        self.buffer.items.last_mut().into_iter().for_each(|item| item.remark = remark);
    }

    /// Writes what `children` writes beneath the last item.
    pub fn beneath(&mut self, children: impl FnOnce(&mut Self)) {
        self.depth += 1;
        children(self);
        self.depth -= 1;
    }

    /// The head of a message.
    pub fn message(&mut self, name: &str, bytes: &[u8], in_frame: Option<u32>) {
        let (text, copy) = (self.buffer.word(name), self.buffer.array(bytes));
        let item = self.item(Tracked::Message as FieldId, 0..bytes.len());
        (item.text, item.bytes, item.integer) = (text, copy, in_frame.map_or(-1, i64::from));
    }

    /// The fields of a message. `links` adds to each component, which it is given with its place.
    pub fn tree(
        &mut self,
        tree: &Tree,
        bytes: &[u8],
        components: &[Component<'_>],
        with_routine: bool,
        links: &mut dyn FnMut(&mut Self, usize),
    ) {
        let mut walk = Walk { bytes, components, links };
        let roots = tree.roots(bytes).filter(|root| with_routine || !CATALOGUE.is_routine(root.field()));
        roots.for_each(|root| walk.node(self, root, Scope::default()));
        if let Some(damage) = tree.damage() {
            let range = damage.offset.min(bytes.len())..bytes.len();
            self.item(Tracked::Damage as FieldId, range).text = self.buffer.text(damage);
        }
    }
}

struct Walk<'a, 'w> {
    bytes: &'a [u8],
    components: &'a [Component<'a>],
    links: &'a mut dyn FnMut(&mut Writer<'w>, usize),
}

impl<'w> Walk<'_, 'w> {
    fn node(&mut self, out: &mut Writer<'w>, node: Node<'_>, scope: Scope) {
        let value = node.value();
        let (field, scope) = CATALOGUE.find(scope, node.field(), value);
        let end = node.range().end.min(self.bytes.len());
        let range = node.range().start.min(end)..end;
        let (mut text, mut bytes) = (null(), None);
        let mut integer = 0;
        match value {
            Value::Boolean(value) => integer = value.into(),
            Value::Integer(value) => integer = value,
            Value::Text(value) => text = out.buffer.text(value),
            Value::Bytes(value) => bytes = Some(value),
            _ if CATALOGUE.value_type(field) == CALLSTATE_TYPE_BYTES => {
                bytes = Some(&self.bytes[range.clone()])
            }
            _ => {}
        }
        let (bytes, integer) =
            bytes.map_or((null(), integer), |bytes| (out.buffer.array(bytes), bytes.len() as i64));
        let item = out.item(field, range.clone());
        (item.integer, item.text, item.bytes) = (integer, text, bytes);

        let is_this = |component: &Component<'_>| {
            std::ptr::eq(component.node.field(), node.field()) && component.node.range() == node.range()
        };
        let place = self.components.iter().position(is_this);
        if let Some(place) = place {
            out.remark(self.components[place].phrase());
        } else if let (Value::Choice, Some(chosen)) = (value, node.label()) {
            out.remark(chosen);
        }
        out.beneath(|out| {
            node.children().for_each(|child| self.node(out, child, scope));
            let Some(place) = place else { return };
            // The tree gives a code that has no name as a number alone.
            let Component { operation, error, .. } = &self.components[place];
            for (field, child, name) in
                [(Tracked::Operation, "operation", operation), (Tracked::Error, "error", error)]
            {
                if let (None, Some(name)) = (node.child(child), name) {
                    out.item(field as FieldId, range.clone()).text = out.buffer.word(name);
                }
            }
            (self.links)(out, place);
        });
    }
}
