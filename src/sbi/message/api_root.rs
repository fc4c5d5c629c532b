//! The start of every URI of a function (TS 29.501 4.4.1).
//!
//! URIs are read by `http::Uri`, which keeps them as they were written. The `url` crate would drop
//! a default port and change the case of a host, and NF instance ids are derived from this text.

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;

use http::Uri;
use http::uri::Authority;
use serde::{Deserialize, Serialize};

/// A scheme, an authority and perhaps a path prefix, such as `https://udm.example.org:8443`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ApiRoot(String);

impl ApiRoot {
    /// The root of a listener.
    pub fn of_socket(address: SocketAddr, tls: bool) -> Self {
        let address = SocketAddr::new(address.ip().to_canonical(), address.port());
        Self::of_authority(&address.to_string(), tls)
    }

    pub(super) fn of_authority(authority: &str, tls: bool) -> Self {
        let scheme = if tls { "https://" } else { "http://" };
        Self([scheme, authority].concat())
    }

    /// The root as text, without a trailing slash.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The scheme and the authority.
    pub(crate) fn origin(&self) -> &str {
        let colon = self.0.bytes().position(|octet| octet == b':');
        let authority = colon.map_or(0, |colon| colon + "://".len());
        match self.0[authority..].bytes().position(|octet| octet == b'/') {
            Some(length) => &self.0[..authority + length],
            None => &self.0,
        }
    }

    /// The host, without the brackets of an IPv6 address, and the port if there is one.
    pub(crate) fn host_and_port(&self) -> (String, Option<u16>) {
        let uri: Uri = self.origin().parse().unwrap_or_default();
        (uri.host().unwrap_or_default().trim_matches(['[', ']']).to_owned(), uri.port_u16())
    }

    /// The end of the prefix, if it looks like the start of an API's own paths, as
    /// `/nxyz-service/v1` does. Whoever wrote such a root has most likely copied too much of a URL.
    pub(crate) fn api_path(&self) -> Option<&str> {
        let prefix = &self.0[self.origin().len()..];
        let start = prefix.rfind("/n")?;
        let mut segments = prefix[start + 1..].split('/');
        let is_service = segments.next()?.contains('-');
        let is_version = segments.next()?.strip_prefix('v')?.parse::<u8>().is_ok();
        (is_service && is_version).then(|| &prefix[start..])
    }
}

/// The host, if there are no credentials before it and at most a valid port after it.
pub(super) fn plain_host(authority: &Authority) -> Option<&str> {
    let host = authority.host();
    let after_host = authority.as_str().strip_prefix(host)?;
    let has_valid_port =
        after_host.is_empty() || after_host.strip_prefix(':')?.parse::<u16>().is_ok();
    (!host.is_empty() && has_valid_port).then_some(host)
}

/// Splits an absolute `http` or `https` URI after its authority.
pub(crate) fn split_uri(uri: &str) -> Option<(ApiRoot, String)> {
    let uri: Uri = uri.parse().ok()?;
    let scheme = uri.scheme_str().filter(|scheme| matches!(*scheme, "http" | "https"))?;
    let authority = uri.authority().filter(|authority| plain_host(authority).is_some())?;
    let path = match uri.query() {
        Some(query) => [uri.path(), "?", query].concat(),
        None => uri.path().to_owned(),
    };
    Some((ApiRoot([scheme, "://", authority.as_str()].concat()), path))
}

/// The host and port of an absolute URI, as they are written.
pub(crate) fn authority_of(uri: &str) -> &str {
    uri.split(['/', '?']).nth(2).unwrap_or(uri)
}

impl FromStr for ApiRoot {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match split_uri(text) {
            Some((root, prefix)) if !prefix.contains('?') => {
                Ok(Self(root.0 + prefix.trim_end_matches('/')))
            }
            // The text is not quoted, as that would show the password.
            _ if text.contains('@') => Err("a URL must not hold a user name or password".into()),
            _ => Err(format!("{text:?} is not a URL like http://192.0.2.1:7777")),
        }
    }
}

impl TryFrom<String> for ApiRoot {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for ApiRoot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn root(text: &str) -> ApiRoot {
        text.parse().unwrap()
    }

    #[test]
    fn a_root_is_kept_as_written_but_for_a_trailing_slash() {
        assert_eq!(root("http://Host.Example:80/site/").as_str(), "http://Host.Example:80/site");
    }

    #[test]
    fn a_root_is_taken_apart() {
        let root = root("https://[::1]:8443/site/nxyz-service/v1");
        assert_eq!(root.origin(), "https://[::1]:8443");
        assert_eq!(root.host_and_port(), ("::1".to_owned(), Some(8443)));
        assert_eq!(root.api_path(), Some("/nxyz-service/v1"));
    }

    #[test]
    fn what_is_no_root_is_refused() {
        for text in ["host:80", "ftp://host", "http://host:65536", "http://host/?a", "http://:80"] {
            assert!(text.parse::<ApiRoot>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_password_is_refused_without_being_quoted() {
        let error = "http://user:hunter2@host".parse::<ApiRoot>().unwrap_err();
        assert!(!error.contains("hunter2"), "{error}");
    }
}
