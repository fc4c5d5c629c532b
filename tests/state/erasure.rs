//! `auth5g subscriber show` and `auth5g subscriber forget`.

use std::fs;

use auth5g::generated::naf_authentication::NotifyType;
use auth5g::generated::nnef_authentication::NotifType;
use auth5g::lab::{Method, Notification, Subscriber, Ue};
use auth5g::store::Counter;
use serde_json::Value;

use crate::facts::{Fact, Held, Uav, absent};
use crate::files;
use crate::redis_server::RedisServer;
use crate::site::{Core, Site};

const SUPI: &str = "imsi-001019000000001";
const GPSI: &str = "msisdn-15559000001";

/// A subscriber that all four functions know.
async fn everywhere(core: &Core<'_>) -> (Ue, Held, Uav) {
    let mut subscriber = Subscriber::new(SUPI, Method::FiveGAka);
    subscriber.akma = true;
    subscriber.gpsi = Some(GPSI.into());
    core.site.lab.udm().add(subscriber.clone());
    let mut ue = Ue::new(subscriber);
    let mut key = Fact::Key(core.authenticate(&mut ue).await.unwrap());
    core.check(&mut key).await;
    core.admit(GPSI).await.unwrap();
    let Fact::Key(held) = key else { panic!() };
    (ue, held, core.authorise(GPSI).await.unwrap())
}

async fn amf_hears_of_both_revocations(site: &Site) {
    let (mut slice, mut uav) = (false, false);
    while !(slice && uav) {
        let next = tokio::time::timeout(crate::common::PATIENCE, site.lab.notification());
        match next.await.unwrap() {
            Notification::SliceRevocation(body) => slice |= body.gpsi == GPSI,
            Notification::Uav(body) if body.json.gpsi == GPSI => {
                assert_eq!(body.json.notif_type, NotifType::Revoke);
                assert_eq!(body.json.service_level_id, "lab-0001");
                uav = true;
            }
            _ => {}
        }
    }
}

#[tokio::test]
async fn a_subscriber_is_shown_and_erased_by_either_identity() {
    let redis = RedisServer::start().await;
    for (is_on_disk, identity) in [(true, SUPI), (true, GPSI), (false, SUPI), (false, GPSI)] {
        let site = Site::new().await;
        let store = if is_on_disk { site.disk() } else { redis.url() };
        let server = site.serve(&store, "").await;
        let core = site.reach(&[&server]);
        let mut others = core.new_facts().await;
        let (mut ue, held, uav) = everywhere(&core).await;
        let run = core.begin(&mut ue).await.unwrap();

        let shown = site.does(&["subscriber", "show", identity], &store, "").await;
        for fact in [SUPI, GPSI, "Counter_SoR at 1", "K_AKMA", "slice 1", "lab-0001", "until 20"] {
            assert!(shown.contains(fact), "{fact} is not in {shown}");
        }
        let k_akma = auth5g::keys::k_akma(&held.k_ausf, SUPI);
        let keys = [held.k_ausf.expose(), k_akma.expose()];
        assert!(keys.iter().all(|key| !shown.contains(&hex::encode(key))));

        site.does(&["subscriber", "forget", identity], &store, "").await;
        amf_hears_of_both_revocations(&site).await;
        crate::common::eventually("nothing was left", async || {
            let output = site.does(&["subscriber", "forget", identity], &store, "").await;
            output.contains("nothing is held").then_some(())
        })
        .await;
        assert!(site.lab.udm().result(SUPI).is_none());
        assert!(absent(core.confirm(&run).await).unwrap().is_none());
        assert!(absent(core.count(SUPI, Counter::Sor).await).unwrap().is_none());
        assert!(!core.has_anchor(&held).await.unwrap());
        assert!(absent(core.notify(&uav, NotifyType::Revoke).await).unwrap().is_none());
        if is_on_disk {
            for trace in [SUPI.as_bytes(), GPSI.as_bytes(), keys[0], keys[1]] {
                assert!(!files::shows(&site.folder(), trace));
            }
        }
        core.check_all(&mut others).await;
    }
}

#[tokio::test]
async fn without_a_server_the_peers_are_told_at_the_next_start() {
    let site = Site::new().await;
    let disk = site.disk();
    let server = site.serve(&disk, "").await;
    let (_, held, _) = everywhere(&site.reach(&[&server])).await;
    server.stop().await;

    let output = site.does(&["subscriber", "forget", SUPI], &disk, "").await;
    assert!(output.contains("a withdrawal for the UDM"), "{output}");
    assert!(!files::shows(&site.folder(), held.k_ausf.expose()));
    let server = site.serve(&disk, "").await;
    amf_hears_of_both_revocations(&site).await;
    let is_withdrawn = async || site.lab.udm().result(SUPI).is_none().then_some(());
    crate::common::eventually("the UDM was told", is_withdrawn).await;

    let core = site.reach(&[&server]);
    let again = core.authenticate(&mut site.lab.ue(SUPI).unwrap()).await.unwrap();
    core.check(&mut Fact::Key(again)).await;
}

#[tokio::test]
async fn each_command_is_in_the_audit_trail() {
    let site = Site::new().await;
    let disk = site.disk();
    let audit = "audit.file = 'audit.jsonl'";
    let file = site.path("backup").display().to_string();
    let server = site.serve(&disk, audit).await;
    // The server records a command that knows nothing of the trail.
    site.does(&["subscriber", "show", &SUPI[5..]], &disk, "").await;
    site.does(&["subscriber", "forget", GPSI], &disk, audit).await;
    site.does(&["store", "backup", &file], &disk, audit).await;
    server.stop().await;
    site.does(&["store", "restore", &file], &disk, audit).await;
    site.refuses(&["store", "copy", "--to", &disk], &disk, audit, "is not empty").await;

    let trail = fs::read_to_string(site.path("audit.jsonl")).unwrap();
    let lines = trail.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let told = lines.map(|line| {
        ["command", "subscriber", "outcome"]
            .map(|name| line[name].as_str().unwrap_or("-").to_owned())
    });
    let expected = [
        ["subscriber show", SUPI, "success"],
        ["subscriber forget", GPSI, "success"],
        ["store backup", "-", "success"],
        ["store restore", "-", "success"],
        ["store copy", "-", "failure"],
    ];
    assert_eq!(Vec::from_iter(told), expected);
}

#[tokio::test]
async fn a_mistake_erases_nothing_and_makes_no_store() {
    let site = Site::new().await;
    let (status, output) = site.run(&["subscriber", "forget", "alice"], &site.disk(), "").await;
    assert!(status == 2 && output.contains("give a SUPI"), "{output}");
    site.refuses(&["subscriber", "forget", SUPI], &site.disk(), "", "No such file").await;
    assert!(!site.folder().exists());
}
