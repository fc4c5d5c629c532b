//! What changed on the wire between two sets of OpenAPI files, and whom it breaks.
//!
//! A change breaks *clients* if a consumer written to the old files can fail against a producer
//! written to the new, and *servers* if an old producer can fail against a new consumer.
//!
//! The comparison walks both releases side by side, from `files` through `operations` and `schemas`
//! down to `keywords`. Each level says only whether a change narrows or widens the set of valid
//! messages. Whom that breaks follows from who sends the message, which the `Place` knows.

mod comparison;
mod effect;
mod files;
mod keywords;
mod operations;
mod pairs;
mod place;
mod report;
mod schemas;

pub(crate) use self::files::{Scope, diff};
