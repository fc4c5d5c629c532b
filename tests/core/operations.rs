//! Metrics, logs and the end of the process.

use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use crate::support::*;

fn events(process: &Process) -> Vec<Value> {
    let output = process.output();
    let lines = output.lines().filter(|line| !line.starts_with("auth5g is serving"));
    lines.map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{line}"))).collect()
}

/// One run that succeeds, one that fails and one that is refused. Returns their secrets.
async fn three_runs(root: &auth5g::sbi::ApiRoot, lab: &auth5g::lab::Lab) -> Vec<String> {
    let good = Run::of(&start(root).await, lab);
    let k_seaf = good.succeeds().await;
    let mut bad = Run::of(&start(root).await, lab);
    let xres_star = std::mem::replace(&mut bad.res_star, "0".repeat(32));
    assert_eq!(bad.confirm().await.json()["authResult"], "AUTHENTICATION_FAILURE");
    let unknown = start_with(root, json!({ "supiOrSuci": "imsi-001010000000404" }), &[]).await;
    assert_eq!(unknown.status, 404);
    vec![good.res_star, good.k_ausf, k_seaf, xres_star, bad.k_ausf]
}

#[tokio::test]
async fn metrics_count_results_latencies_peers_and_the_store() {
    let lab = lab().await;
    let arguments = ["--nrf", lab.root().as_str(), "--admin", "127.0.0.1:0"];
    let (mut process, root) = serve(&arguments, &[]).await;
    let admin = process.says("metrics and health are at ").await;
    let get = async |path| Http::default().send("GET", &format!("{admin}/{path}"), &[], "").await;
    three_runs(&root, &lab).await;

    let text = eventually("the gauges were set", async || {
        let text = String::from_utf8(get("metrics").await.body.into()).unwrap();
        let gauges = ["auth5g_store_up 1", r#"auth5g_nrf_registered{nf_type="AUSF"} 1"#];
        gauges.iter().all(|gauge| text.contains(gauge)).then_some(text)
    })
    .await;
    let sum = |name: &str, labels: &[&str]| -> f64 {
        let series = text.lines().filter(|line| line.starts_with(&format!("auth5g_{name}{{")));
        let series =
            series.filter(|line| labels.iter().all(|l| line.contains(&format!("\"{l}\""))));
        series.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
    };
    const CREATE: &str = "create_ue_authentication";
    assert_eq!(sum("authentications_total", &["AUSF", "5G_AKA", "success"]), 1., "{text}");
    assert_eq!(sum("authentications_total", &["AUSF", "5G_AKA", "failure"]), 1.);
    assert_eq!(sum("requests_total", &["nausf-auth", CREATE, "201"]), 2.);
    assert_eq!(sum("requests_total", &[CREATE, "404", "USER_NOT_FOUND"]), 1.);
    assert_eq!(sum("request_seconds_bucket", &[CREATE, "+Inf"]), 3.);
    assert_eq!(sum("peer_requests_total", &["nudm-ueau", "200"]), 2.);
    assert_eq!(sum("peer_seconds_count", &["nnrf-disc"]), 1.);
    assert_eq!(sum("store_seconds_count", &["put"]), 2., "the seed and one K_AUSF");
    assert!(!text.contains("imsi-"));

    let manual = include_str!("../../docs/monitoring.md");
    for name in text.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next()) {
        assert!(manual.contains(&format!("`{name}`")), "docs/monitoring.md lacks {name}");
    }
    assert_eq!(
        [get("livez").await.status, get("readyz").await.status, get("x").await.status],
        [200, 200, 404]
    );
    assert_eq!(Http::default().send("GET", &format!("{root}/metrics"), &[], "").await.status, 400);
}

#[tokio::test]
async fn the_finest_log_has_events_but_no_secret_or_identity() {
    const TOKEN: &str = "a-token-that-must-stay-out-of-the-log";
    let lab = lab().await;
    let issued = Act::json(200, json!({ "access_token": TOKEN, "token_type": "Bearer" }));
    let nrf =
        Peer::new(move |seen| if seen.is("/token") { issued.clone() } else { Act::registry(seen) })
            .await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let arguments = ["--udm", &udm.root, "--nrf", &nrf.root, "--log-format", "json"];
    let variables = [("RUST_LOG", "trace"), ("AUTH5G_OAUTH2__REQUEST_TOKENS", "true")];
    let (mut process, root) = serve(&arguments, &variables).await;
    let mut secrets = three_runs(&root, &lab).await;

    let vector = json!({ "avType": "5G_HE_AKA", "kausf": "c0ffee".repeat(9), "xresStar": 1 });
    let reply = json!({ "authType": "5G_AKA", "supi": SUPI, "authenticationVector": vector });
    for act in [Act::json(200, reply), Act::json(500, json!({ "detail": SUPI })), Act::HangUp] {
        udm.now_always(act);
        assert!(start(&root).await.status >= 500);
    }
    process.signal("TERM");
    process.ends().await;

    secrets.extend([TOKEN, "c0ffeec0ffee", "001010000000"].map(String::from));
    let log = process.output().to_lowercase();
    assert!(udm.seen("")[0].header("authorization").unwrap().ends_with(TOKEN));
    for secret in secrets {
        assert!(!log.contains(&secret), "{secret} is in the log");
    }
    let mut security = events(&process);
    security.retain(|event| event["target"] == "auth5g::security");
    let outcomes: Vec<_> = security.iter().map(|event| event["outcome"].clone()).collect();
    let expected =
        ["wrong_answer", "unknown_subscriber", "peer_failure", "peer_failure", "peer_failure"];
    assert_eq!(outcomes, expected, "{security:?}");
    assert_eq!(security[0]["event"], "authentication_failed");
    assert!(security[0]["subscriber"].as_str().unwrap().starts_with("imsi-***01"));
}

#[tokio::test]
async fn identities_are_shown_on_request() {
    let lab = lab().await;
    let variables = [("AUTH5G_LOG__SHOW_IDENTITIES", "true")];
    let (mut process, root) = serve(&["--udm", lab.root().as_str()], &variables).await;
    three_runs(&root, &lab).await;
    process.says(SUPI).await;
}

#[tokio::test]
async fn refused_handshakes_and_tokens_are_security_events() {
    let ca = Ca::new();
    let udm = DeadPort::new();
    let keys = format!("oauth2.key = [{{ secret = '{}' }}]", "s".repeat(32));
    let file =
        ca.write("auth5g.toml", format!("{keys}\n{}mutual = true", ca.section(&ca.server())));
    let arguments =
        ["--config", file.to_str().unwrap(), "--udm", &udm.root, "--log-format", "json"];
    let (mut process, root) = serve(&arguments, &[]).await;
    let uri = format!("{root}{START}");
    let token = Signer::mac(b"x", &Producer::claims(json!({})));
    assert!(ca.client(None).try_send("POST", &uri, &[], "").await.is_err());
    process.says("tls_refused").await;
    let headers = [("authorization", &*format!("Bearer {token}"))];
    let amf = ca.client(Some(&ca.function(AMF, None)));
    assert_eq!(amf.send("POST", &uri, &headers, "").await.status, 401);

    process.says("request_refused").await;
    let refusal = events(&process).into_iter().find(|event| event["status"] == 401).unwrap();
    assert_eq!([&refusal["target"], &refusal["event"]], ["auth5g::security", "request_refused"]);
    assert!(refusal["peer"].as_str().unwrap().starts_with("127.0.0.1:"));
    assert!(!process.output().contains(&token));
}

#[tokio::test]
async fn an_open_port_beyond_loopback_gets_one_warning() {
    let udm = DeadPort::new();
    let guarded = format!("[{{ secret = '{}' }}]", "s".repeat(32));
    for (listen, keys, warnings) in
        [("0.0.0.0:0", "", 1), ("0.0.0.0:0", &guarded, 0), ("127.0.0.1:0", "", 0)]
    {
        let arguments = ["--listen", listen, "--udm", &udm.root];
        let (process, _) = serve(&arguments, &[("AUTH5G_OAUTH2__KEY", keys)]).await;
        assert_eq!(process.output().matches("neither TLS nor OAuth2").count(), warnings);
    }
}

async fn stops_listening(root: &auth5g::sbi::ApiRoot) {
    let refusal = async || tokio::net::TcpStream::connect(authority(root)).await.err();
    eventually("the port was closed", refusal).await;
}

#[tokio::test]
async fn sigterm_finishes_the_work_in_flight() {
    let lab = lab().await;
    let gate = CancellationToken::new();
    let udm = Peer::always(Act::proxy(&lab).after(&gate)).await;
    let (mut process, root) = serve(&["--udm", &udm.root], &[("AUTH5G_LIMITS__GRACE", "1h")]).await;
    let meanwhile = async {
        udm.sees(1, "").await;
        process.signal("TERM");
        stops_listening(&root).await;
        gate.cancel();
    };
    assert_eq!(tokio::join!(start(&root), meanwhile).0.status, 201);
    assert_eq!(process.ends().await.code(), Some(0));
}

#[tokio::test]
async fn work_that_never_ends_is_cut_short_by_the_grace_or_a_second_signal() {
    for (grace, code) in [("100ms", 0), ("1h", 1)] {
        let udm = Peer::always(Act::Silence).await;
        let variables = [("AUTH5G_LIMITS__GRACE", grace), ("AUTH5G_PEERS__TIMEOUT", "1h")];
        let (mut process, root) = serve(&["--udm", &udm.root], &variables).await;
        let http = Http::default();
        let uri = format!("{root}{START}");
        let meanwhile = async {
            udm.sees(1, "").await;
            process.signal("TERM");
            process.says("shutting down").await;
            if code == 1 {
                process.signal("INT");
            }
            assert_eq!(process.ends().await.code(), Some(code));
        };
        let pending = http.try_send("POST", &uri, &[JSON], request().to_string());
        assert!(tokio::join!(pending, meanwhile).0.is_err());
    }
}
