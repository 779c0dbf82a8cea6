//! One call on one link.

use std::fmt;
use std::net::SocketAddr;
use std::time::Duration;

use compact_str::CompactString;
use smallvec::SmallVec;

use super::address::{End, Reference};
use super::arrival::{Arrival, CallKey, LinkKey, Tick};
use super::copies::Originals;
use super::id::Id;
use super::invokes::Invokes;
use super::progress::{KeptCause, Progress};
use crate::frame::{Stamp, Timestamp};
use crate::message::{Message, Protocol, Text, isup, q931};

/// How far a call has come, as an observer of both sides sees it (Q.931 clause 2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CallState {
    /// The capture began in mid-call, and nothing has shown the state yet.
    Unknown,
    Initiated,
    Overlap,
    Proceeding,
    Delivered,
    Active,
    Clearing,
}

impl CallState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Initiated => "Call Initiated",
            Self::Overlap => "Overlap",
            Self::Proceeding => "Call Proceeding",
            Self::Delivered => "Call Delivered",
            Self::Active => "Active",
            Self::Clearing => "clearing",
        }
    }
}

/// The auxiliary state of ETS 300 196-1 7.1.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HoldState {
    Unknown,
    Idle,
    HoldRequest,
    Held,
    RetrieveRequest,
}

impl HoldState {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Idle => "Idle",
            Self::HoldRequest => "Hold Request",
            Self::Held => "Call Held",
            Self::RetrieveRequest => "Retrieve Request",
        }
    }
}

/// Why a call is no longer followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Released,
    /// By a Q.931 RESTART.
    Restarted,
    /// By this ISUP reset or blocking message.
    Reset(isup::MessageType),
    /// By a UCIC.
    Unequipped,
    /// By a STATUS that reports the Null state (Q.931 5.8.11).
    NullState,
    /// Its data link went down, or lost its TEI.
    LinkLost,
    Suspended,
    /// It lost to an IAM from the other end on the same circuit.
    DualSeizure,
    /// Its TCP connection ended.
    TransportClosed,
    /// Its reference or circuit began a new call, so it had ended unseen.
    Superseded,
    Expired,
    /// Too many calls were live.
    Evicted,
    CaptureEnded,
}

impl Ending {
    /// Whether the capture shows that the call is over, and it was not merely dropped from tracking.
    pub fn is_shown(self) -> bool {
        !matches!(self, Self::Expired | Self::Evicted | Self::CaptureEnded)
    }
}

/// What only an H.225.0 call has.
#[derive(Debug, Default)]
pub(crate) struct H225Leg {
    pub call_identifier: Option<[u8; 16]>,
    pub conference_id: Option<[u8; 16]>,
    /// The first alias of each party in the SETUP.
    pub calling_alias: Option<CompactString>,
    pub called_alias: Option<CompactString>,
    /// A signalling connection for a service, with no media (H.450.1 6.2).
    pub call_independent: bool,
    /// The same call on the hop before and on the hop after a gatekeeper.
    pub hops: [Option<CallKey>; 2],
    /// Where a gatekeeper has forked the call, the hops after it other than the newest.
    pub branches: Vec<CallKey>,
    /// It has ended, and is back for a message that crossed its RELEASE COMPLETE.
    pub has_ended_before: bool,
    /// For each end, the H.245 address that it announced, and that port at its own address in the capture.
    pub h245_addresses: [Option<[SocketAddr; 2]>; 2],
    /// The first endSessionCommand of its latest H.245 session.
    pub session_end: Option<(End, Timestamp)>,
}

/// A call leg.
#[derive(Debug)]
pub struct Call {
    pub(crate) key: CallKey,
    pub(super) id: Id,
    pub(crate) link: LinkKey,
    pub(super) protocol: Protocol,
    pub(super) index: Reference,
    pub(super) reference: Option<u32>,
    /// False for the dummy call reference and for a circuit test. They carry operations, but are not reported.
    pub(crate) is_call: bool,
    /// An ISUP call that began before the capture may not show this.
    pub(crate) originator: Option<End>,
    /// The broadcast TEI until a terminal has won a broadcast call.
    pub(crate) tei: u8,
    /// It began with a REGISTER: a signalling connection, with no bearer.
    pub(crate) is_register: bool,
    /// The terminals that have responded to a broadcast SETUP and have not been released.
    pub(crate) responders: SmallVec<[u8; 8]>,
    pub(crate) state: CallState,
    /// Its state before the latest message.
    pub(crate) state_before: CallState,
    /// The type and the tick of the latest message from each end.
    pub(crate) last_sent: [Option<(u8, Tick)>; 2],
    pub(crate) hold: HoldState,
    pub(crate) seen_from_start: bool,
    pub(crate) opened: Tick,
    pub(super) first: Stamp,
    pub(super) last: Stamp,
    pub(super) answered: Option<Timestamp>,
    pub(super) calling: Option<CompactString>,
    pub(super) called: Option<CompactString>,
    pub(super) progress: Progress,
    pub(crate) cleared_from: Option<End>,
    /// The first clearing message, and the state in which it found the call.
    pub(crate) clearing: Option<(Tick, CallState)>,
    pub(crate) ending: Option<Ending>,
    pub(super) invokes: Invokes,
    /// Only where the capture has had its IAM twice.
    pub(super) originals: Option<Box<Originals>>,
    pub(crate) h225: Option<Box<H225Leg>>,
}

/// An endSessionCommand that no RELEASE COMPLETE follows within this time did not begin the clearing.
const RELEASED_WITHIN: Duration = Duration::from_secs(15);

/// The most digits that overlap sending adds up to.
const MAX_DIGITS: usize = 64;

impl Call {
    /// Its identifier.
    pub fn id(&self) -> Id {
        self.id
    }

    /// Its protocol.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// Its call reference value or circuit.
    pub fn reference(&self) -> Option<u32> {
        self.reference
    }

    /// Its first message in the capture.
    pub fn first(&self) -> Stamp {
        self.first
    }

    /// Its latest message.
    pub fn last(&self) -> Stamp {
        self.last
    }

    /// Whether the capture has the message that began it.
    pub fn is_seen_from_start(&self) -> bool {
        self.seen_from_start
    }

    /// When it was answered.
    pub fn answered(&self) -> Option<Timestamp> {
        self.answered
    }

    /// When it ended, if the capture shows that.
    pub fn end(&self) -> Option<Timestamp> {
        self.ending
            .filter(|&ending| ending.is_shown() && ending != Ending::Superseded)
            .map(|_| self.last.time)
    }

    /// The calling number or, on H.323 without one, the first alias.
    pub fn calling(&self) -> Option<&str> {
        self.number(true).map(CompactString::as_str)
    }

    /// The called number, with any digits sent in overlap or on the keypad, or on H.323 without one the first alias.
    pub fn called(&self) -> Option<&str> {
        self.number(false).map(CompactString::as_str)
    }

    /// The cause with which it was cleared.
    pub fn cause(&self) -> Option<u8> {
        self.progress.cause.map(|cause| cause.value)
    }

    /// `calling` or `called`, for the side that began clearing; otherwise `restart`, `reset`, `suspend`,
    /// `dual-seizure`, `transport`, `link`, `status` or `unequipped`.
    pub fn cleared_by(&self) -> Option<&'static str> {
        if let Some(side) = self.cleared_from {
            return Some(if side == self.originator? { "calling" } else { "called" });
        }
        match self.ending? {
            Ending::Restarted => Some("restart"),
            Ending::Reset(_) => Some("reset"),
            Ending::Unequipped => Some("unequipped"),
            Ending::NullState => Some("status"),
            Ending::LinkLost => Some("link"),
            Ending::Suspended => Some("suspend"),
            Ending::DualSeizure => Some("dual-seizure"),
            Ending::TransportClosed => Some("transport"),
            _ => None,
        }
    }

    /// `start` says that the message begins the call. Otherwise the call began unseen.
    pub(super) fn new(
        key: CallKey,
        id: Id,
        index: Reference,
        message: &Message<'_>,
        arrival: &Arrival,
        start: bool,
    ) -> Self {
        Self {
            key,
            id,
            link: arrival.link,
            protocol: message.protocol(),
            index,
            reference: message.reference(),
            is_call: true,
            originator: start.then_some(arrival.from),
            tei: arrival.tei,
            is_register: message.kind == q931::MessageType::REGISTER,
            responders: SmallVec::new(),
            state: if start { CallState::Initiated } else { CallState::Unknown },
            state_before: CallState::Unknown,
            last_sent: [None; 2],
            hold: if start { HoldState::Idle } else { HoldState::Unknown },
            seen_from_start: start,
            opened: arrival.tick,
            first: arrival.at,
            last: arrival.at,
            answered: None,
            calling: None,
            called: None,
            progress: Progress { last_digit: start.then_some(arrival.at.time), ..Progress::default() },
            cleared_from: None,
            clearing: None,
            ending: None,
            invokes: Invokes::default(),
            originals: None,
            h225: None,
        }
    }

    pub(crate) fn has_alerted(&self) -> bool {
        self.progress.alerted.is_some()
    }

    /// The number or alias of the party that lies beyond `end`.
    pub(crate) fn number_at(&self, end: End) -> Option<&str> {
        if end == self.originator? { self.calling() } else { self.called() }
    }

    /// The same, of the calling side or the other, in the form that is quickest to copy.
    #[inline]
    pub(crate) fn number(&self, is_calling: bool) -> Option<&CompactString> {
        if is_calling {
            self.calling.as_ref().or_else(|| self.h225.as_ref()?.calling_alias.as_ref())
        } else {
            self.called.as_ref().or_else(|| self.h225.as_ref()?.called_alias.as_ref())
        }
    }

    /// A phrase for findings: "call reference 5" or "CIC 5".
    pub(crate) fn label(&self) -> impl fmt::Display + use<> {
        let (protocol, reference) = (self.protocol, self.reference);
        fmt::from_fn(move |f| match (protocol, reference) {
            (Protocol::Isup, Some(circuit)) => write!(f, "CIC {circuit}"),
            (Protocol::Isup, None) => f.write_str("the SIP dialog"),
            (_, Some(value)) => write!(f, "call reference {value}"),
            (_, None) => f.write_str("the dummy call reference"),
        })
    }

    pub(super) fn advance(&mut self, state: CallState) {
        self.state = self.state.max(state);
    }

    pub(super) fn answer(&mut self, time: Timestamp) {
        // An answer that crossed the caller's clearing connected nobody.
        if self.state != CallState::Clearing {
            self.answered.get_or_insert(time);
        }
        self.advance(CallState::Active);
    }

    /// Takes account of a message, before it moves the call.
    pub(super) fn note(&mut self, message: &Message<'_>, arrival: &Arrival) {
        (self.last, self.state_before) = (arrival.at, self.state);
        self.last_sent[arrival.from.index()] = message.message_type().map(|code| (code, arrival.tick));
    }

    pub(super) fn clear(&mut self, message: &Message<'_>, arrival: &Arrival) {
        self.clearing.get_or_insert((arrival.tick, self.state));
        self.state = CallState::Clearing;
        self.begin_clearing(Some(arrival.from), arrival.at.time);
        self.progress.cause =
            self.progress.cause.or_else(|| Some(KeptCause::new(message.cause?, arrival.from)));
    }

    /// After an endSessionCommand either end may be the first with RELEASE COMPLETE (H.323 8.5), so the command decides.
    pub(super) fn begin_clearing(&mut self, from: Option<End>, now: Timestamp) {
        if self.cleared_from.is_none() {
            let session_end = self.h225.as_ref().and_then(|leg| leg.session_end);
            let recent = session_end.filter(|&(_, time)| now.since(time) < RELEASED_WITHIN);
            (self.cleared_from, self.progress.cleared) = recent.or(from.map(|from| (from, now))).unzip();
        }
    }

    pub(super) fn alert(&mut self, time: Timestamp) {
        if self.state < CallState::Active {
            self.progress.alerted.get_or_insert(time);
        }
    }

    /// Whether it was offered to every terminal of a shared bus.
    pub(crate) fn was_broadcast(&self) -> bool {
        self.protocol == Protocol::Q931 && self.index.is_broadcast()
    }

    /// The TEI of its terminal. For a broadcast call that no terminal won, that of the one that took part in its clearing.
    pub(super) fn terminal(&self) -> u8 {
        self.progress.cleared_on.unwrap_or(self.tei)
    }

    pub(super) fn dial(&mut self, digits: Option<Text<'_>>, time: Timestamp) {
        if let Some(digits) = digits.filter(|_| self.seen_from_start && self.state < CallState::Delivered) {
            self.progress.last_digit = Some(time);
            let called = self.called.get_or_insert_default();
            if called.len() < MAX_DIGITS {
                digits.append_to(called);
            }
        }
    }
}
