//! A sign as it was met, and what a row takes from it into a session.

use super::row::{Fact, Line, Sign};
use crate::message::{Component, Node, Text};
use crate::service::{Detail, Entry, Step, Trigger};

#[derive(Clone, Copy)]
pub(super) struct Cue<'a> {
    pub step: &'a Step<'a>,
    pub component: Option<Component<'a>>,
}

impl<'a> Cue<'a> {
    pub fn field(self, name: &str) -> Option<Node<'a>> {
        self.component?.field(name)
    }

    pub fn text(self, name: &str) -> Option<Text<'a>> {
        self.field(name)?.text()
    }

    pub fn label(self, name: &str) -> Option<&'static str> {
        self.field(name)?.label()
    }

    /// Makes the sign part of the session.
    pub fn claim(self, line: Line, entry: &mut Entry<'_>) {
        match (self.component, line.row.sign) {
            (Some(invoke), _) => entry.take(self.step, invoke),
            (_, Sign::Notice(notification)) if !line.row.overhears() => {
                entry.take_notification(self.step, notification);
            }
            _ => entry.touch(self.step),
        }
    }

    /// Records the facts and files the clues of a sign or of its result.
    pub fn record(self, line: Line, entry: &mut Entry<'_>) {
        line.row.files.iter().filter_map(|key| key(self)).for_each(|clue| entry.file(clue));
        let Step { call, from, .. } = *self.step;
        for fact in line.row.facts {
            match *fact {
                Fact::Ends(sender, receiver) => {
                    let Some(originator) = call.originator else { continue };
                    entry.party(sender, call.number(from == originator).cloned());
                    entry.party(receiver, call.number(from != originator).cloned());
                }
                Fact::Party(role, field) => entry.party(role, self.text(field)),
                Fact::Value(name, field) => {
                    let Some(node) = self.field(field) else { continue };
                    let value = (node.text().map(|text| Detail::Text(text.to_compact())))
                        .or_else(|| node.label().map(Detail::Word))
                        .or_else(|| node.integer().map(Detail::Integer));
                    value.into_iter().for_each(|value| entry.detail(name, value));
                }
                Fact::Read(read) => read(self, entry),
            }
        }
    }

    pub fn trigger(self) -> Trigger {
        self.component.map_or_else(|| self.step.message.name().into(), Trigger::from)
    }
}
