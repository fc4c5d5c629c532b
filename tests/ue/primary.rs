//! `auth5g ue` says what happened, and what to change.

use auth5g::keys::milenage::Milenage;
use auth5g::keys::{self, Key};
use serde_json::json;

use crate::common::{Act, DeadPort, Peer, auth5g, node};
use crate::{Ended, IMSI, K, OP, OPC, run, ue, write};

const HOME: &str = "5G:mnc001.mcc001.3gppnetwork.org";

#[tokio::test]
async fn each_method_succeeds_and_resynchronises() {
    let node = node("").await;
    ue(&node, &[])
        .await
        .is(0, "imsi-001010000000001 was authenticated by 5G-AKA in the network 001-01.");
    ue(&node, &["--supi", "001010000000002"]).await.is(0, "by EAP-AKA' in");
    ue(&node, &["--supi", "gli-line1@example.org"]).await.is(0, "as a gateway");
    ue(&node, &["--supi", "001010000000003"]).await.is(1, "give --dir");
    let dir = node.lab().unwrap().dir().to_str().unwrap();
    ue(&node, &["--supi", "001010000000003", "--dir", dir]).await.is(0, "by EAP-TLS");
    ue(&node, &["--supi", "nai-tunnel@holder.example.org", "--dir", dir]).await.is(0, "EAP-TTLS");

    for supi in ["imsi-001010000000001", "imsi-001010000000002"] {
        let ended = ue(&node, &["--supi", supi, "--sqn", "1000"]).await;
        ended.is(
            0,
            "after resynchronising: the core's SQN was 000000000040 and the SIM's 000000001000",
        );
        assert!(node.lab().unwrap().udm().result(supi).unwrap().success);
    }
}

#[tokio::test]
async fn a_mistake_in_the_keys_is_named_and_no_key_is_shown() {
    let dir = tempfile::tempdir().unwrap();
    for method in ["5G_AKA", "EAP_AKA_PRIME"] {
        let core = write(&dir, "core.csv", format!("imsi,k,op,method\n{IMSI},{K},{OP},{method}"));
        let node = node(&format!("lab.subscribers = {core:?}")).await;
        for (column, k, value, status, words) in [
            ("opc", K, OPC, 0, "was authenticated"),
            ("opc", K, OP, 1, "OP given for OPc"),
            ("op", K, OPC, 1, "OPc given for OP"),
            ("opc", OP, OPC, 1, "Wrong K or OPc"),
        ] {
            let file = write(&dir, "sim.csv", format!("imsi,k,{column}\n{IMSI},{k},{value}"));
            let ended = ue(&node, &["--subscribers", &file]).await;
            ended.is(status, words);
            assert!([K, OP, OPC].iter().all(|key| !ended.output.contains(key)));
        }
        ue(&node, &["--subscribers", &core, "--supi", "001010000000007"])
            .await
            .is(1, "check --supi");
    }
}

#[tokio::test]
async fn a_refusal_is_put_into_words() {
    let node = node("ausf.serving_networks = ['001-01']").await;
    for (number, words) in [
        (101, "does not know this subscriber (404 USER_NOT_FOUND"),
        (102, "refuses to authenticate"),
        (104, "no SUCI key with this id"),
        (106, "could not make a vector"),
    ] {
        ue(&node, &["--supi", &format!("001010000000{number}")]).await.is(1, words);
    }
    ue(&node, &["--serving-network", "208-93"]).await.is(1, "does not allow this serving network");

    let too_long = format!("{}/nausf-auth/v1", node.api_root());
    ue_at(&too_long, &[]).await.is(1, "without the path");
    ue_at(node.lab().unwrap().root().as_str(), &[]).await.is(1, "does not serve this API");
    let dead = DeadPort::new();
    ue_at(&dead.root, &[]).await.is(1, "check that the peer runs");
}

#[tokio::test]
async fn the_home_network_is_the_subscriber_s() {
    let dir = tempfile::tempdir().unwrap();
    let sim = format!("supi: imsi-123456000000001\nmcc: '123'\nmnc: '456'\nkey: {K}\nopc: {OPC}");
    let file = write(&dir, "ue.yaml", sim);
    let node = node(&format!("network.plmn = '123-456'\nlab.subscribers = {file:?}")).await;
    ue(&node, &["--subscribers", &file]).await.is(0, "in the network 123-456.");
}

#[tokio::test]
async fn the_links_of_each_core_are_followed() {
    for core in ["open5gs", "free5gc", "oai", "sd-core"] {
        let node = node(&format!("peers.core = '{core}'\npeers.timeout = '60s'")).await;
        ue(&node, &["--sqn", "400"]).await.is(0, "after resynchronising");
    }
}

async fn ue_at(target: &str, arguments: &[&str]) -> Ended {
    run(&mut auth5g(&[&["ue", "--target", target], arguments].concat())).await
}

/// An AUSF that always sends one challenge, as plain JSON and with its link in a list.
async fn ausf(amf: [u8; 2], name_in_xres: &str, name_in_k_seaf: &str, result: &str) -> Peer {
    let usim = Milenage::with_opc(Key::from_hex(K).unwrap(), Key::from_hex(OPC).unwrap());
    let rand = [9; 16];
    let autn = usim.autn(&rand, 64, amf);
    let outputs = usim.outputs(&rand);
    let xres = keys::res_star(&outputs.ck, &outputs.ik, name_in_xres, &rand, outputs.res.expose());
    let k_seaf = keys::k_seaf(&keys::k_ausf(&outputs.ck, &outputs.ik, HOME, &autn), name_in_k_seaf);
    let challenge = json!({
        "5gAuthData": {
            "rand": hex::encode(rand),
            "autn": hex::encode(autn),
            "hxresStar": hex::encode_upper(keys::hres_star(&rand, &xres)),
        },
        "_links": { "5g-aka": [{ "href": "/nausf-auth/v1/ue-authentications/1/5g-aka-confirmation" }] },
    });
    let confirmation = json!({
        "authResult": result,
        "supi": "imsi-001010000000001",
        "kseaf": hex::encode(k_seaf.expose()),
    });
    Peer::new(move |seen| match seen.json().get("resStar") {
        Some(_) => Act::ok(&confirmation),
        None => Act::json(201, challenge.clone()),
    })
    .await
}

#[tokio::test]
async fn a_fault_of_another_ausf_is_named() {
    const GOOD: &str = "AUTHENTICATION_SUCCESS";
    const SHORT: &str = "5G:mnc01.mcc001.3gppnetwork.org";
    for (ausf, sqn, status, words) in [
        (ausf([0x80, 0], HOME, HOME, GOOD).await, "0", 0, "was authenticated"),
        (ausf([0, 0], HOME, HOME, GOOD).await, "0", 1, "set the subscriber's AMF to 8000"),
        (ausf([0x80, 0], SHORT, HOME, GOOD).await, "0", 1, SHORT),
        (ausf([0x80, 0], HOME, SHORT, GOOD).await, "0", 1, "the AUSF derives its keys for"),
        (ausf([0x80, 0], HOME, HOME, GOOD).await, "100", 1, "Stale SQN"),
        (ausf([0x80, 0], HOME, HOME, "AUTHENTICATION_FAILURE").await, "0", 1, "refused the right"),
    ] {
        ue_at(&ausf.root, &["--sqn", sqn]).await.is(status, words);
    }
}
