//! The open streams of one connection, which become exchanges.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use super::super::context::{Context, Side};
use super::super::exchange::{Exchange, Headers, Message};
use super::super::notice::Notice;

/// How much memory the streams of one connection may take. Beyond it the oldest are given up.
const MAX_WEIGHT: usize = 16 << 20;

/// How many of the latest streams a gap is taken to concern.
const MAX_SEARCHED: usize = 4096;

#[derive(Default)]
pub(super) struct Streams {
    open: BTreeMap<u32, Box<Exchange>>,
    weight: usize,
    /// Whether requests may be missing. If not, a response to no request follows a reset.
    is_incomplete: bool,
    /// Whether anything has been seen that is not a request.
    has_responses: bool,
    /// The client of the request that was last answered before its end, and how much it lacked. A
    /// gap shows only when its side sends again, which may be after the response.
    unfinished: Option<(SocketAddr, usize)>,
}

impl Streams {
    pub(super) fn weight(&self) -> usize {
        self.weight
    }

    pub(super) fn open(&mut self, id: u32, exchange: Exchange) {
        self.weight += exchange.weight();
        self.open.insert(id, Box::new(exchange));
    }

    /// Takes a header block: a request, a response, or trailers, which are not kept.
    pub(super) fn headers(
        &mut self,
        side: Side,
        id: u32,
        headers: Headers,
        ends: bool,
        cx: &mut Context<'_>,
    ) {
        if headers.are_of_request() {
            self.close(id, cx);
            self.unfinished = None;
            let request = Message::new(cx.at, headers);
            self.open(id, cx.begin(side, Some(id), request));
        } else if let Some(exchange) = self.open.get_mut(&id) {
            let is_interim = headers.status().is_some_and(|status| status < 200);
            if !cx.is_client(side, exchange) && exchange.response.is_none() && !is_interim {
                self.weight += exchange.response.insert(Message::new(cx.at, headers)).weight();
                self.has_responses = true;
            }
        } else if (self.is_incomplete || !self.has_responses)
            && (headers.status().is_some() || headers.unknown > 0)
        {
            cx.notice(Notice::Orphan);
        }
        self.data(side, id, &[], ends, cx);
    }

    pub(super) fn data(
        &mut self,
        side: Side,
        id: u32,
        octets: &[u8],
        ends: bool,
        cx: &mut Context<'_>,
    ) {
        let Some(exchange) = self.open.get_mut(&id) else { return };
        let is_request = cx.is_client(side, exchange);
        if let Some(message) = message_of(exchange, is_request) {
            self.weight -= message.weight();
            message.append(octets);
            if ends {
                message.end();
            }
            self.weight += message.weight();
        }
        // A server may answer before the request has ended, but then the rest is of no concern.
        if ends && !is_request {
            self.close(id, cx);
        }
        while self.weight > MAX_WEIGHT
            && let Some(oldest) = self.open.keys().next().copied()
        {
            cx.notice(Notice::Evicted);
            self.is_incomplete = true;
            self.close(oldest, cx);
        }
    }

    pub(super) fn reset(&mut self, id: u32, code: u32, cx: &mut Context<'_>) {
        if let Some(exchange) = self.open.get_mut(&id) {
            exchange.reset = Some(code);
        }
        self.close(id, cx);
    }

    /// Notes that octets from `side` are missing: of one stream, or else of any.
    pub(super) fn doubt(&mut self, side: Side, id: Option<u32>, cx: &Context<'_>) {
        self.is_incomplete |= id.is_none();
        let ids = id.map_or(0..=u32::MAX, |id| id..=id);
        for (_, exchange) in self.open.range_mut(ids).rev().take(MAX_SEARCHED) {
            let is_request = cx.is_client(side, exchange);
            if let Some(message) = message_of(exchange, is_request) {
                message.doubt();
            }
        }
    }

    /// Ends the message from `side` that lacks exactly so many octets of its Content-Length, and
    /// returns whether there is one.
    pub(super) fn lose_rest_of_body(
        &mut self,
        side: Side,
        length: usize,
        cx: &mut Context<'_>,
    ) -> bool {
        let found = self.open.iter_mut().rev().take(MAX_SEARCHED).find_map(|(id, exchange)| {
            let is_request = cx.is_client(side, exchange);
            (lacking(message_of(exchange, is_request)?)? == length).then_some(*id)
        });
        let Some(id) = found else {
            return self.unfinished.take() == Some((cx.ends[side.index()], length));
        };
        self.doubt(side, Some(id), cx);
        self.data(side, id, &[], true, cx);
        true
    }

    fn close(&mut self, id: u32, cx: &mut Context<'_>) {
        if let Some(exchange) = self.open.remove(&id) {
            self.weight -= exchange.weight();
            if let Some(length) = lacking(&exchange.request) {
                self.unfinished = Some((exchange.client, length));
            }
            cx.finish(*exchange);
        }
    }

    pub(super) fn finish(&mut self, cx: &mut Context<'_>) {
        for exchange in std::mem::take(self).open.into_values() {
            cx.finish(*exchange);
        }
    }
}

fn message_of(exchange: &mut Exchange, is_request: bool) -> Option<&mut Message> {
    if is_request { Some(&mut exchange.request) } else { exchange.response.as_mut() }
}

/// How many octets of its Content-Length an open message has yet to get.
fn lacking(message: &Message) -> Option<usize> {
    if !message.is_open() {
        return None;
    }
    message.headers.content_length()?.checked_sub(message.body.len())
}
