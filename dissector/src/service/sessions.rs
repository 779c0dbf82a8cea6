//! Copies of sessions, end to end.

use std::mem::MaybeUninit;

use super::Session;
use super::session::{Head, Lists};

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

    /// As [`Batch::reclaim`](crate::Batch::reclaim).
    pub fn reclaim(&mut self) {
        self.heads.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
        self.lists.frames.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
        self.lists.parties.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
        self.lists.transitions.spare_capacity_mut().fill_with(MaybeUninit::zeroed);
    }

    /// Gives each in turn, and leaves none.
    pub fn drain(&mut self, mut each: impl FnMut(&Session)) {
        fn next<T: Clone>(mut all: &[T]) -> impl FnMut(&mut Vec<T>, u32) {
            move |own, length| {
                own.clear();
                if length > 0 {
                    own.extend_from_slice(all.split_off(..length as usize).unwrap_or_default());
                }
            }
        }
        let all = &self.lists;
        let (mut frames, mut calls, mut parties) = (next(&all.frames), next(&all.calls), next(&all.parties));
        let (mut transitions, mut details, mut rules) =
            (next(&all.transitions), next(&all.details), next(&all.rules));
        let Some((head, _)) = self.heads.first() else { return };
        let mut session = Session { head: head.clone(), lists: Lists::default() };
        for (head, lengths) in &self.heads {
            let own = &mut session.lists;
            frames(&mut own.frames, lengths[0]);
            calls(&mut own.calls, lengths[1]);
            parties(&mut own.parties, lengths[2]);
            transitions(&mut own.transitions, lengths[3]);
            details(&mut own.details, lengths[4]);
            rules(&mut own.rules, lengths[5]);
            session.head.clone_from(head);
            each(&session);
        }
        drop((frames, calls, parties, transitions, details, rules));
        self.heads.clear();
        self.lists.clear();
    }
}
