//! A full outer join of what two releases hold.

use std::collections::{BTreeMap, HashMap, VecDeque};

/// What the old and the new release hold under one key.
#[derive(Debug, PartialEq)]
pub(super) enum Pair<T> {
    Removed(T),
    Kept(T, T),
    Added(T),
}

impl<T> Pair<T> {
    /// What the new release holds, or else what the old one held.
    pub(super) fn latest(&self) -> &T {
        let (Self::Removed(latest) | Self::Kept(_, latest) | Self::Added(latest)) = self;
        latest
    }
}

/// Matches up what two releases hold under the same keys, in the order of the keys. If a release
/// has a key twice, its last value counts.
pub(super) fn pairs<K: Ord, T>(
    old: impl IntoIterator<Item = (K, T)>,
    new: impl IntoIterator<Item = (K, T)>,
) -> BTreeMap<K, Pair<T>> {
    let mut old: BTreeMap<K, T> = old.into_iter().collect();
    let new: BTreeMap<K, T> = new.into_iter().collect();
    let mut all = BTreeMap::new();
    for (key, new_value) in new {
        let pair = match old.remove(&key) {
            Some(old_value) => Pair::Kept(old_value, new_value),
            None => Pair::Added(new_value),
        };
        all.insert(key, pair);
    }
    for (key, old_value) in old {
        all.insert(key, Pair::Removed(old_value));
    }
    all
}

/// Matches up things that have no one key which outlasts a release.
///
/// Each thing comes with `N` keys, the most telling first. Those that one key leaves unmatched are
/// tried by the next. An empty key matches nothing.
pub(super) fn best_pairs<T, const N: usize>(
    mut old: Vec<([String; N], T)>,
    mut new: Vec<([String; N], T)>,
) -> Vec<Pair<T>> {
    let mut all = Vec::new();
    for round in 0..N {
        let mut candidates: HashMap<String, VecDeque<usize>> = HashMap::new();
        for (index, (keys, _)) in old.iter().enumerate() {
            if !keys[round].is_empty() {
                candidates.entry(keys[round].clone()).or_default().push_back(index);
            }
        }
        let mut unmatched: Vec<_> = old.into_iter().map(Some).collect();
        for (keys, thing) in std::mem::take(&mut new) {
            let index = candidates.get_mut(&keys[round]).and_then(VecDeque::pop_front);
            match index.and_then(|index| unmatched[index].take()) {
                Some((_, former)) => all.push(Pair::Kept(former, thing)),
                None => new.push((keys, thing)),
            }
        }
        old = unmatched.into_iter().flatten().collect();
    }
    all.extend(old.into_iter().map(|(_, thing)| Pair::Removed(thing)));
    all.extend(new.into_iter().map(|(_, thing)| Pair::Added(thing)));
    all
}

#[cfg(test)]
mod tests {
    use super::{Pair, best_pairs, pairs};

    #[test]
    fn a_later_key_matches_only_what_is_left() {
        let keyed = |first: &str, second: &str, thing| ([first.into(), second.into()], thing);
        let old = vec![keyed("a", "x", 1), keyed("b", "x", 2), keyed("", "y", 3)];
        let new = vec![keyed("c", "x", 4), keyed("a", "z", 5), keyed("", "z", 6)];
        let expected = [Pair::Kept(1, 5), Pair::Kept(2, 4), Pair::Removed(3), Pair::Added(6)];
        assert_eq!(best_pairs(old, new), expected);
    }

    #[test]
    fn every_key_appears_once_with_its_last_values() {
        let all = pairs([("b", 1), ("a", 2)], [("c", 3), ("b", 4), ("b", 5)]);
        let expected = [("a", Pair::Removed(2)), ("b", Pair::Kept(1, 5)), ("c", Pair::Added(3))];
        assert_eq!(Vec::from_iter(all), expected);
    }
}
