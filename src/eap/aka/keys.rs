//! The key hierarchy of EAP-AKA' (RFC 9048 3.3).

use crate::eap::step::SessionKeys;
use crate::keys::{Key, hmac_sha256};

/// The keys of one authentication.
pub struct Keys {
    /// The key for AT_MAC.
    pub k_aut: Key<32>,
    pub session: SessionKeys,
}

impl Keys {
    /// Expands IK' and CK' into the master key with PRF', and takes the keys from that.
    pub fn derive(ck_prime: &Key<16>, ik_prime: &Key<16>, identity: &str) -> Self {
        let key = Key::join(ik_prime, ck_prime);
        let mut mk = Key::new([0; 224]);
        let mut previous: &[u8] = &[];
        for (block, n) in mk.expose_mut().chunks_mut(32).zip(1u8..) {
            let t = hmac_sha256(key.expose(), [previous, b"EAP-AKA'", identity.as_bytes(), &[n]]);
            block.copy_from_slice(t.expose());
            previous = block;
        }
        // The master key is K_encr (16 octets), K_aut (32), K_re (32), MSK (64) and EMSK (64).
        Self {
            k_aut: mk.part::<16, 32>(),
            session: SessionKeys { msk: mk.part::<80, 64>(), k_ausf: mk.part::<144, 32>() },
        }
    }
}
