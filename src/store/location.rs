//! The choice of a built-in back end by its URL.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use super::disk::Disk;
use super::error::Error;
use super::interface::Store;
use super::memory::Memory;
use super::redis::{InvalidUrl, Redis, RedisOptions, Target};

/// The store that `--store` or `store.url` names.
#[derive(Clone, Default, serde::Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Location {
    /// The folder `auth5g` in the user's state folder.
    #[default]
    StateFolder,
    Memory,
    Folder(PathBuf),
    Redis(Box<Target>),
}

/// A disk that hangs must not hold up the runtime, which answers `/livez` meanwhile.
pub(crate) async fn open_disk(folder: PathBuf) -> Result<Arc<Disk>, Error> {
    match tokio::task::spawn_blocking(move || Disk::open(&folder)).await {
        Ok(disk) => Ok(Arc::new(disk?)),
        Err(error) => Err(Error::Unavailable(error.to_string())),
    }
}

impl Location {
    pub(crate) fn is_redis(&self) -> bool {
        matches!(self, Self::Redis(_))
    }

    pub(crate) fn has_tls(&self) -> bool {
        matches!(self, Self::Redis(target) if target.has_tls)
    }

    pub(crate) async fn open(&self, redis: RedisOptions) -> Result<Arc<dyn Store>, Error> {
        Ok(match self {
            Self::Memory => Arc::new(Memory::default()),
            Self::Folder(folder) => open_disk(folder.clone()).await?,
            Self::StateFolder => open_disk(state_folder()?).await?,
            Self::Redis(target) => Arc::new(Redis::open(target, redis).await?),
        })
    }

    /// The folder of a disk store.
    pub(crate) fn folder(&self) -> Result<Option<PathBuf>, Error> {
        match self {
            Self::Folder(folder) => Ok(Some(folder.clone())),
            Self::StateFolder => state_folder().map(Some),
            _ => Ok(None),
        }
    }
}

pub(super) fn state_folder() -> Result<PathBuf, Error> {
    match dirs::state_dir().or_else(dirs::data_local_dir) {
        Some(base) => Ok(base.join("auth5g")),
        None => Err(Error::Unavailable(
            "this user has no state folder; name one with --store file:DIR".into(),
        )),
    }
}

/// The URL of a Redis server is left out, as it may hold a password.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Memory => f.write_str("memory:"),
            Self::Folder(folder) => write!(f, "file:{}", folder.display()),
            Self::StateFolder => write!(f, "file:{}", state_folder().unwrap_or_default().display()),
            Self::Redis(_) => f.write_str("Redis"),
        }
    }
}

/// The text is left out of the message, as a Redis URL may hold a password.
#[derive(Debug, thiserror::Error)]
pub(crate) enum InvalidLocation {
    #[error("a store is memory:, file:DIR, redis://HOST or rediss://HOST")]
    Scheme,
    #[error(transparent)]
    Redis(#[from] InvalidUrl),
}

impl FromStr for Location {
    type Err = InvalidLocation;

    fn from_str(text: &str) -> Result<Self, InvalidLocation> {
        match text.split_once(':') {
            Some(("memory", "")) => Ok(Self::Memory),
            Some(("file", folder)) if !folder.is_empty() => {
                Ok(Self::Folder(folder.strip_prefix("//").unwrap_or(folder).into()))
            }
            Some(("redis" | "rediss", _)) => Ok(Self::Redis(Box::new(text.parse()?))),
            _ => Err(InvalidLocation::Scheme),
        }
    }
}

impl TryFrom<String> for Location {
    type Error = InvalidLocation;

    fn try_from(text: String) -> Result<Self, InvalidLocation> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::Location;

    #[test]
    fn a_location_is_shown_without_its_password() {
        for (url, shown) in [
            ("memory:", "memory:"),
            ("file:state", "file:state"),
            ("file:///var/lib/auth5g", "file:/var/lib/auth5g"),
            ("rediss://user:password@host", "Redis"),
        ] {
            assert_eq!(url.parse::<Location>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn other_urls_are_refused() {
        for url in ["", "memory", "memory:x", "file:", "/var/lib/auth5g", "http://host"] {
            assert!(url.parse::<Location>().is_err(), "{url}");
        }
    }
}
