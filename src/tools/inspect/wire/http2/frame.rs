//! The frames of HTTP/2 (RFC 9113 sections 4 and 6), and how to find one among other octets.

use super::super::exchange::Headers;
use super::hpack::Decoder;

pub(crate) const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

/// The length of a frame's header.
pub(super) const HEADER: usize = 9;

pub(super) const DATA: u8 = 0;
pub(super) const HEADERS: u8 = 1;
const PRIORITY: u8 = 2;
pub(super) const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
pub(super) const PUSH_PROMISE: u8 = 5;
const PING: u8 = 6;
const GOAWAY: u8 = 7;
const WINDOW_UPDATE: u8 = 8;
pub(super) const CONTINUATION: u8 = 9;

const ACK: u8 = 0x01;
const END_STREAM: u8 = 0x01;
const END_HEADERS: u8 = 0x04;
const PADDED: u8 = 0x08;
const HAS_PRIORITY: u8 = 0x20;

/// A frame that is longer is not taken for one when frames are searched for.
const MAX_PLAUSIBLE: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) length: usize,
    pub(super) kind: u8,
    flags: u8,
    /// The stream, with the reserved bit before it.
    stream: u32,
}

impl Header {
    pub(super) fn parse(octets: &[u8]) -> Option<Self> {
        let [a, b, c, kind, flags, stream @ ..] = *octets.first_chunk::<HEADER>()?;
        let length = u32::from_be_bytes([0, a, b, c]) as usize;
        Some(Self { length, kind, flags, stream: u32::from_be_bytes(stream) })
    }

    pub(super) fn stream(self) -> u32 {
        self.stream & (u32::MAX >> 1)
    }

    pub(super) fn ends_stream(self) -> bool {
        self.flags & END_STREAM != 0
    }

    pub(super) fn ends_headers(self) -> bool {
        self.flags & END_HEADERS != 0
    }

    /// The data or the header fragment in a payload, of which only the start may be given.
    pub(super) fn content(self, mut payload: &[u8]) -> Option<&[u8]> {
        let mut end = self.length;
        if self.flags & PADDED != 0 && self.kind != CONTINUATION {
            end = end.checked_sub(1 + usize::from(*payload.split_off_first()?))?;
        }
        let start = if self.kind == HEADERS && self.flags & HAS_PRIORITY != 0 { 5 } else { 0 };
        payload.get(start..end.min(payload.len()))
    }

    /// Whether a sound peer could have sent it. The streams of pushes are taken to be unused.
    pub(super) fn is_plausible(self) -> bool {
        let Self { length, flags, stream, .. } = self;
        let is_of_request = stream % 2 == 1 && stream == self.stream();
        let (known_flags, fits) = match self.kind {
            DATA => (END_STREAM | PADDED, is_of_request && (length > 0 || self.ends_stream())),
            HEADERS => {
                (END_STREAM | END_HEADERS | PADDED | HAS_PRIORITY, is_of_request && length > 0)
            }
            PRIORITY => (0, is_of_request && length == 5),
            RST_STREAM => (0, is_of_request && length == 4),
            SETTINGS => (ACK, stream == 0 && length.is_multiple_of(6) && length < 128),
            PUSH_PROMISE => (END_HEADERS | PADDED, is_of_request && length > 4),
            PING => (ACK, stream == 0 && length == 8),
            GOAWAY => (0, stream == 0 && (8..1024).contains(&length)),
            WINDOW_UPDATE => (0, (is_of_request || stream == 0) && length == 4),
            CONTINUATION => (END_HEADERS, is_of_request),
            _ => return false,
        };
        fits && flags & !known_flags == 0 && length <= MAX_PLAUSIBLE
    }
}

/// The frames in some octets, each with as much of its payload as is there.
fn frames(mut octets: &[u8]) -> impl Iterator<Item = (Header, &[u8])> {
    std::iter::from_fn(move || {
        let header = Header::parse(octets)?;
        let (frame, rest) = octets.split_at(octets.len().min(HEADER + header.length));
        octets = rest;
        Some((header, &frame[HEADER..]))
    })
}

/// Whether the octets are a run of plausible frames, of which the last may be cut off.
pub(crate) fn are_frames(octets: &[u8]) -> bool {
    frames(octets).take(16).all(|(header, _)| header.is_plausible())
}

/// Whether a frame most likely begins here.
pub(super) fn begins_frame(octets: &[u8]) -> bool {
    octets.len() >= HEADER && are_frames(octets)
}

/// Whether the octets begin with what only HTTP/2 sends: the preface, or a message's headers.
pub(crate) fn is_evident(octets: &[u8]) -> bool {
    if octets.starts_with(PREFACE) {
        return true;
    }
    if octets.first() != Some(&0) || octets.get(3) != Some(&HEADERS) || !begins_frame(octets) {
        return false;
    }
    let Some((header, payload)) = frames(octets).next() else { return false };
    let Some(block) = header.content(payload).filter(|_| payload.len() == header.length) else {
        return false;
    };
    let mut headers = Headers::default();
    let is_sound = Decoder::default().decode(block, &mut headers).is_some();
    let has_scheme = matches!(headers.get(":scheme"), Some("http" | "https"));
    let next = frames(octets).nth(1).map(|(next, _)| (next.kind, next.stream));
    let is_continued = next == Some((CONTINUATION, header.stream));
    (if header.ends_headers() { is_sound } else { is_continued })
        && (has_scheme || headers.status().is_some())
}
