//! A response that a client has received.

use bytes::Bytes;
use http::header::LOCATION;
use http::{HeaderMap, StatusCode};

use super::api_root::{ApiRoot, split_uri};
use super::headers;
use super::redact::redact;

/// The members in which an error is put into words: those of ProblemDetails (RFC 9457 3.1), and
/// those of OAuth2 (RFC 6749 5.2).
const EXPLAINING_MEMBERS: [&str; 4] = ["title", "detail", "error", "error_description"];

/// A response, whatever its status.
#[derive(Clone)]
#[non_exhaustive]
pub struct Incoming {
    /// Its status.
    pub status: StatusCode,
    /// Its headers.
    pub headers: HeaderMap,
    /// Its body.
    pub body: Bytes,
    /// The URI that was asked, less any SCP; only a path if the SCP chose the target.
    pub uri: String,
    /// The root that was asked, or that of the SCP if it chose the target.
    pub(crate) peer: ApiRoot,
}

impl Incoming {
    /// A header, if it is there and is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        headers::text(&self.headers, name)
    }

    /// The body as whatever JSON it is, or else null.
    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    /// What the peer says of its error, made fit for the log.
    pub(crate) fn explanation(&self) -> String {
        let json = self.json();
        let words: Vec<_> = match json.as_object() {
            Some(members) => {
                EXPLAINING_MEMBERS.iter().filter_map(|name| members.get(*name)?.as_str()).collect()
            }
            None => str::from_utf8(&self.body).into_iter().collect(),
        };
        redact(words.join(": ").trim())
    }

    /// `Location`, resolved against the URI that was asked.
    pub fn location(&self) -> Option<String> {
        resolve(headers::text(&self.headers, &LOCATION)?, &self.uri)
    }
}

/// Resolves `reference` against `base`. The `url` crate cannot do this, as the base may be only a
/// path, and the result must keep the spelling of the root that we were given.
fn resolve(reference: &str, base: &str) -> Option<String> {
    if reference.contains("://") {
        return Some(reference.to_owned());
    }
    let (root, path) = match split_uri(base) {
        Some((root, path)) => (root.to_string(), path),
        None => (String::new(), base.to_owned()),
    };
    let (directory, _) = path.split('?').next()?.rsplit_once('/')?;
    if reference.starts_with('/') {
        Some(format!("{root}{reference}"))
    } else {
        Some(format!("{root}{directory}/{reference}"))
    }
}

#[cfg(test)]
mod tests {
    use super::resolve;

    #[test]
    fn a_location_is_resolved_against_what_was_asked() {
        for (reference, base, expected) in [
            ("https://other/x", "http://peer/a/b", "https://other/x"),
            ("/x", "http://Peer:80/a/b", "http://Peer:80/x"),
            ("x", "http://peer/a/b?c=/d", "http://peer/a/x"),
            ("x", "/a/b", "/a/x"),
        ] {
            assert_eq!(resolve(reference, base).as_deref(), Some(expected));
        }
    }
}
