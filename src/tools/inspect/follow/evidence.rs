//! Takes the values of AKA from the messages that carry them.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::step::{Kind, text};
use crate::eap::aka::message::{AT_AUTN, AT_AUTS, AT_KDF_INPUT, AT_RAND, AT_RES, Message, subtype};
use crate::eap::{Code, MAX_PACKET, Packet, method};
use crate::excerpt::excerpt;
use crate::keys::{Key, octets};
use crate::tools::diagnosis::Seen;

/// How many challenges of one authentication are kept.
const MAX_CHALLENGES: usize = 4;

/// The most octets of a name that are kept.
const MAX_NAME: usize = 128;

/// One RAND, and all that was seen of it.
pub(super) struct Challenge {
    pub(super) seen: Seen,
    /// The EAP-Request/AKA'-Challenge that carried it.
    pub(super) eap_request: Option<Vec<u8>>,
    /// The K_SEAF that EAP-AKA' ended with.
    pub(super) eap_k_seaf: Option<Key<32>>,
}

#[derive(Default)]
pub(super) struct Evidence {
    /// The serving network name in the AMF's request, in the AUSF's, and in AT_KDF_INPUT.
    pub(super) network_name: Option<String>,
    pub(super) name_given_to_udm: Option<String>,
    pub(super) kdf_input: Option<String>,
    pub(super) challenges: Vec<Challenge>,
    /// K and OPc, as the UDR gave them to the UDM.
    pub(super) stored_keys: Option<(Key<16>, Key<16>)>,
    /// Whether the UE has sent an AKA'-Authentication-Reject.
    pub(super) ue_has_rejected: bool,
}

/// The RAND of the challenge in a response.
pub(super) fn rand_in(response: &Value) -> Option<[u8; 16]> {
    let data = &response["5gAuthData"];
    let vector = if data.is_object() { data } else { &response["authenticationVector"] };
    octets(text(vector, "rand")).or_else(|| block(&aka_message(&eap(data)?)?, AT_RAND))
}

/// The RAND that a request for resynchronisation answers.
pub(super) fn refused_rand(request: &Value) -> Option<[u8; 16]> {
    octets(text(&request["resynchronizationInfo"], "rand"))
}

impl Evidence {
    pub(super) fn has_rand(&self, rand: &[u8; 16]) -> bool {
        self.challenges.iter().any(|challenge| challenge.seen.rand == *rand)
    }

    /// Whether this is the answer that the latest challenge expects.
    pub(super) fn expects(&self, res_star: &Key<16>) -> Option<bool> {
        let seen = &self.challenges.last()?.seen;
        let by_hash =
            seen.hxres_star.map(|hash| crate::keys::hres_star(&seen.rand, res_star) == hash);
        by_hash.or(seen.xres_star.as_ref().map(|expected| expected == res_star))
    }

    pub(super) fn add(&mut self, kind: Kind, request: &Value, response: &Value) {
        match kind {
            Kind::Start => {
                keep(&mut self.network_name, text(request, "servingNetworkName"));
                self.add_auts(request);
                let data = &response["5gAuthData"];
                if let Some(challenge) = self.challenge_in(data) {
                    challenge.seen.hxres_star = octets(text(data, "hxresStar"));
                }
                self.add_eap_request(data);
            }
            Kind::Vector => {
                keep(&mut self.name_given_to_udm, text(request, "servingNetworkName"));
                self.add_auts(request);
                let vector = &response["authenticationVector"];
                if let Some(Challenge { seen, .. }) = self.challenge_in(vector) {
                    seen.xres_star = Key::from_hex(text(vector, "xresStar"));
                    seen.k_ausf = Key::from_hex(text(vector, "kausf"));
                    seen.ck_prime = Key::from_hex(text(vector, "ckPrime"));
                }
            }
            Kind::Confirmation => {
                // The AUSF must heed only the first answer.
                if let Some(Challenge { seen, .. }) = self.challenges.last_mut()
                    && seen.res_star.is_none()
                {
                    seen.res_star = Key::from_hex(text(request, "resStar"));
                    seen.k_seaf = Key::from_hex(text(response, "kseaf"));
                }
            }
            Kind::EapRound => {
                self.add_eap_response(&request["eapPayload"]);
                self.add_eap_request(&response["eapPayload"]);
                let k_seaf = Key::from_hex(text(response, "kSeaf"));
                if let Some(challenge) = self.challenges.last_mut().filter(|_| k_seaf.is_some()) {
                    challenge.eap_k_seaf = k_seaf;
                }
            }
            Kind::Subscription => {
                let key = |name| Key::from_hex(text(response, name));
                if let Some(keys) = key("encPermanentKey").zip(key("encOpcKey")) {
                    self.stored_keys = Some(keys);
                }
            }
            _ => {}
        }
    }

    fn challenge_in(&mut self, json: &Value) -> Option<&mut Challenge> {
        self.challenge(octets(text(json, "rand"))?, octets(text(json, "autn"))?)
    }

    /// The challenge with these values, which is added if it is new.
    fn challenge(&mut self, rand: [u8; 16], autn: [u8; 16]) -> Option<&mut Challenge> {
        let is_it = |it: &Challenge| it.seen.rand == rand && it.seen.autn == autn;
        if !self.challenges.iter().any(is_it) {
            if self.challenges.len() == MAX_CHALLENGES {
                self.challenges.remove(1);
            }
            let seen = Seen::new(rand, autn);
            self.challenges.reserve_exact(1);
            self.challenges.push(Challenge { seen, eap_request: None, eap_k_seaf: None });
        }
        self.challenges.iter_mut().find(|it| is_it(it))
    }

    fn add_auts(&mut self, request: &Value) {
        let Some(rand) = refused_rand(request) else { return };
        if let Some(challenge) = self.challenges.iter_mut().find(|it| it.seen.rand == rand) {
            challenge.seen.auts = octets(text(&request["resynchronizationInfo"], "auts"));
        }
    }

    fn add_eap_request(&mut self, payload: &Value) -> Option<()> {
        let packet = eap(payload)?;
        let message = aka_message(&packet)?;
        let (length, name) = message.field(AT_KDF_INPUT).unwrap_or_default();
        keep(&mut self.kdf_input, &String::from_utf8_lossy(name.get(..length.into())?));
        let challenge = self.challenge(block(&message, AT_RAND)?, block(&message, AT_AUTN)?)?;
        challenge.eap_request = Some(packet.clone());
        Some(())
    }

    fn add_eap_response(&mut self, payload: &Value) -> Option<()> {
        let packet = eap(payload)?;
        let message = aka_message(&packet)?;
        self.ue_has_rejected |= message.subtype == subtype::AUTHENTICATION_REJECT;
        let seen = &mut self.challenges.last_mut()?.seen;
        if let Some(auts) = message.get(AT_AUTS) {
            seen.auts = auts.first_chunk().copied();
        }
        let (bits, res) = message.field(AT_RES)?;
        seen.res = Some(res.get(..usize::from(bits / 8))?.to_vec());
        Some(())
    }
}

/// Keeps the first name that is seen.
fn keep(place: &mut Option<String>, name: &str) {
    if place.is_none() && !name.is_empty() {
        *place = Some(excerpt(name, MAX_NAME).into_owned());
    }
}

fn eap(payload: &Value) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(payload.as_str()?).ok().filter(|packet| packet.len() <= MAX_PACKET)
}

pub(super) fn aka_message(octets: &[u8]) -> Option<Message<'_>> {
    let packet = Packet::parse(octets)?;
    let has_method = matches!(packet.code, Code::Request | Code::Response);
    Message::parse(&packet).ok().filter(|_| has_method && packet.method == method::AKA_PRIME)
}

fn block(message: &Message<'_>, attribute: u8) -> Option<[u8; 16]> {
    message.field(attribute)?.1.try_into().ok()
}
