//! Remembers the tokens whose signatures have been verified.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest, Sha256};

use crate::generated::nnrf_access_token::AccessTokenClaims;
use crate::sbi::Problem;

/// With this many tokens, the cache drops half of them.
const MAX_TOKENS: usize = 4096;

type ClaimsByHash = HashMap<[u8; 32], Arc<AccessTokenClaims>>;

/// The claims of tokens with a good signature, by the token's hash.
///
/// A consumer sends one token for an hour, and with ES256 an authentication takes five times the
/// instructions without this cache (callgrind, under mutual TLS). Only the signature is trusted
/// from here: the claims are judged anew each time.
#[derive(Default)]
pub(super) struct TokenCache(Mutex<ClaimsByHash>);

impl TokenCache {
    /// The claims of a token. If it is not known, `verify` is called, without the lock held.
    pub(super) fn get_or_verify(
        &self,
        token: &str,
        verify: impl FnOnce() -> Result<AccessTokenClaims, Problem>,
    ) -> Result<Arc<AccessTokenClaims>, Problem> {
        let hash = Sha256::digest(token).into();
        if let Some(claims) = self.lock().get(&hash) {
            return Ok(Arc::clone(claims));
        }
        let claims = Arc::new(verify()?);
        let mut known = self.lock();
        if known.len() >= MAX_TOKENS {
            drop_half(&mut known);
        }
        known.insert(hash, Arc::clone(&claims));
        Ok(claims)
    }

    fn lock(&self) -> MutexGuard<'_, ClaimsByHash> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Drops the tokens of the consumers that have the most, and among equals those that expire first.
/// So a consumer that takes a new token for every request pushes out only its own.
fn drop_half(known: &mut ClaimsByHash) {
    let mut held: HashMap<&str, usize> = HashMap::new();
    for claims in known.values() {
        *held.entry(&claims.sub).or_default() += 1;
    }
    let mut ranked: Vec<_> =
        known.iter().map(|(hash, it)| (Reverse(held[it.sub.as_str()]), it.exp, *hash)).collect();
    ranked.sort_unstable();
    for (_, _, hash) in ranked.iter().take(MAX_TOKENS / 2) {
        known.remove(hash);
    }
}

#[cfg(test)]
mod tests {
    use super::{AccessTokenClaims, MAX_TOKENS, TokenCache};
    use crate::sbi::{Model, Problem};

    fn claims(consumer: u8, exp: u32) -> AccessTokenClaims {
        let id = format!("00000000-0000-4000-8000-{consumer:012}");
        let json = format!(r#"{{"iss":"{id}","sub":"{id}","aud":"AUSF","scope":"a","exp":{exp}}}"#);
        AccessTokenClaims::from_json(json.as_bytes()).unwrap()
    }

    #[test]
    fn a_consumer_with_many_tokens_pushes_out_only_its_own() {
        let cache = TokenCache::default();
        cache.get_or_verify("steady", || Ok(claims(1, 1))).unwrap();
        let greedy = claims(2, 2);
        for number in 0..2 * MAX_TOKENS {
            cache.get_or_verify(&number.to_string(), || Ok(greedy.clone())).unwrap();
        }
        assert!(cache.lock().len() <= MAX_TOKENS);
        assert!(cache.get_or_verify("steady", || Err(Problem::not_implemented())).is_ok());
    }
}
