//! Turns an operation into a trait method, and into all that the runtime is told about it.
//!
//! Nothing may be lost in silence. So the steps do not look things up in the operation: they take
//! them out of it, and whatever remains at the end is named in the report. See [`ledger`].

mod callbacks;
mod content;
mod group;
mod ledger;
mod method;
mod parameters;
mod replies;
mod security;
mod translator;

pub use callbacks::{Callback, Callbacks};
pub use group::Group;
pub use ledger::{left_out, leftovers};
pub use method::{Source, translate};
