//! Stands between the NSSAAF and its peer, and has tshark decode all that passes.

use std::fs;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use auth5g::diameter::dictionary::avp;
use auth5g::diameter::{Identity, Message};
use tempfile::TempDir;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use tokio::task::JoinSet;

use crate::{program, run};

/// Each message, with whether the NSSAAF has sent it.
type Messages = Arc<Mutex<Vec<(bool, Vec<u8>)>>>;

pub struct Tap {
    pub address: SocketAddr,
    messages: Messages,
    cut: Arc<Notify>,
    _task: JoinSet<()>,
}

impl Tap {
    /// Passes each connection of the NSSAAF on to a server.
    pub async fn towards(port: u16) -> Self {
        Self::start(
            move || async move { TcpStream::connect(("127.0.0.1", port)).await.unwrap() },
            false,
        )
        .await
    }

    /// Joins the NSSAAF with a peer that connects too, and gives each the capabilities of the other.
    pub async fn meeting(peer: Arc<TcpListener>) -> Self {
        Self::start(
            move || {
                let peer = peer.clone();
                async move { peer.accept().await.unwrap().0 }
            },
            true,
        )
        .await
    }

    async fn start<F: Future<Output = TcpStream> + Send + 'static>(
        reach_peer: impl Fn() -> F + Send + 'static,
        both_connect: bool,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut tap = Self {
            address: listener.local_addr().unwrap(),
            messages: Messages::default(),
            cut: Arc::default(),
            _task: JoinSet::new(),
        };
        let messages = tap.messages.clone();
        let cut = tap.cut.clone();
        tap._task.spawn(async move {
            while let Ok((mut ours, _)) = listener.accept().await {
                let reaching = reach_peer();
                let mut theirs = reaching.await;
                if both_connect {
                    introduce(&mut ours, &mut theirs).await;
                }
                let (from_us, to_us) = ours.split();
                let (from_them, to_them) = theirs.split();
                tokio::select! {
                    _ = copy(from_us, to_them, true, &messages) => {}
                    _ = copy(from_them, to_us, false, &messages) => {}
                    () = cut.notified() => {}
                }
            }
        });
        tap
    }

    /// Breaks the connection.
    pub fn cut(&self) {
        self.cut.notify_one();
    }

    /// How many messages with this command have passed, in both directions.
    pub fn count(&self, command: u32) -> usize {
        let messages = self.messages.lock().unwrap();
        messages.iter().filter(|(_, it)| Message::parse(it).unwrap().command == command).count()
    }

    /// Asserts that tshark takes every message for Diameter and finds no fault in any.
    /// Returns its account of them.
    pub async fn decode(&self) -> String {
        let messages = self.messages.lock().unwrap().clone();
        let mut dump = String::new();
        for (is_ours, octets) in &messages {
            let octets: Vec<_> = octets.iter().map(|octet| format!("{octet:02x}")).collect();
            dump += &format!("{} 000000 {}\n", if *is_ours { 'I' } else { 'O' }, octets.join(" "));
        }
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join("dump"), dump).unwrap();
        let mut convert = program("text2pcap", "wireshark-common");
        let (has_converted, said) =
            run(convert.current_dir(&dir).args(["-D", "-T", "40000,3868", "dump", "capture"]))
                .await;
        assert!(has_converted, "{said}");

        let (_, account) =
            run(program("tshark", "tshark").current_dir(&dir).args(["-nVr", "capture"])).await;
        assert_eq!(account.matches("\nDiameter Protocol\n").count(), messages.len(), "{account}");
        let remarks: Vec<_> = account.lines().filter(|line| line.contains("Expert Info")).collect();
        let is_mild = |line: &&str| line.contains("(Chat/") || line.contains("(Note/");
        // Wireshark warns of EAP-MD5 itself, which is the test's choice and not the NSSAAF's.
        let is_about_md5 = |line: &&str| line.contains("Vulnerable to MITM attacks");
        // Its dictionary lacks External-Identifier and 3GPP-S-NSSAI (TS 29.561 12.4, 17.4).
        let is_too_new = |line: &&str| {
            [28, 200].iter().any(|code| line.contains(&format!("Unknown AVP {code} (vendor=3GPP)")))
        };
        assert!(
            remarks.iter().all(|line| is_mild(line) || is_about_md5(line) || is_too_new(line)),
            "{remarks:#?}\n{account}"
        );
        account
    }
}

async fn read(stream: &mut (impl AsyncRead + Unpin)) -> Option<Vec<u8>> {
    let start = stream.read_u32().await.ok()?;
    let mut octets = start.to_be_bytes().to_vec();
    octets.resize(start as usize & 0xff_ffff, 0);
    stream.read_exact(&mut octets[4..]).await.ok()?;
    Some(octets)
}

async fn copy(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    is_ours: bool,
    messages: &Messages,
) -> Option<()> {
    loop {
        let octets = read(&mut from).await?;
        messages.lock().unwrap().push((is_ours, octets.clone()));
        to.write_all(&octets).await.ok()?;
    }
}

async fn introduce(one: &mut TcpStream, other: &mut TcpStream) {
    let of_one = Message::parse(&read(one).await.unwrap()).unwrap();
    let of_other = Message::parse(&read(other).await.unwrap()).unwrap();
    for (stream, request, capabilities) in [(one, &of_one, &of_other), (other, &of_other, &of_one)]
    {
        let nobody = Identity { host: String::new(), realm: String::new() };
        let mut answer = nobody.answer(request, 2001, |avps| avps);
        answer.avps = capabilities.avps.clone().with_integer(avp::RESULT_CODE, 2001);
        stream.write_all(&answer.encode().unwrap()).await.unwrap();
    }
}
