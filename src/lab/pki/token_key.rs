//! The key pair with which the NRF signs access tokens.

use std::path::{Path, PathBuf};

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey};

use super::error::PkiError;
use super::files::{P256, private_key, write_if_missing};
use crate::config::Core;

/// The names of the key files, less the extension.
const EC_NAME: &str = "nrf";
const RSA_NAME: &str = "nrf-rsa";

/// A key pair, and the algorithm that it is used with.
pub(in crate::lab) struct TokenKey {
    pub(in crate::lab) algorithm: Algorithm,
    pub(in crate::lab) private: EncodingKey,
    pub(in crate::lab) public: DecodingKey,
}

/// What the NRF signs with.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum), value(rename_all = "UPPER"))]
pub(crate) enum TokenAlgorithm {
    Es256,
    Rs512,
}

impl TokenAlgorithm {
    /// The algorithm of this core's NRF: RS512 for free5GC, and otherwise ES256.
    pub(in crate::lab) fn of(core: Option<Core>) -> Self {
        if core.is_some_and(Core::has_anonymous_tokens) { Self::Rs512 } else { Self::Es256 }
    }
}

impl TokenKey {
    pub(super) fn open(dir: &Path, algorithm: TokenAlgorithm) -> Result<Self, PkiError> {
        match algorithm {
            TokenAlgorithm::Es256 => Self::open_ec(dir),
            TokenAlgorithm::Rs512 => Self::open_rsa(dir),
        }
    }

    fn open_ec(dir: &Path) -> Result<Self, PkiError> {
        let pair = private_key(dir, EC_NAME, P256)?;
        Ok(Self {
            algorithm: Algorithm::ES256,
            private: EncodingKey::from_ec_der(pair.serialized_der()),
            public: DecodingKey::from_ec_der(pair.public_key_raw()),
        })
    }

    fn open_rsa(dir: &Path) -> Result<Self, PkiError> {
        let pair = private_key(dir, RSA_NAME, &rcgen::PKCS_RSA_SHA512)?;
        write_if_missing(&public_key_file(dir, RSA_NAME), || Ok(pair.public_key_pem()))?;
        // The third field of PKCS #8 is the key in PKCS #1, which is what the signer takes.
        let (_, pkcs8) = x509_parser::der_parser::parse_der(pair.serialized_der())?;
        let pkcs1 = pkcs8.as_sequence()?.get(2).ok_or(PkiError::NotPkcs8)?.as_slice()?;
        Ok(Self {
            algorithm: Algorithm::RS512,
            private: EncodingKey::from_rsa_der(pkcs1),
            public: DecodingKey::from_rsa_der(pair.public_key_raw()),
        })
    }
}

/// Writes `nrf.pem`, which every folder has, whichever core the lab imitates.
pub(super) fn write_default_token_key(dir: &Path) -> Result<(), PkiError> {
    write_if_missing(&public_key_file(dir, EC_NAME), || {
        Ok(private_key(dir, EC_NAME, P256)?.public_key_pem())
    })
}

/// The file of the public key that verifies the tokens of this algorithm.
pub(in crate::lab) fn token_key_file(dir: &Path, algorithm: TokenAlgorithm) -> PathBuf {
    public_key_file(dir, if algorithm == TokenAlgorithm::Rs512 { RSA_NAME } else { EC_NAME })
}

fn public_key_file(dir: &Path, name: &str) -> PathBuf {
    dir.join(name).with_extension("pem")
}
