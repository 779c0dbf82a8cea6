//! Whether the events of two legs follow each other as they do through a gateway, for some offset of their clocks.
//!
//! An event that crosses forwards is seen on the output at the offset plus the gateway's delay, and one that crosses
//! backwards at the offset minus the delay. So one event of each kind gives the direction of a call, whatever the offset.

use smallvec::SmallVec;

use super::leg::{Leg, Moment};
use super::{Bits, MAX_OFFSET, MAX_SETUP_DELAY, log2};
use crate::frame::Timestamp;

const MILLISECOND: i64 = 1_000_000;
const SECOND: i64 = 1000 * MILLISECOND;
/// Half of all messages cross a gateway within this time.
const USUAL_DELAY: f32 = 0.03;
/// The logarithm of the density of delays, per second, at no delay.
const NO_DELAY: Bits = 5.0;

/// The least that each event counts. A faulty gateway can leave out, delay or invent any but the first.
const LATE_SETUP: Bits = -9.0;
const EARLY_SETUP: Bits = -20.0;
const UNRELATED_ALERTING: Bits = -4.0;
const MISSING_ALERTING: Bits = -2.0;
const UNRELATED: Bits = -7.0;
const OPPOSITE_RELEASES: Bits = -10.0;

/// What the output's clock can show more than the input's, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::service::interworking) struct Offset {
    pub least: i64,
    pub most: i64,
}

impl Offset {
    pub const NONE: Self = Self { least: 0, most: 0 };
    pub(super) const ANY: Self =
        Self { least: -(MAX_OFFSET.as_nanos() as i64), most: MAX_OFFSET.as_nanos() as i64 };

    pub(super) fn reversed(self) -> Self {
        Self { least: -self.most, most: -self.least }
    }

    pub(super) fn intersection(self, other: Self) -> Option<Self> {
        let (least, most) = (self.least.max(other.least), self.most.min(other.most));
        (least <= most).then_some(Self { least, most })
    }

    pub fn may_be_none(self) -> bool {
        self.least <= 0 && 0 <= self.most
    }

    pub fn middle(self) -> i64 {
        self.least.midpoint(self.most)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Way {
    Forward,
    Backward,
    /// The gateway sent both messages, or received both.
    Neither,
}

/// One event on both legs.
#[derive(Clone, Copy, Debug)]
struct Crossed {
    /// The time on the output minus the time on the input.
    difference: i64,
    way: Way,
    /// What it counts besides its delay.
    bits: Bits,
    least: Bits,
}

impl Crossed {
    fn delay(self, offset: i64) -> i64 {
        match self.way {
            Way::Forward => self.difference - offset,
            Way::Backward => offset - self.difference,
            Way::Neither => (self.difference - offset).abs(),
        }
    }

    fn weigh(self, offset: i64) -> Bits {
        (delay_bits(self.delay(offset)) + self.bits).max(self.least)
    }
}

/// An event that only one leg has had so far.
#[derive(Clone, Copy, Debug)]
struct Uncrossed {
    /// How long the other leg has been watched since.
    waited: i64,
    /// How long the capture has run since.
    age: i64,
    is_on_input: bool,
    bits: Bits,
}

fn seconds(nanoseconds: i64) -> f32 {
    nanoseconds as f32 / SECOND as f32
}

/// Delays have a long tail. A slightly negative one can come from the way in which the capture was made.
pub(super) fn delay_bits(delay: i64) -> Bits {
    if delay < 0 {
        NO_DELAY - 6.0 + 1000.0 * seconds(delay)
    } else {
        NO_DELAY - 2.0 * log2(1.0 + seconds(delay) / USUAL_DELAY)
    }
}

/// The best explanation of the times.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub bits: Bits,
    pub offset: i64,
}

/// What the events show at one offset.
#[derive(Clone, Copy, Debug)]
pub(super) struct Agreement {
    /// The offsets at which no event that crossed promptly left before it entered.
    pub offset: Offset,
    pub is_setup_late: bool,
    pub has_backward_event: bool,
    pub has_later_event: bool,
    pub has_release: bool,
    pub has_contradiction: bool,
}

#[derive(Debug)]
pub(super) struct Timing {
    /// From the message that completed the output's digits, and from the input's last forward message.
    setup: [i64; 2],
    crossed: SmallVec<[Crossed; 3]>,
    uncrossed: SmallVec<[Uncrossed; 3]>,
    has_both_releases: bool,
}

impl Timing {
    /// `first` and `last` are the gateway's first and last attempt, which are mostly one leg.
    pub fn of(input: &Leg, [first, last]: [&Leg; 2], digits_passed: usize, now: Timestamp) -> Self {
        let complete = input.steps.iter().find(|step| usize::from(step.1) >= digits_passed);
        let ready = [complete.map_or(input.began, |step| step.0), input.last_step()];
        let mut timing = Self {
            setup: ready.map(|at| first.began.minus(at)),
            crossed: SmallVec::new(),
            uncrossed: SmallVec::new(),
            has_both_releases: input.release.is_some() && last.release.is_some(),
        };
        let legs = [input, last];
        let released = legs.map(|leg| leg.release.map(|release| release.at));
        let (way, bits, least) = match legs.map(|leg| leg.release) {
            [Some(one), Some(other)] => {
                let causes: Bits = match one.cause.zip(other.cause) {
                    Some((16, 16)) | None => 0.0,
                    Some((one, other)) if one == other => 2.0,
                    Some(_) => -2.0,
                };
                match (one.forward, other.forward) {
                    (Some(true), Some(true) | None) | (None, Some(true)) => (Way::Forward, causes, UNRELATED),
                    (Some(false), Some(false) | None) | (None, Some(false)) => {
                        (Way::Backward, causes, UNRELATED)
                    }
                    (None, None) => (Way::Neither, causes, UNRELATED),
                    _ => (Way::Neither, causes.max(0.0) - 2.0, OPPOSITE_RELEASES),
                }
            }
            _ => (Way::Neither, 0.0, UNRELATED),
        };
        // Each with how far apart it lies on unrelated calls at the least, in seconds.
        let events = [
            (legs.map(|leg| leg.alerting), Way::Backward, 0.0, UNRELATED_ALERTING, MISSING_ALERTING, 0.25),
            (legs.map(|leg| leg.answer), Way::Backward, 0.0, UNRELATED, UNRELATED, 0.5),
            (released, way, bits, least, UNRELATED, 0.25),
        ];
        let mut previous = last.last_step();
        for (times, way, bits, least, missing, spread) in events {
            match times {
                [Some(on_input), Some(on_output)] => {
                    // The longer the wait for an event, the less likely it is that two calls have it together.
                    let wait = seconds(on_output.minus(previous)).clamp(spread, 16.0);
                    let difference = on_output.minus(on_input);
                    timing.crossed.push(Crossed { difference, way, bits: bits + log2(wait), least });
                    previous = on_output;
                }
                [Some(at), None] | [None, Some(at)] => {
                    let is_on_input = times[0].is_some();
                    let other = legs[usize::from(is_on_input)];
                    let until = Moment { time: other.lost.unwrap_or(now), ..at };
                    let waited = if other.release.is_some() { i64::MAX / 2 } else { until.minus(at) };
                    let age = Moment { time: now, ..at }.minus(at);
                    timing.uncrossed.push(Uncrossed { waited, age, is_on_input, bits: missing });
                }
                [None, None] => {}
            }
        }
        timing
    }

    /// The shortest delay that is not negative, if there is one.
    fn setup_delay(&self, offset: i64) -> i64 {
        let [from_digits, from_last] = self.setup.map(|difference| difference - offset);
        if from_last >= 0 { from_last } else { from_digits }
    }

    /// Whether, at some offset of this range, the capture has not yet reached the counterpart of an event on the input.
    pub fn has_recent_event(&self, offset: Offset) -> bool {
        self.uncrossed.iter().any(|event| event.is_on_input && event.age < offset.most)
    }

    fn is_overdue(event: &Uncrossed, offset: i64) -> bool {
        event.waited - if event.is_on_input { offset } else { -offset } > SECOND
    }

    fn weigh(&self, offset: i64) -> Bits {
        let setup = match self.setup_delay(offset) {
            delay if (0..=MAX_SETUP_DELAY.as_nanos() as i64).contains(&delay) => {
                delay_bits(delay).max(LATE_SETUP)
            }
            delay if delay < 0 => delay_bits(delay).max(EARLY_SETUP),
            _ => EARLY_SETUP,
        };
        let overdue = self.uncrossed.iter().filter(|event| Self::is_overdue(event, offset));
        let crossed = self.crossed.iter().map(|event| event.weigh(offset));
        setup + crossed.chain(overdue.map(|event| event.bits)).sum::<Bits>()
    }

    /// The best offset gives some event no delay, or lies at an end of the range.
    fn best_within(&self, range: Offset, prior: impl Fn(i64) -> Bits) -> Fit {
        let fit = |offset| Fit { bits: self.weigh(offset) + prior(offset), offset };
        let first = fit(self.setup[1].clamp(range.least, range.most));
        let others = self.crossed.iter().map(|event| event.difference).chain([self.setup[0]]);
        let others = others.map(|offset| offset.clamp(range.least, range.most));
        let others = others.filter(|&offset| offset != first.offset).map(fit);
        others.fold(first, |best, next| if next.bits > best.bits { next } else { best })
    }

    /// `learnt` is the gateway's offset, with the bits that any other loses. Clocks can be set while a capture runs.
    pub fn fit(&self, learnt: Option<(Offset, Bits)>) -> Fit {
        let (range, penalty) = learnt.unwrap_or((Offset::NONE, 0.0));
        let expected = self.best_within(range, |_| if learnt.is_some() { 0.0 } else { -1.0 });
        // Half of all captures have one clock. In the others, a small offset is more likely than a large one.
        let other =
            self.best_within(Offset::ANY, |offset| -9.5 - log2(seconds(offset.abs()) + 0.05) - penalty);
        if other.bits > expected.bits { other } else { expected }
    }

    pub fn agreement(&self, offset: i64) -> Agreement {
        let is_prompt = |event: &Crossed| (0..SECOND).contains(&event.delay(offset));
        let prompt = |way| self.crossed.iter().filter(move |event| event.way == way && is_prompt(event));
        let setup_delay = self.setup_delay(offset);
        let latest = offset + setup_delay.max(0);
        let most = prompt(Way::Forward).map(|event| event.difference).fold(latest, i64::min);
        let least = prompt(Way::Backward).map(|event| event.difference).max();
        // With only forward events, a slow gateway looks the same as a clock that is ahead.
        let slow_gateway = (offset - 30 * MILLISECOND).min(0);
        Agreement {
            offset: Offset { least: least.unwrap_or(slow_gateway), most },
            is_setup_late: setup_delay > 2 * SECOND,
            has_backward_event: least.is_some(),
            has_later_event: self.crossed.iter().any(is_prompt),
            has_release: self.has_both_releases
                && self.crossed.last().is_some_and(|release| release.weigh(offset) > 0.0),
            has_contradiction: self.crossed.iter().any(|event| !is_prompt(event))
                || self.uncrossed.iter().any(|event| Self::is_overdue(event, offset)),
        }
    }
}
