//! Octets on their way in and out, with as few copies and system calls as can be.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// A stream that does not offer vectored writes. Given those, h2 makes a system call for each body
/// of more than 256 octets; without, it gathers the small messages of many streams into one write.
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

/// A body so far. One that comes in a single chunk, as most do, is not copied.
#[derive(Default)]
pub(super) struct Chunks {
    first: Bytes,
    rest: Vec<u8>,
}

impl Chunks {
    /// Fails if the body would be longer than `limit`.
    pub(super) fn add(&mut self, chunk: Bytes, limit: usize) -> Option<()> {
        match self.first.len() + self.rest.len() {
            so_far if so_far + chunk.len() > limit => return None,
            0 => self.first = chunk,
            _ => self.rest.extend_from_slice(&chunk),
        }
        Some(())
    }

    pub(super) fn join(self) -> Bytes {
        if self.rest.is_empty() {
            self.first
        } else {
            [&self.first[..], &self.rest].concat().into()
        }
    }
}
