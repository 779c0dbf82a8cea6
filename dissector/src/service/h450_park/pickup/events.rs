//! The events of a pickup: its invokes, their answers, the ends of its calls, and its timers.

use super::super::arguments::{Address, CallId, integer};
use super::super::exchange::{Exchange, Status, status};
use super::super::expected::{Action, CALLER_NOT_CONNECTED, NOT_NOTIFIED, OLD_CALL_KEPT, REFUSED_CALL_KEPT};
use super::super::group::Progress;
use super::super::history::{History, PickedUp};
use super::super::park::{self, Park};
use super::super::states::{CallType, Event, Op, Role};
use super::super::timers::{ACTION_TIMEOUT, LATE};
use super::session::Pickup;
use super::{checks, matching};
use crate::call::{Call, CallState};
use crate::message::operations::h450::park::{CPICKUP_NOTIFY, PICK_EXE, PICKREQU, PICKUP, STANDARD};
use crate::message::q931::MessageType as M;
use crate::message::{Component, ComponentKind};
use crate::service::{Detail, Machine, Outcome, Service, SessionContext, SessionHandle, Step};

/// pickrequ, pickup, pickExe or cpickupNotify.
pub fn invoked(invoke: Component<'_>, step: &Step<'_>, history: &History, context: &mut SessionContext<'_>) {
    let op = match () {
        () if invoke.is(&PICKREQU) => Op::Pickrequ,
        () if invoke.is(&PICK_EXE) => Op::PickExe,
        () if !invoke.is(&PICKUP) => Op::CpickupNotify,
        () if step.message.kind == M::CONNECT => Op::LocalPickup,
        () => Op::RemotePickup,
    };
    let id = if op == Op::CpickupNotify { CallId::of(step.call) } else { CallId::named_by(invoke) };
    let picker = Address::read(invoke, "picking-upNumber");
    let act = |pickup: &mut Pickup, handle: &mut SessionHandle<'_>| {
        pickup.until = None;
        // Until the call shows, its kind may have come from the indication of an earlier wait.
        if op != Op::Pickrequ
            && (pickup.states.call_type == CallType::Unknown
                || pickup.located.is_none() && pickup.park.is_none())
            && let Some(parked) = history.call_type(id, step.at)
        {
            pickup.states.call_type = parked;
        }
        match op {
            Op::Pickrequ => pickup.pickrequ(invoke, step, handle),
            Op::PickExe => pickup.pick_exe(invoke, &picker, step, handle),
            Op::CpickupNotify => pickup.cpickup_notify(invoke, step, handle),
            _ => pickup.pickup(op, invoke, &picker, step, handle),
        }
        handle.party(Role::PickingUp.name(CallType::Unknown), picker.first());
        matching::picker_keys(&picker).for_each(|key| handle.index_under(key));
        pickup.update(handle);
    };
    if let Some((key, is_ambiguous)) = matching::find(op, id, &picker, step, context) {
        context.with(key, |pickup: &mut Pickup, handle| {
            pickup.is_ambiguous |= is_ambiguous;
            act(pickup, handle);
        });
    } else {
        context.open(Service::Pickup, STANDARD, step, |handle| {
            let mut pickup = Pickup::new(picker.clone());
            act(&mut pickup, handle);
            pickup
        });
    }
}

/// Runs for each component, after its session has seen it, and keeps a pickup that has succeeded by it.
pub fn remember(
    component: Component<'_>,
    step: &Step<'_>,
    history: &mut History,
    context: &SessionContext<'_>,
) {
    let mut sessions = context.touched().filter_map(|key| context.machine::<Pickup>(key));
    let (id, holder, replaced_under) = if component.invokes(&CPICKUP_NOTIFY) {
        (CallId::of(step.call), Some(step.sender()), None)
    } else if let Some(session) = sessions.find(|session| session.progress == Progress::Succeeded(step.at)) {
        let is_replaced = session.pickup.is_some() && !session.is_local();
        // From a local park, the parked-to endpoint sends pickExe itself.
        let holder = session.located.or(session.execution.as_ref().map(Exchange::first));
        let holder = holder.map(|hop| hop.sender);
        (session.ids.best(), holder, is_replaced.then(|| session.states.call_type.holder_clause()))
    } else {
        return;
    };
    if let Some((id, holder)) = id.zip(holder) {
        history.picked_up.push(step.at.time, PickedUp { id, holder, replaced_under, at: step.at });
    }
}

impl Machine for Pickup {
    fn message(&mut self, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        let states = &mut self.states;
        let [pickup, request, execution] = [&mut self.pickup, &mut self.request, &mut self.execution]
            .map(|exchange| exchange.as_mut()?.message(step, states, handle));
        // Behind a gatekeeper, the endpoint that acts on pickrequ is the receiver of its copy.
        if let Some(last) = self.request.as_ref().map(Exchange::last).filter(|last| last.tick == step.tick) {
            handle.index_under(matching::receiver_key(last.receiver));
        }
        pickup.into_iter().for_each(|answer| self.pickup_answered(answer, step, handle));
        request.into_iter().for_each(|answer| self.pickrequ_answered(answer, step, handle));
        execution.into_iter().for_each(|answer| self.pick_exe_answered(answer, step, handle));
        self.expected.message(step, handle);
        // The procedure handles cpickupNotify next, and must find the session open.
        if step.invoke(&CPICKUP_NOTIFY).is_none() || self.until.is_some() {
            self.update(handle);
        } else {
            handle.wake_after(LATE);
        }
    }

    fn call_ended(&mut self, call: &Call, handle: &mut SessionHandle<'_>) {
        self.expected.call_ended(call, handle);
        let (states, soon) = (&mut self.states, Some(handle.now.time.after(LATE)));
        let [request, pickup, _] =
            [&mut self.request, &mut self.pickup, &mut self.execution].map(|exchange| {
                exchange.as_mut().is_some_and(|exchange| exchange.call_ended(call, states, handle))
            });
        if pickup {
            self.unblock_request(handle);
        }
        // The next invoke can have crossed the clearing.
        if (request || pickup) && self.execution.is_none() && !self.is_local() {
            self.until = self.until.max(soon);
        }
        if let Some(last) = self.pickup.as_ref().map(Exchange::last).filter(|last| last.call == call.key)
            && self.is_granted()
            && call.cleared_from == Some(last.from.other())
        {
            self.released = Some(handle.now);
            self.until = self.until.and(soon);
        }
        self.update(handle);
    }

    fn timeout(&mut self, handle: &mut SessionHandle<'_>) {
        self.expected.timeout(handle.now.time);
        for exchange in [&mut self.pickup, &mut self.request, &mut self.execution].into_iter().flatten() {
            exchange.timeout(&mut self.states, handle);
        }
        let has_waited = self.until.take_if(|until| *until <= handle.now.time).is_some();
        // T8 has expired, unless the capture lacks the new call.
        if has_waited
            && self.is_granted()
            && self.execution.is_none()
            && self.released.is_none()
            && !handle.get().is_settled()
            && handle.calls.has_every_connection(handle.opened())
        {
            handle.settle(Outcome::Unanswered);
            self.states.apply(Event::T8Expired, "T8 expiry", handle);
            checks::execution_missing(self, handle);
        }
        self.update(handle);
    }

    fn capture_ended(&mut self, handle: &mut SessionHandle<'_>) {
        // Every request that the capture shows was accepted, and it does not show the call that followed.
        if self.released.is_none() && self.exchanges().all(|exchange| exchange.status == Status::Accepted) {
            handle.succeed();
        }
        self.end(handle);
    }
}

impl Pickup {
    /// 7.8.
    fn pickrequ(&mut self, invoke: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        self.ids.request = CallId::named_by(invoke);
        self.holder = Address::read(invoke, "retrieveAddress").and(&self.holder);
        self.retrieved = Address::read(invoke, "partyToRetrieve").and(&self.retrieved);
        self.locate(step.receiver(), handle);
        if let Some(position) = integer(invoke, "parkPosition") {
            handle.detail("position", Detail::Integer(position));
            if self.ids.request.is_none() {
                self.link(park::at_position(&self.holder, position, handle), handle);
            }
        }
        self.request = Some(Exchange::open(Op::Pickrequ, invoke, step, handle));
        self.states.apply(Event::Sent(Op::Pickrequ), invoke, handle);
        handle.index_under(matching::receiver_key(step.receiver()));
        checks::pickrequ(self, step, handle);
    }

    /// 7.3 and 7.5.
    fn pickup(
        &mut self,
        op: Op,
        invoke: Component<'_>,
        picker: &Address,
        step: &Step<'_>,
        handle: &mut SessionHandle<'_>,
    ) {
        self.ids.pickup = CallId::named_by(invoke);
        self.locate_on(step, handle);
        self.pickup = Some(Exchange::open(op, invoke, step, handle));
        self.states.apply(Event::Sent(op), invoke, handle);
        self.request.iter_mut().for_each(Exchange::block);
        handle.detail("local", Detail::Flag(self.is_local()));
        checks::pickup(self, picker, step, handle);
        self.picker = picker.clone();
        self.tell_group(Progress::UnderWay, handle);
    }

    /// 7.2, 7.4, 7.9.1 and 9.2.2.
    fn pick_exe(
        &mut self,
        invoke: Component<'_>,
        picker: &Address,
        step: &Step<'_>,
        handle: &mut SessionHandle<'_>,
    ) {
        let party = Address::read(invoke, "partyToRetrieve");
        self.ids.execution = CallId::named_by(invoke);
        self.locate(step.sender(), handle);
        self.execution = Some(Exchange::open(Op::PickExe, invoke, step, handle));
        let is_from_park = self.states.call_type == CallType::ParkedLocally && self.pickup.is_none();
        let event = if is_from_park { Event::SentPickExeFromLocalPark } else { Event::Sent(Op::PickExe) };
        self.states.apply(event, invoke, handle);
        checks::pick_exe(self, picker, &party, step, handle);
        self.retrieved = self.retrieved.and(&party);
        self.tell_group(Progress::UnderWay, handle);
        // The answer to pickup is sent before pickExe, although on another connection.
        if let Some(pickup) = self.pickup.as_mut().filter(|pickup| pickup.last().receiver == step.sender()) {
            pickup.mark_skipped(step.at);
        }
    }

    /// 7.9.1 and 9.2.2.
    fn cpickup_notify(&mut self, invoke: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        handle.take(step, invoke);
        self.locate_on(step, handle);
        if !self.has_succeeded() {
            self.states.apply(Event::Sent(Op::CpickupNotify), invoke, handle);
        }
        self.succeed(invoke.into(), handle);
    }

    /// 7.2 and 7.4: the parked or calling endpoint answers.
    fn pickup_answered(&mut self, answer: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        checks::pickup_answer(self, answer, step, handle);
        self.unblock_request(handle);
        match (self.is_local(), answer.kind() == ComponentKind::Result) {
            (true, true) => self.succeed(answer.into(), handle),
            (true, false) => self.expect_release_after(answer, self.states.call_type.holder_clause(), handle),
            (false, true) => self.await_pick_exe(handle),
            (false, false) => self.until = None,
        }
    }

    /// 7.3 and 7.5: the parked-to or alerting endpoint answers.
    fn pickrequ_answered(&mut self, answer: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        self.ids.result = CallId::named_by(answer);
        checks::pickrequ_answer(self, answer, step, handle);
        if answer.kind() == ComponentKind::Result {
            self.locate(step.sender(), handle);
            self.await_pick_exe(handle);
        } else {
            handle.settle_by(answer);
        }
    }

    /// 7.8: the picking-up endpoint answers.
    fn pick_exe_answered(&mut self, answer: Component<'_>, step: &Step<'_>, handle: &mut SessionHandle<'_>) {
        checks::pick_exe_answer(self, answer, step, handle);
        let clause = self.states.call_type.retrieved_clause();
        if answer.kind() != ComponentKind::Result {
            return self.expect_release_after(answer, clause, handle);
        }
        let parked = self.park.and_then(|key| handle.machine::<Park>(key)?.parked);
        match (self.pickup.as_ref().map(Exchange::last), self.states.call_type, parked) {
            (Some(old), ..) => {
                self.expected.add(
                    Action::Release,
                    (old.call, old.from.other()),
                    (&OLD_CALL_KEPT, clause),
                    handle,
                );
            }
            (None, CallType::ParkedLocally, Some(parked))
                if self.execution.as_ref().is_some_and(|sent| sent.first().sender == parked.sender) =>
            {
                self.expected.add(
                    Action::Notify,
                    (parked.call, parked.from),
                    (&NOT_NOTIFIED, "7.9.1"),
                    handle,
                );
            }
            (None, CallType::Alerting, _) => self.expect_of_gatekeeper(handle),
            _ => {}
        }
        // An endpoint that sends pickExe on behalf of the other may go on to send it cpickupNotify.
        self.until = self.pickup.is_none().then(|| step.at.time.after(LATE));
        self.succeed(answer.into(), handle);
    }

    fn unblock_request(&mut self, handle: &SessionHandle<'_>) {
        if let Some(request) = self.request.as_mut().filter(|_| !self.is_ambiguous) {
            request.unblock(handle.now);
        }
    }

    fn await_pick_exe(&mut self, handle: &mut SessionHandle<'_>) {
        if self.execution.is_none() && status(&self.pickup) != Some(Status::Refused) {
            self.until = Some(handle.now.time.after(ACTION_TIMEOUT));
            self.tell_group(Progress::UnderWay, handle);
        }
    }

    /// The invoker of a refused local pickup or pickExe releases that call, unless the refusal did.
    fn expect_release_after(
        &mut self,
        refusal: Component<'_>,
        clause: &'static str,
        handle: &mut SessionHandle<'_>,
    ) {
        handle.settle_by(refusal);
        let refused = if refusal.is(&PICK_EXE) { &self.execution } else { &self.pickup };
        if let Some(first) = refused.as_ref().map(Exchange::first) {
            self.expected.add(
                Action::Release,
                (first.call, first.from),
                (&REFUSED_CALL_KEPT, clause),
                handle,
            );
        }
    }

    /// 9.2.2: a gatekeeper that sent pickExe itself connects the caller, and clears each alerting endpoint.
    fn expect_of_gatekeeper(&mut self, handle: &mut SessionHandle<'_>) {
        let (Some(id), Some(request), Some(execution)) = (self.ids.best(), &self.request, &self.execution)
        else {
            return;
        };
        let (calls, gatekeeper) = (handle.calls, execution.first().sender);
        // It also relays the pickExe of a caller that does the work itself, and the capture may have missed that.
        if gatekeeper != request.last().receiver || !calls.has_every_connection(handle.opened()) {
            return;
        }
        for hop in calls.with_identifier(id.0).filter(|hop| hop.state < CallState::Active) {
            let Some(caller) = hop.originator else { continue };
            if calls[hop.link].party(caller, 0) == gatekeeper {
                self.expected.add(Action::Release, (hop.key, caller), (&OLD_CALL_KEPT, "9.2.2"), handle);
            } else if calls[hop.link].party(caller.other(), 0) == gatekeeper {
                let rule = (&CALLER_NOT_CONNECTED, "9.2.2");
                self.expected.add(Action::Connect, (hop.key, caller.other()), rule, handle);
            }
        }
    }
}
