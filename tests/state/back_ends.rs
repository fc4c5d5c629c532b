//! The one suite, on every back end.

use std::sync::Arc;

use auth5g::store::{Condition, Disk, Key, Memory, Record, Redis, Store, Table, suite};

use crate::common::free_port;
use crate::flawed::{Flaw, Flawed};
use crate::redis_server::{Cluster, RedisServer};
use crate::site::Site;

#[tokio::test]
async fn memory() {
    suite::run(Arc::new(Memory::default())).await.unwrap();
}

#[tokio::test]
async fn disk() {
    let folder = tempfile::tempdir().unwrap();
    suite::run(Arc::new(Disk::open(folder.path()).unwrap())).await.unwrap();
}

#[tokio::test]
async fn redis() {
    let server = RedisServer::start().await;
    suite::run(Arc::new(Redis::connect(&server.url(), None, None).await.unwrap())).await.unwrap();
}

#[tokio::test]
async fn redis_over_mutual_tls() {
    let site = Site::new().await;
    let strangers = Site::new().await;
    let mut server = RedisServer::stopped("");
    for name in ["nf.pem", "nf.key", "ca.pem"] {
        std::fs::copy(site.lab.dir().join(name), server.folder().join(name)).unwrap();
    }
    server.settings = format!(
        "--port 0 --tls-port {} --tls-cert-file nf.pem --tls-key-file nf.key \
        --tls-ca-cert-file ca.pem",
        server.port
    );
    server.revive().await;

    let url = server.url().replace("redis:", "rediss:");
    let [ca, certificate, key] =
        ["ca.pem", "consumer.pem", "consumer.key"].map(|name| site.lab.dir().join(name));
    let identity = Some((&*certificate, &*key));
    let other_ca = strangers.lab.dir().join("ca.pem");
    let error = Redis::connect(&url, Some(&other_ca), identity).await.err().unwrap();
    assert!(error.to_string().contains("invalid peer certificate"), "{error}");
    assert!(Redis::connect(&url, Some(&ca), None).await.is_err());
    suite::run(Arc::new(Redis::connect(&url, Some(&ca), identity).await.unwrap())).await.unwrap();

    server.settings += " --appendonly no";
    server.revive().await;
    let files = format!("store = {{ ca = {ca:?}, certificate = {certificate:?}, key = {key:?} }}");
    let replica = site.serve(&url, &files).await;
    let core = site.reach(&[&replica]);
    core.check_all(&mut core.new_facts().await).await;
}

#[tokio::test]
async fn redis_cluster() {
    let cluster = Cluster::start().await;
    // One node that answers is enough to find the rest.
    let urls = format!("redis://127.0.0.1:{},{}", free_port(), cluster.nodes[1].url());
    let store = Arc::new(Redis::connect(&urls, None, None).await.unwrap());
    suite::run(store.clone()).await.unwrap();
    for node in &cluster.nodes {
        assert!(node.ask::<usize>("DBSIZE").await > 400, "every node has its share");
    }

    // The shard of a name is part of the stored format.
    let key = Key { table: Table::RUNS, name: "0123456789abcdef".into() };
    let record = Record { tag: [1; 16], value: vec![1] };
    store.put(&key, record, None, Condition::Always).await.unwrap();
    let mut found = Vec::new();
    for node in &cluster.nodes {
        found.extend(node.ask::<Vec<String>>("KEYS *0123456789abcdef").await);
    }
    assert_eq!(found, ["auth5g:{2113}:run:0123456789abcdef"]);
}

#[tokio::test(start_paused = true)]
async fn the_suite_passes_a_vendors_store_and_finds_each_flaw() {
    use Flaw::*;
    let run = |flaw| tokio::spawn(suite::run(Arc::new(Flawed(Arc::new(Memory::default()), flaw))));
    run(None).await.unwrap().unwrap();
    for flaw in [
        IgnoresConditions,
        HasNoLimit,
        NeverExpires,
        TakesAnyTag,
        TakesInTwoSteps,
        CountsInTwoSteps,
        SharesOneCounter,
        ListsOnePage,
    ] {
        assert!(run(Some(flaw)).await.is_err_and(|end| end.is_panic()), "{flaw:?} went unseen");
    }
}
