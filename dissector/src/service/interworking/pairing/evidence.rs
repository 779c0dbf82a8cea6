//! How strongly the capture shows that an input and the gateway's attempts for it are one call.

use super::gateways::{Gateways, Learnt};
use super::leg::{CALLED_END, CALLING_END, Leg, Node};
use super::numbers::{CalledMatch, CalledRelation, CallingRelation, FULL_NUMBER, digit_bits};
use super::timing::{Fit, Timing, delay_bits};
use super::{Bits, MAX_OFFSET};
use crate::frame::Timestamp;

/// After this many calls, two nodes are known to be one gateway.
const ESTABLISHED: u32 = 3;

/// A leg, with the most that its called and its calling number can count. A number that many calls have counts little.
#[derive(Clone, Debug)]
pub(super) struct RatedLeg {
    pub leg: Leg,
    pub rarity: [Bits; 2],
    /// At each end, whether the call goes on in the same protocol, as through a gatekeeper or a transit exchange.
    pub is_relayed: [bool; 2],
    /// The gateway at its called end has learnt from it.
    pub is_learnt: bool,
}

pub(super) fn gateway_nodes(input: &Leg, output: &Leg) -> [Node; 2] {
    [input.ends[CALLED_END], output.ends[CALLING_END]]
}

/// Whether `next` can be the gateway's next attempt after `failed`, and how likely that is.
pub(super) fn retry_bits(failed: &Leg, next: &Leg) -> Option<Bits> {
    // After blocking or a failed continuity check, the new IAM can precede the REL (Q.764 2.8.1).
    const OVERLAP: i64 = 2_000_000_000;
    let wait = next.began.minus(failed.failure()?);
    let is_same_node = failed.ends[CALLING_END] == next.ends[CALLING_END];
    // A normal clearing from the gateway ends the call, or an attempt that has rung for too long.
    let is_normal =
        failed.release.is_some_and(|release| (release.forward, release.cause) == (Some(true), Some(16)));
    let earliest = if is_same_node && !is_normal { -OVERLAP } else { 0 };
    let is_next = failed.protocol == next.protocol
        && failed.began.tick < next.began.tick
        && (earliest..MAX_OFFSET.as_nanos() as i64).contains(&wait);
    let other_node = if is_same_node { 0.0 } else { -6.0 };
    // A gateway presents the caller in the same way each time, unless another route needs another form.
    let shows_caller = |leg: &Leg| !leg.calling.numbers.is_empty();
    let other_caller = if shows_caller(failed) == shows_caller(next) { 0.0 } else { -6.0 };
    is_next.then(|| delay_bits(wait.abs()).max(-7.0) + other_node + other_caller)
}

/// What the numbers and the ends of two legs show.
#[derive(Clone, Copy, Debug)]
pub(super) struct Similarity {
    pub called: CalledMatch,
    pub calling: CallingRelation,
    pub bits: Bits,
}

impl Similarity {
    pub fn of(input: &RatedLeg, output: &RatedLeg, learnt: Option<Learnt<'_>>) -> Self {
        let (called, calling) =
            (CalledMatch::of(&input.leg, &output.leg), CallingRelation::of(&input.leg, &output.leg));
        let rarity = |number: usize| input.rarity[number].min(output.rarity[number]);
        let numbers = learnt.map(|learnt| learnt.numbers);
        let different = || numbers.map_or(-6.0, |numbers| numbers.translation_bits().max(-6.0));
        let is_known_rewrite = || {
            let [removed, added] = called.prefixes;
            numbers.is_some_and(|it| {
                it.has_rewrite(&input.leg.called()[..removed], &output.leg.called()[..added])
            })
        };
        let shared = digit_bits(called.shared).min(rarity(0));
        let called_bits = match called.relation {
            CalledRelation::Same => shared.max(rarity(0).min(FULL_NUMBER - 3.0)),
            CalledRelation::OtherPrefix if is_known_rewrite() => shared,
            CalledRelation::OtherPrefix if called.needs_known_rewrite() => (shared - 8.0).max(different()),
            CalledRelation::OtherPrefix => shared - 1.0,
            CalledRelation::BeginsAlike => (shared - 4.0).min(2.0),
            CalledRelation::Different => different(),
            CalledRelation::Absent => -1.0,
        };
        let calling_bits: Bits = match calling {
            CallingRelation::Same(shared) => digit_bits(shared).min(rarity(1)),
            CallingRelation::BothWithheld => 2.0,
            CallingRelation::BothAbsent => 1.0,
            CallingRelation::Supplied
                if input.leg.calling.is_withheld && !output.leg.calling.is_network_provided =>
            {
                -4.0
            }
            CallingRelation::Supplied => 0.0,
            CallingRelation::LeftOut | CallingRelation::Replaced => -3.0,
            // Two terminals and two exchanges can carry calls from two callers to one number, even in step.
            CallingRelation::Different
                if learnt.is_none() && declarations(&input.leg, &output.leg)[0] == Some(false) =>
            {
                -35.0
            }
            CallingRelation::Different => -8.0,
        };
        let usual = numbers.and_then(|numbers| numbers.calling_bits(calling));
        let relayed =
            if input.is_relayed[CALLED_END] || output.is_relayed[CALLING_END] { -12.0 } else { 0.0 };
        Self {
            called,
            calling,
            bits: called_bits + calling_bits.max(usual.unwrap_or(calling_bits)) + relayed,
        }
    }
}

/// Whether the ends that would be the gateway say that they are one, and whether the far ends do.
pub(super) fn declarations(input: &Leg, output: &Leg) -> [Option<bool>; 2] {
    [[CALLED_END, CALLING_END], [CALLING_END, CALLED_END]]
        .map(|[on_input, on_output]| input.says_gateway[on_input].max(output.says_gateway[on_output]))
}

/// The odds of a pair between these nodes, before its numbers and times are looked at.
fn prior(input: &Leg, output: &Leg, learnt: Option<Learnt<'_>>, gateways: &Gateways) -> Bits {
    match learnt.map_or(0, |learnt| learnt.calls) {
        ESTABLISHED.. => return 2.0,
        1.. => return 0.0,
        0 => {}
    }
    // Many gateways call themselves terminals, and a gateway's peer is often another one.
    let declared = match declarations(input, output) {
        [Some(true), _] => 4.0,
        [_, Some(true)] => -2.0,
        _ => 0.0,
    };
    let is_known = |node| !gateways.partners(node).is_empty();
    let has_other_gateway = is_known(input.ends[CALLING_END]) || is_known(output.ends[CALLED_END]);
    let shares_node = gateway_nodes(input, output).into_iter().any(is_known);
    declared + if has_other_gateway && !shares_node { -10.0 } else { -6.0 }
}

pub(super) struct Evidence {
    /// Of the input and the first attempt.
    pub similarity: Similarity,
    pub timing: Timing,
    pub fit: Fit,
    pub bits: Bits,
}

impl Evidence {
    /// `None` with no attempt, or with one that cannot follow the one before it.
    pub fn weigh(
        input: &RatedLeg,
        attempts: &[&RatedLeg],
        gateways: &Gateways,
        now: Timestamp,
    ) -> Option<Self> {
        let (first, last) = (attempts.first()?, attempts.last()?);
        // A call is no evidence for itself.
        let learnt = gateways
            .get(gateway_nodes(&input.leg, &first.leg))
            .filter(|learnt| learnt.calls > input.is_learnt.into());
        let similarity = Similarity::of(input, first, learnt);
        let mut bits = prior(&input.leg, &first.leg, learnt, gateways) + similarity.bits;
        for pair in attempts.windows(2) {
            bits += retry_bits(&pair[0].leg, &pair[1].leg)? + Similarity::of(input, pair[1], learnt).bits;
        }
        let timing = Timing::of(&input.leg, [&first.leg, &last.leg], similarity.called.digits_passed, now);
        let fit = timing.fit(learnt.map(|learnt| (learnt.offset, 2.0 * learnt.calls.min(4) as Bits)));
        Some(Self { similarity, timing, fit, bits: bits + fit.bits })
    }
}
