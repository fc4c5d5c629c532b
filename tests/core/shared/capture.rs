//! The HTTP/2 exchanges in a capture of loopback traffic, where no segment is lost or reordered.

use std::collections::BTreeMap;
use std::fs::File;
use std::net::SocketAddrV4;
use std::path::Path;

use etherparse::{NetSlice, SlicedPacket, TransportSlice};
use pcap_file::pcap::PcapReader;
use serde_json::Value;

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const DATA: u8 = 0;
const HEADERS: u8 = 1;

#[derive(Clone, Default)]
pub struct Message {
    pub headers: BTreeMap<String, String>,
    pub body: Vec<u8>,
}

impl Message {
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }
}

pub struct Exchange {
    pub server: SocketAddrV4,
    pub request: Message,
    pub reply: Message,
}

pub fn exchanges(path: &Path) -> Vec<Exchange> {
    let flows = flows(path);
    let mut all = Vec::new();
    for ((client, server), octets) in &flows {
        let Some(frames) = octets.strip_prefix(PREFACE) else { continue };
        let Some(answers) = flows.get(&(*server, *client)) else { continue };
        let mut replies = messages(answers);
        for (stream, request) in messages(frames) {
            if let Some(reply) = replies.remove(&stream) {
                all.push(Exchange { server: *server, request, reply });
            }
        }
    }
    all
}

/// The octets from each sender to each receiver.
fn flows(path: &Path) -> BTreeMap<(SocketAddrV4, SocketAddrV4), Vec<u8>> {
    let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut reader = PcapReader::new(file).unwrap();
    let mut flows = BTreeMap::<_, Vec<u8>>::new();
    while let Some(packet) = reader.next_packet() {
        let packet = packet.unwrap();
        let sliced = SlicedPacket::from_ethernet(packet.data()).unwrap();
        if let Some(NetSlice::Ipv4(ip)) = sliced.net
            && let Some(TransportSlice::Tcp(tcp)) = sliced.transport
        {
            let from = SocketAddrV4::new(ip.header().source_addr(), tcp.source_port());
            let to = SocketAddrV4::new(ip.header().destination_addr(), tcp.destination_port());
            flows.entry((from, to)).or_default().extend(tcp.payload());
        }
    }
    flows
}

/// The messages of one direction, by stream. Go's HTTP/2 sends neither padding nor priorities.
fn messages(mut frames: &[u8]) -> BTreeMap<u32, Message> {
    let mut decoder = loona_hpack::Decoder::new();
    let mut messages = BTreeMap::<u32, Message>::new();
    while let Some((head, rest)) = frames.split_first_chunk::<9>() {
        let length = u32::from_be_bytes([0, head[0], head[1], head[2]]) as usize;
        let stream = u32::from_be_bytes(head[5..].try_into().unwrap());
        let (payload, rest) = rest.split_at(length);
        match head[3] {
            DATA => messages.entry(stream).or_default().body.extend(payload),
            HEADERS => {
                let text = |octets| String::from_utf8(octets).unwrap();
                let fields = decoder.decode(payload).unwrap().into_iter();
                let headers = &mut messages.entry(stream).or_default().headers;
                headers.extend(fields.map(|(name, value)| (text(name), text(value))));
            }
            _ => {}
        }
        frames = rest;
    }
    messages
}
