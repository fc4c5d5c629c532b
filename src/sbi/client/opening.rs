//! Tells from a peer's first octet whether it speaks HTTP/2 at all.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// What the first octets from a peer show it to speak.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Opening {
    Http2,
    Tls,
    Other,
}

impl Opening {
    /// An HTTP/2 server begins with a short SETTINGS frame (RFC 9113 3.4), so its first octet is
    /// zero. A TLS server that is sent cleartext answers with an alert (RFC 8446 5.1).
    fn of(first: u8) -> Self {
        match first {
            0 => Self::Http2,
            21 => Self::Tls,
            _ => Self::Other,
        }
    }
}

/// A stream that notes how its peer begins.
pub(super) struct Watched<T> {
    stream: T,
    opening: Arc<OnceLock<Opening>>,
}

impl<T> Watched<T> {
    pub(super) fn new(stream: T, opening: Arc<OnceLock<Opening>>) -> Self {
        Self { stream, opening }
    }
}

impl<T: AsyncRead + Unpin> AsyncRead for Watched<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let result = Pin::new(&mut self.stream).poll_read(context, buffer);
        if let Some(first) = buffer.filled().get(before) {
            self.opening.get_or_init(|| Opening::of(*first));
        }
        result
    }
}

impl<T: AsyncWrite + Unpin> AsyncWrite for Watched<T> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        octets: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, octets)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
