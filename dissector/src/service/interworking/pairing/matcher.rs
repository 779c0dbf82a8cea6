//! The legs that may yet be paired, and the candidates of each.

use std::time::Duration;

use slotmap::SlotMap;
use smallvec::SmallVec;

use super::evidence::{Evidence, RatedLeg, retry_bits};
use super::gateways::Gateways;
use super::index::{Index, IndexKey, Posting, WINDOW, tail};
use super::leg::{CALLED_END, CALLING_END, Leg, LegKey};
use super::numbers::{FEWEST_DIGITS, FULL_NUMBER};
use super::{Bits, log2};
use crate::frame::Timestamp;

/// These two bound the cost of a call: the most candidates that a leg keeps, and the most that are weighed for a key.
const MAX_CANDIDATES: usize = 12;
const MAX_WEIGHED: usize = 48;
/// Later events cannot make a pair of two legs that have less.
const HOPELESS: Bits = -13.0;
/// At a known gateway, legs that begin this close are candidates whatever their numbers.
const AT_ONCE: Duration = Duration::from_millis(300);
/// A gatekeeper or a transit exchange passes a call on within this time.
const RELAY_TIME: Duration = Duration::from_secs(2);

pub(super) type Keys = SmallVec<[LegKey; 2]>;

pub(super) struct Entry {
    pub rated: RatedLeg,
    pub candidates: SmallVec<[LegKey; 4]>,
    /// The leg whose output it is taken to be.
    pub input: Option<LegKey>,
    /// The attempts that a gateway is taken to have made for it, in order.
    pub outputs: Keys,
    /// The same call before a gatekeeper or a transit exchange.
    pub previous_hop: Option<LegKey>,
    /// At each end, whether what lies beyond it is final.
    pub is_decided: [bool; 2],
    /// At each end, the most certainty that is left after a guess took a rival away.
    pub margin_limit: [Bits; 2],
    /// How many of its called digits and calling numbers are in the index.
    indexed: Option<(usize, usize)>,
}

#[derive(Default)]
pub(in crate::service::interworking) struct Matcher {
    pub(super) entries: SlotMap<LegKey, Entry>,
    pub(super) gateways: Gateways,
    index: Index,
    /// The time of the latest message.
    pub now: Timestamp,
    /// Inputs whose outputs have changed. The owner empties it.
    pub changed: Vec<LegKey>,
}

impl Matcher {
    pub fn add(&mut self, leg: Leg) -> LegKey {
        self.entries.insert(Entry {
            rated: RatedLeg { leg, rarity: [FULL_NUMBER; 2], is_relayed: [false; 2], is_learnt: false },
            candidates: SmallVec::new(),
            input: None,
            outputs: Keys::new(),
            previous_hop: None,
            is_decided: [false; 2],
            margin_limit: [Bits::MAX; 2],
            indexed: None,
        })
    }

    pub fn leg(&self, key: LegKey) -> &Leg {
        &self.entries[key].rated.leg
    }

    /// [`Self::update`] must follow a change of its numbers or events.
    pub fn leg_mut(&mut self, key: LegKey) -> &mut Leg {
        &mut self.entries[key].rated.leg
    }

    pub fn input_of(&self, output: LegKey) -> Option<LegKey> {
        self.entries.get(output)?.input
    }

    pub fn outputs_of(&self, input: LegKey) -> &[LegKey] {
        self.entries.get(input).map_or(&[], |entry| &entry.outputs)
    }

    pub fn candidates(&self, key: LegKey) -> &[LegKey] {
        &self.entries[key].candidates
    }

    /// Whether a leg that has not been seen yet could be paired with it.
    pub fn is_recent(&self, key: LegKey) -> bool {
        self.now.since(self.leg(key).last_step().time) <= WINDOW
    }

    /// Says that two legs of one protocol are hops of one call.
    pub fn relay(&mut self, earlier: LegKey, later: LegKey) {
        self.entries[earlier].rated.is_relayed[CALLED_END] = true;
        self.entries[later].rated.is_relayed[CALLING_END] = true;
        self.entries[later].previous_hop = Some(earlier);
    }

    /// Finds the candidates that its new numbers give, and weighs all of them again.
    pub fn update(&mut self, key: LegKey) {
        self.index_numbers(key);
        self.drop_hopeless(key);
        self.assign(key);
        let entry = &self.entries[key];
        if let (Some(input), Some(failure)) = (entry.input, entry.rated.leg.failure()) {
            let node = entry.rated.leg.ends[CALLING_END];
            self.index
                .add(IndexKey::FailedAttempt(node), Posting { leg: input, time: failure.time, number: 0 });
        }
    }

    pub fn remove(&mut self, key: LegKey) {
        if self.entries.get(key).is_some_and(|entry| entry.input.is_none() && entry.outputs.is_empty()) {
            self.keep_rivalry(key);
        }
        let Some(entry) = self.entries.remove(key) else { return };
        for other in entry.candidates {
            let other = &mut self.entries[other];
            other.candidates.retain(|candidate| *candidate != key);
            other.outputs.retain(|output| *output != key);
            other.input = other.input.filter(|&input| input != key);
        }
    }

    fn index_numbers(&mut self, key: LegKey) {
        let entry = &mut self.entries[key];
        let leg = &entry.rated.leg;
        let (counts, time) = ((leg.called.len(), leg.calling.numbers.len()), leg.last_step().time);
        let before = entry.indexed.replace(counts);
        if before == Some(counts) {
            return;
        }
        let (digits, callers) = before.unwrap_or_default();
        let mut keys = SmallVec::<[(IndexKey, u64, usize); 3]>::new();
        if counts.0 > digits {
            keys.push((IndexKey::Called(tail(&leg.called, FEWEST_DIGITS)), tail(&leg.called, 4), 0));
        }
        for number in leg.calling.numbers.iter().skip(callers) {
            keys.push((IndexKey::Calling(tail(number, FEWEST_DIGITS)), tail(number, 4), 1));
        }
        let mut found = SmallVec::<[LegKey; 16]>::new();
        for (index_key, number, which) in keys {
            let others = || self.index.get(index_key).filter(|posting| posting.leg != key);
            // Up to two of them can be other legs of this call.
            let sharing = others().filter(|posting| posting.number == number).count().saturating_sub(2);
            if sharing > 0 {
                let rarity = log2(WINDOW.as_secs_f32() / sharing as f32).max(1.0);
                self.entries[key].rated.rarity[which] = rarity;
            }
            found.extend(
                others().map(|it| it.leg).filter(|&it| self.is_in_question(it, key)).take(MAX_WEIGHED),
            );
            self.index.add(index_key, Posting { leg: key, time, number });
        }
        if before.is_none() {
            self.find_previous_hop(key, &found);
            self.find_at_gateways(key, &mut found);
        }
        found.sort_unstable_by_key(|&other| self.leg(other).began.tick);
        found.dedup();
        let mut weighed: SmallVec<[(Bits, LegKey); 16]> = (found.into_iter())
            .filter(|&other| self.leg(other).protocol != self.leg(key).protocol)
            .filter(|other| !self.entries[key].candidates.contains(other))
            .map(|other| (self.promise(key, other), other))
            .filter(|(bits, _)| *bits > HOPELESS)
            .collect();
        weighed.sort_by(|one, other| other.0.total_cmp(&one.0));
        for (bits, other) in weighed {
            if self.make_room(key, bits) && self.make_room(other, bits) {
                self.entries[key].candidates.push(other);
                self.entries[other].candidates.push(key);
            }
        }
    }

    /// A leg whose pair a later event has confirmed is no rival for a new leg at the same gateway.
    fn is_in_question(&self, other: LegKey, new: LegKey) -> bool {
        let Some(entry) = self.entries.get(other) else { return false };
        let partner = if entry.rated.is_learnt {
            entry.outputs.last().copied()
        } else {
            entry.input.filter(|&input| self.entries[input].rated.is_learnt)
        };
        partner.is_none_or(|partner| {
            let partner = self.leg(partner);
            partner.failure().is_some() || !partner.ends.iter().any(|end| self.leg(new).ends.contains(end))
        })
    }

    fn find_previous_hop(&mut self, key: LegKey, similar: &[LegKey]) {
        let leg = self.leg(key);
        let is_before = |&other: &LegKey| {
            let other = self.leg(other);
            other.ends[CALLED_END] == leg.ends[CALLING_END]
                && other.ends[CALLING_END] != leg.ends[CALLED_END]
                && leg.began.time.since(other.last_step().time) <= RELAY_TIME
                && !other.is_past_setup()
                && (other.called(), &other.calling.numbers) == (leg.called(), &leg.calling.numbers)
        };
        if let Some(earlier) = similar.iter().copied().find(is_before) {
            self.relay(earlier, key);
        }
    }

    /// A gateway can translate the called number and withhold the calling one, so that only the times are left.
    fn find_at_gateways(&mut self, key: LegKey, found: &mut SmallVec<[LegKey; 16]>) {
        let Leg { ends, began, .. } = *self.leg(key);
        let failed = self.index.get(IndexKey::FailedAttempt(ends[CALLING_END])).map(|posting| posting.leg);
        found.extend(failed.take(4).filter(|&input| self.may_retry(input, key)));
        for (end, node) in ends.into_iter().enumerate() {
            let partners = self.gateways.partners(node);
            for &partner in partners {
                let offset = self.gateways.get([node, partner]).map_or(0, |learnt| learnt.offset.middle());
                let expected = Timestamp(began.time.0.saturating_add(offset));
                let is_free = |posting: &&Posting| {
                    self.entries.get(posting.leg).is_some_and(|entry| {
                        if end == CALLED_END { entry.input.is_none() } else { entry.outputs.is_empty() }
                    })
                };
                let postings = self.index.get(IndexKey::End(partner, 1 - end as u8));
                let close = postings
                    .skip_while(|posting| posting.time.since(expected) > AT_ONCE)
                    .take_while(|posting| expected.since(posting.time) <= AT_ONCE);
                found.extend(close.filter(is_free).take(MAX_CANDIDATES).map(|posting| posting.leg));
            }
            if !partners.is_empty() {
                self.index
                    .add(IndexKey::End(node, end as u8), Posting { leg: key, time: began.time, number: 0 });
            }
        }
    }

    fn may_retry(&self, input: LegKey, next: LegKey) -> bool {
        let last = self.outputs_of(input).last();
        last.is_some_and(|&last| retry_bits(self.leg(last), self.leg(next)).is_some())
    }

    /// The most that two legs have as a pair, in either direction and whatever other pairs there are.
    fn promise(&self, one: LegKey, other: LegKey) -> Bits {
        let weigh = |[input, output]: [LegKey; 2]| {
            if !self.is_open(input, output) {
                return Bits::MIN;
            }
            let (rated, attempt) = (&self.entries[input].rated, &self.entries[output].rated);
            let alone = Evidence::weigh(rated, &[attempt], &self.gateways, self.now);
            alone
                .map_or(Bits::MIN, |alone| alone.bits)
                .max(self.gain_as_attempt(input, output).unwrap_or(Bits::MIN))
        };
        weigh([one, other]).max(weigh([other, one]))
    }

    fn unpaired_candidates(&self, key: LegKey) -> SmallVec<[LegKey; 4]> {
        let entry = &self.entries[key];
        let is_unpaired = |other: &LegKey| entry.input != Some(*other) && !entry.outputs.contains(other);
        entry.candidates.iter().copied().filter(is_unpaired).collect()
    }

    /// Drops the leg's weakest candidate if it has no room for one with these bits.
    fn make_room(&mut self, key: LegKey, bits: Bits) -> bool {
        if self.entries[key].candidates.len() < MAX_CANDIDATES {
            return true;
        }
        let weighed =
            self.unpaired_candidates(key).into_iter().map(|other| (self.promise(key, other), other));
        let weakest =
            weighed.min_by(|one, other| one.0.total_cmp(&other.0)).filter(|weakest| weakest.0 < bits);
        weakest.map(|(_, other)| self.drop_candidate(key, other)).is_some()
    }

    fn drop_hopeless(&mut self, key: LegKey) {
        if !self.leg(key).is_past_setup() {
            return;
        }
        for other in self.unpaired_candidates(key) {
            if self.promise(key, other) <= HOPELESS {
                self.drop_candidate(key, other);
            }
        }
    }

    fn drop_candidate(&mut self, one: LegKey, other: LegKey) {
        self.entries[one].candidates.retain(|candidate| *candidate != other);
        self.entries[other].candidates.retain(|candidate| *candidate != one);
    }
}
