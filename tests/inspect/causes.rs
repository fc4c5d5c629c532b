//! Following authentications, and naming the causes of their failures.

use std::time::Duration;

use auth5g::keys::milenage::Milenage;
use auth5g::keys::suci::{HomeKey, Profile, Suci};
use auth5g::keys::{self, Key};
use serde_json::{Value, json};

use crate::support::*;

/// The first test set of TS 35.208.
pub const K: &str = "465b5ce8b199b49faa5f0a2ee238a6bc";
pub const OP: &str = "cdc202d5123e20f62b6d676ac72cb318";
pub const OPC: &str = "cd63cb71954a9f4e48a5994e37a02baf";

const SUPI: &str = "imsi-001010000000001";
const SUCI: &str = "suci-0-001-01-0-0-0-0000000001";
const HOME: &str = "5G:mnc001.mcc001.3gppnetwork.org";
const VISITED: &str = "5G:mnc093.mcc208.3gppnetwork.org";
const START: &str = "POST /nausf-auth/v1/ue-authentications";

fn milenage() -> Milenage {
    Milenage::with_opc(Key::from_hex(K).unwrap(), Key::from_hex(OPC).unwrap())
}

/// The bodies of one round of 5G-AKA, whose UDM derives its keys for `network`.
pub struct Round {
    context: u8,
    vector: Value,
    challenge: Value,
    answer: Value,
    result: Value,
}

impl Round {
    pub fn new(context: u8, network: &str) -> Self {
        let rand = [context; 16];
        let autn = milenage().autn(&rand, 32, [0x80, 0]);
        let outputs = milenage().outputs(&rand);
        let res_star =
            keys::res_star(&outputs.ck, &outputs.ik, network, &rand, outputs.res.expose());
        let k_ausf = keys::k_ausf(&outputs.ck, &outputs.ik, network, &autn);
        let href =
            format!("http://ausf/nausf-auth/v1/ue-authentications/{context}/5g-aka-confirmation");
        Self {
            context,
            vector: json!({ "authType": "5G_AKA", "supi": SUPI, "authenticationVector": {
                "avType": "5G_HE_AKA",
                "rand": hex::encode(rand),
                "autn": hex::encode(autn),
                "xresStar": hex::encode(res_star.expose()),
                "kausf": hex::encode(k_ausf.expose()),
            }}),
            challenge: json!({ "authType": "5G_AKA", "_links": { "5g-aka": { "href": href } }, "5gAuthData": {
                "rand": hex::encode(rand),
                "autn": hex::encode(autn),
                "hxresStar": hex::encode(keys::hres_star(&rand, &res_star)),
            }}),
            answer: json!({ "resStar": hex::encode(res_star.expose()) }),
            result: json!({
                "authResult": "AUTHENTICATION_SUCCESS",
                "supi": SUPI,
                "kseaf": hex::encode(keys::k_seaf(&k_ausf, network).expose()),
            }),
        }
    }

    fn confirmation(&self) -> String {
        format!("PUT /nausf-auth/v1/ue-authentications/{}/5g-aka-confirmation", self.context)
    }
}

/// An AMF that reaches the AUSF through an SCP, and the AUSF's own connection to the UDM.
pub struct Core {
    pub capture: Capture,
    to_scp: H2,
    to_ausf: H2,
    to_udm: H2,
}

fn info(identity: &str) -> Value {
    json!({ "supiOrSuci": identity, "servingNetworkName": VISITED })
}

impl Core {
    pub fn new() -> Self {
        let mut capture = Capture::new();
        let to_scp = H2::connect(&mut capture, "10.0.0.1:40000", "10.0.0.200:80");
        let to_ausf = H2::connect(&mut capture, "10.0.0.200:40000", "10.0.0.11:80");
        let to_udm = H2::connect(&mut capture, "10.0.0.11:40000", "10.0.0.12:80");
        Self { capture, to_scp, to_ausf, to_udm }
    }

    fn start(&mut self, info: &Value, of_udm: (u16, &Value), of_ausf: (u16, &Value)) {
        let Self { capture, to_scp, to_ausf, to_udm } = self;
        let outer = to_scp.ask(capture, START, info);
        let inner = to_ausf.ask(capture, START, info);
        let identity = info["supiOrSuci"].as_str().unwrap();
        let line = format!("POST /nudm-ueau/v1/{identity}/security-information/generate-auth-data");
        let request = json!({ "servingNetworkName": VISITED, "ausfInstanceId": "00000000-0000-4000-8000-000000000001" });
        to_udm.exchange(capture, &line, &request, of_udm.0, of_udm.1);
        to_ausf.answer(capture, inner, of_ausf.0, of_ausf.1);
        to_scp.answer(capture, outer, of_ausf.0, of_ausf.1);
    }

    fn challenge(&mut self, info: &Value, round: &Round) {
        self.start(info, (200, &round.vector), (201, &round.challenge));
    }

    fn confirm(&mut self, round: &Round) {
        let Self { capture, to_scp, to_ausf, .. } = self;
        let outer = to_scp.ask(capture, &round.confirmation(), &round.answer);
        to_ausf.exchange(capture, &round.confirmation(), &round.answer, 200, &round.result);
        to_scp.answer(capture, outer, 200, &round.result);
    }

    pub fn authenticate(&mut self, context: u8) {
        let round = Round::new(context, VISITED);
        self.challenge(&info(SUCI), &round);
        self.confirm(&round);
    }

    pub fn refuse(&mut self, identity: &str, status: u16, problem: &Value) {
        self.start(&info(identity), (status, problem), (status, problem));
    }

    /// Lets the capture go on for a while.
    fn wait(&mut self) {
        self.capture.now += Duration::from_secs(30);
        self.capture.connect("10.0.0.1:1", "10.0.0.2:2");
    }

    /// Inspects the capture with a subscriber file that has these columns.
    fn inspect(&self, columns: &str, values: [&str; 2]) -> Report {
        let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
        std::fs::write(&file, format!("imsi,{columns}\n001010000000001,{}\n", values.join(",")))
            .unwrap();
        inspect(&self.capture.pcap(), &["--subscribers", file.path().to_str().unwrap()])
    }
}

/// The outcome and the cause of each authentication.
pub fn verdicts(report: &Report) -> Vec<String> {
    let verdict = |it: &Value| {
        let code = it["cause"]["code"].as_str().unwrap_or("-");
        format!("{} {code}", it["outcome"].as_str().unwrap())
    };
    report.list("authentications").iter().map(verdict).collect()
}

#[test]
fn an_authentication_is_followed_through_an_scp_and_drawn() {
    let mut core = Core::new();
    core.authenticate(1);
    let report = core.inspect("k,opc", [K, OPC]);
    assert_eq!(verdicts(&report), ["authenticated -"]);
    let authentication = &report.json["authentications"][0];
    assert_eq!(authentication["exchanges"], json!([1, 2, 3, 4, 5]));
    assert!(authentication["recomputed"] == true && authentication["supi"] == SUPI);
    assert_eq!(report.json["summary"]["with_faults"], 0, "{}", report.console);

    let ladder = report.console.lines().skip(3).take(11);
    let words = |line: &str| Vec::from_iter(line.replace('─', "").split_whitespace()).concat();
    let expected = [
        "AMFSCPAUSFUDM",
        "├POSTue-authentications►│││",
        "│├POST►││",
        "││├POSTgenerate-auth-data►│",
        "│││◄2005G_AKA┤",
        "││◄201┤│",
        "│◄2015G_AKA┤││",
        "├PUT5g-aka-confirmation►│││",
        "│├PUT►││",
        "││◄200┤│",
        "│◄200AUTHENTICATION_SUCCESS┤││",
    ];
    assert_eq!(Vec::from_iter(ladder.map(words)), expected);
}

#[test]
fn overlapping_authentications_of_one_subscriber_are_kept_apart() {
    let mut core = Core::new();
    let rounds = [1, 2].map(|context| Round::new(context, VISITED));
    let Core { capture, to_ausf, to_udm, .. } = &mut core;
    let streams = [(); 2].map(|()| to_ausf.ask(capture, START, &info(SUCI)));
    let line = format!("POST /nudm-ueau/v1/{SUCI}/security-information/generate-auth-data");
    for round in &rounds {
        to_udm.exchange(capture, &line, &json!({}), 200, &round.vector);
    }
    for (stream, round) in streams.into_iter().zip(&rounds) {
        to_ausf.answer(capture, stream, 201, &round.challenge);
    }
    to_ausf.exchange(capture, &rounds[0].confirmation(), &rounds[0].answer, 200, &rounds[0].result);
    let report = core.inspect("k,opc", [K, OPC]);
    assert_eq!(verdicts(&report), ["authenticated -", "incomplete no-answer-yet"]);
    assert_eq!(report.json["authentications"][0]["exchanges"], json!([1, 3, 5]));
}

#[test]
fn a_second_try_is_no_hop_and_a_translated_address_no_second_try() {
    let mut core = Core::new();
    core.to_scp.ask(&mut core.capture, START, &info(SUCI));
    core.to_ausf.ask(&mut core.capture, START, &info(SUCI));
    core.authenticate(1);
    let report = inspect(&core.capture.pcap(), &[]);
    assert_eq!(verdicts(&report), ["incomplete -", "authenticated -"]);

    let mut packets = Vec::new();
    for packet in core.capture.packets {
        let mut translated = packet.clone();
        let server = if packet.to.port() == 80 { &mut translated.to } else { &mut translated.from };
        server.set_port(8080);
        packets.extend([packet, translated]);
    }
    let translated = inspect(&pcap(&packets), &[]);
    assert_eq!(verdicts(&translated), verdicts(&report));
    assert!(!translated.console.contains("SCP 2"), "{}", translated.console);
}

#[test]
fn the_keys_tell_why_a_challenge_went_unanswered() {
    let mut core = Core::new();
    core.challenge(&info(SUCI), &Round::new(1, VISITED));
    core.wait();
    for (columns, values, expected) in [
        ("k,opc", [OP, OPC], "unanswered wrong-k-or-opc"),
        ("k,opc", [K, OP], "unanswered op-given-for-opc"),
        ("k,op", [K, OPC], "unanswered opc-given-for-op"),
        ("k,op", [K, OP], "unanswered unanswered"),
    ] {
        assert_eq!(verdicts(&core.inspect(columns, values)), [expected]);
    }
    assert!(inspect(&core.capture.pcap(), &[]).console.contains("Give --subscribers"));
}

#[test]
fn a_resynchronisation_is_one_authentication_with_a_stale_sqn() {
    let mut core = Core::new();
    core.challenge(&info(SUCI), &Round::new(1, VISITED));
    let mut again = info(SUPI);
    let auts = hex::encode(milenage().auts(&[1; 16], 0x1000));
    again["resynchronizationInfo"] = json!({ "rand": hex::encode([1; 16]), "auts": auts });
    let round = Round::new(2, VISITED);
    core.challenge(&again, &round);
    core.confirm(&round);
    let report = core.inspect("k,opc", [K, OPC]);
    assert_eq!(verdicts(&report), ["authenticated stale-sqn"]);
    assert!(report.console.contains("the SIM is at 000000001000"), "{}", report.console);
}

#[test]
fn a_wrong_network_name_is_found_at_the_udm_and_at_the_ue() {
    let mut core = Core::new();
    core.challenge(&info(SUCI), &Round::new(1, HOME));
    let mut round = Round::new(2, VISITED);
    round.answer = Round::new(2, HOME).answer;
    round.result = json!({ "authResult": "AUTHENTICATION_FAILURE" });
    core.challenge(&info(SUCI), &round);
    core.confirm(&round);
    let report = core.inspect("k,opc", [K, OPC]);
    assert_eq!(verdicts(&report), ["incomplete wrong-network-name", "rejected wrong-network-name"]);
    assert!(
        report.console.contains("the UDM derives") && report.console.contains("the UE derives")
    );
    assert_eq!(verdicts(&inspect(&core.capture.pcap(), &[]))[1], "rejected wrong-response");
}

#[test]
fn a_refusal_is_explained_without_keys() {
    let concealed = format!("suci-0-001-01-0-1-27-{}", "ab".repeat(45));
    let mut core = Core::new();
    core.refuse(&concealed, 403, &json!({ "cause": "INVALID_HN_PUBLIC_KEY_IDENTIFIER" }));
    core.refuse(&concealed, 404, &json!({ "status": 404 }));
    core.refuse(&concealed, 404, &json!({ "cause": "USER_NOT_FOUND" }));
    core.refuse(SUCI, 404, &json!({ "status": 404 }));
    core.refuse(SUCI, 403, &json!({ "cause": "SERVING_NETWORK_NOT_AUTHORIZED" }));
    core.refuse(SUCI, 500, &json!({ "cause": "SYSTEM_FAILURE" }));
    let report = inspect(&core.capture.pcap(), &[]);
    let causes = [
        "suci-key",
        "suci-key",
        "unknown-subscriber",
        "unknown-subscriber",
        "wrong-network-name",
        "refused",
    ];
    assert_eq!(verdicts(&report), causes.map(|cause| format!("refused {cause}")));
    assert!(report.console.contains("with key 27 of protection scheme 1"));
    assert!(
        report.console.contains("The UDM answered generate-auth-data with 500 SYSTEM_FAILURE.")
    );
    assert_eq!(verdicts(&inspect(&core.capture.pcap(), &["--supi", "001010000000001"])).len(), 3);
}

#[test]
fn the_home_network_s_key_names_the_subscriber_that_the_udm_could_not() {
    let public = HomeKey::new(27, Profile::A, Key::new([7; 32])).public().unwrap();
    let suci = Suci::parse(SUCI).unwrap().conceal(Profile::A, 27, &public, &Key::new([9; 32]));
    let mut core = Core::new();
    core.refuse(&suci.unwrap().to_string(), 404, &json!({ "status": 404 }));
    let file = tempfile::NamedTempFile::new().unwrap();
    let flag = format!("27:A:{}", file.path().display());
    for (private, supi, words) in
        [("07", json!(SUPI), "the one to install"), ("a8", Value::Null, "does not open it either")]
    {
        std::fs::write(&file, private.repeat(32)).unwrap();
        let report = inspect(&core.capture.pcap(), &["--suci-key", &flag]);
        assert_eq!(report.json["authentications"][0]["supi"], supi);
        assert!(report.console.contains(words), "{}", report.console);
    }
}
