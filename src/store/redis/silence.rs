//! Tests of each wait for Redis, against a peer that says nothing. The clock is paused, so they
//! see exactly when a wait ends.

use std::future::pending;
use std::net::SocketAddr;
use std::time::Duration;
use std::{io, vec};

use futures::future::join_all;
use redis::RedisConnectionInfo;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{Instant, pause};

use super::backend::Redis;
use super::connection::Connector;
use super::options::RedisOptions;
use crate::store::interface::{Key, Store, Table};

const CONNECT: Duration = Duration::from_secs(70);
const STEP: Duration = Duration::from_secs(300);

fn options() -> RedisOptions {
    RedisOptions {
        connect_timeout: CONNECT,
        step_timeout: STEP,
        max_waiting: 3,
        ..RedisOptions::default()
    }
}

fn connector() -> Connector {
    Connector { tls: None, login: RedisConnectionInfo::default(), options: options() }
}

async fn open(url: &str) -> Result<Redis, String> {
    Redis::open(&url.parse().unwrap(), options()).await.map_err(|error| error.to_string())
}

fn took(started: Instant, time: Duration) {
    assert_eq!(started.elapsed().as_secs(), time.as_secs());
}

/// A listener whose queue is full, so that Linux drops each further SYN.
#[cfg(target_os = "linux")]
async fn deaf_listener() -> (SocketAddr, impl Sized) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let listener = socket.listen(0).unwrap();
    let address = listener.local_addr().unwrap();
    (address, (listener, TcpStream::connect(address).await.unwrap()))
}

/// A server that refuses every command, until it falls silent at the first with this name.
async fn falling_silent_at(name: &'static str) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(refuse_until(name, stream));
        }
    });
    address
}

async fn refuse_until(name: &str, mut stream: TcpStream) -> io::Result<()> {
    let (reader, mut writer) = stream.split();
    let mut lines = BufReader::new(reader).lines();
    // A command is `*COUNT`, and then the length and the text of each word.
    while let Some(line) = lines.next_line().await? {
        if line.starts_with('*') {
            lines.next_line().await?;
            if lines.next_line().await?.is_some_and(|first| first == name) {
                return pending().await;
            }
            writer.write_all(b"-ERR unknown command\r\n").await?;
        }
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn dns() {
    let started = Instant::now();
    let lookup = pending::<io::Result<vec::IntoIter<SocketAddr>>>();
    let fault = connector().connect_after(lookup, "redis").await.err().unwrap();
    assert!(fault.to_string().contains("timed out in the DNS lookup"), "{fault}");
    took(started, CONNECT);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn tcp() {
    let (deaf, _held) = deaf_listener().await;
    let live = falling_silent_at("GET").await;
    let both = async { Ok([deaf, live].into_iter()) };
    assert!(connector().connect_after(both, "redis").await.is_ok());

    pause();
    let started = Instant::now();
    let error = open(&format!("redis://{deaf}")).await.err().unwrap();
    assert!(error.contains("timed out in the TCP handshake"), "{error}");
    took(started, CONNECT);
}

#[tokio::test]
async fn the_tls_handshake_and_the_login() {
    for (scheme, query, stage) in [
        ("rediss", "", "the TLS handshake"),
        ("redis", "", "the login"),
        ("redis", "?sentinel=main", "the login"),
    ] {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("{scheme}://:password@{}{query}", listener.local_addr().unwrap());
        let opening = tokio::spawn(async move { open(&url).await.err() });
        let (stream, _) = listener.accept().await.unwrap();
        stream.peek(&mut [0]).await.unwrap();
        pause();
        let error = opening.await.unwrap().unwrap();
        assert!(error.contains(&format!("timed out in {stage}")), "{error}");
        tokio::time::resume();
    }
}

#[tokio::test]
async fn the_questions_at_start_up() {
    for (name, query) in [("CLUSTER", ""), ("SENTINEL", "?sentinel=main")] {
        let url = format!("redis://{}{query}", falling_silent_at(name).await);
        let options = RedisOptions { step_timeout: Duration::from_millis(50), ..options() };
        let error = Redis::open(&url.parse().unwrap(), options).await.err().unwrap();
        assert!(error.to_string().contains("timed out (store.step_timeout)"), "{error}");
    }
}

#[tokio::test]
async fn steps_wait_for_a_bounded_time_and_in_bounded_number() {
    let store = open(&format!("redis://{}", falling_silent_at("EVALSHA").await)).await.unwrap();
    pause();
    let key = Key { table: Table::RUNS, name: "run".into() };
    let started = Instant::now();
    let step = async || (store.get(&key).await.unwrap_err().to_string(), started.elapsed());
    let ends = join_all((0..5).map(|_| step())).await;
    for (error, time) in &ends[..3] {
        assert!(error.contains("store.step_timeout"), "{error}");
        assert_eq!(time.as_secs(), STEP.as_secs());
    }
    for (error, time) in &ends[3..] {
        assert!(error.contains("store.max_waiting") && time.is_zero(), "{error}");
    }
}
