//! Octets that may hold keys.

use std::ops::Deref;

use zeroize::Zeroize;

/// The room that a new buffer has. Growing would leave an unwiped copy behind, so this is more than
/// the usual message with a key needs.
const INITIAL_CAPACITY: usize = 1024;

/// Overwrites `octets` with zeros, in a way that the optimiser cannot remove.
pub(crate) fn wipe(octets: &mut [u8]) {
    octets.zeroize();
}

/// An encoded message or record, which may hold keys. It is wiped when dropped.
pub(crate) struct Wiped(pub(crate) Vec<u8>);

impl Wiped {
    /// Lets `write` fill a new buffer. If it fails, what it has written is wiped too.
    pub(crate) fn of<E>(write: impl FnOnce(&mut Vec<u8>) -> Result<(), E>) -> Result<Self, E> {
        let mut buffer = Self(Vec::with_capacity(INITIAL_CAPACITY));
        write(&mut buffer.0)?;
        Ok(buffer)
    }
}

impl Deref for Wiped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Wiped {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl Drop for Wiped {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}
