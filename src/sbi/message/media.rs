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
