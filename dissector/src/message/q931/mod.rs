//! Q.931 and Q.932 messages.

use nom::Parser;
use nom::bytes::complete::take;
use nom::multi::length_data;
use nom::number::complete::{be_u16, u8 as octet};

use super::codec::damage::{Damage, DecodeError, Parsed};
use super::codec::schema::{Field, INTEGER, Items, OCTETS, Type, field};
use super::codec::text::{Encoding, Text};
use super::codec::tree::Span;

mod cause;
mod channel;
mod codes;
pub(crate) mod elements;

pub(crate) use cause::Cause;
pub use cause::cause_name;
pub(crate) use channel::{Channels, selects_no_channel};
pub(crate) use codes::{ElementId, MessageType};

pub(crate) const DISCRIMINATOR: u8 = 0x08;

/// A call reference other than the dummy one (Q.931 4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CallReference {
    pub value: u32,
    /// The flag: the message goes to the side that chose the value.
    pub to_originator: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub reference: Option<CallReference>,
    pub message_type: MessageType,
}

impl Header {
    #[inline(always)]
    fn new(reference: &[u8], message_type: u8) -> Self {
        let mut header = Self { reference: None, message_type: MessageType(message_type) };
        if let [first, others @ ..] = reference {
            let value =
                others.iter().fold(u32::from(first & 0x7f), |value, &byte| value << 8 | u32::from(byte));
            header.reference = Some(CallReference { value, to_originator: first & 0x80 != 0 });
        }
        header
    }
}

/// Q.931 4.2 to 4.4. Leaves the elements.
#[inline(always)]
pub(crate) fn header(input: &[u8]) -> Parsed<'_, Header> {
    // A primary rate line and H.225.0 have references of two octets.
    if let [_, 2, high, low, message_type, ref rest @ ..] = *input {
        return Ok((rest, Header::new(&[high, low], message_type)));
    }
    let (rest, (_, length)) = (octet, octet).parse_complete(input)?;
    let (rest, (reference, message_type)) = (take(length & 0x0f), octet).parse_complete(rest)?;
    Ok((rest, Header::new(reference, message_type)))
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Element<'a> {
    pub codeset: u8,
    pub id: ElementId,
    /// For a single-octet element, that octet.
    pub contents: &'a [u8],
    pub whole: &'a [u8],
}

/// The elements of a message, with shifts applied (Q.931 4.5.2 to 4.5.4).
#[derive(Clone, Debug)]
pub(crate) struct Elements<'a> {
    /// After the last element, whatever could not be read as one.
    pub rest: &'a [u8],
    /// H.225.0 7.2.2.31 gives User-user a length of two octets.
    h225: bool,
    locked: u8,
    codeset: u8,
}

impl<'a> Elements<'a> {
    pub fn new(rest: &'a [u8], h225: bool) -> Self {
        Self { rest, h225, locked: 0, codeset: 0 }
    }

    /// The contents of each element of codeset 0 with this identifier.
    pub fn with_id(self, id: ElementId) -> impl Iterator<Item = &'a [u8]> {
        self.filter(move |element| element.id == id && element.codeset == 0).map(|element| element.contents)
    }

    #[inline(always)]
    fn element(&self) -> Parsed<'a, (u8, &'a [u8])> {
        let (rest, id) = octet(self.rest)?;
        let (rest, contents) = match id {
            0xa0..=0xaf => return Ok((rest, (id, &self.rest[..1]))),
            0x80.. => return Ok((rest, (id & 0xf0, &self.rest[..1]))),
            0x7e if self.h225 && self.codeset == 0 => length_data(be_u16).parse_complete(rest)?,
            // ETS 300 196-1 11.2.2.4: the length of Extended facility has BER's long form.
            0x0d if self.codeset == 0 && rest.first() == Some(&0x81) => {
                length_data(octet).parse_complete(&rest[1..])?
            }
            0x0d if self.codeset == 0 && rest.first() == Some(&0x82) => {
                length_data(be_u16).parse_complete(&rest[1..])?
            }
            _ => length_data(octet).parse_complete(rest)?,
        };
        Ok((rest, (id, contents)))
    }

    /// Once the iteration has ended, the element that ran past the end, if one did.
    pub fn damage(self, message: &[u8]) -> Option<Damage> {
        let id = ElementId(*self.rest.first()?);
        let name = declaration(self.codeset, id).map_or("element", Field::name);
        Some(Damage::new(DecodeError::Truncated, name, Span::of(self.rest, message).start as usize))
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = Element<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Element<'a>> {
        let (rest, (id, contents)) = match *self.rest {
            // Nearly every element has one octet of length.
            [id @ ..0x7e, length, ref rest @ ..] if id != ElementId::EXTENDED_FACILITY.0 => {
                rest.split_at_checked(length.into()).map(|(contents, rest)| (rest, (id, contents)))?
            }
            [] => return None,
            _ => self.element().ok()?,
        };
        let whole = &self.rest[..self.rest.len() - rest.len()];
        let mut element = Element { codeset: self.codeset, id: ElementId(id), contents, whole };
        (self.rest, self.codeset) = (rest, self.locked);
        if element.id == ElementId::SHIFT {
            const NON_LOCKING: u8 = 0x08;
            (element.codeset, self.codeset) = (0, whole[0] & 7);
            if whole[0] & NON_LOCKING == 0 {
                self.locked = self.codeset;
            }
        }
        Some(element)
    }
}

/// What follows an octet group, whose last octet has bit 8 set (Q.931 4.5.1).
#[inline]
pub(super) fn after_group(contents: &[u8]) -> &[u8] {
    contents.iter().position(|octet| octet & 0x80 != 0).map_or(&[], |last| &contents[last + 1..])
}

/// The digits of a calling, called, connected, redirecting or redirection number.
#[inline]
pub(crate) fn digits(contents: &[u8]) -> Option<Text<'_>> {
    Some(after_group(contents))
        .filter(|digits| !digits.is_empty())
        .map(|digits| Text::new(digits, Encoding::Legacy))
}

static UNKNOWN_PARTS: [Field; 3] =
    [field("codeset", &INTEGER), field("identifier", &INTEGER), field("contents", &OCTETS)];
pub(crate) static UNKNOWN_ELEMENT: Field = field("unknownElement", &Type::Set(&UNKNOWN_PARTS));

pub(super) fn declaration(codeset: u8, id: ElementId) -> Option<&'static Field> {
    elements::ELEMENTS.iter().find(|entry| (entry.0, entry.1) == (codeset, id)).map(|entry| &entry.2)
}

impl Element<'_> {
    pub fn describe(&self, items: &mut dyn Items) {
        match declaration(self.codeset, self.id) {
            Some(field) => items.declared(field, self.contents, self.whole),
            None => items.undeclared(&UNKNOWN_ELEMENT, &[self.codeset, self.id.0], self.contents, self.whole),
        }
    }
}

/// Splits a run of elements that is embedded in something else, such as ISUP's access transport.
pub(crate) fn describe_elements(elements: &[u8], message: &[u8], items: &mut dyn Items) {
    let mut elements = Elements::new(elements, false);
    elements.by_ref().for_each(|element| element.describe(items));
    let rest = elements.rest;
    elements.damage(message).into_iter().for_each(|damage| items.surplus(rest, damage));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_of_each_length() {
        let reference = |bytes| header(bytes).unwrap().1.reference;
        assert_eq!(reference(b"\x08\x00\x62"), None);
        assert_eq!(reference(b"\x08\x01\x85\x05"), Some(CallReference { value: 5, to_originator: true }));
        assert_eq!(
            reference(b"\x08\x02\x01\x02\x05"),
            Some(CallReference { value: 258, to_originator: false })
        );
        assert!(header(b"\x08\x02\x01\x02").is_err());
    }

    #[test]
    fn shifts_move_elements_out_of_codeset_0() {
        let elements = Elements::new(b"\x9d\x08\x01a\x08\x01b\x96\x08\x01c\x08\x01d", false);
        let codesets: Vec<_> = elements.filter(|e| e.id == ElementId::CAUSE).map(|e| e.codeset).collect();
        assert_eq!(codesets, [5, 0, 6, 6]);
    }

    #[test]
    fn a_stray_byte_is_damage_after_the_last_element() {
        let message = b"\xa1\x70\x02\x811\x6c";
        let mut elements = Elements::new(message, false);
        assert_eq!(elements.by_ref().count(), 2);
        assert_eq!(elements.damage(message).map(|damage| damage.offset), Some(5));
    }

    #[test]
    fn causes_with_and_without_octet_3a() {
        for contents in [&b"\x82\x91"[..], b"\x02\x80\x91", b"\x02\x91"] {
            assert_eq!(Cause::parse(contents).map(|cause| (cause.location, cause.value)), Some((2, 17)));
        }
        assert_eq!(Cause::parse(b"\x82"), None);
    }
}
