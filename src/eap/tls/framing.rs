//! Fragmentation, which is the same in both directions (RFC 5216 2.1.5, 3.1).

use std::collections::VecDeque;

const LENGTH_INCLUDED: u8 = 0x80;
const MORE_FRAGMENTS: u8 = 0x40;
pub const START: u8 = 0x20;

/// The most that is reassembled.
pub const MAX_MESSAGE: usize = 64 * 1024;

/// The EAP header and the method type.
const EAP_HEADER: usize = 5;

pub struct Framing {
    /// The room for flags, length and TLS in one packet.
    room: usize,
    incoming: Vec<u8>,
    announced: Option<usize>,
    outgoing: VecDeque<u8>,
}

pub enum Received {
    /// Answer with this: the next fragment of ours, or the acknowledgement of theirs.
    Reply(Vec<u8>),
    /// A whole message, which is empty if the other side only acknowledges.
    Message(Vec<u8>),
}

impl Framing {
    pub fn new(max_packet: usize) -> Self {
        let room = max_packet.saturating_sub(EAP_HEADER).max(16);
        Self { room, incoming: Vec::new(), announced: None, outgoing: VecDeque::new() }
    }

    /// Queues a message, and returns its first fragment.
    pub fn send(&mut self, message: Vec<u8>) -> Vec<u8> {
        let length = message.len();
        self.outgoing = message.into();
        match length < self.room {
            true => self.fragment(vec![0]),
            false => {
                self.fragment([&[LENGTH_INCLUDED][..], &(length as u32).to_be_bytes()].concat())
            }
        }
    }

    fn fragment(&mut self, mut data: Vec<u8>) -> Vec<u8> {
        let length = self.outgoing.len().min(self.room - data.len());
        data.extend(self.outgoing.drain(..length));
        if !self.outgoing.is_empty() {
            data[0] |= MORE_FRAGMENTS;
        }
        data
    }

    /// Takes what follows the method type in a packet.
    pub fn receive(&mut self, data: &[u8]) -> Result<Received, &'static str> {
        let (flags, mut records) = data.split_first().ok_or("the flags are missing")?;
        if flags & LENGTH_INCLUDED != 0 {
            let (length, rest) = records.split_first_chunk().ok_or("the length is cut short")?;
            records = rest;
            // Some peers repeat the length in every fragment.
            self.announced.get_or_insert(u32::from_be_bytes(*length) as usize);
        }
        let more = flags & MORE_FRAGMENTS != 0;
        if !self.outgoing.is_empty() {
            self.announced = None;
            return match records.is_empty() && !more {
                true => Ok(Received::Reply(self.fragment(vec![0]))),
                false => Err("a fragment was not acknowledged"),
            };
        }

        let limit = self.announced.unwrap_or(MAX_MESSAGE);
        if limit > MAX_MESSAGE || self.incoming.len() + records.len() > limit {
            return Err("the message is longer than announced or allowed");
        }
        self.incoming.extend(records);
        match more {
            true if records.is_empty() => Err("a fragment is empty"),
            true => Ok(Received::Reply(vec![0])),
            false if self.announced.take().is_some_and(|length| length != self.incoming.len()) => {
                Err("the message is shorter than announced")
            }
            false => Ok(Received::Message(std::mem::take(&mut self.incoming))),
        }
    }
}
