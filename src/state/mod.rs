//! What the functions keep, on top of any [`Store`](crate::store::Store).
//!
//! A function asks the process's [`State`] for typed handles of three kinds:
//!
//! - [`Runs`] holds the authentications in progress. One is called a *run*. A request takes its
//!   run out for one [`Round`], so only one answer ever meets it, and then says by a [`Next`]
//!   whether the run goes on.
//! - [`Contexts`] holds what a success leaves behind, such as K_AUSF, until it is replaced,
//!   removed or expired.
//! - An [`Outbox`] holds messages until a peer has taken them.
//!
//! Under all three, `records` turns values into CBOR and has `seal` encrypt them. No function
//! calls the store itself.

mod contexts;
mod handle;
mod letter;
mod local_runs;
mod manifest;
mod outbox;
pub(crate) mod outcome;
mod records;
mod run_id;
mod run_table;
mod runs;
mod seal;
mod seed;
mod stored_runs;

pub(crate) use contexts::Contexts;
pub(crate) use handle::State;
pub(crate) use outbox::{Courier, Outbox};
pub(crate) use records::Stored;
pub(crate) use run_id::{RunId, name_of};
pub(crate) use run_table::RunLimits;
pub(crate) use runs::{Next, Runs};
