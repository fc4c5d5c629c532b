//! Connections to Redis that lose a reply, go silent, or need a renewed certificate.

use std::fmt::Debug;
use std::fs;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use auth5g::store::{Condition, Counter, Error, Key, Record, Redis, Store, Table};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use crate::common::{eventually, free_port};
use crate::redis_server::RedisServer;
use crate::site::Site;

/// What becomes of the connection that loses a reply.
#[derive(Clone, Copy)]
enum Loss {
    Closed,
    Silent,
}

/// Stands before a server, and can lose the reply to the next script.
struct Relay {
    port: u16,
    loss: Arc<Mutex<Option<Loss>>>,
}

impl Relay {
    async fn before(server: &RedisServer) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay = Self { port: listener.local_addr().unwrap().port(), loss: Arc::default() };
        let loss = relay.loss.clone();
        let port = server.port;
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(carry(client, port, loss.clone()));
            }
        });
        relay
    }

    async fn connect(&self) -> Redis {
        Redis::connect(&format!("redis://127.0.0.1:{}", self.port), None, None).await.unwrap()
    }

    async fn loses<T: Debug>(&self, loss: Loss, step: impl Future<Output = Result<T, Error>>) {
        *self.loss.lock().unwrap() = Some(loss);
        let result = step.await;
        assert!(matches!(result, Err(Error::Unavailable(_))), "{result:?}");
    }
}

async fn carry(mut client: TcpStream, port: u16, loss: Arc<Mutex<Option<Loss>>>) -> io::Result<()> {
    let mut server = TcpStream::connect(("127.0.0.1", port)).await?;
    let mut request = [0; 8192];
    let mut reply = [0; 8192];
    let mut doom = None;
    loop {
        tokio::select! {
            length = client.read(&mut request) => {
                let request = &request[..length?];
                if request.is_empty() {
                    return Ok(());
                }
                if request.windows(7).any(|word| word == b"EVALSHA") {
                    doom = loss.lock().unwrap().take();
                }
                server.write_all(request).await?;
            }
            length = server.read(&mut reply) => match (length?, doom) {
                (0, _) | (_, Some(Loss::Closed)) => return Ok(()),
                (_, Some(Loss::Silent)) => return std::future::pending().await,
                (length, None) => client.write_all(&reply[..length]).await?,
            },
        }
    }
}

fn key() -> Key {
    Key { table: Table::RUNS, name: "run".into() }
}

fn record(version: u8) -> Record {
    Record { tag: [version; 16], value: vec![version] }
}

/// If a step were sent again it would succeed, with an answer that describes its own first run.
async fn each_step_runs_once(relay: &Relay) {
    let store = relay.connect().await;
    let key = &key();
    let holds = async || store.get(key).await.unwrap();
    assert_eq!(holds().await, None);

    relay.loses(Loss::Closed, store.insert(key, record(1), None, 1000)).await;
    assert_eq!(holds().await, Some(record(1)));
    relay.loses(Loss::Closed, store.put(key, record(2), None, Condition::Always)).await;
    assert_eq!(holds().await, Some(record(2)));
    relay.loses(Loss::Closed, store.swap(key, &record(2), record(3), None)).await;
    assert_eq!(holds().await, Some(record(3)));
    relay.loses(Loss::Closed, store.count(key, Counter::Sor)).await;
    relay.loses(Loss::Silent, store.count(key, Counter::Sor)).await;
    assert_eq!(store.count(key, Counter::Sor).await.unwrap(), Some((record(3), 3)));
    relay.loses(Loss::Closed, store.rewrite(key, &[3], vec![4])).await;
    assert_eq!(holds().await.unwrap().value, [4]);
    relay.loses(Loss::Closed, store.take(key, None)).await;
    assert_eq!(holds().await, None);
}

#[tokio::test]
async fn one_server_runs_a_step_once_although_its_reply_is_lost() {
    let server = RedisServer::start().await;
    each_step_runs_once(&Relay::before(&server).await).await;
}

#[tokio::test]
async fn a_cluster_runs_a_step_once_although_its_reply_is_lost() {
    let mut node = RedisServer::stopped("");
    let relay = Relay::before(&node).await;
    node.settings = format!(
        "--cluster-enabled yes --cluster-port {} --cluster-announce-port {}",
        free_port(),
        relay.port
    );
    node.revive().await;
    node.tell("CLUSTER ADDSLOTSRANGE 0 16383").await;
    eventually("the cluster was whole", async || {
        node.ask::<String>("CLUSTER INFO").await.contains("cluster_state:ok").then_some(())
    })
    .await;
    each_step_runs_once(&relay).await;
}

#[tokio::test]
async fn a_silent_connection_is_replaced_although_every_caller_gives_up_first() {
    let server = RedisServer::start().await;
    let relay = Relay::before(&server).await;
    let store = relay.connect().await;
    *relay.loss.lock().unwrap() = Some(Loss::Silent);
    eventually("a sweep was answered", async || {
        timeout(Duration::from_millis(300), store.sweep()).await.ok()?.ok()
    })
    .await;
    assert!(relay.loss.lock().unwrap().is_none());
}

#[tokio::test]
async fn renewed_certificates_and_a_new_ca_are_used() {
    let mut server = RedisServer::stopped("");
    server.settings = format!(
        "--port 0 --tls-port {} --tls-cert-file nf.pem --tls-key-file nf.key \
        --tls-ca-cert-file ca.pem",
        server.port
    );
    let folder = server.folder().to_owned();
    let issue = async || {
        let site = Site::new().await;
        for name in ["nf.pem", "nf.key", "ca.pem", "consumer.pem", "consumer.key"] {
            fs::copy(site.lab.dir().join(name), folder.join(name)).unwrap();
        }
    };
    issue().await;
    server.revive().await;
    let [ca, certificate, secret] =
        ["ca.pem", "consumer.pem", "consumer.key"].map(|name| folder.join(name));
    let url = server.url().replace("redis:", "rediss:");
    let store = Redis::connect(&url, Some(&ca), Some((&certificate, &secret))).await.unwrap();
    store.put(&key(), record(1), None, Condition::Always).await.unwrap();

    issue().await;
    server.revive().await;
    let found = eventually("the new files were used", async || store.get(&key()).await.ok()).await;
    assert_eq!(found, Some(record(1)));
}
