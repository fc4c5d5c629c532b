//! Load control, overload control and message priority (TS 29.500 6.3, 6.4, 6.8).

use auth5g::Node;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use crate::support::*;

const LCI: &str = "3gpp-sbi-lci";
const OCI: &str = "3gpp-sbi-oci";
const PRIORITY: &str = "3gpp-sbi-message-priority";
const TIMESTAMP: &str = r#"Timestamp: "Tue, 04 Feb 2020 08:49:37 GMT""#;

fn unknown() -> Act {
    Act::problem(404, "USER_NOT_FOUND")
}

fn asking_for_less(percent: u8) -> Act {
    let metric = format!("Period-of-Validity: 600s; Overload-Reduction-Metric: {percent}%");
    unknown().header(OCI, format!("{TIMESTAMP}; {metric}; NF-Instance: {OTHER}"))
}

/// Starts runs for so many UEs, one after another, and returns the statuses.
async fn start_many(node: &Node, count: usize) -> Vec<u16> {
    let http = Http::default();
    let uri = format!("{}{START}", node.api_root());
    let mut statuses = Vec::new();
    for number in 0..count {
        let request = with(request(), json!({ "supiOrSuci": format!("imsi-00101{number:010}") }));
        statuses.push(http.json("POST", &uri, request).await.status);
    }
    statuses
}

#[tokio::test]
async fn answers_tell_the_load_and_an_overload_from_its_start_to_its_end() {
    let lab = lab().await;
    let gate = CancellationToken::new();
    let udm = Peer::always(Act::proxy(&lab)).await;
    let rest = format!("[limits]\nrequests = 4\n[ausf]\ninstance_id = '{AUSF}'");
    let node = ausf(&format!("udm = '{}'\n{rest}", udm.root)).await;
    let root = node.api_root();
    let calm = start(root).await;
    assert!(calm.header(LCI).ends_with(&format!("%; NF-Instance: {AUSF}")), "{calm:?}");
    assert!(!calm.headers.contains_key(OCI));

    udm.now_always(Act::proxy(&lab).after(&gate));
    let held = futures::future::join_all((0..3).map(|_| start(root)));
    let meanwhile = async {
        udm.sees(4, "").await;
        let refusal = start(root).await;
        gate.cancel();
        refusal
    };
    let (_, refusal) = tokio::join!(held, meanwhile);
    assert_eq!(refusal.status, 503);
    assert!(refusal.header(LCI).contains("Load-Metric: 100%"), "{refusal:?}");
    assert!(!refusal.header(OCI).contains("Metric: 0%"), "{refusal:?}");
    println!("{LCI}: {}\n{OCI}: {}", calm.header(LCI), refusal.header(OCI));

    eventually("the overload was called off", async || {
        start(root).await.header(OCI).contains("Overload-Reduction-Metric: 0%").then_some(())
    })
    .await;
}

#[tokio::test]
async fn heartbeats_tell_the_load_unless_the_nrf_refuses_it() {
    let has_load = |seen: &Seen| seen.is("PATCH") && seen.json()[1]["path"] == "/load";
    let nrf =
        Peer::new(move |seen| if has_load(seen) { Act::status(400) } else { Act::registry(seen) })
            .await;
    let _node = ausf(&format!("nrf = '{}'", nrf.root)).await;
    assert_eq!(nrf.sees(1, "PUT").await[0].json()["load"], 0);
    // The node shares this test's thread, so a task that holds that thread is load.
    let busy = tokio::spawn(async {
        loop {
            std::thread::sleep(std::time::Duration::from_millis(5));
            tokio::task::yield_now().await;
        }
    });
    let beats = nrf.sees(3, "PATCH").await;
    busy.abort();
    let load = &beats[0].json()[1];
    assert_eq!([&load["op"], &load["path"]], ["replace", "/load"]);
    assert!((5..=100).contains(&load["value"].as_u64().unwrap()), "{load}");
    assert!(!beats[1..].iter().any(has_load));
    assert_eq!(nrf.seen("PUT").len(), 1);
}

#[tokio::test]
async fn a_priority_is_passed_on_if_it_is_one() {
    let udm = Peer::always(unknown()).await;
    let node = ausf(&format!("udm = '{}'", udm.root)).await;
    for (stated, passed_on) in [("0", Some("0")), ("31", Some("31")), ("32", None), ("x", None)] {
        start_with(node.api_root(), json!({}), &[(PRIORITY, stated)]).await;
        assert_eq!(udm.next().await.header(PRIORITY), passed_on);
    }
}

#[tokio::test]
async fn the_priority_that_an_outside_af_states_does_not_count() {
    let aanf = Peer::always(Act::status(204)).await;
    for listener in ["", "nef.listen = '127.0.0.1:0'"] {
        let node = node(&format!(
            "server.nf = ['nef']\naanf.af = [{{ fqdn = 'af.example.org' }}]\n{listener}
             peers = {{ udm = '{0}', aanf = '{0}', timeout = '60s' }}",
            aanf.root
        ))
        .await;
        let uri = format!("{}/3gpp-akma/v1/retrieve", node.outside_root());
        let body = json!({ "afId": "af.example.org.0100000002", "aKId": "a@example.org" });
        Http::default().send("POST", &uri, &[JSON, (PRIORITY, "0")], body.to_string()).await;
        assert_eq!(aanf.take().pop().unwrap().header(PRIORITY), None);
    }
}

#[tokio::test]
async fn an_urgent_run_gets_in_where_others_are_shed() {
    let udm = Peer::always(Act::Silence).await;
    let node = ausf(&format!("udm = '{}'\n[limits]\nrequests = 8", udm.root)).await;
    let root = node.api_root();
    let meanwhile = async {
        udm.sees(6, "").await;
        udm.now_always(unknown());
        for (priority, status) in [("24", 503), ("23", 404)] {
            assert_eq!(start_with(root, json!({}), &[(PRIORITY, priority)]).await.status, status);
        }
    };
    tokio::select! {
        _ = futures::future::join_all((0..6).map(|_| start(root))) => panic!("none was held"),
        () = meanwhile => {}
    }
}

#[tokio::test]
async fn a_reduction_is_obeyed_but_spares_urgent_runs_and_those_under_way() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let node = ausf(&format!("udm = '{}'", udm.root)).await;
    let run = Run::of(&start(node.api_root()).await, &lab);
    udm.now_always(asking_for_less(75));
    start(node.api_root()).await;
    udm.take();

    let statuses = start_many(&node, 40).await;
    assert_eq!(udm.take().len(), 10);
    assert_eq!(statuses.iter().filter(|status| **status == 502).count(), 30);
    for _ in 0..5 {
        assert_eq!(start_with(node.api_root(), json!({}), &[(PRIORITY, "2")]).await.status, 404);
    }
    udm.now_always(Act::proxy(&lab));
    run.succeeds().await;
}

#[tokio::test]
async fn what_is_held_back_from_one_instance_goes_to_another() {
    let first = Peer::always(asking_for_less(50)).await;
    let second = Peer::always(unknown()).await;
    let (node, nrf) = discovering(ranked(&[&first.root, &second.root]), 3600).await;
    assert_eq!(start_many(&node, 21).await, [404; 21]);
    assert_eq!([first.seen("").len(), second.seen("").len(), nrf.seen(SEARCH).len()], [11, 10, 1]);
}

#[tokio::test]
async fn a_loaded_instance_is_chosen_less_often() {
    let loaded = format!("{TIMESTAMP}; Load-Metric: 90%; NF-Instance: {OTHER}");
    for (act, profile) in
        [(unknown().header(LCI, loaded), json!({})), (unknown(), json!({ "load": 90 }))]
    {
        let busy = Peer::always(act).await;
        let idle = Peer::always(unknown()).await;
        let profiles: Vec<Value> = vec![udm_at(&busy.root, profile), udm_at(&idle.root, json!({}))];
        let (node, _nrf) = discovering(profiles, 3600).await;
        start_many(&node, 200).await;
        // 18 are expected, with a standard deviation of 4.
        assert!((1..50).contains(&busy.seen("").len()), "{}", busy.seen("").len());
    }
}

#[tokio::test]
async fn retry_after_spares_the_peer_and_the_nrf() {
    for status in [503, 429] {
        let udm = Peer::always(Act::status(status).header("retry-after", "60")).await;
        let (node, nrf) = discovering(ranked(&[&udm.root]), 3600).await;
        assert_eq!(start_many(&node, 50).await, [502; 50]);
        assert_eq!([udm.seen("").len(), nrf.seen(SEARCH).len()], [1, 1]);
    }
}

#[tokio::test]
async fn bare_refusals_abate_traffic_until_the_peer_recovers() {
    let udm = Peer::always(Act::status(503)).await;
    let (node, nrf) = discovering(ranked(&[&udm.root]), 3600).await;
    let started = std::time::Instant::now();
    start_many(&node, 300).await;
    let seconds = 1 + started.elapsed().as_secs() as usize;
    assert!(udm.seen("").len() < 60 + 25 * seconds, "{} in {seconds} s", udm.seen("").len());
    assert!(nrf.seen(SEARCH).len() <= 1 + seconds);

    udm.now_always(unknown());
    let all_pass = async || (start_many(&node, 30).await == [404; 30]).then_some(());
    eventually("every request was sent again", all_pass).await;
}

#[tokio::test]
async fn behind_an_scp_that_chooses_only_its_own_overload_holds_requests_back() {
    let of_scp = format!(
        "{TIMESTAMP}; Period-of-Validity: 600s; Overload-Reduction-Metric: 100%; SCP-FQDN: scp"
    );
    for (act, sent) in [(asking_for_less(100), 5), (unknown().header(OCI, of_scp), 1)] {
        let scp = Peer::new(
            move |seen| {
                if seen.is("nudm-ueau") { act.clone() } else { Act::registry(seen) }
            },
        )
        .await;
        start_many(&ausf(&format!("scp = '{}'", scp.root)).await, 5).await;
        assert_eq!(scp.seen("nudm-ueau").len(), sent);
    }
}
