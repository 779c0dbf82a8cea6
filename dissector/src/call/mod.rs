//! From messages to calls: links, call legs, their states, and the pairing of invokes with answers.

mod address;
mod arrival;
mod circuits;
mod components;
mod copies;
mod event;
mod evidence;
mod expiry;
mod h225;
mod id;
mod incident;
mod invokes;
mod isup;
mod leg;
mod link;
mod maintenance;
mod neighbours;
mod outages;
mod progress;
mod proof;
mod q931;
mod relay;
mod restart;
mod route;
mod timers;
mod verdict;
mod waits;
mod why;

use std::net::SocketAddr;

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};
use slotmap::SlotMap;
use smallvec::SmallVec;

pub(crate) use address::{Address, BROADCAST, End};
use address::{LinkId, Reference};
pub use address::{Party, point_code};
pub(crate) use arrival::{Arrival, CallKey, LinkKey, Tick};
pub use event::Event;
pub use id::Id;
pub(crate) use incident::{Incident, IncidentKind};
pub use leg::Call;
pub(crate) use leg::{CallState, Ending, HoldState};
pub use link::Link;
pub(crate) use neighbours::IdleCalls;
use progress::Remark;
pub(crate) use timers::Timer;
pub use verdict::CallResult;

use crate::frame::{Stamp, Timestamp};
use crate::message::{Kind, Message, Ss7Guess};
use crate::settings::{LinkSettings, Settings};
use crate::transport::FlowId;

/// What was dropped to keep memory bounded.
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
    links: SlotMap<LinkKey, Link>,
    calls: SlotMap<CallKey, Call>,
    link_index: HashMap<LinkId, LinkKey>,
    ss7_flows: HashMap<FlowId, Ss7Guess>,
    relays: relay::Relays,
    h245_addresses: HashMap<SocketAddr, (CallKey, End)>,
    /// The point codes that ANSI messages have had.
    ansi_points: HashSet<u32>,
    /// How many circuits are blocked, on all links together.
    blocked_circuits: usize,
    tick: Tick,
    requests: u64,
    /// A pair of point codes can use any link of a set, so a gap on one casts doubt on all.
    last_ss7_gap: Tick,
    last_gap_anywhere: Tick,
    last_gap_time: Timestamp,
    /// The last message on an H.225.0 call whose SETUP the capture lacks, and that it had not shown before.
    last_unseen_start: Option<(Tick, Timestamp)>,
    /// The latest H.225.0 message was not sequenced, as for a while after a tap has recorded one direction late.
    may_be_skewed: bool,
    last_sweep: (Tick, Timestamp),
    /// Calls and links that have ended. They stay readable until the engine has told the later stages.
    pub ended: Vec<CallKey>,
    pub retired: Vec<LinkKey>,
    /// These two wait for the engine to pass them on.
    pub events: Vec<Event>,
    pub incidents: Vec<Incident>,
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

    /// Whether a party is a point code that is written as ANSI's are.
    pub fn is_ansi(&self, party: Party) -> bool {
        matches!(party, Party::PointCode(code) if self.ansi_points.contains(&code))
    }

    /// The tick of the latest message.
    pub fn tick(&self) -> Tick {
        self.tick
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

    /// `start` says that the message begins the call.
    fn open(&mut self, index: Reference, message: &Message<'_>, arrival: &Arrival, start: bool) -> CallKey {
        let link = &mut self.links[arrival.link];
        // A call that began unseen outlived the data link, and so may others.
        link.evidence.established =
            link.evidence.established.filter(|_| start || message.reference().is_none());
        // The dummy reference is never reported, and must not shift the id of a session that begins with it.
        let id = if index == Reference::dummy(arrival.tei) { Id(0) } else { link.next_id(arrival.at.time) };
        let key = self.calls.insert_with_key(|key| Call::new(key, id, index, message, arrival, start));
        link.calls.insert(index, key);
        if start {
            let call = &mut self.calls[key];
            if let Some(digits) = message.calling() {
                digits.append_to(call.calling.insert(CompactString::default()));
            }
            if let Some(digits) = q931::called(message, arrival) {
                digits.append_to(call.called.insert(CompactString::default()));
            }
        }
        key
    }

    /// `at` is the frame that ended the call, where that is not one of its own messages.
    fn end(&mut self, key: CallKey, ending: Ending, at: Option<Stamp>) {
        let Some(call) = self.calls.get(key).filter(|call| call.ending.is_none()) else { return };
        let has_gap = self.is_one_way(call.link) || self.has_gap(call.link, call.opened);
        if !ending.is_shown() || ending == Ending::Superseded {
            self.check_silence(key);
        }
        let call = &mut self.calls[key];
        call.progress.has_gap = has_gap;
        if matches!(ending, Ending::TransportClosed | Ending::CaptureEnded) {
            call.begin_clearing(None, at.unwrap_or(call.last).time);
        }
        // Once clearing has begun, the call is over although its last message may never be seen.
        let released =
            call.state == CallState::Clearing && (!ending.is_shown() || ending == Ending::Superseded);
        call.ending = Some(if released { Ending::Released } else { ending });
        call.last = at.unwrap_or(call.last);
        let link = &mut self.links[call.link];
        link.calls.remove(&call.index);
        // A table is read to its capacity, so it must not stay large after a burst.
        if link.calls.capacity() > 4 * link.calls.len().max(256) {
            link.calls.shrink_to_fit();
        }
        let [first, second, third, _] = link.just_ended;
        link.just_ended = [Some((call.index, call.last.time)), first, second, third];
        self.ended.push(key);
    }

    /// Some calls of a link, oldest first. Where it has more than any D channel can have, it gives none, so that the cost of
    /// a message stays bounded. Those calls then expire, and are counted.
    fn calls_where(&self, link: LinkKey, is_wanted: impl Fn(&Call) -> bool) -> Vec<CallKey> {
        const MOST: usize = 2048;
        let on_link = Some(&self.links[link].calls).filter(|calls| calls.len() <= MOST);
        let mut keys: Vec<_> = on_link
            .into_iter()
            .flat_map(HashMap::values)
            .copied()
            .filter(|&key| is_wanted(&self.calls[key]))
            .collect();
        keys.sort_unstable_by_key(|&key| self.calls[key].opened);
        keys
    }

    /// Ends calls at a frame that is not their own, and gives their ids.
    fn end_each(&mut self, keys: Vec<CallKey>, ending: Ending, at: Stamp) -> Vec<Id> {
        keys.iter().for_each(|&key| self.end(key, ending, Some(at)));
        keys.iter().map(|&key| &self.calls[key]).filter(|call| call.is_call).map(Call::id).collect()
    }

    fn end_where(
        &mut self,
        link: LinkKey,
        ending: Ending,
        at: Stamp,
        is_ended: impl Fn(&Call) -> bool,
    ) -> Vec<Id> {
        self.end_each(self.calls_where(link, is_ended), ending, at)
    }

    /// An event that a message shows.
    fn event(&self, name: &'static str, detail: impl ToString, arrival: &Arrival) -> Event {
        let link = &self.links[arrival.link];
        let party = link.party(arrival.from, arrival.tei);
        Event { is_ansi: link.is_ansi(), ..Event::new(arrival.at, link.name(), name, Some(party), detail) }
    }

    /// Ends every call of a link, oldest first.
    fn end_all(&mut self, link: LinkKey, ending: Ending, at: Option<Stamp>) {
        let mut keys: SmallVec<[CallKey; 4]> =
            std::mem::take(&mut self.links[link].calls).into_values().collect();
        keys.sort_unstable_by_key(|&key| self.calls[key].opened);
        keys.into_iter().for_each(|key| self.end(key, ending, at));
    }

    /// Takes a call that has ended out of every index.
    #[inline]
    pub fn unlink(&mut self, key: CallKey) -> Option<&Call> {
        let call = self.calls.get_mut(key)?;
        if !call.invokes.open.is_empty()
            && let Some(link) = self.links.get_mut(call.link)
        {
            link.unanswered = (call.reference, std::mem::take(&mut call.invokes.open));
        }
        if let Some(leg) = call.h225.take() {
            self.forget_h225(key, &leg);
            self.calls[key].h225 = Some(leg);
        }
        self.calls.get(key)
    }

    /// Takes out a call that has been unlinked.
    #[inline(always)]
    pub fn take(&mut self, key: CallKey) -> Option<Call> {
        self.calls.remove(key)
    }

    /// Takes out a link that has been retired.
    pub fn remove_link(&mut self, key: LinkKey) -> Option<Link> {
        self.links.remove(key).inspect(|link| self.blocked_circuits -= link.maintenance.blocked.len())
    }
}

#[cfg(test)]
mod tests;
