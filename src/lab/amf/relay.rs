//! A remote UE, and the AMF of the ProSe relay that it connects through (TS 33.503 6.3.3.3.2).

use std::collections::BTreeMap;

use super::links;
use super::procedures::Amf;
use super::rounds::{MAX_ROUNDS, eap_octets, eap_payload, too_many_rounds};
use crate::generated::nausf_ue_authentication::{
    self as nausf, AuthResult, ProSeAuthenticationCtx, ProSeAuthenticationInfo, ProSeEapSession,
    UeAuthentication,
};
use crate::ids::Network;
use crate::keys::suci::Fields;
use crate::keys::{self, Key, RelayService};
use crate::lab::error::Error;
use crate::lab::supplicant::Supplicant;
use crate::lab::ue::Ue;
use crate::sbi::{ByteArray, Context, CreatedOr, Nullable, Secret};

/// The relation of the link to the next round.
const PROSE_AUTH: &str = "prose-auth";

/// A UE that reaches the network through a relay. It keeps a CP-PRUK for each relay service.
#[derive(Clone)]
pub struct RemoteUe {
    ue: Ue,
    keys: BTreeMap<RelayService, CpPruk>,
}

#[derive(Clone)]
struct CpPruk {
    id: String,
    key: Key<32>,
}

impl RemoteUe {
    /// A remote UE with this USIM, which has no CP-PRUK yet.
    pub fn new(ue: Ue) -> Self {
        Self { ue, keys: BTreeMap::new() }
    }

    /// Derives a CP-PRUK, and its ID from what the UE has put into its SUCI (step 8).
    fn adopt(&mut self, k_ausf_p: &Key<32>, service: RelayService) -> Result<CpPruk, Error> {
        let supi = &self.ue.subscriber.supi;
        let suci = self.ue.suci()?;
        let no_imsi = || Error::Protocol("a remote UE needs an IMSI");
        let fields = Fields::of(&suci).ok_or_else(no_imsi)?;
        let home: Network = fields.home.parse().map_err(|_| no_imsi())?;
        let id = keys::cp_pruk_id(k_ausf_p, supi, service, fields.routing_indicator, &home);
        let key = keys::cp_pruk(k_ausf_p, supi, service);
        let cp_pruk = CpPruk { id, key };
        self.keys.insert(service, cp_pruk.clone());
        Ok(cp_pruk)
    }
}

impl Amf {
    /// Gets K_NR_ProSe for a relay, and checks that the remote UE derives the same. The UE gives the
    /// ID of its CP-PRUK if it has one for this relay service, and else goes through EAP-AKA'.
    pub async fn connect_remote_ue(
        &self,
        remote: &mut RemoteUe,
        relay_service_code: u32,
    ) -> Result<Key<32>, Error> {
        let service = RelayService::new(relay_service_code.into())
            .ok_or(Error::Protocol("a relay service code has 24 bits"))?;
        let nonce_1: [u8; 16] = rand::random();
        let mut info = ProSeAuthenticationInfo::new(
            Nullable::Present(ByteArray(nonce_1.into())),
            service.code(),
            self.serving_network_name.clone(),
        );
        let known = remote.keys.get(&service).cloned();
        match &known {
            Some(cp_pruk) => info.five_g_pruk_id = Some(cp_pruk.id.clone()),
            None => info.supi_or_suci = Some(remote.ue.suci()?),
        }

        let ausf = nausf::Client(self.client.clone());
        match (ausf.create_prose_authentication(info, &Context::default()).await?, known) {
            (CreatedOr::Ok(result), Some(cp_pruk)) => {
                agreed_key(&cp_pruk.key, &nonce_1, result.nonce2, result.knr_pro_se)
            }
            (CreatedOr::Created(created), None) => {
                let (end, k_ausf_p) = self.relay_eap(&ausf, &mut remote.ue, created.body).await?;
                let cp_pruk = remote.adopt(&k_ausf_p, service)?;
                if !end.five_g_pruk_id.is_some_and(|id| id.eq_ignore_ascii_case(&cp_pruk.id)) {
                    return Err(Error::Protocol("the UE and the network name the key differently"));
                }
                agreed_key(&cp_pruk.key, &nonce_1, end.nonce2, end.knr_pro_se)
            }
            _ => Err(Error::Protocol("the answer is for the other kind of identity")),
        }
    }

    /// Carries EAP until it succeeds. Returns the last reply, and the UE's K_AUSF_P.
    async fn relay_eap(
        &self,
        ausf: &nausf::Client,
        ue: &mut Ue,
        first: ProSeAuthenticationCtx,
    ) -> Result<(ProSeEapSession, Key<32>), Error> {
        let mut supplicant = Supplicant::new(ue, &self.serving_network_name);
        let mut next = first.links;
        let mut request = first.pro_se_auth_data;
        for _ in 0..MAX_ROUNDS {
            let session =
                ProSeEapSession::new(eap_payload(supplicant.respond(eap_octets(&request))?));
            let context = Context::default().at(links::href(&next, PROSE_AUTH)?);
            let reply = ausf.continue_prose_authentication("-", session, &context).await?;
            match (&reply.auth_result, &supplicant.keys) {
                (Some(AuthResult::AuthenticationFailure), _) => return Err(Error::Rejected),
                (Some(AuthResult::AuthenticationSuccess), Some(keys)) => {
                    return Ok((reply, keys.k_ausf.clone()));
                }
                _ => {}
            }
            next = reply.links.unwrap_or_default();
            request = reply.eap_payload;
        }
        Err(too_many_rounds())
    }
}

/// The key that the AUSF gave. It is an error if that is not the one that the UE derives.
fn agreed_key(
    cp_pruk: &Key<32>,
    nonce_1: &[u8],
    nonce_2: Option<Nullable<ByteArray>>,
    given: Option<Secret>,
) -> Result<Key<32>, Error> {
    let (Some(Nullable::Present(ByteArray(nonce_2))), Some(given)) = (nonce_2, given) else {
        return Err(Error::Protocol("K_NR_ProSe or Nonce_2 is missing"));
    };
    Key::from_hex(given.expose())
        .filter(|key| *key == keys::k_nr_prose(cp_pruk, nonce_1, &nonce_2))
        .ok_or(Error::Protocol("the UE and the network hold different keys"))
}
