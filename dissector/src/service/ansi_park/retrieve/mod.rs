//! Call Park Retrieve, by feature key or by access code (6.3.2.1 b).

pub(super) mod refused;

use compact_str::CompactString;

use super::access::Access;
use super::dialogue::{Dialogue, PROMPTLY};
use super::elements::{self, CONGESTION_TONE, Status, agree};
use super::parked::{parked_against, with_parked};
use super::refusal::{Denial, Obstacle};
use super::{NETWORK, STANDARD, on_link};
use crate::call::{Call, CallState, End, Party};
use crate::frame::Stamp;
use crate::message::q931::{ElementId, MessageType as M};
use crate::service::{Breach, Detail, Entry, Ledger, Machine, Service, Step, rules};

rules! {
    STANDARD;
    PROCEEDING: Error "park-retrieve-proceeding-missing" "6.3.2.1"
        "CALL PROCEEDING must come before the CONNECT of a retrieve, and before a refusal on a call with no B channel.";
    INDICATION: Error "park-retrieve-indication" "6.3.2.1"
        "The network must tell a retrieving user whether a call remains parked against that user's own DN: active if so, else idle.";
}

/// A `pickup` session.
pub(super) struct Retrieve {
    dialogue: Dialogue,
    by_key: bool,
    obstacle: Option<Obstacle>,
    /// The Retrieving DN.
    own_dn: Option<CompactString>,
    was_acknowledged: bool,
    /// The CALL PROCEEDING, and the status that it gave.
    proceeding: Option<(Stamp, Option<Status>)>,
    /// The PROGRESS that refused, while the indication after it is awaited.
    refused: Option<Stamp>,
    /// The refused call has been cleared, and only the null call reference can still bring the indication. Holds
    /// whether the capture was whole until then.
    cleared: Option<bool>,
    /// An indication by itself after the DN, which is that of a refusal if one follows.
    indicated: Option<(Stamp, Status)>,
}

/// Opens a session if the user's message has the feature key, or completes the access code.
pub(super) fn begin_if_requested(
    step: &Step<'_>,
    is_retrieving: bool,
    access: &mut Access,
    ledger: &mut Ledger<'_>,
) {
    let (settings, key) = (ledger.calls.settings(step.link), elements::feature_activation(step.message));
    let dialled = match (key, settings.retrieve_code.as_deref()) {
        (Some(_), _) => {
            // Digits after a key are for that key's feature.
            access.line_mut(step.call.key).into_iter().for_each(|line| line.code = None);
            if key != settings.retrieve_feature {
                return;
            }
            None
        }
        (None, Some(code)) if !is_retrieving => match dial(step, code, access, ledger) {
            None => return,
            dialled => dialled,
        },
        _ => return,
    };
    ledger.open(Service::Pickup, STANDARD, step, |entry| Retrieve::begin(step, dialled, access, entry));
}

/// Once the access code is whole, gives the digits after it and the earlier frames that had parts of it.
fn dial(
    step: &Step<'_>,
    code: &str,
    access: &mut Access,
    ledger: &Ledger<'_>,
) -> Option<(CompactString, Vec<Stamp>)> {
    let mut keys = elements::keys(step.message).take(64).peekable();
    keys.peek()?;
    let (mut digits, mut frames) = match access.line_mut(step.call.key) {
        Some(line) => line.code.take().filter(|_| step.call.state <= CallState::Overlap)?,
        // With the null call reference, digits that a session has taken are a Parked DN.
        None => ledger.touched().next().is_none().then(Default::default)?,
    };
    digits.extend(keys);
    if let Some(rest) = digits.strip_prefix(code) {
        return Some((rest.into(), frames));
    }
    frames.push(step.at);
    access.line_mut(step.call.key)?.code = code.starts_with(digits.as_str()).then_some((digits, frames));
    None
}

impl Retrieve {
    fn begin(
        step: &Step<'_>,
        dialled: Option<(CompactString, Vec<Stamp>)>,
        access: &Access,
        entry: &mut Entry<'_>,
    ) -> Self {
        let calls = entry.calls;
        let is_dialling =
            |call: &&Call| call.state <= CallState::Overlap && call.originator == Some(End::USER);
        let call = if step.call.is_call {
            Some(step.call)
        } else {
            calls.beside(step.call).into_iter().rfind(is_dialling)
        };
        let obstacle = match call {
            None => calls.has_every_call(step.call.link).then(|| {
                let is_certain = calls.beside(step.call).is_empty();
                Obstacle::violation("outside a call", Some(Denial::LongTerm), is_certain)
            }),
            // With the null call reference, the network may not take the request for that call.
            Some(_) => {
                (access.traits(step.call.key).is_voice == Some(false)).then(|| Obstacle::not_voice(true))
            }
        };
        let own_dn = call.and_then(|call| call.number_at(End::USER)).map(CompactString::from);
        call.into_iter().for_each(|call| entry.attach(call));
        entry.party("retrieving", own_dn.as_deref());
        entry.file(on_link(step.call.link));

        let by_key = dialled.is_none();
        entry.enter(NETWORK, "Retrieve Requested", if by_key { "Feature activation" } else { "access code" });
        let mut dialogue =
            Dialogue::new(step, call.map(|call| call.key), calls.settings(step.link).retrieve_feature);
        dialogue.hear(step, entry);
        if let Some((digits, frames)) = dialled {
            frames.into_iter().for_each(|at| entry.include(at));
            dialogue.is_ended =
                digits.ends_with('#') || step.message.has_element(ElementId::SENDING_COMPLETE);
            // The network may wait for more digits in silence.
            (dialogue.digits, dialogue.owed) =
                (digits, dialogue.owed.filter(|_| step.message.kind == M::SETUP));
        }
        let was_acknowledged = call.is_some_and(|call| call.state != CallState::Initiated);
        Self {
            dialogue,
            by_key,
            obstacle,
            own_dn,
            was_acknowledged,
            proceeding: None,
            refused: None,
            cleared: None,
            indicated: None,
        }
    }

    /// Returns whether the message had a part in this request.
    pub fn hear(&mut self, step: &Step<'_>, access: &mut Access, entry: &mut Entry<'_>) -> bool {
        if !self.dialogue.concerns(step) {
            return false;
        }
        let (message, from_network) = (step.message, step.from == End::NETWORK);
        let status = elements::indication(message, self.dialogue.feature);
        if self.refused.is_some() {
            if from_network && status.is_some() {
                entry.touch(step);
                self.check_status(step.at, status, "6.3.2.2", entry);
                entry.close();
            }
            return status.is_some();
        }
        let is_lamp = from_network
            && message.cause.is_none()
            && elements::information_request(message).is_none()
            && status != Some(Status::Prompt);
        if let Some(status) = status.filter(|_| is_lamp && message.kind == M::INFORMATION) {
            self.indicated = self.dialogue.has_dn().then_some((step.at, status));
        }
        if is_lamp && !step.call.is_call && self.dialogue.call.is_some() {
            return false;
        }
        self.dialogue.hear(step, entry);
        if !from_network {
            return entry.is_open(entry.key);
        }
        if message.kind == M::SETUP_ACKNOWLEDGE {
            (self.was_acknowledged, self.dialogue.owed) = (true, None);
        } else if message.kind == M::CALL_PROCEEDING {
            entry.touch(step);
            self.proceeding = Some((step.at, status));
        } else if message.kind == M::CONNECT {
            self.connect(step, access, entry);
        } else if message.kind == M::PROGRESS && elements::has_signal(message, CONGESTION_TONE) {
            self.refuse(step, access, entry);
        } else if let Some(cause) = message.cause.filter(|_| step.call.cleared_from != Some(End::USER)) {
            const NORMAL_CLEARING: u8 = 16;
            if cause.value != NORMAL_CLEARING && message.kind != M::STATUS {
                self.refuse(step, access, entry);
            }
        }
        true
    }

    fn parked_dn(&self) -> Option<&str> {
        self.dialogue.parked_dn(self.own_dn.as_deref())
    }

    fn connect(&mut self, step: &Step<'_>, access: &mut Access, entry: &mut Entry<'_>) {
        let is_clear = self.dialogue.is_clear(entry);
        if self.by_key {
            self.dialogue.check_prompt(entry);
            // INFORMATION cannot be the first answer to a SETUP that has the whole DN.
            if self.dialogue.prompt.is_some() || self.was_acknowledged {
                self.dialogue.check_completion(self.dialogue.prompt.is_some(), entry);
            }
        }
        if let Some(obstacle) = self.obstacle {
            obstacle.report_accepted(is_clear, entry);
        }
        succeed(step, self.parked_dn(), is_clear, access, entry);
        match self.proceeding {
            Some((at, status)) => self.check_status(at, status, "6.3.2.1", entry),
            None => {
                let breach = PROCEEDING.broken_by(Party::Network).proven(is_clear);
                entry.report(breach, format_args!("connected the retrieving user with no CALL PROCEEDING"));
            }
        }
        entry.end("connected");
    }

    /// A call may have been parked against the user's DN from another access, so "active" is seldom wrong.
    fn check_status(&self, at: Stamp, status: Option<Status>, clause: &'static str, entry: &mut Entry<'_>) {
        let Some(feature) = self.dialogue.feature else { return };
        let breach =
            INDICATION.broken_by(Party::Network).at(at).under(clause).proven(self.dialogue.is_clear(entry));
        let Some(status) = status else { return report_no_indication(feature, breach, entry) };
        let own_dn = self.own_dn.as_deref();
        let took_own = entry.get().error().is_none()
            && (self.dialogue.is_abbreviated() || agree(self.parked_dn(), own_dn) == Some(true));
        // Had that call left, the indicator that it lit at this terminal would have gone out.
        let shown = own_dn.and_then(|dn| {
            let mut here = parked_against(dn, entry).filter(|(_, parked)| parked.link == self.dialogue.link);
            let (_, parked) =
                here.rfind(|(_, parked)| parked.lamps.iter().any(|lamp| lamp.tei == self.dialogue.tei))?;
            Some(parked.breach(&INDICATION, entry).proven)
        });
        let found_none = entry.get().error() == Some("cause 53");
        let (due, proven) = match (status, shown) {
            (Status::Active, _) if took_own => ("idle", true),
            (Status::Idle, Some(proven)) if !took_own => ("active", proven && !found_none),
            (Status::Prompt | Status::Other, _) => ("idle or active", true),
            _ => return,
        };
        let seen =
            format_args!("set the retrieving user's indicator to {}, where {due} was due", status.name());
        entry.report(breach.proven(proven), seen);
    }
}

fn report_no_indication(feature: u16, breach: Breach, entry: &mut Entry<'_>) {
    entry.report(breach, format_args!("gave the retrieving user no indication for feature {feature}"));
}

/// Settles a pickup at its CONNECT, and ends the park that it took the call from.
pub(super) fn succeed(
    step: &Step<'_>,
    dn: Option<&str>,
    is_clear: bool,
    access: &mut Access,
    entry: &mut Entry<'_>,
) {
    entry.touch(step);
    entry.succeed();
    entry.enter(NETWORK, "Idle", "CONNECT");
    entry.party("parked-dn", dn);
    let Some(dn) = dn else { return };
    let parks = parked_against(dn, entry).map(|(key, parked)| (parked.link == step.call.link, key));
    let Some((_, key)) = parks.max_by_key(|(is_here, _)| *is_here) else { return };
    let (pickup, mut park) = (entry.get().id(), None);
    with_parked(key, entry, |parked, entry| {
        park = Some((entry.get().id(), parked.parties.parked.clone()));
        parked.check_restriction(step, ElementId::CONNECTED_NUMBER, is_clear && parked.is_lit(), entry);
        parked.retrieved(Detail::Session(pickup), step, access, entry);
    });
    if let Some((id, party)) = park {
        entry.detail("park", Detail::Session(id));
        entry.party("parked", party);
    }
}

impl Machine for Retrieve {
    fn message(&mut self, _step: &Step<'_>, _entry: &mut Entry<'_>) {}

    fn call_ended(&mut self, call: &Call, entry: &mut Entry<'_>) {
        let is_owed = self.refused.is_some_and(|at| entry.now.time.since(at.time) >= PROMPTLY / 2);
        if is_owed && call.ending.is_some_and(|ending| ending.is_shown()) {
            self.cleared = Some(self.dialogue.is_clear(entry));
            entry.wake_after(PROMPTLY / 2);
        } else if self.cleared.is_none() {
            self.dialogue.call_ended(call, entry);
        }
    }

    fn timeout(&mut self, entry: &mut Entry<'_>) {
        self.check_indicated(self.dialogue.is_clear(entry), entry);
        self.dialogue.give_up(entry);
    }

    fn capture_ended(&mut self, entry: &mut Entry<'_>) {
        self.check_indicated(self.cleared == Some(true), entry);
    }
}
