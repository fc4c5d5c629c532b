//! A range of SUPIs or GPSIs (TS 29.510 6.1.6.2.9, 6.1.6.2.10).

use regex::{Regex, RegexBuilder};

/// The patterns come from a peer, so their compiled size is bounded.
const MAX_PATTERN_OCTETS: usize = 256 * 1024;

pub(crate) struct Range {
    bounds: Option<(u128, u128)>,
    pattern: Option<Regex>,
}

impl Range {
    /// `None` if the range says nothing that can be used.
    pub(crate) fn new(
        start: &Option<String>,
        end: &Option<String>,
        pattern: &Option<String>,
    ) -> Option<Self> {
        let number = |digits: &Option<String>| digits.as_ref()?.parse().ok();
        let pattern = pattern.as_ref().filter(|pattern| !pattern.is_empty()).and_then(|pattern| {
            let whole = format!("^(?:{})$", pattern.replace(r"\d", "[0-9]"));
            RegexBuilder::new(&whole).size_limit(MAX_PATTERN_OCTETS).build().ok()
        });
        let bounds = number(start).zip(number(end));
        (bounds.is_some() || pattern.is_some()).then_some(Self { bounds, pattern })
    }

    /// Bounds are for the digits of an IMSI or MSISDN, and a pattern for the whole identity.
    pub(crate) fn holds(&self, identity: &str) -> bool {
        let digits = identity.strip_prefix("imsi-").or(identity.strip_prefix("msisdn-"));
        let number = digits.and_then(|digits| digits.parse::<u128>().ok());
        self.bounds
            .zip(number)
            .is_some_and(|((start, end), number)| (start..=end).contains(&number))
            || self.pattern.as_ref().is_some_and(|pattern| pattern.is_match(identity))
    }
}
