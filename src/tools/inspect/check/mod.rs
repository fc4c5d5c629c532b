//! Checks exchanges against the OpenAPI files of a release, whichever APIs they use.
//!
//! A release has hundreds of files, and a capture uses few. So a file is parsed when the first
//! request for its API is seen, and a schema is compiled when the first message needs it.

mod catalogue;
mod checker;
mod content;
mod endpoint;
mod parameter;

pub(super) use self::checker::{Checker, Fault, Verdict};
