//! Findings that wait, since later traffic can refute them.
//!
//! A call from before the capture can be silent for long, but it shows when it is cleared. So a finding that rests on
//! there being none is a warning if one shows, or if the capture ends while the calls that it concerns are still up.
//! A lost message shows only with the next segment on its connection.

use std::collections::VecDeque;
use std::time::Duration;

use super::finding::Condition;
use super::{Breach, Finding};
use crate::call::{Calls, LinkKey, Tick};
use crate::frame::Timestamp;

/// Longer than most calls.
const WAIT_FOR_CALL: Duration = Duration::from_secs(15 * 60);
/// Longer than most calls ring.
const WAIT_FOR_LOSS: Duration = Duration::from_secs(60);
/// Beyond this many, the oldest is written as a warning.
const MAX_WAITING: usize = 256;

struct Waiting {
    condition: Condition,
    since: Tick,
    until: Timestamp,
    /// Every call that the link had at the time has ended since.
    has_been_idle: bool,
    proven: Finding,
    unproven: Finding,
}

/// Oldest first.
#[derive(Default)]
pub(super) struct Provisional(VecDeque<Waiting>);

impl Provisional {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Words the breach with `word`, and gives what can be written now.
    pub fn add(
        &mut self,
        breach: Breach,
        (now, tick): (Timestamp, Tick),
        word: impl Fn(Breach) -> Finding,
    ) -> Option<Finding> {
        let Some(condition) = breach.condition.filter(|_| breach.proven) else { return Some(word(breach)) };
        let (proven, unproven) = (word(breach), word(breach.proven(false)));
        let until = now.after(if condition == Condition::NoLoss { WAIT_FOR_LOSS } else { WAIT_FOR_CALL });
        self.0.push_back(Waiting { condition, since: tick, until, has_been_idle: false, proven, unproven });
        (self.0.len() > MAX_WAITING).then(|| self.0.pop_front())?.map(|oldest| oldest.unproven)
    }

    /// Runs after each message on a link.
    #[inline(never)]
    pub fn review(&mut self, link: LinkKey, now: Timestamp, calls: &Calls, findings: &mut Vec<Finding>) {
        let (lacks_call, is_idle) = (!calls.has_every_call(link), !calls.has_calls(link));
        self.0.retain_mut(|waiting| {
            let is_refuted = match waiting.condition {
                Condition::EveryCall(own) if own != link => return true,
                Condition::EveryCall(_) => lacks_call,
                Condition::NoLoss => calls.has_gap_anywhere(waiting.since),
            };
            waiting.has_been_idle |= is_idle;
            let is_decided = is_refuted || now > waiting.until;
            if is_decided {
                findings.push(if is_refuted { &waiting.unproven } else { &waiting.proven }.clone());
            }
            !is_decided
        });
    }

    pub fn finish(&mut self, calls: &Calls, findings: &mut Vec<Finding>) {
        findings.extend(self.0.drain(..).map(|waiting| {
            // A loss can show after the link's last message.
            let holds = !calls.has_gap_anywhere(waiting.since)
                && (waiting.has_been_idle || waiting.condition == Condition::NoLoss);
            if holds { waiting.proven } else { waiting.unproven }
        }));
    }
}
