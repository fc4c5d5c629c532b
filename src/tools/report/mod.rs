//! What the reports of `conform` and `inspect` have in common.
//!
//! Text from a peer first goes through [`printable`] or [`printable_body`], which hide its keys and
//! bound its length. Each format then escapes it for its own syntax, and a [`ReportFile`] appears
//! whole or not at all.

mod file;
pub(crate) mod junit;
mod markup;
mod redact;

pub(crate) use self::file::{Format, ReportFile, WriteError};
pub(crate) use self::markup::{PageHead, escaped};
pub(crate) use self::redact::{escape, fingerprint, printable, printable_body, truncate};
