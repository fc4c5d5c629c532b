//! HTTP Digest (RFC 7616) with the A-KID as user name and K_AF as password (TS 33.535 B.1.2).

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::Digest as _;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{ApplicationKey, Keys};
use crate::keys::{Key, hmac_sha256};
use crate::sbi::{Problem, Secret, time};

/// In seconds.
const NONCE_LIFETIME: u64 = 300;

/// The server's side of the login.
pub struct Digest {
    keys: Keys,
    realm: String,
    /// Signs the nonces, so that nothing is kept for a client that has not proved itself.
    nonce_key: Key<32>,
    /// The highest count used with each nonce. A nonce starts with its time, so the oldest is first.
    counts: Mutex<BTreeMap<String, u32>>,
}

/// Why a request is not admitted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DigestError {
    /// Answer 401 with [`Digest::challenges`].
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
    /// The Ua* security protocol identifier of HTTP Digest (TS 33.220 H.3).
    pub const PROTOCOL: [u8; 5] = [1, 0, 0, 0, 2];

    /// For the AF that `keys` fetches for.
    pub fn new(keys: Keys) -> Self {
        let realm = format!("3GPP-bootstrapping-akma@{}", keys.fqdn);
        Self { keys, realm, nonce_key: Key::new(rand::random()), counts: Mutex::default() }
    }

    /// The password that a UE uses: K_AF in base64, as for GBA (TS 33.222 5.3).
    pub fn password(k_af: &Key<32>) -> Secret {
        BASE64_STANDARD.encode(k_af.expose()).into()
    }

    /// The `WWW-Authenticate` headers of a 401: SHA-256, then MD5 for older clients.
    pub fn challenges(&self) -> [String; 2] {
        let nonce =
            self.signed(&format!("{:016x}{:016x}", time::unix().as_secs(), rand::random::<u64>()));
        ["SHA-256", "MD5"].map(|algorithm| {
            format!(
                r#"Digest realm="{}", qop="auth,auth-int", algorithm={algorithm}, nonce="{nonce}""#,
                self.realm
            )
        })
    }

    fn signed(&self, stamp: &str) -> String {
        format!(
            "{stamp}{}",
            hex::encode(
                hmac_sha256(self.nonce_key.expose(), [stamp.as_bytes()]).part::<0, 16>().expose()
            )
        )
    }

    /// Checks the `Authorization` header of a request. `target` is its path and query.
    pub async fn verify(
        &self,
        authorization: &str,
        method: &str,
        target: &str,
        body: &[u8],
    ) -> Result<ApplicationKey, DigestError> {
        let refuse = DigestError::Unauthorized;
        let parameters = parse(authorization).ok_or(refuse("there are no Digest credentials"))?;
        let get = |name: &str| parameters.get(name).map_or("", String::as_str);
        let hash: fn(&[u8]) -> String = match &*get("algorithm").to_uppercase() {
            "SHA-256" => |text| hex::encode(sha2::Sha256::digest(text)),
            "MD5" | "" => |text| hex::encode(md5::Md5::digest(text)),
            _ => return Err(refuse("the algorithm was not offered")),
        };
        let request = match get("qop") {
            _ if get("realm") != self.realm || get("uri") != target => {
                return Err(refuse("the credentials are for another realm or URI"));
            }
            "auth" => format!("{method}:{target}"),
            "auth-int" => format!("{method}:{target}:{}", hash(body)),
            _ => return Err(refuse("the qop was not offered")),
        };
        let (nonce, oldest) = (
            get("nonce"),
            format!("{:016x}", time::unix().as_secs().saturating_sub(NONCE_LIFETIME)),
        );
        if !nonce.get(..32).is_some_and(|stamp| same(&self.signed(stamp), nonce))
            || *nonce < *oldest
        {
            return Err(refuse("the nonce is not ours, or has expired"));
        }

        let key =
            self.keys.get(get("username"), Self::PROTOCOL).await?.ok_or(DigestError::NoKey)?;
        let secret =
            |parts: &[&str]| Zeroizing::new(hash(Zeroizing::new(parts.join(":")).as_bytes()));
        let credentials =
            secret(&[get("username"), &self.realm, Self::password(&key.k_af).expose()]);
        let expected = secret(&[
            &credentials,
            nonce,
            get("nc"),
            get("cnonce"),
            get("qop"),
            &hash(request.as_bytes()),
        ]);
        if !same(&expected, &get("response").to_lowercase()) {
            return Err(refuse("the response is wrong"));
        }

        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        *counts = counts.split_off(&oldest);
        let last = counts.entry(nonce.to_owned()).or_default();
        *last = u32::from_str_radix(get("nc"), 16)
            .ok()
            .filter(|count| count > last)
            .ok_or(refuse("the request is a replay"))?;
        Ok(key)
    }
}

fn same(one: &str, other: &str) -> bool {
    one.as_bytes().ct_eq(other.as_bytes()).into()
}

/// The parameters by their lower-case names (RFC 9110 11.4). No value of ours needs an escape.
fn parse(header: &str) -> Option<BTreeMap<String, String>> {
    let (_, mut rest) = header
        .trim()
        .split_once(' ')
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("digest"))?;
    let mut parameters = BTreeMap::new();
    while let Some((name, after)) = rest.split_once('=') {
        let value;
        (value, rest) = match after.trim_start().strip_prefix('"') {
            Some(quoted) => quoted.split_once('"')?,
            None => after
                .split_once(',')
                .map_or((after.trim(), ""), |(token, rest)| (token.trim(), rest)),
        };
        parameters
            .insert(name.trim_matches([' ', '\t', ',']).to_lowercase(), value.to_owned())
            .is_none()
            .then_some(())?;
    }
    Some(parameters)
}
