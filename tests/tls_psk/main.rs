//! The TLS-PSK server against `openssl s_client` (TS 33.535 B.1.3). `make test-tls-psk` runs this.

#![cfg(feature = "tls-psk")]

use std::io::ErrorKind;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use auth5g::af::Keys;
use auth5g::af::tls::{AcceptError, Acceptor, Session};
use auth5g::generated::nnef_akma::{AkmaAfKeyData, AkmaAfKeyRequest, AkmaExposure};
use auth5g::keys::{AfId, Key, k_af};
use auth5g::sbi::{Cause, Context, Problem, Secret};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::process::{Child, Command};

const FQDN: &str = "app.example.org";
const K_AKMA: [u8; 32] = [7; 32];

/// It has the length of a real A-KID.
const A_KID: &str = "rid0.atid0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef\
                     @5gc.mnc001.mcc001.3gppnetwork.org";

/// The options of each version, and its Ua* identifier as a UE has it from TS 33.220 H.3.
const TLS_1_2: (&str, [u8; 5]) = ("-tls1_2", [1, 0, 1, 0xcc, 0xac]);
const TLS_1_3: (&str, [u8; 5]) = ("-tls1_3", [1, 0, 0, 0, 7]);

/// A NEF that knows one A-KID, whose keys last an hour. Like a real one, it does not answer at once.
struct Nef;

#[async_trait]
impl AkmaExposure for Nef {
    async fn retrieve_key(
        &self,
        request: AkmaAfKeyRequest,
        _: &Context,
    ) -> Result<Option<AkmaAfKeyData>, Problem> {
        tokio::time::sleep(Duration::from_millis(5)).await;
        match request.a_k_id.as_str() {
            A_KID => {}
            "roaming" => return Err(Cause::RoamingAkmaServiceDenied.into()),
            _ => return Err(Cause::KAkmaNotPresent.into()),
        }
        let key = k_af(&Key::new(K_AKMA), &AfId::parse(&request.af_id).unwrap());
        let expiry = jiff::Timestamp::now() + Duration::from_secs(3600);
        Ok(Some(AkmaAfKeyData::new(expiry.to_string(), Secret::hex(key.expose()))))
    }
}

fn acceptor() -> Acceptor {
    Acceptor::new(Arc::new(Keys::from_nef(Arc::new(Nef), FQDN))).unwrap()
}

/// Has `s_client` connect with the UE's key for `protocol`.
async fn connect(
    (options, protocol): (&str, [u8; 5]),
    identity: &str,
) -> (Result<Session<TcpStream>, AcceptError>, Child) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let key = k_af(&Key::new(K_AKMA), &AfId { fqdn: FQDN.into(), protocol });
    let mut command = Command::new("openssl");
    command.args(["s_client", "-ign_eof", "-connect", &listener.local_addr().unwrap().to_string()]);
    command.args(["-psk", &hex::encode(key.expose()), "-psk_identity", identity]);
    command.args(options.split(' ')).kill_on_drop(true);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut client = command.spawn().expect("openssl is missing");
    // Waiting for a child would close its input.
    let input = client.stdin.take();
    let stream = tokio::select! {
        biased;
        accepted = listener.accept() => accepted.unwrap().0,
        status = client.wait() => panic!("s_client {options} did not connect: {status:?}"),
    };
    client.stdin = input;
    (acceptor().accept(stream).await, client)
}

fn identity() -> String {
    format!("3GPP-AKMA;{A_KID}")
}

#[tokio::test]
async fn both_versions_carry_data_under_a_fresh_key_and_cannot_be_resumed() {
    for (version, suite) in
        [(TLS_1_2, "Cipher is ECDHE-PSK-CHACHA20-POLY1305"), (TLS_1_3, "TLSv1.3, Cipher is TLS_")]
    {
        let (session, client) = connect(version, &identity()).await;
        let mut session = session.unwrap();
        assert_eq!(session.a_kid(), A_KID);
        session.write_all(b"Welcome\n").await.unwrap();
        session.shutdown().await.unwrap();
        let output = String::from_utf8(client.wait_with_output().await.unwrap().stdout).unwrap();
        for sign in [suite, "Server Temp Key: ", "Welcome"] {
            assert!(output.contains(sign), "{sign}: {output}");
        }
        assert!(!output.to_lowercase().contains("session ticket"), "{output}");
    }
}

#[tokio::test]
async fn the_key_of_another_profile_is_refused() {
    for version in [(TLS_1_2.0, TLS_1_3.1), (TLS_1_3.0, TLS_1_2.1)] {
        let (session, _client) = connect(version, &identity()).await;
        assert!(matches!(session, Err(AcceptError::Handshake(_))), "{version:?}");
    }
}

#[tokio::test]
async fn suites_without_ecdhe_or_aead_are_refused() {
    for (suite, code) in
        [("PSK-AES128-GCM-SHA256", 0x00a8), ("ECDHE-PSK-AES128-CBC-SHA256", 0xc037)]
    {
        let [high, low] = u16::to_be_bytes(code);
        let options = format!("-tls1_2 -cipher {suite}");
        let (session, _client) = connect((&options, [1, 0, 1, high, low]), &identity()).await;
        let error = session.err().unwrap().to_string();
        assert!(error.contains("no shared cipher"), "{suite}: {error}");
    }
}

#[tokio::test]
async fn the_error_says_why_an_identity_has_no_key() {
    for version in [TLS_1_2, TLS_1_3] {
        let (session, _client) = connect(version, "3GPP-AKMA;unknown").await;
        assert!(matches!(session, Err(AcceptError::NoKey)));
        let (session, _client) = connect(version, "3GPP-AKMA;roaming").await;
        let Err(AcceptError::Core(problem)) = session else { panic!("{version:?}") };
        assert!(problem.is(Cause::RoamingAkmaServiceDenied));
        let (session, _client) = connect(version, A_KID).await;
        assert!(matches!(session, Err(AcceptError::Handshake(_))));
    }
}

#[tokio::test]
async fn a_session_ends_with_its_key() {
    let (session, mut client) = connect(TLS_1_3, &identity()).await;
    let mut session = session.unwrap();
    client.stdin.as_mut().unwrap().write_all(b"a").await.unwrap();
    assert_eq!(session.read_u8().await.unwrap(), b'a');

    tokio::time::pause();
    let began = tokio::time::Instant::now();
    assert_eq!(session.read_u8().await.unwrap_err().kind(), ErrorKind::ConnectionAborted);
    assert!((3500..=3600).contains(&began.elapsed().as_secs()), "{:?}", began.elapsed());
    tokio::time::advance(Duration::from_secs(1)).await;
    assert_eq!(session.write_u8(0).await.unwrap_err().kind(), ErrorKind::ConnectionAborted);
}

#[tokio::test(start_paused = true)]
async fn a_silent_client_is_given_up() {
    let (_client, stream) = tokio::io::duplex(64);
    assert!(matches!(acceptor().accept(stream).await, Err(AcceptError::TimedOut)));
}
