//! ETS 300 369-1: explicit call transfer.

mod link_ids;
mod linkage;
mod remote;
mod reports;
mod request;
mod served;
mod states;
mod terminals;

use link_ids::LinkIds;
use remote::Reported;
use reports::Report;
use served::{Transfer, lacking_other_call};

use crate::call::{Call, CallKey, End};
use crate::message::operations::etsi::ect::*;
use crate::message::q931::{ElementId, MessageType};
use crate::message::{Component, ComponentKind, Protocol};
use crate::service::pending::{Exchange, Pending, Requests, begins_clearing, is_new};
use crate::service::{Breach, Procedure, Rule, Service, SessionContext, SessionKey, Step};

#[derive(Default)]
pub(super) struct Ect {
    requests: Requests,
    link_ids: LinkIds,
}

impl Procedure for Ect {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        [
            request::RULES,
            served::RULES,
            linkage::RULES,
            link_ids::RULES,
            reports::RULES,
            terminals::RULES,
            remote::RULES,
        ]
        .into_iter()
        .flatten()
        .copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if step.message.protocol() == Protocol::Q931
            && (step.may_concern(STANDARD) || !self.requests.is_empty() || !step.call.seen_from_start)
        {
            self.follow(step, context);
        }
    }

    fn unlisted_error(error: Component<'_>, step: &Step<'_>) -> Option<Breach> {
        request::wrong_error(error, step)
    }

    fn checks_type(component: Component<'_>) -> bool {
        link_ids::lacks_link_id(component) || remote::lacks_loop_result(component)
    }

    fn call_ended(&mut self, call: &Call, context: &mut SessionContext<'_>) {
        self.requests.call_ended(call, context);
        self.link_ids.release(call.key);
    }
}

impl Ect {
    #[inline(never)]
    fn follow(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        self.requests.follow(step, |pending| linkage::examine(pending, &self.link_ids, context.calls));
        // The network's DISCONNECT can cross the user's.
        if begins_clearing(step) || step.message.kind == MessageType::DISCONNECT {
            let lacking = context.under::<Transfer>(lacking_other_call(step)).map(|(key, _)| key);
            for key in lacking.collect::<Vec<_>>() {
                context.with(key, |transfer: &mut Transfer, handle| transfer.call_cleared(step, handle));
            }
        }
        for component in step.message.components() {
            if component.kind() != ComponentKind::Invoke {
                self.answered(component, step, context);
            } else if let Some(exchange) = request::exchange_of(component, step.from)
                && is_new(component)
            {
                self.asked(exchange, component, step, context);
            }
        }
        if let Some(report) = Report::of(step) {
            hear(report, step, context);
        }
        step.components().for_each(|component| follow_subaddresses(component, step, context));
    }

    fn asked(
        &mut self,
        exchange: &'static Exchange,
        invoke: Component<'_>,
        step: &Step<'_>,
        context: &mut SessionContext<'_>,
    ) {
        let mut pending = Pending::new(exchange, invoke, step);
        let key = if pending.is(&ECT_LOOP_TEST) {
            if let Some(earlier) = reported_from(step.from, step, context) {
                context.with(earlier, |earlier: &mut Reported, handle| earlier.end(handle));
            }
            let key = context.open(Service::Transfer, STANDARD, step, |handle| Reported::new(step, handle));
            context
                .with(key, |reported: &mut Reported, handle| reported.loop_test_asked(invoke, step, handle));
            key
        } else if pending.is(&ECT_LINK_ID_REQUEST) {
            let key = transfer_for(Some(step.call.key), step, context);
            context.with(key, |transfer: &mut Transfer, handle| transfer.link_id_asked(invoke, step, handle));
            key
        } else {
            pending.situation = linkage::examine(&pending, &self.link_ids, context.calls);
            let linked = self.link_ids.find(&pending, context.calls);
            linked.into_iter().for_each(|(call, _)| self.link_ids.mark_used(call.key, step.tick));
            let key = transfer_for(linked.map(|(call, _)| call.key), step, context);
            context.with(key, |transfer: &mut Transfer, handle| {
                transfer.transfer_asked(pending, linked, invoke, step, handle)
            });
            key
        };
        pending.session = Some(key);
        self.requests.open(pending, context);
    }

    fn answered(&mut self, answer: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let pending = self.requests.answered_by(answer, step, context);
        if answer.kind() == ComponentKind::Result && answer.is(&ECT_LINK_ID_REQUEST) && is_new(answer) {
            let is_used = self.requests.beside(step).any(|open| open.is(&EXPLICIT_ECT_EXECUTE));
            self.link_ids.assign(answer, is_used, step, context);
        }
        let Some(pending @ Pending { session: Some(key), .. }) = pending else { return };
        request::check_outside_facility(&pending, answer, step, context);
        if pending.is(&ECT_LOOP_TEST) {
            context.with(key, |reported: &mut Reported, handle| {
                reported.loop_test_answered(&pending, answer, step, handle)
            });
        } else {
            linkage::check(&pending, &self.link_ids, answer, step, context);
            context.with(key, |transfer: &mut Transfer, handle| transfer.answered(answer, step, handle));
        }
    }
}

/// The session that got a LinkId for this call, if it has not used it; otherwise a new one.
fn transfer_for(linked: Option<CallKey>, step: &Step<'_>, context: &mut SessionContext<'_>) -> SessionKey {
    let waiting =
        linked.and_then(|call| context.on::<Transfer>(call).rfind(|(_, transfer)| transfer.has_link_id()));
    match waiting {
        Some((key, _)) => key,
        None => context.open(Service::Transfer, STANDARD, step, |_| Transfer::new(step.from)),
    }
}

/// The open transfer that this end reports on the step's call.
fn reported_from(served: End, step: &Step<'_>, context: &SessionContext<'_>) -> Option<SessionKey> {
    context.on::<Reported>(step.call.key).rfind(|(_, reported)| reported.served == served).map(|(key, _)| key)
}

/// Gives a report to the transfer that it continues, or opens another.
fn hear(report: Report<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let earlier = reported_from(step.from, step, context);
    let is_continued = earlier.and_then(|key| {
        context.with(key, |reported: &mut Reported, handle| {
            let is_continued = reported.hear(report, step, handle);
            if !is_continued {
                reported.end(handle);
            }
            is_continued
        })
    });
    if is_continued != Some(true) && (report.inform.is_some() || step.may_be_etsi()) {
        context.open(Service::Transfer, STANDARD, step, |handle| {
            let mut reported = Reported::new(step, handle);
            reported.hear(report, step, handle);
            if earlier.is_none() {
                reports::check_alerted_user(report, step, handle);
            }
            reported
        });
    }
}

/// Gives a subaddress or a request for one to the latest transfer on its call.
fn follow_subaddresses(component: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
    let told = context.on::<Reported>(step.call.key).rfind(|(_, reported)| reported.is_told());
    // A number with no notification is the report of another transfer.
    let has_bare_number = || {
        step.message.notification_codes().is_empty()
            && step.message.has_element(ElementId::REDIRECTION_NUMBER)
    };
    if component.invokes(&REQUEST_SUBADDRESS) && (told.is_none() || has_bare_number()) {
        reports::report_no_notification(step, context);
    } else if let Some((key, _)) = told {
        context.with(key, |reported: &mut Reported, handle| reported.take_if_own(component, step, handle));
    } else if component.invokes(&SUBADDRESS_TRANSFER) {
        reports::check_subaddress("9.2.4.1", step, context);
    }
}
