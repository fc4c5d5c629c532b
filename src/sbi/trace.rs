//! Spans of the requests that we serve and send, linked by W3C Trace Context.
//!
//! A span has only names that the program holds as constants, numbers, and a peer's address. So no
//! key and no subscriber can get into one.

use std::sync::Arc;
use std::time::Duration;

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use tokio::sync::mpsc;

use super::time;

static TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");
static TRACESTATE: HeaderName = HeaderName::from_static("tracestate");

/// The most of `tracestate` that must be passed on (Trace Context 3.3.1.5).
const MAX_STATE_OCTETS: usize = 512;

/// Begins the spans of a server, and collects those that have ended.
#[derive(Clone)]
pub(crate) struct Tracer {
    ended: mpsc::Sender<Finished>,
    /// The share of the traces that begin here which is recorded.
    sample: f64,
}

/// A request that is being served or sent.
pub(crate) struct Span {
    tracer: Tracer,
    ids: Ids,
    is_sampled: bool,
    state: Option<HeaderValue>,
    start: Duration,
}

#[derive(Clone, Copy)]
pub(crate) struct Ids {
    pub(crate) trace: u128,
    pub(crate) span: u64,
    pub(crate) parent: Option<u64>,
}

/// What a request was, and how it ended.
pub(crate) struct Exchange {
    pub(crate) is_served: bool,
    pub(crate) service: &'static str,
    pub(crate) operation: &'static str,
    pub(crate) method: &'static str,
    pub(crate) peer: Option<String>,
    /// There is none if the peer did not answer.
    pub(crate) status: Option<StatusCode>,
    pub(crate) cause: Option<&'static str>,
}

pub(crate) struct Finished {
    pub(crate) ids: Ids,
    /// Both times count from the Unix epoch.
    pub(crate) start: Duration,
    pub(crate) end: Duration,
    pub(crate) exchange: Exchange,
}

impl Tracer {
    pub(crate) fn new(ended: mpsc::Sender<Finished>, sample: f64) -> Self {
        Self { ended, sample }
    }

    /// The span of a request that has arrived. It is part of the caller's trace, if that has one.
    pub(super) fn serving(&self, headers: &HeaderMap) -> Arc<Span> {
        let caller = headers.get(&TRACEPARENT).and_then(|value| parse(value.to_str().ok()?));
        let state = headers.get(&TRACESTATE).filter(|state| state.len() <= MAX_STATE_OCTETS);
        Arc::new(Span {
            tracer: self.clone(),
            ids: Ids {
                trace: caller.map_or_else(|| rand::random::<u128>().max(1), |it| it.trace),
                span: new_span_id(),
                parent: caller.map(|it| it.span),
            },
            is_sampled: caller.map_or_else(|| rand::random_bool(self.sample), |it| it.is_sampled),
            state: caller.and(state).cloned(),
            start: time::unix(),
        })
    }
}

impl Span {
    /// The span of a call that this request causes. `headers` then name it to the peer.
    pub(super) fn calling(&self, headers: &mut HeaderMap) -> Box<Self> {
        let ids = Ids { span: new_span_id(), parent: Some(self.ids.span), ..self.ids };
        let flags = u8::from(self.is_sampled);
        if let Ok(value) = format!("00-{:032x}-{:016x}-{flags:02x}", ids.trace, ids.span).try_into()
        {
            headers.insert(&TRACEPARENT, value);
        }
        if let Some(state) = &self.state {
            headers.insert(&TRACESTATE, state.clone());
        }
        let tracer = self.tracer.clone();
        Box::new(Self {
            tracer,
            ids,
            is_sampled: self.is_sampled,
            state: None,
            start: time::unix(),
        })
    }

    /// Hands the span to the exporter. If that is behind, the span is lost and counted.
    pub(super) fn end(&self, exchange: Exchange) {
        if !self.is_sampled {
            return;
        }
        let span = Finished { ids: self.ids, start: self.start, end: time::unix(), exchange };
        if self.tracer.ended.try_send(span).is_err() {
            metrics::counter!("auth5g_spans_total", "result" => "lost").increment(1);
        }
    }
}

/// An id of all zeros is not valid.
fn new_span_id() -> u64 {
    rand::random::<u64>().max(1)
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Caller {
    trace: u128,
    span: u64,
    is_sampled: bool,
}

/// Reads `traceparent` (Trace Context 3.2). A later version may have more fields.
fn parse(text: &str) -> Option<Caller> {
    let mut fields = text.split('-');
    let mut number = |digits: usize| {
        let is_digit = |octet: u8| matches!(octet, b'0'..=b'9' | b'a'..=b'f');
        let field = fields.next().filter(|it| it.len() == digits && it.bytes().all(is_digit))?;
        u128::from_str_radix(field, 16).ok()
    };
    let version = number(2)?;
    let trace = number(32)?;
    let span = u64::try_from(number(16)?).ok()?;
    let is_sampled = number(2)? & 1 == 1;
    let is_whole = version != 0 || fields.next().is_none();
    let is_valid = is_whole && version != 0xff && trace != 0 && span != 0;
    is_valid.then_some(Caller { trace, span, is_sampled })
}

#[cfg(test)]
mod tests {
    use super::{Caller, parse};

    const TRACE: &str = "000000000000000000000000000000ab";
    const SPAN: &str = "00000000000000cd";

    #[test]
    fn only_a_valid_parent_is_followed() {
        let caller = Caller { trace: 0xab, span: 0xcd, is_sampled: true };
        assert_eq!(parse(&format!("00-{TRACE}-{SPAN}-01")), Some(caller));
        assert_eq!(parse(&format!("01-{TRACE}-{SPAN}-03-more")), Some(caller));
        for text in [
            format!("00-{TRACE}-{SPAN}-01-more"),
            format!("ff-{TRACE}-{SPAN}-01"),
            format!("00-{}-{SPAN}-01", TRACE.to_uppercase()),
            format!("00-{:032}-{SPAN}-01", 0),
            format!("00-{TRACE}-{:016}-01", 0),
            format!("00-{TRACE}-{SPAN}"),
        ] {
            assert_eq!(parse(&text), None, "{text}");
        }
    }
}
