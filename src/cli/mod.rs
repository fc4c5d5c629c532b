//! The `auth5g` command: arguments in, a tool or a node started, an exit status out.
//!
//! Each subcommand has a file with its flags, whose doc comments are its help text. That file turns
//! the flags into the settings of a tool, and the tool's result into an exit status. The work
//! itself is done in `tools`.

mod bench;
mod command;
mod conform;
mod demo;
#[cfg(unix)]
mod descriptors;
mod log;
mod neighbours;
mod process;
mod serve;
mod spec;
mod stop;
mod store;

pub use self::command::main;
use self::log::start_logging;
use self::process::{Outcome, block_on, termination};
