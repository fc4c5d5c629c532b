//! HTTP Digest (RFC 7616) with the A-KID as user name and K_AF as password (TS 33.535 B.1.2).

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::Digest as _;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::credentials::Credentials;
use super::keys::{ApplicationKey, Keys};
use super::nonces::Nonces;
use crate::keys::Key;
use crate::sbi::{Problem, Secret, time};

/// The server's side of the login.
pub struct Digest {
    keys: Keys,
    realm: String,
    nonces: Nonces,
}

/// Why a request is not admitted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DigestError {
    /// The credentials are missing or wrong. Answer 401 with [`Digest::challenges`].
    #[error("{0}")]
    Unauthorized(&'static str),
    /// The core has no key for the A-KID. Answer with an error that has no challenge (B.1.2.2).
    #[error("there is no key for this A-KID")]
    NoKey,
    /// The core could not be asked.
    #[error(transparent)]
    Core(#[from] Problem),
}

impl Digest {
    /// The Ua* security protocol identifier of HTTP Digest outside TLS (TS 33.220 H.3). A UE that
    /// follows TS 33.535 B.1.2 uses [`Digest::protocol_in_tls`] instead.
    pub const PROTOCOL: [u8; 5] = [1, 0, 0, 0, 2];

    /// The Ua* security protocol identifier of HTTP Digest inside TLS (TS 33.220 H.3), given the
    /// code of the connection's cipher suite.
    pub const fn protocol_in_tls(cipher_suite: u16) -> [u8; 5] {
        let [high, low] = cipher_suite.to_be_bytes();
        [1, 0, 1, high, low]
    }

    /// Sets up the login for the AF that `keys` belongs to. The realm is made from its FQDN.
    pub fn new(keys: Keys) -> Self {
        let realm = format!("3GPP-bootstrapping-akma@{}", keys.fqdn);
        Self { keys, realm, nonces: Nonces::new() }
    }

    /// The keys that it checks logins with.
    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    /// The password that a UE uses: K_AF in base64, as for GBA (TS 33.222 5.3).
    pub fn password(k_af: &Key<32>) -> Secret {
        BASE64_STANDARD.encode(k_af.expose()).into()
    }

    /// The `WWW-Authenticate` headers of a 401: SHA-256, then MD5 for older clients.
    pub fn challenges(&self) -> [String; 2] {
        let nonce = self.nonces.issue(time::unix().as_secs());
        ["SHA-256", "MD5"].map(|algorithm| {
            format!(
                r#"Digest realm="{}", qop="auth,auth-int", algorithm={algorithm}, nonce="{nonce}""#,
                self.realm
            )
        })
    }

    /// Checks the `Authorization` header of a request that came over TLS with this cipher suite,
    /// which enters the key. `target` is the request's path and query.
    pub async fn verify_in_tls(
        &self,
        cipher_suite: u16,
        authorization: &str,
        method: &str,
        target: &str,
        body: &[u8],
    ) -> Result<ApplicationKey, DigestError> {
        let protocol = Self::protocol_in_tls(cipher_suite);
        self.verify_for(protocol, authorization, method, target, body).await
    }

    /// Like [`Digest::verify_in_tls`], for a client whose key is that of [`Digest::PROTOCOL`].
    pub async fn verify(
        &self,
        authorization: &str,
        method: &str,
        target: &str,
        body: &[u8],
    ) -> Result<ApplicationKey, DigestError> {
        self.verify_for(Self::PROTOCOL, authorization, method, target, body).await
    }

    async fn verify_for(
        &self,
        protocol: [u8; 5],
        authorization: &str,
        method: &str,
        target: &str,
        body: &[u8],
    ) -> Result<ApplicationKey, DigestError> {
        let credentials = Credentials::parse(authorization)
            .ok_or(DigestError::Unauthorized("there are no Digest credentials"))?;
        let algorithm = Algorithm::named(credentials.get("algorithm"))
            .ok_or(DigestError::Unauthorized("the algorithm was not offered"))?;
        if credentials.get("realm") != self.realm || credentials.get("uri") != target {
            return Err(DigestError::Unauthorized("the credentials are for another realm or URI"));
        }
        // A2 is the part of the request that the response covers (RFC 7616 3.4.3).
        let a2 = match credentials.get("qop") {
            "auth" => format!("{method}:{target}"),
            "auth-int" => format!("{method}:{target}:{}", algorithm.hash(body)),
            _ => return Err(DigestError::Unauthorized("the qop was not offered")),
        };
        let nonce = credentials.get("nonce");
        let now = time::unix().as_secs();
        if !self.nonces.is_valid(nonce, now) {
            return Err(DigestError::Unauthorized("the nonce is not ours, or has expired"));
        }

        let a_kid = credentials.get("username");
        let key = self.keys.get(a_kid, protocol).await?.ok_or(DigestError::NoKey)?;
        if !is_response_right(&credentials, algorithm, &Self::password(&key.k_af), &a2) {
            return Err(DigestError::Unauthorized("the response is wrong"));
        }

        // A count that cannot be read is taken as zero, which is never accepted.
        let count = u32::from_str_radix(credentials.get("nc"), 16).unwrap_or(0);
        if !self.nonces.record_use(nonce, count, now) {
            return Err(DigestError::Unauthorized("the request is a replay"));
        }
        Ok(key)
    }
}

/// Computes the `response` parameter (RFC 7616 3.4.1), and compares it in constant time.
fn is_response_right(
    credentials: &Credentials<'_>,
    algorithm: Algorithm,
    password: &Secret,
    a2: &str,
) -> bool {
    let a1 = [credentials.get("username"), credentials.get("realm"), password.expose()];
    let expected = algorithm.hash_secret(&[
        &algorithm.hash_secret(&a1),
        credentials.get("nonce"),
        credentials.get("nc"),
        credentials.get("cnonce"),
        credentials.get("qop"),
        &algorithm.hash(a2.as_bytes()),
    ]);
    let response = credentials.get("response").to_lowercase();
    expected.as_bytes().ct_eq(response.as_bytes()).into()
}

#[derive(Clone, Copy)]
enum Algorithm {
    Sha256,
    Md5,
}

impl Algorithm {
    /// Reads the `algorithm` parameter. A client that leaves it out means MD5.
    fn named(name: &str) -> Option<Self> {
        match name.to_uppercase().as_str() {
            "SHA-256" => Some(Self::Sha256),
            "MD5" | "" => Some(Self::Md5),
            _ => None,
        }
    }

    /// Returns the hash in lower-case hex.
    fn hash(self, octets: &[u8]) -> String {
        match self {
            Self::Sha256 => hex::encode(sha2::Sha256::digest(octets)),
            Self::Md5 => hex::encode(md5::Md5::digest(octets)),
        }
    }

    /// Hashes the parts, joined by colons. The joined text and the hash are wiped after use.
    fn hash_secret(self, parts: &[&str]) -> Zeroizing<String> {
        let joined = Zeroizing::new(parts.join(":"));
        Zeroizing::new(self.hash(joined.as_bytes()))
    }
}
