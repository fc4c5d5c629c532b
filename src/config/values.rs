//! Values that take more than one form, or need a better message than serde's.

use std::net::{SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;

use serde::Deserialize;
use toml::Value;

use crate::ids::Network;

const SECONDS_PER_DAY: u64 = 24 * 3600;

/// Why a text is not a value of the kind that its key takes.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ValueError {
    #[error("{0:?} is not a duration like \"500ms\", \"5s\", \"10m\", \"1h\" or \"30d\"")]
    Duration(String),
    #[error("{text:?} is not an address like \"127.0.0.1:7777\": {source}")]
    Socket { text: String, source: std::io::Error },
    #[error("{0:?} has no address")]
    Unresolved(String),
    #[error("{0:?} is not an address like \"127.0.0.1:1812\" or \"aaa.example.org:1812\"")]
    HostPort(String),
    #[error("{text:?} is not a UUID")]
    Uuid { text: String, source: uuid::Error },
}

/// A duration such as `"500ms"`, `"5s"`, `"10m"`, `"1h"` or `"30d"`, or a number of seconds.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct Span(pub(crate) Duration);

impl Span {
    /// Each unit, with its length in seconds.
    const UNITS: [(&str, f64); 6] =
        [("ms", 0.001), ("s", 1.), ("m", 60.), ("h", 3600.), ("d", 86400.), ("", 1.)];
    /// The longest duration is ten years, so that adding one to a time cannot overflow.
    const MAX: Self = Self::days(3653);

    pub(super) const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }

    pub(super) const fn days(days: u64) -> Self {
        Self::seconds(days * SECONDS_PER_DAY)
    }
}

impl TryFrom<Value> for Span {
    type Error = ValueError;

    fn try_from(value: Value) -> Result<Self, ValueError> {
        let text = text_of(&value);
        let seconds = Self::UNITS.iter().find_map(|(unit, length)| {
            let count: f64 = text.strip_suffix(unit)?.trim().parse().ok()?;
            Some(count * length)
        });
        match seconds {
            Some(seconds) if (0.0..=Self::MAX.0.as_secs_f64()).contains(&seconds) => {
                Ok(Self(Duration::from_secs_f64(seconds)))
            }
            _ => Err(ValueError::Duration(text)),
        }
    }
}

/// A `HOST:PORT` to listen on. A name is resolved when the configuration is read, to an IPv4
/// address if it has one.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Socket(pub(crate) SocketAddr);

impl TryFrom<String> for Socket {
    type Error = ValueError;

    fn try_from(text: String) -> Result<Self, ValueError> {
        let addresses = match text.to_socket_addrs() {
            Ok(addresses) => addresses,
            Err(source) => return Err(ValueError::Socket { text, source }),
        };
        addresses.min_by_key(SocketAddr::is_ipv6).map(Self).ok_or(ValueError::Unresolved(text))
    }
}

/// The `HOST:PORT` of a peer. A name is resolved when it is used.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct HostPort(pub(crate) String);

impl FromStr for HostPort {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        if is_name_and_port(text) || text.parse::<SocketAddr>().is_ok() {
            Ok(Self(text.to_owned()))
        } else {
            Err(ValueError::HostPort(text.to_owned()))
        }
    }
}

fn is_name_and_port(text: &str) -> bool {
    let Some((host, port)) = text.rsplit_once(':') else { return false };
    !host.is_empty()
        && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        && port.parse::<u16>().is_ok()
}

/// One address, or a list of them.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct HostPorts(pub(crate) Vec<HostPort>);

impl TryFrom<Value> for HostPorts {
    type Error = ValueError;

    fn try_from(value: Value) -> Result<Self, ValueError> {
        one_or_more(&value).map(Self)
    }
}

/// One network, or a list of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct Networks(pub(crate) Vec<Network>);

impl TryFrom<Value> for Networks {
    type Error = <Network as FromStr>::Err;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        one_or_more(&value).map(Self)
    }
}

/// An NF instance id: a UUID, in lower case.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct InstanceId(pub(crate) String);

impl TryFrom<String> for InstanceId {
    type Error = ValueError;

    fn try_from(text: String) -> Result<Self, ValueError> {
        match uuid::Uuid::try_parse(&text) {
            Ok(id) => Ok(Self(id.to_string())),
            Err(source) => Err(ValueError::Uuid { text, source }),
        }
    }
}

/// Parses a string, or each item of a list. An empty list is parsed as the text `[]`, and fails.
fn one_or_more<T: FromStr>(value: &Value) -> Result<Vec<T>, T::Err> {
    let items = match value.as_array() {
        Some(items) if !items.is_empty() => items,
        _ => std::slice::from_ref(value),
    };
    items.iter().map(|item| text_of(item).parse()).collect()
}

/// The content of a string, or any other value as TOML writes it.
fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use toml::Value;

    use super::{HostPorts, InstanceId, Span};

    fn milliseconds(value: impl Into<Value>) -> Option<u128> {
        Span::try_from(value.into()).ok().map(|span| span.0.as_millis())
    }

    fn addresses(value: impl Into<Value>) -> Option<usize> {
        HostPorts::try_from(value.into()).ok().map(|found| found.0.len())
    }

    #[test]
    fn a_duration_has_a_unit_or_is_in_seconds() {
        assert_eq!(milliseconds("500ms"), Some(500));
        assert_eq!(milliseconds("1.5 m"), Some(90_000));
        assert_eq!(milliseconds("1d"), Some(86_400_000));
        assert_eq!(milliseconds(2), Some(2000));
    }

    #[test]
    fn a_duration_that_a_clock_cannot_hold_is_refused() {
        for text in ["-1s", "3654d", "1e300", "inf", "NaN", "soon", ""] {
            assert_eq!(milliseconds(text), None, "{text}");
        }
    }

    #[test]
    fn addresses_come_alone_or_in_a_list() {
        assert_eq!(addresses("aaa.example.org:1812"), Some(1));
        assert_eq!(addresses(vec!["127.0.0.1:1812", "[::1]:1812"]), Some(2));
        assert_eq!(addresses(Vec::<&str>::new()), None);
        assert_eq!(addresses("aaa.example.org"), None);
    }

    #[test]
    fn an_instance_id_is_put_in_lower_case() {
        let id = InstanceId::try_from("A0000000-0000-4000-8000-000000000A3F".to_owned());
        assert_eq!(id.unwrap().0, "a0000000-0000-4000-8000-000000000a3f");
    }
}
