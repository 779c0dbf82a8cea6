//! Aligned Packed Encoding Rules (X.691): one walker for every declared type.

use super::damage::{Damage, Flaw};
use super::schema::{Bounds, Charset, Field, Members, OCTETS, Type, field};
use super::text::Encoding;
use super::tree::{Content, MAX_DEPTH, Span, Tree};

/// Stands for an extension that is newer than the declarations.
pub(crate) static EXTENSION: Field = field("unknownExtension", &OCTETS);

/// The most list items in one walk, since an item can take no bits at all.
const MAX_ITEMS: usize = 1 << 16;

/// How much of a value goes into the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keep {
    All,
    /// Only the fields declared as tracked, each whole. Other additions are skipped unread.
    Tracked,
}

/// Adds the value at `span` of `message` to the tree as `field`. After a flaw the tree keeps what came before.
pub(crate) fn decode(
    field: &'static Field,
    span: Span,
    message: &[u8],
    keep: Keep,
    tree: &mut Tree,
) -> Result<(), Damage> {
    let bits =
        Bits { bytes: message.get(..span.end as usize).unwrap_or_default(), at: span.start as usize * 8 };
    let mut walker = Walker { bits, tree, depth: 0, items: 0, damage: None };
    let _ = walker.field(field, keep == Keep::All);
    walker.damage.map_or(Ok(()), Err)
}

/// The same for the contents of an open type, which are bytes where `field` declares nothing more.
pub(crate) fn decode_open(
    field: &'static Field,
    span: Span,
    message: &[u8],
    keep: Keep,
    tree: &mut Tree,
) -> Result<(), Damage> {
    if !matches!(field.ty, Type::Any) {
        return decode(field, span, message, keep, tree);
    }
    tree.push(field, Content::Bytes(span), span);
    Ok(())
}

/// A cursor over bits. `bytes` starts where the message does, so that offsets need no adjusting.
#[derive(Clone, Copy)]
struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Bits<'_> {
    /// At most 64 bits.
    #[inline]
    fn take(&mut self, count: usize) -> Result<u64, Flaw> {
        let input = (self.bytes.get(self.at / 8..).unwrap_or_default(), self.at % 8);
        let (_, value) = nom::bits::complete::take::<_, u64, _, Flaw>(count)(input)?;
        self.at += count;
        Ok(value)
    }

    #[inline]
    fn flag(&mut self) -> Result<bool, Flaw> {
        let byte = self.bytes.get(self.at / 8).ok_or(Flaw::Truncated)?;
        let set = byte << (self.at % 8) & 0x80 != 0;
        self.at += 1;
        Ok(set)
    }

    /// Passes over `count` bits, and returns a cursor at the first.
    #[inline]
    fn skip(&mut self, count: usize) -> Result<Self, Flaw> {
        let start = *self;
        self.at = Some(self.at + count).filter(|&end| end <= self.bytes.len() * 8).ok_or(Flaw::Truncated)?;
        Ok(start)
    }

    fn align(&mut self) {
        self.at = self.at.next_multiple_of(8);
    }

    /// The octets from the one that holds bit `start` to the cursor.
    fn span_from(&self, start: usize) -> Span {
        Span::new(start / 8, self.at.div_ceil(8))
    }

    /// 11.5: a number from 0 to `max`.
    #[inline]
    fn constrained(&mut self, max: u64) -> Result<u64, Flaw> {
        let width = |max: u64| (u64::BITS - max.leading_zeros()) as usize;
        let octets = match max {
            ..255 => return self.take(width(max)),
            255 => 1,
            256..=65535 => 2,
            _ => self.take(width(width(max).div_ceil(8) as u64 - 1))? as usize + 1,
        };
        self.align();
        self.take(octets * 8)
    }

    /// 11.6: a number that is normally small.
    fn small(&mut self) -> Result<usize, Flaw> {
        if !self.flag()? {
            return Ok(self.take(6)? as usize);
        }
        match self.length(Bounds::ANY_SIZE)? {
            octets @ 1..=2 => Ok(self.take(octets * 8)? as usize),
            _ => Err(Flaw::BadEncoding),
        }
    }

    /// 11.9. Values of 16K and more come in fragments, which signalling has no use for.
    #[inline]
    fn length(&mut self, Bounds(min, max): Bounds) -> Result<usize, Flaw> {
        if max < 65536 {
            return Ok(min as usize + self.constrained((max - min) as u64)? as usize);
        }
        self.align();
        match self.take(8)? {
            short @ ..0x80 => Ok(short as usize),
            high @ 0x80..0xc0 => Ok(((high & 0x3f) << 8 | self.take(8)?) as usize),
            _ => Err(Flaw::Limit),
        }
    }

    /// 16, 17 and 30: a string of units of `width` bits. Returns their place and their number.
    #[inline]
    fn string(&mut self, size: Bounds, width: usize) -> Result<(Span, usize), Flaw> {
        let count = self.length(size)?;
        let short = size.1 <= 16 / width as i64 && size.0 == size.1;
        if !short && count > 0 {
            self.align();
        }
        let start = self.skip(count * width)?.at;
        Ok((self.span_from(start), count))
    }

    /// 13.
    fn integer(&mut self, bounds: Bounds) -> Result<i64, Flaw> {
        let Bounds(min, max) = bounds;
        if min > i64::MIN && max < i64::MAX {
            return Ok(min.wrapping_add(self.constrained(max.abs_diff(min))? as i64));
        }
        let contents = self.string(Bounds::ANY_SIZE, 8)?.0.slice(self.bytes);
        match min {
            i64::MIN => super::ber::integer(contents),
            _ if contents.len() >= 8 => Err(Flaw::BadEncoding),
            _ => Ok(contents.iter().fold(0, |sum, &byte| sum << 8 | i64::from(byte)).saturating_add(min)),
        }
    }

    /// 14 and 23: the index of an alternative. Those after the extension marker follow the `root` ones.
    #[inline]
    fn index(&mut self, root: usize, extensible: bool) -> Result<usize, Flaw> {
        if extensible && self.flag()? {
            return Ok(root + self.small()?);
        }
        Some(self.constrained(root as u64 - 1)? as usize)
            .filter(|&index| index < root)
            .ok_or(Flaw::Unexpected)
    }
}

struct Walker<'a> {
    bits: Bits<'a>,
    tree: &'a mut Tree,
    depth: usize,
    items: usize,
    damage: Option<Damage>,
}

impl Walker<'_> {
    fn field(&mut self, field: &'static Field, keep: bool) -> Result<(), Flaw> {
        let start = self.bits.at;
        let result = self.value(field, keep || field.tracked);
        if let Err(flaw) = result {
            self.damage.get_or_insert(Damage::new(flaw, field.name, start / 8));
        }
        result
    }

    #[inline]
    fn value(&mut self, field: &'static Field, keep: bool) -> Result<(), Flaw> {
        let (start, bits) = (self.bits.at, &mut self.bits);
        let content = match field.ty {
            Type::Sequence(members) => {
                return self.group(field, Content::Record, keep, |w| w.sequence(members, keep));
            }
            Type::Choice(members) => {
                return self.group(field, Content::Choice, keep, |w| w.choice(members, keep));
            }
            Type::SequenceOf(item, size) => {
                return self.group(field, Content::List, keep, |w| w.list(item, *size, keep));
            }
            Type::Null => Content::Null,
            Type::Boolean => Content::Boolean(bits.flag()?),
            Type::Integer(bounds) => Content::Integer(bits.integer(*bounds)?),
            Type::OpenInteger(bounds) if !bits.flag()? => Content::Integer(bits.integer(*bounds)?),
            Type::Named(_) | Type::OpenInteger(_) => Content::Integer(bits.integer(Bounds::ANY_VALUE)?),
            Type::Enumerated { names, root } => {
                let index = bits.index(root.unwrap_or(names.len()), root.is_some())?;
                Content::Integer(names.get(index).map_or(index as i64, |name| name.0))
            }
            Type::Octets(size) => Content::Bytes(bits.string(*size, 8)?.0),
            Type::Bits(size) => Content::Bytes(bits.string(*size, 1)?.0),
            Type::Any => Content::Bytes(bits.string(Bounds::ANY_SIZE, 8)?.0),
            Type::ObjectIdentifier => {
                Content::Text(bits.string(Bounds::ANY_SIZE, 8)?.0, Encoding::ObjectIdentifier)
            }
            Type::Text(charset, size) => {
                let alphabet = match charset {
                    Charset::Alphabet(alphabet) => Some(*alphabet),
                    Charset::Numeric => Some(&b" 0123456789"[..]),
                    _ => None,
                };
                match alphabet {
                    Some(alphabet) => {
                        let (span, count) = bits.string(*size, 4)?;
                        Content::Text(span, Encoding::Packed { alphabet, odd: count % 2 == 1 })
                    }
                    None if *charset == Charset::Bmp => {
                        Content::Text(bits.string(*size, 16)?.0, Encoding::Bmp)
                    }
                    None => Content::Text(bits.string(*size, 8)?.0, Encoding::Legacy),
                }
            }
            // No PER module that is declared here uses these.
            Type::Set(_) | Type::SetOf(_) | Type::Application(..) | Type::CharacterSet | Type::Layout(_) => {
                return Err(Flaw::BadEncoding);
            }
        };
        if keep {
            self.tree.push(field, content, self.bits.span_from(start));
        }
        Ok(())
    }

    #[inline]
    fn group(
        &mut self,
        field: &'static Field,
        content: Content,
        keep: bool,
        children: impl FnOnce(&mut Self) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        if self.depth == MAX_DEPTH {
            return Err(Flaw::Limit);
        }
        let parent = keep.then(|| self.tree.push(field, content, self.bits.span_from(self.bits.at)));
        self.depth += 1;
        let result = children(self);
        self.depth -= 1;
        if let Some(parent) = parent {
            self.tree.close(parent, self.bits.at.div_ceil(8));
        }
        result
    }

    /// 19.
    fn sequence(&mut self, members: &Members, keep: bool) -> Result<(), Flaw> {
        let extended = members.additions.is_some() && self.bits.flag()?;
        let mut present = self.bits.skip(members.root.iter().filter(|member| member.optional).count())?;
        for member in members.root {
            if !member.optional || present.flag()? {
                self.field(member, keep)?;
            }
        }
        if extended {
            let count = self.bits.small()? + 1;
            let mut present = self.bits.skip(count)?;
            for index in 0..count {
                if present.flag()? {
                    let addition = members.additions.unwrap_or_default().get(index);
                    self.addition(addition.filter(|addition| keep || addition.tracked), keep)?;
                }
            }
        }
        Ok(())
    }

    /// 23.
    fn choice(&mut self, members: &Members, keep: bool) -> Result<(), Flaw> {
        let index = self.bits.index(members.root.len(), members.additions.is_some())?;
        match members.root.get(index) {
            Some(alternative) => self.field(alternative, keep),
            None => {
                self.addition(members.additions.unwrap_or_default().get(index - members.root.len()), keep)
            }
        }
    }

    /// 20.
    fn list(&mut self, item: &'static Field, size: Bounds, keep: bool) -> Result<(), Flaw> {
        let count = self.bits.length(size)?;
        self.items += count;
        if self.items > MAX_ITEMS {
            return Err(Flaw::Limit);
        }
        (0..count).try_for_each(|_| self.field(item, keep))
    }

    /// 11.2: an addition comes with its length, so it can be skipped, and a flaw in it spoils nothing after it.
    #[inline]
    fn addition(&mut self, field: Option<&'static Field>, keep: bool) -> Result<(), Flaw> {
        let (span, _) = self.bits.string(Bounds::ANY_SIZE, 8)?;
        match field {
            Some(field) if !matches!(field.ty, Type::Any) => {
                let inner =
                    Bits { bytes: &self.bits.bytes[..span.end as usize], at: span.start as usize * 8 };
                let outer = std::mem::replace(&mut self.bits, inner);
                let _ = self.field(field, keep);
                self.bits = outer;
            }
            _ if keep => _ = self.tree.push(field.unwrap_or(&EXTENSION), Content::Bytes(span), span),
            _ => {}
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::schema::{BOOLEAN, integer, list, null, open_choice, open_sequence, optional};
    use super::*;

    static SAMPLE: Field = field(
        "sample",
        &open_sequence(
            &[
                optional("port", &integer(0, 65535)),
                field("kind", &open_choice(&[null("a"), null("b")], &[])),
            ],
            &[field("flag", &BOOLEAN).tracked()],
        ),
    );

    fn names(bytes: &[u8], keep: Keep) -> (Vec<&'static str>, Result<(), Damage>) {
        let mut tree = Tree::default();
        let result = decode(&SAMPLE, Span::new(0, bytes.len()), bytes, keep, &mut tree);
        (tree.roots(bytes).flat_map(|root| root.walk()).map(|node| node.name()).collect(), result)
    }

    /// Port 1720, an alternative from a later version, the flag, and an addition from a later version.
    const NEWER: &[u8] = &[0xc0, 0x06, 0xb8, 0x85, 0x01, 0xaa, 0x03, 0x80, 0x01, 0x80, 0x02, 0xbb, 0xcc];

    #[test]
    fn unknown_extensions_are_kept_as_bytes() {
        let all = vec!["sample", "port", "kind", "unknownExtension", "flag", "unknownExtension"];
        assert_eq!(names(NEWER, Keep::All), (all, Ok(())));
    }

    #[test]
    fn a_sparse_walk_keeps_only_tracked_fields() {
        assert_eq!(names(NEWER, Keep::Tracked), (vec!["flag"], Ok(())));
    }

    #[test]
    fn a_flaw_names_the_innermost_field() {
        assert_eq!(
            names(&NEWER[..2], Keep::All),
            (vec!["sample"], Err(Damage::new(Flaw::Truncated, "port", 0)))
        );
    }

    #[test]
    fn lists_of_nothing_are_bounded() {
        static LISTS: Field = field("lists", &list(&field("list", &list(&null("nothing")))));
        let bytes = [vec![100], [0xbf, 0xff].repeat(100)].concat();
        let result = decode(&LISTS, Span::new(0, bytes.len()), &bytes, Keep::All, &mut Tree::default());
        assert_eq!(result.unwrap_err().flaw, Flaw::Limit);
    }
}
