//! Why two legs are taken for one call, and how sure that is.

use std::time::Duration;

use super::{Leg, WINDOW};
use crate::service::Detail;
use crate::service::interworking::number::{ALLOWED, NETWORK_PROVIDED, Number, shared_digits};
use crate::service::interworking::signal::Side;

/// The points that make a pair.
pub(super) const ENOUGH: i8 = 5;
/// The most points that later events add. Alone, they never make a pair.
pub(super) const MAX_EVENTS: i8 = 3;

/// A gateway that is not waiting for digits passes a call on sooner than this.
const PROMPT: Duration = Duration::from_secs(2);

/// One reason, with its points.
#[derive(Clone, Copy, Debug)]
struct Reason(i8, &'static str);

const NOTHING: Reason = Reason(0, "");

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

#[derive(Clone, Copy, Debug)]
pub(in crate::service::interworking) struct Evidence {
    called: Reason,
    calling: Reason,
    gateway: Reason,
    timing: Reason,
    /// How many of the input's digits the output began with.
    pub digits_passed: usize,
    /// Another pair fitted as well, and only the order of the calls chose this one.
    pub is_guess: bool,
    /// Later events that crossed the gateway promptly: from the called side, and from the caller's.
    pub events: [u8; 2],
    /// Events that seemed to leave the gateway before they entered it.
    pub reversed: u8,
}

impl Evidence {
    /// `input` enters the gateway, and `output` leaves it.
    pub(super) fn weigh(input: &Leg, output: &Leg) -> Option<Self> {
        let is_declared = if input.place.side == Side::H225 { input.gateways[1] } else { output.gateways[0] };
        Self::weigh_with(is_declared, input, output)
    }

    /// Whether later messages could make them a pair. The end that a SETUP went to may yet say that it is a gateway.
    pub(super) fn may_suffice(input: &Leg, output: &Leg) -> bool {
        let at_best = Self::weigh_with(input.place.side == Side::H225 || output.gateways[0], input, output);
        at_best.is_some_and(|evidence| evidence.points() + MAX_EVENTS >= ENOUGH)
    }

    fn weigh_with(is_declared: bool, input: &Leg, output: &Leg) -> Option<Self> {
        let timing = match output.began().since(input.ready) {
            wait if wait > WINDOW => return None,
            wait if wait > PROMPT => Reason(-1, "passed on late"),
            _ => Reason(0, "passed on at once"),
        };
        let gateway = match (is_declared, input.came_from) {
            (_, Some(_)) => Reason(0, "it came from another gateway"),
            (true, None) => Reason(1, "the H.323 end says it is a gateway"),
            (false, None) => NOTHING,
        };
        let ((called, digits_passed), calling) =
            (called(input, output), calling(input, output, gateway.0 > 0));
        Some(Self {
            called,
            calling,
            gateway,
            timing,
            digits_passed,
            is_guess: false,
            events: [0; 2],
            reversed: 0,
        })
    }

    fn reasons(&self) -> [Reason; 4] {
        [self.called, self.calling, self.gateway, self.timing]
    }

    /// Without those of later events.
    pub(super) fn points(&self) -> i8 {
        self.reasons().iter().map(|reason| reason.0).sum()
    }

    pub(super) fn has_both_numbers(&self) -> bool {
        self.called.0 > 0 && self.calling.0 > 0
    }

    pub fn is_reversed(&self) -> bool {
        self.reversed > self.events[0]
    }

    pub fn confidence(&self) -> Confidence {
        let events = self.events[0].saturating_add(self.events[1]).min(MAX_EVENTS as u8) as i8;
        match self.points() + events {
            _ if self.is_guess || self.is_reversed() => Confidence::Low,
            ENOUGH.. => Confidence::High,
            _ => Confidence::Medium,
        }
    }

    pub fn detail(&self) -> Detail {
        let later = [
            (self.events != [0; 2], "later events crossed in order"),
            (self.reversed > 0, "events left before they entered"),
            (self.is_guess, "another call fits as well"),
        ];
        let reasons = self.reasons().into_iter().map(|reason| (!reason.1.is_empty(), reason.1));
        Detail::List(
            reasons.chain(later).filter(|reason| reason.0).map(|reason| Detail::Word(reason.1)).collect(),
        )
    }
}

/// With overlap dialling, the output has the digits that had come by some moment.
fn called(input: &Leg, output: &Leg) -> (Reason, usize) {
    const LONG: usize = 6;
    let sent = output.first_digits();
    let shared = |&length: &usize| (shared_digits(&input.called[..length], sent), length);
    match input.dialled.iter().map(shared).max().unwrap_or_default() {
        _ if sent.is_empty() || input.called.is_empty() => (NOTHING, 0),
        (0, _) if input.called.starts_with(sent) => (Reason(1, "called number begins alike"), sent.len()),
        (0, _) => (Reason(-1, "called numbers differ"), input.called.len()),
        (shared, length) if shared == length && shared == sent.len() => {
            (Reason(if shared >= LONG { 3 } else { 2 }, "same called number"), length)
        }
        (shared, length) => {
            (Reason(if shared >= LONG { 3 } else { 1 }, "called number with another prefix"), length)
        }
    }
}

/// What only a gateway would do to a number counts against the pair unless there is sign of one.
fn calling(input: &Leg, output: &Leg, is_gateway: bool) -> Reason {
    let pairs = input.callers().flat_map(|one| output.callers().map(move |other| (one, other)));
    let withheld = |leg: &Leg| leg.calling.first()?.presentation.filter(|&indicator| indicator != ALLOWED);
    let has_number = |leg: &Leg| leg.callers().next().is_some();
    let is_default = |number: &Number| match output.place.side {
        Side::Isup => number.screening == Some(NETWORK_PROVIDED),
        Side::H225 => !has_number(input),
    };
    let doubt = if is_gateway { 0 } else { -2 };
    match pairs.map(|(one, other)| shared_digits(&one.digits, &other.digits)).max() {
        Some(1..) => Reason(2, "same calling number"),
        _ if withheld(input).is_some() && withheld(input) == withheld(output) && !has_number(output) => {
            Reason(1, "calling number withheld on both sides")
        }
        _ if !has_number(input) && !has_number(output) => NOTHING,
        _ if !has_number(output) => Reason(doubt, "calling number left out"),
        // Tables C.19 and C.21. On H.323, a gateway may give its own number.
        _ if output.callers().all(is_default) => Reason(doubt, "calling number supplied by the gateway"),
        _ => Reason(-2, "calling numbers differ"),
    }
}
