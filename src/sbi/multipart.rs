//! JSON with binary parts, as `multipart/related` (TS 29.500 5.4, RFC 2387).

use std::convert::Infallible;

use bytes::Bytes;
use futures::{FutureExt, stream};
use http::header::CONTENT_TYPE;

use super::body::{Extent, JSON, is_media, unencodable};
use super::{Body, Cause, Model, Payload, Problem};

pub(super) const RELATED: &str = "multipart/related";
const MAX_PARTS: usize = 32;

/// A JSON body and the binary parts that it refers to. Without parts it travels as plain JSON.
#[derive(Clone, Debug, PartialEq)]
pub struct Related<T> {
    /// The root part.
    pub json: T,
    /// The other parts.
    pub parts: Vec<Part>,
}

/// One binary part.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// Its `Content-Id`, without angle brackets.
    pub id: String,
    /// Its `Content-Type`.
    pub media: String,
    /// Its content.
    pub octets: Bytes,
}

impl<T> From<T> for Related<T> {
    fn from(json: T) -> Self {
        Self { json, parts: Vec::new() }
    }
}

impl<T> Related<T> {
    /// The part that a `contentId` names.
    pub fn part(&self, content_id: &str) -> Option<&Part> {
        self.parts.iter().find(|part| part.id == bare(content_id))
    }
}

fn bare(content_id: &str) -> &str {
    content_id.strip_prefix('<').and_then(|id| id.strip_suffix('>')).unwrap_or(content_id)
}

impl<T: Model> Body for Related<T> {
    const MULTIPART: bool = true;

    fn encode(&self, media: &[&'static str]) -> Result<Payload, Problem> {
        let json = self.json.encode(media)?;
        if self.parts.is_empty() {
            return Ok(json);
        }
        // Random, so that no sender of a part can foresee it.
        let boundary = format!("{:032x}", rand::random::<u128>());
        let mut octets = format!("--{boundary}\r\nContent-Type: {JSON}\r\n\r\n").into_bytes();
        octets.extend(json.octets);
        for Part { id, media, octets: content } in &self.parts {
            if id.chars().chain(media.chars()).any(char::is_control) {
                return Err(unencodable("a part's id or media type holds a control character"));
            }
            let head =
                format!("\r\n--{boundary}\r\nContent-Type: {media}\r\nContent-Id: {id}\r\n\r\n");
            octets.extend(head.as_bytes());
            octets.extend(content);
        }
        octets.extend(format!("\r\n--{boundary}--\r\n").as_bytes());
        let media = format!("{RELATED}; boundary={boundary}; type=\"{JSON}\"");
        Ok(Payload { media: media.try_into().map_err(unencodable)?, octets: octets.into() })
    }

    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem> {
        if !is_media(content_type, RELATED) {
            return T::decode_part(content_type, octets, extent).map(Self::from);
        }
        let boundary =
            parameter(content_type, "boundary").ok_or_else(|| malformed("it has no boundary"))?;
        // The stream is one chunk that is ready, so the parser never waits.
        let parts = split(octets.clone(), boundary).now_or_never();
        let mut parts = parts.unwrap_or_else(|| Err(malformed("it is cut short")))?;

        let start = parameter(content_type, "start").map(bare);
        let root = parts.iter().position(|part| start.is_none_or(|id| part.id == id));
        match root.map(|index| parts.remove(index)) {
            Some(root) if is_media(&root.media, JSON) => {
                Ok(Self { json: extent.read(&root.octets)?, parts })
            }
            _ => Err(malformed("its first part must be application/json")),
        }
    }
}

/// Lenient, as peers leave the slash of `type=application/json` unquoted.
fn parameter<'a>(content_type: &'a str, wanted: &str) -> Option<&'a str> {
    let mut parameters = content_type.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))?;
    Some(value.trim().trim_matches('"'))
}

async fn split(octets: Bytes, boundary: &str) -> Result<Vec<Part>, Problem> {
    let mut source = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(octets)]), boundary);
    let mut parts = Vec::<Part>::new();
    while let Some(field) = source.next_field().await.map_err(malformed)? {
        let header = |name: &str| {
            field.headers().get(name)?.to_str().ok().filter(|text| !text.contains('\t'))
        };
        let id = bare(header("content-id").unwrap_or_default()).to_owned();
        let media = header(CONTENT_TYPE.as_str()).unwrap_or("application/octet-stream").to_owned();
        if parts.len() == MAX_PARTS {
            return Err(malformed("it has more than 32 parts"));
        }
        if !id.is_empty() && parts.iter().any(|part| part.id == id) {
            return Err(malformed("two parts have the same Content-Id"));
        }
        parts.push(Part { id, media, octets: field.bytes().await.map_err(malformed)? });
    }
    Ok(parts)
}

fn malformed(reason: impl std::fmt::Display) -> Problem {
    Cause::InvalidMsgFormat.because(format!("the multipart body is malformed: {reason}"))
}
