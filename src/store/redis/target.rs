//! What the URLs of a Redis store say.

use std::fmt;
use std::str::FromStr;

use redis::{ConnectionAddr, IntoConnectionInfo, RedisConnectionInfo, RedisError};

/// The servers to ask first, and how to speak to them and to those that they name.
#[derive(Clone)]
pub(crate) struct Target {
    pub(super) seeds: Vec<Address>,
    pub(in crate::store) has_tls: bool,
    /// The user, password and database of the servers that hold records.
    pub(super) login: RedisConnectionInfo,
    /// If this is given, the seeds are sentinels.
    pub(super) sentinel: Option<Sentinel>,
}

#[derive(Clone)]
pub(super) struct Sentinel {
    /// The name under which the sentinels watch the primary.
    pub(super) primary: String,
    pub(super) login: RedisConnectionInfo,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub(super) host: String,
    pub(super) port: u16,
}

/// No message quotes the URL, as it may hold a password.
#[derive(Debug, thiserror::Error)]
pub(crate) enum InvalidUrl {
    #[error("a Redis URL is redis://USER:PASSWORD@HOST:PORT, with the password percent-encoded")]
    Malformed(#[source] Option<RedisError>),
    #[error("the URLs of one store are all redis:// or all rediss://")]
    MixedSchemes,
    #[error("the certificate of Redis is always checked; name its CA in store.ca")]
    Insecure,
}

impl FromStr for Target {
    type Err = InvalidUrl;

    /// The user, password and database are those of the first URL.
    fn from_str(urls: &str) -> Result<Self, InvalidUrl> {
        let mut urls = urls.split(',').map(str::trim);
        let mut target = Self::of_url(urls.next().unwrap_or_default())?;
        for url in urls {
            let other = Self::of_url(url)?;
            if other.has_tls != target.has_tls {
                return Err(InvalidUrl::MixedSchemes);
            }
            target.seeds.extend(other.seeds);
            target.sentinel = target.sentinel.or(other.sentinel);
        }
        Ok(target)
    }
}

impl Target {
    fn of_url(text: &str) -> Result<Self, InvalidUrl> {
        let info =
            text.into_connection_info().map_err(|error| InvalidUrl::Malformed(Some(error)))?;
        let (host, port, has_tls) = match info.addr().clone() {
            ConnectionAddr::Tcp(host, port) => (host, port, false),
            ConnectionAddr::TcpTls { insecure: true, .. } => return Err(InvalidUrl::Insecure),
            ConnectionAddr::TcpTls { host, port, .. } => (host, port, true),
            _ => return Err(InvalidUrl::Malformed(None)),
        };
        Ok(Self {
            seeds: vec![Address { host, port }],
            has_tls,
            login: info.redis_settings().clone(),
            sentinel: Sentinel::of_url(text),
        })
    }
}

impl Sentinel {
    fn of_url(text: &str) -> Option<Self> {
        let url = redis::parse_redis_url(text)?;
        let parameter = |name| Some(url.query_pairs().find(|pair| pair.0 == name)?.1.into_owned());
        let mut login = RedisConnectionInfo::default();
        if let Some(user) = parameter("sentinel_user") {
            login = login.set_username(user);
        }
        if let Some(password) = parameter("sentinel_password") {
            login = login.set_password(password);
        }
        Some(Self { primary: parameter("sentinel")?, login })
    }
}

impl Address {
    /// An address that this server gave. An empty host stands for its own.
    pub(super) fn peer(&self, host: &str, port: u16) -> Self {
        let host = if host.is_empty() { &self.host } else { host };
        Self { host: host.to_owned(), port }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

#[cfg(test)]
mod tests {
    use super::Target;

    #[test]
    fn sentinels_have_a_login_of_their_own() {
        let urls = "redis://:data@a:1, redis://[::1]:2?sentinel=main&sentinel_password=p%2Cw";
        let target: Target = urls.parse().unwrap();
        assert_eq!(
            Vec::from_iter(target.seeds.iter().map(ToString::to_string)),
            ["a:1", "[::1]:2"]
        );
        assert_eq!(target.login.password(), Some("data"));
        let sentinel = target.sentinel.unwrap();
        assert_eq!((&*sentinel.primary, sentinel.login.password()), ("main", Some("p,w")));
    }

    #[test]
    fn a_url_that_cannot_work_is_refused_without_being_quoted() {
        for urls in [
            "redis://:hunter2@a:notaport",
            "redis://:hunter2@a,",
            "redis://:hunter2@a,rediss://b",
            "rediss://:hunter2@a#insecure",
        ] {
            let error = urls.parse::<Target>().err().unwrap();
            assert!(!format!("{error} {error:?}").contains("hunter2"));
        }
    }
}
