//! Cuts each direction into frames, and finds its way back after octets are lost.

use super::super::context::{Context, Event, Side};
use super::super::exchange::{Exchange, Headers, MAX_BODY};
use super::super::notice::Notice;
use super::frame::{self, HEADER, Header, PREFACE};
use super::hpack::Decoder;
use super::streams::Streams;

/// The longest header block that is decoded.
const MAX_BLOCK: usize = 256 << 10;

/// How sure it is that a frame begins at the next octet.
#[derive(Clone, Copy, Default, PartialEq)]
enum Footing {
    /// Nothing has been read, so the preface may come.
    #[default]
    Start,
    Sure,
    /// The frames were found by searching, so each is still checked.
    Found,
    Lost,
}

/// A header block that goes on in CONTINUATION frames.
struct Block {
    /// The header of the frame that began it.
    first: Header,
    octets: Vec<u8>,
}

#[derive(Default)]
struct Direction {
    footing: Footing,
    /// The start of a frame.
    buffer: Vec<u8>,
    /// How much of a frame that was given up is still to come.
    skip: usize,
    block: Option<Block>,
    hpack: Decoder,
}

#[derive(Default)]
pub(crate) struct Http2 {
    directions: [Direction; 2],
    streams: Streams,
}

impl Http2 {
    /// Goes on from HTTP/1.1. The request that asked for that is stream 1 (RFC 7540 section 3.2).
    pub(crate) fn upgraded(mut exchange: Exchange) -> Self {
        let mut connection = Self::default();
        exchange.stream = Some(1);
        connection.streams.open(1, exchange);
        connection
    }

    pub(crate) fn weight(&self) -> usize {
        let of_direction = |it: &Direction| {
            let block = it.block.as_ref().map_or(0, |block| block.octets.capacity());
            it.buffer.capacity() + block + it.hpack.weight()
        };
        self.streams.weight() + self.directions.iter().map(of_direction).sum::<usize>()
    }

    pub(crate) fn receive(&mut self, side: Side, event: Event<'_>, cx: &mut Context<'_>) {
        match event {
            Event::Data(octets) => self.read(side, octets, cx),
            Event::Joined => self.lose(side, cx),
            Event::Gap(length) => self.skip(side, length, cx),
            Event::End => {}
        }
    }

    pub(crate) fn finish(&mut self, cx: &mut Context<'_>) {
        for side in Side::BOTH {
            self.salvage_buffer(side, cx);
            self.end_block(side, false, cx);
        }
        self.streams.finish(cx);
    }

    fn read(&mut self, side: Side, octets: &[u8], cx: &mut Context<'_>) {
        let mut buffer = std::mem::take(&mut self.directions[side.index()].buffer);
        if buffer.is_empty() {
            let length = self.read_frames(side, octets, cx);
            buffer = octets[length..].to_vec();
        } else {
            buffer.extend_from_slice(octets);
            let length = self.read_frames(side, &buffer, cx);
            if length > 0 {
                buffer = buffer[length..].to_vec();
            }
        }
        self.directions[side.index()].buffer = buffer;
    }

    /// Returns how many of the octets it has used.
    fn read_frames(&mut self, side: Side, octets: &[u8], cx: &mut Context<'_>) -> usize {
        let mut used = 0;
        while used < octets.len()
            && let Some(length) = self.step(side, &octets[used..], cx)
        {
            used += length;
        }
        used
    }

    /// Reads one thing, and returns its length. Returns `None` if more octets must come first.
    fn step(&mut self, side: Side, octets: &[u8], cx: &mut Context<'_>) -> Option<usize> {
        let direction = &mut self.directions[side.index()];
        if direction.skip > 0 {
            let length = direction.skip.min(octets.len());
            direction.skip -= length;
            return Some(length);
        }
        if !direction.is_at_frame() {
            return direction.find_first_frame(octets);
        }

        let header = Header::parse(octets)?;
        // A frame of an extension is short. A long one is far more likely a misreading.
        let is_extension = header.kind > frame::CONTINUATION && header.length <= 1 << 14;
        let is_sound = match direction.footing {
            Footing::Sure => header.kind <= frame::CONTINUATION || is_extension,
            _ => header.is_plausible(),
        };
        if !is_sound {
            cx.notice(Notice::Malformed);
            self.lose(side, cx);
            return Some(1);
        }
        let payload = &octets[HEADER..];
        match payload.get(..header.length) {
            Some(payload) => {
                self.frame(side, header, payload, cx);
                Some(HEADER + header.length)
            }
            // This is more than any message keeps, so the rest need not be waited for.
            None if payload.len() > MAX_BODY + 256 => {
                self.salvage(side, header, payload, cx);
                Some(octets.len())
            }
            None => None,
        }
    }

    fn frame(&mut self, side: Side, header: Header, payload: &[u8], cx: &mut Context<'_>) {
        if header.kind != frame::CONTINUATION {
            self.end_block(side, false, cx);
        }
        let id = header.stream();
        let direction = &mut self.directions[side.index()];
        match (header.kind, header.content(payload)) {
            (frame::DATA, Some(data)) => {
                self.streams.data(side, id, data, header.ends_stream(), cx)
            }
            (frame::HEADERS | frame::PUSH_PROMISE, Some(block)) if header.ends_headers() => {
                self.block(side, header, block, true, cx);
            }
            (frame::HEADERS | frame::PUSH_PROMISE, Some(fragment)) => {
                direction.block = Some(Block { first: header, octets: fragment.to_vec() });
            }
            (frame::CONTINUATION, _) => match &mut direction.block {
                Some(block) if block.first.stream() == id && block.octets.len() < MAX_BLOCK => {
                    block.octets.extend_from_slice(payload);
                    if header.ends_headers() {
                        self.end_block(side, payload.len() == header.length, cx);
                    }
                }
                _ => {
                    self.end_block(side, false, cx);
                    self.directions[side.index()].hpack.forget();
                }
            },
            (frame::RST_STREAM, _) => {
                let code = payload.first_chunk().map_or(0, |code| u32::from_be_bytes(*code));
                self.streams.reset(id, code, cx);
            }
            (frame::DATA | frame::HEADERS | frame::PUSH_PROMISE, None) => {
                cx.notice(Notice::Malformed);
                self.lose(side, cx);
            }
            _ => {}
        }
    }

    fn end_block(&mut self, side: Side, is_whole: bool, cx: &mut Context<'_>) {
        if let Some(Block { first, octets }) = self.directions[side.index()].block.take() {
            self.block(side, first, &octets, is_whole, cx);
        }
    }

    /// Decodes a header block, or as much of it as there is.
    fn block(
        &mut self,
        side: Side,
        first: Header,
        mut octets: &[u8],
        is_whole: bool,
        cx: &mut Context<'_>,
    ) {
        let promised = match first.kind {
            frame::PUSH_PROMISE => octets.split_off(..4).and_then(|id| id.try_into().ok()),
            _ => None,
        };
        let hpack = &mut self.directions[side.index()].hpack;
        let mut headers = Headers::with_room();
        let is_sound = hpack.decode(octets, &mut headers).is_some();
        if headers.unknown > 0 {
            cx.notice(Notice::UnknownHeaders);
        }
        if is_whole && !is_sound {
            cx.notice(Notice::Malformed);
        }
        if !is_whole || !is_sound {
            hpack.forget();
            headers.unknown += 1;
        }
        match promised.map(u32::from_be_bytes) {
            Some(id) => self.streams.headers(side.other(), id, headers, true, cx),
            None => self.streams.headers(side, first.stream(), headers, first.ends_stream(), cx),
        }
    }

    /// Passes a gap. The HPACK table survives if no header block can have been in it.
    fn skip(&mut self, side: Side, length: Option<usize>, cx: &mut Context<'_>) {
        self.salvage_buffer(side, cx);
        let direction = &mut self.directions[side.index()];
        let Some(length) = length else { return self.lose(side, cx) };
        if let Some(left) = direction.skip.checked_sub(length) {
            direction.skip = left;
            return;
        }
        let beyond = length - std::mem::take(&mut direction.skip);
        // One header alone is an empty frame, such as the acknowledgment of SETTINGS.
        let is_one_frame = direction.is_at_frame()
            && direction.buffer.is_empty()
            && beyond.checked_sub(HEADER).is_some_and(|payload| {
                payload == 0 || self.streams.lose_rest_of_body(side, payload, cx)
            });
        if !is_one_frame {
            self.lose(side, cx);
        }
    }

    fn salvage_buffer(&mut self, side: Side, cx: &mut Context<'_>) {
        let direction = &mut self.directions[side.index()];
        if let Some(header) = Header::parse(&direction.buffer).filter(|_| direction.is_at_frame()) {
            let buffer = std::mem::take(&mut direction.buffer);
            self.salvage(side, header, &buffer[HEADER..], cx);
        }
    }

    /// Uses the start of a frame, and skips its rest.
    fn salvage(&mut self, side: Side, header: Header, start: &[u8], cx: &mut Context<'_>) {
        let content = header.content(start).unwrap_or_default();
        let id = header.stream();
        match header.kind {
            frame::DATA => {
                self.streams.data(side, id, content, false, cx);
                self.streams.doubt(side, Some(id), cx);
                self.streams.data(side, id, &[], header.ends_stream(), cx);
            }
            frame::HEADERS | frame::PUSH_PROMISE => self.block(side, header, content, false, cx),
            frame::CONTINUATION => {
                self.frame(side, header, start, cx);
                self.end_block(side, false, cx);
            }
            _ => {}
        }
        self.directions[side.index()].skip = header.length.saturating_sub(start.len());
    }

    /// Notes that any number of frames may be missing, header blocks among them.
    fn lose(&mut self, side: Side, cx: &mut Context<'_>) {
        self.end_block(side, false, cx);
        self.streams.doubt(side, None, cx);
        let direction = &mut self.directions[side.index()];
        *direction = Direction { footing: Footing::Lost, ..Direction::default() };
        direction.hpack.forget();
    }
}

impl Direction {
    fn is_at_frame(&self) -> bool {
        matches!(self.footing, Footing::Sure | Footing::Found)
    }

    /// Skips the preface, or whatever else stands before a frame.
    fn find_first_frame(&mut self, octets: &[u8]) -> Option<usize> {
        if octets.len() < PREFACE.len() && PREFACE.starts_with(octets) {
            return None;
        }
        if self.footing == Footing::Start && frame::begins_frame(octets.get(..HEADER)?) {
            self.footing = Footing::Sure;
            return Some(0);
        }
        for start in 0..octets.len() {
            if octets[start..].starts_with(PREFACE) {
                *self = Self { footing: Footing::Sure, ..Self::default() };
                return Some(start + PREFACE.len());
            }
            if frame::begins_frame(&octets[start..]) {
                self.footing = Footing::Found;
                return Some(start);
            }
        }
        self.footing = Footing::Lost;
        // The last octets may be the start of a header.
        octets.len().checked_sub(HEADER - 1).filter(|length| *length > 0)
    }
}
