//! EAP-AKA' (RFC 9048) as 5G uses it: no identity rounds and no fast re-authentication.

pub mod message;
mod server;

pub use server::{Options, Server, Vector};

use super::SessionKeys;
use crate::keys::{Key, hmac_sha256};

/// The keys of one run (RFC 9048 3.3).
pub struct Keys {
    pub k_aut: Key<32>,
    pub session: SessionKeys,
}

impl Keys {
    pub fn derive(ck_prime: &Key<16>, ik_prime: &Key<16>, identity: &str) -> Self {
        let key = Key::join(ik_prime, ck_prime);
        let mut mk = Key::new([0; 224]);
        let mut previous: &[u8] = &[];
        for (block, n) in mk.expose_mut().chunks_mut(32).zip(1u8..) {
            let t = hmac_sha256(key.expose(), [previous, b"EAP-AKA'", identity.as_bytes(), &[n]]);
            block.copy_from_slice(t.expose());
            previous = block;
        }
        Self {
            k_aut: mk.part::<16, 32>(),
            session: SessionKeys { msk: mk.part::<80, 64>(), k_ausf: mk.part::<144, 32>() },
        }
    }
}
