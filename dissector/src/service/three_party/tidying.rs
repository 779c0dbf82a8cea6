//! 9.2.2.1, 9.2.4.1 and 9.2.5.1: the HOLD and the RETRIEVE that put the calls right once the bridge is gone.

use std::time::Duration;

use super::*;
use crate::message::Kind;
use crate::message::q931::MessageType as M;
use crate::service::pending::{Debt, OVERDUE, begins_clearing};
use crate::service::rules;

rules! { STANDARD;
    RETRIEVE_OMITTED: Error "3pty-retrieve-omitted" "9.2.2.1"
        "When a conversation ends and the user stays with the held call, the user shall retrieve it.";
    HOLD_OMITTED: Error "3pty-hold-omitted" "9.2.4.1"
        "After the result of end3PTY on the held call, the user shall hold the other call.";
    NOT_COMPLETED: Error "3pty-hold-or-retrieve-refused" "9.2.2.1"
        "The network shall complete the HOLD and the RETRIEVE that follow the end of a conversation.";
}

/// A terminal holds and retrieves by itself, but may wait for a call to be cleared first.
const USER_ACTS_WITHIN: Duration = Duration::from_secs(10);

/// What removed the bridge.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    UserCleared,
    RemoteCleared,
    Private,
}

impl Occasion {
    fn clause(self) -> &'static str {
        match self {
            Self::UserCleared => "9.2.2.1",
            Self::RemoteCleared => "9.2.5.1",
            Self::Private => "9.2.4.1",
        }
    }
}

#[derive(Clone, Copy)]
enum Duty {
    /// The user has yet to ask.
    Owed,
    /// The network has yet to answer.
    Asked(Debt),
    /// It was refused or left out, and that has been reported.
    Failed,
    Done,
}

pub(super) struct Tidying {
    occasion: Occasion,
    /// The user's.
    debt: Debt,
    hold: Duty,
    retrieve: Duty,
}

impl Tidying {
    pub fn new(occasion: Occasion, owes_hold: bool, served: End, step: &Step<'_>) -> Self {
        let hold = if owes_hold { Duty::Owed } else { Duty::Done };
        Self { occasion, debt: Debt::new(step, served), hold, retrieve: Duty::Owed }
    }

    pub fn ended_by(&self) -> &'static str {
        if self.occasion == Occasion::Private { PRIVATE } else { CLEARED }
    }

    pub fn follow(&mut self, on_held: bool, step: &Step<'_>, entry: &mut Entry<'_>) {
        let (Kind::Q931(kind), name) = (step.message.kind, step.message.name()) else { return };
        let duty = if on_held { &mut self.retrieve } else { &mut self.hold };
        match (kind, on_held) {
            (M::HOLD, false) if matches!(duty, Duty::Done) => return,
            (M::RETRIEVE, true) | (M::HOLD, false) => *duty = Duty::Asked(Debt::new(step, step.from.other())),
            (M::RETRIEVE_ACKNOWLEDGE, true) | (M::HOLD_ACKNOWLEDGE, false) => *duty = Duty::Done,
            (M::RETRIEVE_REJECT, true) | (M::HOLD_REJECT, false) => {
                let (cause, was_asked) = (step.message.cause(), matches!(duty, Duty::Asked(_)));
                if was_asked {
                    *duty = Duty::Failed;
                }
                // Any other cause can be the want of a B channel (9.2.4.1, note 1).
                let proven = was_asked && cause == Some(FACILITY_REJECTED);
                entry.report(
                    NOT_COMPLETED.broken_by(step.sender()).under(self.occasion.clause()).proven(proven),
                    format_args!("sent {name} with {} on {}", worded(cause), step.call.label()),
                );
            }
            _ if begins_clearing(step) => {
                self.report_omissions(step.from == self.debt.end, entry);
                self.hold = Duty::Done;
                if on_held {
                    self.retrieve = Duty::Done;
                }
            }
            _ => return,
        }
        entry.touch(step);
        let state = match (self.hold, self.retrieve) {
            (Duty::Done, Duty::Done) => return finish(self.ended_by(), name, entry),
            (Duty::Done, _) => AWAIT_RETRIEVE,
            (_, Duty::Done) => AWAIT_HOLD,
            _ => return,
        };
        if entry.state(NETWORK) != state {
            entry.enter(NETWORK, state, name);
        }
    }

    /// Where the `user_clears` a call, the user may never have meant to stay with it.
    pub fn report_omissions(&mut self, user_clears: bool, entry: &mut Entry<'_>) {
        let (calls, occasion) = (entry.calls, self.occasion);
        // 9.2.3.1: a user who clears both calls retrieves neither.
        let is_excused = user_clears && occasion == Occasion::UserCleared;
        for (duty, omitted, message) in
            [(&mut self.hold, &HOLD_OMITTED, "HOLD"), (&mut self.retrieve, &RETRIEVE_OMITTED, "RETRIEVE")]
        {
            let (breach, verb) = match *duty {
                Duty::Owed if !is_excused && self.debt.is_older_than(USER_ACTS_WITHIN, calls) => {
                    let proven = !user_clears || occasion == Occasion::Private;
                    (self.debt.unpaid(omitted, calls).proven(proven), "sent no")
                }
                Duty::Asked(debt) if debt.is_older_than(OVERDUE, calls) => {
                    (debt.unpaid(&NOT_COMPLETED, calls), "never answered")
                }
                _ => continue,
            };
            *duty = Duty::Failed;
            let seen = format_args!("{verb} {message} after the conversation ended");
            entry.report(breach.under(occasion.clause()), seen);
        }
    }
}
