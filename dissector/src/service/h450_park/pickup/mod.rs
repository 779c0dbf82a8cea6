//! SS-PICKUP of a parked call (7.2, 7.3, 7.9.1) or an alerting one (7.4, 7.5, 9.2), and at the picking-up
//! endpoint (7.8).

mod checks;
mod events;
mod joining;

use compact_str::{CompactString, format_compact};

pub(in crate::service) use checks::RULES;
pub use checks::{PickedUp, check_taken_once};
pub use joining::invoked;

use super::arguments::{Address, CallId};
use super::duty::*;
use super::exchange::{Exchange, Status, error_of, status, waiting};
use super::park::Park;
use super::states::*;
use super::{group, hops_of};
use crate::call::{Call, CallKey, CallState, End};
use crate::frame::{Stamp, Timestamp};
use crate::message::operations::h450::park::CPICKUP_NOTIFY;
use crate::message::q931::MessageType as M;
use crate::message::{Component, ComponentKind};
use crate::service::pending::OVERDUE;
use crate::service::{Detail, Entry, Machine, Outcome, Role, SessionKey, Step, Trigger};

pub struct Pickup {
    /// pickrequ, from the picking-up endpoint to the one at which the call waits.
    request: Option<Exchange>,
    /// pickup, from there to the endpoint that is picked up.
    offer: Option<Exchange>,
    /// pickExe, from there to the picking-up endpoint.
    execution: Option<Exchange>,
    waiting: Waiting,
    /// pickup came in CONNECT.
    is_local: bool,
    picker: Address,
    ids: Ids,
    park: Option<SessionKey>,
    /// When the latest request was accepted, for as long as a pickExe or a cpickupNotify may follow.
    granted: Option<Stamp>,
    /// When pickrequ was accepted.
    request_accepted: Option<Stamp>,
    /// Whether the park and the group have been told of the success.
    is_announced: bool,
    duties: Duties,
    /// The outcome, unless a later answer settles it: a refusal on the way, or else how the last wait ended.
    refusal: Option<CompactString>,
    lapse: Outcome,
    /// Their roles depend on the kind of call, which may show only later.
    retrieve_address: Address,
    retrieved: Address,
}

/// The callPickupId of each APDU.
#[derive(Default)]
struct Ids {
    requested: Option<CallId>,
    offered: Option<CallId>,
    granted: Option<CallId>,
    executed: Option<CallId>,
    /// The identifier that the call itself has.
    actual: Option<CallId>,
}

impl Ids {
    /// The call that is being picked up, by the best evidence.
    fn best(&self) -> Option<CallId> {
        self.actual.or(self.offered).or(self.granted).or(self.requested).or(self.executed)
    }
}

impl Pickup {
    /// 7.2 and 7.4: the parked or calling endpoint answers pickup.
    fn offer_answered(&mut self, answer: Component<'_>, step: &Step<'_>, entry: &mut Entry<'_>) {
        self.check_offer_answer(answer, step, entry);
        let is_result = answer.kind() == ComponentKind::Result;
        if self.is_local {
            entry.enter(self.waiting.holder(), CPICKUP_IDLE, answer);
            if entry.settle_by(answer) {
                self.announce(answer.into(), entry);
            } else if let Some(offer) = &self.offer {
                let (holder, clause) = ((offer.first_hop(), offer.asked.end), self.waiting.holder_clause());
                self.release_refused(holder, clause, step, entry);
            }
            return;
        }
        self.granted = (is_result && self.execution.is_none()).then_some(step.at);
        if let Some(request) = waiting(&mut self.request) {
            request.fall_due(entry.now);
        } else {
            self.holder_concludes(is_result, answer, entry);
        }
        if !is_result {
            self.refusal = Some(error_of(answer));
        }
    }

    /// 7.3, 7.5 and 7.8: pickrequ is answered.
    fn request_answered(&mut self, answer: Component<'_>, step: &Step<'_>, entry: &mut Entry<'_>) {
        let is_result = answer.kind() == ComponentKind::Result;
        self.holder_concludes(is_result, answer, entry);
        if is_result {
            (self.ids.granted, self.request_accepted) = (CallId::named_by(answer), Some(step.at));
            self.check_grant(step, entry);
            self.locate(entry);
            if self.execution.is_none() {
                self.granted = Some(step.at);
            }
            if status(&self.execution).is_none_or(|status| status == Status::Waiting) {
                entry.enter(PICKING_UP, CPICKUP_WAIT_SETUP, answer);
            }
        } else {
            entry.enter(PICKING_UP, CPICKUP_IDLE, answer);
            entry.settle_by(answer);
            self.granted = None;
            if let Some(offer) = waiting(&mut self.offer) {
                // T9 has run out.
                offer.abandon(step.at.time.since(offer.debt.at.time) >= OVERDUE, entry);
            }
        }
    }

    fn holder_concludes(&self, is_accepted: bool, answer: Component<'_>, entry: &mut Entry<'_>) {
        let holder = self.waiting.holder();
        if entry.state(holder) == CPICKUP_REMOTE_REQUESTED {
            entry.enter(holder, if is_accepted { CPICKUP_IDLE } else { holder.idle }, answer);
        }
    }

    /// 7.8: the picking-up endpoint answers pickExe.
    fn execution_answered(&mut self, answer: Component<'_>, step: &Step<'_>, entry: &mut Entry<'_>) {
        self.leave_execution(answer.into(), entry);
        let Some(execution) = &self.execution else { return };
        let (caller, clause) =
            ((execution.first_hop(), execution.asked.end), self.waiting.retrieved_clause());
        if !entry.settle_by(answer) {
            self.check_refusal(answer, step, entry);
            return self.release_refused(caller, clause, step, entry);
        }
        self.check_match(entry);
        // An endpoint that sends pickExe on behalf of the other may go on to send it cpickupNotify.
        let is_proxy = |request: &Exchange| request.debt.debtor == execution.asker;
        self.granted =
            (self.offer.is_none() && self.request.as_ref().is_some_and(is_proxy)).then_some(step.at);
        let stay = self.park.and_then(|key| entry.machine::<Park>(key)?.stay);
        match (&self.offer, self.waiting, stay) {
            (Some(offer), ..) => {
                self.duties.impose(
                    Deed::Release,
                    (offer.last_hop(), offer.debt.end),
                    &OLD_CALL_KEPT,
                    clause,
                    entry,
                );
            }
            (None, Waiting::ParkedLocally, Some(stay)) => {
                self.duties.impose(Deed::Notify, (stay.call, stay.holder), &NOT_NOTIFIED, "7.9.1", entry);
            }
            (None, Waiting::Alerting, _) => self.impose_on_gatekeeper(entry),
            _ => {}
        }
        self.announce(answer.into(), entry);
    }

    /// 9.2.2: a gatekeeper that sent pickExe itself connects the caller, and clears the alerting endpoint.
    fn impose_on_gatekeeper(&mut self, entry: &mut Entry<'_>) {
        let calls = entry.calls;
        let Some(newest) = self.ids.best().and_then(|id| calls.with_identifier(id.0)) else { return };
        // It relays the pickExe of a caller that does the work itself, and the capture may have missed that.
        let (Some(request), Some(execution)) = (&self.request, &self.execution) else { return };
        if execution.asker != request.debt.debtor || calls.has_gap_anywhere(entry.opened()) {
            return;
        }
        let unanswered = hops_of(newest, calls).filter(|hop| hop.state < CallState::Active);
        for (hop, caller) in unanswered.filter_map(|hop| Some((hop, hop.originator?))) {
            let party = |end| calls[hop.link].party(end, 0);
            if party(caller) == execution.asker {
                self.duties.impose(Deed::Release, (hop.key, caller), &OLD_CALL_KEPT, "9.2.2", entry);
            } else if party(caller.other()) == execution.asker {
                self.duties.impose(
                    Deed::Connect,
                    (hop.key, caller.other()),
                    &CALLER_NOT_CONNECTED,
                    "9.2.2",
                    entry,
                );
            }
        }
    }

    fn release_refused(
        &mut self,
        asker: (CallKey, End),
        clause: &'static str,
        step: &Step<'_>,
        entry: &mut Entry<'_>,
    ) {
        if step.message.kind != M::RELEASE_COMPLETE {
            self.duties.impose(Deed::Release, asker, &REFUSED_CALL_KEPT, clause, entry);
        }
    }

    /// The role that sends pickExe.
    fn executor(&self) -> Role {
        if self.waiting == Waiting::ParkedLocally && self.offer.is_none() {
            self.waiting.holder()
        } else {
            self.waiting.retrieved()
        }
    }

    fn leave_execution(&self, trigger: Trigger, entry: &mut Entry<'_>) {
        let executor = self.executor();
        entry.enter(executor, if executor == PARKED { CP_IDLE } else { CPICKUP_IDLE }, trigger);
        entry.enter(PICKING_UP, CPICKUP_IDLE, trigger);
    }

    /// The pickup has succeeded: that ends the park, and the members of the group must be told (7.6).
    fn announce(&mut self, trigger: Trigger, entry: &mut Entry<'_>) {
        entry.succeed();
        if std::mem::replace(&mut self.is_announced, true) {
            return;
        }
        let own = Detail::Session(entry.get().id());
        if let Some(key) = self.park.take() {
            entry.with(key, |park: &mut Park, entry| {
                entry.detail("pickup", own);
                park.picked_up(trigger, entry);
            });
        }
        self.ids.best().into_iter().for_each(|id| group::picked_up(id, entry));
    }

    fn give_up(&self, outcome: Outcome, entry: &mut Entry<'_>) {
        match &self.refusal {
            Some(error) => entry.fail(error),
            None => entry.settle(outcome),
        }
    }

    /// When pickExe, which should follow at once, is no longer looked for.
    fn t8(&self, entry: &Entry<'_>) -> Option<Timestamp> {
        Some(self.granted?.time.after(if entry.get().is_settled() { OVERDUE } else { PATIENCE }))
    }

    /// Closes the session if nothing more is to come, and otherwise sets its timer.
    fn review(&mut self, entry: &mut Entry<'_>) {
        let exchanges = [&self.request, &self.offer, &self.execution].into_iter().flatten();
        let others = [self.duties.deadline(), self.t8(entry)].into_iter().flatten();
        let deadline = exchanges.filter_map(Exchange::deadline).chain(others).min();
        if deadline.is_some() {
            return entry.wake_at(deadline);
        }
        self.give_up(self.lapse, entry);
        self.name_parties(entry);
        if let Some(key) = self.park.take() {
            entry.with(key, |park: &mut Park, entry| {
                park.pickups -= 1;
                park.review(entry);
            });
        }
        entry.end("connected");
    }
}
