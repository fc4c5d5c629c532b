//! One connection to one server: how it is made, and how its writes are confirmed.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Cmd, FromRedisValue, RedisConnectionInfo, RedisError};
use rustls::ClientConfig;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, lookup_host};
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, timeout_at};
use tokio_rustls::TlsConnector;
use tokio_util::task::AbortOnDropHandle;

use super::error::Fault;
use super::options::RedisOptions;
use super::target::Address;
use crate::sbi::Tls;

/// The head start of each address of a name over the next (RFC 8305 section 5).
const ATTEMPT_DELAY: Duration = Duration::from_millis(250);

/// All that is needed to connect, but the address.
pub(super) struct Connector {
    pub(super) tls: Option<Tls>,
    pub(super) login: RedisConnectionInfo,
    pub(super) options: RedisOptions,
}

/// Many steps share a connection. It is closed when the last of them drops it.
pub(super) struct Connection {
    /// Tells this connection from any other, to this server or another.
    pub(super) id: u64,
    commands: MultiplexedConnection,
    driver: AbortOnDropHandle<()>,
    is_retired: AtomicBool,
    /// How many `WAIT`s have been begun.
    waits: AtomicU64,
    /// The number of the last `WAIT` that ended, and its outcome.
    last_wait: Mutex<(u64, Result<(), Fault>)>,
}

impl Connector {
    pub(super) async fn connect(&self, address: &Address) -> Result<Connection, Fault> {
        self.connect_after(lookup_host((&*address.host, address.port)), &address.host).await
    }

    pub(super) async fn connect_after(
        &self,
        lookup: impl Future<Output = io::Result<impl Iterator<Item = SocketAddr>>>,
        host: &str,
    ) -> Result<Connection, Fault> {
        let deadline = Instant::now() + self.options.connect_timeout;
        let addresses = stage("the DNS lookup", deadline, lookup).await?.collect();
        let stream = stage("the TCP handshake", deadline, first_to_accept(addresses)).await?;
        stream.set_nodelay(true)?;
        let Some(tls) = &self.tls else { return self.log_in(stream, deadline).await };

        // The files are read again here if they have changed. Redis has no name in ALPN.
        let mut config = ClientConfig::clone(&tls.client());
        config.alpn_protocols.clear();
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let handshake = TlsConnector::from(Arc::new(config)).connect(name, stream);
        self.log_in(stage("the TLS handshake", deadline, handshake).await?, deadline).await
    }

    async fn log_in(
        &self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        deadline: Instant,
    ) -> Result<Connection, Fault> {
        let config = AsyncConnectionConfig::new().set_response_timeout(None);
        let login = MultiplexedConnection::new_with_config(&self.login, stream, config);
        let (commands, driver) = stage("the login", deadline, login).await?;
        Ok(Connection {
            id: rand::random(),
            commands,
            driver: AbortOnDropHandle::new(tokio::spawn(driver)),
            is_retired: AtomicBool::new(false),
            waits: AtomicU64::new(0),
            last_wait: Mutex::new((0, Ok(()))),
        })
    }
}

async fn stage<T, E: Into<Fault>>(
    name: &'static str,
    deadline: Instant,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, Fault> {
    timeout_at(deadline, work).await.map_err(|_| Fault::ConnectTimeout(name))?.map_err(E::into)
}

/// The attempts overlap, so that a silent address does not hide a live one.
async fn first_to_accept(addresses: Vec<SocketAddr>) -> io::Result<TcpStream> {
    let mut attempts = FuturesUnordered::new();
    let mut failure = io::Error::other("the name has no address");
    for address in addresses {
        attempts.push(TcpStream::connect(address));
        tokio::select! {
            Some(attempt) = attempts.next() => match attempt {
                Ok(stream) => return Ok(stream),
                Err(error) => failure = error,
            },
            () = sleep(ATTEMPT_DELAY) => {}
        }
    }
    while let Some(attempt) = attempts.next().await {
        match attempt {
            Ok(stream) => return Ok(stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

impl Connection {
    pub(super) fn is_usable(&self) -> bool {
        !self.is_retired.load(Ordering::Relaxed) && !self.driver.is_finished()
    }

    /// Keeps new steps off this connection. Those that are on it may still get their replies.
    pub(super) fn retire(&self) {
        self.is_retired.store(true, Ordering::Relaxed);
    }

    pub(super) async fn query<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, Fault> {
        Ok(command.query_async(&mut self.commands.clone()).await?)
    }

    /// Queries a server that is importing the command's slot, and has not taken it over yet.
    pub(super) async fn query_importer<T: FromRedisValue>(&self, query: &Cmd) -> Result<T, Fault> {
        let mut pair = redis::pipe();
        pair.cmd("ASKING").add_command(query.clone());
        let mut replies = self.commands.clone().send_packed_commands(&pair, 0, 2).await?;
        let reply = replies.pop().unwrap_or_default().extract_error()?;
        Ok(T::from_redis_value(reply).map_err(RedisError::from)?)
    }

    /// Waits until every write that has been answered on this connection is as safe as `options`
    /// ask. `WAIT` holds up the whole connection, so the steps that are ready share one.
    pub(super) async fn confirm(&self, options: &RedisOptions) -> Result<(), Fault> {
        if options.wait_replicas == 0 && !options.wait_aof {
            return Ok(());
        }
        Box::pin(self.share_wait(options)).await
    }

    async fn share_wait(&self, options: &RedisOptions) -> Result<(), Fault> {
        let begun_before = self.waits.load(Ordering::SeqCst);
        let mut last = self.last_wait.lock().await;
        if last.0 <= begun_before {
            let number = self.waits.fetch_add(1, Ordering::SeqCst) + 1;
            *last = (number, self.wait(options).await);
        }
        last.1.clone()
    }

    async fn wait(&self, options: &RedisOptions) -> Result<(), Fault> {
        // A step can be held up by one `WAIT`, and then see another end before its own begins.
        // Redis takes zero as no limit.
        let millis = (options.step_timeout / 4).as_millis().max(1) as u64;
        let wanted = options.wait_replicas;
        let confirmed = if options.wait_aof {
            match self.query(redis::cmd("WAITAOF").arg(1).arg(wanted).arg(millis)).await {
                Ok((true, confirmed)) => confirmed,
                Ok((false, _)) => return Err(Fault::Unsynced),
                Err(Fault::Redis(error)) if is_lack_of_support(&error) => {
                    return Err(Fault::NoWaitAof(error));
                }
                Err(fault) => return Err(fault),
            }
        } else {
            self.query(redis::cmd("WAIT").arg(wanted).arg(millis)).await?
        };
        if confirmed < wanted { Err(Fault::Unreplicated { confirmed, wanted }) } else { Ok(()) }
    }
}

fn is_lack_of_support(error: &RedisError) -> bool {
    let detail = error.detail().unwrap_or_default();
    detail.contains("unknown command") || detail.contains("appendonly")
}
