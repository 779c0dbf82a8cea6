//! 7.2 and 10: a three-way conversation as a remote user sees it, in notifications alone.

use super::STANDARD;
use crate::call::End;
use crate::message::codes::Notification;
use crate::service::{Entry, Machine, Role, Step, rules};

rules! { STANDARD;
    REMOTE_RETRIEVAL: Warning "3pty-remote-retrieval-notified" "9.2.2.1"
        "When a conversation ends, the remote user is told 'conference disconnected', and not 'remote retrieval'.";
    END_NOT_NOTIFIED: Warning "3pty-end-not-notified" "9.2.2.1"
        "A remote user who stays in the call is told 'conference disconnected' when a conversation ends.";
}

/// The standard gives a remote user no states, so the notifications stand in.
const REMOTE: Role = Role { name: "remote", idle: super::IDLE };

pub(super) struct Remote {
    /// The side from which the notifications come.
    served: End,
}

impl Remote {
    pub fn established(step: &Step<'_>, entry: &mut Entry<'_>) -> Self {
        entry.succeed();
        entry.party("served", step.call.number_at(step.from));
        entry.party("remote", step.call.number_at(step.from.other()));
        hear(Notification::CONFERENCE_ESTABLISHED, step, entry);
        let mut remote = Self { served: step.from };
        remote.message(step, entry);
        remote
    }
}

fn hear(notification: Notification, step: &Step<'_>, entry: &mut Entry<'_>) -> bool {
    let heard = entry.take_notification(step, notification);
    if let Some(name) = notification.name().filter(|_| heard) {
        entry.enter(REMOTE, name, step.message.name());
    }
    heard
}

impl Machine for Remote {
    fn message(&mut self, step: &Step<'_>, entry: &mut Entry<'_>) {
        if step.from != self.served || !step.has_signs {
            return;
        }
        if step.notifies(Notification::CONFERENCE_ESTABLISHED) {
            let breach = END_NOT_NOTIFIED.broken_by(step.sender());
            entry.report(breach, format_args!("notified a second conversation with no end to the first"));
            return entry.end("superseded");
        }
        // A 'remote hold' beside it outlasts the conversation (9.2.4.1 b), so it is left to the hold service.
        if hear(Notification::CONFERENCE_DISCONNECTED, step, entry) {
            return entry.end("conference-disconnected");
        }
        hear(Notification::REMOTE_HOLD, step, entry);
        if hear(Notification::REMOTE_RETRIEVAL, step, entry) {
            let seen = format_args!("notified 'remote retrieval' during a conversation");
            entry.report(REMOTE_RETRIEVAL.broken_by(step.sender()), seen);
        }
    }
}
