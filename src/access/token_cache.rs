//! Remembers the tokens whose signatures have been verified.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest, Sha256};

use crate::generated::nnrf_access_token::AccessTokenClaims;
use crate::sbi::Problem;

/// The cache is emptied when it has this many tokens.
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
            known.clear();
        }
        known.insert(hash, Arc::clone(&claims));
        Ok(claims)
    }

    fn lock(&self) -> MutexGuard<'_, ClaimsByHash> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
