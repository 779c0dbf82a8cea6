//! What the service must know of one D channel, beyond the states of its calls.

use compact_str::CompactString;

use super::elements;
use super::timers::T312;
use crate::call::{BROADCAST, Call, CallKey, Calls, End, LinkKey, Tick};
use crate::frame::{Stamp, Timestamp};
use crate::message::codes::Notification;
use crate::message::q931::{ElementId, MessageType as M};
use crate::service::{CorrelationKey, Step};

/// The most of anything that is kept for an access. The oldest is dropped.
const MAX_KEPT: usize = 64;

/// The party at the far end of a call.
#[derive(Clone, Debug, Default)]
pub(super) struct Remote {
    pub number: Option<CompactString>,
    /// The network gave the number. Otherwise it is what was dialled, and someone else may have answered.
    pub is_delivered: bool,
    /// The network withheld the number.
    pub is_restricted: bool,
    pub has_name: bool,
}

impl Remote {
    /// For when another party may have taken this one's place.
    pub fn unverified(&self) -> Self {
        Self { number: self.number.clone(), ..Self::default() }
    }
}

pub(super) struct LiveCall {
    key: CallKey,
    is_voice: Option<bool>,
    remote: Remote,
    /// It is a retrieve or a ring-back, so its own numbers need not name the far end.
    is_reconnected: bool,
    /// Whether the network has named a B channel.
    pub has_channel: bool,
    /// The beginning of the access code, and the frames that brought it. `None` once it is something else.
    pub code: Option<(CompactString, Vec<Stamp>)>,
}

#[derive(Clone, Debug)]
pub(super) struct Parties {
    /// The Parked DN.
    pub dn: Option<CompactString>,
    /// The user gave the abbreviated form, so the Parked DN is the Parking DN.
    pub is_own_dn: bool,
    pub parking: Option<CompactString>,
    pub parked: Remote,
}

/// A parked call that must not ring back again.
pub(super) struct Former {
    pub parties: Parties,
    /// Continues "a call that".
    pub how: &'static str,
    pub at: Timestamp,
    pub opened: Tick,
    pub is_uncertain: bool,
}

#[derive(Default)]
pub(super) struct Access {
    calls: Vec<LiveCall>,
    pub former: Vec<Former>,
    /// The DN that each terminal last used.
    terminals: Vec<(u8, CompactString)>,
}

impl Access {
    pub fn note(&mut self, step: &Step<'_>) {
        let (message, from_network) = (step.message, step.from == End::NETWORK);
        // Where the capture has lost a refusal, the user's next SETUP looks like a repetition.
        if message.kind == M::SETUP && !from_network {
            self.forget(step.call.key);
        }
        if step.call.is_call && self.call(step.call.key).is_none() {
            let is_setup = message.kind == M::SETUP;
            let is_incoming = is_setup && from_network;
            let calling = message.element(ElementId::CALLING_PARTY_NUMBER).filter(|_| is_incoming);
            let remote = Remote {
                number: None,
                is_delivered: is_incoming,
                is_restricted: calling.is_some_and(elements::is_restricted) && message.calling().is_none(),
                has_name: is_incoming && elements::has_calling_name(message),
            };
            let live = LiveCall {
                key: step.call.key,
                is_voice: elements::is_voice(message).filter(|_| is_setup),
                remote,
                is_reconnected: false,
                has_channel: false,
                code: (is_setup && !from_network).then(Default::default),
            };
            keep(&mut self.calls, live);
        }
        let uses_dn =
            !from_network && [M::SETUP, M::ALERTING, M::CONNECT].iter().any(|&kind| message.kind == kind);
        if let Some(dn) = step.call.number_at(End::USER).filter(|_| uses_dn) {
            self.terminals.retain(|terminal| terminal.0 != step.tei);
            keep(&mut self.terminals, (step.tei, dn.into()));
        }
        let Some(live) = self.call_mut(step.call.key).filter(|_| from_network) else { return };
        live.has_channel |= !message.channel.is_empty();
        let transfers = [Notification::TRANSFERRED_ALERTING, Notification::TRANSFERRED_ACTIVE];
        if message.notification_codes().iter().any(|code| transfers.contains(code)) {
            live.remote = live.remote.unverified();
        }
    }

    pub fn dn_of(&self, tei: u8) -> Option<&str> {
        self.terminals.iter().find(|terminal| terminal.0 == tei).map(|terminal| terminal.1.as_str())
    }

    pub fn call(&self, key: CallKey) -> Option<&LiveCall> {
        self.calls.iter().find(|live| live.key == key)
    }

    pub fn call_mut(&mut self, key: CallKey) -> Option<&mut LiveCall> {
        self.calls.iter_mut().find(|live| live.key == key)
    }

    /// Whether its bearer is speech or 3.1 kHz audio. `None` where the capture lacks its SETUP.
    pub fn is_voice(&self, call: &Call) -> Option<bool> {
        self.call(call.key)?.is_voice
    }

    pub fn remote(&self, call: &Call) -> Remote {
        let live = self.call(call.key);
        let mut remote = live.map(|live| live.remote.clone()).unwrap_or_default();
        if !live.is_some_and(|live| live.is_reconnected) {
            // A feature code, such as that of a retrieve, names no party.
            let number = call.number_at(End::NETWORK).filter(|number| !number.starts_with(['*', '#']));
            remote.number = number.map(CompactString::from);
        }
        remote
    }

    /// The call now leads to a party that was parked.
    pub fn reconnect(&mut self, call: &Call, remote: Remote) {
        if let Some(live) = self.call_mut(call.key) {
            (live.remote, live.is_reconnected) = (remote, true);
        }
    }

    /// The calls that can make a DN busy. A broadcast call that no terminal has taken ends with no message.
    pub fn occupying<'a>(&'a self, calls: &'a Calls, now: Timestamp) -> impl Iterator<Item = &'a Call> {
        let is_dropped = move |call: &Call| {
            let is_untaken = call.tei == BROADCAST && call.responders.is_empty();
            is_untaken && now.since(call.last().time) > T312
        };
        let live = self.calls.iter().filter_map(|live| calls.get(live.key));
        live.filter(move |call| call.ending.is_none() && !is_dropped(call))
    }

    pub fn forget(&mut self, key: CallKey) {
        self.calls.retain(|live| live.key != key);
    }
}

pub(super) fn keep<T>(list: &mut Vec<T>, item: T) {
    if list.len() == MAX_KEPT {
        list.remove(0);
    }
    list.push(item);
}

/// Finds the sessions of one access.
pub(super) fn on_link(link: LinkKey) -> CorrelationKey {
    CorrelationKey::new("ansi-park-link", link)
}
