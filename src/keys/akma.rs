//! The keys and identifiers of AKMA (TS 33.535 Annex A).

use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::encoding::{bare_supi, nfkc, octets};
use super::kdf::kdf;
use super::key::Key;

/// K_AKMA (TS 33.535 A.2). The SUPI may have its `imsi-` or `nai-`.
pub fn k_akma(k_ausf: &Key<32>, supi: &str) -> Key<32> {
    kdf(k_ausf.expose(), 0x80, [b"AKMA", &nfkc(bare_supi(supi))])
}

/// The A-TID (TS 33.535 A.3).
pub fn a_tid(k_ausf: &Key<32>, supi: &str) -> [u8; 32] {
    *kdf(k_ausf.expose(), 0x81, [b"A-TID", &nfkc(bare_supi(supi))]).expose()
}

/// K_AF (TS 33.535 A.4).
pub fn k_af(k_akma: &Key<32>, af_id: &AfId) -> Key<32> {
    let af_id = [&nfkc(&af_id.fqdn)[..], &af_id.protocol].concat();
    kdf(k_akma.expose(), 0x82, [&af_id])
}

/// How the A-TID is written in an A-KID, which the standard leaves open.
#[derive(Clone, Copy, Debug, Default, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ATidForm {
    #[default]
    Hex,
    UpperHex,
    Base64,
}

/// The A-KID (TS 29.522 5.14.5.4.2).
pub(crate) fn a_kid(
    routing_indicator: &str,
    a_tid: &[u8; 32],
    form: ATidForm,
    realm: &str,
) -> String {
    let a_tid = match form {
        ATidForm::Hex => hex::encode(a_tid),
        ATidForm::UpperHex => hex::encode_upper(a_tid),
        ATidForm::Base64 => BASE64_STANDARD.encode(a_tid),
    };
    format!("rid{routing_indicator}.atid{a_tid}@{realm}")
}

/// An application function and the Ua* protocol that it speaks (TS 33.220 H).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AfId {
    /// The host name of the application function.
    pub fqdn: String,
    /// The Ua* security protocol identifier.
    pub protocol: [u8; 5],
}

impl AfId {
    /// What to tell a sender whose `afId` does not parse.
    pub(crate) const FORM: &str = "must be an FQDN, a dot and 10 hex digits";

    /// Reads the form of the APIs: the FQDN, a dot, and 10 hex digits.
    pub fn parse(text: &str) -> Option<Self> {
        let (fqdn, protocol) = text.rsplit_once('.')?;
        if !(1..=253).contains(&fqdn.len()) {
            return None;
        }
        Some(Self { fqdn: fqdn.to_owned(), protocol: octets(protocol)? })
    }
}

impl fmt::Display for AfId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.fqdn, hex::encode(self.protocol))
    }
}
