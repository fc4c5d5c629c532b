//! The concealed identity: its string form (TS 23.003 2.2B) and ECIES (TS 33.501 C.3).

use std::fmt;

use aes::cipher::{KeyIvInit, StreamCipher};
use p256::elliptic_curve::sec1::ToSec1Point;
use sha2::{Digest, Sha256};

use super::container::bcd;
use super::kdf::hmac_sha256;
use super::key::Key;
use crate::ids::{decode_hex, is_digits};

/// The length of the MAC tag that ends a scheme output.
const TAG_OCTETS: usize = 8;

/// The SUPI type of an IMSI. Types 1 to 3 are the NAIs `nai-`, `gli-` and `gci-`.
const IMSI: u8 = 0;

/// The protection scheme that conceals nothing.
const NULL_SCHEME: u8 = 0;

/// An ECIES profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// X25519.
    A = 1,
    /// P-256.
    B = 2,
}

/// A key pair of the home network.
#[derive(Clone, Debug)]
pub struct HomeKey {
    id: u8,
    profile: Profile,
    private: Key<32>,
}

/// Why a SUCI cannot be opened. These are the causes of TS 29.503 6.3.7.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SuciError {
    /// The scheme is neither the null scheme nor profile A or B.
    #[error("the protection scheme is not supported")]
    UnsupportedScheme,
    /// The USIM was provisioned with another key.
    #[error("the home network has no key with this identifier")]
    UnknownKey,
    /// The output is damaged, or was made with another key under the same identifier.
    #[error("the scheme output cannot be decrypted")]
    InvalidOutput,
}

/// A SUCI, taken apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suci {
    supi_type: u8,
    /// The home network, as `MCC-MNC` or a realm.
    home: String,
    routing_indicator: String,
    scheme: u8,
    key_id: u8,
    output: String,
}

/// The fields of a SUCI, borrowed from its string form.
///
/// Every authentication by SUCI reads its routing indicator. That takes 740 instructions this way,
/// and 1,320 with [`Suci::parse`], which copies the fields (callgrind).
pub(crate) struct Fields<'a> {
    supi_type: u8,
    pub(crate) home: &'a str,
    pub(crate) routing_indicator: &'a str,
    scheme: u8,
    key_id: u8,
    output: &'a str,
}

impl<'a> Fields<'a> {
    /// The realm, unless the SUPI is an IMSI.
    pub(crate) fn realm(&self) -> Option<&'a str> {
        (self.supi_type != IMSI).then_some(self.home)
    }

    pub(crate) fn of(text: &'a str) -> Option<Self> {
        let (supi_type, rest) = text.strip_prefix("suci-")?.split_once('-')?;
        let supi_type = supi_type.parse().ok().filter(|kind| *kind <= 3)?;
        // A realm and a username may hold hyphens, so look for the three numbers between them.
        let hyphens = rest.bytes().enumerate().filter(|(_, octet)| *octet == b'-');
        // The first hyphen of an IMSI's home network is the one between MCC and MNC.
        hyphens.skip(usize::from(supi_type == IMSI)).find_map(|(at, _)| {
            let mut fields = rest[at + 1..].splitn(4, '-');
            Some(Self {
                supi_type,
                home: &rest[..at],
                routing_indicator: fields.next().filter(|field| is_digits(field, 1..=4))?,
                scheme: u8::from_str_radix(fields.next().filter(|f| f.len() == 1)?, 16).ok()?,
                key_id: fields.next()?.parse().ok()?,
                output: fields.next()?,
            })
        })
    }
}

impl Suci {
    /// Reads the string form.
    pub fn parse(text: &str) -> Option<Self> {
        let fields = Fields::of(text)?;
        Some(Self {
            supi_type: fields.supi_type,
            home: fields.home.to_owned(),
            routing_indicator: fields.routing_indicator.to_owned(),
            scheme: fields.scheme,
            key_id: fields.key_id,
            output: fields.output.to_owned(),
        })
    }

    /// Builds the null-scheme SUCI of `imsi-…` or `nai-…@realm`.
    pub fn of(supi: &str, mnc_digits: usize, routing_indicator: &str) -> Option<Self> {
        let (supi_type, home, output) = match supi.split_once('-')? {
            ("imsi", digits) => {
                let (mcc, rest) = digits.split_at_checked(3)?;
                let (mnc, msin) = rest.split_at_checked(mnc_digits)?;
                (IMSI, format!("{mcc}-{mnc}"), msin)
            }
            (kind, nai) => {
                let (user, realm) = nai.split_once('@')?;
                let position = ["nai", "gli", "gci"].iter().position(|known| *known == kind)?;
                (position as u8 + 1, realm.to_owned(), user)
            }
        };
        Some(Self {
            supi_type,
            home,
            routing_indicator: routing_indicator.to_owned(),
            scheme: NULL_SCHEME,
            key_id: 0,
            output: output.to_owned(),
        })
    }

    /// The routing indicator, which steers the choice of AUSF and UDM.
    pub fn routing_indicator(&self) -> &str {
        &self.routing_indicator
    }

    /// Encrypts a null-scheme SUCI to the home network's public key, as a UE does.
    pub fn conceal(
        self,
        profile: Profile,
        key_id: u8,
        public: &[u8],
        ephemeral: &Key<32>,
    ) -> Option<Self> {
        if self.scheme != NULL_SCHEME {
            return None;
        }
        let mut output = profile.public_key(ephemeral)?;
        let keys = EciesKeys::derive(&profile.agree(ephemeral, public)?, &output);
        let mut text =
            if self.supi_type == IMSI { bcd(&self.output) } else { self.output.into_bytes() };
        keys.apply(&mut text);
        output.extend(text.iter().chain(keys.tag(&text).expose()));
        Some(Self { scheme: profile as u8, key_id, output: hex::encode(output), ..self })
    }

    /// Recovers the SUPI, as the UDM does.
    pub fn reveal(&self, keys: &[HomeKey]) -> Result<String, SuciError> {
        let name = match self.scheme {
            NULL_SCHEME => self.output.clone(),
            1 | 2 => {
                let key = keys
                    .iter()
                    .find(|key| key.id == self.key_id && key.profile as u8 == self.scheme);
                self.decrypt(key.ok_or(SuciError::UnknownKey)?).ok_or(SuciError::InvalidOutput)?
            }
            _ => return Err(SuciError::UnsupportedScheme),
        };
        Ok(match self.supi_type {
            IMSI if is_digits(&name, 1..=10) => {
                format!("imsi-{}{name}", self.home.replace('-', ""))
            }
            IMSI => return Err(SuciError::InvalidOutput),
            1 => format!("nai-{name}@{}", self.home),
            2 => format!("gli-{name}@{}", self.home),
            _ => format!("gci-{name}@{}", self.home),
        })
    }

    /// Returns the MSIN or the user name that the scheme output conceals.
    fn decrypt(&self, key: &HomeKey) -> Option<String> {
        let mut output = vec![0; self.output.len() / 2];
        decode_hex(&self.output, &mut output)?;
        let (public, rest) = output.split_at_checked(key.profile.public_key_len())?;
        let (ciphertext, tag) = rest.split_last_chunk::<TAG_OCTETS>()?;
        let keys = EciesKeys::derive(&key.profile.agree(&key.private, public)?, public);
        if !keys.tag(ciphertext).matches(tag) {
            return None;
        }
        let mut text = ciphertext.to_vec();
        keys.apply(&mut text);
        if self.supi_type != IMSI {
            return String::from_utf8(text).ok();
        }
        // With its nibbles swapped, BCD in hex reads as the digits.
        let digits = hex::encode(text.iter().map(|octet| octet.rotate_left(4)).collect::<Vec<_>>());
        Some(digits.trim_end_matches('f').to_owned())
    }
}

impl fmt::Display for Suci {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { supi_type, home, routing_indicator, scheme, key_id, output } = self;
        write!(f, "suci-{supi_type}-{home}-{routing_indicator}-{scheme:x}-{key_id}-{output}")
    }
}

impl HomeKey {
    /// Takes a private key, with the identifier by which SUCIs name it.
    pub fn new(id: u8, profile: Profile, private: Key<32>) -> Self {
        Self { id, profile, private }
    }

    pub(crate) fn id(&self) -> u8 {
        self.id
    }

    pub(crate) fn profile(&self) -> Profile {
        self.profile
    }

    /// The public key for USIMs, which for profile B is in compressed form. Returns `None` if the
    /// private key is out of range.
    pub fn public(&self) -> Option<Vec<u8>> {
        self.profile.public_key(&self.private)
    }
}

impl Profile {
    fn public_key_len(self) -> usize {
        match self {
            Self::A => 32,
            Self::B => 33,
        }
    }

    fn public_key(self, private: &Key<32>) -> Option<Vec<u8>> {
        Some(match self {
            Self::A => {
                x25519_dalek::x25519(*private.expose(), x25519_dalek::X25519_BASEPOINT_BYTES)
                    .to_vec()
            }
            Self::B => {
                let public = p256::SecretKey::from_slice(private.expose()).ok()?.public_key();
                public.to_sec1_point(true).as_bytes().to_vec()
            }
        })
    }

    /// Computes the shared secret by Diffie-Hellman.
    fn agree(self, private: &Key<32>, public: &[u8]) -> Option<Key<32>> {
        Some(Key::new(match self {
            Self::A => x25519_dalek::x25519(*private.expose(), public.try_into().ok()?),
            Self::B => {
                let private = p256::SecretKey::from_slice(private.expose()).ok()?;
                let public = p256::PublicKey::from_sec1_bytes(public).ok()?;
                let shared =
                    p256::ecdh::diffie_hellman(private.to_nonzero_scalar(), public.as_affine());
                (*shared.raw_secret_bytes()).into()
            }
        }))
    }
}

/// The keys that protect one SUCI.
struct EciesKeys {
    /// The AES key, followed by the initial counter block.
    cipher: Key<32>,
    mac: Key<32>,
}

impl EciesKeys {
    fn derive(shared: &Key<32>, ephemeral_public: &[u8]) -> Self {
        Self {
            cipher: x963_block(shared, 1, ephemeral_public),
            mac: x963_block(shared, 2, ephemeral_public),
        }
    }

    /// Encrypts or decrypts in place, with AES in counter mode.
    fn apply(&self, text: &mut [u8]) {
        let key = self.cipher.part::<0, 16>();
        let counter = self.cipher.part::<16, 16>();
        ctr::Ctr32BE::<aes::Aes128>::new(key.expose().into(), counter.expose().into())
            .apply_keystream(text);
    }

    fn tag(&self, ciphertext: &[u8]) -> Key<TAG_OCTETS> {
        hmac_sha256(self.mac.expose(), [ciphertext]).part::<0, TAG_OCTETS>()
    }
}

/// Computes one block of the KDF of ANSI X9.63.
fn x963_block(shared: &Key<32>, counter: u32, info: &[u8]) -> Key<32> {
    let hash = Sha256::new().chain_update(shared.expose()).chain_update(counter.to_be_bytes());
    Key::new(hash.chain_update(info).finalize().into())
}

#[cfg(test)]
mod tests {
    use super::Fields;

    #[test]
    fn hyphens_in_a_realm_or_a_user_name_are_not_separators() {
        let fields = Fields::of("suci-1-my-realm.org-12-0-0-anne-marie").unwrap();
        assert_eq!(fields.home, "my-realm.org");
        assert_eq!(fields.routing_indicator, "12");
        assert_eq!(fields.output, "anne-marie");
    }

    #[test]
    fn an_mnc_is_not_taken_for_the_routing_indicator() {
        let fields = Fields::of("suci-0-001-01-0-0-0-0000000001").unwrap();
        assert_eq!((fields.home, fields.routing_indicator), ("001-01", "0"));
    }
}
