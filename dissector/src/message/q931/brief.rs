//! Most messages of a D channel only move their call along, and tracking needs just this much of them.

use super::{CallReference, Cause, DISCRIMINATOR, ElementId as E, MessageType as M, header};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Brief<'a> {
    pub kind: M,
    pub reference: CallReference,
    pub cause: Option<u8>,
    /// The contents of the Channel identification element.
    pub channel: &'a [u8],
}

impl<'a> Brief<'a> {
    /// `None` for any message that could say more, which is then decoded as a whole.
    #[inline(always)]
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let (mut rest, header) = header(bytes).ok().filter(|_| bytes[0] == DISCRIMINATOR)?;
        let (kind, reference) = (header.message_type, header.reference?);
        let sets_up = matches!(
            kind,
            M::SETUP_ACKNOWLEDGE | M::CALL_PROCEEDING | M::ALERTING | M::CONNECT | M::CONNECT_ACKNOWLEDGE
        );
        if !sets_up && !matches!(kind, M::DISCONNECT | M::RELEASE | M::RELEASE_COMPLETE) {
            return None;
        }
        let mut brief = Self { kind, reference, cause: None, channel: &[] };
        while let [id, length, after @ ..] = rest {
            let contents;
            (contents, rest) = after.split_at_checked(usize::from(*length))?;
            match E(*id) {
                E::CAUSE if brief.cause.is_none() => brief.cause = Some(Cause::parse(contents)?.value),
                E::CHANNEL_IDENTIFICATION => brief.channel = contents,
                E::PROGRESS_INDICATOR | E::DISPLAY | E::DATE_TIME | E::CONNECTED_NUMBER => {}
                _ => return None,
            }
        }
        rest.is_empty().then_some(brief)
    }
}
