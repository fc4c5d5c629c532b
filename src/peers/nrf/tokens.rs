//! Our own access tokens (TS 29.510 5.4.2.2): cached, and renewed before they run out.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::Cache;
use crate::generated::nnrf_access_token::{
    AccessToken, AccessTokenClaims, AccessTokenReq, AccessTokenReqGrantType, Client,
};
use crate::sbi::{Api, Context, Problem, Secret, time};

/// For a token that does not say how long it lasts.
const DEFAULT_LIFETIME: i64 = 60;
const RETRY_PAUSE: Duration = Duration::from_secs(1);

pub(super) struct Tokens {
    nrf: Client,
    nf_type: &'static str,
    instance_id: String,
    by_scope: Cache<&'static str, Option<Token>>,
}

struct Token {
    value: Secret,
    renew: Instant,
    expires: Instant,
}

impl Tokens {
    pub(super) fn new(nrf: Client, nf_type: &'static str, instance_id: String) -> Self {
        Self { nrf, nf_type, instance_id, by_scope: Cache::default() }
    }

    /// A valid token other than `refused`. Renewal happens in the background, so while the token
    /// lasts no request waits for the NRF, or fails with it.
    pub(super) async fn get(
        self: &Arc<Self>,
        api: &'static Api,
        refused: Option<&Secret>,
    ) -> Result<Secret, Problem> {
        let slot = self.by_scope.slot(api.name);
        let mut cached = slot.lock().await;
        let now = Instant::now();
        let Some(token) =
            cached.as_mut().filter(|token| now < token.expires && Some(&token.value) != refused)
        else {
            return Ok(cached.insert(self.fetch(api).await?).value.clone());
        };
        if now >= token.renew {
            token.renew = now + RETRY_PAUSE;
            let (this, slot) = (self.clone(), slot.clone());
            tokio::spawn(async move {
                match this.fetch(api).await {
                    Ok(token) => *slot.lock().await = Some(token),
                    Err(problem) => tracing::warn!(%problem, "a token could not be renewed"),
                }
            });
        }
        Ok(token.value.clone())
    }

    async fn fetch(&self, api: &'static Api) -> Result<Token, Problem> {
        let request = AccessTokenReq {
            nf_type: Some(self.nf_type.into()),
            target_nf_type: Some(api.producer.into()),
            ..AccessTokenReq::new(
                AccessTokenReqGrantType::ClientCredentials,
                self.instance_id.clone(),
                api.name.into(),
            )
        };
        let asked = Instant::now();
        let reply = (self.nrf.request_access_token(request, &Context::default()).await).map_err(
            |problem| Problem::unreachable(format!("no token for {}: {problem}", api.name)),
        )?;
        // Only the producer has to trust the claims; we merely want to know when to ask again.
        let claims = || {
            jsonwebtoken::dangerous::insecure_decode_claims::<AccessTokenClaims>(
                reply.access_token.expose(),
            )
            .ok()
        };
        let seconds = reply
            .expires_in
            .or_else(|| Some(claims()?.exp.saturating_sub(time::unix().as_secs() as i64)));
        let lifetime =
            Duration::from_secs(seconds.unwrap_or(DEFAULT_LIFETIME).clamp(0, 86_400) as u64);
        Ok(Token {
            value: reply.access_token,
            renew: asked + lifetime * 3 / 4,
            expires: asked + lifetime,
        })
    }
}
