//! Names that do not resolve yet, URLs that are wrong, and peers without HTTP/2.

use auth5g::lab::{Core, Lab, Options};
use serde_json::json;

use crate::support::*;

/// What the operator reads when the first request fails with this `--udm`.
async fn complaint(udm: &str) -> String {
    let (mut process, root) = serve(&["--nf", "ausf", "--udm", udm], &[]).await;
    start(&root).await.is_problem(504, Some("NETWORK_FAILURE"));
    let line = process.says("NETWORK_FAILURE").await;
    let origin = udm.split('/').take(3).collect::<Vec<_>>().join("/");
    assert!(line.contains(&origin), "{line}");
    process.output()
}

#[tokio::test]
async fn a_wrong_url_is_reported_with_its_likely_cure() {
    let mut options = Options::default();
    options.tls = true;
    let secure = Lab::start(options).await.unwrap();
    let plain = lab().await;
    let dead = DeadPort::new();
    for (udm, cure) in [
        (secure.root().as_str().replace("https:", "http:"), "must start with https://"),
        (plain.root().as_str().replace("http:", "https:"), "must start with http://"),
        (secure.root().to_string(), "tls.ca"),
        (format!("{}/nudm-ueau/v1", plain.root()), "leave /nudm-ueau/v1 out"),
        (dead.root.clone(), "check that the peer runs"),
    ] {
        let log = complaint(&udm).await;
        assert!(log.contains(cure), "{log}");
    }
}

#[tokio::test]
async fn a_peer_with_only_http1_is_spoken_to_in_that() {
    for tls in [false, true] {
        let mut options = Options::default();
        options.core = Some(Core::Oai);
        options.tls = tls;
        let lab = Lab::start(options).await.unwrap();
        let ca = lab.dir().join("ca.pem");
        let node = ausf(&format!("udm = '{}'\n[tls]\nca = {ca:?}", lab.root())).await;
        for _ in 0..3 {
            authenticates(node.api_root(), &lab).await;
        }
    }
}

/// An empty label is refused by the resolver itself, so no query leaves this machine.
const NOWHERE: &str = "no..where";

#[tokio::test]
async fn loopback_is_not_registered_for_want_of_the_nrfs_address() {
    let scp = format!("http://{NOWHERE}:7780");
    let (mut process, _) =
        serve(&["--nf", "ausf", "--listen", "0.0.0.0:0", "--nrf", &scp], &[]).await;
    process.says("trying again in 500ms").await;
    assert!(process.output().contains("our own address cannot be told yet"));
}

#[tokio::test]
async fn an_aaa_name_that_does_not_resolve_fails_only_its_own_slice() {
    let lab = lab().await;
    let [aaa, _] = lab.aaa();
    let node = node(&format!(
        "server.nf = ['nssaaf']\nlab.enabled = false
         [[nssaaf.aaa]]\nslices = ['2']\nradius = '{NOWHERE}:1812'\nsecret = 'unused'
         [[nssaaf.aaa]]\nslices = ['1']\nradius = 'localhost:{}'\nsecret = '{}'",
        aaa.address().port(),
        aaa.secret()
    ))
    .await;
    let uri = format!("{}/nnssaaf-nssaa/v1/slice-authentications", node.api_root());
    for (sst, status) in [(2, 504), (1, 201)] {
        let identity = "AgEACgFhbGljZQ==";
        let info =
            json!({ "gpsi": "msisdn-15550100001", "snssai": { "sst": sst }, "eapIdRsp": identity });
        assert_eq!(Http::default().json("POST", &uri, info).await.status, status);
    }
}
