//! JSON with binary parts, as `multipart/related` (TS 29.500 5.4, RFC 2387).

use std::convert::Infallible;

use bytes::Bytes;
use futures::{FutureExt, stream};
use http::HeaderMap;

use super::body::Body;
use super::cause::Cause;
use super::headers::parameter;
use super::media::{self, JSON, RELATED};
use super::model::{Extent, Model};
use super::payload::Payload;
use super::problem::Problem;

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

/// A content id without the angle brackets that a header may put around it.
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
        join(&json.octets, &self.parts)
    }

    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem> {
        if !media::is(content_type, RELATED) {
            return T::decode_part(content_type, octets, extent).map(Self::from);
        }
        let mut parts = split(content_type, octets)?;
        let root = take_root(content_type, &mut parts)?;
        Ok(Self { json: extent.read(&root.octets)?, parts })
    }
}

/// Writes a multipart body whose root part is `json`.
fn join(json: &[u8], parts: &[Part]) -> Result<Payload, Problem> {
    // The boundary is random, so that no sender of a part can foresee it.
    let boundary = format!("{:032x}", rand::random::<u128>());
    let mut body = format!("--{boundary}\r\nContent-Type: {JSON}\r\n\r\n").into_bytes();
    body.extend(json);
    for Part { id, media, octets } in parts {
        if id.contains(char::is_control) || media.contains(char::is_control) {
            return Err(Problem::unencodable(
                "a part's id or media type holds a control character",
            ));
        }
        let head = format!("\r\n--{boundary}\r\nContent-Type: {media}\r\nContent-Id: {id}\r\n\r\n");
        body.extend(head.as_bytes());
        body.extend(octets);
    }
    body.extend(format!("\r\n--{boundary}--\r\n").as_bytes());
    let media = format!("{RELATED}; boundary={boundary}; type=\"{JSON}\"");
    Ok(Payload { media: media.try_into().map_err(Problem::unencodable)?, octets: body.into() })
}

/// Reads all parts of a multipart body, the root among them.
fn split(content_type: &str, octets: &Bytes) -> Result<Vec<Part>, Problem> {
    let Some(boundary) = parameter(content_type, "boundary") else {
        return Err(malformed("it has no boundary"));
    };
    // The parser is given one chunk that is ready, so it never waits.
    let parts = read_parts(octets.clone(), boundary).now_or_never();
    parts.unwrap_or_else(|| Err(malformed("it is cut short")))
}

async fn read_parts(octets: Bytes, boundary: &str) -> Result<Vec<Part>, Problem> {
    let mut source = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(octets)]), boundary);
    let mut parts = Vec::<Part>::new();
    while let Some(field) = source.next_field().await.map_err(malformed)? {
        let headers = field.headers();
        let id = bare(part_header(headers, "content-id").unwrap_or_default()).to_owned();
        let media =
            part_header(headers, "content-type").unwrap_or("application/octet-stream").to_owned();
        if parts.len() == MAX_PARTS {
            return Err(malformed(format!("it has more than {MAX_PARTS} parts")));
        }
        if !id.is_empty() && parts.iter().any(|part| part.id == id) {
            return Err(malformed("two parts have the same Content-Id"));
        }
        parts.push(Part { id, media, octets: field.bytes().await.map_err(malformed)? });
    }
    Ok(parts)
}

/// A header of a part. One with a tab counts as absent, since the part could not be sent on with it.
fn part_header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok().filter(|text| !text.contains('\t'))
}

/// Removes the part that the `start` parameter names, or else the first (RFC 2387 3.2).
fn take_root(content_type: &str, parts: &mut Vec<Part>) -> Result<Part, Problem> {
    let start = parameter(content_type, "start").map(bare);
    let index = parts.iter().position(|part| start.is_none_or(|id| part.id == id));
    match index.map(|index| parts.remove(index)) {
        Some(root) if media::is(&root.media, JSON) => Ok(root),
        _ => Err(malformed("its first part must be application/json")),
    }
}

fn malformed(reason: impl std::fmt::Display) -> Problem {
    Cause::InvalidMsgFormat.because(format!("the multipart body is malformed: {reason}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn part(id: &str, media: &str) -> Part {
        Part { id: id.into(), media: media.into(), octets: Bytes::from_static(b"\0\r\n--") }
    }

    fn round_trip(parts: &[Part]) -> Result<Vec<Part>, Problem> {
        let payload = join(b"{}", parts)?;
        let content_type = payload.media.to_str().unwrap();
        let mut parts = split(content_type, &payload.octets)?;
        assert_eq!(take_root(content_type, &mut parts)?.octets, "{}");
        Ok(parts)
    }

    #[test]
    fn parts_survive_a_round_trip() {
        let parts = [part("a", "x/y"), part("b", "x/z")];
        assert_eq!(round_trip(&parts).unwrap(), parts);
    }

    #[test]
    fn ids_must_differ_and_must_not_break_a_line() {
        assert!(round_trip(&[part("a", "x/y"), part("a", "x/y")]).is_err());
        assert!(round_trip(&[part("a\r\nX: 1", "x/y")]).is_err());
    }

    #[test]
    fn the_root_is_the_part_that_start_names_and_is_json() {
        let mut parts = vec![part("a", "x/y"), part("b", JSON)];
        assert!(take_root(RELATED, &mut parts.clone()).is_err());
        let root =
            take_root(r#"multipart/related; type=application/json; start="<b>""#, &mut parts);
        assert_eq!(root.unwrap().id, "b");
    }
}
