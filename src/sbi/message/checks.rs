//! Checks that the schemas leave out and that every function needs.

use super::api_root::split_uri;
use super::cause::Cause;
use super::problem::Problem;

/// The longest callback URI that is kept, in octets.
const MAX_URI: usize = 2048;

/// Bounds a value that is kept, or that must fit a length field.
pub(crate) fn check_size(
    pointer: &str,
    size: usize,
    limit: usize,
    cause: Cause,
) -> Result<(), Problem> {
    if size > limit {
        return Err(cause.at(pointer, format!("must have a length of at most {limit}")));
    }
    Ok(())
}

/// Checks a callback URI. One that cannot be used is better refused now than when it is needed.
pub(crate) fn check_callback(pointer: &str, uri: Option<&str>) -> Result<(), Problem> {
    let Some(uri) = uri else { return Ok(()) };
    check_size(pointer, uri.len(), MAX_URI, Cause::OptionalIeIncorrect)?;
    if split_uri(uri).is_none() {
        return Err(Cause::OptionalIeIncorrect.at(pointer, "must be an absolute http or https URI"));
    }
    Ok(())
}

/// Collects `items` for an optional list, which the schemas want left out rather than empty.
pub(crate) fn some_if_any<T>(items: impl IntoIterator<Item = T>) -> Option<Vec<T>> {
    Some(Vec::from_iter(items)).filter(|list| !list.is_empty())
}
