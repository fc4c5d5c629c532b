//! The connections to all peers, and the choice of HTTP/2 or HTTP/1.1 for each.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::{HeaderValue, Request, Response};
use http_body_util::Full;

use super::connect::Connector;
use super::failure::Failure;
use super::http1::Http1;
use super::http2::{Http2, PING_INTERVAL};
use super::resolver::Resolver;
use crate::sbi::io::BoxError;
use crate::sbi::message::ApiRoot;
use crate::sbi::tls::Tls;

/// A handle to a pool of connections. Clones share the connections, but each has its own
/// `User-Agent` and SCP.
#[derive(Clone)]
pub(crate) struct Pool {
    connector: Connector,
    /// This is `None` if only HTTP/1.1 is to be spoken.
    http2: Option<Arc<Http2>>,
    http1: Arc<Http1>,
    pub(super) user_agent: Option<HeaderValue>,
    pub(super) scp: Option<ApiRoot>,
}

impl Pool {
    /// An empty pool. Without `tls`, an `https` peer is checked against the system's CAs.
    pub(crate) fn new(tls: Option<Tls>) -> Self {
        Self::over(Connector::new(tls, Resolver::default()), PING_INTERVAL)
    }

    /// An empty pool with the TLS settings of this one, whose connections are pinged at this
    /// interval. Whatever fills it or hangs in it does no harm to this one.
    pub(crate) fn apart(&self, ping_interval: Duration) -> Self {
        Self {
            user_agent: self.user_agent.clone(),
            scp: self.scp.clone(),
            ..Self::over(self.connector.apart(), ping_interval)
        }
    }

    /// Like [`Pool::apart`], with other TLS settings.
    pub(crate) fn with_tls(&self, tls: Tls, ping_interval: Duration) -> Self {
        Self {
            user_agent: self.user_agent.clone(),
            scp: self.scp.clone(),
            ..Self::over(Connector::new(Some(tls), Resolver::default()), ping_interval)
        }
    }

    pub(super) fn over(connector: Connector, ping_interval: Duration) -> Self {
        Self {
            http2: Some(Http2::new(connector.clone(), ping_interval)),
            http1: Arc::new(Http1::new(connector.clone())),
            connector,
            user_agent: None,
            scp: None,
        }
    }

    /// An empty pool that never tries HTTP/2.
    pub(super) fn by_http1() -> Self {
        Self { http2: None, ..Self::new(None) }
    }

    /// Sends this `User-Agent` with each request.
    pub(crate) fn speaking_as(self, user_agent: &str) -> Self {
        Self { user_agent: HeaderValue::from_str(user_agent).ok(), ..self }
    }

    /// Sends each request through this SCP, or else directly.
    pub(crate) fn through(self, scp: Option<ApiRoot>) -> Self {
        Self { scp, ..self }
    }

    pub(crate) fn scp(&self) -> Option<&ApiRoot> {
        self.scp.as_ref()
    }

    /// Whether the peer has been found to speak only HTTP/1.1.
    pub(crate) fn speaks_http1_to(&self, peer: &ApiRoot) -> bool {
        self.http1.is_spoken_by(peer.origin())
    }

    /// Sends a request by the best version of HTTP that `origin` speaks. `head` is called for each
    /// attempt, since a head says when it was sent.
    pub(super) async fn send(
        &self,
        origin: &str,
        head: &impl Fn() -> Result<Request<()>, BoxError>,
        body: &Bytes,
    ) -> Result<Response<Bytes>, Failure> {
        if let Some(http2) = &self.http2
            && !self.http1.is_spoken_by(origin)
        {
            match http2.exchange(origin, head, body).await {
                Err(Failure::NotHttp2) => {}
                result => return result,
            }
        }
        let request = head().map_err(Failure::Unsendable)?.map(|()| Full::new(body.clone()));
        Box::pin(self.http1.exchange(origin, request)).await
    }
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddr;

    use tokio::net::TcpListener;
    use tokio::time::timeout;

    use super::*;

    async fn listen() -> (TcpListener, SocketAddr) {
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = socket.local_addr().unwrap();
        (socket, address)
    }

    async fn answer_all(socket: TcpListener) {
        let (stream, _) = socket.accept().await.unwrap();
        let mut connection = h2::server::handshake(stream).await.unwrap();
        while let Some(Ok((_, mut responder))) = connection.accept().await {
            responder.send_response(Response::new(()), true).unwrap();
        }
    }

    fn resolving_to(addresses: Vec<SocketAddr>, ping_interval: Duration) -> Pool {
        let resolver = Resolver::with(move |_| Ok(addresses.clone()));
        Pool::over(Connector::new(None, resolver), ping_interval)
    }

    async fn call(pool: &Pool) -> Result<Response<Bytes>, Failure> {
        let head = || Ok(Request::get("http://peer/").body(())?);
        pool.send("http://peer", &head, &Bytes::new()).await
    }

    #[tokio::test]
    async fn a_silent_address_does_not_hide_a_live_one() {
        let (silent_socket, silent) = listen().await;
        let (live_socket, live) = listen().await;
        tokio::spawn(answer_all(live_socket));
        let pool = resolving_to(vec![silent, live], PING_INTERVAL);
        let a_while = async {
            let accepted = silent_socket.accept().await;
            tokio::time::sleep(Duration::from_millis(1200)).await;
            accepted
        };
        // The first request is still waiting when the second is made.
        let mut first = Box::pin(call(&pool));
        let _accepted = tokio::select! {
            // On a very slow machine the live address may win the race to connect.
            result = &mut first => return assert!(result.is_ok()),
            accepted = a_while => accepted,
        };
        timeout(Duration::from_secs(60), call(&pool)).await.unwrap().unwrap();
    }

    #[tokio::test]
    async fn a_ping_at_the_set_interval_finds_a_connection_dead() {
        let (socket, address) = listen().await;
        let pool = resolving_to(vec![address], Duration::from_secs(600));
        let mut request = Box::pin(call(&pool));
        let mut stream = tokio::select! {
            _ = &mut request => panic!("nobody has answered"),
            accepted = socket.accept() => accepted.unwrap().0,
        };
        // An empty SETTINGS frame is all that this peer ever says.
        let settings = [0, 0, 0, 4, 0, 0, 0, 0, 0];
        tokio::io::AsyncWriteExt::write_all(&mut stream, &settings).await.unwrap();
        tokio::io::AsyncReadExt::read_u8(&mut stream).await.unwrap();

        tokio::time::pause();
        let started = tokio::time::Instant::now();
        assert!(request.await.is_err());
        assert!((500..700).contains(&started.elapsed().as_secs()), "{:?}", started.elapsed());
    }
}
