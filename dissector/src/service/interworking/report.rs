//! What is reported of a decided call, whichever rules check it: findings, crossings, delays and the outcome.

use std::time::Duration;

use super::history::Indicators;
use super::mapping::Comparer;
use super::pairing::{CALLED_END, CALLING_END, Confidence, Offset, Pairing};
use super::recorded::Position;
use super::rules::{CAUSE, CLOCKS, LEAK};
use super::signal::{Signal, Stage};
use super::tables::IN_BAND;
use crate::call::{Party, Tick};
use crate::frame::{Stamp, Timestamp};
use crate::message::Protocol;
use crate::service::pending::OVERDUE;
use crate::service::{Breach, Comparison, Crossing, Detail, Outcome, Rule, SessionHandle};

/// Indexes of the leg that entered the gateway, and of those that left it.
pub(super) const INPUT: usize = 0;
pub(super) const OUTPUT: usize = 1;

/// A gateway need not pass on an event that a later one replaces within this time.
pub(super) const GRACE: Duration = Duration::from_millis(250);
/// The most messages whose delay a session lists.
const MAX_DELAYS: usize = 32;

/// Who began clearing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clearer {
    Caller,
    Called,
    Gateway,
}

struct HeldFinding {
    breach: Breach,
    seen: String,
    /// The two messages alone prove it, whatever else was lost.
    is_self_evident: bool,
}

/// Its arrays are by [`INPUT`] and [`OUTPUT`].
pub(super) struct Report {
    pub pairing: Pairing,
    pub gateway: [Party; 2],
    protocols: [Protocol; 2],
    began: (Stamp, Tick),
    /// When the capture first showed either leg. With two clocks, that can be the output.
    earliest: Tick,
    pub is_intact: [bool; 2],
    /// Until when the capture shows what the gateway sent.
    pub watched: [Option<Timestamp>; 2],
    /// False where the capture may have messages of the two legs in the wrong order.
    pub is_order_proven: bool,
    /// False where a tap that delays one direction could have made the call look reversed.
    pub is_direction_proven: bool,
    pub is_answered: [bool; 2],
    pub clearer: Option<Clearer>,
    has_caller_released: bool,
    pub causes: [Option<u8>; 2],
    pub last_digit: Timestamp,
    post_dial_delay: Option<Duration>,
    delays: Vec<Detail>,
    findings: Vec<HeldFinding>,
}

fn title(protocol: Protocol) -> &'static str {
    match protocol {
        Protocol::Q931 => "Q.931",
        Protocol::H225 => "H.225.0",
        Protocol::Isup => "ISUP",
    }
}

impl Report {
    pub fn new(pairing: Pairing, [input, output]: [Position; 2], setup: &Signal) -> Self {
        Self {
            is_order_proven: !pairing.may_lack_counterpart,
            pairing,
            gateway: [input.parties[CALLED_END], output.parties[CALLING_END]],
            protocols: [input.protocol, output.protocol],
            began: (setup.at, setup.tick),
            earliest: input.opened.min(output.opened),
            is_intact: [true; 2],
            watched: [None; 2],
            is_direction_proven: true,
            is_answered: [false; 2],
            clearer: None,
            has_caller_released: false,
            causes: [None; 2],
            last_digit: setup.time,
            post_dial_delay: None,
            delays: Vec::new(),
            findings: Vec::new(),
        }
    }

    /// The leg that has this protocol.
    pub fn leg(&self, protocol: Protocol) -> usize {
        if protocol == self.protocols[INPUT] { INPUT } else { OUTPUT }
    }

    /// Whether the capture shows the leg long enough after an input to prove that no output came.
    pub fn proves_absence(&self, leg: usize, input: &Signal) -> bool {
        self.watched[leg].is_some_and(|until| until.since(input.time) >= OVERDUE)
    }

    /// Takes the answer, the cause and the post-dial delay from any message.
    pub fn note(&mut self, signal: &Signal) {
        let (leg, stage) = (self.leg(signal.protocol), signal.stage());
        self.is_answered[leg] |= stage == Some(Stage::Answer);
        // The cause with which the caller gives up is not that of a refusal.
        if stage == Some(Stage::Release) && leg == INPUT && signal.forward {
            self.has_caller_released = true;
        } else if stage == Some(Stage::Release) {
            self.causes[leg] = self.causes[leg].or(signal.cause_or_reason());
        }
        // The post-dial delay ends when the caller first gets alerting, a tone, an answer or a release.
        let is_noticed = match stage {
            Some(Stage::Progress) => signal.has_in_band_information() || Indicators::of(signal).has(IN_BAND),
            stage => stage.is_some(),
        };
        if is_noticed && leg == INPUT && !signal.forward {
            self.post_dial_delay.get_or_insert(signal.time.since(self.last_digit));
        }
    }

    /// The gateway tries again, so the failure of its last attempt is not that of the call.
    pub fn begin_attempt(&mut self) {
        self.causes[OUTPUT] = None;
        let by_caller = self.has_caller_released || self.clearer == Some(Clearer::Caller);
        self.clearer = by_caller.then_some(Clearer::Caller);
    }

    pub fn hold(&mut self, breach: Breach, seen: String, is_self_evident: bool) {
        self.findings.push(HeldFinding { breach, seen, is_self_evident });
    }

    /// Drops the findings about one message.
    pub fn withdraw(&mut self, at: Stamp) {
        self.findings.retain(|held| held.breach.at != Some(at));
    }

    pub fn write_findings(&mut self, handle: &mut SessionHandle<'_>) {
        let is_sure = self.pairing.confidence == Confidence::High;
        let is_complete = self.is_intact == [true; 2] && self.is_order_proven;
        // The cause can be that of a further attempt, on a connection whose SETUP was lost.
        let may_lack_attempt = !self.is_answered[OUTPUT] && !handle.calls.has_every_connection(self.earliest);
        for HeldFinding { breach, seen, is_self_evident } in self.findings.drain(..) {
            // A call that looks reversed does not look like a leak.
            let is_self_evident = is_self_evident && (self.is_direction_proven || *breach.rule == LEAK);
            let proven =
                is_sure && (is_complete || is_self_evident) && !(may_lack_attempt && *breach.rule == CAUSE);
            handle.report(breach.proven(proven), format_args!("{seen}"));
        }
    }

    /// Reports what the comparison of an output with its input found.
    pub fn compared(
        &mut self,
        input: Option<&Signal>,
        output: &Signal,
        comparer: Comparer,
        is_self_evident: impl Fn(&Rule) -> bool,
        handle: &mut SessionHandle<'_>,
    ) {
        let is_whole = output.is_whole && input.is_none_or(|input| input.is_whole);
        for fault in comparer.faults {
            let breach = fault.rule.broken_by(self.gateway[self.leg(output.protocol)]).at(output.at);
            let breach = breach.under(fault.table).affecting(fault.impact).proven(is_whole);
            self.hold(breach, fault.words(input, output), is_self_evident(breach.rule));
        }
        if let Some(input) = input.filter(|_| self.delays.len() < MAX_DELAYS) {
            self.delays.push(Detail::Record(vec![
                ("input", Detail::Word(input.name)),
                ("output", Detail::Word(output.name)),
                ("frame", Detail::Integer(output.at.frame.try_into().unwrap_or(i64::MAX))),
                ("delay", Detail::Duration(output.time.since(input.time))),
            ]));
        }
        self.crossing([input, Some(output)], comparer.rows, handle);
    }

    pub fn crossing(
        &self,
        signals: [Option<&Signal>; 2],
        fields: Vec<Comparison>,
        handle: &mut SessionHandle<'_>,
    ) {
        let session = handle.get().id();
        let [input, output] = signals.map(|signal| signal.map(|signal| signal.passage(self.began.0.time)));
        handle.compare(|| Crossing { session, input, output, fields });
    }

    /// `is_shown` says that the capture shows the end of every leg.
    pub fn conclude(&mut self, is_shown: bool, handle: &mut SessionHandle<'_>) {
        self.write_findings(handle);
        if self.pairing.offset != Offset::NONE && self.pairing.is_first_with_offset {
            let offset = self.pairing.offset.middle();
            handle.report(
                CLOCKS.broken_by(self.gateway[INPUT]).at(self.began.0),
                format_args!(
                    "was captured with two clocks: that of its {} side is about {:.0} ms {} that of its {} side",
                    title(self.protocols[OUTPUT]),
                    offset.abs() as f64 / 1e6,
                    if offset > 0 { "ahead of" } else { "behind" },
                    title(self.protocols[INPUT]),
                ),
            );
        }
        let may_lack_message = self.is_intact != [true; 2] && handle.calls.has_gap_anywhere(self.began.1);
        match self.clearer {
            // The answer may have left the gateway while the capture missed it entering.
            _ if self.is_answered[OUTPUT] || self.is_answered[INPUT] && !self.is_intact[OUTPUT] => {
                handle.succeed()
            }
            Some(Clearer::Caller) => handle.settle(Outcome::Unanswered),
            // The message that the gateway passed on may be the one that is missing.
            Some(Clearer::Gateway) if may_lack_message => {}
            Some(_) => {
                let first = if self.protocols[INPUT] == Protocol::Isup { INPUT } else { OUTPUT };
                handle.fail_with_cause(self.causes[first].or(self.causes[1 - first]))
            }
            None => {}
        }
        if let Some(delay) = self.post_dial_delay {
            handle.detail("post_dial_delay", Detail::Duration(delay));
        }
        handle.detail("gateway_delays", Detail::List(std::mem::take(&mut self.delays)));
        if is_shown || self.clearer.is_some() { handle.end("cleared") } else { handle.close() }
    }
}
