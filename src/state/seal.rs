//! Encryption at rest.
//!
//! A value is `00` and CBOR, or `01`, a key id (4 octets), a nonce (12) and the CBOR under
//! AES-256-GCM-SIV, bound to its table, name and tag.

use std::sync::atomic::{AtomicBool, Ordering};

use aws_lc_rs::aead::{AES_256_GCM_SIV, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};

use crate::keys::{self, hmac_sha256};
use crate::sbi::Wiped;
use crate::store::{Error, Key, Record, Tag};

const PLAIN: u8 = 0;
const ENCRYPTED: u8 = 1;

pub(super) struct Seal {
    /// The configured keys. The first encrypts, and all decrypt.
    ciphers: Vec<Cipher>,
    trusts_plain: AtomicBool,
}

struct Cipher {
    id: [u8; 4],
    key: LessSafeKey,
}

impl Cipher {
    fn new(configured: &keys::Key<32>) -> Result<Self, Error> {
        let key = hmac_sha256(configured.expose(), [&b"auth5g store key"[..]]);
        let id = hmac_sha256(configured.expose(), [&b"auth5g store key id"[..]]);
        let key = UnboundKey::new(&AES_256_GCM_SIV, key.expose()).map_err(cipher_failed)?;
        Ok(Self { id: *id.part::<0, 4>().expose(), key: LessSafeKey::new(key) })
    }
}

impl Seal {
    pub(super) fn new(keys: &[keys::Key<32>]) -> Result<Self, Error> {
        let ciphers = keys.iter().map(Cipher::new).collect::<Result<_, _>>()?;
        Ok(Self { ciphers, trusts_plain: AtomicBool::new(false) })
    }

    /// Lets plain records open although a key is configured. That is right only while the manifest
    /// says that some may exist.
    pub(super) fn trust_plain(&self, is_trusted: bool) {
        self.trusts_plain.store(is_trusted, Ordering::SeqCst);
    }

    pub(super) fn trusts_plain(&self) -> bool {
        self.trusts_plain.load(Ordering::SeqCst)
    }

    /// Drops the keys whose ids are not among these.
    pub(super) fn keep_only(&mut self, ids: &[String]) {
        self.ciphers.retain(|cipher| ids.contains(&hex::encode(cipher.id)));
    }

    /// The ids of the keys, in hex, the first key's first.
    pub(super) fn key_ids(&self) -> Vec<String> {
        self.ciphers.iter().map(|cipher| hex::encode(cipher.id)).collect()
    }

    pub(super) fn close(&self, key: &Key, tag: Tag, plain: &[u8]) -> Result<Record, Error> {
        let Some(cipher) = self.ciphers.first() else {
            return Ok(Record { tag, value: [&[PLAIN], plain].concat() });
        };
        let nonce: [u8; NONCE_LEN] = rand::random();
        // With room for the tag, the buffer never moves and leaves no plain copy behind.
        let mut text = Vec::with_capacity(plain.len() + AES_256_GCM_SIV.tag_len());
        text.extend(plain);
        let once = Nonce::assume_unique_for_key(nonce);
        cipher
            .key
            .seal_in_place_append_tag(once, binding(key, tag), &mut text)
            .map_err(cipher_failed)?;
        Ok(Record { tag, value: [&[ENCRYPTED], &cipher.id[..], &nonce, &text].concat() })
    }

    /// With a key configured a plain record is refused, or whoever can write to the store could
    /// plant a K_AUSF.
    pub(super) fn open(&self, key: &Key, record: &Record) -> Result<Wiped, Error> {
        let plain = match record.value.split_first() {
            Some((&PLAIN, plain)) if self.ciphers.is_empty() || self.trusts_plain() => {
                Some(Wiped(plain.to_vec()))
            }
            Some((&ENCRYPTED, sealed)) => self.decrypt(sealed, binding(key, record.tag)),
            _ => None,
        };
        plain.ok_or_else(|| {
            let table = key.table.name();
            Error::Damaged(format!("{table}/{} does not open with the configured keys", key.name))
        })
    }

    /// The value of a record under the first key, or `None` if it is under that already.
    pub(super) fn reseal(&self, key: &Key, record: &Record) -> Result<Option<Vec<u8>>, Error> {
        let plain = match (record.value.split_first(), self.ciphers.first()) {
            (Some((&ENCRYPTED, sealed)), Some(first)) if sealed.starts_with(&first.id) => {
                return Ok(None);
            }
            _ => self.open(key, record)?,
        };
        Ok(Some(self.close(key, record.tag, &plain)?.value.clone()))
    }

    fn decrypt(&self, sealed: &[u8], binding: Aad<Vec<u8>>) -> Option<Wiped> {
        let (id, rest) = sealed.split_first_chunk()?;
        let (nonce, text) = rest.split_first_chunk()?;
        let cipher = self.ciphers.iter().find(|cipher| cipher.id == *id)?;
        let nonce = Nonce::assume_unique_for_key(*nonce);
        let mut text = Wiped(text.to_vec());
        let length = cipher.key.open_in_place(nonce, binding, &mut text.0).ok()?.len();
        text.0.truncate(length);
        Some(text)
    }
}

/// The associated data, by which a value cannot be moved to another record or version.
fn binding(key: &Key, tag: Tag) -> Aad<Vec<u8>> {
    Aad::from([&tag, key.table.name().as_bytes(), b"/", key.name.as_bytes()].concat())
}

fn cipher_failed(error: aws_lc_rs::error::Unspecified) -> Error {
    Error::Unavailable(format!("the cipher failed: {error}"))
}

#[cfg(test)]
mod tests {
    use super::{Key, Record, Seal, keys};
    use crate::store::Table;

    fn seal(keys: &[u8]) -> Seal {
        Seal::new(&keys.iter().map(|it| keys::Key::new([*it; 32])).collect::<Vec<_>>()).unwrap()
    }

    fn key(name: &str) -> Key {
        Key { table: Table::RUNS, name: name.into() }
    }

    #[test]
    fn a_value_opens_only_under_its_own_name_and_tag() {
        let record = seal(&[1]).close(&key("a"), [0; 16], b"secret").unwrap();
        assert_eq!(seal(&[2, 1]).open(&key("a"), &record).unwrap().0, b"secret");
        assert!(seal(&[2]).open(&key("a"), &record).is_err());
        assert!(seal(&[1]).open(&key("b"), &record).is_err());
        let retagged = Record { tag: [1; 16], value: record.value.clone() };
        assert!(seal(&[1]).open(&key("a"), &retagged).is_err());
    }

    #[test]
    fn a_plain_record_is_encrypted_only_where_it_is_expected() {
        let plain = seal(&[]).close(&key("a"), [0; 16], b"secret").unwrap();
        assert!(seal(&[1]).reseal(&key("a"), &plain).is_err());
        let trusting = seal(&[1]);
        trusting.trust_plain(true);
        let value = trusting.reseal(&key("a"), &plain).unwrap().unwrap();
        let sealed = Record { tag: plain.tag, value };
        assert_eq!(seal(&[1]).reseal(&key("a"), &sealed).unwrap(), None);
    }
}
