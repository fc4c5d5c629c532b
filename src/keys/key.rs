//! A fixed number of secret octets, in a type that keeps them out of logs and freed memory.

use std::fmt;

use subtle::ConstantTimeEq;
use zeroize::{Zeroize, Zeroizing};

use crate::ids::decode_hex;

/// `N` secret octets: wiped when dropped, compared in constant time, and never printed.
#[derive(Clone)]
pub struct Key<const N: usize>([u8; N]);

impl<const N: usize> Key<N> {
    /// Wraps the octets as a key.
    pub const fn new(octets: [u8; N]) -> Self {
        Self(octets)
    }

    /// Reads exactly `2 * N` hex digits, in either case.
    pub fn from_hex(hex: &str) -> Option<Self> {
        let mut key = Self([0; N]);
        decode_hex(hex, &mut key.0)?;
        Some(key)
    }

    /// The octets themselves.
    pub fn expose(&self) -> &[u8; N] {
        &self.0
    }

    pub(crate) fn expose_mut(&mut self) -> &mut [u8; N] {
        &mut self.0
    }

    /// Whether these are the same octets, in constant time.
    pub fn matches(&self, other: &[u8]) -> bool {
        self.0.ct_eq(other).into()
    }

    /// Copies `LEN` octets, from offset `START` on, into a key of their own.
    pub(crate) fn part<const START: usize, const LEN: usize>(&self) -> Key<LEN> {
        const { assert!(START + LEN <= N) };
        Key(std::array::from_fn(|index| self.0[START + index]))
    }
}

impl Key<32> {
    /// Concatenates two keys.
    pub(crate) fn join(first: &Key<16>, second: &Key<16>) -> Self {
        let mut joined = Self([0; 32]);
        joined.0[..16].copy_from_slice(&first.0);
        joined.0[16..].copy_from_slice(&second.0);
        joined
    }
}

impl<const N: usize> Drop for Key<N> {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl<const N: usize> PartialEq for Key<N> {
    fn eq(&self, other: &Self) -> bool {
        self.matches(&other.0)
    }
}

impl<const N: usize> Eq for Key<N> {}

impl<const N: usize> fmt::Debug for Key<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key<{N}>(..)")
    }
}

/// A key is written as hex in a human-readable format, and as octets in a binary one.
impl<const N: usize> serde::Serialize for Key<N> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.serialize_str(&Zeroizing::new(hex::encode(self.0.as_slice())))
        } else {
            serializer.serialize_bytes(&self.0)
        }
    }
}

impl<'de, const N: usize> serde::Deserialize<'de> for Key<N> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(HexOrOctets)
    }
}

struct HexOrOctets<const N: usize>;

impl<const N: usize> serde::de::Visitor<'_> for HexOrOctets<N> {
    type Value = Key<N>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a key of {} hex digits", 2 * N)
    }

    fn visit_str<E: serde::de::Error>(self, hex: &str) -> Result<Key<N>, E> {
        Key::from_hex(hex).ok_or_else(|| E::custom(format!("a key needs {} hex digits", 2 * N)))
    }

    fn visit_bytes<E: serde::de::Error>(self, octets: &[u8]) -> Result<Key<N>, E> {
        octets.try_into().map(Key).map_err(|_| E::invalid_length(octets.len(), &self))
    }
}
