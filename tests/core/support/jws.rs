//! JWS by hand, so that the library which verifies is not also the one that signs.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::*;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use serde_json::{Value, json};

use super::with;

pub struct Signer {
    algorithm: &'static str,
    pub key: rcgen::KeyPair,
}

impl Signer {
    pub fn new(algorithm: &'static str) -> Self {
        let kind = match algorithm {
            "ES256" => &rcgen::PKCS_ECDSA_P256_SHA256,
            "ES384" => &rcgen::PKCS_ECDSA_P384_SHA384,
            "EdDSA" => &rcgen::PKCS_ED25519,
            _ => &rcgen::PKCS_RSA_SHA256,
        };
        Self { algorithm, key: rcgen::KeyPair::generate_for(kind).unwrap() }
    }

    /// The same key with another hash or padding.
    pub fn using(&self, algorithm: &'static str) -> Self {
        Self { algorithm, key: self.key.serialized_der().try_into().unwrap() }
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with(json!({}), claims)
    }

    pub fn sign_with(&self, header: Value, claims: &Value) -> String {
        let der = self.key.serialized_der();
        let random = SystemRandom::new();
        Self::compact(with(json!({ "alg": self.algorithm }), header), claims, |input| {
            let ecdsa = |curve| {
                let key = EcdsaKeyPair::from_pkcs8(curve, der).unwrap();
                key.sign(&random, input).unwrap().as_ref().to_vec()
            };
            let rsa = |padding: &'static dyn RsaEncoding| {
                let key = RsaKeyPair::from_pkcs8(der).unwrap();
                let mut signature = vec![0; key.public_modulus_len()];
                key.sign(padding, &random, input, &mut signature).unwrap();
                signature
            };
            match self.algorithm {
                "ES256" => ecdsa(&ECDSA_P256_SHA256_FIXED_SIGNING),
                "ES384" => ecdsa(&ECDSA_P384_SHA384_FIXED_SIGNING),
                "RS256" => rsa(&RSA_PKCS1_SHA256),
                "RS512" => rsa(&RSA_PKCS1_SHA512),
                "PS256" => rsa(&RSA_PSS_SHA256),
                _ => Ed25519KeyPair::from_pkcs8(der).unwrap().sign(input).as_ref().to_vec(),
            }
        })
    }

    pub fn mac(secret: &[u8], claims: &Value) -> String {
        use aws_lc_rs::hmac::{HMAC_SHA256, Key, sign};
        let mac = |input: &[u8]| sign(&Key::new(HMAC_SHA256, secret), input).as_ref().to_vec();
        Self::compact(json!({ "alg": "HS256" }), claims, mac)
    }

    pub fn compact(header: Value, claims: &Value, sign: impl FnOnce(&[u8]) -> Vec<u8>) -> String {
        let input = [&header, claims].map(|part| BASE64.encode(part.to_string())).join(".");
        format!("{input}.{}", BASE64.encode(sign(input.as_bytes())))
    }
}
