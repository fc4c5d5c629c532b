//! The corners of HTTP/2 and HTTP/1.1.

use serde_json::json;

use crate::support::*;

const CLIENT: &str = "10.0.0.1:40000";

#[test]
fn continuations_padding_priorities_trailers_and_interleaving_are_undone() {
    let mut capture = Capture::new();
    let mut h2 = H2::connect(&mut capture, CLIENT, SERVER);
    let block =
        h2.block(0, &[(":method", "POST"), (":scheme", "http"), (":path", "/split"), ("x", "y")]);
    let first = [&[2, 0, 0, 0, 0, 9][..], &block[..4], &[0, 0]].concat();
    let frames = [
        frame(1, 0x28, 1, &first),
        frame(9, 0, 1, &block[4..7]),
        frame(9, 4, 1, &block[7..]),
        frame(0xf0, 0, 0, b"an extension"),
        frame(0, 8, 1, b"\x03ab\0\0\0"),
    ];
    capture.send(&mut h2.tcp, 0, frames.concat());
    h2.next_stream = 3;
    let cancelled = h2.ask(&mut capture, "GET /cancelled", &json!(null));
    h2.exchange(&mut capture, "GET /overtakes", &json!(null), 204, &json!(null));
    let trailers = h2.block(0, &[("checksum", "1")]);
    let frames =
        [frame(3, 0, cancelled, &[0, 0, 0, 8]), frame(0, 0, 1, b"cd"), frame(1, 5, 1, &trailers)];
    capture.send(&mut h2.tcp, 0, frames.concat());

    let interim = h2.block(1, &[(":status", "103")]);
    let promise = h2.block(1, &[(":method", "GET"), (":scheme", "http"), (":path", "/pushed")]);
    let promise = [&[0, 0, 0, 2][..], &promise].concat();
    capture.send(&mut h2.tcp, 1, [frame(1, 4, 1, &interim), frame(5, 4, 1, &promise)].concat());
    h2.respond(&mut capture, 1, 202, &[], &vec![b'z'; 3 << 20]);
    h2.respond(&mut capture, 2, 200, &[], b"pushed");

    let report = inspect(&capture.pcap(), &[]);
    let expected = ["POST /split 202", "GET /cancelled ?", "GET /overtakes 204", "GET /pushed 200"];
    assert_eq!(report.lines(), expected);
    let exchanges = report.list("exchanges");
    assert_eq!(exchanges[0]["request"]["body"], "abcd");
    assert_eq!(exchanges[0]["request"]["headers"][1], json!(["x", "y"]));
    assert!(exchanges[0]["response"]["unknown"][0].as_str().unwrap().contains("longer than 1 MiB"));
    assert_eq!(exchanges[1]["reset"], 8);
}

#[test]
fn every_way_to_delimit_an_http1_body_is_known() {
    for segment_size in [1, 1400] {
        let mut capture = Capture::new();
        capture.segment_size = segment_size;
        let mut tcp = capture.connect(CLIENT, SERVER);
        for (side, text) in [
            (
                0,
                "POST /chunked HTTP/1.1\r\nExpect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n",
            ),
            (1, "HTTP/1.1 100 Continue\r\n\r\n"),
            (0, "2;a=b\r\nab\r\n3\r\ncde\r\n0\r\nSum: 1\r\n\r\n"),
            (1, "HTTP/1.1 204 No Content\r\n\r\n"),
            (0, "HEAD /head HTTP/1.1\r\n\r\nGET http://host:80/proxied?a HTTP/1.1\r\n\r\n"),
            (1, "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nHTTP/1.0 404 No\r\n\r\nto the end"),
        ] {
            capture.send(&mut tcp, side, text);
        }
        capture.close(tcp);

        let report = inspect(&capture.pcap(), &[]);
        assert_eq!(report.lines(), ["POST /chunked 204", "HEAD /head 200", "GET /proxied?a 404"]);
        let exchanges = report.list("exchanges");
        assert_eq!(exchanges[0]["request"]["body"], "abcde");
        assert_eq!(exchanges[2]["response"]["body"], "to the end");
        assert!(exchanges[2]["response"]["unknown"].is_null());
    }
}

#[test]
fn an_upgrade_and_a_tunnel_go_on_in_http2() {
    let mut capture = Capture::new();
    let mut tcp = capture.connect(CLIENT, SERVER);
    capture.send(&mut tcp, 0, "PUT /first HTTP/1.1\r\nUpgrade: h2c\r\nContent-Length: 1\r\n\r\n1");
    capture.send(&mut tcp, 1, "HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\n\r\n");
    let mut h2 = H2::begin(&mut capture, tcp);
    h2.answer(&mut capture, 1, 201, &json!(1));
    h2.next_stream = 3;
    h2.exchange(&mut capture, "GET /second", &json!(null), 200, &json!(2));

    let mut tcp = capture.connect("10.0.0.1:40001", SERVER);
    capture.send(&mut tcp, 0, "CONNECT udm:80 HTTP/1.1\r\n\r\n");
    capture.send(&mut tcp, 1, "HTTP/1.1 200 OK\r\n\r\n");
    let mut h2 = H2::begin(&mut capture, tcp);
    h2.exchange(&mut capture, "GET /inside", &json!(null), 200, &json!(3));

    let mut tcp = capture.connect("10.0.0.1:40002", SERVER);
    capture.send(&mut tcp, 0, "PROXY TCP4 10.0.0.9 10.0.0.2 1 80\r\n");
    let mut h2 = H2::begin(&mut capture, tcp);
    h2.exchange(&mut capture, "GET /balanced", &json!(null), 200, &json!(4));

    let expected = [
        "PUT /first 201",
        "GET /second 200",
        "CONNECT udm:80 200",
        "GET /inside 200",
        "GET /balanced 200",
    ];
    assert_eq!(inspect(&capture.pcap(), &[]).lines(), expected);
}

#[test]
fn another_protocol_gives_no_exchange() {
    let mut capture = Capture::new();
    let mut tcp = capture.connect(CLIENT, "10.0.0.2:27017");
    for n in 0..2000_u32 {
        let words = [n % 7, 1, n << 24, 0x0104, 1 << 24, n.wrapping_mul(0x9e37_79b9)];
        capture.send(&mut tcp, n as usize % 2, words.map(u32::to_be_bytes).concat());
    }
    let report = inspect(&capture.pcap(), &[]);
    assert!(report.lines().is_empty() && report.admits("neither HTTP nor TLS"));
}
