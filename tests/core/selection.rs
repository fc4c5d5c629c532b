//! Several UDMs and several home networks (TS 23.501 6.3.8), and the whole of a peer's profile.

use auth5g::lab::{Core, Lab, Method, Options, Subscriber};
use serde_json::{Value, json};

use crate::support::*;

fn supi(number: u32) -> String {
    format!("imsi-00101{number:010}")
}

/// A lab whose UDM knows only these subscribers.
async fn udm_of(supis: impl IntoIterator<Item = String>, core: Option<Core>) -> Lab {
    let mut options = Options::default();
    options.subscribers =
        supis.into_iter().map(|it| Subscriber::new(it, Method::FiveGAka)).collect();
    options.core = core;
    Lab::start(options).await.unwrap()
}

fn serving(lab: &Lab, udm_info: Value) -> Value {
    udm_at(lab.root().as_str(), json!({ "udmInfo": udm_info }))
}

async fn status_of(node: &auth5g::Node, changes: Value) -> u16 {
    start_with(node.api_root(), changes, &[]).await.status
}

#[tokio::test]
async fn each_ue_goes_to_the_udm_whose_range_has_it() {
    let low = udm_of((0..10).map(supi), None).await;
    let high = udm_of((10..20).map(supi), None).await;
    let bounds = json!([{ "start": "001010000000000", "end": "001010000000009" }]);
    let pattern = json!([{ "pattern": r"^imsi-00101000000001\d$" }]);
    let profiles = vec![
        serving(&low, json!({ "supiRanges": bounds })),
        serving(&high, json!({ "supiRanges": pattern })),
    ];
    let (node, nrf) = discovering(profiles, 3600).await;
    for number in 0..20 {
        let supi = supi(number);
        let mut ue = if number < 10 { &low } else { &high }.ue(&supi).unwrap();
        let amf = amf(node.api_root());
        amf.authenticate_with(&mut ue, |info| info.supi_or_suci = supi.clone()).await.unwrap();
        amf.authenticate(&mut ue).await.expect("by a SUCI of the null scheme");
        ue.profile = Some(auth5g::keys::suci::Profile::A);
        amf.authenticate(&mut ue).await.expect("by a concealed SUCI");
    }
    assert!(nrf.seen(SEARCH).len() <= 2, "the NRF was asked for each UE");
}

#[tokio::test]
async fn a_udm_that_is_not_the_ues_own_cannot_declare_it_unknown() {
    let other = udm_of([supi(10)], None).await;
    let range = |start, end| json!({ "supiRanges": [{ "start": start, "end": end }] });
    let mut profiles = vec![serving(&other, range("001010000000010", "001010000000019"))];
    let (node, nrf) = discovering(profiles.clone(), 0).await;
    start(node.api_root()).await.is_problem(504, Some("NETWORK_FAILURE"));
    assert_eq!(status_of(&node, json!({ "supiOrSuci": supi(11) })).await, 404);

    let dead = DeadPort::new();
    profiles.push(udm_at(
        &dead.root,
        json!({ "udmInfo": range("001010000000000", "001010000000009") }),
    ));
    nrf.follows(knowing(profiles, 0));
    start(node.api_root()).await.is_problem(504, Some("NETWORK_FAILURE"));
}

#[tokio::test]
async fn routing_indicator_and_group_count_even_if_the_nrf_ignores_them() {
    let east = Peer::always(Act::problem(403, "AUTHENTICATION_REJECTED")).await;
    let west = Peer::always(Act::problem(404, "USER_NOT_FOUND")).await;
    let profiles = [(&east, "east", "12"), (&west, "west", "34")].map(|(udm, group, indicator)| {
        let info = json!({ "groupId": group, "routingIndicators": [indicator] });
        udm_at(&udm.root, json!({ "udmInfoList": { "1": info } }))
    });
    let (node, _nrf) = discovering(profiles.into(), 3600).await;
    for number in 0..8 {
        let suci =
            |indicator| json!({ "supiOrSuci": format!("suci-0-001-01-{indicator}-1-1-0{number}") });
        let group = |id| json!({ "supiOrSuci": supi(number), "udmGroupId": id });
        for (changes, status) in
            [(suci("12"), 403), (suci("34"), 404), (group("east"), 403), (group("west"), 404)]
        {
            assert_eq!(status_of(&node, changes.clone()).await, status, "{changes}");
        }
    }
    assert_eq!([east.seen("").len(), west.seen("").len()], [16, 16]);
}

#[tokio::test]
async fn the_nrf_is_asked_by_supi_where_only_it_knows_a_groups_members() {
    let labs = [udm_of([supi(1)], None).await, udm_of([supi(2)], None).await];
    let profiles =
        [0, 1].map(|index| serving(&labs[index], json!({ "groupId": index.to_string() })));
    let nrf = Peer::new(move |seen| {
        let found = match seen.parameter("supi") {
            Some(sought) => vec![profiles[usize::from(sought == supi(2))].clone()],
            None => profiles.to_vec(),
        };
        knowing(found, 3600)(seen)
    })
    .await;
    let node = ausf(&format!("nrf = '{}'", nrf.root)).await;
    for number in [1, 2] {
        assert_eq!(status_of(&node, json!({ "supiOrSuci": supi(number) })).await, 201);
        assert_eq!(nrf.seen(&format!("supi={}", supi(number))).len(), 1);
    }
}

/// Open5GS's UDM takes a resynchronisation only for a RAND that it gave itself.
#[tokio::test]
async fn a_ue_stays_with_one_of_several_equal_udms_on_every_replica() {
    let first = udm_of((0..24).map(supi), Some(Core::Open5gs)).await;
    let second = udm_of((0..24).map(supi), Some(Core::Open5gs)).await;
    let profiles: Vec<_> = [&first, &second].map(|lab| serving(lab, json!({}))).into();
    let replicas = [discovering(profiles.clone(), 3600).await, discovering(profiles, 3600).await];
    let mut homes = Vec::new();
    for supi in (0..24).map(supi) {
        let mut ue = first.ue(&supi).unwrap();
        ue.sqn = 1 << 20;
        for (node, _) in &replicas {
            amf(node.api_root()).authenticate(&mut ue).await.unwrap();
        }
        let told = [&first, &second].map(|lab| lab.udm().result(&supi).is_some());
        assert_ne!(told[0], told[1], "{supi}");
        homes.push(told[0]);
    }
    // All 24 fall to one UDM once in eight million runs.
    assert!(homes.contains(&true) && homes.contains(&false));
}

#[tokio::test]
async fn each_home_network_has_its_own_udm_and_its_own_akma_realm() {
    const SUPIS: [&str; 2] = ["imsi-208930000000001", "imsi-123450000000001"];
    let mut profiles = Vec::new();
    let mut labs = Vec::new();
    for supi in SUPIS {
        let lab = udm_of([], None).await;
        let mut subscriber = Subscriber::new(supi, Method::FiveGAka);
        subscriber.akma = true;
        lab.udm().add(subscriber);
        let network = json!([{ "mcc": &supi[5..8], "mnc": &supi[8..10] }]);
        profiles.push(udm_at(lab.root().as_str(), json!({ "plmnList": network })));
        labs.push(lab);
    }
    let nrf = Peer::new(knowing(profiles, 3600)).await;
    let aanf = Peer::new(|seen| Act::ok(&seen.json())).await;
    let peers = format!("nrf = '{}'\naanf = '{}'", nrf.root, aanf.root);
    let node = ausf(&format!("{peers}\n[network]\nplmn = ['208-93', '123-45']")).await;

    for ((lab, supi), realm) in labs.iter().zip(SUPIS).zip(["mnc093.mcc208", "mnc045.mcc123"]) {
        amf(node.api_root()).authenticate(&mut lab.ue(supi).unwrap()).await.unwrap();
        let a_kid = aanf.next().await.json()["aKId"].to_string();
        assert!(a_kid.contains(realm), "{a_kid}");
    }
    let sought = nrf.seen(SEARCH)[1].parameter("target-plmn-list").unwrap();
    assert_eq!(sought, r#"[{"mcc":"123","mnc":"45"}]"#);
    let both = json!([{ "mcc": "208", "mnc": "93" }, { "mcc": "123", "mnc": "45" }]);
    assert_eq!(nrf.sees(1, "PUT").await[0].json()["plmnList"], both);
}

#[tokio::test]
async fn an_snpn_is_told_from_another_with_the_same_plmn_id() {
    const NIDS: [&str; 2] = ["0000000000a", "0000000000b"];
    let udms = [Peer::always(Act::status(403)).await, Peer::always(Act::status(403)).await];
    let snpn = |nid| json!({ "mcc": "001", "mnc": "01", "nid": nid });
    let profiles = [0, 1].map(|it| udm_at(&udms[it].root, json!({ "snpnList": [snpn(NIDS[it])] })));
    let nrf = Peer::new(knowing(profiles.into(), 3600)).await;
    let network = format!("[network]\nplmn = ['001-01-{}', '001-01-{}']", NIDS[0], NIDS[1]);
    let node = ausf(&format!("nrf = '{}'\n{network}", nrf.root)).await;
    for (udm, nid) in udms.iter().zip(NIDS) {
        for number in 0..8 {
            let name = format!("{NETWORK}:{}", nid.to_uppercase());
            let changes = json!({ "supiOrSuci": supi(number), "servingNetworkName": name });
            assert_eq!(status_of(&node, changes).await, 403);
        }
        assert_eq!(udm.seen("").len(), 8);
    }
    let lower = |value: String| serde_json::from_str::<Value>(&value.to_lowercase()).unwrap();
    assert_eq!(lower(nrf.seen(SEARCH)[1].parameter("target-snpn").unwrap()), snpn(NIDS[1]));
    let profile = nrf.sees(1, "PUT").await[0].json();
    assert_eq!(lower(profile["snpnList"].to_string()), json!(NIDS.map(snpn)));
    assert_eq!(profile.get("plmnList"), None);
}

#[tokio::test]
async fn every_address_of_a_profile_is_tried() {
    let lab = lab().await;
    let dead = DeadPort::new();
    let ours = service("nudm-ueau", lab.root().as_str());
    let end_point = &ours["ipEndPoints"][0];
    let two_ports =
        json!({ "ipEndPoints": [service("", &dead.root)["ipEndPoints"][0], end_point] });
    let only_port = json!({ "ipEndPoints": [{ "port": end_point["port"] }] });
    for changes in [
        json!({ "nfServices": [with(ours.clone(), two_ports)] }),
        json!({ "nfServices": [with(ours.clone(), only_port)], "ipv4Addresses": ["127.0.0.2", "127.0.0.1"] }),
    ] {
        let (node, _nrf) = discovering(vec![udm_at(&dead.root, changes)], 3600).await;
        for number in [1, 2, 4] {
            assert_eq!(status_of(&node, json!({ "supiOrSuci": supi(number) })).await, 201);
        }
    }
}

#[tokio::test]
async fn a_canary_and_another_version_are_passed_over() {
    let lab = lab().await;
    let wrong = Peer::always(Act::status(403)).await;
    let offering = |changes| {
        let service = with(service("nudm-ueau", &wrong.root), changes);
        udm_at(&wrong.root, json!({ "priority": 0, "nfServices": [service] }))
    };
    let profiles = vec![
        udm_at(&wrong.root, json!({ "priority": 0, "nfStatus": "CANARY_RELEASE" })),
        udm_at(&wrong.root, json!({ "priority": 0, "canaryRelease": true })),
        offering(json!({ "nfServiceStatus": "CANARY_RELEASE" })),
        offering(json!({ "versions": [{ "apiVersionInUri": "v2", "apiFullVersion": "2.0.0" }] })),
        udm_at(lab.root().as_str(), json!({ "priority": 9 })),
    ];
    let (node, _nrf) = discovering(profiles, 3600).await;
    authenticates(node.api_root(), &lab).await;
    assert!(wrong.seen("").is_empty());
}

#[tokio::test]
async fn a_producer_can_ask_for_a_fail_over() {
    let lab = lab().await;
    for (cause, status) in
        [("NF_FAILOVER", 201), ("NF_SERVICE_FAILOVER", 201), ("SYSTEM_FAILURE", 500)]
    {
        let first = Peer::always(Act::problem(500, cause)).await;
        let (node, _nrf) = discovering(ranked(&[&first.root, lab.root().as_str()]), 3600).await;
        assert_eq!(start(node.api_root()).await.status, status, "{cause}");
    }
}

#[tokio::test]
async fn the_nrf_is_told_what_a_udm_may_admit_us_by() {
    let nrf = Peer::new(knowing(Vec::new(), 3600)).await;
    let node = node(&format!(
        "server = {{ nf = ['ausf'], fqdn = 'ausf.example.org' }}
         peers = {{ nrf = '{}', timeout = '60s' }}
         network.slices = ['1-0000ab']
         ausf.instance_id = '{AUSF}'",
        nrf.root
    ))
    .await;
    start(node.api_root()).await;
    let search = &nrf.seen(SEARCH)[0];
    let names = ["requester-nf-instance-fqdn", "requester-nf-instance-id", "requester-snssais"];
    let [fqdn, id, slices] = names.map(|name| search.parameter(name).unwrap());
    assert_eq!([fqdn, id], ["ausf.example.org", AUSF]);
    assert_eq!(slices.parse::<Value>().unwrap(), json!([{ "sst": 1, "sd": "0000ab" }]));
}
