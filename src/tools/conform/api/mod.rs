//! Tests the producer of any API for what its OpenAPI file and TS 29.500 require.
//!
//! Nothing is known of what the API means. `model` makes one sound request for each operation from
//! the file, and the `cases` spoil those. The answer to a spoilt request counts only if it differs
//! from the answer to the sound one, because a target may refuse both for a reason of its own.

mod cases;
mod client;
mod draft;
mod model;
mod plan;
mod sheet;
mod spoil;
mod suite;
mod values;

pub(crate) use self::cases::catalogue;
pub(crate) use self::plan::ApiPlan;
pub(super) use self::suite::Suite;
