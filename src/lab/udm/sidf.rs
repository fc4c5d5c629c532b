//! The SIDF, which finds the SUPI in a SUCI (TS 33.501 6.12).

use crate::keys::Key;
use crate::keys::suci::{HomeKey, Profile, Suci, SuciError};
use crate::sbi::{Cause, Problem};

/// The private key of TS 33.501 C.4.3 or C.4.4. Its id is the number of its profile.
pub(in crate::lab) fn home_key(profile: Profile) -> HomeKey {
    let halves: [u128; 2] = match profile {
        Profile::A => {
            [0xc53c2220_8b61860b_06c62e54_06a7b330, 0xc2b577aa_55589815_10d12824_7d38bd1d]
        }
        Profile::B => {
            [0xf1ab1074_477ebcc7_f554ea1c_5fc368b1, 0x61673015_5e0041ac_447d6301_975fecda]
        }
    };
    let [first, second] = halves.map(|half| Key::new(half.to_be_bytes()));
    HomeKey::new(profile as u8, profile, Key::join(&first, &second))
}

/// These keys, and those of TS 33.501 C.4 whose ids they leave free.
pub(super) fn with_test_keys(mut keys: Vec<HomeKey>) -> Vec<HomeKey> {
    for test_key in [Profile::A, Profile::B].map(home_key) {
        if keys.iter().all(|key| key.id() != test_key.id()) {
            keys.push(test_key);
        }
    }
    keys
}

/// The SUPI in a SUCI. Anything that is not a SUCI is returned as it is.
pub(super) fn reveal(supi_or_suci: &str, keys: &[HomeKey]) -> Result<String, Problem> {
    if !supi_or_suci.starts_with("suci-") {
        return Ok(supi_or_suci.to_owned());
    }
    let suci = Suci::parse(supi_or_suci)
        .ok_or_else(|| Cause::MandatoryIeIncorrect.at("{supiOrSuci}", "is not a SUCI"))?;
    suci.reveal(keys).map_err(|error| {
        let cause = match error {
            SuciError::UnsupportedScheme => Cause::UnsupportedProtectionScheme,
            SuciError::UnknownKey => Cause::InvalidHnPublicKeyIdentifier,
            SuciError::InvalidOutput => Cause::InvalidSchemeOutput,
        };
        cause.because(error.to_string())
    })
}
