//! Counts things by a key, with the first of each as an example, in bounded memory.

use std::hash::Hash;

use foldhash::HashMap;

/// The most groups of one kind. Beyond it, only a few more are taken, and only those that the caller calls urgent.
const MAX_GROUPS: usize = 10_000;

pub struct Group<T> {
    pub count: u64,
    pub example: T,
}

/// In the order of their first appearance, so that nothing depends on hash order.
pub struct Groups<K, T> {
    index: HashMap<K, usize>,
    groups: Vec<Group<T>>,
    /// How many things found no room.
    pub omitted: u64,
}

impl<K, T> Default for Groups<K, T> {
    fn default() -> Self {
        Self { index: HashMap::default(), groups: Vec::new(), omitted: 0 }
    }
}

impl<K: Hash + Eq, T> Groups<K, T> {
    pub fn add(&mut self, key: K, is_urgent: bool, example: impl FnOnce() -> T) -> Option<&mut Group<T>> {
        let index = match self.index.get(&key) {
            Some(&index) => index,
            None if self.groups.len() >= MAX_GROUPS + if is_urgent { MAX_GROUPS / 10 } else { 0 } => {
                self.omitted += 1;
                return None;
            }
            None => {
                self.index.insert(key, self.groups.len());
                self.groups.push(Group { count: 0, example: example() });
                self.groups.len() - 1
            }
        };
        self.groups[index].count += 1;
        Some(&mut self.groups[index])
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut Group<T>> {
        self.index.get(key).map(|&index| &mut self.groups[index])
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Group<T>> {
        self.groups.iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_table_still_counts_its_groups_and_takes_what_is_urgent() {
        let mut groups = Groups::default();
        for key in (0..MAX_GROUPS + 5).chain([0]) {
            groups.add(key, false, || key);
        }
        assert!(groups.add(usize::MAX, true, || 0).is_some());
        assert_eq!((groups.omitted, groups.iter().count()), (5, MAX_GROUPS + 1));
        assert_eq!(groups.iter().next().map(|group| group.count), Some(2));
    }
}
