//! `Location` and links lead back to us, however we were reached.

use serde_json::json;

use crate::support::*;

#[track_caller]
fn leads_to(answer: Answer, root: &str) {
    let location = answer.header("location");
    assert!(location.starts_with(&format!("{root}{START}/")), "{location} is not under {root}");
    assert_eq!(
        answer.json()["_links"]["5g-aka"]["href"],
        format!("{location}/5g-aka-confirmation")
    );
}

#[tokio::test]
async fn on_a_wildcard_address() {
    let lab = lab().await;
    let nrf = Peer::new(Act::registry).await;
    let peers =
        format!("peers = {{ udm = '{}', nrf = '{}', timeout = '60s' }}", lab.root(), nrf.root);
    let node = node(&format!("server = {{ listen = '0.0.0.0:0', nf = ['ausf'] }}\n{peers}")).await;
    assert!(node.api_root().as_str().starts_with("http://127.0.0.1:"));
    assert_eq!(nrf.sees(1, "PUT").await[0].json()["ipv4Addresses"], json!(["127.0.0.1"]));

    let by_name = node.api_root().as_str().replace("127.0.0.1", "localhost");
    for root in [node.api_root().as_str(), &by_name] {
        leads_to(start(&root.parse().unwrap()).await, root);
    }
}

#[tokio::test]
async fn behind_a_proxy() {
    let node = node("").await;
    let forwarded = r#"for=192.0.2.1;proto=https;host="a.example.org:8443", host=b.example.org"#;
    let x_forwarded = [("x-forwarded-host", "a.example.org"), ("x-forwarded-proto", "https")];
    for (headers, root) in [
        (&[("forwarded", forwarded)][..], "https://a.example.org:8443"),
        (&x_forwarded, "https://a.example.org"),
        (&[("x-forwarded-host", "user@a.example.org")], node.api_root().as_str()),
        (&[("x-forwarded-host", "a.example.org/path")], node.api_root().as_str()),
    ] {
        leads_to(start_with(node.api_root(), json!({}), headers).await, root);
    }
}

#[tokio::test]
async fn a_configured_root_beats_the_request() {
    const ROOT: &str = "https://ausf.example.org/core";
    let address = format!("127.0.0.1:{}", free_port());
    let _node = node(&format!("server = {{ listen = '{address}', api_root = '{ROOT}/' }}")).await;
    let direct = format!("http://{address}").parse().unwrap();
    leads_to(start_with(&direct, json!({}), &[("x-forwarded-host", "b.example.org")]).await, ROOT);
}

#[tokio::test]
async fn links_can_be_lists() {
    let node = node("ausf.link_lists = true").await;
    for (supi, relation) in [(SUPI, "5g-aka"), ("imsi-001010000000002", "eap-session")] {
        let answer = start_with(node.api_root(), json!({ "supiOrSuci": supi }), &[]).await;
        let href = &answer.json()["_links"][relation][0]["href"];
        assert!(href.as_str().unwrap().starts_with(answer.header("location")));
    }
}
