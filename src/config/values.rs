//! Values that take more than one form, or need a better message than serde's.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use serde::Deserialize;

use crate::ids::Network;

/// One of the four functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Nf {
    Ausf,
    Nssaaf,
    Nef,
    Aanf,
}

impl Nf {
    pub(crate) const ALL: [Self; 4] = [Self::Ausf, Self::Nssaaf, Self::Nef, Self::Aanf];

    pub(super) fn is_built(self) -> bool {
        [
            cfg!(feature = "ausf"),
            cfg!(feature = "nssaaf"),
            cfg!(feature = "nef"),
            cfg!(feature = "aanf"),
        ][self as usize]
    }

    /// Its NF type (TS 29.510 6.1.6.3.3).
    pub(crate) fn nf_type(self) -> &'static str {
        match self {
            Self::Ausf => "AUSF",
            Self::Nssaaf => "NSSAAF",
            Self::Nef => "NEF",
            Self::Aanf => "AANF",
        }
    }
}

impl TryFrom<String> for Nf {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|nf| nf.nf_type().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| format!("{name:?} is none of ausf, nssaaf, nef and aanf"))
    }
}

/// A duration such as `"500ms"`, `"5s"`, `"10m"`, `"1h"` or `"30d"`, or a number of seconds.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Span(pub(crate) Duration);

impl Span {
    pub(super) const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl TryFrom<toml::Value> for Span {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        const UNITS: [(&str, f64); 6] =
            [("ms", 0.001), ("s", 1.), ("m", 60.), ("h", 3600.), ("d", 86400.), ("", 1.)];
        const TEN_YEARS: f64 = 3653. * 86400.;
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let seconds = UNITS.iter().find_map(|(unit, scale)| {
            Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale)
        });
        match seconds.filter(|seconds| (0.0..=TEN_YEARS).contains(seconds)) {
            Some(seconds) => Ok(Self(Duration::from_secs_f64(seconds))),
            None => Err(format!(
                "{text:?} is not a duration like \"500ms\", \"5s\", \"10m\", \"1h\" or \"30d\""
            )),
        }
    }
}

/// `HOST:PORT`. A name is resolved once, when the configuration is read.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Socket(pub(crate) SocketAddr);

impl TryFrom<String> for Socket {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let found = text.to_socket_addrs().map(|found| found.min_by_key(SocketAddr::is_ipv6));
        match found {
            Ok(Some(address)) => Ok(Self(address)),
            Ok(None) => Err(format!("{text:?} has no address")),
            Err(error) => {
                Err(format!("{text:?} is not an address like \"127.0.0.1:7777\": {error}"))
            }
        }
    }
}

/// `HOST:PORT` of a peer. A name is resolved when it is used.
#[derive(Clone, Debug)]
pub(crate) struct HostPort(pub(crate) String);

impl std::str::FromStr for HostPort {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_named = text.rsplit_once(':').is_some_and(|(host, port)| {
            let is_name = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
            !host.is_empty() && host.chars().all(is_name) && port.parse::<u16>().is_ok()
        });
        if is_named || text.parse::<SocketAddr>().is_ok() {
            return Ok(Self(text.to_owned()));
        }
        Err(format!(
            "{text:?} is not an address like \"127.0.0.1:1812\" or \"aaa.example.org:1812\""
        ))
    }
}

/// One address, or a list of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct HostPorts(pub(crate) Vec<HostPort>);

impl TryFrom<toml::Value> for HostPorts {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        one_or_more(&value).map(Self)
    }
}

/// One network, or a list of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Networks(pub(crate) Vec<Network>);

impl TryFrom<toml::Value> for Networks {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        one_or_more(&value).map(Self)
    }
}

/// Reads a string, or a list of strings that is not empty.
fn one_or_more<T: std::str::FromStr<Err: ToString>>(value: &toml::Value) -> Result<Vec<T>, String> {
    let items = match value.as_array() {
        Some(items) if !items.is_empty() => items,
        _ => std::slice::from_ref(value),
    };
    let parse = |item: &toml::Value| match item.as_str() {
        Some(text) => text.parse(),
        None => item.to_string().parse(),
    };
    items.iter().map(|item| parse(item).map_err(|error: T::Err| error.to_string())).collect()
}

/// Whether a host name is fully qualified, as the `Fqdn` of TS 29.571 must be.
pub(crate) fn is_fqdn(name: &str) -> bool {
    let Some((domain, top)) = name.trim_end_matches('.').rsplit_once('.') else { return false };
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-')
            && label.trim_matches('-') == label
    };
    name.len() <= 253
        && domain.split('.').all(is_label)
        && (2..=63).contains(&top.len())
        && top.bytes().all(|c| c.is_ascii_alphabetic())
}

/// A UUID, in lower case.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct InstanceId(pub(crate) String);

impl TryFrom<String> for InstanceId {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        uuid::Uuid::try_parse(&text)
            .map(|id| Self(id.to_string()))
            .map_err(|_| format!("{text:?} is not a UUID"))
    }
}
