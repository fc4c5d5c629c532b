//! `kill -9`, of the functions and of Redis.

use std::time::Instant;

use auth5g::generated::naf_authentication::NotifyType;
use auth5g::lab::Demand;

use crate::common::free_port;
use crate::facts::{Fact, absent};
use crate::load::{Ledger, Load};
use crate::redis_server::{Cluster, RedisServer};
use crate::site::Site;

/// `KILLS=1000 cargo test --test state crashes` is a longer trial.
pub fn kills(usually: usize) -> usize {
    std::env::var("KILLS").map_or(usually, |number| number.parse().unwrap())
}

#[tokio::test]
async fn nothing_acknowledged_is_lost_from_the_disk() {
    let site = Site::new().await;
    let mut server = site.serve(&site.disk(), "").await;
    let mut ledger = Ledger::open(&site.reach(&[&server])).await;
    for _ in 0..kills(20) {
        let core = site.reach(&[&server]);
        ledger.audit(&core).await;
        let kill = async |load: &Load| {
            load.goes_on().await;
            drop(server);
        };
        ledger.under_load(&core, kill).await;
        server = site.serve(&site.disk(), "").await;
    }
    ledger.audit_all(&site.reach(&[&server])).await;
}

/// The survivor is audited for what the dead replica acknowledged. A registration with the AAnF
/// that was cut short waits for its lease to end, so there is one audit only.
#[tokio::test]
async fn nothing_acknowledged_is_lost_with_a_replica() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let survivor = site.serve(&redis.url(), "").await;
    let mut ledger = Ledger::open(&site.reach(&[&survivor])).await;
    for _ in 0..kills(10) {
        let victim = site.serve(&redis.url(), "").await;
        let core = site.reach(&[&survivor, &victim]);
        let kill = async |load: &Load| {
            load.goes_on().await;
            drop(victim);
        };
        ledger.under_load(&core, kill).await;
    }
    ledger.audit_all(&site.reach(&[&survivor])).await;
}

#[tokio::test]
async fn redis_is_restarted_under_load() {
    let site = Site::new().await;
    let mut redis = RedisServer::start().await;
    let replicas = [site.serve(&redis.url(), "").await, site.serve(&redis.url(), "").await];
    let core = site.reach(&replicas.each_ref());
    let mut ledger = Ledger::open(&core).await;
    let restarts = async |load: &Load| {
        for _ in 0..kills(6) {
            load.goes_on().await;
            redis.kill();
            load.fails().await;
            redis.revive().await;
        }
        load.goes_on().await;
    };
    ledger.under_load(&core, restarts).await;
    ledger.audit_all(&core).await;
}

#[tokio::test]
async fn a_cluster_loses_a_node_under_load() {
    let site = Site::new().await;
    let mut cluster = Cluster::start().await;
    let replicas = [site.serve(&cluster.url(), "").await, site.serve(&cluster.url(), "").await];
    let core = site.reach(&replicas.each_ref());
    let mut ledger = Ledger::open(&core).await;
    let restart = async |load: &Load| {
        load.goes_on().await;
        let node = &mut cluster.nodes[rand::random_range(0..3)];
        node.kill();
        load.fails().await;
        node.revive().await;
        load.goes_on().await;
    };
    ledger.under_load(&core, restart).await;
    ledger.audit_all(&core).await;
}

/// On a new folder, and on one that has to be recovered.
#[tokio::test]
async fn a_start_can_be_cut_short_at_any_point() {
    let site = Site::new().await;
    let started = Instant::now();
    let server = site.serve(&site.disk(), "").await;
    let usual = started.elapsed();
    let mut facts = site.reach(&[&server]).new_facts().await;
    drop(server);

    for round in 0..kills(10) {
        let new = format!("{}-{round}", site.disk());
        for store in [&new, &site.disk()] {
            let _killed = site.launch(store, "");
            tokio::time::sleep(usual.mul_f64(rand::random())).await;
        }
        let server = site.serve(&new, "").await;
        site.reach(&[&server]).new_key().await.unwrap();
    }
    let server = site.serve(&site.disk(), "").await;
    site.reach(&[&server]).check_all(&mut facts).await;
}

#[tokio::test]
async fn a_run_ends_with_its_process_on_disk_but_not_on_redis() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    for (store, survives) in [(site.disk(), false), (redis.url(), true)] {
        let server = site.serve(&store, "").await;
        let run = site.reach(&[&server]).begin(&mut site.ue()).await.unwrap();
        drop(server);
        let server = site.serve(&store, "").await;
        let confirmed = absent(site.reach(&[&server]).confirm(&run).await).unwrap();
        assert_eq!(confirmed.is_some(), survives, "{store}");
    }
}

/// The first process can reach neither the AMF, for its SCP is down, nor its AAnF.
#[tokio::test]
async fn what_was_promised_before_a_crash_is_delivered_after_it() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let nowhere = format!("http://127.0.0.1:{}", free_port());
    for store in [site.disk(), redis.url()] {
        let server = site.serve(&store, &format!("peers.aanf = '{nowhere}'")).await;
        let core = site.reach(&[&server]);
        let gpsi = core.new_slice().await.unwrap();
        let uav = core.new_uav().await.unwrap();
        let held = core.new_key().await.unwrap();
        assert!(!core.has_anchor(&held).await.unwrap());
        drop(server);

        let cut_off = format!("peers = {{ scp = '{nowhere}', aanf = '{nowhere}' }}");
        let server = site.serve(&store, &cut_off).await;
        let core = site.reach(&[&server]);
        assert!(core.demand(&gpsi, Demand::Revocation).await);
        core.notify(&uav, NotifyType::Revoke).await.unwrap();
        drop(server);

        let server = site.serve(&store, "").await;
        let core = site.reach(&[&server]);
        core.notified(&[&gpsi, &uav.gpsi]).await;
        core.check(&mut Fact::Key(held)).await;
    }
}
