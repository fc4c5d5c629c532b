//! The disk store's writer, and its log, which only many megabytes of writes make it compact.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use auth5g::store::{Condition, Counter, Disk, Error, Key, Memory, Record, Store, Table};
use futures::future::join_all;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::files;

const NAMES: usize = 1500;
const VALUE_OCTETS: usize = 4000;

fn key(number: usize) -> Key {
    Key { table: Table::ALL[2], name: number.to_string() }
}

fn record(octet: u8) -> Record {
    Record { tag: [octet; 16], value: vec![octet; VALUE_OCTETS] }
}

async fn change(store: &dyn Store, number: usize, choice: u8) -> (Option<Record>, Option<u32>) {
    let key = key(number);
    match choice % 8 {
        0 => (store.take(&key, None).await.unwrap(), None),
        1 => store.count(&key, Counter::Sor).await.unwrap().unzip(),
        _ => {
            store.put(&key, record(choice), None, Condition::Always).await.unwrap();
            (None, None)
        }
    }
}

async fn contents(store: &dyn Store) -> (BTreeSet<String>, Vec<Option<Record>>) {
    let names = store.keys(key(0).table).await.unwrap().into_iter().map(|key| key.name);
    let records = (0..NAMES).map(async |number| store.get(&key(number)).await.unwrap());
    (names.collect(), join_all(records).await)
}

/// Between two writes, the files are what a crash would leave.
fn crash(disk: Disk, folder: &Path) -> Disk {
    let left = files::snapshot(folder);
    drop(disk);
    files::restore(folder, &left);
    Disk::open(folder).unwrap()
}

/// About 30 MB are written to keep 5 MB, so there are several compactions, and crashes meet them.
#[tokio::test]
async fn it_agrees_with_the_memory_store_through_compactions_and_crashes() {
    let folder = tempfile::tempdir().unwrap();
    let model = Memory::default();
    let mut disk = Disk::open(folder.path()).unwrap();
    let mut random = StdRng::seed_from_u64(8);
    for round in 1..=500 {
        let changes = (0..20).map(|_| (random.random_range(0..NAMES), random.random::<u8>()));
        let changes = BTreeMap::from_iter(changes);
        let apply = async |store: &dyn Store| {
            join_all(changes.iter().map(|(number, choice)| change(store, *number, *choice))).await
        };
        assert!(apply(&disk).await == apply(&model).await, "round {round}");
        if [60, 230, 245, 290, 333, 400].contains(&round) {
            assert!(contents(&disk).await == contents(&model).await, "round {round}");
            disk = crash(disk, folder.path());
            assert!(contents(&disk).await == contents(&model).await, "after round {round}");
        }
    }
    drop(disk);
    assert!(!folder.path().join("00000003.log").exists(), "too little was compacted");
    let disk = Disk::open(folder.path()).unwrap();
    assert!(contents(&disk).await == contents(&model).await);
}

#[tokio::test]
async fn a_damaged_record_can_be_replaced_or_removed_but_not_read_or_counted() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Disk::open(folder.path()).unwrap();
    change(&disk, 0, 0x54).await;
    join_all([change(&disk, 0, 0x52), change(&disk, 1, 0x53), change(&disk, 2, 0x52)]).await;
    let mut left = files::snapshot(folder.path());
    drop(disk);

    for content in left.values_mut() {
        files::positions(content, &[0x52; 64]).into_iter().for_each(|at| content[at] ^= 1);
    }
    files::restore(folder.path(), &left);
    let disk = Disk::open(folder.path()).unwrap();
    assert!(matches!(disk.get(&key(0)).await, Err(Error::Damaged(_))));
    assert!(matches!(disk.count(&key(0), Counter::Sor).await, Err(Error::Damaged(_))));
    assert_eq!(disk.get(&key(1)).await.unwrap(), Some(record(0x53)));

    disk.put(&key(0), record(2), None, Condition::Absent).await.unwrap();
    assert_eq!(disk.get(&key(0)).await.unwrap(), Some(record(2)));
    assert_eq!(disk.take(&key(2), None).await.unwrap(), None);
    assert_eq!(disk.get(&key(2)).await.unwrap(), None);
}

#[test]
fn callers_on_several_runtimes_or_on_none_all_hear_back() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Disk::open(folder.path()).unwrap();
    futures::executor::block_on(change(&disk, 0, 2));
    let counts = || join_all((0..50).map(|_| change(&disk, 0, 1)));
    let runtime = || tokio::runtime::Builder::new_current_thread().build().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| futures::executor::block_on(counts()));
        scope.spawn(|| runtime().block_on(counts()));
        scope.spawn(|| runtime().block_on(counts()));
    });
    assert_eq!(runtime().block_on(change(&disk, 0, 1)).1, Some(151));
}
