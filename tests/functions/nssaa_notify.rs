//! Re-authentication and revocation by a slice's AAA server (TS 29.526 5.2.2.3, 5.2.2.4; RFC 5176).

use std::time::{SystemTime, UNIX_EPOCH};

use auth5g::generated::common_data::Snssai;
use auth5g::lab::{Aaa, Notification};
use auth5g::radius::{MAX_PACKET, Packet, Received, attribute, code};
use serde_json::{Value, json};
use tokio::net::UdpSocket;
use tokio::time::timeout;

use crate::calls::*;
use crate::common::{Act, PATIENCE, Peer, eventually};
use crate::nssaa::{GPSI, PATH};

pub const AMFS: [&str; 2] =
    ["a0000000-0000-4000-8000-000000000001", "a0000000-0000-4000-8000-000000000002"];

/// Of the lab's server for slice 1.
pub const SECRET: &str = "auth5g-lab-1";

/// The AAA server's end of RFC 5176.
pub struct Sender(pub UdpSocket);

impl Sender {
    pub async fn to(core: &Core) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        socket.connect(core.node.radius_address().unwrap()).await.unwrap();
        Self(socket)
    }

    pub async fn send(&self, identifier: u8, request: &Packet, secret: &str) -> Vec<u8> {
        let datagram = request.encode(identifier, &[0; 16], secret.as_bytes()).unwrap();
        self.0.send(&datagram).await.unwrap();
        datagram
    }

    /// Returns the Error-Cause of a NAK. The next datagram must be the answer to this request.
    pub async fn ask(&self, identifier: u8, request: &Packet, secret: &str) -> Result<(), u32> {
        let sent = self.send(identifier, request, secret).await;
        let answer = self.answer_to(&sent, secret).await;
        let cause = answer.get(attribute::ERROR_CAUSE);
        assert_eq!(answer.code, request.code + if cause.is_none() { 1 } else { 2 });
        cause.map_or(Ok(()), |cause| Err(u32::from_be_bytes(cause.try_into().unwrap())))
    }

    pub async fn answer_to(&self, sent: &[u8], secret: &str) -> Packet {
        let mut buffer = [0; MAX_PACKET];
        let length = timeout(PATIENCE, self.0.recv(&mut buffer)).await.unwrap().unwrap();
        let answer = Received::parse(&buffer[..length]).unwrap();
        let answer = answer.verify_response(sent[4..20].try_into().unwrap(), secret.as_bytes());
        answer.expect("this answers another request")
    }
}

pub fn revocation() -> Packet {
    Packet::new(code::DISCONNECT_REQUEST).with_subject(GPSI, &[1])
}

pub fn reauthentication() -> Packet {
    Packet::new(code::COA_REQUEST).with_subject(GPSI, &[1])
}

pub fn notice(kind: &str) -> Value {
    json!({"notifType": kind, "gpsi": GPSI, "supi": AKA_SUPI, "snssai": {"sst": 1}})
}

pub async fn start() -> (Core, Sender) {
    let core = Core::start("nssaaf.tries = 60\nserver.admin = '127.0.0.1:0'").await;
    let sender = Sender::to(&core).await;
    (core, sender)
}

/// Admits the UE to slice 1 through an AMF that gives its callbacks.
pub async fn admit(core: &Core, instance_id: &str) -> Peer {
    let mut amf = core.amf();
    let callbacks = Peer::always(Act::status(204)).await;
    (amf.instance_id, amf.callbacks) = (instance_id.into(), Some(callbacks.root.parse().unwrap()));
    amf.authenticate_slice(GPSI, Snssai::new(1), ("alice", Aaa::PASSWORD), false).await.unwrap();
    callbacks
}

#[tokio::test]
async fn both_amfs_are_told_at_their_callbacks() {
    let (core, sender) = start().await;
    let amfs = [admit(&core, AMFS[0]).await, admit(&core, AMFS[1]).await];
    for (request, kind, header) in [
        (reauthentication(), "SLICE_RE_AUTH", "Nnssaaf_NSSAA_ReAuthentication"),
        (revocation(), "SLICE_REVOCATION", "Nnssaaf_NSSAA_Revocation"),
    ] {
        assert_eq!(sender.ask(1, &request, SECRET).await, Ok(()));
        for amf in &amfs {
            let told = amf.next().await;
            assert_eq!(told.json(), notice(kind));
            assert_eq!(told.headers["3gpp-sbi-callback"], header);
        }
    }
}

#[tokio::test]
async fn revocation_ends_the_context_after_which_the_udm_and_nrf_are_asked() {
    let (core, sender) = start().await;
    let amf = admit(&core, AMFS[0]).await;
    assert_eq!(sender.ask(1, &revocation(), SECRET).await, Ok(()));
    amf.next().await;
    // The UDM names the lab's AMF, so that is told as well.
    let told = timeout(PATIENCE, core.lab().notification()).await.unwrap();
    assert!(matches!(told, Notification::SliceRevocation(_)), "{told:?}");

    assert_eq!(sender.ask(2, &reauthentication(), SECRET).await, Ok(()));
    match timeout(PATIENCE, core.lab().notification()).await.unwrap() {
        Notification::SliceReauthentication(told) => assert_eq!(told.supi.unwrap(), AKA_SUPI),
        other => panic!("{other:?}"),
    }
    assert!(amf.take().is_empty());
}

#[tokio::test]
async fn the_amfs_of_both_accesses_are_found_through_the_udm_and_nrf() {
    // The second is in another network, and so is called at another URI (TS 29.526 5.2.2.4.1).
    const MCCS: [&str; 2] = ["001", "208"];
    let amfs = [Peer::always(Act::status(204)).await, Peer::always(Act::status(204)).await];
    let callbacks = [0, 1].map(|index| format!("{}/default", amfs[index].root));
    let udm_and_nrf = Peer::new(move |seen| {
        let index = usize::from(seen.path.contains("non-3gpp") || seen.path.contains(AMFS[1]));
        if seen.path.starts_with(&format!("/nudm-uecm/v1/{GPSI}/registrations/")) {
            return Act::ok(&json!({
                "amfInstanceId": AMFS[index],
                "supi": AKA_SUPI,
                "deregCallbackUri": callbacks[index],
                "guami": {"plmnId": {"mcc": MCCS[index], "mnc": "01"}, "amfId": "000001"},
                "ratType": "NR",
                "imsVoPs": "HOMOGENEOUS_SUPPORT",
            }));
        }
        if seen.is("GET /nnrf-disc") && seen.path.contains(AMFS[index]) {
            let network = seen.parameter("target-plmn-list");
            assert_eq!(network.is_some_and(|list| list.contains(MCCS[1])), index == 1);
            assert_eq!(seen.parameter("requester-plmn-list").is_some(), index == 1);
        }
        let subscription = json!({
            "notificationType": "NSSAA_REVOC_NOTIFICATION",
            "callbackUri": callbacks[index],
            "interPlmnCallbackUri": format!("{}/from-abroad", callbacks[index]),
        });
        let profile = json!({
            "nfInstanceId": AMFS[index],
            "nfType": "AMF",
            "nfStatus": "REGISTERED",
            "defaultNotificationSubscriptions": [subscription],
        });
        Act::ok(&json!({"validityPeriod": 30, "nfInstances": [profile]}))
    });
    let udm_and_nrf = udm_and_nrf.await;
    let core = Core::start(&format!(
        "server.nf = ['nssaaf']\npeers.udm = '{0}'\npeers.nrf = '{0}'\nnssaaf.listen = '127.0.0.1:0'\n\
         network.plmn = '001-01'\n\
         [[nssaaf.aaa]]\nslices = ['1']\nradius = '127.0.0.1:1812'\nsecret = '{SECRET}'",
        udm_and_nrf.root
    ))
    .await;
    assert_eq!(Sender::to(&core).await.ask(1, &revocation(), SECRET).await, Ok(()));
    for (amf, path) in amfs.iter().zip(["/default", "/default/from-abroad"]) {
        let told = amf.next().await;
        assert_eq!((&*told.path, told.json()), (path, notice("SLICE_REVOCATION")));
    }
}

#[tokio::test]
async fn a_redirect_is_followed() {
    let (core, sender) = start().await;
    let old = admit(&core, AMFS[0]).await;
    let new = Peer::always(Act::status(204)).await;
    for (identifier, status) in [(1, 307), (2, 308)] {
        let location = format!("{}/moved", new.root);
        old.follows(move |_| Act::redirect(status, &location));
        assert_eq!(sender.ask(identifier, &reauthentication(), SECRET).await, Ok(()));
        assert_eq!(new.next().await.json(), notice("SLICE_RE_AUTH"));
    }
}

#[tokio::test]
async fn a_notification_that_fails_is_retried_and_counted() {
    let (core, sender) = start().await;
    let amf = admit(&core, AMFS[0]).await;
    let mut statuses = [503, 400].into_iter();
    amf.follows(move |_| Act::status(statuses.next().unwrap()));
    assert_eq!(sender.ask(1, &revocation(), SECRET).await, Ok(()));
    assert_eq!(amf.next().await.body, amf.next().await.body);

    let uri = format!("http://{}/metrics", core.node.admin_address().unwrap());
    for result in ["retried", "abandoned"] {
        let series = format!(r#"deliveries_total{{kind="slice_notification",result="{result}"}}"#);
        eventually(&format!("{series} was there"), async || {
            let client =
                hyper_util::client::legacy::Client::builder(hyper_util::rt::TokioExecutor::new());
            let page = client.build_http::<String>().get(uri.parse().unwrap()).await.unwrap();
            let page = http_body_util::BodyExt::collect(page).await.unwrap().to_bytes();
            String::from_utf8_lossy(&page).contains(&series).then_some(())
        })
        .await;
    }
}

#[tokio::test]
async fn only_the_slices_own_server_is_heard() {
    let (core, sender) = start().await;
    let amf = admit(&core, AMFS[0]).await;
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() as u32;
    let stamped =
        |request: Packet, time: u32| request.with(attribute::EVENT_TIMESTAMP, &time.to_be_bytes());

    // These get no answer at all.
    sender.send(1, &revocation(), "a guess").await;
    sender.send(2, &stamped(revocation(), now - 3600), SECRET).await;
    sender.0.send(&[40, 3, 0]).await.unwrap();
    assert_eq!(sender.ask(4, &revocation(), "auth5g-lab-2").await, Err(501));
    assert_eq!(sender.ask(5, &Packet::new(code::DISCONNECT_REQUEST), SECRET).await, Err(402));

    assert_eq!(sender.ask(6, &stamped(reauthentication(), now), SECRET).await, Ok(()));
    assert_eq!(amf.next().await.json(), notice("SLICE_RE_AUTH"));
    core.node.shutdown().await;
    assert!(amf.take().is_empty());
}

#[tokio::test]
async fn the_right_secret_from_another_address_is_not_heard() {
    let servers =
        [("1", "127.0.0.2", SECRET), ("2", "127.0.0.1", "another")].map(|(slice, ip, secret)| {
            format!(
                "[[nssaaf.aaa]]\nslices = ['{slice}']\nradius = '{ip}:1812'\nsecret = '{secret}'\n"
            )
        });
    let alone = "server.nf = ['nssaaf']\nlab.enabled = false\nnssaaf.listen = '127.0.0.1:0'";
    let core = Core::start(&format!("{alone}\n{}", servers.concat())).await;
    let sender = Sender::to(&core).await;
    sender.send(1, &revocation(), SECRET).await;

    // It is the first to be answered, and says that nobody is known to be in the slice.
    let of_slice_2 = Packet::new(code::DISCONNECT_REQUEST).with_subject(GPSI, &[2]);
    assert_eq!(sender.ask(2, &of_slice_2, "another").await, Err(503));
}

#[tokio::test]
async fn a_repeated_request_is_answered_again_and_acted_on_once() {
    let (core, sender) = start().await;
    let amf = admit(&core, AMFS[0]).await;
    for _ in 0..3 {
        assert_eq!(sender.ask(1, &reauthentication(), SECRET).await, Ok(()));
    }
    amf.next().await;
    core.node.shutdown().await;
    assert!(amf.take().is_empty());
}

#[tokio::test]
async fn a_callback_that_cannot_be_used_is_refused_at_once() {
    let (core, _) = start().await;
    let info = json!({"gpsi": GPSI, "snssai": {"sst": 1}, "eapIdRsp": null, "revocNotifUri": "/a"});
    assert_invalid(core.post(PATH, info).await, "/revocNotifUri");
}
