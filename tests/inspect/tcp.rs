//! Segments that are repeated, reordered or missing.

use std::time::Duration;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::support::*;

const CLIENT: &str = "10.0.0.1:40000";

/// Four exchanges in HTTP/2 and four in HTTP/1.1.
pub fn sample(segment_size: usize) -> Capture {
    let mut capture = Capture::new();
    capture.segment_size = segment_size;
    let mut h2 = H2::connect(&mut capture, CLIENT, SERVER);
    for n in 0..4 {
        let body = json!({ "request": format!("ask{n} {}", "x".repeat(200)) });
        h2.exchange(
            &mut capture,
            &format!("POST /h2/{n}"),
            &body,
            200,
            &json!(format!("reply{n}")),
        );
    }
    capture.close(h2.tcp);
    let mut tcp = capture.connect("10.0.0.1:40001", SERVER);
    for n in 0..4 {
        capture.send(
            &mut tcp,
            0,
            format!("PUT /h1/{n} HTTP/1.1\r\nContent-Length: 4\r\n\r\nput{n}"),
        );
        capture.send(&mut tcp, 1, format!("HTTP/1.1 20{n} OK\r\nContent-Length: 4\r\n\r\ngot{n}"));
    }
    capture.close(tcp);
    capture
}

/// What must not depend on how the octets were cut into segments.
fn essence(report: &Report) -> Vec<(String, Value)> {
    let messages = report.list("exchanges").iter().map(|exchange| {
        let [request, response] = [&exchange["request"], &exchange["response"]];
        json!([request["headers"], request["body"], response["headers"], response["body"]])
    });
    let mut all = Vec::from_iter(report.lines().into_iter().zip(messages));
    all.sort_by_key(|(line, _)| line.clone());
    all
}

#[test]
fn segments_of_any_size_in_any_order_and_number_give_the_same() {
    let expected = essence(&inspect(&sample(1400).pcap(), &[]));
    assert_eq!(expected.len(), 8);
    for seed in 0..12 {
        let mut random = StdRng::seed_from_u64(seed);
        let mut packets = Vec::new();
        for packet in sample([1, 7, 50, 1400][seed as usize % 4]).packets {
            packets.extend(vec![packet; random.random_range(1..=3)]);
        }
        for window in packets.chunks_mut(1 + 3 * seed as usize) {
            window.shuffle(&mut random);
        }
        let report = inspect(&pcap(&packets), &[]);
        assert_eq!(essence(&report), expected, "seed {seed}");
        assert!(!report.admits("missing") && !report.admits("not captured"), "{}", report.console);
    }
}

#[test]
fn a_retransmission_may_overlap_and_come_seconds_late() {
    let mut packets = sample(1400).packets;
    let index = packets.iter().position(|it| it.has("ask1")).unwrap();
    let mut whole = packets[index].clone();
    let tail = packets[index].payload.split_off(100);
    let last = Packet {
        sequence: whole.sequence.wrapping_add(150),
        payload: tail[50..].to_vec(),
        ..whole.clone()
    };
    whole.time += Duration::from_secs(9);
    let mut repeat = last.clone();
    repeat.time += Duration::from_secs(5);
    packets.splice(index + 1..index + 1, [last, repeat, whole]);
    assert_eq!(
        essence(&inspect(&pcap(&packets), &[])),
        essence(&inspect(&sample(1400).pcap(), &[]))
    );
}

fn without(segment_size: usize, is_lost: impl Fn(&Packet) -> bool) -> Report {
    let mut packets = sample(segment_size).packets;
    packets.remove(packets.iter().position(is_lost).unwrap());
    let report = inspect(&pcap(&packets), &[]);
    assert!(report.admits("segments of an HTTP or TLS connection are missing"));
    report
}

#[test]
fn a_hole_in_a_body_costs_only_that_body() {
    let report = without(50, |it| it.payload == [b'x'; 50]);
    assert_eq!(report.lines(), inspect(&sample(50).pcap(), &[]).lines());
    let request = &report.json["exchanges"][0]["request"];
    assert_eq!(request["unknown"][0], "the body was not checked, as the capture lacks part of it");
    assert!(request["body"].as_str().unwrap().len() < 50 && !report.admits("HPACK"));
}

#[test]
fn a_lost_frame_costs_the_hpack_table_and_no_later_exchange() {
    let report = without(1400, |it| it.has("ask1"));
    assert_eq!(report.lines()[..4], [0, 1, 2, 3].map(|n| format!("POST /h2/{n} 200")));
    assert!(report.admits("HPACK") && report.json["summary"]["with_faults"] == 0);
    assert_eq!(report.json["exchanges"][3]["response"]["body"], r#""reply3""#);
}

#[test]
fn a_gap_that_can_hold_no_headers_costs_none() {
    let mut capture = Capture::new();
    let mut h2 = H2::connect(&mut capture, CLIENT, SERVER);
    let acknowledgment = frame(4, 1, 0, &[]);
    for body in ["kept", "lost", "kept", "kept"] {
        let stream =
            h2.request(&mut capture, "PUT /a", &[("content-length", "4")], body.as_bytes());
        h2.answer(&mut capture, stream, 201, &Value::Null);
        if body == "kept" {
            capture.send(&mut h2.tcp, 0, &acknowledgment);
        }
    }
    capture.packets.retain(|it| !it.has("lost") && it.payload != acknowledgment);
    let report = inspect(&capture.pcap(), &[]);
    assert_eq!(report.lines(), ["PUT /a 201"; 4]);
    assert!(report.admits("are missing") && !report.admits("HPACK"));
}

#[test]
fn after_a_loss_http1_never_pairs_the_wrong_messages() {
    let report = without(1400, |it| it.has("got1"));
    assert_eq!(
        report.lines()[4..],
        ["PUT /h1/0 200", "PUT /h1/1 ?", "PUT /h1/2 202", "PUT /h1/3 203"]
    );
    let report = without(1400, |it| it.has("put1"));
    assert_eq!(report.lines()[4..], ["PUT /h1/0 200", "PUT /h1/2 202", "PUT /h1/3 203"]);
    assert!(report.admits("its request was not captured"));
}

#[test]
fn a_capture_may_begin_anywhere() {
    let packets = sample(50).packets;
    let in_body = packets.iter().position(|it| it.payload == [b'x'; 50]).unwrap();
    let report = inspect(&pcap(&packets[in_body..]), &[]);
    assert_eq!(report.lines()[..3], [1, 2, 3].map(|n| format!("POST /h2/{n} 200")));
    assert!(report.admits("began before the capture") && report.admits("HPACK"));
    assert!(report.admits("its request was not captured"));

    let in_http1 = packets.iter().position(|it| it.has("got1")).unwrap();
    assert_eq!(
        inspect(&pcap(&packets[in_http1..]), &[]).lines(),
        ["PUT /h1/2 202", "PUT /h1/3 203"]
    );
}

#[test]
fn what_is_in_an_unknown_table_is_unknown_and_never_guessed() {
    let mut capture = Capture::new();
    let mut h2 = H2::connect(&mut capture, CLIENT, SERVER);
    h2.exchange(&mut capture, "PUT /old", &json!(1), 201, &json!(1));
    capture.packets.clear();
    for line in ["PUT /old", "GET /new", "PUT /new", "DELETE /old"] {
        h2.exchange(
            &mut capture,
            line,
            &json!(1),
            if line == "GET /new" { 200 } else { 201 },
            &json!(1),
        );
    }
    let report = inspect(&capture.pcap(), &[]);
    assert_eq!(report.lines(), ["? ? ?", "GET /new 200", "? /new ?", "DELETE ? ?"]);
}

#[test]
fn one_direction_alone_gives_its_requests() {
    let mut packets = sample(1400).packets;
    packets.retain(|it| it.to.port() == 7777);
    let lines = inspect(&pcap(&packets), &[]).lines();
    assert!(lines.len() == 8 && lines.iter().all(|line| line.ends_with(" ?")), "{lines:?}");
}

#[test]
fn ports_may_be_used_again_with_or_without_a_close() {
    let mut capture = Capture::new();
    for n in 0..4 {
        let mut h2 = H2::connect(&mut capture, CLIENT, SERVER);
        h2.exchange(&mut capture, &format!("PUT /{n}"), &json!(n), 201, &json!(n));
        if n % 2 == 0 {
            let last = capture.packets.last().unwrap().clone();
            capture.close(h2.tcp);
            capture.packets.push(last);
        }
    }
    let report = inspect(&capture.pcap(), &[]);
    assert_eq!(report.lines(), [0, 1, 2, 3].map(|n| format!("PUT /{n} 201")));
    assert_eq!(report.json["summary"]["connections"], 4);
}
