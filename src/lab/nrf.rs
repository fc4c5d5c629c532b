//! An NRF: registration, discovery and access tokens (TS 29.510 5.2 to 5.4).

use std::collections::BTreeMap;
use std::sync::Mutex;

use async_trait::async_trait;
use http::StatusCode;
use jsonwebtoken::{Algorithm, EncodingKey, Header};

use super::{AMF_INSTANCE_ID, lock};
use crate::config::Settings;
use crate::generated::common_data::PatchItem;
use crate::generated::nnrf_access_token::*;
use crate::generated::nnrf_nf_discovery::{NfDiscovery, SearchNfInstancesQuery, SearchResult};
use crate::generated::nnrf_nf_management::*;
use crate::generated::{nnssaaf_nssaa, nudm_sdm, nudm_ueau, nudm_uecm};
use crate::peers::{Offer, profile};
use crate::sbi::{Cause, Context, Created, CreatedOr, Problem, time};

pub(crate) const NRF_INSTANCE_ID: &str = "a0000000-0000-4000-8000-0000000000f0";
const UDM_INSTANCE_ID: &str = "a0000000-0000-4000-8000-0000000000d0";

/// In seconds.
const HEARTBEAT: i64 = 10;
const VALIDITY: i64 = 30;
const TOKEN_LIFETIME: i64 = 3600;
const MAX_PROFILES: usize = 1024;

pub(crate) struct Nrf {
    key: EncodingKey,
    registered: Mutex<BTreeMap<String, NfProfile>>,
}

impl Nrf {
    pub(super) fn new(key: EncodingKey) -> Self {
        Self { key, registered: Mutex::default() }
    }

    pub(crate) fn sign(&self, claims: &impl serde::Serialize) -> Result<String, Problem> {
        jsonwebtoken::encode(&Header::new(Algorithm::ES256), claims, &self.key).map_err(failed)
    }

    /// The lab's own UDM and AMF, under the root that the asker used, and all that have registered.
    fn profiles(&self, context: &Context) -> Result<Vec<NfProfile>, Problem> {
        let root = context.root().parse().map_err(failed)?;
        let offers = [&nudm_ueau::API, &nudm_uecm::API, &nudm_sdm::API]
            .map(|api| Offer { api, features: None });
        let own = |nf_type, id, offers| NfProfile {
            plmn_list: None,
            ..profile(&Settings::default(), nf_type, id, &root, offers)
        };
        let callbacks = [
            (&nnssaaf_nssaa::NOTIFY_REAUTHENTICATION, NotificationType::NssaaReauthNotification),
            (&nnssaaf_nssaa::NOTIFY_REVOCATION, NotificationType::NssaaRevocNotification),
        ];
        let callbacks = callbacks.map(|(operation, kind)| {
            DefaultNotificationSubscription::new(context.link(operation, &[]), kind)
        });
        let amf = NfProfile {
            default_notification_subscriptions: Some(callbacks.into()),
            ..own("AMF", AMF_INSTANCE_ID, &[])
        };
        Ok([own("UDM", UDM_INSTANCE_ID, &offers), amf]
            .into_iter()
            .chain(lock(&self.registered).values().cloned())
            .collect())
    }
}

fn failed(error: impl std::fmt::Display) -> Problem {
    Cause::SystemFailure.because("the lab's NRF failed").with_note(error)
}

/// A profile that lists no routing indicators serves them all.
fn routes(profile: &NfProfile, wanted: &String) -> bool {
    let of_ausf = profile.ausf_info.iter().map(|info| &info.routing_indicators);
    let of_aanf = profile.aanf_info_list.iter().flatten().map(|(_, info)| &info.routing_indicators);
    let listed: Vec<_> = of_ausf.chain(of_aanf).flatten().flatten().collect();
    listed.is_empty() || listed.contains(&wanted)
}

fn unknown() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "no such instance is registered")
}

#[async_trait]
impl NfManagement for Nrf {
    async fn register_nf_instance(
        &self,
        id: &str,
        profile: NfProfile,
        context: &Context,
    ) -> Result<CreatedOr<NfProfile, NfProfile>, Problem> {
        let (body, mut registered) =
            (NfProfile { heart_beat_timer: Some(HEARTBEAT), ..profile }, lock(&self.registered));
        if registered.len() == MAX_PROFILES && !registered.contains_key(id) {
            registered.pop_first();
        }
        Ok(match registered.insert(id.to_owned(), body.clone()) {
            Some(_) => CreatedOr::Ok(body),
            None => CreatedOr::Created(Created {
                location: context.link(&REGISTER_NF_INSTANCE, &[id]),
                body,
            }),
        })
    }

    async fn get_nf_instance(&self, id: &str, context: &Context) -> Result<NfProfile, Problem> {
        self.profiles(context)?
            .into_iter()
            .find(|profile| profile.nf_instance_id == id)
            .ok_or_else(unknown)
    }

    /// Every update is taken for a heartbeat.
    async fn update_nf_instance(
        &self,
        id: &str,
        _: Vec<PatchItem>,
        _: &Context,
    ) -> Result<Option<NfProfile>, Problem> {
        lock(&self.registered).get(id).map(|_| None).ok_or_else(unknown)
    }

    async fn deregister_nf_instance(&self, id: &str, _: &Context) -> Result<(), Problem> {
        lock(&self.registered).remove(id).map(drop).ok_or_else(unknown)
    }
}

#[async_trait]
impl NfDiscovery for Nrf {
    async fn search_nf_instances(
        &self,
        query: SearchNfInstancesQuery,
        context: &Context,
    ) -> Result<SearchResult, Problem> {
        let wanted = |profile: &NfProfile| {
            let offers = |names: &Vec<ServiceName>| {
                profile.nf_services.iter().flatten().any(|own| names.contains(&own.service_name))
            };
            profile.nf_type == query.target_nf_type
                && query.service_names.as_ref().is_none_or(offers)
                && query.routing_indicator.as_ref().is_none_or(|wanted| routes(profile, wanted))
                && query
                    .target_nf_instance_id
                    .as_ref()
                    .is_none_or(|id| *id == profile.nf_instance_id)
        };
        let found: Vec<_> = self.profiles(context)?.into_iter().filter(wanted).collect();
        // The two APIs have a profile each, which are the same on the wire.
        let found = serde_json::to_vec(&found)
            .and_then(|json| serde_json::from_slice(&json))
            .map_err(failed)?;
        Ok(SearchResult { validity_period: Some(VALIDITY), ..SearchResult::new(found) })
    }
}

/// Anyone gets any token.
#[async_trait]
impl AccessToken for Nrf {
    async fn request_access_token(
        &self,
        request: AccessTokenReq,
        _: &Context,
    ) -> Result<AccessTokenRsp, Problem> {
        let audience = match (request.target_nf_instance_id, request.target_nf_type) {
            (Some(id), _) => AccessTokenClaimsAud::List(vec![id]),
            (None, Some(nf_type)) => AccessTokenClaimsAud::NfType(nf_type),
            (None, None) => {
                return Err(Problem::from(Cause::MandatoryIeMissing)
                    .with_body(&AccessTokenErr::new(AccessTokenErrError::InvalidRequest)));
            }
        };
        let expires = time::unix().as_secs() as i64 + TOKEN_LIFETIME;
        let claims = AccessTokenClaims {
            consumer_plmn_id: request.requester_plmn,
            producer_plmn_id: request.target_plmn,
            producer_snssai_list: request.target_snssai_list,
            producer_nsi_list: request.target_nsi_list,
            producer_nf_set_id: request.target_nf_set_id,
            ..AccessTokenClaims::new(
                audience,
                expires,
                NRF_INSTANCE_ID.into(),
                request.scope,
                request.nf_instance_id,
            )
        };
        Ok(AccessTokenRsp {
            expires_in: Some(TOKEN_LIFETIME),
            ..AccessTokenRsp::new(self.sign(&claims)?.into(), AccessTokenRspTokenType::Bearer)
        })
    }
}
