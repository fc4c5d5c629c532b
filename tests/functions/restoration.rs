//! Results are reported again when the UDM has lost them (TS 29.503 5.4.2.7).

use std::sync::Arc;
use std::time::{Duration, Instant};

use auth5g::Node;
use auth5g::lab::{self, Lab, Method, Options, Subscriber};
use auth5g::store::{Memory, Store, Table};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use crate::calls::*;
use crate::common::{Act, Peer, Seen, config, eventually};

const CALLBACK: &str = "/nudm-ueau-callback/v1/notify-data-restoration";
const SET: &str = "set1.ausfset.5gc.mnc001.mcc001";
const ON: &str = "ausf.restoration.enabled = true";

/// An AUSF whose UDM is the lab's, behind a peer that sees all.
struct Rig {
    core: Core,
    udm: Peer,
    lab: Lab,
    store: Arc<Memory>,
}

impl Rig {
    async fn start(toml: &str) -> Self {
        let lab = Lab::start(Options::default()).await.unwrap();
        let udm = Peer::always(Act::proxy(&lab)).await;
        let store = Arc::new(Memory::default());
        Self { core: ausf(&udm, &store, toml).await, udm, lab, store }
    }

    /// Returns the link of the result.
    async fn authenticate(&self, supi: &str, network: &str) -> String {
        let mut amf = self.core.amf();
        amf.serving_network_name = network.into();
        amf.authenticate(&mut self.lab.ue(supi).unwrap()).await.unwrap().link
    }

    async fn notify(&self, notification: Value) {
        assert_eq!(self.core.post(CALLBACK, notification).await.status, 204);
    }

    /// The reports since the last time, once there is nothing left to report.
    async fn reports(&self) -> Vec<Seen> {
        await_empty_backlog(&self.store).await;
        self.udm.take().into_iter().filter(is_report).collect()
    }

    /// The SUPIs that a notification has had reported again, sorted.
    async fn restored_by(&self, notification: Value) -> Vec<String> {
        self.udm.take();
        self.notify(notification).await;
        let mut supis = Vec::from_iter(self.reports().await.iter().map(supi_of));
        supis.sort();
        supis
    }
}

async fn ausf(udm: &Peer, store: &Arc<Memory>, toml: &str) -> Core {
    let toml = format!(
        "server.nf = ['ausf']\npeers = {{ udm = '{}', timeout = '60s' }}
         network.nf_sets = ['set1.nefset.5gc.mnc001.mcc001', '{SET}']\n{toml}",
        udm.root
    );
    Core::of(Node::builder(config(&toml)).store(store.clone()).start().await.unwrap())
}

async fn await_empty_backlog(store: &Memory) {
    let table = *Table::ALL.iter().find(|table| table.name() == "restoration").unwrap();
    let is_empty = async || store.keys(table).await.unwrap().is_empty().then_some(());
    eventually("the backlog was empty", is_empty).await;
}

fn is_report(seen: &Seen) -> bool {
    seen.method == "POST" && seen.is("auth-events")
}

fn supi_of(seen: &Seen) -> String {
    seen.path.split('/').nth(3).unwrap().to_owned()
}

#[tokio::test]
async fn unless_it_is_on_a_report_has_nothing_new_and_there_is_no_callback() {
    let rig = Rig::start("").await;
    rig.authenticate(AKA_SUPI, HOME).await;
    let event = rig.reports().await[0].json();
    let mut members = Vec::from_iter(event.as_object().unwrap().keys());
    members.sort();
    assert_eq!(members, ["authType", "nfInstanceId", "servingNetworkName", "success", "timeStamp"]);
    assert!(rig.core.post(CALLBACK, json!({})).await.status >= 400);
}

#[tokio::test]
async fn every_result_that_stands_is_reported_again_and_can_then_be_removed() {
    let rig = Rig::start(ON).await;
    rig.authenticate(AKA_SUPI, ABROAD).await;
    let link = rig.authenticate(AKA_SUPI, HOME).await;
    let removed = rig.authenticate(EAP_SUPI, HOME).await;
    assert_eq!(rig.core.delete(&removed).await.status, 204);
    let first = rig.reports().await[1].json();
    assert_eq!(first["dataRestorationCallbackUri"], rig.core.uri(CALLBACK));
    assert_eq!(first["nfSetId"], SET);
    assert!(first["udrRestartInd"].is_null());

    rig.notify(json!({})).await;
    let [older, latest] = &rig.reports().await[..] else { panic!("not two reports") };
    assert_eq!(older.json()["servingNetworkName"], ABROAD);
    let again = latest.json();
    assert!(text(&again["timeStamp"]) <= text(&first["timeStamp"]));
    let new = json!({
        "udrRestartInd": true,
        "timeStamp": again["timeStamp"],
        "lastSynchronizationTime": text(&again["lastSynchronizationTime"]),
    });
    assert_eq!(again, with(first, new));

    // The lab's UDM removes a result only by the id of its latest event.
    assert_eq!(rig.core.delete(&link).await.status, 204);
    assert!(rig.lab.udm().result(AKA_SUPI).is_none());
}

#[tokio::test]
async fn only_the_results_that_a_notification_covers_are_reported() {
    let rig = Rig::start(ON).await;
    let lab = Act::proxy(&rig.lab);
    rig.udm.follows(move |seen| match is_report(seen) {
        true if !seen.is(AKMA_SUPI) => {
            let event =
                with(seen.json(), json!({"resetIds": [format!("udr of {}", supi_of(seen))]}));
            Act::json(201, event).header("location", "/1")
        }
        _ => lab.clone(),
    });
    let all = [AKA_SUPI, EAP_SUPI, AKMA_SUPI];
    for supi in all {
        rig.authenticate(supi, HOME).await;
    }
    let second = json!([{"start": "001010000000002", "end": "001010000000003"}]);
    let first_udr = json!([format!("udr of {AKA_SUPI}")]);
    for (notification, expected) in [
        (json!({"supiRanges": second}), &[EAP_SUPI][..]),
        (json!({"supiRanges": [{"pattern": "^imsi-.*4$"}]}), &[AKMA_SUPI]),
        // A result that has no reset id may be of any UDR.
        (json!({"resetIds": first_udr}), &[AKA_SUPI, AKMA_SUPI]),
        (json!({"resetIds": first_udr, "supiRanges": second}), &all),
        (json!({"supiRanges": [{"pattern": "("}]}), &all),
        (json!({"supiRanges": second, "anyUeInd": true}), &all),
        (json!({"plmnId": {"mcc": "208", "mnc": "93"}}), &[]),
        (json!({"lastReplicationTime": "2000-01-01T00:00:00Z"}), &all),
        (json!({"lastReplicationTime": "2999-01-01T00:00:00Z"}), &[]),
        (json!({"noResynchronizationRequired": true}), &[]),
    ] {
        assert_eq!(rig.restored_by(notification.clone()).await, expected, "{notification}");
    }
}

#[tokio::test]
async fn reports_keep_to_their_rate() {
    let rig = Rig::start(&format!("{ON}\nausf.restoration.rate = 4")).await;
    for supi in [AKA_SUPI, EAP_SUPI, AKMA_SUPI] {
        rig.authenticate(supi, HOME).await;
    }
    let started = Instant::now();
    assert_eq!(rig.restored_by(json!({})).await.len(), 3);
    assert!(started.elapsed() >= Duration::from_millis(500));
}

#[tokio::test]
async fn what_fails_is_taken_up_after_a_restart_and_what_is_done_is_not() {
    let mut rig = Rig::start(ON).await;
    for supi in [AKA_SUPI, EAP_SUPI] {
        rig.authenticate(supi, HOME).await;
    }
    rig.udm.take();
    let lab = Act::proxy(&rig.lab);
    rig.udm.follows(move |seen| if seen.is(EAP_SUPI) { Act::status(500) } else { lab.clone() });
    rig.notify(json!({})).await;
    rig.udm.sees(2, EAP_SUPI).await;
    rig.core.node.shutdown().await;

    rig.udm.now_always(Act::proxy(&rig.lab));
    rig.core = ausf(&rig.udm, &rig.store, ON).await;
    assert_eq!(rig.reports().await.iter().filter(|seen| seen.is(AKA_SUPI)).count(), 1);
    assert_eq!(rig.lab.udm().result(EAP_SUPI).unwrap().udr_restart_ind, Some(true));
}

#[tokio::test]
async fn a_report_that_crosses_a_removal_is_withdrawn() {
    let rig = Rig::start(ON).await;
    let link = rig.authenticate(AKA_SUPI, HOME).await;
    let gate = CancellationToken::new();
    let lab = Act::proxy(&rig.lab);
    let held = lab.clone().after(&gate);
    rig.udm.follows(move |seen| if is_report(seen) { held.clone() } else { lab.clone() });
    rig.notify(json!({})).await;
    rig.udm.sees(2, "auth-events").await;

    assert_eq!(rig.core.delete(&link).await.status, 204);
    gate.cancel();
    rig.reports().await;
    assert!(rig.lab.udm().result(AKA_SUPI).is_none());
}

#[tokio::test]
async fn the_imitations_of_open5gs_and_free5gc_take_both_reports() {
    for core in [lab::Core::Open5gs, lab::Core::Free5gc] {
        let mut options = Options::default();
        options.core = Some(core);
        let lab = Lab::start(options).await.unwrap();
        let ausf = Core::start(&format!("peers.nrf = '{}'\n{ON}", lab.root())).await;
        ausf.amf().authenticate(&mut lab.ue(AKA_SUPI).unwrap()).await.unwrap();
        assert_eq!(ausf.post(CALLBACK, json!({})).await.status, 204);
        eventually("it was reported again", async || lab.udm().result(AKA_SUPI)?.udr_restart_ind)
            .await;
    }
}

#[tokio::test]
async fn a_ue_that_was_onboarded_without_the_udm_is_never_reported() {
    let store = Arc::new(Memory::default());
    let toml = format!("{ON}\n[[ausf.dcs]]\nrealm = 'holder.example.org'\nttls = true");
    let core = Core::of(Node::builder(config(&toml)).store(store.clone()).start().await.unwrap());
    let mut ue = core.lab().ue("nai-tunnel@holder.example.org").unwrap();
    let amf = core.amf();
    let result = amf.authenticate_with(&mut ue, |info| info.onboarding_ind = Some(true)).await;
    let supi = result.unwrap().supi.unwrap();
    core.lab().udm().add(Subscriber::new(supi.clone(), Method::EapTtls));

    assert_eq!(core.post(CALLBACK, json!({})).await.status, 204);
    await_empty_backlog(&store).await;
    assert!(core.lab().udm().result(&supi).is_none());
}

#[tokio::test]
async fn another_network_cannot_ask_for_reports() {
    let rig = Rig::start(ON).await;
    let headers =
        [("content-type", "application/json"), ("3gpp-sbi-originating-network-id", "208-93")];
    rig.core.http.send("POST", &rig.core.uri(CALLBACK), &headers, "{}").await.is_problem(403, None);
}
