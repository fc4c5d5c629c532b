//! The limits, and what happens past them (TS 29.500 6.4, 6.11).

use std::time::{Duration, SystemTime};

use auth5g::lab::{Lab, Method, Subscriber};
use auth5g::sbi::ApiRoot;
use bytes::Bytes;
use h2::client::{ResponseFuture, SendRequest};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::support::*;

const MAX_RSP_TIME: &str = "3gpp-sbi-max-rsp-time";

/// An AUSF with these limits, which would wait for its UDM for longer than any test does.
async fn limited(limits: &str) -> (auth5g::Node, Peer, Lab) {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let peers = format!("peers = {{ udm = '{}', timeout = '1h' }}", udm.root);
    (node(&format!("{peers}\n[limits]\n{limits}")).await, udm, lab)
}

#[track_caller]
fn is_congestion(answer: Answer) {
    answer.is_problem(503, Some("NF_CONGESTION"));
    assert_eq!(answer.header("retry-after"), "1");
}

/// A connection whose frames the test controls. The task ends when the connection does.
async fn connect(root: &ApiRoot) -> (SendRequest<Bytes>, JoinHandle<Result<(), h2::Error>>) {
    let stream = TcpStream::connect(authority(root)).await.unwrap();
    // The tests leave thousands of answers unread. Were the window to run out, hyper would send one
    // octet on each waiting stream, which h2 takes for a flood.
    let mut client = h2::client::Builder::new();
    client.initial_connection_window_size(16 * 1024 * 1024);
    let (sender, connection) = client.handshake(stream).await.unwrap();
    (sender.ready().await.unwrap(), tokio::spawn(connection))
}

/// Sends the head of a request, and leaves its body to the caller.
fn begin(
    sender: &mut SendRequest<Bytes>,
    root: &ApiRoot,
    length: Option<usize>,
) -> (ResponseFuture, h2::SendStream<Bytes>) {
    let head = http::Request::post(format!("{root}{START}")).header(JSON.0, JSON.1);
    let head = length.into_iter().fold(head, |head, length| head.header("content-length", length));
    sender.send_request(head.body(()).unwrap(), false).unwrap()
}

#[tokio::test]
async fn new_runs_are_shed_before_confirmations() {
    let ((node, udm, lab), gate) = (limited("requests = 4").await, CancellationToken::new());
    let root = node.api_root();
    let run = Run::of(&start(root).await, &lab);
    udm.now_always(Act::proxy(&lab).after(&gate));

    let held = futures::future::join_all((0..3).map(|_| start(root)));
    let meanwhile = async {
        udm.sees(4, "generate-auth-data").await;
        udm.now_always(Act::proxy(&lab));
        is_congestion(start(root).await);
        run.succeeds().await;
        gate.cancel();
    };
    assert!(tokio::join!(held, meanwhile).0.iter().all(|answer| answer.status == 201));
    assert_eq!(start(root).await.status, 201);
}

/// In a crowd new runs take turns, and one that stalls must not keep its turn.
#[tokio::test]
async fn a_crowd_of_stalled_requests_holds_up_no_other() {
    let (node, _udm, _lab) = limited("read_timeout = '1h'").await;
    let (mut sender, _connection) = connect(node.api_root()).await;
    let mut requests: Vec<_> =
        (0..700).map(|_| begin(&mut sender, node.api_root(), None)).collect();
    while let Some((response, mut body)) = requests.pop() {
        body.send_data("{}".into(), true).unwrap();
        let response = timeout(Duration::from_secs(60), response).await.unwrap().unwrap();
        assert_eq!(response.status(), 400);
    }
}

/// The node shares this test's one thread, so it works off its queue no faster than the test runs.
#[tokio::test]
async fn the_queue_is_long_for_a_burst_and_short_in_an_overload() {
    let (node, _udm, _lab) = limited("requests = 4000\nstreams = 9000\nread_timeout = '1h'").await;
    let (root, (mut sender, _connection)) = (node.api_root(), connect(node.api_root()).await);
    let _crowd: Vec<_> = (0..512).map(|_| begin(&mut sender, root, None)).collect();
    let mut slow = sender.clone();
    let mut burst = |requests| -> Vec<_> {
        let send = |_| {
            let (response, mut body) = begin(&mut sender, root, None);
            body.send_data("{}".into(), true).unwrap();
            response
        };
        (0..requests).map(send).collect()
    };
    let shed = async |responses: Vec<ResponseFuture>| {
        let answers = futures::future::try_join_all(responses).await.unwrap();
        assert!(answers.iter().all(|answer| matches!(answer.status().as_u16(), 400 | 503)));
        answers.iter().filter(|answer| answer.status() == 503).count()
    };
    assert_eq!(shed(burst(2000)).await, 0);

    // While a blocking task runs, a paused clock moves only when it is told to.
    let (_end_of_test, never) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || never.recv());
    tokio::time::pause();

    let mut overload = burst(4000);
    let the_last = overload.split_off(3999);
    assert_eq!(shed(the_last).await, 1);
    // These leave room, but the queue behind them is still long.
    assert_eq!(shed(overload.drain(..800).collect()).await, 0);
    let (unfinished, _never_sent) = begin(&mut slow, root, None);
    assert_eq!(shed(burst(10)).await, 10);
    shed(overload).await;

    // As the overload lasts, the queue shrinks. It grows back with the time that it stands empty.
    shed(burst(6000)).await;
    assert!(shed(burst(500)).await > 0);
    assert_eq!(shed(burst(60)).await, 0);
    tokio::time::advance(Duration::from_millis(50)).await;
    assert_eq!(shed(burst(500)).await, 0);
    assert!(shed(burst(2000)).await > 0);

    tokio::time::advance(Duration::from_millis(250)).await;
    let (head, mut body) = unfinished.await.unwrap().into_parts();
    assert_eq!((head.status.as_u16(), head.headers["retry-after"].as_bytes()), (503, &b"1"[..]));
    let problem: Value = serde_json::from_slice(&body.data().await.unwrap().unwrap()).unwrap();
    assert_eq!(problem["cause"], "NF_CONGESTION");

    assert_eq!(shed(burst(2000)).await, 0);
}

#[tokio::test]
async fn a_full_store_refuses_new_runs_and_finishes_the_old() {
    const SECOND: &str = "imsi-001010000009999";
    let (node, _udm, lab) = limited("runs = 1").await;
    lab.udm().add(Subscriber::new(SECOND, Method::FiveGAka));
    let second = async || start_with(node.api_root(), json!({ "supiOrSuci": SECOND }), &[]).await;
    let run = Run::of(&start(node.api_root()).await, &lab);
    is_congestion(second().await);
    run.succeeds().await;
    assert_eq!(second().await.status, 201);
}

#[tokio::test]
async fn tls_handshakes_have_a_limit_of_their_own() {
    let node = node("limits.tls_runs = 1").await;
    let of = async |supi| start_with(node.api_root(), json!({ "supiOrSuci": supi }), &[]).await;
    assert_eq!(of("imsi-001010000000003").await.json()["authType"], "EAP_TLS");
    is_congestion(of("nai-device@example.org").await);
    assert_eq!(of(SUPI).await.status, 201);
}

#[tokio::test]
async fn a_connection_past_the_limit_is_told_so() {
    let (node, _udm, _lab) = limited("connections = 1").await;
    let uri = format!("{}{START}", node.api_root());
    // A surplus connection is closed so soon that a slow machine may miss its answer.
    let anew =
        async || Http::default().try_send("POST", &uri, &[JSON], request().to_string()).await.ok();
    let first = Http::default();
    assert_eq!(first.json("POST", &uri, request()).await.status, 201);
    is_congestion(eventually("a second connection was answered", anew).await);
    assert_eq!(first.json("POST", &uri, request()).await.status, 201);
    drop(first);
    eventually("there was room again", async || anew().await.filter(|a| a.status == 201)).await;
}

#[tokio::test]
async fn the_stream_limit_is_announced() {
    for (limits, expected) in [("", 1024), ("streams = 7", 7)] {
        let (node, _udm, _lab) = limited(limits).await;
        let (mut sender, _connection) = connect(node.api_root()).await;
        let (answer, mut body) = begin(&mut sender, node.api_root(), None);
        body.send_data(request().to_string().into(), true).unwrap();
        assert_eq!(answer.await.unwrap().status(), 201);
        assert_eq!(sender.current_max_send_streams(), expected);
    }
}

#[tokio::test]
async fn a_large_body_is_refused_before_it_has_arrived() {
    let (node, _udm, _lab) = limited("body = 1000\nread_timeout = '1h'").await;
    let (mut sender, _connection) = connect(node.api_root()).await;
    let (announced, _never_sent) = begin(&mut sender, node.api_root(), Some(1001));
    assert_eq!(timeout(PATIENCE, announced).await.unwrap().unwrap().status(), 413);

    let (unannounced, mut endless) = begin(&mut sender, node.api_root(), None);
    endless.send_data(vec![b' '; 1001].into(), false).unwrap();
    assert_eq!(timeout(PATIENCE, unannounced).await.unwrap().unwrap().status(), 413);
}

#[tokio::test]
async fn slow_and_idle_senders_are_sent_away() {
    let (node, _udm, _lab) = limited("read_timeout = '3s'\nidle_timeout = '1s'").await;
    let root = node.api_root();
    let stalls_after = async |octets: &str| {
        let mut stream = TcpStream::connect(authority(root)).await.unwrap();
        stream.write_all(octets.as_bytes()).await.unwrap();
        let _ = stream.read_to_end(&mut Vec::new()).await;
    };
    let stalls_in_the_body = async {
        let (mut sender, connection) = connect(root).await;
        let (answer, mut body) = begin(&mut sender, root, None);
        body.send_data("{".into(), false).unwrap();
        assert_eq!(answer.await.unwrap().status(), 408);
        drop(body);
        // We still hold the sender, so it is the server that ends the connection.
        let _ = connection.await.unwrap();
    };
    let all = async {
        tokio::join!(
            stalls_after(""),
            stalls_after("PRI * HTTP/2.0\r\n"),
            stalls_after("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"),
            stalls_after("POST / HTTP/1.1\r\nHost: a"),
            stalls_in_the_body,
        )
    };
    timeout(PATIENCE, all).await.expect("a connection was left open");
}

#[tokio::test]
async fn an_abandoned_request_frees_what_it_held() {
    let (node, udm, lab) = limited("requests = 1").await;
    udm.now_always(Act::Silence);
    let (mut sender, _connection) = connect(node.api_root()).await;
    let (_answer, mut body) = begin(&mut sender, node.api_root(), None);
    body.send_data(request().to_string().into(), true).unwrap();
    let call = udm.sees(1, "").await.remove(0);
    udm.now_always(Act::proxy(&lab));
    is_congestion(start(node.api_root()).await);

    body.send_reset(h2::Reason::CANCEL);
    timeout(PATIENCE, call.over.cancelled()).await.expect("the UDM was left waiting");
    assert_eq!(start(node.api_root()).await.status, 201);
}

#[tokio::test]
async fn the_callers_deadline_is_honoured_and_passed_on() {
    let (node, udm, _lab) = limited("").await;
    let within =
        async |millis| start_with(node.api_root(), json!({}), &[(MAX_RSP_TIME, millis)]).await;
    assert_eq!(within("50000").await.status, 201);
    let passed_on: u32 = udm.seen("")[0].header(MAX_RSP_TIME).unwrap().parse().unwrap();
    assert!(passed_on <= 50_050, "{passed_on}");
    assert_eq!(within("soon").await.status, 201);

    udm.now_always(Act::Silence);
    let answer = timeout(PATIENCE, within("200")).await.unwrap();
    answer.is_problem(504, Some("TIMED_OUT_REQUEST"));
}

#[tokio::test]
async fn a_request_that_is_already_late_is_not_begun_unless_a_clock_is_wrong() {
    let (node, udm, _lab) = limited("").await;
    let sent = async |time: SystemTime| {
        let stamp = httpdate::fmt_http_date(time).replace(" GMT", ".000 GMT");
        let headers = [(MAX_RSP_TIME, "20000"), ("3gpp-sbi-sender-timestamp", &stamp)];
        start_with(node.api_root(), json!({}), &headers).await
    };
    let now = SystemTime::now();
    let second = Duration::from_secs(1);
    sent(now - 21 * second).await.is_problem(504, Some("TIMED_OUT_REQUEST"));
    assert!(udm.seen("").is_empty());
    assert_eq!(sent(now - 101 * second).await.status, 201);
    assert_eq!(sent(now + 3600 * second).await.status, 201);
}

/// The second round sends 16 MB of names that differ, so keeping any of them would show.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn memory_stays_flat_under_refusals() {
    use futures::StreamExt;

    let (process, root) = serve(&["--admin", "127.0.0.1:0"], &[("RUST_LOG", "off")]).await;
    let http = Http::default();
    let refused = async |number: usize| {
        let name = format!("{number:08000}");
        let (method, path, status) = match number % 3 {
            0 => ("POST", format!("/nausf-auth/v{name}/ue-authentications"), 400),
            1 => ("POST", format!("/nausf-auth/v1/{name}"), 404),
            _ => ("PUT", format!("{START}/{name}/5g-aka-confirmation"), 404),
        };
        let answer = http.json(method, &format!("{root}{path}"), json!({ "resStar": null })).await;
        assert_eq!(answer.status, status);
    };
    let kilobytes_after = async |numbers: std::ops::Range<usize>| -> i64 {
        futures::stream::iter(numbers).for_each_concurrent(8, refused).await;
        process.resident_kib()
    };
    let warm = kilobytes_after(0..1000).await;
    let later = kilobytes_after(1000..3000).await;
    assert!(later - warm < 5000, "from {warm} to {later} kB");
}
