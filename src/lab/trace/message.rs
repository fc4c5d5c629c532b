//! One message of a trace, and its label in a ladder.

use bytes::Bytes;
use http::{HeaderMap, StatusCode};
use serde_json::Value;

use crate::radius::{self, Packet};

/// One arrow of a call flow.
#[derive(Clone)]
pub(crate) struct Message {
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) content: Content,
}

#[derive(Clone)]
pub(crate) enum Content {
    Request(Http),
    /// A response, with the method and the path of its request.
    Response(StatusCode, Http),
    Radius(Packet),
    /// What one party did, or what passed between two outside the APIs.
    Note(String),
}

/// The parts of an HTTP request or response.
#[derive(Clone)]
pub(crate) struct Http {
    pub(crate) method: http::Method,
    /// The path and the query.
    pub(crate) path: String,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

impl Http {
    /// The value of a header, which is empty if the header is missing or is not text.
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }
}

impl Message {
    pub(crate) fn new(from: &str, to: &str, content: Content) -> Self {
        Self { from: from.to_owned(), to: to.to_owned(), content }
    }

    /// The text on the message's arrow.
    pub(crate) fn label(&self) -> String {
        match &self.content {
            Content::Request(http) => format!("{} {}", http.method, resource_name(&http.path)),
            Content::Response(status, http) => response_label(*status, &http.body),
            Content::Radius(packet) => radius::code::name(packet.code).to_owned(),
            Content::Note(text) => text.clone(),
        }
    }
}

/// The last segment of a path that is a name, and not an identifier or a version.
fn resource_name(path_and_query: &str) -> &str {
    let path = path_and_query.split('?').next().unwrap_or_default();
    path.rsplit('/').find(|segment| is_name(segment)).unwrap_or_default()
}

/// A name may have one digit, as `5g-aka-confirmation` does.
fn is_name(segment: &str) -> bool {
    (3..32).contains(&segment.len()) && segment.bytes().filter(u8::is_ascii_digit).count() < 2
}

/// The status, with the member of the body that says most, or else with its reason phrase.
fn response_label(status: StatusCode, body: &[u8]) -> String {
    const TELLING: [&str; 4] = ["/cause", "/error/cause", "/authResult", "/authType"];
    let json: Value = serde_json::from_slice(body).unwrap_or_default();
    let member = TELLING.iter().find_map(|pointer| json.pointer(pointer)?.as_str());
    format!("{} {}", status.as_u16(), member.or(status.canonical_reason()).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::resource_name;

    #[test]
    fn a_label_skips_identifiers_and_the_query() {
        assert_eq!(resource_name("/a/v1/runs/0f3a/5g-aka-confirmation"), "5g-aka-confirmation");
        assert_eq!(resource_name("/nudm-ueau/v1/imsi-00101/auth-events/1?x=/yyy"), "auth-events");
    }
}
