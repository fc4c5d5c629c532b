//! Damaged captures never stop the reader. `.fuzz` searches for such captures for longer.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::causes::Core;
use crate::support::*;

#[allow(dead_code, unused_imports)]
#[path = "../../src/tools/inspect/wire/mod.rs"]
mod wire;

fn mutate(octets: &mut [u8], random: &mut StdRng) {
    if !octets.is_empty() {
        let index = random.random_range(0..octets.len());
        octets[index] = [0, 1, 0xff, b'"', b'0', random.random()][random.random_range(0..6)];
    }
}

#[test]
fn no_damage_to_a_file_stops_the_reader() {
    let whole = crate::tcp::sample(90).pcap();
    let mut exchanges = 0;
    for seed in 0..1500 {
        let mut random = StdRng::seed_from_u64(seed);
        let mut file = whole.clone();
        for _ in 0..random.random_range(1..20) {
            mutate(&mut file[24..], &mut random);
        }
        exchanges += wire::Reader::open(file.as_slice(), wire::KeyLog::default()).unwrap().count();
    }
    assert!((3000..1500 * 8).contains(&exchanges), "{exchanges}");
}

#[test]
fn no_damage_to_a_message_stops_the_checks_or_the_reports() {
    let mut core = Core::new();
    core.authenticate(1);
    let mut random = StdRng::seed_from_u64(1);
    let mut packets = Vec::new();
    for port in 1000..1400 {
        for mut packet in core.capture.packets.clone() {
            let client = if packet.from.port() == 80 { &mut packet.to } else { &mut packet.from };
            client.set_port(port);
            if random.random_ratio(1, 8) {
                mutate(&mut packet.payload, &mut random);
            }
            packets.push(packet);
        }
    }
    let report = inspect(&pcap(&packets), &[]);
    assert!(report.lines().len() > 1500 && report.list("faults").len() > 10);
}
