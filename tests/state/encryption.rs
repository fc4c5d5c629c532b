//! Keys at rest, their rotation, and stores that must be refused untouched.

use std::fs;
use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use auth5g::Node;
use auth5g::sbi::Cause;
use auth5g::store::{Condition, Counter, Error, Key, Memory, Put, Record, Store, Table, Tag};
use tokio::sync::Semaphore;

use crate::common::eventually;
use crate::crashes::kills;
use crate::facts::{Fact, is_store_failure};
use crate::files;
use crate::redis_server::RedisServer;
use crate::site::Site;

fn key(number: u8) -> String {
    hex::encode([number; 32])
}

pub fn with_keys(numbers: &[u8]) -> String {
    format!("store.encryption_keys = {:?}", numbers.iter().map(|n| key(*n)).collect::<Vec<_>>())
}

#[tokio::test]
async fn no_key_or_identity_can_be_read_from_an_encrypted_store() {
    for encrypted in [false, true] {
        let site = Site::new().await;
        let redis = RedisServer::start().await;
        fs::write(site.path("key"), key(1) + "\n").unwrap();
        let toml = if encrypted { "store.encryption_key_files = ['key']" } else { "" };
        for (store, folder) in [(site.disk(), &*site.folder()), (redis.url(), redis.folder())] {
            let server = site.serve(&store, toml).await;
            let facts = site.reach(&[&server]).new_facts().await;
            let output = server.process.output();
            assert_eq!(output.contains("stored keys are not encrypted"), !encrypted);
            assert!(!output.contains(&key(1)));
            drop(server);

            let [Fact::Key(held), .., Fact::Uav(uav)] = &facts[..] else { panic!() };
            let k_akma = auth5g::keys::k_akma(&held.k_ausf, &held.supi);
            let identities = [&held.supi, &uav.gpsi].map(String::as_bytes);
            for secret in [&held.k_ausf.expose()[..], k_akma.expose()].into_iter().chain(identities)
            {
                assert_eq!(files::shows(folder, secret), !encrypted, "{store}");
            }
            assert!(!files::shows(folder, &[1; 32]));
        }
    }
}

#[tokio::test]
async fn a_plain_store_is_encrypted_and_its_key_rotated() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    for store in [site.disk(), redis.url()] {
        let mut facts = Vec::new();
        for keys in [&[][..], &[1], &[2, 1], &[2]] {
            let mut server = site.serve(&store, &with_keys(keys)).await;
            if keys == [1] || keys == [2, 1] {
                server.process.says(r#"encrypting the stored records table="kausf" done=0"#).await;
            }
            let core = site.reach(&[&server]);
            core.check_all(&mut facts).await;
            facts.extend(core.new_facts().await);
            server.stop().await;
        }
        assert!(site.refusal(&store, &with_keys(&[1])).await.contains("not among the configured"));
    }
}

#[tokio::test]
async fn a_rotation_can_be_cut_short_at_any_point() {
    let site = Site::new().await;
    let server = site.serve(&site.disk(), &with_keys(&[0])).await;
    let core = site.reach(&[&server]);
    let mut facts = Vec::new();
    for _ in 0..10 {
        facts.extend(core.new_facts().await);
    }
    drop(server);

    let started = Instant::now();
    site.serve(&site.disk(), &with_keys(&[1, 0])).await;
    let usual = started.elapsed();
    for round in 0..kills(10) {
        let keys = if round % 2 == 0 { [2, 1] } else { [1, 2] };
        let _killed = site.launch(&site.disk(), &with_keys(&keys));
        tokio::time::sleep(usual.mul_f64(rand::random())).await;
    }
    site.serve(&site.disk(), &with_keys(&[2, 1])).await;
    let server = site.serve(&site.disk(), &with_keys(&[2])).await;
    site.reach(&[&server]).check_all(&mut facts).await;
}

#[tokio::test]
async fn replicas_rotate_one_at_a_time_in_three_steps() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let serve = async |keys: &[u8]| site.serve(&redis.url(), &with_keys(keys)).await;
    let mut replicas = vec![serve(&[1]).await, serve(&[1]).await];
    let mut facts = Vec::new();
    for keys in [&[1, 2][..], &[2, 1], &[2]] {
        for _ in 0..2 {
            replicas.remove(0).stop().await;
            replicas.push(serve(keys).await);
            for replica in &replicas {
                let core = site.reach(&[replica]);
                core.check_all(&mut facts).await;
                facts.push(Fact::Key(core.new_key().await.unwrap()));
            }
        }
    }
}

#[tokio::test]
async fn a_wrong_key_or_a_newer_format_is_refused_untouched() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let manifest = site.folder().join("manifest");
    let set_manifests = async |text: &str| {
        fs::write(&manifest, text).unwrap();
        redis.tell(&format!("SET auth5g:manifest {text}")).await;
    };
    let contents = async || {
        (files::snapshot(&site.folder()), redis.info::<u64>("rdb_changes_since_last_save").await)
    };
    let is_refused = async |keys: &[u8], reason: &str| {
        let before = contents().await;
        for store in [site.disk(), redis.url()] {
            let refusal = site.refusal(&store, &with_keys(keys)).await;
            assert!(refusal.contains(reason), "{refusal}");
        }
        assert!(contents().await == before, "the store was changed");
    };

    // Killed, so that merely opening the engine would repair, and so change, its files.
    let mut written = Vec::new();
    for store in [site.disk(), redis.url()] {
        let server = site.serve(&store, &with_keys(&[1])).await;
        written.push((site.reach(&[&server]).new_facts().await, store));
    }
    is_refused(&[2], "encrypted with a key").await;
    is_refused(&[], "encrypted with a key").await;
    let ours = fs::read_to_string(&manifest).unwrap();
    set_manifests(r#"{"format":1000,"keys":{"in":"a-shape-of-its-own"}}"#).await;
    is_refused(&[1], "format version 1000, from a newer release").await;

    set_manifests(&ours).await;
    for (mut facts, store) in written {
        let server = site.serve(&store, &with_keys(&[1])).await;
        site.reach(&[&server]).check_all(&mut facts).await;
    }
}

#[tokio::test]
async fn a_record_is_good_only_in_its_own_place() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let server = site.serve(&redis.url(), &with_keys(&[1])).await;
    let core = site.reach(&[&server]);
    let held = [core.new_key().await.unwrap(), core.new_key().await.unwrap()];
    let [one, other]: [String; 2] = redis.ask("KEYS auth5g:*:kausf:*").await;
    for (from, to) in [(&*one, "aside"), (&other, &one), ("aside", &other)] {
        redis.tell(&format!("RENAME {from} {to}")).await;
    }
    for held in held {
        is_store_failure(core.count(&held.supi, Counter::Sor).await, Cause::SystemFailure);
    }
}

/// A store in memory whose rewrites of K_AUSF wait for a permit.
struct Gated {
    inner: Memory,
    rewrites: Semaphore,
}

#[async_trait]
impl Store for Gated {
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
        if key.table.name() == "kausf" && old[0] != new[0] {
            self.rewrites.acquire().await.unwrap().forget();
        }
        self.inner.rewrite(key, old, new).await
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        self.inner.keys(table).await
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.inner.sweep().await
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.inner.manifest().await
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        self.inner.set_manifest(manifest).await
    }

    fn is_shared(&self) -> bool {
        false
    }
}

#[tokio::test]
async fn a_plain_store_serves_while_it_is_encrypted_and_trusts_no_plain_record_after() {
    let site = Site::new().await;
    let store = Arc::new(Gated { inner: Memory::default(), rewrites: Semaphore::new(0) });
    let start = async |keys: &[u8]| {
        let config = site.config(&with_keys(keys)).parse().unwrap();
        Node::builder(config).store(store.clone()).start().await.unwrap()
    };
    let allows_plain = async || {
        String::from_utf8(store.manifest().await.unwrap().unwrap()).unwrap().contains("none")
    };
    let node = start(&[]).await;
    let held = site.reach_node(&node).new_key().await.unwrap();
    let table = *Table::ALL.iter().find(|table| table.name() == "kausf").unwrap();
    let key = store.keys(table).await.unwrap().remove(0);
    let mut facts = site.reach_node(&node).new_facts().await;
    node.shutdown().await;
    let plain = store.get(&key).await.unwrap().unwrap();

    // The work is cut short once, and taken up by the next start.
    start(&[1]).await.shutdown().await;
    let node = start(&[1]).await;
    let core = site.reach_node(&node);
    facts.extend(core.new_facts().await);
    core.check_all(&mut facts).await;
    assert!(allows_plain().await);

    store.rewrites.add_permits(100);
    eventually("all was encrypted", async || (!allows_plain().await).then_some(())).await;
    core.check_all(&mut facts).await;
    core.count(&held.supi, Counter::Sor).await.unwrap();
    store.put(&key, plain, None, Condition::Always).await.unwrap();
    is_store_failure(core.count(&held.supi, Counter::Sor).await, Cause::SystemFailure);
}
