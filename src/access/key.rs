//! Keys that verify a JWS. Each has one algorithm, so a token never gets to choose.

use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, Validation};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, SubjectPublicKeyInfoDer};
use serde::de::DeserializeOwned;
use x509_parser::oid_registry::{
    OID_KEY_TYPE_EC_PUBLIC_KEY, OID_PKCS1_RSAENCRYPTION, OID_SIG_ED25519,
};
use x509_parser::prelude::{FromDer, SubjectPublicKeyInfo, X509Certificate};

use crate::config::{self, Core};
use crate::text;

const MIN_SECRET: usize = 32;

pub(crate) struct TokenKey {
    key: DecodingKey,
    validation: Validation,
}

pub(crate) fn load_keys(settings: &config::Settings) -> Result<Vec<TokenKey>, String> {
    let load = |key| {
        TokenKey::load(key, settings.peers.core).map_err(|reason| format!("oauth2.key: {reason}"))
    };
    settings.oauth2.key.iter().map(load).collect()
}

impl TokenKey {
    fn load(config: &config::TokenKey, core: Option<Core>) -> Result<Self, String> {
        let key = match (&config.file, &config.secret) {
            (Some(path), _) => {
                let pem =
                    text::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
                let public_key = SubjectPublicKeyInfoDer::from_pem_slice(pem.as_bytes()).ok();
                let of_public_key = public_key.and_then(|der| {
                    Self::of_public_key(&SubjectPublicKeyInfo::from_der(&der).ok()?.1)
                });
                let of_certificate =
                    || Self::of_certificate(&CertificateDer::from_pem_slice(pem.as_bytes()).ok()?);
                let unusable = || {
                    format!(
                        "{} holds no certificate or public key for P-256, P-384, RSA or Ed25519",
                        path.display()
                    )
                };
                of_public_key.or_else(of_certificate).ok_or_else(unusable)?
            }
            (None, secret) => {
                let secret = secret.as_ref().map_or("", |secret| secret.expose());
                // Anyone who has seen one token can try short secrets at leisure.
                if secret.len() < MIN_SECRET {
                    return Err(format!("a secret needs {MIN_SECRET} octets (RFC 7518 3.2)"));
                }
                Self::new(
                    DecodingKey::from_secret(secret.as_bytes())
                        .map_err(|error| error.to_string())?,
                    Algorithm::HS256,
                )
            }
        };
        let is_rsa = key.key.family() == AlgorithmFamily::Rsa;
        let is_rs512 = is_rsa && core.is_some_and(Core::has_anonymous_tokens);
        match config.algorithm.or(is_rs512.then_some(Algorithm::RS512)) {
            None => Ok(key),
            Some(algorithm) => key
                .with_algorithm(algorithm)
                .ok_or(format!("{algorithm:?} does not go with this key")),
        }
    }

    fn new(key: DecodingKey, algorithm: Algorithm) -> Self {
        // Only the signature is left to the library: the claims have 3GPP's rules and errors.
        let mut validation = Validation::new(algorithm);
        validation.required_spec_claims.clear();
        (validation.validate_exp, validation.validate_aud, validation.validate_nbf) =
            (false, false, true);
        Self { key, validation }
    }

    /// RSA keys and secrets go with several hashes; a curve has only one.
    pub(super) fn with_algorithm(self, algorithm: Algorithm) -> Option<Self> {
        let family = self.key.family();
        let has_choice = matches!(family, AlgorithmFamily::Rsa | AlgorithmFamily::Hmac)
            && family.algorithms().contains(&algorithm);
        (has_choice || self.validation.algorithms == [algorithm])
            .then(|| Self::new(self.key, algorithm))
    }

    pub(super) fn of_certificate(der: &[u8]) -> Option<Self> {
        Self::of_public_key(X509Certificate::from_der(der).ok()?.1.public_key())
    }

    fn of_public_key(info: &SubjectPublicKeyInfo<'_>) -> Option<Self> {
        let (kind, octets) = (&info.algorithm.algorithm, &*info.subject_public_key.data);
        Some(match octets.len() {
            _ if *kind == OID_PKCS1_RSAENCRYPTION => {
                Self::new(DecodingKey::from_rsa_der(octets), Algorithm::RS256)
            }
            32 if *kind == OID_SIG_ED25519 => {
                Self::new(DecodingKey::from_ed_der(octets), Algorithm::EdDSA)
            }
            65 if *kind == OID_KEY_TYPE_EC_PUBLIC_KEY => {
                Self::new(DecodingKey::from_ec_der(octets), Algorithm::ES256)
            }
            97 if *kind == OID_KEY_TYPE_EC_PUBLIC_KEY => {
                Self::new(DecodingKey::from_ec_der(octets), Algorithm::ES384)
            }
            _ => return None,
        })
    }

    /// The claims, if this key signed them.
    pub(super) fn verify<T: DeserializeOwned>(&self, jws: &str) -> Option<T> {
        Some(jsonwebtoken::decode(jws, &self.key, &self.validation).ok()?.claims)
    }
}
