//! What an H.225.0 call adds to a Q.931 one: identifiers, aliases, and H.245.

use std::net::SocketAddr;

use super::leg::H225Leg;
use super::{Arrival, Call, CallKey, Calls, End, Party};
use crate::frame::{Stamp, Timestamp};
use crate::message::h245::{self, Control};
use crate::message::q931::MessageType;
use crate::message::{ComponentKind, Message, Node, Text, h225};

impl Calls {
    #[inline(never)]
    pub(super) fn follow_h225(&mut self, key: CallKey, message: &Message<'_>, arrival: &Arrival) {
        let Call { h225: leg, progress, .. } = &mut self.calls[key];
        let leg = leg.get_or_insert_default();
        let had_identifier = leg.call_identifier.is_some();
        for node in message.h225_fields() {
            let guid = || node.bytes()?.try_into().ok();
            match node.name() {
                "callIdentifier" if leg.call_identifier.is_none() => leg.call_identifier = guid(),
                "conferenceID" if leg.conference_id.is_none() => leg.conference_id = guid(),
                "sourceAddress" => leg.calling_alias = node.text().map(Text::to_compact),
                "destinationAddress" => leg.called_alias = node.text().map(Text::to_compact),
                "conferenceGoal" => {
                    leg.call_independent = node.label() == Some("callIndependentSupplementaryService")
                }
                "connectedAddress" if progress.connected.is_none() => {
                    progress.connected = node.text().map(Text::to_compact)
                }
                "releaseCompleteReason" => progress.reason = progress.reason.or(node.label()),
                "h245Control" => {
                    let messages = node.children().filter_map(Node::bytes);
                    messages.for_each(|bytes| leg.follow_h245(bytes, arrival.from, arrival.at.time));
                }
                "h245Address" => {
                    let Some(address) = h225::socket_address(node) else { continue };
                    // Behind NAT, or in an anonymised capture, only the port is that of the connection.
                    let Party::Host(host) = self.links[arrival.link].party(arrival.from, 0) else { continue };
                    let addresses = [address, SocketAddr::new(host, address.port())];
                    for earlier in
                        leg.h245_addresses[arrival.from.index()].replace(addresses).iter().flatten()
                    {
                        self.h245_addresses.remove(earlier);
                    }
                    self.h245_addresses.extend(addresses.map(|address| (address, (key, arrival.from))));
                }
                _ => {}
            }
        }
        self.may_be_skewed = self.links[arrival.link].evidence.last_unsequenced == arrival.tick;
        if !self.calls[key].seen_from_start && self.calls[key].opened == arrival.tick {
            self.last_unseen_start = Some((arrival.tick, arrival.at.time));
        }
        if let Some(identifier) = self.calls[key].identifier().filter(|_| !had_identifier) {
            self.identify(key, identifier, arrival);
        }
    }

    /// The call that announced either address for H.245, and its end that is the source.
    pub fn h245_call(&self, source: SocketAddr, destination: SocketAddr) -> Option<(CallKey, End)> {
        let to_announcer = || self.h245_addresses.get(&destination).map(|&(key, end)| (key, end.other()));
        self.h245_addresses
            .get(&source)
            .copied()
            .or_else(to_announcer)
            .filter(|&(key, _)| self.calls.contains_key(key))
    }

    /// A message on the separate H.245 connection of a call.
    pub fn follow_h245(&mut self, key: CallKey, from: End, bytes: &[u8], time: Timestamp) {
        self.calls[key].h225.iter_mut().for_each(|leg| leg.follow_h245(bytes, from, time));
    }

    pub(super) fn forget_h225(&mut self, key: CallKey, leg: &H225Leg) {
        leg.call_identifier.into_iter().for_each(|identifier| self.forget_identifier(key, identifier));
        for address in leg.h245_addresses.iter().flatten().flatten() {
            if self.h245_addresses.get(address).is_some_and(|&(owner, _)| owner == key) {
                self.h245_addresses.remove(address);
            }
        }
    }

    /// Whether the message has an invoke for a call that has ended, and crossed the RELEASE COMPLETE that ended it.
    pub fn is_crossing(&self, call: &Call, message: &Message<'_>, arrival: &Arrival) -> bool {
        message.reference() == call.reference
            && message.kind != MessageType::SETUP
            && call.originator == Some(arrival.from.originator(message.to_originator))
            && call.cleared_from != Some(arrival.from)
            && self.links[call.link].call(call.index).is_none()
            && message.components().any(|component| component.kind() == ComponentKind::Invoke)
    }

    /// Follows such a message. The call is back for this one message, and ends again.
    pub fn follow_crossing(&mut self, call: Call, message: &mut Message<'_>, arrival: &Arrival) -> CallKey {
        let key = self.calls.insert_with_key(|key| Call { key, last: arrival.at, ..call });
        self.calls[key].h225.iter_mut().for_each(|leg| leg.has_ended_before = true);
        self.bind_components(message, Some(key), arrival);
        self.ended.push(key);
        key
    }
}

impl H225Leg {
    fn follow_h245(&mut self, bytes: &[u8], from: End, time: Timestamp) {
        if Control::read(bytes) == Some(Control::EndSession) {
            self.session_end.get_or_insert((from, time));
        } else if h245::is_empty_capability_set(bytes).is_some() {
            self.session_end = None;
        }
    }
}

impl Call {
    /// Whether the message is the other end's RELEASE COMPLETE for this call, which has ended.
    pub(crate) fn is_second_release(&self, message: &Message<'_>, arrival: &Arrival) -> bool {
        message.kind == MessageType::RELEASE_COMPLETE
            && message.reference() == self.reference
            && self.originator == Some(arrival.from.originator(message.to_originator))
    }

    pub(crate) fn extend_to(&mut self, last: Stamp) {
        self.last = last;
    }
}
