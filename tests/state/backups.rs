//! `auth5g store backup` and `auth5g store restore`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use auth5g::generated::naf_authentication::NotifyType;
use auth5g::store::Counter;

use crate::encryption::with_keys;
use crate::facts::{COUNTERS, Fact, absent};
use crate::files;
use crate::folder::written;
use crate::load::Ledger;
use crate::redis_server::RedisServer;
use crate::replicas::is_unknown;
use crate::site::{Site, at_fixed_address};

fn file(site: &Site) -> String {
    fs::create_dir_all(site.path("backups")).unwrap();
    site.path("backups/auth5g.backup").display().to_string()
}

#[tokio::test]
async fn no_counter_repeats_and_no_right_comes_back() {
    let site = Site::new().await;
    let redis = [RedisServer::start().await, RedisServer::start().await];
    let file = file(&site);
    let toml = with_keys(&[1]) + &at_fixed_address();
    for (old, new) in [(site.disk(), redis[0].url()), (redis[1].url(), site.disk() + "-2")] {
        let server = site.serve(&old, &toml).await;
        let ids = server.instance_ids();
        let core = site.reach(&[&server]);
        let mut facts = core.new_facts().await;
        site.does(&["store", "backup", &file], &old, &toml).await;
        core.check_all(&mut facts).await;
        drop(server);

        let [Fact::Key(held), _, Fact::Slice(gpsi), Fact::Uav(uav)] = &facts[..] else { panic!() };
        for secret in [&held.k_ausf.expose()[..], held.supi.as_bytes(), b"kausf"] {
            assert!(!files::shows(&site.path("backups"), secret));
        }
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o077, 0);
        site.refuses(&["store", "restore", &file], &new, &with_keys(&[2]), "not among").await;
        let output = site.does(&["store", "restore", &file], &new, &toml).await;
        for kind in ["the K_AUSF of 1", "2 AKMA keys", "1 admissions", "1 authorisations"] {
            assert!(output.contains(&format!("left out: {kind}")), "{output}");
        }

        let server = site.serve(&new, &toml).await;
        assert_eq!(server.instance_ids(), ids);
        let core = site.reach(&[&server]);
        for counter in COUNTERS {
            assert!(absent(core.count(&held.supi, counter).await).unwrap().is_none());
        }
        assert!(!core.has_anchor(held).await.unwrap());
        is_unknown(&core, gpsi).await;
        assert!(absent(core.notify(uav, NotifyType::Revoke).await).unwrap().is_none());
        let again = core.authenticate(&mut site.lab.ue(&held.supi).unwrap()).await.unwrap();
        core.check(&mut Fact::Key(again)).await;
    }
}

#[tokio::test]
async fn rights_come_back_on_request_but_never_k_ausf() {
    let site = Site::new().await;
    let file = file(&site);
    let (mut facts, _) = written(&site).await;
    let output = site.does(&["store", "backup", &file], &site.disk(), "").await;
    assert!(output.contains("keys in the clear"), "{output}");

    let used = site.disk() + "-used";
    site.serve(&used, "").await.stop().await;
    let restore = ["store", "restore", &file, "--with-rights"];
    site.refuses(&restore, &used, "", "another server has used this store").await;

    let new = site.disk() + "-2";
    site.does(&restore, &new, &with_keys(&[1])).await;
    let server = site.serve(&new, &with_keys(&[1])).await;
    let core = site.reach(&[&server]);
    core.check_all(&mut facts[1..]).await;
    let Fact::Key(held) = &facts[0] else { panic!() };
    assert!(core.has_anchor(held).await.unwrap());
    assert!(absent(core.count(&held.supi, Counter::Sor).await).unwrap().is_none());
    assert!(!files::shows(&site.path("store-2"), held.supi.as_bytes()));
}

#[tokio::test]
async fn a_store_under_load_is_backed_up_and_loses_nothing_to_a_restore() {
    let site = Site::new().await;
    let file = file(&site);
    let server = site.serve(&site.disk(), "").await;
    let core = site.reach(&[&server]);
    let mut ledger = Ledger::open(&core).await;
    let commands = async |load: &crate::load::Load| {
        for command in [&["store", "backup", &file][..], &["store", "restore", &file]] {
            load.goes_on().await;
            site.does(command, &site.disk(), "").await;
        }
        assert_eq!(load.failures(), 0);
    };
    ledger.under_load(&core, commands).await;
    ledger.audit_all(&core).await;
}

#[tokio::test]
async fn a_damaged_or_cut_off_backup_is_refused_before_anything_is_written() {
    let site = Site::new().await;
    let file = file(&site);
    written(&site).await;
    site.does(&["store", "backup", &file], &site.disk(), "").await;
    let whole = fs::read(&file).unwrap();
    let new = site.disk() + "-2";
    for at in [0, 14, 20, whole.len() / 2, whole.len() - 33, whole.len() - 1] {
        let mut flipped = whole.clone();
        flipped[at] ^= 1;
        for harmed in [&flipped[..], &whole[..at]] {
            fs::write(&file, harmed).unwrap();
            site.refuses(&["store", "restore", &file], &new, "", "damaged").await;
            assert!(!site.path("store-2").exists());
        }
    }
}

#[tokio::test]
async fn a_backup_replaces_no_other_file() {
    let site = Site::new().await;
    let file = file(&site);
    written(&site).await;
    fs::write(&file, "notes").unwrap();
    site.refuses(&["store", "backup", &file], &site.disk(), "", "is not a backup").await;
    assert_eq!(files::list(&site.path("backups")).len(), 1);
    assert_eq!(fs::read(&file).unwrap(), b"notes");
}
