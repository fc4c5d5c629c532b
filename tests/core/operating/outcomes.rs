//! Each authentication ends in one count, and each failure in one line.

use futures::StreamExt;
use serde_json::{Value, json};

use super::{Served, text};
use crate::support::*;

const UNKNOWN: &str = "imsi-001019999999999";

impl Served {
    /// Waits for the first line of an outcome, which must be its only count too.
    async fn ends_in(&self, outcome: &str) -> Value {
        let line = self.logs(1, &format!("\"outcome\":\"{outcome}\"")).await;
        assert_eq!(self.count(outcome).await, 1., "{outcome}");
        line
    }

    async fn count(&self, outcome: &str) -> f64 {
        self.sum(&["auth5g_outcomes_total", &format!("outcome=\"{outcome}\"")]).await
    }
}

async fn pseudonym(served: &Served, identity: &str) -> String {
    let mut command = auth5g(&["pseudonym", identity, "--config", text(&served.file)]);
    finish(&mut command).await.1.trim().to_owned()
}

#[tokio::test]
async fn each_end_of_5g_aka_has_its_outcome() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let toml =
        format!("peers.udm = '{}'\nlog.secret = 's'\nausf.serving_networks = ['001-01']", udm.root);
    let served = Served::with(&toml).await;
    let root = &served.root;
    authenticates(root, &lab).await;
    assert_eq!(served.sum(&["method=\"5G_AKA\"", "network=\"001-01\"", "\"success\""]).await, 1.);

    let mut run = Run::of(&start(root).await, &lab);
    run.res_star = "0".repeat(32);
    run.confirm().await;
    let line = served.ends_in("wrong_answer").await;
    assert_eq!(line["subscriber"], pseudonym(&served, "001010000000001").await);
    assert_eq!([&line["peer"], &line["network"]], [&udm.root, "001-01"]);

    // A UE with another key refuses the challenge, of which the AUSF is not told, and tries again.
    start(root).await;
    authenticates(root, &lab).await;
    assert!(served.ends_in("never_answered").await["reason"].as_str().unwrap().contains("OPc"));

    start_with(root, json!({ "supiOrSuci": "suci-0-001-01-0-0-0-9999999999" }), &[]).await;
    assert_eq!(
        served.ends_in("unknown_subscriber").await["subscriber"],
        pseudonym(&served, UNKNOWN).await
    );
    start_with(root, json!({ "servingNetworkName": "5G:mnc093.mcc208.3gppnetwork.org" }), &[])
        .await;
    served.ends_in("refused").await;
    udm.now_always(Act::status(500));
    start(root).await;
    assert!(served.ends_in("peer_failure").await["reason"].as_str().unwrap().contains(&udm.root));

    assert_eq!(served.sum(&["auth5g_outcomes_total"]).await, 7.);
    assert_eq!(served.lines("create_ue_authentication").len(), 0);
    assert!(!served.process.output().contains(&SUPI["imsi-".len()..]));
}

#[tokio::test]
async fn one_resynchronisation_is_normal_and_a_second_is_a_loop() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let served = Served::with(&format!("peers.udm = '{}'", udm.root)).await;
    let path = format!("/nudm-ueau/v1/{SUPI}/security-information/generate-auth-data");
    let asked = json!({ "servingNetworkName": NETWORK, "ausfInstanceId": AUSF });
    let vector = Http::default().json("POST", &format!("{}{path}", lab.root()), asked).await;
    udm.now_always(Act::ok(&vector.json()));

    let again =
        json!({ "resynchronizationInfo": { "rand": "0".repeat(32), "auts": "0".repeat(28) } });
    start(&served.root).await;
    start_with(&served.root, again.clone(), &[]).await;
    assert_eq!(served.count("resynchronised").await, 1.);
    start_with(&served.root, again, &[]).await;
    assert!(served.ends_in("looping").await["reason"].as_str().unwrap().contains("SQN"));
    assert_eq!(served.lines("\"outcome\"").len(), 1);
}

#[tokio::test]
async fn what_expires_was_never_answered_in_any_function() {
    let served = Served::with("limits.run_lifetime = '1s'\nlog.show_identities = true").await;
    start(&served.root).await;
    let slice =
        json!({ "gpsi": "msisdn-0010000000001", "snssai": { "sst": 1 }, "eapIdRsp": "AgAABgFh" });
    let uri = format!("{}/nnssaaf-nssaa/v1/slice-authentications", served.root);
    assert_eq!(Http::default().json("POST", &uri, slice).await.status, 201);
    served.logs(2, "never_answered").await;
    let mut named = Vec::from_iter(
        served.lines("never_answered").iter().map(|it| it["subscriber"].to_string()),
    );
    named.sort();
    assert_eq!(named, [format!("{SUPI:?}"), "\"msisdn-0010000000001\"".into()]);
}

#[tokio::test]
async fn a_request_for_an_akma_key_has_an_outcome() {
    let served = Served::with("").await;
    let uri = format!("{}/naanf-akma/v1/retrieve-applicationkey", served.root);
    for (fqdn, outcome) in
        [(auth5g::lab::AF_FQDN, "unknown_subscriber"), ("other.example", "refused")]
    {
        let request = json!({ "afId": format!("{fqdn}.0100000002"), "aKId": "0.abc@example.org" });
        Http::default().json("POST", &uri, request).await;
        let line = served.ends_in(outcome).await;
        assert_eq!([&line["nf_type"], &line["method"]], ["AANF", "AKMA"]);
        assert!(line["peer"].as_str().unwrap().contains(fqdn), "{line}");
    }
}

#[tokio::test]
async fn a_storm_is_counted_in_full_and_hides_no_other_failure() {
    const STORM: usize = 1500;
    let mut served = Served::with("ausf.serving_networks = ['001-01']").await;
    let http = Http::default();
    let uri = format!("{}{START}", served.root);
    let refused = async |number: usize| {
        let name = format!("5G:mnc{:03}.mcc999.3gppnetwork.org", number % 1000);
        http.json("POST", &uri, with(request(), json!({ "servingNetworkName": name }))).await;
    };
    let began = std::time::Instant::now();
    futures::stream::iter(0..STORM).for_each_concurrent(32, refused).await;
    let allowed = 200 + 10 * (began.elapsed().as_secs() as usize + 1);
    start_with(&served.root, json!({ "supiOrSuci": UNKNOWN }), &[]).await;
    served.ends_in("unknown_subscriber").await;
    assert_eq!(served.count("refused").await, STORM as f64);
    assert!(served.metrics().await.matches("outcome=\"refused\"").count() < 300);

    served.process.signal("TERM");
    served.process.ends().await;
    let written = served.lines("\"outcome\":\"refused\"").len();
    let summaries = served.lines("lines were left out");
    let left_out: u64 = summaries.iter().map(|line| line["lines"].as_u64().unwrap()).sum();
    assert!(written <= allowed, "{written}");
    assert_eq!(written + left_out as usize, STORM);
}

#[tokio::test]
async fn of_two_replicas_only_one_reports_what_nobody_has_answered() {
    let port = free_port().to_string();
    let mut redis = std::process::Command::new("redis-server");
    let mut redis =
        Process::start(redis.args(["--bind", "127.0.0.1", "--port", &port, "--save", ""]));
    redis.says("Ready to accept").await;
    let lab = lab().await;
    let toml = format!(
        "peers.udm = '{}'\nlimits.run_lifetime = '8s'\nlog.show_identities = true",
        lab.root()
    );
    let store = format!("redis://127.0.0.1:{port}");
    let one = Served::with_flags(&toml, &["--store", &store]).await;
    let other = Served::with_flags(&toml, &["--store", &store]).await;

    start(&one.root).await;
    let mut run = Run::of(&start(&other.root).await, &lab);
    run.link = run.link.replace(other.root.as_str(), one.root.as_str());
    run.succeeds().await;
    start_with(&other.root, json!({ "supiOrSuci": AKMA_SUPI }), &[]).await;

    other.logs(2, "never_answered").await;
    let named =
        Vec::from_iter(other.lines("never_answered").iter().map(|it| it["subscriber"].clone()));
    assert_eq!(named, [SUPI, AKMA_SUPI]);
    assert_eq!([one.count("never_answered").await, one.count("success").await], [0., 1.]);
}
