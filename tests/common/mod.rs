//! What the test binaries share: a node in this process, the command in another, and raw HTTP/2.

// Each binary uses its own part.
#![allow(dead_code, unused_imports)]

mod http;
mod peer;
mod process;

use std::time::Duration;

use auth5g::lab::Amf;
use auth5g::sbi::{ApiRoot, Client};
use auth5g::{Config, Node};

pub use self::http::{Answer, Http, trusting};
pub use self::peer::{Act, DeadPort, Peer, Seen};
pub use self::process::{Process, auth5g, build_of_auth5g, free_port};

/// Long enough for a loaded machine. Nothing that works waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// `toml`, with a free port and the memory store unless it names others.
///
/// Without a `peers` section, the node waits for the lab's neighbours as long as the test does.
/// A test that has that section sets `peers.timeout` itself, or else gets the product's default.
pub fn config(toml: &str) -> Config {
    let mut table: toml::Table = toml.parse().unwrap();
    for (section, key, value) in [("server", "listen", "127.0.0.1:0"), ("store", "url", "memory:")]
    {
        let section = table.entry(section).or_insert(toml::Table::new().into());
        section.as_table_mut().unwrap().entry(key).or_insert(value.into());
    }
    table.entry("peers").or_insert(toml::toml! { timeout = "60s" }.into());
    table.to_string().parse().unwrap()
}

/// A node with that configuration; in lab mode unless it names a peer.
pub async fn node(toml: &str) -> Node {
    Node::start(config(toml)).await.unwrap()
}

pub fn amf(root: &ApiRoot) -> Amf {
    Amf::new(Client::new(root.clone(), "AMF"))
}

/// Polls until `check` gives something.
pub async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = tokio::time::Instant::now() + PATIENCE;
    loop {
        if let Some(found) = check().await {
            return found;
        }
        assert!(tokio::time::Instant::now() < deadline, "it never happened that {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
