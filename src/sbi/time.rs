//! The forms that time takes on the wire.

use std::cell::RefCell;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::HeaderValue;
use jiff::Timestamp;

/// Reads a `DateTime` (RFC 3339).
pub(crate) fn parse(text: &str) -> Option<SystemTime> {
    text.parse::<Timestamp>().ok()?.try_into().ok()
}

/// Writes a `DateTime`, to the millisecond.
#[cfg(feature = "node")]
pub(crate) fn format(time: SystemTime) -> String {
    const PRINTER: jiff::fmt::temporal::DateTimePrinter =
        jiff::fmt::temporal::DateTimePrinter::new().precision(Some(3));
    PRINTER.timestamp_to_string(&Timestamp::try_from(time).unwrap_or(Timestamp::MAX))
}

/// The time since 1970.
pub(crate) fn unix() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// The last result of a conversion. Under load, many messages in a row have the same time.
type Latest<From, To> = RefCell<Option<(From, To)>>;

fn again<From, Given, To: Clone>(
    latest: &Latest<From, To>,
    given: &Given,
    convert: impl FnOnce() -> Option<To>,
) -> Option<To>
where
    Given: PartialEq<From> + ToOwned<Owned = From> + ?Sized,
{
    let mut latest = latest.borrow_mut();
    if !latest.as_ref().is_some_and(|(from, _)| given == from) {
        *latest = Some((given.to_owned(), convert()?));
    }
    latest.as_ref().map(|(_, to)| to.clone())
}

/// Now, as `Date` has it.
pub(super) fn date() -> Option<HeaderValue> {
    thread_local!(static LATEST: Latest<u64, HeaderValue> = const { RefCell::new(None) });
    let now = unix();
    let write = || {
        let mut date = HeaderValue::try_from(httpdate::fmt_http_date(UNIX_EPOCH + now)).ok()?;
        // Keeps it out of HPACK's table (RFC 7541 6.2.3). Within a minute past dates would fill
        // that, and h2 compares the date of each response with every one.
        date.set_sensitive(true);
        Some(date)
    };
    LATEST.with(|latest| again(latest, &now.as_secs(), write))
}

/// Now, as `3gpp-Sbi-Sender-Timestamp` has it: an HTTP date with milliseconds (TS 29.500 5.2.3.3.2).
pub(super) fn sender_timestamp() -> Option<HeaderValue> {
    thread_local!(static LATEST: Latest<u128, HeaderValue> = const { RefCell::new(None) });
    let now = unix();
    let write = || {
        let date = httpdate::fmt_http_date(UNIX_EPOCH + now);
        format!("{}.{:03} GMT", date.trim_end_matches(" GMT"), now.subsec_millis()).try_into().ok()
    };
    LATEST.with(|latest| again(latest, &now.as_millis(), write))
}

pub(super) fn parse_sender_timestamp(text: &str) -> Option<SystemTime> {
    thread_local!(static LATEST: Latest<String, SystemTime> = const { RefCell::new(None) });
    let (date, millis) = text.strip_suffix(" GMT")?.rsplit_once('.')?;
    let millis = Duration::from_millis(millis.parse::<u16>().ok()?.into());
    let read = || httpdate::parse_http_date(&[date, " GMT"].concat()).ok();
    LATEST.with(|latest| again(latest, date, read))?.checked_add(millis)
}
