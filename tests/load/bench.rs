use std::sync::Arc;

use async_trait::async_trait;
use auth5g::Node;
use auth5g::generated::nausf_ue_authentication::*;
use auth5g::sbi::{Context, Problem, Secret};
use serde_json::Value;

use crate::common::{auth5g, config, free_port};

/// The exit status, and the JSON or else the complaint.
async fn bench(arguments: &str) -> (i32, Result<Value, String>) {
    let mut command = tokio::process::Command::from(auth5g(&["bench", "--json"]));
    let output = command.args(arguments.split(' ')).output().await.unwrap();
    let complaint = |_| String::from_utf8_lossy(&output.stderr).into_owned();
    (output.status.code().unwrap(), serde_json::from_slice(&output.stdout).map_err(complaint))
}

/// Linux counts CPU time in ticks of 10 ms, and a row that used less has no CPU figure. So a
/// machine that is fast enough for that gets a second, longer suite.
#[tokio::test]
async fn the_suite_completes_every_kind_of_run() {
    let mut longest = run_and_check_suite(20).await;
    if longest["runs_per_cpu_second"].is_null() {
        longest = run_and_check_suite(200).await;
    }
    assert!(longest["runs_per_cpu_second"].is_number(), "{longest}");
}

/// Returns the row with ten times as many runs as the others.
async fn run_and_check_suite(runs: u64) -> Value {
    let (status, rows) = bench(&format!("--suite --runs {runs} --rounds 1")).await;
    let rows = rows.unwrap();
    let rows = rows.as_array().unwrap();
    assert_eq!((status, rows.len()), (0, 13), "{rows:#?}");
    for row in &rows[..10] {
        let is_long = row["name"].as_str().unwrap().ends_with("ten times the UEs");
        let runs = if is_long { 10 * runs } else { runs };
        assert_eq!([&row["completed"], &row["failed"]], [runs, 0], "{row}");
        let millis = ["p50_ms", "p99_ms", "p999_ms"].map(|name| row[name].as_f64().unwrap());
        assert!(millis[0] > 0. && millis.is_sorted(), "{row}");
    }
    assert!(rows[3]["bytes_per_ue"].is_number(), "{rows:#?}");

    let rate = |index: usize| rows[index]["runs_per_second"].as_f64().unwrap();
    let shares: Vec<f64> = serde_json::from_value(rows[12]["shares_of_peak"].clone()).unwrap();
    assert!(shares.len() == 3 && shares.is_sorted(), "{shares:?}");
    assert!((shares[1] - rate(12) / rate(10)).abs() < 1e-6, "{rows:#?}");
    let p99s: Vec<f64> = serde_json::from_value(rows[11]["p99s_ms"].clone()).unwrap();
    assert!(p99s.len() == 3 && p99s.is_sorted() && rows[11]["p99_ms"] == p99s[1], "{rows:#?}");
    rows[3].clone()
}

#[tokio::test]
async fn a_fixed_rate_is_not_exceeded() {
    let figures = bench("--runs 11 --rate 10").await.1.unwrap();
    assert_eq!(figures["completed"], 11);
    assert!(figures["seconds"].as_f64().unwrap() >= 1., "{figures}");
}

/// Gives a wrong K_SEAF to each UE whose IMSI ends in 7.
struct Careless(Arc<dyn UeAuthentication>);

#[async_trait]
impl UeAuthentication for Careless {
    async fn confirm_5g_aka(
        &self,
        id: &str,
        data: ConfirmationData,
        context: &Context,
    ) -> Result<ConfirmationDataResponse, Problem> {
        let mut result = self.0.confirm_5g_aka(id, data, context).await?;
        if result.supi.as_ref().unwrap().ends_with('7') {
            result.kseaf = Some(Secret::hex([7; 32]));
        }
        Ok(result)
    }
}

#[tokio::test]
async fn a_target_finds_the_udm_through_the_nrf_and_its_wrong_keys_do_not_count() {
    let neighbours = format!("127.0.0.1:{}", free_port());
    let peers = format!("peers = {{ nrf = 'http://{neighbours}', timeout = '60s' }}");
    let node = Node::builder(config(&peers))
        .replace(&CONFIRM_5G_AKA, |ours| routes(Arc::new(Careless(ours))));
    let node = node.start().await.unwrap();

    let root = node.api_root();
    let pid = std::process::id();
    let (status, figures) =
        bench(&format!("--runs 50 --target {root} --pid {pid} --listen {neighbours}")).await;
    let figures = figures.unwrap();
    assert_eq!(status, 1);
    assert_eq!([&figures["completed"], &figures["failed"]], [45, 5]);
    assert!(figures["first_failure"].as_str().unwrap().contains("different keys"), "{figures}");
}

#[tokio::test]
async fn a_target_that_opens_its_port_late_is_waited_for() {
    let neighbours = format!("127.0.0.1:{}", free_port());
    let listen = format!("127.0.0.1:{}", free_port());
    let start_late = async {
        let is_up = async || std::net::TcpStream::connect(&neighbours).ok();
        crate::common::eventually("the neighbours listen", is_up).await;
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        let peers = format!("peers = {{ udm = 'http://{neighbours}', timeout = '60s' }}");
        Node::start(config(&format!("server.listen = '{listen}'\n{peers}"))).await.unwrap()
    };
    let arguments = format!("--runs 10 --target http://{listen} --listen {neighbours} --wait 60s");
    let ((status, figures), _node) = tokio::join!(bench(&arguments), start_late);
    assert_eq!(status, 0, "{figures:?}");
}

#[tokio::test]
async fn what_cannot_be_measured_is_named() {
    let nobody = format!("--target http://127.0.0.1:{} --listen 127.0.0.1:0 --wait 0", free_port());
    for (arguments, expected) in [
        (&*nobody, "no run succeeds"),
        (&format!("{nobody} --pid 4294967295"), "process 4294967295"),
        ("--store tape:", "a store is memory:"),
        ("--runs 0", "--runs"),
    ] {
        let (status, outcome) = bench(arguments).await;
        let complaint = outcome.unwrap_err();
        assert!(status != 0 && complaint.contains(expected), "{arguments}: {complaint}");
    }
}
