//! Stands where the AMF does: takes EAP over RADIUS, and carries it to the AUSF or the NSSAAF.

use auth5g::Node;
use auth5g::radius::{MAX_PACKET, Packet, Received, code};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tokio::net::UdpSocket;

use crate::common::Http;

pub const SECRET: &str = "bridge";

/// Where EAP goes, with the first request less its EAP.
pub enum Service {
    Ausf(Value),
    Nssaaf(Value),
}

/// What a run showed of the function.
#[derive(Default)]
pub struct Transcript {
    /// Its EAP Requests.
    pub requests: Vec<Vec<u8>>,
    /// The peer's EAP Responses.
    pub responses: Vec<Vec<u8>>,
    /// Its last answer.
    pub last: Value,
}

/// Serves one run.
pub async fn carry(socket: &UdpSocket, node: &Node, service: &Service) -> Transcript {
    let http = Http::default();
    let mut link = None;
    let mut transcript = Transcript::default();
    let mut buffer = [0; MAX_PACKET];
    let mut answered = None;
    loop {
        let (length, peer) = socket.recv_from(&mut buffer).await.unwrap();
        let received = Received::parse(&buffer[..length]).unwrap();
        // A retransmission, which has crossed its answer.
        if answered.replace(received.authenticator) == Some(received.authenticator) {
            continue;
        }
        let response = received.verify_request(SECRET.as_bytes()).unwrap().eap();
        let (body, eap) = service.round(&http, node, &mut link, &response).await;
        transcript.responses.push(response);

        let result = body["authResult"].as_str().unwrap_or_default();
        let code = match result.rsplit('_').next() {
            Some("SUCCESS") => code::ACCESS_ACCEPT,
            Some("FAILURE") => code::ACCESS_REJECT,
            _ => code::ACCESS_CHALLENGE,
        };
        let answer = Packet::new(code).with_eap(&eap);
        let answer = answer.encode(received.identifier, &received.authenticator, SECRET.as_bytes());
        socket.send_to(&answer.unwrap(), peer).await.unwrap();
        if code != code::ACCESS_CHALLENGE {
            return Transcript { last: body, ..transcript };
        }
        transcript.requests.push(eap);
    }
}

impl Service {
    /// Returns the function's answer, and the EAP in it.
    async fn round(
        &self,
        http: &Http,
        node: &Node,
        link: &mut Option<String>,
        response: &[u8],
    ) -> (Value, Vec<u8>) {
        let root = node.api_root();
        let eap = BASE64_STANDARD.encode(response);
        let (method, uri, request, member) = match (self, link.clone()) {
            // In 5G the identity travels outside EAP.
            (Self::Ausf(info), None) => {
                let uri = format!("{root}/nausf-auth/v1/ue-authentications");
                ("POST", uri, info.clone(), "5gAuthData")
            }
            (Self::Ausf(_), Some(uri)) => ("POST", uri, json!({"eapPayload": eap}), "eapPayload"),
            (Self::Nssaaf(info), None) => {
                let mut info = info.clone();
                info.as_object_mut().unwrap().entry("eapIdRsp").or_insert(eap.into());
                let uri = format!("{root}/nnssaaf-nssaa/v1/slice-authentications");
                ("POST", uri, info, "eapMessage")
            }
            (Self::Nssaaf(info), Some(uri)) => {
                let data =
                    json!({"gpsi": info["gpsi"], "snssai": info["snssai"], "eapMessage": eap});
                ("PUT", uri, data, "eapMessage")
            }
        };
        let answer = http.json(method, &uri, request).await;
        assert_eq!(answer.status, if link.is_none() { 201 } else { 200 }, "{answer:?}");
        let body = answer.json();
        let next = body["_links"]["eap-session"]["href"].as_str();
        *link = next.map(str::to_owned).or(link.take());
        link.get_or_insert_with(|| answer.header("location").to_owned());
        let eap = BASE64_STANDARD.decode(body[member].as_str().unwrap()).unwrap();
        (body, eap)
    }
}
