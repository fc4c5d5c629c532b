//! SoR and UPU protection (TS 29.509 5.3, 5.4).

use std::collections::BTreeSet;
use std::sync::Arc;

use auth5g::Node;
use auth5g::lab::Ue;
use auth5g::store::{Counter, Memory, Store, Table};
use futures::future::join_all;
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Answer, config};
use crate::vectors::{self, cases};

/// A core whose counters a test can wind forward, which over HTTP would take minutes.
struct Rig {
    core: Core,
    store: Arc<Memory>,
}

impl Rig {
    async fn start(toml: &str) -> Self {
        let store = Arc::new(Memory::default());
        let node = Node::builder(config(toml)).store(store.clone()).start().await.unwrap();
        Self { core: Core::of(node), store }
    }

    /// Gives the one subscriber the key of the test cases, with this counter next.
    async fn register(&self, counter: Counter, next: u64) -> Ue {
        let ue = self.core.register_test_key(AKA_SUPI, false).await;
        let table = Table::ALL.iter().find(|table| table.name() == "kausf").unwrap();
        let key = self.store.keys(*table).await.unwrap().pop().unwrap();
        for _ in 1..next {
            self.store.count(&key, counter).await.unwrap();
        }
        ue
    }
}

async fn update(core: &Core, info: Value) -> Answer {
    core.post(&format!("/nausf-upuprotection/v1/{AKA_SUPI}/ue-upu"), info).await
}

fn sor() -> Value {
    json!({"ackInd": false})
}

fn upu() -> Value {
    json!({"upuAckInd": false, "upuDataList": [{"routingId": "1"}]})
}

fn network(technologies: Value) -> Value {
    json!({"plmnId": {"mcc": "001", "mnc": "01"}, "accessTechList": technologies})
}

#[tokio::test]
async fn known_answers_for_sor() {
    let rig = Rig::start("").await;
    for case in cases(vectors::SOR) {
        let mut ue = rig.register(Counter::Sor, case.number("counter")).await;
        let request = case.text("request").parse().unwrap();
        let reply = body(rig.core.steer(AKA_SUPI, request).await, 200);
        assert_eq!(reply["counterSor"], case.text("counter"));
        assert_eq!(reply["sorMacIausf"], case.text("mac"), "{}", case.text("request"));
        assert_eq!(reply["sorXmacIue"].as_str(), case.get("xmac"));

        let acknowledgement = ue.steer(&case.octets("container")).unwrap();
        assert_eq!(
            acknowledgement.map(|mac| hex::encode(mac.expose())).as_deref(),
            case.get("xmac")
        );
    }
}

#[tokio::test]
async fn known_answers_for_upu() {
    let rig = Rig::start("").await;
    for case in cases(vectors::UPU) {
        let mut ue = rig.register(Counter::Upu, case.number("counter")).await;
        let reply = body(update(&rig.core, case.text("request").parse().unwrap()).await, 200);
        assert_eq!(reply["counterUpu"], case.text("counter"));
        assert_eq!(reply["upuMacIausf"], case.text("mac"), "{}", case.text("request"));
        assert_eq!(reply["upuXmacIue"].as_str(), case.get("xmac"));

        let acknowledgement = ue.update(&case.octets("container")).unwrap();
        assert_eq!(
            acknowledgement.map(|mac| hex::encode(mac.expose())).as_deref(),
            case.get("xmac")
        );
    }
}

/// The octets are written out here, and the UE checks the MAC over them.
#[tokio::test]
async fn satellites_and_disaster_roaming_are_under_the_mac() {
    let core = Core::start("").await;
    let mut ue = core.registered(AKA_SUPI).await;
    for (technology, code) in [
        ("SATELLITE_NG_RAN", "0c00"),
        ("SATELLITE_EUTRAN_IN_WBS1_MODE", "0a00"),
        ("SATELLITE_EUTRAN_IN_NBS1_MODE", "0900"),
    ] {
        let info = with(sor(), json!({"steeringContainer": [network(json!(["NR", technology]))]}));
        let reply = body(core.steer(AKA_SUPI, info).await, 200);
        let [mac, counter] = ["sorMacIausf", "counterSor"].map(|name| text(&reply[name]));
        ue.steer(&hex::decode(format!("06{mac}{counter}00f110{code}")).unwrap()).unwrap();
    }
    for (item, list) in [
        (json!({"drei": true}), "03000101"),
        (json!({"drei": false, "aol": true}), "03000102"),
        (json!({"drei": false, "routingId": "1"}), "03000100040002f1ff"),
    ] {
        let reply = body(update(&core, with(upu(), json!({"upuDataList": [item]}))).await, 200);
        let [mac, counter] = ["upuMacIausf", "counterUpu"].map(|name| text(&reply[name]));
        ue.update(&hex::decode(format!("00{mac}{counter}{list}")).unwrap()).unwrap();
    }
}

#[tokio::test]
async fn an_empty_list_of_networks_means_no_change() {
    let rig = Rig::start("").await;
    let mut replies = Vec::new();
    for info in [sor(), with(sor(), json!({"steeringContainer": []}))] {
        rig.register(Counter::Sor, 1).await;
        replies.push(body(rig.core.steer(AKA_SUPI, info).await, 200));
    }
    assert_eq!(replies[0], replies[1]);

    let empty = with(upu(), json!({"upuDataList": []}));
    assert_invalid(update(&rig.core, empty.clone()).await, "/upuDataList");
    let transparent = with(empty, json!({"upuTransparentInfo": "AAA="}));
    assert_eq!(update(&rig.core, transparent).await.status, 200);
}

#[tokio::test]
async fn the_open_codes_are_settings() {
    let settings = "[ausf.sor]\nsecured_packet_header = 0\nno_change_header = 0\n\
                    eutran_code = 0x7000\ngsm_code = 0x008c\nany_access_code = 0xffff";
    let core = Core::start(settings).await;
    let mut ue = core.registered(AKA_SUPI).await;
    let both = ["EUTRAN_IN_WBS1_MODE_AND_NBS1_MODE", "GSM_AND_ECGSM_IoT"];
    let list = json!([network(json!(both)), {"plmnId": {"mcc": "001", "mnc": "01"}}]);
    for (container, header, data) in [
        (json!({}), "00", ""),
        (json!({"steeringContainer": "qrs="}), "00", "aabb"),
        (json!({"steeringContainer": list}), "06", "00f110708c00f110ffff"),
    ] {
        let reply = body(core.steer(AKA_SUPI, with(sor(), container)).await, 200);
        let parts = [header, text(&reply["sorMacIausf"]), text(&reply["counterSor"]), data];
        ue.steer(&hex::decode(parts.concat()).unwrap()).unwrap();
    }
}

#[tokio::test]
async fn part_of_a_family_does_not_narrow_the_whole() {
    let core = Core::start("").await;
    let mut ue = core.registered(AKA_SUPI).await;
    let list = [network(json!(["EUTRAN_IN_NBS1_MODE_ONLY", "EUTRAN_IN_WBS1_MODE_AND_NBS1_MODE"]))];
    let reply =
        body(core.steer(AKA_SUPI, with(sor(), json!({"steeringContainer": list}))).await, 200);
    let container = format!("06{}000100f1104000", text(&reply["sorMacIausf"]));
    ue.steer(&hex::decode(container).unwrap()).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn counters_are_separate_atomic_and_reset_by_a_new_key() {
    let core = Core::start("").await;
    core.registered(AKA_SUPI).await;
    let answers = join_all((0..64).map(|_| core.steer(AKA_SUPI, sor()))).await;
    let counters = answers.into_iter().map(|answer| text(&body(answer, 200)["counterSor"]).into());
    let expected: BTreeSet<_> = (1..=64).map(|count| format!("{count:04x}")).collect();
    assert_eq!(counters.collect::<BTreeSet<String>>(), expected);
    assert_eq!(body(update(&core, upu()).await, 200)["counterUpu"], "0001");

    core.registered(AKA_SUPI).await;
    assert_eq!(body(core.steer(AKA_SUPI, sor()).await, 200)["counterSor"], "0001");
    assert_eq!(body(update(&core, upu()).await, 200)["counterUpu"], "0001");
}

#[tokio::test]
async fn a_counter_that_is_used_up_stops_its_own_service_until_a_new_key() {
    let rig = Rig::start("").await;
    let core = &rig.core;
    rig.register(Counter::Sor, 0xffff).await;
    assert_eq!(body(core.steer(AKA_SUPI, sor()).await, 200)["counterSor"], "ffff");
    for _ in 0..2 {
        core.steer(AKA_SUPI, sor()).await.is_problem(503, Some("COUNTER_WRAP"));
    }
    assert_eq!(update(core, upu()).await.status, 200);

    rig.register(Counter::Upu, 0x1_0000).await;
    update(core, upu()).await.is_problem(503, Some("COUNTER_WRAP"));
    assert_eq!(core.steer(AKA_SUPI, sor()).await.status, 200);
}

#[tokio::test]
async fn a_ue_without_a_key_is_404_and_both_forms_of_the_paths_are_served() {
    let core = Core::start("").await;
    core.begin(AKA_SUPI, HOME).await;
    assert_no_context(core.steer(AKA_SUPI, sor()).await);
    assert_no_context(update(&core, upu()).await);

    core.registered(AKA_SUPI).await;
    let path = format!("/nausf-sorprotection/v1/{AKA_SUPI}/ue-sor/generate-sor-data");
    assert_eq!(body(core.post(&path, sor()).await, 200)["counterSor"], "0001");
    let path = format!("/nausf-upuprotection/v1/{AKA_SUPI}/ue-upu/generate-upu-data");
    assert_eq!(body(core.post(&path, upu()).await, 200)["counterUpu"], "0001");
}

#[tokio::test]
async fn what_cannot_be_encoded_is_refused_and_uses_no_count() {
    let core = Core::start("").await;
    core.registered(AKA_SUPI).await;
    let unknown = [network(json!(["NR"])), network(json!(["OF_A_LATER_RELEASE"]))];
    for (info, pointer) in [
        (json!({"sorHeader": "AAA="}), "/sorHeader"),
        (json!({"sorTransparentInfo": "AAA="}), "/sorHeader"),
        (json!({"steeringContainer": unknown}), "/steeringContainer/1/accessTechList"),
        (json!({"steeringContainer": vec![network(json!(["NR"])); 17]}), "/steeringContainer"),
        (json!({"steeringContainer": base64(&[0; 0xffff])}), "/steeringContainer"),
    ] {
        assert_invalid(core.steer(AKA_SUPI, with(sor(), info)).await, pointer);
    }
    for (item, pointer) in [
        (json!({}), "/upuDataList/0"),
        (
            json!({"defaultConfNssai": vec![json!({"sst": 1}); 17]}),
            "/upuDataList/0/defaultConfNssai",
        ),
        (json!({"routingId": "1", "dreiEps": true}), "/upuDataList/0/dreiEps"),
        (
            json!({"drei": true, "disasterCondPlmnIds": [{"mcc": "001", "mnc": "01"}]}),
            "/upuDataList/0/disasterCondPlmnIds",
        ),
        (json!({"secPacket": base64(&[0; 0x1_0001])}), "/upuDataList"),
    ] {
        assert_invalid(update(&core, with(upu(), json!({"upuDataList": [item]}))).await, pointer);
    }
    assert_eq!(body(core.steer(AKA_SUPI, sor()).await, 200)["counterSor"], "0001");
    assert_eq!(body(update(&core, upu()).await, 200)["counterUpu"], "0001");
}
