//! A bounded map of flows, which forgets the idle ones. Nothing in it depends on hash order.

use std::hash::Hash;
use std::time::Duration;

use foldhash::HashMap;

use super::out::Out;
use crate::frame::Timestamp;

/// How many entries are looked at for each new one. More than one, so that expiry outruns growth.
const SWEEP: usize = 4;

pub(super) trait Expiring {
    /// The most entries in a table.
    const LIMIT: usize;

    /// How long it is kept without traffic.
    fn timeout(&self) -> Duration;

    /// Whether forgetting it loses something.
    fn matters(&self) -> bool;

    /// Gives up what it holds. `at_limit` says that the limit, and not idleness, is the reason.
    fn forget(&mut self, at_limit: bool, out: &mut Out<'_>);
}

#[derive(Debug)]
struct Slot<K, V> {
    key: K,
    used: Timestamp,
    value: V,
}

#[derive(Debug)]
pub(super) struct Table<K, V> {
    positions: HashMap<K, u32>,
    slots: Vec<Slot<K, V>>,
    /// Where the sweep goes on.
    hand: usize,
    /// The entry that was used last. The next frame mostly belongs to it too.
    latest: usize,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { positions: HashMap::default(), slots: Vec::new(), hand: 0, latest: 0 }
    }
}

impl<K: Copy + Eq + Hash, V: Expiring> Table<K, V> {
    #[inline(always)]
    fn find(&self, key: &K) -> Option<usize> {
        if self.slots.get(self.latest).is_some_and(|slot| slot.key == *key) {
            return Some(self.latest);
        }
        self.positions.get(key).map(|&position| position as usize)
    }

    #[inline]
    pub fn touch(&mut self, position: usize, now: Timestamp) -> &mut V {
        let slot = &mut self.slots[position];
        (slot.used, self.latest) = (now, position);
        &mut slot.value
    }

    #[inline]
    pub fn get(&mut self, key: &K, now: Timestamp) -> Option<&mut V> {
        self.find(key).map(|position| self.touch(position, now))
    }

    #[inline(always)]
    pub fn get_or_insert(&mut self, key: K, out: &mut Out<'_>, new: impl FnOnce() -> V) -> &mut V {
        let position = self.find(&key).unwrap_or_else(|| self.insert(key, new, out));
        self.touch(position, out.at.time)
    }

    /// Where the entry is, if it passes `test`. That holds until the table is next changed.
    #[inline]
    pub fn position(&self, key: &K, test: impl FnOnce(&V) -> bool) -> Option<usize> {
        self.find(key).filter(|&position| test(&self.slots[position].value))
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.find(key).map(|position| self.take(position))
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.slots.iter_mut().map(|slot| &mut slot.value)
    }

    #[inline(never)]
    fn insert(&mut self, key: K, new: impl FnOnce() -> V, out: &mut Out<'_>) -> usize {
        self.make_room(out);
        let position = self.slots.len();
        self.positions.insert(key, position as u32);
        self.slots.push(Slot { key, used: out.at.time, value: new() });
        position
    }

    fn make_room(&mut self, out: &mut Out<'_>) {
        let mut weakest = None;
        for _ in 0..SWEEP.min(self.slots.len()) {
            self.hand = (self.hand + 1) % self.slots.len();
            let slot = &self.slots[self.hand];
            if out.at.time.since(slot.used) > slot.value.timeout() {
                self.take(self.hand).forget(false, out);
            } else {
                let rank = (slot.value.matters(), slot.used, self.hand);
                weakest = Some(weakest.map_or(rank, |other| rank.min(other)));
            }
        }
        // Still full means that nothing was taken, so the place is still right.
        if let Some((.., position)) = weakest.filter(|_| self.slots.len() >= V::LIMIT) {
            self.take(position).forget(true, out);
        }
    }

    fn take(&mut self, position: usize) -> V {
        let slot = self.slots.swap_remove(position);
        self.positions.remove(&slot.key);
        if let Some(moved) = self.slots.get(position) {
            self.positions.insert(moved.key, position as u32);
        }
        slot.value
    }
}
