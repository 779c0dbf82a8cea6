//! RESTART and SERVICE: the messages of a D channel that are about channels, and not about one call.

use super::incident::IncidentKind;
use super::maintenance::Novelty;
use super::{Arrival, Call, Calls, Ending, Event, HoldState};
use crate::message::Message;
use crate::message::q931::{self, Channels, ElementId, Elements, MessageType as M};
use crate::transport::Pdu;

const RESTART: &str = "RESTART";

// The classes of a Restart indicator (Q.931 4.5.25).
const INDICATED_CHANNELS: u8 = 0;
const SINGLE_INTERFACE: u8 = 6;

/// Tells the requests of one end apart.
fn subject(channels: Option<Channels>) -> u32 {
    channels
        .map_or(0, |channels| u32::from(channels.interface) << 8 | u32::from(channels.first().unwrap_or(0)))
}

impl Calls {
    /// A message with the global call reference (Q.931 5.5).
    #[inline(never)]
    pub(super) fn follow_global(&mut self, kind: M, message: &Message<'_>, arrival: &Arrival) {
        if !matches!(kind, M::RESTART | M::RESTART_ACKNOWLEDGE) {
            return;
        }
        let class =
            message.element(ElementId::RESTART_INDICATOR).and_then(|contents| Some(contents.first()? & 7));
        if class.is_none() && message.damage().is_none() {
            self.note_incident(IncidentKind::NoRestartIndicator(message.name()), arrival.from, None, arrival);
        }
        let channels = Channels::parse(message.channel);
        if kind == M::RESTART_ACKNOWLEDGE {
            // An end has only one restart open at a time, and some equipment does not repeat its channels.
            self.links[arrival.link].maintenance.settle(RESTART, None, arrival.from.other());
        } else if let Some(class) = class {
            self.restart(class, channels, arrival);
        }
    }

    fn restart(&mut self, class: u8, channels: Option<Channels>, arrival: &Arrival) {
        let interface_of = |call: &Call| call.progress.channel.map_or(0, |channel| channel.interface);
        let interface = channels.map(|channels| channels.interface);
        let has_own_interface = class == SINGLE_INTERFACE
            && !self.calls_where(arrival.link, |call| call.is_call && interface_of(call) == 0).is_empty();
        let keys = self.calls_where(arrival.link, |call| match class {
            // A held call has no channel.
            INDICATED_CHANNELS => {
                call.hold != HoldState::Held
                    && channels.zip(call.progress.channel).is_some_and(|(named, own)| named.overlaps(own))
            }
            // With no identifier it is the D channel's own interface, whose number the messages need not show.
            SINGLE_INTERFACE => match interface {
                Some(interface) => interface_of(call) == interface,
                None => !has_own_interface || interface_of(call) == 0,
            },
            _ => true,
        });
        keys.iter().for_each(|&key| self.calls[key].progress.ended_from = Some(arrival.from));
        let ended = self.end_each(keys, Ending::Restarted, arrival.at);
        let novelty = self.links[arrival.link].maintenance.request(RESTART, subject(channels), arrival);
        if let Novelty::Repeated(unanswered) = novelty {
            unanswered.into_iter().for_each(|request| self.note_unanswered(arrival.link, request));
            if ended.is_empty() {
                return;
            }
        }
        let named = channels.filter(|_| class == INDICATED_CHANNELS);
        let detail = match (class, named) {
            (_, Some(channels)) => format!("RESTART of {channels}"),
            (INDICATED_CHANNELS, _) => "RESTART that names no channel".into(),
            (SINGLE_INTERFACE, _) => {
                interface.map_or("RESTART of the interface".into(), |id| format!("RESTART of interface {id}"))
            }
            _ => "RESTART of all interfaces".into(),
        };
        let circuits = named.into_iter().flat_map(Channels::numbers).map(u32::from).collect();
        let event = Event { circuits, calls: ended, ..self.event("restart", detail, arrival) };
        self.events.push(event);
    }

    /// SERVICE or SERVICE ACKNOWLEDGE. Their message types change places with the protocol discriminator.
    pub fn follow_service(&mut self, pdu: &Pdu<'_>) {
        const CUSTOM: u8 = 0x03;
        let arrival = &self.count(pdu, None, false);
        let Ok((body, header)) = q931::header(pdu.bytes) else { return };
        let element = |id| Elements::new(body, false).with_id(id).next();
        let channels = element(ElementId::CHANNEL_IDENTIFICATION).and_then(Channels::parse);
        let request = if pdu.bytes[0] == CUSTOM { 0x0f } else { 0x07 };
        let Some(&[status, ..]) =
            element(ElementId::CHANGE_STATUS).filter(|_| header.message_type.0 == request)
        else {
            return;
        };
        let name = match status & 7 {
            0 => "in-service",
            1 => "maintenance",
            _ => "out-of-service",
        };
        let named = channels.filter(|channels| !channels.is_empty());
        let detail = match (named, channels) {
            (Some(channels), _) => format!("SERVICE for {channels}"),
            (None, Some(channels)) => format!("SERVICE for interface {}", channels.interface),
            (None, None) => "SERVICE for the interface".into(),
        };
        let circuits = named.into_iter().flat_map(Channels::numbers).map(u32::from).collect();
        let event = Event { circuits, is_outage: status & 7 != 0, ..self.event(name, detail, arrival) };
        self.events.push(event);
    }
}
