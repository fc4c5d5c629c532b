//! The forms that time takes on the wire.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::Timestamp;

/// Reads a `DateTime` (RFC 3339).
pub(crate) fn parse(text: &str) -> Option<SystemTime> {
    text.parse::<Timestamp>().ok()?.try_into().ok()
}

/// Writes a `DateTime`, to the millisecond.
#[cfg(feature = "node")]
pub(crate) fn format(time: SystemTime) -> String {
    format!("{:.3}", Timestamp::try_from(time).unwrap_or(Timestamp::MAX))
}

/// The time since 1970.
pub(crate) fn unix() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// Now, as `3gpp-Sbi-Sender-Timestamp` has it: an HTTP date with milliseconds (TS 29.500 5.2.3.3.2).
pub(super) fn sender_timestamp() -> String {
    let now = unix();
    let date = httpdate::fmt_http_date(UNIX_EPOCH + now);
    format!("{}.{:03} GMT", date.trim_end_matches(" GMT"), now.subsec_millis())
}

pub(super) fn parse_sender_timestamp(text: &str) -> Option<SystemTime> {
    let (date, millis) = text.strip_suffix(" GMT")?.rsplit_once('.')?;
    let millis = Duration::from_millis(millis.parse::<u16>().ok()?.into());
    httpdate::parse_http_date(&format!("{date} GMT")).ok()?.checked_add(millis)
}
