//! An AMF with its SEAF, which takes a UE through each procedure.

use super::{AMF_INSTANCE_ID, Challenged, Error, Supplicant, USS_ADDRESS, Ue, Uss};
use crate::config::Core;
use crate::eap::{self, Code, method};
use crate::generated::common_data::{AuthStatus, LinksValueSchema, RefToBinaryData, Snssai};
use crate::generated::nausf_ue_authentication::{self as nausf, *};
use crate::generated::nnef_authentication::{
    self as nnef, AuthContainer, UavAuthInfo, UavAuthResponse, UavAuthentication,
};
use crate::generated::nnssaaf_nssaa::{
    self as nssaa, Nssaa, SliceAuthConfirmationData, SliceAuthInfo,
};
use crate::generated::nudm_ueau::ResynchronizationInfo;
use crate::ids::NSWO;
use crate::keys::{self, Key, octets};
use crate::sbi::{
    ApiRoot, ByteArray, Client, Context, Map, Nullable, Operation, Part, Related, Secret, split_uri,
};

/// More than any method needs, so that a function that never ends a run is found out.
const MAX_ROUNDS: usize = 200;

/// A simulated AMF.
#[derive(Clone)]
#[non_exhaustive]
pub struct Amf {
    /// The way to the functions.
    pub client: Client,
    /// Its network; by default that of 001-01.
    pub serving_network_name: String,
    /// Its NF instance id.
    pub instance_id: String,
    /// The root of its callbacks, such as [`Lab::root`](super::Lab::root).
    pub callbacks: Option<ApiRoot>,
    /// The open core whose AMF it behaves as.
    pub(crate) core: Option<Core>,
}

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

impl Amf {
    /// An AMF that calls the functions through this client.
    pub fn new(client: Client) -> Self {
        let serving_network_name = crate::config::Home::default().first().serving_network_name();
        Self {
            client,
            serving_network_name,
            instance_id: AMF_INSTANCE_ID.into(),
            callbacks: None,
            core: None,
        }
    }

    /// Primary authentication, by whichever method the home network chooses.
    pub async fn authenticate(&self, ue: &mut Ue) -> Result<Authenticated, Error> {
        self.authenticate_with(ue, |_| {}).await
    }

    /// The same, with a first request that `adjust` has changed: `n5gc_ind`, say, or `nswo_ind`.
    pub async fn authenticate_with(
        &self,
        ue: &mut Ue,
        adjust: impl FnOnce(&mut AuthenticationInfo),
    ) -> Result<Authenticated, Error> {
        let ausf = nausf::Client(self.client.clone());
        let mut info =
            AuthenticationInfo::new(self.serving_network_name.clone(), self.identity(ue)?);
        adjust(&mut info);
        let name = if info.nswo_ind == Some(true) {
            NSWO.to_owned()
        } else {
            info.serving_network_name.clone()
        };
        loop {
            let run = ausf.create_ue_authentication(info.clone(), &Context::default()).await?.body;
            let challenge = match run.five_g_auth_data {
                AuthData::Av5gAka(challenge) => challenge,
                AuthData::EapPayload(request) => {
                    let link =
                        self.next_uri(&run.links, &CONTINUE_EAP_SESSION, &info.supi_or_suci)?;
                    return self.eap(ue, &name, request, link).await;
                }
                #[allow(unreachable_patterns, reason = "a later release may add a form")]
                _ => return Err(Error::Protocol("the challenge is of an unknown form")),
            };
            let link = self.next_uri(&run.links, &CONFIRM_5G_AKA, &info.supi_or_suci)?;
            match answer(ue, &challenge, &name) {
                Ok(Challenged::Accepted { res_star, k_ausf }) => {
                    let result = self.confirm(&link, Some(res_star)).await?;
                    if result.auth_result != AuthResult::AuthenticationSuccess {
                        return Err(Error::Rejected);
                    }
                    let k_seaf = shared(result.kseaf, keys::k_seaf(&k_ausf, &name))?
                        .ok_or(Error::Protocol("K_SEAF is missing"))?;
                    ue.adopt(k_ausf);
                    let (supi, k_seaf) = (result.supi, Some(k_seaf));
                    return Ok(Authenticated { supi, k_seaf, msk: None, link });
                }
                Ok(Challenged::OutOfSync(_)) if info.resynchronization_info.is_some() => {
                    return Err(Error::Protocol("resynchronisation did not help"));
                }
                Ok(Challenged::OutOfSync(auts)) => {
                    let leaves_rand_out = self.core == Some(Core::SdCore);
                    let rand = if leaves_rand_out { String::new() } else { challenge.rand };
                    info.resynchronization_info =
                        Some(ResynchronizationInfo::new(hex::encode(auts), rand))
                }
                // The AMFs of the open cores do not tell the AUSF.
                Err(fault) if self.core.is_some() => return Err(fault),
                Err(fault) => {
                    // TS 29.509 5.2.2.2.2 step 3. Whatever the AUSF says, the fault is the news.
                    let _ = self.confirm(&link, None).await;
                    return Err(fault);
                }
            }
        }
    }

    /// What it calls the UE. OpenAirInterface's sends the IMSI with no prefix.
    fn identity(&self, ue: &Ue) -> Result<String, Error> {
        match ue.subscriber.supi.strip_prefix("imsi-") {
            Some(imsi) if self.core == Some(Core::Oai) => Ok(imsi.to_owned()),
            _ => ue.suci(),
        }
    }

    /// Where it sends the next step. Each core's AMF reads the link in one form only, and two of
    /// them build the URI anew.
    fn next_uri(
        &self,
        links: &Map<LinksValueSchema>,
        step: &Operation,
        suci: &str,
    ) -> Result<String, Error> {
        let relation = if *step == CONFIRM_5G_AKA { "5g-aka" } else { "eap-session" };
        let Some(core) = self.core else { return link(links, relation) };
        let relation = core.link_name(relation).unwrap_or(relation);
        if matches!(links.get(relation), Some(LinksValueSchema::List(_))) != core.reads_link_lists()
        {
            return Err(Error::Protocol(
                "the link to the next step has a form that this AMF cannot read",
            ));
        }
        let href = link(links, relation)?;
        let (root, path) = split_uri(&href).ok_or(Error::Protocol("the link is not absolute"))?;
        let id = match core {
            Core::SdCore => suci,
            Core::Free5gc => path.split('/').nth(4).unwrap_or_default(),
            Core::Open5gs | Core::Oai => return Ok(href),
        };
        Ok(format!("{root}{}", step.path(&[id])))
    }

    async fn confirm(
        &self,
        link: &str,
        res_star: Option<Key<16>>,
    ) -> Result<ConfirmationDataResponse, Error> {
        let res_star = match res_star {
            Some(key) if self.core == Some(Core::Oai) => {
                Nullable::Present(hex::encode_upper(key.expose()).into())
            }
            Some(key) => Nullable::Present(Secret::hex(key.expose())),
            None => Nullable::Null,
        };
        let (ausf, context) = (nausf::Client(self.client.clone()), Context::default().at(link));
        Ok(ausf.confirm_5g_aka("-", ConfirmationData::new(res_star), &context).await?)
    }

    async fn eap(
        &self,
        ue: &mut Ue,
        name: &str,
        mut request: Nullable<ByteArray>,
        mut uri: String,
    ) -> Result<Authenticated, Error> {
        let (ausf, mut supplicant) =
            (nausf::Client(self.client.clone()), Supplicant::new(ue, name));
        for _ in 0..MAX_ROUNDS {
            let context = Context::default().at(&uri);
            let send = |payload| ausf.continue_eap_session("-", EapSession::new(payload), &context);
            let reply = match supplicant.respond(packet(&request)) {
                Ok(response) => send(Nullable::Present(ByteArray(response))).await?,
                Err(fault) => {
                    let _ = send(Nullable::Null).await;
                    return Err(fault);
                }
            };
            match (&reply.auth_result, &reply.links) {
                (Some(AuthResult::AuthenticationFailure), _) => return Err(Error::Rejected),
                (Some(AuthResult::AuthenticationSuccess), _) => {
                    let succeeded = eap::Packet::parse(packet(&reply.eap_payload))
                        .is_some_and(|packet| packet.code == Code::Success);
                    let keys = supplicant
                        .keys
                        .filter(|_| succeeded)
                        .ok_or(Error::Protocol("the UE saw no proper end of EAP"))?;
                    let (k_seaf, msk) = (
                        shared(reply.k_seaf, keys::k_seaf(&keys.k_ausf, name))?,
                        shared(reply.msk, keys.msk)?,
                    );
                    if k_seaf.is_some() {
                        ue.adopt(keys.k_ausf);
                    }
                    return Ok(Authenticated { supi: reply.supi, k_seaf, msk, link: uri });
                }
                (_, Some(links)) if self.core.is_none() => uri = link(links, "eap-session")?,
                _ => {}
            }
            request = reply.eap_payload;
        }
        Err(Error::Protocol("the run does not end"))
    }

    /// Slice authentication by EAP-MD5. With `ask` the NSSAAF has to request the identity.
    pub async fn authenticate_slice(
        &self,
        gpsi: &str,
        snssai: Snssai,
        (user, password): (&str, &str),
        ask: bool,
    ) -> Result<(), Error> {
        let (nssaaf, context) = (nssaa::Client(self.client.clone()), Context::default());
        let identity = if ask {
            Nullable::Null
        } else {
            Nullable::Present(ByteArray(eap::packet(
                Code::Response,
                0,
                method::IDENTITY,
                user.as_bytes(),
            )))
        };
        let info = SliceAuthInfo {
            amf_instance_id: Some(self.instance_id.clone()),
            reauth_notif_uri: self.callback(&nssaa::NOTIFY_REAUTHENTICATION),
            revoc_notif_uri: self.callback(&nssaa::NOTIFY_REVOCATION),
            ..SliceAuthInfo::new(identity, gpsi.to_owned(), snssai.clone())
        };
        let run = nssaaf.create_slice_authentication(info, &context).await?.body;
        let mut request = run.eap_message;
        for _ in 0..MAX_ROUNDS {
            let response = Nullable::Present(ByteArray(Supplicant::respond_for_slice(
                packet(&request),
                user,
                password,
            )?));
            let data = SliceAuthConfirmationData::new(response, gpsi.to_owned(), snssai.clone());
            let reply =
                nssaaf.confirm_slice_authentication(&run.auth_ctx_id, data, &context).await?;
            match reply.auth_result {
                Some(AuthStatus::EapSuccess) => return Ok(()),
                Some(AuthStatus::EapFailure) => return Err(Error::Rejected),
                _ => request = reply.eap_message,
            }
        }
        Err(Error::Protocol("the run does not end"))
    }

    /// UAV authentication with the lab's USS, in two rounds. `adjust` changes each request.
    pub async fn authenticate_uav(
        &self,
        gpsi: &str,
        uav_id: &str,
        adjust: impl Fn(&mut UavAuthInfo),
    ) -> Result<UavAuthResponse, Error> {
        let mut payload = Uss::HELLO.to_vec();
        for _ in 0..MAX_ROUNDS {
            let container = AuthContainer {
                auth_msg_type: Some(ByteArray(vec![1])),
                auth_msg_payload: Some(RefToBinaryData::new("uav".into())),
                ..AuthContainer::default()
            };
            let mut json = UavAuthInfo {
                auth_notification_uri: self.callback(&nnef::NOTIFY_UAV),
                auth_server_address: Some(USS_ADDRESS.into()),
                auth_container: Some(vec![container]),
                ..UavAuthInfo::new(gpsi.to_owned(), "AMF".into(), uav_id.to_owned())
            };
            adjust(&mut json);
            let parts = vec![Part {
                id: "uav".into(),
                media: "application/octet-stream".into(),
                octets: payload.into(),
            }];
            let reply = nnef::Client(self.client.clone())
                .authenticate_uav(Related { json, parts }, &Context::default())
                .await?;
            match (&reply.json.auth_result, reply.parts.first()) {
                (Some(nnef::AuthResult::AuthSuccess), _) => return Ok(reply.json),
                (Some(_), _) => return Err(Error::Rejected),
                (None, challenge) => {
                    payload = Uss::answer(
                        &challenge.ok_or(Error::Protocol("a round has no payload"))?.octets,
                    )
                }
            }
        }
        Err(Error::Protocol("the run does not end"))
    }

    fn callback(&self, operation: &crate::sbi::Operation) -> Option<String> {
        Some(format!("{}{}", self.callbacks.as_ref()?, operation.path(&[])))
    }
}

/// The UE's answer to a challenge, once the SEAF has checked it (TS 33.501 6.1.3.2.0 steps 6 to 9).
fn answer(ue: &mut Ue, challenge: &Av5gAka, name: &str) -> Result<Challenged, Error> {
    let (rand, autn) = octets(&challenge.rand)
        .zip(octets(&challenge.autn))
        .ok_or(Error::Protocol("RAND or AUTN is malformed"))?;
    match ue.challenge(&rand, &autn, name)? {
        Challenged::Accepted { res_star, .. }
            if octets(&challenge.hxres_star) != Some(keys::hres_star(&rand, &res_star)) =>
        {
            Err(Error::Protocol("HXRES* is not the hash of the UE's answer"))
        }
        answer => Ok(answer),
    }
}

fn packet(payload: &Nullable<ByteArray>) -> &[u8] {
    payload.as_ref().map_or(&[], |octets| &octets.0[..])
}

fn link(links: &Map<LinksValueSchema>, relation: &str) -> Result<String, Error> {
    let link = match links.get(relation) {
        Some(LinksValueSchema::Link(link)) => Some(link),
        Some(LinksValueSchema::List(list)) => list.first(),
        _ => None,
    };
    link.and_then(|link| link.href.clone())
        .ok_or(Error::Protocol("the link to the next step is missing"))
}

/// The key that the AUSF gave, if any, which must be the UE's.
fn shared<const N: usize>(given: Option<Secret>, of_ue: Key<N>) -> Result<Option<Key<N>>, Error> {
    let agree = |given: Secret| {
        Key::from_hex(given.expose())
            .filter(|key| *key == of_ue)
            .ok_or(Error::Protocol("the UE and the network hold different keys"))
    };
    given.map(agree).transpose()
}
