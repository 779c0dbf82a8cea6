//! The one pass over a Q.931 or H.225.0 message that tracking needs.

use super::codec::tree::Span;
use super::codes::CodeSet;
use super::q931::{self, ElementId, Elements};
use super::rose::facility;
use super::{Buffers, Damage, DecodeError, Kind, h225};

/// The header of a message, and where its elements are. It borrows nothing, so it can go to another thread.
#[derive(Debug)]
pub(super) struct Outline {
    pub kind: Kind,
    pub reference: Option<u32>,
    pub to_originator: bool,
    pub header_length: u8,
    /// The elements of codeset 0 that it has.
    pub present: CodeSet,
    /// Where four of them begin.
    pub calling: u32,
    pub called: u32,
    pub cause: u32,
    pub channel: u32,
    /// For a stored message: it also has damage, components or notifications.
    pub has_tail: bool,
}

impl Outline {
    pub const EMPTY: Self = Self {
        kind: Kind::Absent,
        reference: None,
        to_originator: false,
        header_length: 0,
        present: CodeSet::EMPTY,
        calling: 0,
        called: 0,
        cause: 0,
        channel: 0,
        has_tail: false,
    };

    /// The contents of one of those four elements, if the message has it. Each has one octet of length.
    #[inline(always)]
    pub fn contents<'a>(&self, id: ElementId, start: u32, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let [_, length, rest @ ..] = self.present.contains(id.0).then(|| bytes.get(start as usize..))??
        else {
            return None;
        };
        rest.get(..usize::from(*length))
    }

    /// Fills an empty outline, and gives the first decode error. It leaves the components unbound, since their meaning
    /// depends on the link and on earlier invokes.
    #[inline(always)]
    pub fn read(&mut self, bytes: &[u8], is_h225: bool, buffers: &mut Buffers) -> Option<Damage> {
        let (body, header) = match q931::header(bytes) {
            Ok(parsed) if bytes[0] == q931::DISCRIMINATOR => parsed,
            Ok(_) => return Some(Damage::new(DecodeError::Unexpected, "protocolDiscriminator", 0)),
            Err(error) => return Some(Damage::new(error.into(), "header", 0)),
        };
        (self.kind, self.header_length) = (Kind::Q931(header.message_type), (bytes.len() - body.len()) as u8);
        if let Some(reference) = header.reference {
            (self.reference, self.to_originator) = (Some(reference.value), reference.to_originator);
        }
        self.read_elements(Elements::new(body, is_h225), bytes, is_h225, buffers)
    }

    #[inline(always)]
    pub fn read_elements(
        &mut self,
        mut elements: Elements<'_>,
        bytes: &[u8],
        is_h225: bool,
        buffers: &mut Buffers,
    ) -> Option<Damage> {
        let mut first_damage = None;
        let mut note = |result: Result<(), Damage>| {
            if let Err(damage) = result {
                first_damage.get_or_insert(damage);
            }
        };
        for element in elements.by_ref() {
            if element.codeset != 0 {
                continue;
            }
            let (contents, first) = (element.contents, self.present.insert(element.id.0));
            match element.id {
                ElementId::CALLING_PARTY_NUMBER if first => {
                    self.calling = Span::of(element.whole, bytes).start
                }
                ElementId::CALLED_PARTY_NUMBER if first => self.called = Span::of(element.whole, bytes).start,
                ElementId::CAUSE if first => self.cause = Span::of(element.whole, bytes).start,
                ElementId::CHANNEL_IDENTIFICATION => self.channel = Span::of(element.whole, bytes).start,
                ElementId::NOTIFICATION_INDICATOR => buffers.note_all(contents.get(..1).unwrap_or_default()),
                ElementId::FACILITY | ElementId::EXTENDED_FACILITY => {
                    note(facility::read(contents, bytes, buffers))
                }
                ElementId::USER_USER if is_h225 => note(h225::read(contents, bytes, buffers)),
                _ => {}
            }
        }
        if elements.rest.is_empty() { first_damage } else { first_damage.or(elements.damage(bytes)) }
    }
}
