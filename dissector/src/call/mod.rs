//! From messages to calls: links, call legs, their states, and the pairing of invokes with answers.

mod brief;
mod copies;
mod directory;
mod expiry;
mod h225;
mod id;
mod invokes;
mod isup;
mod leg;
mod link;
mod prefetch;
mod q931;
mod route;

use std::net::SocketAddr;

use foldhash::HashMap;
use smallvec::SmallVec;

pub use id::Id;
pub use leg::Call;
pub(crate) use leg::{CallState, Ending, HoldState};
use link::Reference;
pub(crate) use link::{Address, BROADCAST, End};
pub use link::{Link, Party};
pub(crate) use prefetch::{Likely, STRIDE};
pub(crate) use route::Arrival;

use crate::arena::{Arena, key_type};
use crate::frame::{Stamp, Timestamp};
use crate::message::{Kind, Message, Protocol, Ss7Guess, Text};
use crate::settings::{LinkSettings, Settings};
use crate::transport::Carrier;

key_type!(CallKey);
key_type!(LinkKey);

/// Counts messages, from 1. Unlike time and frame numbers, it always advances.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tick(u64);

impl Tick {
    #[inline(always)]
    fn advance(&mut self) -> Self {
        self.0 += 1;
        *self
    }
}

/// What was let go to keep memory bounded.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dropped {
    pub expired_calls: u64,
    pub evicted_calls: u64,
    pub invokes: u64,
}

/// Every live link and call.
#[derive(Debug, Default)]
pub(crate) struct Calls {
    settings: Settings,
    any_provisions_park: bool,
    links: Arena<LinkKey, Link>,
    calls: Arena<CallKey, Call>,
    link_index: HashMap<route::LinkId, LinkKey>,
    recent_links: route::RecentLinks,
    ss7_carriers: HashMap<Carrier, Ss7Guess>,
    recent_ss7: Option<(Carrier, Ss7Guess)>,
    /// The newest hop of each H.225.0 call.
    newest_hops: HashMap<[u8; 16], CallKey>,
    h245_addresses: HashMap<SocketAddr, CallKey>,
    tick: Tick,
    requests: u64,
    /// A pair of point codes can use any link of a set, so a gap on one casts doubt on all.
    last_ss7_gap: Tick,
    last_gap_anywhere: Tick,
    last_sweep: (Tick, Timestamp),
    /// Calls and links that have ended. They stay readable until the engine has told the later stages.
    pub ended: Vec<CallKey>,
    pub retired: Vec<LinkKey>,
    pub dropped: Dropped,
}

impl std::ops::Index<LinkKey> for Calls {
    type Output = Link;

    fn index(&self, key: LinkKey) -> &Link {
        &self.links[key]
    }
}

impl Calls {
    pub fn new(settings: Settings) -> Self {
        let any_provisions_park =
            settings.all.provisions_park() || settings.links.iter().any(|(_, link)| link.provisions_park());
        Self { settings, any_provisions_park, ..Self::default() }
    }

    /// `None` once the call has ended and been written. A call's link lives at least as long as the call.
    pub fn get(&self, key: CallKey) -> Option<&Call> {
        self.calls.get(key)
    }

    pub fn settings(&self, link: &Link) -> &LinkSettings {
        link.settings.map_or(&self.settings.all, |index| &self.settings.links[index].1)
    }

    /// Whether the user has given any of the values of ANSI call park, for any link.
    #[inline(always)]
    pub fn any_provisions_park(&self) -> bool {
        self.any_provisions_park
    }

    /// The tick of the latest message.
    pub fn tick(&self) -> Tick {
        self.tick
    }

    /// Whether sequence numbers show that the capture missed something on the link after `since`.
    pub fn has_gap(&self, link: LinkKey, since: Tick) -> bool {
        self.links.get(link).is_none_or(|link| {
            link.last_gap >= since || matches!(link.address, Address::Ss7(_)) && self.last_ss7_gap >= since
        })
    }

    /// The same for every carrier in the capture, also those on which no message was read.
    pub fn has_gap_anywhere(&self, since: Tick) -> bool {
        self.last_gap_anywhere >= since
    }

    /// Whether sequence numbers show that the capture has all that each end sent on the link from `since` up to
    /// that end's latest message. To prove that an end left something out, it must also have spoken since.
    pub fn is_intact(&self, link: LinkKey, since: Tick) -> bool {
        !self.has_gap(link, since) && self.links[link].last_unsequenced < since
    }

    /// Whether the capture has all that was sent on a D channel since its data link was established, so that no
    /// call can be live unseen.
    pub fn has_every_call(&self, link: LinkKey) -> bool {
        self.links
            .get(link)
            .and_then(|link| link.established)
            .is_some_and(|since| self.is_intact(link, since))
    }

    /// The time of the link's latest message.
    pub fn last_heard(&self, link: LinkKey) -> Option<Timestamp> {
        self.links.get(link).map(|link| link.last_time)
    }

    /// The end that sent the link's latest message.
    pub fn last_speaker(&self, link: LinkKey) -> Option<End> {
        self.links.get(link).map(|link| End(link.last_from[1] > link.last_from[0]))
    }

    pub fn has_spoken(&self, link: LinkKey, end: End, since: Tick) -> bool {
        self.links.get(link).is_some_and(|link| link.last_from[end.index()] > since)
    }

    /// Whether the capture has every message of the call, so that its state is beyond doubt.
    pub fn is_certain(&self, call: &Call) -> bool {
        call.seen_from_start && self.is_intact(call.link, call.opened)
    }

    /// The other calls on the same data link that are not being cleared, oldest first. Where a link has had more
    /// calls than any access has, it gives none, so that the cost of a request stays bounded.
    pub fn beside(&self, call: &Call) -> SmallVec<[&Call; 8]> {
        const MOST: usize = 1024;
        let on_link = &self.links[call.link].calls;
        if on_link.capacity() > MOST {
            return SmallVec::new();
        }
        let mut others = SmallVec::<[&Call; 8]>::new();
        for other in on_link.calls().map(|key| &self.calls[key]) {
            if other.key != call.key
                && other.is_call
                && other.tei == call.tei
                && other.state != CallState::Clearing
            {
                others.push(other);
            }
        }
        others.sort_unstable_by_key(|other| other.opened);
        others
    }

    /// Follows a message: finds or opens its call, moves the call's state, and binds its components.
    #[inline(always)]
    pub fn follow(&mut self, message: &mut Message<'_>, arrival: &Arrival) -> Option<CallKey> {
        let key = match message.kind {
            Kind::Q931(message_type) => self.follow_q931(message_type, message, arrival),
            Kind::Isup(message_type) => self.follow_isup(message_type, message, arrival),
            Kind::Absent => None,
        };
        if message.has_components() {
            self.bind_components(message, key, arrival);
        }
        key
    }

    fn open(&mut self, index: Reference, message: &Message<'_>, arrival: &Arrival, start: bool) -> CallKey {
        let numbers = start.then(|| [message.calling(), q931::called(message, arrival)]);
        self.add(index, message.protocol(), message.reference(), numbers, arrival).0.key
    }

    /// `numbers` are the calling and the called one, where the message begins the call.
    #[inline(always)]
    fn add(
        &mut self,
        index: Reference,
        protocol: Protocol,
        reference: Option<u32>,
        numbers: Option<[Option<Text<'_>>; 2]>,
        arrival: &Arrival,
    ) -> (&mut Call, &mut Link) {
        let (start, [calling, called]) = (numbers.is_some(), numbers.unwrap_or_default());
        // First, so that their reading back does not wait behind stores to a cold slot.
        let (calling, called) = (calling.map(Text::to_compact), called.map(Text::to_compact));
        let link = &mut self.links[arrival.link];
        // A call that began unseen outlived the data link, and so may others.
        link.established = link.established.filter(|_| start || reference.is_none());
        // The dummy reference is never reported, and must not shift the id of a session that begins with it.
        let id = if index == Reference::dummy(arrival.tei) { Id(0) } else { link.next_id(arrival.at.time) };
        let (key, call) = self.calls.occupy(Call::blank);
        *call = Call {
            key,
            id,
            link: arrival.link,
            protocol,
            index,
            reference,
            originator: start.then_some(arrival.from),
            tei: arrival.tei,
            state: if start { CallState::Initiated } else { CallState::Unknown },
            hold: if start { HoldState::Idle } else { HoldState::Unknown },
            seen_from_start: start,
            opened: self.tick,
            first: arrival.at,
            last: arrival.at,
            calling,
            called,
            invokes: call.invokes.emptied(),
            ..Call::blank()
        };
        link.calls.insert(index, key);
        (call, link)
    }

    /// `at` is the frame that ended the call, where that is not one of its own messages.
    fn end(&mut self, key: CallKey, ending: Ending, at: Option<Stamp>) {
        let Some(call) = self.calls.get_mut(key).filter(|call| call.ending.is_none()) else { return };
        // Once clearing has begun, the call is over although its last message may never be seen.
        let released =
            call.state == CallState::Clearing && (!ending.is_shown() || ending == Ending::Superseded);
        call.ending = Some(if released { Ending::Released } else { ending });
        call.last = at.unwrap_or(call.last);
        let link = &mut self.links[call.link];
        link.calls.remove(call.index);
        link.just_ended = Some((call.index, call.last.time));
        self.ended.push(key);
    }

    /// Ends every call of a link, oldest first.
    fn end_all(&mut self, link: LinkKey, ending: Ending, at: Option<Stamp>) {
        let mut keys: SmallVec<[CallKey; 4]> = std::mem::take(&mut self.links[link].calls).calls().collect();
        keys.sort_unstable_by_key(|&key| self.calls[key].opened);
        keys.into_iter().for_each(|key| self.end(key, ending, at));
    }

    /// Frees a call that has ended.
    pub fn remove(&mut self, key: CallKey) {
        let Some(call) = self.calls.vacate(key) else { return };
        if let Some(link) = self.links.get_mut(call.link).filter(|_| !call.invokes.open.is_empty()) {
            link.unanswered.0 = call.reference;
            std::mem::swap(&mut link.unanswered.1, &mut call.invokes.open);
        }
        if let Some(leg) = call.h225.take() {
            self.forget_h225(key, &leg);
        }
    }

    /// Frees a link that has been retired.
    pub fn remove_link(&mut self, key: LinkKey) -> Option<&Link> {
        self.links.vacate(key).map(|link| &*link)
    }
}

#[cfg(test)]
mod tests;
