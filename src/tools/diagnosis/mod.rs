//! Finds out why a run of AKA failed, by recomputing it from the subscriber's keys.
//!
//! A tool fills in a [`Seen`] with whatever it saw of one challenge, and [`diagnose`] compares each
//! value with the right one, in the order in which they are made. At the first that differs, it
//! tries the mistakes that people make until one gives the value that was seen. There is no I/O.

mod finding;
mod names;
mod recompute;
mod seen;
#[cfg(test)]
mod tests;

pub(crate) use self::finding::{Diagnosis, Party};
pub(crate) use self::recompute::diagnose;
pub(crate) use self::seen::Seen;
