//! wpa_supplicant's `eapol_test` as the UE.

use std::path::Path;

use auth5g::Node;
use auth5g::keys::Key;
use auth5g::lab::Ue;
use tempfile::TempDir;
use tokio::net::{UdpSocket, UnixDatagram};

use crate::bridge::{self, Service, Transcript};
use crate::ca::{Ca, Identity};
use crate::common::{Process, eventually};
use crate::program;

pub struct Outcome {
    pub succeeded: bool,
    pub log: String,
    pub transcript: Transcript,
}

/// The settings for EAP-TLS in version `1.2` or `1.3`.
pub fn tls(version: &str, trusted: &Ca, Identity { certificate, key, .. }: &Identity) -> String {
    let ca = trusted.certificate();
    let old = u8::from(version == "1.2");
    format!(
        "eap=TLS\nidentity=\"anonymous\"\nca_cert={ca:?}\nclient_cert={certificate:?}\n\
         private_key={key:?}\nphase1=\"tls_disable_tlsv1_3={old}\""
    )
}

/// Runs one authentication with the settings of a `network` block.
pub async fn run(node: &Node, service: Service, network: &str, usim: Option<Ue>) -> Outcome {
    let dir = TempDir::new().unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let settings = format!(
        "ctrl_interface={}\nexternal_sim=1\nnetwork={{\nkey_mgmt=IEEE8021X\n{network}\n}}\n",
        dir.path().display()
    );
    std::fs::write(dir.path().join("settings"), settings).unwrap();

    let mut command = program("eapol_test", "eapoltest");
    command.current_dir(&dir).args(["-c", "settings", "-n", "-t", "60", "-s", bridge::SECRET]);
    command.args(["-a", "127.0.0.1", "-p", &socket.local_addr().unwrap().port().to_string()]);
    if usim.is_some() {
        command.args(["-W", "-i", "ue"]);
    }
    let mut process = Process::start(&mut command);
    let transcript = tokio::select! {
        biased;
        transcript = bridge::carry(&socket, node, &service) => transcript,
        () = answer_as_usim(dir.path(), usim) => unreachable!(),
        status = process.ends() => panic!("eapol_test ended in the middle of the run: {status}"),
    };
    Outcome { succeeded: process.ends().await.success(), log: process.output(), transcript }
}

/// With `external_sim`, the USIM is asked through the control socket. Never returns.
async fn answer_as_usim(dir: &Path, ue: Option<Ue>) {
    let Some(mut ue) = ue else { return std::future::pending().await };
    let milenage = ue.subscriber.milenage.unwrap();
    let control = dir.join("ue");
    let socket = UnixDatagram::bind(dir.join("usim")).unwrap();
    eventually("eapol_test listened", async || socket.connect(&control).ok()).await;
    socket.send(b"ATTACH").await.unwrap();

    let mut buffer = [0; 4096];
    loop {
        let length = socket.recv(&mut buffer).await.unwrap();
        let event = String::from_utf8_lossy(&buffer[..length]);
        let Some((_, challenge)) = event.split_once("CTRL-REQ-SIM-0:UMTS-AUTH:") else { continue };
        let [rand, autn] =
            [0, 33].map(|at| *Key::<16>::from_hex(&challenge[at..at + 32]).unwrap().expose());
        let answer = match milenage.open_autn(&rand, &autn) {
            None => "UMTS-FAIL".to_owned(),
            Some(sqn) if sqn <= ue.sqn => {
                format!("UMTS-AUTS:{}", hex::encode(milenage.auts(&rand, ue.sqn)))
            }
            Some(sqn) => {
                ue.sqn = sqn;
                let out = milenage.outputs(&rand);
                let parts = [&out.ik.expose()[..], out.ck.expose(), out.res.expose()];
                format!("UMTS-AUTH:{}", parts.map(hex::encode).join(":"))
            }
        };
        socket.send(format!("CTRL-RSP-SIM-0:{answer}").as_bytes()).await.unwrap();
    }
}

impl Outcome {
    /// The last key of 64 octets that it logged under this name, in hex.
    pub fn key(&self, name: &str) -> String {
        let found = self.log.rsplit_once(&format!("{name} - hexdump(len=64): "));
        let (_, rest) = found.unwrap_or_else(|| panic!("no {name} in:\n{}", self.log));
        rest.lines().next().unwrap().replace(' ', "")
    }

    #[track_caller]
    pub fn logged(&self, text: &str) {
        assert!(self.log.contains(text), "no {text:?} in:\n{}", self.log);
    }

    /// Asserts that EAP-TLS went in fragments both ways, none of them too long for NAS.
    #[track_caller]
    pub fn was_fragmented(&self) {
        const MORE_FRAGMENTS: u8 = 0x40;
        let Transcript { requests, responses, .. } = &self.transcript;
        for packets in [requests, responses] {
            let partial = packets.iter().filter(|eap| eap[4] == 13 && eap[5] & MORE_FRAGMENTS != 0);
            assert!(partial.count() >= 2);
        }
        assert!(requests.iter().all(|request| request.len() <= 1500));
    }
}
