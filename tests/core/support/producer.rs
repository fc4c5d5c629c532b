//! A node that requires tokens, with the key that signs them.

use auth5g::Node;
use auth5g::lab::Lab;
use serde_json::{Value, json};

use super::*;

/// NF instance ids.
pub const AUSF: &str = "00000000-0000-4000-8000-00000000a05f";
pub const AMF: &str = "00000000-0000-4000-8000-000000000a3f";
pub const OTHER: &str = "00000000-0000-4000-8000-000000000bad";
const NRF: &str = "00000000-0000-4000-8000-0000000000f0";

pub struct Producer {
    pub node: Node,
    pub ca: Ca,
    pub nrf: Signer,
    pub udm: Peer,
    _lab: Lab,
}

impl Producer {
    /// `settings` are dotted keys.
    pub async fn cleartext(settings: &str) -> Self {
        Self::start(Ca::new(), settings).await
    }

    pub async fn mutual_tls(settings: &str) -> Self {
        let ca = Ca::new();
        let tls = ca.section(&ca.server());
        Self::start(ca, &format!("{settings}\n{tls}mutual = true")).await
    }

    async fn start(ca: Ca, settings: &str) -> Self {
        let lab = lab().await;
        let nrf = Signer::new("ES256");
        let udm = Peer::always(Act::proxy(&lab)).await;
        let node = node(&format!(
            "ausf.instance_id = '{AUSF}'
             peers.udm = '{}'
             peers.timeout = '60s'
             oauth2.key = [{{ file = '{}' }}]
             oauth2.request_tokens = false
             {settings}",
            udm.root,
            ca.write("nrf.pem", nrf.key.public_key_pem()).display(),
        ))
        .await;
        Self { node, ca, nrf, udm, _lab: lab }
    }

    /// What an AMF needs to start a run, with these changes.
    pub fn claims(changes: Value) -> Value {
        let claims = json!({ "iss": NRF, "sub": AMF, "aud": "AUSF", "scope": "nausf-auth", "exp": now() + 3600 });
        with(claims, changes)
    }

    pub fn bearer(&self, changes: Value) -> String {
        format!("Bearer {}", self.nrf.sign(&Self::claims(changes)))
    }

    /// Starts a run with a token that has these changes.
    pub async fn start_with(&self, changes: Value) -> Answer {
        self.ask(&Http::default(), &[("authorization", &self.bearer(changes))], request()).await
    }

    /// Starts a run, and sees to it that the UDM hears of it only if it is admitted.
    pub async fn ask(&self, http: &Http, headers: &[(&str, &str)], body: Value) -> Answer {
        let uri = format!("{}{START}", self.node.api_root());
        let before = self.udm.seen("").len();
        let answer = http.send("POST", &uri, &[&[JSON], headers].concat(), body.to_string()).await;
        assert_eq!(
            self.udm.seen("").len() - before,
            usize::from(answer.status == 201),
            "{answer:?}"
        );
        answer
    }

    /// Asserts the refusal of RFC 6750 3.1, for the reason that `detail` is part of.
    #[track_caller]
    pub fn finds_invalid(&self, answer: Answer, detail: &str) {
        let problem = answer.is_problem(401, None);
        assert!(problem["detail"].as_str().unwrap().contains(detail), "{problem}");
        let realm = format!("{}/nausf-auth/v1", self.node.api_root());
        let challenge = format!(r#"Bearer realm="{realm}", error="invalid_token""#);
        assert_eq!(answer.header("www-authenticate"), challenge);
    }
}
