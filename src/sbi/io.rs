//! What the server and the client share at the level of octets.

use std::error::Error;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// Any error, in the form that hyper and tower pass around.
pub(super) type BoxError = Box<dyn Error + Send + Sync>;

/// A stream that does not offer vectored writes.
///
/// Given those, h2 makes a system call for each body of more than 256 octets. Without them it
/// gathers the small messages of many streams into one write. With 64 authentications in flight,
/// that saves nearly five system calls for each.
pub(super) struct Coalescing<T>(pub(super) T);

impl<T: AsyncRead + Unpin> AsyncRead for Coalescing<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl<T: AsyncWrite + Unpin> AsyncWrite for Coalescing<T> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        octets: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, octets)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}

/// Gathers the chunks of a body, up to a limit.
///
/// A body that comes in one chunk, as most do, is not copied, so that no copy of a key in it is left
/// behind.
pub(super) struct Chunks {
    first: Bytes,
    rest: Vec<u8>,
    limit: usize,
}

/// A body is longer than its limit.
pub(super) struct TooLong;

impl Chunks {
    pub(super) fn up_to(limit: usize) -> Self {
        Self { first: Bytes::new(), rest: Vec::new(), limit }
    }

    pub(super) fn add(&mut self, chunk: Bytes) -> Result<(), TooLong> {
        let length = self.first.len() + self.rest.len();
        if length + chunk.len() > self.limit {
            return Err(TooLong);
        }
        if length == 0 {
            self.first = chunk;
        } else {
            // Left to itself, the buffer could grow to twice the limit.
            let needed = self.rest.len() + chunk.len();
            let capacity = needed.next_power_of_two().min(self.limit - self.first.len());
            self.rest.reserve_exact(capacity - self.rest.len());
            self.rest.extend_from_slice(&chunk);
        }
        Ok(())
    }

    pub(super) fn join(self) -> Bytes {
        if self.rest.is_empty() {
            self.first
        } else {
            [&self.first[..], &self.rest].concat().into()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_are_joined_in_order_up_to_the_limit() {
        let mut chunks = Chunks::up_to(5);
        for chunk in ["", "ab", "c", "de"] {
            assert!(chunks.add(chunk.into()).is_ok());
        }
        assert!(chunks.add("f".into()).is_err());
        assert_eq!(chunks.join(), "abcde");
    }
}
