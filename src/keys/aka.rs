//! The keys and responses of primary authentication (TS 33.501 A.2 to A.6).

use sha2::{Digest, Sha256};

use super::kdf::kdf;
use super::key::Key;

/// K_AUSF of 5G-AKA (TS 33.501 A.2).
pub fn k_ausf(ck: &Key<16>, ik: &Key<16>, serving_network_name: &str, autn: &[u8; 16]) -> Key<32> {
    kdf(Key::join(ck, ik).expose(), 0x6a, [serving_network_name.as_bytes(), &autn[..6]])
}

/// CK' and IK' (TS 33.501 A.3).
pub fn ck_ik_prime(
    ck: &Key<16>,
    ik: &Key<16>,
    serving_network_name: &str,
    autn: &[u8; 16],
) -> (Key<16>, Key<16>) {
    let both = kdf(Key::join(ck, ik).expose(), 0x20, [serving_network_name.as_bytes(), &autn[..6]]);
    (both.part::<0, 16>(), both.part::<16, 16>())
}

/// RES* or XRES* (TS 33.501 A.4).
pub fn res_star(
    ck: &Key<16>,
    ik: &Key<16>,
    serving_network_name: &str,
    rand: &[u8; 16],
    res: &[u8],
) -> Key<16> {
    kdf(Key::join(ck, ik).expose(), 0x6b, [serving_network_name.as_bytes(), rand, res])
        .part::<16, 16>()
}

/// HRES* or HXRES* (TS 33.501 A.5).
pub fn hres_star(rand: &[u8; 16], res_star: &Key<16>) -> [u8; 16] {
    let hash = Sha256::new().chain_update(rand).chain_update(res_star.expose());
    let hash: Key<32> = Key::new(hash.finalize().into());
    *hash.part::<16, 16>().expose()
}

/// K_SEAF (TS 33.501 A.6).
pub fn k_seaf(k_ausf: &Key<32>, serving_network_name: &str) -> Key<32> {
    kdf(k_ausf.expose(), 0x6c, [serving_network_name.as_bytes()])
}
