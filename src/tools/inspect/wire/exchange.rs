//! A request and its response, as far as the capture holds them.

use std::borrow::Cow;
use std::net::SocketAddr;
use std::time::Duration;

/// How much of a body is kept.
pub(crate) const MAX_BODY: usize = 1 << 20;

/// How many octets of names and values are kept of one message.
const MAX_HEADERS: usize = 64 << 10;

/// A place in the capture.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moment {
    /// The number of the packet, counted from 1 as Wireshark counts.
    pub(crate) frame: u64,
    /// The time since 1970.
    pub(crate) time: Duration,
}

/// Header fields in their order. Those of HTTP/1.1 begin with HTTP/2's pseudo-headers too.
#[derive(Default)]
pub(crate) struct Headers {
    text: Vec<u8>,
    /// Where each name begins in `text`, where its value begins, and where that ends.
    fields: Vec<[u32; 3]>,
    /// How many fields could not be read.
    pub(crate) unknown: usize,
}

impl Headers {
    pub(super) fn with_room() -> Self {
        Self { text: Vec::with_capacity(384), fields: Vec::with_capacity(12), unknown: 0 }
    }

    pub(super) fn push(&mut self, name: &[u8], value: &[u8]) {
        if self.weight() + name.len() + value.len() > MAX_HEADERS {
            self.unknown += 1;
            return;
        }
        let start = self.text.len();
        self.text.extend(name.iter().map(u8::to_ascii_lowercase));
        self.text.extend_from_slice(value);
        self.fields.push([start, start + name.len(), self.text.len()].map(|at| at as u32));
    }

    fn octets(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.fields.iter().map(|field| {
            let [name, value, end] = field.map(|at| at as usize);
            (&self.text[name..value], &self.text[value..end])
        })
    }

    /// The first value under a name, which must be in lower case.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.octets().find(|(known, _)| *known == name.as_bytes())?;
        str::from_utf8(value).ok()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
        let text = String::from_utf8_lossy;
        self.octets().map(move |(name, value)| (text(name), text(value)))
    }

    /// Whether these open a request. Every HPACK encoder takes `:scheme` from the static table, so
    /// this holds even where the dynamic table is unknown.
    pub(super) fn are_of_request(&self) -> bool {
        self.octets().any(|(name, _)| matches!(name, b":method" | b":scheme" | b":path"))
    }

    pub(super) fn status(&self) -> Option<u16> {
        self.get(":status")?.parse().ok()
    }

    pub(crate) fn content_length(&self) -> Option<usize> {
        self.get("content-length")?.trim().parse().ok()
    }

    fn weight(&self) -> usize {
        self.text.len() + size_of_val(self.fields.as_slice())
    }
}

/// Whether a message has all of its body. If not, it has the start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Wholeness {
    Whole,
    /// The capture lacks some of it.
    Lost,
    /// The capture, the connection or the stream ended first.
    Unfinished,
    /// It is longer than [`MAX_BODY`].
    TooLong,
}

pub(crate) struct Message {
    /// Where its headers were complete.
    pub(crate) at: Moment,
    pub(crate) headers: Headers,
    pub(crate) body: Vec<u8>,
    pub(crate) wholeness: Wholeness,
    /// How long the body was when octets went missing that may have been its own.
    doubtful_from: Option<usize>,
}

impl Message {
    pub(super) fn new(at: Moment, headers: Headers) -> Self {
        Self {
            at,
            headers,
            body: Vec::new(),
            wholeness: Wholeness::Unfinished,
            doubtful_from: None,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.wholeness == Wholeness::Unfinished
    }

    pub(super) fn append(&mut self, octets: &[u8]) {
        if !self.is_open() {
            return;
        }
        let room = MAX_BODY - self.body.len();
        self.body.extend_from_slice(&octets[..octets.len().min(room)]);
        if octets.len() > room {
            self.body.truncate(self.doubtful_from.unwrap_or(MAX_BODY));
            self.wholeness = Wholeness::TooLong;
        }
    }

    /// Notes that octets are missing here, which may have been of this body.
    pub(super) fn doubt(&mut self) {
        if self.is_open() {
            self.doubtful_from.get_or_insert(self.body.len());
        }
    }

    /// Notes that the sender has ended the message.
    pub(super) fn end(&mut self) {
        self.settle();
        if self.is_open() {
            self.wholeness = Wholeness::Whole;
        }
    }

    /// Decides what the body is worth, now that no more of it will come. What follows a hole is
    /// dropped, because it could show part of a key without the name that gets it hidden.
    fn settle(&mut self) {
        if !self.is_open() {
            return;
        }
        if self.headers.content_length() == Some(self.body.len()) {
            self.wholeness = Wholeness::Whole;
        } else if let Some(length) = self.doubtful_from {
            self.body.truncate(length);
            self.wholeness = Wholeness::Lost;
        }
    }

    /// About how much memory it takes.
    pub(super) fn weight(&self) -> usize {
        512 + self.headers.weight() + self.body.capacity()
    }
}

pub(crate) struct Exchange {
    pub(crate) client: SocketAddr,
    pub(crate) server: SocketAddr,
    /// The HTTP/2 stream. HTTP/1.1 has none.
    pub(crate) stream: Option<u32>,
    pub(crate) is_tls: bool,
    pub(crate) request: Message,
    pub(crate) response: Option<Message>,
    /// The error code of the RST_STREAM that ended it early.
    pub(crate) reset: Option<u32>,
}

impl Exchange {
    pub(crate) fn method(&self) -> Option<&str> {
        self.request.headers.get(":method")
    }

    /// The path with its query.
    pub(crate) fn path(&self) -> Option<&str> {
        self.request.headers.get(":path")
    }

    pub(crate) fn status(&self) -> Option<u16> {
        self.response.as_ref()?.headers.status()
    }

    pub(super) fn settle(&mut self) {
        self.request.settle();
        if let Some(response) = &mut self.response {
            response.settle();
        }
    }

    pub(super) fn weight(&self) -> usize {
        self.request.weight() + self.response.as_ref().map_or(0, Message::weight)
    }
}
