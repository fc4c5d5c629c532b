//! A disk that stops answering.

use std::time::Duration;

use futures::executor::block_on;
use futures::future::join_all;

use super::disk::Simulated;
use super::workload::{key, record};
use crate::store::disk::queue::CAPACITY;
use crate::store::{Condition, Disk, Error, Put, Store};

async fn put(store: &Disk, number: usize) -> Result<Put, Error> {
    store.put(&key(number), record(1), None, Condition::Always).await
}

fn store_on(disk: &Simulated) -> Disk {
    Disk::on(disk.volume(), Duration::from_millis(300)).unwrap()
}

fn assert_hung<T: std::fmt::Debug>(result: Result<T, Error>) {
    let is_hung = matches!(&result, Err(Error::Unavailable(why)) if why.contains("not answered"));
    assert!(is_hung, "{result:?}");
}

fn comes_back(store: &Disk) {
    let is_back = |_| {
        std::thread::sleep(Duration::from_millis(10));
        block_on(store.sweep()).is_ok()
    };
    assert!((0..3000).any(is_back));
}

#[test]
fn every_caller_is_released_and_service_resumes_with_the_disk() {
    let disk = Simulated::default();
    let store = store_on(&disk);
    block_on(put(&store, 0)).unwrap();

    disk.state().is_hung = true;
    let callers = (1..CAPACITY + 2000).map(|number| put(&store, number));
    block_on(join_all(callers)).into_iter().for_each(assert_hung);
    assert_hung(block_on(store.sweep()));
    assert_hung(block_on(store.manifest()));
    assert_eq!(block_on(store.get(&key(0))).unwrap(), Some(record(1)), "it is in the cache");
    assert_eq!(block_on(store.get(&key(1))).unwrap(), None, "it is not synced");

    disk.release();
    comes_back(&store);
    assert_eq!(block_on(put(&store, 0)).unwrap(), Put::Stored(Some(record(1))));
}

#[test]
fn a_read_that_hangs_makes_the_store_unready_too() {
    let disk = Simulated::default();
    let store = store_on(&disk);
    block_on(put(&store, 0)).unwrap();
    disk.state().is_cold = true;
    disk.state().is_hung = true;
    assert_hung(block_on(store.get(&key(0))));
    assert_hung(block_on(store.sweep()));

    disk.release();
    comes_back(&store);
    assert_eq!(block_on(store.get(&key(0))).unwrap(), Some(record(1)));
}

#[test]
fn a_store_can_be_dropped_while_it_hangs_in_opening_or_in_closing() {
    for is_open in [false, true] {
        let disk = Simulated::default();
        let store = store_on(&disk);
        if is_open {
            block_on(put(&store, 0)).unwrap();
        }
        disk.state().is_hung = true;
        if !is_open {
            assert_hung(block_on(store.get(&key(0))));
        }
        drop(store);
        disk.release();
    }
}
