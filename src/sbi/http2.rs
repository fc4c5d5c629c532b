//! Serves an HTTP/2 connection on h2, the crate under hyper. Every body here is whole and small,
//! so hyper's machinery for streaming one would be paid for on each request, and never used.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures::FutureExt;
use h2::server::{Builder, Handshake, SendResponse};
use h2::{Reason, RecvStream};
use http::header::{CONNECTION, CONTENT_LENGTH, DATE, TE, TRANSFER_ENCODING, UPGRADE};
use http::{HeaderName, Request, Response};
use http_body_util::Full;
use hyper::body::{Body, Frame, SizeHint};
use tokio::io::{AsyncRead, AsyncWrite};

use super::request::{Arrival, Connection, discard};
use super::server::MAX_HEADER_OCTETS;
use super::{Limits, time};

/// For a stream and for the connection. This is hyper's, so a `Front` changes nothing on the wire.
const WINDOW: u32 = 1024 * 1024;

/// The first so many requests of a burst are done and written before the rest are taken. Otherwise it
/// moves as one wave, and this server and its peers each wait while another works on it. The rest
/// are not paced, as an overload would then queue unseen instead of being shed.
const HEAD_START: usize = 32;

/// RFC 9113 8.2.2.
static HOP_BY_HOP: [HeaderName; 6] = [
    CONNECTION,
    HeaderName::from_static("keep-alive"),
    HeaderName::from_static("proxy-connection"),
    TE,
    TRANSFER_ENCODING,
    UPGRADE,
];

pub(super) fn handshake<T: AsyncRead + AsyncWrite + Unpin>(io: T, limits: &Limits) -> Handshake<T> {
    Builder::new()
        .initial_window_size(WINDOW)
        .initial_connection_window_size(WINDOW)
        .max_concurrent_streams(limits.streams)
        .max_header_list_size(MAX_HEADER_OCTETS as u32)
        .handshake(io)
}

/// Gives each request a task or a refusal, until the connection has closed.
pub(super) async fn accept<T: AsyncRead + AsyncWrite + Unpin>(
    streams: &mut h2::server::Connection<T, Bytes>,
    connection: &Arc<Connection>,
) {
    // Refusals are sent together, as h2 writes whatever it has before it hands over a request.
    let mut refusals = Vec::new();
    loop {
        let (mut next, mut burst) = (Poll::Ready(streams.accept().await), 0);
        while let Poll::Ready(accepted) = next {
            let Some(Ok((request, sender))) = accepted else { return };
            connection.note_request();
            match connection.shed(&request) {
                Some(response) => {
                    refusals.push(Refusal { stream: request.into_body(), response, sender })
                }
                None => spawn(request, sender, connection.clone()),
            }
            burst += 1;
            if burst == HEAD_START {
                refusals.drain(..).for_each(Refusal::send);
                tokio::task::yield_now().await;
            }
            next = poll_fn(|context| Poll::Ready(streams.poll_accept(context))).await;
        }
        refusals.drain(..).for_each(Refusal::send);
    }
}

struct Refusal {
    stream: RecvStream,
    response: Response<Full<Bytes>>,
    sender: SendResponse<Bytes>,
}

impl Refusal {
    /// Takes no task, unless the request is still arriving.
    fn send(self) {
        let Self { stream, response, mut sender } = self;
        let mut body = Data { stream, announced: 0 };
        if discard(&mut body).now_or_never().is_some() {
            return respond(response, &mut sender);
        }
        tokio::spawn(async move {
            discard(&mut body).await;
            respond(response, &mut sender);
        });
    }
}

fn spawn(
    request: Request<RecvStream>,
    mut sender: SendResponse<Bytes>,
    connection: Arc<Connection>,
) {
    let request = Arrival::of(with_body(request), &connection);
    tokio::spawn(async move {
        tokio::select! {
            biased;
            response = connection.answer(request) => respond(response, &mut sender),
            // Nobody waits for the answer, so the work on it ends too.
            _ = poll_fn(|context| sender.poll_reset(context)) => {}
        }
    });
}

fn with_body(request: Request<RecvStream>) -> Request<Data> {
    let length = request.headers().get(CONTENT_LENGTH);
    let announced = length.and_then(|length| length.to_str().ok()?.parse().ok()).unwrap_or(0);
    request.map(|stream| Data { stream, announced })
}

fn respond(response: Response<Full<Bytes>>, sender: &mut SendResponse<Bytes>) {
    let (mut head, body) = response.into_parts();
    let body = body.into_inner().unwrap_or_default();
    // Only a `Problem` has headers of a vendor's choosing.
    if !head.status.is_success() && head.headers.keys().any(|name| HOP_BY_HOP.contains(name)) {
        HOP_BY_HOP.iter().for_each(|name| drop(head.headers.remove(name)));
    }
    if let Some(date) = time::date() {
        head.headers.insert(DATE, date);
    }
    if !body.is_empty() {
        head.headers.insert(CONTENT_LENGTH, body.len().into());
    }
    match sender.send_response(Response::from_parts(head, ()), body.is_empty()) {
        Ok(mut stream) if !body.is_empty() => drop(stream.send_data(body, true)),
        Ok(_) => {}
        Err(_) => sender.send_reset(Reason::INTERNAL_ERROR),
    }
}

/// The DATA frames of a request.
struct Data {
    stream: RecvStream,
    /// By `Content-Length`, which h2 holds the sender to.
    announced: u64,
}

impl Body for Data {
    type Data = Bytes;
    type Error = h2::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, h2::Error>>> {
        let chunk = ready!(self.stream.poll_data(context));
        if let Some(Ok(chunk)) = &chunk {
            let _ = self.stream.flow_control().release_capacity(chunk.len());
            self.announced = self.announced.saturating_sub(chunk.len() as u64);
        }
        Poll::Ready(chunk.map(|chunk| chunk.map(Frame::data)))
    }

    fn size_hint(&self) -> SizeHint {
        let mut hint = SizeHint::new();
        hint.set_lower(self.announced);
        hint
    }
}
