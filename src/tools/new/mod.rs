//! Writes the crate of a vendor's function: its specs, the code generated from them, and the
//! vendor's own files.
//!
//! Nothing is written until the order has been checked. The vendor's files come from `templates`
//! and are written only once: from then on the crate's build script keeps `generated/` up to date.

mod create;
mod dependency;
mod error;
mod request;
mod sources;
mod specs;

pub(crate) use self::create::{Order, create};
