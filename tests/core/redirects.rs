//! Following 307 and 308, and sending them while draining (TS 29.500 6.10.9).

use std::process::Command;

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn both_kinds_are_followed_with_method_and_body() {
    let lab = lab().await;
    let root = lab.root().to_string();
    let udm = Peer::new(move |seen| match seen.path.strip_prefix("/moved") {
        None => Act::status(308).header("location", format!("/moved{}", seen.path)),
        Some(path) => Act::status(307).header("location", format!("{root}{path}")),
    })
    .await;
    let node = ausf(&format!("udm = '{}'", udm.root)).await;
    authenticates(node.api_root(), &lab).await;
    assert_eq!(udm.seen("POST /moved/").len(), 2);
}

#[tokio::test]
async fn a_loop_ends_after_four() {
    let udm = Peer::new(|seen| Act::status(307).header("location", &*seen.path)).await;
    let node = ausf(&format!("udm = '{}'", udm.root)).await;
    start(node.api_root()).await.is_problem(500, Some("AV_GENERATION_PROBLEM"));
    assert_eq!(udm.seen("").len(), 5);
}

#[tokio::test]
async fn a_redirect_to_nowhere_is_a_fault() {
    let udm = Peer::always(Act::Silence).await;
    let node = ausf(&format!("udm = '{}'", udm.root)).await;
    for act in [Act::status(307), Act::status(307).header("location", "ftp://127.0.0.1/")] {
        udm.now_always(act);
        start(node.api_root()).await.is_problem(500, Some("AV_GENERATION_PROBLEM"));
    }
    assert_eq!(udm.seen("").len(), 2);
}

#[tokio::test]
async fn draining_hands_over_new_runs_and_keeps_what_is_here() {
    let lab = lab().await;
    let heir = ausf(&format!("udm = '{}'", lab.root())).await;
    let leaving = node(&format!(
        "peers = {{ udm = '{}', timeout = '60s' }}
         [server]
         admin = '127.0.0.1:0'
         drain = '1h'
         drain_to = '{}'
         drain_to_instances.ausf = '{OTHER}'",
        lab.root(),
        heir.api_root()
    ))
    .await;
    let root = leaving.api_root().clone();
    let admin = leaving.admin_address().unwrap();
    let http = Http::default();
    let probe =
        async |path| http.send("GET", &format!("http://{admin}/{path}"), &[], "").await.status;
    let run = Run::of(&start(&root).await, &lab);
    assert_eq!(probe("readyz").await, 200);

    tokio::spawn(leaving.shutdown());
    eventually("it turned unready", async || (probe("readyz").await == 503).then_some(())).await;
    assert_eq!(probe("livez").await, 200);
    let redirect = start(&root).await;
    assert_eq!(redirect.status, 307);
    assert_eq!(redirect.header("location"), format!("{}{START}", heir.api_root()));
    assert_eq!(redirect.header("3gpp-sbi-target-nf-id"), format!("nfinst={OTHER}"));

    run.succeeds().await;
    assert_eq!(http.json("DELETE", &run.link, json!(null)).await.status, 204);
    assert!(authenticates(&root, &lab).await.starts_with(heir.api_root().as_str()));
}

#[tokio::test]
async fn with_a_shared_store_draining_hands_over_all_but_the_runs_under_way() {
    let lab = lab().await;
    let heir = DeadPort::new();
    let port = free_port().to_string();
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("redis-server");
    command.current_dir(&folder).args(["--bind", "127.0.0.1", "--port", &port, "--save", ""]);
    let mut redis = Process::start(&mut command);
    redis.says("Ready to accept").await;
    let leaving = node(&format!(
        "peers = {{ udm = '{}', timeout = '60s' }}
         store.url = 'redis://127.0.0.1:{port}'
         server = {{ drain = '1h', drain_to = '{}' }}",
        lab.root(),
        heir.root
    ))
    .await;
    let run = Run::of(&start(leaving.api_root()).await, &lab);

    tokio::spawn(leaving.shutdown());
    run.succeeds().await;
    let removal = Http::default().json("DELETE", &run.link, json!(null)).await;
    assert_eq!(removal.status, 307);
    assert!(removal.header("location").starts_with(&heir.root));
}
