//! Reaches a store: Redis directly, and a folder through its server if one is running.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt};

use super::error::CommandError;
use crate::config::Settings;
use crate::state::Keyring;
use crate::store::{
    Bulk, Error, Location, Marking, Pages, Redis, Stopped, Table, check_mark, open_disk,
};
#[cfg(unix)]
use crate::tools::control::Server;

/// Who has a store at the moment.
pub(crate) enum Access {
    Redis(Arc<Redis>),
    #[cfg(unix)]
    Served(Server),
    Stopped(PathBuf),
}

/// Reads a store. A folder without a server is not even converted.
pub(crate) enum Reader {
    Open(Arc<dyn Bulk>),
    Stopped(PathBuf),
}

pub(crate) struct Writer {
    /// This comes first, as it needs the lock that the store holds.
    _marking: Option<Marking>,
    pub(crate) store: Arc<dyn Bulk>,
}

impl Access {
    pub(crate) async fn to(location: &Location, settings: &Settings) -> Result<Self, CommandError> {
        if let Location::Redis(target) = location {
            let redis = Redis::open(target, settings.store.redis_options()).await?;
            return Ok(Self::Redis(Arc::new(redis)));
        }
        let Some(folder) = location.folder()? else {
            let reason = "memory: is gone with its process; name a folder or Redis";
            return Err(CommandError::Refused(reason.into()));
        };
        #[cfg(unix)]
        if let Some(server) = Server::of(&folder)? {
            return Ok(Self::Served(server));
        }
        Ok(Self::Stopped(folder))
    }

    pub(crate) async fn reader(&self) -> Result<Reader, CommandError> {
        Ok(match self {
            Self::Stopped(folder) => Reader::Stopped(folder.clone()),
            _ => Reader::Open(self.writer().await?.store),
        })
    }

    /// A folder is made if need be.
    pub(crate) async fn writer(&self) -> Result<Writer, CommandError> {
        Ok(match self {
            Self::Redis(redis) => Writer { _marking: None, store: redis.clone() },
            #[cfg(unix)]
            Self::Served(server) => {
                Writer { _marking: None, store: Arc::new(server.store().await?) }
            }
            Self::Stopped(folder) => {
                check_owner(folder)?;
                check_mark(folder)?;
                let store = open_disk(folder.clone()).await?;
                let marking =
                    Marking::start(folder.clone()).map_err(CommandError::of_file(folder))?;
                Writer { _marking: Some(marking), store }
            }
        })
    }

    /// Has the server of a folder take up new messages, and drop the runs of these subscribers.
    pub(crate) async fn tell_server(&self, erased: Vec<String>) -> Result<(), Error> {
        #[cfg(unix)]
        if let Self::Served(server) = self {
            server.follow(erased).await?;
        }
        Ok(())
    }
}

/// The files that root would make in another user's folder could not be read by its server.
fn check_owner(folder: &Path) -> Result<(), CommandError> {
    #[cfg(unix)]
    if let Ok(metadata) = folder.metadata()
        && rustix::process::geteuid().is_root()
        && let owner @ 1.. = std::os::unix::fs::MetadataExt::uid(&metadata)
    {
        let folder = folder.display();
        return Err(CommandError::Refused(format!(
            "{folder} belongs to user {owner}; run this as that user"
        )));
    }
    Ok(())
}

impl Reader {
    /// Fails unless there is a store.
    pub(crate) async fn manifest(&self) -> Result<Vec<u8>, Error> {
        let manifest = match self {
            Self::Open(store) => store.manifest().await?,
            Self::Stopped(folder) => Stopped::open(folder)?.manifest()?,
        };
        manifest
            .ok_or_else(|| Error::Unavailable("it has no manifest; has a server used it?".into()))
    }

    pub(crate) async fn keyring(&self, settings: &Settings) -> Result<Keyring, Error> {
        Keyring::new(Some(&self.manifest().await?), &settings.store.encryption_keys)
    }

    pub(crate) fn is_shared(&self) -> bool {
        matches!(self, Self::Open(store) if store.is_shared())
    }

    /// Every record but the runs, which would be of no use to anyone later or elsewhere.
    pub(crate) async fn scan(&self) -> Result<Pages<'_>, Error> {
        let tables = Vec::from_iter(Table::ALL.iter().copied().filter(|it| *it != Table::RUNS));
        match self {
            Self::Open(store) => store.scan(&tables).await,
            Self::Stopped(folder) => Ok(Stopped::open(folder)?.scan()),
        }
    }

    /// Like [`Self::scan`], but it prints the damage that it meets, and adds it to `faults`.
    pub(super) async fn scan_intact<'a>(
        &'a self,
        faults: &'a mut usize,
    ) -> Result<Pages<'a>, Error> {
        let pages = self.scan().await?.inspect_ok(|page| {
            *faults += page.damage.len();
            page.damage.iter().for_each(|what| crate::tools::say!("damaged: {what}"));
        });
        Ok(pages.boxed())
    }
}

/// The end of a command that has read a whole store, and met so many faults.
pub(super) fn unless_damaged(faults: usize) -> Result<(), CommandError> {
    match faults {
        0 => Ok(()),
        _ => Err(CommandError::Incomplete(format!(
            "the store is damaged in {faults} places, and only its intact records were taken"
        ))),
    }
}
