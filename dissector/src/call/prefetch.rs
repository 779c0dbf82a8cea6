//! With many live calls, each message would wait for its call to come from memory. So it is asked for ahead of time.

use super::link::Reference;
use super::route::{framing, locate};
use super::{CallKey, Calls, LinkKey};
use crate::arena::Key;
use crate::message::{isup, q931};
use crate::transport::Pdu;

/// Fewer calls than this stay in a core's cache.
const MANY_CALLS: usize = 4096;

/// How many calls are asked for ahead. To deal with that many takes longer than memory does to answer.
pub(crate) const STRIDE: usize = 8;

/// Where a message that has not been read yet is likely to belong.
#[derive(Clone, Copy)]
pub(crate) struct Likely(LinkKey, Reference);

impl Likely {
    pub const NOWHERE: Self = Self(LinkKey::NONE, Reference::circuit(0));
}

impl Calls {
    #[inline]
    pub fn has_many(&self) -> bool {
        self.calls.len() >= MANY_CALLS
    }

    /// Reads a message's header, and asks for its entry in the link's directory.
    #[inline(always)]
    pub fn foresee(&self, path: &Pdu<'_>, bytes: &[u8]) -> Option<Likely> {
        let (id, index) = if let Some(framing) = framing(path) {
            let variant = self.recent_ss7.map(|(_, guess)| guess.variant).unwrap_or_default();
            let (_, header) = isup::header(bytes, framing, variant).ok()?;
            (locate(path, header.label).0, Reference::circuit(header.circuit?))
        } else {
            let (reference, (id, from, tei)) = (q931::header(bytes).ok()?.1.reference?, locate(path, None));
            (id, Reference::call(reference.value, from.originator(reference.to_originator), tei))
        };
        let link = self.peek_link(id)?;
        self.links.get(link)?.calls.prefetch(index);
        Some(Likely(link, index))
    }

    /// `CallKey::NONE` where there is none.
    #[inline(always)]
    pub fn call_at(&self, Likely(link, index): Likely) -> CallKey {
        self.links.get(link).and_then(|link| link.calls.get(index)).unwrap_or(CallKey::NONE)
    }

    #[inline(always)]
    pub fn prefetch(&self, key: CallKey) {
        self.calls.prefetch(key);
    }
}
