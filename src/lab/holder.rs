//! The AAA server of a credentials holder: EAP-TLS, which yields an MSK, and PAP for EAP-TTLS.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use rustls::ServerConfig;
use x509_parser::prelude::{FromDer, X509Certificate};

use super::error::Error;
use super::lock::lock;
use super::pki::Pki;
use crate::eap::{self, Code, Step, tls};
use crate::radius::{Hiding, Packet, attribute, code};
use crate::sbi::{self, TlsError};

/// The oldest conversation is forgotten when there are this many.
const MAX_CONVERSATIONS: usize = 1024;

const MAX_EAP_PACKET: usize = 1000;

pub(super) struct Holder {
    config: Arc<ServerConfig>,
    conversations: Mutex<VecDeque<Conversation>>,
}

struct Conversation {
    state: [u8; 16],
    server: tls::Server,
    /// The last EAP Response and its answer, which a retransmission gets again.
    last: Option<(Vec<u8>, Packet)>,
}

impl Holder {
    pub(super) fn new(pki: &Pki) -> Result<Self, Error> {
        let config = server_config(pki)
            .map_err(|error| Error::Setup(format!("the lab's credentials holder: {error}")))?;
        Ok(Self { config: Arc::new(config), conversations: Mutex::default() })
    }

    /// Answers an EAP-Response/Identity with EAP-TLS Start.
    pub(super) fn start(&self, identity: &eap::Packet<'_>) -> Option<Packet> {
        let identifier = identity.identifier.wrapping_add(1);
        let (server, start) =
            tls::Server::start(identifier, self.config.clone(), MAX_EAP_PACKET).ok()?;
        let state = rand::random();
        let mut conversations = lock(&self.conversations);
        conversations.truncate(MAX_CONVERSATIONS - 1);
        conversations.push_front(Conversation { state, server, last: None });
        Some(challenge(&state, &start))
    }

    /// Answers a later round of EAP-TLS, unless it belongs to no conversation.
    pub(super) fn step(&self, request: &Packet, hiding: Hiding<'_>) -> Option<Packet> {
        let state = request.get(attribute::STATE)?;
        let response = request.eap();
        let mut conversations = lock(&self.conversations);
        let conversation = conversations.iter_mut().find(|it| it.state == state)?;
        if let Some((_, answer)) = conversation.last.as_ref().filter(|(last, _)| *last == response)
        {
            return Some(answer.clone());
        }
        let answer = conversation.answer(&response, hiding)?;
        conversation.last = Some((response, answer.clone()));
        Some(answer)
    }
}

impl Conversation {
    fn answer(&mut self, response: &[u8], hiding: Hiding<'_>) -> Option<Packet> {
        let identifier = self.server.identifier();
        Some(match self.server.step(response) {
            Step::Request(request) => challenge(&self.state, &request),
            Step::Success(keys) => Packet::new(code::ACCESS_ACCEPT)
                .with(attribute::USER_NAME, self.user_name()?.as_bytes())
                .with_eap(&eap::verdict(Code::Success, identifier))
                .with_msk(&keys.msk, hiding),
            _ => {
                Packet::new(code::ACCESS_REJECT).with_eap(&eap::verdict(Code::Failure, identifier))
            }
        })
    }

    /// The lab's certificates have the SUPI as their common name.
    fn user_name(&self) -> Option<String> {
        let (_, certificate) = X509Certificate::from_der(self.server.peer_certificate()?).ok()?;
        let name = certificate.subject().iter_common_name().next()?.as_str().ok()?;
        Some(name.strip_prefix("nai-").unwrap_or(name).to_owned())
    }
}

fn challenge(state: &[u8], request: &[u8]) -> Packet {
    Packet::new(code::ACCESS_CHALLENGE).with(attribute::STATE, state).with_eap(request)
}

fn server_config(pki: &Pki) -> Result<ServerConfig, TlsError> {
    let file = |name| pki.dir().join(name);
    let mut config = ServerConfig::builder_with_provider(sbi::provider())
        .with_safe_default_protocol_versions()?
        .with_client_cert_verifier(sbi::client_verifier(&file("ca.pem"), &[])?)
        .with_cert_resolver(sbi::certified_key(&file("nf.pem"), &file("nf.key"))?);
    config.send_tls13_tickets = 0;
    Ok(config)
}
