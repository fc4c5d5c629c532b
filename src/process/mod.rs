//! What a program needs of its process: a log that never blocks, signals, and an exit status.
//!
//! The `auth5g` command and a vendor's service share these. The library itself uses none of them.

mod command;
mod daemon;
#[cfg(unix)]
mod descriptors;
mod filter;
pub(crate) mod log;
mod signals;
mod stop;
mod storm;
mod supervisor;

pub(crate) use self::command::{Outcome, block_on, conclude};
pub(crate) use self::daemon::Daemon;
pub(crate) use self::signals::termination;
