//! The NRF's access tokens (TS 29.510 5.4). Anyone gets any token.

use std::sync::Arc;

use async_trait::async_trait;
use http::header::AUTHORIZATION;
use jsonwebtoken::Header;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::access::jws;
use crate::config::Core;
use crate::generated::nnrf_access_token::{
    AccessToken, AccessTokenClaims, AccessTokenClaimsAud, AccessTokenErr, AccessTokenErrError,
    AccessTokenReq, AccessTokenRsp, AccessTokenRspTokenType,
};
use crate::lab::error::nrf_failure;
use crate::lab::names::{AMF_INSTANCE_ID, NRF_INSTANCE_ID};
use crate::lab::pki::TokenKey;
use crate::sbi::{Cause, Client, Context, Incoming, Outgoing, Problem, Transport, time};

/// How long a token lasts, in seconds.
const LIFETIME: i64 = 3600;
/// For how many seconds after its expiry a token is still accepted.
const LEEWAY: i64 = 60;

/// Signs tokens, and recognises those that it has signed.
pub(in crate::lab) struct TokenIssuer {
    key: TokenKey,
    /// Whether tokens name no issuer and no audience, as free5GC's do not.
    is_anonymous: bool,
}

impl TokenIssuer {
    pub(super) fn new(key: TokenKey, core: Option<Core>) -> Self {
        Self { key, is_anonymous: core.is_some_and(Core::has_anonymous_tokens) }
    }

    pub(super) fn sign(&self, claims: &impl Serialize) -> Result<String, Problem> {
        jws::sign(&Header::new(self.key.algorithm), claims, &self.key.private).map_err(nrf_failure)
    }

    /// Makes a token as free5GC's NRF does.
    fn sign_anonymously(&self, subject: &str, scope: &str) -> Result<String, Problem> {
        let expires = now() + LIFETIME;
        self.sign(&json!({ "iss": "", "sub": subject, "aud": "", "scope": scope, "exp": expires }))
    }

    /// Whether a token is one of ours that has not expired, and covers a service.
    pub(in crate::lab) fn has_granted(&self, token: &str, service: &str) -> bool {
        #[derive(Deserialize)]
        struct Grant {
            exp: i64,
            scope: String,
        }
        let payload = jws::verify(token, &self.key.public, self.key.algorithm).unwrap_or_default();
        let Ok(Grant { exp, scope }) = serde_json::from_slice(&payload) else { return false };
        exp >= now() - LEEWAY && scope.split(' ').any(|name| name == service)
    }

    /// A client that adds a token to each call, as free5GC's AMF does.
    pub(in crate::lab) fn authorise(self: Arc<Self>, client: &Client) -> Client {
        Client::over(Arc::new(WithTokens { issuer: self, inner: client.transport() }))
    }
}

#[async_trait]
impl AccessToken for TokenIssuer {
    async fn request_access_token(
        &self,
        request: AccessTokenReq,
        _: &Context,
    ) -> Result<AccessTokenRsp, Problem> {
        let claims = claims_for(request)?;
        let token = if self.is_anonymous {
            self.sign_anonymously(&claims.sub, &claims.scope)?
        } else {
            self.sign(&claims)?
        };
        Ok(AccessTokenRsp {
            expires_in: Some(LIFETIME),
            ..AccessTokenRsp::new(token.into(), AccessTokenRspTokenType::Bearer)
        })
    }
}

/// The claims that grant all that a request asks for.
fn claims_for(request: AccessTokenReq) -> Result<AccessTokenClaims, Problem> {
    let audience = match (request.target_nf_instance_id, request.target_nf_type) {
        (Some(id), _) => AccessTokenClaimsAud::List(vec![id]),
        (None, Some(nf_type)) => AccessTokenClaimsAud::NfType(nf_type),
        (None, None) => {
            let error = AccessTokenErr::new(AccessTokenErrError::InvalidRequest);
            return Err(Problem::from(Cause::MandatoryIeMissing).with_body(&error));
        }
    };
    Ok(AccessTokenClaims {
        consumer_plmn_id: request.requester_plmn,
        producer_plmn_id: request.target_plmn,
        producer_snssai_list: request.target_snssai_list,
        producer_nsi_list: request.target_nsi_list,
        producer_nf_set_id: request.target_nf_set_id,
        ..AccessTokenClaims::new(
            audience,
            now() + LIFETIME,
            NRF_INSTANCE_ID.into(),
            request.scope,
            request.nf_instance_id,
        )
    })
}

/// The time in seconds since 1970, as tokens state it.
fn now() -> i64 {
    time::unix().as_secs() as i64
}

/// A transport that signs a token of the lab's AMF for each request.
struct WithTokens {
    issuer: Arc<TokenIssuer>,
    inner: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for WithTokens {
    async fn send(&self, mut request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let token = self.issuer.sign_anonymously(AMF_INSTANCE_ID, request.operation.api.name)?;
        request.set_header(AUTHORIZATION, &format!("Bearer {token}"))?;
        self.inner.send(request, context).await
    }
}
