//! What every layer of a connection knows, and where it puts what it finds.

use std::net::SocketAddr;

use super::exchange::{Exchange, Message, Moment};
use super::notice::{Notice, Notices};
use super::order::Order;

/// One end of a connection. Which is the client shows only in what they send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    A,
    B,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::A, Self::B];

    pub(super) fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }

    pub(super) fn index(self) -> usize {
        self as usize
    }
}

/// What happens in one direction of a connection, in order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Event<'a> {
    /// What follows is not the start of the stream.
    Joined,
    Data(&'a [u8]),
    /// Octets are missing: so many, if that is known.
    Gap(Option<usize>),
    /// The sender has closed its direction.
    End,
}

#[derive(Default)]
pub(super) struct Output {
    pub(super) exchanges: Order,
    pub(super) notices: Notices,
}

pub(super) struct Context<'a> {
    /// The packet whose octets are being read.
    pub(super) at: Moment,
    /// The addresses of the two sides.
    pub(super) ends: [SocketAddr; 2],
    pub(super) is_tls: bool,
    pub(super) output: &'a mut Output,
}

impl Context<'_> {
    pub(super) fn notice(&mut self, notice: Notice) {
        self.notice_at(notice, self.at);
    }

    pub(super) fn notice_at(&mut self, notice: Notice, at: Moment) {
        self.output.notices.add(notice, at.frame, Some(self.ends));
    }

    /// An exchange that `client` has begun.
    pub(super) fn begin(&self, client: Side, stream: Option<u32>, request: Message) -> Exchange {
        Exchange {
            client: self.ends[client.index()],
            server: self.ends[client.other().index()],
            stream,
            is_tls: self.is_tls,
            request,
            response: None,
            reset: None,
        }
    }

    pub(super) fn is_client(&self, side: Side, exchange: &Exchange) -> bool {
        self.ends[side.index()] == exchange.client
    }

    pub(super) fn finish(&mut self, mut exchange: Exchange) {
        exchange.settle();
        self.output.exchanges.push(exchange);
    }
}
