//! The audit trail: one JSON line for each thing that an auditor must be able to trace.
//!
//! `line` makes a line, and `events` has the kinds that there are. An [`Audit`] puts lines into a
//! bounded `queue`, from which a thread of its own appends them to the `file`. So no request ever
//! waits for the disk. `docs/audit.md` describes the format.
//!
//! A run can end far from its request, in a sweep or after a cancellation. So the functions hold no
//! handle, and [`record`] writes to the trail of the process, as `tracing` does to its log.

mod events;
mod file;
mod handle;
mod line;
mod process;
mod queue;
mod refusals;
mod writer;

pub(crate) use self::events::KeyName;
pub(crate) use self::handle::Audit;
pub(crate) use self::line::Line;
pub(crate) use self::process::{Recording, record};
pub(crate) use self::refusals::{Audited, record_tls_refusal};
