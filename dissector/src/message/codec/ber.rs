//! Basic Encoding Rules (X.690): one walker for every declared type.

pub(crate) use super::ber_tlv::{Id, Tlv, integer, tlv};
use super::damage::{Damage, Flaw};
use super::schema::{
    ANY, BOOLEAN, Bounds, Charset, Field, INTEGER, OBJECT_IDENTIFIER, OCTETS, Tag, Type, field,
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

/// Adds `value`, which lies in `message`, to the tree as `field`. After a flaw the tree keeps what came before.
pub(crate) fn decode(
    field: &'static Field,
    value: Tlv<'_>,
    message: &[u8],
    tree: &mut Tree,
) -> Result<(), Damage> {
    let mut walker = Walker { message, tree, tolerated: None };
    if !accepts(field, value.id) {
        return Err(walker.damage(Flaw::Unexpected, field, value.whole));
    }
    walker.field(field, value, 0)?;
    walker.tolerated.map_or(Ok(()), Err)
}

/// Whether a value of `field` can begin with this tag.
#[inline(always)]
fn accepts(field: &Field, id: Id) -> bool {
    match field.tag {
        Tag::Implicit(number) | Tag::Explicit(number) => id == Id::Context(number),
        Tag::Natural => type_accepts(field.ty, id),
    }
}

fn type_accepts(ty: &Type, id: Id) -> bool {
    let universal = match ty {
        Type::Application(number, _) => return id == Id::Application(*number),
        Type::Choice(members) => return members.all().any(|alternative| accepts(alternative, id)),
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

struct Walker<'a> {
    message: &'a [u8],
    tree: &'a mut Tree,
    /// The first value outside its range, which does not stop the walk.
    tolerated: Option<Damage>,
}

impl Walker<'_> {
    fn span(&self, part: &[u8]) -> Span {
        Span::of(part, self.message)
    }

    fn damage(&self, flaw: Flaw, field: &Field, at: &[u8]) -> Damage {
        Damage::new(flaw, field.name, self.span(at).start as usize)
    }

    #[inline(always)]
    fn next<'v>(&self, within: &Field, input: &mut &'v [u8]) -> Result<Option<Tlv<'v>>, Damage> {
        if input.is_empty() {
            return Ok(None);
        }
        let (rest, value) = tlv(input).map_err(|error| self.damage(error.into(), within, input))?;
        *input = rest;
        Ok(Some(value))
    }

    fn require(&mut self, holds: bool, field: &Field, at: &[u8]) {
        if !holds && self.tolerated.is_none() {
            self.tolerated = Some(self.damage(Flaw::OutOfRange, field, at));
        }
    }

    #[inline(always)]
    fn field(&mut self, field: &'static Field, value: Tlv<'_>, depth: usize) -> Result<(), Damage> {
        if depth > MAX_DEPTH {
            return Err(self.damage(Flaw::Limit, field, value.whole));
        }
        // X.680 31.2.7: a tag on a CHOICE or on an open type is always explicit.
        let wrapped = match field.tag {
            Tag::Natural => false,
            Tag::Implicit(_) => matches!(field.ty, Type::Choice(_) | Type::Any),
            Tag::Explicit(_) => true,
        };
        if !wrapped {
            return self.contents(field, field.ty, value, depth);
        }
        match self.next(field, &mut { value.contents })? {
            Some(inner) if type_accepts(field.ty, inner.id) => self.contents(field, field.ty, inner, depth),
            _ => Err(self.damage(Flaw::Unexpected, field, value.whole)),
        }
    }

    fn contents(
        &mut self,
        field: &'static Field,
        ty: &Type,
        value: Tlv<'_>,
        depth: usize,
    ) -> Result<(), Damage> {
        let (bytes, span) = (value.contents, self.span(value.whole));
        let number = || integer(bytes).map_err(|flaw| Damage::new(flaw, field.name, span.start as usize));
        let content = match ty {
            Type::Application(_, inner) => return self.contents(field, inner, value, depth),
            Type::Any => return self.generic(field, value, depth),
            Type::Sequence(_) | Type::Set(_) | Type::Choice(_) | Type::SequenceOf(..) | Type::SetOf(_) => {
                let content = match ty {
                    Type::Sequence(_) | Type::Set(_) => Content::Record,
                    Type::Choice(_) => Content::Choice,
                    _ => Content::List,
                };
                let parent = self.tree.push(field, content, span);
                let result = self.children(field, ty, value, depth + 1);
                self.tree.close(parent, span.end as usize);
                return result;
            }
            Type::Null => Content::Null,
            Type::Boolean => Content::Boolean(number()? != 0),
            Type::Named(_) | Type::OpenInteger(_) | Type::Enumerated { root: Some(_), .. } => {
                Content::Integer(number()?)
            }
            Type::Integer(bounds) => {
                self.require(bounds.contain(number()?), field, value.whole);
                Content::Integer(number()?)
            }
            Type::Enumerated { names, root: None } => {
                let number = number()?;
                self.require(names.iter().any(|name| name.0 == number), field, value.whole);
                Content::Integer(number)
            }
            Type::CharacterSet => {
                self.tree.recode_last(number()?.try_into().unwrap_or(0));
                Content::Integer(number()?)
            }
            Type::Octets(bounds) => {
                self.require(bounds.contain(bytes.len() as i64), field, value.whole);
                Content::Bytes(self.span(bytes))
            }
            Type::Layout(_) => return super::layout::decode(field, ty, bytes, span, self.message, self.tree),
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

    fn children(&mut self, parent: &Field, ty: &Type, value: Tlv<'_>, depth: usize) -> Result<(), Damage> {
        let mut rest = value.contents;
        match ty {
            Type::Choice(members) => {
                let chosen = members.all().find(|alternative| accepts(alternative, value.id));
                return self.field(chosen.unwrap_or(&UNDECLARED), value, depth);
            }
            Type::Sequence(members) => {
                let mut next = self.next(parent, &mut rest)?;
                for (index, member) in members.all().enumerate() {
                    if let Some(found) = next.filter(|found| accepts(member, found.id)) {
                        self.field(member, found, depth)?;
                        next = self.next(parent, &mut rest)?;
                    } else if !member.optional && index < members.root.len() {
                        return Err(self.damage(
                            Flaw::Missing,
                            member,
                            next.map_or(rest, |found| found.whole),
                        ));
                    }
                }
                // A later edition may have added members (ETS 300 196-1 8.4.1), so they are kept and not blamed.
                while let Some(extra) = next {
                    self.generic(&UNDECLARED, extra, depth)?;
                    next = self.next(parent, &mut rest)?;
                }
            }
            _ => {
                while let Some(found) = self.next(parent, &mut rest)? {
                    let member = match ty {
                        Type::SequenceOf(item, _) | Type::SetOf(item) => std::slice::from_ref(*item),
                        Type::Set(members) => members,
                        _ => &[],
                    };
                    let member = member.iter().find(|member| accepts(member, found.id));
                    self.field(
                        member.ok_or_else(|| self.damage(Flaw::Unexpected, parent, found.whole))?,
                        found,
                        depth,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Shows a value by its tags alone: the identifier octet, and then contents read as their tag suggests.
    fn generic(&mut self, field: &'static Field, value: Tlv<'_>, depth: usize) -> Result<(), Damage> {
        let [tag, items, boolean, number, identifier, text, octets] = &GENERIC_PARTS;
        let span = self.span(value.whole);
        if depth > MAX_DEPTH {
            return Err(self.damage(Flaw::Limit, field, value.whole));
        }
        let parent = self.tree.push(field, Content::Record, span);
        self.tree.push(tag, Content::Integer(value.whole[0].into()), Span { end: span.start + 1, ..span });
        let part = match value.id {
            _ if value.constructed => items,
            Id::Universal(1) if value.contents.len() == 1 => boolean,
            Id::Universal(2 | 10) if integer(value.contents).is_ok() => number,
            Id::OBJECT_IDENTIFIER => identifier,
            Id::Universal(12 | 18..=27) => text,
            _ => octets,
        };
        let result = if value.constructed {
            let list = self.tree.push(items, Content::List, self.span(value.contents));
            let result = self.generic_items(value.contents, depth + 1);
            self.tree.close(list, span.end as usize);
            result
        } else {
            self.contents(part, part.ty, value, depth)
        };
        self.tree.close(parent, span.end as usize);
        result
    }

    fn generic_items(&mut self, mut rest: &[u8], depth: usize) -> Result<(), Damage> {
        while let Some(item) = self.next(&GENERIC, &mut rest)? {
            self.generic(&GENERIC, item, depth)?;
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
    fn a_flaw_keeps_what_came_before_it() {
        let bytes = b"\x30\x07\x02\x01\x07\xa2\x04\x81\x02";
        let (tree, result) = walk(&SAMPLE, bytes);
        assert_eq!(result, Err(Damage::new(Flaw::Truncated, "sample", 5)));
        assert_eq!(tree.roots(bytes).next().unwrap().child("count").unwrap().integer(), Some(7));
    }

    #[test]
    fn a_value_out_of_range_is_kept_and_reported() {
        let bytes = b"\x30\x04\x02\x02\x00\xc8";
        let (tree, result) = walk(&SAMPLE, bytes);
        assert_eq!(result, Err(Damage::new(Flaw::OutOfRange, "count", 2)));
        assert_eq!(tree.roots(bytes).next().unwrap().child("count").unwrap().integer(), Some(200));
    }

    #[test]
    fn nesting_is_bounded() {
        let bytes = [[0x30, 0x80].repeat(100), vec![0; 200]].concat();
        assert_eq!(walk(&UNDECLARED, &bytes).1.unwrap_err().flaw, Flaw::Limit);
    }
}
