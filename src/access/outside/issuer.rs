//! An authorisation server outside the core, whose keys follow their file.

use std::path::{Path, PathBuf};

use jsonwebtoken::Algorithm;
use serde_json::value::RawValue;

use super::claims::Claims;
use super::jwks;
use crate::access::claims::Mismatch;
use crate::access::key::{KeyError, VerifyingKey};
use crate::config;
use crate::sbi::{Reloading, Role, TlsError, time};

/// Why the file of an `[[nef.issuer]]` cannot be used.
#[derive(Debug, thiserror::Error)]
pub(super) enum IssuerError {
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error(transparent)]
    File(#[from] TlsError),
    #[error("{} is not a JWK Set: {}", .0.display(), .1)]
    Malformed(PathBuf, #[source] serde_json::Error),
    #[error("{} holds no signature key of P-256, P-384, Ed25519, or RSA with 2048 bits or more", .0.display())]
    NoKey(PathBuf),
}

/// Why a token is not accepted.
#[derive(Debug, thiserror::Error)]
pub(super) enum TokenError {
    #[error("the token is malformed, is not valid yet, or is not signed by an issuer that we know")]
    Signature,
    #[error("the token's claims are incomplete or malformed")]
    Claims,
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
}

pub(super) struct Issuer {
    config: config::Issuer,
    keys: Reloading<Vec<VerifyingKey>, IssuerError>,
}

impl Issuer {
    pub(super) fn load(config: &config::Issuer) -> Result<Self, IssuerError> {
        let path = config.file.clone();
        let algorithm = config.algorithm;
        let watched = vec![(path.clone(), Role::Chain)];
        let keys = Reloading::new(watched, move || read_keys(&path, algorithm))?;
        Ok(Self { config: config.clone(), keys })
    }

    pub(super) fn name(&self) -> &str {
        &self.config.name
    }

    /// The claims of a token that this issuer has made for us, and that is in force.
    pub(super) fn verify(&self, token: &str) -> Result<Claims, TokenError> {
        let keys = self.keys.current();
        let json = keys.iter().find_map(|key| key.verify::<Box<RawValue>>(token));
        let json = json.ok_or(TokenError::Signature)?;
        let claims: Claims = serde_json::from_str(json.get()).map_err(|_| TokenError::Claims)?;
        claims.check(&self.config.name, &self.config.audience, time::unix().as_secs_f64())?;
        Ok(claims)
    }

    /// The host names of the AFs and USSs for which a client of this issuer may speak.
    pub(super) fn names_of(&self, client_id: &str) -> Vec<String> {
        let entries = self.config.client.iter().filter(|client| client.id == client_id);
        entries.map(|client| client.fqdn.clone()).collect()
    }
}

fn read_keys(path: &Path, algorithm: Option<Algorithm>) -> Result<Vec<VerifyingKey>, IssuerError> {
    let text = crate::text::read(path).map_err(|error| TlsError::file(path, error))?;
    if !text.trim_start().starts_with('{') {
        let mut key = VerifyingKey::of_file(path)?;
        if let Some(algorithm) = algorithm {
            key = key.with_algorithm(algorithm).ok_or(KeyError::WrongAlgorithm(algorithm))?;
        }
        return Ok(vec![key]);
    }
    match jwks::signature_keys(&text, algorithm) {
        Ok(keys) if keys.is_empty() => Err(IssuerError::NoKey(path.to_owned())),
        Ok(keys) => Ok(keys),
        Err(error) => Err(IssuerError::Malformed(path.to_owned(), error)),
    }
}
