//! The store's error for each failure of Redis.

use redis::RedisError;

use crate::store::error::Error;

pub(super) fn store_error(error: RedisError) -> Error {
    let reason = format!("Redis: {error}");
    if has_code(&error, "OOM") {
        Error::Full(reason)
    } else if has_code(&error, "WRONGTYPE") {
        Error::Damaged(reason)
    } else {
        Error::Unavailable(reason)
    }
}

/// Redis 6 reports a script's error as `ERR`, with the true code in the text.
fn has_code(error: &RedisError, code: &str) -> bool {
    error.code() == Some(code) || error.detail().is_some_and(|detail| detail.contains(code))
}
