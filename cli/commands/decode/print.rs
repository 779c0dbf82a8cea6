//! A field tree as text: one field a line, with its offsets and its bytes.

use std::fmt::Display;
use std::net::IpAddr;
use std::ops::Range;

use callstate_dissector::message::{Message, Node, Tree, Value};

use crate::output::{Context, hexadecimal};
use crate::text::{counted, printable};

/// The most bytes that are shown beside a field.
const BYTES_SHOWN: usize = 6;

pub struct Page<'a> {
    bytes: &'a [u8],
    context: &'a Context,
    lines: String,
}

impl<'a> Page<'a> {
    pub fn new(bytes: &'a [u8], context: &'a Context) -> Self {
        Self { bytes, context, lines: String::new() }
    }

    /// `source` says where the bytes are from, or as what they were read.
    pub fn finish(self, source: &str, message: Option<&Message<'_>>) -> String {
        let name = message.filter(|message| message.message_type().is_some()).map(Message::name);
        let variant =
            message.and_then(Message::ss7_variant).map(|variant| format!("variant {}", variant.name()));
        let facts = [name.map(String::from), variant, Some(counted(self.bytes.len() as u64, "byte"))];
        format!("{source}: {}\n{}", facts.into_iter().flatten().collect::<Vec<_>>().join(", "), self.lines)
    }

    fn line(&mut self, range: Range<usize>, bytes: &[u8], depth: usize, text: &str) {
        let place = match range.len() {
            0 | 1 => range.start.to_string(),
            _ => format!("{}-{}", range.start, range.end - 1),
        };
        let shown = match bytes.len() {
            _ if self.context.is_redacting() => String::new(),
            ..=BYTES_SHOWN => format!("{:<19}", hexadecimal(bytes, " ")),
            _ => format!("{:<19}", hexadecimal(&bytes[..BYTES_SHOWN - 1], " ") + " .."),
        };
        self.lines += &format!("{place:>9}  {shown}{}{}\n", "  ".repeat(depth), printable(text));
    }

    pub fn field(&mut self, range: Range<usize>, depth: usize, name: &str, value: &str) {
        let bytes = self.bytes.get(range.clone()).unwrap_or_default();
        let colon = if value.is_empty() { "" } else { ": " };
        self.line(range, bytes, depth, &format!("{name}{colon}{value}"));
    }

    pub fn bytes(&mut self, range: Range<usize>, name: &str) {
        let value = hexadecimal(&self.bytes[range.clone()], "");
        self.field(range, 0, name, &self.context.personal(&value));
    }

    pub fn damage(&mut self, what: impl Display) {
        self.lines += &format!("damaged: {what}\n");
    }

    /// `start` is where the message begins in the page's bytes.
    pub fn message(&mut self, message: &Message<'_>, tree: &Tree, start: usize) {
        tree.roots(message.bytes()).for_each(|node| self.node(node, "", message, start, 0));
        if let Some(mut damage) = tree.damage() {
            damage.offset += start;
            self.damage(damage);
        }
    }

    fn node(&mut self, node: Node<'_>, parent: &str, message: &Message<'_>, start: usize, depth: usize) {
        let (name, range) = (node.name(), node.range().start + start..node.range().end + start);
        let personal = |text: &str| self.context.personal(text).into_owned();
        let value = match (node.value(), node.label()) {
            (Value::Choice, Some(chosen)) if node.children().all(|child| child.value() == Value::Null) => {
                chosen.into()
            }
            (Value::Record | Value::Choice | Value::List, _) => {
                self.line(range, &[], depth, name);
                return node.children().for_each(|child| self.node(child, name, message, start, depth + 1));
            }
            (Value::Boolean(flag), _) => flag.to_string(),
            (Value::Integer(number), Some(label)) => format!("{label} ({number})"),
            (Value::Integer(number), None) if matches!(name, "opc" | "dpc" | "pointCode") => {
                personal(&number.to_string())
            }
            (Value::Integer(number), None) => number.to_string(),
            (Value::Text(text), _) if parent == "component" && name == "operation" => {
                let operations = message.components().filter_map(|component| component.operation());
                let mut namesakes = operations.filter(|operation| operation.name() == text.to_string());
                format!("{text} ({})", namesakes.next().map_or("", |operation| operation.standard()))
            }
            // These are the standard's words, and no party's.
            (Value::Text(text), _)
                if matches!((parent, name), ("component", "kind" | "error" | "globalCode")) =>
            {
                text.to_string()
            }
            (Value::Text(text), _) => format!("\"{}\"", personal(&text.to_string())),
            (Value::Bytes([]), _) => String::new(),
            (Value::Bytes(bytes), _) => {
                personal(&address(name, bytes).unwrap_or_else(|| hexadecimal(bytes, "").into()))
            }
            _ => String::new(),
        };
        self.field(range, depth, name, &value);
    }
}

fn address(name: &str, bytes: &[u8]) -> Option<String> {
    let address =
        <[u8; 4]>::try_from(bytes).map(IpAddr::from).or(<[u8; 16]>::try_from(bytes).map(IpAddr::from));
    Some(address.ok().filter(|_| name == "ip")?.to_string())
}
