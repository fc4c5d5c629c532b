//! What a session found, and the files that say so.
//!
//! A [`Report`] is plain data whose text is already safe to print. Each format renders it, and
//! escapes it for its own syntax.

mod file;
mod findings;
mod html;
mod junit;

pub(super) use self::file::write;
pub(super) use self::findings::Outcome;
pub(crate) use self::findings::{Report, Verdict};
