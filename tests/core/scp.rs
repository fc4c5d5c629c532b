//! Indirect communication (TS 29.500 6.10).

use auth5g::lab::Lab;
use serde_json::json;

use crate::support::*;

const TARGET: &str = "3gpp-sbi-target-apiroot";

/// It sends a request to its target, and to the lab if it has none.
async fn scp(lab: &Lab) -> Peer {
    let root = lab.root().to_string();
    Peer::new(move |seen| Act::Relay(seen.header(TARGET).unwrap_or(&root).to_owned())).await
}

fn factor<'a>(seen: &'a Seen, name: &str) -> Option<&'a str> {
    seen.header(&format!("3gpp-sbi-discovery-{name}"))
}

#[tokio::test]
async fn alone_it_is_left_to_find_everyone() {
    let lab = lab().await;
    let scp = scp(&lab).await;
    let (_process, root) = serve(&["--nf", "ausf", "--scp", &scp.root], &[]).await;
    let changes = json!({ "routingIndicator": "12", "udmGroupId": "east" });
    let run = Run::of(&start_with(&root, changes, &[]).await, &lab);
    run.succeeds().await;
    assert_eq!(Http::default().json("DELETE", &run.link, json!(null)).await.status, 204);

    let names = [
        "target-nf-type",
        "requester-nf-type",
        "service-names",
        "routing-indicator",
        "group-id-list",
    ];
    let [vector, report, removal] = &scp.seen("/nudm-ueau/")[..] else { panic!("not three calls") };
    for call in [vector, report] {
        assert_eq!(
            names.map(|name| factor(call, name).unwrap()),
            ["UDM", "AUSF", "nudm-ueau", "12", "east"]
        );
        assert_eq!(call.header(TARGET), None);
        assert!(call.header("user-agent").unwrap().starts_with("AUSF-"));
    }
    assert_eq!(removal.header(TARGET), Some(lab.root().as_str()));

    let registration = &scp.sees(1, "PUT /nnrf-nfm/").await[0];
    assert_eq!(factor(registration, "target-nf-type"), Some("NRF"));
    assert_eq!(factor(registration, "service-names"), Some("nnrf-nfm"));
    assert!(scp.seen("/nnrf-disc/").is_empty());
}

#[tokio::test]
async fn with_an_nrf_we_find_the_target_ourselves_unless_told_to_delegate() {
    for delegate in [false, true] {
        let lab = lab().await;
        let scp = scp(&lab).await;
        let nrf = lab.root().as_str();
        let peers = format!("scp = '{}'\nnrf = '{nrf}'\ndelegate_discovery = {delegate}", scp.root);
        let node = ausf(&peers).await;
        authenticates(node.api_root(), &lab).await;
        assert_eq!(scp.sees(1, "PUT /nnrf-nfm/").await[0].header(TARGET), Some(nrf));
        assert_eq!(scp.seen("/nnrf-disc/").is_empty(), delegate);
        let call = &scp.seen("generate-auth-data")[0];
        assert_eq!(call.header(TARGET), (!delegate).then_some(nrf));
        assert_eq!(factor(call, "target-nf-type"), delegate.then_some("UDM"));
    }
}

#[tokio::test]
async fn a_known_target_is_named_and_never_called_directly() {
    let scp = Peer::always(Act::problem(404, "USER_NOT_FOUND")).await;
    let udm = DeadPort::new();
    let node = ausf(&format!("scp = '{}/scp'\nudm = '{}/udm'", scp.root, udm.root)).await;
    start(node.api_root()).await.is_problem(404, Some("USER_NOT_FOUND"));
    let call = &scp.seen("POST /scp/nudm-ueau/v1/")[0];
    assert_eq!(call.header(TARGET).unwrap(), format!("{}/udm", udm.root));
}

#[tokio::test]
async fn a_target_that_it_cannot_reach_is_left_for_another() {
    let lab = lab().await;
    let dead = DeadPort::new();
    let profiles = [(&*dead.root, 1), (lab.root().as_str(), 2)]
        .map(|(root, rank)| udm_at(root, json!({ "priority": rank })));
    let scp = scp(&lab).await;
    let nrf = Peer::new(knowing(profiles.into(), 60)).await;
    let node = ausf(&format!("scp = '{}'\nnrf = '{}'", scp.root, nrf.root)).await;
    assert_eq!(start(node.api_root()).await.status, 201);
    assert_eq!(scp.seen("generate-auth-data")[0].header(TARGET), Some(&*dead.root));
}

#[tokio::test]
async fn its_own_errors_are_no_verdict_on_the_subscriber() {
    let scp = Peer::always(Act::Silence).await;
    let node = ausf(&format!("scp = '{}'", scp.root)).await;
    for act in [
        Act::problem(400, "NF_DISCOVERY_FAILURE"),
        Act::problem(403, "ACCESS_TOKEN_DENIED"),
        Act::status(403).header("server", "SCP-scp.example.org"),
        Act::HangUp,
    ] {
        scp.now_always(act);
        start(node.api_root()).await.is_problem(504, Some("NETWORK_FAILURE"));
    }
}

#[tokio::test]
async fn a_redirect_changes_the_target_or_else_the_scp() {
    let lab = lab().await;
    let second = scp(&lab).await;
    let root = lab.root().to_string();
    let udm =
        Peer::new(move |seen| Act::status(307).header("location", root.clone() + &seen.path)).await;
    let other = second.root.clone();
    let first = Peer::new(move |seen| {
        Act::json(307, json!({ "cause": "SCP_REDIRECTION", "targetScp": other }))
            .header("location", other.clone() + &seen.path)
    })
    .await;
    let node = ausf(&format!("scp = '{}'\nudm = '{}'", first.root, udm.root)).await;
    assert_eq!(start(node.api_root()).await.status, 201);
    let calls = second.seen("generate-auth-data");
    let targets: Vec<_> = calls.iter().map(|call| call.header(TARGET).unwrap()).collect();
    assert_eq!(targets, [&udm.root, lab.root().as_str()]);
}

#[tokio::test]
async fn it_is_told_what_it_needs_to_fetch_a_token() {
    let scp = Peer::always(Act::Silence).await;
    let node = ausf(&format!("scp = '{}'\n[ausf]\ninstance_id = '{AUSF}'", scp.root)).await;
    let challenge = r#"Bearer error="insufficient_scope", scope="nudm-ueau:auth-events:write""#;
    scp.now_always(Act::status(403).header("www-authenticate", challenge));
    start(node.api_root()).await.is_problem(504, Some("NETWORK_FAILURE"));

    let calls = scp.seen("generate-auth-data");
    let scopes: Vec<_> =
        calls.iter().map(|it| it.header("3gpp-sbi-access-scope").unwrap()).collect();
    assert_eq!(scopes, ["nudm-ueau", "nudm-ueau nudm-ueau:auth-events:write"]);
    assert_eq!(factor(&calls[0], "requester-nf-instance-id"), Some(AUSF));
}

#[tokio::test]
async fn the_prefix_of_a_location_is_part_of_the_target() {
    const ROOT: &str = "http://udm.example.org/site/a";
    let lab = lab().await;
    let event = format!("/nudm-ueau/v1/{SUPI}/auth-events/7");
    let created = Act::status(201).header("location", format!("{ROOT}{event}"));
    let udm = Act::Relay(lab.root().to_string());
    let scp = Peer::new(move |seen| match &*seen.method {
        "POST" if seen.is("auth-events") => created.clone(),
        "POST" => udm.clone(),
        _ => Act::status(204),
    })
    .await;
    let node = ausf(&format!("scp = '{}'\nudm = '{ROOT}'", scp.root)).await;
    let link = authenticates(node.api_root(), &lab).await;
    assert_eq!(Http::default().json("DELETE", &link, json!(null)).await.status, 204);
    let removal = &scp.seen("PUT /nudm-ueau/")[0];
    assert_eq!([&removal.path, removal.header(TARGET).unwrap()], [&event, ROOT]);
}

#[tokio::test]
async fn the_nrf_can_be_reached_past_it() {
    let lab = lab().await;
    let scp = scp(&lab).await;
    let node =
        ausf(&format!("scp = '{}'\nnrf = '{}'\ndirect_nrf = true", scp.root, lab.root())).await;
    authenticates(node.api_root(), &lab).await;
    assert_eq!([scp.seen("/nnrf-").len(), scp.seen("/nudm-").len()], [0, 2]);
}
