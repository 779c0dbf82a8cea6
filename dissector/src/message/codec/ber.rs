//! Basic Encoding Rules (X.690): one walker for every declared type.

use super::ber_tlv::joined_segments;
pub(crate) use super::ber_tlv::{Id, Tlv, integer, tlv};
use super::damage::{Damage, DecodeError};
use super::schema::{
    ANY, BOOLEAN, Bounds, Charset, Field, INTEGER, Members, OBJECT_IDENTIFIER, OCTETS, Tag, Type, field,
};
use super::text::Encoding;
use super::tree::{Content, MAX_DEPTH, Span, Tree};

/// The fields of the generic tree, which shows a value that has no declaration.
pub(crate) static GENERIC: Field = field("value", &Type::Set(&GENERIC_PARTS));
static GENERIC_PARTS: [Field; 7] = [
    field("tag", &INTEGER),
    field("items", &Type::SetOf(&GENERIC)),
    field("boolean", &BOOLEAN),
    field("integer", &INTEGER),
    field("objectIdentifier", &OBJECT_IDENTIFIER),
    field("text", &Type::Text(Charset::Legacy, Bounds::ANY_SIZE)),
    field("octets", &OCTETS),
];
pub(crate) static UNDECLARED: Field = field("undeclared", &ANY);

/// Adds `value`, which lies in `message`, to the tree as `field`. After a decode error the tree keeps what came before.
pub(crate) fn decode(
    field: &'static Field,
    value: Tlv<'_>,
    message: &[u8],
    tree: &mut Tree,
) -> Result<(), Damage> {
    let mut walker = Walker { message, tree, damage: None };
    if accepts(field, value.id) {
        let _ = walker.field(field, &value, 0);
    } else {
        walker.stop(DecodeError::Unexpected, field, value.whole);
    }
    walker.damage.map_or(Ok(()), Err)
}

/// Whether a value of `field` can begin with this tag.
#[inline(always)]
fn accepts(field: &Field, id: Id) -> bool {
    match field.tag {
        Tag::Implicit(number) | Tag::Explicit(number) => id == Id::Context(number),
        Tag::Natural => type_accepts(field.ty, id),
    }
}

#[inline(never)]
fn alternative(members: &Members, id: Id) -> Option<&'static Field> {
    let accepting = |fields: &'static [Field]| fields.iter().find(|field| accepts(field, id));
    accepting(members.root).or_else(|| accepting(members.additions?))
}

#[inline(always)]
fn type_accepts(ty: &Type, id: Id) -> bool {
    let universal = match ty {
        Type::Application(number, _) => return id == Id::Application(*number),
        Type::Choice(members) => return alternative(members, id).is_some(),
        Type::Any => return true,
        Type::Boolean => 1,
        Type::Integer(_) | Type::OpenInteger(_) | Type::Named(_) | Type::CharacterSet => 2,
        Type::Bits(_) => 3,
        Type::Octets(_) | Type::Layout(_) | Type::Text(Charset::Legacy, _) => 4,
        Type::Null => 5,
        Type::ObjectIdentifier => 6,
        Type::Enumerated { .. } => 10,
        Type::Sequence(_) | Type::SequenceOf(..) => 16,
        Type::Set(_) | Type::SetOf(_) => 17,
        Type::Text(Charset::Numeric, _) => 18,
        Type::Text(Charset::Ia5 | Charset::Alphabet(_), _) => 22,
        Type::Text(Charset::GeneralizedTime, _) => 24,
        Type::Text(Charset::Bmp, _) => 30,
    };
    id == Id::Universal(universal)
}

/// The walk ends here, for the reason in `Walker::damage`.
struct Stop;

struct Walker<'a> {
    message: &'a [u8],
    tree: &'a mut Tree,
    /// What stopped the walk, or else the first value outside its range, which does not.
    damage: Option<Damage>,
}

impl Walker<'_> {
    fn span(&self, part: &[u8]) -> Span {
        Span::of(part, self.message)
    }

    #[cold]
    fn stop(&mut self, error: DecodeError, field: &Field, at: &[u8]) -> Stop {
        self.damage = Some(Damage::new(error, field.name, self.span(at).start as usize));
        Stop
    }

    #[inline(always)]
    fn next<'v>(&mut self, within: &Field, input: &mut &'v [u8]) -> Result<Option<Tlv<'v>>, Stop> {
        if input.is_empty() {
            return Ok(None);
        }
        let (rest, value) = tlv(input).map_err(|error| self.stop(error.into(), within, input))?;
        *input = rest;
        Ok(Some(value))
    }

    fn require(&mut self, holds: bool, field: &Field, at: &[u8]) {
        if !holds && self.damage.is_none() {
            self.stop(DecodeError::OutOfRange, field, at);
        }
    }

    #[inline(always)]
    fn integer(&mut self, field: &Field, value: &Tlv<'_>) -> Result<i64, Stop> {
        integer(value.contents).map_err(|error| self.stop(error, field, value.whole))
    }

    #[inline(always)]
    fn field(&mut self, field: &'static Field, value: &Tlv<'_>, depth: usize) -> Result<(), Stop> {
        if depth > MAX_DEPTH {
            return Err(self.stop(DecodeError::Limit, field, value.whole));
        }
        match (field.tag, field.ty) {
            // X.680 31.2.7: a tag on a CHOICE or on an open type is always explicit.
            (Tag::Explicit(_), _) | (Tag::Implicit(_), Type::Choice(_) | Type::Any) => {
                self.wrapped(field, value, depth)
            }
            _ => self.contents(field, field.ty, value, depth),
        }
    }

    #[inline(never)]
    fn wrapped(&mut self, field: &'static Field, value: &Tlv<'_>, depth: usize) -> Result<(), Stop> {
        match self.next(field, &mut { value.contents })? {
            Some(inner) if type_accepts(field.ty, inner.id) => self.contents(field, field.ty, &inner, depth),
            _ => Err(self.stop(DecodeError::Unexpected, field, value.whole)),
        }
    }

    #[inline(always)]
    fn contents(
        &mut self,
        field: &'static Field,
        ty: &Type,
        value: &Tlv<'_>,
        depth: usize,
    ) -> Result<(), Stop> {
        match ty {
            Type::Sequence(members) => self.sequence(field, members, value, depth + 1),
            Type::Choice(members) => self.choice(field, members, value, depth + 1),
            _ => self.simple(field, ty, value, depth),
        }
    }

    #[inline(never)]
    fn simple(
        &mut self,
        field: &'static Field,
        ty: &Type,
        value: &Tlv<'_>,
        depth: usize,
    ) -> Result<(), Stop> {
        let (bytes, span) = (value.contents, self.span(value.whole));
        let content = match ty {
            Type::Application(_, inner) => return self.contents(field, inner, value, depth),
            Type::Any => return self.generic(field, value, depth),
            Type::Sequence(_) | Type::Choice(_) => return self.contents(field, ty, value, depth),
            Type::Set(members) => return self.items(field, Content::Record, members, value, depth + 1),
            Type::SequenceOf(item, _) | Type::SetOf(item) => {
                return self.items(field, Content::List, std::slice::from_ref(*item), value, depth + 1);
            }
            Type::Layout(_) => {
                let result = super::layout::decode(field, ty, bytes, span, self.message, self.tree);
                return result.map_err(|damage| {
                    self.damage = Some(damage);
                    Stop
                });
            }
            Type::Octets(bounds) | Type::Text(_, bounds)
                if value.is_constructed()
                    && let Some(joined) = joined_segments(bytes) =>
            {
                self.constructed_string(field, ty, bounds, value, joined.len())
            }
            Type::Null => Content::Null,
            Type::Boolean => Content::Boolean(self.integer(field, value)? != 0),
            Type::Named(_) | Type::OpenInteger(_) | Type::Enumerated { root: Some(_), .. } => {
                Content::Integer(self.integer(field, value)?)
            }
            Type::Integer(bounds) => {
                let number = self.integer(field, value)?;
                self.require(bounds.contain(number), field, value.whole);
                Content::Integer(number)
            }
            Type::Enumerated { names, root: None } => {
                let number = self.integer(field, value)?;
                self.require(names.iter().any(|name| name.0 == number), field, value.whole);
                Content::Integer(number)
            }
            Type::CharacterSet => {
                let number = self.integer(field, value)?;
                self.tree.recode_last(number.try_into().unwrap_or(0));
                Content::Integer(number)
            }
            Type::Octets(bounds) => {
                self.require(bounds.contain(bytes.len() as i64), field, value.whole);
                Content::Bytes(self.span(bytes))
            }
            Type::Bits(_) => Content::Bytes(self.span(bytes.get(1..).unwrap_or(bytes))),
            Type::Text(Charset::Bmp, _) => Content::Text(self.span(bytes), Encoding::Bmp),
            Type::Text(_, bounds) => {
                self.require(bounds.contain(bytes.len() as i64), field, value.whole);
                Content::Text(self.span(bytes), Encoding::Legacy)
            }
            Type::ObjectIdentifier => Content::Text(self.span(bytes), Encoding::ObjectIdentifier),
        };
        self.tree.push(field, content, span);
        Ok(())
    }

    /// A string that is sent in segments, which together have `length` octets.
    #[cold]
    fn constructed_string(
        &mut self,
        field: &Field,
        ty: &Type,
        size: &Bounds,
        value: &Tlv<'_>,
        length: usize,
    ) -> Content {
        const BMP: u8 = 8;
        let segments = self.span(value.contents);
        if matches!(ty, Type::Text(Charset::Bmp, _)) {
            return Content::Text(segments, Encoding::Segments(BMP));
        }
        self.require(size.contain(length as i64), field, value.whole);
        match (ty, tlv(value.contents)) {
            (Type::Text(..), _) => Content::Text(segments, Encoding::Segments(0)),
            (_, Ok(([], only))) if !only.is_constructed() => Content::Bytes(self.span(only.contents)),
            // Bytes are borrowed from the message, so several segments keep their tags and lengths.
            _ => Content::Bytes(segments),
        }
    }

    #[inline(always)]
    fn group(
        &mut self,
        field: &'static Field,
        content: Content,
        span: Span,
        children: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let parent = self.tree.push(field, content, span);
        let result = children(self);
        self.tree.close(parent, span.end as usize);
        result
    }

    #[inline(never)]
    fn choice(
        &mut self,
        field: &'static Field,
        members: &Members,
        value: &Tlv<'_>,
        depth: usize,
    ) -> Result<(), Stop> {
        let chosen = alternative(members, value.id).unwrap_or(&UNDECLARED);
        self.group(field, Content::Choice, self.span(value.whole), |walker| {
            walker.field(chosen, value, depth)
        })
    }

    #[inline(never)]
    fn sequence(
        &mut self,
        field: &'static Field,
        members: &Members,
        value: &Tlv<'_>,
        depth: usize,
    ) -> Result<(), Stop> {
        self.group(field, Content::Record, self.span(value.whole), |walker| {
            let (mut rest, mut root) = (value.contents, members.root.iter());
            while let Some(found) = walker.next(field, &mut rest)? {
                loop {
                    match root.next() {
                        Some(member) if accepts(member, found.id) => {
                            break walker.field(member, &found, depth)?;
                        }
                        Some(member) if member.optional => {}
                        Some(member) => return Err(walker.stop(DecodeError::Missing, member, found.whole)),
                        None => return walker.additions(field, members, found, rest, depth),
                    }
                }
            }
            let missing = root.find(|member| !member.optional);
            missing.map_or(Ok(()), |member| Err(walker.stop(DecodeError::Missing, member, rest)))
        })
    }

    /// A later edition may have added members (ETS 300 196-1 8.4.1), so those not declared are kept and not blamed.
    #[cold]
    fn additions<'v>(
        &mut self,
        field: &'static Field,
        members: &Members,
        first: Tlv<'v>,
        mut rest: &'v [u8],
        depth: usize,
    ) -> Result<(), Stop> {
        let (mut declared, mut next) = (members.additions.unwrap_or_default().iter(), Some(first));
        while let Some(found) = next {
            match declared.find(|member| accepts(member, found.id)) {
                Some(member) => self.field(member, &found, depth)?,
                None => self.generic(&UNDECLARED, &found, depth)?,
            }
            next = self.next(field, &mut rest)?;
        }
        Ok(())
    }

    /// Any number of `members`, in any order.
    #[inline(never)]
    fn items(
        &mut self,
        field: &'static Field,
        content: Content,
        members: &'static [Field],
        value: &Tlv<'_>,
        depth: usize,
    ) -> Result<(), Stop> {
        self.group(field, content, self.span(value.whole), |walker| {
            let mut rest = value.contents;
            while let Some(found) = walker.next(field, &mut rest)? {
                let member = members.iter().find(|member| accepts(member, found.id));
                let member =
                    member.ok_or_else(|| walker.stop(DecodeError::Unexpected, field, found.whole))?;
                walker.field(member, &found, depth)?;
            }
            Ok(())
        })
    }

    /// Shows a value by its tags alone: the identifier octet, and then contents read as their tag suggests.
    #[inline(never)]
    fn generic(&mut self, field: &'static Field, value: &Tlv<'_>, depth: usize) -> Result<(), Stop> {
        let [tag, items, boolean, number, identifier, text, octets] = &GENERIC_PARTS;
        let span = self.span(value.whole);
        if depth > MAX_DEPTH {
            return Err(self.stop(DecodeError::Limit, field, value.whole));
        }
        self.group(field, Content::Record, span, |walker| {
            walker.tree.push(
                tag,
                Content::Integer(value.whole[0].into()),
                Span { end: span.start + 1, ..span },
            );
            let part = match value.id {
                _ if value.is_constructed() => {
                    let inside = Span { end: span.end, ..walker.span(value.contents) };
                    return walker.group(items, Content::List, inside, |walker| {
                        walker.generic_items(value.contents, depth + 1)
                    });
                }
                Id::Universal(1) if value.contents.len() == 1 => boolean,
                Id::Universal(2 | 10) if integer(value.contents).is_ok() => number,
                Id::OBJECT_IDENTIFIER => identifier,
                Id::Universal(12 | 18..=27) => text,
                _ => octets,
            };
            walker.simple(part, part.ty, value, depth)
        })
    }

    fn generic_items(&mut self, mut rest: &[u8], depth: usize) -> Result<(), Stop> {
        while let Some(item) = self.next(&GENERIC, &mut rest)? {
            self.generic(&GENERIC, &item, depth)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::schema::{self, choice, null, optional, sequence};
    use super::*;

    static SAMPLE: Field = field(
        "sample",
        &sequence(&[
            field("count", &schema::integer(1, 127)),
            optional("who", &choice(&[null("nobody").implicit(0), field("name", &schema::IA5).implicit(1)]))
                .explicit(2),
        ]),
    );

    fn walk(field: &'static Field, bytes: &[u8]) -> (Tree, Result<(), Damage>) {
        let mut tree = Tree::default();
        let result = decode(field, tlv(bytes).unwrap().1, bytes, &mut tree);
        (tree, result)
    }

    #[test]
    fn every_length_form_gives_the_same_value() {
        let forms: [&[u8]; 3] = [
            b"\x30\x09\x02\x01\x07\xa2\x04\x81\x02Bo",
            b"\x30\x82\x00\x0a\x02\x01\x07\xa2\x81\x04\x81\x02Bo",
            b"\x30\x80\x02\x01\x07\xa2\x80\x81\x80Bo\0\0\0\0\0\0",
        ];
        for bytes in forms {
            let (tree, result) = walk(&SAMPLE, bytes);
            let root = tree.roots(bytes).next().unwrap();
            assert_eq!((result, root.range()), (Ok(()), 0..bytes.len()));
            assert_eq!(root.child("count").unwrap().integer(), Some(7));
            assert_eq!(root.text().unwrap().to_string(), "Bo");
        }
    }

    #[test]
    fn a_constructed_string_is_its_segments() {
        let forms: [&[u8]; 3] = [
            b"\x30\x0d\x02\x01\x07\xa2\x08\xa1\x06\x04\x01B\x04\x01o",
            b"\x30\x0f\x02\x01\x07\xa2\x0a\xa1\x80\x04\x01B\x16\x01o\0\0",
            b"\x30\x0f\x02\x01\x07\xa2\x0a\xa1\x08\x24\x03\x04\x01B\x04\x01o",
        ];
        for bytes in forms {
            let (tree, result) = walk(&SAMPLE, bytes);
            assert_eq!(result, Ok(()));
            assert_eq!(tree.roots(bytes).next().unwrap().text().unwrap().to_string(), "Bo");
        }
    }

    #[test]
    fn an_error_keeps_what_came_before_it() {
        let bytes = b"\x30\x07\x02\x01\x07\xa2\x04\x81\x02";
        let (tree, result) = walk(&SAMPLE, bytes);
        assert_eq!(result, Err(Damage::new(DecodeError::Truncated, "sample", 5)));
        assert_eq!(tree.roots(bytes).next().unwrap().child("count").unwrap().integer(), Some(7));
    }

    #[test]
    fn a_value_out_of_range_is_kept_and_reported() {
        let bytes = b"\x30\x04\x02\x02\x00\xc8";
        let (tree, result) = walk(&SAMPLE, bytes);
        assert_eq!(result, Err(Damage::new(DecodeError::OutOfRange, "count", 2)));
        assert_eq!(tree.roots(bytes).next().unwrap().child("count").unwrap().integer(), Some(200));
    }

    #[test]
    fn nesting_is_bounded() {
        let bytes = [[0x30, 0x80].repeat(100), vec![0; 200]].concat();
        assert_eq!(walk(&UNDECLARED, &bytes).1.unwrap_err().flaw, DecodeError::Limit);
    }
}
