//! Residential gateways that their access network vouches for (TS 29.509 5.2.2.2.4).

use serde_json::json;

use crate::calls::*;
use crate::common::{Act, Peer};

const PATH: &str = "/nausf-auth/v1/rg-authentications";
const SUCI: &str = "suci-2-example.org-0-0-0-line1";

#[tokio::test]
async fn a_gateway_is_admitted_without_keys() {
    let core = Core::start("").await;
    let answer = core.post(PATH, json!({"suci": SUCI, "authenticatedInd": true})).await;
    assert!(answer.header("location").starts_with(&core.uri(&format!("{PATH}/"))));
    let supi = "gli-line1@example.org";
    let expected = json!({"authResult": "AUTHENTICATION_SUCCESS", "supi": supi, "authInd": true});
    assert_eq!(body(answer, 201), expected);
    assert!(!core.holds_a_key_for(supi).await);
}

#[tokio::test]
async fn it_takes_both_the_access_network_and_the_udm() {
    let core = Core::start("").await;
    for (suci, vouched_for) in [(SUCI, false), ("suci-0-001-01-0-0-0-0000000001", true)] {
        let answer = core.post(PATH, json!({"suci": suci, "authenticatedInd": vouched_for})).await;
        let expected = json!({"authResult": "AUTHENTICATION_FAILURE", "authInd": false});
        assert_eq!(body(answer, 201), expected);
    }
    let unknown = json!({"suci": format!("{SUCI}0"), "authenticatedInd": true});
    core.post(PATH, unknown).await.is_problem(404, Some("USER_NOT_FOUND"));
}

#[tokio::test]
async fn a_udm_that_admits_without_a_supi_is_not_believed() {
    let udm = Peer::new(|_| Act::ok(&json!({"authInd": true}))).await;
    let core = Core::start(&format!("peers.udm = '{}'", udm.root)).await;
    let answer = core.post(PATH, json!({"suci": SUCI, "authenticatedInd": true})).await;
    answer.is_problem(500, Some("AV_GENERATION_PROBLEM"));
    let expected = format!("/nudm-ueau/v1/{SUCI}/security-information-rg?authenticated-ind=true");
    assert_eq!(udm.next().await.path, expected);
}
