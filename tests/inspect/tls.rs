//! Traffic that curl makes with OpenSSL and nghttp2, recorded by a relay.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Mutex;
use std::{fs, thread};

use crate::common::{Process, auth5g, free_port};
use crate::support::*;

struct Bench {
    folder: tempfile::TempDir,
}

impl Bench {
    fn new() -> Self {
        let bench = Self { folder: tempfile::tempdir().unwrap() };
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
                       -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem";
        assert!(bench.command("openssl", request).output().unwrap().status.success());
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(&self.folder);
        command
    }

    /// Runs curl through a relay to `port`, and returns what passed. `{}` stands for the root.
    fn record(&self, port: u16, arguments: &str) -> Capture {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let root = format!("https://{}", listener.local_addr().unwrap());
        let mut capture = Capture::new();
        let connection = capture.connect("10.0.0.1:40000", SERVER);
        let recording = Mutex::new((capture, connection));
        let mut curl = self.command("curl", &arguments.replace("{}", &root));
        curl.args(["-sS", "--cacert", "cert.pem"])
            .env("SSLKEYLOGFILE", "keys")
            .env("no_proxy", "*");
        let relay = |side: usize, mut from: &TcpStream, mut to: &TcpStream| {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                let mut recording = recording.lock().unwrap();
                let (capture, connection) = &mut *recording;
                capture.send(connection, side, &buffer[..length]);
                drop(recording);
                let _ = to.write_all(&buffer[..length]);
            }
            let _ = to.shutdown(Shutdown::Write);
        };
        thread::scope(|scope| {
            scope.spawn(|| {
                let (client, _) = listener.accept().unwrap();
                let server = TcpStream::connect(("127.0.0.1", port)).unwrap();
                thread::scope(|scope| {
                    scope.spawn(|| relay(0, &client, &server));
                    relay(1, &server, &client);
                });
            });
            let output = curl.output().unwrap();
            // If curl never connected, this ends the relay's wait.
            let _ = TcpStream::connect(listener.local_addr().unwrap());
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        });
        let (mut capture, connection) = recording.into_inner().unwrap();
        capture.close(connection);
        capture
    }

    fn inspect(&self, packets: &[Packet]) -> Report {
        inspect(&pcap(packets), &["--key-log", self.path("keys").to_str().unwrap()])
    }
}

#[tokio::test]
async fn every_aead_suite_of_both_versions_is_read() {
    let bench = Bench::new();
    let port = free_port();
    // With one group that curl does not offer first, TLS 1.3 needs a HelloRetryRequest.
    let arguments =
        format!("s_server -www -cert cert.pem -key key.pem -groups P-256 -accept 127.0.0.1:{port}");
    let mut server = Process::start(&mut bench.command("openssl", &arguments));
    server.says("ACCEPT").await;
    for (options, suite) in [
        ("--tls13-ciphers", "TLS_AES_128_GCM_SHA256"),
        ("--tls13-ciphers", "TLS_AES_256_GCM_SHA384"),
        ("--tls13-ciphers", "TLS_CHACHA20_POLY1305_SHA256"),
        ("--tls-max 1.2 --ciphers", "ECDHE-ECDSA-AES128-GCM-SHA256"),
        ("--tls-max 1.2 --ciphers", "ECDHE-ECDSA-AES256-GCM-SHA384"),
        ("--tls-max 1.2 --ciphers", "ECDHE-ECDSA-CHACHA20-POLY1305"),
    ] {
        let report =
            bench.inspect(&bench.record(port, &format!("{options} {suite} {{}}/page")).packets);
        assert_eq!(report.lines(), ["GET /page 200"], "{suite}: {}", report.console);
        let exchange = &report.json["exchanges"][0];
        let page = exchange["response"]["body"].as_str().unwrap();
        assert!(exchange["tls"] == true && page.contains(&format!("Cipher is {suite}")), "{page}");
        assert!(!report.admits("TLS"), "{}", report.console);
    }
    let old = bench.record(port, "--tls-max 1.2 --ciphers ECDHE-ECDSA-AES128-SHA {}/");
    assert!(bench.inspect(&old.packets).admits("cipher suite 0xc009 is not supported"));
}

#[tokio::test]
async fn http2_is_read_after_a_loss_and_what_cannot_be_read_is_named() {
    let bench = Bench::new();
    let port = free_port();
    let mut command =
        auth5g(&["serve", "--store", "memory:", "--listen", &format!("127.0.0.1:{port}")]);
    command.env("AUTH5G_TLS__CERTIFICATE", bench.path("cert.pem"));
    let mut server = Process::start(command.env("AUTH5G_TLS__KEY", bench.path("key.pem")));
    server.says("auth5g is serving at ").await;

    for version in ["1.2", "1.3"] {
        let body = "x".repeat(9000);
        let arguments = format!("--http2 --tls-max {version} -d {body} {{}}/a {{}}/b {{}}/c");
        let mut packets = bench.record(port, &arguments).packets;
        let report = bench.inspect(&packets);
        let lines = report.lines();
        assert!(lines.len() == 3 && lines[2].starts_with("POST /c 40"), "{}", report.console);
        assert_eq!(report.json["exchanges"][2]["protocol"], "HTTP/2");

        assert!(inspect(&pcap(&packets), &[]).admits("give its secrets with --key-log"));
        let long = |it: &Packet| it.to.port() == 7777 && it.payload.len() == 1400;
        let in_first_body = packets.iter().position(long).unwrap() + 1;
        assert!(bench.inspect(&packets[in_first_body..]).admits("handshake was not captured"));

        let secrets = fs::read_to_string(bench.path("keys")).unwrap();
        let wrong = secrets.lines().map(|line| format!("{}0000\n", &line[..line.len().max(4) - 4]));
        fs::write(bench.path("keys"), String::from_iter(wrong)).unwrap();
        assert!(bench.inspect(&packets).admits("could not be decrypted"));
        fs::write(bench.path("keys"), format!("CLIENT_RANDOM {0} {0}", "00".repeat(32))).unwrap();
        assert!(bench.inspect(&packets).admits("has no secrets for it"));
        fs::write(bench.path("keys"), secrets).unwrap();

        packets.remove(packets.iter().position(long).unwrap());
        let report = bench.inspect(&packets);
        assert!(report.admits("are missing"));
        assert_eq!(report.list("exchanges").last().unwrap()["path"], "/c", "{}", report.console);
    }
}
