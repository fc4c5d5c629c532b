//! What changed on the wire between two sets of OpenAPI files, and whom it breaks.
//!
//! A change breaks *clients* if a consumer written to the old files can fail against a producer
//! written to the new, and *servers* if an old producer can fail against a new consumer.
//!
//! The comparison walks both releases side by side, from `files` through `operations` and
//! `messages` to `schemas` and their `keywords`. Each level says only whether a change narrows or
//! widens the set of valid messages. Whom that breaks follows from who sends the message, which the
//! `Place` knows.
//!
//! The walk never follows a `$ref` to a schema at once. It puts the two schemas in a queue, unless
//! they have been there before. So cycles end, a long chain needs no stack, and the time is in
//! proportion to the files.

mod callbacks;
mod comparison;
mod effect;
mod files;
mod format;
mod keywords;
mod messages;
mod operations;
mod pairs;
mod place;
mod reach;
mod release;
mod report;
mod schemas;
mod security;
mod servers;
mod shape;

pub(crate) use self::files::{Scope, diff};
pub(crate) use self::format::Format;
