//! Reads the body of a request, within the limits of size and time.

use std::time::Duration;

use bytes::Bytes;
use http::StatusCode;
use http_body_util::BodyExt;
use hyper::body::Body;
use tokio::time::timeout;

use super::limits::Limits;
use crate::sbi::io::{BoxError, Chunks, TooLong};
use crate::sbi::message::{Cause, Problem};

/// How long the sender of a refused request gets to finish sending it.
const DISCARD_TIMEOUT: Duration = Duration::from_millis(100);

/// A request body: hyper's own, or one that a tower layer has substituted.
pub(super) trait RequestBody:
    Body<Data = Bytes, Error: Into<BoxError> + Send> + Send + Unpin + 'static
{
}

impl<B: Body<Data = Bytes, Error: Into<BoxError> + Send> + Send + Unpin + 'static> RequestBody
    for B
{
}

pub(super) async fn read(body: &mut impl RequestBody, limits: &Limits) -> Result<Bytes, Problem> {
    if body.size_hint().lower() > limits.body as u64 {
        return Err(too_large(limits.body));
    }
    match timeout(limits.read_timeout, collect(body, limits.body)).await {
        Ok(result) => result,
        Err(_) => Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly")),
    }
}

async fn collect(body: &mut impl RequestBody, limit: usize) -> Result<Bytes, Problem> {
    let mut chunks = Chunks::up_to(limit);
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|error| cut_short(error.into()))?;
        chunks.add(frame.into_data().unwrap_or_default()).map_err(|TooLong| too_large(limit))?;
    }
    Ok(chunks.join())
}

/// Lets a refused sender finish, briefly and without keeping anything. Many clients report a
/// stream that is reset under them as a transport error, and never show the answer.
pub(super) async fn discard(body: &mut impl RequestBody) {
    let drain = async { while let Some(Ok(_)) = body.frame().await {} };
    // A sender that takes longer has its stream reset after all.
    let _ = timeout(DISCARD_TIMEOUT, drain).await;
}

fn too_large(limit: usize) -> Problem {
    Problem::new(StatusCode::PAYLOAD_TOO_LARGE, format!("a body may have {limit} octets"))
}

fn cut_short(error: BoxError) -> Problem {
    Cause::InvalidMsgFormat.because("the body was cut short").with_note(error)
}
