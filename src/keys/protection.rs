//! The MACs that protect steering of roaming and UE parameters updates (TS 33.501 A.17 to A.20).

use super::kdf::kdf;
use super::key::Key;

/// SoR-MAC-I_AUSF (TS 33.501 A.17). `data` is the container from octet 23 on, and may be empty.
pub fn sor_mac_i_ausf(k_ausf: &Key<32>, header: u8, counter: u16, data: &[u8]) -> Key<16> {
    let counter = counter.to_be_bytes();
    let mac = match data {
        [] => kdf(k_ausf.expose(), 0x77, [&[header], &counter]),
        _ => kdf(k_ausf.expose(), 0x77, [&[header], &counter, data]),
    };
    mac.part::<16, 16>()
}

/// SoR-MAC-I_UE or SoR-XMAC-I_UE (TS 33.501 A.18).
pub fn sor_mac_i_ue(k_ausf: &Key<32>, counter: u16) -> Key<16> {
    kdf(k_ausf.expose(), 0x78, [&[1], &counter.to_be_bytes()]).part::<16, 16>()
}

/// UPU-MAC-I_AUSF (TS 33.501 A.19). `data` is the update list; the header is not covered.
pub fn upu_mac_i_ausf(k_ausf: &Key<32>, counter: u16, data: &[u8]) -> Key<16> {
    kdf(k_ausf.expose(), 0x7b, [data, &counter.to_be_bytes()]).part::<16, 16>()
}

/// UPU-MAC-I_UE or UPU-XMAC-I_UE (TS 33.501 A.20).
pub fn upu_mac_i_ue(k_ausf: &Key<32>, counter: u16) -> Key<16> {
    kdf(k_ausf.expose(), 0x7c, [&[1], &counter.to_be_bytes()]).part::<16, 16>()
}
