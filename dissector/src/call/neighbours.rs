//! Which calls a data link has, and which it may have unseen.

use smallvec::SmallVec;

use super::{BROADCAST, Call, CallState, Calls, End, HoldState, LinkKey, Tick};
use crate::frame::Timestamp;
use crate::message::q931::MessageType as M;

/// More calls than any access can have. Such a link lists none, so that the cost of a question stays bounded.
const MOST_CALLS: usize = 1024;

/// The calls beside a held one that are in the Idle auxiliary state.
pub(crate) struct IdleCalls<'a> {
    pub known: SmallVec<[&'a Call; 4]>,
    /// The capture does not show their state, or a HOLD or a RETRIEVE awaits its answer.
    pub possible: SmallVec<[&'a Call; 4]>,
    /// The capture has lost nothing since it first showed any call of the data link.
    pub is_current: bool,
    /// No call but the known ones can be idle, unless one began before the capture (see `has_every_call`).
    pub is_complete: bool,
    /// Every other call that is not held is active. Networks differ on whether the rest count as idle.
    pub are_all_active: bool,
}

impl<'a> IdleCalls<'a> {
    /// The call that a network means if it finds exactly one. That a call is the only other one seen says nothing,
    /// unless the capture also shows it being set up or retrieved.
    pub fn likeliest(&self) -> Option<&'a Call> {
        let is_shown = |call: &Call| match call.hold {
            HoldState::Idle => true,
            HoldState::Unknown => call.answered().is_some() || call.state == CallState::Delivered,
            _ => false,
        };
        match (&self.known[..], &self.possible[..]) {
            ([only], _) => Some(only),
            ([], [only]) if is_shown(only) => Some(only),
            _ => None,
        }
    }
}

impl Call {
    /// Its states as the other end found them in reading a request, which that end is answering now. It reads messages in
    /// order, so what the sender has done since the request does not count. Nothing if the sender made the call since.
    pub(crate) fn as_read(
        &self,
        (sender, tick, time): (End, Tick, Timestamp),
    ) -> Option<(CallState, HoldState)> {
        let is_own = self.originator == Some(sender);
        let from_reader =
            self.last_sent[sender.other().index()].filter(|last| last.1 > tick).map(|last| M(last.0));
        let state = match (self.clearing.filter(|&(began, _)| began > tick), from_reader) {
            (None, _) | (_, Some(M::DISCONNECT | M::RELEASE | M::RELEASE_COMPLETE)) => self.state,
            (_, Some(M::CONNECT)) => CallState::Active,
            (Some((_, before)), _) => before,
        };
        // An answer that was recorded before its broadcast SETUP has the time of that SETUP.
        let is_answered_later = !is_own && self.answered > Some(time.max(self.first.time));
        let hold = match self.hold {
            HoldState::HoldRequest if self.last_sent[sender.index()].is_some_and(|last| last.1 > tick) => {
                HoldState::Idle
            }
            hold => hold,
        };
        let state =
            if state == CallState::Active && is_answered_later { CallState::Delivered } else { state };
        (!(is_own && self.seen_from_start && self.opened > tick)).then_some((state, hold))
    }
}

impl Calls {
    /// Whether nothing suggests a call that the capture has not shown: it has all that was sent on a D channel since
    /// its data links were first established. That is no proof, since an active call outlives its data link
    /// (Q.931 5.8.8, 5.8.9). An error that rests on it needs `Breach::if_every_call`.
    pub fn has_every_call(&self, link: LinkKey) -> bool {
        self.links.get(link).is_some_and(|on| {
            on.calls.len() <= MOST_CALLS
                && on.evidence.established.is_some_and(|since| self.is_intact(link, since))
        })
    }

    /// Whether the link has a call that is not being cleared.
    pub fn has_calls(&self, link: LinkKey) -> bool {
        self.on_link(link).any(|call| call.state != CallState::Clearing)
    }

    /// Whether a terminal may have won a broadcast call with messages that the capture has lost.
    pub fn may_have_unseen_winner(&self, link: LinkKey) -> bool {
        self.on_link(link).any(|call| call.tei == BROADCAST && self.has_gap(link, call.opened))
    }

    /// A REGISTER connection and the dummy call reference are not calls.
    fn on_link(&self, link: LinkKey) -> impl Iterator<Item = &Call> {
        let link = self.links.get(link).filter(|link| link.calls.len() <= MOST_CALLS);
        let all = link.into_iter().flat_map(|link| link.calls.values()).map(|&key| &self.calls[key]);
        all.filter(|call| call.is_call && !call.is_register)
    }

    /// The calls of this call's terminal, in no order, with those that it has responded to and not yet won.
    pub fn on_data_link(&self, call: &Call) -> impl Iterator<Item = &Call> {
        let tei = call.tei;
        self.on_link(call.link).filter(move |other| {
            other.tei == tei || other.tei == BROADCAST && other.responders.contains(&tei)
        })
    }

    /// The other calls on the same data link that are not being cleared, oldest first.
    pub fn beside(&self, call: &Call) -> SmallVec<[&Call; 8]> {
        let mut others: SmallVec<[&Call; 8]> = self.on_link(call.link).collect();
        others.retain(|other| {
            other.key != call.key && other.tei == call.tei && other.state != CallState::Clearing
        });
        others.sort_unstable_by_key(|other| other.opened);
        others
    }

    /// `counts` says whether the service counts a call whose state is known. With the sender, tick and time of a
    /// `request` that is being answered, the calls are taken [as they were read](Call::as_read).
    pub fn idle_beside(
        &self,
        held: &Call,
        request: Option<(End, Tick, Timestamp)>,
        counts: impl Fn(&Call, CallState) -> bool,
    ) -> IdleCalls<'_> {
        let (mut known, mut possible) = (SmallVec::new(), SmallVec::new());
        let (mut since, mut are_all_active) = (held.opened, true);
        for call in self.on_data_link(held).filter(|call| call.key != held.key) {
            since = since.min(call.opened);
            are_all_active &= call.state == CallState::Active || call.hold == HoldState::Held;
            match request.map_or(Some((call.state, call.hold)), |request| call.as_read(request)) {
                None | Some((CallState::Clearing, _) | (_, HoldState::Held)) => {}
                Some((CallState::Unknown, _)) => possible.push(call),
                Some((state, _)) if !counts(call, state) => {}
                Some((_, HoldState::Idle)) => known.push(call),
                _ => possible.push(call),
            }
        }
        let is_complete = possible.is_empty() && self.has_every_call(held.link);
        IdleCalls {
            known,
            possible,
            is_current: self.is_intact(held.link, since),
            is_complete,
            are_all_active,
        }
    }
}
