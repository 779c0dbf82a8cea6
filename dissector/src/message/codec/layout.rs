//! Octets and bits at fixed places: one walker for Q.931 elements and ISUP parameters.

use super::damage::{Damage, Flaw};
use super::schema::{BOOLEAN, Field, IA5, INTEGER, OCTETS, Type, field};
use super::text::Encoding;
use super::tree::{Content, Mark, Span, Tree};

/// The type of a number whose values have names: `named![0 "idle", 1 "active"]`.
macro_rules! named {
    ($($value:literal $name:literal),+ $(,)?) => {
        $crate::message::codec::schema::Type::Named(&[$(($value, $name)),+])
    };
}
pub(crate) use named;

/// Some bits of an octet, as a boolean or as a number shifted down to bit 1.
#[derive(Debug)]
pub(crate) struct Bits(u8, Field);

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

/// Adds `contents`, which lie in `message`, to the tree as `field`, with the range `whole`.
pub(crate) fn decode(
    field: &'static Field,
    ty: &Type,
    contents: &[u8],
    whole: Span,
    message: &[u8],
    tree: &mut Tree,
) -> Result<(), Damage> {
    let mut walker = Walker { contents, rest: contents, message, start: tree.mark(), tree };
    let Type::Layout(parts) = ty else {
        walker.string(field, contents, whole);
        return Ok(());
    };
    let parent = walker.tree.push(field, Content::Record, whole);
    let result = walker.all(parts);
    tree.close(parent, whole.end as usize);
    result
}

struct Walker<'a> {
    contents: &'a [u8],
    rest: &'a [u8],
    message: &'a [u8],
    start: Mark,
    tree: &'a mut Tree,
}

impl<'a> Walker<'a> {
    fn span(&self, bytes: &[u8]) -> Span {
        Span::of(bytes, self.message)
    }

    fn offset(&self) -> usize {
        self.span(self.rest).start as usize
    }

    fn take(&mut self, count: usize, name: &'static str) -> Result<&'a [u8], Damage> {
        let (rest, taken) = nom::bytes::complete::take::<_, _, Flaw>(count)(self.rest)
            .map_err(|error| Damage::new(error.into(), name, self.offset()))?;
        self.rest = rest;
        Ok(taken)
    }

    fn take_rest(&mut self) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.len());
        taken
    }

    fn take_group(&mut self) -> &'a [u8] {
        let length =
            self.rest.iter().position(|octet| octet & 0x80 != 0).map_or(self.rest.len(), |at| at + 1);
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn holds(&self, test: &Test) -> bool {
        match *test {
            Test::Never => false,
            Test::Next(mask, value) => self.rest.first().is_some_and(|octet| octet & mask == value),
            Test::At(at, mask, value) => self.contents.get(at).is_some_and(|octet| octet & mask == value),
            Test::Is(name, value) => {
                let earlier = self.tree.since(self.start, self.message).filter(|node| node.name() == name);
                earlier.last().and_then(|node| node.integer()) == Some(value)
            }
            Test::Left(count) => self.rest.len() >= count,
        }
    }

    fn string(&mut self, field: &'static Field, bytes: &[u8], whole: Span) {
        let content = match field.ty {
            Type::Text(..) => Content::Text(self.span(bytes), Encoding::Legacy),
            Type::Null => Content::Null,
            _ => Content::Bytes(self.span(bytes)),
        };
        self.tree.push(field, content, whole);
    }

    fn number(&mut self, field: &'static Field, value: i64, octets: &[u8]) {
        let content = match field.ty {
            Type::Boolean => Content::Boolean(value != 0),
            _ => Content::Integer(value),
        };
        self.tree.push(field, content, self.span(octets));
    }

    fn octet(&mut self, fields: &'static [Bits], octet: &u8) {
        for Bits(mask, field) in fields {
            self.number(field, ((octet & mask) >> mask.trailing_zeros()).into(), std::slice::from_ref(octet));
        }
    }

    fn surplus(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.string(&SURPLUS, bytes, self.span(bytes));
        }
    }

    /// Follows the parts, and keeps whatever they leave.
    fn all(&mut self, parts: &'static [Part]) -> Result<(), Damage> {
        let result = self.parts(parts);
        let left = self.take_rest();
        self.surplus(left);
        result
    }

    fn parts(&mut self, parts: &'static [Part]) -> Result<(), Damage> {
        for part in parts {
            match (part, self.rest) {
                (Part::Needs(name), []) => return Err(Damage::new(Flaw::Missing, name, self.offset())),
                (_, []) => break,
                _ => self.part(part)?,
            }
        }
        Ok(())
    }

    /// At least one octet is left.
    fn part(&mut self, part: &'static Part) -> Result<(), Damage> {
        let append = |sum: i64, &octet: &u8| sum << 8 | i64::from(octet);
        match part {
            Part::Octet(fields) => {
                let taken = self.take(1, "octet")?;
                self.octet(fields, &taken[0]);
            }
            Part::Group(declared) => {
                let taken = self.take_group();
                declared.iter().zip(taken).for_each(|(fields, octet)| self.octet(fields, octet));
                self.surplus(taken.get(declared.len()..).unwrap_or_default());
            }
            Part::Peek(ahead, fields) => {
                self.rest.get(*ahead).into_iter().for_each(|octet| self.octet(fields, octet));
            }
            Part::Number(count, field) => {
                let taken = self.take(*count, field.name)?;
                self.number(field, taken.iter().fold(0, append), taken);
            }
            Part::LowFirst(width, field) => {
                let taken = self.take(width.div_ceil(8), field.name)?;
                self.number(field, taken.iter().rev().fold(0, append) & ((1 << width) - 1), taken);
            }
            Part::Extended(field) => {
                let taken = self.take_group();
                self.number(
                    field,
                    taken.iter().fold(0, |sum, octet| sum << 7 | i64::from(octet & 0x7f)),
                    taken,
                );
            }
            Part::If(test, parts) if self.holds(test) => self.parts(parts)?,
            Part::If(..) | Part::Needs(_) => {}
            Part::Either(test, then, otherwise) => {
                self.parts(if self.holds(test) { then } else { otherwise })?
            }
            Part::Within(count, parts) => self.within(*count, parts)?,
            Part::Counted(parts) => {
                let count = self.take(1, "length")?[0];
                self.within(count.into(), parts)?;
            }
            Part::Rest(field) => {
                let taken = self.take_rest();
                self.string(field, taken, self.span(taken));
            }
            Part::Signals(odd, field) => {
                let (odd, taken) = (self.holds(odd), self.take_rest());
                let span = self.span(taken);
                self.tree.push(field, Content::Text(span, Encoding::Signals { odd }), span);
            }
            Part::Each(mask, field) => self.list(field, |walker, item| {
                let taken = walker.take(1, item.name)?;
                walker.number(item, (taken[0] & mask).into(), taken);
                Ok(())
            })?,
            Part::Repeat(field) => self.list(field, Self::item)?,
            Part::Nested(field, decode) => {
                let taken = self.take_rest();
                let parent = self.tree.push(field, Content::Record, self.span(taken));
                decode(taken, self.message, self.tree);
                self.tree.close(parent, self.offset());
            }
        }
        Ok(())
    }

    fn within(&mut self, count: usize, parts: &'static [Part]) -> Result<(), Damage> {
        let (inner, after) = self.rest.split_at_checked(count).ok_or_else(|| {
            let name = parts.iter().flat_map(Part::fields).next().map_or("octets", Field::name);
            Damage::new(Flaw::Truncated, name, self.offset())
        })?;
        self.rest = inner;
        let result = self.all(parts);
        self.rest = after;
        result
    }

    fn item(&mut self, item: &'static Field) -> Result<(), Damage> {
        let Type::Layout(parts) = item.ty else { return Ok(()) };
        let parent = self.tree.push(item, Content::Record, self.span(self.rest));
        let result = self.parts(parts);
        self.tree.close(parent, self.offset());
        result
    }

    fn list(
        &mut self,
        field: &'static Field,
        read: impl Fn(&mut Self, &'static Field) -> Result<(), Damage>,
    ) -> Result<(), Damage> {
        let Type::SequenceOf(item, _) = field.ty else { return Ok(()) };
        let list = self.tree.push(field, Content::List, self.span(self.rest));
        let (mut result, mut left) = (Ok(()), usize::MAX);
        // An item that takes nothing would repeat for ever.
        while result.is_ok() && (1..left).contains(&self.rest.len()) {
            left = self.rest.len();
            result = read(self, item);
        }
        self.tree.close(list, self.offset());
        result
    }
}

#[cfg(test)]
pub(crate) mod testing {
    //! What the tests of the Q.931 and ISUP layouts share.

    use std::mem::discriminant;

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
