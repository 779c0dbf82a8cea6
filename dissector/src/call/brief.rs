//! What `arrive` and `follow` do, for a message that only moves its call along.

use super::link::{BROADCAST, End, Reference};
use super::route::LinkId;
use super::{Arrival, CallKey, Calls, LinkKey};
use crate::frame::Stamp;
use crate::message::Protocol;
use crate::message::q931::{Brief, MessageType};
use crate::transport::{Pdu, Route};

/// Where a brief message belongs.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub link: LinkKey,
    /// `None` for the SETUP of a new call.
    pub call: Option<CallKey>,
    index: Reference,
    from: End,
    tei: u8,
}

impl Calls {
    /// `None` unless the link is known, and the call is new or is at hand and has one terminal.
    #[inline(always)]
    pub fn place(&mut self, brief: &Brief, path: &Pdu<'_>) -> Option<Place> {
        let Route::DChannel { tei, from_network } = path.route else { return None };
        let (link, from) = (self.known_link(LinkId::DChannel(path.carrier))?, End(from_network));
        let index =
            |tei| Reference::call(brief.reference.value, from.originator(brief.reference.to_originator), tei);
        let call = if brief.kind == MessageType::SETUP {
            let is_used = |tei| self.links[link].calls.contains_key(&index(tei));
            if brief.reference.value == 0
                || brief.reference.to_originator
                || is_used(tei)
                || is_used(BROADCAST)
            {
                return None;
            }
            None
        } else {
            Some(self.recent_call(link, index(tei)).filter(|call| call.tei == tei)?.key)
        };
        Some(Place { link, call, index: index(tei), from, tei })
    }

    /// `path` need not have the message's own place and bytes.
    #[inline(always)]
    pub fn follow_brief(&mut self, place: Place, brief: &Brief, path: &Pdu<'_>, at: Stamp, bytes: &[u8]) {
        let link = &mut self.links[place.link];
        self.tick.0 += 1;
        let arrival = Arrival { at, tick: self.tick, link: place.link, from: place.from, tei: place.tei };
        link.count(path, &arrival);
        let Some(key) = place.call else { return self.open_brief(place.index, brief, bytes, &arrival) };
        let call = &mut self.calls[key];
        link.assign_channel(brief.channel, call);
        call.last = at;
        if let Some(ending) = call.move_on(brief.kind, brief.cause, &arrival) {
            self.end(key, ending, None);
        }
    }

    #[inline(never)]
    fn open_brief(&mut self, index: Reference, brief: &Brief, bytes: &[u8], arrival: &Arrival) {
        let (call, link) = self.add(index, Protocol::Q931, Some(brief.reference.value), arrival, true);
        call.name_parties(brief.numbers(bytes));
        link.assign_channel(brief.channel, call);
        let key = call.key;
        self.recent_calls.note(index, key);
    }
}
