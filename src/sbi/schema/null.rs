//! Reads optional members for which null is a value. In a patch it means "remove" (RFC 7396), and
//! serde by itself would take it for an absent member.

use serde::{Deserialize, Deserializer};

/// Reads an `Option<Nullable<T>>`.
pub use swagger::nullable_format::deserialize_optional_nullable as nullable;

/// Reads an `Option<T>` whose `T` can hold null itself.
pub fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    value: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(value).map(Some)
}
