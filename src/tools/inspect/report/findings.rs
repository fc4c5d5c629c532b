//! The sums over a capture, and a bounded number of examples.

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

use hashbrown::HashMap;
use serde::Serialize;

use super::keys::Keys;
use super::shown::{ShownAuthentication, timestamp};
use crate::excerpt::excerpt;
use crate::tools::inspect::check::{Fault, Verdict};
use crate::tools::inspect::follow::{Authentication, Cause, Outcome};
use crate::tools::inspect::record::Record;
use crate::tools::inspect::wire::Totals;

/// How many distinct faults, and how many unchecked APIs, are told apart.
const MAX_FAULTS: usize = 500;
const MAX_UNCHECKED: usize = 40;

/// How many authentications are kept with their ladders: of each cause, and of those with none.
const MAX_EXAMPLES: u64 = 50;

const OTHER: &str = "others";

/// One fault, however often it occurs.
#[derive(Serialize)]
pub(super) struct DistinctFault {
    pub(super) operation: String,
    /// The message that has it, such as "request" or "201 response".
    pub(super) of: String,
    pub(super) text: String,
    pub(super) count: u64,
    /// The frame, the exchange and the sender of the first message that has it.
    pub(super) frame: u64,
    pub(super) exchange: u64,
    pub(super) sender: String,
}

/// Something that could not be read or checked.
#[derive(Serialize)]
pub(super) struct Limit {
    pub(super) text: String,
    pub(super) count: u64,
    pub(super) frame: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) connection: Option<String>,
}

impl Limit {
    /// How often it happened, and where first.
    pub(super) fn place(&self) -> String {
        let place = occurrences(self.count, self.frame);
        match &self.connection {
            Some(connection) => format!("{place}, between {connection}"),
            None => place,
        }
    }
}

pub(super) fn occurrences(count: u64, frame: u64) -> String {
    match count {
        1 => format!("in frame {frame}"),
        _ => format!("{count} times, first in frame {frame}"),
    }
}

/// A number with its noun.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) struct Findings {
    pub(super) capture: String,
    /// What the messages were checked against.
    pub(super) specs: String,
    has_own_specs: bool,
    pub(super) has_subscribers: bool,
    pub(super) keys: Keys,
    pub(super) packets: u64,
    pub(super) connections: u64,
    /// The times of the first and the last packet.
    pub(super) span: Option<(String, String)>,
    pub(super) exchanges: u64,
    pub(super) without_response: u64,
    pub(super) faulty: u64,
    /// How many exchanges were checked against each operation.
    pub(super) operations: HashMap<Rc<str>, u64>,
    /// How many exchanges no file describes, and the frame of the first, by the start of the path.
    unchecked: HashMap<String, (u64, u64)>,
    /// They are in the order in which they were first seen.
    pub(super) faults: Vec<DistinctFault>,
    fault_index: HashMap<String, usize>,
    pub(super) outcomes: BTreeMap<Outcome, u64>,
    pub(super) recomputed: u64,
    /// How many authentications have each cause.
    pub(super) causes: BTreeMap<&'static str, u64>,
    /// How many have each outcome with each cause.
    kinds: BTreeMap<(Outcome, Option<&'static str>), u64>,
    pub(super) examples: Vec<ShownAuthentication>,
    pub(super) limits: Vec<Limit>,
}

impl Findings {
    pub(in crate::tools::inspect) fn new(
        capture: &Path,
        specs: Option<&Path>,
        has_subscribers: bool,
        keys: Keys,
    ) -> Self {
        let name = |path: &Path| Keys::Shown.line(&path.to_string_lossy());
        Self {
            capture: name(capture),
            specs: specs.map_or_else(|| "the built-in OpenAPI files".to_owned(), name),
            has_own_specs: specs.is_some(),
            has_subscribers,
            keys,
            packets: 0,
            connections: 0,
            span: None,
            exchanges: 0,
            without_response: 0,
            faulty: 0,
            operations: HashMap::new(),
            unchecked: HashMap::new(),
            faults: Vec::new(),
            fault_index: HashMap::new(),
            outcomes: BTreeMap::new(),
            recomputed: 0,
            causes: BTreeMap::new(),
            kinds: BTreeMap::new(),
            examples: Vec::new(),
            limits: Vec::new(),
        }
    }

    /// Whether a message has a fault, or an authentication has failed.
    pub(crate) fn has_failure(&self) -> bool {
        self.faulty > 0 || self.failed() > 0
    }

    pub(super) fn checked(&self) -> u64 {
        self.operations.values().sum()
    }

    pub(super) fn authentications(&self) -> u64 {
        self.outcomes.values().sum()
    }

    pub(super) fn failed(&self) -> u64 {
        self.outcomes.iter().filter(|(outcome, _)| outcome.is_failure()).map(|it| it.1).sum()
    }

    /// Counts an exchange, and returns whether it has a fault that no earlier one had.
    pub(super) fn add_exchange(&mut self, record: &Record, verdict: &Verdict) -> bool {
        self.exchanges += 1;
        self.without_response += u64::from(record.exchange.response.is_none());
        self.faulty += u64::from(!verdict.faults.is_empty());
        match &verdict.operation {
            Some(operation) => *self.operations.entry(operation.clone()).or_default() += 1,
            None => {
                let api = api_of(record);
                let has_room =
                    self.unchecked.len() < MAX_UNCHECKED || self.unchecked.contains_key(api);
                let entry = self.unchecked.entry_ref(if has_room { api } else { OTHER });
                entry.or_insert((0, record.exchange.request.at.frame)).0 += 1;
            }
        }
        let known = self.faults.len();
        let mut counted = Vec::new();
        for fault in &verdict.faults {
            let index = self.index_of(record, verdict, fault);
            if !counted.contains(&index) {
                counted.push(index);
                self.faults[index].count += 1;
            }
        }
        self.faults.len() > known
    }

    /// The index of the distinct fault, which is added if it is new.
    fn index_of(&mut self, record: &Record, verdict: &Verdict, fault: &Fault) -> usize {
        let exchange = &record.exchange;
        let mut operation = verdict.operation.as_deref().unwrap_or_else(|| api_of(record));
        let mut text = generalise(&excerpt(&fault.text, 400));
        let mut status = exchange.status().filter(|_| fault.is_of_response);
        let mut key = format!("{operation} {status:?} {text}");
        if self.faults.len() >= MAX_FAULTS && !self.fault_index.contains_key(&key) {
            operation = OTHER;
            text = "further faults, which the JSON report lists with their exchanges".to_owned();
            status = None;
            key = String::new();
        }
        if let Some(index) = self.fault_index.get(&key) {
            return *index;
        }
        let response = exchange.response.as_ref().filter(|_| fault.is_of_response);
        self.faults.push(DistinctFault {
            operation: self.keys.line(operation),
            of: match (status, response) {
                (Some(status), _) => format!("{status} response"),
                (None, Some(_)) => "response".to_owned(),
                (None, None) => "request".to_owned(),
            },
            text: self.keys.line(&text),
            count: 0,
            frame: response.unwrap_or(&exchange.request).at.frame,
            exchange: record.number,
            sender: if response.is_some() { exchange.server } else { exchange.client }.to_string(),
        });
        self.fault_index.insert(key, self.faults.len() - 1);
        self.faults.len() - 1
    }

    /// Counts an authentication, and returns whether it is wanted as an example.
    pub(super) fn add_authentication(
        &mut self,
        authentication: &Authentication,
        cause: Option<&Cause>,
        is_recomputed: bool,
    ) -> bool {
        *self.outcomes.entry(authentication.outcome).or_default() += 1;
        self.recomputed += u64::from(is_recomputed);
        let code = cause.map(|cause| cause.code);
        if let Some(code) = code {
            *self.causes.entry(code).or_default() += 1;
        }
        let count = self.kinds.entry((authentication.outcome, code)).or_default();
        *count += 1;
        *count <= MAX_EXAMPLES
    }

    /// Adds what is known only at the end.
    pub(super) fn conclude(&mut self, totals: Totals, spec_errors: BTreeMap<String, u64>) {
        self.packets = totals.packets;
        self.connections = totals.connections;
        self.span = totals.span.map(|(first, last)| (timestamp(first), timestamp(last)));
        for (notice, sighting) in totals.notices {
            let connection = sighting.connection.map(|[a, b]| format!("{a} and {b}"));
            let text = notice.to_string();
            self.limits.push(Limit {
                text,
                count: sighting.count,
                frame: sighting.frame,
                connection,
            });
        }
        for (error, frame) in spec_errors {
            let text = self.keys.line(&format!("an OpenAPI file could not be used: {error}"));
            self.limits.push(Limit { text, count: 1, frame, connection: None });
        }
        self.conclude_unchecked();
        self.examples.sort_by_key(|it| (!it.outcome.is_failure(), it.cause.is_none(), it.number));
    }

    fn conclude_unchecked(&mut self) {
        if let Some((count, frame)) = self.unchecked.remove("") {
            let text = "an exchange was not checked, as its path is unknown".to_owned();
            self.limits.push(Limit { text, count, frame, connection: None });
        }
        let apis = BTreeMap::from_iter(self.unchecked.drain());
        let Some(frame) = apis.values().map(|(_, frame)| *frame).min() else { return };
        let names = Vec::from_iter(apis.iter().map(|(api, (count, _))| format!("{api} ({count})")));
        let advice =
            if self.has_own_specs { "" } else { "; give 3GPP's files with --specs to check more" };
        let text = format!(
            "an exchange was not checked, as no file describes its operation: {}{advice}",
            self.keys.line(&names.join(", ")),
        );
        let count = apis.values().map(|(count, _)| count).sum();
        self.limits.push(Limit { text, count, frame, connection: None });
    }

    /// The first lines of a report, each with a title.
    pub(super) fn overview(&self) -> Vec<(&'static str, String)> {
        let mut capture = format!(
            "{}, {}",
            counted(self.packets, "packet"),
            counted(self.connections, "TCP connection")
        );
        if let Some((first, last)) = &self.span {
            capture += &format!(", from {first} to {last}");
        }
        let exchanges = format!(
            "{}: {} checked against {}, {} with faults, {} without a response",
            self.exchanges,
            self.checked(),
            self.specs,
            self.faulty,
            self.without_response,
        );
        let outcomes = self.outcomes.iter().map(|(it, count)| format!("{count} {}", it.as_str()));
        let mut authentications = self.authentications().to_string();
        if !self.outcomes.is_empty() {
            authentications += &format!(": {}", Vec::from_iter(outcomes).join(", "));
        }
        if self.has_subscribers {
            authentications += &format!("; {} recomputed from the keys given", self.recomputed);
        }
        let mut lines = vec![
            ("Capture", capture),
            ("Exchanges", exchanges),
            ("Authentications", authentications),
        ];
        if !self.causes.is_empty() {
            let causes = self.causes.iter().map(|(code, count)| format!("{count} {code}"));
            lines.push(("Causes", Vec::from_iter(causes).join(", ")));
        }
        lines
    }
}

/// The start of the path, which names the API and its version.
fn api_of(record: &Record) -> &str {
    let path = record.resource().unwrap_or_default();
    let end = path.match_indices('/').nth(2).map_or(path.len(), |(slash, _)| slash).min(80);
    path.get(..end).unwrap_or(OTHER)
}

/// A fault without the indices and the ids in its JSON pointer, which differ between messages.
fn generalise(fault: &str) -> String {
    let (pointer, rest) = fault.split_once(' ').unwrap_or((fault, ""));
    if !pointer.starts_with('/') {
        return fault.to_owned();
    }
    let is_id = |segment: &str| {
        let digits = segment.bytes().filter(u8::is_ascii_digit).count();
        digits > 4 || (digits > 0 && digits == segment.len())
    };
    let segments = pointer.split('/').map(|segment| if is_id(segment) { "*" } else { segment });
    format!("{} {rest}", Vec::from_iter(segments).join("/"))
}
