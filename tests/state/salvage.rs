//! `auth5g store check` and `auth5g store salvage`.

use std::fs;

use auth5g::store::{Counter, Redis, Store, Table};

use crate::common::{Process, auth5g};
use crate::encryption::with_keys;
use crate::facts::{Fact, absent};
use crate::files;
use crate::fixtures::fixtures;
use crate::folder::{damage_first_key, written};
use crate::redis_server::RedisServer;
use crate::site::Site;

/// Runs `auth5g store`, and asserts its exit status and a part of its output.
async fn store(site: &Site, arguments: &[&str], toml: &str, status: i32, says: &str) {
    let config = site.path("store.toml");
    fs::write(&config, toml).unwrap();
    let mut command = auth5g(&["store"]);
    let mut process = Process::start(command.args(arguments).arg("--config").arg(config));
    assert_eq!(process.ends().await.code(), Some(status));
    assert!(process.output().contains(says), "it did not say {says:?}");
}

#[tokio::test]
async fn damage_is_reported_and_the_rest_is_salvaged() {
    let site = Site::new().await;
    let disk = site.disk();
    let (mut facts, _) = written(&site).await;
    store(&site, &["check", "--store", &disk], "", 0, "is sound").await;

    let supi = damage_first_key(&site, &facts);
    let damaged = files::snapshot(&site.folder());
    store(&site, &["check", "--store", &disk], "", 1, "a record of kausf").await;
    store(&site, &["salvage", "--store", &disk], "", 0, "store.salvaged").await;
    store(&site, &["salvage", "--store", &disk], "", 1, "is not empty").await;
    let inside = format!("{disk}/new");
    store(&site, &["salvage", "--store", &disk, "--to", &inside], "", 1, "inside").await;
    assert!(files::snapshot(&site.folder()) == damaged);

    let salvaged = format!("{disk}.salvaged");
    store(&site, &["check", "--store", &salvaged], "", 0, "is sound").await;
    let server = site.serve(&salvaged, "").await;
    store(&site, &["check", "--store", &salvaged], "", 0, "is sound").await;
    store(&site, &["salvage", "--store", &salvaged], "", 1, "in use").await;
    let core = site.reach(&[&server]);
    assert!(absent(core.count(&supi, Counter::Sor).await).unwrap().is_none());
    facts[0] = Fact::Key(core.authenticate(&mut site.lab.ue(&supi).unwrap()).await.unwrap());
    core.check_all(&mut facts).await;
}

#[tokio::test]
async fn a_store_whose_manifest_and_catalogs_are_damaged_is_salvaged_whole() {
    let site = Site::new().await;
    let (mut facts, _) = written(&site).await;
    for name in ["manifest", "catalog", "catalog.copy"] {
        fs::write(site.folder().join(name), "{").unwrap();
    }
    let new = format!("{}-new", site.disk());
    store(&site, &["check", "--store", &site.disk()], "", 1, "3 found").await;
    store(&site, &["salvage", "--store", &site.disk(), "--to", &new], "", 0, &new).await;
    let server = site.serve(&new, "").await;
    site.reach(&[&server]).check_all(&mut facts).await;
}

#[tokio::test]
async fn every_format_is_checked_with_its_key_and_salvaged_without() {
    for fixture in fs::read_dir(fixtures()).unwrap() {
        let site = Site::new().await;
        let disk = site.disk();
        let original = files::snapshot(&fixture.unwrap().path().join("folder"));
        files::restore(&site.folder(), &original);
        store(&site, &["check", "--store", &disk], &with_keys(&[1]), 0, "is sound").await;
        store(&site, &["check", "--store", &disk], &with_keys(&[2]), 1, "not among").await;
        store(&site, &["salvage", "--store", &disk], "", 0, "were copied").await;
        assert!(files::snapshot(&site.folder()) == original);
        let salvaged = format!("{disk}.salvaged");
        store(&site, &["check", "--store", &salvaged], &with_keys(&[1]), 0, "is sound").await;
    }
}

#[tokio::test]
async fn a_folder_without_a_store_is_not_called_sound() {
    let site = Site::new().await;
    store(&site, &["check", "--store", &site.disk()], "", 1, "No such file").await;
    fs::create_dir(site.folder()).unwrap();
    store(&site, &["check", "--store", &site.disk()], "", 1, "holds no store").await;
    assert!(files::list(&site.folder()).is_empty());
}

#[tokio::test]
async fn redis_is_checked_while_it_is_in_use() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let url = redis.url();
    let keys = with_keys(&[1]);
    store(&site, &["check", "--store", &url], &keys, 1, "no server has written").await;
    let server = site.serve(&url, &keys).await;
    site.reach(&[&server]).new_facts().await;
    store(&site, &["check", "--store", &url], &keys, 0, "is sound").await;

    let back_end = Redis::connect(&url, None, None).await.unwrap();
    let table = *Table::ALL.iter().find(|table| table.name() == "kausf").unwrap();
    let key = back_end.keys(table).await.unwrap().remove(0);
    let value = back_end.get(&key).await.unwrap().unwrap().value.clone();
    assert!(back_end.rewrite(&key, &value, value[..value.len() - 1].to_vec()).await.unwrap());
    store(&site, &["check", "--store", &url], &keys, 1, &key.name).await;
    store(&site, &["salvage", "--store", &url], &keys, 1, "only a folder").await;
}
