//! JSON with binary parts, as `multipart/related` (TS 29.500 5.4, RFC 2387), and the UDSF's
//! `multipart/mixed` and `multipart/parallel` (RFC 2046 5.1).

use std::convert::Infallible;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use futures::{FutureExt, stream};
use http::HeaderMap;

use super::body::Body;
use super::cause::Cause;
use super::content::Content;
use super::headers::parameter;
use super::media::{self, JSON, RELATED};
use super::model::{Extent, Model};
use super::payload::Payload;
use super::problem::Problem;

const MAX_RELATED_PARTS: usize = 32;

/// The other kinds carry a part for each block of a record.
const MAX_PARTS: usize = 1024;

/// A JSON body and the binary parts that it refers to. Without parts it travels as plain JSON,
/// if its operation allows that.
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
    fn write(&self, content: &Content) -> Result<Payload, Problem> {
        let kind = content.media.iter().find(|media| media::is_multipart(media));
        if self.parts.is_empty() && content.media.first() != kind {
            return self.json.write(content);
        }
        let (id, media) = content.root.unwrap_or(("", JSON));
        let octets = Payload::json(media, &self.json).map_err(Problem::unencodable)?.octets;
        let root = Part { id: id.to_owned(), media: media.to_owned(), octets };
        join(kind.unwrap_or(&RELATED), [&root].into_iter().chain(&self.parts))
    }

    fn decode_part(content_type: &str, octets: &Bytes, extent: Extent) -> Result<Self, Problem> {
        if !media::is_multipart(content_type) {
            return T::decode_part(content_type, octets, extent).map(Self::from);
        }
        let mut parts = split(content_type, octets)?;
        let mut root = take_root(content_type, &mut parts)?.octets;
        // The UDSF's file lets the first part of a record be empty.
        if root.is_empty() && !media::is(content_type, RELATED) {
            root = Bytes::from_static(b"{}");
        }
        Ok(Self { json: extent.read(&root)?, parts })
    }
}

/// A multipart body in which no part is the root.
impl Body for Vec<Part> {
    fn write(&self, content: &Content) -> Result<Payload, Problem> {
        join(content.media.first().unwrap_or(&RELATED), self)
    }

    fn decode_part(content_type: &str, octets: &Bytes, _: Extent) -> Result<Self, Problem> {
        split(content_type, octets)
    }
}

/// Some errors carry binary parts, such as the NAS message that rejects a PDU session.
impl Problem {
    /// Sends an API's own error type, with its binary parts, in place of ProblemDetails.
    pub fn with_related(self, body: &Related<impl Model>) -> Self {
        self.with_payload(body.encode(&[JSON, RELATED]).ok())
    }

    /// The peer's error body as an API's own error type with its binary parts, if it is one.
    pub fn related<T: Model>(&self) -> Option<Related<T>> {
        let reply = self.reply()?;
        Related::decode(reply.header("content-type").unwrap_or(JSON), &reply.body).ok()
    }
}

/// Writes a multipart body of the media type `kind`.
fn join<'a>(kind: &str, parts: impl IntoIterator<Item = &'a Part>) -> Result<Payload, Problem> {
    // The boundary is random, so that no sender of a part can foresee it.
    let boundary = format!("{:032x}", rand::random::<u128>());
    let mut body = Vec::new();
    for Part { id, media, octets } in parts {
        if id.contains(char::is_control) || media.contains(char::is_control) {
            return Err(Problem::unencodable(
                "a part's id or media type holds a control character",
            ));
        }
        let mut head = format!("--{boundary}\r\nContent-Type: {media}\r\n");
        if !id.is_empty() {
            head += &format!("Content-Id: {id}\r\n");
        }
        if kind != RELATED {
            head += "Content-Transfer-Encoding: binary\r\n";
        }
        for piece in [head.as_bytes(), b"\r\n", octets, b"\r\n"] {
            body.extend(piece);
        }
    }
    body.extend(format!("--{boundary}--\r\n").as_bytes());
    let mut media = format!("{kind}; boundary={boundary}");
    if kind == RELATED {
        media += &format!("; type=\"{JSON}\"");
    }
    Ok(Payload { media: media.try_into().map_err(Problem::unencodable)?, octets: body.into() })
}

/// Reads all parts of a multipart body, the root among them.
fn split(content_type: &str, octets: &Bytes) -> Result<Vec<Part>, Problem> {
    let Some(boundary) = parameter(content_type, "boundary") else {
        return Err(malformed("it has no boundary"));
    };
    // The parser is given one chunk that is ready, so it never waits.
    let parts = read_parts(octets.clone(), boundary, media::is(content_type, RELATED));
    parts.now_or_never().unwrap_or_else(|| Err(malformed("it is cut short")))
}

async fn read_parts(octets: Bytes, boundary: &str, is_related: bool) -> Result<Vec<Part>, Problem> {
    let limit = if is_related { MAX_RELATED_PARTS } else { MAX_PARTS };
    let mut source = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(octets)]), boundary);
    let mut parts = Vec::<Part>::new();
    while let Some(field) = source.next_field().await.map_err(malformed)? {
        let headers = field.headers();
        let id = bare(part_header(headers, "content-id").unwrap_or_default()).to_owned();
        let media =
            part_header(headers, "content-type").unwrap_or("application/octet-stream").to_owned();
        let coding = part_header(headers, "content-transfer-encoding").filter(|_| !is_related);
        let coding = coding.map(str::to_ascii_lowercase);
        if parts.len() == limit {
            return Err(malformed(format!("it has more than {limit} parts")));
        }
        if !id.is_empty() && parts.iter().any(|part| part.id == id) {
            return Err(malformed("two parts have the same Content-Id"));
        }
        let octets = undo(coding.as_deref(), field.bytes().await.map_err(malformed)?)?;
        parts.push(Part { id, media, octets });
    }
    Ok(parts)
}

/// Undoes the transfer encoding of a part (RFC 2045 6.1).
fn undo(coding: Option<&str>, octets: Bytes) -> Result<Bytes, Problem> {
    match coding {
        None | Some("binary" | "8bit" | "7bit") => Ok(octets),
        Some("base64") => {
            let text = octets.into_iter().filter(|octet| !octet.is_ascii_whitespace());
            let octets = BASE64_STANDARD.decode(Vec::from_iter(text));
            Ok(octets.map_err(|_| malformed("a part is not the base64 that it says"))?.into())
        }
        Some(_) => Err(malformed("a part must be binary or base64")),
    }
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
        Some(root) if media::is_json(&root.media) => Ok(root),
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
        let root = Part { octets: Bytes::from_static(b"{}"), ..part("", JSON) };
        let payload = join(RELATED, [&root].into_iter().chain(parts))?;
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
