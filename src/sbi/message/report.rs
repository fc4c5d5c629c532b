//! Reports of load and overload: `3gpp-Sbi-Lci` and `3gpp-Sbi-Oci` (TS 29.500 5.2.3.2.9,
//! 5.2.3.2.10).

use std::time::{Duration, UNIX_EPOCH};

use http::HeaderValue;
use jiff::fmt::rfc2822::DateTimeParser;

/// One element of either header.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::sbi) struct Report {
    /// When it was made, in seconds since 1970. Only a later report replaces it.
    pub(in crate::sbi) timestamp: u64,
    /// The load, or the share of their requests that consumers are to hold back.
    pub(in crate::sbi) percent: u8,
    /// How long a report of overload holds. One of load has no such period.
    pub(in crate::sbi) validity: Option<Duration>,
    pub(in crate::sbi) scope: Scope,
}

/// What a report is about, from the finest scope to the coarsest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sbi) enum Scope {
    ServiceInstance,
    ServiceSet,
    Instance,
    Set,
    /// An SCP or a SEPP on the way.
    Proxy,
}

impl Report {
    /// The well-formed elements of a header. Those about certain slices and DNNs are left out, as
    /// they concern an SMF's sessions.
    pub(in crate::sbi) fn all_in(header: &str) -> impl Iterator<Item = Self> {
        split_unquoted(header, ',').filter_map(Self::parse)
    }

    fn parse(element: &str) -> Option<Self> {
        static DATES: DateTimeParser = DateTimeParser::new().relaxed_weekday(true);
        let mut timestamp = None;
        let mut percent = None;
        let mut validity = None;
        let mut scope = None;
        for parameter in split_unquoted(element, ';') {
            let (name, value) = parameter.split_once(':')?;
            let value = value.trim();
            match name.trim().to_ascii_lowercase().as_str() {
                "timestamp" => timestamp = DATES.parse_timestamp(value.trim_matches('"')).ok(),
                "load-metric" | "overload-reduction-metric" => {
                    percent = value.strip_suffix('%')?.parse().ok();
                }
                "period-of-validity" => validity = value.strip_suffix('s')?.parse().ok(),
                "s-nssai" | "dnn" => return None,
                other => scope = scope.or(Scope::named(other)),
            }
        }
        Some(Self {
            timestamp: timestamp?.as_second().try_into().ok()?,
            percent: percent.filter(|percent| *percent <= 100)?,
            validity: validity.map(Duration::from_secs),
            scope: scope?,
        })
    }

    /// Writes the report as one about this NF instance.
    pub(in crate::sbi) fn about(&self, instance_id: &str) -> Option<HeaderValue> {
        let date = httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_secs(self.timestamp));
        let percent = self.percent;
        let metric = match self.validity.map(|validity| validity.as_secs()) {
            Some(seconds) => {
                format!("Period-of-Validity: {seconds}s; Overload-Reduction-Metric: {percent}%")
            }
            None => format!("Load-Metric: {percent}%"),
        };
        format!("Timestamp: \"{date}\"; {metric}; NF-Instance: {instance_id}").try_into().ok()
    }
}

impl Scope {
    /// Later releases write `NFC-` for the scopes of a consumer that takes notifications.
    fn named(name: &str) -> Option<Self> {
        match name.strip_prefix("nfc-").or(name.strip_prefix("nf-")).unwrap_or(name) {
            "service-instance" | "callback-uri" => Some(Self::ServiceInstance),
            "service-set" => Some(Self::ServiceSet),
            "instance" => Some(Self::Instance),
            "set" => Some(Self::Set),
            "scp-fqdn" | "sepp-fqdn" => Some(Self::Proxy),
            _ => None,
        }
    }
}

fn split_unquoted(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    text.split(move |character| {
        is_quoted ^= character == '"';
        character == separator && !is_quoted
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const DATE: &str = r#"Timestamp: "Sun, 09 Sep 2001 01:46:40 GMT""#;
    const ID: &str = "3fa85f64-5717-4562-b3fc-2c963f66afa6";

    #[test]
    fn reports_are_written_and_read_in_the_standards_form() {
        for (validity, metric) in [
            (None, "Load-Metric: 35%"),
            (Some(3), "Period-of-Validity: 3s; Overload-Reduction-Metric: 35%"),
        ] {
            let validity = validity.map(Duration::from_secs);
            let report =
                Report { timestamp: 1_000_000_000, percent: 35, validity, scope: Scope::Instance };
            let text = format!("{DATE}; {metric}; NF-Instance: {ID}");
            assert_eq!(report.about(ID).unwrap(), text);
            assert_eq!(Vec::from_iter(Report::all_in(&text)), [report]);
        }
    }

    #[test]
    fn each_element_of_a_list_stands_or_falls_alone() {
        let header = [
            format!("{DATE}; Load-Metric: 101%; NF-Instance: {ID}"),
            format!("{DATE}; Load-Metric: 1%; NF-Service-Instance: a; NF-Inst: {ID}"),
            format!("{DATE}; Load-Metric: 2%; NF-Instance: {ID}; S-NSSAI: a; DNN: b"),
            format!("{DATE}; Load-Metric: 3%"),
            format!("Timestamp: \"soon\"; Load-Metric: 4%; NF-Instance: {ID}"),
            format!("{DATE}; load-metric: 5%; Callback-Uri: \"http://a/b,c;d\""),
            format!("{DATE}; Load-Metric: 6%; SCP-FQDN: scp.example.org"),
        ];
        let header = header.join(", ");
        let read = Vec::from_iter(Report::all_in(&header).map(|it| (it.percent, it.scope)));
        let finest = Scope::ServiceInstance;
        assert_eq!(read, [(1, finest), (5, finest), (6, Scope::Proxy)]);
    }
}
