//! Copies of sessions, end to end.

use super::Session;
use super::session::{Head, Lists};
use crate::cache;

/// Copies of sessions, for a sink that passes them to another thread. They share one allocation for each kind of
/// item, so they are quick to make and to read from another core.
#[derive(Debug, Default)]
pub struct Sessions {
    /// Each with the length of each of its lists.
    heads: Vec<(Head, [u32; 6])>,
    lists: Lists,
}

impl Sessions {
    /// Adds a copy.
    pub fn push(&mut self, session: &Session) {
        fn add<T: Clone>(all: &mut Vec<T>, own: &[T]) -> u32 {
            if !own.is_empty() {
                all.extend_from_slice(own);
            }
            own.len() as u32
        }
        let (all, own) = (&mut self.lists, &session.lists);
        let lengths = [
            add(&mut all.frames, &own.frames),
            add(&mut all.calls, &own.calls),
            add(&mut all.parties, &own.parties),
            add(&mut all.transitions, &own.transitions),
            add(&mut all.details, &own.details),
            add(&mut all.rules, &own.rules),
        ];
        self.heads.push((session.head.clone(), lengths));
    }

    /// Gives each in turn, and leaves none.
    pub fn drain(&mut self, mut each: impl FnMut(&Session)) {
        fn split<T>(all: &mut Vec<T>) -> impl FnMut(&mut Vec<T>, u32) {
            let mut items = all.drain(..);
            move |own, length| own.extend(items.by_ref().take(length as usize))
        }
        fn copy<T: Copy>(mut all: &[T]) -> impl FnMut(&mut Vec<T>, u32) {
            move |own, length| own.extend_from_slice(all.split_off(..length as usize).unwrap_or_default())
        }
        let all = &mut self.lists;
        let used = [self.heads.len(), all.parties.len(), all.details.len()];
        cache::fetch(&self.heads[..]);
        cache::fetch(&all.frames[..]);
        cache::fetch(&all.parties[..]);
        cache::fetch(&all.transitions[..]);
        let (mut frames, mut calls) = (copy(&all.frames), copy(&all.calls));
        let (mut parties, mut transitions) = (split(&mut all.parties), copy(&all.transitions));
        let (mut details, mut rules) = (split(&mut all.details), copy(&all.rules));
        let mut session = Session::blank();
        for (head, lengths) in self.heads.drain(..) {
            let lists = &mut session.lists;
            frames(&mut lists.frames, lengths[0]);
            calls(&mut lists.calls, lengths[1]);
            parties(&mut lists.parties, lengths[2]);
            transitions(&mut lists.transitions, lengths[3]);
            details(&mut lists.details, lengths[4]);
            rules(&mut lists.rules, lengths[5]);
            session.head = head;
            each(&session);
            session.lists.clear();
        }
        drop((frames, calls, parties, transitions, details, rules));
        cache::hand_back(&mut self.heads, used[0]);
        cache::hand_back(&mut all.parties, used[1]);
        cache::hand_back(&mut all.details, used[2]);
        cache::wipe(&mut all.frames);
        cache::wipe(&mut all.calls);
        cache::wipe(&mut all.transitions);
        cache::wipe(&mut all.rules);
    }
}
