//! The handshake.
//!
//! OpenSSL asks for the key in a callback that cannot wait, while the key comes from the core. So
//! each step of the handshake runs on a blocking thread, where the callback can wait for the task
//! that fetches the key. No thread is held while it is the client's turn.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use openssl::error::ErrorStack;
use openssl::ex_data::Index;
use openssl::ssl::{
    self, Ssl, SslContext, SslContextBuilder, SslMethod, SslOptions, SslRef, SslSessionCacheMode,
    SslVersion,
};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::{Notify, mpsc, oneshot};
use tokio::task::{JoinError, spawn_blocking};
use tokio_openssl::SslStream;

use super::session::Session;
use crate::af::keys::{ApplicationKey, Keys};
use crate::af::psk::{Profile, a_kid_in};
use crate::keys::Key;
use crate::sbi::Problem;

/// The only suite of TLS 1.2 in OpenSSL that has a pre-shared key, ECDHE and AEAD, with its code
/// (RFC 7905 3). The code enters the key.
const TLS12_SUITE: &str = "ECDHE-PSK-CHACHA20-POLY1305";
const TLS12_CODE: u16 = 0xccac;

/// A pre-shared key that names no hash goes with SHA-256 (RFC 8446 4.2.11).
const TLS13_SUITES: &str = "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256";

/// The time for a whole handshake, which includes that for fetching its key.
const TIMEOUT: Duration = Duration::from_secs(20);

/// A client of TLS 1.3 may offer many identities, and each costs a request to the core.
const MAX_IDENTITIES: usize = 4;

/// Why a connection has not become a [`Session`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AcceptError {
    /// The core has no key for the A-KID, so the UE has to authenticate to the network again.
    #[error("there is no key for this A-KID")]
    NoKey,
    /// The core could not be asked, or has refused the key.
    #[error(transparent)]
    Core(#[from] Problem),
    /// The client has another key, offers no profile of AKMA, or has gone away.
    #[error("the handshake failed: {0}")]
    Handshake(#[from] ssl::Error),
    /// The handshake took more than 20 seconds.
    #[error("the handshake took too long")]
    TimedOut,
    /// The runtime is shutting down.
    #[error("the handshake was interrupted")]
    Interrupted(#[from] JoinError),
}

/// The server's side of TLS 1.2 and 1.3 with K_AF. Clones share their keys.
///
/// It has no certificate, and issues no tickets. Each connection thus proves a key that is valid.
#[derive(Clone)]
pub struct Acceptor {
    keys: Arc<Keys>,
    context: SslContext,
    /// Where a connection keeps its end of the channel to its task.
    channel: Index<Ssl, mpsc::Sender<Request>>,
}

/// The callback's request for a key. If there is none, `reply` is dropped.
struct Request {
    a_kid: String,
    profile: Profile,
    reply: oneshot::Sender<Key<32>>,
}

impl Acceptor {
    /// Sets up the server of the AF that `keys` belongs to.
    pub fn new(keys: Arc<Keys>) -> Result<Self, ErrorStack> {
        Self::with_context(keys, SslContext::builder(SslMethod::tls_server())?)
    }

    /// Like [`Acceptor::new`], on top of settings such as ALPN or the identity hint. The versions,
    /// the cipher suites and resumption are set here.
    pub fn with_context(
        keys: Arc<Keys>,
        mut builder: SslContextBuilder,
    ) -> Result<Self, ErrorStack> {
        builder.set_min_proto_version(Some(SslVersion::TLS1_2))?;
        builder.set_cipher_list(TLS12_SUITE)?;
        builder.set_ciphersuites(TLS13_SUITES)?;
        builder.set_options(SslOptions::NO_TICKET | SslOptions::NO_RENEGOTIATION);
        builder.set_session_cache_mode(SslSessionCacheMode::OFF);
        builder.set_num_tickets(0)?;
        let channel = Ssl::new_ex_index()?;
        builder.set_psk_server_callback(move |ssl, identity, psk| {
            Ok(fill_in_key(ssl, channel, identity, psk).unwrap_or(0))
        });
        Ok(Self { keys, context: builder.build(), channel })
    }

    /// Shakes hands with a client. Call it in the task of the connection, as it waits for the
    /// client and for the core.
    pub async fn accept<S>(&self, stream: S) -> Result<Session<S>, AcceptError>
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let accepted = tokio::time::timeout(TIMEOUT, self.accept_eventually(stream)).await;
        accepted.unwrap_or(Err(AcceptError::TimedOut))
    }

    async fn accept_eventually<S>(&self, stream: S) -> Result<Session<S>, AcceptError>
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let (sender, mut requests) = mpsc::channel(1);
        let mut ssl = Ssl::new(&self.context).map_err(ssl::Error::from)?;
        ssl.set_ex_data(self.channel, sender);
        let mut handshake = pin!(handshake(SslStream::new(ssl, stream).map_err(ssl::Error::from)?));

        // OpenSSL stops at the first identity that has a key, so the last lookup is what counts.
        let mut last = None;
        let mut lookups = 0;
        let result = loop {
            tokio::select! {
                result = &mut handshake => break result,
                Some(request) = requests.recv() => {
                    lookups += 1;
                    if lookups <= MAX_IDENTITIES {
                        last = Some(self.answer(request).await);
                    }
                }
            }
        };
        let found = last.transpose()?;
        let stream = result?;
        let (a_kid, key) =
            found.filter(|_| uses_the_key(stream.ssl())).ok_or(AcceptError::NoKey)?;
        Ok(Session::new(stream, a_kid, key))
    }

    async fn answer(&self, request: Request) -> Result<(String, ApplicationKey), AcceptError> {
        let Request { a_kid, profile, reply } = request;
        let key = self.keys.get(&a_kid, profile.protocol()).await?.ok_or(AcceptError::NoKey)?;
        reply.send(key.k_af.clone()).map_err(|_| AcceptError::NoKey)?;
        Ok((a_kid, key))
    }
}

/// With a certificate in its context, TLS 1.3 could complete without the key that was looked up.
/// OpenSSL counts a handshake with a pre-shared key as a resumption there.
fn uses_the_key(ssl: &SslRef) -> bool {
    ssl.version2() != Some(SslVersion::TLS1_3) || ssl.session_reused()
}

/// Writes the key of an identity into `psk`, and returns its length.
fn fill_in_key(
    ssl: &SslRef,
    channel: Index<Ssl, mpsc::Sender<Request>>,
    identity: Option<&[u8]>,
    psk: &mut [u8],
) -> Option<usize> {
    let a_kid = a_kid_in(identity?)?.to_owned();
    let is_tls13 = ssl.version2() == Some(SslVersion::TLS1_3);
    let profile = if is_tls13 { Profile::Tls13 } else { Profile::Tls12(TLS12_CODE) };
    let (reply, answer) = oneshot::channel();
    // Once the handshake is over the channel is closed, so no async task is ever blocked here.
    ssl.ex_data(channel)?.try_send(Request { a_kid, profile, reply }).ok()?;
    let k_af = answer.blocking_recv().ok()?;
    let k_af = k_af.expose();
    psk.get_mut(..k_af.len())?.copy_from_slice(k_af);
    Some(k_af.len())
}

/// Tells the task of a handshake that its socket is ready.
#[derive(Default)]
struct Readiness(Notify);

impl Wake for Readiness {
    fn wake(self: Arc<Self>) {
        self.0.notify_one();
    }
}

async fn handshake<S>(mut stream: SslStream<S>) -> Result<SslStream<S>, AcceptError>
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let readiness = Arc::new(Readiness::default());
    loop {
        let waker = Waker::from(readiness.clone());
        let step = move || {
            let progress = Pin::new(&mut stream).poll_accept(&mut Context::from_waker(&waker));
            (stream, progress)
        };
        let (returned, progress) = spawn_blocking(step).await?;
        stream = returned;
        match progress {
            Poll::Ready(result) => return Ok(result.map(|()| stream)?),
            Poll::Pending => readiness.0.notified().await,
        }
    }
}
