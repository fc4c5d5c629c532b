//! The cases, in a file for each procedure.
//!
//! A file opens with its table (see the `cases!` macro), and goes on with the steps that its cases
//! share and a function for each case. It starts with `use super::prelude::*`, and calls its trial
//! `t`. A function that a probe uses too is visible to the rest of `conform`.

pub(super) mod aanf;
mod advice;
pub(super) mod aka;
mod akma_features;
mod catalogue;
pub(super) mod diameter;
mod disasters;
pub(super) mod eap;
mod errors;
pub(super) mod interworking;
pub(super) mod nef;
pub(super) mod nrf;
pub(super) mod nssaaf;
mod prelude;
mod private;
mod prose;
pub(super) mod protection;
mod samples;
mod sbi;
mod security;
pub(super) mod subscribers;
mod support;
mod uav_events;

pub(super) use self::catalogue::all;
