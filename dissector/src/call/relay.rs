//! The hops of an H.225.0 call through gatekeepers, and the invokes that they relay from one hop to the next.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::time::Duration;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::evidence::CLOCK_JITTER;
use super::{Arrival, Call, CallKey, Calls, Party};
use crate::frame::Timestamp;
use crate::message::Operation;
use crate::message::rose::Request;

/// The most hops of one call that are followed towards its caller.
const MAX_HOPS: usize = 4;
/// The most live legs with one call identifier, and the most branches of a forked call.
const MAX_LEGS: usize = 32;
/// The most invokes whose copy is looked for on a call that is not known to be the next hop.
const MAX_RECENT: usize = 64;

/// A gatekeeper relays at once, but a SETUP can wait for its new connection.
const RELAYED_WITHIN: Duration = Duration::from_secs(10);
/// Where no call identifier shows that two calls are hops of one, only the time and the contents do.
const RELAYED_AT_ONCE: Duration = Duration::from_millis(500);

#[derive(Debug, Default)]
pub(super) struct Relays {
    /// The live legs with each call identifier, oldest first.
    legs: HashMap<[u8; 16], SmallVec<[CallKey; 2]>>,
    recent: VecDeque<Received>,
}

/// An invoke that its receiver may relay.
#[derive(Debug)]
struct Received {
    contents: u64,
    sender: Party,
    receiver: Party,
    is_forward: bool,
    call: CallKey,
    identifier: Option<[u8; 16]>,
    is_seen_from_start: bool,
    /// When its call was answered, unless that is a signalling connection.
    answered: Option<Timestamp>,
    request: Request,
    time: Timestamp,
}

impl Received {
    /// Whether each hop to which it can be relayed began before this time. A call that begins later, with the same
    /// identifier, is a parked call.
    fn has_every_hop_before(&self, time: Timestamp, skew: Duration) -> bool {
        self.answered.is_some_and(|answered| answered.after(skew) < time)
            || !self.is_forward && self.time.after(CLOCK_JITTER) < time
    }
}

/// What a relayed copy has in common with its original.
pub(super) fn contents(operation: Option<&Operation>, argument: &[u8]) -> u64 {
    foldhash::quality::FixedState::default().hash_one((operation.map(|operation| operation.name), argument))
}

impl Call {
    /// Version 1 endpoints have none, and some others send zeros.
    pub(crate) fn identifier(&self) -> Option<[u8; 16]> {
        self.h225.as_ref()?.call_identifier.filter(|&guid| guid != [0; 16])
    }
}

impl Calls {
    /// The live legs with this call identifier, oldest first.
    pub fn with_identifier(&self, identifier: [u8; 16]) -> impl DoubleEndedIterator<Item = &Call> {
        self.relays.legs.get(&identifier).into_iter().flatten().filter_map(|&key| self.get(key))
    }

    /// The host that received the call's SETUP.
    pub fn called_host(&self, call: &Call) -> Option<Party> {
        call.originator.map(|caller| self.links[call.link].party(caller.other(), 0))
    }

    /// The other live hops of the same call: those before it, and every branch after it.
    pub fn other_hops(&self, call: &Call) -> SmallVec<[CallKey; 4]> {
        let before = |call: &Call| self.get(call.h225.as_ref()?.hops[0]?);
        let earlier = std::iter::successors(before(call), |&call| before(call)).take(MAX_HOPS);
        let mut hops: SmallVec<_> = earlier.map(|hop| hop.key).collect();
        let (mut next, mut hop) = (hops.len(), Some(call));
        while let Some(leg) = hop.and_then(|hop| hop.h225.as_ref()).filter(|_| hops.len() < MAX_LEGS) {
            hops.extend(
                leg.branches.iter().copied().chain(leg.hops[1]).filter(|&key| self.get(key).is_some()),
            );
            (hop, next) = (hops.get(next).and_then(|&key| self.get(key)), next + 1);
        }
        hops
    }

    /// A leg has shown its call identifier. A SETUP with that of an unanswered call is its next hop. A parked call has
    /// the identifier of its primary call too (H.450.5 8.3), but that was answered.
    pub(super) fn identify(&mut self, key: CallKey, identifier: [u8; 16], arrival: &Arrival) {
        let (call, sender) = (&self.calls[key], self.links[arrival.link].party(arrival.from, 0));
        let rated = self.with_identifier(identifier).filter(|_| call.seen_from_start).filter_map(|earlier| {
            let caller = self.links[earlier.link].party(earlier.originator?, 0);
            let (is_receiver, same_caller) =
                (self.called_host(earlier)? == sender, earlier.calling() == call.calling());
            // A gatekeeper can have a second address, and the capture can lack a hop. A caller can try again elsewhere.
            let is_next = is_receiver || sender != caller && same_caller && earlier.link != call.link;
            let is_unanswered = earlier.answered().is_none() || earlier.h225.as_ref()?.call_independent;
            let agreement = (is_receiver, same_caller, earlier.called() == call.called());
            // Both users can have parked a call, each at the other's endpoint.
            let is_opposite =
                (earlier.calling(), earlier.called()) == (call.called(), call.calling()) && !same_caller;
            (is_next && is_unanswered && !is_opposite).then_some((agreement, earlier.key))
        });
        if let Some((_, earlier)) = rated.max_by_key(|(agreement, _)| *agreement) {
            self.chain(earlier, key);
        }
        let legs = self.relays.legs.entry(identifier).or_default();
        if legs.len() == MAX_LEGS {
            legs.remove(0);
        }
        legs.push(key);
    }

    pub(super) fn forget_identifier(&mut self, key: CallKey, identifier: [u8; 16]) {
        if let Some(legs) = self.relays.legs.get_mut(&identifier) {
            legs.retain(|leg| *leg != key);
            if legs.is_empty() {
                self.relays.legs.remove(&identifier);
            }
        }
    }

    fn chain(&mut self, earlier: CallKey, later: CallKey) {
        self.calls[later].h225.iter_mut().for_each(|leg| leg.hops[0] = Some(earlier));
        if let Some(leg) = &mut self.calls[earlier].h225 {
            let branch = leg.hops[1].replace(later);
            leg.branches.extend(branch.filter(|_| leg.branches.len() < MAX_LEGS));
        }
    }

    /// The request that an invoke repeats from another hop. `own` is the request that it is otherwise.
    pub(super) fn original(
        &mut self,
        key: CallKey,
        (operation, contents): (Option<&Operation>, u64),
        own: Request,
        arrival: &Arrival,
    ) -> Option<Request> {
        // Two calls can share an identifier, so the same contents count for more than a hop.
        let original = match self.original_on_hops(key, operation, contents, arrival) {
            Some((request, true)) => Some(request),
            changed => {
                self.original_elsewhere(key, contents, arrival).or(changed.map(|(request, _)| request))
            }
        };
        let (call, recent) = (&self.calls[key], &mut self.relays.recent);
        recent.retain(|earlier| Some(earlier.request) != original);
        if recent.len() == MAX_RECENT {
            recent.pop_front();
        }
        recent.push_back(Received {
            contents,
            sender: self.links[call.link].party(arrival.from, 0),
            receiver: self.links[call.link].party(arrival.from.other(), 0),
            is_forward: call.originator == Some(arrival.from),
            call: key,
            identifier: call.identifier(),
            is_seen_from_start: call.seen_from_start,
            answered: call.answered().filter(|_| call.h225.as_ref().is_none_or(|leg| !leg.call_independent)),
            request: original.unwrap_or(own),
            time: arrival.at.time,
        });
        original
    }

    /// A gatekeeper keeps the order of invokes, but can change an argument. Also says whether the contents are the same.
    fn original_on_hops(
        &self,
        key: CallKey,
        operation: Option<&Operation>,
        contents: u64,
        arrival: &Arrival,
    ) -> Option<(Request, bool)> {
        let call = &self.calls[key];
        let is_forward = call.originator == Some(arrival.from);
        let [sender, receiver] =
            [arrival.from, arrival.from.other()].map(|end| self.links[call.link].party(end, 0));
        let candidates = self.other_hops(call).into_iter().map(|hop| &self.calls[hop]).flat_map(|hop| {
            hop.invokes.open.iter().filter(move |earlier| {
                earlier.operation == operation
                    && !earlier.answered_elsewhere
                    // A sender that has used its invoke id again is not repeating the copy of its earlier invoke.
                    && (!earlier.is_copy || self.links[hop.link].party(earlier.from.other(), 0) == sender)
                    && (hop.originator == Some(earlier.from)) == is_forward
                    // An invoke further on is the copy of an earlier one, unless the tap has recorded this one late.
                    && arrival.at.time.since(earlier.at.time)
                        < if self.links[hop.link].party(earlier.from, 0) == receiver { CLOCK_JITTER } else { RELAYED_WITHIN }
                    && call.invokes.open.iter().all(|own| own.request != earlier.request)
            })
        });
        candidates
            .map(|earlier| (earlier.request, earlier.contents == contents))
            .min_by_key(|&(_, is_same)| !is_same)
    }

    /// The original's hop has already ended, or the capture lacks the SETUP of one of the two hops.
    fn original_elsewhere(&mut self, key: CallKey, contents: u64, arrival: &Arrival) -> Option<Request> {
        let call = &self.calls[key];
        let (sender, is_forward) =
            (self.links[call.link].party(arrival.from, 0), call.originator == Some(arrival.from));
        let receiver = self.links[call.link].party(arrival.from.other(), 0);
        let skew = if self.may_be_skewed { CLOCK_JITTER } else { Duration::ZERO };
        let original = self.relays.recent.iter().find(|earlier| {
            let age = arrival.at.time.since(earlier.time);
            (earlier.contents, earlier.receiver, earlier.is_forward) == (contents, sender, is_forward)
                && earlier.call != key
                && !(call.seen_from_start && earlier.has_every_hop_before(call.first().time, skew))
                && match earlier.identifier.zip(call.identifier()) {
                    Some((one, other)) => one == other && age < RELAYED_WITHIN,
                    None => {
                        !(earlier.is_seen_from_start && call.seen_from_start)
                            && earlier.sender != receiver
                            && age < RELAYED_AT_ONCE
                    }
                }
        })?;
        let request = original.request;
        let (earlier, later) = if is_forward { (original.call, key) } else { (key, original.call) };
        let is_free = |key, side: usize| {
            self.get(key).and_then(|hop| hop.h225.as_ref()).is_some_and(|leg| leg.hops[side].is_none())
        };
        if is_free(earlier, 1) && is_free(later, 0) && !self.other_hops(&self.calls[earlier]).contains(&later)
        {
            self.chain(earlier, later);
        }
        Some(request)
    }
}
