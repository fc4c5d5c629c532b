//! Any octets in a sound TCP connection, with holes: reading its HTTP or TLS never panics.
//!
//! The input is a list of segments. Each has an octet of flags and an octet with its length.

#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../src/tools/inspect/wire/mod.rs"]
mod wire;

use etherparse::PacketBuilder;

const FROM_SERVER: u8 = 1;
const IS_LOST: u8 = 6;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 0xffff, 101].map(u32::to_le_bytes).concat();
    let mut next = [0; 2];
    let mut rest = input;
    while let [flags, length, tail @ ..] = rest {
        let (payload, tail) = tail.split_at(tail.len().min(usize::from(*length)));
        rest = tail;
        let from = flags & FROM_SERVER;
        let to = 1 - from;
        let sequence = next[usize::from(from)];
        next[usize::from(from)] += payload.len() as u32;
        if flags & IS_LOST == IS_LOST {
            continue;
        }
        let tcp = PacketBuilder::ipv4([from; 4], [to; 4], 64).tcp(80, 80, sequence, 1);
        let length = tcp.size(payload.len()) as u32;
        file.extend([0, 0, length, length].map(u32::to_le_bytes).concat());
        tcp.ack(next[usize::from(to)]).write(&mut file, payload).unwrap();
    }

    // A ClientHello whose random is all zeros has secrets.
    let mut keys = wire::KeyLog::default();
    for label in ["CLIENT_RANDOM", "CLIENT_TRAFFIC_SECRET_0", "SERVER_TRAFFIC_SECRET_0"] {
        keys.add(format!("{label} {0} {0}", "00".repeat(32)).as_bytes());
    }
    keys.add(input);
    let reader = wire::Reader::open(file.as_slice(), keys).unwrap();
    assert!(reader.count() <= input.len());
});
