//! A request to an API, in parts that a case can spoil one at a time.

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, Method};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::lab::Http;

/// All but the unreserved characters of RFC 3986 2.3.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub(super) const MULTIPART: &str = "multipart/related";
const BOUNDARY: &str = "auth5g-conform";

#[derive(Clone)]
pub(super) struct Draft {
    /// How this differs from the sound request. It is empty for that one.
    pub(super) variant: String,
    pub(super) method: Method,
    /// The path of the API, after the apiRoot.
    pub(super) base: String,
    /// The segments of the path after that, not yet escaped.
    pub(super) segments: Vec<String>,
    pub(super) query: Vec<(String, String)>,
    pub(super) headers: HeaderMap,
    /// The media type and the JSON. With [`MULTIPART`], the JSON is the only part.
    pub(super) body: Option<(String, String)>,
}

impl Draft {
    pub(super) fn variant(&self, variant: impl Into<String>) -> Self {
        Self { variant: variant.into(), ..self.clone() }
    }

    /// Replaces the JSON, and keeps its media type.
    pub(super) fn with_json(self, json: impl ToString) -> Self {
        Self { body: self.body.map(|(media, _)| (media, json.to_string())), ..self }
    }

    /// The path after the apiRoot, without the query.
    pub(super) fn path(&self) -> String {
        let mut path = self.base.clone();
        for segment in &self.segments {
            path.push('/');
            path.extend(utf8_percent_encode(segment, RESERVED));
        }
        path
    }

    pub(super) fn to_http(&self) -> Http {
        let mut path = self.path();
        for (index, (name, value)) in self.query.iter().enumerate() {
            let mark = if index == 0 { '?' } else { '&' };
            let name = utf8_percent_encode(name, RESERVED);
            path += &format!("{mark}{name}={}", utf8_percent_encode(value, RESERVED));
        }

        let (media, body) = match &self.body {
            Some((media, json)) if media == MULTIPART => (
                format!(r#"{MULTIPART}; boundary={BOUNDARY}; type="application/json""#),
                format!(
                    "--{BOUNDARY}\r\nContent-Type: application/json\r\n\r\n{json}\r\n--{BOUNDARY}--\r\n"
                ),
            ),
            body => body.clone().unwrap_or_default(),
        };
        let mut headers = self.headers.clone();
        if let Some(media) = HeaderValue::from_str(&media).ok().filter(|it| !it.is_empty()) {
            headers.insert(CONTENT_TYPE, media);
        }
        Http { method: self.method.clone(), path, headers, body: body.into() }
    }
}
