//! The NRF as a whole.

use std::sync::Arc;

use super::issuer::TokenIssuer;
use super::registry::Registry;
use crate::config::Core;
use crate::generated::{nnrf_access_token, nnrf_nf_discovery, nnrf_nf_management};
use crate::lab::error::Error;
use crate::lab::pki::{Pki, TokenAlgorithm};
use crate::sbi::{Problem, Router};

/// The lab's NRF.
pub(crate) struct Nrf {
    registry: Arc<Registry>,
    issuer: Arc<TokenIssuer>,
}

impl Nrf {
    pub(in crate::lab) fn new(
        pki: &Pki,
        core: Option<Core>,
        algorithm: TokenAlgorithm,
    ) -> Result<Self, Error> {
        Ok(Self {
            issuer: Arc::new(TokenIssuer::new(pki.token_key(algorithm)?, core)),
            registry: Arc::new(Registry::new(pki.tls("nf")?)),
        })
    }

    pub(in crate::lab) fn routes(&self) -> Router {
        nnrf_nf_management::routes(self.registry.clone())
            .merge(nnrf_nf_discovery::routes(self.registry.clone()))
            .merge(nnrf_access_token::routes(self.issuer.clone()))
    }

    pub(in crate::lab) fn issuer(&self) -> Arc<TokenIssuer> {
        Arc::clone(&self.issuer)
    }

    /// Makes a token of any claims, such as wrong ones for a test.
    pub(crate) fn sign(&self, claims: &impl serde::Serialize) -> Result<String, Problem> {
        self.issuer.sign(claims)
    }
}
