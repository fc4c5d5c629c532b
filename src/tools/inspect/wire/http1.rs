//! Reads both directions of an HTTP/1.1 connection (RFC 9112).

use std::collections::VecDeque;

use httparse::Status;

use super::context::{Context, Event, Side};
use super::exchange::{Exchange, Headers, Message};
use super::notice::Notice;

const MAX_HEAD: usize = 64 << 10;
const MAX_FIELDS: usize = 256;
/// How far the version may be from the start of a request line.
const MAX_LINE: usize = 8 << 10;
/// How many requests may wait for their responses, and how much memory they may take.
const MAX_PIPELINED: usize = 256;
const MAX_WEIGHT: usize = 8 << 20;

const METHODS: [&str; 9] =
    ["GET ", "PUT ", "POST ", "PATCH ", "DELETE ", "HEAD ", "OPTIONS ", "CONNECT ", "TRACE "];

/// Whether the octets begin with a request line or a status line.
pub(super) fn begins_message(octets: &[u8]) -> bool {
    if !octets.first().is_some_and(u8::is_ascii_uppercase) {
        return false;
    }
    if let Some(rest) = octets.strip_prefix(b"HTTP/1.") {
        return matches!(rest, [b'0' | b'1', b' ', b'1'..=b'5', b'0'..=b'9', b'0'..=b'9', ..]);
    }
    let Some(rest) = METHODS.iter().find_map(|method| octets.strip_prefix(method.as_bytes()))
    else {
        return false;
    };
    let target = rest.iter().take(MAX_LINE).take_while(|octet| **octet > b' ').count();
    target > 0 && rest[target..].starts_with(b" HTTP/1.")
}

/// The connection goes on in another protocol.
pub(super) struct Switch {
    pub(super) side: Side,
    /// The request that upgraded it to HTTP/2, whose response is yet to come.
    pub(super) upgraded: Option<Exchange>,
    /// What `side` has sent in the new protocol so far.
    pub(super) rest: Vec<u8>,
}

/// What comes next in one direction.
#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Head,
    /// So many octets of a body.
    Body(usize),
    BodyUntilClose,
    ChunkSize,
    /// So many octets of a chunk.
    Chunk(usize),
    /// The line break after a chunk.
    ChunkEnd,
    Trailers,
    /// Nobody knows, so the start of a message is searched for.
    Lost,
}

#[derive(Default)]
struct Direction {
    state: State,
    /// Octets that could not be read yet.
    buffer: Vec<u8>,
    /// Whether the message that is being read is a request.
    is_request: bool,
    /// Whether whole messages may be missing before the next one.
    has_skipped: bool,
}

#[derive(Default)]
pub(super) struct Http1 {
    directions: [Direction; 2],
    /// A request is read into the last of these, and a response into the first.
    open: VecDeque<Exchange>,
    /// It is set, without its `rest`, by the response that ends HTTP/1.1.
    switch: Option<Switch>,
}

impl Http1 {
    pub(super) fn weight(&self) -> usize {
        let buffers: usize = self.directions.iter().map(|it| it.buffer.capacity()).sum();
        let queue = self.open.capacity() * size_of::<Exchange>();
        buffers + queue + self.open.iter().map(Exchange::weight).sum::<usize>()
    }

    pub(super) fn receive(
        &mut self,
        side: Side,
        event: Event<'_>,
        cx: &mut Context<'_>,
    ) -> Option<Switch> {
        match event {
            Event::Data(octets) => self.read(side, octets, cx),
            Event::Joined => self.lose(side, cx),
            Event::Gap(length) => self.skip(side, length, cx),
            Event::End if self.directions[side.index()].state == State::BodyUntilClose => {
                self.end_message(side, cx);
            }
            Event::End => {}
        }
        self.switch.take()
    }

    pub(super) fn finish(&mut self, cx: &mut Context<'_>) {
        for exchange in self.open.drain(..) {
            cx.finish(exchange);
        }
    }

    fn read(&mut self, side: Side, octets: &[u8], cx: &mut Context<'_>) {
        let mut buffer = std::mem::take(&mut self.directions[side.index()].buffer);
        let mut rest = octets;
        if !buffer.is_empty() {
            buffer.extend_from_slice(octets);
            rest = &buffer;
        }
        while !rest.is_empty() && self.switch.is_none() {
            let Some(length) = self.step(side, rest, cx) else { break };
            rest = &rest[length..];
        }
        match &mut self.switch {
            Some(switch) => switch.rest = rest.to_vec(),
            None => self.directions[side.index()].buffer = rest.to_vec(),
        }
    }

    /// Reads one thing, and returns its length. Returns `None` if more octets must come first.
    fn step(&mut self, side: Side, octets: &[u8], cx: &mut Context<'_>) -> Option<usize> {
        let state = self.directions[side.index()].state;
        let parsed = match state {
            State::Head => self.read_head(side, octets, cx),
            State::Body(left) | State::Chunk(left) => {
                let length = left.min(octets.len());
                self.append(side, &octets[..length]);
                self.advance(side, length, cx);
                Ok(Some(length))
            }
            State::BodyUntilClose => {
                self.append(side, octets);
                Ok(Some(octets.len()))
            }
            State::ChunkSize => self.read_chunk_size(side, octets),
            State::ChunkEnd | State::Trailers => Ok(self.skip_line(side, octets, cx)),
            State::Lost => return self.search(side, octets),
        };
        match parsed {
            Ok(length) if length.is_some() || octets.len() <= MAX_HEAD => length,
            _ => {
                cx.notice(Notice::Malformed);
                self.lose(side, cx);
                Some(1)
            }
        }
    }

    fn search(&mut self, side: Side, octets: &[u8]) -> Option<usize> {
        let start = (0..octets.len()).find(|start| begins_message(&octets[*start..]));
        if start.is_some() {
            self.directions[side.index()].state = State::Head;
            return start;
        }
        // The last line may be the start of a message.
        let line = octets.iter().rev().take(MAX_LINE).take_while(|octet| **octet != b'\n').count();
        Some(octets.len() - line).filter(|length| *length > 0)
    }

    fn read_head(
        &mut self,
        side: Side,
        octets: &[u8],
        cx: &mut Context<'_>,
    ) -> Result<Option<usize>, httparse::Error> {
        let Some((length, headers)) = parse_head(octets)? else { return Ok(None) };
        let message = Message::new(cx.at, headers);
        let status = message.headers.status();
        let direction = &mut self.directions[side.index()];
        direction.is_request = status.is_none();
        let has_skipped = std::mem::take(&mut direction.has_skipped);

        let state = match status {
            None => self.begin_request(side, message, cx),
            Some(status) => {
                // Few clients pipeline, so after a loss this answers the latest request.
                while has_skipped && self.open.len() > 1 {
                    self.finish_first(cx);
                }
                self.begin_response(side, status, message, cx)
            }
        };
        self.directions[side.index()].state = state;
        if state == State::Body(0) {
            self.end_message(side, cx);
        }
        Ok(Some(length))
    }

    fn begin_request(&mut self, side: Side, request: Message, cx: &mut Context<'_>) -> State {
        while self.open.len() >= MAX_PIPELINED
            || (self.open.len() > 1 && self.weight() > MAX_WEIGHT)
        {
            self.finish_first(cx);
            self.directions[side.other().index()].has_skipped = true;
        }
        let state = body_state(&request.headers).unwrap_or(State::Body(0));
        self.open.push_back(cx.begin(side, None, request));
        state
    }

    /// Returns how the body is delimited (RFC 9112 section 6.3).
    fn begin_response(
        &mut self,
        side: Side,
        status: u16,
        response: Message,
        cx: &mut Context<'_>,
    ) -> State {
        let upgrade = response.headers.get("upgrade");
        if status == 101 && upgrade.is_some_and(|protocol| protocol.eq_ignore_ascii_case("h2c")) {
            self.switch = Some(Switch { side, upgraded: self.open.pop_front(), rest: Vec::new() });
            return State::Head;
        }
        if status < 200 && status != 101 {
            return State::Head;
        }
        let method = self.open.front().and_then(Exchange::method);
        let is_tunnel = status == 101 || (method == Some("CONNECT") && status < 300);
        let state = if is_tunnel || method == Some("HEAD") || matches!(status, 204 | 304) {
            State::Body(0)
        } else {
            body_state(&response.headers).unwrap_or(State::BodyUntilClose)
        };
        if is_tunnel {
            self.switch = Some(Switch { side, upgraded: None, rest: Vec::new() });
        }
        match self.open.front_mut() {
            Some(exchange) => exchange.response = Some(response),
            None => cx.notice(Notice::Orphan),
        }
        state
    }

    fn read_chunk_size(
        &mut self,
        side: Side,
        octets: &[u8],
    ) -> Result<Option<usize>, httparse::Error> {
        let parsed = httparse::parse_chunk_size(octets).map_err(|_| httparse::Error::Token)?;
        let Status::Complete((length, size)) = parsed else { return Ok(None) };
        self.directions[side.index()].state = match size {
            0 => State::Trailers,
            _ => State::Chunk(usize::try_from(size).unwrap_or(usize::MAX)),
        };
        Ok(Some(length))
    }

    fn skip_line(&mut self, side: Side, octets: &[u8], cx: &mut Context<'_>) -> Option<usize> {
        let end = octets.iter().position(|octet| *octet == b'\n')?;
        let direction = &mut self.directions[side.index()];
        if direction.state == State::ChunkEnd {
            direction.state = State::ChunkSize;
        } else if octets[..end].trim_ascii().is_empty() {
            self.end_message(side, cx);
        }
        Some(end + 1)
    }

    /// The message whose body `side` is sending, if its exchange is known.
    fn message(&mut self, side: Side) -> Option<&mut Message> {
        if self.directions[side.index()].is_request {
            self.open.back_mut().map(|exchange| &mut exchange.request)
        } else {
            self.open.front_mut()?.response.as_mut()
        }
    }

    fn append(&mut self, side: Side, octets: &[u8]) {
        if let Some(message) = self.message(side) {
            message.append(octets);
        }
    }

    /// Moves on by octets that lie within the body or the chunk.
    fn advance(&mut self, side: Side, length: usize, cx: &mut Context<'_>) {
        let state = &mut self.directions[side.index()].state;
        match *state {
            State::Body(left) if left == length => self.end_message(side, cx),
            State::Body(left) => *state = State::Body(left - length),
            State::Chunk(left) if left == length => *state = State::ChunkEnd,
            State::Chunk(left) => *state = State::Chunk(left - length),
            _ => {}
        }
    }

    fn end_message(&mut self, side: Side, cx: &mut Context<'_>) {
        if let Some(message) = self.message(side) {
            message.end();
        }
        self.leave_message(side, State::Head, cx);
    }

    fn leave_message(&mut self, side: Side, next: State, cx: &mut Context<'_>) {
        self.directions[side.index()].state = next;
        if !self.directions[side.index()].is_request && self.message(side).is_some() {
            self.finish_first(cx);
        }
    }

    fn finish_first(&mut self, cx: &mut Context<'_>) {
        if let Some(exchange) = self.open.pop_front() {
            cx.finish(exchange);
        }
    }

    fn skip(&mut self, side: Side, length: Option<usize>, cx: &mut Context<'_>) {
        let state = self.directions[side.index()].state;
        let length = match (state, length) {
            (State::Body(left) | State::Chunk(left), Some(length)) if length <= left => length,
            (State::BodyUntilClose, _) => 0,
            _ => return self.lose(side, cx),
        };
        if let Some(message) = self.message(side) {
            message.doubt();
        }
        self.advance(side, length, cx);
    }

    /// Gives up the message that is being read, and searches for the next.
    fn lose(&mut self, side: Side, cx: &mut Context<'_>) {
        if let Some(message) = self.message(side) {
            message.doubt();
        }
        self.leave_message(side, State::Lost, cx);
        let direction = &mut self.directions[side.index()];
        direction.buffer.clear();
        direction.has_skipped = true;
    }
}

/// How the headers delimit the body, if they do.
fn body_state(headers: &Headers) -> Option<State> {
    let coding = headers.get("transfer-encoding").and_then(|list| list.rsplit(',').next());
    if coding.is_some_and(|last| last.trim().eq_ignore_ascii_case("chunked")) {
        return Some(State::ChunkSize);
    }
    headers.content_length().map(State::Body)
}

/// The length and the fields of a head, or `None` if it is not complete yet.
fn parse_head(octets: &[u8]) -> Result<Option<(usize, Headers)>, httparse::Error> {
    let mut fields = [httparse::EMPTY_HEADER; MAX_FIELDS];
    let mut headers = Headers::with_room();
    let start = octets.trim_ascii_start();
    let (length, fields) = if start.starts_with(b"HTTP/") {
        let mut response = httparse::Response::new(&mut fields);
        let Status::Complete(length) = response.parse(octets)? else { return Ok(None) };
        headers.push(b":status", response.code.unwrap_or_default().to_string().as_bytes());
        (length, response.headers)
    } else {
        let mut request = httparse::Request::new(&mut fields);
        let Status::Complete(length) = request.parse(octets)? else { return Ok(None) };
        headers.push(b":method", request.method.unwrap_or_default().as_bytes());
        headers.push(b":path", origin_form(request.path.unwrap_or_default()).as_bytes());
        (length, request.headers)
    };
    for field in fields {
        headers.push(field.name.as_bytes(), field.value);
    }
    Ok(Some((length, headers)))
}

/// The path and the query of a target. One that is sent to a proxy is a whole URL.
fn origin_form(target: &str) -> &str {
    match target.strip_prefix("http://").or(target.strip_prefix("https://")) {
        Some(rest) => rest.find('/').map_or("/", |start| &rest[start..]),
        None => target,
    }
}
