//! Says whether a server with the configured keys could use what a store holds.

use serde::de::IgnoredAny;

use super::manifest;
use super::seal::Seal;
use crate::keys;
use crate::store::{Error, Key, Record};

pub(crate) struct Verifier(Seal);

impl Verifier {
    pub(crate) fn new(keys: &[keys::Key<32>]) -> Result<Self, Error> {
        Seal::new(keys).map(Self)
    }

    /// Fails as start-up would with this manifest.
    pub(crate) fn read_manifest(&self, text: &[u8]) -> Result<(), Error> {
        let listed = manifest::listed_keys(text, &self.0)?;
        self.0.trust_plain(listed.iter().any(|id| id == manifest::NO_KEY));
        Ok(())
    }

    /// Whether a record decrypts, and is well-formed.
    pub(crate) fn opens(&self, key: &Key, record: &Record) -> bool {
        let plain = self.0.open(key, record);
        plain.is_ok_and(|plain| cbor4ii::serde::from_slice::<IgnoredAny>(&plain).is_ok())
    }
}
