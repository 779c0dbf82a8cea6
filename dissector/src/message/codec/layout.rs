//! Octets and bits at fixed places: how Q.931 elements and ISUP parameters are declared.

pub(crate) use super::layout_walk::decode;
use super::schema::{BOOLEAN, Field, IA5, INTEGER, OCTETS, Type, field};
use super::tree::Tree;

/// The type of a number whose values have names: `named![0 "idle", 1 "active"]`.
macro_rules! named {
    ($($value:literal $name:literal),+ $(,)?) => {
        $crate::message::codec::schema::Type::Named(&[$(($value, $name)),+])
    };
}
pub(crate) use named;

/// Some bits of an octet, as a boolean or as a number shifted down to bit 1.
#[derive(Debug)]
pub(crate) struct Bits(pub(super) u8, pub(super) Field);

pub(crate) const fn bits(mask: u8, name: &'static str, ty: &'static Type) -> Bits {
    Bits(mask, field(name, ty))
}

pub(crate) const fn flag(mask: u8, name: &'static str) -> Bits {
    bits(mask, name, &BOOLEAN)
}

pub(crate) const fn count(mask: u8, name: &'static str) -> Bits {
    bits(mask, name, &INTEGER)
}

pub(crate) const fn rest_as_bytes(name: &'static str) -> Part {
    Part::Rest(field(name, &OCTETS))
}

pub(crate) const fn rest_as_text(name: &'static str) -> Part {
    Part::Rest(field(name, &IA5))
}

/// What decides between two readings.
#[derive(Debug)]
pub(crate) enum Test {
    Never,
    /// The next octet, under a mask, has a value.
    Next(u8, u8),
    /// The octet at an offset in the contents, under a mask, has a value.
    At(usize, u8, u8),
    /// The number that was last read under this name has a value.
    Is(&'static str, i64),
    /// At least so many octets are left.
    Left(usize),
}

/// A step through the contents. The walk ends with the contents, since trailing octets are often optional.
#[derive(Debug)]
pub(crate) enum Part {
    Octet(&'static [Bits]),
    /// Octets N, Na, Nb and so on: bit 8 is set in the last that is present (Q.931 4.5.1).
    Group(&'static [&'static [Bits]]),
    /// Bits of the octet so far ahead, which another part will take.
    Peek(usize, &'static [Bits]),
    /// An unsigned number of so many octets, the most significant first.
    Number(usize, Field),
    /// An unsigned number of so many bits in whole octets, the least significant first: a point code.
    LowFirst(usize, Field),
    /// An unsigned number in bits 7 to 1 of each octet of a group.
    Extended(Field),
    /// The contents may not end here: the field of this name must follow.
    Needs(&'static str),
    If(Test, &'static [Part]),
    Either(Test, &'static [Part], &'static [Part]),
    /// Parts that share so many octets, which are "the rest" to them.
    Within(usize, &'static [Part]),
    /// As `Within`, after an octet that gives the count.
    Counted(&'static [Part]),
    /// The rest, as text or bytes.
    Rest(Field),
    /// The rest, as address signals, with the test that says that their number is odd.
    Signals(Test, Field),
    /// The rest, as a list of numbers: one from each octet, under a mask. The field's type is a list.
    Each(u8, Field),
    /// The rest, as a list: the field's type is a list of an item that has a layout.
    Repeat(Field),
    /// The rest, by a decoder of its own that adds nodes beneath the field. It is given the rest and the message.
    Nested(Field, fn(&[u8], &[u8], &mut Tree)),
}

/// Stands for octets that a layout does not declare.
pub(crate) static SURPLUS: Field = field("surplus", &OCTETS);

impl Part {
    /// Two readings of one place can each have a field of the same name, and then of the same shape.
    pub fn fields(&'static self) -> Vec<&'static Field> {
        match self {
            Self::Octet(octet) | Self::Peek(_, octet) => octet.iter().map(|bits| &bits.1).collect(),
            Self::Group(octets) => octets.iter().copied().flatten().map(|bits| &bits.1).collect(),
            Self::Needs(_) => Vec::new(),
            Self::If(_, parts) | Self::Within(_, parts) | Self::Counted(parts) => {
                parts.iter().flat_map(Self::fields).collect()
            }
            Self::Either(_, then, otherwise) => {
                then.iter().chain(*otherwise).flat_map(Self::fields).collect()
            }
            Self::Number(_, field) | Self::LowFirst(_, field) | Self::Extended(field) => vec![field],
            Self::Rest(field) | Self::Signals(_, field) | Self::Each(_, field) => vec![field],
            Self::Repeat(field) | Self::Nested(field, _) => vec![field],
        }
    }
}

#[cfg(test)]
pub(crate) mod testing {
    //! What the tests of the Q.931 and ISUP layouts share.

    use std::mem::discriminant;

    use super::super::damage::Damage;
    use super::super::tree::Span;
    use super::*;
    use crate::message::{Node, Value};

    fn show(node: Node<'_>) -> String {
        let below = || node.children().map(show).collect::<Vec<_>>().join(", ");
        let value = match node.value() {
            Value::Boolean(false) => return format!("!{}", node.name()),
            Value::Boolean(true) | Value::Null => return node.name().into(),
            Value::Integer(value) => node.label().map_or(value.to_string(), String::from),
            Value::Bytes(bytes) => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
            Value::Text(text) => format!("'{text}'"),
            Value::Record | Value::Choice | Value::List => format!("({})", below()),
        };
        format!("{}={value}", node.name())
    }

    fn tree_of(field: &'static Field, contents: &[u8]) -> (Tree, Result<(), Damage>) {
        let mut tree = Tree::default();
        let result = decode(field, field.ty, contents, Span::new(0, contents.len()), contents, &mut tree);
        (tree, result)
    }

    /// The decoded contents on one line, and then any damage.
    pub fn read(field: &'static Field, contents: &[u8]) -> String {
        let (tree, result) = tree_of(field, contents);
        let line: String = tree.roots(contents).map(show).collect();
        result.map_or_else(|damage| format!("{line} but {damage}"), |()| line.clone())
    }

    /// Whatever the contents, every node lies within its parent.
    pub fn assert_ranges_nest(field: &'static Field, contents: &[u8]) {
        let (tree, _) = tree_of(field, contents);
        for parent in tree.roots(contents).flat_map(Node::walk) {
            for child in parent.children() {
                let (outer, inner) = (parent.range(), child.range());
                assert!(outer.start <= inner.start && inner.end <= outer.end, "{}", child.name());
            }
        }
    }

    /// Names are filter names and JSON keys: one name under one parent must mean one kind of value.
    pub fn assert_well_named(field: &'static Field) {
        let name = field.name;
        assert!(name.starts_with(|c: char| c.is_ascii_lowercase()), "{name}");
        assert!(name.chars().all(|c| c.is_ascii_alphanumeric()), "{name}");
        assert!(field.ty.names().is_sorted_by(|a, b| a.0 < b.0), "the values of {name}");
        let children = field.children();
        for child in &children {
            let mut namesakes = children.iter().filter(|other| other.name == child.name);
            let shape = discriminant(&child.shape());
            assert!(namesakes.all(|other| discriminant(&other.shape()) == shape), "{name}.{}", child.name);
            assert_well_named(child);
        }
    }
}
