//! A store does not grow with time.

use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::Duration;

use auth5g::Node;
use auth5g::generated::naf_authentication::NotifyType;
use auth5g::store::{Condition, Disk, Key, Memory, Record, Redis, Store, Table};
use futures::future::try_join_all;

use crate::common::{config, eventually};
use crate::facts::{Fact, absent};
use crate::files;
use crate::redis_server::RedisServer;
use crate::replicas::is_unknown;
use crate::site::Site;

async fn back_ends(site: &Site, redis: &RedisServer) -> [Arc<dyn Store>; 3] {
    [
        Arc::new(Memory::default()),
        Arc::new(Disk::open(&site.folder()).unwrap()),
        Arc::new(Redis::connect(&redis.url(), None, None).await.unwrap()),
    ]
}

pub async fn node(site: &Site, store: &Arc<dyn Store>, toml: &str) -> Node {
    Node::builder(config(&site.config(toml))).store(store.clone()).start().await.unwrap()
}

/// Waits until the store has one record for each time that a table is named.
async fn comes_to_hold(store: &dyn Store, expected: &[&str]) {
    eventually(&format!("the store held only {expected:?}"), async || {
        let keys = try_join_all(Table::ALL.iter().map(|table| store.keys(*table))).await.ok()?;
        keys.concat().iter().map(|key| key.table.name()).eq(expected.iter().copied()).then_some(())
    })
    .await
}

#[tokio::test]
async fn authenticating_again_leaves_no_more_records() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    for store in back_ends(&site, &redis).await {
        let node = node(&site, &store, "").await;
        let mut core = site.reach_node(&node);
        let mut ue = site.ue();
        let gpsi = site.gpsi();
        for round in 0..6 {
            core.amf.serving_network_name = format!("5G:mnc00{}.mcc001.3gppnetwork.org", round % 2);
            core.begin(&mut ue).await.unwrap();
            core.check(&mut Fact::Key(core.authenticate(&mut ue).await.unwrap())).await;
            core.admit(&gpsi).await.unwrap();
            core.check(&mut Fact::Uav(core.authorise(&gpsi).await.unwrap())).await;
        }
        let mut one_each = vec!["setting", "kausf", "result", "kakma", "akid", "slice", "uav"];
        one_each.retain(|table| *table != "result" || store.is_shared());
        comes_to_hold(&*store, &one_each).await;
    }
    assert_eq!(redis.ask::<usize>("DBSIZE").await, 7 + 7 + 1, "records, indexes and manifest");
}

#[tokio::test]
async fn runs_and_contexts_are_removed_when_they_expire() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let expire = async |store: Arc<dyn Store>| {
        let lifetimes = "nssaaf.context_lifetime = '300ms'\nnef.context_lifetime = '300ms'";
        let brief_contexts = node(&site, &store, lifetimes).await;
        let brief_runs = node(&site, &store, "limits.run_lifetime = '300ms'").await;
        let core = site.reach_node(&brief_contexts);
        let run = site.reach_node(&brief_runs).begin(&mut site.ue()).await.unwrap();
        let gpsi = core.new_slice().await.unwrap();
        let uav = core.new_uav().await.unwrap();

        comes_to_hold(&*store, &["setting"]).await;
        assert!(absent(core.confirm(&run).await).unwrap().is_none());
        assert!(absent(core.notify(&uav, NotifyType::Revoke).await).unwrap().is_none());
        is_unknown(&core, &gpsi).await;
    };
    futures::future::join_all(back_ends(&site, &redis).await.map(expire)).await;
    assert_eq!(redis.ask::<usize>("DBSIZE").await, 3, "the seed, its index and the manifest");
}

/// Half of the writes replace a record, and half make one that expires.
#[tokio::test]
async fn the_disk_reuses_its_room() {
    const ROUNDS: usize = 80;
    const RECORDS: usize = 16;
    // Each half of the rounds fills a dozen segments of the log.
    const SIZE: usize = 40_000;

    let folder = tempfile::tempdir().unwrap();
    let store = Disk::open(folder.path()).unwrap();
    let table = *Table::ALL.iter().find(|table| table.name() == "uav").unwrap();
    let mut value = vec![0; SIZE];
    let mut peaks = [0; 2];
    for round in 0..ROUNDS {
        rand::fill(&mut value[..]);
        let put = async |number: usize| {
            let (name, lifetime) = match number % 2 {
                0 => (number.to_string(), None),
                _ => (format!("{round}-{number}"), Some(Duration::from_millis(1))),
            };
            let record = Record { tag: rand::random(), value: value.clone() };
            store.put(&Key { table, name }, record, lifetime, Condition::Always).await
        };
        try_join_all((0..RECORDS).map(put)).await.unwrap();
        store.sweep().await.unwrap();

        let sizes = files::list(folder.path()).into_iter().filter_map(|path| path.metadata().ok());
        let peak = &mut peaks[2 * round / ROUNDS];
        *peak = sizes.map(|file| file.blocks() as usize * 512).sum::<usize>().max(*peak);
    }
    let written_in_second_half = ROUNDS / 2 * RECORDS * SIZE;
    assert!(peaks[1] < peaks[0] + written_in_second_half / 4, "the folder grew: {peaks:?}");
}
