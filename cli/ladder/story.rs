//! What a ladder is drawn from: its subject, and the messages and findings that belong to that.

use std::cell::OnceCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use callstate_dissector::Seen;
use callstate_dissector::call::{Event, Id, Party};
use callstate_dissector::frame::Stamp;
use callstate_dissector::message::Protocol;
use callstate_dissector::service::{Crossing, Finding, Service, Session, Transition};
use callstate_dissector::transport::{FlowId, Route};

use crate::output::Context;
use crate::records::{CallVerdict, summary};

pub enum Subject {
    /// One session, or those of the gateways that one call goes through. It is never empty.
    Sessions(Vec<Session>),
    Call(CallVerdict),
    /// The frame of a finding or an event that has no call. An event is shown among the messages of its link.
    Frame {
        at: Stamp,
        event: Option<Event>,
    },
}

pub struct Story {
    pub subject: Subject,
    /// Every message of its calls.
    pub rows: Vec<Rc<MessageRow>>,
    pub omitted: u64,
    pub findings: Vec<Finding>,
    pub crossings: Vec<Crossing>,
    /// Those that ended one of its calls, or the one that is its subject.
    pub events: Vec<Event>,
    /// Of each of its calls.
    pub verdicts: Vec<CallVerdict>,
}

/// One end of a link, told apart from every other that a ladder could show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Actor {
    pub party: Party,
    /// Its D channel.
    pub channel: Option<FlowId>,
    /// Its port, where both ends of a connection are one host.
    pub port: Option<u16>,
    pub is_ansi: bool,
}

pub struct MessageRow {
    pub at: Stamp,
    pub from: Actor,
    pub to: Actor,
    pub protocol: Protocol,
    pub call: Option<Id>,
    /// `CR 5` or `CIC 5`.
    pub reference: Option<String>,
    /// In the message that begins a call, its calling and its called party.
    pub opens: Option<[Option<String>; 2]>,
    pub name: &'static str,
    pub contents: Vec<String>,
    pub sessions: Vec<Id>,
    pub transitions: Vec<(Id, Service, Transition)>,
    /// Every decoded field, where that was asked for.
    pub outline: Option<Vec<u8>>,
    /// The lines of a log that it was read from.
    pub lines: OnceCell<RangeInclusive<u64>>,
}

impl Subject {
    fn sessions(&self) -> &[Session] {
        if let Self::Sessions(sessions) = self { sessions } else { &[] }
    }
}

impl Story {
    pub fn session(&self) -> Option<&Session> {
        self.subject.sessions().first()
    }

    pub fn has_session(&self, id: Id) -> bool {
        self.subject.sessions().iter().any(|session| session.id() == id)
    }

    pub fn is_own(&self, row: &MessageRow) -> bool {
        self.subject
            .sessions()
            .iter()
            .any(|session| row.sessions.contains(&session.id()) || session.first() == row.at)
    }
}

impl MessageRow {
    pub(super) fn new(seen: &Seen<'_>, context: &Context) -> Self {
        let (message, channel) = (seen.message, Some(seen.pdu.carrier));
        let (channel, ports) = match seen.pdu.route {
            Route::DChannel { .. } => (channel, [None; 2]),
            Route::H225 { source, destination } | Route::Sip { source, destination, .. }
                if seen.from == seen.to =>
            {
                (None, [source, destination].map(|end| Some(end.port())))
            }
            _ => (None, [None; 2]),
        };
        let is_ansi = seen.link.is_ansi();
        let kind = if message.protocol() == Protocol::Isup { "CIC" } else { "CR" };
        let begun = seen.call.filter(|call| call.is_seen_from_start() && call.first() == seen.at);
        let transitions = seen.effects().flat_map(|effect| {
            effect.transitions.iter().map(move |step| (effect.session.id(), effect.session.service(), *step))
        });
        Self {
            at: seen.at,
            from: Actor { party: seen.from, channel, port: ports[0], is_ansi },
            to: Actor { party: seen.to, channel, port: ports[1], is_ansi },
            protocol: message.protocol(),
            call: seen.call.map(|call| call.id()),
            reference: message.reference().map(|value| format!("{kind} {value}")),
            opens: begun.map(|call| [call.calling(), call.called()].map(|number| number.map(String::from))),
            name: message.name(),
            contents: summary(message, context),
            sessions: seen.effects().map(|effect| effect.session.id()).collect(),
            transitions: transitions.collect(),
            outline: None,
            lines: OnceCell::new(),
        }
    }
}

/// Joins the sessions of gateways that share a call leg, so that a call through several is one ladder.
pub fn join_gateways(subjects: impl IntoIterator<Item = Subject>) -> Vec<Subject> {
    let mut joined = Vec::<Subject>::new();
    for mut subject in subjects {
        let is_gateway = |session: &Session| session.service() == Service::Interworking;
        let mut place = joined.len();
        if let Subject::Sessions(own) = &mut subject
            && is_gateway(&own[0])
        {
            let legs = own[0].calls().to_vec();
            let shares =
                |other: &Session| is_gateway(other) && other.calls().iter().any(|leg| legs.contains(leg));
            while let Some(index) = joined.iter().rposition(|other| other.sessions().iter().any(shares)) {
                own.splice(..0, joined.remove(index).sessions().iter().cloned());
                place = index;
            }
        }
        joined.insert(place, subject);
    }
    joined
}
