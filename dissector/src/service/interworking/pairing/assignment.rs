//! Chooses among the candidates, so that all pairs together have the most bits. Any event can change the choice, until
//! it is decided.

use smallvec::SmallVec;

use super::Bits;
use super::evidence::{Evidence, declarations, gateway_nodes};
use super::leg::{CALLED_END, CALLING_END, LegKey};
use super::matcher::{Keys, Matcher};
use super::numbers::{CalledRelation, CallingRelation, Rewrite};
use super::timing::Offset;

/// By how many bits a pair must beat every other explanation. The last is odds of 1,000 to 1.
const PLAUSIBLE: Bits = 3.0;
const LIKELY: Bits = 6.5;
const SURE: Bits = 10.0;

const MAX_ATTEMPTS: usize = 8;
/// The most legs that are followed back through a chain of gateways.
const MAX_CHAIN: usize = 8;
/// After this many calls, a gateway is believed although it says that it is none and its peer says that it is one.
const BEYOND_DOUBT: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::service::interworking) enum Confidence {
    Low,
    Medium,
    /// Only this allows an error.
    High,
}

impl Confidence {
    pub fn name(self) -> &'static str {
        ["low", "medium", "high"][self as usize]
    }
}

/// The final word on a call through a gateway.
#[derive(Clone, Debug)]
pub(in crate::service::interworking) struct Pairing {
    pub confidence: Confidence,
    /// Nothing but the order of its messages shows its direction.
    pub is_direction_by_order: bool,
    /// Many other calls through its gateway agree with it.
    pub has_many_calls: bool,
    pub reasons: SmallVec<[&'static str; 8]>,
    /// [`Offset::NONE`] unless the events show that the clocks differ.
    pub offset: Offset,
    /// Nothing shows that it has one clock, and the capture ends before a probe that is ahead would show an event.
    pub may_lack_counterpart: bool,
    /// No earlier call through this gateway had an offset.
    pub is_first_with_offset: bool,
    /// How many of the input's digits the first attempt began with.
    pub digits_passed: usize,
    pub rewrite: Option<Rewrite>,
}

/// By how many bits an output beats each other explanation.
#[derive(Clone, Copy, Debug)]
struct Margins {
    over_unrelated: Bits,
    over_rivals: Bits,
    over_reversed: Bits,
}

impl Margins {
    fn of_pair(self) -> Bits {
        self.over_unrelated.min(self.over_rivals)
    }

    fn least(self) -> Bits {
        self.of_pair().min(self.over_reversed)
    }
}

/// The pairs that a trial has made (true) and broken (false), and the bits that it has gained.
#[derive(Default)]
struct Trial {
    changes: SmallVec<[(LegKey, LegKey, bool); 6]>,
    gain: Bits,
}

impl Matcher {
    pub(super) fn is_open(&self, input: LegKey, output: LegKey) -> bool {
        !self.entries[input].is_decided[CALLED_END] && !self.entries[output].is_decided[CALLING_END]
    }

    pub fn is_decided(&self, input: LegKey) -> bool {
        self.entries[input].is_decided[CALLED_END]
    }

    fn evidence(&self, input: LegKey, outputs: &[LegKey]) -> Option<Evidence> {
        let attempts: SmallVec<[_; 2]> = outputs.iter().map(|&key| &self.entries[key].rated).collect();
        Evidence::weigh(&self.entries[input].rated, &attempts, &self.gateways, self.now)
    }

    fn bits(&self, input: LegKey, outputs: &[LegKey]) -> Option<Bits> {
        if outputs.is_empty() { Some(0.0) } else { Some(self.evidence(input, outputs)?.bits) }
    }

    /// The pairs that cannot hold together with this one, besides those that have the same end of one of its legs.
    fn conflicts(&self, input: LegKey, output: LegKey) -> SmallVec<[(LegKey, LegKey); 2]> {
        let shares = |one: LegKey, other, end: usize| self.leg(one).ends[end] == self.leg(other).ends[end];
        // Two calls through one gateway look like one call that comes back to it through another gateway.
        let before = self.entries[input].input.filter(|&before| shares(before, output, CALLED_END));
        let after = self.entries[output].outputs.iter().filter(|&&after| shares(after, input, CALLING_END));
        let mut conflicts = SmallVec::new();
        let second_calls =
            before.map(|before| (before, input)).into_iter().chain(after.map(|&after| (output, after)));
        for pair in second_calls.chain(self.cycle(input, output)) {
            if !conflicts.contains(&pair) {
                conflicts.push(pair);
            }
        }
        conflicts
    }

    fn outputs_with(&self, input: LegKey, output: LegKey) -> Keys {
        let mut outputs = self.entries[input].outputs.clone();
        let place = outputs.partition_point(|&key| self.leg(key).began.tick < self.leg(output).began.tick);
        outputs.insert(place, output);
        outputs
    }

    fn current_bits(&self, input: LegKey) -> Bits {
        // Attempts that cannot follow each other are worse than any that can.
        self.bits(input, &self.entries[input].outputs).unwrap_or(-100.0)
    }

    /// What an output would add to the attempts that the input has, if it can be one of them.
    pub(super) fn gain_as_attempt(&self, input: LegKey, output: LegKey) -> Option<Bits> {
        let outputs = &self.entries[input].outputs;
        let has_failure = || outputs.iter().chain([&output]).any(|&key| self.leg(key).failure().is_some());
        if !(1..MAX_ATTEMPTS).contains(&outputs.len()) || outputs.contains(&output) || !has_failure() {
            return None;
        }
        Some(self.bits(input, &self.outputs_with(input, output))? - self.current_bits(input))
    }

    /// The pair that must be broken because the output lies before the input on the way of one call.
    fn cycle(&self, input: LegKey, output: LegKey) -> Option<(LegKey, LegKey)> {
        let (mut key, mut nearest) = (input, None);
        for _ in 0..MAX_CHAIN {
            let entry = self.entries.get(key)?;
            nearest = nearest.or(entry.input.map(|before| (before, key)));
            key = entry.input.or(entry.previous_hop)?;
            if key == output {
                return nearest;
            }
        }
        None
    }

    fn set_pair(&mut self, input: LegKey, output: LegKey, is_paired: bool) {
        self.entries[output].input = is_paired.then_some(input);
        if is_paired {
            self.entries[input].outputs = self.outputs_with(input, output);
        } else {
            self.entries[input].outputs.retain(|key| *key != output);
        }
    }

    fn change(&mut self, input: LegKey, output: LegKey, is_paired: bool, trial: &mut Trial) {
        trial.gain -= self.current_bits(input);
        self.set_pair(input, output, is_paired);
        trial.gain += self.current_bits(input);
        trial.changes.push((input, output, is_paired));
    }

    fn undo(&mut self, trial: &Trial) {
        for &(input, output, is_paired) in trial.changes.iter().rev() {
            self.set_pair(input, output, !is_paired);
        }
    }

    /// Pairs two legs, breaks the pairs that are in the way, and gives each leg that is left its best free candidate.
    /// `None`, with nothing changed, if that cannot gain.
    fn try_pair(&mut self, input: LegKey, output: LegKey) -> Option<Trial> {
        if !self.is_open(input, output) || self.entries[output].input == Some(input) {
            return None;
        }
        let alone = self.bits(input, &[output])?;
        let as_attempt = self.gain_as_attempt(input, output);
        let is_weak = alone.max(as_attempt.unwrap_or(alone)) <= 0.0;
        let failed = if is_weak { Some(self.attempt_before(input, output)?) } else { None };
        let mut in_the_way = SmallVec::<[(LegKey, LegKey); 4]>::new();
        in_the_way.extend(self.entries[output].input.map(|other| (other, output)));
        in_the_way.extend(self.conflicts(input, output));
        if as_attempt.is_none_or(|gain| gain < alone - self.current_bits(input)) {
            in_the_way.extend(self.entries[input].outputs.iter().map(|&other| (input, other)));
        }
        if in_the_way.iter().any(|&(input, output)| !self.is_open(input, output)) {
            return None;
        }
        let mut trial = Trial::default();
        in_the_way.iter().for_each(|&(input, output)| self.change(input, output, false, &mut trial));
        self.change(input, output, true, &mut trial);
        if let Some(failed) = failed.filter(|&failed| self.conflicts(input, failed).is_empty()) {
            self.change(input, failed, true, &mut trial);
        }
        for (left_input, left_output) in in_the_way {
            // An attempt that failed can have been taken for the input of the call.
            if left_output == input
                && self.entries[left_input].input.is_none()
                && self.is_open(input, left_input)
                && self.conflicts(input, left_input).is_empty()
                && self.gain_as_attempt(input, left_input).is_some_and(|gain| gain > 0.0)
            {
                self.change(input, left_input, true, &mut trial);
            }
            for (key, is_input) in [(left_input, true), (left_output, false)] {
                if let Some((input, output)) = self.best_free_pair(key, is_input) {
                    self.change(input, output, true, &mut trial);
                }
            }
        }
        Some(trial)
    }

    /// The free leg that is best taken for a failed attempt before this one. Each of the two can be too weak alone.
    fn attempt_before(&self, input: LegKey, output: LegKey) -> Option<LegKey> {
        let is_free = |&key: &LegKey| {
            self.leg(key).failure().is_some() && self.entries[key].input.is_none() && self.is_open(input, key)
        };
        let free = self.candidates(input).iter().copied().filter(is_free);
        let weighed = free.filter_map(|failed| Some((self.bits(input, &[failed, output])?, failed)));
        weighed.filter(|it| it.0 > 0.0).max_by(|one, other| one.0.total_cmp(&other.0)).map(|best| best.1)
    }

    fn best_free_pair(&self, key: LegKey, is_input: bool) -> Option<(LegKey, LegKey)> {
        let pairs =
            self.candidates(key).iter().map(|&other| if is_input { (key, other) } else { (other, key) });
        let free = pairs.filter(|&(input, output)| {
            self.entries[input].outputs.is_empty()
                && self.entries[output].input.is_none()
                && self.is_open(input, output)
                && self.conflicts(input, output).is_empty()
        });
        let weighed =
            free.filter_map(|(input, output)| Some((self.bits(input, &[output])?, (input, output))));
        weighed.filter(|it| it.0 > 0.0).max_by(|one, other| one.0.total_cmp(&other.0)).map(|best| best.1)
    }

    /// What the input would lose without this output.
    fn contribution(&self, input: LegKey, output: LegKey) -> Bits {
        let others: Keys = self.outputs_of(input).iter().copied().filter(|&key| key != output).collect();
        self.current_bits(input) - self.bits(input, &others).unwrap_or(-100.0)
    }

    /// Breaks the leg's pairs that are now contradicted, and makes those that gain.
    pub(super) fn assign(&mut self, key: LegKey) {
        for input in self.entries[key].input.into_iter().chain([key]) {
            while let Some(&output) = (self.outputs_of(input).iter().rev())
                .find(|&&output| self.is_open(input, output) && self.contribution(input, output) <= 0.0)
            {
                self.set_pair(input, output, false);
                self.changed.push(input);
            }
        }
        // A leg can gain an input, an output and a second attempt at once.
        for _ in 0..3 {
            let mut best: Option<Trial> = None;
            for other in self.entries[key].candidates.clone() {
                for (input, output) in [(other, key), (key, other)] {
                    let Some(trial) = self.try_pair(input, output) else { continue };
                    self.undo(&trial);
                    if trial.gain > best.as_ref().map_or(0.01, |best| best.gain) {
                        best = Some(trial);
                    }
                }
            }
            let Some(best) = best else { return };
            for (input, output, is_paired) in best.changes {
                self.set_pair(input, output, is_paired);
                self.changed.push(input);
            }
        }
    }

    /// With `is_final`, the rivals that come close lose certainty too, since this pair will no longer be a rival of theirs.
    fn margins(&mut self, input: LegKey, output: LegKey, is_final: bool) -> Margins {
        let limit =
            self.entries[input].margin_limit[CALLED_END].min(self.entries[output].margin_limit[CALLING_END]);
        let over_unrelated = self.contribution(input, output).min(self.current_bits(input));
        let mut margins = Margins { over_unrelated, over_rivals: limit, over_reversed: Bits::MAX };
        let other_outputs = self.candidates(input).iter().map(|&other| (input, other));
        let other_inputs = self.candidates(output).iter().map(|&other| (other, output));
        let others: SmallVec<[_; 8]> = other_outputs.chain(other_inputs).chain([(output, input)]).collect();
        for (rival_input, rival_output) in others {
            let Some(trial) = self.try_pair(rival_input, rival_output) else { continue };
            let is_rival = self.entries[output].input != Some(input);
            self.undo(&trial);
            if (rival_input, rival_output) == (output, input) {
                margins.over_reversed = -trial.gain;
            } else if is_rival {
                margins.over_rivals = margins.over_rivals.min(-trial.gain);
                let (rival, end) = if rival_input == input {
                    (rival_output, CALLING_END)
                } else {
                    (rival_input, CALLED_END)
                };
                let limit = &mut self.entries[rival].margin_limit[end];
                *limit = if is_final { limit.min(-trial.gain) } else { *limit };
            }
        }
        margins
    }

    fn least_margins(&mut self, input: LegKey, is_final: bool) -> Option<Margins> {
        let outputs = self.entries[input].outputs.clone();
        outputs.into_iter().map(|output| self.margins(input, output, is_final)).reduce(|one, other| Margins {
            over_unrelated: one.over_unrelated.min(other.over_unrelated),
            over_rivals: one.over_rivals.min(other.over_rivals),
            over_reversed: one.over_reversed.min(other.over_reversed),
        })
    }

    /// Whether the two are one call so probably that it can be shown before the decision. Its direction may still change.
    pub fn is_likely(&mut self, input: LegKey, output: LegKey) -> bool {
        self.contribution(input, output) >= LIKELY && self.margins(input, output, false).of_pair() >= LIKELY
    }

    /// Whether, with all its legs over, nothing that the capture shows later could change the pairing or explain a missing event.
    pub fn is_settled(&mut self, input: LegKey) -> bool {
        let Some(evidence) = self.evidence(input, self.outputs_of(input)) else { return false };
        let agreement = evidence.timing.agreement(evidence.fit.offset);
        // A probe whose clock is ahead can still show the attempt whose failure the gateway passed on.
        let last =
            self.outputs_of(input).last().map(|&last| self.leg(last)).filter(|last| last.answer.is_none());
        let refusal = last.and_then(|last| last.release).filter(|release| release.forward != Some(true));
        let cause = self.leg(input).release.and_then(|release| release.cause);
        !agreement.has_contradiction
            && refusal.is_none_or(|refusal| refusal.cause == cause)
            && (agreement.has_release || agreement.offset.may_be_none())
            && self.least_margins(input, false).is_some_and(|margins| margins.least() >= SURE)
    }

    /// Lets the gateway learn from a call, once its pairing and its direction are likely.
    pub fn learn(&mut self, input: LegKey) {
        let entry = &self.entries[input];
        let Some(&output) =
            entry.outputs.first().filter(|_| !entry.rated.is_learnt && entry.rated.leg.is_past_setup())
        else {
            return;
        };
        let Some(Evidence { similarity, timing, fit, .. }) = self.evidence(input, &entry.outputs) else {
            return;
        };
        let agreement = timing.agreement(fit.offset);
        if agreement.has_backward_event
            && self.least_margins(input, false).is_some_and(|it| it.least() >= LIKELY)
        {
            let (entering, leaving) = (self.leg(input), self.leg(output));
            let (nodes, rewrite) =
                (gateway_nodes(entering, leaving), similarity.called.rewrite(entering, leaving));
            self.gateways.add_call(nodes, similarity.called.relation, rewrite, similarity.calling);
            self.gateways.add_offset(nodes, agreement.offset, self.now);
            self.entries[input].rated.is_learnt = true;
        }
    }

    /// Makes the input's outputs final. `None`, and it has none, if the evidence is too weak.
    pub fn decide(&mut self, input: LegKey) -> Option<Pairing> {
        self.assign(input);
        while let Some(&weak) =
            self.outputs_of(input).iter().rev().find(|&&output| self.contribution(input, output) < PLAUSIBLE)
        {
            self.set_pair(input, weak, false);
            self.changed.push(input);
        }
        let margins = self.least_margins(input, true)?;
        let mut pairing = self.describe(input, margins)?;
        self.learn(input);
        let nodes = gateway_nodes(self.leg(input), self.leg(self.outputs_of(input)[0]));
        pairing.is_first_with_offset =
            pairing.offset != Offset::NONE && self.gateways.mark_offset_reported(nodes);
        self.entries[input].is_decided[CALLED_END] = true;
        for output in self.entries[input].outputs.clone() {
            self.entries[output].is_decided[CALLING_END] = true;
        }
        self.changed.push(input);
        Some(pairing)
    }

    /// A leg that has no pair is about to be forgotten. The pairs that it comes close to stay as uncertain as it made them.
    pub(super) fn keep_rivalry(&mut self, key: LegKey) {
        for other in self.entries[key].candidates.clone() {
            for (input, output, end) in [(key, other, CALLING_END), (other, key, CALLED_END)] {
                let entry = &self.entries[other];
                let has_pair =
                    if end == CALLING_END { entry.input.is_some() } else { !entry.outputs.is_empty() };
                if let Some(trial) = has_pair.then(|| self.try_pair(input, output)).flatten() {
                    self.undo(&trial);
                    let limit = &mut self.entries[other].margin_limit[end];
                    *limit = limit.min(-trial.gain);
                }
            }
        }
    }

    /// The leg will be in no further pair.
    pub fn close(&mut self, key: LegKey) {
        self.entries[key].is_decided = [true; 2];
    }

    fn describe(&self, input: LegKey, margins: Margins) -> Option<Pairing> {
        let outputs = self.outputs_of(input);
        let Evidence { similarity, timing, fit, .. } = self.evidence(input, outputs)?;
        let (entering, leaving) = (self.leg(input), self.leg(*outputs.first()?));
        let (agreement, learnt) =
            (timing.agreement(fit.offset), self.gateways.get(gateway_nodes(entering, leaving)));
        let other_calls = learnt
            .map_or(0, |learnt| learnt.calls)
            .saturating_sub(self.entries[input].rated.is_learnt.into());
        let declared = declarations(entering, leaving);
        // A tap that delays one direction of each link makes a call look reversed.
        let is_disputed = declared == [Some(false), Some(true)] && other_calls < BEYOND_DOUBT;
        // No one offset fits a call during which a clock was set.
        let spans_step = agreement.has_contradiction
            && learnt.and_then(|it| it.clock_set).is_some_and(|set| entering.began.time <= set);
        let confidence = match margins.least() {
            SURE.. if !is_disputed && !spans_step => Confidence::High,
            _ if margins.over_rivals < PLAUSIBLE => Confidence::Low,
            _ => Confidence::Medium,
        };
        let called = match similarity.called.relation {
            CalledRelation::Same => Some("same called number"),
            CalledRelation::OtherPrefix => Some("called number with another prefix"),
            CalledRelation::BeginsAlike => Some("called number begins alike"),
            CalledRelation::Different => Some("called numbers differ"),
            CalledRelation::Absent => None,
        };
        let calling = match similarity.calling {
            CallingRelation::Same(_) => Some("same calling number"),
            CallingRelation::BothWithheld => Some("calling number withheld on both sides"),
            CallingRelation::BothAbsent => None,
            CallingRelation::Supplied | CallingRelation::Replaced => {
                Some("calling number supplied by the gateway")
            }
            CallingRelation::LeftOut => Some("calling number left out"),
            CallingRelation::Different => Some("calling numbers differ"),
        };
        let others = [
            (declared[0] == Some(true), "the H.323 end says it is a gateway"),
            (other_calls > 0, "other calls crossed this gateway"),
            (!agreement.is_setup_late, "passed on at once"),
            (agreement.is_setup_late, "passed on late"),
            (agreement.has_later_event, "later events crossed in order"),
            (agreement.has_contradiction, "an event did not cross"),
            (margins.over_rivals < SURE, "another call fits as well"),
            (margins.over_reversed < SURE || is_disputed, "the direction is not proven"),
        ];
        let others = others.into_iter().filter(|reason| reason.0).map(|reason| reason.1);
        let offset =
            learnt.and_then(|it| it.offset.intersection(agreement.offset)).unwrap_or(agreement.offset);
        Some(Pairing {
            confidence,
            is_direction_by_order: declared[0] != Some(true) || declared[1] == Some(true),
            has_many_calls: other_calls >= BEYOND_DOUBT,
            reasons: called.into_iter().chain(calling).chain(others).collect(),
            offset: if offset.may_be_none() { Offset::NONE } else { offset },
            may_lack_counterpart: !agreement.has_backward_event && timing.has_recent_event(offset),
            is_first_with_offset: false,
            digits_passed: similarity.called.digits_passed,
            rewrite: similarity.called.rewrite(entering, leaving),
        })
    }
}
