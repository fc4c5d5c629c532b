//! Fragmentation, which is the same in both directions (RFC 5216 2.1.5, 3.1).
//!
//! The data of each packet starts with an octet of flags. The first fragment of a long message
//! announces its length, and the other side acknowledges every fragment but the last with an empty
//! packet.

use std::collections::VecDeque;

const LENGTH_INCLUDED: u8 = 0x80;
const MORE_FRAGMENTS: u8 = 0x40;
pub const START: u8 = 0x20;

/// The longest message that is reassembled.
pub const MAX_MESSAGE: usize = 64 * 1024;

/// The length of the EAP header and the method type.
const EAP_HEADER: usize = 5;

/// One side's fragmentation and reassembly.
pub struct Framing {
    /// The room for flags, length and TLS in one packet.
    room: usize,
    /// The fragments of the other side's message so far.
    incoming: Vec<u8>,
    /// The length that the other side announced for its message.
    announced: Option<usize>,
    /// The part of our message that has not been sent yet.
    outgoing: VecDeque<u8>,
}

/// What a received packet amounts to.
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
        if length < self.room {
            return self.fragment(vec![0]);
        }
        let mut header = vec![LENGTH_INCLUDED];
        header.extend((length as u32).to_be_bytes());
        self.fragment(header)
    }

    /// Fills a packet, whose flags and length are in `data`, from the outgoing message.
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
        if self.outgoing.is_empty() {
            return self.reassemble(records, more);
        }

        // While our message is on its way, the other side may only acknowledge.
        self.announced = None;
        if more || !records.is_empty() {
            return Err("a fragment was not acknowledged");
        }
        Ok(Received::Reply(self.fragment(vec![0])))
    }

    fn reassemble(&mut self, records: &[u8], more: bool) -> Result<Received, &'static str> {
        let limit = self.announced.unwrap_or(MAX_MESSAGE);
        if limit > MAX_MESSAGE || self.incoming.len() + records.len() > limit {
            return Err("the message is longer than announced or allowed");
        }
        self.incoming.extend(records);
        if more {
            if records.is_empty() {
                return Err("a fragment is empty");
            }
            return Ok(Received::Reply(vec![0]));
        }
        if self.announced.take().is_some_and(|length| length != self.incoming.len()) {
            return Err("the message is shorter than announced");
        }
        Ok(Received::Message(std::mem::take(&mut self.incoming)))
    }
}

#[cfg(test)]
mod tests {
    use super::{EAP_HEADER, Framing, LENGTH_INCLUDED, MORE_FRAGMENTS, Received};

    const ROOM: usize = 16;
    const FIRST: u8 = LENGTH_INCLUDED | MORE_FRAGMENTS;

    fn framing() -> Framing {
        Framing::new(EAP_HEADER + ROOM)
    }

    #[test]
    fn only_a_message_that_needs_fragments_announces_its_length() {
        assert_eq!(framing().send(vec![7; ROOM - 1])[..2], [0, 7]);
        assert_eq!(framing().send(vec![7; ROOM])[..6], [FIRST, 0, 0, 0, 16, 7]);
    }

    #[test]
    fn a_message_of_any_length_arrives_whole() {
        for length in 0..64 {
            let message: Vec<u8> = (0..length).collect();
            let mut sender = framing();
            let mut receiver = framing();
            let mut fragment = sender.send(message.clone());
            let received = loop {
                assert!(fragment.len() <= ROOM);
                let acknowledgement = match receiver.receive(&fragment).unwrap() {
                    Received::Message(received) => break received,
                    Received::Reply(acknowledgement) => acknowledgement,
                };
                let Ok(Received::Reply(next)) = sender.receive(&acknowledgement) else {
                    panic!("the sender has no further fragment");
                };
                fragment = next;
            };
            assert_eq!(received, message);
        }
    }

    #[test]
    fn the_announced_length_is_binding() {
        assert!(framing().receive(&[LENGTH_INCLUDED, 0, 0, 0, 1, 7, 7]).is_err());
        assert!(framing().receive(&[LENGTH_INCLUDED, 0, 0, 0, 3, 7, 7]).is_err());
        assert!(framing().receive(&[FIRST, 0, 1, 0, 1, 7]).is_err(), "it is over the limit");
    }

    #[test]
    fn data_in_place_of_an_acknowledgement_is_refused() {
        let mut sender = framing();
        sender.send(vec![7; 2 * ROOM]);
        assert!(sender.receive(&[0, 7]).is_err());
    }
}
