//! A TCP relay in front of a peer, which can make that peer fail.

use std::net::SocketAddr;

use auth5g::sbi::ApiRoot;
use tokio::io::copy_bidirectional;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Condition {
    Sound,
    /// Connections stay open and carry nothing, and they stay so when the wire is sound again.
    Silent,
    /// Connections are closed.
    Cut,
    /// Connections are closed, and new ones lead to this server.
    Diverted(SocketAddr),
}

pub struct Wire {
    pub root: String,
    condition: watch::Sender<Condition>,
    _relay: JoinSet<()>,
}

pub fn address_of(root: &str) -> SocketAddr {
    root.trim_start_matches("http://").parse().unwrap()
}

impl Wire {
    pub async fn to(peer: &ApiRoot) -> Self {
        let peer = address_of(peer.as_str());
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let root = format!("http://{}", socket.local_addr().unwrap());
        let (condition, watched) = watch::channel(Condition::Sound);
        let mut relay = JoinSet::new();
        relay.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((stream, _)) = socket.accept().await {
                connections.spawn(carry(stream, peer, watched.clone()));
                while connections.try_join_next().is_some() {}
            }
        });
        Self { root, condition, _relay: relay }
    }

    pub fn set(&self, condition: Condition) {
        self.condition.send_replace(condition);
    }
}

async fn carry(mut near: TcpStream, peer: SocketAddr, mut condition: watch::Receiver<Condition>) {
    let first = *condition.borrow_and_update();
    let target = match first {
        Condition::Sound => Some(peer),
        Condition::Diverted(other) => Some(other),
        Condition::Silent => None,
        Condition::Cut => return,
    };
    if let Some(target) = target {
        let Ok(mut far) = TcpStream::connect(target).await else { return };
        near.set_nodelay(true).and(far.set_nodelay(true)).unwrap();
        let is_silenced = tokio::select! {
            _ = copy_bidirectional(&mut near, &mut far) => false,
            now = condition.wait_for(|now| *now != first) => now.is_ok_and(|it| *it == Condition::Silent),
        };
        if !is_silenced {
            return;
        }
    }
    let _ = tokio::io::copy(&mut near, &mut tokio::io::sink()).await;
}
