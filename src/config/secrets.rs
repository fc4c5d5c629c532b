//! Reads the secrets that are kept in files of their own, so that the rest of the crate finds
//! each secret in one field however it was given.

use std::path::Path;

use super::error::Fault;
use super::file;
#[cfg(feature = "node")]
use super::sections::Store;
use super::settings::Settings;
#[cfg(feature = "node")]
use crate::keys::Key;
use crate::sbi::Secret;

/// Reads each `secret_file` into its `secret`, and `encryption_key_files` into `encryption_keys`.
pub(super) fn read_files(settings: &mut Settings) -> Result<(), Fault> {
    for (aaa, number) in settings.nssaaf.aaa.iter_mut().zip(1..) {
        let section = format!("nssaaf.aaa number {number}");
        read_secret(section, &mut aaa.secret, aaa.secret_file.as_deref())?;
        let section = format!("the senders of nssaaf.aaa number {number}");
        read_secret(section, &mut aaa.sender_secret, aaa.sender_secret_file.as_deref())?;
    }
    for (uss, number) in settings.nef.uss.iter_mut().zip(1..) {
        let section = format!("nef.uss number {number}");
        read_secret(section, &mut uss.secret, uss.secret_file.as_deref())?;
    }
    for (key, number) in settings.oauth2.key.iter_mut().zip(1..) {
        let section = format!("oauth2.key number {number}");
        read_secret(section, &mut key.secret, key.secret_file.as_deref())?;
    }
    read_secret("log".to_owned(), &mut settings.log.secret, settings.log.secret_file.as_deref())?;
    #[cfg(feature = "node")]
    read_encryption_keys(&mut settings.store)?;
    Ok(())
}

fn read_secret(
    section: String,
    secret: &mut Option<Secret>,
    path: Option<&Path>,
) -> Result<(), Fault> {
    if let Some(path) = path {
        if secret.is_some() {
            return Err(Fault::SecretGivenTwice { section });
        }
        *secret = Some(file::read(path)?.trim_end_matches('\n').into());
    }
    if let Some(text) = secret.as_ref().map(Secret::expose)
        && (text.is_empty() || text.contains(char::REPLACEMENT_CHARACTER))
    {
        return Err(Fault::UnusableSecret { section });
    }
    Ok(())
}

#[cfg(feature = "node")]
fn read_encryption_keys(store: &mut Store) -> Result<(), Fault> {
    if !store.encryption_keys.is_empty() && !store.encryption_key_files.is_empty() {
        return Err(Fault::BrokenRule(
            "store: give encryption_keys or encryption_key_files, not both",
        ));
    }
    for path in &store.encryption_key_files {
        let key = Key::from_hex(file::read(path)?.trim())
            .ok_or_else(|| Fault::UnusableEncryptionKey { path: path.clone() })?;
        store.encryption_keys.push(key);
    }
    Ok(())
}
