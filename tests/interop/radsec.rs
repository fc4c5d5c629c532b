//! RADIUS over TLS: FreeRADIUS as the server, and `radclient` down the same connection.

use std::fs;
use std::process::Command;
use std::sync::Arc;

use auth5g::Node;
use auth5g::generated::common_data::Snssai;
use auth5g::lab::{self, Notification};
use auth5g::radius::{MAX_PACKET, Packet, Received, code};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tempfile::TempDir;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, UdpSocket};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use crate::ca::{Ca, Identity};
use crate::common::{PATIENCE, Process, eventually, free_port, node};
use crate::freeradius::{PASSWORD, server_program};
use crate::{program, run};

const GPSI: &str = "msisdn-15550100001";

/// It does EAP-MD5, for any client with a certificate of this CA.
async fn free_radius(ca: &Ca, port: u16) -> (Process, TempDir) {
    let dir = TempDir::new().unwrap();
    let Identity { certificate, key, .. } = ca.issue("aaa");
    let trusted = ca.certificate();
    let here = dir.path();
    let server = server_program();
    let installed = server.canonicalize().unwrap();
    let prefix = installed.ancestors().nth(2).unwrap();
    let settings = format!(
        r#"
prefix = {prefix:?}
libdir = "${{prefix}}/lib64/freeradius:${{prefix}}/lib/freeradius:${{prefix}}/lib"
localstatedir = {here:?}
logdir = {here:?}
run_dir = {here:?}
proxy_requests = no
security {{
    reject_delay = 0
    status_server = yes
}}
thread pool {{
    start_servers = 2
    min_spare_servers = 1
}}
clients over_tls {{
    client nssaaf {{
        ipaddr = 127.0.0.1
        proto = tls
        secret = radsec
    }}
}}
modules {{
    eap {{
        default_eap_type = md5
        md5 {{
        }}
    }}
}}
listen {{
    type = auth
    ipaddr = 127.0.0.1
    port = {port}
    proto = tcp
    clients = over_tls
    virtual_server = slices
    tls {{
        certificate_file = {certificate:?}
        private_key_file = {key:?}
        ca_file = {trusted:?}
        require_client_cert = yes
        ecdh_curve = ""
        fragment_size = 8192
    }}
}}
server slices {{
    authorize {{
        update control {{
            &Cleartext-Password := "{PASSWORD}"
        }}
        eap
    }}
    authenticate {{
        eap
    }}
}}
"#
    );
    fs::write(here.join("radiusd.conf"), settings).unwrap();
    fs::write(here.join("dictionary"), "").unwrap();
    // TLS needs its threads, which `-X` would turn off.
    let mut process =
        Process::start(Command::new(&server).args(["-fxx", "-l", "stdout", "-d"]).arg(here));
    process.says("Ready to process requests").await;
    (process, dir)
}

async fn start(trusted: &Ca, issuer: &Ca, port: u16) -> Node {
    let Identity { certificate, key, .. } =
        issuer.issue_with("nssaaf", rcgen::KeyPair::generate().unwrap(), |params| {
            params.subject_alt_names.truncate(1)
        });
    node(&format!(
        "nssaaf.tries = 60\n[[nssaaf.aaa]]\nslices = ['1']\nradsec = '127.0.0.1:{port}'\n\
         certificate = {certificate:?}\nkey = {key:?}\nca = {:?}\nserver_name = 'localhost'",
        trusted.certificate(),
    ))
    .await
}

async fn authenticate(node: &Node, password: &str) -> Result<(), lab::Error> {
    let amf = node.lab().unwrap().amf(node.api_root());
    amf.authenticate_slice(GPSI, Snssai::new(1), ("alice", password), false).await
}

#[tokio::test]
async fn freeradius_authenticates_before_and_after_its_restart() {
    let ca = Ca::new();
    let port = free_port();
    let server = free_radius(&ca, port).await;
    let node = start(&ca, &ca, port).await;
    authenticate(&node, PASSWORD).await.unwrap();
    assert!(matches!(authenticate(&node, "a guess").await, Err(lab::Error::Rejected)));

    drop(server);
    let (server, _dir) = free_radius(&ca, port).await;
    eventually("the new connection served", async || authenticate(&node, PASSWORD).await.ok())
        .await;
    assert!(server.output().contains("Received Status-Server"));

    let stranger = Ca::new();
    for (trusted, issuer) in [(&stranger, &ca), (&ca, &stranger)] {
        match authenticate(&start(trusted, issuer, port).await, PASSWORD).await {
            Err(lab::Error::Problem(problem)) => assert_eq!(problem.status(), 504),
            other => panic!("{other:?}"),
        }
    }
}

async fn read_packet(stream: &mut (impl AsyncRead + Unpin)) -> Vec<u8> {
    let start = stream.read_u32().await.unwrap();
    let mut packet = start.to_be_bytes().to_vec();
    packet.resize(start as usize & 0xffff, 0);
    stream.read_exact(&mut packet[4..]).await.unwrap();
    packet
}

fn acceptor(Identity { certificate, key, .. }: &Identity) -> TlsAcceptor {
    let chain = CertificateDer::pem_file_iter(certificate).unwrap().flatten().collect();
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    let config = ServerConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .unwrap();
    let config = config
        .with_no_client_auth()
        .with_single_cert(chain, PrivateKeyDer::from_pem_file(key).unwrap());
    Arc::new(config.unwrap()).into()
}

/// FreeRADIUS 3.2.1 crashes when it is to send a request down a client's connection. So the test
/// holds the connection, and carries the packets of `radclient` there and back unchanged.
#[tokio::test]
async fn radclient_is_answered_down_the_same_connection() {
    let ca = Ca::new();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let node = start(&ca, &ca, listener.local_addr().unwrap().port()).await;
    let (stream, _) = listener.accept().await.unwrap();
    let mut stream = acceptor(&ca.issue("aaa")).accept(stream).await.unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let dir = TempDir::new().unwrap();
    let request = dir.path().join("request");

    // Nobody was admitted here, so the AMF is found through the lab's UDM and NRF.
    for (kind, sst, expected) in [
        ("coa", 1, "CoA-ACK"),
        ("disconnect", 1, "Disconnect-ACK"),
        ("disconnect", 2, "Administratively-Prohibited"),
    ] {
        fs::write(
            &request,
            format!("Calling-Station-Id = \"15550100001\", Attr-26.10415.200 = 0x0{sst}"),
        )
        .unwrap();
        let mut radclient = program("radclient", "freeradius-utils");
        radclient.args(["-x", "-r", "1", "-t", "60", "-d"]).arg(dir.path()).arg("-f").arg(&request);
        radclient.args([&socket.local_addr().unwrap().to_string(), kind, "radsec"]);
        let carry = async {
            let mut datagram = [0; MAX_PACKET];
            let (length, sender) = socket.recv_from(&mut datagram).await.unwrap();
            stream.write_all(&datagram[..length]).await.unwrap();
            stream.flush().await.unwrap();
            socket.send_to(&read_packet(&mut stream).await, sender).await.unwrap();
        };
        let ((_, said), carried) = tokio::join!(run(&mut radclient), timeout(PATIENCE, carry));
        let (_, answer) = said.split_once("Received ").unwrap_or_else(|| panic!("{said}"));
        assert!(carried.is_ok() && answer.contains(expected), "{said}");
    }
    let told = async || timeout(PATIENCE, node.lab().unwrap().notification()).await.unwrap();
    while !matches!(told().await, Notification::SliceRevocation(_)) {}

    // An answer that is not genuine ends the connection, and admits nobody (RFC 6613 2.6.4).
    let forge = async {
        let octets = read_packet(&mut stream).await;
        let asked = Received::parse(&octets).unwrap();
        let answer = Packet::new(code::ACCESS_ACCEPT).encode(
            asked.identifier,
            &asked.authenticator,
            b"wrong",
        );
        stream.write_all(&answer.unwrap()).await.unwrap();
        stream.flush().await.unwrap();
        assert!(stream.read_u8().await.is_err());
        drop(listener);
    };
    let (result, ()) = tokio::join!(authenticate(&node, PASSWORD), forge);
    assert!(matches!(result, Err(lab::Error::Problem(problem)) if problem.status() == 504));
}
