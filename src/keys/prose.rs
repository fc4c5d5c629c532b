//! The keys and identifiers of a UE behind a ProSe relay (TS 33.503 Annex A).

use serde::{Deserialize, Serialize};

use super::encoding::{bare_supi, nfkc};
use super::kdf::kdf;
use super::key::Key;
use crate::ids::Network;

/// A relay service code, in the three octets that TS 33.503 A.5 gives it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct RelayService([u8; 3]);

impl RelayService {
    /// Returns `None` if the code does not fit.
    pub(crate) fn new(code: i64) -> Option<Self> {
        match code.to_be_bytes() {
            [0, 0, 0, 0, 0, octets @ ..] => Some(Self(octets)),
            _ => None,
        }
    }

    pub(crate) fn code(self) -> i64 {
        let [high, middle, low] = self.0;
        u32::from_be_bytes([0, high, middle, low]).into()
    }
}

/// CP-PRUK (TS 33.503 A.2).
pub(crate) fn cp_pruk(k_ausf_p: &Key<32>, supi: &str, service: RelayService) -> Key<32> {
    kdf(k_ausf_p.expose(), 0x85, [&nfkc(bare_supi(supi)), &service.0])
}

/// The CP-PRUK ID (TS 23.003 28.7.11), around the CP-PRUK ID* of TS 33.503 A.3.
pub(crate) fn cp_pruk_id(
    k_ausf_p: &Key<32>,
    supi: &str,
    service: RelayService,
    routing_indicator: &str,
    home: &Network,
) -> String {
    let id = kdf(k_ausf_p.expose(), 0x86, [b"PRUK-ID", &service.0, &nfkc(bare_supi(supi))]);
    let plmn = Network { nid: None, ..home.clone() };
    format!("rid{routing_indicator}.pid{}@prose-cp.{}", hex::encode(id.expose()), plmn.realm())
}

/// K_NR_ProSe (TS 33.503 A.4). The network's nonce comes first.
pub(crate) fn k_nr_prose(cp_pruk: &Key<32>, nonce_1: &[u8], nonce_2: &[u8]) -> Key<32> {
    kdf(cp_pruk.expose(), 0x87, [nonce_2, nonce_1])
}

#[cfg(test)]
mod tests {
    use super::{Key, RelayService, cp_pruk, cp_pruk_id, k_nr_prose};

    /// 3GPP publishes no test data for these derivations. The values here were derived from the
    /// text of Annex A apart from this code, and have no published source.
    #[test]
    fn the_keys_agree_with_values_that_were_derived_apart() {
        let k_ausf_p = Key::new(std::array::from_fn(|index| index as u8));
        let supi = "imsi-001010000000001";
        let service = RelayService::new(12345).unwrap();

        let key = cp_pruk(&k_ausf_p, supi, service);
        assert_eq!(
            hex::encode(key.expose()),
            "da4a38b90604bc7b9699d8582e5b54014b4478799fe6628785b0b6e8b038b7ac"
        );
        assert_eq!(
            cp_pruk_id(&k_ausf_p, supi, service, "12", &"001-01".parse().unwrap()),
            "rid12.pid354271821d63a5c7446256953895ce6f7ac311adc8f0f1840c9ae2d030cd5321\
             @prose-cp.5gc.mnc001.mcc001.3gppnetwork.org"
        );
        assert_eq!(
            hex::encode(k_nr_prose(&key, &[0x11; 16], &[0x22; 16]).expose()),
            "54353107a449cb91f68974604313b5eb702ff520666b9706ad68631c13b68fd1"
        );
    }

    #[test]
    fn a_relay_service_code_has_24_bits() {
        assert_eq!(RelayService::new(0xff_fffe).map(RelayService::code), Some(0xff_fffe));
        assert!(RelayService::new(0x100_0000).is_none() && RelayService::new(-1).is_none());
    }
}
