//! What a program needs of its process: a log that never blocks, signals, and an exit status.
//!
//! The `auth5g` command and a vendor's service share these. The library itself uses none of them.

mod command;
#[cfg(unix)]
mod descriptors;
pub(crate) mod log;
mod signals;
mod stop;

pub(crate) use self::command::{Outcome, block_on, conclude, prepare_to_serve};
pub(crate) use self::signals::termination;
