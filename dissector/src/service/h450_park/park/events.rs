//! What moves a park on: answers, the ends of its calls, and the timers T1 and T2 (10.4).

use super::*;

impl Machine for Park {
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        self.check_connect(step, entry);
        if let Some(answer) = self.setup.as_mut().and_then(|setup| setup.hear(step, entry)) {
            self.setup_answered(answer, step, entry);
        }
        if let Some(answer) = self.request.as_mut().and_then(|request| request.hear(step, entry)) {
            self.request_answered(answer, step, entry);
        }
        let is_retry = |request: &mut Exchange| {
            (step.call.key, step.from) == (request.first_hop(), request.asked.end)
                && step.invoke(&CP_REQUEST).is_some()
        };
        if waiting(&mut self.request).is_some_and(is_retry) {
            self.t1_expired(entry);
        }
        // 8.2.5: the parked endpoint has put another party in its place.
        if self.stay.is_some_and(|stay| step.call.key == stay.call && step.from != stay.holder)
            && let Some(complete) = step.message.components().find(|found| found.invokes(&transfer::COMPLETE))
        {
            entry.touch(step);
            self.order.parked = Address::read(complete, "redirectionNumber");
            entry.party("parked-after-transfer", self.order.parked.first());
        }
        self.review(entry);
    }

    fn call_ended(&mut self, call: &Call, entry: &mut Entry<'_>) {
        self.duties.call_ended(call, entry);
        self.primary_call_ended(call, entry);
        self.parked_call_ended(call, entry);
        self.review(entry);
    }

    fn timeout(&mut self, entry: &mut Entry<'_>) {
        if entry.now.time >= entry.get().last().time.after(UNSEEN_T3) {
            return entry.close();
        }
        self.duties.timeout(entry);
        if waiting(&mut self.request).is_some_and(|request| request.is_expired(entry.now)) {
            self.t1_expired(entry);
        }
        if let Some(setup) = waiting(&mut self.setup).filter(|setup| setup.is_expired(entry.now)) {
            let outcome = setup.abandon(true, entry);
            entry.settle(outcome);
        }
        self.review(entry);
    }
}
