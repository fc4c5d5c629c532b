//! Nothing secret reaches the log, at any level.

use std::sync::Arc;

use auth5g::af::{Digest, Keys};
use auth5g::generated::common_data::Snssai;
use auth5g::generated::nnef_akma;
use auth5g::keys;
use auth5g::lab::{AF_FQDN, Aaa, Method, Ue};
use serde_json::json;

use crate::calls::*;
use crate::common::{Http, Process, amf, auth5g, eventually};
use crate::vectors::{self, EAP_AKA, FIVE_G_AKA};

#[tokio::test]
async fn no_key_is_logged() {
    let aka = vectors::first(FIVE_G_AKA);
    let eap = vectors::first(EAP_AKA);
    let supi = "imsi-208930000000077";
    let eap_supi = eap.text("supi");
    let usim = ["k", "opc", "sqn", "amf", "rand"].map(|name| aka.text(name)).join(",");
    let csv = format!(
        "supi,k,opc,sqn,amf,rand,method,akma\n{supi},{usim},,yes\n{eap_supi},{usim},EAP_AKA_PRIME,"
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, csv).unwrap();
    let mut command = auth5g(&["serve", "--listen", "127.0.0.1:0", "--store", "memory:"]);
    command.env("AUTH5G_PEERS__TIMEOUT", "60s").env("AUTH5G_NSSAAF__TRIES", "60");
    let mut node =
        Process::start(command.arg("--subscribers").arg(file.path()).env("RUST_LOG", "trace"));
    let root = node.says("auth5g is serving at ").await;

    let mut amf = amf(&root.parse().unwrap());
    amf.serving_network_name = aka.text("network").into();
    let mut ue = Ue::new(aka.subscriber(supi, Method::FiveGAka));
    amf.authenticate(&mut ue).await.unwrap();
    amf.authenticate(&mut Ue::new(eap.subscriber(eap_supi, Method::EapAkaPrime))).await.unwrap();
    let slice =
        amf.authenticate_slice("msisdn-15550100001", Snssai::new(1), ("a", Aaa::PASSWORD), true);
    slice.await.unwrap();
    let af = Keys::from_nef(Arc::new(nnef_akma::Client(amf.client)), AF_FQDN);
    let a_kid = ue.a_kid("001-01").unwrap();
    let key =
        eventually("the AF had its key", async || af.get(&a_kid, Digest::PROTOCOL).await.unwrap())
            .await;

    // A refused value and a failure are where messages like to quote.
    let http = Http::default();
    let info = json!({"supiOrSuci": supi, "servingNetworkName": ABROAD});
    let link = link(
        &body(http.json("POST", &format!("{root}{AUTHENTICATIONS}"), info).await, 201),
        "5g-aka",
    );
    for res_star in [format!("{}0", aka.text("xres_star")), "00".repeat(16)] {
        http.json("PUT", &link, json!({"resStar": res_star})).await;
    }
    node.says("authentication_failed").await;

    let log = node.output().to_lowercase();
    let of_aka = ["k", "opc", "k_ausf", "xres_star", "k_seaf"].map(|name| aka.octets(name));
    let of_eap = ["res", "ck_prime", "ik_prime", "k_aut", "msk", "k_ausf", "k_seaf"]
        .map(|name| eap.octets(name));
    let of_akma =
        [&keys::k_akma(ue.k_ausf().unwrap(), supi), &key.k_af].map(|key| key.expose().to_vec());
    for secret in of_aka.iter().chain(&of_eap).chain(&of_akma) {
        let as_list = format!("{:?}", &secret[..8]);
        for form in [&hex::encode(&secret[..8]), as_list.trim_matches(['[', ']'])] {
            assert!(!log.contains(form), "{form} is in the log");
        }
    }
    assert!(!log.contains("auth5g-lab-1"), "the RADIUS secret is in the log");
}
