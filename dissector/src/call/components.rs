//! Pairs each result, error and reject with its invoke.

use super::address::{BROADCAST, Reference};
use super::invokes::Invoke;
use super::{Arrival, CallKey, Calls, relay};
use crate::message::rose::{Anomaly, KeptCode, Pairing, Record, Request};
use crate::message::{Buffers, ComponentKind, Message, Operation};

/// The most invokes that one call remembers. Notifications are among them, since any can be rejected.
const MAX_INVOKES: usize = 32;

impl Calls {
    #[inline(never)]
    pub(super) fn bind_components(
        &mut self,
        message: &mut Message<'_>,
        call: Option<CallKey>,
        arrival: &Arrival,
    ) {
        let guess = &mut self.links[arrival.link].dialect;
        message.weigh_dialect(guess);
        let (link_dialect, bytes) = (guess.dialect, message.bytes());
        let reference = message.reference();
        let Buffers { tree, components, .. } = &mut *message.buffers;
        for record in components {
            let dialect = record.dialect(link_dialect);
            let named = record.named_operation(dialect, bytes);
            let operation = self.pair(record, named, (bytes, reference), call, arrival);
            record.bind(operation, dialect, bytes, tree);
        }
    }

    /// Gives the operation that the component names, or else that of its invoke.
    #[inline(never)]
    fn pair(
        &mut self,
        record: &mut Record,
        mut operation: Option<&'static Operation>,
        (bytes, reference): (&[u8], Option<u32>),
        call: Option<CallKey>,
        arrival: &Arrival,
    ) -> Option<&'static Operation> {
        match (call, record.id()) {
            (Some(call), Some(id)) if record.kind == ComponentKind::Invoke => {
                let code = if operation.is_none() { record.keep_code(bytes) } else { None };
                record.pairing = self.invoke(call, id, operation, code, record.payload(bytes), arrival);
            }
            (Some(call), Some(id)) if !record.rejects_answer() => {
                if let Some(invoke) = self.answer(call, id, operation, arrival) {
                    (operation, record.pairing) = (operation.or(invoke.operation), invoke.pairing(id));
                } else if let Some(invoke) = self.calls[call]
                    .invokes
                    .answered_last
                    .as_ref()
                    .filter(|last| last.is_answered_by(id, arrival))
                {
                    operation = operation.or(invoke.operation);
                    record.pairing = Pairing {
                        relayed: true,
                        anomaly: Some(Anomaly::AnsweredTwice),
                        ..Pairing::default()
                    };
                }
            }
            // A clearing message that crossed the other side's can carry an answer after the call has ended.
            (None, Some(id)) if record.kind != ComponentKind::Invoke => {
                let (ended, invokes) = &self.links[arrival.link].unanswered;
                if let Some(invoke) =
                    invokes.iter().find(|invoke| *ended == reference && invoke.is_answered_by(id, arrival))
                {
                    (operation, record.pairing) = (operation.or(invoke.operation), invoke.pairing(id));
                } else if self.links[arrival.link].evidence.messages == 1 {
                    self.last_unseen_start = Some((arrival.tick, arrival.at.time));
                }
            }
            _ => {}
        }
        operation
    }

    fn invoke(
        &mut self,
        key: CallKey,
        id: i64,
        operation: Option<&'static Operation>,
        code: Option<KeptCode>,
        argument: &[u8],
        arrival: &Arrival,
    ) -> Pairing {
        self.requests += 1;
        let own = Request(self.requests);
        let contents = self.calls[key].h225.as_ref().map(|_| relay::contents(operation, argument));
        let original = contents.and_then(|contents| self.original(key, (operation, contents), own, arrival));
        let mut request = original.unwrap_or(own);
        let call = &mut self.calls[key];
        let same_id =
            call.invokes.open.iter().position(|earlier| (earlier.id, earlier.from) == (id, arrival.from));
        let replaced = same_id.map(|index| call.invokes.open.remove(index));
        // A SETUP that is sent again repeats its components.
        let repeated = replaced.filter(|earlier| {
            earlier.operation == operation
                && earlier.at == call.first
                && call.state == super::CallState::Initiated
        });
        if let Some(earlier) = repeated {
            request = earlier.request;
        }
        if call.invokes.open.len() == MAX_INVOKES {
            let notification = call.invokes.open.iter().position(|earlier| !earlier.awaits_answer());
            self.dropped.invokes += u64::from(notification.is_none());
            call.invokes.open.remove(notification.unwrap_or(0));
        }
        call.invokes.open.push(Invoke {
            id,
            from: arrival.from,
            operation,
            code,
            request,
            contents: contents.unwrap_or_default(),
            at: arrival.at,
            is_copy: original.is_some(),
            answered_elsewhere: false,
        });
        let duplicate = replaced.filter(|earlier| earlier.awaits_answer() && repeated.is_none());
        Pairing {
            request: Some(request),
            invoked_at: None,
            relayed: original.is_some() || repeated.is_some(),
            anomaly: duplicate.map(|earlier| Anomaly::DuplicateId(earlier.at)),
            code: None,
        }
    }

    /// Takes the invoke that an answer belongs to. `named` is the operation that a result gives.
    fn answer(
        &mut self,
        key: CallKey,
        id: i64,
        named: Option<&Operation>,
        arrival: &Arrival,
    ) -> Option<Invoke> {
        let call = &self.calls[key];
        let theirs = |invoke: &Invoke| invoke.from != arrival.from;
        let agrees =
            |invoke: &Invoke| named.is_none() || invoke.operation.is_none() || invoke.operation == named;
        let exact = |invoke: &Invoke| theirs(invoke) && invoke.id == id && agrees(invoke);
        let by_operation = |invoke: &Invoke| theirs(invoke) && named.is_some() && invoke.operation == named;
        let Some(index) = call
            .invokes
            .open
            .iter()
            .position(exact)
            .or_else(|| call.invokes.open.iter().rposition(by_operation))
        else {
            // Each terminal answers a broadcast invoke on its own data link.
            let broadcast = self.links[call.link].call(Reference::dummy(BROADCAST)).filter(|_| !call.is_call);
            return self.calls[broadcast?].invokes.open.iter().copied().find(exact);
        };
        let call = &mut self.calls[key];
        let invoke = call.invokes.open.remove(index);
        **call.invokes.answered_last.get_or_insert_with(|| Box::new(invoke)) = invoke;
        if call.h225.is_some() {
            self.answer_copies(key, invoke.request);
        }
        Some(invoke)
    }

    #[inline(never)]
    fn answer_copies(&mut self, key: CallKey, request: Request) {
        for hop in self.other_hops(&self.calls[key]) {
            let copies = self.calls[hop].invokes.open.iter_mut().filter(|copy| copy.request == request);
            copies.for_each(|copy| copy.answered_elsewhere = true);
        }
    }
}
