//! The CONNECT of a retrieve, which joins the `pickup` to its `park` (6.3.2.1 b).

use super::access::{Access, Remote};
use super::parked::{Parked, UNPARKED, parks_against, with_parked};
use super::state::Event;
use crate::message::Text;
use crate::message::q931::{self, ElementId};
use crate::service::{Detail, SessionHandle, Step};

/// Settles a pickup, and ends the park that it took the call from.
pub(super) fn connect(
    step: &Step<'_>,
    dn: Option<&str>,
    is_complete: bool,
    access: &mut Access,
    handle: &mut SessionHandle<'_>,
) {
    handle.touch(step);
    handle.succeed();
    handle.party("parked-dn", dn);
    let is_candidate = |parked: &Parked| parked.left.is_none_or(|left| left.0 == UNPARKED);
    let parks =
        dn.into_iter().flat_map(|dn| parks_against(dn, handle)).filter(|(_, parked)| is_candidate(parked));
    let best = parks.max_by_key(|(_, parked)| {
        (parked.link == step.call.link, parked.is_confirmed() || parked.left.is_some(), parked.at.time)
    });
    let (key, pickup) = (best.map(|(key, _)| key), handle.get().id());
    let mut park = None;
    if let Some(key) = key {
        with_parked(key, handle, |parked, handle| {
            // Unless an indicator shows the call, it may have left and another may have been parked from elsewhere.
            let is_same_call = is_complete && parked.is_indicated() && !parked.is_uncertain;
            parked.check_restriction(step, ElementId::CONNECTED_NUMBER, is_same_call, handle);
            handle.touch(step);
            handle.detail("pickup", Detail::Session(pickup));
            if step.call.link == parked.link {
                parked.remember("was retrieved", step.at.time, access);
            }
            parked.confirm("CONNECT", handle);
            parked.leave(Event::Retrieval, "CONNECT", "retrieved", handle);
            let remote = &parked.parties.parked;
            park = Some((handle.get().id(), if is_same_call { remote.clone() } else { remote.unverified() }));
        });
    }
    park.iter().for_each(|(id, _)| handle.detail("park", Detail::Session(*id)));
    let mut remote = park.map_or_else(Remote::default, |(_, remote)| remote);
    let connected = step.message.element(ElementId::CONNECTED_NUMBER).and_then(q931::digits);
    remote.number = remote.number.or(connected.map(Text::to_compact));
    handle.party("parked", remote.number.as_deref());
    access.reconnect(step.call, remote);
}
