//! Puts exchanges, which end in any order, back into the order of their requests.

use std::collections::BTreeMap;

use super::exchange::Exchange;

/// How many octets of exchanges wait. One that outlasts so much other traffic comes out late.
const WINDOW: usize = 12 << 20;

#[derive(Default)]
pub(super) struct Order {
    /// The key is the frame of the request, its stream, and a number that keeps equal ones apart.
    waiting: BTreeMap<(u64, Option<u32>, u64), Box<Exchange>>,
    pushed: u64,
    weight: usize,
}

impl Order {
    pub(super) fn push(&mut self, exchange: Exchange) {
        self.pushed += 1;
        self.weight += exchange.weight();
        let key = (exchange.request.at.frame, exchange.stream, self.pushed);
        self.waiting.insert(key, Box::new(exchange));
    }

    pub(super) fn is_full(&self) -> bool {
        self.weight > WINDOW
    }

    pub(super) fn pop(&mut self) -> Option<Exchange> {
        let (_, exchange) = self.waiting.pop_first()?;
        self.weight -= exchange.weight();
        Some(*exchange)
    }
}
