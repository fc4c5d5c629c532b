//! Keeps the sockets to the AAA servers open, and moves to new servers after a reload.

use std::future::pending;
use std::net::SocketAddr;
use std::sync::Arc;

use futures::future::join_all;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::demands::Demands;
use super::dynamic::DynamicAuthorisation;
use super::server_requests::ServerRequests;
use super::servers::{CurrentServers, Servers};
use crate::peers::{RadiusServer, Responder};
use crate::radius::Packet;

pub(super) struct Connections {
    pub(super) servers: Arc<CurrentServers>,
    pub(super) demands: Arc<Demands>,
    pub(super) dynamic: Arc<DynamicAuthorisation>,
    /// The node waits for this when it shuts down, so that each Diameter peer gets its DPR.
    pub(super) background: TaskTracker,
    pub(super) stop: CancellationToken,
}

impl Connections {
    /// It never returns.
    pub(super) async fn keep_open(self) {
        let mut changes = self.servers.changes();
        changes.mark_changed();
        let mut sets = FuturesUnordered::new();
        let mut last_has_left = None;
        loop {
            tokio::select! {
                Ok(()) = changes.changed() => {
                    let servers = changes.borrow_and_update().clone();
                    let has_left = CancellationToken::new();
                    let earlier = last_has_left.replace(has_left.clone());
                    sets.push(self.serve(servers, earlier, has_left));
                }
                Some(()) = sets.next() => {}
            }
        }
    }

    /// Serves one set of servers, until it has been replaced and no request waits for it.
    async fn serve(
        &self,
        servers: Arc<Servers>,
        earlier_has_left: Option<CancellationToken>,
        has_left: CancellationToken,
    ) {
        let leave = self.stop.child_token();
        let radius = servers.radius.servers.iter();
        let radius =
            join_all(radius.map(|it| it.keep_listening(self.responder(it), leave.clone())));
        let diameter = self.background.track_future(async {
            // A peer takes only one connection from us at a time (RFC 6733 5.6).
            if let Some(earlier) = earlier_has_left {
                earlier.cancelled().await;
            }
            self.connect_to_diameter_peers(&servers, &leave).await;
            has_left.cancel();
        });
        let retirement = async {
            servers.exchanges.wait().await;
            leave.cancel();
            has_left.cancelled().await;
        };
        tokio::select! {
            _ = async { tokio::join!(radius, diameter, pending::<()>()) } => {}
            () = retirement => {}
        }
    }

    async fn connect_to_diameter_peers(&self, servers: &Servers, leave: &CancellationToken) {
        let relay = &servers.diameter;
        let mut connections = Vec::new();
        for peer in &relay.peers {
            let demands = self.demands.clone();
            let requests = ServerRequests { relay: relay.clone(), demands, peer: peer.clone() };
            let responder: Responder<_, _> =
                Arc::new(move |request| requests.clone().answer(request).boxed());
            connections.push(peer.clone().keep_open(
                relay.identity.clone(),
                responder,
                leave.clone(),
            ));
        }
        join_all(connections).await;
    }

    /// Answers the requests that a server sends down its connection.
    fn responder(&self, server: &Arc<RadiusServer>) -> Responder<(SocketAddr, Packet), Packet> {
        let server = server.clone();
        let dynamic = self.dynamic.clone();
        Arc::new(move |(peer, packet)| {
            let server = server.clone();
            let dynamic = dynamic.clone();
            async move { Some(dynamic.answer_on_connection(&server, peer, packet).await) }.boxed()
        })
    }
}
