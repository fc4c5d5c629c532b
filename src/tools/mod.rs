//! The tools behind the subcommands of `auth5g`, and what they share.
//!
//! A tool takes plain settings and returns what it found. It knows neither the command line nor
//! exit statuses, which belong to `cli`.

pub(crate) mod bench;
pub(crate) mod config;
pub(crate) mod conform;
#[cfg(unix)]
mod control;
pub(crate) mod demo;
pub(crate) mod diagnosis;
pub(crate) mod inspect;
mod ladder;
pub(crate) mod neighbours;
pub(crate) mod new;
mod output;
pub(crate) mod report;
pub(crate) mod serve;
pub(crate) mod spec;
pub(crate) mod store;
pub(crate) mod subscriber;
pub(crate) mod ue;

pub(crate) use self::output::say;
