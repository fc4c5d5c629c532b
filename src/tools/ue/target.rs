//! The way to the function: its address, certificates and access tokens.

use std::path::PathBuf;
use std::sync::Arc;

use async_trait::async_trait;
use http::header::AUTHORIZATION;

use super::fault::Fault;
use super::refusal::{self, Step};
use crate::generated::nnrf_access_token::{
    self as nrf, AccessToken, AccessTokenReq, AccessTokenReqGrantType,
};
use crate::sbi::{
    Api, ApiRoot, Client, Context, Incoming, Outgoing, Problem, Secret, Tls, TlsFiles, Transport,
};

/// What the AMF proves itself with.
pub(crate) struct Access {
    pub(crate) instance_id: String,
    /// A lab's folder, whose files stand in for those that `tls` lacks.
    pub(crate) dir: Option<PathBuf>,
    pub(crate) tls: TlsFiles,
    pub(crate) token: Option<PathBuf>,
    pub(crate) nrf: Option<ApiRoot>,
}

pub(crate) struct Target {
    pub(super) root: ApiRoot,
    pub(super) access: Access,
    tls: Option<Tls>,
}

impl Target {
    pub(crate) fn new(root: ApiRoot, mut access: Access) -> Result<Self, Fault> {
        let files = &mut access.tls;
        if let Some(dir) = &access.dir {
            files.ca.get_or_insert_with(|| dir.join("ca.pem"));
            files
                .identity
                .get_or_insert_with(|| (dir.join("consumer.pem"), dir.join("consumer.key")));
        }
        let has_files = files.ca.is_some() || files.identity.is_some();
        let tls = has_files.then(|| Tls::load(files.clone())).transpose()?;
        Ok(Self { root, access, tls })
    }

    /// A client with which an `nf_type` may call `api`.
    pub(super) async fn client(&self, nf_type: &str, api: &Api) -> Result<Client, Fault> {
        let client = Client::with_tls(self.root.clone(), nf_type, self.tls.clone());
        Ok(match self.token(nf_type, api).await? {
            Some(token) => Client::over(Arc::new(Bearer { token, inner: client.transport() })),
            None => client,
        })
    }

    async fn token(&self, nf_type: &str, api: &Api) -> Result<Option<Secret>, Fault> {
        if let Some(path) = &self.access.token {
            let text = crate::text::read(path)
                .map_err(|error| Fault::Unusable(path.display().to_string(), error))?;
            return Ok(Some(text.trim().trim_start_matches("Bearer ").into()));
        }
        let Some(root) = &self.access.nrf else { return Ok(None) };
        let request = AccessTokenReq {
            nf_type: Some(nf_type.into()),
            target_nf_type: Some(api.producer.into()),
            ..AccessTokenReq::new(
                AccessTokenReqGrantType::ClientCredentials,
                self.access.instance_id.clone(),
                api.name.to_owned(),
            )
        };
        let nrf = nrf::Client(Client::with_tls(root.clone(), nf_type, self.tls.clone()));
        match nrf.request_access_token(request, &Context::default()).await {
            Ok(reply) => Ok(Some(reply.access_token)),
            Err(problem) => Err(refusal::of_problem(Step::Token, problem)),
        }
    }
}

/// A transport that adds one token to each request.
struct Bearer {
    token: Secret,
    inner: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for Bearer {
    async fn send(&self, mut request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        request.set_header(AUTHORIZATION, &format!("Bearer {}", self.token.expose()))?;
        self.inner.send(request, context).await
    }
}
