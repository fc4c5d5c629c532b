//! The nonces of HTTP Digest, and the counts that stop a request from being replayed.
//!
//! A nonce is 64 hex digits: its time of issue (16), a random number (16), and a MAC of both (32).
//! The MAC means that nothing has to be kept for a client that has not proved itself. The time
//! comes first, so nonces sort by age. All times are in seconds since 1970.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use subtle::ConstantTimeEq;

use crate::keys::{Key, hmac_sha256};

/// How long a nonce is accepted, in seconds.
const LIFETIME: u64 = 300;

/// The length of the part of a nonce that the MAC covers.
const STAMP_LEN: usize = 32;

pub(super) struct Nonces {
    mac_key: Key<32>,
    /// The highest count used with each nonce.
    counts: Mutex<BTreeMap<String, u32>>,
}

impl Nonces {
    pub(super) fn new() -> Self {
        Self { mac_key: Key::new(rand::random()), counts: Mutex::default() }
    }

    pub(super) fn issue(&self, now: u64) -> String {
        self.sign(&format!("{now:016x}{:016x}", rand::random::<u64>()))
    }

    /// Whether we issued this nonce, and it has not expired.
    pub(super) fn is_valid(&self, nonce: &str, now: u64) -> bool {
        let Some(stamp) = nonce.get(..STAMP_LEN) else { return false };
        let is_ours = bool::from(self.sign(stamp).as_bytes().ct_eq(nonce.as_bytes()));
        is_ours && nonce >= oldest_valid(now).as_str()
    }

    /// Records a use of a valid nonce. Returns `false` unless `count` is its highest yet.
    pub(super) fn record_use(&self, nonce: &str, count: u32, now: u64) -> bool {
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        // This forgets the nonces that have expired.
        *counts = counts.split_off(&oldest_valid(now));
        let highest = counts.entry(nonce.to_owned()).or_default();
        if count <= *highest {
            return false;
        }
        *highest = count;
        true
    }

    fn sign(&self, stamp: &str) -> String {
        let mac = hmac_sha256(self.mac_key.expose(), [stamp.as_bytes()]).part::<0, 16>();
        format!("{stamp}{}", hex::encode(mac.expose()))
    }
}

/// The text before which every expired nonce sorts.
fn oldest_valid(now: u64) -> String {
    format!("{:016x}", now.saturating_sub(LIFETIME))
}

#[cfg(test)]
mod tests {
    use super::{LIFETIME, Nonces};

    #[test]
    fn a_nonce_is_valid_for_its_lifetime_and_only_where_it_was_issued() {
        let nonces = Nonces::new();
        let nonce = nonces.issue(1000);
        assert!(nonces.is_valid(&nonce, 1000 + LIFETIME));
        assert!(!nonces.is_valid(&nonce, 1001 + LIFETIME));
        assert!(!Nonces::new().is_valid(&nonce, 1000));
    }

    #[test]
    fn counts_must_rise_from_one() {
        let nonces = Nonces::new();
        let nonce = nonces.issue(1000);
        let accepted = [0, 1, 1, 3, 2].map(|count| nonces.record_use(&nonce, count, 1000));
        assert_eq!(accepted, [false, true, false, true, false]);
    }

    #[test]
    fn a_count_is_kept_for_exactly_as_long_as_its_nonce_is_valid() {
        let nonces = Nonces::new();
        let nonce = nonces.issue(1000);
        nonces.record_use(&nonce, 1, 1000);
        assert!(!nonces.record_use(&nonce, 1, 1000 + LIFETIME));

        let later = 1001 + LIFETIME;
        nonces.record_use(&nonces.issue(later), 1, later);
        assert!(!nonces.counts.lock().unwrap().contains_key(&nonce));
    }
}
