//! Words for people, which tables, ladders, comments, the summary and the report share.

use callstate_dissector::call::{Call, CallResult, Id, Link};
use callstate_dissector::explain::with_cause_names;
use callstate_dissector::frame::Stamp;
use callstate_dissector::message::Protocol;
use callstate_dissector::service::Finding;

use crate::output::Context;

/// What a finding saw, with causes in words, and then the rest of its message.
pub fn finding_in_words<'a>(finding: &'a Finding, context: &Context) -> (String, &'a str) {
    let message = finding.message.as_str();
    let (seen, rest) = message.split_at(message.rfind(finding.rule.expects).unwrap_or(message.len()));
    (with_cause_names(&context.sentence(seen.trim_end()), finding.rule.standard), rest)
}

/// The whole message of a finding.
pub fn message_in_words(finding: &Finding, context: &Context) -> String {
    let (seen, rest) = finding_in_words(finding, context);
    format!("{seen} {}", with_cause_names(rest, finding.rule.standard)).trim_end().into()
}

/// H.323 opens a connection for each call, so those between two hosts count as one link.
pub fn link_without_ports(link: &Link) -> String {
    match (link.protocol(), link.ends()) {
        (Protocol::H225, [low, high]) => format!("{low}-{high}"),
        _ => link.name().to_string(),
    }
}

/// The circuit of an ISUP call, or the B channel of a call on a D channel. A channel of NFAS interface 2 counts from 200.
pub fn circuit(call: &Call) -> Option<u32> {
    match call.protocol() {
        Protocol::Isup => call.reference(),
        Protocol::Q931 => Some(u32::from(call.interface().unwrap_or(0)) * 100 + u32::from(call.channel()?)),
        _ => None,
    }
}

/// The verdict on a call, kept after the call is gone. Its texts are redacted if that was asked for.
#[derive(Clone, Debug)]
pub struct CallVerdict {
    pub id: Id,
    pub first: Stamp,
    pub last: Stamp,
    pub result: CallResult,
    /// `5550100 to 5550144`, as far as they are known.
    pub parties: String,
    /// `cause 17 (user busy)`, or H.225.0's reason.
    pub cause: Option<String>,
    pub why: String,
}

impl CallVerdict {
    pub fn new(call: &Call, link: &Link, context: &Context) -> Self {
        let parties = match [call.calling(), call.called()].map(|it| it.map(|it| context.personal(it))) {
            [Some(calling), Some(called)] => format!("{calling} to {called}"),
            [Some(calling), None] => format!("from {calling}"),
            [None, Some(called)] => format!("to {called}"),
            [None, None] => String::new(),
        };
        let cause =
            call.cause().zip(call.cause_name()).map(|(value, name)| format!("cause {value} ({name})"));
        Self {
            id: call.id(),
            first: call.first(),
            last: call.last(),
            result: call.result(),
            parties,
            cause: cause.or_else(|| call.reason().map(|reason| format!("reason {reason}"))),
            why: context.sentence(&link.why(call).to_string()).into(),
        }
    }
}

/// Whether something went wrong with a call, and not just that nobody took it.
pub fn is_failure(result: CallResult) -> bool {
    matches!(result, CallResult::Failed | CallResult::Dropped)
}
