//! Key derivation: TS 33.501 Annex A and TS 33.535 Annex A, with Milenage and SUCI for the
//! side of the UDM and the UE.

pub(crate) mod container;
mod key;
pub mod milenage;
pub mod suci;

use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

pub use key::Key;

/// HMAC-SHA-256 with its key taken in, which is half the work for a short message.
#[derive(Clone)]
pub(crate) struct HmacSha256(Hmac<Sha256>);

impl HmacSha256 {
    pub(crate) fn new(key: &[u8]) -> Self {
        Self(Hmac::new_from_slice(key).expect("HMAC takes a key of any length"))
    }

    /// Of the parts, joined.
    pub(crate) fn of<'a>(mut self, parts: impl IntoIterator<Item = &'a [u8]>) -> Key<32> {
        parts.into_iter().for_each(|part| self.0.update(part));
        Key::new(self.0.finalize().into_bytes().into())
    }
}

pub(crate) fn hmac_sha256<'a>(key: &[u8], parts: impl IntoIterator<Item = &'a [u8]>) -> Key<32> {
    HmacSha256::new(key).of(parts)
}

/// TS 33.220 B.2.0. A parameter has at most 65,535 octets; callers bound what comes from outside.
fn kdf<const N: usize>(key: &[u8], fc: u8, parameters: [&[u8]; N]) -> Key<32> {
    let lengths = parameters.map(|parameter| (parameter.len() as u16).to_be_bytes());
    let input =
        parameters.iter().zip(&lengths).flat_map(|(parameter, length)| [*parameter, length]);
    hmac_sha256(key, [&[fc][..]].into_iter().chain(input))
}

/// A SUPI as keys take it: the digits of an IMSI, or an NAI (TS 33.501 A.7.0, F.3).
pub(crate) fn bare_supi(supi: &str) -> &str {
    ["imsi-", "nai-", "gli-", "gci-"]
        .into_iter()
        .find_map(|kind| supi.strip_prefix(kind))
        .unwrap_or(supi)
}

/// TS 33.220 B.2.1.2.
fn text(text: &str) -> Vec<u8> {
    text.nfkc().collect::<String>().into_bytes()
}

/// K_AUSF of 5G-AKA (A.2).
pub fn k_ausf(ck: &Key<16>, ik: &Key<16>, serving_network_name: &str, autn: &[u8; 16]) -> Key<32> {
    kdf(Key::join(ck, ik).expose(), 0x6a, [serving_network_name.as_bytes(), &autn[..6]])
}

/// CK' and IK' (A.3).
pub fn ck_ik_prime(
    ck: &Key<16>,
    ik: &Key<16>,
    serving_network_name: &str,
    autn: &[u8; 16],
) -> (Key<16>, Key<16>) {
    let both = kdf(Key::join(ck, ik).expose(), 0x20, [serving_network_name.as_bytes(), &autn[..6]]);
    (both.part::<0, 16>(), both.part::<16, 16>())
}

/// RES* or XRES* (A.4).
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

/// HRES* or HXRES* (A.5).
pub fn hres_star(rand: &[u8; 16], res_star: &Key<16>) -> [u8; 16] {
    let hash = Key::new(
        Sha256::new().chain_update(rand).chain_update(res_star.expose()).finalize().into(),
    );
    *Key::<32>::part::<16, 16>(&hash).expose()
}

/// K_SEAF (A.6).
pub fn k_seaf(k_ausf: &Key<32>, serving_network_name: &str) -> Key<32> {
    kdf(k_ausf.expose(), 0x6c, [serving_network_name.as_bytes()])
}

/// SoR-MAC-I_AUSF (A.17). `data` is the container from octet 23 on, and may be empty.
pub fn sor_mac_i_ausf(k_ausf: &Key<32>, header: u8, counter: u16, data: &[u8]) -> Key<16> {
    let counter = counter.to_be_bytes();
    let mac = match data {
        [] => kdf(k_ausf.expose(), 0x77, [&[header], &counter]),
        _ => kdf(k_ausf.expose(), 0x77, [&[header], &counter, data]),
    };
    mac.part::<16, 16>()
}

/// SoR-MAC-I_UE or SoR-XMAC-I_UE (A.18).
pub fn sor_mac_i_ue(k_ausf: &Key<32>, counter: u16) -> Key<16> {
    kdf(k_ausf.expose(), 0x78, [&[1], &counter.to_be_bytes()]).part::<16, 16>()
}

/// UPU-MAC-I_AUSF (A.19). `data` is the update list; the header is not covered.
pub fn upu_mac_i_ausf(k_ausf: &Key<32>, counter: u16, data: &[u8]) -> Key<16> {
    kdf(k_ausf.expose(), 0x7b, [data, &counter.to_be_bytes()]).part::<16, 16>()
}

/// UPU-MAC-I_UE or UPU-XMAC-I_UE (A.20).
pub fn upu_mac_i_ue(k_ausf: &Key<32>, counter: u16) -> Key<16> {
    kdf(k_ausf.expose(), 0x7c, [&[1], &counter.to_be_bytes()]).part::<16, 16>()
}

/// K_AKMA (TS 33.535 A.2). The SUPI may have its `imsi-` or `nai-`.
pub fn k_akma(k_ausf: &Key<32>, supi: &str) -> Key<32> {
    kdf(k_ausf.expose(), 0x80, [b"AKMA", &text(bare_supi(supi))])
}

/// The A-TID (TS 33.535 A.3).
pub fn a_tid(k_ausf: &Key<32>, supi: &str) -> [u8; 32] {
    *kdf(k_ausf.expose(), 0x81, [b"A-TID", &text(bare_supi(supi))]).expose()
}

/// K_AF (TS 33.535 A.4).
pub fn k_af(k_akma: &Key<32>, af_id: &AfId) -> Key<32> {
    kdf(k_akma.expose(), 0x82, [&[&text(&af_id.fqdn)[..], &af_id.protocol].concat()])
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
        ATidForm::Base64 => base64::Engine::encode(&base64::prelude::BASE64_STANDARD, a_tid),
    };
    format!("rid{routing_indicator}.atid{a_tid}@{realm}")
}

/// An application function and the Ua* protocol that it speaks (TS 33.220 H).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AfId {
    /// Its host name.
    pub fqdn: String,
    /// The Ua* security protocol identifier.
    pub protocol: [u8; 5],
}

impl AfId {
    /// What to tell a sender whose `afId` does not parse.
    pub(crate) const FORM: &str = "must be an FQDN, a dot and 10 hex digits";

    /// Reads the form of the APIs: the FQDN, a dot, and 10 hex digits.
    pub fn parse(text: &str) -> Option<Self> {
        let (fqdn, protocol) =
            text.rsplit_once('.').filter(|(fqdn, _)| (1..=253).contains(&fqdn.len()))?;
        Some(Self { fqdn: fqdn.to_owned(), protocol: octets(protocol)? })
    }
}

impl std::fmt::Display for AfId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}.{}", self.fqdn, hex::encode(self.protocol))
    }
}

/// Exactly `N` octets from hex in either case.
pub(crate) fn octets<const N: usize>(hex: &str) -> Option<[u8; N]> {
    let mut octets = [0; N];
    crate::identity::decode_hex(hex, &mut octets).map(|()| octets)
}
