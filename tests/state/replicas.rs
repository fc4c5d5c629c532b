//! Two processes on one Redis. Every request goes to the replica that did not get the one before.

use std::sync::Arc;

use auth5g::af;
use auth5g::generated::common_data::Snssai;
use auth5g::generated::naanf_akma::{self, Akma, CtxRemove};
use auth5g::generated::naf_authentication::NotifyType;
use auth5g::generated::nausf_ue_authentication::{
    self as nausf, RgAuthenticationInfo, UeAuthentication,
};
use auth5g::generated::nnef_akma;
use auth5g::keys::AfId;
use auth5g::lab::{self, Aaa, Demand};
use auth5g::sbi::{Cause, Context};
use auth5g::store::Counter;
use futures::future::{join_all, try_join_all};
use serde_json::json;

use crate::common::{Http, eventually, free_port};
use crate::facts::{Fact, Held, absent};
use crate::redis_server::{Cluster, RedisServer};
use crate::site::{Core, Server, Site};

const EAP_AKA: &str = "imsi-001010000000002";
const EAP_TLS: &str = "imsi-001010000000003";

async fn pair(site: &Site, store: &str, toml: &str) -> [Server; 2] {
    let (one, other) = tokio::join!(site.serve(store, toml), site.serve(store, toml));
    [one, other]
}

#[tokio::test]
async fn share_every_flow_on_one_redis() {
    let redis = RedisServer::start().await;
    every_flow(&redis.url(), "").await;
}

#[tokio::test]
async fn share_every_flow_on_an_encrypted_cluster() {
    let cluster = Cluster::start().await;
    every_flow(&cluster.url(), &crate::encryption::with_keys(&[1])).await;
}

async fn every_flow(store: &str, toml: &str) {
    let site = Site::new().await;
    let replicas = pair(&site, store, toml).await;
    let core = site.reach(&replicas.each_ref());
    primary_authentication(&core).await;
    removal(&core).await;
    races(&core).await;
    akma(&core).await;
    slices(&core).await;
    uavs(&core).await;
}

async fn primary_authentication(core: &Core<'_>) {
    let ue = |supi| core.site.lab.ue(supi).unwrap();
    for mut ue in [core.site.ue(), ue(EAP_AKA), ue(EAP_TLS)] {
        for sqn in [0, 0xff9b_b4d0_b607] {
            ue.sqn = sqn;
            core.check_key(&mut core.authenticate(&mut ue).await.unwrap()).await;
        }
    }

    let mut offloaded = core.site.ue();
    let nswo = core.amf.authenticate_with(&mut offloaded, |info| info.nswo_ind = Some(true));
    assert!(nswo.await.unwrap().msk.is_some());
    let mut device = ue("nai-device@example.org");
    let n5gc = core.amf.authenticate_with(&mut device, |info| info.n5gc_ind = Some(true));
    assert_eq!(n5gc.await.unwrap().supi, Some(device.subscriber.supi));

    let gateway = ue("gli-line1@example.org");
    let ausf = nausf::Client(core.client());
    let info = RgAuthenticationInfo::new(true, gateway.suci().unwrap());
    let admitted = ausf.create_rg_authentication(info, &Context::default()).await.unwrap();
    assert_eq!(admitted.body.supi, Some(gateway.subscriber.supi));
}

async fn removal(core: &Core<'_>) {
    let ausf = nausf::Client(core.client());
    let udm = core.site.lab.udm();
    for mut ue in [core.site.ue(), core.site.lab.ue(EAP_AKA).unwrap()] {
        let supi = ue.subscriber.supi.clone();
        let result = Context::default().at(core.amf.authenticate(&mut ue).await.unwrap().link);
        assert!(udm.result(&supi).is_some());
        match &*supi {
            EAP_AKA => ausf.delete_eap_result("-", &result).await.unwrap(),
            _ => ausf.delete_5g_aka_result("-", &result).await.unwrap(),
        }
        assert!(udm.result(&supi).is_none());
        core.check(&mut Fact::Deregistered(supi)).await;
    }
    core.check(&mut core.new_deregistration().await.unwrap()).await;
}

async fn races(core: &Core<'_>) {
    let mut ue = core.site.ue();
    let old = core.begin(&mut ue).await.unwrap();
    let run = core.begin(&mut ue).await.unwrap();
    assert!(absent(core.confirm(&old).await).unwrap().is_none(), "a new run ends the old one");

    let answers = join_all((0..8).map(|_| core.confirm(&run))).await;
    let successes = answers.into_iter().filter_map(|answer| absent(answer).unwrap());
    assert_eq!(successes.count(), 1, "a run has one answer");

    let mut held = Held::new(&ue, run.k_ausf);
    let counts = try_join_all((0..32).map(|_| core.count(&held.supi, Counter::Sor)));
    let mut counts = counts.await.unwrap();
    counts.sort_by_key(|counted| counted.value);
    counts.iter().for_each(|counted| held.accept(counted));
    assert_eq!(held.last, [32, 0]);
}

async fn akma(core: &Core<'_>) {
    let mut ue = core.site.ue();
    let old = core.authenticate(&mut ue).await.unwrap();
    core.check(&mut Fact::Key(old.clone())).await;
    let new = core.authenticate(&mut ue).await.unwrap();
    core.check(&mut Fact::Key(new.clone())).await;
    assert!(!core.has_anchor(&old).await.unwrap());

    let protocol = af::Digest::PROTOCOL;
    let of_ue = ue.k_af(&AfId { fqdn: lab::AF_FQDN.into(), protocol }).unwrap();
    for _replica in 0..2 {
        let nef = af::Keys::from_nef(Arc::new(nnef_akma::Client(core.client())), lab::AF_FQDN);
        let given = nef.get(&ue.a_kid("001-01").unwrap(), protocol).await.unwrap();
        assert_eq!(given.unwrap().k_af, of_ue);
    }

    let mut removal = CtxRemove::default();
    removal.supi = Some(new.supi.clone());
    naanf_akma::Client(core.client()).remove_context(removal, &Context::default()).await.unwrap();
    assert!(!core.has_anchor(&new).await.unwrap());
}

async fn slices(core: &Core<'_>) {
    for (user, ask_for_identity) in [("alice", false), ("long", true)] {
        let gpsi = core.site.gpsi();
        let credentials = (user, Aaa::PASSWORD);
        let run = core.amf.authenticate_slice(&gpsi, Snssai::new(1), credentials, ask_for_identity);
        run.await.unwrap();
        for demand in [Demand::Reauthentication, Demand::Revocation] {
            assert!(core.demand(&gpsi, demand).await);
            core.notified(&[&gpsi]).await;
        }
        is_unknown(core, &gpsi).await;
    }
}

/// While the UDM is slow to say that it knows no AMF either, the NSSAAF acknowledges.
pub async fn is_unknown(core: &Core<'_>, gpsi: &str) {
    eventually("the slice context was gone", async || {
        (!core.demand(gpsi, Demand::Reauthentication).await).then_some(())
    })
    .await
}

async fn uavs(core: &Core<'_>) {
    let uav = core.new_uav().await.unwrap();
    core.check(&mut Fact::Uav(uav.clone())).await;
    core.authorise(&uav.gpsi).await.unwrap();
    for kind in [NotifyType::Reauthorize, NotifyType::Revoke] {
        core.notify(&uav, kind).await.unwrap();
        core.notified(&[&uav.gpsi]).await;
    }
    assert!(absent(core.notify(&uav, NotifyType::Revoke).await).unwrap().is_none());
}

#[tokio::test]
async fn eap_tls_is_redirected_to_the_replica_that_has_the_handshake() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let http = Http::default();
    let [one, other] = pair(&site, &redis.url(), "").await;
    let network = site.reach(&[&one]).amf.serving_network_name;
    let info = json!({ "supiOrSuci": EAP_TLS, "servingNetworkName": network });
    let uri = format!("{}/nausf-auth/v1/ue-authentications", one.root);
    let run = http.json("POST", &uri, info).await.json();
    let link = run["_links"]["eap-session"]["href"].as_str().unwrap();

    let astray = format!("{}{}", other.root, link.strip_prefix(one.root.as_str()).unwrap());
    let answer = http.json("POST", &astray, json!({ "eapPayload": null })).await;
    assert_eq!((answer.status, answer.header("location")), (307, link));
    let answer = http.json("POST", link, json!({ "eapPayload": null })).await;
    assert_eq!(answer.json()["authResult"], "AUTHENTICATION_FAILURE");
}

#[tokio::test]
async fn the_limit_on_runs_is_shared() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let replicas = pair(&site, &redis.url(), "limits.runs = 2").await;
    let core = site.reach(&replicas.each_ref());
    let run = core.begin(&mut site.ue()).await.unwrap();
    core.begin(&mut site.ue()).await.unwrap();
    let refused = core.begin(&mut site.ue()).await;
    assert!(matches!(refused, Err(lab::Error::Problem(p)) if p.is(Cause::NfCongestion)));
    core.confirm(&run).await.unwrap();
    core.begin(&mut site.ue()).await.unwrap();
}

#[tokio::test]
async fn a_replica_has_the_instance_ids_of_its_address() {
    let site = Site::new().await;
    let redis = RedisServer::start().await;
    let ids = async |toml: &str| site.serve(&redis.url(), toml).await.instance_ids();
    let [one, other] = [0, 1].map(|n| format!("server.replica_root = 'http://n{n}.invalid'"));
    let first = ids(&one).await;
    let second = ids(&other).await;
    assert!(first.iter().all(|id| !second.contains(id)));
    assert_eq!(ids(&one).await, first);

    let balanced = format!("server.api_root = 'http://127.0.0.1:{}'", free_port());
    assert_eq!(ids(&balanced).await, ids(&balanced).await);
}
