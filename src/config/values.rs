//! Values that take more than one form, or need a better message than serde's.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use serde::Deserialize;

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

/// One address, or a list of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Sockets(pub(crate) Vec<SocketAddr>);

impl TryFrom<toml::Value> for Sockets {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let list = value
            .as_array()
            .filter(|list| !list.is_empty())
            .cloned()
            .unwrap_or_else(|| vec![value]);
        let socket = |item: &toml::Value| {
            Socket::try_from(item.as_str().map_or_else(|| item.to_string(), str::to_owned))
        };
        list.iter().map(|item| Ok(socket(item)?.0)).collect::<Result<_, _>>().map(Self)
    }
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
