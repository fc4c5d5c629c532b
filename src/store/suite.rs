//! The tests that every [`Store`] must pass.
//!
//! They use only the trait, so the built-in back ends and a vendor's own are held to the same
//! rules. Call [`run`] from a test; `examples/own_store.rs` shows how.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

use futures::future::try_join_all;

use super::error::Error;
use super::interface::{Condition, Counter, Insert, Key, Put, Record, Store, Table, Tag};

/// How many callers race for one key.
const RACERS: u8 = 32;
/// A lifetime whose end the suite waits for.
const BRIEF: Duration = Duration::from_millis(200);
/// A lifetime that outlasts the suite.
const LONG: Duration = Duration::from_secs(3600);

/// Runs the suite on an empty store, which it leaves with test data in it.
///
/// # Panics
///
/// When the store breaks a rule of the interface.
pub async fn run(store: Arc<dyn Store>) -> Result<(), Error> {
    assert_eq!(store.manifest().await?, None, "the store is not empty");
    store.set_manifest(b"first, and longer").await?;
    store.set_manifest(b"second").await?;
    assert_eq!(store.manifest().await?.as_deref(), Some(&b"second"[..]));

    room(&*store).await?;
    insertion(&*store).await?;
    for table in [Table::RUNS, Table::SECURITY_CONTEXTS] {
        conditions(&*store, &key(table, "conditions")).await?;
        swapping(&*store, &key(table, "swapping")).await?;
        counters(&*store, &key(table, "counters")).await?;
        races(&*store, &key(table, "races")).await?;
        sizes(&*store, &key(table, &"Az-9".repeat(16))).await?;
        expiry(&*store, table).await?;
    }
    tables(&*store).await?;
    listing(&*store).await
}

fn key(table: Table, name: &str) -> Key {
    Key { table, name: name.to_owned() }
}

fn record(version: u8) -> Record {
    Record { tag: [version; 16], value: (0..=255).chain([version]).collect() }
}

async fn insertion(store: &dyn Store) -> Result<(), Error> {
    let key = key(Table::RUNS, "insertion");
    let insert =
        async |version, limit| store.insert(&key, record(version), Some(LONG), limit).await;
    assert_eq!(insert(1, 0).await?, Insert::Full);
    assert_eq!(insert(2, 1_000_000).await?, Insert::Stored);
    assert_eq!(insert(3, 1_000_000).await?, Insert::Occupied);
    assert_eq!(insert(4, 0).await?, Insert::Occupied);
    assert_eq!(store.take(&key, None).await?, Some(record(2)));
    Ok(())
}

async fn swapping(store: &dyn Store, key: &Key) -> Result<(), Error> {
    assert!(!store.swap(key, &record(1), record(2), None).await?);
    store.put(key, record(1), None, Condition::Absent).await?;
    assert!(store.swap(key, &record(1), record(2), None).await?);
    assert!(!store.swap(key, &record(1), record(3), None).await?);
    assert_eq!(store.take(key, None).await?, Some(record(2)));
    Ok(())
}

async fn conditions(store: &dyn Store, key: &Key) -> Result<(), Error> {
    let put = async |version, condition| store.put(key, record(version), None, condition).await;
    assert_eq!(store.get(key).await?, None);
    assert_eq!(put(1, Condition::Tagged([1; 16])).await?, Put::Refused);
    assert_eq!(put(1, Condition::Absent).await?, Put::Stored(None));
    assert_eq!(put(2, Condition::Absent).await?, Put::Refused);
    assert_eq!(put(2, Condition::Tagged([9; 16])).await?, Put::Refused);
    assert_eq!(put(2, Condition::Tagged([1; 16])).await?, Put::Stored(Some(record(1))));
    assert_eq!(put(3, Condition::Always).await?, Put::Stored(Some(record(2))));
    assert_eq!(store.get(key).await?, Some(record(3)));
    assert!(store.keys(key.table).await?.contains(key));

    assert_eq!(store.take(key, Some([2; 16])).await?, None, "an old tag takes nothing");
    assert_eq!(store.take(key, Some([3; 16])).await?, Some(record(3)));
    assert_eq!(store.take(key, None).await?, None);
    assert!(!store.rewrite(key, &record(3).value, b"new".to_vec()).await?);
    assert!(!store.keys(key.table).await?.contains(key));
    Ok(())
}

async fn counters(store: &dyn Store, key: &Key) -> Result<(), Error> {
    let count =
        async |counter| Ok::<_, Error>(store.count(key, counter).await?.map(|(_, count)| count));
    assert_eq!(count(Counter::Sor).await?, None, "counting makes no record");
    store.put(key, record(1), None, Condition::Always).await?;
    assert_eq!(store.count(key, Counter::Sor).await?, Some((record(1), 1)));
    assert_eq!(count(Counter::Sor).await?, Some(2));
    assert_eq!(count(Counter::Upu).await?, Some(1), "counters are separate");

    store.put(key, record(1), None, Condition::Always).await?;
    assert_eq!(count(Counter::Sor).await?, Some(3), "a repeated write keeps the counters");
    assert!(!store.rewrite(key, b"stale", b"new".to_vec()).await?);
    assert!(store.rewrite(key, &record(1).value, b"new".to_vec()).await?);
    assert_eq!(
        store.count(key, Counter::Sor).await?,
        Some((Record { tag: [1; 16], value: b"new".to_vec() }, 4))
    );

    store.put(key, record(2), None, Condition::Always).await?;
    assert_eq!(
        (count(Counter::Sor).await?, count(Counter::Upu).await?),
        (Some(1), Some(1)),
        "a new tag resets both"
    );
    store.take(key, None).await?;
    store.put(key, record(2), None, Condition::Always).await?;
    assert_eq!(count(Counter::Sor).await?, Some(1), "the counters go with their record");
    Ok(())
}

async fn races(store: &dyn Store, key: &Key) -> Result<(), Error> {
    let puts =
        try_join_all((0..RACERS).map(|n| store.put(key, record(n), None, Condition::Absent)))
            .await?;
    assert_eq!(puts.iter().filter(|put| **put != Put::Refused).count(), 1, "one writer wins");

    let counts = try_join_all((0..RACERS).map(|_| store.count(key, Counter::Upu))).await?;
    let counts: BTreeSet<_> = counts.into_iter().flatten().map(|(_, count)| count).collect();
    assert_eq!(counts, (1..=u32::from(RACERS)).collect(), "no count repeats");

    // Each count is of the record that comes with it, wherever a replacement falls among them.
    let count_some = || try_join_all((0..RACERS).map(|_| store.count(key, Counter::Sor)));
    let replace = store.put(key, record(RACERS), None, Condition::Always);
    let (before, _, after) = futures::try_join!(count_some(), replace, count_some())?;
    let mut counts = BTreeMap::<Tag, Vec<u32>>::new();
    for (record, count) in before.into_iter().chain(after).flatten() {
        counts.entry(record.tag).or_default().push(count);
    }
    for mut counts in counts.into_values() {
        counts.sort();
        assert!(counts.iter().copied().eq(1..=counts.len() as u32), "no count repeats: {counts:?}");
    }

    let tagged = Condition::Tagged(record(RACERS).tag);
    let puts = try_join_all((0..RACERS).map(|n| store.put(key, record(n), None, tagged))).await?;
    assert_eq!(puts.iter().filter(|put| **put != Put::Refused).count(), 1, "one replacement wins");

    let taken = try_join_all((0..RACERS).map(|_| store.take(key, None))).await?;
    assert_eq!(taken.iter().flatten().count(), 1, "one taker wins");
    Ok(())
}

/// Stores the smallest and the largest value. The largest is a notification whose payload is as
/// long as a request may be.
async fn sizes(store: &dyn Store, key: &Key) -> Result<(), Error> {
    for size in [1, 1 << 18] {
        let record = Record { tag: [0; 16], value: (0..size).map(|n| (n % 251) as u8).collect() };
        store.put(key, record.clone(), None, Condition::Always).await?;
        assert_eq!(store.get(key).await?, Some(record), "a value comes back as it was");
    }
    Ok(())
}

async fn expiry(store: &dyn Store, table: Table) -> Result<(), Error> {
    let brief = key(table, "brief");
    let reused = key(table, "reused");
    let renewed = key(table, "renewed");
    let lasting = key(table, "lasting");
    for key in [&brief, &reused, &renewed] {
        store.put(key, record(1), Some(BRIEF), Condition::Always).await?;
        store.count(key, Counter::Sor).await?;
    }
    store.rewrite(&brief, &record(1).value, b"rewritten".to_vec()).await?;
    store.put(&renewed, record(2), None, Condition::Always).await?;
    store.put(&lasting, record(1), Some(LONG), Condition::Always).await?;

    tokio::time::sleep(2 * BRIEF).await;
    assert_eq!(store.get(&brief).await?, None, "an expired record is absent");
    assert_eq!(store.count(&brief, Counter::Sor).await?, None);
    assert_eq!(store.take(&brief, None).await?, None);
    assert_eq!(store.put(&reused, record(1), None, Condition::Absent).await?, Put::Stored(None));
    assert_eq!(store.count(&reused, Counter::Sor).await?, Some((record(1), 1)));

    store.sweep().await?;
    assert!(!store.keys(brief.table).await?.contains(&brief), "a sweep frees what has expired");
    assert_eq!(store.get(&renewed).await?, Some(record(2)), "the last lifetime counts");
    for key in [&reused, &lasting] {
        assert_eq!(store.get(key).await?, Some(record(1)), "a sweep leaves what is alive");
    }
    Ok(())
}

async fn tables(store: &dyn Store) -> Result<(), Error> {
    let keys: Vec<_> = Table::ALL.iter().map(|table| key(*table, "same")).collect();
    for (key, version) in keys.iter().zip(0..) {
        let put = store.put(key, record(version), None, Condition::Absent).await?;
        assert_eq!(put, Put::Stored(None), "tables are separate");
    }
    for (key, version) in keys.iter().zip(0..) {
        assert!(store.keys(key.table).await?.contains(key));
        assert_eq!(store.take(key, None).await?, Some(record(version)));
    }
    Ok(())
}

/// Lists more keys than a back end is likely to fetch at once. A record that is left out of the
/// list would be left out of a key rotation.
async fn listing(store: &dyn Store) -> Result<(), Error> {
    let table = Table::ANCHOR_KEYS;
    let keys: Vec<_> = (0..2500).map(|n| Key { table, name: format!("listed-{n}") }).collect();
    for some in keys.chunks(100) {
        try_join_all(some.iter().map(|key| store.put(key, record(1), None, Condition::Absent)))
            .await?;
    }
    let listed = HashSet::<Key>::from_iter(store.keys(table).await?);
    assert!(listed == HashSet::from_iter(keys), "every key of the table is listed, and no other");
    Ok(())
}

async fn room(store: &dyn Store) -> Result<(), Error> {
    const LIMIT: usize = 64;
    let put = async |key: &Key| store.put(key, record(1), Some(LONG), Condition::Room(LIMIT)).await;
    let keys = (0..8 * LIMIT).map(|n| Key { table: Table::RUNS, name: format!("room-{n}") });
    let mut stored = Vec::new();
    let mut refused = Vec::new();
    for key in keys {
        match put(&key).await? {
            Put::Stored(_) => stored.push(key),
            Put::Refused => refused.push(key),
        }
    }
    assert!(
        (LIMIT / 2..=2 * LIMIT).contains(&stored.len()),
        "{} records for a limit of {LIMIT}",
        stored.len()
    );
    assert_ne!(put(&stored[0]).await?, Put::Refused, "a full table still takes a replacement");

    try_join_all(stored.iter().map(|key| store.take(key, None))).await?;
    assert_eq!(put(&refused[0]).await?, Put::Stored(None), "taking makes room");
    store.take(&refused[0], None).await?;

    let expiring =
        stored.iter().map(|key| store.put(key, record(1), Some(BRIEF), Condition::Always));
    try_join_all(expiring).await?;
    tokio::time::sleep(2 * BRIEF).await;
    store.sweep().await?;
    assert_eq!(put(&refused[0]).await?, Put::Stored(None), "expiry makes room");
    Ok(())
}
