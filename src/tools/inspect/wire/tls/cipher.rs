//! Derives the keys of one direction from a secret, and opens records with them.

use aws_lc_rs::aead::{self, Aad, LessSafeKey, Nonce, UnboundKey};
use aws_lc_rs::hmac;
use zeroize::Zeroizing;

use super::key_log::Secret;

const TAG: usize = 16;
const NONCE: usize = 12;

/// The AEAD suites, which are all that HTTP/2 allows (RFC 9113 section 9.2.2).
#[derive(Clone, Copy)]
pub(super) struct Suite {
    aead: &'static aead::Algorithm,
    hash: hmac::Algorithm,
    pub(super) is_tls13: bool,
}

impl Suite {
    /// The suite with this number in IANA's registry.
    pub(super) fn of(number: u16) -> Option<Self> {
        let (aead, hash) = match number {
            0x1301 | 0x009c | 0x009e | 0x00a8 | 0xc02b | 0xc02f => {
                (&aead::AES_128_GCM, hmac::HMAC_SHA256)
            }
            0x1302 | 0x009d | 0x009f | 0x00a9 | 0xc02c | 0xc030 => {
                (&aead::AES_256_GCM, hmac::HMAC_SHA384)
            }
            0x1303 | 0xcca8..=0xccae => (&aead::CHACHA20_POLY1305, hmac::HMAC_SHA256),
            _ => return None,
        };
        Some(Self { aead, hash, is_tls13: number >> 8 == 0x13 })
    }

    /// How much of the nonce each record carries: 8 octets with the GCM of TLS 1.2 (RFC 5288).
    fn explicit_nonce(self) -> usize {
        if self.is_tls13 || self.aead == &aead::CHACHA20_POLY1305 { 0 } else { 8 }
    }

    fn mac(self, secret: &[u8], parts: &[&[u8]]) -> Secret {
        let mut mac = hmac::Context::with_key(&hmac::Key::new(self.hash, secret));
        for part in parts {
            mac.update(part);
        }
        Zeroizing::new(mac.sign().as_ref().to_vec())
    }

    /// HKDF-Expand-Label with no context, for at most one block (RFC 8446 section 7.1).
    fn expand(self, secret: &[u8], label: &str, length: usize) -> Secret {
        let lengths = [0, length as u8, 6 + label.len() as u8];
        let mut output = self.mac(secret, &[&lengths, b"tls13 ", label.as_bytes(), &[0, 1]]);
        output.truncate(length);
        output
    }

    /// The secret that follows a KeyUpdate (RFC 8446 section 7.2).
    pub(super) fn update(self, secret: &[u8]) -> Secret {
        self.expand(secret, "traffic upd", self.hash.digest_algorithm().output_len())
    }

    /// The cipher for a traffic secret of TLS 1.3 (RFC 8446 section 7.3).
    pub(super) fn tls13(self, secret: &[u8]) -> Option<Cipher> {
        let key = self.expand(secret, "key", self.aead.key_len());
        Cipher::new(self, &key, &self.expand(secret, "iv", NONCE))
    }

    /// The cipher of one side for a master secret of TLS 1.2 (RFC 5246 sections 5 and 6.3).
    pub(super) fn tls12(
        self,
        master: &[u8],
        client_random: &[u8; 32],
        server_random: &[u8; 32],
        is_client: bool,
    ) -> Option<Cipher> {
        let key_length = self.aead.key_len();
        let iv_length = NONCE - self.explicit_nonce();
        let seed = [&b"key expansion"[..], server_random, client_random].concat();
        let mut block = Zeroizing::new(Vec::with_capacity(192));
        let mut chain = self.mac(master, &[&seed]);
        while block.len() < 2 * (key_length + iv_length) {
            block.extend_from_slice(&self.mac(master, &[&chain, &seed]));
            chain = self.mac(master, &[&chain]);
        }
        let (keys, ivs) = block.split_at(2 * key_length);
        let index = usize::from(!is_client);
        Cipher::new(self, keys.chunks(key_length).nth(index)?, ivs.chunks(iv_length).nth(index)?)
    }
}

pub(super) struct Cipher {
    suite: Suite,
    key: LessSafeKey,
    iv: Zeroizing<[u8; NONCE]>,
}

impl Cipher {
    fn new(suite: Suite, key: &[u8], start_of_iv: &[u8]) -> Option<Self> {
        let mut iv = Zeroizing::new([0; NONCE]);
        iv.get_mut(..start_of_iv.len())?.copy_from_slice(start_of_iv);
        Some(Self { suite, key: LessSafeKey::new(UnboundKey::new(suite.aead, key).ok()?), iv })
    }

    /// Decrypts a record, and returns its content type and its content.
    pub(super) fn open(&self, sequence: u64, record: &[u8]) -> Option<(u8, Vec<u8>)> {
        let (header, rest) = record.split_first_chunk::<5>()?;
        let (explicit, sealed) = rest.split_at_checked(self.suite.explicit_nonce())?;
        let counter = explicit.try_into().unwrap_or(sequence.to_be_bytes());
        let mut nonce = *self.iv;
        for (octet, mask) in nonce[4..].iter_mut().zip(counter) {
            *octet ^= mask;
        }

        let length = sealed.len().checked_sub(TAG)?;
        let aad = if self.suite.is_tls13 {
            header.to_vec()
        } else {
            [&sequence.to_be_bytes()[..], &header[..3], &(length as u16).to_be_bytes()].concat()
        };
        let mut content = sealed.to_vec();
        let nonce = Nonce::assume_unique_for_key(nonce);
        self.key.open_in_place(nonce, Aad::from(aad), &mut content).ok()?;
        content.truncate(length);
        if !self.suite.is_tls13 {
            return Some((header[0], content));
        }
        // The true type follows the content, and zeros may follow that (RFC 8446 section 5.2).
        content.truncate(content.iter().rposition(|octet| *octet != 0)? + 1);
        Some((content.pop()?, content))
    }
}
