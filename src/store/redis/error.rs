//! The failures of Redis, and the store's error for each.

use std::io;
use std::sync::Arc;

use redis::RedisError;

use super::target::Address;
use crate::store::error::Error;

/// The errors of a server that is a replica, is cut off or broken, or no longer knows who we
/// are. A replica refuses `WAIT` with a plain `ERR`.
const NOT_A_WORKING_PRIMARY: [&str; 8] = [
    "READONLY",
    "MASTERDOWN",
    "CLUSTERDOWN",
    "LOADING",
    "NOREPLICAS",
    "MISCONF",
    "NOAUTH",
    "replica instances",
];

/// What went wrong, and with which server.
#[derive(Clone, Debug, thiserror::Error)]
#[error("Redis at {address}: {fault}")]
pub(super) struct Failure {
    pub(super) address: Address,
    #[source]
    pub(super) fault: Fault,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error(transparent)]
    Redis(#[from] RedisError),
    #[error(transparent)]
    Io(Arc<io::Error>),
    #[error("timed out in {0} (store.connect_timeout)")]
    ConnectTimeout(&'static str),
    #[error("timed out (store.step_timeout)")]
    StepTimeout,
    #[error("too many steps are waiting for it (store.max_waiting)")]
    Backlog,
    #[error("{confirmed} of {wanted} replicas confirmed the write in time (store.wait_replicas)")]
    Unreplicated { confirmed: u16, wanted: u16 },
    #[error("it did not sync the write in time (store.wait_aof)")]
    Unsynced,
    #[error("it refuses WAITAOF, which needs Redis 7.2 or Valkey, and appendonly yes: {0}")]
    NoWaitAof(RedisError),
    #[error("this sentinel watches no primary named {0:?}")]
    UnknownPrimary(String),
    #[error("no server of its cluster has slot {0}")]
    Unserved(u16),
    // Replicas that chose different servers would each count from 1.
    #[error("it is not part of a cluster, so it must be the only URL")]
    NoCluster,
}

impl Fault {
    pub(super) fn at(self, address: &Address) -> Failure {
        Failure { address: address.clone(), fault: self }
    }

    /// The first word of the error that Redis answered with.
    pub(super) fn code(&self) -> Option<&str> {
        let Self::Redis(error) = self else { return None };
        error.code()
    }

    /// Whether Redis answered with one of these errors. Redis 6 reports a script's error as `ERR`,
    /// with the true code in the text.
    pub(super) fn is(&self, codes: &[&str]) -> bool {
        let Self::Redis(error) = self else { return false };
        let Some(code) = error.code() else { return false };
        let detail = error.detail().unwrap_or_default();
        codes.iter().any(|wanted| code == *wanted || (code == "ERR" && detail.contains(wanted)))
    }

    /// Whether another connection, or another server, might do better.
    pub(super) fn casts_doubt_on_server(&self) -> bool {
        match self {
            Self::Redis(error) if error.code().is_none() => true,
            Self::Redis(_) => self.is(&NOT_A_WORKING_PRIMARY),
            Self::Io(_) | Self::ConnectTimeout(_) | Self::StepTimeout => true,
            _ => false,
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(Arc::new(error))
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let reason = failure.to_string();
        if failure.fault.is(&["OOM"]) {
            Self::Full(reason)
        } else if failure.fault.is(&["WRONGTYPE"]) {
            Self::Damaged(reason)
        } else {
            Self::Unavailable(reason)
        }
    }
}
