//! The live calls of one link, by reference.
//!
//! It is a table with linear probing, in place of a `HashMap`: a lookup reads one cache line, which can be prefetched.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::CallKey;
use super::link::Reference;
use crate::arena::Key;
use crate::cache;

type Entry = (Reference, CallKey);

const VACANT: Entry = (Reference::circuit(0), CallKey::NONE);
const FEWEST_SLOTS: usize = 4;

#[derive(Debug, Default)]
pub(super) struct Directory {
    /// None, or a power of two of which at most half are in use.
    slots: Vec<Entry>,
    len: usize,
    /// So that no capture can choose references that collide.
    seed: u64,
}

impl Directory {
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The most calls that it has had, rounded up.
    pub fn capacity(&self) -> usize {
        self.slots.len() / 2
    }

    /// In no set order.
    pub fn calls(&self) -> impl Iterator<Item = CallKey> {
        self.slots.iter().map(|entry| entry.1).filter(|&key| key != CallKey::NONE)
    }

    #[inline(always)]
    fn home(&self, index: Reference) -> usize {
        cache::place_among(self.slots.len(), index.bits() ^ self.seed)
    }

    #[inline(always)]
    fn after(&self, place: usize) -> usize {
        (place + 1) & (self.slots.len() - 1)
    }

    /// Where the reference is, with its call, or else where it would go.
    #[inline(always)]
    fn find(&self, index: Reference) -> (usize, Option<CallKey>) {
        let mut place = self.home(index);
        while let Some(&(other, key)) = self.slots.get(place).filter(|entry| entry.1 != CallKey::NONE) {
            if other == index {
                return (place, Some(key));
            }
            place = self.after(place);
        }
        (place, None)
    }

    #[inline(always)]
    pub fn get(&self, index: Reference) -> Option<CallKey> {
        self.find(index).1
    }

    #[inline(always)]
    pub fn prefetch(&self, index: Reference) {
        self.slots.get(self.home(index)).into_iter().for_each(cache::fetch_start);
    }

    #[inline]
    pub fn insert(&mut self, index: Reference, key: CallKey) {
        if self.len == self.capacity() {
            self.grow();
        }
        let (place, earlier) = self.find(index);
        self.len += usize::from(earlier.is_none());
        self.slots[place] = (index, key);
    }

    #[cold]
    fn grow(&mut self) {
        self.seed = RandomState::default().hash_one(self.len);
        let room = vec![VACANT; FEWEST_SLOTS.max(2 * self.slots.len())];
        for entry in std::mem::replace(&mut self.slots, room).into_iter().filter(|&entry| entry != VACANT) {
            let (place, _) = self.find(entry.0);
            self.slots[place] = entry;
        }
    }

    /// Later entries move up into the hole, unless that would put them before their home.
    #[inline]
    pub fn remove(&mut self, index: Reference) {
        let (mut hole, Some(_)) = self.find(index) else { return };
        let (mut next, mask) = (self.after(hole), self.slots.len() - 1);
        while self.slots[next].1 != CallKey::NONE {
            let behind = |place: usize| next.wrapping_sub(place) & mask;
            if behind(self.home(self.slots[next].0)) >= behind(hole) {
                (self.slots[hole], hole) = (self.slots[next], next);
            }
            next = self.after(next);
        }
        self.slots[hole] = VACANT;
        self.len -= 1;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::num::NonZeroU64;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_agrees_with_a_map(steps in prop::collection::vec((any::<bool>(), 0..40u32), 0..400)) {
            let (mut directory, mut map) = (Directory::default(), HashMap::new());
            // Cubes are uneven enough to collide.
            let reference = |number: u32| Reference::circuit(number.pow(3));
            for (serial, (inserts, number)) in (1..).zip(steps) {
                if inserts {
                    let key = CallKey::from_bits(NonZeroU64::new(serial).unwrap());
                    directory.insert(reference(number), key);
                    map.insert(number, key);
                } else {
                    directory.remove(reference(number));
                    map.remove(&number);
                }
                for number in 0..40 {
                    prop_assert_eq!(directory.get(reference(number)), map.get(&number).copied());
                }
                prop_assert_eq!((directory.calls().count(), directory.len), (map.len(), map.len()));
            }
        }
    }
}
