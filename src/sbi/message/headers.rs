//! The custom headers of TS 29.500 5.2.3 that the runtime itself handles, and how headers are read.

use http::HeaderName;
use http::header::{AsHeaderName, HeaderMap};

pub(in crate::sbi) static MAX_RSP_TIME: HeaderName =
    HeaderName::from_static("3gpp-sbi-max-rsp-time");
pub(in crate::sbi) static TARGET_API_ROOT: HeaderName =
    HeaderName::from_static("3gpp-sbi-target-apiroot");
pub(in crate::sbi) static SENDER_TIMESTAMP: HeaderName =
    HeaderName::from_static("3gpp-sbi-sender-timestamp");
pub(in crate::sbi) static MESSAGE_PRIORITY: HeaderName =
    HeaderName::from_static("3gpp-sbi-message-priority");
pub(in crate::sbi) static LCI: HeaderName = HeaderName::from_static("3gpp-sbi-lci");
pub(in crate::sbi) static OCI: HeaderName = HeaderName::from_static("3gpp-sbi-oci");

/// A header, if it is there and is text.
pub(in crate::sbi) fn text(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// The value of `name` in a list such as `a=1; b="2"`.
///
/// This is lenient, as peers leave the slash of `type=application/json` unquoted.
pub(super) fn parameter<'a>(list: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = list.split(';').filter_map(|pair| pair.split_once('='));
    let (_, value) = pairs.find(|(found, _)| found.trim().eq_ignore_ascii_case(name))?;
    Some(value.trim().trim_matches('"'))
}
