//! The legs that a gateway may yet pass on, and the pairs that wait for a later event to tell them apart.

use std::cmp::Reverse;
use std::time::Duration;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::evidence::{ENOUGH, MAX_EVENTS};
use super::{Evidence, Leg, Place};
use crate::call::{Call, CallKey, Calls};
use crate::service::Clue;
use crate::service::interworking::signal::{Side, Signal, Stage};

const MAX_LEGS: usize = 1 << 15;
const MAX_LOG: usize = 48;
/// The most legs under one clue, of which the oldest gives way, and the most suits of one leg. They bound the cost
/// of a call.
const MAX_FILED: usize = 32;
const MAX_SUITS: usize = 16;

/// An event on one leg is the echo of one on the other if it comes within this time.
const ECHO: Duration = Duration::from_millis(500);

/// A leg that enters a gateway and the one that leaves it.
pub(in crate::service::interworking) struct Pair {
    pub input: Leg,
    pub output: Leg,
    pub evidence: Evidence,
}

/// Two legs that may be a pair. Each of them has a copy.
#[derive(Clone, Copy, Debug)]
struct Suit {
    input: CallKey,
    output: CallKey,
    points: i8,
    /// A bit for each stage that was seen on both.
    echoes: u8,
}

impl Suit {
    fn partner(self, of: CallKey) -> CallKey {
        if self.input == of { self.output } else { self.input }
    }

    fn events(self) -> i8 {
        self.echoes.count_ones() as i8
    }

    fn beats(self, rival: Self) -> bool {
        let (points, events) = (self.points - rival.points, self.events() - rival.events());
        points + events >= if events > 0 { 1 } else { 2 }
    }
}

struct Guest {
    leg: Leg,
    clues: SmallVec<[Clue; 3]>,
    suits: SmallVec<[Suit; 1]>,
    /// A guess took its rival away, so the pair that is left is a guess too.
    is_left_over: bool,
}

#[derive(Default)]
pub(in crate::service::interworking) struct Lobby {
    guests: HashMap<CallKey, Box<Guest>>,
    index: HashMap<Clue, SmallVec<[CallKey; 2]>>,
    /// Legs that a limit kept from being paired.
    pub given_up: u64,
}

/// The ends of numbers survive a change of prefix.
fn clues(side: Side, called: &str, leg: &Leg) -> SmallVec<[Clue; 5]> {
    fn tail(digits: &str, length: usize) -> &[u8] {
        &digits.as_bytes()[digits.len().saturating_sub(length)..]
    }
    let by_caller = leg.callers().flat_map(|caller| {
        [
            Clue::new("both", (side, tail(called, 3), tail(&caller.digits, 4))),
            Clue::new("calling", (side, tail(&caller.digits, 6))),
        ]
    });
    by_caller.chain([Clue::new("called", (side, tail(called, 3)))]).collect()
}

impl Lobby {
    #[inline]
    pub fn has(&self, call: CallKey) -> bool {
        !self.guests.is_empty() && self.guests.contains_key(&call)
    }

    pub fn leg(&self, call: CallKey) -> Option<&Leg> {
        self.guests.get(&call).map(|guest| &guest.leg)
    }

    pub fn is_sought(&self, call: CallKey) -> bool {
        self.guests.get(&call).is_some_and(|guest| !guest.suits.is_empty())
    }

    /// Takes a message. A SETUP or an IAM admits its leg.
    pub fn note(&mut self, call: &Call, signal: Signal, calls: &Calls) {
        if signal.tick == call.opened
            && signal.is_setup()
            && !call.h225.as_ref().is_some_and(|leg| leg.call_independent)
        {
            if self.guests.len() >= MAX_LEGS {
                self.given_up += 1;
            } else if let Some(leg) = Leg::new(call, signal.side, calls) {
                let guest =
                    Guest { leg, clues: SmallVec::new(), suits: SmallVec::new(), is_left_over: false };
                self.guests.insert(call.key, Box::new(guest));
            }
        }
        let Some(guest) = self.guests.get_mut(&call.key) else { return };
        if guest.leg.log.len() >= MAX_LOG {
            self.given_up += u64::from(guest.leg.came_from.is_none());
            return drop(self.remove(call.key));
        }
        let may_have_numbers = signal.forward;
        guest.leg.note(signal);
        if may_have_numbers && !guest.leg.is_past_setup {
            for clue in clues(guest.leg.place.side, &guest.leg.called, &guest.leg) {
                if !guest.clues.contains(&clue) {
                    guest.clues.push(clue);
                    let filed = self.index.entry(clue).or_default();
                    if filed.len() == MAX_FILED {
                        filed.remove(0);
                    }
                    filed.push(call.key);
                }
            }
        }
        for suit in guest.suits.clone() {
            self.review(suit, call.key);
        }
    }

    /// Weighs a suit again, after a message on one of its legs.
    fn review(&mut self, mut suit: Suit, spoke: CallKey) {
        let [Some(input), Some(output)] = self.guests.get_disjoint_mut([&suit.input, &suit.output]) else {
            return;
        };
        suit.points =
            Evidence::weigh(&input.leg, &output.leg).map_or(suit.points, |evidence| evidence.points());
        let (own, other) =
            if spoke == suit.input { (&input.leg, &output.leg) } else { (&output.leg, &input.leg) };
        // Only clearing can begin on the input.
        if let Some(latest) = own.log.last()
            && let Some(stage) =
                latest.stage().filter(|&stage| spoke == suit.input || stage == Stage::Release)
            && (other.log.iter().rev())
                .take_while(|earlier| latest.at.time.since(earlier.at.time) <= ECHO)
                .any(|earlier| earlier.stage() == Some(stage))
        {
            suit.echoes |= 1 << stage as u8;
        }
        let copies = input.suits.iter_mut().chain(&mut output.suits);
        copies
            .filter(|copy| (copy.input, copy.output) == (suit.input, suit.output))
            .for_each(|copy| *copy = suit);
    }

    /// Notes each earlier leg that a new one could have come from.
    pub fn find_inputs(&mut self, call: &Call, calls: &Calls) {
        // Of the hops through a gatekeeper, only the first can leave a gateway, and only the last enter one.
        let has_hop = |call: &Call, towards: usize| {
            call.h225.as_ref().and_then(|leg| leg.hops[towards]).is_some_and(|hop| calls.get(hop).is_some())
        };
        let Some(output) = self.leg(call.key).filter(|_| !has_hop(call, 0)) else { return };
        let clues = clues(output.place.side.other(), output.first_digits(), output);
        let mut keys: SmallVec<[CallKey; 8]> =
            clues.iter().filter_map(|clue| self.index.get(clue)).flatten().copied().collect();
        keys.sort_unstable();
        keys.dedup();
        let weigh = |key: &CallKey| {
            let Guest { leg, suits, .. } = &**self.guests.get(key)?;
            let is_free = !leg.is_past_setup && !has_hop(calls.get(*key)?, 1) && suits.len() < MAX_SUITS;
            // A call between the same two as the one that this leg came from is a second call.
            let is_second =
                leg.came_from.is_some_and(|at| at.from == output.place.from || at.to == output.place.to);
            let is_relayed =
                suits.iter().filter_map(|suit| self.leg(suit.output)).any(|it| it.continues_as(output));
            let points =
                Evidence::weigh(leg, output).filter(|_| is_free && !is_second && !is_relayed)?.points();
            (points >= ENOUGH || Evidence::may_suffice(leg, output)).then_some((points, leg))
        };
        let mut inputs: SmallVec<[(i8, &Leg); 4]> = keys.iter().filter_map(weigh).collect();
        inputs.sort_unstable_by_key(|(points, leg)| Reverse((*points, leg.place.opened)));
        inputs.truncate(MAX_SUITS);
        let nearest = inputs.iter().filter(|(_, leg)| !inputs.iter().any(|(_, next)| leg.continues_as(next)));
        let suits: SmallVec<[Suit; 4]> = nearest
            .map(|&(points, leg)| Suit { input: leg.place.call, output: call.key, points, echoes: 0 })
            .collect();
        drop(inputs);
        for suit in suits {
            for key in [suit.input, suit.output] {
                self.guests.entry(key).and_modify(|guest| guest.suits.push(suit));
            }
        }
    }

    /// The pair that a leg is in, once that is known.
    pub fn decide(&mut self, call: CallKey) -> Option<Pair> {
        let opened = |suit: &Suit| self.leg(suit.partner(call)).map(|leg| leg.place.opened);
        let suits = &self.guests.get(&call)?.suits;
        let best = *suits.iter().max_by_key(|suit| (suit.points + suit.events(), Reverse(opened(suit))))?;
        let (input, output) = (self.guests.get(&best.input)?, self.guests.get(&best.output)?);
        let mut evidence = Evidence::weigh(&input.leg, &output.leg)?;
        let mut rivals = input
            .suits
            .iter()
            .chain(&output.suits)
            .filter(|it| (it.input, it.output) != (best.input, best.output));
        evidence.is_guess = !rivals.clone().all(|&rival| best.beats(rival));
        let is_last_chance =
            best.echoes >> Stage::Release as u8 != 0 && !rivals.any(|rival| rival.beats(best));
        // The true IAM of a SETUP may be yet to come, whereas that of a SETUP from a gateway has been seen.
        let needs_no_event = input.leg.came_from.is_none()
            && (evidence.has_both_numbers() || input.leg.place.side == Side::Isup);
        let is_known = best.points + best.events().min(MAX_EVENTS) >= ENOUGH
            && (needs_no_event || best.events() > 0)
            && (!evidence.is_guess || is_last_chance);
        if !is_known {
            return None;
        }
        let is_guess = evidence.is_guess;
        evidence.is_guess |= input.is_left_over || output.is_left_over;
        let others = input.suits.iter().chain(&output.suits).flat_map(|suit| [suit.input, suit.output]);
        let left_over: SmallVec<[CallKey; 8]> = others.filter(|_| is_guess).collect();
        let output = output.leg.clone();
        // An input that is still in doubt as an output must stay until that is settled too.
        let input = if input.suits.iter().any(|suit| suit.output == best.input) {
            let leg = input.leg.clone();
            self.unfile(best.input);
            self.drop_suits(best.input, |suit| suit.input == best.input);
            leg
        } else {
            self.remove(best.input)?
        };
        for key in left_over {
            self.guests.entry(key).and_modify(|guest| guest.is_left_over = true);
        }
        self.mark_as_output(best.output, input.place);
        Some(Pair { input, output, evidence })
    }

    pub fn mark_as_output(&mut self, call: CallKey, input: Place) {
        self.guests.entry(call).and_modify(|guest| guest.leg.came_from = Some(input));
        self.drop_suits(call, |suit| suit.output == call);
        self.tidy(call);
    }

    #[inline(never)]
    pub fn end(&mut self, call: &Call, calls: &Calls) {
        let Some(Guest { leg, suits, .. }) = self.guests.get_mut(&call.key).map(|guest| &mut **guest) else {
            return;
        };
        (leg.has_ended, leg.is_past_setup, leg.was_intact) = (true, true, calls.is_certain(call));
        let partners: SmallVec<[CallKey; 4]> = suits.iter().map(|suit| suit.partner(call.key)).collect();
        for partner in partners {
            if self.leg(partner).is_none_or(|leg| leg.has_ended) {
                self.drop_suits(call.key, |suit| suit.partner(call.key) == partner);
            }
        }
        self.tidy(call.key);
    }

    /// Lets go of a leg that can no longer be paired.
    pub fn tidy(&mut self, call: CallKey) {
        let Some(guest) = self.guests.get(&call).filter(|guest| guest.leg.is_past_setup) else { return };
        if guest.suits.is_empty() { drop(self.remove(call)) } else { self.unfile(call) }
    }

    fn remove(&mut self, call: CallKey) -> Option<Leg> {
        self.unfile(call);
        self.drop_suits(call, |_| true);
        self.guests.remove(&call).map(|guest| guest.leg)
    }

    fn drop_suits(&mut self, call: CallKey, is_over: impl Fn(Suit) -> bool) {
        let Some(guest) = self.guests.get_mut(&call) else { return };
        let over: SmallVec<[Suit; 4]> = guest.suits.iter().copied().filter(|&suit| is_over(suit)).collect();
        guest.suits.retain(|suit| !is_over(*suit));
        for partner in over.iter().map(|suit| suit.partner(call)) {
            self.guests
                .entry(partner)
                .and_modify(|guest| guest.suits.retain(|suit| suit.partner(partner) != call));
            self.tidy(partner);
        }
    }

    fn unfile(&mut self, call: CallKey) {
        for clue in self.guests.get_mut(&call).into_iter().flat_map(|guest| guest.clues.drain(..)) {
            if let Some(filed) = self.index.get_mut(&clue) {
                filed.retain(|key| *key != call);
                if filed.is_empty() {
                    self.index.remove(&clue);
                }
            }
        }
    }
}
