//! Stores of every format that has been released, which every later version must open.
//!
//! `fixtures/N` has an encrypted folder, a plain Redis snapshot, and what each should hold. Never
//! change one. A new format gets its own from `cargo test --test state write_fixture -- --ignored`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use auth5g::generated::naf_authentication::NotifyType;
use auth5g::generated::nausf_ue_authentication::{self as nausf, UeAuthentication};
use auth5g::lab::Demand;
use auth5g::sbi::Context;
use auth5g::store::{Disk, Memory, Redis, Store, Table};
use serde::{Deserialize, Serialize};

use crate::common::{eventually, free_port};
use crate::encryption::with_keys;
use crate::expiry::node;
use crate::facts::Fact;
use crate::files;
use crate::flawed::{Flaw, Flawed};
use crate::redis_server::RedisServer;
use crate::site::Site;

#[derive(Serialize, Deserialize)]
struct Contents {
    facts: Vec<Fact>,
    /// The GPSIs that the AMF has yet to hear of.
    pending: Vec<String>,
    /// The link to a result that another serving network's has since replaced.
    earlier_result: String,
    ausf_instance_id: String,
}

pub fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/state/fixtures")
}

async fn current_fixture(site: &Site) -> PathBuf {
    let store: Arc<dyn Store> = Arc::new(Memory::default());
    node(site, &store, "").await;
    fixtures().join(format_in(&store.manifest().await.unwrap().unwrap()).to_string())
}

/// The same replica each time, on a free port.
fn replica(toml: &str) -> String {
    let address = format!("127.0.0.1:{}", free_port());
    format!(
        "server.listen = '{address}'
        server.api_root = 'http://{address}'
        server.replica_root = 'http://replica.invalid'
        {toml}"
    )
}

#[tokio::test]
async fn every_format_still_opens() {
    assert!(current_fixture(&Site::new().await).await.exists(), "this format has no fixture");
    for fixture in fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap().path()) {
        let site = Site::new().await;
        files::restore(&site.folder(), &files::snapshot(&fixture.join("folder")));
        holds(&site, &site.disk(), &with_keys(&[1]), &fixture.join("folder.json")).await;
        let manifest = fs::read(site.folder().join("manifest")).unwrap();
        assert_eq!(format_in(&manifest), 3, "an older release must refuse what it cannot read");

        let site = Site::new().await;
        let mut redis = RedisServer::stopped("--appendonly no");
        fs::copy(fixture.join("redis.rdb"), redis.folder().join("dump.rdb")).unwrap();
        redis.revive().await;
        holds(&site, &redis.url(), "", &fixture.join("redis.json")).await;
        let manifest: Vec<u8> = redis.ask("GET auth5g:manifest").await;
        assert_eq!(format_in(&manifest), 1, "an older replica must still start");
    }
}

fn format_in(manifest: &[u8]) -> u64 {
    serde_json::from_slice::<serde_json::Value>(manifest).unwrap()["format"].as_u64().unwrap()
}

async fn holds(site: &Site, store: &str, toml: &str, contents: &Path) {
    let mut contents: Contents = serde_json::from_slice(&fs::read(contents).unwrap()).unwrap();
    // The stored addresses of the AMF and the UDM lead nowhere, so the lab stands in as the SCP.
    let toml = format!("peers.scp = '{}'\n{toml}", site.lab.root());
    let server = site.serve(store, &replica(&toml)).await;
    let core = site.reach(&[&server]);
    assert_eq!(server.instance_ids()[0], contents.ausf_instance_id);
    core.notified(&contents.pending.iter().map(String::as_str).collect::<Vec<_>>()).await;
    let earlier = Context::default().at(contents.earlier_result);
    nausf::Client(core.client()).delete_5g_aka_result("-", &earlier).await.unwrap();
    core.check_all(&mut contents.facts).await;
}

#[tokio::test]
#[ignore = "writes to the source tree"]
async fn write_fixture() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let fixture = current_fixture(&site).await;
    fs::create_dir_all(fixtures()).unwrap();
    fs::create_dir(&fixture).expect("a fixture is never replaced");

    let disk = Arc::new(Disk::open(&site.folder()).unwrap());
    fill(&site, disk.clone(), &with_keys(&[1]), &fixture.join("folder.json")).await;
    eventually("the node let go", async || (Arc::strong_count(&disk) == 1).then_some(())).await;
    // As a crash would leave it, with records that the catalog does not count yet.
    files::restore(&fixture.join("folder"), &files::snapshot(&site.folder()));

    let store = Arc::new(Redis::connect(&redis.url(), None, None).await.unwrap());
    fill(&site, store, "", &fixture.join("redis.json")).await;
    redis.tell("SAVE").await;
    fs::copy(redis.folder().join("dump.rdb"), fixture.join("redis.rdb")).unwrap();
}

async fn fill(site: &Site, store: Arc<dyn Store>, toml: &str, contents: &Path) {
    let store: Arc<dyn Store> = Arc::new(Flawed(store, Some(Flaw::NeverExpires)));
    let lab = site.lab.root().as_str();
    let nowhere = format!("http://127.0.0.1:{}", free_port());
    let no_aanf = format!("peers.aanf = '{nowhere}'\n{toml}");

    let first = node(site, &store, &replica(&format!("peers.scp = '{lab}'\n{toml}"))).await;
    let mut core = site.reach_node(&first);
    core.amf.callbacks = Some("http://amf.invalid".parse().unwrap());
    let mut facts = core.new_facts().await;
    let gpsi = core.new_slice().await.unwrap();
    let uav = core.new_uav().await.unwrap();
    let mut roamer = site.ue();
    let earlier_result = core.amf.authenticate(&mut roamer).await.unwrap().link;
    first.shutdown().await;

    let second = node(site, &store, &replica(&no_aanf)).await;
    let mut core = site.reach_node(&second);
    core.amf.serving_network_name = "5G:mnc002.mcc001.3gppnetwork.org".into();
    facts.push(Fact::Key(core.authenticate(&mut roamer).await.unwrap()));
    let ausf_instance_id = site.lab.udm().result(&roamer.subscriber.supi).unwrap().nf_instance_id;
    second.shutdown().await;

    let third = node(site, &store, &replica(&format!("peers.scp = '{nowhere}'\n{no_aanf}"))).await;
    let core = site.reach_node(&third);
    assert!(core.demand(&gpsi, Demand::Revocation).await);
    core.notify(&uav, NotifyType::Revoke).await.unwrap();
    third.shutdown().await;

    // Only a shared store has copies of results, and a timer would run out before it is read.
    let is_used = |table: &Table| match table.name() {
        "run" | "slice-timer" | "anonymous" => false,
        // The first expires too, and the second is gone as soon as the UDM has been told.
        "prose" | "restoration" => false,
        // These came after the last change of format.
        "diameter-session" | "diameter-outbox" => false,
        "uav-event-outbox" | "roaming" | "roaming-timer" => false,
        "disablement-outbox" | "af" | "af-outbox" => false,
        "result" => store.is_shared(),
        _ => true,
    };
    for table in Table::ALL {
        assert_eq!(!store.keys(*table).await.unwrap().is_empty(), is_used(table), "{table:?}");
    }
    let pending = vec![gpsi, uav.gpsi];
    let written = Contents { facts, pending, earlier_result, ausf_instance_id };
    fs::write(contents, serde_json::to_string_pretty(&written).unwrap() + "\n").unwrap();
}
