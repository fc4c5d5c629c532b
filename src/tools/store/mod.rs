//! `auth5g store`: checks, salvages, copies, backs up and restores a store.
//!
//! `access` reaches a store, whether or not a server has it, and `trail` records each command.
//! `archive` is the format of a backup.

mod access;
mod archive;
mod backup;
mod check;
mod copy;
mod error;
mod findings;
mod progress;
mod restore;
mod salvage;
mod trail;

pub(super) use self::access::{Access, Reader, Writer};
pub(crate) use self::backup::backup;
pub(crate) use self::check::check;
pub(crate) use self::copy::copy;
pub(crate) use self::error::CommandError;
pub(super) use self::progress::Progress;
pub(crate) use self::restore::restore;
pub(crate) use self::salvage::salvage;
pub(crate) use self::trail::audited;
