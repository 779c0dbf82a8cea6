//! What any remote operation can get wrong, in every dialect.

use std::collections::VecDeque;
use std::time::Duration;

use crate::call::Tick;
use crate::message::rose::{Anomaly, Request};
use crate::message::{Component, ComponentKind, Damage, DecodeError};
use crate::service::malformed::is_senders;
use crate::service::{Breach, Procedure, Procedures, Rule, SessionContext, Step, rules};

rules! { "X.880";
    DUPLICATE_ID: Error Coding "rose-duplicate-invoke-id" "9.3"
        "An invoke id shall not be used again while its operation awaits an answer.";
    MISTYPED: Error Coding "rose-mistyped-value" "9.3"
        "An argument, a result or an error's parameter shall have the type that its operation defines.";
    MISTYPED_REQUEST: Warning Coding "rose-mistyped-request" "9.3"
        "A request can succeed only if its argument has the type that its operation defines.";
    MISTYPED_ACCEPTED: Error Coding "rose-mistyped-request-accepted" "9.4"
        "An invoke whose argument does not have the type that its operation defines shall be refused.";
    ANSWERS_NOTHING: Error Coding "rose-answer-to-nothing" "9.4"
        "A result or an error shall answer an invoke of the other side that has had no answer.";
    WRONG_ID: Error Coding "rose-wrong-invoke-id" "9.4"
        "A result shall have the invoke id of the invoke that it answers.";
    UNEXPECTED_RESULT: Error Coding "rose-unexpected-result" "9.4"
        "A result shall be returned only for an operation that defines one.";
    UNLISTED_ERROR: Error Coding "rose-unlisted-error" "9.5"
        "An error shall be one of those that its operation lists.";
    REJECTED: Note Coding "rose-rejected" "9.6"
        "A reject says that the component was not understood or could not be handled.";
}

/// No timer of a service is shorter. Once its timer has run out, an invoke's id is free again.
const SHORTEST_TIMER: Duration = Duration::from_secs(4);
const MAX_MISTYPED: usize = 64;

#[derive(Default)]
pub(super) struct Rose {
    /// The latest message that may have had components which could not be read.
    last_damaged: Tick,
    /// The latest that the snap length cut. It may have had any invoke.
    last_cut: Tick,
    /// The latest invoke that had the id of an open one. Both may then be answered.
    last_duplicate: Tick,
    /// The latest requests with a mistyped argument. One that is refused is no error.
    mistyped: VecDeque<Request>,
}

impl Procedure for Rose {
    fn rules() -> impl Iterator<Item = &'static Rule> {
        RULES.iter().copied()
    }

    #[inline]
    fn observe(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        if let Some(damage) = step.message.damage() {
            self.last_damaged = step.tick;
            if damage.flaw == DecodeError::SnapLength {
                self.last_cut = step.tick;
            }
        }
        if step.has_service_data {
            self.check_components(step, context);
        }
    }
}

/// "invoke 3 (remoteHold)".
fn described(component: Component<'_>) -> impl std::fmt::Display {
    std::fmt::from_fn(move |f| {
        f.write_str(component.kind().name())?;
        component.invoke_id().iter().try_for_each(|id| write!(f, " {id}"))?;
        component.operation_name().iter().try_for_each(|name| write!(f, " ({name})"))
    })
}

/// X.880 has a clause for each kind of component.
fn breach(rule: &'static Rule, component: Component<'_>, step: &Step<'_>) -> Breach {
    let clause = match component.kind() {
        ComponentKind::Invoke => "9.3",
        ComponentKind::Result => "9.4",
        ComponentKind::Error => "9.5",
        ComponentKind::Reject => "9.6",
    };
    rule.broken_by(step.sender()).under(clause)
}

impl Rose {
    #[inline(never)]
    fn check_components(&mut self, step: &Step<'_>, context: &mut SessionContext<'_>) {
        for component in step.message.components() {
            let pairing = component.record.pairing;
            if matches!(pairing.anomaly, Some(Anomaly::DuplicateId(_))) {
                self.last_duplicate = step.tick;
            }
            if pairing.anomaly.is_some() || pairing.request.is_none() {
                self.check_pairing(component, step, context);
            }
            if pairing.relayed {
                continue;
            }
            if let Some(damage) = component.damage().filter(is_senders) {
                self.check_type(component, damage, step, context);
            }
            if component.kind() != ComponentKind::Invoke {
                self.check_answer(component, step, context);
            }
        }
    }

    #[cold]
    fn check_pairing(&self, component: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let (call, calls, it) = (step.call, context.calls, described(component));
        let is_two_way = calls.has_spoken(call.link, step.from.other(), Tick::default());
        let begins_call = call.seen_from_start && call.opened == step.tick;
        // In a capture of one direction no answer has its invoke, and no invoke its answer.
        if !is_two_way && !begins_call {
            return;
        }
        let sees_all = is_two_way
            && calls.is_certain(call)
            && self.last_damaged < call.opened
            && calls.dropped.invokes == 0;
        let mut report = |rule, proven, seen: std::fmt::Arguments<'_>| {
            context.report_here(breach(rule, component, step).proven(sees_all && proven), seen);
        };
        match (component.record.pairing.anomaly, component.kind()) {
            (Some(Anomaly::DuplicateId(earlier)), _) => {
                if step.at.time.since(earlier.time) < SHORTEST_TIMER {
                    let seen = format_args!("sent {it} while that of frame {} had no answer", earlier.frame);
                    report(&DUPLICATE_ID, calls.is_timed(call.link, call.opened), seen);
                }
            }
            (Some(Anomaly::WrongId(id)), _) => {
                report(&WRONG_ID, true, format_args!("sent {it}, although the invoke had id {id}"));
            }
            // Each terminal answers a broadcast SETUP for itself.
            (Some(Anomaly::AnsweredTwice), _) if step.tei != 0 && call.originator != Some(step.from) => {}
            (Some(Anomaly::AnsweredTwice), _) => {
                let seen = format_args!("sent {it} for an invoke that it had answered");
                report(&ANSWERS_NOTHING, self.last_duplicate < call.opened, seen);
            }
            (None, _) if self.last_cut >= call.opened => {}
            // A service that has claimed it knows better what it answers.
            (None, ComponentKind::Result | ComponentKind::Error)
                if step.components().any(|unclaimed| unclaimed.index == component.index) =>
            {
                let seen = format_args!("sent {it} on {}, where no such invoke is open", call.label());
                report(&ANSWERS_NOTHING, component.invoke_id().is_some(), seen);
            }
            (None, _) => {}
        }
    }

    #[cold]
    fn check_type(
        &mut self,
        component: Component<'_>,
        damage: Damage,
        step: &Step<'_>,
        context: &mut SessionContext<'_>,
    ) {
        if step.message.damage().is_some_and(|damage| damage.flaw == DecodeError::SnapLength)
            || Procedures::checks_type(component)
        {
            return;
        }
        let seen = format_args!("sent {} in which {damage}", described(component));
        let is_request = component.kind() == ComponentKind::Invoke
            && component.operation().is_some_and(|operation| operation.is_confirmed());
        if is_request {
            self.mistyped.truncate(MAX_MISTYPED - 1);
            component.request().into_iter().for_each(|request| self.mistyped.push_front(request));
        }
        let rule = if is_request { &MISTYPED_REQUEST } else { &MISTYPED };
        context.report_here(breach(rule, component, step), seen);
    }

    #[inline(never)]
    fn check_answer(&self, answer: Component<'_>, step: &Step<'_>, context: &mut SessionContext<'_>) {
        let it = described(answer);
        // Where its invoke was lost, an answer can pair with an older one that had the same id.
        let is_paired =
            answer.request().is_some() && !context.calls.has_gap(step.call.link, step.call.opened);
        let mut report = |rule, seen: std::fmt::Arguments<'_>| {
            context.report_here(breach(rule, answer, step).proven(is_paired), seen);
        };
        match (answer.kind(), answer.error()) {
            (ComponentKind::Reject, Some(problem)) => {
                report(&REJECTED, format_args!("sent {it} with {problem}"))
            }
            (ComponentKind::Error, Some(error)) if answer.is_unlisted_error() => {
                // A service's own clause says more than the general one.
                match Procedures::unlisted_error(answer, step) {
                    Some(breach) => {
                        let name = answer.operation().map_or("", |operation| operation.name);
                        context.report_here(
                            breach.proven(is_paired),
                            format_args!("refused {name} with {error}"),
                        );
                    }
                    None => report(&UNLISTED_ERROR, format_args!("sent {it} with {error}")),
                }
            }
            (ComponentKind::Result, _) => {
                if answer.operation().is_some_and(|known| known.errors.is_some() && !known.is_confirmed()) {
                    report(&UNEXPECTED_RESULT, format_args!("sent {it}"));
                }
                if answer.request().is_some_and(|request| self.mistyped.contains(&request)) {
                    report(
                        &MISTYPED_ACCEPTED,
                        format_args!("sent {it} for an invoke with a mistyped argument"),
                    );
                }
            }
            _ => {}
        }
    }
}
