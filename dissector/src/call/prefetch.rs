//! With many live calls, each message waits for its call to come from memory. Asked for together, they come at once.

use std::hint::black_box;

use smallvec::SmallVec;

use super::link::Reference;
use super::route::{framing, locate};
use super::{CallKey, Calls, Link};
use crate::message::{isup, q931};
use crate::transport::Pdu;

/// Fewer calls than this stay in a core's cache.
const MANY_CALLS: usize = 4096;

/// Room for the calls of one group of messages.
pub(crate) type Coming<T> = SmallVec<[T; 64]>;

impl Calls {
    #[inline]
    pub fn has_many(&self) -> bool {
        self.calls.len() >= MANY_CALLS
    }

    /// Reads the calls that these messages are likely to be on. Each step has a loop of its own, short enough for
    /// the processor to overlap the loads of several rounds.
    pub fn prefetch<'a>(&self, coming: impl Iterator<Item = Pdu<'a>>) -> Coming<CallKey> {
        let places: Coming<_> = coming.filter_map(|pdu| self.place_of(&pdu)).collect();
        let keys: Coming<_> =
            places.iter().filter_map(|(link, index)| link.calls.get(index).copied()).collect();
        for call in keys.iter().filter_map(|&key| self.get(key)) {
            // Enough fields to be in each of its cache lines, however they are laid out.
            black_box((call.key, call.link, call.opened, call.first.frame, call.last.frame, call.state));
            black_box((call.answered.is_some(), call.calling.is_some(), call.called.is_some()));
            black_box((call.invokes.open.len(), call.responders.len(), call.h225.is_some()));
        }
        keys
    }

    fn place_of(&self, pdu: &Pdu<'_>) -> Option<(&Link, Reference)> {
        let link = |id| self.links.get(*self.link_index.get(&id)?);
        if let Some(framing) = framing(pdu) {
            let variant = self.recent_ss7.map(|(_, guess)| guess.variant).unwrap_or_default();
            let (_, header) = isup::header(pdu.bytes, framing, variant).ok()?;
            return Some((link(locate(pdu, header.label).0)?, Reference::circuit(header.circuit?)));
        }
        let (reference, (id, from, tei)) = (q931::header(pdu.bytes).ok()?.1.reference?, locate(pdu, None));
        Some((link(id)?, Reference::call(reference.value, from.originator(reference.to_originator), tei)))
    }
}
