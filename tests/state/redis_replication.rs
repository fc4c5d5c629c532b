//! A primary with a replica: fail-over by Sentinel, and waiting for the replica.

use std::sync::Arc;

use auth5g::sbi::Cause;
use auth5g::store::{Counter, Redis, suite};
use futures::future::join_all;

use crate::common::{PATIENCE, free_port};
use crate::facts::{is_store_failure, settled};
use crate::redis_server::{REDIS, RedisServer, VALKEY};
use crate::site::Site;

#[tokio::test]
async fn valkey_passes_the_suite() {
    let server = RedisServer::of(VALKEY, "").await;
    suite::run(Arc::new(Redis::connect(&server.url(), None, None).await.unwrap())).await.unwrap();
}

async fn sentinel_replaces_a_frozen_primary(program: &'static str) {
    let site = Site::new().await;
    let old = RedisServer::of(program, "").await;
    let new = old.replica().await;
    let sentinel = RedisServer::sentinel_of(&old, "hunter2").await;
    let url = |name| {
        let query = format!("sentinel={name}&sentinel_password=hunter2");
        format!("redis://127.0.0.1:{},{}?{query}", free_port(), sentinel.url())
    };
    let refusal = site.refusal(&url("other"), "").await;
    assert!(refusal.contains(r#"watches no primary named "other""#), "{refusal}");

    let mut server = site.serve(&url("main"), "").await;
    let core = site.reach(&[&server]);
    let mut facts = core.new_facts().await;
    new.catches_up_with(&old).await;
    old.signal("STOP");
    server.process.says(&format!("a new primary primary=127.0.0.1:{}", new.port)).await;
    core.check_all(&mut facts).await;

    // The old primary wakes, and believes for some seconds that it still is one.
    old.signal("CONT");
    settled(async || core.new_key().await).await;
    core.check_all(&mut facts).await;
    server.turns_ready(true).await;
    assert!(!server.process.output().contains("hunter2"));
}

#[tokio::test]
async fn a_sentinel_of_redis_is_followed() {
    sentinel_replaces_a_frozen_primary(REDIS).await;
}

#[tokio::test]
async fn a_sentinel_of_valkey_is_followed() {
    sentinel_replaces_a_frozen_primary(VALKEY).await;
}

async fn no_answer_leaves_before_the_replica_has_its_write(program: &'static str, toml: &str) {
    let toml = &format!("store.step_timeout = '6s'\n{toml}");
    let site = Site::new().await;
    let primary = RedisServer::of(program, "").await;
    let refusal = site.refusal(&primary.url(), toml).await;
    assert!(refusal.contains("0 of 1 replicas confirmed"), "{refusal}");

    let replica = primary.replica().await;
    // A new replica gets no writes until its first acknowledgement, up to a second later.
    let mut first_write = redis::pipe();
    first_write.set("probe", 1).cmd("WAIT").arg(1).arg(PATIENCE.as_millis() as u64);
    first_write.exec_async(&mut primary.connection().await).await.unwrap();
    let mut server = site.serve(&primary.url(), toml).await;
    let core = site.reach(&[&server]);
    let mut held = settled(async || core.new_key().await).await;

    replica.signal("STOP");
    for counted in join_all((0..20).map(|_| core.count(&held.supi, Counter::Sor))).await {
        is_store_failure(counted, Cause::SystemFailure);
    }
    server.process.says("0 of 1 replicas confirmed").await;
    server.turns_ready(false).await;

    replica.signal("CONT");
    server.turns_ready(true).await;
    core.check_key(&mut held).await;
}

#[tokio::test]
async fn wait() {
    no_answer_leaves_before_the_replica_has_its_write(REDIS, "store.wait_replicas = 1").await;
}

#[tokio::test]
async fn wait_aof() {
    let toml = "store.wait_replicas = 1\nstore.wait_aof = true";
    no_answer_leaves_before_the_replica_has_its_write(VALKEY, toml).await;
}

#[tokio::test]
async fn wait_aof_is_refused_where_it_cannot_work() {
    let site = Site::new().await;
    let redis = RedisServer::with("--appendonly no").await;
    let valkey = RedisServer::of(VALKEY, "--appendonly no").await;
    for (url, reason) in [
        (redis.url(), "it refuses WAITAOF"),
        (valkey.url(), "it refuses WAITAOF"),
        (site.disk(), "need a Redis URL"),
    ] {
        let mut process = site.launch(&url, "store.wait_aof = true");
        process.says(reason).await;
        assert!(!process.ends().await.success());
    }
}
