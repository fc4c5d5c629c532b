//! A full outer join of what two releases hold.

use std::collections::BTreeMap;

/// What the old and the new release hold under one key.
#[derive(Debug, PartialEq)]
pub(super) enum Pair<T> {
    Removed(T),
    Kept(T, T),
    Added(T),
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

#[cfg(test)]
mod tests {
    use super::{Pair, pairs};

    #[test]
    fn every_key_appears_once_with_its_last_values() {
        let all = pairs([("b", 1), ("a", 2)], [("c", 3), ("b", 4), ("b", 5)]);
        let expected = [("a", Pair::Removed(2)), ("b", Pair::Kept(1, 5)), ("c", Pair::Added(3))];
        assert_eq!(Vec::from_iter(all), expected);
    }
}
