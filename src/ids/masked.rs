//! Subscriber identities as the log may show them.

use std::fmt;
use std::sync::{PoisonError, RwLock};

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::ue::UeId;
use crate::excerpt::excerpt;

const TYPES: [&str; 7] = ["imsi-", "nai-", "gli-", "gci-", "suci-", "msisdn-", "extid-"];

/// Of a name that is shorter than this, two characters would give away too much.
const SHORTEST_TO_SHOW: usize = 6;

/// A real identity is shorter than this, but a request may hold any text in its place.
const LONGEST_TO_SHOW: usize = 300;

/// Two of a million subscribers share a pseudonym of this length about once in 500 networks.
const PSEUDONYM_OCTETS: usize = 6;

/// How the log names subscribers. This holds for the whole process, as the log does.
static NAMING: RwLock<Naming> = RwLock::new(Naming::Masked);

#[derive(Clone)]
pub(crate) enum Naming {
    Shown,
    Masked,
    /// The mask is followed by a keyed hash, which is the same in every line about a subscriber.
    Pseudonymous(Box<Hmac<Sha256>>),
}

impl Naming {
    pub(crate) fn new(shows_identities: bool, key: Option<&str>) -> Self {
        match key.and_then(|key| Hmac::new_from_slice(key.as_bytes()).ok()) {
            _ if shows_identities => Self::Shown,
            Some(hmac) => Self::Pseudonymous(Box::new(hmac)),
            None => Self::Masked,
        }
    }

    pub(crate) fn use_in_logs(self) {
        *NAMING.write().unwrap_or_else(PoisonError::into_inner) = self;
    }

    /// A SUCI of the null scheme gets the name of its SUPI.
    pub(crate) fn name(&self, identity: &str) -> String {
        let supi = UeId::parse(identity).supi().filter(|supi| supi.starts_with("imsi-"));
        let identity = supi.as_deref().unwrap_or(identity);
        match self {
            Self::Shown => excerpt(identity, LONGEST_TO_SHOW).escape_default().to_string(),
            Self::Masked => mask(identity),
            Self::Pseudonymous(hmac) => {
                let hash = hmac.clone().chain_update("auth5g log ").chain_update(identity);
                let hash = hash.finalize().into_bytes();
                format!("{}~{}", mask(identity), hex::encode(&hash[..PSEUDONYM_OCTETS]))
            }
        }
    }
}

/// Only the type and the last two characters of a SUPI or GPSI.
fn mask(identity: &str) -> String {
    let kind = TYPES.into_iter().find(|kind| identity.starts_with(kind)).unwrap_or_default();
    let name = identity.split('@').next().unwrap_or_default();
    let is_long = name.len() >= kind.len() + SHORTEST_TO_SHOW;
    let end = if is_long { name.get(name.len() - 2..) } else { None };
    format!("{kind}***{}", end.unwrap_or_default().escape_default())
}

/// Shows a SUPI, SUCI or GPSI as the log may.
pub(crate) struct Masked<'a>(pub(crate) &'a str);

impl fmt::Display for Masked<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&NAMING.read().unwrap_or_else(PoisonError::into_inner).name(self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::Naming;

    /// The hash is that of `printf 'auth5g log imsi-001010000000001' | openssl sha256 -hmac key`.
    #[test]
    fn a_subscriber_has_one_pseudonym_under_each_key() {
        let naming = Naming::new(false, Some("key"));
        for form in ["imsi-001010000000001", "001010000000001", "suci-0-001-01-0-0-0-0000000001"] {
            assert_eq!(naming.name(form), "imsi-***01~4d85d5593b0b");
        }
        let own = naming.name("imsi-001010000000001");
        assert_ne!(naming.name("imsi-001010000000101"), own);
        assert_ne!(Naming::new(false, Some("other")).name("imsi-001010000000001"), own);
    }
}
