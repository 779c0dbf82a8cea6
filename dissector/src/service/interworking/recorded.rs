//! A leg's messages, kept until its pair is decided, and what they tell the matcher. It can outlive the leg.

use std::fmt;
use std::hash::BuildHasher;

use super::number::{ALLOWED, NETWORK_PROVIDED};
use super::pairing::{CALLED_END, CALLING_END, CallingNumbers, Leg, Moment, Node, Release};
use super::signal::{Failure, Origin, Signal, Stage};
use crate::call::{Address, Call, CallKey, Calls, End, Ending, Id, Link, LinkKey, Party, Tick};
use crate::frame::Timestamp;
use crate::message::Protocol;
use crate::message::isup::MessageType as Isup;
use crate::transport::FlowId;

/// Where a leg runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub call: CallKey,
    pub id: Id,
    pub protocol: Protocol,
    pub link: LinkKey,
    pub opened: Tick,
    pub originator: End,
    /// Who sent the SETUP or IAM, and to whom.
    pub parties: [Party; 2],
    d_channel: Option<FlowId>,
}

impl Position {
    /// `None` for a call whose start was not seen, and for a connection that only carries a service.
    pub fn of(call: &Call, link: &Link) -> Option<Self> {
        let is_call = call.is_call && !call.h225.as_ref().is_some_and(|leg| leg.call_independent);
        let originator = call.originator.filter(|_| is_call && call.seen_from_start)?;
        Some(Self {
            call: call.key,
            id: call.id(),
            protocol: call.protocol(),
            link: call.link,
            opened: call.opened,
            originator,
            parties: [originator, originator.other()].map(|end| link.party(end, 0)),
            d_channel: if let Address::DChannel(flow) = link.address { Some(flow) } else { None },
        })
    }

    fn link_end(&self, end: usize) -> End {
        if end == CALLING_END { self.originator } else { self.originator.other() }
    }

    pub fn new_leg(&self, setup: &Signal) -> Leg {
        let hasher = foldhash::quality::FixedState::default();
        let node = |party| Node(hasher.hash_one((self.protocol as u8, party, self.d_channel)));
        Leg::new(self.protocol as u8, self.parties.map(node), moment(setup))
    }

    pub fn name(&self, end: usize, is_ansi: bool) -> impl fmt::Display + use<> {
        let (party, d_channel) = (self.parties[end], self.d_channel);
        fmt::from_fn(move |f| match d_channel {
            Some(flow) => write!(f, "{party} side of d-channel-{}", flow.0),
            None => write!(f, "{}", party.named(is_ansi)),
        })
    }
}

fn moment(signal: &Signal) -> Moment {
    Moment { time: signal.at.time, tick: signal.tick }
}

pub(super) struct RecordedLeg {
    pub position: Position,
    /// Its messages, from the SETUP or IAM on, but for the first `forgotten`.
    pub log: Vec<Signal>,
    pub forgotten: usize,
    /// The id that a session takes if this is the later of its first two legs.
    pub session_id: Option<Id>,
    pub call_identifier: Option<[u8; 16]>,
    pub goes_to_gatekeeper: bool,
    pub has_ended: bool,
    /// The capture shows how it ended.
    pub is_end_shown: bool,
    /// It was cleared, and the capture lacks the message that cleared it.
    pub lacks_release: bool,
    /// The session that it was the input of has been written.
    pub is_concluded: bool,
    /// Whether the capture has all its messages.
    pub is_intact: bool,
    /// False where a tap may have recorded one direction late.
    pub is_sequenced: bool,
    /// For each end that has sent anything, until when the capture shows the link.
    pub watched: [Option<Timestamp>; 2],
}

impl RecordedLeg {
    pub fn new(position: Position, calls: &Calls) -> Self {
        Self {
            position,
            log: Vec::with_capacity(6),
            forgotten: 0,
            session_id: None,
            call_identifier: calls.get(position.call).and_then(|call| call.h225.as_ref()?.call_identifier),
            goes_to_gatekeeper: false,
            has_ended: false,
            is_end_shown: false,
            lacks_release: false,
            is_concluded: false,
            is_intact: !calls.has_gap_anywhere(position.opened),
            is_sequenced: true,
            watched: [None; 2],
        }
    }

    /// The messages from this number on.
    pub fn since(&self, count: usize) -> &[Signal] {
        &self.log[count.saturating_sub(self.forgotten)..]
    }

    pub fn count(&self) -> usize {
        self.forgotten + self.log.len()
    }

    /// Keeps a message, and says whether it changed what the matcher knows of the leg.
    pub fn record(&mut self, signal: Signal, leg: &mut Leg) -> bool {
        let (at, is_first) = (moment(&signal), self.count() == 0);
        let says_gateway = &mut leg.says_gateway[if signal.forward { CALLING_END } else { CALLED_END }];
        *says_gateway = signal.says_gateway().max(*says_gateway);
        self.goes_to_gatekeeper |= signal.uuie.is_gatekeeper && !signal.forward;
        self.lacks_release |= signal.kind == Isup::RLC && leg.release.is_none();
        let release = Release { at, forward: Some(signal.forward), cause: signal.cause_or_reason() };
        let is_new = match (signal.stage(), signal.failure) {
            (_, Some(_)) => set_once(&mut leg.release, Release { forward: None, ..release }),
            (Some(Stage::Release), _) => set_once(&mut leg.release, release),
            (Some(Stage::Alerting), _) if leg.answer.is_none() => set_once(&mut leg.alerting, at),
            (Some(Stage::Answer), _) => set_once(&mut leg.answer, at),
            _ if signal.forward && !leg.is_past_setup() && (is_first || !signal.is_setup()) => {
                add_step(&signal, leg)
            }
            _ => false,
        };
        self.log.push(signal);
        is_new
    }

    /// The event that stands for the end of a leg that had no release.
    pub fn failure(&self, call: &Call, calls: &Calls) -> Option<Signal> {
        let sender = calls.last_speaker(call.link).map(|end| end == self.position.originator);
        let (name, failure) = match call.ending? {
            Ending::Reset(kind) => (kind.name().unwrap_or_default(), Failure::Reset),
            Ending::Restarted => ("RESTART", Failure::Reset),
            Ending::Unequipped => ("UCIC", Failure::Other),
            Ending::NullState => ("STATUS", Failure::Other),
            Ending::LinkLost => ("loss of the link", Failure::Other),
            Ending::DualSeizure => ("dual seizure", Failure::DualSeizure),
            Ending::TransportClosed => ("end of connection", Failure::Transport),
            _ => return None,
        };
        let origin = Origin::event(call.last(), calls.tick(), sender.unwrap_or_default());
        let mut event = Signal::event(name, self.position.protocol, origin);
        event.failure = Some(failure);
        Some(event)
    }

    /// Learns what its link now shows of losses.
    pub fn refresh(&mut self, calls: &Calls) {
        let Position { link, opened, .. } = self.position;
        if let Some(time) = calls.last_heard(link) {
            self.is_intact = calls.is_intact(link, opened);
            self.is_sequenced = calls.is_sequenced(link, opened);
            self.watched = [CALLING_END, CALLED_END].map(|end| {
                calls.has_spoken(link, self.position.link_end(end), Tick::default()).then_some(time)
            });
        }
    }
}

fn set_once<T>(slot: &mut Option<T>, value: T) -> bool {
    let is_new = slot.is_none();
    slot.get_or_insert(value);
    is_new
}

/// A gateway can wait for digits, for their end, for a calling number and for a continuity check.
fn add_step(signal: &Signal, leg: &mut Leg) -> bool {
    let digits = signal.dialled();
    let may_have_caller = signal.is_setup() || signal.kind == Isup::SGM || signal.kind == Isup::INF;
    if digits.is_empty() && !may_have_caller && !signal.ends_dialling() && signal.kind != Isup::COT {
        return false;
    }
    leg.add_step(moment(signal), &digits);
    if may_have_caller && leg.calling.numbers.len() < 4 {
        let (numbers, CallingNumbers { numbers: known, is_withheld, is_network_provided }) =
            (signal.calling_numbers(), &mut leg.calling);
        if let Some(first) = numbers.first().filter(|_| known.is_empty()) {
            *is_withheld = first.presentation.is_some_and(|indicator| indicator != ALLOWED);
            *is_network_provided = first.screening == Some(NETWORK_PROVIDED);
        }
        for number in numbers.into_iter().filter(|number| number.has_digits()).take(4) {
            if !known.contains(&number.digits) {
                known.push(number.digits);
            }
        }
    }
    true
}
