//! File formats, link types and tunnels.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use etherparse::{IpNumber, PacketBuilder};
use flate2::write::GzEncoder;
use serde_json::json;

use crate::common::auth5g;
use crate::support::*;

const LINES: [&str; 2] = ["PUT /one 201", "GET /two 200"];

fn sample(client: &str, server: &str) -> Capture {
    let mut capture = Capture::new();
    let mut h2 = H2::connect(&mut capture, client, server);
    h2.exchange(
        &mut capture,
        "PUT /one",
        &json!({ "a": 1 }),
        201,
        &json!({ "b": "x".repeat(300) }),
    );
    h2.exchange(&mut capture, "GET /two", &json!(null), 200, &json!({ "c": 3 }));
    capture
}

fn gzip(octets: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(octets).unwrap();
    encoder.finish().unwrap()
}

fn over_ip(protocol: IpNumber, payload: &[u8]) -> Vec<u8> {
    let mut octets = Vec::new();
    PacketBuilder::ipv4([1; 4], [2; 4], 9).write(&mut octets, protocol, payload).unwrap();
    octets
}

fn over_udp(port: u16, payload: &[u8]) -> Vec<u8> {
    let mut octets = Vec::new();
    PacketBuilder::ipv4([1; 4], [2; 4], 9).udp(999, port).write(&mut octets, payload).unwrap();
    octets
}

type Framing = fn(&Packet) -> Vec<u8>;

#[test]
fn every_link_type_and_tunnel_is_read_in_both_ip_versions() {
    let framings: [(u32, Framing); 12] = [
        (1, Packet::ethernet),
        (1, |it| [&[2; 12][..], &[0x88, 0xa8, 0, 5, 0x81, 0, 0, 7], &it.ethernet()[12..]].concat()),
        (1, |it| [&[2; 12][..], &[0x88, 0x47, 0, 1, 0, 9, 0, 2, 1, 9], &it.ip()].concat()),
        (0, |it| [&[2, 0, 0, 0][..], &it.ip()].concat()),
        (108, |it| [&[0, 0, 0, 2][..], &it.ip()].concat()),
        (101, Packet::ip),
        (113, |it| [&[0; 14][..], &it.ether_type(), &it.ip()].concat()),
        (276, |it| [&it.ether_type()[..], &[0; 18], &it.ip()].concat()),
        (228, |it| over_udp(4789, &[&[8, 0, 0, 0, 0, 0, 1, 0][..], &it.ethernet()].concat())),
        (228, |it| over_udp(6081, &[&[1, 0, 0x65, 0x58][..], &[0; 8], &it.ethernet()].concat())),
        (228, |it| {
            over_ip(if it.from.is_ipv4() { IpNumber::IPV4 } else { IpNumber::IPV6 }, &it.ip())
        }),
        (228, |it| {
            over_ip(IpNumber::GRE, &[&[0x10, 0, 0x88, 0xbe][..], &[0; 12], &it.ethernet()].concat())
        }),
    ];
    let mut packets = sample("10.0.0.1:40000", SERVER).packets;
    packets.extend(sample("[2001:db8::1]:40000", "[2001:db8::2]:80").packets);
    for (index, (link, framing)) in framings.into_iter().enumerate() {
        let report = inspect(&write_pcap(&packets, link, usize::MAX, framing), &[]);
        assert_eq!(report.lines(), [LINES, LINES].concat(), "framing {index}");
        assert_eq!(report.json["exchanges"][2]["server"], "[2001:db8::2]:80");
    }
    let report = inspect(&write_pcap(&packets, 105, usize::MAX, Packet::ip), &[]);
    assert!(report.lines().is_empty() && report.admits("link type 105"));
}

/// A big-endian pcapng file whose packets alternate between two link types.
fn pcapng(packets: &[Packet]) -> Vec<u8> {
    let block = |kind: u32, words: &[u32], data: &[u8]| {
        let mut body = Vec::from_iter(words.iter().flat_map(|word| word.to_be_bytes()));
        body.extend(data);
        body.resize(body.len().next_multiple_of(4), 0);
        let length = (body.len() as u32 + 12).to_be_bytes();
        [&kind.to_be_bytes()[..], &length, &body, &length].concat()
    };
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1 << 16, u32::MAX, u32::MAX], &[]);
    file.extend([1, 101].into_iter().flat_map(|link| block(1, &[link << 16, 0], &[])));
    file.extend(block(0x7777, &[1], b"unknown"));
    file.extend(block(6, &[9, 0, 0, 0, 0], &[]));
    for (index, packet) in (0..).zip(packets) {
        let data = if index % 2 == 0 { packet.ethernet() } else { packet.ip() };
        file.extend(block(6, &[index % 2, 0, index, data.len() as u32, data.len() as u32], &data));
    }
    file
}

#[test]
fn pcapng_gzip_and_the_standard_input_are_read() {
    let capture = sample("10.0.0.1:40000", SERVER);
    let report = inspect(&pcapng(&capture.packets), &[]);
    assert_eq!(report.lines(), LINES);
    assert!(report.admits("damaged block"));

    let whole = capture.pcap();
    let (first, second) = whole.split_at(333);
    assert_eq!(inspect(&[gzip(first), gzip(second)].concat(), &[]).lines(), LINES);

    let mut command = auth5g(&["inspect", "-", "--list"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&gzip(&pcapng(&capture.packets))).unwrap();
    let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(output.contains("10.0.0.1:40000 → 10.0.0.2:7777  201  PUT /one"), "{output}");
}

#[test]
fn a_file_that_is_cut_off_gives_what_came_before() {
    let capture = sample("10.0.0.1:40000", SERVER);
    for whole in [capture.pcap(), pcapng(&capture.packets)] {
        let report = inspect(&whole[..whole.len() - 9], &[]);
        assert_eq!(report.lines(), LINES);
        assert!(report.admits("cut off"));
        let unknown = &report.json["exchanges"][1]["response"]["unknown"][0];
        assert_eq!(unknown, "the body was not checked, as its end was not seen");
    }
    let compressed = gzip(&capture.pcap());
    let report = inspect(&compressed[..compressed.len() - 30], &[]);
    assert!(report.lines()[0] == LINES[0] && report.admits("cut off"));
}

#[test]
fn a_short_snapshot_length_costs_only_the_long_bodies() {
    let capture = sample("10.0.0.1:40000", SERVER);
    let report = inspect(&write_pcap(&capture.packets, 1, 200, Packet::ethernet), &[]);
    assert_eq!(report.lines(), LINES);
    assert!(report.admits("-s 0") && !report.admits("HPACK"));
    assert_eq!(report.json["exchanges"][1]["response"]["body"], r#"{"c":3}"#);
}

#[test]
fn what_cannot_be_read_is_an_error_that_says_why() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("empty"), "").unwrap();
    fs::write(folder.path().join("text"), "This is not a capture, but it is long enough.").unwrap();
    fs::write(folder.path().join("good.json"), pcap(&[])).unwrap();
    for (arguments, code, expected) in [
        ("absent", 1, "absent cannot be read: No such file"),
        ("empty", 1, "it is empty"),
        ("text", 1, "not a pcap or pcapng file"),
        ("good.json --key-log text", 1, "text holds no TLS secrets"),
        ("good.json --specs .", 1, "holds no .yaml file"),
        ("good.json --report no/such.html", 1, "cannot be written"),
        ("good.json --report ./good.json", 1, "is the capture"),
        ("good.json --report report.txt", 2, "must end in .html"),
    ] {
        let mut command = auth5g(&["inspect"]);
        let output = command.args(arguments.split(' ')).current_dir(&folder).output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(code) && error.contains(expected), "{error}");
    }
}
