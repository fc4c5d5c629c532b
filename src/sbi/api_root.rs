//! The start of every URI of a function (TS 29.501 4.4.1).

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;

use http::header::{FORWARDED, HOST};
use http::uri::Authority;
use http::{HeaderName, Uri};
use serde::{Deserialize, Serialize};

use super::context::Head;
use super::headers;

static X_FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
static X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// A scheme, an authority and perhaps a path prefix, such as `https://udm.example.org:8443`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ApiRoot(String);

impl ApiRoot {
    /// The root of a listener.
    pub fn of_socket(address: SocketAddr, tls: bool) -> Self {
        let address = SocketAddr::new(address.ip().to_canonical(), address.port());
        Self(format!("{}://{address}", if tls { "https" } else { "http" }))
    }

    /// The root as text, without a trailing slash.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The scheme and the authority.
    pub(crate) fn origin(&self) -> &str {
        let authority = self.0.find("://").map_or(0, |at| at + 3);
        self.0[authority..].find('/').map_or(&self.0, |at| &self.0[..authority + at])
    }

    /// The host, without the brackets of an IPv6 address, and the port if there is one.
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    pub(crate) fn host_and_port(&self) -> (String, Option<u16>) {
        let uri: Uri = self.origin().parse().unwrap_or_default();
        (uri.host().unwrap_or_default().trim_matches(['[', ']']).to_owned(), uri.port_u16())
    }

    /// The end of the prefix, if it looks like the start of an API's own paths, as `/nudm-ueau/v1`
    /// does. Whoever wrote such a root has most likely copied too much of a URL.
    pub(crate) fn api_path(&self) -> Option<&str> {
        let prefix = &self.0[self.origin().len()..];
        let start = prefix.rfind("/n")?;
        let mut segments = prefix[start + 1..].split('/');
        let is_service = segments.next()?.contains('-');
        let is_version = segments.next()?.strip_prefix('v')?.parse::<u8>().is_ok();
        (is_service && is_version).then(|| &prefix[start..])
    }

    /// The root under which the sender of a request reached us: as a proxy reports it, else as the
    /// request names it, else the socket that it came in on. Only that sender gets to see it.
    pub(super) fn of_request(request: &Head) -> Self {
        let first = |name: &HeaderName| {
            Some(headers::text(&request.headers, name)?.split(',').next()?.trim())
        };
        let nearest = first(&FORWARDED);
        let forwarded = |wanted: &str| {
            let mut pairs = nearest?.split(';').filter_map(|pair| pair.split_once('='));
            let (_, value) = pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))?;
            Some(value.trim().trim_matches('"'))
        };
        let tls = match forwarded("proto").or_else(|| first(&X_FORWARDED_PROTO)) {
            Some(scheme) => scheme.eq_ignore_ascii_case("https"),
            None => request.tls,
        };
        let usable = |authority: &Authority| {
            plain_host(authority).is_some_and(|host| !matches!(host, "0.0.0.0" | "[::]"))
        };
        let read = |host: Option<&str>| host?.parse().ok().filter(usable);
        let host = read(forwarded("host"))
            .or_else(|| read(first(&X_FORWARDED_HOST)))
            .or_else(|| request.uri.authority().cloned().filter(usable))
            .or_else(|| read(first(&HOST)));
        match host {
            Some(host) => Self([if tls { "https://" } else { "http://" }, host.as_str()].concat()),
            None => Self::of_socket(request.local, tls),
        }
    }
}

/// The host, if there are no credentials before it and at most a valid port after it.
fn plain_host(authority: &Authority) -> Option<&str> {
    let host = Some(authority.host()).filter(|host| !host.is_empty())?;
    let port = authority.as_str().strip_prefix(host)?;
    (port.is_empty() || port.strip_prefix(':')?.parse::<u16>().is_ok()).then_some(host)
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

impl FromStr for ApiRoot {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match split_uri(text) {
            Some((root, prefix)) if !prefix.contains('?') => {
                Ok(Self(root.0 + prefix.trim_end_matches('/')))
            }
            // Quoting it would show the password.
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
