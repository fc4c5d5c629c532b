//! What any network function needs in order to run, be it one of ours or a vendor's.
//!
//! A [`Host`] holds the NF instances of a process, guards and serves their routes, and registers
//! them. A [`Lifecycle`] owns and watches every task, and ends them in order. Nothing here knows a
//! store or any of the four functions.

pub(crate) mod admin;
pub(crate) mod certificate_watch;
pub(crate) mod clock_watch;
mod drain;
mod error;
mod host;
mod lifecycle;
mod listener;
mod measures;
mod otlp;
mod reload;
pub(crate) mod sockets;
mod tasks;

pub(crate) use self::drain::{Drain, Handover};
pub use self::error::StartError;
pub(crate) use self::host::{Host, load_tls};
pub(crate) use self::lifecycle::Lifecycle;
#[cfg(feature = "service")]
pub(crate) use self::lifecycle::shutdown_time;
pub(crate) use self::listener::Listener;
pub(crate) use self::otlp::Exporter;
pub(crate) use self::reload::{Reloads, needs_restart};
#[cfg(all(test, feature = "lab"))]
pub(crate) use self::tasks::FirstFailure;
pub(crate) use self::tasks::Tasks;
