//! What moves a pickup on: answers, the ends of its calls, and the timers T6 to T10 (10.4).

use super::*;

impl Machine for Pickup {
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        if let Some(answer) = self.offer.as_mut().and_then(|offer| offer.hear(step, entry)) {
            self.offer_answered(answer, step, entry);
        }
        if let Some(answer) = self.request.as_mut().and_then(|request| request.hear(step, entry)) {
            self.request_answered(answer, step, entry);
        }
        if let Some(answer) = self.execution.as_mut().and_then(|execution| execution.hear(step, entry)) {
            self.execution_answered(answer, step, entry);
        }
        if step.message.kind == M::CONNECT && self.duties.has(Deed::Connect) {
            entry.touch(step);
            self.duties.done(Deed::Connect, step.call.key);
        }
        // The procedure hands cpickupNotify over, and must find the session open.
        if step.invoke(&CPICKUP_NOTIFY).is_none() {
            self.review(entry);
        }
    }

    fn call_ended(&mut self, call: &Call, entry: &mut Entry<'_>) {
        self.duties.call_ended(call, entry);
        let is_shown = call.ending.is_some_and(|ending| ending.is_shown());
        if let Some(outcome) = self.request.as_mut().and_then(|request| request.call_ended(call, entry)) {
            self.lapse = outcome;
            if is_shown && entry.state(PICKING_UP) == CPICKUP_REMOTE_REQUESTED {
                let trigger =
                    self.request.as_ref().map_or(clearing(call), |request| request.ending(call, "T7 expiry"));
                entry.enter(PICKING_UP, CPICKUP_IDLE, trigger);
            }
        }
        if let Some(offer) = self.offer.as_mut().filter(|offer| offer.is_on(call.key)) {
            if let Some(outcome) = offer.call_ended(call, entry) {
                self.lapse = outcome;
                if let Some(request) = waiting(&mut self.request) {
                    request.fall_due(entry.now);
                }
                if is_shown {
                    entry.enter(
                        self.waiting.holder(),
                        CPICKUP_IDLE,
                        offer.ending(call, if self.is_local { "T6 expiry" } else { "T9 expiry" }),
                    );
                }
            } else if self.granted.is_some() && offer.is_cleared_by_receiver(call) {
                // All that the parked-to or alerting endpoint sees of a pickExe that was accepted.
                self.granted = Some(entry.now);
                entry.include(entry.now);
                self.announce(clearing(call), entry);
            }
        }
        if let Some(execution) = &mut self.execution
            && let Some(outcome) = execution.call_ended(call, entry)
        {
            self.lapse = outcome;
            self.refusal = execution.refusing_cause(call).map(|cause| format_compact!("cause {cause}"));
            if is_shown {
                let trigger = execution.ending(call, "T10 expiry");
                self.leave_execution(trigger, entry);
            }
        }
        self.review(entry);
    }

    fn timeout(&mut self, entry: &mut Entry<'_>) {
        self.duties.timeout(entry);
        // The call has outlasted any T6, so the other endpoint carries on without having answered.
        if let Some(offer) =
            waiting(&mut self.offer).filter(|offer| self.is_local && offer.is_expired(entry.now))
        {
            offer.overtake();
        }
        let (holder, executor) = (self.waiting.holder(), self.executor());
        let offer_timer =
            if self.is_local { (CPICKUP_IDLE, "T6 expiry") } else { (holder.idle, "T9 expiry") };
        let timers = [
            (&mut self.offer, holder, offer_timer),
            (&mut self.request, PICKING_UP, (CPICKUP_IDLE, "T7 expiry")),
            (&mut self.execution, executor, (executor.idle, "T10 expiry")),
        ];
        for (exchange, role, (state, timer)) in timers {
            if let Some(exchange) = waiting(exchange).filter(|exchange| exchange.is_expired(entry.now)) {
                self.lapse = exchange.abandon(true, entry);
                if self.lapse == Outcome::Unanswered {
                    entry.enter(role, state, timer);
                }
            }
        }
        if self.t8(entry).is_some_and(|deadline| deadline <= entry.now.time) {
            self.execution_missed(entry);
            self.granted = None;
        }
        self.review(entry);
    }

    /// Every request that the capture shows was accepted, and it does not show the call that followed.
    fn capture_ended(&mut self, entry: &mut Entry<'_>) {
        let mut exchanges = [&self.request, &self.offer, &self.execution].into_iter().flatten();
        if self.granted.is_some() && exchanges.all(|exchange| exchange.status == Status::Accepted) {
            entry.succeed();
        }
        self.name_parties(entry);
        entry.end("connected");
    }
}
