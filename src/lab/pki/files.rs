//! Files that are written once, and read from then on.

use std::io::Write;
use std::path::Path;

use rcgen::{KeyPair, SignatureAlgorithm};

use super::error::PkiError;

/// The kind of every key but free5GC's token key: P-256, which ES256 needs.
pub(super) static P256: &SignatureAlgorithm = &rcgen::PKCS_ECDSA_P256_SHA256;

/// Reads the private key in `NAME.key`, after making one of this kind if there is none.
pub(super) fn private_key(
    dir: &Path,
    name: &str,
    kind: &'static SignatureAlgorithm,
) -> Result<KeyPair, PkiError> {
    let path = dir.join(name).with_extension("key");
    write_if_missing(&path, || Ok(KeyPair::generate_for(kind)?.serialize_pem()))?;
    Ok(KeyPair::from_pem(&std::fs::read_to_string(path)?)?)
}

/// Writes a file that only its owner may read, whole or not at all, unless it exists.
pub(super) fn write_if_missing(
    path: &Path,
    content: impl FnOnce() -> Result<String, PkiError>,
) -> Result<(), PkiError> {
    if !path.exists() {
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
        file.write_all(content()?.as_bytes())?;
        file.persist(path)?;
    }
    Ok(())
}
