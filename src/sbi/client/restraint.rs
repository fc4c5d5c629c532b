//! What one peer has said of its load, and which requests are held back for that (TS 29.500 6.4).
//!
//! A peer asks for less in three ways, and the strictest counts: with `3gpp-Sbi-Oci`, with
//! `Retry-After`, or simply by refusing.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use http::header::RETRY_AFTER;
use http::{HeaderMap, HeaderValue, StatusCode};
use tokio::time::Instant;

use crate::sbi::message::headers::{self, LCI, OCI};
use crate::sbi::message::{Class, Report, Scope};

/// A peer is believed only so far, since it cannot take back its word while it gets no requests.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_VALIDITY: Duration = Duration::from_secs(3600);

/// A load that has not been repeated for so long is forgotten, and its peer gets its share again.
const LOAD_LIFETIME: Duration = Duration::from_secs(60);

/// A peer that refuses gets this many times what it accepts (TS 29.500 Annex A), and some probes.
const OFFERS_PER_ACCEPTANCE: f64 = 2.;
const PROBES: f64 = 10.;

/// How fast refusals are forgotten. After this long without any, the peer has recovered.
const MEMORY: Duration = Duration::from_secs(1);

/// Urgent requests are held back only once this many others should have been, and none came.
const URGENT_DEBT: f64 = 20.;

#[derive(Default)]
pub(super) struct Restraint {
    /// The headers that were read last. The same again need not be parsed.
    last_oci: Option<HeaderValue>,
    last_lci: Option<HeaderValue>,
    overloads: BTreeMap<Scope, Held>,
    loads: BTreeMap<Scope, Held>,
    pause: Option<Pause>,
    refusals: Option<Refusals>,
    /// How many requests should have been held back, and have not been yet.
    debt: f64,
}

struct Held {
    report: Report,
    until: Instant,
}

struct Pause {
    until: Instant,
    /// A 429 forbids any request (TS 29.500 6.4.2.3), where a 503 only estimates a recovery.
    spares_runs: bool,
}

/// The recent traffic to a peer that refuses. The counts fade with time.
struct Refusals {
    latest: Instant,
    counted: Instant,
    offered: f64,
    accepted: f64,
}

impl Restraint {
    /// Decides on one request. Over time the share that was asked for is held back, which is the
    /// loss algorithm of TS 29.500 6.4.3.5.2, and it is taken from the lowest classes first.
    pub(super) fn allows(&mut self, class: Class, now: Instant) -> bool {
        let is_continuing = class == Class::Continuing;
        if let Some(pause) = &self.pause
            && now < pause.until
        {
            return is_continuing && pause.spares_runs;
        }
        let reported = f64::from(self.reduction(now)) / 100.;
        // A run that is not begun sends no further requests, so those fall by the same share.
        if is_continuing || reported >= 1. {
            return reported < 1.;
        }
        self.refusals.take_if(|refusals| now >= refusals.latest + MEMORY);
        let share = reported.max(self.refusals.as_mut().map_or(0., |it| it.offer(now)));
        if share == 0. {
            self.debt = 0.;
            return true;
        }
        self.debt += share;
        let bearable = match class {
            Class::Deferrable => 0.,
            Class::Ordinary => 1.,
            Class::Urgent | Class::Continuing => URGENT_DEBT,
        };
        if self.debt < bearable {
            return true;
        }
        self.debt -= 1.;
        false
    }

    /// The finest scope counts (TS 29.500 6.4.3.4.1), unless a proxy on the way asks for more.
    fn reduction(&self, now: Instant) -> u8 {
        let mut valid = self.overloads.values().filter(|held| now < held.until);
        let finest = valid.next().map_or(0, |held| held.report.percent);
        let proxy = valid.find(|held| held.report.scope == Scope::Proxy);
        finest.max(proxy.map_or(0, |held| held.report.percent))
    }

    /// The peer's own load in percent, if it is known.
    pub(super) fn load(&self, now: Instant) -> Option<u8> {
        let mut own = self.loads.values().filter(|held| held.report.scope != Scope::Proxy);
        own.find(|held| now < held.until).map(|held| held.report.percent)
    }

    pub(super) fn note_reply(&mut self, status: StatusCode, headers: &HeaderMap, now: Instant) {
        for report in news(headers.get_all(&OCI), &mut self.last_oci) {
            let validity = report.validity.unwrap_or_default().min(LONGEST_VALIDITY);
            hold(&mut self.overloads, report, now, validity);
        }
        for report in news(headers.get_all(&LCI), &mut self.last_lci) {
            hold(&mut self.loads, report, now, LOAD_LIFETIME);
        }
        if headers.contains_key(&LCI) {
            for held in self.loads.values_mut() {
                held.until = now + LOAD_LIFETIME;
            }
        }

        if !is_refusal(status) {
            if let Some(refusals) = &mut self.refusals {
                refusals.accepted += 1.;
            }
            return;
        }
        let first = Refusals { latest: now, counted: now, offered: 1., accepted: 0. };
        self.refusals.get_or_insert(first).latest = now;
        // A 503 that comes with a reduction says that the rest of the traffic is welcome.
        let spares_runs = status == StatusCode::SERVICE_UNAVAILABLE;
        if !(spares_runs && self.reduction(now) > 0)
            && let Some(wait) = retry_after(headers)
        {
            let pause = Pause { until: now + wait.min(LONGEST_PAUSE), spares_runs };
            if self.pause.as_ref().is_none_or(|earlier| earlier.until < pause.until) {
                self.pause = Some(pause);
            }
        }
    }

    /// From a peer that has been refusing, a time-out is one more refusal (TS 29.500 6.4.2.2).
    pub(super) fn note_time_out(&mut self, now: Instant) {
        if let Some(refusals) = &mut self.refusals {
            refusals.latest = now;
        }
    }

    /// Whether anything that the peer has said still has an effect.
    pub(super) fn matters(&self, now: Instant) -> bool {
        self.overloads.values().chain(self.loads.values()).any(|held| now < held.until)
            || self.pause.as_ref().is_some_and(|pause| now < pause.until)
            || self.refusals.as_ref().is_some_and(|refusals| now < refusals.latest + MEMORY)
    }
}

impl Refusals {
    /// Counts a request that is wanted, and returns the share of such to hold back.
    fn offer(&mut self, now: Instant) -> f64 {
        let fading = (-(now - self.counted).div_duration_f64(MEMORY)).exp();
        self.counted = now;
        self.offered = self.offered * fading + 1.;
        self.accepted *= fading;
        (1. - (OFFERS_PER_ACCEPTANCE * self.accepted + PROBES) / self.offered).max(0.)
    }
}

pub(super) fn is_refusal(status: StatusCode) -> bool {
    matches!(status, StatusCode::SERVICE_UNAVAILABLE | StatusCode::TOO_MANY_REQUESTS)
}

/// The reports in the headers of one name, unless that is one header and the same as the last.
fn news(all: http::header::GetAll<'_, HeaderValue>, last: &mut Option<HeaderValue>) -> Vec<Report> {
    let Some(first) = all.iter().next() else { return Vec::new() };
    if last.as_ref() == Some(first) && all.iter().nth(1).is_none() {
        return Vec::new();
    }
    // A clone would keep the whole buffer of the connection alive.
    *last = HeaderValue::from_bytes(first.as_bytes()).ok();
    all.iter().filter_map(|value| value.to_str().ok()).flat_map(Report::all_in).collect()
}

/// Keeps a report if it is later than the one for its scope (TS 29.500 6.4.3.4.2). Once that has
/// run out an earlier one is taken too, as the peer's clock may have been set back.
fn hold(held: &mut BTreeMap<Scope, Held>, report: Report, now: Instant, validity: Duration) {
    let is_news = held.get(&report.scope).is_none_or(|old| {
        report.timestamp > old.report.timestamp
            || (now >= old.until && report.timestamp < old.report.timestamp)
    });
    if is_news {
        held.insert(report.scope, Held { report, until: now + validity });
    }
}

/// `Retry-After` is a number of seconds, or a date (RFC 9110 10.2.3).
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers::text(headers, &RETRY_AFTER)?.trim();
    match text.parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn overload(timestamp: u64, percent: u8) -> HeaderMap {
        let validity = Some(10 * SECOND);
        let report = Report { timestamp, percent, validity, scope: Scope::Instance };
        HeaderMap::from_iter([(OCI.clone(), report.about("1").unwrap())])
    }

    fn allowed_of_100(restraint: &mut Restraint, class: Class, now: Instant) -> usize {
        (0..100).filter(|_| restraint.allows(class, now)).count()
    }

    #[test]
    fn a_reduction_holds_until_a_later_report_or_the_end_of_its_validity() {
        let now = Instant::now();
        let mut restraint = Restraint::default();
        for (timestamp, percent, allowed) in [(5, 25, 75), (5, 50, 75), (4, 0, 75), (6, 50, 50)] {
            restraint.note_reply(StatusCode::OK, &overload(timestamp, percent), now);
            assert_eq!(allowed_of_100(&mut restraint, Class::Ordinary, now), allowed);
        }
        restraint.note_reply(StatusCode::OK, &overload(6, 50), now + 9 * SECOND);
        assert_eq!(allowed_of_100(&mut restraint, Class::Ordinary, now + 10 * SECOND), 100);
    }

    #[test]
    fn the_lowest_classes_are_held_back_first() {
        let now = Instant::now();
        let mut restraint = Restraint::default();
        restraint.note_reply(StatusCode::OK, &overload(1, 50), now);
        for (lower, higher) in
            [(Class::Deferrable, Class::Ordinary), (Class::Ordinary, Class::Urgent)]
        {
            for _ in 0..100 {
                assert!(restraint.allows(higher, now));
                assert!(!restraint.allows(lower, now));
            }
        }
        assert_eq!(allowed_of_100(&mut restraint, Class::Continuing, now), 100);
        assert!(allowed_of_100(&mut restraint, Class::Urgent, now) < 75);
    }

    #[test]
    fn retry_after_is_a_pause_of_at_most_a_minute() {
        let now = Instant::now();
        let tomorrow = httpdate::fmt_http_date(SystemTime::now() + 86_400 * SECOND);
        for (status, value, seconds) in [(503, "5", 5), (429, "5", 5), (503, &tomorrow, 60)] {
            let headers = HeaderMap::from_iter([(RETRY_AFTER, value.parse().unwrap())]);
            let mut restraint = Restraint::default();
            restraint.note_reply(status.try_into().unwrap(), &headers, now);
            let end = now + seconds * SECOND;
            assert!(!restraint.allows(Class::Urgent, end - SECOND));
            assert_eq!(restraint.allows(Class::Continuing, now), status == 503);
            assert_eq!(allowed_of_100(&mut restraint, Class::Ordinary, end), 100);
        }
    }

    #[test]
    fn a_peer_that_refuses_gets_little_and_everything_again_soon_after_it_recovers() {
        let mut now = Instant::now();
        let mut restraint = Restraint::default();
        let sent_of_1000 = [503, 503, 503, 200, 200].map(|status| {
            let mut sent = 0;
            for _ in 0..1000 {
                now += SECOND / 1000;
                if restraint.allows(Class::Ordinary, now) {
                    restraint.note_reply(status.try_into().unwrap(), &HeaderMap::new(), now);
                    sent += 1;
                }
            }
            sent
        });
        assert!(sent_of_1000[0] < 100 && (5..20).contains(&sent_of_1000[2]), "{sent_of_1000:?}");
        assert_eq!(sent_of_1000[4], 1000);
    }
}
