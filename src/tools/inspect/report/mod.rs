//! What `inspect` prints, and its report files.
//!
//! Captured text enters a report only through [`Keys`], which hides the keys in it, bounds its
//! length and escapes its control characters. Each format then escapes it for its own syntax.

mod console;
mod findings;
mod html;
mod json;
mod junit;
mod keys;
mod reports;
mod shown;

pub(crate) use self::console::Summary;
pub(crate) use self::findings::Findings;
pub(crate) use self::keys::Keys;
pub(super) use self::reports::Reports;
