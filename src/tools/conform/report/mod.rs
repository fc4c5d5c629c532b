//! What a session found, and the files that say so.
//!
//! A [`Report`] is plain data whose text is already safe to print. Each [`Format`] renders it, and
//! escapes it for its own syntax.

mod file;
mod findings;
mod html;
mod junit;
mod markup;

pub(crate) use self::file::{Format, ReportFile};
pub(super) use self::findings::Outcome;
pub(crate) use self::findings::{Report, Verdict};
