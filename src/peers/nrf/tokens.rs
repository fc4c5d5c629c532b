//! Our own access tokens (TS 29.510 5.4.2.2): when they are sent, what they cover, and their
//! renewal before they run out.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use http::StatusCode;
use tokio::time::Instant;

use crate::config::{Core, OAuth2};
use crate::generated::common_data::Snssai;
use crate::generated::nnrf_access_token::{
    AccessToken, AccessTokenReq, AccessTokenReqGrantType, Client,
};
use crate::peers::{Cache, Recognition, Requester};
use crate::sbi::{Api, Context, Incoming, Need, Problem, Secret, time};

/// For a token that does not say how long it lasts, in seconds.
const DEFAULT_LIFETIME: i64 = 60;
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// A peer names the scopes that it wants, so they are bounded.
const MAX_SCOPE_OCTETS: usize = 1024;

const TOKEN: &[Need] = &[Need::checked("access_token"), Need::if_valid("expires_in")];

/// When calls carry a token.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::peers) enum Policy {
    Never,
    /// Once the NRF or the peer has asked for one.
    OnDemand,
    Always,
}

impl Policy {
    pub(in crate::peers) fn towards_peers(config: &OAuth2) -> Self {
        match config.request_tokens {
            Some(false) => Self::Never,
            None if config.key.is_empty() => Self::OnDemand,
            Some(true) | None => Self::Always,
        }
    }

    pub(in crate::peers) fn towards_nrf(config: &OAuth2) -> Self {
        match (Self::towards_peers(config), config.tokens_for_nrf) {
            (Self::Never, _) | (_, Some(false)) => Self::Never,
            (Self::Always, Some(true)) => Self::Always,
            _ => Self::OnDemand,
        }
    }
}

/// What a peer wants before it serves a request (TS 29.500 6.7.3).
#[derive(PartialEq)]
pub(in crate::peers) enum Challenge {
    /// A token, or another one.
    Token,
    /// A token with these scopes.
    Scope(String),
}

impl Challenge {
    fn of(reply: &Incoming, is_about_tokens: bool) -> Option<Self> {
        let header = || reply.header("www-authenticate");
        match reply.status {
            StatusCode::UNAUTHORIZED if is_about_tokens || header().is_some() => Some(Self::Token),
            StatusCode::FORBIDDEN => {
                let header = header().filter(|header| header.contains("insufficient_scope"))?;
                let (_, scope) = header.rsplit_once("scope=")?;
                let scope = match scope.strip_prefix('"') {
                    Some(quoted) => quoted.split('"').next()?,
                    None => scope.split([',', ' ']).next()?,
                };
                Some(Self::Scope(scope.to_owned()))
            }
            _ => None,
        }
    }
}

/// The tokens for one API.
pub(in crate::peers) struct Credentials {
    issuer: Arc<Issuer>,
    api: &'static Api,
    policy: Policy,
    recognition: Arc<Recognition>,
    was_demanded: AtomicBool,
    /// The service name, and the further scopes that producers have asked for.
    scope: Mutex<String>,
}

impl Credentials {
    pub(in crate::peers) fn new(
        issuer: Arc<Issuer>,
        api: &'static Api,
        policy: Policy,
        recognition: Arc<Recognition>,
    ) -> Self {
        let scope = Mutex::new(api.name.to_owned());
        Self { issuer, api, policy, recognition, was_demanded: AtomicBool::new(false), scope }
    }

    pub(in crate::peers) fn may_be_used(&self) -> bool {
        self.policy != Policy::Never
    }

    pub(in crate::peers) fn are_wanted(&self) -> bool {
        match self.policy {
            Policy::Never => false,
            Policy::OnDemand => {
                self.was_demanded.load(Ordering::Relaxed) || self.recognition.nrf_wants_tokens()
            }
            Policy::Always => true,
        }
    }

    /// What a reply demands of our token, if anything. A 401 with no `WWW-Authenticate` is about
    /// tokens in free5GC, but from Open5GS's UDM it means a wrong AUTS.
    pub(in crate::peers) fn challenge(
        &self,
        reply: &Incoming,
        had_token: bool,
    ) -> Option<Challenge> {
        let is_free5gc = self.recognition.likely() == Some(Core::Free5gc);
        Challenge::of(reply, had_token || is_free5gc || self.api.producer == "NRF")
    }

    pub(in crate::peers) fn want_from_now_on(&self) {
        self.was_demanded.store(true, Ordering::Relaxed);
    }

    pub(in crate::peers) fn scope(&self) -> String {
        self.scope.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Adds those of the scopes that are of this API. A peer gets no token for any other service.
    pub(in crate::peers) fn widen(&self, wanted: &str) {
        let mut scope = self.scope.lock().unwrap_or_else(PoisonError::into_inner);
        for name in wanted.split(' ') {
            let is_of_api = name.strip_prefix(self.api.name).is_some_and(|it| it.starts_with(':'));
            let is_well_formed =
                name.bytes().all(|c| c.is_ascii_alphanumeric() || b"_:-".contains(&c));
            let is_new = !scope.split(' ').any(|known| known == name);
            if is_of_api && is_well_formed && is_new && scope.len() + name.len() < MAX_SCOPE_OCTETS
            {
                scope.push(' ');
                scope.push_str(name);
            }
        }
    }

    /// A valid token other than `refused`.
    pub(in crate::peers) async fn token(
        &self,
        refused: Option<&Secret>,
    ) -> Result<Secret, Problem> {
        self.issuer.get(self.api, self.scope(), refused).await
    }
}

/// The NRF's token endpoint, and the tokens that it has issued.
pub(in crate::peers) struct Issuer {
    nrf: Client,
    requester: Arc<Requester>,
    by_scope: Cache<String, Option<Token>>,
}

struct Token {
    value: Secret,
    renew: Instant,
    expires: Instant,
}

impl Issuer {
    pub(in crate::peers) fn new(nrf: Client, requester: Arc<Requester>) -> Self {
        Self { nrf, requester, by_scope: Cache::default() }
    }

    /// Renewal happens in the background, so while a token lasts no request waits for the NRF, or
    /// fails with it.
    async fn get(
        self: &Arc<Self>,
        api: &'static Api,
        scope: String,
        refused: Option<&Secret>,
    ) -> Result<Secret, Problem> {
        let slot = self.by_scope.slot(scope.clone());
        let mut cached = slot.lock().await;
        let now = Instant::now();
        let Some(token) =
            cached.as_mut().filter(|token| now < token.expires && Some(&token.value) != refused)
        else {
            return Ok(cached.insert(self.fetch(api, scope).await?).value.clone());
        };
        if now >= token.renew {
            token.renew = now + RETRY_PAUSE;
            let issuer = self.clone();
            let slot = slot.clone();
            tokio::spawn(async move {
                match issuer.fetch(api, scope).await {
                    Ok(token) => *slot.lock().await = Some(token),
                    Err(problem) => tracing::warn!(%problem, "a token could not be renewed"),
                }
            });
        }
        Ok(token.value.clone())
    }

    async fn fetch(&self, api: &'static Api, scope: String) -> Result<Token, Problem> {
        let asked = Instant::now();
        let context = Context::default().needing(TOKEN);
        let reply = self.nrf.request_access_token(self.request(api, scope), &context).await;
        let reply = reply.map_err(|problem| {
            Problem::unreachable(format!("no token for {}: {}", api.name, problem.reasons()))
        })?;
        let seconds = reply.expires_in.or_else(|| seconds_left(&reply.access_token));
        let lifetime =
            Duration::from_secs(seconds.unwrap_or(DEFAULT_LIFETIME).clamp(0, 86_400) as u64);
        Ok(Token {
            value: reply.access_token,
            renew: asked + lifetime * 3 / 4,
            expires: asked + lifetime,
        })
    }

    fn request(&self, api: &Api, scope: String) -> AccessTokenReq {
        let requester = &self.requester;
        let slices = requester.slices().map(|slices| {
            slices
                .into_iter()
                .map(|slice| Snssai { sd: slice.sd, ..Snssai::new(slice.sst) })
                .collect()
        });
        AccessTokenReq {
            nf_type: Some(requester.nf_type.into()),
            target_nf_type: Some(api.producer.into()),
            requester_fqdn: requester.fqdn.clone(),
            requester_snssai_list: slices,
            requester_snpn_list: requester.snpns(),
            ..AccessTokenReq::new(
                AccessTokenReqGrantType::ClientCredentials,
                requester.instance_id.clone(),
                scope,
            )
        }
    }
}

/// Only the producer has to trust the claims; we merely want to know when to ask again.
fn seconds_left(token: &Secret) -> Option<i64> {
    let claims: serde_json::Value =
        jsonwebtoken::dangerous::insecure_decode_claims(token.expose()).ok()?;
    Some(claims["exp"].as_i64()?.saturating_sub(time::unix().as_secs() as i64))
}
