//! The forms that time takes on the wire.

use std::cell::RefCell;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::HeaderValue;
use jiff::Timestamp;
use jiff::fmt::temporal::DateTimePrinter;

/// Reads a `DateTime` (RFC 3339).
pub(crate) fn parse(text: &str) -> Option<SystemTime> {
    text.parse::<Timestamp>().ok()?.try_into().ok()
}

/// Writes a `DateTime`, to the millisecond.
pub(crate) fn format(time: SystemTime) -> String {
    const PRINTER: DateTimePrinter = DateTimePrinter::new().precision(Some(3));
    PRINTER.timestamp_to_string(&Timestamp::try_from(time).unwrap_or(Timestamp::MAX))
}

/// The time since 1970.
pub(crate) fn unix() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// The same in whole seconds, as certificates count it.
pub(crate) fn unix_seconds() -> i64 {
    unix().as_secs() as i64
}

/// Writes seconds since 1970 as a date and time for the operator.
pub(crate) fn date(seconds: i64) -> String {
    Timestamp::from_second(seconds).map(|it| it.to_string()).unwrap_or_default()
}

thread_local! {
    /// The timestamp that was written last, by its millisecond since 1970.
    ///
    /// Under load many messages in a row have the same time. Remembering it, here and in
    /// [`LAST_READ`], saves 2% of the instructions of an authentication.
    static LAST_WRITTEN: RefCell<Option<(u128, HeaderValue)>> = const { RefCell::new(None) };

    /// The date that was read last, to the second, and what it means.
    static LAST_READ: RefCell<Option<(String, SystemTime)>> = const { RefCell::new(None) };
}

/// Writes a `3gpp-Sbi-Sender-Timestamp`, which is an HTTP date with milliseconds
/// (TS 29.500 5.2.3.3.2). `now` is the time since 1970.
pub(super) fn sender_timestamp(now: Duration) -> Option<HeaderValue> {
    LAST_WRITTEN.with_borrow_mut(|last| {
        if let Some((millis, value)) = last
            && *millis == now.as_millis()
        {
            return Some(value.clone());
        }
        let date = httpdate::fmt_http_date(UNIX_EPOCH + now);
        let text = format!("{}.{:03} GMT", date.trim_end_matches(" GMT"), now.subsec_millis());
        let value = HeaderValue::try_from(text).ok()?;
        *last = Some((now.as_millis(), value.clone()));
        Some(value)
    })
}

/// Reads a `3gpp-Sbi-Sender-Timestamp`.
pub(super) fn parse_sender_timestamp(text: &str) -> Option<SystemTime> {
    let (date, millis) = text.strip_suffix(" GMT")?.rsplit_once('.')?;
    let millis = Duration::from_millis(millis.parse::<u16>().ok()?.into());
    parse_date(date)?.checked_add(millis)
}

/// Reads an HTTP date that lacks its final ` GMT`.
fn parse_date(date: &str) -> Option<SystemTime> {
    LAST_READ.with_borrow_mut(|last| {
        if let Some((text, time)) = last
            && text == date
        {
            return Some(*time);
        }
        let time = httpdate::parse_http_date(&format!("{date} GMT")).ok()?;
        *last = Some((date.to_owned(), time));
        Some(time)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sender_timestamps_are_read_as_they_were_written() {
        for (millis, text) in [
            (1_000_000_000_007, "Sun, 09 Sep 2001 01:46:40.007 GMT"),
            (1_000_000_000_007, "Sun, 09 Sep 2001 01:46:40.007 GMT"),
            (1_000_000_000_008, "Sun, 09 Sep 2001 01:46:40.008 GMT"),
            (1_000_000_001_008, "Sun, 09 Sep 2001 01:46:41.008 GMT"),
        ] {
            let now = Duration::from_millis(millis);
            assert_eq!(sender_timestamp(now).unwrap(), text);
            assert_eq!(parse_sender_timestamp(text), Some(UNIX_EPOCH + now));
        }
    }
}
