//! The causes with which the network refuses (6.1.3, 6.3.2.2, 6.4.2).

use std::fmt;

use super::state::STANDARD;
use crate::call::{LinkKey, Party};
use crate::message::cause_name;
use crate::message::q931::Cause;
use crate::service::{Breach, Rule, SessionHandle, rules};

rules! {
    STANDARD;
    NOT_REFUSED: Error Service "park-not-refused" "6.3.2.2"
        "The network must refuse a request that the type or the state of the call rules out.";
    WRONG_CAUSE: Error Coding "park-wrong-cause" "6.3.2.2"
        "A refusal must carry the cause and the diagnostic that the standard gives for its reason.";
    CODING: Error Coding "park-cause-miscoded" "6.1.3"
        "Causes 51 and 53 must use the national coding standard, and the diagnostic of 53 is 0 or 1.";
    WRONG_MESSAGE: Error Coding "park-refusal-in-wrong-message" "6.3.2.2"
        "A refusal must come in the message that the standard gives for its reason.";
}

pub(super) const FACILITY_REJECTED: u8 = 29;
pub(super) const NO_CHANNEL: u8 = 34;
pub(super) const NOT_SUBSCRIBED: u8 = 50;
pub(super) const INCOMPATIBLE: u8 = 51;
pub(super) const VIOLATED: u8 = 53;
pub(super) const TIMER_EXPIRY: u8 = 102;

pub(super) fn is_refusal(cause: u8) -> bool {
    matches!(cause, FACILITY_REJECTED | NO_CHANNEL | NOT_SUBSCRIBED | INCOMPATIBLE | VIOLATED)
}

/// Table 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Denial {
    ShortTerm,
    LongTerm,
}

impl Denial {
    pub fn of(cause: Cause<'_>) -> Option<Self> {
        [Self::ShortTerm, Self::LongTerm].get(usize::from(cause.diagnostic.first()? & 0x7f)).copied()
    }
}

/// `cause 53 (service operation violated, long-term denial)`.
pub(super) fn describe(cause: u8, denial: Option<Denial>) -> impl fmt::Display {
    let name = match (cause, denial) {
        (INCOMPATIBLE, _) => "call type incompatible with service request",
        (VIOLATED, None) => "service operation violated",
        (VIOLATED, Some(Denial::ShortTerm)) => "service operation violated, short-term denial",
        (VIOLATED, Some(Denial::LongTerm)) => "service operation violated, long-term denial",
        _ => cause_name(cause),
    };
    fmt::from_fn(move |f| write!(f, "cause {cause} ({name})"))
}

/// Something on the wire that obliges the network to refuse.
#[derive(Clone, Copy, Debug)]
pub(super) struct Obstacle {
    /// Continues "a request".
    pub what: &'static str,
    pub clause: &'static str,
    pub cause: u8,
    /// `None` where either will do.
    pub denial: Option<Denial>,
    pub is_certain: bool,
    /// No other obstacle calls for another cause.
    pub is_only: bool,
    /// A call from before the capture on this link would remove it.
    pub if_every_call: Option<LinkKey>,
}

impl Obstacle {
    pub fn not_voice(is_certain: bool) -> Self {
        let what = "on a call that is neither speech nor 3.1 kHz audio";
        Self {
            what,
            clause: "6.3.2.2",
            cause: INCOMPATIBLE,
            denial: None,
            is_certain,
            is_only: true,
            if_every_call: None,
        }
    }

    pub fn violation(what: &'static str, denial: Option<Denial>, is_certain: bool) -> Self {
        Self {
            what,
            clause: "6.3.2.2",
            cause: VIOLATED,
            denial,
            is_certain,
            is_only: true,
            if_every_call: None,
        }
    }

    fn breach(self, rule: &'static Rule, proven: bool) -> Breach {
        let breach = rule.broken_by(Party::Network).under(self.clause).proven(self.is_certain && proven);
        self.if_every_call.map_or(breach, |link| breach.if_every_call(link))
    }

    pub fn report_accepted(self, proven: bool, handle: &mut SessionHandle<'_>) {
        let breach = self.breach(&NOT_REFUSED, proven);
        let due = describe(self.cause, self.denial);
        handle.report(breach, format_args!("accepted a request {}, where {due} was due", self.what));
    }

    pub fn check_cause(self, cause: Cause<'_>, proven: bool, handle: &mut SessionHandle<'_>) {
        let denial = Denial::of(cause);
        if cause.value != self.cause || self.denial.is_some_and(|due| Some(due) != denial) {
            // 6.1.3 lets the network leave out the diagnostic that 6.3.2.2 names.
            let proven = proven && self.is_only && (cause.value != self.cause || denial.is_some());
            let (sent, due) = (describe(cause.value, denial), describe(self.cause, self.denial));
            handle.report(
                self.breach(&WRONG_CAUSE, proven),
                format_args!("refused a request {} with {sent}, where {due} was due", self.what),
            );
        }
    }
}

/// Reports a cause that nothing on the wire accounts for. `what` continues "a request".
pub(super) fn report_unfounded(cause: Cause<'_>, what: &str, proven: bool, handle: &mut SessionHandle<'_>) {
    let sent = describe(cause.value, Denial::of(cause));
    let breach = WRONG_CAUSE.broken_by(Party::Network).proven(proven);
    handle.report(breach, format_args!("refused a request {what} with {sent}"));
}

pub(super) fn check_coding(cause: Cause<'_>, handle: &mut SessionHandle<'_>) {
    const NATIONAL: u8 = 2;
    let breach = CODING.broken_by(Party::Network);
    if matches!(cause.value, INCOMPATIBLE | VIOLATED) && cause.coding_standard != NATIONAL {
        handle.report(
            breach,
            format_args!(
                "sent {} with coding standard {}",
                describe(cause.value, None),
                cause.coding_standard
            ),
        );
    } else if let (VIOLATED, [diagnostic, ..], None) = (cause.value, cause.diagnostic, Denial::of(cause)) {
        handle.report(
            breach,
            format_args!("sent {} with diagnostic {}", describe(VIOLATED, None), diagnostic & 0x7f),
        );
    }
}

pub(super) fn report_message(sent: &str, due: &str, proven: bool, handle: &mut SessionHandle<'_>) {
    let breach = WRONG_MESSAGE.broken_by(Party::Network).proven(proven);
    handle.report(breach, format_args!("refused the request in {sent}, where {due} was due"));
}
