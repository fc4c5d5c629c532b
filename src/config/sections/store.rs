//! `[store]`: where state is kept, and the keys that encrypt it.

use std::path::PathBuf;

use serde::Deserialize;

use crate::keys::Key;
use crate::store::Location;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Store {
    pub(crate) url: Location,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    /// After loading, this also holds the keys from `encryption_key_files`.
    pub(crate) encryption_keys: Vec<Key<32>>,
    pub(in crate::config) encryption_key_files: Vec<PathBuf>,
}
