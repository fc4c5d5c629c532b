//! The UAS-NF between an AMF or SMF and the USSs (TS 29.256 5.2.2).

use auth5g::generated::naf_authentication::NotifyType;
use auth5g::generated::nnef_authentication::NotifType;
use auth5g::lab::{self, Notification, Uss};
use auth5g::sbi::{Client, Tls};
use bytes::Bytes;
use http::HeaderMap;
use serde_json::{Value, json};
use tokio::time::timeout;

use crate::calls::*;
use crate::common::{Act, Answer, PATIENCE, Peer, Seen, free_port};

pub const PATH: &str = "/nnef-authentication/v1/uav-authentications";
const GPSI: &str = "extid-drone@example.org";
const RELATED: &str = "multipart/related; boundary=\"b\"; type=\"application/json\"";

/// A NEF alone, two USSs that authorise everyone, and a consumer's callbacks.
pub struct Rig {
    pub core: Core,
    pub north: Peer,
    south: Peer,
    pub consumer: Peer,
}

pub fn success(_: &Seen) -> Act {
    Act::ok(&json!({"authContainer": [{"authMsgType": "UUAA", "authResult": "AUTH_SUCCESS"}]}))
}

pub fn another_round(_: &Seen) -> Act {
    Act::ok(&json!({"authMsg": "bW9yZQ=="}))
}

impl Rig {
    pub async fn start(toml: &str) -> Self {
        let north = Peer::new(success).await;
        let south = Peer::new(success).await;
        let core = Core::start(&format!(
            "server.nf = ['nef']\nlab.enabled = false\n{toml}\n\
             [[nef.uss]]\naddress = 'north.example.org'\nurl = '{}'\nuav_id_prefixes = ['1']\n\
             [[nef.uss]]\naddress = 'south.example.org'\nurl = '{}'\nuav_id_prefixes = ['12']",
            north.root, south.root
        ))
        .await;
        Self { core, north, south, consumer: Peer::always(Act::status(204)).await }
    }

    /// A first request of the AMF, for a UAV of the northern USS.
    fn first(&self, more: Value) -> Value {
        let callback = json!({"authNotificationURI": format!("{}/amf", self.consumer.root)});
        with(later(callback), more)
    }

    pub async fn ask(&self, more: Value) -> Answer {
        self.core.post(PATH, self.first(more)).await
    }

    pub fn session(&self, dnn: &str) -> Value {
        let callback = format!("{}/{dnn}", self.consumer.root);
        json!({"nfType": "SMF", "dnn": dnn, "sNssai": {"sst": 1}, "authNotificationURI": callback})
    }

    /// Notifies as the USS that was sent this request.
    pub async fn notify(&self, request: &Value, more: Value) -> Answer {
        let notice = json!({
            "gpsi": GPSI,
            "serviceLevelId": "100",
            "notifyCorrId": request["notifyCorrId"],
            "notifyType": "REVOKE",
        });
        self.core.http.json("POST", text(&request["notifyUri"]), with(notice, more)).await
    }
}

pub fn later(more: Value) -> Value {
    with(json!({"gpsi": GPSI, "serviceLevelId": "100", "nfType": "AMF"}), more)
}

/// Every octet, and what could pass for a boundary.
fn payload() -> Vec<u8> {
    (0..=255).chain(*b"\r\n--\r\n\r\n").collect()
}

/// A body with [`payload`] as the part `p`.
fn related(json: &Value) -> Vec<u8> {
    let head = format!(
        "--b\r\nContent-Type: application/json\r\n\r\n{json}\r\n\
         --b\r\nContent-Type: application/x-uav\r\nContent-Id: <p>\r\n\r\n"
    );
    [head.as_bytes(), &payload(), b"\r\n--b--\r\n"].concat()
}

/// The JSON of a body of two parts, and the id, media type and content of the other.
async fn parts(headers: &HeaderMap, body: &Bytes) -> (Value, (String, String, Vec<u8>)) {
    let media = headers["content-type"].to_str().unwrap();
    assert!(media.starts_with("multipart/related"), "{media}");
    let boundary = media.split("boundary=").nth(1).unwrap().split(';').next().unwrap();
    let stream = futures::stream::iter([Ok::<_, std::io::Error>(body.clone())]);
    let mut parts = multer::Multipart::new(stream, boundary);
    let json = parts.next_field().await.unwrap().unwrap().bytes().await.unwrap();
    let part = parts.next_field().await.unwrap().unwrap();
    let [id, media] =
        ["content-id", "content-type"].map(|n| part.headers()[n].to_str().unwrap().into());
    (serde_json::from_slice(&json).unwrap(), (id, media, part.bytes().await.unwrap().into()))
}

fn unchanged() -> (String, String, Vec<u8>) {
    ("p".into(), "application/x-uav".into(), payload())
}

fn container(kind: &str) -> Value {
    json!({"authContainer": [{"authMsgType": kind, "authMsgPayload": {"contentId": "p"}}]})
}

#[track_caller]
fn assert_refused(answer: Answer, release: bool) {
    assert_eq!(answer.header("content-type"), "application/json");
    let failure = body(answer, 403);
    assert_eq!(failure["error"]["cause"], "AUTHENTICATION_FAILURE");
    assert_eq!(failure["uasResourceRelease"], release);
}

#[tokio::test]
async fn the_uss_learns_the_uav_and_its_location_but_not_the_consumer() {
    let rig = Rig::start("").await;
    rig.north.follows(|_| Act::ok(&json!({"authResult": "AUTH_SUCCESS", "serviceLevelId": "new"})));
    let plmn = json!({"mcc": "001", "mnc": "01"});
    let tai = json!({"plmnId": plmn, "tac": "000001"});
    let cell = json!({"plmnId": plmn, "nrCellId": "00000000a"});
    let passed_on = json!({"ipAddr": {"ipv4Addr": "10.0.0.1"}, "pei": "imei-012345678901234"});
    let location = json!({"ueLocInfo": {"nrLocation": {"tai": tai, "ncgi": cell}}});
    let reply =
        body(rig.ask(with(with(rig.session("uas"), location), passed_on.clone())).await, 200);

    let asked = rig.north.next().await;
    let expected = json!({
        "gpsi": GPSI,
        "serviceLevelId": "100",
        "uavLocInfo": {"nwAreaInfo": {"tais": [tai], "ncgis": [cell]}},
        "notifyUri": asked.json()["notifyUri"],
        "notifyCorrId": asked.json()["notifyCorrId"],
    });
    assert_eq!(
        (&*asked.path, asked.json()),
        ("/naf-auth/v1/request-auth", with(expected, passed_on))
    );
    assert!(text(&asked.json()["notifyUri"]).starts_with(&rig.core.uri("/")));

    let correlation = text(&reply["notifyCorrId"]);
    assert_ne!(asked.json()["notifyCorrId"], correlation);
    let result = json!({"authResult": "AUTH_SUCCESS"});
    let expected = with(json!({"serviceLevelId": "new", "authContainer": [result]}), result);
    assert_eq!(reply, with(expected, json!({"gpsi": GPSI, "notifyCorrId": correlation})));
}

#[tokio::test]
async fn containers_pass_unchanged_for_any_number_of_rounds() {
    let rig = Rig::start("").await;
    let uri = rig.core.uri(PATH);
    let headers = [("content-type", RELATED)];
    let mut request = rig.first(json!({"authServerAddress": "south.example.org"}));
    for (ours, theirs) in [("AQ==", "UUAA"), ("Ag==", "C2AUTH")].repeat(3) {
        rig.south.follows(move |_| Act::reply(200, &headers, related(&container(theirs))));
        let sent = related(&with(request, container(ours)));
        let answer = rig.core.http.send("POST", &uri, &headers, sent).await;

        let asked = rig.south.next().await;
        let (json, part) = parts(&asked.headers, &asked.body).await;
        assert_eq!(
            (&json["authContainer"], part),
            (&container(theirs)["authContainer"], unchanged())
        );
        let expected = with(json!({"gpsi": GPSI, "serviceLevelId": "100"}), container(ours));
        assert_eq!(parts(&answer.headers, &answer.body).await, (expected, unchanged()));
        request = later(json!({}));
    }
    rig.south.follows(success);
    assert_eq!(body(rig.core.post(PATH, request).await, 200)["authResult"], "AUTH_SUCCESS");
    assert!(rig.north.take().is_empty());
    assert_invalid(
        rig.core.post(PATH, later(json!({"gpsi": "extid-b@c"}))).await,
        "/authNotificationURI",
    );
}

#[tokio::test]
async fn the_deprecated_auth_msg_is_base64_towards_the_uss() {
    let rig = Rig::start("").await;
    rig.north.follows(|seen| Act::ok(&json!({"authMsg": seen.json()["authMsg"]})));
    let sent = related(&rig.first(json!({"authMsg": {"contentId": "p"}})));
    let answer =
        rig.core.http.send("POST", &rig.core.uri(PATH), &[("content-type", RELATED)], sent).await;
    assert_eq!(rig.north.next().await.json()["authMsg"], base64(&payload()));
    let (json, (id, _, content)) = parts(&answer.headers, &answer.body).await;
    assert_eq!((text(&json["authMsg"]["contentId"]), content), (&*id, payload()));
}

#[tokio::test]
async fn the_uss_is_chosen_by_address_or_else_by_the_longest_prefix() {
    let rig = Rig::start("").await;
    for (request, chosen) in [
        (json!({"serviceLevelId": "130"}), &rig.north),
        (json!({"serviceLevelId": "120"}), &rig.south),
        (json!({"serviceLevelId": "120", "authServerAddress": "NORTH.example.org."}), &rig.north),
    ] {
        assert_eq!(rig.ask(request).await.status, 200);
        assert_eq!(chosen.take().len(), 1);
    }
}

#[tokio::test]
async fn nothing_leads_to_a_server_that_is_not_configured() {
    let rig = Rig::start("").await;
    let elsewhere = Peer::new(success).await;
    assert_refused(rig.ask(json!({"serviceLevelId": "900"})).await, false);
    for address in [&elsewhere.root, &elsewhere.root.replace("http://", ""), &rig.north.root] {
        assert_refused(rig.ask(json!({"authServerAddress": address})).await, false);
    }
    let location = format!("{}/naf-auth/v1/request-auth", elsewhere.root);
    rig.north.follows(move |_| Act::redirect(307, &location));
    rig.ask(json!({})).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    assert!(elsewhere.take().is_empty());

    let location = format!("{}/naf-auth/v1/request-auth", rig.south.root);
    rig.north.follows(move |_| Act::redirect(307, &location));
    assert_eq!(rig.ask(json!({})).await.status, 200);
}

#[tokio::test]
async fn a_refusal_is_403_with_the_release_indication_and_stores_nothing() {
    let rig = Rig::start("").await;
    for release in [Some(true), Some(false), None] {
        let mut problem = json!({"status": 403, "cause": "FAILED_AUTH"});
        release.inspect(|release| problem["uasResRelInd"] = (*release).into());
        let headers = [("content-type", "application/problem+json")];
        rig.north.follows(move |_| Act::reply(403, &headers, problem.to_string()));
        assert_refused(rig.ask(json!({})).await, release == Some(true));
        assert_no_context(rig.notify(&rig.north.next().await.json(), json!({})).await);
    }
}

#[tokio::test]
async fn the_last_reply_has_its_result_in_a_container() {
    let rig = Rig::start("").await;
    let success = json!({"authResult": "AUTH_SUCCESS"});
    let of_type = |kind| json!({"authMsgType": kind});
    let refused = |kind| json!({"authMsgType": kind, "authResult": "AUTH_FAIL"});
    for (given, expected) in [
        (of_type("UUAA"), json!([with(of_type("AQ=="), success.clone())])),
        (of_type("C2AUTH"), json!([of_type("Ag=="), success])),
        (refused("C2AUTH"), json!([refused("Ag=="), success])),
    ] {
        rig.north.now_always(Act::ok(&with(success.clone(), json!({"authContainer": [given]}))));
        assert_eq!(body(rig.ask(json!({})).await, 200)["authContainer"], expected);
    }
}

#[tokio::test]
async fn the_uavs_own_result_outweighs_that_of_c2() {
    let rig = Rig::start("").await;
    let result = |kind, result| json!({"authMsgType": kind, "authResult": result});
    let [uav, no_uav] = ["AUTH_SUCCESS", "AUTH_FAIL"].map(|verdict| result("UUAA", verdict));
    let [c2, no_c2] = ["AUTH_SUCCESS", "AUTH_FAIL"].map(|verdict| result("C2AUTH", verdict));
    for (reply, authorised) in [
        (json!({"authContainer": [c2]}), true),
        (json!({"authContainer": [no_c2, uav]}), true),
        (json!({"authContainer": [no_c2]}), false),
        (json!({"authContainer": [c2, no_uav]}), false),
        (json!({"authContainer": [no_uav], "authResult": "AUTH_SUCCESS"}), false),
        (json!({"authResult": "AUTH_FAIL"}), false),
    ] {
        rig.north.follows(move |_| Act::ok(&reply));
        match (rig.ask(json!({})).await, authorised) {
            (answer, true) => assert_eq!(body(answer, 200)["authResult"], "AUTH_SUCCESS"),
            (answer, false) => assert_refused(answer, false),
        }
    }
}

#[tokio::test]
async fn a_uss_that_is_silent_or_gone_is_504() {
    let gone = format!("[[nef.uss]]\naddress = 'gone'\nurl = 'http://127.0.0.1:{}'", free_port());
    let rig = Rig::start(&format!("peers.timeout = '200ms'\n{gone}")).await;
    rig.north.now_always(Act::Silence);
    for request in [json!({}), json!({"authServerAddress": "gone"})] {
        rig.ask(request).await.is_problem(504, Some("PEER_NOT_RESPONDING"));
    }
}

#[tokio::test]
async fn a_reply_that_is_broken_or_for_another_uav_is_502_and_stores_nothing() {
    let rig = Rig::start("").await;
    let authorised = json!({"authResult": "AUTH_SUCCESS"});
    for fault in
        [json!({"gpsi": "extid-other@example.org"}), container("UUAA"), json!({"authMsg": 1})]
    {
        let reply = with(authorised.clone(), fault);
        rig.north.follows(move |_| Act::ok(&reply));
        rig.ask(json!({})).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
        assert_no_context(rig.notify(&rig.north.next().await.json(), json!({})).await);
    }
}

#[tokio::test]
async fn what_is_not_used_of_a_uss_reply_may_be_anything() {
    let rig = Rig::start("").await;
    let unused = json!({"suppFeat": "xyz", "authSessAmbr": 1, "authProfIndex": null});
    rig.north.now_always(Act::ok(&with(unused, json!({"authResult": "AUTH_SUCCESS"}))));
    assert_eq!(body(rig.ask(json!({})).await, 200)["authResult"], "AUTH_SUCCESS");

    rig.north.now_always(Act::json(403, json!({"uasResRelInd": true, "invalidParams": []})));
    assert_refused(rig.ask(json!({})).await, true);
}

#[tokio::test]
async fn a_round_that_comes_too_late_is_taken_for_a_first() {
    let rig = Rig::start("limits.run_lifetime = '50ms'").await;
    rig.north.follows(another_round);
    assert_eq!(rig.ask(json!({})).await.status, 200);
    tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    assert_invalid(rig.core.post(PATH, later(json!({}))).await, "/authNotificationURI");
}

#[tokio::test]
async fn a_bad_request_reaches_no_uss_and_takes_no_room() {
    let rig = Rig::start("limits.runs = 1").await;
    for (request, pointer) in [
        (json!({"nfType": "UDM"}), "/nfType"),
        (json!({"authNotificationURI": "file:///etc"}), "/authNotificationURI"),
        (json!({"authMsg": {"contentId": "p"}}), "/authMsg/contentId"),
        (container("AQ=="), "/authContainer/0/authMsgPayload/contentId"),
        (json!({"authContainer": [{"authMsgType": "Aw=="}]}), "/authContainer/0/authMsgType"),
    ] {
        assert_invalid(rig.ask(request).await, pointer);
    }
    assert!(rig.north.take().is_empty());

    rig.north.follows(another_round);
    assert_eq!(rig.ask(json!({})).await.status, 200);
    assert_congested(rig.ask(json!({"gpsi": "extid-other@example.org"})).await);
    rig.north.follows(success);
    assert_eq!(
        body(rig.core.post(PATH, later(json!({}))).await, 200)["authResult"],
        "AUTH_SUCCESS"
    );
    assert_eq!(rig.ask(json!({"gpsi": "extid-other@example.org"})).await.status, 200);
}

#[tokio::test]
async fn each_notification_reaches_its_own_consumer_under_its_own_id() {
    let rig = Rig::start("").await;
    let consumers =
        [("/amf", json!({})), ("/c2", rig.session("c2")), ("/video", rig.session("video"))];
    // All three are under way at once. The last leaves its DNN out of the second round.
    rig.north.follows(another_round);
    for (_, first) in &consumers {
        assert_eq!(rig.ask(first.clone()).await.status, 200);
    }
    let at_uss = rig.north.take();
    rig.north.follows(success);
    let second_rounds = [
        json!({}),
        json!({"nfType": "SMF", "dnn": "c2", "sNssai": {"sst": 1}}),
        json!({"nfType": "SMF"}),
    ];
    let mut ids = Vec::new();
    for second in second_rounds {
        ids.push(body(rig.core.post(PATH, later(second)).await, 200)["notifyCorrId"].clone());
    }

    let kinds = [("REAUTHENTICATE", "REAUTH"), ("REAUTHORIZE", "UPDATEAUTH"), ("REVOKE", "REVOKE")];
    for (((path, _), id), request) in consumers.iter().zip(ids).zip(at_uss) {
        for (theirs, ours) in kinds {
            assert_eq!(
                rig.notify(&request.json(), json!({"notifyType": theirs})).await.status,
                204
            );
            let told = rig.consumer.next().await;
            let expected = json!({"gpsi": GPSI, "serviceLevelId": "100", "notifType": ours, "notifyCorrId": id});
            assert_eq!((&*told.path, told.json()), (*path, expected));
            assert_eq!(told.headers["3gpp-sbi-callback"], "Nnef_Authentication_authNotification");
        }
        assert_no_context(rig.notify(&request.json(), json!({})).await);
    }
}

#[tokio::test]
async fn a_re_authentication_keeps_the_uss_and_both_ids() {
    let rig = Rig::start("").await;
    let named = json!({"serviceLevelId": "900", "authServerAddress": "south.example.org"});
    let first = body(rig.ask(named).await, 200);
    let again = body(rig.core.post(PATH, later(json!({"serviceLevelId": "900"}))).await, 200);
    assert_eq!(first, again);
    assert_eq!(rig.south.next().await.json(), rig.south.next().await.json());
}

#[tokio::test]
async fn a_run_that_was_left_does_not_capture_the_next() {
    let rig = Rig::start("").await;
    rig.north.follows(another_round);
    rig.ask(json!({})).await;
    let next = body(rig.ask(json!({"serviceLevelId": "120"})).await, 200);
    assert_eq!((&next["authResult"], rig.south.take().len()), (&json!("AUTH_SUCCESS"), 1));
}

#[tokio::test]
async fn only_the_uss_that_authorised_a_uav_is_heard() {
    let rig = Rig::start("").await;
    rig.ask(json!({})).await;
    let former = rig.north.next().await.json();
    rig.ask(json!({"gpsi": "extid-other@example.org"})).await;
    let of_other_uav = rig.north.next().await.json();
    rig.ask(json!({"authServerAddress": "south.example.org"})).await;
    let present = rig.south.next().await.json();

    for request in [&former, &of_other_uav] {
        assert_no_context(rig.notify(request, json!({})).await);
    }
    assert_no_context(rig.notify(&present, json!({"notifyCorrId": "1"})).await);
    let without_id = json!({"gpsi": GPSI, "serviceLevelId": "100", "notifyType": "REVOKE"});
    let answer = rig.core.http.json("POST", text(&present["notifyUri"]), without_id).await;
    assert_invalid(answer, "/notifyCorrId");
    assert!(rig.consumer.take().is_empty());
    assert_eq!(rig.notify(&present, json!({})).await.status, 204);
}

#[tokio::test]
async fn an_update_is_retried_with_its_payload_until_it_is_taken() {
    let rig = Rig::start("").await;
    rig.ask(json!({})).await;
    let request = rig.north.next().await.json();
    let mut statuses = [503, 204].into_iter();
    rig.consumer.follows(move |_| Act::status(statuses.next().unwrap()));

    let notice = json!({"notifyType": "REAUTHORIZE", "notifyCorrId": request["notifyCorrId"]});
    let notice = related(&with(later(notice), container("C2AUTH")));
    let answer = rig.core.http.send(
        "POST",
        text(&request["notifyUri"]),
        &[("content-type", RELATED)],
        notice,
    );
    assert_eq!(answer.await.status, 204);
    for _ in 0..2 {
        let told = rig.consumer.next().await;
        let (json, part) = parts(&told.headers, &told.body).await;
        assert_eq!(
            (&json["authContainer"], part),
            (&container("Ag==")["authContainer"], unchanged())
        );
    }
}

#[tokio::test]
async fn under_mutual_tls_the_certificate_must_name_the_uss() {
    let dir = tempfile::tempdir().unwrap();
    let file = |name: &str| dir.path().join(name);
    let core = Core::start(&format!(
        "lab.dir = {:?}\n[tls]\nmutual = true\ncertificate = {:?}\nkey = {:?}\nca = {:?}",
        dir.path(),
        file("nf.pem"),
        file("nf.key"),
        file("ca.pem")
    ))
    .await;
    let lab = core.lab();
    let root = core.node.api_root();
    let client = |tls| Client::with_tls(root.clone(), "AMF", Some(tls));
    let mut amf = lab::Amf::new(client(lab.consumer_tls().unwrap()));
    amf.callbacks = Some(lab.root().clone());
    let id = amf.authenticate_uav(GPSI, "lab-1", |_| {}).await.unwrap().notify_corr_id.unwrap();

    let mut of_a_ue = auth5g::sbi::TlsFiles::default();
    (of_a_ue.identity, of_a_ue.ca) = (Some((file("ue.pem"), file("ue.key"))), Some(file("ca.pem")));
    match lab.uss().notify(client(Tls::load(of_a_ue).unwrap()), GPSI, NotifyType::Revoke).await {
        Err(lab::Error::Problem(problem)) => assert_eq!(problem.status(), 403),
        other => panic!("{other:?}"),
    }
    lab.uss().notify(amf.client, GPSI, NotifyType::Revoke).await.unwrap();
    let Notification::Uav(told) = timeout(PATIENCE, lab.notification()).await.unwrap() else {
        panic!("another notification came");
    };
    assert_eq!((told.json.notif_type, told.json.notify_corr_id), (NotifType::Revoke, id));
}

#[tokio::test]
async fn the_labs_uss_refuses_a_wrong_answer() {
    let core = Core::start("").await;
    let request = later(
        json!({"serviceLevelId": "lab-1", "authNotificationURI": core.lab().root().as_str()}),
    );
    assert_ne!(payload(), Uss::HELLO);
    let sent = related(&with(request, container("AQ==")));
    assert_refused(
        core.http.send("POST", &core.uri(PATH), &[("content-type", RELATED)], sent).await,
        true,
    );
    assert!(core.lab().uss().authorised(GPSI).is_none());
}
