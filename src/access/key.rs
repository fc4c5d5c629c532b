//! Keys that verify tokens and assertions. Each has one algorithm, so a token never gets to choose.

use std::path::{Path, PathBuf};

use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use x509_parser::oid_registry::{
    OID_KEY_TYPE_EC_PUBLIC_KEY, OID_PKCS1_RSAENCRYPTION, OID_SIG_ED25519,
};
use x509_parser::prelude::{FromDer, SubjectPublicKeyInfo, X509Certificate};

use super::jws;
use crate::config::{Core, TokenKey};
use crate::sbi::{KeyFile, Kind, Secret, TlsError, time};

/// The least length of a shared secret. Anyone who has seen one token can try short ones at
/// leisure.
const MIN_SECRET: usize = 32;

/// How far ahead of ours a signer's clock may be, in seconds.
pub(super) const CLOCK_SKEW: u64 = 60;

/// Why a key that verifies tokens cannot be used.
#[derive(Debug, thiserror::Error)]
pub(super) enum KeyError {
    #[error(transparent)]
    File(#[from] TlsError),
    #[error("{} holds no certificate or public key for P-256, P-384, RSA or Ed25519", .0.display())]
    NoKey(PathBuf),
    #[error("a secret needs {MIN_SECRET} octets (RFC 7518 3.2)")]
    ShortSecret,
    #[error(transparent)]
    UnusableSecret(#[from] jsonwebtoken::errors::Error),
    #[error("{0:?} does not go with this key")]
    WrongAlgorithm(Algorithm),
}

/// A public key or a shared secret, with the one algorithm that it accepts.
pub(crate) struct VerifyingKey {
    key: DecodingKey,
    algorithm: Algorithm,
}

impl VerifyingKey {
    /// `algorithm` must be one that suits the key.
    pub(super) fn new(key: DecodingKey, algorithm: Algorithm) -> Self {
        Self { key, algorithm }
    }

    pub(super) fn load(config: &TokenKey, core: Option<Core>) -> Result<Self, KeyError> {
        let key = match &config.file {
            Some(path) => Self::of_file(path)?,
            None => Self::of_secret(config.secret.as_ref().map_or("", Secret::expose))?,
        };
        let is_rsa = key.key.family() == AlgorithmFamily::Rsa;
        let algorithm = match config.algorithm {
            Some(algorithm) => algorithm,
            None if is_rsa && core.is_some_and(Core::has_anonymous_tokens) => Algorithm::RS512,
            None => key.algorithm,
        };
        key.with_algorithm(algorithm).ok_or(KeyError::WrongAlgorithm(algorithm))
    }

    fn of_secret(secret: &str) -> Result<Self, KeyError> {
        if secret.len() < MIN_SECRET {
            return Err(KeyError::ShortSecret);
        }
        Ok(Self { key: DecodingKey::from_secret(secret.as_bytes())?, algorithm: Algorithm::HS256 })
    }

    /// Reads a file with a public key or a certificate.
    pub(super) fn of_file(path: &Path) -> Result<Self, KeyError> {
        let file = KeyFile::read(path)?;
        let key = if let Some(der) = file.all(Kind::PublicKey).next() {
            SubjectPublicKeyInfo::from_der(der).ok().and_then(|(_, it)| Self::of_public_key(&it))
        } else if let Some(der) = file.all(Kind::RsaPublicKey).next() {
            Some(Self { key: DecodingKey::from_rsa_der(der), algorithm: Algorithm::RS256 })
        } else if let Some(der) = file.all(Kind::Certificate).next() {
            Self::of_certificate(der)
        } else {
            return Err(file.lacks("certificate or public key").into());
        };
        key.ok_or_else(|| KeyError::NoKey(path.to_owned()))
    }

    pub(super) fn of_certificate(der: &[u8]) -> Option<Self> {
        let (_, certificate) = X509Certificate::from_der(der).ok()?;
        Self::of_public_key(certificate.public_key())
    }

    fn of_public_key(info: &SubjectPublicKeyInfo<'_>) -> Option<Self> {
        let kind = &info.algorithm.algorithm;
        let octets = &*info.subject_public_key.data;
        if *kind == OID_PKCS1_RSAENCRYPTION {
            Some(Self { key: DecodingKey::from_rsa_der(octets), algorithm: Algorithm::RS256 })
        } else if *kind == OID_SIG_ED25519 && octets.len() == 32 {
            Some(Self { key: DecodingKey::from_ed_der(octets), algorithm: Algorithm::EdDSA })
        } else if *kind == OID_KEY_TYPE_EC_PUBLIC_KEY {
            // The length of an uncompressed point tells the curve.
            let algorithm = match octets.len() {
                65 => Algorithm::ES256,
                97 => Algorithm::ES384,
                _ => return None,
            };
            Some(Self { key: DecodingKey::from_ec_der(octets), algorithm })
        } else {
            None
        }
    }

    /// The same key for another algorithm, if it suits that one. RSA keys and secrets go with
    /// several hashes, but a curve has only one.
    pub(super) fn with_algorithm(self, algorithm: Algorithm) -> Option<Self> {
        let suits = match self.key.family() {
            family @ (AlgorithmFamily::Rsa | AlgorithmFamily::Hmac) => {
                family.algorithms().contains(&algorithm)
            }
            _ => self.algorithm == algorithm,
        };
        suits.then_some(Self { algorithm, ..self })
    }

    /// The claims of a JWT, if this key signed them and they are already in force. The caller
    /// judges the other claims, for which 3GPP has its own rules and errors.
    pub(super) fn verify<T: DeserializeOwned>(&self, jwt: &str) -> Option<T> {
        let payload = jws::verify(jwt, &self.key, self.algorithm)?;
        if !is_in_force(&payload, time::unix().as_secs()) {
            return None;
        }
        serde_json::from_slice(&payload).ok()
    }
}

/// Whether the time in the `nbf` claim has come, if there is one (RFC 7519 4.1.5).
fn is_in_force(claims: &[u8], now: u64) -> bool {
    #[derive(Deserialize)]
    struct NotBefore {
        #[serde(default)]
        nbf: f64,
    }
    let latest = (now + CLOCK_SKEW) as f64;
    serde_json::from_slice(claims)
        .is_ok_and(|NotBefore { nbf }| nbf >= 0.0 && nbf.round() <= latest)
}

#[cfg(test)]
mod tests {
    use jsonwebtoken::Algorithm;

    use super::{VerifyingKey, is_in_force};

    #[test]
    fn claims_are_in_force_from_a_minute_before_their_time() {
        for claims in ["{}", r#"{"nbf":0}"#, r#"{"nbf":1060}"#, r#"{"nbf":1060.4}"#] {
            assert!(is_in_force(claims.as_bytes(), 1000), "{claims}");
        }
        for claims in [r#"{"nbf":1061}"#, r#"{"nbf":-1}"#, r#"{"nbf":"0"}"#, r#"{"nbf":null}"#, "1"]
        {
            assert!(!is_in_force(claims.as_bytes(), 1000), "{claims}");
        }
    }

    #[test]
    fn a_secret_goes_with_any_hmac_and_nothing_else() {
        let key = || VerifyingKey::of_secret(&"s".repeat(32)).unwrap();
        assert!(key().with_algorithm(Algorithm::HS512).is_some());
        assert!(key().with_algorithm(Algorithm::RS256).is_none());
    }
}
