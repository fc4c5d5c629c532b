//! A cluster whose primaries freeze and whose slots move, and the layout of its keys.

use std::sync::Arc;

use auth5g::store::{Condition, Counter, Key, Put, Record, Redis, Store, Table, suite};

use crate::facts::settled;
use crate::redis_server::{Cluster, REDIS, RedisServer, VALKEY};
use crate::site::Site;

fn key() -> Key {
    Key { table: Table::RUNS, name: "0123456789abcdef".into() }
}

fn record(version: u8) -> Record {
    Record { tag: [version; 16], value: vec![version] }
}

async fn id(node: &RedisServer) -> String {
    node.ask("CLUSTER MYID").await
}

/// Gives a command to each node, and returns the reply of the one that has its key.
async fn ask_owner(cluster: &Cluster, words: &[&str]) -> redis::Value {
    for node in &cluster.nodes {
        let mut connection = node.connection().await;
        if let Ok(reply) = redis::Cmd::new().arg(words).query_async(&mut connection).await {
            return reply;
        }
    }
    panic!("no node took {words:?}")
}

#[tokio::test]
async fn the_only_node_that_was_named_freezes_and_its_replica_is_followed() {
    let site = Site::new().await;
    let mut cluster = Cluster::start().await;
    let server = site.serve(&cluster.nodes[0].url(), "").await;
    let core = site.reach(&[&server]);
    cluster.add().await;
    cluster.settles().await;
    let [old, .., new] = &cluster.nodes[..] else { panic!() };
    new.tell(&format!("CLUSTER REPLICATE {}", id(old).await)).await;
    let mut facts = Vec::new();
    for _ in 0..4 {
        facts.extend(core.new_facts().await);
    }
    new.catches_up_with(old).await;

    old.signal("STOP");
    server.turns_ready(false).await;
    new.tell("CLUSTER FAILOVER TAKEOVER").await;
    server.turns_ready(true).await;
    core.check_all(&mut facts).await;
    settled(async || core.new_key().await).await;
}

async fn a_slot_moves(program: &'static str) {
    let cluster = Cluster::of(program).await;
    let store = Arc::new(Redis::connect(&cluster.url(), None, None).await.unwrap());
    store.put(&key(), record(1), None, Condition::Always).await.unwrap();
    let mut nodes = Vec::new();
    for node in &cluster.nodes {
        nodes.push((node.ask::<Vec<String>>("KEYS *:run:*").await, node));
    }
    nodes.sort_by_key(|(names, _)| names.len());
    let [(_, target), _, (names, source)] = &nodes[..] else { panic!() };
    let name = &names[0];
    let index = name.rsplit_once(':').unwrap().0;
    let slot: u16 = source.ask(&format!("CLUSTER KEYSLOT {name}")).await;
    target.tell(&format!("CLUSTER SETSLOT {slot} IMPORTING {}", id(source).await)).await;
    source.tell(&format!("CLUSTER SETSLOT {slot} MIGRATING {}", id(target).await)).await;

    for (moving, count) in [name, index].into_iter().zip(1..) {
        source.tell(&format!("MIGRATE 127.0.0.1 {} {moving} 0 60000", target.port)).await;
        store.sweep().await.unwrap();
        store.time().await.unwrap();
        assert_eq!(store.keys(Table::RUNS).await.unwrap(), [key()]);
        assert_eq!(store.count(&key(), Counter::Sor).await.unwrap(), Some((record(1), count)));
    }
    let put = store.put(&key(), record(2), None, Condition::Always).await.unwrap();
    assert_eq!(put, Put::Stored(Some(record(1))));

    for node in [target, source] {
        node.tell(&format!("CLUSTER SETSLOT {slot} NODE {}", id(target).await)).await;
    }
    assert_eq!(store.take(&key(), None).await.unwrap(), Some(record(2)));
    if program == VALKEY {
        suite::run(store).await.unwrap();
    }
}

#[tokio::test]
async fn a_slot_of_redis_is_served_while_it_moves() {
    a_slot_moves(REDIS).await;
}

#[tokio::test]
async fn a_slot_of_valkey_is_served_while_it_moves() {
    a_slot_moves(VALKEY).await;
}

#[tokio::test]
async fn only_an_empty_cluster_gets_the_even_layout() {
    const OLD_NAME: &str = "auth5g:{3}:run:0123456789abcdef";
    const OLD_MANIFEST: &str = r#"{"format":1,"keys":["none"]}"#;
    let cluster = Cluster::start().await;
    let connect = async || Redis::connect(&cluster.url(), None, None).await.unwrap();
    let empty = async || {
        for node in &cluster.nodes {
            node.tell("FLUSHALL").await;
        }
    };
    let manifest = async || {
        let text = ask_owner(&cluster, &["GET", "auth5g:manifest"]).await;
        redis::from_redis_value::<String>(text).unwrap()
    };

    // The first release has started on it.
    ask_owner(&cluster, &["SET", "auth5g:manifest", OLD_MANIFEST]).await;
    let old = connect().await;
    old.put(&key(), record(1), None, Condition::Always).await.unwrap();
    assert_eq!(ask_owner(&cluster, &["EXISTS", OLD_NAME]).await, redis::Value::Int(1));
    assert_eq!(manifest().await, OLD_MANIFEST);

    ask_owner(&cluster, &["DEL", "auth5g:manifest"]).await;
    assert_eq!(connect().await.get(&key()).await.unwrap(), Some(record(1)));

    // The first release knows formats up to 2, and refuses any other before it writes.
    empty().await;
    let new = connect().await;
    new.set_manifest(OLD_MANIFEST.as_bytes()).await.unwrap();
    new.put(&key(), record(2), None, Condition::Always).await.unwrap();
    assert_eq!(ask_owner(&cluster, &["EXISTS", OLD_NAME]).await, redis::Value::Int(0));
    assert_eq!(manifest().await, r#"{"format":3,"layout":"even"}"#);

    // A replica that outlived the old records joins the new ones when it next reads the manifest.
    assert_eq!(old.manifest().await.unwrap().unwrap(), OLD_MANIFEST.as_bytes());
    assert_eq!(old.get(&key()).await.unwrap(), Some(record(2)));

    empty().await;
    new.set_manifest(OLD_MANIFEST.as_bytes()).await.unwrap();
    assert_eq!(manifest().await, r#"{"format":3,"layout":"even"}"#);
}
