//! The lab's UE and AMF notice what real ones would.

use auth5g::keys::Key;
use auth5g::keys::milenage::Milenage;
use auth5g::lab::{Challenged, Error, Method, Ue};
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, Peer, Process, amf, auth5g, eventually};
use crate::vectors::{self, FIVE_G_AKA, SOR, UPU};

fn ue() -> Ue {
    Ue::new(vectors::first(FIVE_G_AKA).subscriber(AKA_SUPI, Method::FiveGAka))
}

#[test]
fn the_ue_takes_a_challenge_once_and_only_one_for_5g() {
    let case = vectors::first(FIVE_G_AKA);
    let mut ue = ue();
    let rand = case.array("rand");
    let name = case.text("network");
    let for_4g = ue.subscriber.milenage.as_ref().unwrap().autn(&rand, 32, [0, 0]);
    assert!(ue.challenge(&rand, &for_4g, name).is_err());
    assert!(ue.challenge(&[0; 16], &case.array("autn"), name).is_err());

    let mut answer = || ue.challenge(&rand, &case.array("autn"), name).unwrap();
    assert!(
        matches!(answer(), Challenged::Accepted { res_star, .. } if res_star == case.key("xres_star"))
    );
    assert!(matches!(answer(), Challenged::OutOfSync(auts) if auts == case.array("auts")));
}

#[test]
fn the_ue_refuses_a_container_that_is_changed_cut_or_replayed() {
    type Open = fn(&mut Ue, &[u8]) -> Result<Option<Key<16>>, Error>;
    // The header of a UPU container is not under its MAC.
    for (file, open, covered) in [(SOR, Ue::steer as Open, 0), (UPU, Ue::update, 1)] {
        let container = vectors::first(file).octets("container");
        let mut ue = ue();
        ue.adopt(vectors::first(FIVE_G_AKA).key("k_ausf"));
        for at in covered..container.len() {
            let mut changed = container.clone();
            changed[at] ^= 0x10;
            assert!(open(&mut ue, &changed).is_err() && open(&mut ue, &container[..at]).is_err());
        }
        assert!(open(&mut ue, &container).is_ok() && open(&mut ue, &container).is_err());
    }
}

#[tokio::test]
async fn the_amf_notices_a_wrong_hash_or_key() {
    let case = vectors::first(FIVE_G_AKA);
    let ausf = Peer::always(Act::status(204)).await;
    let zeros = "00".repeat(16);
    let mut amf = amf(&ausf.root.parse().unwrap());
    amf.serving_network_name = case.text("network").into();
    for (hash, res_star, fault) in [
        (&*zeros, Value::Null, "HXRES*"),
        (case.text("hxres_star"), case.text("xres_star").into(), "different keys"),
    ] {
        let run = json!({
            "authType": "5G_AKA",
            "5gAuthData": {"rand": case.text("rand"), "autn": case.text("autn"), "hxresStar": hash},
            "_links": {"5g-aka": {"href": format!("{}/run", ausf.root)}},
        });
        let created = [("content-type", "application/3gppHal+json"), ("location", "/run")];
        ausf.follows(move |seen| match &*seen.method {
            "POST" => Act::reply(201, &created, run.to_string()),
            _ => {
                Act::ok(&json!({"authResult": "AUTHENTICATION_SUCCESS", "kseaf": "00".repeat(32)}))
            }
        });
        assert!(amf.authenticate(&mut ue()).await.unwrap_err().to_string().contains(fault));
        assert_eq!(ausf.take()[1].json(), json!({"resStar": res_star}));
    }
}

#[tokio::test]
async fn a_usim_with_another_key_rejects_the_network_and_the_udm_hears_of_it() {
    let core = Core::start("").await;
    for supi in [AKA_SUPI, EAP_SUPI] {
        let mut ue = core.lab().ue(supi).unwrap();
        ue.subscriber.milenage = Some(Milenage::with_opc(Key::new([1; 16]), Key::new([2; 16])));
        let error = core.amf().authenticate(&mut ue).await.unwrap_err();
        assert!(error.to_string().contains("MAC in AUTN"), "{error}");
        let told = eventually("the UDM was told", async || core.lab().udm().result(supi)).await;
        assert!(!told.success && ue.k_ausf().is_err());
    }
}

#[tokio::test]
async fn the_demo_takes_every_flow_to_its_end() {
    let mut demo = Process::start(&mut auth5g(&["demo"]));
    assert!(demo.ends().await.success());
    let flows = "5g-aka, resync, deregister, eap-aka, eap-tls, anonymous, holder, eap-ttls, onboarding, \
         aun3, n5gc, nswo, rg, prose, restoration, sor, upu, akma, akma-roaming, nssaa, diameter, uas";
    assert!(demo.output().contains("All flows succeeded") && demo.output().contains(flows));
}
