//! Values under keys that go stale with them.
//!
//! It is a slot map with two things that `slotmap` lacks: a slot's address needs no load, so it can be prefetched, and a
//! value that is removed leaves its allocations to the next one.

use std::num::NonZeroU64;
use std::ops::{Index, IndexMut};

use crate::cache;

/// A place in its low half, and in its high half how many values that place has had.
pub(crate) trait Key: Copy + Eq {
    /// That of no value.
    const NONE: Self;

    fn from_bits(bits: NonZeroU64) -> Self;
    fn bits(self) -> u64;

    #[inline(always)]
    fn place(self) -> usize {
        self.bits() as u32 as usize
    }
}

macro_rules! key_type {
    ($name:ident) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(std::num::NonZeroU64);

        impl $crate::arena::Key for $name {
            const NONE: Self = Self(std::num::NonZeroU64::MAX);

            #[inline(always)]
            fn from_bits(bits: std::num::NonZeroU64) -> Self {
                Self(bits)
            }

            #[inline(always)]
            fn bits(self) -> u64 {
                self.0.get()
            }
        }
    };
}
pub(crate) use key_type;

const ONE_USE: NonZeroU64 = NonZeroU64::new(1 << 32).unwrap();

#[derive(Debug)]
pub(crate) struct Arena<K, T> {
    /// A vacant one has `K::NONE`.
    slots: Vec<(K, T)>,
    /// The last key of each vacant slot.
    vacant: Vec<K>,
}

impl<K, T> Default for Arena<K, T> {
    fn default() -> Self {
        Self { slots: Vec::new(), vacant: Vec::new() }
    }
}

impl<K: Key, T> Arena<K, T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.slots.len() - self.vacant.len()
    }

    /// The most values that it has had, rounded up. An iteration takes no more steps than this.
    #[inline]
    pub fn capacity(&self) -> usize {
        ((self.slots.len() | 3) + 1).next_power_of_two() - 1
    }

    #[inline(always)]
    pub fn get(&self, key: K) -> Option<&T> {
        self.slots.get(key.place()).filter(|slot| slot.0 == key).map(|slot| &slot.1)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, key: K) -> Option<&mut T> {
        self.slots.get_mut(key.place()).filter(|slot| slot.0 == key).map(|slot| &mut slot.1)
    }

    #[inline(always)]
    pub fn prefetch(&self, key: K) {
        self.slots.get(key.place()).into_iter().for_each(cache::fetch);
    }

    pub fn iter(&self) -> impl Iterator<Item = (K, &T)> {
        self.slots.iter().filter(|slot| slot.0 != K::NONE).map(|slot| (slot.0, &slot.1))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.iter().map(|(_, value)| value)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().filter(|slot| slot.0 != K::NONE).map(|slot| &mut slot.1)
    }

    pub fn insert(&mut self, value: T) -> K {
        let Some(key) = self.next_key() else { return self.grow(value) };
        self.slots[key.place()] = (key, value);
        key
    }

    /// Takes a slot into use. It has what its last user left, or else `blank()`.
    #[inline(always)]
    pub fn occupy(&mut self, blank: fn() -> T) -> (K, &mut T) {
        let key = self.next_key().unwrap_or_else(|| self.grow_with(blank));
        let slot = &mut self.slots[key.place()];
        slot.0 = key;
        (key, &mut slot.1)
    }

    #[inline(always)]
    fn next_key(&mut self) -> Option<K> {
        let last = self.vacant.pop()?;
        let next = last.bits().checked_add(ONE_USE.get()).and_then(NonZeroU64::new);
        Some(K::from_bits(next.unwrap_or(ONE_USE | last.place() as u64)))
    }

    #[cold]
    #[inline(never)]
    fn grow_with(&mut self, blank: fn() -> T) -> K {
        self.grow(blank())
    }

    fn grow(&mut self, value: T) -> K {
        let key = K::from_bits(ONE_USE | self.slots.len() as u64);
        self.slots.push((key, value));
        key
    }

    /// Frees a slot, and gives its value to be tidied for the next user.
    #[inline(always)]
    pub fn vacate(&mut self, key: K) -> Option<&mut T> {
        let slot = self.slots.get_mut(key.place()).filter(|slot| slot.0 == key)?;
        slot.0 = K::NONE;
        self.vacant.push(key);
        Some(&mut slot.1)
    }
}

impl<K: Key, T> Index<K> for Arena<K, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, key: K) -> &T {
        self.get(key).unwrap_or_else(|| stale())
    }
}

impl<K: Key, T> IndexMut<K> for Arena<K, T> {
    #[inline(always)]
    fn index_mut(&mut self, key: K) -> &mut T {
        self.get_mut(key).unwrap_or_else(|| stale())
    }
}

#[cold]
fn stale() -> ! {
    panic!("a key has outlived its value")
}

/// More about some values of an [`Arena`]. An entry gives way to that of the next value in its slot.
#[derive(Debug)]
pub(crate) struct Annex<K, T>(Vec<(K, T)>);

impl<K, T> Default for Annex<K, T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Key, T: Default> Annex<K, T> {
    #[inline(always)]
    pub fn get(&self, key: K) -> Option<&T> {
        self.0.get(key.place()).filter(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, key: K) -> Option<&mut T> {
        self.0.get_mut(key.place()).filter(|entry| entry.0 == key).map(|entry| &mut entry.1)
    }

    #[inline(always)]
    pub fn prefetch(&self, key: K) {
        self.0.get(key.place()).into_iter().for_each(cache::fetch);
    }

    /// The entry of a key that is in use, which begins as the default.
    #[inline]
    pub fn entry(&mut self, key: K) -> &mut T {
        if self.0.len() <= key.place() {
            std::hint::cold_path();
            self.0.resize_with(key.place() + 1, || (K::NONE, T::default()));
        }
        let entry = &mut self.0[key.place()];
        if entry.0 != key {
            *entry = (key, T::default());
        }
        &mut entry.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    key_type!(TestKey);

    #[test]
    fn a_key_goes_stale_and_its_slot_is_used_again() {
        let (mut arena, mut annex) = (Arena::<TestKey, Vec<u8>>::default(), Annex::<TestKey, u8>::default());
        let (first, second) = (arena.insert(vec![1]), arena.insert(vec![2]));
        *annex.entry(first) = 7;
        assert_eq!((arena.vacate(first).cloned(), arena.vacate(first).cloned()), (Some(vec![1]), None));
        assert_eq!(arena.iter().collect::<Vec<_>>(), [(second, &vec![2])]);

        let (third, left) = arena.occupy(Vec::new);
        assert_eq!(*left, [1]);
        assert_eq!(
            (arena.get(first), arena.get(TestKey::NONE), arena.len(), arena.slots.len()),
            (None, None, 2, 2)
        );
        assert_eq!((annex.get(third).copied(), *annex.entry(third), annex.get(first)), (None, 0, None));
    }

    #[test]
    fn a_slot_outlasts_its_count_of_uses() {
        let last = TestKey::from_bits(NonZeroU64::new(u64::from(u32::MAX) << 32).unwrap());
        let mut arena = Arena { slots: vec![(last, 'a')], vacant: Vec::new() };
        arena.vacate(last);
        let next = arena.insert('b');
        assert_eq!((arena.get(last), arena.get(next), arena.slots.len()), (None, Some(&'b'), 1));
    }
}
