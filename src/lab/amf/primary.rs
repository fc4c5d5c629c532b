//! Primary authentication, from the serving network's side (TS 33.501 6.1.3).

use super::links::{self, EAP_SESSION};
use super::rounds::{MAX_ROUNDS, eap_octets, eap_payload, too_many_rounds};
use crate::config::Core;
use crate::eap::{self, Code, SessionKeys};
use crate::generated::nausf_ue_authentication::{
    self as nausf, AuthData, AuthResult, AuthenticationInfo, Av5gAka, CONFIRM_5G_AKA,
    CONTINUE_EAP_SESSION, ConfirmationData, ConfirmationDataResponse, EapSession, UeAuthentication,
};
use crate::generated::nudm_ueau::ResynchronizationInfo;
use crate::ids::NSWO;
use crate::keys::{self, Key, octets};
use crate::lab::error::Error;
use crate::lab::supplicant::Supplicant;
use crate::lab::ue::{Challenged, Ue};
use crate::sbi::{ByteArray, Client, Context, Nullable, Secret};

/// The context id of a call that follows a link. It is not sent, as the link is the whole URI.
const IN_THE_LINK: &str = "-";

/// What the serving network holds after a success.
#[derive(Debug)]
#[non_exhaustive]
pub struct Authenticated {
    /// The UE's identity, as the AUSF gave it.
    pub supi: Option<String>,
    /// The anchor key, which the UE has derived too.
    pub k_seaf: Option<Key<32>>,
    /// The key of WLAN offload, which the UE has derived too.
    pub msk: Option<Key<64>>,
    /// The resource whose `DELETE` removes the result.
    pub link: String,
}

/// The SEAF, for the length of one authentication.
pub(super) struct Seaf {
    ausf: nausf::Client,
    core: Option<Core>,
    /// The name to which the keys are bound.
    network_name: String,
}

impl Seaf {
    pub(super) fn new(client: Client, core: Option<Core>, request: &AuthenticationInfo) -> Self {
        let network_name = match request.nswo_ind {
            Some(true) => NSWO.to_owned(),
            _ => request.serving_network_name.clone(),
        };
        Self { ausf: nausf::Client(client), core, network_name }
    }

    /// Sends `request`, and follows the method that the AUSF chooses. If the UE is out of step in
    /// 5G-AKA, the request is sent once more, with AUTS.
    pub(super) async fn authenticate(
        &self,
        ue: &mut Ue,
        mut request: AuthenticationInfo,
    ) -> Result<Authenticated, Error> {
        let context = Context::default();
        loop {
            let reply = self.ausf.create_ue_authentication(request.clone(), &context).await?.body;
            let uri_of =
                |step| links::next_uri(self.core, &reply.links, step, &request.supi_or_suci);
            let challenge = match reply.five_g_auth_data {
                AuthData::Av5gAka(challenge) => challenge,
                AuthData::EapPayload(first) => {
                    return self.relay_eap(ue, first, uri_of(&CONTINUE_EAP_SESSION)?).await;
                }
                #[allow(unreachable_patterns, reason = "a later release may add a form")]
                _ => return Err(Error::Protocol("the challenge is of an unknown form")),
            };
            let link = uri_of(&CONFIRM_5G_AKA)?;
            match self.challenge(ue, &challenge) {
                Ok(Challenged::Accepted { res_star, k_ausf }) => {
                    return self.finish_5g_aka(ue, link, res_star, k_ausf).await;
                }
                Ok(Challenged::OutOfSync(_)) if request.resynchronization_info.is_some() => {
                    return Err(Error::Protocol("resynchronisation did not help"));
                }
                Ok(Challenged::OutOfSync(auts)) => {
                    request.resynchronization_info = Some(self.resynchronisation(auts, challenge));
                }
                Err(fault) => {
                    self.abandon_5g_aka(&link).await;
                    return Err(fault);
                }
            }
        }
    }

    /// Passes a challenge to the UE, and checks its answer (TS 33.501 6.1.3.2.0 steps 6 to 9).
    fn challenge(&self, ue: &mut Ue, challenge: &Av5gAka) -> Result<Challenged, Error> {
        let (Some(rand), Some(autn)) = (octets(&challenge.rand), octets(&challenge.autn)) else {
            return Err(Error::Protocol("RAND or AUTN is malformed"));
        };
        let answer = ue.challenge(&rand, &autn, &self.network_name)?;
        if let Challenged::Accepted { res_star, .. } = &answer
            && octets(&challenge.hxres_star) != Some(keys::hres_star(&rand, res_star))
        {
            return Err(Error::Protocol("HXRES* is not the hash of the UE's answer"));
        }
        Ok(answer)
    }

    fn resynchronisation(&self, auts: [u8; 14], challenge: Av5gAka) -> ResynchronizationInfo {
        // SD-Core's AMF leaves it to the AUSF to remember the RAND.
        let rand = if self.core == Some(Core::SdCore) { String::new() } else { challenge.rand };
        ResynchronizationInfo::new(hex::encode(auts), rand)
    }

    async fn finish_5g_aka(
        &self,
        ue: &mut Ue,
        link: String,
        res_star: Key<16>,
        k_ausf: Key<32>,
    ) -> Result<Authenticated, Error> {
        let res_star = match self.core {
            Some(Core::Oai) => hex::encode_upper(res_star.expose()).into(),
            _ => Secret::hex(res_star.expose()),
        };
        let result = self.confirm(&link, Nullable::Present(res_star)).await?;
        if result.auth_result != AuthResult::AuthenticationSuccess {
            return Err(Error::Rejected);
        }
        let k_seaf = agreed_key(result.kseaf, keys::k_seaf(&k_ausf, &self.network_name))?;
        if k_seaf.is_none() {
            return Err(Error::Protocol("K_SEAF is missing"));
        }
        ue.adopt(k_ausf);
        Ok(Authenticated { supi: result.supi, k_seaf, msk: None, link })
    }

    /// Tells the AUSF that no RES* will come (TS 29.509 5.2.2.2.2 step 3). The AMFs of the open
    /// cores do not.
    async fn abandon_5g_aka(&self, link: &str) {
        if self.core.is_none() {
            // The caller reports the UE's fault, whatever the AUSF answers.
            let _ = self.confirm(link, Nullable::Null).await;
        }
    }

    async fn confirm(
        &self,
        link: &str,
        res_star: Nullable<Secret>,
    ) -> Result<ConfirmationDataResponse, Error> {
        let context = Context::default().at(link);
        Ok(self.ausf.confirm_5g_aka(IN_THE_LINK, ConfirmationData::new(res_star), &context).await?)
    }

    /// Carries EAP between the UE and the AUSF until the AUSF gives a result.
    async fn relay_eap(
        &self,
        ue: &mut Ue,
        mut request: Nullable<ByteArray>,
        mut link: String,
    ) -> Result<Authenticated, Error> {
        let mut supplicant = Supplicant::new(ue, &self.network_name);
        for _ in 0..MAX_ROUNDS {
            let reply = match supplicant.respond(eap_octets(&request)) {
                Ok(response) => self.send_eap(&link, eap_payload(response)).await?,
                Err(fault) => {
                    // A null ends the session. The UE's fault is reported, whatever the answer.
                    let _ = self.send_eap(&link, Nullable::Null).await;
                    return Err(fault);
                }
            };
            match reply.auth_result {
                Some(AuthResult::AuthenticationFailure) => return Err(Error::Rejected),
                Some(AuthResult::AuthenticationSuccess) => {
                    let ue_keys = supplicant.keys;
                    return self.finish_eap(ue, link, reply, ue_keys);
                }
                _ => {}
            }
            // The AMFs of the open cores keep to the first link.
            if let Some(links) = &reply.links
                && self.core.is_none()
            {
                link = links::href(links, EAP_SESSION)?;
            }
            request = reply.eap_payload;
        }
        Err(too_many_rounds())
    }

    async fn send_eap(
        &self,
        link: &str,
        payload: Nullable<ByteArray>,
    ) -> Result<EapSession, Error> {
        let context = Context::default().at(link);
        Ok(self.ausf.continue_eap_session(IN_THE_LINK, EapSession::new(payload), &context).await?)
    }

    fn finish_eap(
        &self,
        ue: &mut Ue,
        link: String,
        reply: EapSession,
        ue_keys: Option<SessionKeys>,
    ) -> Result<Authenticated, Error> {
        let last = eap::Packet::parse(eap_octets(&reply.eap_payload));
        let is_success = last.is_some_and(|packet| packet.code == Code::Success);
        let Some(ue_keys) = ue_keys.filter(|_| is_success) else {
            return Err(Error::Protocol("the UE saw no proper end of EAP"));
        };
        let k_seaf = agreed_key(reply.k_seaf, keys::k_seaf(&ue_keys.k_ausf, &self.network_name))?;
        let msk = agreed_key(reply.msk, ue_keys.msk)?;
        if k_seaf.is_some() {
            ue.adopt(ue_keys.k_ausf);
        }
        Ok(Authenticated { supi: reply.supi, k_seaf, msk, link })
    }
}

/// The key that the AUSF gave, if it gave one. It is an error if that is not the UE's.
fn agreed_key<const N: usize>(
    given: Option<Secret>,
    of_ue: Key<N>,
) -> Result<Option<Key<N>>, Error> {
    let Some(given) = given else { return Ok(None) };
    match Key::from_hex(given.expose()) {
        Some(key) if key == of_ue => Ok(Some(key)),
        _ => Err(Error::Protocol("the UE and the network hold different keys")),
    }
}
