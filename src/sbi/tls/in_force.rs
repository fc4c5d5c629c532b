//! Which certificates this process uses. After a refused reload, their files no longer say.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError, Weak};

use super::validity::{CertificateFile, Role};

/// Settings that were made from files.
pub(super) trait Holder: Send + Sync {
    /// What it has in force from this file, if it uses the file in this role.
    fn in_force(&self, path: &Path, role: Role) -> Option<CertificateFile>;
}

/// The oldest comes first.
static HOLDERS: Mutex<Vec<Weak<dyn Holder>>> = Mutex::new(Vec::new());

pub(super) fn register(holder: Weak<dyn Holder>) {
    let mut holders = holders();
    holders.retain(|holder| holder.strong_count() > 0);
    holders.push(holder);
}

/// What each user of a file has in force from it, beginning with the one that loaded it first.
pub(crate) fn in_force(path: &Path, role: Role) -> Vec<CertificateFile> {
    // A holder may read its files, so the list is not locked meanwhile.
    let holders = Vec::from_iter(holders().iter().filter_map(Weak::upgrade));
    holders.iter().filter_map(|holder| holder.in_force(path, role)).collect()
}

fn holders() -> MutexGuard<'static, Vec<Weak<dyn Holder>>> {
    HOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}
