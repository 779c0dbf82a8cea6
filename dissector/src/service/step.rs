//! One message on one call, as the services see it.

use std::cell::Cell;

use crate::call::{Arrival, Call, Calls, End, Link, Party, Tick};
use crate::frame::Stamp;
use crate::message::codes::Notification;
use crate::message::rose::Request;
use crate::message::{Component, ComponentKind, Dialect, Message, Operation};

/// The call already has the state that the message gave it. A session claims each component and notification
/// that belongs to it, so that no other session takes it too.
pub(crate) struct Step<'a> {
    pub message: &'a Message<'a>,
    pub call: &'a Call,
    pub link: &'a Link,
    pub from: End,
    /// 0 on anything but a D channel.
    pub tei: u8,
    pub at: Stamp,
    pub tick: Tick,
    /// As [`Message::has_service_data`].
    pub has_service_data: bool,
    claims: &'a Claims,
}

/// A bit for each that has been claimed. They are apart from the step, so that the compiler knows that it never changes.
#[derive(Default)]
pub(super) struct Claims {
    components: Cell<u64>,
    notifications: Cell<u64>,
}

impl<'a> Step<'a> {
    #[inline(always)]
    pub(super) fn new(
        message: &'a Message<'a>,
        call: &'a Call,
        arrival: &Arrival,
        calls: &'a Calls,
        claims: &'a Claims,
    ) -> Self {
        let Arrival { at, tick, from, tei, .. } = *arrival;
        let (link, has_service_data) = (&calls[call.link], message.has_service_data());
        Self { message, call, link, from, tei, at, tick, has_service_data, claims }
    }

    pub fn sender(&self) -> Party {
        self.link.party(self.from, self.tei)
    }

    pub fn receiver(&self) -> Party {
        self.link.party(self.from.other(), self.tei)
    }

    /// Notifications are coded alike in every dialect, but only on such a link do ETSI's procedures govern them.
    pub fn may_be_etsi(&self) -> bool {
        self.link.dialect().is_none_or(|(dialect, _)| dialect == Dialect::Etsi)
    }

    /// The components that nobody has claimed. Copies that a gatekeeper relays are left out.
    pub fn components(&self) -> impl Iterator<Item = Component<'a>> {
        self.message.components().filter(|component| {
            !component.record.pairing.relayed && self.claims.components.get() >> component.index & 1 == 0
        })
    }

    /// Whether it has a notification, or a component of an operation that the standard defines.
    #[inline(always)]
    pub fn may_concern(&self, standard: &str) -> bool {
        let is_defined =
            |component: Component<'_>| component.operation().is_some_and(|own| own.standard == standard);
        self.has_service_data
            && (!self.message.notification_codes().is_empty() || self.message.components().any(is_defined))
    }

    /// An unclaimed invoke of the operation.
    pub fn invoke(&self, operation: &Operation) -> Option<Component<'a>> {
        self.components().find(|component| component.invokes(operation))
    }

    /// An unclaimed result, error or reject that answers the request.
    pub fn answer(&self, request: Option<Request>) -> Option<Component<'a>> {
        request?;
        self.components().find(|answer| answer.kind() != ComponentKind::Invoke && answer.request() == request)
    }

    /// The notifications that nobody has claimed.
    pub fn notifications(&self) -> impl Iterator<Item = Notification> {
        self.unclaimed_notifications().map(|(_, notification)| notification)
    }

    pub fn notifies(&self, notification: Notification) -> bool {
        self.notifications().any(|found| found == notification)
    }

    pub(super) fn claim_component(&self, component: Component<'_>) {
        self.claims.components.update(|claimed| claimed | 1 << component.index);
    }

    pub(super) fn claim_notification(&self, notification: Notification) -> bool {
        let same = self.unclaimed_notifications().filter(|(_, found)| *found == notification);
        let bits = same.fold(0, |bits, (index, _)| bits | 1 << index);
        self.claims.notifications.update(|claimed| claimed | bits);
        bits != 0
    }

    fn unclaimed_notifications(&self) -> impl Iterator<Item = (u32, Notification)> {
        let all = (0..u64::BITS).zip(self.message.notification_codes().iter().copied());
        all.filter(|(index, _)| self.claims.notifications.get() >> index & 1 == 0)
    }
}
