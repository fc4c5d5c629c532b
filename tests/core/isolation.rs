//! What one client or one function does with a listener harms no other.

use std::time::Duration;

use auth5g::sbi::ApiRoot;
use bytes::Bytes;
use h2::client::{Builder, ResponseFuture, SendRequest};
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpSocket, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use crate::support::*;

type Connection = JoinHandle<Result<(), h2::Error>>;

async fn connect(root: &ApiRoot, client: &Builder) -> (SendRequest<Bytes>, Connection) {
    let stream = TcpStream::connect(authority(root)).await.unwrap();
    let (sender, connection) = client.handshake(stream).await.unwrap();
    (sender.ready().await.unwrap(), tokio::spawn(connection))
}

fn post(sender: &mut SendRequest<Bytes>, uri: &str, body: String) -> ResponseFuture {
    let head = http::Request::post(uri).header(JSON.0, JSON.1).body(()).unwrap();
    let (response, mut stream) = sender.send_request(head, false).unwrap();
    stream.send_data(body.into(), true).unwrap();
    response
}

/// Sends a GET in HTTP/1.1, and returns the head and the body of the answer.
async fn get_in_http1(stream: &mut BufReader<TcpStream>, padding: usize) -> (String, String) {
    let request = format!("GET / HTTP/1.1\r\nhost: a\r\nx: {}\r\n\r\n", "x".repeat(padding));
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert_ne!(stream.read_line(&mut head).await.unwrap(), 0, "the connection was closed");
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    let mut body = vec![0; length.parse().unwrap()];
    stream.read_exact(&mut body).await.unwrap();
    (head, String::from_utf8(body).unwrap())
}

async fn connect_in_http1(root: &ApiRoot) -> BufReader<TcpStream> {
    BufReader::new(TcpStream::connect(authority(root)).await.unwrap())
}

#[tokio::test]
async fn large_headers_get_a_problem_in_both_versions() {
    let node = node("").await;
    let root = node.api_root();
    let with_padding =
        async |octets| start_with(root, json!({}), &[("x", &"x".repeat(octets))]).await;
    assert_eq!(with_padding(32_000).await.status, 201);
    let mut stream = connect_in_http1(root).await;
    assert!(!get_in_http1(&mut stream, 32_000).await.0.contains(" 431 "));

    for octets in [32 * 1024, 45_000] {
        with_padding(octets).await.is_problem(431, None);
        let (head, body) = get_in_http1(&mut stream, octets).await;
        assert!(head.starts_with("HTTP/1.1 431 ") && body.contains("32768"), "{head}{body}");
    }
}

#[tokio::test]
async fn a_connection_whose_answers_were_read_may_idle_in_both_versions() {
    let node = node("limits = { read_timeout = '1h', idle_timeout = '10h' }").await;
    let root = node.api_root();
    let mut stream = connect_in_http1(root).await;
    let (mut sender, _connection) = connect(root, &Builder::new()).await;
    for _ in 0..2 {
        get_in_http1(&mut stream, 1).await;
        let answer = post(&mut sender, &format!("{root}{START}"), "{}".into()).await.unwrap();
        answer.into_body().data().await.unwrap().unwrap();
        for _hour in 0..4 {
            tokio::time::pause();
            tokio::time::advance(Duration::from_secs(3600)).await;
            tokio::time::resume();
            sleep(Duration::from_millis(20)).await;
        }
    }
}

#[tokio::test]
async fn an_error_quotes_little_of_its_input() {
    let node = node("").await;
    let root = node.api_root();
    let long = "n".repeat(30_000);
    let nested = "[".repeat(40) + &"]".repeat(40);
    let deep = format!(r#"{{"{}":"#, &long[..3000]).repeat(40) + "1" + &"}".repeat(40);
    for (path, body) in [
        (START.to_owned(), format!(r#"{{"{}":{nested}}}"#, long.repeat(4))),
        (START.to_owned(), format!(r#"{{"{long}":1,"{long}":2}}"#)),
        (START.to_owned(), deep),
        (format!("{START}?{long}"), request().to_string()),
        (format!("/{long}/v1/a"), request().to_string()),
        (format!("/nausf-auth/v1/{long}"), request().to_string()),
    ] {
        let answer = Http::default().send("POST", &format!("{root}{path}"), &[JSON], body).await;
        assert!(matches!(answer.status, 400 | 404), "{}", answer.status);
        assert!(answer.body.len() < 1000, "{} octets", answer.body.len());
    }
}

/// The client never opens its window, so it gets the heads of the answers but no body.
#[tokio::test]
async fn unread_answers_have_a_bound() {
    let node = node("limits.read_timeout = '1h'").await;
    let root = node.api_root();
    let (mut sender, _connection) = connect(root, Builder::new().initial_window_size(0)).await;
    // Each item is a fault of its own, so the answer to this is large.
    let faults = json!({ "cellCagInfo": vec!["x"; 16] });
    let body = with(request(), faults).to_string();

    let mut unread = Vec::new();
    let mut octets = 0;
    loop {
        let answer = post(&mut sender, &format!("{root}{START}"), body.clone());
        let answer = timeout(PATIENCE, answer).await.unwrap().unwrap();
        if answer.status() == 503 {
            assert!(answer.body().is_end_stream());
            break;
        }
        octets += answer.headers()["content-length"].to_str().unwrap().parse::<usize>().unwrap();
        unread.push(answer);
    }
    assert!((1024 * 1024..1030 * 1024).contains(&octets), "{octets}");
    assert_eq!(start(root).await.status, 201);

    unread.clear();
    eventually("the connection was served again", async || {
        let answer = post(&mut sender, &format!("{root}{START}"), request().to_string()).await;
        (answer.unwrap().status() == 201).then_some(())
    })
    .await;
}

#[tokio::test]
async fn unread_answers_have_a_deadline_in_both_versions() {
    let node = node("limits = { read_timeout = '1s', idle_timeout = '1h' }").await;
    let root = node.api_root();
    let closed_window = async {
        let (mut sender, connection) = connect(root, Builder::new().initial_window_size(0)).await;
        let _unread = post(&mut sender, &format!("{root}{START}"), "{}".into()).await;
        let _ = connection.await.unwrap();
    };
    let full_socket = async {
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_recv_buffer_size(4096).unwrap();
        let mut stream = socket.connect(authority(root).parse().unwrap()).await.unwrap();
        let requests = "GET / HTTP/1.1\r\nhost: a\r\n\r\n".repeat(100);
        while stream.write_all(requests.as_bytes()).await.is_ok() {}
    };
    let both = async { tokio::join!(closed_window, full_socket) };
    timeout(PATIENCE, both).await.expect("a connection was left open");
}

/// The AUSF waits for a silent UDM, while the AAnF needs no peer.
#[tokio::test]
async fn a_function_that_waits_for_a_dead_peer_leaves_room_for_the_others() {
    // New runs get three quarters of what is not reserved, and the AUSF's reserve is among them.
    for (functions, admitted) in [("['ausf']", 48), ("['ausf', 'aanf']", 45)] {
        let udm = Peer::always(Act::Silence).await;
        let peers = format!("peers = {{ udm = '{}', timeout = '1h' }}", udm.root);
        let node = node(&format!("{peers}\nserver.nf = {functions}\nlimits.requests = 64")).await;
        let root = node.api_root();
        let (mut sender, _connection) = connect(root, &Builder::new()).await;
        let mut waiting = Vec::new();
        for number in 1..=admitted {
            waiting.push(post(&mut sender, &format!("{root}{START}"), request().to_string()));
            udm.sees(number, "generate-auth-data").await;
        }
        start(root).await.is_problem(503, Some("NF_CONGESTION"));

        if functions.contains("aanf") {
            let key = json!({ "supi": SUPI, "aKId": "a@example.org", "kAkma": "0".repeat(64) });
            let uri = format!("{root}/naanf-akma/v1/register-anchorkey");
            assert_eq!(Http::default().json("POST", &uri, key).await.status, 200);
        }
    }
}

/// The node shares this test's one thread, so all the frames are there before it reads the first.
#[tokio::test]
async fn requests_that_were_cancelled_unseen_do_not_cost_the_connection() {
    const HEADERS: u8 = 1;
    const RST_STREAM: u8 = 3;
    const SETTINGS: u8 = 4;
    const GOAWAY: u8 = 7;
    const END_STREAM_AND_HEADERS: u8 = 5;
    /// `GET http://a/` in HPACK.
    const GET: &[u8] = &[0x82, 0x86, 0x84, 0x01, 1, b'a'];
    const CANCEL: &[u8] = &[0, 0, 0, 8];
    const LAST: u32 = 2001;
    let frame = |kind, flags, stream: u32, payload: &[u8]| {
        [&[0, 0, payload.len() as u8, kind, flags], &stream.to_be_bytes()[..], payload].concat()
    };

    let mut octets = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_vec();
    octets.extend(frame(SETTINGS, 0, 0, &[]));
    for stream in (1..LAST).step_by(2) {
        octets.extend(frame(HEADERS, END_STREAM_AND_HEADERS, stream, GET));
        octets.extend(frame(RST_STREAM, 0, stream, CANCEL));
    }
    octets.extend(frame(HEADERS, END_STREAM_AND_HEADERS, LAST, GET));

    let node = node("").await;
    let mut stream = TcpStream::connect(authority(node.api_root())).await.unwrap();
    stream.write_all(&octets).await.unwrap();
    loop {
        let length_and_kind = stream.read_u32().await.unwrap();
        let _flags = stream.read_u8().await.unwrap();
        let id = stream.read_u32().await.unwrap();
        stream.read_exact(&mut vec![0; length_and_kind as usize >> 8]).await.unwrap();
        assert_ne!(length_and_kind as u8, GOAWAY);
        if length_and_kind as u8 == HEADERS && id == LAST {
            break;
        }
    }
}
