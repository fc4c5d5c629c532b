//! What a session found, and the files that say so.
//!
//! A [`Report`] is plain data whose text is already safe to print. Each format renders it, and
//! escapes it for its own syntax. The [`Mask`] is laid over the finished text, so that no field can
//! be forgotten.

mod baseline;
mod file;
mod findings;
mod html;
mod junit;
mod mask;
mod summary;

pub(super) use self::baseline::Baseline;
pub(super) use self::file::write;
pub(super) use self::findings::{Finding, some_of};
pub(super) use self::mask::Mask;
pub(super) use self::summary::Doubt;
pub(crate) use self::summary::{Conclusion, Report};
