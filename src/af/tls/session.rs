//! A connection that lasts no longer than its key (TS 33.535 5.2).

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::SystemTime;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};
use tokio_openssl::SslStream;

use crate::af::keys::ApplicationKey;

/// A TLS connection with a UE that has proved its K_AF.
///
/// When the key expires, reading and writing fail with [`io::ErrorKind::ConnectionAborted`], also
/// if they are waiting at that moment. The session can still be shut down.
pub struct Session<S> {
    stream: SslStream<S>,
    a_kid: String,
    key: ApplicationKey,
    // Each direction has a timer of its own, as they may be used by different tasks.
    read_expiry: Expiry,
    write_expiry: Expiry,
}

struct Expiry(Pin<Box<Sleep>>);

impl Expiry {
    fn of(key: &ApplicationKey) -> Self {
        Self(Box::pin(sleep(key.expiry.duration_since(SystemTime::now()).unwrap_or_default())))
    }

    /// Fails if the time has come, and otherwise has the task woken when it does.
    fn check(&mut self, context: &mut Context<'_>) -> io::Result<()> {
        if self.0.as_mut().poll(context).is_ready() {
            return Err(io::Error::new(io::ErrorKind::ConnectionAborted, "K_AF has expired"));
        }
        Ok(())
    }
}

impl<S> Session<S> {
    pub(super) fn new(stream: SslStream<S>, a_kid: String, key: ApplicationKey) -> Self {
        Self { stream, a_kid, read_expiry: Expiry::of(&key), write_expiry: Expiry::of(&key), key }
    }

    /// The A-KID that the UE presented.
    pub fn a_kid(&self) -> &str {
        &self.a_kid
    }

    /// The key of the session, with its expiry and its subscriber.
    pub fn key(&self) -> &ApplicationKey {
        &self.key
    }

    /// What the handshake has agreed, such as the version and the protocol of ALPN.
    pub fn ssl(&self) -> &openssl::ssl::SslRef {
        self.stream.ssl()
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncRead for Session<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.read_expiry.check(context)?;
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Session<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        octets: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.write_expiry.check(context)?;
        Pin::new(&mut self.stream).poll_write(context, octets)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.write_expiry.check(context)?;
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
