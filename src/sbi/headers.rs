//! Finding a header. A message has so few that looking at each is quicker than hashing the name.

use http::{HeaderMap, HeaderName};

pub(super) static MAX_RSP_TIME: HeaderName = HeaderName::from_static("3gpp-sbi-max-rsp-time");
pub(super) static TARGET_API_ROOT: HeaderName = HeaderName::from_static("3gpp-sbi-target-apiroot");
pub(super) static SENDER_TIMESTAMP: HeaderName =
    HeaderName::from_static("3gpp-sbi-sender-timestamp");

/// A header, if it is there and is text.
pub(super) fn text<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Option<&'a str> {
    headers.iter().find(|(found, _)| *found == name)?.1.to_str().ok()
}

/// The same, but slower, by a name in any case.
pub(super) fn text_named<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.iter().find(|(found, _)| found.as_str().eq_ignore_ascii_case(name))?.1.to_str().ok()
}
