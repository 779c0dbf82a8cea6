//! Suspend and resume.

use std::time::Duration;

use super::*;

const RESUMED: &str = "resumed";
const USER: Role = Role { name: "served", idle: "Active" };
const SUSPENDED: &str = "Null";
const SUSPENDING: &str = "Suspend Request";

/// How long the network keeps a suspended call (Q.931 table 9-1), and time for a RESUME that comes too late.
const T307: Duration = Duration::from_secs(180 + 30);

#[rustfmt::skip]
pub(super) static DSS1: Table = Table::new(Service::Suspend, USER, &[
    open(Q931(M::SUSPEND)).replies(M::SUSPEND_ACKNOWLEDGE, M::SUSPEND_REJECT)
        .to(SUSPENDING).then(SUSPENDED).files(&[call_identity]).notes(FROM_SERVED),
    open_or_join(Q931(M::RESUME)).replies(M::RESUME_ACKNOWLEDGE, M::RESUME_REJECT)
        .to("Resume Request").then(USER.idle).ends(RESUMED).finds(&[call_identity]),
]).per(Scope::Side).lasting(Lasts::AtMost(T307));

#[rustfmt::skip]
pub(super) static NOTIFIED: Table = Table::new(Service::Suspend, REMOTE, &[
    open(Notice(N::USER_SUSPENDED)).notes(FROM_SERVED),
    open_or_join(Notice(N::USER_RESUMED)).ends(RESUMED).notes(FROM_SERVED),
    open(Isup(I::SUS)).to("suspended").notes(&[Ends("served", "remote"), Read(initiator)]),
    open_or_join(Isup(I::RES)).to(RESUMED).ends(RESUMED).notes(FROM_SERVED),
]).per(Scope::Side).under("Q.931", "Q.764");

/// Any terminal on the access can resume the call, and no identity is an identity too (Q.931 5.6.1).
fn call_identity(cue: Cue<'_>) -> Option<Clue> {
    let identity = cue.step.message.element(E::CALL_IDENTITY).unwrap_or_default();
    Some(Clue::new("suspend", (cue.step.call.link, identity)))
}

fn initiator(cue: Cue<'_>, entry: &mut Entry<'_>) {
    if let Some([indicators, ..]) = cue.step.message.parameter(P::SUSPEND_RESUME_INDICATORS) {
        entry
            .detail("initiated_by", Detail::Word(if indicators & 1 == 0 { "subscriber" } else { "network" }));
    }
}
