//! A client for `--secure`: mutual TLS, and an access token of the lab's NRF on each request.

use std::sync::Arc;

use async_trait::async_trait;
use http::HeaderValue;
use http::header::AUTHORIZATION;

use crate::generated::nnrf_access_token::{
    self, AccessToken, AccessTokenReq, AccessTokenReqGrantType,
};
use crate::generated::{naanf_akma, nausf_sor_protection, nausf_ue_authentication};
use crate::lab::{self, Lab};
use crate::sbi::{Api, ApiRoot, Client, Context, Incoming, Outgoing, Problem, Transport};

/// Fetches a token for each API that a flow calls, so that no run has to.
pub(super) async fn secure_client(root: &ApiRoot, lab: &Lab) -> Result<Client, lab::Error> {
    let tls = lab.consumer_tls()?;
    let nrf =
        nnrf_access_token::Client(Client::with_tls(lab.root().clone(), "AMF", Some(tls.clone())));
    let mut tokens = Vec::new();
    for api in [&nausf_ue_authentication::API, &nausf_sor_protection::API, &naanf_akma::API] {
        tokens.push((api, fetch_bearer(&nrf, api).await?));
    }
    let inner = Client::with_tls(root.clone(), "AMF", Some(tls)).transport();
    Ok(Client::over(Arc::new(WithTokens { inner, tokens })))
}

/// The value of `Authorization` for an API.
async fn fetch_bearer(
    nrf: &nnrf_access_token::Client,
    api: &Api,
) -> Result<HeaderValue, lab::Error> {
    let grant = AccessTokenReqGrantType::ClientCredentials;
    let request = AccessTokenReq {
        target_nf_type: Some(api.producer.into()),
        ..AccessTokenReq::new(grant, lab::AMF_INSTANCE_ID.into(), api.name.into())
    };
    let token = nrf.request_access_token(request, &Context::default()).await?.access_token;
    HeaderValue::try_from(format!("Bearer {}", token.expose()))
        .map_err(|_| lab::Error::Protocol("the token is no text"))
}

/// A transport that adds the token of each request's API.
struct WithTokens {
    inner: Arc<dyn Transport>,
    tokens: Vec<(&'static Api, HeaderValue)>,
}

#[async_trait]
impl Transport for WithTokens {
    async fn send(&self, mut request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let wanted = request.operation.api.name;
        if let Some((_, bearer)) = self.tokens.iter().find(|(api, _)| api.name == wanted) {
            request.headers.insert(AUTHORIZATION, bearer.clone());
        }
        self.inner.send(request, context).await
    }
}
