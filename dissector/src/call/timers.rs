//! The timers of the basic call, and the messages by which a capture shows that one has run out.
//!
//! Their values are provisioned. Each row has the shortest wait that is taken for its timer: somewhat less than the lowest
//! default of the stacks that docs/calls.md names.

use std::time::Duration;

use super::address::End;
use super::arrival::{Arrival, Tick};
use crate::frame::Stamp;
use crate::message::q931::{Cause, MessageType as Q};
use crate::message::{Kind, isup::MessageType as I};

macro_rules! timers {
    ($($timer:ident)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Timer { $($timer,)+ }

        impl Timer {
            pub const ALL: &[Self] = &[$(Self::$timer,)+];

            pub fn name(self) -> &'static str {
                match self { $(Self::$timer => stringify!($timer),)+ }
            }
        }
    };
}

timers! { T301 T302 T303 T304 T305 T308 T309 T310 T313 T316 T1 T5 T7 T9 }

impl Timer {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|timer| timer.name().eq_ignore_ascii_case(name))
    }

    /// The phase in which it runs, for a timer that waits for the other end's response.
    pub(super) fn phase(self) -> Option<Phase> {
        EXPIRIES.iter().find(|row| row.0 == self).map(|row| row.1)
    }

    /// Whether it runs only once clearing has begun.
    pub fn is_of_clearing(self) -> bool {
        matches!(self, Self::T305 | Self::T308 | Self::T1 | Self::T5)
    }

    /// What did not happen, after "no".
    pub fn awaits(self) -> &'static str {
        match self {
            Self::T301 | Self::T9 => "answer",
            Self::T302 => "further digit",
            Self::T303 => "response to SETUP",
            Self::T304 => "response to the digits",
            Self::T305 => "response to DISCONNECT",
            Self::T308 => "response to RELEASE",
            Self::T309 => "frame to bring the data link back",
            Self::T310 => "ALERTING, CONNECT or PROGRESS after CALL PROCEEDING",
            Self::T313 => "CONNECT ACKNOWLEDGE",
            Self::T316 => "RESTART ACKNOWLEDGE",
            Self::T1 | Self::T5 => "RLC",
            Self::T7 => "ACM",
        }
    }
}

/// What a call is waiting for, named after the message that began the wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// SETUP; IAM or SAM.
    Setup,
    /// SETUP ACKNOWLEDGE or INFORMATION.
    Overlap,
    Proceeding,
    /// ALERTING; ACM.
    Alerting,
    Connect,
    Disconnect,
    /// RELEASE; REL.
    Release,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Wait {
    pub phase: Phase,
    /// The end that must send the next message.
    pub for_end: End,
    pub since: Stamp,
    pub tick: Tick,
    /// The timer that has already run out in this wait.
    pub expired: Option<Timer>,
}

/// What the end that runs a timer sends when it runs out.
#[derive(Clone, Copy)]
enum Sends {
    Q931(Q),
    Isup(I),
    /// A Q.931 clearing message with one of these causes.
    Clearing(&'static [u8]),
    /// A REL with one of these causes.
    Rel(&'static [u8]),
}

const EXPIRY: u8 = Cause::TIMER_EXPIRY;

/// The timer, the phase in which it runs, the shortest wait in milliseconds, and what shows its expiry.
#[rustfmt::skip]
const EXPIRIES: &[(Timer, Phase, u64, Sends)] = &[
    (Timer::T303, Phase::Setup,        2_000, Sends::Q931(Q::SETUP)),
    (Timer::T303, Phase::Setup,        2_000, Sends::Clearing(&[EXPIRY])),
    (Timer::T303, Phase::Setup,        3_800, Sends::Clearing(&[Cause::NO_USER_RESPONDING])),
    (Timer::T304, Phase::Overlap,      9_000, Sends::Clearing(&[EXPIRY])),
    (Timer::T310, Phase::Proceeding,   4_000, Sends::Clearing(&[EXPIRY])),
    (Timer::T310, Phase::Proceeding,   9_000, Sends::Clearing(&[Cause::NO_USER_RESPONDING])),
    (Timer::T301, Phase::Alerting,    30_000, Sends::Clearing(&[EXPIRY])),
    (Timer::T301, Phase::Alerting,   170_000, Sends::Clearing(&[Cause::NO_ANSWER])),
    (Timer::T313, Phase::Connect,      2_000, Sends::Clearing(&[EXPIRY])),
    (Timer::T305, Phase::Disconnect,   3_000, Sends::Q931(Q::RELEASE)),
    (Timer::T308, Phase::Release,      2_000, Sends::Q931(Q::RELEASE)),
    (Timer::T7,   Phase::Setup,        5_000, Sends::Rel(&[EXPIRY])),
    (Timer::T7,   Phase::Setup,       19_000, Sends::Rel(&[18, 19, 28, 31, 41, 111, 127])),
    (Timer::T9,   Phase::Alerting,    50_000, Sends::Rel(&[Cause::NO_ANSWER, EXPIRY])),
    (Timer::T1,   Phase::Release,      3_000, Sends::Isup(I::REL)),
    (Timer::T5,   Phase::Release,     50_000, Sends::Isup(I::RSC)),
];

/// T302 is the one timer of the end that sent the message which began the wait: it waits for digits.
const T302_AT_LEAST: Duration = Duration::from_secs(9);
/// CONNECT ACKNOWLEDGE is optional towards the network, so a later cause 102 is not taken for T313.
const T313_AT_MOST: Duration = Duration::from_secs(10);

impl Wait {
    /// Whether a message could show an expiry. No timer is shorter than a second, and only T302 is the awaited end's.
    #[inline]
    pub fn may_have_expired(&self, arrival: &Arrival) -> bool {
        (arrival.from != self.for_end || self.phase == Phase::Overlap)
            && self.since.time.after(Duration::from_secs(1)) <= arrival.at.time
    }

    /// The timer whose expiry a message shows. `is_awaited_end` says that it comes from `for_end`.
    pub fn expired_by(
        &self,
        kind: Kind,
        cause: Option<u8>,
        is_awaited_end: bool,
        waited: Duration,
    ) -> Option<Timer> {
        let has = |causes: &[u8]| cause.is_some_and(|cause| causes.contains(&cause));
        let is_sent = |sends| match (sends, kind) {
            (Sends::Q931(expected), _) => kind == expected,
            (Sends::Isup(expected), _) => kind == expected,
            (Sends::Clearing(causes), Kind::Q931(Q::DISCONNECT | Q::RELEASE | Q::RELEASE_COMPLETE))
            | (Sends::Rel(causes), Kind::Isup(I::REL)) => has(causes),
            _ => false,
        };
        if is_awaited_end {
            let gives_up = is_sent(Sends::Clearing(&[Cause::INVALID_NUMBER_FORMAT, EXPIRY]));
            return (self.phase == Phase::Overlap && gives_up && waited >= T302_AT_LEAST)
                .then_some(Timer::T302);
        }
        let mut rows =
            EXPIRIES.iter().filter(|row| row.1 == self.phase && waited >= Duration::from_millis(row.2));
        let (timer, ..) = *rows.find(|row| is_sent(row.3))?;
        (timer != Timer::T313 || waited <= T313_AT_MOST).then_some(timer)
    }

    /// The timer that must have run out in so long a silence, under any usual provisioning.
    pub fn expired_in_silence(&self, is_isup: bool, waited: Duration) -> Option<Timer> {
        let (timer, longest) = match (self.phase, is_isup) {
            (Phase::Setup, false) => (Timer::T303, 20),
            (Phase::Disconnect, false) => (Timer::T305, 45),
            (Phase::Release, false) => (Timer::T308, 20),
            (Phase::Setup, true) => (Timer::T7, 45),
            (Phase::Release, true) => (Timer::T1, 75),
            _ => return None,
        };
        (waited > Duration::from_secs(longest)).then_some(timer)
    }
}
