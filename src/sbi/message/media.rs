//! Media types (TS 29.500 5.4).

pub(in crate::sbi) const JSON: &str = "application/json";
pub(in crate::sbi) const PROBLEM_JSON: &str = "application/problem+json";
pub(in crate::sbi) const HAL_JSON: &str = "application/3gppHal+json";
pub(in crate::sbi) const FORM: &str = "application/x-www-form-urlencoded";
pub(in crate::sbi) const RELATED: &str = "multipart/related";

/// Whether a `Content-Type` names this media type, whatever its case and parameters.
pub(in crate::sbi) fn is(content_type: &str, media: &str) -> bool {
    let essence = content_type.split(';').next().unwrap_or_default();
    essence.trim().eq_ignore_ascii_case(media)
}

/// Whether a `Content-Type` lies in a range such as `image/*`, or is this very media type.
pub(in crate::sbi) fn is_in(content_type: &str, range: &str) -> bool {
    let Some(kind) = range.strip_suffix("/*") else { return is(content_type, range) };
    let given = content_type.split_once('/').map(|(given, _)| given.trim());
    given.is_some_and(|given| kind == "*" || given.eq_ignore_ascii_case(kind))
}

/// Whether a `Content-Type` names a multipart body of any kind.
pub(in crate::sbi) fn is_multipart(content_type: &str) -> bool {
    is_in(content_type, "multipart/*")
}

/// Whether a `Content-Type` names JSON, or a format that is written in it (RFC 6839 3.1).
pub(in crate::sbi) fn is_json(content_type: &str) -> bool {
    let essence = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    essence == JSON || essence.ends_with("+json")
}
