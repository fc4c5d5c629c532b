//! Keys at rest, their rotation, and stores that must be refused untouched.

use std::fs;
use std::time::Instant;

use auth5g::sbi::Cause;
use auth5g::store::Counter;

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
            let server = site.serve(&store, &with_keys(keys)).await;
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
