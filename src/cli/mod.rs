//! The `auth5g` command: arguments in, a tool or a node started, an exit status out.
//!
//! Each subcommand has a file with its flags, whose doc comments are its help text. That file turns
//! the flags into the settings of a tool, and the tool's result into an exit status. The work
//! itself is done in `tools`.

mod bench;
mod command;
mod config;
mod conform;
mod demo;
mod inspect;
mod manual;
mod neighbours;
mod new;
mod serve;
mod spec;
mod store;
mod subscriber;
mod ue;

pub use self::command::main;
use crate::process::log::{self, start_logging};
use crate::process::{Outcome, block_on, termination};
