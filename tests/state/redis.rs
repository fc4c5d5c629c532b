//! A Redis that is full, away, damaged, replaced or badly set up.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::Duration;

use auth5g::generated::naanf_akma::{self, Akma, AkmaKeyInfo};
use auth5g::generated::naf_authentication::NotifyType;
use auth5g::lab::Demand;
use auth5g::sbi::{Cause, Context, Secret};
use auth5g::store::{Condition, Counter, Key, Record, Redis, Store, Table};
use redis::InfoDict;
use sha2::{Digest, Sha256};
use tokio::net::{TcpListener, TcpStream};

use crate::common::eventually;
use crate::facts::{Fact, is_store_failure, settled};
use crate::redis_server::{Cluster, RedisServer};
use crate::site::{Core, Site};

/// Makes facts of all four functions, and asks for each of them while `fault` is in force.
async fn all_fail_after(core: &Core<'_>, cause: Cause, fault: impl Future) -> Vec<Fact> {
    let facts = core.new_facts().await;
    let [Fact::Key(held), _, Fact::Slice(gpsi), Fact::Uav(uav)] = &facts[..] else { panic!() };
    let run = core.begin(&mut core.site.ue()).await.unwrap();
    fault.await;
    tokio::join!(
        async { is_store_failure(core.confirm(&run).await, cause) },
        async { is_store_failure(core.new_key().await, cause) },
        async { is_store_failure(core.count(&held.supi, Counter::Sor).await, cause) },
        async { is_store_failure(core.new_slice().await, cause) },
        async { is_store_failure(core.new_uav().await, cause) },
        async { is_store_failure(core.notify(uav, NotifyType::Reauthenticate).await, cause) },
        async { assert!(!core.demand(gpsi, Demand::Reauthentication).await) },
    );
    facts
}

#[tokio::test]
async fn full() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let mut server = site.serve(&redis.url(), "").await;
    let core = site.reach(&[&server]);
    let fill = redis.tell("CONFIG SET maxmemory 1");
    let mut facts = all_fail_after(&core, Cause::InsufficientResources, fill).await;
    assert!(server.process.says("the store is full").await.contains("maxmemory"));
    server.turns_ready(true).await;

    redis.tell("CONFIG SET maxmemory 0").await;
    core.check_all(&mut facts).await;
    core.new_key().await.unwrap();
}

#[tokio::test]
async fn gone() {
    let site = Site::new().await;
    let mut redis = RedisServer::start().await;
    let mut server = site.serve(&redis.url(), "").await;
    let core = site.reach(&[&server]);
    let mut facts = all_fail_after(&core, Cause::SystemFailure, async { redis.kill() }).await;
    server.turns_ready(false).await;
    server.process.says("the store is unavailable: Redis").await;
    let refusal = site.refusal(&redis.url(), "").await;
    assert!(
        refusal.contains(&format!("127.0.0.1:{}: Connection refused", redis.port)),
        "{refusal}"
    );

    redis.revive().await;
    server.turns_ready(true).await;
    server.process.says("the store is back").await;
    core.check_all(&mut facts).await;
}

#[tokio::test]
async fn silent() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let mut server = site.serve(&redis.url(), "").await;
    let core = site.reach(&[&server]);
    let mut held = core.new_key().await.unwrap();
    let run = core.begin(&mut site.ue()).await.unwrap();

    redis.signal("STOP");
    let (confirmed, counted) =
        tokio::join!(core.confirm(&run), core.count(&held.supi, Counter::Sor));
    is_store_failure(confirmed, Cause::SystemFailure);
    is_store_failure(counted, Cause::SystemFailure);
    server.process.says("timed out").await;
    server.turns_ready(false).await;

    redis.signal("CONT");
    server.turns_ready(true).await;
    core.check_key(&mut held).await;
}

#[tokio::test]
async fn damaged_records_fail_alone_and_are_mended_by_a_new_authentication() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let mut server = site.serve(&redis.url(), "").await;
    let core = site.reach(&[&server]);
    let mut ue = site.ue();
    let held = core.authenticate(&mut ue).await.unwrap();
    core.check(&mut Fact::Key(held.clone())).await;
    let gpsi = core.new_slice().await.unwrap();
    let uav = core.new_uav().await.unwrap();
    for table in ["kausf", "kakma", "slice", "uav"] {
        let [key]: [String; 1] = redis.ask(&format!("KEYS auth5g:*:{table}:*")).await;
        redis.tell(&format!("HSET {key} value scribble")).await;
    }

    is_store_failure(core.count(&held.supi, Counter::Upu).await, Cause::SystemFailure);
    is_store_failure(core.has_anchor(&held).await, Cause::SystemFailure);
    is_store_failure(core.notify(&uav, NotifyType::Revoke).await, Cause::SystemFailure);
    assert!(!core.demand(&gpsi, Demand::Revocation).await);
    server.process.says("the store is damaged: kausf/").await;

    let mut facts = core.new_facts().await;
    core.admit(&gpsi).await.unwrap();
    facts.extend([
        Fact::Key(core.authenticate(&mut ue).await.unwrap()),
        Fact::Slice(gpsi),
        Fact::Uav(core.authorise(&uav.gpsi).await.unwrap()),
    ]);
    core.check_all(&mut facts).await;
}

#[tokio::test]
async fn a_registration_that_fails_half_way_leaves_the_old_anchor_key() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let server = site.serve(&redis.url(), "").await;
    let core = site.reach(&[&server]);
    let held = core.new_key().await.unwrap();
    core.check(&mut Fact::Key(held.clone())).await;

    // A key of the wrong type, where the new A-KID would go.
    let name = hex::encode(&Sha256::digest("new@example.org")[..16]);
    redis.tell(&format!("SET auth5g:{{0}}:akid:{name} scribble")).await;
    let info = AkmaKeyInfo::new("new@example.org".into(), Secret::hex([7; 32]), held.supi.clone());
    let aanf = naanf_akma::Client(core.client());
    is_store_failure(
        aanf.register_anchor_key(info, &Context::default()).await,
        Cause::SystemFailure,
    );
    assert!(core.has_anchor(&held).await.unwrap());
}

#[tokio::test]
async fn back_empty() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let old = site.serve(&redis.url(), "").await;
    let held = site.reach(&[&old]).new_key().await.unwrap();
    redis.tell("FLUSHALL").await;
    let new = site.serve(&redis.url(), "").await;

    // The counters start afresh only under a new key, and the replicas agree on run ids again.
    let core = site.reach(&[&old, &new]);
    core.check(&mut Fact::Deregistered(held.supi)).await;
    let held = eventually("the replicas shared a run", async || core.new_key().await.ok()).await;
    core.check(&mut Fact::Key(held)).await;
    assert!(redis.ask::<bool>("EXISTS auth5g:manifest").await);
}

#[tokio::test]
async fn a_password_is_never_shown_and_a_refusal_is_not_final() {
    // Redis 7 replays its log with the rights of the default user.
    const USERS: &str = "user default off ~* +@all\nuser auth5g on ~auth5g:* +@all -@dangerous";
    let site = Site::new().await;
    let mut redis = RedisServer::stopped("--aclfile users");
    let url = redis.url().replace("//", "//auth5g:hunter2@");
    let mut accept = async |password| {
        std::fs::write(redis.folder().join("users"), format!("{USERS} >{password}")).unwrap();
        redis.revive().await;
    };
    accept("hunter2").await;
    let mut server = site.serve(&url, "").await;
    let core = site.reach(&[&server]);
    let mut facts = core.new_facts().await;

    accept("another").await;
    let refusal = site.refusal(&url, "").await;
    assert!(refusal.contains("WRONGPASS") && !refusal.contains("hunter2"), "{refusal}");
    eventually("the password was refused", async || {
        is_store_failure(core.new_key().await, Cause::SystemFailure);
        server.process.output().contains("WRONGPASS").then_some(())
    })
    .await;

    accept("hunter2").await;
    core.check_all(&mut facts).await;
    server.process.says("the store is unavailable").await;
    assert!(!server.process.output().contains("hunter2"));
}

/// As with a name or a virtual address that moves: new connections reach the new primary, and
/// the old ones stay open.
#[tokio::test]
async fn a_fail_over_behind_one_address_is_followed() {
    let site = Site::new().await;
    let old = RedisServer::start().await;
    let new = RedisServer::with(&format!("--replicaof 127.0.0.1 {}", old.port)).await;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("redis://{}", listener.local_addr().unwrap());
    let primary = Arc::new(AtomicU16::new(old.port));
    tokio::spawn(relay(listener, primary.clone()));

    let server = site.serve(&url, "").await;
    let core = site.reach(&[&server]);
    let mut facts = core.new_facts().await;
    new.catches_up_with(&old).await;
    new.tell("REPLICAOF NO ONE").await;
    old.tell(&format!("REPLICAOF 127.0.0.1 {}", new.port)).await;
    primary.store(new.port, Ordering::Relaxed);
    core.check_all(&mut facts).await;
}

async fn relay(listener: TcpListener, port: Arc<AtomicU16>) {
    while let Ok((mut client, _)) = listener.accept().await {
        let server = TcpStream::connect(("127.0.0.1", port.load(Ordering::Relaxed)));
        tokio::spawn(async move {
            tokio::io::copy_bidirectional(&mut client, &mut server.await?).await
        });
    }
}

#[tokio::test]
async fn a_fail_over_in_a_cluster_is_followed() {
    let site = Site::new().await;
    let mut cluster = Cluster::start().await;
    let server = site.serve(&cluster.url(), "").await;
    let core = site.reach(&[&server]);
    cluster.add().await;
    cluster.settles().await;
    let [old, .., new] = &mut cluster.nodes[..] else { panic!() };
    new.tell(&format!("CLUSTER REPLICATE {}", old.ask::<String>("CLUSTER MYID").await)).await;

    let mut facts = Vec::new();
    for _ in 0..4 {
        facts.extend(core.new_facts().await);
    }
    new.catches_up_with(old).await;
    old.kill();
    new.tell("CLUSTER FAILOVER TAKEOVER").await;
    core.check_all(&mut facts).await;
    settled(async || core.new_key().await).await;
    server.turns_ready(true).await;
}

#[tokio::test]
async fn settings_that_lose_data_are_warned_of() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let warnings = async || {
        let output = site.serve(&redis.url(), "").await.process.output();
        ["set appendonly yes", "set maxmemory-policy noeviction"].map(|text| output.contains(text))
    };
    assert_eq!(warnings().await, [false, false]);
    redis.tell("CONFIG SET appendonly no maxmemory 1gb maxmemory-policy allkeys-lru").await;
    assert_eq!(warnings().await, [true, true]);
}

#[tokio::test]
async fn two_servers_that_are_no_cluster_are_refused() {
    let one = RedisServer::start().await;
    let other = RedisServer::start().await;
    let urls = format!("{},{}", one.url(), other.url());
    let error = Redis::connect(&urls, None, None).await.err().unwrap();
    assert!(error.to_string().contains("not part of a cluster"), "{error}");
}

#[tokio::test]
async fn each_step_is_one_round_trip() {
    let redis = RedisServer::start().await;
    let store = Redis::connect(&redis.url(), None, None).await.unwrap();
    let mut connection = redis.connection().await;
    let mut replies = async || {
        let info: InfoDict = redis::cmd("INFO").query_async(&mut connection).await.unwrap();
        info.get::<u64>("total_writes_processed").unwrap()
    };
    let key = Key { table: Table::RUNS, name: "run".into() };
    let record = Record { tag: [1; 16], value: vec![1] };
    // The first step after Redis starts also sends it the script.
    store.get(&key).await.unwrap();

    let before = replies().await;
    store.put(&key, record, Some(Duration::from_secs(600)), Condition::Room(9)).await.unwrap();
    assert!(store.get(&key).await.unwrap().is_some());
    assert!(store.count(&key, Counter::Sor).await.unwrap().is_some());
    assert!(store.rewrite(&key, &[1], vec![2]).await.unwrap());
    assert!(store.take(&key, Some([1; 16])).await.unwrap().is_some());
    assert_eq!(replies().await - before, 5 + 1, "five steps, and the first INFO");
}
