//! 9.2.2.1: the LinkId values that the network has issued.

use std::ops::RangeInclusive;

use foldhash::HashMap;

use super::{ECT_LINK_ID_REQUEST, STANDARD};
use crate::call::{Call, CallKey, Calls, Tick};
use crate::message::{Component, ComponentKind, Node};
use crate::service::pending::Pending;
use crate::service::{SessionContext, Step, rules};

rules! { STANDARD;
    NOT_UNIQUE: Error Service "ect-link-id-not-unique" "9.2.2.1.1"
        "A LinkId shall be unique within the data link connection.";
    CHANGED: Error Service "ect-link-id-changed" "9.2.2.1.2"
        "A second ectLinkIdRequest on a call shall return the LinkId that the call already has.";
    INVALID: Error Service "ect-link-id-invalid" "7.1"
        "The result of ectLinkIdRequest shall carry a LinkId from 1 to 127.";
}

const VALUES: RangeInclusive<i64> = 1..=127;

/// Whether it is a result that [`LinkIds::assign`] reports as invalid.
pub(super) fn lacks_link_id(component: Component<'_>) -> bool {
    component.kind() == ComponentKind::Result
        && component.is(&ECT_LINK_ID_REQUEST)
        && component.argument().and_then(Node::integer).is_none_or(|value| !VALUES.contains(&value))
}

#[derive(Clone, Copy, Debug)]
struct Issued {
    value: i64,
    tick: Tick,
    /// The first explicitEctExecute that used it. The standard does not say whether a refusal releases it.
    used_at: Option<Tick>,
}

#[derive(Debug, Default)]
pub(super) struct LinkIds(HashMap<CallKey, Issued>);

impl LinkIds {
    /// `is_used` says that an explicitEctExecute is open on the data link, and may release any value.
    pub fn assign(
        &mut self,
        result: Component<'_>,
        is_used: bool,
        step: &Step<'_>,
        context: &mut SessionContext<'_>,
    ) {
        let (calls, network, label) = (context.calls, step.sender(), step.call.label());
        let value = result.argument().and_then(|link_id| link_id.integer());
        let Some(value) = value else {
            // After a loss, a bare result may be that of another operation with the same invoke id.
            let breach = INVALID.broken_by(network).proven(calls.is_intact(step.call.link, step.call.opened));
            return context.report_here(breach, format_args!("gave {label} no LinkId"));
        };
        if !VALUES.contains(&value) {
            context.report_here(INVALID.broken_by(network), format_args!("gave {label} LinkId {value}"));
        }
        let holds =
            |issued: &Issued| issued.used_at.is_none() && calls.is_intact(step.call.link, issued.tick);
        // Where the capture has lost who won a broadcast call, its data link is unknown.
        for other in calls.beside(step.call).into_iter().filter(|other| other.tei == step.tei) {
            match self.0.get(&other.key).filter(|issued| issued.value == value) {
                Some(issued) if holds(issued) => {
                    let seen = format_args!("gave {label} LinkId {value}, which {} still has", other.label());
                    context.report_here(NOT_UNIQUE.broken_by(network), seen);
                }
                Some(_) => self.release(other.key),
                None => {}
            }
        }
        let earlier = self
            .0
            .insert(step.call.key, Issued { value, tick: step.tick, used_at: is_used.then_some(step.tick) });
        if let Some(earlier) = earlier.filter(|earlier| earlier.value != value && holds(earlier)) {
            let seen = format_args!("gave {label} LinkId {value}, having given it {}", earlier.value);
            context.report_here(CHANGED.broken_by(network), seen);
        }
    }

    /// The call that an explicitEctExecute names, and whether it had its LinkId for certain.
    pub fn find<'a>(&self, pending: &Pending, calls: &'a Calls) -> Option<(&'a Call, bool)> {
        let asked = pending.expected.tick;
        let named = calls.on_data_link(calls.get(pending.call)?).filter_map(|call| {
            self.0
                .get(&call.key)
                .filter(|issued| Some(issued.value) == pending.argument)
                .map(|issued| (call, issued))
        });
        let (call, issued) = named.max_by_key(|(_, issued)| issued.tick)?;
        let is_unused = issued.used_at.is_none_or(|used| used == asked);
        Some((call, is_unused && issued.tick < asked && calls.is_intact(call.link, issued.tick)))
    }

    pub fn mark_used(&mut self, call: CallKey, tick: Tick) {
        if let Some(issued) = self.0.get_mut(&call) {
            issued.used_at.get_or_insert(tick);
        }
    }

    pub fn release(&mut self, call: CallKey) {
        if !self.0.is_empty() {
            self.0.remove(&call);
        }
    }
}
