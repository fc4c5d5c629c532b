//! The settings of a server, and its loop that accepts connections.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::connection::{self, OnTlsRefusal, Protocols};
use super::front::Front;
use super::limits::Limits;
use super::pipeline::{Channel, Pipeline, ServerNames};
use super::router::Router;
use super::unsent::Unsent;
use crate::sbi::message::ApiRoot;
use crate::sbi::tls::Tls;
use crate::sbi::trace::Tracer;

/// How many connections past the limit are held for a moment, to be told of the congestion.
pub(crate) const SURPLUS_CONNECTIONS: usize = 128;

/// The pause after accepting has failed. Most likely the process is out of file descriptors, which
/// trying again at once would not mend.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(100);

/// Serves a [`Router`].
#[derive(Clone)]
pub struct Server {
    router: Router,
    limits: Limits,
    api_root: Option<ApiRoot>,
    tls: Option<Tls>,
    front: Option<Front>,
    names: ServerNames,
    pub(crate) tracer: Option<Tracer>,
    pub(crate) on_tls_refusal: OnTlsRefusal,
    /// The lab turns HTTP/2 off to behave as some cores do.
    pub(crate) speaks_http2: bool,
    /// How many requests a connection runs in its own task. That suits only handlers which are brief.
    pub(crate) kept_requests: usize,
}

impl Server {
    /// A cleartext server with the default limits.
    pub fn new(router: Router) -> Self {
        Self {
            router,
            limits: Limits::default(),
            api_root: None,
            tls: None,
            front: None,
            names: ServerNames::default(),
            tracer: None,
            on_tls_refusal: |_, _| {},
            speaks_http2: true,
            kept_requests: 0,
        }
    }

    /// Sets the limits.
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Serves over TLS, if the settings hold a certificate.
    pub fn with_tls(self, tls: Tls) -> Self {
        Self { tls: Some(tls), ..self }
    }

    /// Puts tower layers in front.
    pub fn with_front(self, front: Front) -> Self {
        Self { front: Some(front), ..self }
    }

    /// Starts every link with this root, instead of the one that each request came by.
    pub fn with_api_root(self, api_root: ApiRoot) -> Self {
        Self { api_root: Some(api_root), ..self }
    }

    /// Signs the errors of this NF type's APIs with a `Server` header (TS 29.500 6.10.8.2).
    pub fn with_instance(mut self, nf_type: &'static str, instance_id: &str) -> Self {
        self.names.add(nf_type, instance_id);
        self
    }

    /// Serves until `shutdown` completes, then sends GOAWAY and lets the requests under way finish.
    pub async fn serve(self, socket: TcpListener, shutdown: impl Future<Output = ()>) {
        let listener = Listener::new(self);
        // Connections end with the listener, even if this future is dropped.
        let _close = listener.closing.drop_guard_ref();
        let mut shutdown = pin!(shutdown);
        loop {
            let accepted = tokio::select! {
                accepted = socket.accept() => accepted,
                () = &mut shutdown => break,
            };
            if let Err(error) = accepted.and_then(|(stream, remote)| listener.spawn(stream, remote))
            {
                tracing::error!(%error, "cannot accept a connection");
                sleep(ACCEPT_BACKOFF).await;
            }
        }
        drop(socket);
        listener.drain().await;
    }
}

/// A server that is running.
struct Listener {
    limits: Limits,
    pipeline: Arc<Pipeline>,
    protocols: Arc<Protocols>,
    /// Has a permit for each connection within the limit.
    regular: Arc<Semaphore>,
    /// Has a permit for each connection past the limit.
    surplus: Arc<Semaphore>,
    connections: TaskTracker,
    closing: CancellationToken,
}

impl Listener {
    fn new(server: Server) -> Self {
        let Server {
            router,
            limits,
            api_root,
            tls,
            front,
            names,
            tracer,
            on_tls_refusal,
            speaks_http2,
            kept_requests,
        } = server;
        Self {
            limits: limits.clone(),
            regular: Arc::new(Semaphore::new(limits.connections)),
            surplus: Arc::new(Semaphore::new(SURPLUS_CONNECTIONS)),
            pipeline: Arc::new(Pipeline::new(router, limits, api_root, names, tracer)),
            protocols: Arc::new(Protocols {
                tls,
                on_tls_refusal,
                front,
                speaks_http2,
                kept_requests,
            }),
            connections: TaskTracker::new(),
            closing: CancellationToken::new(),
        }
    }

    /// Serves a new connection in a task of its own, or closes it if there is no room at all.
    fn spawn(&self, stream: TcpStream, remote: SocketAddr) -> io::Result<()> {
        let local = stream.local_addr()?;
        let (permit, is_surplus) = if let Some(permit) = try_acquire(&self.regular) {
            (permit, false)
        } else if let Some(permit) = try_acquire(&self.surplus) {
            (permit, true)
        } else {
            return Ok(());
        };
        let channel = Channel {
            pipeline: self.pipeline.clone(),
            local,
            remote,
            is_tls: false,
            certificate: None,
            is_surplus,
            unsent: Arc::new(Unsent::new(&self.limits)),
        };
        let protocols = self.protocols.clone();
        let closing = self.closing.clone();
        self.connections.spawn(async move {
            let open = metrics::gauge!("auth5g_connections");
            open.increment(1);
            connection::serve(stream, channel, &protocols, &closing).await;
            open.decrement(1);
            drop(permit);
        });
        Ok(())
    }

    /// Tells every connection to close, and waits until all have.
    async fn drain(&self) {
        self.closing.cancel();
        self.connections.close();
        self.connections.wait().await;
    }
}

fn try_acquire(permits: &Arc<Semaphore>) -> Option<OwnedSemaphorePermit> {
    permits.clone().try_acquire_owned().ok()
}
