//! The optional features of AKMA (TS 29.535 5.1.8): the GPSI, and roaming restriction.

use std::sync::Arc;

use auth5g::af::Keys;
use auth5g::generated::nnef_akma;
use auth5g::sbi::{Cause, Client};
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, Answer, Peer, Seen, free_port};

const REGISTER: &str = "/naanf-akma/v1/register-anchorkey";
const INSIDE: &str = "/naanf-akma/v1/retrieve-applicationkey";
const OUTSIDE: &str = "/3gpp-akma/v1/retrieve";
const SUBSCRIBE: &str = "POST /nudm-ee/v1/imsi-001010000000004/ee-subscriptions";
const SUBSCRIPTION: &str = "/nudm-ee/v1/imsi-001010000000004/ee-subscriptions/1";
const GPSI: &str = "extid-ue@example.org";

/// Only the first two are allowed.
const AT_HOME: (&str, &str) = ("001", "01");
const PARTNER: (&str, &str) = ("208", "93");
const ELSEWHERE: (&str, &str) = ("262", "01");

fn report(subscription: &Value, (mcc, mnc): (&str, &str), second: u8) -> Value {
    let (reference, _) =
        subscription["monitoringConfigurations"].as_object().unwrap().iter().next().unwrap();
    json!({
        "referenceId": reference.parse::<u64>().unwrap(),
        "eventType": "ROAMING_STATUS",
        "report": {"roaming": mcc != "001", "newServingPlmn": {"mcc": mcc, "mnc": mnc}},
        "timeStamp": format!("2020-01-01T00:00:{second:02}Z"),
    })
}

/// A UDM that finds the UE in this network.
fn udm_with_ue_in(network: (&'static str, &'static str)) -> impl Fn(&Seen) -> Act + Send {
    move |seen| match &*seen.method {
        "POST" => {
            let first = [report(&seen.json(), network, 0)];
            let created = json!({"eeSubscription": seen.json(), "eventReports": first});
            Act::json(201, created).header("location", SUBSCRIPTION)
        }
        "GET" if seen.is("unknown") => Act::problem(404, "USER_NOT_FOUND"),
        "GET" => Act::ok(&json!({"supi": AKMA_SUPI, "gpsi": GPSI})),
        _ => Act::status(204),
    }
}

/// An AAnF that holds a key under the A-KID `a`, a NEF in its process, a UDM, and a server for all AFs.
struct Rig {
    core: Core,
    udm: Peer,
    af: Peer,
}

fn afs(af: &Peer) -> String {
    let table = |name| {
        format!("[[aanf.af]]\nfqdn = '{name}.example.org'\nnotify_urls = ['{}/{name}']\n", af.root)
    };
    table("app") + &table("other") + "[[aanf.af]]\nfqdn = 'deaf.example.org'\ngpsi = true"
}

impl Rig {
    async fn start(toml: &str) -> Self {
        let udm = Peer::new(udm_with_ue_in(AT_HOME)).await;
        let af = Peer::always(Act::status(204)).await;
        let core = Core::start(&format!(
            "server.nf = ['aanf', 'nef']\npeers.udm = '{}'\naanf.roaming_networks = ['208-93']\n\
             {toml}\n{}",
            udm.root,
            afs(&af)
        ))
        .await;
        let rig = Self { core, udm, af };
        body(rig.register(json!({"supi": AKMA_SUPI})).await, 200);
        rig
    }

    async fn register(&self, more: Value) -> Answer {
        self.core.post(REGISTER, with(json!({"aKId": "a", "kAkma": "ab".repeat(32)}), more)).await
    }

    fn request(&self, af: &str, a_kid: &str) -> Value {
        json!({
            "afId": format!("{af}.example.org.0100000007"),
            "aKId": a_kid,
            "suppFeat": "f",
            "notifUri": format!("{}/{af}/disabled", self.af.root),
        })
    }

    async fn ask(&self, path: &str) -> Answer {
        self.core.post(path, self.request("app", "a")).await
    }

    /// Has the UDM report that the UE is in a network, with these changes to the status.
    async fn tell(&self, network: (&str, &str), second: u8, more: Value) -> Answer {
        let subscription = self.udm.seen(SUBSCRIBE).pop().unwrap().json();
        let mut report = report(&subscription, network, second);
        report["report"] = with(report["report"].clone(), more);
        self.core.http.json("POST", text(&subscription["callbackReference"]), json!([report])).await
    }

    async fn moves(&self, network: (&str, &str), second: u8) {
        assert_eq!(self.tell(network, second, json!({})).await.status, 204);
    }
}

#[track_caller]
fn assert_denied(answer: Answer) {
    answer.is_problem(403, Some("ROAMING_AKMA_SERVICE_DENIED"));
}

#[tokio::test]
async fn a_key_that_is_registered_under_a_gpsi_is_that_of_its_supi() {
    let rig = Rig::start("").await;
    let reply = body(rig.register(json!({"gpsi": GPSI, "aKId": "b", "suppFeat": "fd"})).await, 200);
    assert_eq!((&reply["suppFeat"], reply.get("supi")), (&json!("1"), None));
    rig.ask(INSIDE).await.is_problem(403, Some("K_AKMA_NOT_PRESENT"));
    assert_eq!(body(rig.core.post(INSIDE, rig.request("app", "b")).await, 200)["supi"], AKMA_SUPI);
    assert_eq!(body(rig.core.post(INSIDE, rig.request("deaf", "b")).await, 200)["gpsi"], GPSI);
    assert_eq!(rig.udm.seen("GET").len(), 1);
    assert_invalid(rig.register(json!({"gpsi": "extid-unknown@example.org"})).await, "/gpsi");

    let alone = Core::start("server.nf = ['aanf']\nlab.enabled = false").await;
    let info = json!({"gpsi": GPSI, "aKId": "a", "kAkma": "ab".repeat(32)});
    assert_invalid(alone.post(REGISTER, info).await, "/supi");
}

#[tokio::test]
async fn keys_are_given_at_home_and_in_listed_networks_only() {
    let rig = Rig::start("").await;
    rig.udm.follows(udm_with_ue_in(ELSEWHERE));
    for path in [INSIDE, OUTSIDE] {
        assert_denied(rig.ask(path).await);
    }
    rig.moves(PARTNER, 2).await;
    assert_eq!(body(rig.ask(INSIDE).await, 200)["suppFeat"], "3");
    assert_eq!(body(rig.ask(OUTSIDE).await, 200)["suppFeat"], "1");

    // A report that a later one has overtaken changes nothing.
    rig.moves(ELSEWHERE, 1).await;
    assert_eq!(rig.ask(INSIDE).await.status, 200);

    rig.tell(ELSEWHERE, 3, json!({"accessType": "NON_3GPP_ACCESS"})).await;
    rig.moves(AT_HOME, 4).await;
    assert_denied(rig.ask(INSIDE).await);
    rig.tell(ELSEWHERE, 5, json!({"accessType": "NON_3GPP_ACCESS", "purged": true})).await;
    assert_eq!(rig.ask(INSIDE).await.status, 200);
    assert_eq!(rig.udm.seen(SUBSCRIBE).len(), 1);
}

#[tokio::test]
async fn no_key_is_given_while_the_udm_cannot_say_where_the_ue_is() {
    let rig = Rig::start("").await;
    let created = |reports: Value| {
        Act::json(201, json!({"eventReports": reports})).header("location", SUBSCRIPTION)
    };
    for act in [
        Act::problem(403, "MONITORING_NOT_ALLOWED"),
        Act::json(201, json!({})),
        created(json!([{"eventType": "ROAMING_STATUS"}])),
        created(json!([{"eventType": "ROAMING_STATUS", "report": {"roaming": "yes"}}])),
    ] {
        rig.udm.now_always(act);
        rig.ask(INSIDE).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    }
    rig.udm.follows(udm_with_ue_in(AT_HOME));
    assert_eq!(rig.ask(INSIDE).await.status, 200);

    let rig = Rig::start("peers.timeout = '200ms'").await;
    rig.udm.now_always(Act::Silence);
    assert_eq!(rig.ask(INSIDE).await.status, 504);
}

#[tokio::test]
async fn each_af_hears_of_each_a_kid_whose_key_it_holds_until_it_answers() {
    let rig = Rig::start("").await;
    assert_eq!(rig.ask(INSIDE).await.status, 200);
    // A UE that roams authenticates first, which replaces its A-KID.
    body(rig.register(json!({"supi": AKMA_SUPI, "aKId": "b"})).await, 200);
    assert_eq!(rig.core.post(OUTSIDE, rig.request("other", "b")).await.status, 200);
    rig.moves(PARTNER, 1).await;

    rig.af.now_always(Act::status(503));
    rig.moves(ELSEWHERE, 2).await;
    for (path, a_kid) in [("POST /app/disabled", "a"), ("POST /other/disabled", "b")] {
        assert_eq!(rig.af.sees(2, path).await[1].json(), json!({"aKId": a_kid}));
    }
}

#[tokio::test]
async fn an_af_is_notified_only_under_its_own_urls() {
    let rig = Rig::start("").await;
    for path in [INSIDE, OUTSIDE] {
        for wrong in ["/other/x", "/app2", "/app/../other", "/app/%2e%2e/other", ""] {
            let uri = format!("{}{wrong}", rig.af.root);
            let request = with(rig.request("app", "a"), json!({"notifUri": uri}));
            assert_invalid(rig.core.post(path, request).await, "/notifUri");
        }
    }
    // An AF with no URLs is served as before, and told that it lacks the feature.
    for (path, features) in [(INSIDE, "1"), (OUTSIDE, "0")] {
        assert_eq!(
            body(rig.core.post(path, rig.request("deaf", "a")).await, 200)["suppFeat"],
            features
        );
    }

    assert_eq!(rig.ask(OUTSIDE).await.status, 200);
    rig.af.now_always(Act::redirect(307, &format!("{}/other/x", rig.af.root)));
    rig.moves(ELSEWHERE, 1).await;
    rig.af.sees(2, "/app/disabled").await;
    assert!(rig.af.seen("/other").is_empty() && rig.af.seen("/deaf").is_empty());
}

#[tokio::test]
async fn a_nef_in_another_process_passes_the_notification_on_to_each_af() {
    let address = format!("127.0.0.1:{}", free_port());
    let rig = Rig::start(&format!("aanf.nef_urls = ['http://{address}']")).await;
    let nef = Core::start(&format!(
        "server.nf = ['nef']\nlab.enabled = false\nserver.listen = '{address}'\n\
         peers.aanf = '{}'\n{}",
        rig.core.node.api_root(),
        afs(&rig.af)
    ))
    .await;
    for af in ["app", "other"] {
        assert_eq!(body(nef.post(OUTSIDE, rig.request(af, "a")).await, 200)["suppFeat"], "1");
    }
    rig.moves(ELSEWHERE, 1).await;
    for path in ["POST /app/disabled", "POST /other/disabled"] {
        let seen = rig.af.sees(1, path).await.remove(0);
        assert_eq!(seen.json(), json!({"aKId": "a"}));
        assert!(seen.header("user-agent").unwrap().starts_with("NEF"));
    }
    assert_denied(nef.post(OUTSIDE, rig.request("app", "a")).await);
}

#[tokio::test]
async fn a_subscription_is_deleted_once_its_keys_have_expired() {
    let rig = Rig::start("aanf.key_lifetime = '200ms'").await;
    assert_eq!(rig.ask(INSIDE).await.status, 200);
    rig.udm.sees(1, &format!("DELETE {SUBSCRIPTION}")).await;
    assert_no_context(rig.tell(ELSEWHERE, 1, json!({})).await);
    assert_eq!(rig.ask(INSIDE).await.status, 200);
    assert_eq!(rig.udm.seen(SUBSCRIBE).len(), 2);
}

#[tokio::test]
async fn the_library_asks_to_be_notified_and_forgets_a_key() {
    let rig = Rig::start("").await;
    let nef = nnef_akma::Client(Client::new(rig.core.node.outside_root().clone(), "AF"));
    let keys = Keys::from_nef(Arc::new(nef), "app.example.org");
    let keys = keys.notified_at(format!("{}/app", rig.af.root));
    assert!(keys.get("a", [0; 5]).await.unwrap().is_some());
    rig.moves(ELSEWHERE, 1).await;
    let notice = rig.af.next().await.json();
    assert!(keys.get("a", [0; 5]).await.unwrap().is_some());
    keys.forget(text(&notice["aKId"]));
    assert!(keys.get("a", [0; 5]).await.unwrap_err().is(Cause::RoamingAkmaServiceDenied));
}
