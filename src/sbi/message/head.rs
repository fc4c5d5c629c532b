//! The head of a request that a server has received, and the root that links in its answer get.

use std::net::SocketAddr;
use std::sync::OnceLock;

use http::header::{FORWARDED, HOST};
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderMap, HeaderName, Method, Uri, Version};

use super::api_root::{ApiRoot, plain_host};
use super::headers;

static X_FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
static X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

pub(in crate::sbi) struct Head {
    pub(in crate::sbi) method: Method,
    pub(in crate::sbi) uri: Uri,
    pub(in crate::sbi) headers: HeaderMap,
    pub(super) version: Version,
    /// Our end of the connection.
    local: SocketAddr,
    is_tls: bool,
    /// Unless this is configured, it is worked out when the first link needs it.
    api_root: OnceLock<ApiRoot>,
}

impl Head {
    /// `api_root` is the configured root, if there is one.
    pub(in crate::sbi) fn new(
        parts: Parts,
        local: SocketAddr,
        is_tls: bool,
        api_root: Option<ApiRoot>,
    ) -> Self {
        let Parts { method, uri, version, headers, .. } = parts;
        let api_root = api_root.map(OnceLock::from).unwrap_or_default();
        Self { method, uri, headers, version, local, is_tls, api_root }
    }

    /// The configured root, or else the one under which the sender reached us. The sender can make
    /// that up, but nobody else gets to see it.
    pub(super) fn api_root(&self) -> &ApiRoot {
        self.api_root.get_or_init(|| match self.authority() {
            Some(authority) => ApiRoot::of_authority(authority.as_str(), self.sender_used_tls()),
            None => ApiRoot::of_socket(self.local, self.sender_used_tls()),
        })
    }

    fn sender_used_tls(&self) -> bool {
        match self.forwarded("proto").or_else(|| self.first_value(&X_FORWARDED_PROTO)) {
            Some(scheme) => scheme.eq_ignore_ascii_case("https"),
            None => self.is_tls,
        }
    }

    /// The host and port as a proxy reports them, or else as the request names them.
    fn authority(&self) -> Option<Authority> {
        self.forwarded("host")
            .and_then(parse_authority)
            .or_else(|| parse_authority(self.first_value(&X_FORWARDED_HOST)?))
            .or_else(|| self.uri.authority().cloned().filter(is_reachable))
            .or_else(|| parse_authority(self.first_value(&HOST)?))
    }

    /// A parameter of `Forwarded` (RFC 7239), from the proxy that is nearest to the sender.
    fn forwarded(&self, name: &str) -> Option<&str> {
        headers::parameter(self.first_value(&FORWARDED)?, name)
    }

    fn first_value(&self, name: &HeaderName) -> Option<&str> {
        Some(headers::text(&self.headers, name)?.split(',').next()?.trim())
    }
}

fn parse_authority(text: &str) -> Option<Authority> {
    text.parse().ok().filter(is_reachable)
}

fn is_reachable(authority: &Authority) -> bool {
    plain_host(authority).is_some_and(|host| !matches!(host, "0.0.0.0" | "[::]"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn root(uri: &str, headers: &[(&str, &str)]) -> String {
        let mut request = http::Request::get(uri);
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let (parts, ()) = request.body(()).unwrap().into_parts();
        Head::new(parts, ([192, 0, 2, 1], 80).into(), false, None).api_root().to_string()
    }

    #[test]
    fn a_proxy_beats_the_request() {
        let forwarded = ("forwarded", r#"Host="outer:1";proto=https, host=inner"#);
        assert_eq!(root("http://asked/", &[forwarded]), "https://outer:1");
        assert_eq!(root("http://asked/", &[("x-forwarded-host", "outer, inner")]), "http://outer");
    }

    #[test]
    fn the_request_beats_the_socket_unless_its_host_is_of_no_use() {
        assert_eq!(root("http://asked:2/", &[]), "http://asked:2");
        assert_eq!(root("/", &[("host", "asked")]), "http://asked");
        assert_eq!(root("http://0.0.0.0/", &[("host", "a@b")]), "http://192.0.2.1:80");
    }
}
