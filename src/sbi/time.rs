//! The forms that time takes on the wire.

use std::cell::RefCell;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::header::{HeaderValue, InvalidHeaderValue};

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
pub(super) fn sender_timestamp() -> Result<HeaderValue, InvalidHeaderValue> {
    thread_local! {
        static LATEST: RefCell<(u128, HeaderValue)> =
            const { RefCell::new((0, HeaderValue::from_static(""))) };
    }
    let now = unix();
    LATEST.with_borrow_mut(|(millis, value)| {
        if *millis != now.as_millis() {
            let date = httpdate::fmt_http_date(UNIX_EPOCH + now);
            let text = format!("{}.{:03} GMT", date.trim_end_matches(" GMT"), now.subsec_millis());
            (*millis, *value) = (now.as_millis(), text.try_into()?);
        }
        Ok(value.clone())
    })
}

pub(super) fn parse_sender_timestamp(text: &str) -> Option<SystemTime> {
    let (date, millis) = text.strip_suffix(" GMT")?.rsplit_once('.')?;
    let millis = Duration::from_millis(millis.parse::<u16>().ok()?.into());
    httpdate::parse_http_date(&[date, " GMT"].concat()).ok()?.checked_add(millis)
}
