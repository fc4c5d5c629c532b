//! Peers and connections that say nothing: each wait ends, and harms only its own cause.

use bytes::Bytes;
use futures::StreamExt;
use serde_json::json;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::support::*;

const MAX_RSP_TIME: &str = "3gpp-sbi-max-rsp-time";

/// A server on a free port that does this with each connection. Returns its host and port.
async fn serving<F: Future<Output = ()> + Send + 'static>(
    mut serve: impl FnMut(TcpStream) -> F + Send + 'static,
) -> (String, JoinSet<()>) {
    let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = socket.local_addr().unwrap().to_string();
    let mut server = JoinSet::new();
    server.spawn(async move {
        let mut connections = JoinSet::new();
        while let Ok((stream, _)) = socket.accept().await {
            connections.spawn(serve(stream));
        }
    });
    (address, server)
}

async fn say_nothing<T>(_held: T) {
    std::future::pending().await
}

async fn allow_no_streams(stream: TcpStream) {
    let mut builder = h2::server::Builder::new();
    let handshake = builder.max_concurrent_streams(0).handshake::<_, Bytes>(stream);
    let Ok(mut connection) = handshake.await else { return };
    while connection.accept().await.is_some() {}
}

async fn never_end_a_body(stream: TcpStream) {
    let Ok(mut connection) = h2::server::handshake(stream).await else { return };
    let mut bodies = Vec::new();
    while let Some(Ok((_, mut responder))) = connection.accept().await {
        bodies.push(responder.send_response(http::Response::new(()), false));
    }
}

#[tokio::test]
async fn a_call_ends_at_whatever_step_its_peer_stops() {
    let mute = serving(say_nothing).await;
    let no_streams = serving(allow_no_streams).await;
    let no_body = serving(never_end_a_body).await;
    let nrf = Peer::always(Act::Silence).await;
    let cases = [
        format!("udm = 'http://{}'", mute.0),
        format!("udm = 'https://{}'", mute.0),
        format!("udm = 'http://{}'", no_streams.0),
        format!("udm = 'http://{}'", no_body.0),
        format!("nrf = '{}'", nrf.root),
        format!("udm = 'http://{}'\nnrf = '{}'\n[oauth2]\nrequest_tokens = true", mute.0, nrf.root),
    ];
    let check = async |peers: &String| {
        let node =
            node(&format!("server.nf = ['ausf']\n[peers]\ntimeout = '300ms'\n{peers}")).await;
        for _ in 0..2 {
            let answer = timeout(PATIENCE, start(node.api_root())).await.expect(peers);
            assert_eq!(answer.status, 504, "{peers}");
        }
    };
    futures::future::join_all(cases.iter().map(check)).await;
}

#[tokio::test]
async fn a_registration_a_heartbeat_and_a_subscription_are_given_up() {
    let check = async |ignored: &'static str| {
        let nrf = Peer::new(
            move |seen| if seen.is(ignored) { Act::Silence } else { Act::registry(seen) },
        )
        .await;
        let peers = format!("peers = {{ nrf = '{}', timeout = '1s' }}", nrf.root);
        let _node = node(&format!("server.nf = ['ausf']\n{peers}")).await;
        let request = nrf.sees(1, ignored).await.remove(0);
        timeout(PATIENCE, request.over.cancelled()).await.expect(ignored);
    };
    futures::future::join_all(["PUT", "PATCH", "POST /nnrf-nfm/v1/subscriptions"].map(check)).await;
}

/// An AUSF whose first connection to its UDM loses all octets once the token is cancelled.
async fn behind_a_relay(lab: &auth5g::lab::Lab) -> (auth5g::Node, CancellationToken, JoinSet<()>) {
    let cut = CancellationToken::new();
    let mut first = Some(cut.clone());
    let udm = authority(lab.root()).to_owned();
    let (address, relay) = serving(move |mut stream| {
        let cut = first.take().unwrap_or_default();
        let udm = udm.clone();
        async move {
            let mut onward = TcpStream::connect(udm).await.unwrap();
            let copy = tokio::io::copy_bidirectional(&mut stream, &mut onward);
            tokio::select! {
                biased;
                () = cut.cancelled() => say_nothing(()).await,
                _ = copy => {}
            }
        }
    })
    .await;
    let node = ausf(&format!("udm = 'http://{address}'")).await;
    assert_eq!(start(node.api_root()).await.status, 201);
    (node, cut, relay)
}

#[tokio::test]
async fn a_dead_connection_is_replaced_after_the_first_time_out() {
    let lab = lab().await;
    let (node, cut, _relay) = behind_a_relay(&lab).await;
    cut.cancel();
    assert_eq!(start_with(node.api_root(), json!({}), &[(MAX_RSP_TIME, "700")]).await.status, 504);
    assert_eq!(start(node.api_root()).await.status, 201);
}

#[tokio::test]
async fn a_stalled_connection_gets_no_more_requests() {
    let lab = lab().await;
    let (node, cut, _relay) = behind_a_relay(&lab).await;
    cut.cancel();
    let later = async {
        tokio::time::sleep(std::time::Duration::from_secs(2)).await;
        start(node.api_root()).await
    };
    tokio::select! {
        answer = start(node.api_root()) => panic!("the next request has waited as long: {answer:?}"),
        answer = later => assert_eq!(answer.status, 201),
    }
}

#[tokio::test]
async fn a_stale_list_serves_while_the_nrf_is_silent() {
    let lab = lab().await;
    let (node, nrf) = discovering(ranked(&[lab.root().as_str()]), 0).await;
    assert_eq!(start(node.api_root()).await.status, 201);
    nrf.now_always(Act::Silence);
    for _ in 0..3 {
        assert_eq!(start(node.api_root()).await.status, 201);
    }
    // The search has outlived the request that began it.
    let searches = nrf.sees(2, SEARCH).await;
    assert!(searches.len() == 2 && !searches[1].over.is_cancelled());
}

#[tokio::test]
async fn callers_cannot_push_a_known_udm_out_of_the_cache() {
    let lab = lab().await;
    let (node, nrf) = discovering(ranked(&[lab.root().as_str()]), 3600).await;
    assert_eq!(start(node.api_root()).await.status, 201);
    nrf.now_always(Act::status(500));
    let http = Http::default();
    let uri = format!("{}{START}", node.api_root());
    let stray = async |number: u32| {
        let suci = format!("suci-0-001-01-{number}-0-0-0000000001");
        let answer = http.json("POST", &uri, with(request(), json!({ "supiOrSuci": suci }))).await;
        assert_eq!(answer.status, 504);
    };
    futures::stream::iter(1..1200).for_each_concurrent(16, stray).await;
    assert_eq!(start(node.api_root()).await.status, 201);
}

#[test]
fn pings_cannot_be_more_frequent_than_the_standard_allows() {
    let parse = |span| format!("peers.ping_interval = '{span}'").parse::<auth5g::Config>();
    assert!(parse("5m").is_ok());
    assert!(parse("59s").is_err_and(|error| error.to_string().contains("at least 60s")));
}
