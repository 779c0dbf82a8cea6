//! Octets and bits at fixed places: one walker for Q.931 elements and ISUP parameters.

use super::damage::{Damage, Flaw};
use super::schema::{Field, OCTETS, Type, field};
use super::text::Encoding;
use super::tree::{Content, Span, Tree};

/// Some bits of an octet, as a boolean or as a number shifted down to bit 1.
#[derive(Debug)]
pub(crate) struct Bits(u8, Field);

pub(crate) const fn bits(mask: u8, name: &'static str, ty: &'static Type) -> Bits {
    Bits(mask, field(name, ty))
}

/// A step through the contents. The walk ends with the contents, since trailing octets are often optional.
#[derive(Debug)]
pub(crate) enum Part {
    Octet(&'static [Bits]),
    /// Octets N, Na, Nb and so on: bit 8 is set in the last that is present (Q.931 4.5.1).
    Group(&'static [&'static [Bits]]),
    /// An unsigned number of so many octets, the most significant first.
    Number(usize, Field),
    /// Parts that are present when the next octet, under a mask, has a value.
    IfNext(u8, u8, &'static [Part]),
    /// Parts that are present when the octet at an offset in the contents, under a mask, has a value.
    IfOctet(usize, u8, u8, &'static [Part]),
    /// So many octets, as text or bytes.
    Fixed(usize, Field),
    /// The rest, as text or bytes.
    Rest(Field),
    /// The rest, as address signals. Their number is odd where the octet at an offset, under a mask, is not 0.
    Signals(usize, u8, Field),
    /// The rest, as a list: the field's type is a list of an item that has a layout.
    Repeat(Field),
    /// The rest, by a decoder of its own that adds nodes beneath the field. It is given the rest and the message.
    Nested(Field, fn(&[u8], &[u8], &mut Tree)),
}

/// Stands for octets that follow all that a layout declares.
pub(crate) static SURPLUS: Field = field("surplus", &OCTETS);

impl Part {
    pub fn fields(&'static self) -> Vec<&'static Field> {
        match self {
            Self::Octet(octet) => octet.iter().map(|bits| &bits.1).collect(),
            Self::Group(octets) => octets.iter().copied().flatten().map(|bits| &bits.1).collect(),
            Self::IfNext(.., parts) | Self::IfOctet(.., parts) => {
                parts.iter().flat_map(Self::fields).collect()
            }
            Self::Number(_, field) | Self::Fixed(_, field) | Self::Signals(.., field) => vec![field],
            Self::Rest(field) | Self::Repeat(field) | Self::Nested(field, _) => vec![field],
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
    let mut walker = Walker { contents, rest: contents, message, tree };
    let Type::Layout(parts) = ty else {
        walker.string(field, contents, whole);
        return Ok(());
    };
    let parent = walker.tree.push(field, Content::Record, whole);
    let result = walker.parts(parts);
    if !walker.rest.is_empty() {
        walker.string(&SURPLUS, walker.rest, Span::of(walker.rest, message));
    }
    tree.close(parent, whole.end as usize);
    result
}

struct Walker<'a> {
    contents: &'a [u8],
    rest: &'a [u8],
    message: &'a [u8],
    tree: &'a mut Tree,
}

impl<'a> Walker<'a> {
    fn take(&mut self, count: usize, name: &'static str) -> Result<(&'a [u8], Span), Damage> {
        let offset = Span::of(self.rest, self.message).start as usize;
        let (rest, taken) = nom::bytes::complete::take::<_, _, Flaw>(count)(self.rest)
            .map_err(|error| Damage::new(error.into(), name, offset))?;
        self.rest = rest;
        Ok((taken, Span::of(taken, self.message)))
    }

    fn string(&mut self, field: &'static Field, bytes: &[u8], whole: Span) {
        let span = Span::of(bytes, self.message);
        let content = match field.ty {
            Type::Text(..) => Content::Text(span, Encoding::Legacy),
            Type::Null => Content::Null,
            _ => Content::Bytes(span),
        };
        self.tree.push(field, content, whole);
    }

    fn octet(&mut self, fields: &'static [Bits]) -> Result<u8, Damage> {
        let (taken, span) = self.take(1, "octet")?;
        for Bits(mask, field) in fields {
            let value = (taken[0] & mask) >> mask.trailing_zeros();
            let content = match field.ty {
                Type::Boolean => Content::Boolean(value != 0),
                _ => Content::Integer(value.into()),
            };
            self.tree.push(field, content, span);
        }
        Ok(taken[0])
    }

    fn parts(&mut self, parts: &'static [Part]) -> Result<(), Damage> {
        for part in parts {
            let Some(&next) = self.rest.first() else { break };
            let earlier = |offset: usize, mask: u8| self.contents.get(offset).map(|octet| octet & mask);
            match part {
                Part::Octet(fields) => _ = self.octet(fields)?,
                Part::Group(octets) => {
                    let mut octets = octets.iter().copied();
                    while self.octet(octets.next().unwrap_or_default())? & 0x80 == 0 && !self.rest.is_empty()
                    {
                    }
                }
                Part::Number(count, field) => {
                    let (taken, span) = self.take(*count, field.name)?;
                    let value = taken.iter().fold(0, |sum, &byte| sum << 8 | i64::from(byte));
                    self.tree.push(field, Content::Integer(value), span);
                }
                Part::IfNext(mask, value, parts) if next & mask == *value => self.parts(parts)?,
                Part::IfOctet(at, mask, value, parts) if earlier(*at, *mask) == Some(*value) => {
                    self.parts(parts)?
                }
                Part::IfNext(..) | Part::IfOctet(..) => {}
                Part::Fixed(count, field) => {
                    let (taken, span) = self.take(*count, field.name)?;
                    self.string(field, taken, span);
                }
                Part::Rest(field) => {
                    let (taken, span) = self.take(self.rest.len(), field.name)?;
                    self.string(field, taken, span);
                }
                Part::Signals(at, mask, field) => {
                    let odd = earlier(*at, *mask).is_some_and(|bits| bits != 0);
                    let (_, span) = self.take(self.rest.len(), field.name)?;
                    self.tree.push(field, Content::Text(span, Encoding::Signals { odd }), span);
                }
                Part::Repeat(field) => self.repeat(field)?,
                Part::Nested(field, decode) => {
                    let (taken, span) = self.take(self.rest.len(), field.name)?;
                    let parent = self.tree.push(field, Content::Record, span);
                    decode(taken, self.message, self.tree);
                    self.tree.close(parent, span.end as usize);
                }
            }
        }
        Ok(())
    }

    fn repeat(&mut self, field: &'static Field) -> Result<(), Damage> {
        let Type::SequenceOf(item @ Field { ty: Type::Layout(parts), .. }, _) = field.ty else {
            return Ok(());
        };
        let offset = |walker: &Self| Span::of(walker.rest, walker.message).start as usize;
        let list = self.tree.push(field, Content::List, Span::of(self.rest, self.message));
        let (mut result, mut left) = (Ok(()), usize::MAX);
        while result.is_ok() && (1..left).contains(&self.rest.len()) {
            left = self.rest.len();
            let parent = self.tree.push(item, Content::Record, Span::of(self.rest, self.message));
            result = self.parts(parts);
            self.tree.close(parent, offset(self));
        }
        self.tree.close(list, offset(self));
        result
    }
}
