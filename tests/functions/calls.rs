//! A node, and the calls that many tests make to it, in plain JSON.

use auth5g::Node;
use auth5g::lab::{Amf, Lab, Method, Ue};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::common::{self, Answer, Http};
use crate::vectors::{self, FIVE_G_AKA};

pub const HOME: &str = "5G:mnc001.mcc001.3gppnetwork.org";
pub const ABROAD: &str = "5G:mnc093.mcc208.3gppnetwork.org";
pub const AUTHENTICATIONS: &str = "/nausf-auth/v1/ue-authentications";

/// The lab's subscribers, by their method.
pub const AKA_SUPI: &str = "imsi-001010000000001";
pub const EAP_SUPI: &str = "imsi-001010000000002";
pub const TLS_SUPI: &str = "imsi-001010000000003";
pub const AKMA_SUPI: &str = "imsi-001010000000004";

pub struct Core {
    pub node: Node,
    pub http: Http,
}

impl Core {
    /// Unless `toml` is about time-outs, the node waits for its peers as long as the test does.
    pub async fn start(toml: &str) -> Self {
        let patient = if toml.contains("peers.timeout") { "" } else { "peers.timeout = '60s'" };
        Self::of(common::node(&format!("{patient}\n{toml}")).await)
    }

    pub fn of(node: Node) -> Self {
        Self { node, http: Http::default() }
    }

    pub fn lab(&self) -> &Lab {
        self.node.lab().unwrap()
    }

    pub fn amf(&self) -> Amf {
        common::amf(self.node.api_root())
    }

    pub fn uri(&self, path: &str) -> String {
        format!("{}{path}", self.node.api_root())
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        self.http.json("POST", &self.uri(path), body).await
    }

    pub async fn delete(&self, uri: &str) -> Answer {
        self.http.json("DELETE", uri, Value::Null).await
    }

    pub async fn begin(&self, supi_or_suci: &str, network: &str) -> Answer {
        let info = json!({"supiOrSuci": supi_or_suci, "servingNetworkName": network});
        self.post(AUTHENTICATIONS, info).await
    }

    pub async fn confirm(&self, link: &str, res_star: impl Into<Value>) -> Answer {
        self.http.json("PUT", link, json!({"resStar": res_star.into()})).await
    }

    pub async fn eap(&self, link: &str, packet: &[u8]) -> Answer {
        self.http.json("POST", link, json!({"eapPayload": base64(packet)})).await
    }

    pub async fn steer(&self, supi: &str, info: Value) -> Answer {
        self.post(&format!("/nausf-sorprotection/v1/{supi}/ue-sor"), info).await
    }

    /// A UE that has authenticated.
    pub async fn registered(&self, supi: &str) -> Ue {
        let mut ue = self.lab().ue(supi).unwrap();
        self.amf().authenticate(&mut ue).await.unwrap();
        ue
    }

    /// Gives a subscriber the K_AUSF of the first 5G-AKA test case.
    pub async fn register_test_key(&self, supi: &str, akma: bool) -> Ue {
        let case = vectors::first(FIVE_G_AKA);
        let mut subscriber = case.subscriber(supi, Method::FiveGAka);
        subscriber.akma = akma;
        self.lab().udm().add(subscriber);
        let mut amf = self.amf();
        let mut ue = self.lab().ue(supi).unwrap();
        amf.serving_network_name = case.text("network").into();
        amf.authenticate(&mut ue).await.unwrap();
        ue
    }

    pub async fn holds_a_key_for(&self, supi: &str) -> bool {
        let answer = self.steer(supi, json!({"ackInd": false})).await;
        if answer.status != 200 {
            answer.is_problem(404, Some("CONTEXT_NOT_FOUND"));
        }
        answer.status == 200
    }

    /// Whether the AUSF's key is this UE's: only then does the UE accept a container from it.
    pub async fn shares_a_key_with(&self, ue: &mut Ue) -> bool {
        let reply = body(self.steer(&ue.subscriber.supi, json!({"ackInd": false})).await, 200);
        let container = format!("04{}{}", text(&reply["sorMacIausf"]), text(&reply["counterSor"]));
        ue.steer(&hex::decode(container).unwrap()).is_ok()
    }
}

#[track_caller]
pub fn body(answer: Answer, status: u16) -> Value {
    assert_eq!(answer.status, status, "{answer:?}");
    answer.json()
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("not a string: {value}"))
}

#[track_caller]
pub fn link(body: &Value, relation: &str) -> String {
    text(&body["_links"][relation]["href"]).to_owned()
}

/// `base`, with these members added or replaced.
pub fn with(mut base: Value, more: Value) -> Value {
    base.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    base
}

pub fn base64(octets: &[u8]) -> String {
    BASE64_STANDARD.encode(octets)
}

#[track_caller]
pub fn octets(value: &Value) -> Vec<u8> {
    BASE64_STANDARD.decode(text(value)).unwrap()
}

#[track_caller]
pub fn assert_invalid(answer: Answer, pointer: &str) {
    assert_eq!(body(answer, 400)["invalidParams"][0]["param"], pointer);
}

#[track_caller]
pub fn assert_no_context(answer: Answer) {
    answer.is_problem(404, Some("CONTEXT_NOT_FOUND"));
}

#[track_caller]
pub fn assert_congested(answer: Answer) {
    answer.is_problem(503, Some("NF_CONGESTION"));
    assert!(answer.header("retry-after").parse::<u32>().is_ok());
}

/// Asserts the end of an EAP run that has nothing but EAP-Failure for the AMF.
#[track_caller]
pub fn assert_eap_failure(answer: Answer, identifier: u8) {
    let failure = base64(&[4, identifier, 0, 4]);
    let expected = json!({"authResult": "AUTHENTICATION_FAILURE", "eapPayload": failure});
    assert_eq!(body(answer, 200), expected);
}
