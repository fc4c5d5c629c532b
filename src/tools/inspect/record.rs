//! An exchange with its number and its decoded bodies.

use super::body::Body;
use super::wire::{Exchange, Message};

pub(super) struct Record {
    /// Its place among the requests of the capture, counted from 1.
    pub(super) number: u64,
    pub(super) exchange: Exchange,
    pub(super) request: Body,
    /// It is partial if there is no response.
    pub(super) response: Body,
}

impl Record {
    pub(super) fn new(number: u64, mut exchange: Exchange) -> Self {
        let request = Body::of(&mut exchange.request);
        let response = exchange.response.as_mut().map_or(Body::Partial, Body::of);
        Self { number, exchange, request, response }
    }

    /// The path without its query.
    pub(super) fn resource(&self) -> Option<&str> {
        let path = self.exchange.path()?;
        Some(path.split_once('?').map_or(path, |(resource, _)| resource))
    }

    /// The response with its body, if there is one.
    pub(super) fn response(&self) -> Option<(&Message, &Body)> {
        Some((self.exchange.response.as_ref()?, &self.response))
    }
}
