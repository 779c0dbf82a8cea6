//! Most messages of a D channel only move their call along, and tracking needs just this much of them.

use super::{CallReference, Cause, DISCRIMINATOR, ElementId as E, MessageType as M, channels, header};
use crate::message::Text;
use crate::message::codes::CodeSet;

/// The elements of a basic call, in which no service begins.
pub(crate) static PLAIN_ELEMENTS: CodeSet = CodeSet::of(&[
    E::BEARER_CAPABILITY.0,
    E::CAUSE.0,
    E::CHANNEL_IDENTIFICATION.0,
    E::PROGRESS_INDICATOR.0,
    E::DISPLAY.0,
    E::DATE_TIME.0,
    E::CONNECTED_NUMBER.0,
    E::CALLING_PARTY_NUMBER.0,
    E::CALLED_PARTY_NUMBER.0,
    E::LOW_LAYER_COMPATIBILITY.0,
    E::HIGH_LAYER_COMPATIBILITY.0,
    E::SENDING_COMPLETE.0,
]);

/// It is small and borrows nothing, so it can be read on another thread than the tracker's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Brief {
    pub kind: M,
    /// The value, with the flag as the top bit.
    reference: [u8; 2],
    /// These two have seven bits, or are `ABSENT`.
    cause: u8,
    channel: u8,
    /// The offsets of the calling and the called party number, or 0.
    numbers: [u8; 2],
}

const ABSENT: u8 = 0x80;

impl Brief {
    /// `None` for any message that could say more, which is then decoded as a whole.
    #[inline(always)]
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let (mut rest, header) = header(bytes).ok().filter(|_| bytes[0] == DISCRIMINATOR)?;
        let (kind, CallReference { value, to_originator }) = (header.message_type, header.reference?);
        if !BASIC_MESSAGES.contains(kind.0) || value > 0x7fff {
            return None;
        }
        let reference = (value as u16 | u16::from(to_originator) << 15).to_le_bytes();
        let mut brief = Self { kind, reference, cause: ABSENT, channel: ABSENT, numbers: [0; 2] };
        while let [id, length, after @ ..] = rest {
            let (contents, next) = after.split_at_checked(usize::from(*length))?;
            let offset = || u8::try_from(bytes.len() - rest.len()).ok();
            match E(*id) {
                E::CAUSE if brief.cause == ABSENT => brief.cause = Cause::parse(contents)?.value,
                E::CHANNEL_IDENTIFICATION if !super::selects_no_channel(contents) => {
                    brief.channel = channels(contents).next().unwrap_or(ABSENT)
                }
                E::CALLING_PARTY_NUMBER if brief.numbers[0] == 0 => brief.numbers[0] = offset()?,
                E::CALLED_PARTY_NUMBER if brief.numbers[1] == 0 => brief.numbers[1] = offset()?,
                E::CAUSE | E::CHANNEL_IDENTIFICATION | E::SENDING_COMPLETE => return None,
                _ if PLAIN_ELEMENTS.contains(*id) => {}
                _ => return None,
            }
            rest = next;
        }
        (rest.is_empty() || rest == [E::SENDING_COMPLETE.0]).then_some(brief)
    }

    #[inline(always)]
    pub fn reference(&self) -> CallReference {
        let bits = u16::from_le_bytes(self.reference);
        CallReference { value: (bits & 0x7fff).into(), to_originator: bits >> 15 != 0 }
    }

    #[inline(always)]
    pub fn cause(&self) -> Option<u8> {
        (self.cause != ABSENT).then_some(self.cause)
    }

    #[inline(always)]
    pub fn channel(&self) -> Option<u8> {
        (self.channel != ABSENT).then_some(self.channel)
    }

    /// The digits of the calling and the called party number, in the bytes that it was read from.
    #[inline]
    pub fn numbers<'a>(&self, bytes: &'a [u8]) -> [Option<Text<'a>>; 2] {
        self.numbers.map(|offset| match bytes.get(usize::from(offset)..)? {
            [_, length, rest @ ..] if offset != 0 => super::digits(rest.get(..usize::from(*length))?),
            _ => None,
        })
    }
}

static BASIC_MESSAGES: CodeSet = CodeSet::of(&[
    M::SETUP.0,
    M::SETUP_ACKNOWLEDGE.0,
    M::CALL_PROCEEDING.0,
    M::PROGRESS.0,
    M::ALERTING.0,
    M::CONNECT.0,
    M::CONNECT_ACKNOWLEDGE.0,
    M::DISCONNECT.0,
    M::RELEASE.0,
    M::RELEASE_COMPLETE.0,
]);
