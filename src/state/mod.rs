//! What the functions keep, on top of any [`Store`](crate::store::Store).
//!
//! A function asks the process's [`State`] for typed handles of three kinds:
//!
//! - [`Runs`] holds the authentications in progress. One is called a *run*. Each request takes
//!   its run out for one round of a [`Procedure`], so only one answer ever meets it.
//! - [`Contexts`] holds what a success leaves behind, such as K_AUSF, until it is replaced,
//!   ended or expired.
//! - An [`Outbox`] holds messages until a peer has taken them, in order for each context.
//!
//! One mechanism orders all three. A run or a revocation takes a [`Generation`] from the
//! [`Clock`] when it arrives, and every record carries the generation that wrote it. A writer
//! reads the record, gives way if that is newer, and otherwise writes on the condition that the
//! record has not changed since. A context that ends leaves its generation behind for a while, so
//! that a slow run cannot bring it back.
//!
//! Under all this, `records` turns values into CBOR and has `seal` encrypt them. No function
//! calls the store itself.
//!
//! An operator's command runs beside the servers, and has no `State`. It opens records with a
//! `keyring`, picks those of a subscriber with `sought`, and changes them through an `editor`.

mod clock;
mod contexts;
mod courier;
mod dispatch;
#[cfg(feature = "cli")]
mod editor;
mod handle;
mod instances;
#[cfg(feature = "cli")]
mod keyring;
mod lanes;
mod local_runs;
mod manifest;
mod outbox;
pub(crate) mod outcome;
mod pinned;
mod queue;
mod records;
mod reseal;
mod right;
mod run_id;
mod run_reserves;
mod run_table;
mod runs;
mod seal;
mod seed;
#[cfg(feature = "cli")]
mod sought;
mod stored_runs;
mod unanswered;
mod unattended;
#[cfg(feature = "cli")]
mod verifier;

pub(crate) use clock::{Clock, Generation, Ordered};
pub(crate) use contexts::{Change, Contexts};
pub(crate) use courier::{Attempt, Courier, Delivery};
#[cfg(feature = "cli")]
pub(crate) use editor::Editor;
pub(crate) use handle::State;
#[cfg(feature = "cli")]
pub(crate) use keyring::{Keyring, Opened};
#[cfg(feature = "cli")]
pub(crate) use manifest::{UNFINISHED, is_unfinished};
pub(crate) use outbox::Outbox;
pub(crate) use pinned::Pinned;
pub(crate) use records::Stored;
pub(crate) use right::Right;
pub(crate) use run_id::{RunId, name_of};
pub(crate) use run_table::RunLimits;
pub(crate) use runs::{Next, Procedure, Runs};
#[cfg(feature = "cli")]
pub(crate) use sought::Sought;
pub(crate) use unanswered::{Described, LOOPING, Reported};
#[cfg(feature = "cli")]
pub(crate) use verifier::Verifier;
