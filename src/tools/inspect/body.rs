//! Decodes the body of a message, once for all who read it.

use std::io::Read;

use bytes::Bytes;
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use serde_json::Value;

use super::wire::{MAX_BODY, Message, Wholeness};
use crate::sbi::{Body as _, Part};

pub(super) const JSON: &str = "application/json";

pub(super) enum Body {
    Empty,
    Json(Value),
    /// Its root is the JSON of the first part, if that is JSON.
    Multipart {
        root: Option<Value>,
        parts: Vec<Part>,
    },
    /// It is of another media type, or in a coding that is not read.
    Opaque,
    /// It is not what its headers say, for this reason.
    Malformed(String),
    /// Not all of it is known.
    Partial,
}

impl Body {
    /// Decodes a body, and leaves it uncompressed in the message.
    pub(super) fn of(message: &mut Message) -> Self {
        if message.wholeness != Wholeness::Whole {
            return Self::Partial;
        }
        if message.body.is_empty() {
            return Self::Empty;
        }
        if let Err(body) = uncompress(message) {
            return body;
        }
        let Some(content_type) = message.headers.get("content-type") else {
            return serde_json::from_slice(&message.body).map_or(Self::Opaque, Self::Json);
        };
        let media = media_type(content_type);
        if is_json(media) {
            json(&message.body).map_or_else(Self::Malformed, Self::Json)
        } else if is_multipart(media) {
            multipart(content_type, &message.body).unwrap_or_else(Self::Malformed)
        } else if message.body.starts_with(b"{") {
            // JSON under a wrong media type still tells how an authentication went.
            serde_json::from_slice(&message.body).map_or(Self::Opaque, Self::Json)
        } else {
            Self::Opaque
        }
    }

    /// The JSON body, or the root of a multipart one. It is null if there is neither.
    pub(super) fn json(&self) -> &Value {
        match self {
            Self::Json(json) | Self::Multipart { root: Some(json), .. } => json,
            _ => &Value::Null,
        }
    }
}

/// A `Content-Type` without its parameters.
pub(super) fn media_type(content_type: &str) -> &str {
    content_type.split_once(';').map_or(content_type, |(media, _)| media).trim()
}

pub(super) fn is_json(media: &str) -> bool {
    media.rsplit(['/', '+']).next().is_some_and(|last| last.eq_ignore_ascii_case("json"))
}

pub(super) fn is_multipart(media: &str) -> bool {
    media.split_once('/').is_some_and(|(kind, _)| kind.eq_ignore_ascii_case("multipart"))
}

fn json(octets: &[u8]) -> Result<Value, String> {
    // The parser's own message has a position, which would make each such fault a distinct one.
    serde_json::from_slice(octets).map_err(|_| "the body is not valid JSON".to_owned())
}

/// Undoes the content coding (TS 29.500 6.9), or returns what the body is instead.
fn uncompress(message: &mut Message) -> Result<(), Body> {
    let Some(coding) = message.headers.get("content-encoding") else { return Ok(()) };
    let octets = message.body.as_slice();
    let decoder: Box<dyn Read> = match coding.trim().to_ascii_lowercase().as_str() {
        "" | "identity" => return Ok(()),
        "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(octets)),
        "deflate" => Box::new(ZlibDecoder::new(octets)),
        _ => return Err(Body::Partial),
    };
    let mut plain = Vec::new();
    if decoder.take(MAX_BODY as u64 + 1).read_to_end(&mut plain).is_err() {
        return Err(Body::Malformed("the body is not in its Content-Encoding".to_owned()));
    }
    message.body = plain;
    if message.body.len() > MAX_BODY {
        message.wholeness = Wholeness::TooLong;
        return Err(Body::Partial);
    }
    Ok(())
}

fn multipart(content_type: &str, octets: &[u8]) -> Result<Body, String> {
    let parts = Vec::<Part>::decode(content_type, &Bytes::copy_from_slice(octets))
        .map_err(|_| "the multipart body is malformed".to_owned())?;
    // TS 29.500 6.1.2.4 puts the root first.
    let root = parts.first().filter(|part| is_json(media_type(&part.media)));
    let root = root.map(|part| json(&part.octets)).transpose()?;
    Ok(Body::Multipart { root, parts })
}
