//! Both ends of an HTTP/2 connection.

use httlib_hpack::Encoder;
use serde_json::Value;

use super::capture::{Capture, Connection};

pub type Fields<'a> = &'a [(&'a str, &'a str)];

pub fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

pub struct H2 {
    pub tcp: Connection,
    encoders: [Encoder<'static>; 2],
    pub next_stream: u32,
}

impl H2 {
    pub fn connect(capture: &mut Capture, client: &str, server: &str) -> Self {
        let tcp = capture.connect(client, server);
        Self::begin(capture, tcp)
    }

    /// Sends both prefaces.
    pub fn begin(capture: &mut Capture, mut tcp: Connection) -> Self {
        let settings = frame(4, 0, 0, &[0, 3, 0, 0, 0, 100]);
        capture.send(&mut tcp, 1, &settings);
        capture.send(&mut tcp, 0, [b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", &settings[..]].concat());
        Self { tcp, encoders: Default::default(), next_stream: 1 }
    }

    /// A header block that adds every field to the table, as Go's encoder does.
    pub fn block(&mut self, side: usize, fields: Fields<'_>) -> Vec<u8> {
        let flags = Encoder::BEST_FORMAT
            | Encoder::WITH_INDEXING
            | Encoder::HUFFMAN_NAME
            | Encoder::HUFFMAN_VALUE;
        let mut block = Vec::new();
        for (name, value) in fields {
            let field = (name.as_bytes().to_vec(), value.as_bytes().to_vec(), flags);
            self.encoders[side].encode(field, &mut block).unwrap();
        }
        block
    }

    /// Sends the headers and each frame of the body in segments of their own.
    pub fn send(
        &mut self,
        capture: &mut Capture,
        side: usize,
        stream: u32,
        fields: Fields<'_>,
        body: &[u8],
    ) {
        let block = self.block(side, fields);
        capture.send(&mut self.tcp, side, frame(1, 4 | u8::from(body.is_empty()), stream, &block));
        let mut chunks = body.chunks(16_384).peekable();
        while let Some(chunk) = chunks.next() {
            let flags = u8::from(chunks.peek().is_none());
            capture.send(&mut self.tcp, side, frame(0, flags, stream, chunk));
        }
    }

    /// Sends a request such as `GET /path`, and returns its stream.
    pub fn request(
        &mut self,
        capture: &mut Capture,
        line: &str,
        more: Fields<'_>,
        body: &[u8],
    ) -> u32 {
        let (method, path) = line.split_once(' ').unwrap();
        let stream = self.next_stream;
        self.next_stream += 2;
        let fields = [&[(":method", method), (":scheme", "http"), (":path", path)], more].concat();
        self.send(capture, 0, stream, &fields, body);
        stream
    }

    pub fn respond(
        &mut self,
        capture: &mut Capture,
        stream: u32,
        status: u16,
        more: Fields<'_>,
        body: &[u8],
    ) {
        let status = status.to_string();
        self.send(capture, 1, stream, &[&[(":status", status.as_str())], more].concat(), body);
    }

    /// Sends a request with a JSON body, or with none if it is null.
    pub fn ask(&mut self, capture: &mut Capture, line: &str, body: &Value) -> u32 {
        if body.is_null() {
            return self.request(capture, line, &[], &[]);
        }
        let fields = [("content-type", "application/json")];
        self.request(capture, line, &fields, body.to_string().as_bytes())
    }

    /// Sends a response in the media type that its status and its body call for.
    pub fn answer(&mut self, capture: &mut Capture, stream: u32, status: u16, body: &Value) {
        let media = match status {
            _ if body.is_null() => return self.respond(capture, stream, status, &[], &[]),
            400.. => "application/problem+json",
            _ if body.get("_links").is_some() => "application/3gppHal+json",
            _ => "application/json",
        };
        let fields = [("content-type", media), ("location", "http://10.0.0.2/resource")];
        self.respond(capture, stream, status, &fields, body.to_string().as_bytes());
    }

    pub fn exchange(
        &mut self,
        capture: &mut Capture,
        line: &str,
        body: &Value,
        status: u16,
        reply: &Value,
    ) {
        let stream = self.ask(capture, line, body);
        self.answer(capture, stream, status, reply);
    }
}
