//! What `/livez` and `/readyz` say while the store is slow, silent or broken.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use auth5g::Node;
use auth5g::store::{Condition, Counter, Error, Key, Memory, Put, Record, Store, Table, Tag};
use tokio::sync::watch;
use tokio::time::timeout;

use crate::support::*;

#[derive(Clone, Copy, PartialEq)]
enum Mood {
    Well,
    Silent,
    Panicking,
    /// The sweep holds its thread, so it cannot be cancelled.
    Blocking,
}

/// A store whose opening and sweeping do as its mood says.
struct Moody {
    inner: Memory,
    mood: watch::Receiver<Mood>,
    blocked: watch::Sender<bool>,
}

impl Moody {
    fn new(mood: Mood) -> (Arc<Self>, watch::Sender<Mood>) {
        let (sender, mood) = watch::channel(mood);
        (
            Arc::new(Self { inner: Memory::default(), mood, blocked: watch::Sender::new(false) }),
            sender,
        )
    }

    async fn act(&self) {
        let mood = *self.mood.clone().wait_for(|mood| *mood != Mood::Silent).await.unwrap();
        assert!(mood != Mood::Panicking, "the test has the store panic");
        if mood == Mood::Blocking {
            self.blocked.send_replace(true);
            // The other tasks move to another thread, and this one stays until the test ends.
            tokio::task::block_in_place(|| {
                while self.mood.has_changed().is_ok() {
                    std::thread::sleep(Duration::from_millis(20));
                }
            });
        }
    }
}

#[async_trait]
impl Store for Moody {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        self.inner.get(key).await
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        self.inner.put(key, record, lifetime, condition).await
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        self.inner.take(key, tag).await
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        self.inner.count(key, counter).await
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        self.inner.rewrite(key, old, new).await
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        self.inner.keys(table).await
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.act().await;
        self.inner.sweep().await
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.act().await;
        self.inner.manifest().await
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        self.inner.set_manifest(manifest).await
    }

    fn is_shared(&self) -> bool {
        false
    }
}

async fn start_on(store: Arc<Moody>, admin: u16) -> Node {
    let toml = format!("server.admin = '127.0.0.1:{admin}'\nlimits.grace = '10ms'");
    Node::builder(config(&toml)).store(store).start().await.unwrap()
}

/// Waits until a page of the admin port has this status, and returns its text.
async fn until(admin: u16, page: &str, status: u16) -> String {
    let uri = format!("http://127.0.0.1:{admin}/{page}");
    let ask = async || {
        Http::default().try_send("GET", &uri, &[], "").await.ok().filter(|it| it.status == status)
    };
    let answer = eventually(&format!("{page} was {status}"), ask).await;
    String::from_utf8(answer.body.into()).unwrap()
}

#[tokio::test]
async fn a_node_whose_store_says_nothing_is_alive_but_not_ready() {
    let admin = free_port();
    let (store, mood) = Moody::new(Mood::Silent);
    let while_starting = async {
        until(admin, "livez", 200).await;
        assert_eq!(until(admin, "readyz", 503).await, "starting\n");
        mood.send_replace(Mood::Well);
    };
    let (_node, ()) = tokio::join!(start_on(store, admin), while_starting);
    until(admin, "readyz", 200).await;

    mood.send_replace(Mood::Silent);
    assert_eq!(until(admin, "readyz", 503).await, "the store has failed\n");
    until(admin, "livez", 200).await;
    mood.send_replace(Mood::Well);
    until(admin, "readyz", 200).await;
}

#[tokio::test]
async fn a_task_that_panics_fails_the_node() {
    let admin = free_port();
    let (store, mood) = Moody::new(Mood::Well);
    let node = start_on(store, admin).await;
    until(admin, "livez", 200).await;

    mood.send_replace(Mood::Panicking);
    let failure = timeout(PATIENCE, node.failed()).await.unwrap().to_string();
    assert!(failure.ends_with("keep_sweeping has panicked"), "{failure}");
    assert_eq!(until(admin, "livez", 503).await.trim(), failure);
    until(admin, "readyz", 503).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn shutdown_does_not_wait_for_ever_for_a_blocked_thread() {
    let (store, mood) = Moody::new(Mood::Well);
    let node = start_on(store.clone(), 0).await;
    mood.send_replace(Mood::Blocking);
    store.blocked.subscribe().wait_for(|is_blocked| *is_blocked).await.unwrap();
    timeout(PATIENCE, node.shutdown()).await.unwrap();
}
