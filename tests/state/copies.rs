//! `auth5g store copy`, and folders that are copied by hand.

use std::fs;

use auth5g::store::{Disk, Store};

use crate::common::{Act, Peer};
use crate::encryption::with_keys;
use crate::files;
use crate::fixtures::fixtures;
use crate::folder::written;
use crate::redis_server::{Cluster, RedisServer};
use crate::site::{Site, at_fixed_address};

#[tokio::test]
async fn everything_moves_from_disk_to_redis_and_back() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let cluster = Cluster::start().await;
    let toml = with_keys(&[1]) + &at_fixed_address();
    let stores = [site.disk(), redis.url(), cluster.url(), format!("{}-2", site.disk())];

    let mut facts = Vec::new();
    let mut ids = None;
    for (number, store) in stores.iter().enumerate() {
        let server = site.serve(store, &toml).await;
        assert_eq!(*ids.get_or_insert(server.instance_ids()), server.instance_ids(), "{store}");
        let core = site.reach(&[&server]);
        core.check_all(&mut facts).await;
        facts.extend(core.new_facts().await);
        server.stop().await;
        if let Some(next) = stores.get(number + 1) {
            site.does(&["store", "copy", "--to", next], store, &toml).await;
            site.refuses(&["store", "copy", "--to", next], store, &toml, "is not empty").await;
        }
    }

    let other = with_keys(&[1]) + &at_fixed_address();
    assert_ne!(Some(site.serve(&redis.url(), &other).await.instance_ids()), ids);
}

#[tokio::test]
async fn a_replica_keeps_its_ids_on_disk_and_a_context_its_expiry() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let toml = &at_fixed_address();
    let server = site.serve(&redis.url(), toml).await;
    let ids = server.instance_ids();
    let gpsi = site.reach(&[&server]).new_slice().await.unwrap();
    server.stop().await;
    site.does(&["store", "copy", "--to", &site.disk()], &redis.url(), toml).await;

    let before = site.does(&["subscriber", "show", &gpsi], &redis.url(), toml).await;
    assert!(before.contains("slice 1") && before.contains("until 20"), "{before}");
    assert_eq!(site.does(&["subscriber", "show", &gpsi], &site.disk(), toml).await, before);
    assert_eq!(site.serve(&site.disk(), toml).await.instance_ids(), ids);
}

#[tokio::test]
async fn a_pending_notification_is_delivered_from_the_copy() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let amf = Peer::always(Act::status(503)).await;
    let server = site.serve(&site.disk(), "").await;
    let mut core = site.reach(&[&server]);
    core.amf.callbacks = Some(amf.root.parse().unwrap());
    let gpsi = core.new_slice().await.unwrap();
    assert!(core.demand(&gpsi, auth5g::lab::Demand::Revocation).await);
    server.stop().await;

    site.does(&["store", "copy", "--to", &redis.url()], &site.disk(), "").await;
    amf.take();
    amf.now_always(Act::status(204));
    let _server = site.serve(&redis.url(), "").await;
    assert_eq!(amf.next().await.json()["gpsi"], gpsi);
}

#[tokio::test]
async fn a_folder_is_copied_while_it_is_served() {
    let site = Site::new().await;
    let server = site.serve(&site.disk(), "").await;
    let mut facts = site.reach(&[&server]).new_facts().await;
    let new = format!("{}-2", site.disk());
    let output = site.does(&["store", "copy", "--to", &new], &site.disk(), "").await;
    assert!(output.contains("stop the servers first"), "{output}");
    for (target, reason) in [(&*site.disk(), "is not empty"), ("memory:", "is gone with")] {
        site.refuses(&["store", "copy", "--to", target], &site.disk(), "", reason).await;
    }
    site.reach(&[&site.serve(&new, "").await]).check_all(&mut facts).await;
}

#[tokio::test]
async fn an_unfinished_copy_is_not_served_and_is_begun_again() {
    let site = Site::new().await;
    let (mut facts, _) = written(&site).await;
    let other = Site::new().await;
    // Its keys are under the same names, and must not be taken for those of the copy.
    written(&other).await;
    let unfinished = b"{\"format\":4294967295,\"unfinished\":true}\n";
    Disk::open(&other.folder()).unwrap().set_manifest(unfinished).await.unwrap();
    assert!(site.refusal(&other.disk(), "").await.contains("never finished"));

    site.does(&["store", "copy", "--to", &other.disk()], &site.disk(), "").await;
    site.reach(&[&site.serve(&other.disk(), "").await]).check_all(&mut facts).await;
}

#[tokio::test]
async fn a_folder_of_any_format_is_copied_and_left_untouched() {
    for fixture in fs::read_dir(fixtures()).unwrap() {
        let site = Site::new().await;
        let original = files::snapshot(&fixture.unwrap().path().join("folder"));
        files::restore(&site.folder(), &original);
        let new = format!("{}-2", site.disk());
        site.refuses(&["store", "copy", "--to", &new], &site.disk(), "", "not among").await;
        let keys = with_keys(&[1]);
        site.does(&["store", "copy", "--to", &new], &site.disk(), &keys).await;
        assert!(files::snapshot(&site.folder()) == original);
        site.does(&["store", "check"], &new, &keys).await;
    }
}

#[tokio::test]
async fn a_folder_that_is_put_back_by_hand_is_refused() {
    let site = Site::new().await;
    let (mut facts, old) = written(&site).await;
    site.reach(&[&site.serve(&site.disk(), "").await]).check_all(&mut facts).await;
    files::restore(&site.folder(), &old);
    assert!(site.refusal(&site.disk(), "").await.contains("is an old copy"));
    let new = format!("{}-2", site.disk());
    site.refuses(&["store", "copy", "--to", &new], &site.disk(), "", "is an old copy").await;

    // Elsewhere nothing says how old it is.
    files::restore(&site.path("store-2"), &old);
    site.serve(&new, "").await.process.says("this folder was copied or moved here").await;
}
