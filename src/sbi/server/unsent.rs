//! Answers that a client does not take: their bound, and their deadline.
//!
//! An answer can be held up in two places. HTTP/2 keeps it while the client's window is closed,
//! which [`Unsent`] sees. And either version waits while the socket is full, which
//! [`WriteDeadline`] sees.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use http_body_util::Full;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};

use super::limits::Limits;
use crate::sbi::message::Response;

/// A connection may have this many unsent octets for each stream that it is allowed.
const OCTETS_PER_STREAM: usize = 1024;

/// It may have this many however few streams it is allowed.
const MIN_OCTETS: usize = 1024 * 1024;

/// The bodies that one connection has yet to write.
pub(super) struct Unsent {
    limit: usize,
    /// The octets of this period and of the one before, which take turns in the two places.
    octets: [AtomicUsize; 2],
    /// The place of this period.
    current: AtomicUsize,
}

/// A body that counts as unsent until it is dropped, which hyper does once it is written.
struct Counted {
    body: Bytes,
    unsent: Arc<Unsent>,
    place: usize,
}

impl Unsent {
    pub(super) fn new(limits: &Limits) -> Self {
        Self {
            limit: MIN_OCTETS.max(OCTETS_PER_STREAM.saturating_mul(limits.streams as usize)),
            octets: Default::default(),
            current: AtomicUsize::new(0),
        }
    }

    /// Whether the connection must be given no more work.
    pub(super) fn is_full(&self) -> bool {
        self.octets.iter().map(|octets| octets.load(Relaxed)).sum::<usize>() >= self.limit
    }

    /// Whether no answer is being made or sent, as each of those holds a reference.
    pub(super) fn is_unused(self: &Arc<Self>) -> bool {
        Arc::strong_count(self) == 1
    }

    /// Counts the body of a response. Past the limit an error goes without one.
    pub(super) fn count(self: &Arc<Self>, response: Response) -> Response {
        let (mut head, body) = response.into_parts();
        let Some(body) = body.into_inner() else {
            return Response::from_parts(head, Full::default());
        };
        if !head.status.is_success() && self.is_full() {
            head.headers.remove(CONTENT_TYPE);
            head.headers.remove(CONTENT_LENGTH);
            return Response::from_parts(head, Full::default());
        }
        let place = self.current.load(Relaxed);
        self.octets[place].fetch_add(body.len(), Relaxed);
        let counted = Counted { body, unsent: self.clone(), place };
        Response::from_parts(head, Full::new(Bytes::from_owner(counted)))
    }

    /// Completes once a body has stayed unsent for a whole period.
    pub(super) async fn until_overdue(&self, period: Duration) {
        loop {
            sleep(period).await;
            let earlier = 1 - self.current.load(Relaxed);
            if self.octets[earlier].load(Relaxed) > 0 {
                return;
            }
            self.current.store(earlier, Relaxed);
        }
    }
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.body
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.unsent.octets[self.place].fetch_sub(self.body.len(), Relaxed);
    }
}

/// A stream on which writing fails once it has made no progress for a time.
pub(super) struct WriteDeadline<T> {
    stream: T,
    timeout: Duration,
    /// Runs while a write is held up.
    timer: Option<Pin<Box<Sleep>>>,
}

impl<T> WriteDeadline<T> {
    pub(super) fn new(stream: T, timeout: Duration) -> Self {
        Self { stream, timeout, timer: None }
    }

    fn watch(
        &mut self,
        written: Poll<io::Result<usize>>,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.timer = None;
            return written;
        }
        let timer = self.timer.get_or_insert_with(|| Box::pin(sleep(self.timeout)));
        ready!(timer.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<T: AsyncRead + Unpin> AsyncRead for WriteDeadline<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

/// It lies directly on a socket, whose flushing and closing never wait.
impl<T: AsyncWrite + Unpin> AsyncWrite for WriteDeadline<T> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        octets: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, octets);
        self.watch(written, context)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.watch(written, context)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::time::{Instant, timeout};

    use super::*;

    const PERIOD: Duration = Duration::from_secs(10);

    #[tokio::test(start_paused = true)]
    async fn only_a_body_that_outlasts_a_period_is_overdue() {
        let unsent = Arc::new(Unsent::new(&Limits::default()));
        let answer = || unsent.count(Response::new(Full::from("{}")));
        let busy = async {
            for _ in 0..20 {
                let _answer = answer();
                sleep(PERIOD * 9 / 10).await;
            }
        };
        tokio::select! {
            () = unsent.until_overdue(PERIOD) => panic!("no answer was late"),
            () = busy => {}
        }
        let _stuck = answer();
        timeout(PERIOD * 21 / 10, unsent.until_overdue(PERIOD)).await.unwrap();
    }

    #[tokio::test(start_paused = true)]
    async fn a_write_fails_only_when_the_reader_has_stopped() {
        let (near, mut far) = tokio::io::duplex(1);
        let mut near = WriteDeadline::new(near, PERIOD);
        let started = Instant::now();
        let slow_reader = async {
            for _ in 0..4 {
                sleep(PERIOD / 2).await;
                far.read_u8().await.unwrap();
            }
        };
        let (written, ()) = tokio::join!(near.write_all(&[0; 9]), slow_reader);
        assert_eq!(written.unwrap_err().kind(), io::ErrorKind::TimedOut);
        assert_eq!(started.elapsed(), 3 * PERIOD);
    }
}
