//! An NRF: registration, discovery and access tokens (TS 29.510 5.2 to 5.4).

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use http::StatusCode;
use http::header::AUTHORIZATION;
use jsonwebtoken::{Header, Validation};
use serde_json::{Value, json};

use super::pki::{Pki, TokenKey};
use super::{AMF_INSTANCE_ID, Error, lock};
use crate::config::{Core, Settings};
use crate::generated::common_data::PatchItem;
use crate::generated::nnrf_access_token::*;
use crate::generated::nnrf_nf_discovery::{NfDiscovery, SearchNfInstancesQuery, SearchResult};
use crate::generated::nnrf_nf_management::*;
use crate::generated::{nnssaaf_nssaa, nudm_sdm, nudm_ueau, nudm_uecm};
use crate::peers::{Offer, Profile, Requester};
use crate::sbi::{
    self, Cause, Context, Created, CreatedOr, Incoming, Outgoing, Problem, Transport, split_uri,
    time,
};

pub(crate) const NRF_INSTANCE_ID: &str = "a0000000-0000-4000-8000-0000000000f0";
const UDM_INSTANCE_ID: &str = "a0000000-0000-4000-8000-0000000000d0";

/// In seconds.
const HEARTBEAT: i64 = 10;
const VALIDITY: i64 = 30;
const TOKEN_LIFETIME: i64 = 3600;
const SUBSCRIPTION_LIFETIME: Duration = Duration::from_secs(86_400);
/// Past this many profiles, or subscriptions, one is dropped for each that is new.
const CAPACITY: usize = 1024;

pub(crate) struct Nrf {
    key: TokenKey,
    core: Option<Core>,
    /// What its notifications need for an `https` URI.
    tls: sbi::Tls,
    registered: Mutex<BTreeMap<String, NfProfile>>,
    subscriptions: Mutex<BTreeMap<String, SubscriptionData>>,
}

impl Nrf {
    pub(super) fn new(pki: &Pki, core: Option<Core>) -> Result<Self, Error> {
        Ok(Self {
            key: pki.token_key(core)?,
            core,
            tls: pki.tls("nf")?,
            registered: Mutex::default(),
            subscriptions: Mutex::default(),
        })
    }

    pub(crate) fn sign(&self, claims: &impl serde::Serialize) -> Result<String, Problem> {
        crate::access::jws::sign(&Header::new(self.key.algorithm), claims, &self.key.private)
            .map_err(failed)
    }

    /// A token as free5GC's NRF writes it.
    fn sign_anonymously(&self, subject: &str, scope: &str) -> Result<String, Problem> {
        let expires = time::unix().as_secs() as i64 + TOKEN_LIFETIME;
        self.sign(&json!({ "iss": "", "sub": subject, "aud": "", "scope": scope, "exp": expires }))
    }

    /// Whether a token is one of ours that has not expired, and covers a service.
    pub(super) fn has_granted(&self, token: &str, service: &str) -> bool {
        let mut validation = Validation::new(self.key.algorithm);
        validation.validate_aud = false;
        let Ok(token) = jsonwebtoken::decode::<Value>(token, &self.key.public, &validation) else {
            return false;
        };
        token.claims["scope"].as_str().is_some_and(|scope| scope.split(' ').any(|it| it == service))
    }

    /// A client for free5GC's AMF, whose calls each carry a token.
    pub(super) fn with_tokens(self: &Arc<Self>, client: &sbi::Client) -> sbi::Client {
        sbi::Client::over(Arc::new(WithTokens { nrf: self.clone(), inner: client.transport() }))
    }

    /// Tells the subscribers to a type that an instance has left. Each is tried once.
    fn announce_departure(&self, profile: &NfProfile, context: &Context) {
        let uri = context.link(&GET_NF_INSTANCE, &[&profile.nf_instance_id]);
        let data = NotificationData::new(NotificationEventType::NfDeregistered, uri);
        for subscription in lock(&self.subscriptions).values() {
            let callback = &subscription.nf_status_notification_uri;
            if subscription.subscr_cond.as_ref().is_none_or(|it| it.nf_type == profile.nf_type)
                && let Some((root, _)) = split_uri(callback)
            {
                let client =
                    CallbackClient(sbi::Client::with_tls(root, "NRF", Some(self.tls.clone())));
                let context = Context::default().at(callback);
                let data = data.clone();
                tokio::spawn(async move { client.notify_nf_status(data, &context).await });
            }
        }
    }

    /// The lab's own UDM and AMF, under the root that the asker used, and all that have registered.
    fn profiles(&self, context: &Context) -> Result<Vec<NfProfile>, Problem> {
        let root = context.root().parse().map_err(failed)?;
        let offers = [&nudm_ueau::API, &nudm_uecm::API, &nudm_sdm::API]
            .map(|api| Offer { api, features: None });
        let settings = Settings::default();
        let own = |nf_type, id: &str, offers| {
            let requester = Requester::new(&settings, None, nf_type, id.to_owned());
            NfProfile {
                plmn_list: None,
                ..Profile::new(&settings, &requester, offers).at(&root, None)
            }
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
        if registered.len() == CAPACITY && !registered.contains_key(id) {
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

    async fn deregister_nf_instance(&self, id: &str, context: &Context) -> Result<(), Problem> {
        let profile = lock(&self.registered).remove(id).ok_or_else(unknown)?;
        self.announce_departure(&profile, context);
        Ok(())
    }

    /// Only departures are notified.
    async fn create_subscription(
        &self,
        mut body: SubscriptionData,
        context: &Context,
    ) -> Result<Created<SubscriptionData>, Problem> {
        let id = format!("{:032x}", rand::random::<u128>());
        body.subscription_id = Some(id.clone());
        body.validity_time = Some(time::format(SystemTime::now() + SUBSCRIPTION_LIFETIME));
        let location = context.link(&REMOVE_SUBSCRIPTION, &[&id]);
        let mut subscriptions = lock(&self.subscriptions);
        if subscriptions.len() == CAPACITY {
            subscriptions.pop_first();
        }
        subscriptions.insert(id, body.clone());
        Ok(Created { location, body })
    }

    async fn remove_subscription(&self, id: &str, _: &Context) -> Result<(), Problem> {
        match lock(&self.subscriptions).remove(id) {
            Some(_) => Ok(()),
            None => Err(Problem::new(StatusCode::NOT_FOUND, "there is no such subscription")),
        }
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
        let token = if self.core.is_some_and(Core::has_anonymous_tokens) {
            self.sign_anonymously(&claims.sub, &claims.scope)?
        } else {
            self.sign(&claims)?
        };
        Ok(AccessTokenRsp {
            expires_in: Some(TOKEN_LIFETIME),
            ..AccessTokenRsp::new(token.into(), AccessTokenRspTokenType::Bearer)
        })
    }
}

struct WithTokens {
    nrf: Arc<Nrf>,
    inner: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for WithTokens {
    async fn send(&self, mut request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let token = self.nrf.sign_anonymously(AMF_INSTANCE_ID, request.operation.api.name)?;
        request.set_header(AUTHORIZATION, &format!("Bearer {token}"))?;
        self.inner.send(request, context).await
    }
}
