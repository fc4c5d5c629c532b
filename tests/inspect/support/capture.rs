//! TCP connections as lists of packets, which a test may then drop, repeat or shuffle.

use std::net::SocketAddr;
use std::time::Duration;

use etherparse::PacketBuilder;

pub const SERVER: &str = "10.0.0.2:7777";

#[derive(Clone)]
pub struct Packet {
    pub time: Duration,
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub sequence: u32,
    pub acknowledgment: Option<u32>,
    pub syn: bool,
    pub fin: bool,
    pub payload: Vec<u8>,
}

impl Packet {
    pub fn has(&self, text: &str) -> bool {
        self.payload.windows(text.len()).any(|window| window == text.as_bytes())
    }

    pub fn ip(&self) -> Vec<u8> {
        let ip = match (self.from, self.to) {
            (SocketAddr::V4(from), SocketAddr::V4(to)) => {
                PacketBuilder::ipv4(from.ip().octets(), to.ip().octets(), 64)
            }
            (SocketAddr::V6(from), SocketAddr::V6(to)) => {
                PacketBuilder::ipv6(from.ip().octets(), to.ip().octets(), 64)
            }
            _ => panic!("the addresses are of two families"),
        };
        let mut tcp = ip.tcp(self.from.port(), self.to.port(), self.sequence, u16::MAX);
        if let Some(number) = self.acknowledgment {
            tcp = tcp.ack(number);
        }
        if self.syn {
            tcp = tcp.syn();
        }
        if self.fin {
            tcp = tcp.fin();
        }
        let mut octets = Vec::new();
        tcp.write(&mut octets, &self.payload).unwrap();
        octets
    }

    pub fn ether_type(&self) -> [u8; 2] {
        if self.from.is_ipv4() { [0x08, 0x00] } else { [0x86, 0xdd] }
    }

    /// The frame, padded to Ethernet's least length.
    pub fn ethernet(&self) -> Vec<u8> {
        let mut frame = [&[2; 12][..], &self.ether_type(), &self.ip()].concat();
        frame.resize(frame.len().max(60), 0);
        frame
    }
}

/// A pcap file of Ethernet frames.
pub fn pcap(packets: &[Packet]) -> Vec<u8> {
    write_pcap(packets, 1, usize::MAX, Packet::ethernet)
}

/// A pcap file of any link type, with at most `snap` octets of each frame.
pub fn write_pcap(
    packets: &[Packet],
    link: u32,
    snap: usize,
    frame: impl Fn(&Packet) -> Vec<u8>,
) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 0x40000, link].map(u32::to_le_bytes).concat();
    for packet in packets {
        let frame = frame(packet);
        let kept = frame.len().min(snap);
        let time = packet.time;
        let header = [time.as_secs() as u32, time.subsec_micros(), kept as u32, frame.len() as u32];
        file.extend(header.map(u32::to_le_bytes).concat());
        file.extend(&frame[..kept]);
    }
    file
}

pub struct Connection {
    ends: [SocketAddr; 2],
    next: [u32; 2],
}

pub struct Capture {
    pub packets: Vec<Packet>,
    /// The longest payload of a segment.
    pub segment_size: usize,
    pub now: Duration,
}

impl Capture {
    pub fn new() -> Self {
        Self { packets: Vec::new(), segment_size: 1400, now: Duration::from_secs(1_800_000_000) }
    }

    pub fn pcap(&self) -> Vec<u8> {
        pcap(&self.packets)
    }

    /// Opens a connection, whose client's sequence numbers soon wrap.
    pub fn connect(&mut self, client: &str, server: &str) -> Connection {
        let ends = [client, server].map(|address| address.parse().unwrap());
        let variety = self.packets.len() as u32;
        let mut connection = Connection { ends, next: [u32::MAX - 60 - variety, 7 * variety] };
        for side in [0, 1] {
            let packet = self.push(&connection, side, &[]);
            packet.syn = true;
            packet.acknowledgment = packet.acknowledgment.filter(|_| side == 1);
            connection.next[side] += 1;
        }
        self.push(&connection, 0, &[]);
        connection
    }

    /// Sends octets from the client, which is side 0, or from the server.
    pub fn send(&mut self, connection: &mut Connection, side: usize, octets: impl AsRef<[u8]>) {
        for payload in octets.as_ref().chunks(self.segment_size) {
            self.push(connection, side, payload);
            connection.next[side] = connection.next[side].wrapping_add(payload.len() as u32);
        }
    }

    pub fn close(&mut self, mut connection: Connection) {
        for side in [1, 0] {
            self.push(&connection, side, &[]).fin = true;
            connection.next[side] = connection.next[side].wrapping_add(1);
        }
        self.push(&connection, 1, &[]);
    }

    fn push(&mut self, connection: &Connection, side: usize, payload: &[u8]) -> &mut Packet {
        self.now += Duration::from_micros(100);
        self.packets.push(Packet {
            time: self.now,
            from: connection.ends[side],
            to: connection.ends[1 - side],
            sequence: connection.next[side],
            acknowledgment: Some(connection.next[1 - side]),
            syn: false,
            fin: false,
            payload: payload.to_vec(),
        });
        self.packets.last_mut().unwrap()
    }
}
