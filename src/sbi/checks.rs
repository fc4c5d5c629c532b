//! Checks that the schemas leave out and that every function needs.

use super::{Cause, Problem, split_uri};

const MAX_URI: usize = 2048;

/// Bounds a value that is kept, or that must fit a length field.
pub(crate) fn check_size(
    pointer: &str,
    size: usize,
    limit: usize,
    cause: Cause,
) -> Result<(), Problem> {
    match size <= limit {
        true => Ok(()),
        false => Err(cause.at(pointer, format!("must have a length of at most {limit}"))),
    }
}

/// A callback that cannot be used is better refused now than found out when it is needed.
pub(crate) fn check_callback(pointer: &str, uri: Option<&str>) -> Result<(), Problem> {
    let Some(uri) = uri else { return Ok(()) };
    check_size(pointer, uri.len(), MAX_URI, Cause::OptionalIeIncorrect)?;
    split_uri(uri).map(drop).ok_or_else(|| {
        Cause::OptionalIeIncorrect.at(pointer, "must be an absolute http or https URI")
    })
}

/// The schemas want a list left out, not empty.
pub(crate) fn some_if_any<T>(items: impl IntoIterator<Item = T>) -> Option<Vec<T>> {
    Some(Vec::from_iter(items)).filter(|list| !list.is_empty())
}
