//! A new process that takes over the folder and the sockets of an old one.

use std::cell::Cell;
use std::os::unix::net::UnixDatagram;

use auth5g::lab::{Method, Subscriber, Ue};
use futures::future::join_all;

use crate::common::{Act, Peer, Process, eventually};
use crate::encryption::with_keys;
use crate::facts::Held;
use crate::load::{Ledger, Load};
use crate::site::{Server, Site};

const EAP_AKA: &str = "imsi-001010000000002";
const EAP_TLS: &str = "imsi-001010000000003";

fn successor(site: &Site, toml: &str) -> Process {
    Process::start(site.command(toml).args(["--store", &site.disk(), "--take-over"]))
}

#[tokio::test]
async fn no_request_fails_under_load_and_the_nrf_sees_no_gap() {
    let site = Site::new().await;
    let nrf = Peer::new(Act::registry).await;
    let toml = format!("peers.nrf = '{}'", nrf.root);
    let mut server = site.serve(&site.disk(), &toml).await;
    let ids = server.instance_ids();
    let core = site.reach(&[&server]);
    let mut ledger = Ledger::open(&core).await;
    let mut ue = site.ue();
    let waiting = core.begin(&mut ue).await.unwrap();

    let is_done = Cell::new(false);
    let upgrades = async |load: &Load| {
        for _ in 0..3 {
            load.goes_on().await;
            let new = Server::ready(successor(&site, &toml)).await;
            assert!(server.process.ends().await.success());
            assert_eq!((&new.root, new.instance_ids()), (&server.root, ids.clone()));
            server = new;
        }
        load.goes_on().await;
        assert_eq!(load.failures(), 0);
        is_done.set(true);
    };
    let eap = [EAP_AKA, EAP_TLS].map(async |supi| {
        let mut ue = site.lab.ue(supi).unwrap();
        while !is_done.get() {
            core.authenticate(&mut ue).await.unwrap();
        }
    });
    tokio::join!(ledger.under_load(&core, upgrades), join_all(eap));

    core.confirm(&waiting).await.unwrap();
    core.check_key(&mut Held::new(&ue, waiting.k_ausf)).await;
    ledger.audit_all(&core).await;
    assert!(nrf.seen("DELETE /nnrf-nfm/v1/nf-instances").is_empty());
    server.stop().await;
    assert_eq!(nrf.seen("DELETE /nnrf-nfm/v1/nf-instances").len(), 4);
}

#[tokio::test]
async fn the_old_process_serves_on_if_the_new_one_fails() {
    let site = Site::new().await;
    let keys = with_keys(&[1]);
    let mut server = site.serve(&site.disk(), &keys).await;
    let core = site.reach(&[&server]);
    let mut facts = core.new_facts().await;
    let mut ue = Ue::new(Subscriber::new("imsi-001019000000002", Method::FiveGAka));
    site.lab.udm().add(ue.subscriber.clone());
    let waiting = core.begin(&mut ue).await.unwrap();

    assert!(successor(&site, &with_keys(&[2])).says("error:").await.contains("not among"));
    assert!(!server.process.output().contains("handing over"));

    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let toml = format!("{keys}\nserver.listen = '{}'", taken.local_addr().unwrap());
    assert!(successor(&site, &toml).says("error:").await.contains("in use"));
    server.process.says("this one serves again").await;
    core.confirm(&waiting).await.unwrap();
    core.check_all(&mut facts).await;
    site.does(&["store", "check"], &site.disk(), &keys).await;
}

#[tokio::test]
async fn a_client_that_never_reads_holds_nobody_up_for_long() {
    use std::io::Write;

    let site = Site::new().await;
    // Without the cut, the old process would outwait the test's patience.
    let toml = "limits = { grace = '5m', read_timeout = '5m' }";
    let server = site.serve(&site.disk(), toml).await;
    let address = server.root.as_str().trim_start_matches("http://");
    let mut idle = std::net::TcpStream::connect(address).unwrap();
    idle.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0").unwrap();
    // This is `GET /` on stream 1.
    idle.write_all(b"\0\0\x06\x01\x05\0\0\0\x01\x82\x86\x84\x01\x01x").unwrap();
    site.reach(&[&server]).new_key().await.unwrap();
    let new = Server::ready(successor(&site, toml)).await;
    site.reach(&[&new]).new_key().await.unwrap();
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn sigusr2_starts_the_successor_and_systemd_is_told() {
    /// It is not our child, so it is ended by its id.
    struct Grandchild(String);

    impl Drop for Grandchild {
        fn drop(&mut self) {
            let kill = format!("kill -KILL {}", self.0);
            std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
        }
    }

    let site = Site::new().await;
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    systemd.set_nonblocking(true).unwrap();
    let mut command = site.command("");
    command.args(["--store", &site.disk()]).env("NOTIFY_SOCKET", site.path("notify"));
    let mut server = Server::ready(Process::start(&mut command)).await;
    let core = site.reach(&[&server]);
    let mut facts = core.new_facts().await;

    server.process.signal("USR2");
    let _new = eventually("systemd heard of the new process", async || {
        let mut message = [0; 64];
        let length = systemd.recv(&mut message).ok()?;
        let message = str::from_utf8(&message[..length]).unwrap();
        assert_ne!(message, "STOPPING=1");
        Some(Grandchild(message.strip_prefix("MAINPID=")?.to_owned()))
    })
    .await;
    assert!(server.process.ends().await.success());
    core.check_all(&mut facts).await;
}
