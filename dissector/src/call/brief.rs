//! What `arrive` and `follow` do, for a message that only moves its call along. Of `path`, the
//! frame, the time and the bytes are not read.

use super::link::{BROADCAST, End, Reference};
use super::route::LinkId;
use super::{Arrival, CallKey, Calls, LinkKey};
use crate::frame::Stamp;
use crate::message::Protocol;
use crate::message::q931::{Brief, CallReference, MessageType};
use crate::transport::{Pdu, Route};

/// Where a brief message belongs.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub link: LinkKey,
    /// Its call, or `None` for a SETUP.
    pub call: Option<CallKey>,
    index: Reference,
    from: End,
    tei: u8,
}

impl Calls {
    /// `None` unless the link is known, and the message is a SETUP or on a known call.
    #[inline(always)]
    pub fn place(&mut self, brief: &Brief, path: &Pdu<'_>) -> Option<Place> {
        let Route::DChannel { tei, from_network } = path.route else { return None };
        let (link, from) = (self.known_link(LinkId::DChannel(path.carrier))?, End(from_network));
        let CallReference { value, to_originator } = brief.reference();
        let index = Reference::call(value, from.originator(to_originator), tei);
        let call =
            if brief.kind == MessageType::SETUP { None } else { Some(self.links[link].calls.get(index)?) };
        Some(Place { link, call, index, from, tei })
    }

    /// Does nothing, and gives `None`, unless the call is this terminal's.
    #[inline(always)]
    pub fn follow_brief(&mut self, place: Place, brief: &Brief, path: &Pdu<'_>, at: Stamp) -> Option<()> {
        let Place { link, from, tei, .. } = place;
        let call = self.calls.get_mut(place.call?).filter(|call| call.tei == tei)?;
        let (arrival, link) =
            (Arrival { at, tick: self.tick.advance(), link, from, tei }, &mut self.links[link]);
        link.count(path, &arrival);
        link.assign_channel(brief.channel(), call);
        call.last = at;
        if let Some(ending) = call.move_on(brief.kind, brief.cause(), &arrival) {
            self.end(place.call?, ending, None);
        }
        Some(())
    }

    /// Does nothing, and gives `None`, unless the SETUP has a reference that is free.
    #[inline(never)]
    pub fn open_brief(
        &mut self,
        place: Place,
        brief: &Brief,
        path: &Pdu<'_>,
        at: Stamp,
        bytes: &[u8],
    ) -> Option<()> {
        let (Place { index, from, tei, .. }, CallReference { value, to_originator }) =
            (place, brief.reference());
        let link = &mut self.links[place.link];
        let is_used = |index| link.calls.get(index).is_some();
        if value == 0 || to_originator || is_used(index) || is_used(Reference::call(value, from, BROADCAST)) {
            return None;
        }
        let arrival = Arrival { at, tick: self.tick.advance(), link: place.link, from, tei };
        link.count(path, &arrival);
        let (call, link) = self.add(index, Protocol::Q931, Some(value), Some(brief.numbers(bytes)), &arrival);
        link.assign_channel(brief.channel(), call);
        Some(())
    }
}
